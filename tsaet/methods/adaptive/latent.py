"""Continuous values behind rounded ones, and behind a mass at the lowest."""

from dataclasses import dataclass

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.models.censoring import Censoring, censored_draws
from tsaet.models.mean import TimeAxis
from tsaet.models.power import normal_line, rows_below
from tsaet.models.profiles import Profile, profiles_at, telling_shape
from tsaet.models.transforms import Transform

_USUAL_SHARE = 0.02  # of closed rows at some time of the week, below which one more is a surprise


@dataclass(frozen=True, eq=False)
class Recording:
    """How the variables are recorded: their censoring, and when a mass that lies apart is usual."""

    censorings: tuple[Censoring, ...]
    closures: tuple[Profile, ...]  # one where it is not

    @classmethod
    def of(cls, raw: Floats, axis: TimeAxis) -> "Recording":
        censorings, closures = tuple(map(Censoring.of, raw.T)), []
        for k, censoring in enumerate(censorings):
            is_closed, seen = censoring.is_at_floor(raw[:, k]) * 1.0, ~np.isnan(raw[:, k]) * 1.0
            if censoring.is_apart and (shape := telling_shape(is_closed, seen, axis)):
                closures.append(Profile(k, shape.cycle, 1.0 * (shape.fit(is_closed, seen) < _USUAL_SHARE)))
        return cls(censorings, tuple(closures))

    @classmethod
    def exact(cls, p: int) -> "Recording":
        return cls((Censoring(),) * p, ())

    @property
    def is_continuous(self) -> bool:
        """Whether no variable has a mass at its lowest value."""
        return all(censoring.floor is None for censoring in self.censorings)

    def clipped(self, values: Floats) -> Floats:
        """Values in the data's units, raised to any floor."""
        return np.maximum(
            values, [-np.inf if censoring.floor is None else censoring.floor for censoring in self.censorings]
        )

    def widened(self, band: Floats) -> Floats:
        """A band (2, n, p) with every rounded value that reaches into it."""
        half = np.array([censoring.step / 2 for censoring in self.censorings])
        return np.array([self.clipped(band[0] - half), self.clipped(band[1] + half)])

    def closed(self, raw: Floats, axis: TimeAxis) -> Bools:
        """The cells in a mass that lies apart, at times when that is usual."""
        columns = [
            censoring.is_at_floor(x) & censoring.is_apart
            for censoring, x in zip(self.censorings, raw.T, strict=True)
        ]
        return np.transpose(columns) & (profiles_at(self.closures, axis, raw.shape[1]) == 0)

    def intervals(self, raw: Floats, transform: Transform) -> tuple[Floats, Floats]:
        """The least and the most that each cell may stand for, on the transformed scale."""
        ends = np.array([censoring.interval(x) for censoring, x in zip(self.censorings, raw.T, strict=True)])
        low, high = ends.transpose(1, 2, 0)
        is_open = np.isneginf(low)
        low = transform.apply(np.where(is_open | transform.refuses(low), raw, low))
        return np.where(is_open, -np.inf, low), transform.apply(high)

    def latent(self, raw: Floats, transform: Transform, axis: TimeAxis) -> Floats:
        """A draw from each cell's interval, with a fixed seed, and NaN where closed.

        A model that is fitted to these sees the variance that the ties hide. A rounded value is drawn
        uniformly. One at a floor is drawn from the lower tail of the normal distribution that fits the rest.

        References
        ----------
        Dunn and Smyth (1996), Randomized quantile residuals, Journal of Computational and Graphical
        Statistics 5.
        """
        random = np.random.default_rng(0)
        moved = np.transpose(
            [censoring.dithered(x, random) for censoring, x in zip(self.censorings, raw.T, strict=True)]
        )
        values = transform.apply(np.where(np.isnan(moved) | transform.refuses(moved), raw, moved))
        low, high = self.intervals(raw, transform)
        for k in np.flatnonzero(np.isneginf(low).any(axis=0)):
            is_below, seen = np.isneginf(low[:, k]), ~np.isnan(values[:, k])
            above = np.sort(values[seen & ~is_below, k])
            mean, standard_deviation = normal_line(above, rows_below(is_below, seen, axis))
            shares, cells = 1 - random.random(is_below.sum()), (is_below, k)
            values[cells] = censored_draws(shares, low[cells], high[cells], mean, standard_deviation)
        return np.where(self.closed(raw, axis), np.nan, values)
