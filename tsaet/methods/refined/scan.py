"""One pass of the refined method over a series: its events, and each row's deletion residual."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tsaet.arrays import Floats
from tsaet.detection.attribution import restricted
from tsaet.messages import announce
from tsaet.methods.refined.interventions import DECAY, SHIFT, SPIKE, Design, Intervention, Projection
from tsaet.methods.refined.search import LONGEST_PATCH, Selection
from tsaet.models.statespace.precision import Window, Windows

_FADED = 120  # rows after which a transient is below rounding


@dataclass(frozen=True, eq=False)
class Estimate:
    """An event with its size (p,) and that size's covariance, in the data's units. NaN where unobserved."""

    event: Intervention
    size: Floats
    covariance: Floats

    def fading(self, n: int) -> Floats:
        """What a spike or transient adds to its own row and the next ones, in a series of `n` rows."""
        rows = min(n - self.event.row, _FADED)
        return np.outer(DECAY[self.event.kind] ** np.arange(rows), np.nan_to_num(self.size))


@dataclass(frozen=True, eq=False)
class Scan:
    events: list[Estimate]
    faint_shift: Estimate | None  # the likeliest change of level that fell short
    _scores: Floats
    _information: Floats
    _scale: Floats

    def deletion_residuals(self) -> tuple[Floats, Floats]:
        """Each row less its prediction from all the others (n, p), and its covariance (n, p, p).

        With the score `s` and the information `I` of a spike in that row, they are `inv(I) s` and `inv(I)`.
        The row of an event holds the event's size.
        """
        present = ~np.isnan(self._scores)
        covariances = np.linalg.inv(restricted(self._information, present))
        residuals = np.einsum("tij,tj->ti", covariances, np.nan_to_num(self._scores))
        residuals = np.where(present, residuals * self._scale, np.nan)
        covariances *= np.outer(self._scale, self._scale)
        for estimate in self.events:
            residuals[estimate.event.row], covariances[estimate.event.row] = (
                estimate.size,
                estimate.covariance,
            )
        return residuals, covariances


def event_effects(events: list[Estimate], values: Floats) -> Floats:
    """What the events add to each row, with the shifts measured from the final level."""
    effects, steps = np.zeros((2, *values.shape))
    for estimate in events:
        if estimate.event.kind == "shift":
            steps[estimate.event.row] = np.nan_to_num(estimate.size)
        else:
            tail = estimate.fading(len(values))
            effects[estimate.event.row :][: len(tail)] += tail
    return effects + steps.cumsum(axis=0) - steps.sum(axis=0)


def scan_windows(
    windows: Windows, penalties: Floats, earlier: Sequence[Estimate], steps: Sequence[int] = ()
) -> Scan:
    """Search each window for its events, and join the results.

    Parameters
    ----------
    penalties : (p + 1,)
        What an event in so many variables must explain. See `event_penalties`.
    earlier
        The events of the last scan, in order, under a model much like this one. The search starts from them.
    steps
        Rows in which the level is likely to change. The search also starts from shifts there.
    """
    n, p = windows.deviations.shape
    scores, information = np.full((n, p), np.nan), np.zeros((n, p, p))
    found: list[Estimate] = []
    # A shift with 60% of the evidence that it needs is worth a second look under another model.
    faint_shift, faint_gain = None, -0.4 * float(penalties[p])
    design = blank = None  # they serve again for as long as the precision and the pattern of gaps repeat
    for window in windows:
        announce(f"looking for events, at row {window.rows.start + 1:,} of {n:,}")
        deviations = windows.deviations[window.rows]
        if np.isnan(deviations[window.core]).all():
            continue
        if design is None or windows.covariances is not None:
            design, blank = Design(windows.precision(window), p), None
        if blank is None or (blank.observed == np.isnan(deviations)).any():
            blank = Projection.blank(design, ~np.isnan(deviations))
        own_steps = [row - window.rows.start for row in steps if window.rows.start <= row < window.rows.stop]
        best = Selection.best(
            blank.holding(deviations), penalties, window.core, _inside(earlier, window), own_steps
        )
        rest, core = best.rest, window.core
        scores[window.owned] = np.where(rest.testable[SPIKE], rest.scores[SPIKE], np.nan)[core]
        information[window.owned] = rest.information[SPIKE, core]
        found += _in_core(best.start, best.events, window, windows.scale)
        gains = best.gains[SHIFT, core]
        if gains.max() > faint_gain:
            event = rest.event(SHIFT, core.start + int(gains.argmax()))
            faint_shift, faint_gain = _in_core(rest, [event], window, windows.scale)[0], float(gains.max())
    return Scan(found, faint_shift, scores, information, windows.scale)


def _inside(events: Sequence[Estimate], window: Window) -> list[Intervention]:
    """Those that lie clear of the window's ends, with their rows counted from its start."""
    ends = window.rows.start + LONGEST_PATCH + 1, window.rows.stop - LONGEST_PATCH
    first, last = (bisect_left(events, end, key=lambda estimate: estimate.event.row) for end in ends)
    return [
        replace(estimate.event, row=estimate.event.row - window.rows.start) for estimate in events[first:last]
    ]


def _in_core(
    projection: Projection, events: list[Intervention], window: Window, scale: Floats
) -> list[Estimate]:
    found = []
    for event, (size, covariance) in zip(events, projection.estimates(events), strict=True):
        if window.core.start <= event.row < window.core.stop:
            full_size, full_covariance = np.full(len(scale), np.nan), np.eye(len(scale))
            full_size[list(event.variables)] = size
            full_covariance[np.ix_(event.variables, event.variables)] = covariance
            placed = replace(event, row=window.rows.start + event.row)
            found.append(Estimate(placed, full_size * scale, full_covariance * np.outer(scale, scale)))
    return found
