"""A folder of finished series, from which a run resumes.

Each series is one file, `<key>.json.gz`. The key is a hash of all that decides the result, tsaet's version
included. So changed data, changed options and another release simply find no file, and the files of earlier
releases are left as they are. The checksum of gzip reveals damage.
"""

import gzip
import hashlib
import json
import os
import zlib
from collections.abc import Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tsaet import version
from tsaet.covariates.holidays import storable
from tsaet.errors import DataError
from tsaet.events.event import Event, Size
from tsaet.events.listing import dated
from tsaet.io.atomic import write_atomically
from tsaet.jobs.panel import Failure
from tsaet.messages import current_interface, option
from tsaet.methods.options import Options
from tsaet.results.result import Extreme, Result, Rows
from tsaet.timeseries import TimeSeries

FORMAT, VERSION = "tsaet-checkpoint", 3
_AS_THEY_ARE = (
    *("model", "threshold", "expected_false_alarms", "neighbours", "compared_by_ratio", "allows_for"),
    *("notes", "warnings", "concerns", "far_off"),
)


class Checkpoint:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser()
        self._keys: dict[Hashable, str] = {}
        self._taken = 0
        self._errors: list[str] = []
        remedy = f"Give {option('checkpoint')} another folder."
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise DataError(f"Cannot keep finished series in {folder}: {cause}. {remedy}") from None
        if not os.access(self.folder, os.W_OK | os.X_OK):
            raise DataError(f"Cannot keep finished series in {folder}: permission denied. {remedy}")

    def load(
        self, series: Mapping[Hashable, TimeSeries], options: Options
    ) -> dict[Hashable, Result | Failure]:
        """What is stored of these series, less any entry that is damaged."""
        self._keys, found = {name: _key(own, options) for name, own in series.items()}, {}
        for name, key in self._keys.items():
            try:
                entry = json.loads(gzip.decompress(self._path(key).read_bytes()))
                if (entry["format"], entry["version"], entry["key"]) == (FORMAT, VERSION, key):
                    found[name] = _restored(entry, series[name], options)
            except (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError):
                continue
        self._taken = len(found)
        return found

    def save(self, name: Hashable, answer: Result | Failure) -> Result | Failure:
        """Store the answer for a series that `load` was asked for, and pass it on."""
        if isinstance(answer, Result) or answer.is_final:
            entry = {"format": FORMAT, "version": VERSION, "key": self._keys[name], **_stored(answer)}
            text = json.dumps(entry, default=lambda numpy: numpy.tolist())
            try:
                write_atomically(self._path(self._keys[name]), gzip.compress(text.encode(), 1, mtime=0))
            except DataError as error:  # a full disk must not cost the results in hand
                self._errors.append(str(error))
        return answer

    @property
    def notes(self) -> list[str]:
        notes = []
        if self._taken:
            notes.append(
                f"Taken from the checkpoint: {self._taken:,} of {len(self._keys):,} series with data."
            )
        if self._errors:
            notes.append(
                f"{len(self._errors):,} series could not be kept in the checkpoint. {self._errors[0]}"
            )
        return notes

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.json.gz"


def _key(series: TimeSeries, options: Options) -> str:
    """A hash of the series, the options, the version of tsaet, and the interface that words the notes."""
    decisions = [
        (decision.kind, decision.variable, replace(decision.period, where=""))
        for decision in series.review.decisions
    ]
    metadata = replace(series.metadata, source=(), empty_ends={}, end_days={}, short_days={})
    setting = [
        [version.__version__, current_interface(), VERSION],
        vars(options) | {"holidays": storable(options.holidays, series.index)},
        vars(series)
        | {"review": [decisions, series.review.steers], "metadata": [metadata, series.metadata.is_whole_day]},
    ]
    return hashlib.sha256(json.dumps(setting, default=_plain).encode()).hexdigest()[:32]


def _plain(value: Any) -> Any:
    """A table, an array or a record in a form that JSON can hold."""
    if isinstance(value, pd.Series | pd.DataFrame):
        rows = pd.util.hash_pandas_object(value).to_numpy()
        labels = [str(value.index.dtype), *map(str, getattr(value, "columns", ()))]
        return [labels, hashlib.sha256(rows.tobytes()).hexdigest()]
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    return [type(value).__name__, getattr(value, "__dict__", None) or repr(value)]


def _stored(answer: Result | Failure) -> dict[str, Any]:
    if isinstance(answer, Failure):
        return {"failure": answer}
    places = {id(decision): place for place, decision in enumerate(answer.series.review.decisions)}

    def of_event(event: Event) -> dict[str, Any]:
        return vars(event) | {
            "group": str(event.group),
            "flagged": [event.flagged.start, event.flagged.stop],
            "parts": list(map(of_event, event.parts)),
            "decision": places.get(id(event.decision)),
            "times": (),
        }

    return {
        "rows": answer.rows._asdict(),
        "events": list(map(of_event, answer.events)),
        "extremes": list(answer.extremes.items()),
        "covariate_notes": list(answer.covariate_notes.items()),
        **{name: getattr(answer, name) for name in _AS_THEY_ARE},
        "names": answer.names,
    }


def _restored(entry: dict[str, Any], series: TimeSeries, options: Options) -> Result | Failure:
    if "failure" in entry:
        return Failure(*entry["failure"])

    def event_of(stored: dict[str, Any]) -> Event:
        event = Event(**stored)
        return replace(
            event,
            size=Size(*event.size),
            course=tuple(Size(*size) for size in event.course),
            flagged=range(*stored["flagged"]),
            parts=tuple(map(event_of, stored["parts"])),
            decision=None if stored["decision"] is None else series.review.decisions[stored["decision"]],
        )

    return Result(
        series=replace(series, values=series.values[entry["names"]], neighbours=None),
        options=options,
        rows=Rows(**{name: np.array(values) for name, values in entry["rows"].items()}),
        events=dated(list(map(event_of, entry["events"])), series.index),
        extremes={row: Extreme(*extreme) for row, extreme in entry["extremes"]},
        covariate_notes={(row, k): note for (row, k), note in entry["covariate_notes"]},
        **{name: entry[name] for name in _AS_THEY_ARE},
    )
