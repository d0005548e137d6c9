"""New rows under a learned null model: their verdicts, bands and grades."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.covariates.online import Uncertainty
from tsaet.detection.rules import RULES
from tsaet.methods.adaptive.extremes import outward_distances
from tsaet.methods.adaptive.stretches import beyond
from tsaet.models.mean import TimeAxis
from tsaet.models.profiles import profiles_at
from tsaet.monitor.detector import Progress, Verdict
from tsaet.monitor.null_model import NullModel, within
from tsaet.monitor.state import Setup
from tsaet.results.table import grade_columns


def adaptive_steps(
    setup: Setup,
    null: NullModel,
    progress: Progress,
    values: Floats,
    mean: Floats,
    axis: TimeAxis,
    uncertainties: dict[int, Uncertainty],
) -> Iterator[tuple[Progress, Verdict]]:
    """Judge `values`, in the data's units. `mean` includes the cycles and the covariates."""
    detector, p = setup.detector, len(setup.names)
    is_closed = null.recording.closed(values, axis)
    cycles = profiles_at(null.cycles, axis, p) + setup.mean.effects(axis)
    ends = null.recording.intervals(np.where(is_closed, np.nan, values), setup.transform)
    lows, highs = ((end - mean) / setup.scale for end in ends)
    by_calendar = np.exp(profiles_at(null.variances, axis, p) / 2)
    for k, number in enumerate(axis.rows.tolist()):
        assert progress.sums is not None
        overall = by_calendar[k] * np.sqrt(progress.covariance.diagonal())
        sums, watch = progress.sums, progress.watch
        moving = sums.covariance(null.kernels, null.correlation)
        own, usual = np.sqrt(moving.diagonal()), moving * np.outer(overall, overall)
        expected = detector.kalman.design @ progress.estimate.state
        row = within(lows[k], highs[k], expected, overall * own, number)

        if watch and k not in uncertainties and not np.isnan(row).all():
            origin = (cycles[k] - mean[k]) / setup.scale
            progress = replace(progress, watch=watch.extended(number, row * setup.scale + mean[k], cycles[k]))
            progress, verdict, z = _watched(setup, progress, row, usual, origin)
        else:
            progress, verdict = detector.step(progress, row, usual, uncertainties.get(k))
            z = verdict.z
        progress = replace(progress, sums=sums.after(z * own, null.kernels, null.correlation))
        if is_closed[k].any() and np.isnan(verdict.score):
            verdict = verdict._replace(score=0.0, p_value=1.0)
        yield progress, verdict._replace(z=np.where(is_closed[k], 0, verdict.z))


def _watched(
    setup: Setup, before: Progress, row: Floats, covariance: Floats, origin: Floats
) -> tuple[Progress, Verdict, Floats]:
    """Judge a row that the watch holds already. Also gives the z-scores that the covariance may learn from.

    As in `detect`, a variable in a stretch is a gap to the model, and is judged only by how far it lies
    beyond both the usual level and that of the stretch. `origin` is the calendar in the units of `row`.
    """
    watch = before.watch
    assert watch is not None
    detector = setup.detector
    kalman = setup.detector.kalman
    variables = watch.variables(setup.names, setup.transform)
    forecast, usual, outside = kalman.design @ before.estimate.state, *np.full((2, len(row)), np.nan)
    levels = {k: watch.level(variables[k], stretch.start) for k, stretch in watch.open.items()}
    for k, level in levels.items():
        if level:
            usual[k] = origin[k] + level.usual / setup.scale[k]
            outside[k] = beyond(row[k], row[k], usual[k], level.change / setup.scale[k])
    is_open = ~np.isnan(usual)
    progress, verdict = detector.step(before, np.where(is_open, np.nan, row), covariance)
    learned = verdict.z
    if is_open.any():
        apart = np.where(is_open | is_open[:, None], np.diag(covariance.diagonal()), covariance)
        judged, alone = detector.step(
            replace(before, change=None), np.where(is_open, forecast + outside, row), apart
        )
        progress, verdict = replace(progress, setting=judged.setting), alone._replace(shift=verdict.shift)

    if verdict.signs is not None and (rate := progress.setting.rate):
        signs = verdict.signs * [
            sign and watch.is_rare(variables[k], sign, rate) for k, sign in enumerate(verdict.signs)
        ]
        verdict = (
            verdict._replace(signs=signs)
            if signs.any()
            else verdict._replace(signs=None, score=verdict.threshold, p_value=rate)
        )

    for k, variable in enumerate(variables):
        level = levels.get(k)
        lasted = verdict.shift.rows if verdict.shift and verdict.shift.variable == k else 0
        watch, event = watch.step(variable, progress.setting, detector.direction, lasted, detector.is_large)
        verdict = verdict._replace(shift=None) if lasted else verdict
        if not event:
            continue
        verdict = verdict._replace(stretches=(*verdict.stretches, event))
        if event.mark == "stretch":
            progress, level = replace(progress, change=None), watch.level(variable, event.start)
        if not level:
            continue
        usual[k] = origin[k] + level.usual / setup.scale[k]
        resumed = usual + (event.mark == "shift") * level.change / setup.scale
        if event.mark != "stretch" and abs(resumed - forecast)[k] * setup.scale[k] > level.standard_deviation:
            progress = replace(
                progress, estimate=kalman.jump(before.estimate, resumed, np.arange(len(row)) == k)
            )
    assert verdict.standard_deviations is not None
    expected = np.where(np.isnan(usual), forecast, usual)
    verdict = verdict._replace(expected=expected, z=(row - expected) / verdict.standard_deviations)
    for stretch in verdict.stretches:
        if stretch.mark == "stretch" and stretch.goes(detector.direction):
            score = max(verdict.score, stretch.strength * verdict.threshold)
            verdict = verdict._replace(score=score, p_value=min(verdict.p_value, stretch.p_value))
    return replace(progress, watch=watch), verdict, learned


def grades_and_bands(
    setup: Setup,
    null: NullModel,
    progress: Progress,
    verdicts: list[Verdict],
    values: Floats,
    mean: Floats,
    anomaly: Bools,
) -> tuple[dict[str, np.ndarray], Floats]:
    """The columns `p_value` and `grade`, and the lower and upper values (2, n, p) that would pass."""
    assert setup.detector.tail is not None
    centres = mean + np.array([verdict.expected for verdict in verdicts]).reshape(values.shape) * setup.scale
    unseen = np.full(values.shape[1], np.nan)
    standard_deviations = np.array(
        [
            unseen if verdict.standard_deviations is None else verdict.standard_deviations
            for verdict in verdicts
        ]
    ).reshape(values.shape)
    # The threshold rises with the rows that have been scored.
    counts = (
        progress.setting.n
        - np.r_[np.cumsum(~np.isnan(standard_deviations[:0:-1, 0]))[::-1], 0][: len(values)]
    )
    rule, settings = RULES[setup.detector.rule], [replace(progress.setting, n=int(n)) for n in counts]
    cuts = np.array([setup.detector.tail.reach(rule.passing_range(setting)) for setting in settings]).reshape(
        -1, 2
    )
    band = null.recording.widened(
        setup.transform.undo(centres + cuts.T[..., None] * standard_deviations * setup.scale)
    )

    expected, usual = (null.recording.clipped(setup.transform.undo(level)) for level in (centres, mean))
    distances, leaders = outward_distances(values, expected, usual, null.raw_covariance)
    sides = np.where((values > usual)[np.arange(len(values)), leaders], "high", "low")
    is_extreme = (distances > null.extreme) & (
        (sides == setup.detector.direction) | (setup.detector.direction == "both")
    )
    is_extreme &= np.array([verdict.score > 0 for verdict in verdicts], bool)
    return grade_columns(
        np.array([verdict.p_value for verdict in verdicts], float), anomaly, is_extreme
    ), band
