"""`Detection`: the result of one series as users see it."""

import html
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tsaet.detection.rules import RULES
from tsaet.messages import rough_number
from tsaet.methods.judgement import Judgement
from tsaet.results import advice, summary
from tsaet.results.cleaning import clean
from tsaet.results.episodes import episode_table
from tsaet.results.marks import marked_table
from tsaet.results.result import Result
from tsaet.results.sentences import Wording
from tsaet.results.table import build_table, by_variable, event_table, row_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tsaet.diagnostics import Diagnostics

_EPISODES_IN_A_NOTEBOOK = 30


@dataclass(frozen=True, eq=False, repr=False)
class Detection:
    """What `detect` found. It cannot be changed: every table that it hands out is a copy."""

    _result: Result
    _fit: Judgement | Callable[[], Judgement]  # a cohort fits a model again only if it is asked for

    @cached_property
    def _judgement(self) -> Judgement:
        return self._fit if isinstance(self._fit, Judgement) else self._fit()

    # The finding

    @property
    def events(self) -> pd.DataFrame:
        """A row for each event and variable: its period, kind, size with an interval, p-value and reason."""
        result = self._result
        figures = [f"{name}_change" for name in result.series.described]
        return event_table(
            result.events, result.index, figures, is_reviewed=result.options.review is not None
        )

    @property
    def table(self) -> pd.DataFrame:
        """One row a time step: score, threshold, anomaly, status, and each variable's values and z."""
        return build_table(self._result.index, row_columns(self._result))

    @property
    def flags(self) -> pd.Series:
        """True where a row is flagged."""
        return pd.Series(self._result.rows.flags, self._result.index, name="anomaly", copy=True)

    @property
    def anomalies(self) -> pd.DataFrame:
        """The flagged rows of `table`."""
        return self.table[self._result.rows.flags].copy()

    @property
    def episodes(self) -> pd.DataFrame:
        """Runs of flags: start, end, length, and the peak's time, score, direction and leading variable."""
        return episode_table(self._result)

    @cached_property
    def finding(self) -> str:
        """The result in a sentence or two."""
        return summary.finding(self._result)

    @property
    def reasons(self) -> pd.Series:
        """A sentence for each flagged row, and for each extreme one."""
        rows = list(self._result.leaders)
        sentences = list(map(Wording(self._result).of_row, rows))
        return pd.Series(sentences, self._result.index[rows], object, "reason")

    @property
    def effects(self) -> pd.DataFrame:
        """What the covariates and holidays add to each variable in each row, in the data's units."""
        judgement, causes = self._judgement, self._judgement.causes
        return self._by_row(judgement.padded(causes.effects) if causes else np.zeros(judgement.frame.shape))

    @property
    def cleaned(self) -> pd.DataFrame:
        """The data with flagged and faulty cells replaced by their expected values. Shifts and gaps stay."""
        cleaned = self._cleaning[0].copy()
        cleaned.attrs["units"] = dict(self._result.series.metadata.units)
        return cleaned

    @property
    def replacements(self) -> pd.DataFrame:
        """Each cell that `cleaned` replaces: `variable`, `observed`, `replacement` and `reason`."""
        return self._cleaning[1].copy()

    @cached_property
    def _cleaning(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return clean(self._result)

    @property
    def bands(self) -> pd.DataFrame:
        """`<name>_lower` and `<name>_upper`: where one variable alone would pass, in the data's units."""
        rows = self._result.rows
        return build_table(
            self._result.index, by_variable(self.variables, lower=rows.lower, upper=rows.upper)
        )

    def compare(self) -> pd.DataFrame:
        """The flags of every rule on the same residuals, a column each."""
        # With one variable, these are the "aet" rule under other names.
        repeats = {"aet-max", "aet-paired"} - {self.rule} if len(self.variables) == 1 else set()
        flags = {
            name: self._judgement.tested(name, self._result.options.direction).flags | self._result.in_periods
            for name in RULES
            if name not in repeats
        }
        return pd.DataFrame(flags, self._result.index)

    # How it was reached

    @property
    def model(self) -> Any:
        """The fit: `name`, `fitted`, and `order`, `seasonal_order` and `aicc`, or `lag` and `criteria`."""
        return self._judgement.residuals.fit

    @property
    def method(self) -> str:
        return self._result.options.method

    @property
    def rule(self) -> str:
        return self._result.options.rule

    @property
    def threshold(self) -> float:
        """The cut-off for a row that has every variable."""
        return self._result.threshold

    @property
    def expected_false_alarms(self) -> float:
        """How many rows (at a yearly rate, episodes) are flagged on average in clean data of this size."""
        return self._result.expected_false_alarms

    @property
    def residuals(self) -> pd.DataFrame:
        """One-step prediction errors after any transform, rescaled after a gap to the usual variance."""
        return self._by_row(self._judgement.padded(self._judgement.residuals.innovations))

    def _by_row(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, self._result.index, self.variables, copy=True)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of `residuals` that the scores rest on."""
        covariance = self._judgement.residuals.scatter.covariance
        return pd.DataFrame(covariance, self.variables, self.variables, copy=True)

    @property
    def variables(self) -> list[str]:
        return self._result.series.names

    @property
    def units(self) -> dict[str, str]:
        """The unit of each variable whose file stated one."""
        return {
            name: unit for name, unit in self._result.series.metadata.units.items() if name in self.variables
        }

    @property
    def source(self) -> list[str]:
        """The names of the files that were read."""
        return list(self._result.series.metadata.source)

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of `detect` that give this result again."""
        return dict(vars(self._result.options))

    # Whether to trust it

    @property
    def notes(self) -> list[str]:
        """Everything that was guessed, filled, dropped or doubtful."""
        return list(self._result.notes)

    @property
    def warnings(self) -> list[str]:
        """The notes that are reasons to treat the flags with care."""
        return list(self._result.warnings)

    @cached_property
    def diagnostics(self) -> "Diagnostics":
        """Checks of the assumptions: independent residuals with a steady variance and distribution."""
        from tsaet.diagnostics import diagnose

        residuals = self._judgement.residuals
        # An anomaly in the direction that was not asked for is no ordinary row either.
        anomalies = self.flags | self._judgement.tested(self.rule, "both").flags
        return diagnose(
            self.residuals - residuals.scatter.center,
            covariance=self.covariance,
            anomalies=anomalies,
            lag_terms=residuals.fit.lag_terms,
            transform=residuals.transform.name,
            period=residuals.period,
            levels=self._judgement.padded(residuals.expected),
            is_adaptive=self._judgement.method.learns_distribution,
            fits_anomalies=not self._judgement.method.models_events,
            dof=advice.assumed_dof(self._judgement),
            z=self._judgement.padded(residuals.z),
        )

    # Showing it

    def summary(self) -> str:
        """The finding, the model, the threshold, and each flagged row with what was expected of it."""
        return self._in_words(None)

    def _in_words(self, most: int | None) -> str:
        return f"{self.finding}\n\n{self._details(most)}"

    def _details(self, most: int | None) -> str:
        covariance = given if isinstance(given := self._result.options.covariance, str) else "known"
        return (
            f"Model      {self._result.model}\n"
            f"Method     {self.method}: {self.rule} rule, {covariance} covariance\n"
            f"Threshold  {self.threshold:.2f} (false alarms to expect on clean data: "
            f"{rough_number(self.expected_false_alarms)}){summary.lists(self._result, most)}"
        )

    def plot(self) -> "Figure":
        """Each variable with its expected values, ordinary range, flags and gaps, above the score."""
        from tsaet.plots import plot_overview

        return plot_overview(marked_table(self._result), units=self.units)

    def plot_diagnostics(self) -> "Figure":
        """QQ plots and autocorrelations of the residuals."""
        from tsaet.plots import plot_diagnostics

        return plot_diagnostics(self.diagnostics)

    def __repr__(self) -> str:
        return f"<Detection: {self.finding}>"

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        details = f"<pre>{html.escape(self._details(_EPISODES_IN_A_NOTEBOOK))}</pre>"
        return for_a_notebook(self.finding, details, self.notes)


def for_a_notebook(finding: str, details: str, notes: list[str]) -> str:
    """`details` is HTML. The classes keep MathJax from reading dollar signs in a name as a formula."""
    items = "".join(f"<li>{html.escape(note)}</li>" for note in notes)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{html.escape(finding)}</strong></p>'
        f"{details}{items and f'<ul>{items}</ul>'}</div>"
    )
