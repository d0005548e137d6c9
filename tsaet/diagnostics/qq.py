"""QQ points whose band is the test: residuals fit a distribution if, and only if, no point lies outside it.

Notes
-----
The k-th smallest of n uniform values is Beta(k, n + 1 - k), which gives each point a normal deviate. Fitting
the centre and scale takes `g' inv(I) g` from the variance `u (1 - u)` of the empirical distribution, where
`g` is the gradient of the distribution function in those parameters and `I` is Fisher's information. The
statistic is the largest deviate, over the standard deviation that is left. The band holds all points at
once. It is then widened to the least departure that matters, or every long series would leave it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from tsaet.arrays import Bools, Floats, Ints
from tsaet.diagnostics.distribution import Distribution
from tsaet.diagnostics.shape import normality_test

MOST_POINTS = 200
MOMENTS = 0.3  # the least skewness or excess kurtosis that matters
TOLERANCE = 0.1  # about the same departure, as a share of a point's normal score, or of 0.5 near the centre
_TAIL = 0.05  # the share of the values that make up a tail


@dataclass(frozen=True, eq=False)
class QQ:
    points: pd.DataFrame  # `theoretical`, `observed`, `lower` and `upper`, by rank
    statistic: float = np.nan
    p_value: float = np.nan
    # How much farther out than the distribution's the low and the high tail lie. A distance counts for both.
    excess: tuple[float, float] = (1, 1)

    @property
    def outside(self) -> bool:
        _, observed, lower, upper = self.points.to_numpy().T
        return bool(np.any((observed < lower) | (observed > upper)))


NO_QQ = QQ(pd.DataFrame(np.empty((0, 4)), columns=["theoretical", "observed", "lower", "upper"]))


def qq_of_values(values: Floats, distribution: Distribution, level: float) -> QQ:
    """For values that are standardised by their fitted centre and scale. Chance fails `level` of samples.

    A test of skew and tails sees a departure that is spread over many points sooner, so it has half of the
    level. Where it finds one that matters, the band is a pointwise one of 95%, which shows where it lies.
    """
    ordered, n, dof = np.sort(values), len(values), distribution.dof
    ranks, middle = _ranks(n)
    quantiles, observed = special.stdtrit(dof, middle), ordered[ranks - 1]
    fitted = stats.t.pdf(quantiles, dof) ** 2 * (dof + 3) * (1 / (dof + 1) + quantiles**2 / (2 * dof))
    scores = distribution.normal_scores(ordered)
    overall = normality_test(scores)[1]
    z = (scores - scores.mean()) / scores.std()
    matters = max(abs(np.mean(z**3)), abs(np.mean(z**4) - 3)) > MOMENTS
    chances, is_pointwise = special.stdtr(dof, observed), bool(matters and overall < level / 2)
    band, statistic, p_value = _test(chances, n, fitted, level / 2, is_pointwise=is_pointwise)
    points = _points(ranks, quantiles, observed, *special.stdtrit(dof, band))
    return QQ(points, statistic, min(2 * p_value, 2 * overall, 1), _excess(scores))


def _excess(scores: Floats) -> tuple[float, float]:
    """Of sorted normal scores, by their median and mean absolute deviation, which resist a far value."""
    count, centred = max(int(_TAIL * len(scores)), 2), scores - np.median(scores)
    scaled = centred / (np.abs(centred).mean() * np.sqrt(np.pi / 2))
    normal = special.ndtri((np.arange(count) + 0.625) / (len(scores) + 0.25)).mean()
    return normal - scaled[:count].mean(), normal + scaled[-count:].mean()


def qq_of_distances(distances: Floats, p: int, distribution: Distribution, level: float) -> QQ:
    """For squared distances under a fitted scatter. Only the farthest quarter can fail, by lying too far out.

    Fitting many variables to few rows draws all distances towards their mean, which does no harm.
    """
    n, dof = len(distances), distribution.dof
    ranks, middle = _ranks(n)
    quantiles, observed = special.fdtri(p, dof, middle), np.sort(distances)[ranks - 1]
    fitted = (quantiles * stats.f.pdf(quantiles, p, dof)) ** 2 * 2 * (p + dof + 2) / (p * dof)
    band, statistic, p_value = _test(
        1 - distribution.distance_tail(observed, p), n, fitted, level, one_sided=True
    )
    lower, upper = p * stats.f.ppf(band, p, dof)  # `fdtri` of zero is NaN in SciPy 1.14
    return QQ(_points(ranks, p * quantiles, observed, lower, upper), statistic, p_value)


def points_left_out(
    values: pd.Series, is_checked: Bools, quantile: Callable[[Floats], Floats]
) -> pd.DataFrame:
    """`theoretical` and `observed` of the rows left out of a check, where a QQ plot of all would put them.

    The value of rank k among n stands at the `quantile` of the median of Beta(k, n + 1 - k).
    """
    ranks = values.rank(method="first")[~is_checked]
    theoretical = quantile(special.betaincinv(ranks, values.count() + 1 - ranks, 0.5))
    return pd.DataFrame({"theoretical": theoretical, "observed": values[~is_checked]}).dropna()


def _points(ranks: Ints, *columns: Floats) -> pd.DataFrame:
    return pd.DataFrame(np.transpose(columns), pd.Index(ranks, name="rank"), NO_QQ.points.columns)


def _ranks(n: int) -> tuple[Ints, Floats]:
    """Those to plot, evenly in normal scores so that the far tails stay whole, and their median chances."""
    ranks = np.arange(1, n + 1)
    if n > MOST_POINTS:
        even = special.ndtri(0.5 / n) * np.linspace(1, -1, MOST_POINTS)
        ranks = np.unique(np.rint(special.ndtr(even) * n + 0.5).astype(int))
    return ranks, special.betaincinv(ranks, n + 1 - ranks, 0.5)


def _test(
    chances: Floats,
    n: int,
    fitted: Floats,
    level: float,
    *,
    one_sided: bool = False,
    is_pointwise: bool = False,
) -> tuple[Floats, float, float]:
    """The band (2, points) as chances, the statistic and its p-value. `fitted` is `g' inv(I) g`."""
    ranks, middle = _ranks(n)
    shape, variances = (ranks, n + 1 - ranks), middle * (1 - middle) - fitted
    errors = np.sqrt(variances / (middle * (1 - middle)))
    first = int(np.searchsorted(middle, 0.75)) * one_sided
    steps = (np.gradient(middle) / (2 * variances))[first:]

    def chance(cut: float) -> float:
        return float(-np.expm1(-(2 - one_sided) * _crossings(cut, steps)))

    deviates = special.ndtri(np.clip(special.betainc(*shape, chances), 1e-16, 1 - 1e-16)) / errors
    statistic = float((deviates[first:] if one_sided else np.abs(deviates)).max())
    cut = special.ndtri(0.975) if is_pointwise else optimize.brentq(lambda cut: chance(cut) - level, 1, 10)
    sides = np.array([[-1], [1]])
    by_chance = special.betaincinv(*shape, special.ndtr(sides * cut * errors))
    scores = special.ndtri(middle)
    slight = special.ndtr(scores + sides * TOLERANCE * np.maximum(np.abs(scores), 0.5))
    lower, upper = np.minimum(by_chance[0], slight[0]), np.maximum(by_chance[1], slight[1])
    if one_sided:
        lower[:], upper[:first] = 0, upper[first]
    return np.array([lower, upper]), statistic, chance(statistic)


def _crossings(cut: float, steps: Floats) -> float:
    """How often a standard normal sequence is expected to rise above `cut`.

    Notes
    -----
    Neighbours have the correlations `1 - steps`. This is `c phi(c) sum(a nu(c sqrt(2 a)))`, with Siegmund's
    correction `nu` for discrete steps. It holds for a high cut, and the last term takes over for a low one.
    """
    high = max(cut, 1)
    half = high * np.sqrt(steps / 2)
    below, density = special.ndtr(half), np.exp(-(half**2) / 2) / np.sqrt(2 * np.pi)
    nu = (below - 0.5) / half / (half * below + density)
    rises = high * np.exp(-(high**2) / 2) / np.sqrt(2 * np.pi) * (steps @ nu)
    return float(rises - special.log_ndtr(cut))
