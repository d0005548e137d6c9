"""A rule applied to a method's residuals: what lies behind a `Detection`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tsaet.analysis.options import Options
from tsaet.analysis.table import build_table, goes_in, verdict_columns
from tsaet.arrays import Bools, Floats, Ints
from tsaet.detection.attribution import leading_variable
from tsaet.detection.rules import RULES, Setting
from tsaet.methods.base import Method, Residuals
from tsaet.methods.table import METHODS


@dataclass(frozen=True, eq=False)
class Judgement:
    frame: pd.DataFrame  # the data on their grid, with the attrs of `read`
    span: slice  # the rows from the first value to the last, which the residuals cover
    residuals: Residuals
    options: Options

    @property
    def method(self) -> Method:
        return METHODS[self.options.method]

    @property
    def threshold(self) -> float:
        """The cut-off for a row that has every variable."""
        return RULES[self.options.rule].threshold(self.frame.shape[1], self.setting(self.options.rule))

    def padded(self, values: Floats) -> Floats:
        padded = np.full((len(self.frame), *values.shape[1:]), np.nan)
        padded[self.span] = values
        return padded

    @cached_property
    def leaders(self) -> Ints:
        """The position of the variable most responsible in each row."""
        leaders = np.zeros(len(self.frame), dtype=int)
        leaders[self.span] = leading_variable(self.residuals.z, self.residuals.responsible)
        return leaders

    @property
    def flagged_leaders(self) -> list[int]:
        return self.leaders[self.table["anomaly"].to_numpy()].tolist()

    def setting(self, rule: str) -> Setting:
        return RULES[rule].prepare(self.residuals.reference, self.residuals.setting)

    def verdict(self, rule: str) -> tuple[Floats, Floats, Bools]:
        """Score, threshold and flag of every row."""
        score, threshold = map(self.padded, RULES[rule].judge(self.residuals.whitened, self.setting(rule)))
        is_wanted = goes_in(self.options.direction, self.padded(self.residuals.z), self.leaders)
        return score, threshold, (score > threshold) & is_wanted

    @cached_property
    def table(self) -> pd.DataFrame:
        residuals, present = self.residuals, self.frame.notna().to_numpy()
        score, threshold, anomaly = self.verdict(self.options.rule)
        expected = residuals.transform.undo(self.padded(residuals.expected))
        if self.options.model != "none":
            # Nobody expects a negative count or concentration, whatever a linear model says.
            expected = np.maximum(expected, np.where(self.frame.min() >= 0, 0, -np.inf))
        is_observed = present.any(axis=1) if self.method.scores_partial_rows else present.all(axis=1)
        threshold = np.where(np.isnan(threshold), self.threshold, threshold)
        return build_table(
            self.frame.index,
            verdict_columns(score, threshold, anomaly, is_observed) | self._labels(anomaly),
            self.frame.columns,
            observed=self.frame.to_numpy(),
            expected=expected,
            z=self.padded(residuals.z),
        )

    def _labels(self, anomaly: Bools) -> dict[str, np.ndarray]:
        """What happened in each flagged row and in which variables, where the method can tell."""
        residuals, names = self.residuals, self.frame.columns
        if residuals.kinds is None:
            return {}
        kinds, blamed = np.full((2, len(anomaly)), "", dtype=object)
        for row in np.flatnonzero(anomaly).tolist():
            at = row - self.span.start
            named = {self.leaders[row], *np.flatnonzero(residuals.responsible[at])}
            kinds[row] = str(residuals.kinds[at])
            blamed[row] = ", ".join(names[k] for k in sorted(named, key=lambda k: -abs(residuals.z[at, k])))
        return {"kind": kinds, "variables": blamed}
