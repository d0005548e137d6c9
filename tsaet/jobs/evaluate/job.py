"""How well a result finds the events that are known."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import isnan, nan
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tsaet.errors import DataError, OptionError, TsaetWarning
from tsaet.io.options import DATE_ORDERS
from tsaet.jobs.detect.cohort import Cohort, run_behind
from tsaet.jobs.detect.run import Run
from tsaet.jobs.evaluate.known import Known, place_known
from tsaet.jobs.evaluate.matching import Matching, count_within
from tsaet.jobs.evaluate.onsets import Onsets
from tsaet.jobs.evaluate.rates import at_each_rate
from tsaet.jobs.illness.job import Illnesses
from tsaet.messages import check_choice, counted, number, option
from tsaet.models.seasons import DAYS_A_YEAR
from tsaet.results.detection import Detection
from tsaet.results.summary import aligned

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

RATE = "false_alarms_per_year"
FOUND, MISSED, UNWORN = "found", "missed", "missed, without data"


@dataclass(frozen=True, eq=False)
class Assessment:
    """What lies behind an `Evaluation`."""

    run: Run
    known: Sequence[Known]
    window: tuple[int, int]
    warnings: Sequence[str]

    @cached_property
    def matching(self) -> Matching:
        return Matching(
            self.run.results.members, self.run.events, [known for known in self.known if not known.left_out]
        )

    @cached_property
    def onsets(self) -> Onsets:
        return Onsets.of(self.matching)

    @cached_property
    def curve(self) -> pd.DataFrame:
        rates = at_each_rate(self.run)
        figures = [replace(self.matching, events=events).figures for events in rates.values()]
        curve = pd.DataFrame(figures or [self.matching.figures])
        curve.insert(0, RATE, list(rates) or [nan])
        return curve

    @cached_property
    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(map(self._row, self.known)).astype({"found": "boolean", "event": "Int64"})
        if not (by := self.run.by):
            return table
        return table.drop(columns=by.lower(), errors="ignore").set_axis(
            self.run.series.ids(known.key for known in self.known)
        )

    @cached_property
    def _is_within_days(self) -> bool:
        return any(result.rows_a_year > 1.1 * DAYS_A_YEAR for result in self.run.results.members.values())

    def _row(self, known: Known) -> dict[str, Any]:
        start, end = known.period.start, known.period.end
        if isinstance(end, pd.Timestamp) and end.microsecond:  # it stands for the whole of its day
            end = end.floor("min") if self._is_within_days else end.normalize()
        row = {"start": start, "end": end, "found": None, "status": f"not counted: {known.left_out}"}
        row |= {"delay": nan, "chance": nan, "event": None, "reason": ""}
        if not known.left_out:
            result, (event, delay, chance) = self.run.results.members[known.key], self.matching.matches[known]
            status = MISSED if count_within(result.is_worn, known.first, known.last) else UNWORN
            row |= {"found": event is not None, "status": status, "delay": delay, "chance": chance}
            if event:
                row |= {"status": FOUND, "event": event.number, "reason": event.reason}
        return row | {
            f"known_{name}" if name in row else name: cell for name, cell in known.period.cells.items()
        }


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """What `evaluate` found. It cannot be changed: every table that it hands out is a copy."""

    _trial: Assessment

    @property
    def table(self) -> pd.DataFrame:
        """A row for each known event: whether it was `found`, by which `event`, and with what `delay`.

        `found` is empty for one that is not counted, and `status` says why.
        """
        return self._trial.table.copy()

    @property
    def sensitivity(self) -> float:
        """The share of the known events that were found, from 0 to 1."""
        return self._trial.matching.figures.sensitivity

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval of the sensitivity."""
        figures = self._trial.matching.figures
        return figures.sensitivity_lower, figures.sensitivity_upper

    @property
    def delay(self) -> float:
        """The median of the steps from a known start to the start of the first event that overlaps it.

        The event was found in hindsight, so a monitor would have alerted later.
        """
        return self._trial.matching.figures.delay

    @property
    def others_per_year(self) -> float:
        """The episodes that overlap no known event, for each year of rows that have a value and were worn."""
        return self._trial.matching.figures.others_per_year

    @property
    def chance(self) -> float:
        """The sensitivity to expect if each known event had a random date in its own series."""
        return self._trial.matching.figures.chance

    @property
    def curve(self) -> pd.DataFrame:
        """These figures at several `false_alarms_per_year`. It takes one more run, on first use.

        Only the adaptive method takes a yearly rate. Any other has one row, without a rate.
        """
        return self._trial.curve.copy()

    @property
    def aligned(self) -> pd.DataFrame:
        """The data around the known starts, found or not, indexed by the time steps from the start.

        `change` is the median over the `count` series with a value then, in percent from each one's level in
        the four weeks before its window. `change_lower` and `change_upper` are its 95% interval, which takes
        six series. A series with several known events counts once, unless it is the only one.

        Several variables are indexed by variable and step. The changes of a temperature are empty.
        """
        onsets, tables = self._trial.onsets, {}
        for name, curve in onsets.curves.items():
            tables[name] = curve.copy()
            if not onsets.in_percent[name]:
                tables[name][["change", "change_lower", "change_upper"]] = nan
        return pd.concat(tables, names=["variable"]) if len(tables) > 1 else next(iter(tables.values()))

    def plot(self, variable: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw `aligned`, for `variable` or else the first. A temperature is drawn as differences."""
        from tsaet.plots.evaluation import aligned_sketch

        onsets = self._trial.onsets
        name = next(iter(onsets.curves)) if variable is None else variable
        check_choice("variable", name, onsets.curves)
        return aligned_sketch(onsets.curves[name], self._trial.run.noun, name, onsets.in_percent[name]).plot(
            ax
        )

    @property
    def finding(self) -> str:
        """The result in a few sentences."""
        matching, (lower, upper) = self._trial.matching, self.interval
        text = (
            f"Found {matching.figures.found:,} of {counted(len(matching.known), 'known event')}: "
            f"{self.sensitivity:.0%} (95% interval {lower:.0%} to {upper:.0%}). "
            f"Random dates would have hit {self.chance:.0%}."
        )
        if not isnan(delay := self.delay):
            steps = f"{abs(delay):,g} {self._trial.run.noun}{'' if abs(delay) == 1 else 's'}"
            when = f"{steps} {'after' if delay > 0 else 'before'}" if delay else "at"
            text += f" In the median, an event starts {when} the known start."
        text += (
            f" There {'is' if matching.others == 1 else 'are'} {counted(matching.others, 'other episode')}"
        )
        if isnan(matching.years):
            return f"{text}."
        return f"{text} in {number(matching.years)} years of data: {number(self.others_per_year)} a year."

    @property
    def notes(self) -> list[str]:
        """What else to know of the figures, and the `warnings`."""
        trial, notes = self._trial, []
        if empty := int((trial.table["status"] == UNWORN).sum()):
            notes.append(
                f"The misses include {counted(empty, 'known event')} with only gaps or unworn days in the "
                f"window. Without them, {trial.matching.figures.found:,} of "
                f"{len(trial.matching.known) - empty:,} were found."
            )
        if isnan(trial.matching.years):
            notes.append("The rows have no dates, so there are no yearly rates.")
        return [*notes, *trial.warnings]

    @property
    def warnings(self) -> list[str]:
        """The known events that are not counted, or may be counted wrongly."""
        return list(self._trial.warnings)

    def __repr__(self) -> str:
        return f"<Evaluation: {self.finding}>"

    def __str__(self) -> str:
        curve = curve_in_words(self._trial)
        return self.finding if curve.empty else f"{self.finding}\n\n{aligned(curve)}"


def evaluate(
    result: Detection | Cohort | Illnesses,
    known: Any,
    *,
    window: tuple[int, int] = (0, 0),
    date_order: str | None = None,
) -> Evaluation:
    """Compare a result's events with known ones, such as a diary of illnesses or an instrument's log.

    A known event is found if an event overlaps it. Faults are events too, but unworn days find nothing and
    are no part of the years of data. A known event outside its series is not counted, and gives a warning.

    Parameters
    ----------
    result
        What `detect`, `detect_many` or `illness` returned.
    known
        A table or a file with the column `start` (or `onset`, or `symptoms_onset`), and perhaps `end`,
        `variable` and the column of ids. An end without a time of day includes that whole day.
    window
        The steps by which the start and the end of each known event are moved. For daily data, `(-2, 10)`
        reaches from two days before the start to ten days after the end.
    date_order
        "dmy", "mdy" or "ymd", for known dates like 03/04/21.

    Examples
    --------
    >>> from tsaet import detect
    >>> values = np.random.default_rng(0).normal(100, 5, size=200)
    >>> values[120] += 50
    >>> evaluate(detect(values), pd.DataFrame({"start": [40, 118]}), window=(0, 3)).sensitivity
    0.5
    """
    if not isinstance(result, Detection | Cohort | Illnesses):
        raise OptionError(
            f"evaluate takes the result of detect, detect_many or illness, not a {type(result).__name__}."
        )
    if date_order is not None:
        check_choice("date_order", date_order, DATE_ORDERS)
    window = checked_window(window)
    run = result._screening.run if isinstance(result, Illnesses) else run_behind(result)
    if not (series := {key: result.series for key, result in run.results.members.items()}):
        raise DataError("No series was analysed, so there is nothing to evaluate. See .failures.")
    if any(own.index.dtype.kind not in "Miuf" for own in series.values()):
        raise DataError("The rows of the data have neither times nor numbers. Give them a time index.")
    placed, cautions = place_known(known, series, run.by, list(run.results.entries), window, date_order)
    if any(event.sign and event.verdict for events in run.events.values() for event in events):
        cautions.append(
            "Periods that were decided count as events, even those that a person added. For a fair "
            f"figure, leave out {option('review')}."
        )
    for caution in cautions:
        warnings.warn(caution, TsaetWarning, stacklevel=2)
    return Evaluation(Assessment(run, placed, window, cautions))


def checked_window(window: Any) -> tuple[int, int]:
    steps = list(window) if isinstance(window, tuple | list | np.ndarray) else []
    if len(steps) != 2 or not all(isinstance(step, Integral) and abs(int(step)) < 1e9 for step in steps):
        raise OptionError(
            f"{option('window')} takes two whole numbers of steps: {option('window', (-2, 10))}."
        )
    return int(steps[0]), int(steps[1])


def curve_in_words(trial: Assessment) -> pd.DataFrame:
    """For people to read. It is empty if there are no rates."""
    curve, own = trial.curve.dropna(subset=RATE), trial.run.options.false_alarms_per_year
    ends = zip(curve["sensitivity"], curve["sensitivity_lower"], curve["sensitivity_upper"], strict=True)
    columns = {
        "False alarms a year": [
            f"{rate:g} (this run)" if rate == own else f"{rate:g}" for rate in curve[RATE]
        ],
        "Found": [f"{count:,}" for count in curve["found"]],
        "Sensitivity": [f"{share:.0%} ({lower:.0%} to {upper:.0%})" for share, lower, upper in ends],
        "Chance": [f"{share:.0%}" for share in curve["chance"]],
        "Delay": list(map(number, curve["delay"])),
        "Others a year": list(map(number, curve["others_per_year"])),
    }
    return pd.DataFrame(columns)
