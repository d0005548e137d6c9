"""The times at which many series are flagged at once."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import bdtrc

LEVEL = 0.05


def shared_clock(indexes: Sequence[pd.Index]) -> tuple[pd.Index, np.ndarray]:
    """The rows of all `indexes` on one axis, and a mask of the rows that have a place on it.

    Series in different zones are compared by their local clocks. Where some series have dates, those
    without are left off.
    """
    fits = [isinstance(index, pd.DatetimeIndex) for index in indexes]
    if not any(fits):
        fits = [index.dtype.kind in "iuf" for index in indexes]
    chosen = [index for index, does_fit in zip(indexes, fits, strict=True) if does_fit]
    if len({str(getattr(index, "tz", None)) for index in chosen}) > 1:
        chosen = [pd.DatetimeIndex(index).tz_localize(None) for index in chosen]
    times = chosen[0].append(chosen[1:]) if chosen else pd.DatetimeIndex([])
    return times.rename("time"), np.repeat(np.array(fits, dtype=bool), [len(index) for index in indexes])


def find_coincidences(rows: pd.DataFrame) -> pd.DataFrame:
    """The times with flags in two or more series, the least likely first.

    Parameters
    ----------
    rows
        The scored rows of all series, with the columns `id`, `time` and `anomaly`.

    Notes
    -----
    If the `m` series scored at a time were flagged independently, each at its own overall rate, the
    count of flags would have the sum of those rates as its mean. Its upper tail is bounded by that of the
    binomial with the same `m` and mean (Hoeffding, 1956). `p_value` is that tail, times the number of
    times at which two or more series are scored (Bonferroni).
    """
    rates = rows.groupby("id", observed=True)["anomaly"].transform("mean")
    by_time = rows.assign(rate=rates).groupby("time")
    counts = by_time.agg(flagged=("anomaly", "sum"), scored=("anomaly", "size"), expected=("rate", "sum"))
    chances = int((counts["scored"] >= 2).sum())
    counts = counts[counts["flagged"] >= 2].astype({"flagged": int, "scored": int})
    flagged, scored, expected = (counts[name].to_numpy() for name in ("flagged", "scored", "expected"))
    tail = bdtrc(flagged - 1, scored, np.minimum(expected / scored, 1))
    ids: dict[object, list[object]] = {}
    for key, time in rows.loc[rows["anomaly"], ["id", "time"]].itertuples(index=False):
        ids.setdefault(time, []).append(key)
    counts["p_value"] = np.minimum(chances * tail, 1)
    counts["ids"] = pd.Series([ids[time] for time in counts.index], counts.index, dtype=object)
    return counts.iloc[np.lexsort([-flagged, tail])]
