"""The search for the events that best explain a window.

Each event has a penalty: the likelihood-ratio statistic that it must reach to be significant. The search
maximises what the events explain less their penalties, by adding, dropping and exchanging them.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsaet.arrays import Floats
from tsaet.detection.covariance import hotelling_quantile
from tsaet.detection.rules import Setting
from tsaet.methods.refined.interventions import SHIFT, SPIKE, TRANSIENT, Intervention, Projection

_MANY = 3  # events in a window; a search for so few costs little
LONGEST_PATCH = 5  # rows; a level must outlast this to count as a shift
# The kinds and patches are several chances to be wrong, so each gets only a share of alpha.
_SHARE_OF_ALPHA = 1 / 3
_TRACE_OF_A_PATCH = (
    0.6  # of the penalty: what one edge leaves unexplained when the other is taken for an event
)


def event_penalties(p: int, setting: Setting) -> Floats:
    """The penalty of an event in 0, 1, ... `p` variables: Hotelling's quantile at `alpha / (3 n)`.

    All kinds of event have the same, so the likelihood decides between them.
    """
    tail = _SHARE_OF_ALPHA * setting.level
    return np.array([np.inf, *(hotelling_quantile(size, tail, setting.dof) for size in range(1, p + 1))])


@dataclass(frozen=True, eq=False)
class Selection:
    """Some events, and the window that is left without them."""

    start: Projection
    penalties: Floats
    events: list[Intervention]
    rest: Projection

    @classmethod
    def best(
        cls, start: Projection, penalties: Floats, core: slice, earlier: list[Intervention], steps: list[int]
    ) -> "Selection":
        """Search a window, of which only `core` must be right.

        The search starts from the events of an `earlier` one if they are many, and from shifts in the rows
        `steps`. It adds one event at a time, so it would miss a rise and a fall that are only large together.
        """
        found = cls(start, penalties, [], start)
        guesses = {event.row: event for event in earlier if len(earlier) > _MANY}
        guesses |= {row: start.event(SHIFT, row) for row in steps if found.gains[SHIFT, row] > -np.inf}
        if guesses:
            with suppress(np.linalg.LinAlgError):  # this window may be too short to tell them apart
                found = found._with(found._needed(sorted(guesses.values())))
        settled, found = _clusters(found.events), found._extended()
        for cluster in _clusters(found.events):
            is_outside = (
                cluster[-1].row < core.start - LONGEST_PATCH or cluster[0].row >= core.stop + LONGEST_PATCH
            )
            if is_outside or cluster in settled or all(event.kind == "spike" for event in cluster):
                continue
            # A shift or transient found early may have taken the blame for a patch: look there afresh.
            others = found._with([event for event in found.events if event not in cluster])
            rival = others._extended(spikes_only=True)._extended()
            found = max(found, rival, key=Selection._penalised_likelihood_ratio)
        return found

    @cached_property
    def gains(self) -> Floats:
        """(kinds, rows): by how much each further event would exceed its penalty."""
        gains = self.rest.statistics - self.penalties[self.rest.testable.sum(axis=-1)]
        before = self.rest.observed.any(axis=1).cumsum() - 1
        after = before[-1] - before
        gains[TRANSIENT, after == 0] = -np.inf
        gains[SHIFT, (before <= LONGEST_PATCH) | (after < LONGEST_PATCH)] = -np.inf
        for event in self.events:
            gains[:, event.row] = -np.inf
            if event.kind == "shift":
                gains[SHIFT, max(event.row - LONGEST_PATCH, 0) : event.row + LONGEST_PATCH + 1] = -np.inf
        return gains

    def _penalty(self, event: Intervention) -> float:
        return float(self.penalties[len(event.variables)])

    def _penalised_likelihood_ratio(self) -> float:
        return self.rest.explained - sum(map(self._penalty, self.events))

    def _with(self, events: list[Intervention]) -> "Selection":
        return Selection(self.start, self.penalties, sorted(events), self.start.without(events))

    def _extended(self, spikes_only: bool = False) -> "Selection":
        """Add the best event or patch while anything is gained, then drop what has become needless."""
        found = self
        most = self.start.observed.any(axis=1).sum() // 2
        while (
            len(found.events) < most
            and (better := found._next(spikes_only))._penalised_likelihood_ratio()
            > found._penalised_likelihood_ratio()
        ):
            found = better
        needed = self._needed(found.events) if len(found.events) > 1 else found.events
        return found if len(needed) == len(found.events) else found._with(needed)

    def _next(self, spikes_only: bool) -> "Selection":
        gains = self.gains
        kind, row = map(int, np.unravel_index(gains.argmax(), gains.shape))
        # A patch shows as a single event at its edge, though perhaps not strongly enough to be accepted.
        if gains[kind, row] < -0.25 * self.penalties[1]:
            return self
        if spikes_only:
            kind, row = SPIKE, row if gains[SPIKE].max() <= 0 else int(gains[SPIKE].argmax())
        single = self._plus([self.rest.event(kind, row)]) if gains[kind, row] > 0 else self
        nearby = np.s_[:, max(row - LONGEST_PATCH, 0) : row + LONGEST_PATCH + 1]
        left = single.rest.statistics[nearby] / self.penalties[single.rest.testable[nearby].sum(axis=-1)]
        if left.max() < _TRACE_OF_A_PATCH:
            return single
        patch = self._best_patch(row, to_beat=max(gains[kind, row], 0))
        return self._plus(patch) if patch else single

    def _best_patch(self, row: int, to_beat: float) -> list[Intervention]:
        """Spikes in two or more rows that include `row` or adjoin it."""
        row_penalties = self.rest.statistics[SPIKE] - self.gains[SPIKE]
        best = range(0)
        for first in range(max(row - LONGEST_PATCH, 0), min(row + 2, len(row_penalties))):
            statistics = self.rest.patch_statistics(first, LONGEST_PATCH)
            gains = statistics - row_penalties[first:][: len(statistics)].cumsum()
            for length, gain in enumerate(gains.tolist(), 1):
                if gain > to_beat and length > 1:
                    to_beat, best = gain, range(first, first + length)
        return [self.rest.event(SPIKE, place) for place in best]

    def _plus(self, step: list[Intervention]) -> "Selection":
        """With some more events, and without the neighbours that they make needless."""
        events = sorted(self.events + step)
        if any(new in cluster for cluster in _clusters(events) for new in step):
            needed = self._needed(events)
            if len(needed) < len(events):
                return self._with(needed)
        return Selection(self.start, self.penalties, events, self.rest.without(step))

    def _needed(self, events: list[Intervention]) -> list[Intervention]:
        """Drop, one at a time, the events that do not reach their penalty beside the others."""
        while events:
            gains = self.start.statistics_together(events) - list(map(self._penalty, events))
            if gains.min() > 0:
                break
            weakest = int(np.argmin(gains))
            events = events[:weakest] + events[weakest + 1 :]
        return events


def _clusters(events: list[Intervention]) -> list[list[Intervention]]:
    """Groups of two or more events that lie within a patch's length of one another."""
    groups: list[list[Intervention]] = []
    for event in events:
        if groups and event.row - groups[-1][-1].row <= LONGEST_PATCH:
            groups[-1].append(event)
        else:
            groups.append([event])
    return [group for group in groups if len(group) > 1]
