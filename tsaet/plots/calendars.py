"""A calendar of flags."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tsaet.arrays import Bools, Floats, Ints
from tsaet.errors import DataError
from tsaet.plots.canvas import PAGE_WIDTH
from tsaet.plots.sketch import Layer, Scale, Sketch
from tsaet.plots.style import SAND, SKY, VERMILION

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MOST_YEARS_OF_DAYS = 10
MOST_YEARS_OF_MONTHS = 40
FEWEST_WEEKS = 20
YEAR_ROWS = 8.5  # seven weekdays and a space
ORDINARY = ("#E6E9EE", "#D2D7DF")  # months alternate
IN_EVENT = "#F5CDB8"
FLAGGED = ("#EFA366", VERMILION, "#6E2F00")  # from few flags to many


class Grid(NamedTuple):
    """The cell of each row of a table, and the labels around the cells."""

    unit: str
    column: Ints
    row: Floats | Ints
    column_labels: dict[float, str]
    row_labels: dict[float, str]
    columns: int
    row_height: float  # inches


def plot_calendar(table: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """The flags of a result's `table` by day, or by month or year if the data are coarse or very long."""
    return sketch_calendar(table).plot(ax)


def sketch_calendar(table: pd.DataFrame) -> Sketch:
    if not isinstance(table.index, pd.DatetimeIndex) or table.empty:
        raise DataError("A calendar needs dates, and these rows have none. Give the data a time index.")
    times = table.index.tz_localize(None)
    grid = _choose_grid(times)
    rows = {
        "flags": table["anomaly"].to_numpy(dtype=int),
        "scored": (table["status"] == "scored").to_numpy(dtype=bool),
        "extreme": np.asarray(table.get("grade", "") == "extreme"),
        "in_event": np.asarray(table.get("in_event", False)),
        "darker": (times.month % 2 == 0) & (grid.unit == "day"),
    }
    cells = pd.DataFrame(rows).groupby([grid.column, grid.row]).sum()
    x, y = (cells.index.get_level_values(k).to_numpy(dtype=float) for k in (0, 1))
    flags = cells["flags"].to_numpy()
    scored, darker, extreme, in_event = cells[["scored", "darker", "extreme", "in_event"]].to_numpy().T > 0

    depth = np.ptp(grid.row) + 1 if grid.unit != "day" else max(grid.row_labels) + 1
    ordinary = scored & (flags == 0) & ~extreme & ~in_event
    classes = [
        (ordinary & darker, ORDINARY[1], ""),
        (ordinary & ~darker, ORDINARY[0], "No flag"),
        (~scored & ~in_event, SAND, "Not scored"),
        (in_event & (flags == 0) & ~extreme, IN_EVENT, "In an event"),
        (extreme & (flags == 0), SKY, "Extreme"),
        *_flag_classes(flags),
    ]
    return Sketch(
        f"Flags by {grid.unit}",
        Scale((-0.5, grid.columns - 0.5), names=grid.column_labels),
        Scale((depth - 0.5, -0.5), names=grid.row_labels),
        [
            Layer("cells", x[some], y[some], colour, label=label)
            for some, colour, label in classes
            if some.any()
        ],
        (PAGE_WIDTH, 0.95 + grid.row_height * depth),
    )


def _choose_grid(times: pd.DatetimeIndex) -> Grid:
    step = (times[1:] - times[:-1]).median().days if len(times) > 1 else 1
    years = times.year.to_numpy()
    first, span = years.min(), np.ptp(years) + 1
    if step < 28 and span <= MOST_YEARS_OF_DAYS:
        day, weekday = times.day_of_year.to_numpy() - 1, times.day_of_week.to_numpy()
        week = (day - weekday + 6) // 7
        # Part of one year gets wider cells, without the empty months around it.
        weeks = min(max(np.ptp(week) + 1, FEWEST_WEEKS), 54) if span == 1 else 54
        skipped = min(week.min(), 54 - weeks)
        middles = (np.arange(12) + 0.5) * 52.2 / 12 - skipped
        months = {x: name for x, name in zip(middles, MONTHS, strict=True) if -0.5 <= x <= weeks - 0.5}
        labels: dict[float, str] = {}
        for year in range(span):
            top = year * YEAR_ROWS
            labels |= {top: "Mon", top + 3: str(first + year), top + 6: "Sun"}
        rows = (years - first) * YEAR_ROWS + weekday
        return Grid("day", week - skipped, rows, months, labels, weeks, 0.1 if span > 1 else 0.15)
    if step < 360 and span <= MOST_YEARS_OF_MONTHS:
        labels = {year: str(first + year) for year in range(span)}
        return Grid(
            "month", times.month.to_numpy() - 1, years - first, dict(enumerate(MONTHS)), labels, 12, 0.17
        )
    across = 10 if span <= 400 else 100
    rows = years // across - first // across
    labels = {row: str((first // across + row) * across) for row in range(rows.max() + 1)}
    offsets: dict[float, str] = {offset: f"+{offset}" for offset in range(0, across, across // 10)}
    return Grid("year", years % across, rows, offsets, labels, across, 0.17)


def _flag_classes(flags: Ints) -> list[tuple[Bools, str, str]]:
    """Cells, colour and label of each class of flagged cells."""
    if flags.max() <= 1:
        return [(flags == 1, VERMILION, "Flagged")]
    many = max(3, int(np.ceil(flags.max() / 2)))
    some = "2 flags" if many == 3 else f"2 to {many - 1}"
    chosen = (flags == 1, (flags > 1) & (flags < many), flags >= many)
    return list(zip(chosen, FLAGGED, ("1 flag", some, f"{many} or more"), strict=True))
