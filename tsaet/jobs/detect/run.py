"""A detection on each series of a panel. Every job that finds events starts from one."""

import os
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from tsaet.detection.estimation import rows_needed
from tsaet.errors import TsaetWarning
from tsaet.events.decisions import Review
from tsaet.events.event import Event
from tsaet.events.listing import listed
from tsaet.events.review_file import read_review
from tsaet.finders.network.choice import choose_neighbours
from tsaet.jobs.detect.checkpoint import Checkpoint
from tsaet.jobs.panel import Panel
from tsaet.jobs.parallel.cluster import connected
from tsaet.jobs.parallel.engine import Engine, do_alike
from tsaet.messages import Interface, current_interface, listing, option, row_noun
from tsaet.methods.judgement import judge
from tsaet.methods.options import Options
from tsaet.results.assembly import result_of
from tsaet.results.detection import Detection
from tsaet.results.result import Result
from tsaet.results.reviewed import judged_anew
from tsaet.results.table import event_table
from tsaet.timeseries import TimeSeries


def analyse(options: Options, series: TimeSeries) -> Result:
    result, review = result_of(judge(series, options)), series.review
    broken = {decision.variable for decision in review.decisions if decision.kind == "break"}
    if review.steers or not broken or broken >= set(result.names):
        return result
    # The model joins the variables, and yet a break must leave the other instruments as they were.
    others = tuple(decision for decision in review.decisions if decision.kind != "break")
    return judged_anew(
        result_of(judge(replace(series, review=replace(review, decisions=others)), options)), result, broken
    )


@dataclass(frozen=True, eq=False)
class Run:
    series: Panel[TimeSeries]  # as they were analysed
    results: Panel[Result]
    options: Options
    engine: Engine  # on this machine
    interface: Interface  # in whose words the notes are
    checkpoint_notes: Sequence[str] = ()
    only: Detection | None = None  # of a single series that still has its model

    @classmethod
    def on(
        cls,
        series: Panel[TimeSeries],
        options: Options,
        engine: Engine,
        *,
        checkpoint: str | os.PathLike[str] | None = None,
        network: bool = False,
    ) -> "Run":
        """Analyse each series, and warn of those that failed or need care."""
        shared, store = options.for_many(), None if checkpoint is None else Checkpoint(checkpoint)
        series = series.map(lambda _, own: own.usable(rows_needed(1)))
        if options.review is not None:
            series, review = with_review(series, options.review)
            options = replace(options, review=review)
        if network:
            neighbours = choose_neighbours(
                {key: own.masked("invalid") for key, own in series.members.items()}
            )
            series = series.map(lambda key, own: replace(own, neighbours=neighbours[key]))
        resuming: dict[str, Any] = (
            {"known": store.load(series.members, shared), "receive": store.save} if store else {}
        )
        with connected(engine.client) as client:
            results = series.run(
                partial(analyse, shared), replace(engine, client=client), "Analysing", **resuming
            )
        notes = store.notes if store else []
        run = cls(series, results, options, replace(engine, client=None), current_interface(), notes)
        for warning in run.own_warnings:
            warnings.warn(warning, TsaetWarning, stacklevel=3)
        return run

    @classmethod
    def of_one(cls, detection: Detection) -> "Run":
        result = detection._result
        series = Panel.of_one(result.series, result.series.metadata)
        results = series.with_entries({None: result})
        return cls(
            series, results, result.options, Engine(1, progress=False), current_interface(), only=detection
        )

    def detection(self, key: Hashable) -> Detection:
        """Of one series, with the options that give it again."""
        if self.only:
            return self.only
        series, result = replace(self.series.members[key], neighbours=None), self.results.members[key]
        options = replace(
            result.options,
            covariates=series.covariates if series.has_covariates else None,
            describe=series.described if series.described.shape[1] else None,
            review=series.review if series.review.decisions else None,
        )
        fit = partial(do_alike, partial(judge, series, options), self.interface)
        return Detection(replace(result, options=options), fit)

    @property
    def by(self) -> str | None:
        return self.series.by

    @property
    def is_network(self) -> bool:
        return any(series.neighbours is not None for series in self.series.members.values())

    @cached_property
    def noun(self) -> str:
        nouns = {row_noun(result.index) for result in self.results.members.values()}
        return nouns.pop() if len(nouns) == 1 else "row"

    def values_of(self, key: Hashable) -> pd.DataFrame:
        """An id without values of its own is on the clock of the first that has some."""
        members = self.series.members
        if not members:
            return pd.DataFrame(index=pd.DatetimeIndex([]))
        return members.get(key, next(iter(members.values()))).values

    @cached_property
    def events(self) -> dict[Hashable, list[Event]]:
        """Numbered through all the series. No decision is lost with a series that failed."""
        found, count, review = {}, 0, self.options.review
        for key, result in self.results.entries.items():
            if isinstance(result, Result):
                own = result.events
            elif review is None or not (own := listed([], self.values_of(key), review.of(key))):
                continue
            found[key] = [replace(event, number=count + event.number) for event in own]
            count += max((event.number for event in own), default=0)
        return found

    @cached_property
    def described(self) -> list[str]:
        return list(
            dict.fromkeys(name for series in self.series.members.values() for name in series.described)
        )

    def table_of(
        self, events: Iterable[tuple[Hashable, Event]], figures: Iterable[str], is_reviewed: bool
    ) -> pd.DataFrame:
        """Of events with their ids."""
        pairs = list(events)
        table = event_table(
            [event for _, event in pairs], self.values_of(None).index, figures, is_reviewed=is_reviewed
        )
        return table.set_axis(self.series.ids(key for key, _ in pairs)) if self.by else table

    @cached_property
    def notes(self) -> list[str]:
        """On the data and the run as a whole."""
        if not self.by and None in self.results.members:
            return list(
                dict.fromkeys([*self.results.members[None].notes, *self.checkpoint_notes, *self.own_warnings])
            )
        members = {key: self.series.members[key] for key in self.results.members}
        names = dict.fromkeys(name for series in members.values() for name in series.names)
        lacking = {
            name: [key for key, series in members.items() if name not in series.values] for name in names
        }
        left_out = [f"Analysed without {name}: {listing(keys)}." for name, keys in lacking.items() if keys]
        return [*self.series.metadata.notes, *self.checkpoint_notes, *left_out, *self.own_warnings]

    @property
    def warnings(self) -> list[str]:
        return [*self.series.metadata.warnings, *self.own_warnings]

    @cached_property
    def own_warnings(self) -> list[str]:
        """One for all the failures, and one for all the warnings of single series."""
        is_python, results = self.interface == "python", self.results
        found = list(self.options.review.warnings) if self.options.review and not self.only else []
        # The command line has a line of its own for the ids without data.
        if failed := [key for key, failure in results.failures.items() if is_python or not failure.is_empty]:
            where = f"; see .failures. For {failed[0]}: {results.reasons[failed[0]]}" if is_python else "."
            found.append(f"{len(failed):,} of {len(results.entries):,} series could not be analysed{where}")
        warned = {key: result.warnings for key, result in results.members.items() if result.warnings}
        for key, own in list(warned.items())[:1]:
            if len(results.entries) == 1:
                return found + [warning for warning in own if warning not in self.series.metadata.warnings]
            where = '.summary["warnings"]' if is_python else option("report")
            found.append(
                f"Treat {len(warned):,} series with care ({listing(warned, most=4)}); see {where}. "
                f"For {key}: {own[0]}"
            )
        return found


def with_review(
    series: Panel[TimeSeries], source: Any, steers: bool = True
) -> tuple[Panel[TimeSeries], Review]:
    """Each series with its own decisions, and all of them. A review that was read before stays as it is."""
    review = source
    if not isinstance(source, Review):
        frames = dict.fromkeys(series.entries) | {key: own.values for key, own in series.members.items()}
        has_local_clock = not any(own.metadata.offset_changes for own in series.members.values())
        review = replace(
            read_review(source, frames, series.by, has_local_clock=has_local_clock), steers=steers
        )
    return series.map(lambda key, own: replace(own, review=review.of(key))), review


def with_ids(events: Mapping[Hashable, Sequence[Event]]) -> list[tuple[Hashable, Event]]:
    return [(key, event) for key, own in events.items() for event in own]
