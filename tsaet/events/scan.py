"""The scan for periods that begin abruptly, whether they have ended or not.

Notes
-----
A period of `k` values, from three to 90 days' worth, is compared with the four weeks before it. Its statistic
is `z = (mean of the period - mean of those weeks) / standard error`. The standard error is that of noise with
a memory, about a level that wanders (see `Noise`), so a random walk has no periods. It gives both the p-value
and the interval. The observed values are taken as if they were consecutive.

A first pass proposes periods. They are judged in time order, each under the noises that fit once its change
is taken out. A period that passes stays taken out, so the recovery from it is no period.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from tsaet.arrays import Floats, Ints
from tsaet.events.excursions import FULL_LENGTH, excursion_rate, lengths_tried
from tsaet.events.sizes import INTERVAL, REACH, SHORTEST
from tsaet.models.robust import robust_std
from tsaet.models.wandering import Noise, Posterior

FEWEST_ROWS = 30  # values in a series
_PROPOSALS = 0.15  # in four clean weeks. They are weak, as a change inflates the noise of the first pass
_LINEAR = 1.5  # standard deviations, beyond which a value counts by its logarithm
_LONE_SPIKE = 4.0  # standard deviations
_BESIDE = 28  # values on each side of a period that tell the local variance, at least
_TO_LAST = 1e-3  # the p-value under which even a small change is followed for more than four weeks
_NOT_SOUGHT = 0.02  # of the level, for a period that goes the other way


class Span(NamedTuple):
    """A period's positions among the values of a `Scan`, and the direction of its change."""

    start: int
    stop: int
    sign: int

    @property
    def own(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def length(self) -> int:
        return self.stop - self.start

    def first(self, count: int) -> "Span":
        return self._replace(stop=min(self.stop, self.start + count))


class Test(NamedTuple):
    """The evidence for a period."""

    rows: slice
    sign: int
    change: float  # of the median, over its first 90 days
    standard_error: float  # of that
    p_value: float  # how many periods as strong a clean series has, for each row


class Onset(NamedTuple):
    """A period that goes on to the newest row."""

    start: int
    sign: int
    p_value: float


def scan_periods(
    column: Floats, four_weeks: int, level: float, signs: Sequence[int] = (-1, 1)
) -> Iterator[Test]:
    """Find the periods whose p-value is under `level`, in time order.

    A period may lie in an earlier one only after the first 90 days of that, or four weeks if it goes the
    other way.

    Parameters
    ----------
    column : (n,)
        Values less what their calendar, covariates or neighbours explain, with NaN in the gaps.
    four_weeks
        In rows.
    level
        The false periods to allow for each row, in both directions together.
    signs
        The directions that are sought. A period in the other one lowers the baseline of the next, and so
        could hide it. It needs a fiftieth of `level`, and may not last over four weeks.
    """
    if not (scan := Scan.of(column, four_weeks)):
        return
    since = dict.fromkeys((-1, 1), 0)
    for proposal in scan.proposals(level):
        is_sought = proposal.sign in signs
        if not (candidate := scan.candidate(proposal, since[proposal.sign], may_last=is_sought)):
            continue
        period, test = scan.judged(*candidate)
        is_rare = test.p_value < (level if is_sought else _NOT_SOUGHT * level)
        if is_rare and period.sign * test.change > INTERVAL * test.standard_error:
            yield test
            scan = scan.without(period)
            since[period.sign] = scan.beginning(period).stop
            since[-period.sign] = period.first(scan.four_weeks).stop


def latest_period(column: Floats, four_weeks: int, level: float, noise: Noise, since: int) -> Onset | None:
    """The period that ends with the last row, if one passes. It starts at the row `since` or later.

    `noise` serves the first pass. The other arguments are those of `scan_periods`.
    """
    if not (scan := Scan.of(column, four_weeks, noise)) or scan.rows[-1] < len(column) - 1:
        return None
    n = len(scan.rows)
    starts = np.arange(max(int(scan.rows.searchsorted(since)), scan.shortest_baseline), n - SHORTEST + 1)
    z = scan.statistics(starts, n)
    if np.abs(z).max(initial=0) < scan.least_z(level):
        return None
    best = np.abs(z).argmax()
    period = Span(int(starts[best]), n, int(np.sign(z[best])))
    test = scan.test(period, period)
    return Onset(test.rows.start, test.sign, test.p_value) if test.p_value < level else None


def values_until_back(shares: Floats, patience: float = np.inf, threshold: float = 0.5) -> int:
    """How many values belong to a change, counted outwards from one that does.

    Parameters
    ----------
    shares : (m,)
        Each value's departure from the usual level, as a share of the change.
    patience
        The change is over once so many values' worth have been usual, whatever follows them.
    threshold
        The share at which a value speaks neither for the change nor against it.

    Notes
    -----
    The count maximises the sum of `share - threshold`. At a threshold of one half, that is the likelihood
    ratio of the changed level to the usual one.
    """
    sums = np.cumsum(shares - threshold)
    is_over = np.logical_or.accumulate(np.maximum.accumulate(sums) - sums > patience * threshold)
    return int(sums[~is_over].argmax()) + 1


def _block_means(values: Floats, size: int) -> Floats:
    return values[: len(values) // size * size].reshape(-1, size).mean(axis=1)


def softened_z(z: Floats) -> Floats:
    """`w asinh(z / w)`, so that no single value weighs much."""
    return _LINEAR * np.arcsinh(z / _LINEAR)


@dataclass(frozen=True, eq=False)
class Scan:
    """The observed values of one variable. A position counts those, and a row also counts the gaps."""

    rows: Ints
    values: Floats
    softened: Floats  # the same, with far values drawn towards a running median
    noise: Noise  # of the first pass
    four_weeks: int  # or half of a series that is shorter than eight

    @classmethod
    def of(cls, column: Floats, four_weeks: int, noise: Noise | None = None) -> "Scan | None":
        """Without the lone spikes. None if there are too few values."""
        rows = np.flatnonzero(~np.isnan(column))
        if len(rows) < FEWEST_ROWS:
            return None
        alone = np.abs(column[rows] - ndimage.median_filter(column[rows], 3, mode="mirror"))
        rows = rows[alone <= _LONE_SPIKE * robust_std(np.diff(column[rows])) / np.sqrt(2)]
        values, four_weeks = column[rows], min(four_weeks, len(rows) // 2)

        stride = max(four_weeks // 28, 1)
        medians = ndimage.median_filter(values[::stride], 4 * four_weeks // stride | 1, mode="mirror")
        middle = np.interp(np.arange(len(values)), np.arange(0, len(values), stride), medians)
        scale = robust_std(values - middle)
        softened = middle - middle[0] + scale * softened_z((values - middle) / scale)
        return cls(rows, values, softened, noise or Noise.fit(softened, four_weeks), four_weeks)

    @property
    def lengths(self) -> Ints:
        return lengths_tried(self.four_weeks)

    @property
    def shortest_baseline(self) -> int:
        return max(self.four_weeks // 3, SHORTEST)

    def baselines(self, starts: ArrayLike, stops: ArrayLike) -> tuple[Ints, Ints]:
        """The starts and stops of the four weeks before each period, or after one with too little before."""
        is_early = np.less(starts, self.shortest_baseline)
        firsts = np.where(is_early, stops, np.subtract(starts, self.four_weeks))
        return firsts.clip(0), (firsts + self.four_weeks).clip(max=len(self.rows))

    def baseline(self, period: Span) -> slice:
        return slice(*map(int, self.baselines(period.start, period.stop)))

    def last_stops(self, starts: ArrayLike) -> Ints:
        """An early period ends within two weeks. Otherwise the time before any fall would be a rise."""
        return np.where(np.less(starts, self.shortest_baseline), self.four_weeks // 2, len(self.rows))

    @cached_property
    def _sums(self) -> Floats:
        return np.r_[0, self.softened.cumsum()]

    @cached_property
    def _deviation(self) -> float:
        return self.noise.scale(self.softened, self.four_weeks)

    def statistics(self, starts: Ints, stops: Ints | int) -> Floats:
        """The first pass's `z` of the periods from `starts` to `stops`, which are broadcast together.

        It is zero for a period that is too short, or that stops too late.
        """
        is_allowed = (stops - starts >= SHORTEST) & (stops <= self.last_stops(starts))
        stops = np.where(is_allowed, stops, starts + 1)
        firsts, lasts = self.baselines(starts, stops)
        sums, before, during = self._sums, lasts - firsts, stops - starts
        changes = (sums[stops] - sums[starts]) / during - (sums[lasts] - sums[firsts]) / before
        return is_allowed * changes / (self._deviation * np.sqrt(self.noise.change_variance(before, during)))

    def least_z(self, level: float) -> float:
        """The `|z|` of the first pass that is worth a test at this level."""
        z = np.linspace(6, 1.5, 46)
        rates = excursion_rate(z, FULL_LENGTH, self.noise, self.four_weeks)
        return float(np.interp(level + _PROPOSALS / self.four_weeks, rates, z))

    def proposals(self, level: float) -> list[Span]:
        """In time order. The strongest are taken first, and those of one sign do not overlap."""
        n, found = len(self.rows), []
        z = np.zeros((len(self.lengths), n))
        for k, length in enumerate(self.lengths):
            starts = np.arange(0, n, max(length // 28, 1))  # long periods that start so near are alike
            z[k, starts] = self.statistics(starts, np.minimum(starts + length, n))
        for sign in (-1, 1):
            strongest, is_taken = (sign * z).max(axis=0), np.zeros(n, bool)
            starts = np.flatnonzero(strongest > self.least_z(level))
            for start in starts[np.argsort(-strongest[starts], kind="stable")].tolist():
                if is_taken[start]:
                    continue
                span = Span(start, min(start + int(self.lengths[(sign * z[:, start]).argmax()]), n), sign)
                if not is_taken[span.own].any():
                    found.append(span)
                    is_taken[span.own] = True
        return sorted(found)

    def candidate(self, proposal: Span, since: int, may_last: bool) -> tuple[Span, Span] | None:
        """The strongest period within a proposal, as it is to be tested and with its ends placed.

        It starts at `since` or later. If it is part of a slow change, or lasts although it may not, then the
        strongest of up to two weeks is tried instead.
        """
        starts = np.arange(max(proposal.start, since), proposal.stop, max(proposal.length // 100, 1))[:, None]
        stops = np.minimum(starts + self.lengths, proposal.stop)
        z = proposal.sign * self.statistics(starts, stops)
        for tried in (z, z * (stops - starts <= self.four_weeks // 2)):
            if tried.max(initial=0) > 0:
                start, length = np.unravel_index(tried.argmax(), z.shape)
                tested = Span(int(starts[start, 0]), int(stops[start, length]), proposal.sign)
                period = self.placed(tested, since)
                if period.length > 2 * tested.length:  # so few values told its start and its change poorly
                    period = self.placed(self.beginning(period), since)
                if period.length <= self.four_weeks or (may_last and not self.is_slow(period)):
                    return (tested, period) if period.length >= SHORTEST else None
        return None

    def beginning(self, period: Span) -> Span:
        """Its first 90 days, which tell its change. Another change may follow them."""
        return period.first(int(self.lengths[-1]))

    def change(self, period: Span) -> float:
        """The mean of the softened values in a period's first 90 days, less that in its baseline."""
        own, baseline = self.softened[self.beginning(period).own], self.softened[self.baseline(period)]
        return float(own.mean() - baseline.mean())

    def median_change(self, period: Span) -> float:
        own, baseline = self.values[self.beginning(period).own], self.values[self.baseline(period)]
        return float(np.median(own) - np.median(baseline))

    def placed(self, tested: Span, since: int) -> Span:
        """With its ends placed among the values. It may then last far longer than what was tested.

        The start needs a little more than half of the change, or poor days before an illness would join it.
        """
        shares = (self.softened - self.softened[self.baseline(tested)].mean()) / self.change(tested)
        middle, patience = (tested.start + tested.stop) // 2, min(tested.length, self.four_weeks // 2)
        first = max(since, tested.start - tested.length // 2, min(tested.start, self.shortest_baseline))
        start = middle + 1 - values_until_back(shares[first : middle + 1][::-1], threshold=0.6)
        stop = middle + values_until_back(shares[middle : self.last_stops(tested.start)], patience)
        return Span(start, stop, tested.sign)

    def is_slow(self, period: Span) -> bool:
        """Whether a period of over four weeks belongs to a slow change, which is left to the partition.

        That is so if under half of its change comes within two weeks on each side of its start, or clearly
        under half within three days. It is also so if it mostly goes back to the level of all the values
        before it, as a serviced sensor does, or for good to that of the first four weeks.
        """
        half, before = abs(self.change(period)) / 2, self.softened[: period.start]
        own = self.softened[self.beginning(period).own]

        def jump(width: int) -> float:
            return period.sign * float(own[:width].mean() - before[-width:].mean())

        days = max(self.four_weeks // 9, 1)
        doubt = INTERVAL * self._deviation * float(np.sqrt(self.noise.change_variance(days, days)))
        pasts = [before, before[: self.four_weeks]] if period.length > len(own) else [before]
        departure = min(period.sign * float(own.mean() - np.median(past)) for past in pasts)
        return min(jump(self.four_weeks // 2), jump(days) + doubt, departure) < half

    def without(self, period: Span) -> "Scan":
        """With the change of a period taken out."""
        values, softened = self.values.copy(), self.softened.copy()
        values[period.own] -= self.median_change(period)
        softened[period.own] -= self.change(period)
        return replace(self, values=values, softened=softened)

    def judged(self, tested: Span, period: Span) -> tuple[Span, Test]:
        """Test a candidate, and settle how long it is.

        A change that lasts inflates the noise of the first pass, under which only a scrap of it may stand
        out. Then its first 14 values are tested too. A change of under one standard deviation, with weak
        evidence, is not followed for months. Its baseline may be off by chance, and then it would never end.
        """
        longer = period.first(2 * FULL_LENGTH)
        spans = [tested, longer] if tested.length < min(period.length / 2, longer.length) else [tested]
        tested, test = min(
            ((span, self.test(span, period)) for span in spans), key=lambda pair: pair[1].p_value
        )
        is_small = abs(test.change) < self.values[self.beginning(period).own].std()
        if period.length > self.four_weeks and is_small and test.p_value > _TO_LAST:
            return tested, self.test(tested, tested)
        return period, test

    def test(self, tested: Span, period: Span) -> Test:
        """The p-value of what was `tested`, and the change of the `period` that was placed from it.

        Both are averaged over the noises that fit the 24 weeks on each side, so that distant rows have no
        say. The one noise that fits best would not do: a wander too faint to be seen in that many values
        can still move the mean of several weeks.

        A period of three days or more is judged by daily means. The memory of hours says little of the
        weather's, which lasts for days.
        """
        day = max(self.four_weeks // 28, 1)
        block = day if tested.length >= SHORTEST * day else 1
        first = max(tested.start - REACH * self.four_weeks, 0)
        rest = self.without(period).softened[first : tested.stop + REACH * self.four_weeks]
        rest = _block_means(rest, block)
        noises = self._scaled(
            Posterior.fit(rest, (self.four_weeks + tested.length) // block), tested, period, block
        )

        def standard_errors(span: Span) -> Floats:
            baseline = self.baseline(span)
            count = baseline.stop - baseline.start
            apart = abs(self.rows[span.own].mean() - self.rows[baseline].mean())
            skipped = apart - (count + span.length) / 2
            return noises.standard_errors(
                max(count // block, 1), max(span.length // block, 1), skipped / block
            )

        z = self.change(tested) / standard_errors(tested)
        of_rows = noises.mean if block == 1 else self.noise
        p_values = excursion_rate(z, tested.length, of_rows, self.four_weeks, len(rest))
        p_value, error = np.array([p_values, standard_errors(self.beginning(period))]) @ noises.probabilities
        rows = slice(int(self.rows[period.start]), int(self.rows[period.stop - 1]) + 1)
        return Test(rows, period.sign, self.median_change(period), float(error), float(p_value))

    def _scaled(self, noises: Posterior, tested: Span, period: Span, block: int) -> Posterior:
        """Scale each noise up, if the means of `block` values vary more than it would.

        The tested values do so about their mean in a smooth swell. Those beside the period do so from one to
        the next in a restless spell. The calmer side counts, as the other may hold an event.
        """
        width = max(tested.length, _BESIDE)
        sides = self.softened[: period.start][-width:], self.softened[period.stop :][:width]
        before, after = (noises.variances_between(_block_means(side, block)) for side in sides)
        own = noises.variances_within(_block_means(self.softened[tested.own], block))
        return noises._replace(variances=np.max([noises.variances, own, np.minimum(before, after)], axis=0))
