"""The result table, and the episodes in it."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats, Ints

_TEXT = pd.Series([""]).dtype  # object in pandas 2


def verdict_columns(
    score: Floats, threshold: Floats, anomaly: Bools, is_observed: Bools
) -> dict[str, np.ndarray]:
    """The first columns of a table. A row that `is_observed` but has no score is warm-up."""
    status = np.array(["scored", "warm-up", "missing"], dtype=object)[np.isnan(score) * (2 - is_observed)]
    return {"score": score, "threshold": threshold, "anomaly": anomaly, "status": status}


def build_table(
    index: pd.Index, columns: dict[str, np.ndarray], names: Sequence[str], **parts: Floats
) -> pd.DataFrame:
    """One row a time step: `columns`, and then `<name>_<part>` for each variable and each of `parts`."""
    by_variable = {f"{name}_{part}": parts[part][:, k] for k, name in enumerate(names) for part in parts}
    # pandas infers the type of text slowly, in cells and headers alike, and cannot where there are no rows.
    columns = columns | by_variable
    typed = (pd.array(each, _TEXT) if each.dtype == object else each for each in columns.values())
    table = pd.DataFrame(dict(enumerate(typed)), index, copy=False)
    table.columns = _header(*columns).view()
    return table


@lru_cache(maxsize=16)
def _header(*names: str) -> pd.Index:
    return pd.Index(names)


def goes_in(direction: str, z: Floats, leaders: Ints) -> Bools:
    """Whether the leading variable of each row departs in `direction`."""
    leading = z[np.arange(len(z)), leaders]
    return {"both": np.ones(len(z), dtype=bool), "high": leading > 0, "low": leading < 0}[direction]


def find_episodes(table: pd.DataFrame, names: Sequence[str], leaders: Ints) -> pd.DataFrame:
    """Runs of flagged rows, each described by its peak."""
    edges = np.diff(np.r_[0, table["anomaly"].to_numpy(dtype=int), 0])
    starts, stops = np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)
    excess = (table["score"] / table["threshold"]).to_numpy()
    peaks = np.array(
        [start + excess[start:stop].argmax() for start, stop in zip(starts, stops, strict=True)], int
    )
    z = table[[f"{name}_z" for name in names]].to_numpy()[peaks, leaders[peaks]]
    episodes = pd.DataFrame(
        {
            "start": table.index[starts],
            "end": table.index[stops - 1],
            "length": stops - starts,
            "peak": table.index[peaks],
            "score": table["score"].to_numpy()[peaks],
            "direction": np.where(z > 0, "high", "low"),
            "variable": np.array(names)[leaders[peaks]],
        }
    )
    if "kind" in table:
        kinds = table["kind"].to_numpy()
        # A new level outlasts whatever came with it, so it names the episode.
        episodes["kind"] = np.array(
            [
                "shift" if "shift" in kinds[a:b] else kinds[peak]
                for a, b, peak in zip(starts, stops, peaks, strict=True)
            ],
            dtype=str,
        )
    return episodes
