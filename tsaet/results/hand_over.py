"""The events as a file in which a person decides, with all that the person wrote in the last one."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import pandas as pd

from tsaet.events.decisions import NO_REVIEW, Line, Review
from tsaet.events.event import Event
from tsaet.io.periods import Period, id_column


def for_review(
    table: pd.DataFrame,
    events: Sequence[tuple[Hashable, Event]],
    review: Review | None,
    period_of: Callable[[Hashable, Event], Period],
    is_workbook: bool,
) -> pd.DataFrame:
    """`table` has a row for each of `events`. Its periods mean the same at any step and in any later export.

    A line of the review that is about one event is written into that event's row. Any other line is copied: a
    note, a line about someone who has left the data, and one that holds for several ids or variables.
    """
    review, by = review or NO_REVIEW, table.index.name
    table = table.assign(**{name: table.get(name, "") for name in ("decision", "comment")})
    table = table.reset_index(drop=not by, allow_duplicates=True)
    id_heading = id_column(review.headings, str(by)) if by else None
    listed = {id_heading, *(str(name).lower() for name in table)}
    added = [name for name in review.headings if name not in listed]

    uses = Counter(decision.line for decision in review.decisions)
    rows, ends, copied = [], [], dict(enumerate(review.lines))
    for row, (key, event) in zip(table.astype(object).to_numpy().tolist(), events, strict=True):
        cells, period = dict[str, str](), period_of(key, event)
        if decision := event.decision:
            line = review.lines[decision.line]
            if uses[decision.line] == 1 and _is_about(line, event, id_heading):
                cells = copied.pop(decision.line).cells
                period = period if event.sign and event.verdict in ("", "break") else decision.period
            elif event.verdict or not event.sign:
                continue
            else:
                row[table.columns.get_loc("comment")] = ""
        rows.append([*row, *(cells.get(name, "") for name in added)])
        ends.append(period.written)
    headings = [id_heading if name == by else str(name).lower() for name in table]
    for line in copied.values():
        # The spelling of its peak might not fit that of the other dates.
        cells = line.cells | {"peak": ""} if line.period else line.cells
        rows.append([cells.get(name or "") or None for name in (*headings, *added)])
        ends.append(line.period.written if line.period else (cells["start"], cells.get("end", "")))
    if not rows:
        return table.reindex(columns=[*table.columns, *map(review.headings.get, added)])
    written = pd.DataFrame(rows, columns=[*table.columns, *map(review.headings.get, added)])
    written = written if copied else written.astype(table.dtypes.to_dict())
    if copied and pd.api.types.is_datetime64_any_dtype(table["peak"]) and written["peak"].dtype == object:
        written["peak"] = _column(written["peak"].tolist(), is_workbook=False)
    written["start"] = _column([start for start, _ in ends], is_workbook=False)
    written["end"] = _column([end for _, end in ends], is_workbook)
    return written


def _is_about(line: Line, event: Event, id_heading: str | None) -> bool:
    """A line without an id also holds for those that a later export adds, so it must stay without."""
    has_id = id_heading is None or bool(line.cells.get(id_heading))
    return has_id and (line.cells["decision"].lower(), line.cells.get("comment", "")) == (
        event.verdict,
        event.comment,
    )


def _column(cells: list[Any], is_workbook: bool) -> pd.Series:
    """Dates or times as such, where no format would lose their meaning, and otherwise as text.

    Any writer spells a column of midnights as dates, and a workbook cannot tell one midnight from a date.
    """
    times = [cell for cell in cells if isinstance(cell, pd.Timestamp)]
    if all(type(cell) is dt.date for cell in cells):
        return pd.Series(pd.to_datetime(cells))
    midnights = sum(time == time.normalize() for time in times)
    is_plain = len(times) == len(cells) and len({time.tz for time in times}) == 1
    if not times or (is_plain and midnights < (1 if is_workbook else len(times))):
        return pd.Series(cells)

    def spelled(cell: Any) -> Any:
        is_text = isinstance(cell, pd.Timestamp) and (cell.tz or cell == cell.normalize())
        return (
            cell.isoformat(" ", "auto" if cell.second or cell.microsecond else "minutes") if is_text else cell
        )

    return pd.Series(list(map(spelled, cells)), dtype=object)
