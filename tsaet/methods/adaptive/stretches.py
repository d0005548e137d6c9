"""Temporary changes of level, such as a week of illness, found by the joint evidence of their rows.

The scan is on the normal scores of the ranks, where no single row can weigh much, and on the observed rows
as if they were consecutive.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from tsaet.arrays import Bools, Floats, Ints
from tsaet.detection.box_scan import SHORTEST, BoxScan, normal_scores
from tsaet.methods.adaptive.fit import SingleRows
from tsaet.methods.adaptive.tail import Tail
from tsaet.methods.refined.interventions import DECAY
from tsaet.methods.refined.scan import EventEstimate, event_effects
from tsaet.models.mean import TimeAxis
from tsaet.models.profiles import profiles_at, step_in_days
from tsaet.models.robust import robust_spread, running_level

FEWEST_ROWS = 30
BEYOND_DOUBT = 0.05  # the chance of so strong a stretch anywhere in a clean series
# Of a yearly rate of false alarms. The rest is a margin, since real series have more than the model.
SINGLE_ROWS_SHARE, _STRETCHES_SHARE = 0.03, 0.86
LEVEL_LENGTHS = 4  # the usual level is a running median over so many of the longest stretch
_LONGEST_DAYS, _LONGEST_ROWS = 28, 12  # the latter for steps longer than a day
_WORTH_A_LOOK = 2.0  # in spreads, under a model that has absorbed part of the stretch
_CLEARLY_OFF = 1.5  # the normal score that one row in fifteen exceeds
_ALONE = 2.5  # spreads


@dataclass(frozen=True, eq=False)
class Stretch:
    rows: slice
    z: Floats  # (p,): its evidence in spreads, shared out by how far each variable is off
    p_value: float  # how many as strong a clean series has, for each row
    usual: Floats  # (rows, p): the level without it


def stretch_share(rate: float | None) -> float:
    """The false stretches that are allowed for each false single row.

    Under `alpha` they are few, since each flags many rows. A screening at a yearly rate is mainly for them.
    """
    return 0.02 if rate is None else _STRETCHES_SHARE / SINGLE_ROWS_SHARE


def longest_stretch(axis: TimeAxis) -> int:
    step = 1 if axis.local is None else step_in_days(axis.local)
    return min(round(_LONGEST_DAYS / step) if step <= 1 else _LONGEST_ROWS, len(axis.rows) // 4)


def find_stretches(rows: SingleRows) -> list[Stretch]:
    """The stretches in the series that `rows` judged one by one."""
    if not rows.model:  # independent rows have no level to change
        return []
    observations = rows.model.seasonality.observations
    values, axis, longest = observations.values, observations.axis, longest_stretch(observations.axis)
    if longest <= SHORTEST or (~np.isnan(values)).sum(axis=0).min() < FEWEST_ROWS:
        return []
    effects = rows.base.fit.process.mean.effects(axis)
    lasting = [each for each in rows.events if _lasts(each, values - effects, longest)]
    shifts = effects + event_effects(lasting, values)

    def usual(without: Bools) -> Floats:
        rest = np.where(without[:, None], np.nan, values - shifts)
        rest = np.where(np.isnan(rest).all(axis=0), values - shifts, rest)
        return shifts + np.transpose([_level(each, LEVEL_LENGTHS * longest) for each in rest.T])

    is_taken, found = np.zeros(len(values), bool), []
    spreads = np.exp(profiles_at(rows.spread.profiles, axis, len(values.T)) / 2)
    for span, z, p_value in _evident(rows, (values - usual(is_taken)) / spreads, longest):
        if not is_taken[span].any():
            is_taken[span] = True
            found.append((span, z, p_value))
    level = usual(is_taken) if found else values
    return [Stretch(span, z, p_value, level[span]) for span, z, p_value in found]


def _evident(rows: SingleRows, departures: Floats, longest: int) -> Iterator[tuple[slice, Floats, float]]:
    """The rows, z and p-value of each significant box that most rows support and no transient explains."""
    setting, singly = rows.base.setting, rows.p_values()
    share = stretch_share(setting.rate)
    sizes = np.nan_to_num(
        np.abs(rows.deviations.values) / np.sqrt(np.einsum("tii->ti", rows.deviations.covariances))
    )
    # Two spikes in other variables must not make a stretch of the rows between them.
    is_flagged = (singly < setting.level)[:, None] & (sizes >= 0.85 * sizes.max(axis=1, keepdims=True))
    boxes = _Boxes(
        without_lone_spikes(departures), longest, share * setting.level, box_dof(rows.spread.axis, rows.tail)
    )
    for box in boxes.candidates():
        at, scores, z, p_value = boxes.tested(*box)
        leader = int(np.abs(z).argmax())
        scores, own = (np.sign(z[leader]) * each[:, leader] for each in (scores, departures))
        if p_value >= boxes.level and (joined := _joined_flags(scores, is_flagged[at, leader])):
            at, scores, p_value = at[joined], scores[joined], share * singly[at[joined]].min()
        # The scan evens out lone rows, but a stretch must not begin or end with one on the other side.
        at = at[own[at] > 0]
        if p_value >= boxes.level or len(at) < SHORTEST or np.median(scores) < scores.mean() / 2:
            continue
        span = slice(int(at[0]), int(at[-1]) + 1)
        within = [each for each in rows.events if span.start - SHORTEST <= each.event.row < span.stop]
        if len(within) != 1 or not _is_transient(within[0], span, own):
            yield span, z, p_value


def _level(column: Floats, window: int) -> Floats:
    """A running median about Tukey's resistant line, or it would lag behind a trend at the ends."""
    rows = np.arange(len(column))
    first, _, last = np.array_split(rows[~np.isnan(column)], 3)
    if len(column) < 2 * window or not len(last):  # a stretch at one end would tilt the line
        return running_level(column, window)
    line = rows * (np.median(column[last]) - np.median(column[first])) / (last.mean() - first.mean())
    return line + running_level(column - line, window)


def box_dof(axis: TimeAxis, tail: Tail) -> float:
    """Hours are restless for days on end, so their boxes have tails as heavy as single rows have."""
    return tail.dof if axis.local is not None and step_in_days(axis.local) < 1 else np.inf


def _joined_flags(scores: Floats, is_flagged: Bools) -> slice | None:
    """The part of a box in which rows that are flagged anyway, and those between, are one change of level."""
    off = np.flatnonzero(scores > _CLEARLY_OFF)
    flagged, length = is_flagged[off].sum(), np.ptp(off) + 1 if len(off) else 0
    is_enough = len(off) > SHORTEST or flagged == SHORTEST
    if is_enough and len(off) >= 0.7 * length and flagged >= max(2, length / 4):
        return slice(off[0], off[-1] + 1)
    return None


class _Boxes:
    """Boxes over the observed rows. A box is given by its first row among those, and its length."""

    def __init__(self, departures: Floats, longest: int, level: float, dof: float) -> None:
        self.level, self.dof = level, dof
        self.seen = np.flatnonzero(~np.isnan(departures).all(axis=1))
        self.departures, self.longest = departures[self.seen], longest
        self.is_ordinary = np.ones(len(self.seen), bool)
        self.scores, self.model, self.statistics = self._scan(self.is_ordinary)

    def _scan(self, is_ordinary: Bools) -> tuple[Floats, BoxScan, Floats]:
        """The scores, model and statistics when only some rows are taken for ordinary."""
        scores, n = (
            normal_scores(self.departures, np.sort(self.departures[is_ordinary], axis=0)),
            len(self.seen),
        )
        model = BoxScan.fit(scores[is_ordinary], min(self.longest, n // 4), self.dof)
        level_rows = min(n, LEVEL_LENGTHS * self.longest)
        statistics = model.statistics(scores, level_rows)
        # A box must not be mostly gaps.
        lasts = self.seen[np.minimum(np.arange(n) + model.lengths[:, None] - 1, n - 1)]
        is_whole = lasts - self.seen < np.minimum(2 * model.lengths, 1.2 * self.longest)[:, None]
        return scores, model, statistics * is_whole

    def candidates(self) -> Iterator[tuple[int, int]]:
        """Boxes that do not overlap, the strongest first."""
        best, counts = self.statistics.max(axis=0), self.model.lengths[self.statistics.argmax(axis=0)]
        least = special.chdtri(self.scores.shape[1], special.chdtrc(1, _WORTH_A_LOOK**2))
        is_taken, left = np.zeros(len(best), bool), 4 + len(best) // 25
        for first in np.argsort(-best, kind="stable")[: (best > least).sum()].tolist():
            if left and not is_taken[first : first + counts[first]].any():
                is_taken[first : first + counts[first]], left = True, left - 1
                yield first, int(counts[first])

    def tested(self, first: int, count: int) -> tuple[Ints, Floats, Floats, float]:
        """The best box there, under a model fitted without it: its rows, their scores, its z and p-value."""
        scores, model, statistics = self.scores, self.model, self.statistics
        n, is_ordinary = len(scores), self.is_ordinary.copy()
        statistic = statistics[model.lengths.searchsorted(count), first]
        is_ordinary[first : first + count] = False
        # A fit without it raises the statistic by up to this factor, which is near one in a long series.
        gain = 1 + 12 * (count + statistic) / n
        may_pass = model.chance(gain * statistic) < self.level
        if gain > 1.1 and may_pass and 2 * is_ordinary.sum() > n:
            scores, model, statistics = self._scan(is_ordinary)
            starts, middle = np.arange(n), first + count // 2
            statistics = statistics * ((starts <= middle) & (starts + model.lengths[:, None] > middle))
            k, first = map(int, np.unravel_index(statistics.argmax(), statistics.shape))
            statistic, count = statistics[k, first], int(model.lengths[k])
        p_value, means = model.chance(statistic), scores[first : first + count].mean(axis=0)
        if p_value * n < BEYOND_DOUBT:  # it must not hide the next one
            self.is_ordinary = is_ordinary
        box = slice(first, first + count)
        return (
            self.seen[box],
            scores[box],
            means / (np.abs(means).max() + 1e-12) * np.sqrt(statistic),
            p_value,
        )


def without_lone_spikes(departures: Floats, noises: Floats | None = None) -> Floats:
    """A cell far beyond both its neighbours, as an unworn day is, counts as only a little beyond them."""
    tamed = departures.copy()
    for k, column in enumerate(tamed.T):
        seen = column[~np.isnan(column)]
        nearest = ndimage.median_filter(seen, 3, mode="mirror")
        noise = robust_spread(np.diff(seen)) / np.sqrt(2) if noises is None else noises[k]
        is_alone = np.abs(seen - nearest) > _ALONE * noise
        column[~np.isnan(column)] = np.where(is_alone, nearest + np.sign(seen - nearest) * noise / 2, seen)
    return tamed


def _lasts(estimate: EventEstimate, values: Floats, longest: int) -> bool:
    """Whether an event is a shift that outlasts any stretch, and does not end one."""
    row, variable = estimate.event.row, int(np.nanargmax(estimate.size**2 / np.diag(estimate.covariance)))
    column = values[:, variable]
    before, after = (
        each[~np.isnan(each)] for each in (column[:row][-2 * longest - 1 :], column[row:][: 2 * longest + 1])
    )
    if estimate.event.kind != "shift" or not len(before):
        return False
    return bool((np.median(after) - np.median(before)) / estimate.size[variable] > 0.5)


def _is_transient(estimate: EventEstimate, span: slice, departures: Floats) -> bool:
    """Whether an event is a transient that starts with the stretch, and fits it clearly better than a box."""
    if estimate.event.kind != "transient" or abs(estimate.event.row - span.start) > SHORTEST:
        return False
    rows = np.arange(min(span.start, estimate.event.row), min(span.stop + SHORTEST, len(departures)))
    rows = rows[~np.isnan(departures[rows])]
    fading = (rows >= estimate.event.row) * DECAY["transient"] ** (rows - estimate.event.row)
    box = (rows >= span.start) & (rows < span.stop)
    by_fading, by_box = (
        (each @ departures[rows]) ** 2 / max((each**2).sum(), 1e-9) for each in (fading, box)
    )
    return bool(by_fading > 1.1 * by_box)
