"""Spikes, transients and shifts as regressors in a window of correlated Gaussian rows.

With precision `Q`, an event of shape `X` has the score `s = X'Q y` and the information `I = X'Q X`.
Its size is estimated by `inv(I) s`, and `s' inv(I) s` is its likelihood-ratio statistic. For a spike,
the size is the deletion residual: the row less its prediction from all the other rows. Gaps, the local
level and events already found are projected out of `Q`, which is the same as estimating them too.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from tsaet.arrays import Bools, Floats
from tsaet.detection.attribution import restricted

# What is left of each kind of event after one row. The transient's 0.7 is Chen and Liu's.
DECAY = {"spike": 0.0, "transient": 0.7, "shift": 1.0}
KINDS = tuple(DECAY)
NO_INFORMATION = 1e-6


@dataclass(frozen=True, order=True)
class Event:
    row: int
    kind: str
    variables: tuple[int, ...]  # those that the row can tell about

    def shape(self, rows: int) -> Floats:
        """Its effect on each of `rows` rows, for a size of one."""
        effect = np.zeros(rows)
        effect[self.row :] = DECAY[self.kind] ** np.arange(rows - self.row)
        return effect


@dataclass(frozen=True, eq=False)
class Design:
    """What all windows of a series share: the precision of `rows` rows of `p` variables, row by row."""

    precision: Floats
    p: int

    @property
    def rows(self) -> int:
        return len(self.precision) // self.p

    @cached_property
    def _fading(self) -> Floats:
        return np.triu(linalg.toeplitz(DECAY["transient"] ** np.arange(self.rows)))

    def against_all(self, vectors: Floats) -> Floats:
        """`X' vectors` for every kind and row: from (cells, m) to (kinds, rows, p, m)."""
        by_row = vectors.reshape(self.rows, -1)
        sums = np.stack([by_row, self._fading @ by_row, by_row[::-1].cumsum(axis=0)[::-1]])
        return sums.reshape(len(KINDS), self.rows, self.p, -1)

    @cached_property
    def information(self) -> Floats:
        """Of every possible event where nothing is projected out: (kinds, rows, p, p)."""
        shapes = np.stack([np.eye(self.rows), self._fading, np.triu(np.ones((self.rows, self.rows)))])
        pulled = self.against_all(self.precision).reshape(len(KINDS), self.rows, self.p, self.rows, self.p)
        return np.einsum("ktisj,kts->ktij", pulled, shapes)

    def regressors(self, events: list[Event]) -> Floats:
        """The events' shapes, (cells, m), with a column for each of their variables."""
        columns = [(event, variable) for event in events for variable in event.variables]
        shapes = np.zeros((self.rows, self.p, len(columns)))
        for position, (event, variable) in enumerate(columns):
            shapes[:, variable, position] = event.shape(self.rows)
        return shapes.reshape(len(self.precision), -1)


@dataclass(frozen=True, eq=False)
class Projection:
    """A window with some regressors projected out, so that its precision is `Q - removed removed'`."""

    design: Design
    observed: Bools  # (rows, p)
    removed: Floats  # (cells, m)
    scores: Floats  # (kinds, rows, p)
    information: Floats  # (kinds, rows, p, p)
    explained: float = 0.0  # the fall in the sum of squares since `start`

    @classmethod
    def start(cls, design: Design, deviations: Floats) -> "Projection":
        """The window with its gaps and its level projected out, so that a shift elsewhere does no harm."""
        observed = ~np.isnan(deviations)
        # Any value will do in a gap, but one near the data keeps rounding small.
        cells = np.where(observed, deviations, np.median(np.nan_to_num(deviations), axis=0)).ravel()
        scores = design.against_all(design.precision @ cells)[..., 0]
        window = cls(design, observed, np.zeros((len(cells), 0)), scores, design.information)
        if len(gaps := np.flatnonzero(~observed)):
            pulled = design.precision[:, gaps]
            window = window._less(pulled, pulled[gaps] + 1e-10 * np.eye(len(gaps)), scores[0].ravel()[gaps])
        has_level = np.diag(window.information[KINDS.index("shift"), 0]) > 100 * NO_INFORMATION
        if has_level.any():
            window = window.without([Event(0, "shift", tuple(np.flatnonzero(has_level)))])
        return replace(window, explained=0.0)

    def normal_equations(self, events: list[Event]) -> tuple[Floats, Floats, Floats]:
        """`Q X`, `X'Q X` and `X'Q y` of the events together."""
        shapes = self.design.regressors(events)
        pulled = self.design.precision @ shapes - self.removed @ (self.removed.T @ shapes)
        return pulled, shapes.T @ pulled, self.scores[0].ravel() @ shapes

    def without(self, events: list[Event]) -> "Projection":
        return self._less(*self.normal_equations(events)) if events else self

    def _less(self, pulled: Floats, information: Floats, scores: Floats) -> "Projection":
        root = np.linalg.inv(np.linalg.cholesky(information))
        removed, whitened = pulled @ root.T, root @ scores
        overlap = self.design.against_all(removed)
        return replace(
            self,
            removed=np.hstack([self.removed, removed]),
            scores=self.scores - overlap @ whitened,
            information=self.information - overlap @ overlap.swapaxes(-1, -2),
            explained=self.explained + float(whitened @ whitened),
        )

    @cached_property
    def testable(self) -> Bools:
        """(kinds, rows, p): the observed cells about which an event could still tell something."""
        return self.observed & (np.einsum("ktii->kti", self.information) > NO_INFORMATION)

    @cached_property
    def statistics(self) -> Floats:
        """(kinds, rows): the likelihood-ratio statistic of each further event."""
        scores = self.scores * self.testable
        information = restricted(self.information, self.testable)
        if self.design.p == 1:
            return scores[..., 0] ** 2 / information[..., 0, 0]
        return (scores * np.linalg.solve(information, scores[..., None])[..., 0]).sum(axis=-1)

    def event(self, kind: int, row: int) -> Event:
        return Event(row, KINDS[kind], tuple(np.flatnonzero(self.testable[kind, row]).tolist()))

    def patch_statistic(self, rows: range) -> float:
        """The statistic of spikes in all of `rows` together."""
        p = self.design.p
        cells = rows.start * p + np.flatnonzero(self.testable[0, rows.start : rows.stop])
        information = (
            self.design.precision[cells[:, None], cells] - self.removed[cells] @ self.removed[cells].T
        )
        scores = self.scores[0].ravel()[cells]
        factor, solution, failed = linalg.lapack.dposv(information, scores)
        return 0.0 if failed or factor.diagonal().min() ** 2 < NO_INFORMATION else float(scores @ solution)

    def estimates(self, events: list[Event]) -> list[tuple[Floats, Floats]]:
        """The size of each event and its covariance, with all of them estimated together."""
        if not events:
            return []
        _, information, scores = self.normal_equations(events)
        covariance = np.linalg.inv(information)
        sizes = covariance @ scores
        ends = np.cumsum([len(event.variables) for event in events])
        return [(sizes[a:b], covariance[a:b, a:b]) for a, b in zip(np.r_[0, ends[:-1]], ends, strict=True)]
