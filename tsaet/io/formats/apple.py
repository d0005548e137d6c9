"""Apple Health's export.xml, streamed.

The records are found by pattern and not by an XML parser. That expands no entities, and it reads the
exports of those iOS versions that wrote a malformed DTD or repeated an attribute.
"""

import codecs
import html
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.cells.dates import calendar_dates
from tsaet.io.cells.spellings import Kind, split_fields
from tsaet.io.containers.sources import Source
from tsaet.io.formats.devices import SAMPLE, without_double_counts
from tsaet.io.formats.encoding import encoding_of
from tsaet.io.notes import quoted
from tsaet.io.options import ReadOptions
from tsaet.io.table import NoSeriesError, Table, as_objects
from tsaet.io.time_step import step_length
from tsaet.io.vendors.wearables import APPLE_TOTALS
from tsaet.io.vocabulary import STEPS, is_resting_pulse, name_key, variable_named
from tsaet.messages import listing, option

_PREFIX = b"HKQuantityTypeIdentifier"
_TYPE = re.compile(_PREFIX + rb"(\w+)")
_ATTRIBUTES = {
    name: re.compile(rb"\s%s\s*=\s*(?:\"([^\"]*)\"|'([^']*)')" % name.encode())
    for name in ("sourceName", "device", "unit", "startDate", "endDate", "value")
}
_LONGEST_TAG = 2**20
_DAY = 86400


def is_apple_health(head: str) -> bool:
    return "HealthData" in head


def read_apple_health(source: Source, blank: Table, options: ReadOptions) -> list[Table]:
    """A table for the steps, or for each quantity that `columns` names, such as `RestingHeartRate`."""
    asked = [name.strip() for names in options.columns or [STEPS] for name in names.split(",")]
    wanted = {_key(name): name for name in asked}
    samples: dict[str, dict[tuple[int, str], list[np.ndarray]]] = {}
    units: dict[str, str] = {}
    seen = set()
    for text in _whole_tags(source):
        for kind in {found.decode() for found in _TYPE.findall(text)}:
            seen.add(kind)
            if _key(kind) in wanted and (tags := _records(text, kind)):
                units.setdefault(kind, _attribute(tags[:1], "unit")[0].decode("utf-8", "replace"))
                for device, part in _by_device(source, tags).items():
                    samples.setdefault(kind, {}).setdefault(device, []).append(part)
    if not samples:
        others = (
            f" Choose from {listing(sorted(seen), 'or', most=12)} with {option('columns')}." if seen else ""
        )
        raise NoSeriesError(f"{source.name} has no records of {listing(asked, 'or')}.{others}")
    return [
        _table(wanted[_key(kind)], kind, samples.pop(kind), units[kind], blank, options)
        for kind in list(samples)
    ]


def _key(name: str) -> str:
    if is_resting_pulse(name):
        return name_key("RestingHeartRate")
    return name_key("StepCount" if variable_named(name) == STEPS else name)


def _whole_tags(source: Source) -> Iterator[bytes]:
    """The file in pieces that end between tags."""
    rest, is_closed = b"", False
    chunks = source.chunks()
    if (encoding := encoding_of(source.head())).startswith(("utf-16", "utf-32")):
        chunks = (piece.encode() for piece in codecs.iterdecode(chunks, encoding, "replace"))
    for chunk in chunks:
        text = rest + chunk
        if b"<!ENTITY" in text:
            raise DataError(f"{source.name} declares XML entities, which are not expanded. Export it again.")
        is_closed = is_closed or b"</HealthData>" in text or b"<HealthData/>" in text
        cut = max(text.rfind(b"<"), 0)
        rest = text[cut:][:_LONGEST_TAG]
        yield re.sub(rb"(?s)<!--.{0,5000}?-->", b"", text[:cut]) if b"<!--" in text else text[:cut]
    if not is_closed:
        raise DataError(
            f"{source.name} ends before its last tag, so it is cut short. Export or copy it again."
        )


def _records(text: bytes, kind: str) -> list[bytes]:
    marker = re.compile(_PREFIX + kind.encode() + rb"[\"']")
    tags = []
    for found in marker.finditer(text):
        start = text.rfind(b"<", max(0, found.start() - 5000), found.start())
        if text.startswith(b"<Record", start):
            end = text.find(b"<", found.end(), found.end() + 5000)
            tags.append(text[start : end if end > 0 else found.end() + 5000])
    return tags


def _attribute(tags: list[bytes], name: str) -> list[bytes]:
    search = _ATTRIBUTES[name].search
    return [found[found.lastindex or 1] if (found := search(tag)) else b"" for tag in tags]


def _seconds(source: Source, texts: list[bytes]) -> tuple[np.ndarray, np.ndarray]:
    """Seconds since 1970 in UTC, and the offsets of the local clock."""
    fields = split_fields(as_objects(text.decode("latin-1") for text in texts))
    dates = calendar_dates(np.where(fields.kind == Kind.DATE, fields.year, 0), fields.month, fields.day)
    if np.isnat(dates).any():
        shown = quoted(texts[np.isnat(dates).argmax()].decode("latin-1"))
        raise DataError(f"{source.name} has a record whose date is {shown}. Export it again.")
    offsets = np.nan_to_num(fields.offset).astype(np.int64)
    return dates.astype("M8[s]").astype(np.int64) + fields.clock // 10**6 - offsets, offsets


def _by_device(source: Source, tags: list[bytes]) -> dict[tuple[int, str], np.ndarray]:
    """The samples of each source, under its rank and name. Apple too prefers a watch, then a phone."""
    samples = np.empty(len(tags), SAMPLE)
    starts = _attribute(tags, "startDate")
    samples["start"], offsets = _seconds(source, starts)
    ends, _ = _seconds(
        source, [end or start for start, end in zip(starts, _attribute(tags, "endDate"), strict=True)]
    )
    samples["length"], samples["offset"] = np.clip(ends - samples["start"], 1, 366 * _DAY), offsets // 60
    for position, text in enumerate(_attribute(tags, "value")):
        try:
            samples["value"][position] = float(text.replace(b",", b"."))
        except ValueError:
            shown = quoted(text.decode("latin-1"))
            raise DataError(f"{source.name} has a record whose value is {shown}. Export it again.") from None
    codes, names = pd.factorize(as_objects(_attribute(tags, "sourceName")))
    devices = {}
    for code, name in enumerate(names):
        said = (name + _attribute([tags[np.argmax(codes == code)]], "device")[0]).lower()
        rank = 0 if b"watch" in said else 1 if b"phone" in said else 2
        chosen = (codes == code) & np.isfinite(samples["value"])
        devices[rank, html.unescape(name.decode("utf-8", "replace"))] = samples[chosen]
    return devices


def _table(
    name: str,
    kind: str,
    devices: dict[tuple[int, str], list[np.ndarray]],
    unit: str,
    blank: Table,
    options: ReadOptions,
) -> Table:
    is_total = bool(APPLE_TOTALS.fullmatch(kind))
    is_sound = unit == "dBASPL"
    # Samples are gathered at once into the longest periods that `read` can still regroup.
    every = step_length(options.every).total_seconds() if options.every else _DAY
    is_daily = every >= _DAY and options.timezone is None
    size = _DAY if is_daily else 900 if every % 900 == 0 else 60
    ranked = [devices.pop(device) for device in sorted(devices)]
    notes = blank.notes
    parts = []
    for samples in (
        without_double_counts(ranked, notes, kind) if is_total else (p for device in ranked for p in device)
    ):
        local = (samples["start"] + 60 * samples["offset"].astype(np.int64)) // size * size
        # Levels of sound are averaged by their energy over time, as Apple does.
        weight = samples["length"].astype(float) if is_sound else 1
        amount = weight * 10 ** (samples["value"] / 10) if is_sound else samples["value"]
        frame = pd.DataFrame({"local": local, "offset": 0 if is_daily else samples["offset"], "sum": amount})
        parts.append(frame.assign(count=weight).groupby(["local", "offset"]).sum())
    if not parts:
        raise NoSeriesError(f"{blank.name} has no values of {kind}.")
    periods = pd.concat(parts).groupby(["local", "offset"]).sum().reset_index()
    time = periods["local"].to_numpy().astype("M8[s]")
    if not is_daily:
        offsets = {
            m: f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in set(periods["offset"])
        }
        time = as_objects(
            f"{timestamp}{offsets[m]}" for timestamp, m in zip(time, periods["offset"], strict=True)
        )
    values = periods["sum"].to_numpy() if is_total else (periods["sum"] / periods["count"]).to_numpy()
    values = 10 * np.log10(values) if is_sound else values
    if is_daily:
        notes.add(
            f"{'Summed' if is_total else 'Averaged'} Apple Health's records of {kind} by the day they began."
        )
    return replace(
        blank,
        columns={"time": time, name: values},
        rows=np.arange(1, len(time) + 1),
        row_word="period",
        unit=None if kind == "StepCount" else unit,
        totals=frozenset([name] if is_total else []),
    )
