"""The screening of one series: its faults as events, as a table, as cells and as notes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats
from tsaet.events.event import Event, Size
from tsaet.events.sizes import four_weeks
from tsaet.io.carried import Carried, carried_by, labels_of
from tsaet.io.metadata import Metadata
from tsaet.io.vocabulary import quantities_of
from tsaet.messages import counted, option, row_noun, timestamp_format
from tsaet.models.mean import TimeAxis
from tsaet.models.profiles import step_in_days
from tsaet.screening.readings import Readings
from tsaet.screening.table import FAULTS, Fault, find_faults


@dataclass(frozen=True, eq=False)
class Faults:
    frame: pd.DataFrame
    found: list[Fault]  # on the rows of the frame, in time order
    own: list[Fault]  # those among them that only its own step shows
    carried: list[Carried]  # found at the file's own step, whether or not they spoil a row

    @classmethod
    def of(cls, frame: pd.DataFrame, metadata: Metadata) -> "Faults":
        has_step = isinstance(frame.index, pd.DatetimeIndex) and len(frame) > 1
        days = step_in_days(frame.index) if has_step else None
        values, spoiling, carried = frame.to_numpy(copy=True), [], carried_by(frame, metadata.faults)
        # A fault that shows at both steps is listed once, by the finer.
        known = {kind: np.zeros(frame.shape, bool) for kind in FAULTS}
        for fine, touched, spoiled in carried:
            k = frame.columns.tolist().index(fine.variable)
            known[fine.kind][touched, k] = True
            if len(spoiled):
                rows = slice(int(spoiled[0]), int(spoiled[-1]) + 1)
                spoiling.append(Fault(k, rows, fine.kind, fine.reason, None))
                if FAULTS[fine.kind].is_gap:
                    values[rows, k] = np.nan
        limits = [metadata.limits.get(name, (-np.inf, np.inf)) for name in frame] if metadata.limits else []
        readings = Readings(values, quantities_of(frame.columns, metadata.units), days, limits)
        shown = find_faults(readings, frame.columns.tolist(), row_noun(frame.index))
        own = [fault for fault in shown if not known[fault.kind][fault.rows, fault.variable].all()]
        found = sorted([*spoiling, *shown], key=lambda fault: fault.rows.start)
        return cls(frame, found, own, [fine for fine, *_ in carried])

    @property
    def events(self) -> list[Event]:
        """What is expected of a fault is the median of what contradicts it, or of the four weeks around."""
        if not self.found:
            return []
        values, events = self.frame.to_numpy(), []
        reach = four_weeks(TimeAxis.of(self.frame.index[:100])) // 2
        sound = values.copy()
        for fault in self.found:
            sound[fault.rows, fault.variable] = np.nan
        for number, (k, rows, kind, reason, against) in enumerate(self.found):
            own, around = values[rows, k], sound[max(rows.start - reach, 0) : rows.stop + reach, k]
            size = Size(
                *(_median(part) for part in (own, around if against is None else values[rows, against]))
            )
            sign = 1 if size.observed > np.nan_to_num(size.expected) else -1
            peak, group = rows.start + int(np.nanargmax(sign * own)), (kind, k, number)
            events.append(
                Event(
                    kind, k, rows.start, rows.stop, sign, peak, size, group, finder="screening", reason=reason
                )
            )
        return events

    @property
    def table(self) -> pd.DataFrame:
        index, found = self.frame.index, self.own
        columns = {
            "variable": self.frame.columns[[fault.variable for fault in found]],
            "start": index[[fault.rows.start for fault in found]],
            "end": index[[fault.rows.stop - 1 for fault in found]],
            "fault": np.array([fault.kind for fault in found], str),
            "reason": np.array([fault.reason for fault in found], str),
        }
        if not self.carried:
            return pd.DataFrame(columns)
        names, kinds, reasons, starts, ends, _ = zip(*self.carried, strict=True)
        fine = [names, labels_of(starts, index), labels_of(ends, index), kinds, reasons]
        tables = [
            pd.DataFrame(dict(zip(columns, fine, strict=True))),
            *([pd.DataFrame(columns)] if found else []),
        ]
        return pd.concat(tables).sort_values("start", kind="stable", ignore_index=True)

    @property
    def gaps(self) -> Bools:
        """The cells that hold no measurement at all."""
        cells = np.zeros(self.frame.shape, bool)
        for fault in self.found:
            cells[fault.rows, fault.variable] |= FAULTS[fault.kind].is_gap
        return cells

    def notes(self, makes_gaps: bool) -> list[str]:
        """For each kind of fault, the longest and how many more there are."""
        notes = []
        for kind, test in FAULTS.items():
            if not (own := [fault for fault in self.found if fault.kind == kind]):
                continue
            longest = max(own, key=lambda fault: fault.rows.stop - fault.rows.start)
            when = timestamp_format(self.frame.index)(self.frame.index[longest.rows.start])
            note = f"Screening ({kind}): from {when}, {longest.reason}"
            if len(own) > 1:
                note += f" It finds {counted(len(own) - 1, 'more such fault')}; tsaet screen lists them all."
            if test.is_gap:
                unless = "" if makes_gaps else f" only with {option('method', 'adaptive')}"
                note += f" Such values count as gaps{unless}."
            notes.append(note)
        return notes


def _median(values: Floats) -> float:
    seen = values[~np.isnan(values)]
    return float(np.median(seen)) if len(seen) else np.nan
