"""A screening of daily steps for illness, as tables and in words."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tsaet.arrays import Bools
from tsaet.events.event import Event
from tsaet.events.listing import covered
from tsaet.events.scan import FEWEST_ROWS
from tsaet.jobs.detect import summary
from tsaet.jobs.detect.cohort import Cohort
from tsaet.jobs.detect.run import Run, with_ids, with_review
from tsaet.jobs.illness.recovery import Recovery, recovery_after
from tsaet.jobs.illness.steps import count_days, only_steps, without_zero_steps
from tsaet.jobs.illness.together import Others, changed_together
from tsaet.jobs.panel import Panel
from tsaet.jobs.parallel.engine import Engine
from tsaet.messages import counted, listing, printable, rough_number, timestamp_format
from tsaet.methods.options import Options
from tsaet.models.seasons import DAYS_A_YEAR
from tsaet.results.result import Result
from tsaet.results.reviewed import settled_events, with_decisions, with_events
from tsaet.results.summary import aligned, and_more
from tsaet.screening.table import FAULTS
from tsaet.timeseries import TimeSeries

REASONS = {
    "excluded_no_record": "without a record",
    "excluded_short_wear": "worn too briefly",
    "excluded_zero_steps": "with zero steps",
    "excluded_faulty": "faulty or marked invalid",
}


def is_period(event: Event) -> bool:
    """Whether it is a change in the person, and not a fault, a new device or wrong data."""
    return bool(event.sign) and event.kind not in FAULTS and event.verdict in ("", "valid")


@dataclass(frozen=True, eq=False)
class Screening:
    run: Run
    recorded: Panel[TimeSeries]  # with its zeros
    cleared: Mapping[Hashable, int]  # the flags outside the decided periods that the decisions took away

    @classmethod
    def of(cls, given: Panel[TimeSeries], name: str, options: Options, engine: Engine) -> "Screening":
        """Of the steps in the column `name`.

        The periods are found without "valid" and "invalid", which are then laid over them.
        """
        recorded = only_steps(given, name)
        series = without_zero_steps(recorded)
        series = series if series.by else series.map(lambda _, own: own.check_alone())
        if options.review is not None:
            options = replace(options, review=with_review(series, options.review, steers=False)[1])
        run, cleared = Run.on(series, options, engine), {}

        def reviewed(key: Hashable, found: Result) -> Result:
            values, review = found.series.values, found.series.review
            result = with_events(
                found, with_decisions(found.events, settled_events(found.events, values, review))
            )
            is_decided = review.cells(values, "valid", "invalid")[:, 0]
            cleared[key] = int((found.rows.flags & ~result.rows.flags & ~is_decided).sum())
            return result

        return cls(replace(run, results=run.results.map(reviewed)), recorded, cleared)

    @property
    def table(self) -> pd.DataFrame:
        return Cohort(self.run).table if self.run.by else self.run.detection(None).table

    @cached_property
    def others(self) -> dict[int, Others]:
        """In a cohort, by the number of each period. People whose days are numbered share no calendar."""
        series = {key: result.series for key, result in self.run.results.members.items()}
        periods = {key: list(filter(is_period, self.run.events[key])) for key in series}
        is_dated = all(own.index.dtype.kind == "M" for own in series.values())
        return changed_together(series, periods) if self.run.by and is_dated and series else {}

    @cached_property
    def recoveries(self) -> dict[int, Recovery]:
        """By the number of each period."""
        found: dict[int, Recovery] = {}
        for key, result in self.run.results.members.items():
            periods = list(filter(is_period, self.run.events[key]))
            steps = np.where(_is_faulty(result), np.nan, result.observed[:, 0])
            is_ill = covered(periods, len(steps))
            found |= {period.number: recovery_after(period, steps, is_ill) for period in periods}
        return found

    @cached_property
    def listed(self) -> dict[Hashable, list[Event]]:
        """The events by id. In a cohort, each period says how many others changed with it."""

        def in_the_cohort(event: Event) -> Event:
            if not (others := self.others.get(event.number)):
                return event
            share = others.changed / others.present if others.present else np.nan
            reason = event.reason
            if others.are_many:
                who = f"{others.changed:,} of the {others.present:,} others"
                reason += f" The steps of {who} fell with it: look for a common cause."
            return replace(
                event,
                reason=reason,
                figures={**event.figures, "cohort_share": share, "cohort_size": others.present},
            )

        return {key: list(map(in_the_cohort, events)) for key, events in self.run.events.items()}

    @cached_property
    def periods(self) -> list[tuple[Hashable, Event]]:
        """With their ids, in time order."""
        return sorted(
            (pair for pair in with_ids(self.listed) if is_period(pair[1])), key=lambda pair: pair[1].times[0]
        )

    @property
    def events(self) -> pd.DataFrame:
        events = [event for _, event in with_ids(self.listed)]
        figures = [*(f"{name}_change" for name in self.run.described), "cohort_share", "cohort_size"]
        table = self.run.table_of(with_ids(self.listed), figures, is_reviewed=True)
        share, size, at = table.pop("cohort_share"), table.pop("cohort_size"), table.columns.get_loc("reason")
        if self.run.by:
            table.insert(at, "cohort_share", share.array)
            table.insert(at + 1, "cohort_size", size.astype("Int64").array)
        recoveries = [self.recoveries.get(event.number) for event in events]
        return table.assign(
            valid_days=np.array([event.count * is_period(event) for event in events], int),
            recovery_days=pd.array([recovery and recovery.days for recovery in recoveries], "Int64"),
            recovered=pd.array([recovery and recovery.has_recovered for recovery in recoveries], "boolean"),
        )

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each person, with their events and their days by what became of them."""
        results = self.run.results
        faulty = {key: int(_is_faulty(result).sum()) for key, result in results.members.items()}
        events = {key: sum(map(is_period, self.listed[key])) for key in results.members}
        rows = [
            {"events": events.get(key), **count_days(self.recorded.members.get(key), faulty.get(key, 0))}
            for key in results.entries
        ]
        if not self.run.by:
            return pd.DataFrame(rows)
        others = summary.table(self.run)
        table = pd.DataFrame(rows, others.index).astype({"events": "Int64"})
        return pd.concat([others.pop("status"), table, others], axis=1)

    @cached_property
    def analysed(self) -> pd.DataFrame:
        """Their rows of `summary`."""
        return self.summary[self.summary["events"].notna()]

    def finding(self, keys: Sequence[Hashable]) -> str:
        """Of those people."""
        events = [(key, event) for key in keys for event in self.listed.get(key, ())]
        periods = [(key, event) for key, event in events if is_period(event)]
        text = f"Found {counted(len(periods), 'period')} of unusually few steps"
        if len(keys) > 1:
            text += f", in {len(dict(periods)):,} of the {_people(len(self.analysed))} analysed"
        if rejected := sum(event.verdict in ("invalid", "break") for _, event in events):
            text += f", not counting {rejected:,} reviewed as invalid or as a break"
        people = self.analysed[self.analysed.index.isin(keys)] if self.run.by else self.analysed
        days = int(people["valid_days"].sum())
        false_alarms = (self.run.options.false_alarms_per_year or 0) * days / DAYS_A_YEAR
        text += f". Chance alone would give about {rough_number(false_alarms)} in these {days:,} valid days."
        if cleared := sum(self.cleared.get(key, 0) for key in keys):
            days_beside = counted(cleared, "flagged day")
            text += f" The decisions also clear {days_beside} beside them, in periods that they mostly cover."
        if shared := sum(self.others[event.number].are_many for _, event in periods if self.others):
            text += f" For {shared:,} of the periods, a third or more of the others changed at the same time."
        return text

    @property
    def exclusions(self) -> str:
        """The people and the days that were left out."""
        people, left_out = self.analysed, len(self.summary) - len(self.analysed)
        counts = {words: int(people[name].sum()) for name, words in REASONS.items()}
        reasons = listing(f"{count:,} {words}" for words, count in counts.items() if count)
        text = f"Of {counted(int(people['days'].sum()), 'day')}, "
        text += f"the analysis left out {reasons or 'none'}."
        if left_out:
            text += f" A further {_people(left_out)} had no steps, or could not be analysed."
        if short := int((people["valid_days"] < FEWEST_ROWS).sum()):
            who = f"{_people(short)} had" if self.run.by else "There are"
            text += f" {who} under {FEWEST_ROWS} valid days, so only single days could be judged."
        return text

    def readable(self, periods: Sequence[tuple[Hashable, Event]]) -> pd.DataFrame:
        """Some of the `periods`, as text."""
        show, has_decisions = (
            timestamp_format(self.run.values_of(None).index),
            any(event.verdict for _, event in periods),
        )
        rows = []
        for key, event in periods:
            row = {self.run.by: printable(key)} if self.run.by else {}
            row |= {
                "From": show(event.times[0]),
                "Days": f"{event.length:,}",
                "Valid days": f"{event.count:,}",
                "Steps": _percent(event.size.change),
                "Recovery": _recovery(self.recoveries[event.number]),
            }
            counts = self.run.series.members[key].described.iloc[event.rows].count()
            for name in self.run.described:
                if (change := _percent(event.figures.get(f"{name}_change", np.nan))) and event.length > 1:
                    change += f" in {counted(counts[name], 'day')}"
                row[name.replace("_", " ").capitalize()] = change
            if others := self.others.get(event.number):
                row["Others too"] = f"{others.changed:,} of {others.present:,}" if others.present else ""
            rows.append(row | {"Decision": event.verdict} if has_decisions else row)
        return pd.DataFrame(rows)

    def in_words(self, most: int | None) -> str:
        """The finding and the periods, or only the `most` that are least likely to be chance."""
        strongest = np.argsort([event.p_value for _, event in self.periods], kind="stable")[:most]
        table = self.readable([self.periods[at] for at in sorted(strongest)])
        lines = f"\n\n{aligned(table)}{and_more(len(self.periods), most)}" if self.periods else ""
        return f"{self.finding(list(self.run.results.entries))}{lines}\n\n{self.exclusions}"


def _is_faulty(result: Result) -> Bools:
    gaps = [
        event
        for event in result.events
        if event.sign and (event.verdict == "invalid" or (event.is_fault and FAULTS[event.kind].is_gap))
    ]
    return covered(gaps, len(result.index)) & result.series.has_value


def _recovery(recovery: Recovery) -> str:
    return f"{'' if recovery.has_recovered else 'not in '}{counted(recovery.days, 'day')}"


def _people(count: int) -> str:
    return f"{count:,} {'person' if count == 1 else 'people'}"


def _percent(change: float) -> str:
    return "" if pd.isna(change) else f"{change:+z.0f}%"
