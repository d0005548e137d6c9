"""A cautious start from a short history, whose errors of estimation a monitor would carry for good."""

from dataclasses import replace

import numpy as np

from tsaet.detection.covariance import hotelling_quantile
from tsaet.errors import DataError
from tsaet.messages import counted, row_noun
from tsaet.methods.judgement import Judgement, judge
from tsaet.methods.options import Options
from tsaet.models.arima import ArimaFit, AutoARIMA
from tsaet.models.arima.fit import fit_from
from tsaet.models.arima.orders import Orders
from tsaet.models.arima.polynomials import Arma
from tsaet.models.arima.series import Series
from tsaet.models.base import Model, Sample
from tsaet.models.plain import PlainFit
from tsaet.models.profiles import profiles_at
from tsaet.models.robust import robust_std
from tsaet.models.seasons import evident_frequencies
from tsaet.models.statespace.filter import kalman_filter
from tsaet.models.transforms import Power
from tsaet.models.var import VAR

SHORT = 150  # scored rows
_MOST_UNDERSTATED = 4
_TAIL = 1e-3  # about where the thresholds lie at first


class ExponentialSmoothing(Model):
    """Exponential smoothing beside Fourier terms: ARIMA(0,1,1), without drift.

    The newest row has a weight of 0.3 at least. So no error in a mean, a drift or an order can add up.
    """

    def fit(self, sample: Sample) -> ArimaFit:
        by_lags = evident_frequencies(sample.filled, sample.axis.positions, {sample.period} - {1})
        frequencies = {round(frequency, 12): frequency for frequency in (*by_lags, *sample.frequencies)}
        orders, series = Orders(d=1, q=1), Series.of(sample, tuple(sorted(frequencies.values())))
        return fit_from(Arma.white_noise(orders, margin=1 / 0.7), series.without_fourier(orders), sample, ())


def simplified(options: Options, p: int) -> Options:
    """With the model for a short history of `p` variables, unless the user has fixed one."""
    if options.model not in ("auto", "arima", "var", AutoARIMA(), VAR()):
        return options
    # Trimming leaves too few rows.
    is_trimmed = isinstance(options.covariance, str) and options.covariance == "reweighted"
    model = ExponentialSmoothing() if p == 1 else VAR(lag=1)
    return replace(options, model=model, covariance="huber" if is_trimmed else options.covariance)


def cautious(judgement: Judgement) -> tuple[Judgement, float, list[str]]:
    """What to go on from, the factor by which to widen its covariance, and any warning."""
    residuals, options = judgement.residuals, judgement.options
    is_estimated = isinstance(options.covariance, str) and not getattr(residuals.fit, "spread", None)
    if (n := residuals.setting.n) >= SHORT or not is_estimated:
        return judgement, 1.0, []
    if not isinstance(residuals.fit, PlainFit):
        options = simplified(options, len(judgement.names))
    # A bend at the edge of so few values would distort all that come to lie beyond it.
    is_transformed = isinstance(residuals.transform, Power) and residuals.transform.origin.any()
    if is_transformed and (
        options is not judgement.options or isinstance(options.model, ExponentialSmoothing)
    ):
        options = replace(options, transform="none")
    if is_chosen := options is not judgement.options:
        try:
            judgement = judge(judgement.series, options)
        except DataError:
            is_chosen = False
    note = (
        f"The history has only {counted(n, f'scored {row_noun(judgement.frame.index)}')}, so the monitor "
        f"uses {'a simple model and ' if is_chosen else ''}a wider spread, and may miss small anomalies. "
        f"Start it again when there are {SHORT}."
    )
    return judgement, _widening(judgement) * _understatement(judgement), [note]


def _understatement(judgement: Judgement) -> float:
    """The robust variance of all the errors over that which the method kept. Its events may be chance."""
    residuals, observations = judgement.residuals, judgement.observations
    if not judgement.method.models_events:
        return 1.0
    cycles = profiles_at(residuals.cycles, observations.axis, len(observations.names))
    errors = kalman_filter(residuals.fit.process, observations.values - cycles, observations.axis).innovations
    standard_deviations = robust_std(
        errors[~np.isnan(errors).any(axis=1)].T - residuals.scatter.center[:, None]
    )
    return float(
        np.clip(np.mean(standard_deviations**2 / np.diag(residuals.scatter.covariance)), 1, _MOST_UNDERSTATED)
    )


def _widening(judgement: Judgement) -> float:
    """Akaike's final prediction error: with `k` estimates from `n` rows, `(n + k) / (n - k)`.

    A rule that takes the covariance as known also gets the ratio of Hotelling's quantile to chi-square's.
    """
    fit, n, p = judgement.residuals.fit, judgement.residuals.setting.n, judgement.frame.shape[1]
    cycles = sum(profile.parameters for profile in judgement.residuals.cycles) / p
    k = min(fit.lag_terms * p + len(fit.process.mean.amplitudes) + cycles + 1 + p, n / 2)
    dof = None if judgement.options.rule in ("calibrated", "student") else n
    return (n + k) / (n - k) * hotelling_quantile(p, _TAIL, dof) / hotelling_quantile(p, _TAIL, None)
