"""Values that stand for an interval: rounded ones, and a mass at the lowest, such as dry days."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tsaet.arrays import Bools, Floats

_MASS = 0.05  # of the values; fewer at the lowest one may well be faults
_FEWEST_ABOVE = 10  # values, from which to learn their distribution


@dataclass(frozen=True)
class Censoring:
    """How one variable is recorded.

    Notes
    -----
    A multiple of `step` stands for all that rounds to it. A value at `floor` stands for all below it too,
    as in Tobin's model, unless the mass `is_apart` from the other values, as closed days are. Then it
    tells nothing about them, as in Cragg's.

    References
    ----------
    Tobin (1958), Estimation of relationships for limited dependent variables, Econometrica 26. Cragg
    (1971), Some statistical models for limited dependent variables, the same journal, 39.
    """

    step: float = 0.0
    floor: float | None = None
    is_apart: bool = False

    @classmethod
    def of(cls, column: Floats) -> "Censoring":
        """Tell from the ties in `column` (n,) how it is recorded.

        The step is the least distance among its ten commonest values, if those are a tenth of all. The lowest
        value is a floor if it is a twentieth of all. The floor lies apart if its distance from the tenth
        percentile of the others is over half that from there to their median.
        """
        seen = column[~np.isnan(column)]
        levels, counts = np.unique(seen, return_counts=True)
        # A value that is held once or twice is a level of the series, and says nothing of its recording.
        recurs = np.unique(seen[np.diff(seen, prepend=np.nan) != 0], return_counts=True)[1] >= 3
        commonest = np.sort(np.argsort(-counts, kind="stable")[:10])
        commonest = commonest[recurs[commonest]]
        is_coarse = len(commonest) > 1 and counts[commonest].sum() > 0.1 * len(seen)
        step = float(np.diff(levels[commonest]).min()) if is_coarse else 0.0
        # A lone pair of levels may be a mass and a cap, with finer values between them.
        if step and cls(step).is_rounded(seen[seen > levels[0]]).mean() < 0.5:
            step = 0.0
        above = seen[seen > levels[0]]
        if counts[0] < max(_MASS * len(seen), 5) or len(above) < _FEWEST_ABOVE or not recurs[0]:
            return cls(step)
        low, middle = np.quantile(above, [0.1, 0.5])
        return cls(step, float(levels[0]), bool(low - levels[0] - step > (middle - low) / 2))

    def is_rounded(self, column: Floats) -> Bools:
        steps = column / (self.step or np.nan)
        return np.abs(steps - np.round(steps)) < 1e-6

    def is_at_floor(self, column: Floats) -> Bools:
        return column == (np.nan if self.floor is None else self.floor)

    def interval(self, column: Floats) -> tuple[Floats, Floats]:
        """The least and the most that each value may stand for."""
        half = self.is_rounded(column) * self.step / 2
        is_open = self.is_at_floor(column) & (not self.is_apart)
        return np.where(is_open, -np.inf, column - half), column + half

    def dithered(self, column: Floats, random: np.random.Generator) -> Floats:
        """Each rounded value moved at random within its step, and NaN for the mass."""
        moved = column + self.is_rounded(column) * self.step * random.uniform(-0.5, 0.5, len(column))
        return np.where(self.is_at_floor(column), np.nan, moved)


def censored_draws(
    shares: Floats, low: Floats | float, high: Floats | float, mean: Floats, scale: Floats | float
) -> Floats:
    """The quantiles at `shares` of a normal distribution that is truncated to `low` and `high`.

    Notes
    -----
    With the standardised ends `a` and `b`, the quantile `u` is `mean + scale inv(F)((1 - u) F(a) + u F(b))`
    for the normal distribution function `F`. It is computed in logarithms, so it holds however far out.
    """
    side = np.where(low > mean, -1, 1)  # the lower tail keeps its digits
    first, last = special.log_ndtr(
        np.sort([side * (low - mean) / scale, side * (high - mean) / scale], axis=0)
    )
    shares = np.where(side > 0, shares, 1 - shares)
    chances = last + np.log(shares + (1 - shares) * np.exp(first - last))
    return np.clip(mean + side * scale * special.ndtri_exp(chances), low, high)
