"""The main steps: learn what is ordinary, find the events against it, and give each row a p-value."""

from dataclasses import dataclass, replace

import numpy as np

from tsaet.arrays import Floats
from tsaet.methods.adaptive.cycles import fit_cycles
from tsaet.methods.adaptive.extremes import find_extremes
from tsaet.methods.adaptive.fit import SingleRows
from tsaet.methods.adaptive.latent import Recording
from tsaet.methods.adaptive.notes import learned
from tsaet.methods.adaptive.stretches import BEYOND_DOUBT, find_stretches, stretch_share
from tsaet.methods.adaptive.tail import Tail, as_gaussian
from tsaet.methods.base import Extremes, Residuals, Specification
from tsaet.methods.observations import Observations, within_reach
from tsaet.methods.one_step import plain_fit
from tsaet.methods.refined.scoring import scored
from tsaet.methods.seasonality import Seasonality
from tsaet.models.plain import NoModel
from tsaet.models.profiles import Profile, profiles_at, step_in_days
from tsaet.models.robust import running_level
from tsaet.models.seasons import natural_seasons, rows_needed_for

_USUAL_ROWS, _USUAL_DAYS = 61, 30  # the usual level is a running median over the longer of these


@dataclass(frozen=True, eq=False, kw_only=True)
class AdaptiveResiduals(Residuals):
    """With the null model, from which a monitor goes on. `modelled` is less the `cycles`."""

    recording: Recording
    cycles: tuple[Profile, ...]
    one_step: Residuals
    tail: Tail
    extremes: Extremes
    history: Floats | None  # what is ordinary for stretches: `modelled`, with those that chance may explain
    specification: Specification

    def band(self, cuts: Floats) -> Floats:
        return self.recording.widened(super().band(self.tail.reach(cuts)))


def adaptive_residuals(observations: Observations, specification: Specification) -> Residuals:
    """The refined method on latent values less their cycles, with a covariance that moves, and stretches."""
    raw, axis, transform = observations.raw, observations.axis, observations.transform
    specification = _settled(observations, specification)
    recording, latent, cycles = _latent_and_cycles(observations, specification)
    by_calendar = profiles_at(cycles, axis, raw.shape[1])
    adjusted = replace(observations, values=latent - by_calendar)
    low, high = (each - by_calendar for each in recording.intervals(raw, transform))
    is_closed = recording.closed(raw, axis)

    rows = SingleRows.of(adjusted, specification, cycles)
    stretches, share = find_stretches(rows), stretch_share(specification.rate)
    rows = rows.without([each.rows for each in stretches])

    usual = _running_levels(adjusted)
    expected = np.where(np.isnan(rows.deviations.values), usual, adjusted.values - rows.deviations.values)
    # A value that stands for an interval is judged by the nearest end of it. A closed day is ordinary.
    errors = np.where(is_closed, 0, np.clip(expected, low, high) - expected)
    p_values = rows.p_values(errors)
    found = scored(latent, rows.base, rows.deviations._replace(values=errors))
    judged, kinds, history = p_values.copy(), rows.deviations.kinds.copy(), rows.base.modelled.copy()
    for each in stretches:
        at, is_seen = each.rows, ~np.isnan(errors[each.rows])
        expected[at], kinds[at], found.z[at] = each.usual, "stretch", np.where(is_seen, each.z, np.nan)
        found.responsible[at] = is_seen & (np.abs(each.z) >= np.abs(each.z).max() / 2)
        p_values[at] = np.where(is_seen.any(axis=1), each.p_value, np.nan)
        if each.p_value * len(raw) > BEYOND_DOUBT:
            history[at] = adjusted.values[at]
        judged[at] = np.minimum(p_values[at] / share, 1)

    setting = replace(rows.base.setting, dof=None)
    centre, typical = (recording.clipped(transform.undo(each + by_calendar)) for each in (expected, usual))
    is_free = (judged >= setting.level) & ~is_closed.any(axis=1)
    residuals = replace(
        found,
        setting=setting,
        expected=np.where(
            np.isnan(raw), np.nan, np.where(is_closed, observations.values, expected + by_calendar)
        ),
        innovations=rows.innovations,
        whitened=as_gaussian(found.whitened, judged),
        notes=[*learned(observations, recording, cycles, rows.spread, rows.tail), *rows.base.notes],
        kinds=kinds,
        p_values=p_values,
        extremes=find_extremes(raw, centre, typical, is_free, setting),
    )
    return AdaptiveResiduals(
        **vars(residuals),
        recording=recording,
        cycles=cycles,
        one_step=rows.base,
        tail=rows.tail,
        history=history - rows.base.fit.process.mean.effects(axis) if rows.model else None,
        specification=specification,
    )


def _latent_and_cycles(
    observations: Observations, specification: Specification
) -> tuple[Recording, Floats, tuple[Profile, ...]]:
    raw, axis = observations.raw, observations.axis
    recording = Recording.of(raw, axis)
    period = Seasonality.of(observations, specification, by_lags=False).period
    plain = plain_fit(observations, specification, period)
    if recording.is_continuous and plain and plain.spread:  # there is no noise to learn about
        return Recording.exact(raw.shape[1]), observations.values, ()
    latent = recording.latent(raw, observations.transform, axis)
    has_cycles = specification.seasons != () and not isinstance(specification.model, NoModel)
    return (
        recording,
        latent,
        fit_cycles(within_reach(latent - observations.rough_effects), axis) if has_cycles else (),
    )


def _settled(observations: Observations, specification: Specification) -> Specification:
    """With the year among the seasons, and a centre where a transform has moved the zero."""
    if specification.seasons is None:
        seasons = natural_seasons(observations.index, with_year=True)
        enough = tuple(each for each in seasons if len(observations.values) >= rows_needed_for(each))
        specification = replace(specification, seasons=enough or None)
    is_bent = not np.array_equal(observations.values, observations.raw, equal_nan=True)
    if is_bent and isinstance(specification.model, NoModel) and specification.center is None:
        specification = replace(specification, center="estimate")
    return specification


def _running_levels(observations: Observations) -> Floats:
    times = observations.axis.local
    window = _USUAL_ROWS if times is None else max(_USUAL_ROWS, round(_USUAL_DAYS / step_in_days(times)))
    return np.transpose([running_level(column, window) for column in observations.values.T])
