"""The result of a detection."""

import html
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tsaet.detection.rules import RULES
from tsaet.messages import rough_number
from tsaet.results import advice, summary
from tsaet.results.decided import events_table
from tsaet.results.episodes import episode_columns
from tsaet.results.judgement import Judgement
from tsaet.results.table import build_table, with_times
from tsaet.results.views import Views

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tsaet.diagnostics import Diagnostics

_EPISODES_IN_A_NOTEBOOK = 30


@dataclass(frozen=True, eq=False, repr=False)
class Detection:
    """What `detect` found. It cannot be changed: every table that it hands out is a copy."""

    _judgement: Judgement

    @cached_property
    def _views(self) -> Views:
        return Views(self._judgement)

    # The finding

    @property
    def events(self) -> pd.DataFrame:
        """A row for each event and variable: its period, kind, size with an interval, p-value and reason."""
        return events_table(self._views.events, self._judgement.frame.index, self._judgement.options.review)

    @property
    def table(self) -> pd.DataFrame:
        """One row a time step: score, threshold, anomaly, status, and each variable's values and z."""
        return self._views.table.copy()

    @property
    def flags(self) -> pd.Series:
        """True where a row is flagged."""
        return self._views.table["anomaly"].copy()

    @property
    def anomalies(self) -> pd.DataFrame:
        """The flagged rows of `table`."""
        return self._views.table[self._views.table["anomaly"]].copy()

    @property
    def episodes(self) -> pd.DataFrame:
        """Runs of flags: start, end, length, and the peak's time, score, direction and leading variable."""
        return with_times(episode_columns(self._views.episodes, self._judgement), self._judgement.frame.index)

    @property
    def finding(self) -> str:
        """The result in a sentence or two."""
        return summary.finding(self._views.words, self._views.episodes, self._views.lasting)

    @property
    def reasons(self) -> pd.Series:
        """A sentence for each flagged row, and for each extreme one."""
        reasons = self._views.reasons
        return pd.Series(list(reasons.values()), self._judgement.frame.index[list(reasons)], object, "reason")

    @property
    def effects(self) -> pd.DataFrame:
        """What the covariates and holidays add to each variable in each row, in the data's units."""
        judgement, causes = self._judgement, self._judgement.causes
        effects = judgement.padded(causes.effects) if causes else np.zeros(judgement.frame.shape)
        return pd.DataFrame(effects, judgement.frame.index, self.variables)

    @property
    def cleaned(self) -> pd.DataFrame:
        """The data with flagged and faulty cells replaced by their expected values. Shifts and gaps stay."""
        return self._views.cleaning[0].copy()

    @property
    def replacements(self) -> pd.DataFrame:
        """Each cell that `cleaned` replaces: `variable`, `observed`, `replacement` and `reason`."""
        return self._views.cleaning[1].copy()

    @property
    def bands(self) -> pd.DataFrame:
        """`<name>_lower` and `<name>_upper`: where one variable alone would pass, in the data's units."""
        return build_table(self._judgement.frame.index, {}, self.variables, **self._judgement.band)

    def compare(self) -> pd.DataFrame:
        """The flags of every rule on the same residuals, a column each."""
        # With one variable, these are the "aet" rule under other names.
        repeats = {"aet-max", "aet-paired"} - {self.rule} if len(self.variables) == 1 else set()
        judgement = self._judgement
        periods, direction = judgement.cells_of(judgement.periods).any(axis=1), judgement.options.direction
        flags = {
            name: judgement.tested(name, direction).flags | periods for name in RULES if name not in repeats
        }
        return pd.DataFrame(flags, index=judgement.frame.index)

    # How it was reached

    @property
    def model(self) -> Any:
        """The fit: `name`, `fitted`, and `order`, `seasonal_order` and `aicc`, or `lag` and `criteria`."""
        return self._judgement.residuals.fit

    @property
    def method(self) -> str:
        return self._judgement.options.method

    @property
    def rule(self) -> str:
        return self._judgement.options.rule

    @property
    def threshold(self) -> float:
        """The cut-off for a row that has every variable."""
        return self._judgement.threshold

    @property
    def expected_false_alarms(self) -> float:
        """How many rows (at a yearly rate, episodes) are flagged on average in clean data of this size."""
        return self._judgement.expected_false_alarms

    @property
    def residuals(self) -> pd.DataFrame:
        """One-step prediction errors after any transform, rescaled after a gap to the usual variance."""
        return pd.DataFrame(
            self._judgement.padded(self._judgement.residuals.innovations),
            self._judgement.frame.index,
            self.variables,
        )

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of `residuals` that the scores rest on."""
        return pd.DataFrame(
            self._judgement.residuals.scatter.covariance.copy(), self.variables, self.variables
        )

    @property
    def variables(self) -> list[str]:
        return self._judgement.frame.columns.tolist()

    @property
    def units(self) -> dict[str, str]:
        """The unit of each variable whose file stated one."""
        return {
            name: unit
            for name, unit in self._judgement.frame.attrs["units"].items()
            if name in self._judgement.frame
        }

    @property
    def source(self) -> list[str]:
        """The names of the files that were read."""
        return list(self._judgement.frame.attrs["source"])

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of `detect` that give this result again."""
        return {
            each.name: getattr(self._judgement.options, each.name) for each in fields(self._judgement.options)
        }

    # Whether to trust it

    @property
    def notes(self) -> list[str]:
        """Everything that was guessed, filled, dropped or doubtful."""
        judgement = self._judgement
        on_the_rule = RULES[self.rule].notes(judgement.setting(self.rule))
        return [
            *judgement.frame.attrs["notes"],
            *judgement.residuals.notes,
            *(judgement.network.notes if judgement.network else []),
            *advice.remarks(judgement),
            *on_the_rule,
            *advice.cautions(judgement).values(),
        ]

    @property
    def warnings(self) -> list[str]:
        """The notes that are reasons to treat the flags with care."""
        return [*self._judgement.frame.attrs["warnings"], *advice.cautions(self._judgement).values()]

    @cached_property
    def diagnostics(self) -> "Diagnostics":
        """Checks of the assumptions: independent residuals of steady spread that follow the method's law."""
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
            is_adaptive=self._judgement.method.learns_law,
            fits_anomalies=not self._judgement.method.models_events,
            dof=advice.assumed_dof(self._judgement),
            z=self._judgement.padded(residuals.z),
        )

    # Showing it

    def summary(self) -> str:
        """The finding, the model, the threshold, and each flagged row with what was expected of it."""
        return in_words(self, most=None)

    def plot(self) -> "Figure":
        """Each variable with its expected values, ordinary range, flags and gaps, above the score."""
        from tsaet.plots import plot_overview

        return plot_overview(self._views.marked, units=self.units, bands=self.bands)

    def plot_diagnostics(self) -> "Figure":
        """QQ plots and autocorrelations of the residuals."""
        from tsaet.plots import plot_diagnostics

        return plot_diagnostics(self.diagnostics)

    def __repr__(self) -> str:
        return f"<Detection: {self.finding}>"

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        finding, _, rest = in_words(self, _EPISODES_IN_A_NOTEBOOK).partition("\n\n")
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        # The classes keep MathJax from reading dollar signs in a name as a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{html.escape(finding)}</strong></p>'
            f"<pre>{html.escape(rest)}</pre>{notes and f'<ul>{notes}</ul>'}</div>"
        )


def in_words(result: Detection, most: int | None) -> str:
    """The summary. If it has more than `most` rows, that many of the strongest episodes stand for them."""
    judgement = result._judgement
    covariance = given if isinstance(given := judgement.options.covariance, str) else "known"
    text = (
        f"{result.finding}\n\n"
        f"Model      {result.model.name}\n"
        f"Method     {result.method}: {result.rule} rule, {covariance} covariance\n"
        f"Threshold  {result.threshold:.2f} (false alarms to expect on clean data: "
        f"{rough_number(result.expected_false_alarms)})"
    )
    text += summary.lasting_changes(result._views.words, result._views.lasting, most)
    if most is None or len(judgement.graded) <= most:
        return text + summary.listed_rows(result._views.words)
    return text + summary.strongest_episodes(result._views.words, result._views.episodes, most)


def views_of(result: Detection) -> Views:
    """For the package's own use, as `judgement_of` is."""
    return result._views


def judgement_of(result: Detection) -> Judgement:
    """What a result rests on. This is for the package's own use, and may change."""
    return result._judgement
