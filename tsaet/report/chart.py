"""The data of a chart that zooms. `templates/panel.js` draws them, and `templates/chart.js` steers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tsaet.arrays import Floats
from tsaet.messages import timestamp_format
from tsaet.plots.series import kinds_of, panel_title
from tsaet.report.packing import packed
from tsaet.results.marks import shade_of
from tsaet.results.result import Result
from tsaet.results.sentences import Wording

MOST_CELLS = 1_000_000  # rows times variables; more would make a file of over 10 MB
MOST_NEIGHBOURS = 3  # lines in a panel


def chart_data(
    result: Result, table: pd.DataFrame, first: Sequence[str], neighbours: Mapping[str, pd.DataFrame]
) -> str:
    """`table` is the result's `marked_table`. The variables beyond the `first` show on request."""
    if result.observed.size > MOST_CELLS:
        return ""
    rows, flagged = result.rows, np.flatnonzero(result.rows.flags).tolist()

    def spans(name: str | None, *shades: str) -> list[list[Any]]:
        """With a name, those of one variable. Only a fault has no flagged row to give its reason."""
        events = [
            event for event in result.events if shade_of(event) in shades and name in (None, event.name)
        ]
        return [
            [int(event.start), int(event.stop), *([event.reason] if event.is_fault else [])]
            for event in events
        ]

    def marks(name: str | None) -> list[tuple[int, str]]:
        kinds = kinds_of(table, name)
        return [(row, kinds[row] or "other") for row in flagged]

    panels = []
    for k, name in enumerate(result.names):
        observed, expected = result.observed[:, k], rows.expected[:, k]
        extremes = [(row, "extreme") for row, extreme in result.extremes.items() if extreme.variable == k]
        # The band goes as its distances from the expected value, which change little and so pack well.
        computed = {
            "expected": expected,
            "lower": rows.lower[:, k] - expected,
            "upper": rows.upper[:, k] - expected,
        }
        decimals, reach = _precision(observed)
        panel = {
            "name": name,
            "title": panel_title(name, result.series.metadata.units),
            "isFolded": name not in first,
            "observed": _cells(observed, decimals + 2, reach),
            **{part: _cells(values, decimals, reach) for part, values in computed.items()},
            "marks": marks(name) + extremes,
            "stretches": spans(name, "stretch", "valid"),
            "faults": spans(name, "fault"),
            "lasting": spans(name, "lasting"),
        }
        if name in neighbours:
            panel["neighbours"] = [
                (key, _cells(own.to_numpy(), decimals, reach)) for key, own in neighbours[name].items()
            ]
            panel["suggested"] = _cells(rows.suggested[:, k], decimals, reach)
            panel["isRatio"] = name in result.compared_by_ratio
        panels.append(panel)
    top = 1.5 * np.nanmax(np.r_[rows.score[np.isfinite(rows.score)], rows.threshold])
    scores = {"observed": _cells(rows.score, 2, top), "expected": _cells(rows.threshold, 2, top)}
    shades = {"stretches": spans(None, "stretch"), "faults": [], "lasting": []}
    panels.append({"title": "Score", "isScore": True, "marks": marks(None), **scores, **shades})
    words = Wording(result)
    reasons = [(row, words.of_row(row)) for row in result.leaders]
    return packed({"noun": words.noun, "panels": panels, "reasons": reasons, **_times(table.index)})


def _precision(observed: Floats) -> tuple[int, float]:
    """The decimals that show a hundredth of the usual spread, and a size far beyond every value."""
    seen = observed[np.isfinite(observed)]
    spread = np.ptp(np.quantile(seen, [0.25, 0.75])) or np.ptp(seen) or np.abs(seen).max() or 1
    return 2 - int(np.floor(np.log10(spread))), 10 * (np.abs(seen).max() + spread)


def _cells(values: Floats, decimals: int, infinity: float) -> list[float | None]:
    """JSON has no NaN and no infinity."""
    finite = np.nan_to_num(values, posinf=infinity, neginf=-infinity).round(max(decimals, 0))
    is_whole = infinity < 1e15 and not (finite % 1).any()
    return np.where(np.isnan(values), np.array(None), finite.astype(int) if is_whole else finite).tolist()


def _times(index: pd.Index) -> dict[str, Any]:
    """Times go as steps of the local clock, in milliseconds, whatever the zone of the reader."""
    if not isinstance(index, pd.DatetimeIndex):
        return {"labels": list(map(str, index))}
    clock = index.tz_localize(None).to_numpy().astype("M8[us]").astype(np.int64) / 1000
    return {"steps": np.diff(clock, prepend=0).tolist(), "letters": len(timestamp_format(index)(index[0]))}
