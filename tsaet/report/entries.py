"""Events as the entries that a person goes through and decides."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tsaet.events.event import Event
from tsaet.io.periods import Period
from tsaet.messages import counted, listing, row_noun
from tsaet.results.sentences import change_in_words, reference_in_words
from tsaet.screening.table import FAULTS

MOST_ENTRIES = 1000  # of one series, beside those with a decision or a comment
_FAMILIES = (
    "local",
    "single",
    "stretch",
    "lasting",
    "fault",
    "note",
)  # in the order in which they take turns
_DAY = 86_400  # seconds


@dataclass(frozen=True, eq=False)
class Axis:
    """The times of one series in a report."""

    address: str
    index: pd.Index  # of the rows of its events
    charted: pd.Index  # of its chart, which may show means over those
    is_resampled: bool = False  # each row of `index` stands for finer values

    @cached_property
    def step(self) -> float:
        """From one row to the next: in seconds, or one for numbered rows. Of months, the longest."""
        if self.index.dtype.kind != "M" or len(self.index) < 2:
            return 1
        steps = np.diff(self.index[:50].tz_localize(None).to_numpy()) / np.timedelta64(1, "s")
        return float(steps.max() if np.median(steps) >= _DAY else np.median(steps))

    @property
    def has_periods(self) -> bool:
        """Whether a start and an end tell which rows are meant, as a decision needs."""
        return bool(
            self.index.dtype.kind in "Miu" and self.index.is_monotonic_increasing and self.index.is_unique
        )

    def in_chart(self, row: int) -> int:
        if len(self.charted) == len(self.index):
            return row
        return max(int(self.charted.searchsorted(self.index[min(row, len(self.index) - 1)], "right")) - 1, 0)

    def ends(self, event: Event) -> tuple[Any, Any]:
        """They hold all the values behind its rows, so that a decision means the same at any step."""
        start, end = event.times[:2]
        if not self.is_resampled or not isinstance(start, pd.Timestamp) or event.finder == "review":
            return start, end
        period = Period.of_rows(self.index, start, end, are_means=True)
        if period.is_whole_days and self.step >= _DAY:
            return start, period.end.normalize().tz_localize(start.tz, nonexistent="shift_forward")
        return start, period.end

    def texts(self, times: Sequence[Any]) -> list[str]:
        """As a file of decisions has them, as precise as they need. An offset tells autumn hours apart."""
        if not isinstance(times[0], pd.Timestamp):
            return list(map(str, times))
        if self.step >= _DAY and all(time == time.normalize() for time in times):
            return [f"{time:%Y-%m-%d}" for time in times]
        unit = "seconds" if self.step < 60 or any(time.second for time in times) else "minutes"
        return [time.isoformat(" ", "microseconds" if time.microsecond else unit) for time in times]


@dataclass(frozen=True, eq=False)
class Entry:
    """The events of variables that departed together."""

    axis: Axis
    number: int  # within its series
    events: list[Event]  # the largest first
    remark: str = ""  # on other series

    @property
    def leader(self) -> Event:
        return self.events[0]

    @cached_property
    def parts(self) -> list[tuple[str, ...]]:
        """For each variable, its line in a file of decisions: its name, start, end, kind and scope."""
        return [
            (event.name, *self.axis.texts(self.axis.ends(event)), event.kind, event.scope)
            for event in self.events
        ]

    @cached_property
    def ends(self) -> list[str]:
        starts, ends = zip(*map(self.axis.ends, self.events), strict=True)
        return self.axis.texts([min(starts), max(ends)])

    @cached_property
    def rows(self) -> list[int]:
        """In the chart: the first, the last and the peak."""
        first, stop = min(event.start for event in self.events), max(event.stop for event in self.events)
        return [int(self.axis.in_chart(row)) for row in (first, stop - 1, self.leader.peak)]

    @property
    def when(self) -> str:
        return " to ".join(
            dict.fromkeys(re.sub(r"(:\d\d[.\d]*)[+-]\d\d:\d\d$", r"\1", end) for end in self.ends)
        )

    @cached_property
    def family(self) -> str:
        """A "note" is a decision or a comment that has no event."""
        if not self.leader.sign:
            return "note"
        if self.leader.kind in FAULTS:
            return "fault"
        if self.leader.is_lasting:
            return "lasting"
        if self.leader.scope == "local":
            return "local"
        return "stretch" if self.leader.is_period else "single"

    @property
    def strength(self) -> float:
        """Comparable within a family. Single rows go by their score, and periods by their size and length."""
        return {"fault": self.leader.length, "single": self.leader.strength}.get(
            self.family, self.leader.weight
        )

    @property
    def kind(self) -> str:
        return " ".join(
            filter(None, [self.leader.scope, "lasting" if self.leader.is_lasting else "", self.leader.kind])
        )

    @cached_property
    def size(self) -> str:
        sizes = list(map(_size, self.events[:2]))
        return "; ".join(sizes if len(self.events) <= 2 else [*sizes, f"and {len(self.events) - 2} more"])

    @property
    def coverage(self) -> str:
        """Of an entry in parts, since a decision also holds for the sound values that it covers."""
        figures = self.leader.figures
        if "values" not in figures or not self.leader.is_open:
            return ""
        if figures["merged"] == 1 and figures["flagged"] == figures["values"]:
            return ""
        values, flagged = int(figures["values"]), int(figures["flagged"])
        return f"Covers {counted(values, 'value')}, {flagged:,} of them flagged."

    @property
    def pieces(self) -> list[dict[str, Any]]:
        """The merged events, if they leave any value out. The reader may decide on these alone."""
        if not self.coverage or self.leader.figures["flagged"] == self.leader.figures["values"]:
            return []
        pieces = []
        for part in self.leader.parts:
            start, end = self.axis.texts(self.axis.ends(part))
            rows = [int(self.axis.in_chart(row)) for row in (part.start, part.stop - 1)]
            pieces.append({"start": start, "end": end, "rows": rows})
        return pieces

    @property
    def reason(self) -> str:
        return " ".join(event.reason for event in self.events) + self.remark

    @cached_property
    def key(self) -> str:
        """Under which a browser keeps its mark. It is the same in every report that has this very event."""
        content = (
            self.axis.address,
            self.parts,
            self.size,
            self.rows,
            self.leader.verdict,
            self.leader.comment,
        )
        return hashlib.sha256(repr(content).encode()).hexdigest()[:14]

    @property
    def data(self) -> dict[str, Any]:
        """What `templates/decisions.js` reads."""
        leader, (first, last, _) = self.leader, self.rows
        length = counted(last + 1 - first, row_noun(self.axis.charted))
        if leader.is_fault or leader.verdict:  # these need not fill the rows of a chart of means
            length = counted(leader.length, row_noun(self.axis.index))
        has_one_level = leader.is_period and leader.kind != "drift" and leader.scope != "local"
        has_one_level &= leader.figures.get("merged", 1) == 1 and bool(np.isfinite(leader.size.expected))
        figures = _figures(leader)
        return {
            **{
                name: getattr(self, name)
                for name in ("number", "key", "parts", "rows", "kind", "family", "size", "reason")
            },
            "start": self.ends[0],
            "end": self.ends[1],
            "step": self.axis.step,
            "length": length if leader.sign else "",
            "coverage": self.coverage,
            "pieces": self.pieces,
            "flagged": int(leader.figures["flagged"]) if self.coverage else None,
            "scope": leader.scope,
            "is_due": bool(leader.sign) and leader.scope != "regional",
            "figures": f"{leader.name}: {figures}" if figures and len(self.events) > 1 else figures,
            "usual": float(leader.size.expected) if has_one_level else None,
            "decision": leader.verdict,
            "comment": leader.comment,
        }


def ranked(entries: Iterable[Entry], weight: Callable[[Event], float] | None = None) -> list[Entry]:
    """The open ones first. Without a `weight` that all families share, the strongest of each take turns."""
    if weight:
        return sorted(entries, key=lambda entry: (not entry.leader.is_open, -weight(entry.leader)))
    counts, places = Counter[object](), {}
    for entry in sorted(entries, key=lambda entry: -entry.strength):
        standing = bool(entry.leader.verdict), not entry.leader.is_open
        counts[standing, entry.family] += 1
        places[entry] = standing, counts[standing, entry.family], _FAMILIES.index(entry.family)
    return sorted(places, key=places.__getitem__)


def shortened(entries: list[Entry]) -> list[Entry]:
    """No decision or comment is ever left off."""
    return [entry for at, entry in enumerate(entries) if at < MOST_ENTRIES or entry.leader.decision]


def among_them(entries: Sequence[Entry], families: Sequence[str] = ("lasting", "fault")) -> str:
    """For the findings that do not name them: the open lasting changes and faults."""
    counts = Counter(entry.family for entry in entries if entry.leader.is_open and entry.family in families)
    nouns = {"lasting": "lasting change", "fault": "fault"}
    found = listing(counted(counts[family], noun) for family, noun in nouns.items() if counts[family])
    return f" The open events include {found}." if found else ""


def review_in_words(entries: Sequence[Entry]) -> str:
    """How far an earlier review came. The counts add up to the length of the list."""
    leaders = [entry.leader for entry in entries]
    if not any(event.verdict for event in leaders):
        return ""
    counts = {
        "still open": sum(event.is_open for event in leaders),
        "valid": sum(event.verdict == "valid" for event in leaders),
        "invalid": sum(event.verdict == "invalid" for event in leaders),
        "marked as a break": sum(event.verdict == "break" for event in leaders),
    }
    counts["needing no decision"] = len(leaders) - sum(counts.values())
    parts = listing(f"{count:,} {words}" for words, count in counts.items() if count)
    return f" The list has {counted(len(leaders), 'event')}: {parts}."


def _size(event: Event) -> str:
    """Such as "62% below the usual steps"."""
    if event.kind in FAULTS or not abs(event.size.observed - event.size.expected) > 0:
        return event.reason.removesuffix(".")
    words = f"{change_in_words(event.size)} {reference_in_words(event, event.name)}"
    return (
        words
        if (merged := event.figures.get("merged", 1)) == 1
        else f"{merged} events, the weightiest {words}"
    )


def _figures(event: Event) -> str:
    low, high = event.size.change_lower, event.size.change_upper
    on_mean, on_peaks = (event.figures.get(name, np.nan) for name in ("effect_on_mean", "effect_on_peaks"))
    sentences = {
        f"95% interval: {low:+z,.0f}% to {high:+z,.0f}%.": low + high,
        f"p = {event.p_value:.1g}.": event.p_value,
        f"Effect on the year's mean: {on_mean:+z.1f}%; on its peaks: {on_peaks:+z.1f}%.": on_mean + on_peaks,
    }
    return " ".join(text for text, value in sentences.items() if np.isfinite(value))
