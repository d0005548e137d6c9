"""The evidence for a temporary change of level: a generalised least squares scan with a box.

Notes
-----
Let `u` be normal scores that follow an autoregression with the filter `a`, and `e = a(L) u` their
innovations. A box `x` of ones over `k` rows has the score `s = (a(L) x)' e` and the information
`I = |a(L) x|^2`, and `s^2 / I` is its likelihood-ratio statistic. Several variables are turned into
uncorrelated components, whose statistics add.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy  # loads `signal` on first use, which is slow
from scipy import linalg, special

from tsaet.arrays import Floats, Ints
from tsaet.detection.attribution import restricted

SHORTEST = 3  # rows
_MOST_LAGS = 7
_ENOUGH_BOXES = 40
_MOST_DOF = 70  # the far tail of ranks against a level and a model fitted to them is this heavy
_BOUND = 3.0  # of an innovation, so that the two jumps at its ends cannot make a box evident


@dataclass(frozen=True, eq=False)
class BoxScan:
    """A model of normal scores in `p` variables, and the boxes to try."""

    rotation: Floats  # (p, p): from the scores to the components
    filters: Floats  # (p, lags + 1): from each component to its innovations, of unit variance
    lengths: Ints
    inflation: Floats  # (lengths, p): the variance of a box's score over that which the filter implies
    dof: float  # of the tails

    @classmethod
    def fit(cls, scores: Floats, longest: int, dof: float) -> "BoxScan":
        n, p = scores.shape
        spreads, axes = np.linalg.eigh(scores.T @ scores / n)
        rotation = axes / np.sqrt(np.maximum(spreads, 1e-6))
        filters = np.array([_yule_walker(component) for component in (scores @ rotation).T])
        filters = filters[:, : np.flatnonzero(filters.any(axis=0))[-1] + 1]
        # Every length up to 28 rows, and then steps of a tenth.
        lengths = np.r_[np.arange(SHORTEST, 29), np.round(28 * 1.1 ** np.arange(1, 120)).astype(int)]
        lengths = lengths[lengths <= max(min(longest, n // 4), SHORTEST + 1)]
        model = cls(
            rotation,
            filters,
            lengths,
            np.ones((len(lengths), p)),
            min(dof, _MOST_DOF, n / (1 + len(filters.T))),
        )
        return replace(model, inflation=_inflations(model._terms(scores), lengths, n))

    def _innovations(self, scores: Floats) -> Floats:
        """(p, n)."""
        pairs = zip(self.filters, (scores @ self.rotation).T, strict=True)
        return np.clip([scipy.signal.lfilter(a, 1, u) for a, u in pairs], -_BOUND, _BOUND)

    def _information(self, lengths: Ints) -> Floats:
        """(lengths, p): of a box with rows on both sides, which is the sum of `a(L) a(1 / L)` over it."""
        lags = np.arange(1 - self.filters.shape[1], self.filters.shape[1])
        products = np.array([np.correlate(a, a, "full") for a in self.filters])
        return np.maximum(lengths[:, None] - np.abs(lags), 0) @ products.T

    def _terms(self, scores: Floats) -> Iterator[Floats]:
        """For each length, `s^2 / I` of every box, shape (p, boxes)."""
        pairs = zip(self.filters, self._innovations(scores - scores.mean(axis=0)), strict=True)
        pulls = [scipy.signal.lfilter(a, 1, errors[::-1])[::-1] for a, errors in pairs]
        sums = np.cumsum(np.pad(pulls, ((0, 0), (1, 0))), axis=1)
        for length, information in zip(self.lengths, self._information(self.lengths), strict=True):
            yield (sums[:, length:] - sums[:, :-length]) ** 2 / information[:, None]

    def statistics(self, scores: Floats, level_rows: int) -> Floats:
        """(lengths, n): of the box that starts in each row, if `level_rows` around it give the level."""
        found = np.zeros((len(self.lengths), len(scores)))
        for k, terms in enumerate(self._terms(scores)):
            found[k, : terms.shape[1]] = (1 / self.inflation[k]) @ terms / (1 - self.lengths[k] / level_rows)
        return np.maximum(found - _handicaps(self.lengths)[:, None], 0)

    def latest(self, scores: Floats, level_rows: int) -> Floats:
        """(lengths,): of the boxes that end with the last row, if `level_rows` before give the level."""
        lengths = self.lengths[self.lengths <= len(scores)]
        ages = np.arange(len(scores)) - (len(scores) - lengths[:, None])
        responses = self.filters.cumsum(axis=1)[:, ages.clip(0, self.filters.shape[1] - 1)] * (ages >= 0)
        terms = (responses @ self._innovations(scores)[..., None])[..., 0] ** 2 / (responses**2).sum(axis=-1)
        found = (terms.T / self.inflation[: len(lengths)]).sum(axis=1) / (1 + lengths / level_rows)
        return np.maximum(found - _handicaps(lengths), 0)

    def chance(self, statistic: float, is_latest: bool = False) -> float:
        """The expected number of separate boxes with so large a statistic, for each row of a clean series.

        Notes
        -----
        For a statistic `q` with the chi-square density `f`, it is
        `2 q^2 f(q) (1 - (p - 1) / q)^2 sum(b^2 v(sqrt(2 b q))^2)` over the lengths, where `1 - b` is the
        correlation of boxes that differ by a row (taken over two), and `v` is Siegmund's correction for
        whole steps. First `q` is lowered as from Student's law, for heavy tails and the model's error.

        References
        ----------
        Siegmund and Venkatraman (1995), Using the generalized likelihood ratio statistic for sequential
        detection of a change-point, Annals of Statistics 23. Zhang, Siegmund, Ji and Li (2010), Detecting
        simultaneous changepoints in multiple sequences, Biometrika 97.
        """
        p, dof, lengths = len(self.filters), self.dof, self.lengths
        q = np.maximum((dof + (p - 1) / 2) * np.log1p((statistic + _handicaps(lengths)) / dof), p + 3.0)
        information = self._information(lengths)
        start = end = (self._information(np.array([2])) / (4 * information)).mean(axis=1)
        if is_latest:  # no row after it tells of its end, so that a further row adds only its level
            responses = self.filters.cumsum(axis=1)[
                :, np.minimum(np.arange(lengths[-1]), len(self.filters.T) - 1)
            ]
            information = np.cumsum(responses**2, axis=1).T[lengths - 1]
            start = (self._information(np.array([2])) / (4 * information)).mean(axis=1)
            end = (responses[:, -1] ** 2 / (2 * information)).mean(axis=1)
            # Simulations show more first crossings than the formula has peaks, if rows are independent.
            end *= 1 + 0.4 * np.mean(responses[:, -1] ** 2 / (self.filters**2).sum(axis=1)) ** 2
        clumps = np.prod([b * _overshoot(np.sqrt(2 * b * q)) for b in (start, end)], axis=0)
        density = np.exp((p / 2 - 1) * np.log(q / 2) - q / 2 - special.gammaln(p / 2)) / 2
        return float(np.gradient(lengths) @ (2 * density * clumps * (q - p + 1) ** 2))


def _overshoot(x: Floats) -> Floats:
    """Siegmund's `v(x)`, as approximated by Siegmund and Yakir (2007), The Statistics of Gene Mapping."""
    half = x / 2
    below, density = special.ndtr(half), np.exp(-(half**2) / 2) / np.sqrt(2 * np.pi)
    return (below - 0.5) / half / (half * below + density)


def _yule_walker(component: Floats) -> Floats:
    """The filter of an autoregression. A lag pays twice Schwarz's penalty, since lags follow stretches."""
    n, least, best = len(component), np.inf, np.zeros(_MOST_LAGS + 1)
    gamma = np.array([component[lag:] @ component[: n - lag] / n for lag in range(_MOST_LAGS + 1)])
    gamma[0] = max(gamma[0], 1)
    for order in range(1, _MOST_LAGS + 1):
        weights = linalg.solve_toeplitz(gamma[:order], gamma[1 : order + 1])
        variance = gamma[0] - weights @ gamma[1 : order + 1]
        if (criterion := n * np.log(variance) + 2 * order * np.log(n)) < least:
            least, best[: order + 1] = criterion, np.r_[1, -weights] / np.sqrt(variance)
    return best


def _inflations(all_terms: Iterator[Floats], lengths: Ints, n: int) -> Floats:
    """Real series have longer memory and heavier tails than the model, and enough boxes show by how much."""

    def excess(statistics: Floats, dof: int, tail: float) -> Floats:
        by_chance = special.chdtri(dof, tail) * (1.1 + 3 / np.sqrt(boxes))
        return np.maximum(np.quantile(statistics[..., :: length // 2], 1 - tail, axis=-1) / by_chance, 1)

    own: Floats = np.ones(1)
    joint, found = own, []
    for before, length, terms in zip(np.r_[SHORTEST, lengths], lengths, all_terms, strict=False):
        if (boxes := n / length) >= _ENOUGH_BOXES:
            own = np.maximum(own, excess(terms, 1, 0.2))
            joint = excess((1 / own) @ terms, len(terms), min(0.2, _ENOUGH_BOXES / 4 / boxes))
        else:  # what has grown with the length goes on growing
            own = own * (length / before) ** (1 - 1 / own)
        found.append(own * joint * np.ones(len(terms)))
    return np.array(found)


def _handicaps(lengths: Ints) -> Floats:
    """Boxes under eight rows are many more chances than long ones, and would raise most false alarms."""
    return 1.5 * np.log(np.maximum(8 / lengths, 1))


def normal_scores(departures: Floats, ordered: Floats) -> Floats:
    """The normal quantile of each value's rank among the `ordered` ones (NaN last) of its variable.

    A missing cell takes its regression on the others in its row, which adds no evidence.
    """
    scores = np.full(departures.shape, np.nan)
    for k, reference in enumerate(ordered.T):
        reference = reference[~np.isnan(reference)]
        ranks = sum(reference.searchsorted(departures[:, k], side) for side in ("left", "right")) / 2
        scores[:, k] = special.ndtri(np.clip(ranks, 0.375, len(reference) - 0.375) / len(reference))
    present = ~np.isnan(departures)
    scores[~present] = 0
    if len(partial := np.flatnonzero(~present.all(axis=1))):
        moments = scores.T @ scores / np.maximum(present.T @ (present * 1.0), 1) + 0.01 * np.eye(
            len(present.T)
        )
        weights = np.linalg.solve(restricted(moments, present[partial]), scores[partial, :, None])[..., 0]
        scores[partial] = np.where(present[partial], scores[partial], np.clip(weights @ moments, -3, 3))
    return scores
