"""The result table, and the episodes in it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats, Ints


def build_table(
    observed: pd.DataFrame,
    expected: Floats,
    z: Floats,
    *,
    score: Floats,
    threshold: Floats,
    anomaly: Bools,
    is_observed: Bools,
    labels: dict[str, np.ndarray],
) -> pd.DataFrame:
    """One row a time step. A row that `is_observed` but has no score is warm-up."""
    status = np.array(["scored", "warm-up", "missing"], dtype=object)[np.isnan(score) * (2 - is_observed)]
    columns = {"score": score, "threshold": threshold, "anomaly": anomaly, "status": status, **labels}
    for position, (name, values) in enumerate(zip(observed.columns, observed.to_numpy().T, strict=True)):
        columns[f"{name}_observed"] = values
        columns[f"{name}_expected"] = expected[:, position]
        columns[f"{name}_z"] = z[:, position]
    return pd.DataFrame(columns, index=observed.index)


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
