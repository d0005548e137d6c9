"""The data of a chart that zooms. `templates/panel.js` draws them, and `templates/chart.js` steers."""

import base64
import gzip
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tsaet.analysis.result import Detection, judgement_of
from tsaet.arrays import Floats
from tsaet.messages import row_noun, timestamp_format
from tsaet.plots.series import panel_title, responsible, stretch_spans

MOST_CELLS = 1_000_000  # rows times variables; more would make a file of over 10 MB
_DIGITS = 3  # beyond the first of a variable's usual spread


def chart_data(result: Detection, table: pd.DataFrame, first: Sequence[str]) -> str:
    """JSON, gzipped and in base 64, so that it is small and no name in it can end an element of the page.

    `table` includes the bands. The variables that are not among the `first` show on request.
    """
    if len(table) * len(result.variables) > MOST_CELLS:
        return ""
    judgement = judgement_of(result)
    kinds = (table["kind"] if "kind" in table else pd.Series("", table.index)).to_numpy()
    is_flagged, graded = table["anomaly"].to_numpy(), table.index.get_indexer(judgement.graded.index)

    def flags(is_own: np.ndarray) -> dict[str, Any]:
        rows = np.flatnonzero(is_flagged).tolist()
        return {
            "marks": [[row, (kinds[row] or "flag") if is_own[row] else "other"] for row in rows],
            "stretches": stretch_spans(table, is_own & (kinds == "stretch")).tolist(),
        }

    panels = []
    for k, name in enumerate(result.variables):
        parts = {
            part: table[f"{name}_{part}"].to_numpy() for part in ("observed", "expected", "lower", "upper")
        }
        faults = [each for each in judgement.faults.found if each.variable == k]
        panel: dict[str, Any] = (
            flags(responsible(table, name))
            | _rounded(parts)
            | {
                "title": panel_title(name, result.units),
                "isFolded": name not in first,
                "faults": [[int(each.rows.start), int(each.rows.stop), each.reason] for each in faults],
            }
        )
        extremes = graded[(judgement.graded["leader"] == k).to_numpy() & ~is_flagged[graded]]
        panel["marks"] += [[row, "extreme"] for row in extremes.tolist()]
        panels.append(panel)
    scores = {"observed": table["score"].to_numpy(), "expected": table["threshold"].to_numpy()}
    panels.append(flags(is_flagged) | _rounded(scores) | {"title": "Score", "isScore": True, "faults": []})
    reasons = list(zip(graded.tolist(), result.reasons, strict=True))
    data = {"noun": row_noun(table.index), "panels": panels, "reasons": reasons, **_times(table.index)}
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=5, mtime=0)).decode()


def _rounded(parts: dict[str, Floats]) -> dict[str, list[float | None]]:
    """A band can be unbounded, and an infinite score is drawn above the rest."""
    seen = parts["observed"][np.isfinite(parts["observed"])]
    spread = np.ptp(np.quantile(seen, [0.25, 0.75])) or np.ptp(seen) or np.abs(seen).max() or 1
    decimals, reach = _DIGITS - int(np.floor(np.log10(spread))), 10 * (np.abs(seen).max() + spread)
    rounded = {}
    for part, values in parts.items():
        # What is only computed needs a digit less.
        places = max(decimals - (part != "observed"), 0)
        cells = np.round(np.nan_to_num(values, nan=np.nan, posinf=reach, neginf=-reach), places).astype(
            object
        )
        cells[np.isnan(values)] = None
        rounded[part] = cells.tolist()
    return rounded


def _times(index: pd.Index) -> dict[str, Any]:
    """Times go as steps of the local clock, in milliseconds, whatever the zone of the reader."""
    if not isinstance(index, pd.DatetimeIndex):
        return {"labels": list(map(str, index))}
    clock = index.tz_localize(None).to_numpy().astype("M8[us]").astype(np.int64) / 1000
    return {"steps": np.diff(clock, prepend=0).tolist(), "letters": len(timestamp_format(index)(index[0]))}
