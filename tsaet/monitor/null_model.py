"""The adaptive method's null model, carried on from the past alone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from tsaet.arrays import Floats
from tsaet.methods.adaptive.extremes import SURPRISE_SHARE, least_extreme, outward_distances, raw_covariance
from tsaet.methods.adaptive.fit import fit_tail
from tsaet.methods.adaptive.latent import Recording
from tsaet.methods.adaptive.method import AdaptiveResiduals
from tsaet.methods.adaptive.spread import Kernel, Spread, bounded_products
from tsaet.methods.adaptive.stretches import box_dof, longest_stretch
from tsaet.methods.adaptive.tail import Tail
from tsaet.models.mean import TimeAxis
from tsaet.models.profiles import Profile, profiles_at
from tsaet.monitor.stretches import StretchDetector, Watch

_REPLAYED = 1500  # rows: several times the widest bandwidth
_GOLDEN = (5**0.5 - 1) / 2


class Neighbours(NamedTuple):
    """Weighted sums over the earlier rows, in the terms of `Spread`."""

    squares: Floats  # (p,)
    products: Floats  # (p, p)
    weights: Floats  # (p + 1,): one for each kernel


@dataclass(frozen=True, eq=False)
class NullModel:
    recording: Recording
    cycles: tuple[Profile, ...]
    variances: tuple[Profile, ...]  # their logarithms
    kernels: tuple[Kernel, ...]
    correlation: Floats
    raw_covariance: Floats  # of the one-step errors in the data's units
    extreme: float  # the squared distance under it from which a row is extreme
    stretches: StretchDetector | None

    @classmethod
    def start(
        cls, found: AdaptiveResiduals, raw: Floats, axis: TimeAxis
    ) -> tuple["NullModel", Tail, Neighbours, Watch | None]:
        base, p = found.one_step, raw.shape[1]
        spread = Spread.fit(base, axis, found.specification, two_sided=False)
        tail = fit_tail(spread.whitened, base, spread, found.cycles)
        by_calendar = np.exp(profiles_at(spread.profiles, axis, p) / 2)
        stretches, watch = (
            found.history is not None
            and StretchDetector.start(found.history, by_calendar, longest_stretch(axis), box_dof(axis, tail))
        ) or (None, None)

        forecasts = found.recording.clipped(
            found.transform.undo(base.expected + profiles_at(found.cycles, axis, p))
        )
        covariance = raw_covariance(raw - forecasts)
        distances = outward_distances(raw, forecasts, found.extremes.usual, covariance)[0]
        extreme = max(float(np.quantile(distances, 1 - SURPRISE_SHARE)), least_extreme(p, found.setting))
        model = cls(
            found.recording,
            found.cycles,
            spread.profiles,
            spread.kernels,
            spread.correlation,
            covariance,
            extreme,
            stretches,
        )
        neighbours = Neighbours(np.zeros(p), np.zeros((p, p)), np.zeros(p + 1))
        for z in (spread.z / by_calendar)[-_REPLAYED:]:
            neighbours = model.after(neighbours, z)
        return model, tail, neighbours, watch

    def covariance(self, neighbours: Neighbours) -> Floats:
        """That of the next innovation, over its spread overall and by the calendar."""
        spreads, inner = self._parts(neighbours)
        return inner * np.outer(spreads, spreads)

    def after(self, neighbours: Neighbours, z: Floats) -> Neighbours:
        """With one more innovation in those units. A row that lacks a variable only lets the others fade."""
        (squares, products, weights), decays = neighbours, np.array(self.kernels)[:, 0]
        if not np.isnan(z).any():
            spreads, inner = self._parts(neighbours)
            squares = squares + bounded_products(z[:, None], (z / spreads) ** 2)[:, 0, 0]
            rest = (z / spreads)[None]
            products = products + bounded_products(rest, rest @ np.linalg.solve(inner, rest[0]))[0]
            weights = weights + 1
        return Neighbours(decays[:-1] * squares, decays[-1] * products, decays * weights)

    def _parts(self, neighbours: Neighbours) -> tuple[Floats, Floats]:
        (squares, products, weights), priors = neighbours, np.array(self.kernels)[:, 1]
        spreads = np.sqrt((priors[:-1] + squares) / (priors + weights)[:-1])
        return spreads, (priors[-1] * self.correlation + products) / (priors + weights)[-1]


def within(low: Floats, high: Floats, expected: Floats, spreads: Floats, row: int) -> Floats:
    """A value for each interval, from the normal law of its forecast.

    The quantile follows from the row's number, so that it does not depend on how the rows came in. It stays
    clear of the tails, so that only a surprising interval can be flagged.
    """
    share = 0.02 + 0.96 * ((row + np.arange(len(low)) / 7) * _GOLDEN % 1)
    first, last = special.ndtr((np.array([low, high]) - expected) / spreads)
    drawn = expected + spreads * special.ndtri(first + share * (last - first))
    return np.clip(np.where(last - first > 1e-9, drawn, expected), low, high)
