"""The covariances and rules as a scikit-learn outlier detector."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from tsaet.arrays import Floats, Ints
from tsaet.detection.covariance import Scatter
from tsaet.detection.estimation import effective_dof, estimate_scatter, rows_needed
from tsaet.detection.rules import RULES, Setting
from tsaet.errors import DataError, TsaetWarning
from tsaet.io.grid import LARGEST
from tsaet.messages import check_choice, counted, option
from tsaet.methods.options import check_levels
from tsaet.results.advice import TOLERABLE_FALSE_ALARMS


class AETDetector(OutlierMixin, BaseEstimator):
    """Outliers among independent rows, by a threshold that needs no guess of how many there are.

    Parameters
    ----------
    rule
        Any rule of `tsaet.detect`. "aet" is that of Turčičová and Martinková.
    covariance
        "huber", "reweighted", "sample", or a known matrix.
    center
        "estimate", "zero" (for residuals), or a known vector.
    alpha
        The level of the rules that have one.
    delta
        The margin of the "aet" rules; `1 / sqrt(log n)` by default.

    Attributes
    ----------
    location_ : array of shape (n_features,)
    covariance_ : array of shape (n_features, n_features)
    threshold_ : float
        The rule's cut-off for the number of rows that were fitted.
    offset_ : float
        `-threshold_`, so that `decision_function = score_samples - offset_`.
    expected_false_alarms_ : float
        How many of that many clean Gaussian rows the rule flags on average.
    n_features_in_ : int
    feature_names_in_ : array of shape (n_features,)
        Only if the columns had names.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(300, 2))
    >>> X[7] = 6, -6
    >>> np.flatnonzero(AETDetector().fit_predict(X) == -1).tolist()
    [7]
    """

    def __init__(
        self,
        *,
        rule: str = "aet",
        covariance: str | ArrayLike = "huber",
        center: str | ArrayLike | None = "estimate",
        alpha: float = 0.05,
        delta: float | None = None,
    ) -> None:
        self.rule = rule
        self.covariance = covariance
        self.center = center
        self.alpha = alpha
        self.delta = delta

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Estimate the centre, covariance and threshold from `X`, which may hold outliers."""
        check_choice("rule", self.rule, RULES)
        check_levels(self.alpha, self.delta)
        rows = self._rows(X, reset=True)
        n, p = rows.shape
        if n < rows_needed(p):
            raise DataError(
                f"There must be at least {rows_needed(p)} rows for {counted(p, 'feature')}, not "
                f"{counted(n, 'sample')}. Use more rows or fewer features."
            )
        names = getattr(self, "feature_names_in_", [f"x{k}" for k in range(p)])
        try:
            scatter, cautions = estimate_scatter(rows, self.covariance, self.center, list(names))
        except DataError as error:
            # An estimator has no such option: columns are dropped before it, from X.
            raise DataError(str(error).replace(f" with {option('columns')}", " of X")) from None
        dof = effective_dof(n) if isinstance(self.covariance, str) else None

        rule = RULES[self.rule]
        self._rule_name = self.rule
        self._setting = rule.prepare(scatter.whiten(rows), Setting(n, self.alpha, self.delta, dof))
        self.location_, self.covariance_ = scatter.center, scatter.covariance
        self.threshold_ = rule.threshold(p, self._setting)
        self.offset_ = -self.threshold_
        self.expected_false_alarms_ = rule.expected_false_alarms(p, self._setting)
        if self.expected_false_alarms_ > TOLERABLE_FALSE_ALARMS:
            cautions.append(
                f"The {self.rule} rule is expected to flag about {self.expected_false_alarms_:,.0f} of {n:,} "
                f'clean rows of {counted(p, "feature")}. rule="calibrated" expects {self.alpha:g}.'
            )
        for warning in cautions:
            warnings.warn(warning, TsaetWarning, stacklevel=2)
        return self

    def score_samples(self, X: ArrayLike) -> Floats:
        """The negative of each row's score: the lower, the more unusual."""
        check_is_fitted(self, "offset_")
        whitened = Scatter(self.location_, self.covariance_).whiten(self._rows(X, reset=False))
        return -RULES[self._rule_name].score(whitened, self._setting)

    def decision_function(self, X: ArrayLike) -> Floats:
        """The threshold less each row's score: negative for outliers."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: ArrayLike) -> Ints:
        """-1 for outliers and 1 for the other rows."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    def _rows(self, X: ArrayLike, reset: bool) -> Floats:
        rows = validate_data(self, X, dtype=np.float64, reset=reset)
        if np.abs(rows).max() > LARGEST:
            raise DataError("X holds values too large to compute with. Correct them, or use smaller numbers.")
        return rows
