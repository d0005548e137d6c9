"""The result of a detection."""

import html
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tsaet.analysis import advice, summary
from tsaet.analysis.evidence import Evidence
from tsaet.analysis.options import Options
from tsaet.analysis.table import build_table, find_episodes, goes_in
from tsaet.analysis.wording import rough_number
from tsaet.arrays import Bools, Floats, Ints
from tsaet.detection.attribution import leading_variable
from tsaet.detection.rules import RULES, Setting
from tsaet.models.transforms import TRANSFORMS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tsaet.diagnostics import Diagnostics

_ROWS_IN_A_NOTEBOOK = 30


@dataclass(frozen=True, eq=False, repr=False)
class Detection:
    """What `detect` found. It cannot be changed: every table that it hands out is a copy."""

    _frame: pd.DataFrame  # the data on their grid, with the attrs of `read`
    _span: slice  # the rows from the first value to the last, which the evidence covers
    _evidence: Evidence
    _options: Options

    # The finding

    @property
    def table(self) -> pd.DataFrame:
        """One row a time step: score, threshold, anomaly, status, and each variable's values and z."""
        return self._table.copy()

    @property
    def flags(self) -> pd.Series:
        """True where a row is flagged."""
        return self._table["anomaly"].copy()

    @property
    def anomalies(self) -> pd.DataFrame:
        """The flagged rows of `table`."""
        return self._table[self._table["anomaly"]].copy()

    @property
    def episodes(self) -> pd.DataFrame:
        """Runs of flags: start, end, length, and the peak's time, score, direction and leading variable."""
        return find_episodes(self._table, self.variables, self._leaders)

    @property
    def finding(self) -> str:
        """The result in a sentence or two."""
        return summary.finding(self._table, self.episodes, self._options.direction)

    @property
    def reasons(self) -> pd.Series:
        """A sentence for each flagged row."""
        flagged, names, units = self.anomalies, self.variables, self.units
        rows = zip(flagged.to_dict("records"), self._flagged_leaders, strict=True)
        sentences = [summary.reason(row, names, leader, units) for row, leader in rows]
        return pd.Series(sentences, index=flagged.index, name="reason", dtype=object)

    def compare(self) -> pd.DataFrame:
        """The flags of every rule on the same residuals, a column each."""
        # With one variable, these are the "aet" rule under other names.
        repeats = {"aet-max", "aet-paired"} - {self.rule} if len(self.variables) == 1 else set()
        flags = {name: self._verdict(name)[2] for name in RULES if name not in repeats}
        return pd.DataFrame(flags, index=self._frame.index)

    # How it was reached

    @property
    def model(self) -> Any:
        """The fit: `name`, `fitted`, and `order`, `seasonal_order` and `aicc`, or `lag` and `criteria`."""
        return self._evidence.fit

    @property
    def method(self) -> str:
        return self._options.method

    @property
    def rule(self) -> str:
        return self._options.rule

    @property
    def threshold(self) -> float:
        """The cut-off for a row that has every variable."""
        return RULES[self.rule].threshold(len(self.variables), self._setting(self.rule))

    @property
    def expected_false_alarms(self) -> float:
        """How many rows the rule flags, on average, in clean Gaussian data of this size."""
        both_ways = RULES[self.rule].expected_false_alarms(len(self.variables), self._setting(self.rule))
        return both_ways if self._options.direction == "both" else both_ways / 2

    @property
    def residuals(self) -> pd.DataFrame:
        """One-step prediction errors after any transform, rescaled after a gap to the usual variance."""
        return pd.DataFrame(self._padded(self._evidence.residuals), self._frame.index, self.variables)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of `residuals` that the scores rest on."""
        return pd.DataFrame(self._evidence.scatter.covariance.copy(), self.variables, self.variables)

    @property
    def variables(self) -> list[str]:
        return self._frame.columns.tolist()

    @property
    def units(self) -> dict[str, str]:
        """The unit of each variable whose file stated one."""
        return {name: unit for name, unit in self._frame.attrs["units"].items() if name in self._frame}

    @property
    def source(self) -> list[str]:
        """The names of the files that were read."""
        return list(self._frame.attrs["source"])

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of `detect` that give this result again."""
        return {each.name: getattr(self._options, each.name) for each in fields(self._options)}

    # Whether to trust it

    @property
    def notes(self) -> list[str]:
        """Everything that was guessed, filled, dropped or doubtful."""
        remarks = advice.remarks(self._table, self._frame, self._options)
        if self.rule == "student":
            remarks.append(advice.on_tails(self._setting(self.rule).learned[0]))
        return [*self._frame.attrs["notes"], *self._evidence.notes, *remarks, *self._doubts]

    @cached_property
    def diagnostics(self) -> "Diagnostics":
        """Checks of the assumptions: independent, Gaussian residuals of steady spread."""
        from tsaet.diagnostics import diagnose

        return diagnose(
            self.residuals - self._evidence.scatter.center,
            covariance=self.covariance,
            anomalies=self.flags,
            lag_terms=self._evidence.fit.lag_terms,
            transform=self._options.transform,
            period=self._evidence.period,
            method=self.method,
            rule=self.rule,
        )

    # Showing it

    def summary(self) -> str:
        """The finding, the model, the threshold, and each flagged row with what was expected of it."""
        return self._summary(most_rows=None)

    def plot(self) -> "Figure":
        """Each variable with its expected values, flags and gaps, above the score."""
        from tsaet.plots import plot_overview

        return plot_overview(self._table, units=self.units)

    def plot_diagnostics(self) -> "Figure":
        """QQ plots and autocorrelations of the residuals."""
        from tsaet.plots import plot_diagnostics

        return plot_diagnostics(self.diagnostics)

    def __repr__(self) -> str:
        return f"<Detection: {self.finding}>"

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        finding, _, rest = self._summary(_ROWS_IN_A_NOTEBOOK).partition("\n\n")
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        # The classes keep MathJax from reading dollar signs in a name as a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{html.escape(finding)}</strong></p>'
            f"<pre>{html.escape(rest)}</pre>{notes and f'<ul>{notes}</ul>'}</div>"
        )

    def _summary(self, most_rows: int | None) -> str:
        options = self._options
        covariance = options.covariance if isinstance(options.covariance, str) else "known"
        transform = f", after a {options.transform} transform" if options.transform else ""
        text = (
            f"{self.finding}\n\n"
            f"Model      {self.model.name}{transform}\n"
            f"Method     {self.method}: {self.rule} rule, {covariance} covariance\n"
            f"Threshold  {self.threshold:.2f} (false alarms to expect on clean data: "
            f"{rough_number(self.expected_false_alarms)})"
        )
        lines = summary.flagged_rows(self._table, self.variables, self._flagged_leaders)
        if len(lines):
            text += "\n\n" + summary.aligned(lines[:most_rows])
        if most_rows and len(lines) > most_rows:
            text += f"\n... and {len(lines) - most_rows:,} more in .anomalies"
        return text

    # From the evidence to the table

    def _padded(self, values: Floats) -> Floats:
        padded = np.full((len(self._frame), *values.shape[1:]), np.nan)
        padded[self._span] = values
        return padded

    @cached_property
    def _leaders(self) -> Ints:
        """The position of the variable most responsible in each row."""
        leaders = np.zeros(len(self._frame), dtype=int)
        leaders[self._span] = leading_variable(self._evidence.z, self._evidence.responsible)
        return leaders

    @property
    def _flagged_leaders(self) -> list[int]:
        return self._leaders[self._table["anomaly"].to_numpy()].tolist()

    def _setting(self, rule: str) -> Setting:
        return RULES[rule].prepare(self._evidence.reference, self._evidence.setting)

    def _verdict(self, rule: str) -> tuple[Floats, Floats, Bools]:
        """Score, threshold and flag of every row."""
        score, threshold = map(self._padded, RULES[rule].judge(self._evidence.whitened, self._setting(rule)))
        is_wanted = goes_in(self._options.direction, self._padded(self._evidence.z), self._leaders)
        return score, threshold, (score > threshold) & is_wanted

    @cached_property
    def _table(self) -> pd.DataFrame:
        evidence, present = self._evidence, self._frame.notna().to_numpy()
        score, threshold, anomaly = self._verdict(self.rule)
        expected = TRANSFORMS[self._options.transform].undo(self._padded(evidence.expected))
        if self._options.model != "none":
            # Nobody expects a negative count or concentration, whatever a linear model says.
            expected = np.maximum(expected, np.where(self._frame.min() >= 0, 0, -np.inf))
        return build_table(
            self._frame,
            expected,
            self._padded(evidence.z),
            score=score,
            threshold=np.where(np.isnan(threshold), self.threshold, threshold),
            anomaly=anomaly,
            is_observed=present.all(axis=1) if self.method == "published" else present.any(axis=1),
            labels=self._labels(anomaly),
        )

    def _labels(self, anomaly: Bools) -> dict[str, np.ndarray]:
        """What happened in each flagged row and in which variables, where the method can tell."""
        evidence, names = self._evidence, self.variables
        if evidence.kinds is None:
            return {}
        kinds, blamed = np.full((2, len(anomaly)), "", dtype=object)
        for row in np.flatnonzero(anomaly).tolist():
            at = row - self._span.start
            named = {self._leaders[row], *np.flatnonzero(evidence.responsible[at])}
            kinds[row] = str(evidence.kinds[at])
            blamed[row] = ", ".join(names[k] for k in sorted(named, key=lambda k: -abs(evidence.z[at, k])))
        return {"kind": kinds, "variables": blamed}

    @cached_property
    def _doubts(self) -> list[str]:
        return advice.doubts(self._table, self._frame.columns, self._options, self.expected_false_alarms)
