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
from tsaet.jobs.panel import Panel
from tsaet.jobs.parallel.engine import Engine
from tsaet.jobs.splitting import Part, as_series, one_or_many
from tsaet.messages import listing, printable


def effect(
    data: Any,
    start: Any,
    end: Any,
    *,
    covariates: Any = None,
    holidays: Any = None,
    by: Hashable | None = None,
    jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Measure how far a period departs from what the rest of the series leads one to expect.

    This measures a change and does not prove its cause. Faults of the instrument are left out.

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
    jobs, progress
        As for `detect_many`. By default, other processes are started only if the work is long.

    Returns
    -------
    pandas.DataFrame
        Indexed by variable, or by id and variable. `observed` and `expected` are means over the period's rows
        that have a value. `change` is in percent of `expected`, and `change_lower` and `change_upper` are its
        95% interval, from placebo periods of the same length. The interval is empty, with a warning, if the
        history is too short. All three are empty where a percentage means nothing, as for a temperature.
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
    effects = Effects.of(one_or_many(data, by), period, covariates, settled_holidays(holidays), engine)
    for warning in effects.warnings:
        if warning not in effects.of_each.metadata.warnings:  # `read` gave those
            warnings.warn(warning, TsaetWarning, stacklevel=2)
    table = effects.table
    table.attrs = {
        "summary": effects.summary,
        "notes": effects.notes,
        "warnings": effects.warnings,
        "failures": effects.of_each.reasons,
    }
    return table


@dataclass(frozen=True, eq=False)
class Effects:
    period: NamedPeriod
    of_each: Panel[Effect]

    @classmethod
    def of(
        cls,
        parts: Panel[Part],
        period: NamedPeriod,
        covariates: Any,
        holidays: Holidays | None,
        engine: Engine,
    ) -> "Effects":
        series = as_series(parts, covariates)
        series = series.map(lambda _, own: own.usable(least=0) if parts.by else own.check_covariates())
        measure = partial(Effect.of, period=period, holidays=holidays)
        return cls(period, series.run(measure, engine, "Measuring").checked("measured"))

    @property
    def notes(self) -> list[str]:
        """With the warnings last."""
        notes = dict.fromkeys([*self.of_each.metadata.notes, *self._gathered("notes")])
        return [*(note for note in notes if note not in self.warnings), *self.warnings]

    @property
    def warnings(self) -> list[str]:
        return [*self.of_each.metadata.warnings, *self._gathered("warnings")]

    @property
    def table(self) -> pd.DataFrame:
        tables = {key: each.table for key, each in self.of_each.members.items()}
        return pd.concat(tables, names=[self.of_each.by]) if self.of_each.by else tables[None]

    @property
    def summary(self) -> str:
        lines: dict[str, list[str]] = {}
        for key, each in self.of_each.members.items():
            label = f"{key}: " if self.of_each.by else ""
            lines.setdefault(each.heading, []).extend(f"  {label}{one.sentence}" for one in each.estimates)
        flat = [line for heading, sentences in lines.items() for line in (heading, *sentences)]
        return "\n".join(map(printable, [*flat, CAVEAT]))

    def _gathered(self, kind: str) -> list[str]:
        """Each text once, after the ids that it is about unless it is about all."""
        ids: dict[str, list[str]] = {}
        for key, each in self.of_each.members.items():
            for text in getattr(each, kind):
                ids.setdefault(text, []).append(printable(key))
        total = len(self.of_each.entries)
        return [text if len(own) == total else f"{listing(own)}: {text}" for text, own in ids.items()]
