"""The rules. Each gives a row a score and a threshold, and a row above its threshold is flagged.

Notes
-----
A score takes the whitened residuals `z` (n, p) and gives (n,). Whitening is `inv(L) (x - center)`, where `L`
is the lower Cholesky factor of the covariance, so the `z` of clean Gaussian data are independent standard
normals. A threshold takes the number of variables `p` and a `Setting`, which holds `n` and `alpha`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tsaet.arrays import Floats
from tsaet.detection.covariance import hotelling_quantile, squared_length
from tsaet.detection.student import fit_student, student_notes, student_quantile
from tsaet.detection.theory import aet_threshold, l1_tail


@dataclass(frozen=True)
class Setting:
    """What a threshold depends on, apart from the number of variables. Saved estimators name this class."""

    n: int  # scored rows
    alpha: float = 0.05
    delta: float | None = None
    dof: float | None = None  # of the covariance estimate; None if the covariance is known
    learned: tuple[float, ...] = ()  # what the rule took from the sample, if it takes anything
    rate: float | None = None  # of false alarms in a row, if it is fixed instead of `alpha`

    @property
    def level(self) -> float:
        """The chance of a false alarm in one row."""
        return self.alpha / self.n if self.rate is None else self.rate


@dataclass(frozen=True)
class Rule:
    description: str
    score: Callable[[Floats, Setting], Floats]
    threshold: Callable[[int, Setting], float]
    false_alarm_rate: Callable[[int, float, Setting], float]  # of one clean row, given p and the threshold
    learn: Callable[[Floats], tuple[float, ...]] = lambda z: ()
    parameters: int = 0  # how many numbers `learn` gives, which a monitor stores
    notes: Callable[[Setting], list[str]] = lambda setting: []
    allows_heavy_tails: bool = False

    def prepare(self, z: Floats, setting: Setting) -> Setting:
        """The setting, with what this rule needs to know of the complete rows `z`."""
        return replace(setting, learned=self.learn(z))

    def judge(self, z: Floats, setting: Setting) -> tuple[Floats, Floats]:
        """The score and the threshold of each row.

        Parameters
        ----------
        z : (n, p)
            Whitened residuals. A row with NaN is judged on the components that it has, with their own `p`.
        setting
            As `prepare` has left it.

        Returns
        -------
        scores, thresholds : (n,)
            NaN for a row without any component.
        """
        present = ~np.isnan(z)
        if present.all():
            return self.score(z, setting), np.full(len(z), self.threshold(z.shape[1], setting))
        sizes = present.sum(axis=1)
        scores, thresholds = np.full((2, len(z)), np.nan)
        for p in np.unique(sizes[sizes > 0]).tolist():
            rows = sizes == p
            scores[rows] = self.score(z[rows][present[rows]].reshape(-1, p), setting)
            thresholds[rows] = self.threshold(p, setting)
        return scores, thresholds

    def passing_range(self, setting: Setting) -> Floats:
        """The least and the greatest `z` that pass, for one variable alone, by ever finer grids."""
        threshold, inside = self.threshold(1, setting), np.zeros(2)
        for step in 100.0 ** np.arange(2, -6, -1):
            tried = inside[:, None] + np.outer([-step, step], np.arange(1, 101))
            passes = self.score(tried.reshape(-1, 1), setting).reshape(2, -1) <= threshold
            inside += np.array([-step, step]) * passes.sum(axis=1)
        return inside

    def expected_false_alarms(self, p: int, setting: Setting) -> float:
        """How many of `setting.n` clean Gaussian rows the rule flags on average."""
        return setting.n * self.false_alarm_rate(p, self.threshold(p, setting), setting)


def _l1(z: Floats, _: Setting) -> Floats:
    """`sum |z|`, the score of Turčičová and Martinková."""
    return np.abs(z).sum(axis=1)


def _largest(z: Floats, _: Setting) -> Floats:
    """`max |z|`."""
    return np.abs(z).max(axis=1)


def _squared_distance(z: Floats, _: Setting) -> Floats:
    """`M = z'z`, the squared Mahalanobis distance."""
    return squared_length(z)


def _distance(z: Floats, _: Setting) -> Floats:
    """`sqrt(M)`, which reads as a number of standard deviations."""
    return np.sqrt(squared_length(z))


def _paired(z: Floats, setting: Setting) -> Floats:
    """The larger of both scores, on the scale of the first."""
    stretch = _aet(z.shape[1], setting) / _aet(1, setting)
    return np.maximum(_l1(z, setting), stretch * _largest(z, setting))


def _aet(p: int, setting: Setting) -> float:
    """`sqrt(2 (p + delta) log n)`: see `aet_threshold`."""
    return aet_threshold(setting.n, p, setting.delta)


def _siotani(p: int, setting: Setting) -> float:
    """Bonferroni bound on the largest of `n` squared distances from the sample mean.

    Notes
    -----
    `(n - 1) (v / n) (1 / B - 1)`, where `v = n - 1` and `B` is the `alpha / n` quantile of
    Beta((v + 1 - p) / 2, p / 2).

    References
    ----------
    Siotani (1959), The extreme value of the generalized distances of the individual points in the
    multivariate normal sample, Annals of the Institute of Statistical Mathematics 10.
    """
    n = setting.n
    return (n - 1) / n * hotelling_quantile(p, setting.alpha / n, n - 1)


def _beta(p: int, setting: Setting) -> float:
    """The quantile of one row's squared distance, when the row is among those that give the covariance.

    Notes
    -----
    `(n - 1)^2 / n` times the `1 - alpha` quantile of Beta(p / 2, (n - p - 1) / 2).

    References
    ----------
    Gnanadesikan and Kettenring (1972), Robust estimates, residuals, and outlier detection with
    multiresponse data, Biometrics 28.
    """
    n = setting.n
    return float((n - 1) ** 2 / n * special.betaincinv(p / 2, (n - p - 1) / 2, 1 - setting.alpha))


def _grubbs(_: int, setting: Setting) -> float:
    """The two-sided critical value of the largest studentised deviation.

    Notes
    -----
    `(n - 1) / sqrt(n) sqrt(t^2 / (n - 2 + t^2))`, with `t` the `alpha / (2 n)` quantile of Student's t
    on `n - 2` degrees of freedom.

    References
    ----------
    Grubbs (1969), Procedures for detecting outlying observations in samples, Technometrics 11.
    """
    n = setting.n
    t = special.stdtrit(n - 2, setting.alpha / (2 * n))
    return (n - 1) / math.sqrt(n) * math.sqrt(t**2 / (n - 2 + t**2))


def _calibrated(p: int, setting: Setting) -> float:
    """The root of Hotelling's quantile at `alpha / n`, so that a clean series has `alpha` false alarms."""
    return math.sqrt(hotelling_quantile(p, setting.level, setting.dof))


def _student(p: int, setting: Setting) -> float:
    """The root of the quantile at `alpha / n` of `M` under a fitted Student distribution."""
    # Tails that look lighter than Gaussian are chance, so they do not lower the cut-off.
    return max(math.sqrt(student_quantile(p, setting.level, *setting.learned)), _calibrated(p, setting))


def _learn_box(z: Floats) -> tuple[float, ...]:
    """The quartiles of `z` for one variable, or else of `M`, and the number of variables."""
    p = z.shape[1]
    lower, upper = np.quantile(z if p == 1 else squared_length(z), [0.25, 0.75]).tolist()
    return lower, upper, p


def _box_score(z: Floats, setting: Setting) -> Floats:
    """The distance from the middle of the box for one variable, or else `M`."""
    lower, upper, variables = setting.learned
    # Outside both fences means more than two box lengths from the middle of the box.
    return np.abs(z[:, 0] - (lower + upper) / 2) if variables == 1 else squared_length(z)


def _box_fence(p: int, setting: Setting) -> float:
    """Tukey's fence `Q3 + 1.5 (Q3 - Q1)`. A partial row gets the fence of the same chi-square tail."""
    lower, upper, variables = setting.learned
    if variables == 1:
        return 2 * (upper - lower)
    fence = upper + 1.5 * (upper - lower)
    return fence if p == variables else float(special.chdtri(p, special.chdtrc(variables, fence)))


def _box_rate(p: int, _threshold: float, _: Setting) -> float:
    """The tail beyond the fences of the normal distribution, or of chi-square for several variables."""
    if p == 1:
        return float(2 * special.ndtr(4 * special.ndtri(0.25)))
    lower, upper = special.chdtri(p, [0.75, 0.25])
    return float(special.chdtrc(p, upper + 1.5 * (upper - lower)))


def _chi_square_rate(p: int, threshold: float, _: Setting) -> float:
    """`P(chi2(p) > threshold)`."""
    return float(special.chdtrc(p, threshold))


def _any_component_rate(p: int, threshold: float, _: Setting) -> float:
    """`1 - P(|z| < threshold) ^ p`."""
    return -math.expm1(p * math.log1p(-l1_tail(1, threshold)))


def _nominal_rate(_p: int, _threshold: float, setting: Setting) -> float:
    """`alpha / n`, by construction."""
    return setting.level


RULES = {
    "aet": Rule(
        "The paper's threshold, on the sum of the whitened residuals' sizes",
        _l1,
        _aet,
        lambda p, cut, _: l1_tail(p, cut),
    ),
    "aet-max": Rule(
        "The paper's threshold, on the largest whitened residual",
        _largest,
        lambda _, setting: _aet(1, setting),
        _any_component_rate,
    ),
    "aet-paired": Rule(
        "Either of aet and aet-max", _paired, _aet, lambda p, cut, setting: l1_tail(p, cut, _aet(1, setting))
    ),
    "siotani": Rule(
        "Siotani's bound on the largest Mahalanobis distance", _squared_distance, _siotani, _chi_square_rate
    ),
    "beta": Rule(
        "A beta quantile of the distance; flags a fixed share of clean data",
        _squared_distance,
        _beta,
        _chi_square_rate,
    ),
    "boxplot": Rule(
        "Beyond the fences of a box plot", _box_score, _box_fence, _box_rate, _learn_box, parameters=3
    ),
    "grubbs": Rule("Grubbs's test for an outlier", _largest, _grubbs, _any_component_rate),
    "sigma3": Rule("Beyond three standard deviations", _largest, lambda *_: 3.0, _any_component_rate),
    "calibrated": Rule(
        "The distance, with false alarms held down over the whole series",
        _distance,
        _calibrated,
        _nominal_rate,
    ),
    "student": Rule(
        "As calibrated, allowing for heavy tails",
        _distance,
        _student,
        _nominal_rate,
        lambda z: fit_student(squared_length(z), z.shape[1]),
        parameters=2,
        notes=lambda setting: student_notes(setting.learned[0]),
        allows_heavy_tails=True,
    ),
}
