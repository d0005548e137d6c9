"""Spikes, transients and shifts as regressors in a window of correlated Gaussian rows.

In the literature they are the additive outlier, the temporary change and the level shift.

Notes
-----
With precision `Q`, an event of shape `X` has the score `s = X'Q y` and the information `I = X'Q X`.
Its size is estimated by `inv(I) s`, and `s' inv(I) s` is its likelihood-ratio statistic. For a spike,
the size is the deletion residual: the row less its prediction from all the other rows. Gaps, the local
level and events already found are projected out of `Q`, which is the same as estimating them too.

References
----------
Chen and Liu (1993), Joint estimation of model parameters and outlier effects in time series, Journal of
the American Statistical Association 88. de Jong and Penzer (1998), Diagnosing shocks in time series, the
same journal, 93.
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
SPIKE, TRANSIENT, SHIFT = range(len(KINDS))
NO_INFORMATION = 1e-6  # a standard error of 1,000 innovations: what rounding leaves of a projected regressor


@dataclass(frozen=True, order=True)
class Event:
    row: int
    kind: str
    variables: tuple[int, ...]  # those that the row can tell about


@dataclass(frozen=True, eq=False)
class Design:
    """What all windows of a series share: the precision of `rows` rows of `p` variables, row by row."""

    precision: Floats
    p: int

    @property
    def rows(self) -> int:
        return len(self.precision) // self.p

    @cached_property
    def shapes(self) -> Floats:
        """(kinds, rows, rows): the effect on each row of an event of size one that starts in each row."""
        return np.triu([linalg.toeplitz(decay ** np.arange(self.rows)) for decay in DECAY.values()])

    def against_all(self, vectors: Floats) -> Floats:
        """`X' vectors` for every kind and row: from (cells, m) to (kinds, rows, p, m)."""
        by_row = vectors.reshape(self.rows, -1)
        sums = np.empty((len(KINDS), *by_row.shape))
        sums[SPIKE], sums[TRANSIENT:] = by_row, self.shapes[TRANSIENT:] @ by_row
        return sums.reshape(len(KINDS), self.rows, self.p, -1)

    @cached_property
    def pulled(self) -> Floats:
        """`X'Q` of every possible event: (kinds, rows, p, cells)."""
        # What `against_all` would give, by a recursion that is quicker for so many vectors.
        by_row = self.precision.reshape(self.rows, -1)
        sums, decays = np.empty((len(KINDS), *by_row.shape)), np.array([*DECAY.values()])[:, None]
        sums[:, -1] = by_row[-1]
        for row in reversed(range(self.rows - 1)):
            sums[:, row] = by_row[row] + decays * sums[:, row + 1]
        return sums.reshape(len(KINDS), self.rows, self.p, -1)

    @cached_property
    def information(self) -> Floats:
        """`X'Q X` of every possible event: (kinds, rows, p, p)."""
        by_row = self.pulled.reshape(len(KINDS), self.rows, self.p, self.rows, self.p)
        return (self.shapes[:, :, None, None, :] @ by_row)[..., 0, :]


@dataclass(frozen=True, eq=False)
class Projection:
    """A window with some regressors projected out, so that its precision is `Q - removed removed'`."""

    design: Design
    observed: Bools  # (rows, p)
    removed: Floats  # (cells, m)
    scores: Floats  # (kinds, rows, p)
    information: Floats  # (kinds, rows, p, p)
    explained: float = 0.0  # the fall in the sum of squares since the data were put in

    @classmethod
    def blank(cls, design: Design, observed: Bools) -> "Projection":
        """A window of zeros, less its gaps and its level. A free level makes a shift elsewhere harmless."""
        scores = np.zeros((len(KINDS), *observed.shape))
        window = cls(design, observed, np.zeros((observed.size, 0)), scores, design.information)
        if len(gaps := np.flatnonzero(~observed)):
            pulled = design.precision[:, gaps]
            window = window._less(pulled, pulled[gaps] + 1e-10 * np.eye(len(gaps)), np.zeros(len(gaps)))
        has_level = np.diag(window.information[SHIFT, 0]) > 100 * NO_INFORMATION
        return window.without(
            [Event(0, "shift", tuple(np.flatnonzero(has_level)))] if has_level.any() else []
        )

    def holding(self, deviations: Floats) -> "Projection":
        """The same window with data (rows, p) in it."""
        if not self.observed.all():
            # Any value will do in a gap, but one near the data keeps rounding small.
            deviations = np.where(self.observed, deviations, np.median(np.nan_to_num(deviations), axis=0))
        cells = deviations.ravel()
        pull = self.design.precision @ cells - self.removed @ (cells @ self.removed)
        return replace(self, scores=self.design.against_all(pull)[..., 0])

    def normal_equations(self, events: list[Event]) -> tuple[Floats, Floats, Floats]:
        """`Q X`, `X'Q X` and `X'Q y` of the events together."""
        design = self.design
        columns = [
            (KINDS.index(each.kind), each.row, variable) for each in events for variable in each.variables
        ]
        kinds, rows, variables = np.transpose(columns)
        shapes: Floats = np.zeros((len(columns), design.rows, design.p))
        shapes[np.arange(len(columns)), :, variables] = design.shapes[kinds, rows]
        shapes = shapes.reshape(len(columns), -1)
        pulled = design.pulled[kinds, rows, variables] - (shapes @ self.removed) @ self.removed.T
        return pulled.T, pulled @ shapes.T, self.scores[kinds, rows, variables]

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
        information = self.information if self.testable.all() else restricted(self.information, self.testable)
        if self.design.p == 1:
            return scores[..., 0] ** 2 / information[..., 0, 0]
        return (scores * np.linalg.solve(information, scores[..., None])[..., 0]).sum(axis=-1)

    def event(self, kind: int, row: int) -> Event:
        return Event(row, KINDS[kind], tuple(np.flatnonzero(self.testable[kind, row]).tolist()))

    def patch_statistics(self, first: int, longest: int) -> Floats:
        """The statistic of spikes in the 1, 2, ... `longest` rows from `first`, while testable."""
        testable = self.testable[SPIKE, first : first + longest]
        cells = first * self.design.p + np.flatnonzero(testable)
        removed = self.removed[cells]
        information = self.design.precision[cells[:, None], cells] - removed @ removed.T
        # One factorisation serves every length, as each patch is a leading block of the next.
        factor, failed_at = linalg.lapack.dpotrf(information, lower=True)
        pivots = factor.diagonal()[: failed_at - 1 if failed_at else None]
        usable = int(np.logical_and.accumulate(pivots**2 > NO_INFORMATION).sum())
        if not usable:
            return np.zeros(0)
        whitened = linalg.blas.dtrsv(
            factor[:usable, :usable], self.scores[SPIKE].ravel()[cells[:usable]], lower=True
        )
        ends = testable.sum(axis=1).cumsum()
        return np.append(0, np.cumsum(whitened**2))[ends[ends <= usable]]

    def estimates(self, events: list[Event]) -> list[tuple[Floats, Floats]]:
        """The size of each event and its covariance, with all of them estimated together."""
        if not events:
            return []
        _, information, scores = self.normal_equations(events)
        covariance = np.linalg.inv(information)
        sizes = covariance @ scores
        ends = np.cumsum([len(event.variables) for event in events])
        return [(sizes[a:b], covariance[a:b, a:b]) for a, b in zip(np.r_[0, ends[:-1]], ends, strict=True)]
