"""The monitor as users see it."""

import hashlib
import warnings
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tsaet.arrays import Floats, Ints
from tsaet.errors import DataError, OptionError, TsaetWarning
from tsaet.io import write_atomically
from tsaet.messages import counted, listing, option
from tsaet.monitor.advance import advance, with_known_faults
from tsaet.monitor.alert_rate import advice
from tsaet.monitor.arrivals import check_gaps, frames_of, pass_over
from tsaet.monitor.document import from_json, to_json
from tsaet.monitor.files import FilePath, locked, read_bytes, real_path
from tsaet.monitor.intake import joined_columns, last_plausible_row, numbered_rows, on_a_leap
from tsaet.monitor.short_history import cautious
from tsaet.monitor.state import State, state_after
from tsaet.results.detection import Detection


class Monitor:
    """Judges new rows against their one-step forecasts. Make one with `from_detection` or `load`.

    Attributes
    ----------
    notes
        What the last update passed over, left unjudged, found faulty or accepted.
    metadata
        Anything of your own that JSON can hold. It is saved with the state.

    Examples
    --------
    >>> from tsaet import detect
    >>> monitor = Monitor.from_detection(detect(np.random.default_rng(0).normal(100, 5, size=200)))
    >>> monitor.update([103, 150, 98])["anomaly"].tolist()
    [False, True, False]
    """

    def __init__(self, state: State) -> None:
        if not isinstance(state, State):
            raise TypeError("Make a monitor with Monitor.from_detection(result) or Monitor.load(path).")
        self._state = state
        self._digests: dict[Path, bytes] = {}  # of the files as this monitor last read or wrote them
        self.notes: list[str] = []
        self.metadata: dict[str, Any] = {}

    @classmethod
    def from_detection(cls, result: Detection, *, adapt: bool = False, accept_after: int = 7) -> "Monitor":
        """Go on from the last row of `result`, with its model, rule and covariance.

        Under 150 scored rows, it warns, and uses a simpler model and a wider covariance.

        Parameters
        ----------
        adapt
            Update the covariance robustly with each complete row, so that it follows a changing variance.
        accept_after
            The number of rows that a change must last to be accepted as a new level.
        """
        if not isinstance(result, Detection):
            raise DataError(
                f"A monitor starts from the result of tsaet.detect, not from {type(result).__name__}."
            )
        _check_count("accept_after", accept_after, least=2)
        judgement, widening, cautions = cautious(result._judgement)
        monitor = cls(with_known_faults(state_after(judgement, widening, bool(adapt), int(accept_after))))
        monitor.notes = cautions
        for warning in cautions:
            warnings.warn(warning, TsaetWarning, stacklevel=2)
        return monitor

    def update(
        self,
        rows: Any,
        *,
        hold_back: int = 0,
        accept_changes: bool = False,
        allow_gap: bool = False,
        covariates: Any = None,
    ) -> pd.DataFrame:
        """Judge the new rows, and return them as rows of the result table. Skipped ones are "missing".

        Parameters
        ----------
        rows
            A DataFrame or Series, which may repeat rows already seen. If the series is numbered, also
            an array of the next rows.
        hold_back
            Leave this many of the last steps for a later update, as for a day that is not over yet.
        accept_changes
            Go on although a value already seen has changed. It is not judged again.
        allow_gap
            Go on after a gap so long that it looks like a mistyped date.
        covariates
            Those of the detection for the new rows, unless they are among the columns of `rows`.

        Raises
        ------
        DataError
            If the rows do not continue the series. The monitor is then unchanged.
        """
        _check_count("hold_back", hold_back, least=0)
        state, clock = self._state, self._state.setup.clock
        frame, given = frames_of(rows, covariates, state)
        numbers, arrived = numbered_rows(frame, self.variables, clock)
        count, notes, cautions = self._to_judge(numbers, arrived, hold_back, allow_gap)
        old, stop = int(numbers[:count].searchsorted(state.memory.stop)), state.memory.stop
        if old:
            memory, remarks = pass_over(state, numbers[:count], arrived[:count], accept_changes)
            state, notes = replace(state, memory=memory), remarks + notes
        places = numbers[old:count] - stop
        values = np.full((places.max(initial=-1) + 1, len(self.variables)), np.nan)
        values[places] = arrived[old:count]
        joined, on_covariates = None, list[str]()
        if given is not None and len(values) and (encoding := state.setup.encoding):
            # One more row shows the step, over which finer covariates are averaged.
            labels = clock.labels(stop + np.arange(len(values) + 1))
            is_on_rows = given.index.equals(frame.index)
            joined, on_covariates = joined_columns(
                given, is_on_rows, encoding.covariates, encoding.columns, labels
            )
            joined = joined.iloc[:-1]

        after, table, remarks = advance(state, values, getattr(frame.index, "unit", "us"), joined)
        cautions += advice(after) if after.alerts != state.alerts else []
        for warning in cautions:
            warnings.warn(warning, TsaetWarning, stacklevel=2)
        self._state, self.notes = after, notes + on_covariates + remarks + cautions
        return table

    def save(self, path: FilePath) -> None:
        """Write the state as JSON, whole or not at all.

        Raises
        ------
        DataError
            If another process has written `path` since this monitor read or wrote it.
        """
        content, target = to_json(self._state, self.metadata).encode(), real_path(path)
        with locked(path):
            if (
                target in self._digests
                and target.exists()
                and _digest(read_bytes(path)) != self._digests[target]
            ):
                raise DataError(
                    f"{path} has changed since this monitor last read or wrote it, and saving would undo "
                    "that. Load it again, or save under another name."
                )
            write_atomically(path, content)
        self._digests[target] = _digest(content)

    @classmethod
    def load(cls, path: FilePath) -> "Monitor":
        """Read a saved state. A damaged or newer file is refused with a `DataError`."""
        content = read_bytes(path)
        state, metadata = from_json(content, path)
        monitor = cls(state)
        monitor.metadata, monitor._digests = metadata, {real_path(path): _digest(content)}
        return monitor

    @property
    def variables(self) -> list[str]:
        return list(self._state.setup.names)

    @property
    def last_time(self) -> Any:
        """The time or number of the last row that had a value."""
        return self._state.setup.clock.labels(np.array([self._state.memory.stop - 1]))[0]

    @property
    def threshold(self) -> float:
        """The cut-off for the rows scored so far, for a row that has every variable."""
        return self._state.setup.detector.threshold(self._state.progress.setting)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the one-step errors that the scores rest on."""
        scale = self._state.setup.scale
        return pd.DataFrame(
            self._state.progress.covariance * np.outer(scale, scale), self.variables, self.variables
        )

    def __repr__(self) -> str:
        last = self._state.setup.clock.show(self._state.memory.stop - 1)
        return f"<Monitor of {listing(self.variables)}, up to {last}>"

    def _to_judge(
        self, rows: Ints, values: Floats, hold_back: int, allow_gap: bool
    ) -> tuple[int, list[str], list[str]]:
        """How many of the rows are not held back, a note on those that were asked for, and a warning."""
        memory, clock, count = self._state.memory, self._state.setup.clock, len(rows)
        notes, cautions, seen = [], [], rows[~np.isnan(values).all(axis=1)]
        if count and rows[-1] > memory.stop:
            check_gaps(memory.stop - 1, seen, int(rows[-1]), clock, allow_gap)
            known = memory.start + np.flatnonzero(~np.isnan(memory.recent).all(axis=1))
            last = last_plausible_row(np.r_[known, memory.stop - 1], seen, clock)
            if len(later := seen[seen > last]) and not allow_gap:
                count, cautions = int(rows.searchsorted(last, "right")), [on_a_leap(last, later[0], clock)]
        if (
            count
            and (kept := int(rows.searchsorted(max(rows[count - 1] + 1 - hold_back, memory.stop)))) < count
        ):
            notes = [f"Held back {counted(count - kept, 'row')}, from {clock.show(rows[kept])}."]
            count = kept
        return count, notes, cautions


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _check_count(name: str, value: Any, least: int) -> None:
    if not isinstance(value, Integral) or not least <= int(value) < 10**9:
        raise OptionError(f"{option(name)} must be a whole number of rows, {least} or more, not {value!r}.")
