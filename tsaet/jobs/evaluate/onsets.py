"""The data around the known events, aligned on their starts."""

from dataclasses import dataclass

import numpy as np

from tsaet.arrays import Floats, Ints
from tsaet.io.vocabulary import quantity_named
from tsaet.jobs.evaluate.matching import Matching

_MARGIN, _LONGEST = 14, 500  # rows


@dataclass(frozen=True, eq=False)
class Onsets:
    """Arrays are (known events, lags), with NaN where there is no value or the device was not worn."""

    lags: Ints
    in_event: Floats  # 1 or 0
    departures: dict[str, Floats]  # from each series' median outside the windows
    in_percent: dict[str, bool]

    @classmethod
    def of(cls, matching: Matching) -> "Onsets":
        known, members = matching.known, matching.results
        before, after = np.median(
            [(each.onset - each.first, each.last - each.onset) for each in known], axis=0
        )
        before, after = (int(np.clip(each, 0, _LONGEST)) for each in (before, after))
        lags = np.arange(-before - (margin := max(_MARGIN, (before + after) // 2)), after + margin + 1)
        frames = [members[key].series.values for key in dict.fromkeys(each.key for each in known)]
        in_percent = {
            name: quantity_named(name) not in ("temperature", "direction")
            and all(
                frame[name].median() > 0 <= frame[name].quantile(0.02) for frame in frames if name in frame
            )
            for name in dict.fromkeys(name for frame in frames for name in frame)
        }
        in_event, *departures = np.full((1 + len(in_percent), len(known), len(lags)), np.nan)
        for k, each in enumerate(known):
            member, own = members[each.key], [other for other in known if other.key == each.key]
            rows, n = each.onset + lags, len(member.index)
            has = (rows >= 0) & (rows < n) & member.is_worn[np.clip(rows, 0, n - 1)]
            is_usual = member.is_worn.copy()
            for other in own:
                is_usual[max(other.first, 0) : max(other.last + 1, 0)] = False
            in_event[k, has] = matching.in_events(each)[rows[has]]
            for name, aligned in zip(in_percent, departures, strict=True):
                if name in member.names and each.variable in (None, name):
                    column = member.series.values[name]
                    usual = column[is_usual].median()
                    scale = (100 / usual if usual > 0 else np.nan) if in_percent[name] else 1
                    aligned[k, has] = (column.to_numpy()[rows[has]] - usual) * scale
        seen = {
            name: each for name, each in zip(in_percent, departures, strict=True) if np.isfinite(each).any()
        }
        return cls(lags, in_event, seen, in_percent)
