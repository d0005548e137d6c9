"""`illness`: periods of unusually few steps, in one person or a cohort."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tsaet.jobs.illness.methods import methods_paragraph
from tsaet.jobs.illness.screening import Screening
from tsaet.jobs.illness.steps import FALSE_ALARMS_PER_YEAR, names_in, steps_column
from tsaet.jobs.parallel.engine import Engine
from tsaet.jobs.splitting import as_series, one_or_many
from tsaet.methods.options import Options


@dataclass(frozen=True, eq=False, repr=False)
class Illnesses:
    """What `illness` found. It cannot be changed: every table that it hands out is a copy."""

    _screening: Screening

    @property
    def events(self) -> pd.DataFrame:
        """The periods of few steps and the faults, with the columns of `Detection.events` and some more.

        `valid_days` counts the days with steps in an event. `recovery_days` runs from its start until the
        steps are back at 90% of their level before it. If the data end first, it runs to their end, and
        `recovered` is false. Both are empty for a fault, and for what was reviewed as invalid or as a break.

        A cohort's table is indexed by id. `cohort_share`, from 0 to 1, is the share of the `cohort_size`
        others with data then whose steps fell too. Both are empty if the days have numbers and no dates.
        """
        return self._screening.events

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each person: their number of periods, their valid days, and the days left out."""
        return self._screening.summary.copy()

    @property
    def table(self) -> pd.DataFrame:
        """A row for each day, as in `Detection.table` or `Cohort.table`."""
        return self._screening.table

    @property
    def methods(self) -> str:
        """A paragraph for a paper, which says what was done."""
        return methods_paragraph(self._screening)

    @property
    def finding(self) -> str:
        """The result in a few sentences."""
        return self._screening.finding(list(self._screening.run.results.entries))

    @property
    def notes(self) -> list[str]:
        """What was done with the data, and the `warnings`."""
        return list(self._screening.run.notes)

    @property
    def warnings(self) -> list[str]:
        """The reasons for caution."""
        return list(self._screening.run.warnings)

    @property
    def failures(self) -> dict[Hashable, str]:
        """Why each id that could not be analysed failed."""
        return self._screening.run.results.reasons

    def __repr__(self) -> str:
        return f"<Illnesses: {self.finding}>"

    def __str__(self) -> str:
        return self._screening.in_words(None)


def illness(
    data: Any,
    *,
    by: Hashable | None = None,
    false_alarms_per_year: float = FALSE_ALARMS_PER_YEAR,
    min_change: float | None = None,
    covariates: Any = None,
    holidays: Any = None,
    review: Any = None,
    describe: Any = None,
    jobs: int = -1,
    progress: bool = True,
) -> Illnesses:
    """Find periods of unusually few daily steps, and how long each person took to recover.

    This runs the adaptive method on low steps. Days of zero steps count as unworn. A period is no diagnosis.
    The other arguments are those of `detect_many`.

    Parameters
    ----------
    data
        One series as `detect` takes it, or many as `detect_many` does. A dict holds a series for each id.
        The steps are the column that is named so, or else the only one.
    false_alarms_per_year
        The false periods to accept, for each person and year.
    review
        A file or a table of decisions, such as `events` with some filled in. "valid" and "invalid" raise no
        flag elsewhere. After a "break", that person is judged anew.
    describe
        The columns, or a table, whose change in each period is given. By default all the other columns.

    Examples
    --------
    >>> import numpy as np
    >>> steps = pd.Series(np.random.default_rng(0).normal(8000, 500, 120), name="steps")
    >>> steps.iloc[60:70] -= 5000
    >>> illness(steps).events.query("change < -50")[["start", "recovery_days", "recovered"]].values.tolist()
    [[60, 10, True]]
    """
    given = {"false_alarms_per_year": false_alarms_per_year, "min_change": min_change, "review": review}
    given |= {"covariates": covariates, "holidays": holidays}
    options = Options.of({"method": "adaptive", "direction": "low", **given})
    series = as_series(one_or_many(data, by), covariates, describe).checked("read")
    name = steps_column(names_in(series), is_chosen=True)
    return Illnesses(Screening.of(series, name, options, Engine(jobs, progress=progress)))
