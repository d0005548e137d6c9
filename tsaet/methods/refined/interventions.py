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

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg

from tsaet.arrays import Bools, Floats, Ints
from tsaet.detection.attribution import decorrelated, restricted

# What is left of each kind of event after one row. The transient's 0.7 is Chen and Liu's.
DECAY = {"spike": 0.0, "transient": 0.7, "shift": 1.0}
KINDS = tuple(DECAY)
SPIKE, TRANSIENT, SHIFT = range(len(KINDS))
NO_INFORMATION = 1e-6  # a standard error of 1,000 innovations: what rounding leaves of a projected regressor


@dataclass(frozen=True, order=True)
class Intervention:
    row: int
    kind: str
    variables: tuple[int, ...]  # those that the row can tell about


@lru_cache(maxsize=2)
def _shapes(rows: int) -> Floats:
    """(kinds, rows, rows): the effect on each row of an event of size one that starts in each row."""
    return np.triu([linalg.toeplitz(decay ** np.arange(rows)) for decay in DECAY.values()])


@lru_cache(maxsize=2)
def _squared_shapes(rows: int) -> Floats:
    return _shapes(rows) ** 2


@dataclass(frozen=True, eq=False)
class Design:
    """The precision of `rows` rows of `p` variables, row by row."""

    precision: Floats
    p: int
    _known: dict[Intervention, tuple[Floats, Ints]] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        return len(self.precision) // self.p

    @property
    def shapes(self) -> Floats:
        return _shapes(self.rows)

    def against_all(self, vectors: Floats) -> Floats:
        """`vectors X` for every kind, row and variable: from (m, cells) to (m, kinds * cells)."""
        by_row = vectors.reshape(len(vectors), self.rows, self.p).swapaxes(0, 1).reshape(self.rows, -1)
        sums = (self.shapes[TRANSIENT:] @ by_row).reshape(-1, self.rows, len(vectors), self.p)
        return np.hstack([vectors, sums.transpose(2, 0, 1, 3).reshape(len(vectors), -1)])

    def gram(self, events: list[Intervention]) -> tuple[Floats, Ints]:
        """The events' rows of `X'Q X`, and their own places in those rows."""
        for event in events:
            if event not in self._known:
                kind, row, variables = KINDS.index(event.kind), event.row, np.array(event.variables)
                reach = row + 1 if kind == SPIKE else self.rows
                by_row = self.precision[row * self.p : reach * self.p].reshape(reach - row, -1)
                pulled = (self.shapes[kind, row, row:reach] @ by_row).reshape(self.p, -1)[variables]
                self._known[event] = self.against_all(pulled), (kind * self.rows + row) * self.p + variables
        rows, places = zip(*map(self._known.__getitem__, events), strict=True)
        return np.concatenate(rows), np.concatenate(places)

    @cached_property
    def information(self) -> Floats:
        """`X'Q X` of every possible event: (kinds, rows, p, p).

        Notes
        -----
        With the decay `d` and `C[t] = sum(d^k Q[t + k, t])`, it is `sum(d^2k (C + C' - Q)[t + k])`.
        """
        rows, p = self.rows, self.p
        blocks = self.precision.reshape(rows, p, rows, p)
        if p == 1:
            onward = np.einsum("kts,ts->kt", self.shapes, self.precision)[..., None, None]
        else:  # a VAR's precision is banded
            reach = np.flatnonzero(self.precision[:p].any(axis=0)).max(initial=0) // p + 1
            later = np.arange(rows)[:, None] + np.arange(reach)
            band = blocks[later[:, :1], :, later % rows]
            band[later >= rows] = 0
            onward = np.tensordot(self.shapes[:, 0, :reach], band, (1, 1))
        terms = (onward + onward.swapaxes(-1, -2) - np.einsum("titj->tij", blocks)).reshape(
            len(KINDS), rows, -1
        )
        return (_squared_shapes(rows) @ terms).reshape(len(KINDS), rows, p, p)


@dataclass(frozen=True, eq=False)
class Projection:
    """A window with some regressors projected out, by a Cholesky factorisation that grows with each.

    Of the Gram matrix `X'Q X` of all possible events, `G - factor' factor` is left.
    """

    design: Design
    observed: Bools  # (rows, p)
    factor: Floats  # (m, kinds * rows * p)
    scores: Floats  # (kinds, rows, p)
    information: Floats  # (kinds, rows, p, p)
    explained: float = 0.0  # the fall in the sum of squares since the data were put in

    @classmethod
    def blank(cls, design: Design, observed: Bools) -> "Projection":
        """A window of zeros, less its gaps and its level. A free level makes a shift elsewhere harmless."""
        scores = np.zeros((len(KINDS), *observed.shape))
        window = cls(design, observed, np.zeros((0, scores.size)), scores, design.information)
        if len(gaps := np.flatnonzero(~observed)):
            gram = design.against_all(design.precision[gaps])
            gram[np.arange(len(gaps)), gaps] += 1e-10
            window = window._less(gram, gaps)
        has_level = np.diag(window.information[SHIFT, 0]) > 100 * NO_INFORMATION
        return window.without(
            [Intervention(0, "shift", tuple(np.flatnonzero(has_level)))] if has_level.any() else []
        )

    def holding(self, deviations: Floats) -> "Projection":
        """The same window with data (rows, p) in it."""
        if not self.observed.all():
            # Any value will do in a gap, but one near the data keeps rounding small.
            deviations = np.where(self.observed, deviations, np.median(np.nan_to_num(deviations), axis=0))
        cells = deviations.ravel()
        scores = self.design.against_all((self.design.precision @ cells)[None])[0]
        scores -= self.factor[:, : cells.size] @ cells @ self.factor
        return replace(self, scores=scores.reshape(self.scores.shape))

    def without(self, events: list[Intervention]) -> "Projection":
        return self._less(*self.design.gram(events)) if events else self

    def _less(self, gram: Floats, places: Ints) -> "Projection":
        """Project out further regressors, by one block step of Cholesky's factorisation.

        Parameters
        ----------
        gram : (m, kinds * rows * p)
            Their rows of `X'Q X`.
        places : (m,)
            Their own columns in those rows.
        """
        left = gram - self.factor[:, places].T @ self.factor
        root = linalg.lapack.dtrtri(np.linalg.cholesky(left[:, places]), lower=True)[0]
        added, whitened = root @ left, root @ self.scores.ravel()[places]
        by_event = added.reshape(-1, *self.scores.shape).transpose(1, 2, 0, 3)
        return Projection(
            self.design,
            self.observed,
            np.vstack([self.factor, added]),
            self.scores - (whitened @ added).reshape(self.scores.shape),
            self.information - by_event.swapaxes(-1, -2).copy() @ by_event,
            self.explained + float(whitened @ whitened),
        )

    @cached_property
    def testable(self) -> Bools:
        """(kinds, rows, p): the observed cells about which an event could still tell something."""
        return self.observed & (np.einsum("ktii->kti", self.information) > NO_INFORMATION)

    @cached_property
    def statistics(self) -> Floats:
        """(kinds, rows): the likelihood-ratio statistic `s' inv(I) s` of each further event."""
        p = self.design.p
        scores, information = self.scores * self.testable, restricted(self.information, self.testable)
        apart, pivots = decorrelated(scores.reshape(-1, p), information.reshape(-1, p, p))
        return (apart**2 / pivots).sum(axis=1).reshape(len(KINDS), -1)

    def event(self, kind: int, row: int) -> Intervention:
        return Intervention(row, KINDS[kind], tuple(np.flatnonzero(self.testable[kind, row]).tolist()))

    def patch_statistics(self, first: int, longest: int) -> Floats:
        """The statistic of spikes in the 1, 2, ... `longest` rows from `first`, while testable."""
        testable = self.testable[SPIKE, first : first + longest]
        cells = first * self.design.p + np.flatnonzero(testable)
        removed = self.factor[:, cells]
        information = self.design.precision.take(cells, 0).take(cells, 1) - removed.T @ removed
        # One factorisation serves every length, as each patch is a leading block of the next.
        factor, failed_at = linalg.lapack.dpotrf(information, lower=True)
        pivots = factor.diagonal()[: failed_at - 1 if failed_at else None]
        usable = [*(pivots**2 > NO_INFORMATION).tolist(), False].index(False)
        if not usable:
            return np.zeros(0)
        whitened = linalg.blas.dtrsv(
            factor[:usable, :usable], self.scores[SPIKE].ravel()[cells[:usable]], lower=True
        )
        ends = testable.sum(axis=1).cumsum()
        return np.concatenate([[0], (whitened**2).cumsum()])[ends[ends <= usable]]

    def estimates(self, events: list[Intervention]) -> list[tuple[Floats, Floats]]:
        """The size of each event and its covariance, with all of them estimated together."""
        if not events:
            return []
        sizes, covariance = self._together(events)
        ends = np.cumsum([len(event.variables) for event in events])
        return [(sizes[a:b], covariance[a:b, a:b]) for a, b in zip(np.r_[0, ends[:-1]], ends, strict=True)]

    def statistics_together(self, events: list[Intervention]) -> Floats:
        """The likelihood-ratio statistic of each event, beside all the others."""
        sizes, covariance = self._together(events)
        counts = np.array([len(event.variables) for event in events])
        is_own = np.arange(self.design.p) < counts[:, None]
        places = ((counts.cumsum() - counts)[:, None] + np.arange(self.design.p)) * is_own
        blocks, sizes = (
            restricted(covariance[places[:, :, None], places[:, None]], is_own),
            sizes[places] * is_own,
        )
        return (sizes * np.linalg.solve(blocks, sizes[..., None])[..., 0]).sum(axis=1)

    def _together(self, events: list[Intervention]) -> tuple[Floats, Floats]:
        """The joint estimate `inv(I) s` of the events' sizes, and its covariance `inv(I)`."""
        gram, places = self.design.gram(events)
        removed = self.factor[:, places]
        covariance = np.linalg.inv(gram[:, places] - removed.T @ removed)
        return covariance @ self.scores.ravel()[places], covariance
