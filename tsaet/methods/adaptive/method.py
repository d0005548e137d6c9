"""The main steps: learn what is ordinary, find the events against it, and give each row a p-value."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.detection.rules import Setting
from tsaet.messages import listing, number, row_noun
from tsaet.methods.adaptive.cycles import fit_cycles
from tsaet.methods.adaptive.extremes import find_extremes
from tsaet.methods.adaptive.fit import SingleRows, with_least_departures
from tsaet.methods.adaptive.latent import Recording
from tsaet.methods.adaptive.moving_covariance import MovingCovariance
from tsaet.methods.adaptive.stretches import beyond, find_in_each, steps_of
from tsaet.methods.adaptive.tail import Tail, as_gaussian
from tsaet.methods.base import Extremes, Residuals, Specification
from tsaet.methods.observations import Observations, within_reach
from tsaet.methods.one_step import plain_fit
from tsaet.methods.refined.scan import event_effects
from tsaet.methods.refined.scoring import Deviations, scored
from tsaet.methods.seasonality import Seasonality
from tsaet.models.plain import NoModel
from tsaet.models.profiles import Profile, profiles_at, step_in_days
from tsaet.models.robust import running_level
from tsaet.models.seasons import natural_seasons, rows_needed_for

_USUAL_ROWS, _USUAL_DAYS = 61, 30  # the usual level is a running median over the longer of these
_HEAVY = 40  # degrees of freedom, below which the cut-off is a tenth above the Gaussian one


@dataclass(frozen=True, eq=False, kw_only=True)
class AdaptiveResiduals(Residuals):
    """With the null model, from which a monitor goes on. `modelled` is less the `cycles`."""

    recording: Recording
    one_step: Residuals
    tail: Tail
    extremes: Extremes
    history: tuple[Floats, Floats] | None  # the values at their final level, and their calendar
    specification: Specification

    def band(self, cuts: Floats) -> Floats:
        return self.recording.widened(super().band(self.tail.reach(cuts)))


def adaptive_residuals(observations: Observations, specification: Specification) -> Residuals:
    """Judge each row against a null model that is learned from the series.

    Returns
    -------
    AdaptiveResiduals
        With a p-value for each row, and the periods that the scan found.

    Notes
    -----
    1. Rounded and censored values are replaced by draws from their intervals, and the cycles are taken out.
    2. The scan finds the periods. Those of up to four weeks are gaps in the later steps.
    3. The refined method's search and fit alternate, under a covariance that moves.
    4. Each row's deletion residual gets its p-value from a Student distribution that is fitted to the bulk.
    """
    raw, axis, transform = observations.raw, observations.axis, observations.transform
    specification = _settled(observations, specification)
    recording, latent, cycles = _latent_and_cycles(observations, specification)
    by_calendar = profiles_at(cycles, axis, raw.shape[1])
    adjusted = replace(observations, values=latent - by_calendar)
    low, high = (end - by_calendar for end in recording.intervals(raw, transform))
    is_closed = recording.closed(raw, axis)

    n = int((~np.isnan(latent)).any(axis=1).sum())
    setting = Setting(n, specification.alpha, specification.delta, rate=specification.rate)
    # Independent rows have no level to change.
    has_level, effects = not isinstance(specification.model, NoModel), observations.rough_effects
    variables = replace(observations, values=latent).variables(by_calendar + effects)
    periods = find_in_each(variables, axis, setting, specification.direction) if has_level else []
    stretches, ordinary = (
        [period for period in periods if not period.event.is_lasting],
        adjusted.values.copy(),
    )
    for stretch in stretches:
        ordinary[stretch.event.rows, stretch.event.variable] = np.nan
    rows = SingleRows.of(
        replace(adjusted, values=ordinary), specification, cycles, n, steps_of(periods, ordinary)
    )

    usual, (deviations, covariances, kinds) = _running_levels(adjusted), rows.deviations
    expected = np.where(np.isnan(deviations), usual, adjusted.values - deviations)
    # A value that stands for an interval is judged by the nearest end of it. A closed day is ordinary.
    errors, covariances = np.clip(expected, low, high) - expected, covariances.copy()
    for event, before, change, deviation in stretches:  # a row in one may be an anomaly of its own
        cells = event.rows, event.variable
        expected[cells] = before - by_calendar[cells]
        errors[cells] = beyond(low[cells], high[cells], expected[cells], change)
        covariances[(*cells, event.variable)] = deviation**2
    notes = [*learned(observations, recording, cycles, rows.moving, rows.tail)]
    if has_level and rows.base.setting.dof is not None:  # a covariance that the user gave stands
        cut = rows.tail.quantile(1, setting.level)
        covariances, is_smooth = with_least_departures(covariances, ordinary - effects, axis, cut)
        notes += smoothness(observations.names, is_smooth)
    judged = Deviations(np.where(is_closed, 0, errors), covariances, kinds)
    found, p_values = scored(latent, rows.base, judged), rows.p_values(judged)

    centre, typical = (recording.clipped(transform.undo(level + by_calendar)) for level in (expected, usual))
    is_free = (p_values >= setting.level) & ~is_closed.any(axis=1)
    for stretch in stretches:
        is_free[stretch.event.rows] = False
    residuals = replace(
        found,
        setting=setting,
        expected=np.where(
            np.isnan(raw), np.nan, np.where(is_closed, observations.values, expected + by_calendar)
        ),
        innovations=rows.innovations,
        z=np.where(is_closed, 0, np.clip(expected, low, high) - expected) / found.standard_deviations,
        whitened=as_gaussian(found.whitened, p_values),
        notes=[*notes, *rows.base.notes],
        p_values=p_values,
        extremes=find_extremes(raw, centre, typical, is_free, setting),
        periods=[period.event for period in periods],
        cycles=cycles,
    )
    shifts = event_effects(
        [estimate for estimate in rows.estimates if estimate.event.kind == "shift"], latent
    )
    history = latent - shifts, by_calendar + rows.base.fit.process.mean.effects(axis)
    return AdaptiveResiduals(
        **vars(residuals),
        recording=recording,
        one_step=rows.base,
        tail=rows.tail,
        history=history if has_level else None,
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
        enough = tuple(season for season in seasons if len(observations.values) >= rows_needed_for(season))
        specification = replace(specification, seasons=enough or None)
    is_transformed = not np.array_equal(observations.values, observations.raw, equal_nan=True)
    if is_transformed and isinstance(specification.model, NoModel) and specification.center is None:
        specification = replace(specification, center="estimate")
    return specification


def _running_levels(observations: Observations) -> Floats:
    times = observations.axis.local
    window = _USUAL_ROWS if times is None else max(_USUAL_ROWS, round(_USUAL_DAYS / step_in_days(times)))
    return np.transpose([running_level(column, window) for column in observations.values.T])


def learned(
    observations: Observations,
    recording: Recording,
    cycles: tuple[Profile, ...],
    moving: MovingCovariance,
    tail: Tail,
) -> Iterator[str]:
    names, noun = observations.names, row_noun(observations.index)
    for name, censoring, column in zip(names, recording.censorings, observations.raw.T, strict=True):
        if censoring.floor is not None:
            share = censoring.is_at_floor(column).sum() / np.isfinite(column).sum()
            meaning = "a state apart from the other values" if censoring.is_apart else '"this much or less"'
            floor = number(censoring.floor)
            yield f"{name} is {floor} in {share:.0%} of the {noun}s. That counts as {meaning}."
    yield from _follows("usual level", names, [(profile.variable, profile.cycle) for profile in cycles])
    *own, joint = moving.kernels
    moves = [(profile.variable, profile.cycle) for profile in moving.profiles]
    moves += [(k, f"{noun}s around") for k, kernel in enumerate(own) if kernel.decay or joint.decay]
    yield from _follows("spread", names, moves)
    if tail.dof < _HEAVY:
        yield f"Heavy tails are allowed for, by Student's t with {tail.dof:.0f} degrees of freedom."


def smoothness(names: tuple[str, ...], is_smooth: Bools) -> Iterator[str]:
    if smooth := [name for name, is_chosen in zip(names, is_smooth, strict=True) if is_chosen]:
        yield (
            f"The values of {listing(smooth)} are so smooth that a departure counts only if it is also "
            "larger than their ordinary change in six hours (36 rows at most)."
        )


def _follows(what: str, names: tuple[str, ...], causes: list[tuple[int, str]]) -> Iterator[str]:
    """One sentence for each group of variables that follow the same things."""
    groups = defaultdict(list)
    for k, name in enumerate(names):
        if own := sorted({f"the {cause}" for variable, cause in causes if variable == k}):
            groups[listing(own)].append(name)
    for followed, group in groups.items():
        yield f"The {what} of {listing(group)} follows {followed}."
