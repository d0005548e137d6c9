"""Which cycles a series can show, and the Fourier terms that describe them."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from tsaet.arrays import Floats
from tsaet.models.mean import TimeAxis, fourier_terms
from tsaet.models.profiles import step_in_days
from tsaet.models.robust import robust_std, running_level

LONGEST_LAGGED_SEASON = 12  # beyond this, seasonal ARIMA takes minutes and gigabytes
_MOST_HARMONICS = 30
DAYS_A_YEAR = 365.25
_PEAK_LEVEL = 1e-3


def natural_seasons(index: pd.Index, *, with_year: bool) -> tuple[float, ...]:
    """The day, the week and the year in rows, where they span more than two.

    Unless `with_year` is set, the year counts only for steps too long to show a week.
    """
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 3:
        return ()
    days = (index[-1] - index[0]) / pd.Timedelta(days=1) / (len(index) - 1)
    if days > 27:
        lengths = [12 / round(days * 12 / DAYS_A_YEAR)]
    else:
        # Most steps are whole; one that crosses a change of the clocks is not.
        days = step_in_days(index)
        cycles = (1, 7, DAYS_A_YEAR) if with_year or days > 3 else (1, 7)
        lengths = [cycle / days for cycle in cycles]
    return tuple(round(length, 6) for length in lengths if length > 2)


def rows_needed_for(season: float) -> int:
    """Three cycles of a short season, two of a long one."""
    return math.floor(season * (3 if season <= LONGEST_LAGGED_SEASON else 2))


def harmonics(seasons: Iterable[float], most: int) -> tuple[float, ...]:
    """The frequencies `k / season` for `k` up to `most`, without repeats and below half a cycle a row."""
    found = {
        round(k / season, 12): k / season for season in seasons for k in range(1, most + 1) if 2 * k < season
    }
    return tuple(sorted(found.values()))


def year_in_rows(axis: TimeAxis) -> float:
    """It is infinite for rows without times."""
    return np.inf if axis.local is None else DAYS_A_YEAR / step_in_days(axis.local)


def annual_terms(axis: TimeAxis) -> Floats:
    """The Fourier terms of the year's first two harmonics, or no column if the axis is under a year long."""
    year = year_in_rows(axis)
    return fourier_terms(axis.positions, harmonics([year] if year <= len(axis.rows) + 1 else [], 2))


def evident_frequencies(filled: Floats, positions: Floats, seasons: Iterable[float]) -> tuple[float, ...]:
    """The harmonics of `seasons` that stand out from the periodogram around them, in any variable.

    Notes
    -----
    Without a cycle, the ratio of the two is exponential with mean one. A harmonic is kept where the
    ratio exceeds `log(n p)`, which is the BIC's penalty for its two coefficients. The first two harmonics
    of a long season are always kept: so near zero, the periodogram has too few neighbours to tell.
    """
    seasons = tuple(seasons)
    if not seasons:
        return ()
    # Differences keep a trend from leaking into every frequency.
    changes = np.diff(filled, axis=0)
    changes = changes - changes.mean(axis=0)
    n, p = changes.shape
    periodogram = np.abs(np.fft.rfft(changes, axis=0)) ** 2

    def prominence(frequency: float) -> float:
        power = ((fourier_terms(positions[1:], (frequency,)).T @ changes) ** 2).sum(axis=0)
        middle = round(frequency * n)
        background = np.median(periodogram[max(middle - 20, 1) : middle + 21], axis=0) / math.log(2)
        return float((power / np.maximum(background, 1e-12 * periodogram.mean(axis=0) + 1e-300)).max())

    strengths = {frequency: prominence(frequency) for frequency in harmonics(seasons, 48)}
    strengths |= dict.fromkeys(harmonics((s for s in seasons if s > LONGEST_LAGGED_SEASON), 2), math.inf)
    strongest = sorted(strengths, key=strengths.__getitem__, reverse=True)[: min(_MOST_HARMONICS, n // 8)]
    found = {frequency for frequency in strongest if strengths[frequency] > math.log(n * p)}
    for season in seasons:
        if season == int(season) <= LONGEST_LAGGED_SEASON and _has_a_peak(
            filled, positions, int(season), found
        ):
            found |= {*harmonics([season], 6), *([] if season % 2 else [0.5])}
    return tuple(sorted({round(frequency, 12): frequency for frequency in found}.values()))


def _has_a_peak(filled: Floats, positions: Floats, season: int, found: set[float]) -> bool:
    """Whether some row of a short season stands out in every cycle, beside the frequencies `found`.

    A peak in December is spread over all harmonics, so in a few cycles none of them need be evident.

    Notes
    -----
    The F test of a mean for each row of the season, on the departures from a running level. Those are first
    clipped at 2.5 robust standard deviations from their medians, so that no anomaly hides the peak or passes
    for one.
    """
    (n, p), phases = filled.shape, positions.astype(int) % season
    medians, rest = seasonal_medians(filled, positions, season)
    reach = 2.5 * robust_std(rest.T)
    departures = medians + np.clip(rest, -reach, reach)
    some = np.c_[np.ones(n), fourier_terms(positions, tuple(found))]
    (before, few), (after, many) = (
        _misfit(departures, design) for design in (some, np.c_[some, np.eye(season)[phases]])
    )
    if not few < many < n:
        return False
    ratios = (before - after) / (many - few) / (after / (n - many) + 1e-300)
    return bool(special.fdtrc(many - few, n - many, ratios.max()) < _PEAK_LEVEL / p)


def seasonal_medians(values: Floats, positions: Floats, season: int) -> tuple[Floats, Floats]:
    """The median departure from a running level in each row of the season, and what is left beside both."""
    departures = values - np.transpose([running_level(column, season | 1) for column in values.T])
    medians = pd.DataFrame(departures).groupby(positions.astype(int) % season).transform("median").to_numpy()
    return medians, departures - medians


def _misfit(values: Floats, design: Floats) -> tuple[Floats, int]:
    """Each column's residual sum of squares, and the rank of the design."""
    weights, _, rank, _ = np.linalg.lstsq(design, values, rcond=1e-9)
    return ((values - design @ weights) ** 2).sum(axis=0), int(rank)
