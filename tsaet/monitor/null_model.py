"""The adaptive method's null model, carried on from the past alone."""

from dataclasses import dataclass

import numpy as np

from tsaet.arrays import Floats
from tsaet.methods.adaptive.extremes import SURPRISE_SHARE, least_extreme, outward_distances, raw_covariance
from tsaet.methods.adaptive.fit import fit_tail
from tsaet.methods.adaptive.latent import Recording
from tsaet.methods.adaptive.local_covariance import Kernel, RunningSums
from tsaet.methods.adaptive.method import AdaptiveResiduals
from tsaet.methods.adaptive.moving_covariance import MovingCovariance
from tsaet.methods.adaptive.tail import Tail
from tsaet.models.censoring import censored_draws
from tsaet.models.mean import TimeAxis
from tsaet.models.profiles import Profile, profiles_at

_REPLAYED = 1500  # rows: several times the widest bandwidth
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class NullModel:
    recording: Recording
    cycles: tuple[Profile, ...]
    variances: tuple[Profile, ...]  # their logarithms
    kernels: tuple[Kernel, ...]
    correlation: Floats
    raw_covariance: Floats  # of the one-step errors in the data's units
    extreme: float  # the squared distance under it from which a row is extreme

    @classmethod
    def start(
        cls, found: AdaptiveResiduals, raw: Floats, axis: TimeAxis
    ) -> tuple["NullModel", Tail, RunningSums]:
        base, p = found.one_step, raw.shape[1]
        moving = MovingCovariance.fit(base, axis, found.specification, two_sided=False)
        tail = fit_tail(moving.whitened, base, moving, found.cycles)
        by_calendar = np.exp(profiles_at(moving.profiles, axis, p) / 2)

        forecasts = found.recording.clipped(
            found.transform.undo(base.expected + profiles_at(found.cycles, axis, p))
        )
        covariance = raw_covariance(raw - forecasts)
        distances = outward_distances(raw, forecasts, found.extremes.usual, covariance)[0]
        extreme = max(float(np.quantile(distances, 1 - SURPRISE_SHARE)), least_extreme(p, found.setting))
        model = cls(
            found.recording,
            found.cycles,
            moving.profiles,
            moving.kernels,
            moving.correlation,
            covariance,
            extreme,
        )
        sums = RunningSums(np.zeros(p), np.zeros((p, p)), np.zeros(p + 1))
        for z in (moving.z / by_calendar)[-_REPLAYED:]:
            sums = sums.after(z, moving.kernels, moving.correlation)
        return model, tail, sums


def within(low: Floats, high: Floats, expected: Floats, standard_deviations: Floats, row: int) -> Floats:
    """A value for each interval, from the normal distribution of its forecast.

    The quantile follows from the row's number, so that it does not depend on how the rows came in. It stays
    clear of the tails, so that only a surprising interval can be flagged.
    """
    share = 0.02 + 0.96 * ((row + np.arange(len(low)) / 7) * _GOLDEN % 1)
    return censored_draws(share, low, high, expected, standard_deviations)
