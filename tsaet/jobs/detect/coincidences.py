"""The times at which many series are flagged at once."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import bdtrc, fdtrc

LEVEL = 0.05
_CYCLE_LEVEL = 0.01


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
    times at which two or more series are scored (Bonferroni). The mean is raised at times of the day, the
    week or the year at which flags are commoner throughout.
    """
    rates = rows.groupby("id", observed=True)["anomaly"].transform("mean")
    by_time = rows.assign(rate=rates).groupby("time")
    counts = by_time.agg(flagged=("anomaly", "sum"), scored=("anomaly", "size"), expected=("rate", "sum"))
    if isinstance(counts.index, pd.DatetimeIndex):
        counts["expected"] *= _calendar_factors(counts.index, counts["flagged"], counts["expected"])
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


def _calendar_factors(times: pd.DatetimeIndex, flagged: pd.Series, expected: pd.Series) -> np.ndarray:
    """How much commoner flags are at that hour, weekday and month, but never below one.

    Notes
    -----
    A cycle counts if its phases differ by more than the repeats of one phase do (an F test), which no single
    event can bring about. A time's factor comes from the other days, weeks or years, plus a standard error.
    """
    days, factors = times.tz_localize(None).to_numpy().astype("M8[D]").astype(int), np.ones(len(times))
    cycles = [(times.hour, days), (times.day_of_week, (days + 3) // 7), (times.month, times.year)]
    for phase, repeat in cycles:
        rows = pd.DataFrame({"flagged": flagged.to_numpy(float), "expected": expected.to_numpy() * factors})
        by_cell, by_phase = (
            rows.groupby([np.asarray(phase), np.asarray(repeat)]),
            rows.groupby(np.asarray(phase)),
        )
        cells = by_cell.sum()
        ratios = np.sqrt(cells["flagged"] / cells["expected"]).dropna()
        means, phases = ratios.groupby(level=0).transform("mean"), ratios.index.get_level_values(0).nunique()
        if phases < 2 or len(ratios) < 1.5 * phases:
            continue
        between, within = ((means - ratios.mean()) ** 2).sum(), ((ratios - means) ** 2).sum()
        statistic = between / (phases - 1) / (within / (len(ratios) - phases) + 1e-12)
        if fdtrc(phases - 1, len(ratios) - phases, statistic) < _CYCLE_LEVEL:
            count, usual = (by_phase.transform("sum") - by_cell.transform("sum")).clip(lower=0).to_numpy().T
            factors *= np.maximum((count + np.sqrt(count)) / np.maximum(usual, 1e-9), 1)
    return factors
