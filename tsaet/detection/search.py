"""The search for the events that best explain a window.

Each event has a price: the likelihood-ratio statistic that it must reach to be significant. The search
maximises what the events explain less what they cost, by adding, dropping and exchanging them.
"""

from dataclasses import dataclass

import numpy as np

from tsaet.arrays import Floats
from tsaet.detection.covariance import prediction_cut
from tsaet.detection.interventions import KINDS, Event, Projection
from tsaet.detection.rules import Setting

LONGEST_PATCH = 5  # rows; a level must outlast this to count as a shift
_SHARE_OF_ALPHA = {"spike": 1.0, "transient": 0.25, "shift": 0.25}
_SPIKE, _SHIFT = KINDS.index("spike"), KINDS.index("shift")


def event_prices(p: int, setting: Setting) -> Floats:
    """(kinds, p + 1): the price of an event by its number of variables. None can be had with none."""
    tail = setting.alpha / setting.n
    return np.array(
        [
            [
                np.inf,
                *(
                    prediction_cut(size, tail * _SHARE_OF_ALPHA[kind], setting.dof)
                    for size in range(1, p + 1)
                ),
            ]
            for kind in KINDS
        ]
    )


@dataclass(frozen=True, eq=False)
class Explanation:
    """Some events, and the window that is left without them."""

    start: Projection
    prices: Floats
    events: list[Event]
    rest: Projection

    @classmethod
    def best(cls, start: Projection, prices: Floats) -> "Explanation":
        found = cls(start, prices, [], start)._extended()
        for cluster in _clusters(found.events):
            # A neighbour found early may have taken the blame for a patch: look at the place afresh.
            others = found._with([event for event in found.events if event not in cluster])
            rival = others._extended(spikes_only=True)._extended()
            found = max(found, rival, key=Explanation._worth)
        return found

    def gains(self) -> Floats:
        """(kinds, rows): by how much each further event would exceed its price."""
        sizes = self.rest.testable.sum(axis=-1)
        gains = self.rest.statistics - np.take_along_axis(self.prices, sizes, axis=1)
        seen_so_far = self.rest.observed.any(axis=1).cumsum()
        gains[
            _SHIFT, (seen_so_far <= LONGEST_PATCH + 1) | (seen_so_far[-1] - seen_so_far < LONGEST_PATCH)
        ] = -np.inf
        for event in self.events:
            gains[:, event.row] = -np.inf
            if event.kind == "shift":
                gains[_SHIFT, max(event.row - LONGEST_PATCH, 0) : event.row + LONGEST_PATCH + 1] = -np.inf
        return gains

    def _price(self, event: Event) -> float:
        return float(self.prices[KINDS.index(event.kind), len(event.variables)])

    def _worth(self) -> float:
        return self.rest.explained - sum(map(self._price, self.events))

    def _with(self, events: list[Event]) -> "Explanation":
        return Explanation(self.start, self.prices, sorted(events), self.start.without(events))

    def _extended(self, spikes_only: bool = False) -> "Explanation":
        """Add the best event or patch, and drop what that makes needless, while anything is gained."""
        found = self
        most = self.start.observed.any(axis=1).sum() // 2
        while len(found.events) < most and (step := found._best_step(spikes_only)):
            events = found.events + step
            if (
                any(abs(old.row - new.row) <= LONGEST_PATCH for old in found.events for new in step)
                or len(step) > 1
            ):
                events = self._needed(events)
            better = found._with(events)
            if better._worth() <= found._worth():
                break
            found = better
        needed = self._needed(found.events) if len(found.events) > 1 else found.events
        return found if len(needed) == len(found.events) else found._with(needed)

    def _best_step(self, spikes_only: bool) -> list[Event]:
        gains = self.gains()
        kind, row = map(int, np.unravel_index(gains.argmax(), gains.shape))
        # A patch shows as one of these at its edge, though perhaps not strongly enough to be bought.
        if gains[kind, row] < -0.25 * self.prices[_SPIKE, 1]:
            return []
        if spikes_only:
            kind, row = _SPIKE, row if gains[_SPIKE].max() <= 0 else int(gains[_SPIKE].argmax())
        best, step = gains[kind, row], [self.rest.event(kind, row)]
        spike_prices = self.prices[_SPIKE, self.rest.testable[_SPIKE].sum(axis=-1)]
        for length in range(2, LONGEST_PATCH + 1):
            for first in range(max(row - length, 0), min(row + 1, len(spike_prices) - length) + 1):
                price = spike_prices[first : first + length].sum()
                if np.isfinite(price):
                    patch = range(first, first + length)
                    gain = self.rest.patch_statistic(patch) - price
                    if gain > best and np.isfinite(gains[_SPIKE, patch]).all():
                        best, step = gain, [self.rest.event(_SPIKE, each) for each in patch]
        return step if best > 0 else []

    def _needed(self, events: list[Event]) -> list[Event]:
        """Drop, one at a time, the events that are not worth their price beside the others."""
        while events:
            gains = [
                size @ np.linalg.solve(covariance, size) - self._price(event)
                for event, (size, covariance) in zip(events, self.start.estimates(events), strict=True)
            ]
            if min(gains) > 0:
                break
            weakest = int(np.argmin(gains))
            events = events[:weakest] + events[weakest + 1 :]
        return events


def _clusters(events: list[Event]) -> list[list[Event]]:
    """Groups of two or more events that lie within a patch's length of one another."""
    groups: list[list[Event]] = []
    for event in events:
        if groups and event.row - groups[-1][-1].row <= LONGEST_PATCH:
            groups[-1].append(event)
        else:
            groups.append([event])
    return [group for group in groups if len(group) > 1]
