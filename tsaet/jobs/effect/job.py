"""`effect`: the change in a named period, for one series or for many."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from tsaet.covariates.holidays import Holidays, settled_holidays
from tsaet.errors import TsaetWarning
from tsaet.jobs.effect.estimate import CAVEAT, Effect
from tsaet.jobs.effect.period import NamedPeriod
from tsaet.jobs.effect.pooling import pooled_series, without_faults
from tsaet.jobs.illness.steps import without_zero_steps
from tsaet.jobs.panel import Panel
from tsaet.jobs.parallel.engine import Engine
from tsaet.jobs.splitting import Part, as_series, one_or_many
from tsaet.messages import current_interface, listing, option, printable

_MOST_WARNINGS = 3


def effect(
    data: Any,
    start: Any,
    end: Any,
    *,
    covariates: Any = None,
    holidays: Any = None,
    by: Hashable | None = None,
    pooled: bool = False,
    jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Measure how far a period departs from what the rest of the series leads one to expect.

    This measures a change and does not prove its cause. Faults of the instrument are left out, and so are
    days of zero steps.

    Parameters
    ----------
    data
        Anything that `detect` or `detect_many` takes. A dict holds a series for each id.
    start, end
        Both are included. They are dates or times on the clock of the data, or numbers if the rows have no
        dates. An end without a time of day includes that whole day.
    covariates, holidays
        What to allow for, as in `detect`. A covariate must not itself be changed by what is measured.
    by
        The column of a long table that holds the ids.
    pooled
        Measure the mean of all the series, in a row for each variable. Its interval comes from placebo
        periods of that mean, so it allows for what the series share, such as their weather.
    jobs, progress
        As for `detect_many`. By default, other processes are started only if the work is long.

    Returns
    -------
    pandas.DataFrame
        Indexed by variable, or by id and variable. `observed` and `expected` are means over the period's rows
        that have a value. `change` is in percent of `expected`, and `change_lower` and `change_upper` are its
        95% interval, from placebo periods of the same length. The interval is empty, with a warning, if the
        history is too short or the period has one value. All three are empty where a percentage means
        nothing, as for a temperature.
        `attrs["summary"]` has the result in words, with the difference in that case. `attrs["failures"]`
        names any ids that could not be measured.

    Examples
    --------
    >>> import numpy as np
    >>> values = np.random.default_rng(0).normal(100, 2, size=400)
    >>> values[200:240] *= 0.6
    >>> effect(values, 200, 239)["change"].round(-1).tolist()
    [-40.0]
    """
    period, engine = NamedPeriod.of(start, end), Engine(jobs, progress=progress)
    effects = Effects.of(
        one_or_many(data, by), period, covariates, settled_holidays(holidays), engine, pooled
    )
    for warning in effects.warnings:
        if warning not in effects.series.metadata.warnings:  # `read` gave those
            warnings.warn(warning, TsaetWarning, stacklevel=2)
    table = effects.table
    table.attrs = {
        "summary": effects.summary,
        "notes": effects.notes,
        "warnings": effects.warnings,
        "failures": effects.series.reasons,
    }
    return table


@dataclass(frozen=True, eq=False)
class Effects:
    period: NamedPeriod
    series: Panel[object]  # which ids were measured, and which failed
    of_each: Panel[Effect]  # a panel of one, if they were pooled

    @classmethod
    def of(
        cls,
        parts: Panel[Part],
        period: NamedPeriod,
        covariates: Any,
        holidays: Holidays | None,
        engine: Engine,
        pooled: bool = False,
    ) -> "Effects":
        series = without_zero_steps(as_series(parts, covariates))
        series = series.map(lambda _, own: own.usable(least=0) if parts.by else own.check_covariates())
        measure = partial(Effect.of, period=period, holidays=holidays)
        if not (pooled and parts.by):
            effects = series.run(measure, engine, "Measuring").checked("measured")
            return cls(period, effects, effects)
        sound = series.run(partial(without_faults, period), engine, "Screening").checked("measured")
        return cls(period, sound, Panel.of_one(measure(pooled_series(sound, period)), series.metadata))

    @property
    def notes(self) -> list[str]:
        """With the warnings last. Those about single ids are here too, after their ids."""
        own = [self._labelled(*pair) for kind in ("notes", "warnings") for pair in self._ids(kind).items()]
        notes = dict.fromkeys([*self.series.metadata.notes, *own])
        return [*(note for note in notes if note not in self.warnings), *self.warnings]

    @property
    def general_notes(self) -> list[str]:
        """Few enough for a terminal: without those that are about only some of the ids."""
        total = len(self.of_each.members)
        shared = [text for text, ids in self._ids("notes").items() if len(ids) == total]
        return list(dict.fromkeys([*self.series.metadata.notes, *shared, *self.warnings]))

    @property
    def warnings(self) -> list[str]:
        """Many are summed up in one."""
        own = [self._labelled(*pair) for pair in self._ids("warnings").items()]
        if self.of_each.by and len(own) > _MOST_WARNINGS:
            warned = [printable(key) for key, effect in self.of_each.members.items() if effect.warnings]
            where = 'attrs["notes"]' if current_interface() == "python" else option("report")
            own = [
                f"Treat {len(warned):,} series with care ({listing(warned, most=4)}); see {where}. {own[0]}"
            ]
        return [*self.series.metadata.warnings, *own]

    def heading(self, effect: Effect) -> str:
        if self.of_each.by == self.series.by:
            return effect.heading
        return f"The mean of {len(self.series.members):,} series. {effect.heading}"

    @property
    def table(self) -> pd.DataFrame:
        tables = {key: effect.table for key, effect in self.of_each.members.items()}
        return pd.concat(tables, names=[self.of_each.by]) if self.of_each.by else tables[None]

    @property
    def summary(self) -> str:
        lines: dict[str, list[str]] = {}
        for key, effect in self.of_each.members.items():
            label = f"{key}: " if self.of_each.by else ""
            lines.setdefault(self.heading(effect), []).extend(
                f"  {label}{one.sentence}" for one in effect.estimates
            )
        flat = [line for heading, sentences in lines.items() for line in (heading, *sentences)]
        return "\n".join(map(printable, [*flat, CAVEAT]))

    def _ids(self, kind: str) -> dict[str, list[str]]:
        """Each of the "notes" or "warnings", with the ids that it is about."""
        ids: dict[str, list[str]] = {}
        for key, effect in self.of_each.members.items():
            for text in getattr(effect, kind):
                ids.setdefault(text, []).append(printable(key))
        return ids

    def _labelled(self, text: str, ids: list[str]) -> str:
        return text if len(ids) == len(self.of_each.entries) else f"{listing(ids)}: {text}"
