"""The entries of a whole run, and what a job puts in place of the general parts of its report."""

import hashlib
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from tsaet.events.event import Event, in_groups
from tsaet.jobs.detect.run import Run
from tsaet.report.addresses import addresses_of, place
from tsaet.report.entries import Axis, Entry, ranked, shortened
from tsaet.report.network import with_stations
from tsaet.report.packing import packed
from tsaet.report.page import Link, Section


@dataclass(frozen=True)
class Front:
    """A job's own finding, events and sections, which stand in for the general ones."""

    title: str
    finding: Callable[[Sequence[Hashable]], str]  # of those ids
    events: Mapping[Hashable, Sequence[Event]]
    sections: Callable[["Listed"], list[Section]]
    is_ranked: bool = False  # the events are a short list, numbered in its order
    weight: Callable[[Event], float] | None = None  # by which to rank them, if they have a common measure
    recorded: Mapping[Hashable, pd.Index] = field(default_factory=dict)  # if the charts show means over these
    code: str = ""  # that repeats the job in Python, if the detection alone does not


@dataclass(frozen=True, eq=False)
class Listed:
    """A single series has the id None, an empty address and no `by`."""

    by: str
    axes: dict[Hashable, Axis]  # of the ids that have a view
    entries: dict[Hashable, list[Entry]]
    order: list[Entry]  # through all series
    left_off: dict[Hashable, int]
    is_ranked: bool  # by the job

    @classmethod
    def of_run(cls, run: Run, front: Front | None) -> "Listed":
        events, recorded = (front.events, front.recorded) if front else (run.events, {})
        addresses: dict[Hashable, str] = addresses_of(run.results.entries) if run.by else {None: ""}
        axes, found = {}, {}
        for key in (key for key in addresses if key in run.results.members or events.get(key)):
            charted = run.values_of(key).index
            axes[key] = Axis(
                addresses[key], recorded.get(key, charted), charted, run.series.metadata.is_resampled
            )
            found[key] = [
                Entry(axes[key], k, group) for k, group in enumerate(in_groups(events.get(key, ())), 1)
            ]
        found = with_stations(run, found) if run.is_network else found
        if is_ranked := bool(front and front.is_ranked):
            entries = found
            order = sorted(
                (entry for own in found.values() for entry in own), key=lambda entry: entry.leader.number
            )
        else:
            weight = front.weight if front else None
            entries = {key: shortened(ranked(own, weight)) for key, own in found.items()}
            order = ranked((entry for own in entries.values() for entry in own), weight)
        left_off = {key: len(found[key]) - len(own) for key, own in entries.items()}
        return cls(run.by or "", axes, entries, order, left_off, is_ranked)

    def of(self, key: Hashable) -> "Listed":
        """Nothing of the others."""
        own, left_off = self.entries[key], {key: self.left_off[key]}
        return replace(self, axes={key: self.axes[key]}, entries={key: own}, order=own, left_off=left_off)

    @cached_property
    def ids(self) -> dict[str, str]:
        """By address, or none for a single series."""
        return {axis.address: str(key) for key, axis in self.axes.items() if self.by}

    def link(self, key: Hashable, text: str | None = None, **within: object) -> Link | str:
        """To the view of a series, if it has one. The text is its id, unless one is given."""
        text = str(key) if text is None else text
        return Link(text, place(self.axes[key].address, **within)) if key in self.axes else text

    def links(self, keys: Iterable[Hashable]) -> pd.Series:
        return pd.Series(list(map(self.link, keys)), dtype=object)

    @property
    def data(self) -> str:
        """What `templates/decisions.js` reads. `by` names the column of ids in the file of decisions."""
        ranks = {entry: rank for rank, entry in enumerate(self.order)}
        series = [
            {
                "address": axis.address,
                "id": self.ids.get(axis.address, ""),
                "events": [entry.data | {"rank": ranks[entry]} for entry in self.entries[key]],
            }
            for key, axis in self.axes.items()
        ]
        edition = hashlib.sha256(" ".join(entry.key for entry in self.order).encode()).hexdigest()[:14]
        can_decide = all(axis.has_periods for axis in self.axes.values())
        return packed({"by": self.by, "edition": edition, "can_decide": can_decide, "series": series})
