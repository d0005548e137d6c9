"""Stretches as they unfold: a windowed likelihood ratio finds the start of one, and a CUSUM its end."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tsaet.arrays import Floats
from tsaet.detection.box_scan import SHORTEST, BoxScan, normal_scores
from tsaet.methods.adaptive.stretches import FEWEST_ROWS, without_lone_spikes
from tsaet.models.robust import robust_spread

QUANTILES = 200  # of the departures, kept to rank new ones
_TRAINING_LENGTHS = 40  # the history that is used, in longest stretches
_OVER = 4  # the log likelihood ratio for the usual level, about fifty to one


class Open(NamedTuple):
    """A stretch that has begun."""

    first: int
    last: int  # the latest row that belongs to it
    variable: int  # that leads it
    size: float  # in normal scores
    cusum: float = 0.0  # the evidence that it is over


class Onset(NamedTuple):
    z: Floats
    p_value: float


@dataclass(frozen=True, eq=False)
class Watch:
    """What a row can alter."""

    level: Floats  # (p,): the usual one
    recent: Floats  # (rows, 1 + p): the number and departures of the latest rows that had a value
    open: Open | None = None


@dataclass(frozen=True, eq=False)
class StretchDetector:
    """Rows are transformed values less their cycles, and their departures are over the calendar's spread."""

    scan: BoxScan
    quantiles: Floats  # (rows, p): of the departures in the history
    bounds: Floats  # (p,): how far a row can pull the level
    longest: int

    @classmethod
    def start(
        cls, values: Floats, spreads: Floats, longest: int, dof: float
    ) -> tuple["StretchDetector", Watch] | None:
        """From a history, if it is long enough."""
        values, spreads = (each[-_TRAINING_LENGTHS * longest :] for each in (values, spreads))
        if longest <= SHORTEST or (~np.isnan(values)).sum(axis=0).min() < FEWEST_ROWS:
            return None
        columns = [each[~np.isnan(each)] for each in values.T]
        bounds = np.array([2 * robust_spread(each - np.median(each)) for each in columns])
        level, departures = (
            np.array([np.median(each[: 2 * longest]) for each in columns]),
            np.empty_like(values),
        )
        for k, row in enumerate(values):
            departures[k], level = (row - level) / spreads[k], _followed(level, row, bounds, longest)
        departures = without_lone_spikes(departures[~np.isnan(departures).all(axis=1)])
        quantiles = np.nanquantile(departures, (np.arange(QUANTILES) + 0.5) / QUANTILES, axis=0)
        scan = BoxScan.fit(normal_scores(departures, quantiles), longest, dof)
        return cls(scan, quantiles, bounds, longest), Watch(level, np.zeros((0, 1 + len(level))))

    def step(
        self, watch: Watch, number: int, row: Floats, spreads: Floats, level: float
    ) -> tuple[Watch, Onset | None]:
        """Take in the row of that number. A stretch begins where its p-value is under `level`."""
        departure = (row - watch.level) / spreads
        if np.isnan(row).all():
            return watch, None
        if watch.open:
            return self._follow(watch, watch.open, number, departure), None
        recent = np.vstack([watch.recent, np.r_[number, departure]])
        recent = recent[recent[:, 0] > number - self.longest - len(self.scan.filters.T)]
        watch = Watch(_followed(watch.level, row, self.bounds, self.longest), recent)
        if len(recent) < SHORTEST:
            return watch, None
        noise = (self.quantiles[QUANTILES * 5 // 6] - self.quantiles[QUANTILES // 6]) / 2
        scores = normal_scores(without_lone_spikes(recent[:, 1:], noise), self.quantiles)
        statistics = self.scan.latest(scores, 4 * self.longest)
        count = self.scan.lengths[statistics.argmax()]
        p_value, means = self.scan.chance(statistics.max(), is_latest=True), scores[-count:].mean(axis=0)
        leader = int(np.abs(means).argmax())
        if p_value >= level or np.median(scores[-count:, leader]) * means[leader] < means[leader] ** 2 / 2:
            return watch, None
        begun = Open(int(recent[-count, 0]), number, leader, float(means[leader]))
        onset = Onset(means / abs(means[leader]) * np.sqrt(statistics.max()), p_value)
        return Watch(watch.level, recent[-count:], begun), onset

    def _follow(self, watch: Watch, stretch: Open, number: int, departure: Floats) -> Watch:
        """Page's CUSUM of the usual level against that of the stretch.

        A stretch that outlasts the longest is the new level.
        """
        score = normal_scores(departure[None], self.quantiles)[0, stretch.variable]
        is_seen = not np.isnan(departure[stretch.variable])
        cusum = max(stretch.cusum + is_seen * stretch.size * (stretch.size / 2 - score), 0)
        recent = np.vstack([watch.recent, np.r_[number, departure]])
        if cusum > _OVER:
            return Watch(watch.level, recent[:0])
        if not cusum and number - stretch.first >= self.longest:
            moved = np.ma.median(np.ma.masked_invalid(recent[:, 1:]), axis=0).filled(0)
            return Watch(watch.level + moved, recent[:0])
        stretch = stretch._replace(cusum=float(cusum), last=stretch.last if cusum else number)
        return replace(watch, recent=recent[-self.longest :], open=stretch)


def _followed(level: Floats, row: Floats, bounds: Floats, longest: int) -> Floats:
    """An exponential average whose variance is that of the mean of four of the longest stretches."""
    return level + np.clip(np.nan_to_num(row - level), -bounds, bounds) / (2 * longest)
