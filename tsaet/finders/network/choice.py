"""The choice of each station's neighbours."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.finders.network.regression import scale_of
from tsaet.finders.network.station import Neighbours
from tsaet.messages import option

MOST_NEIGHBOURS = 8
_FEWEST_ROWS = 30  # in common
_LEAST_CORRELATION = 0.2


def choose_neighbours(frames: Mapping[Hashable, pd.DataFrame]) -> dict[Hashable, Neighbours]:
    """For each station and variable, the stations that correlate best with it and overlap enough."""
    if len(frames) < 3:
        raise DataError(
            f"{option('network', True)} needs three series to tell which one is wrong, and there are "
            f"{len(frames)} with data. Leave it out."
        )
    kinds = {
        (frame.index.dtype.kind == "M", getattr(frame.index, "tz", None) is None) for frame in frames.values()
    }
    if len(kinds) > 1:
        raise DataError(
            f"{option('network', True)} needs times of one kind, but only some series have dates or a zone. "
            f"Read them alike, with {option('timezone')}."
        )
    found: dict[Hashable, dict[str, pd.DataFrame]] = {key: {} for key in frames}
    for name in dict.fromkeys(name for frame in frames.values() for name in frame):
        keys = [key for key, frame in frames.items() if name in frame and frame[name].count()]
        if len(keys) < 3:
            continue
        wide = pd.concat([frames[key][name] for key in keys], axis=1, ignore_index=True, sort=True)
        for key, best in zip(keys, best_neighbours(name, wide.to_numpy()), strict=True):
            if len(best):
                found[key][name] = (
                    wide.iloc[:, best]
                    .reindex(frames[key].index)
                    .set_axis([str(keys[k]) for k in best], axis=1)
                )
    return dict(found)


def best_neighbours(name: str, values: np.ndarray, fewest: int = _FEWEST_ROWS) -> list[np.ndarray]:
    """For each of the stations (n, stations), two or more of the others, or none."""
    merits = _merits(scale_of(name, values).apply(values), fewest)
    counts = np.minimum((merits > 0).sum(axis=1), MOST_NEIGHBOURS)
    return [
        np.argsort(-own, kind="stable")[: count * (count >= 2)]
        for own, count in zip(merits, counts, strict=True)
    ]


def _merits(logs: np.ndarray, fewest: int) -> np.ndarray:
    """(stations, stations): how well the station of each column would serve that of each row.

    Notes
    -----
    It is `r c^0.2`, where `r` is their correlation on the rows in common, and `c` the share of the
    station's rows that those are. It is zero with under `fewest` such rows, or a weak correlation. Values
    are first clipped at their 2nd and 98th percentiles.
    """
    has = ~np.isnan(logs) * 1.0
    low, middle, high = np.nanquantile(logs, [0.02, 0.5, 0.98], axis=0)
    x = np.nan_to_num(np.clip(logs, low, high) - middle)
    counts, sums = has.T @ has, x.T @ has
    with np.errstate(all="ignore"):
        squares = (x**2).T @ has - sums**2 / counts
        correlations = (x.T @ x - sums * sums.T / counts) / np.sqrt(squares * squares.T)
    np.fill_diagonal(correlations, 0)
    is_fit = (counts >= fewest) & (correlations > _LEAST_CORRELATION)
    return np.where(is_fit, correlations * (counts / counts.diagonal()[:, None]) ** 0.2, 0)
