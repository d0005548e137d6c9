"""The data around the known events, aligned on their starts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from tsaet.arrays import Floats, Ints
from tsaet.events.sizes import four_weeks, has_true_zero
from tsaet.jobs.evaluate.known import Known
from tsaet.jobs.evaluate.matching import Matching
from tsaet.models.mean import TimeAxis

_MARGIN, _LONGEST = 28, 500  # rows
_FEWEST_BEFORE = 3  # values


@dataclass(frozen=True, eq=False)
class Onsets:
    lags: Ints
    in_event: (
        Floats  # (known events, lags): 1 or 0, and NaN where there is no value or the device was not worn
    )
    curves: dict[str, pd.DataFrame]  # by variable, as `median_curve` gives them
    in_percent: dict[str, bool]  # or else in the data's units

    @classmethod
    def of(cls, matching: Matching) -> "Onsets":
        known, members = matching.known, matching.results
        reaches = np.median(
            [(event.onset - event.first, event.last - event.onset) for event in known], axis=0
        )
        before, after = (int(np.clip(reach, 0, _LONGEST)) for reach in reaches)
        margin = max(_MARGIN, (before + after) // 2)
        lags = np.arange(-before - margin, after + margin + 1)
        frames = [members[key].series.values for key in dict.fromkeys(event.key for event in known)]
        in_percent = {
            name: has_true_zero(name)
            and all(
                frame[name].median() > 0 <= frame[name].quantile(0.02) for frame in frames if name in frame
            )
            for name in dict.fromkeys(name for frame in frames for name in frame)
        }
        in_event, *changes = np.full((1 + len(in_percent), len(known), len(lags)), np.nan)
        for k, event in enumerate(known):
            member, rows = members[event.key], event.onset + lags
            n = len(member.index)
            has = (rows >= 0) & (rows < n) & member.is_worn[np.clip(rows, 0, n - 1)]
            in_event[k, has] = matching.in_events(event)[rows[has]]
            for name, aligned in zip(in_percent, changes, strict=True):
                if name in member.names and event.variable in (None, name):
                    values, level = (
                        member.series.values[name].to_numpy(),
                        _level_before(matching, event, name),
                    )
                    scale = (100 / level if level > 0 else np.nan) if in_percent[name] else 1
                    aligned[k, has] = (values[rows[has]] - level) * scale
        # A person's events are not independent, so each person counts once.
        units = (
            pd.factorize(pd.Series([event.key for event in known]))[0]
            if len(frames) > 1
            else range(len(known))
        )
        curves = {
            name: median_curve(pd.DataFrame(aligned, units, lags).groupby(level=0).mean())
            for name, aligned in zip(in_percent, changes, strict=True)
        }
        return cls(lags, in_event, curves, in_percent)


def _level_before(matching: Matching, known: Known, name: str) -> float:
    """The median of the four weeks before its window, without the windows of other known events."""
    member = matching.results[known.key]
    is_usual, stop = member.is_worn.copy(), max(min(known.first, known.onset), 0)
    for other in matching.known:
        if other.key == known.key:
            is_usual[max(other.first, 0) : max(other.last + 1, 0)] = False
    rows = slice(max(stop - four_weeks(TimeAxis.of(member.index)), 0), stop)
    values = member.series.values[name].iloc[rows][is_usual[rows]]
    return float(values.median()) if values.count() >= _FEWEST_BEFORE else np.nan


def median_curve(changes: pd.DataFrame) -> pd.DataFrame:
    """The median of each column, with the 95% interval that inverts the sign test.

    Parameters
    ----------
    changes : (series, lags)
        With NaN in the gaps.

    Notes
    -----
    Among `n` values, the interval runs from the `k`-th smallest to the `k`-th largest, where `k` is the 2.5%
    quantile of Binomial(n, 1/2). It assumes no distribution. Under six values `k` is zero, and there is none.
    """
    counts, ordered = changes.count().to_numpy(), np.sort(changes.to_numpy(), axis=0)
    k, columns = stats.binom.ppf(0.025, counts, 0.5).astype(int), np.arange(len(counts))
    lower, upper = (
        np.where(k > 0, ordered[ranks * (k > 0), columns], np.nan) for ranks in (k - 1, counts - k)
    )
    curve = {"change": changes.median(), "change_lower": lower, "change_upper": upper, "count": counts}
    return pd.DataFrame(curve).rename_axis("step")
