"""How long the steps take to come back after an illness."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats
from tsaet.events.event import Event

BACK_AT = 0.9  # of the level before
DAYS_BEFORE, _WEEK = 28, 7


class Recovery(NamedTuple):
    days: int
    has_recovered: bool  # if not, `days` is censored: the data ended first


def recovery_after(period: Event, steps: Floats, is_ill: Bools) -> Recovery:
    """The days from the start of a period until the steps are back.

    Parameters
    ----------
    steps : (n,)
        With NaN on the days that are not valid.
    is_ill : (n,)
        The days of all of this person's periods.

    Notes
    -----
    The level before is the median of the last 28 valid days that lie in no period. With under a week of
    those, it is what was expected of the period. The steps are back on the first day after the period on
    which their running median reaches 90% of that level. The median takes up to three valid days on each
    side, all after the period, and needs four days in all. So one good day is no recovery.
    """
    days = np.flatnonzero(~np.isnan(steps))
    before = days[(days < period.start) & ~is_ill[days]][-DAYS_BEFORE:]
    level = np.median(steps[before]) if len(before) >= _WEEK else period.size.expected
    after = days[days >= period.stop]
    medians = pd.Series(steps[after]).rolling(_WEEK, center=True, min_periods=_WEEK // 2 + 1).median()
    if len(back := after[medians.to_numpy() >= BACK_AT * level]):
        return Recovery(int(back[0]) - period.start, True)
    return Recovery(int(after.max(initial=period.stop - 1)) + 1 - period.start, False)
