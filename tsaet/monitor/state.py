"""All that a monitor knows, and how it follows from a detection."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from tsaet.arrays import Floats
from tsaet.covariates.encoding import Encoding
from tsaet.events.sizes import four_weeks
from tsaet.io.vocabulary import quantities_of
from tsaet.methods.adaptive.method import AdaptiveResiduals
from tsaet.methods.judgement import Judgement
from tsaet.models.mean import Mean
from tsaet.models.statespace.filter import kalman_filter
from tsaet.models.statespace.online import OnlineFilter, StateEstimate
from tsaet.models.statespace.process import StateSpace
from tsaet.models.transforms import TRANSFORMS, Transform
from tsaet.monitor.clock import Clock
from tsaet.monitor.detector import OnlineDetector, Progress
from tsaet.monitor.memory import Memory
from tsaet.monitor.null_model import NullModel
from tsaet.monitor.stretches import Watch
from tsaet.screening.online import Spell


def _transform_as_stored(transform: Transform) -> dict[str, Any]:
    return {"name": transform.name} | {
        name: parameter.tolist() for name, parameter in vars(transform).items()
    }


def _stored_transform(stored: dict[str, Any]) -> Transform:
    parameters = {name: np.array(parameter, float) for name, parameter in stored.items() if name != "name"}
    return TRANSFORMS[stored["name"]](**parameters)


StoredTransform = Annotated[
    Transform, PlainValidator(_stored_transform), PlainSerializer(_transform_as_stored)
]


@dataclass(frozen=True, eq=False)
class Setup:
    """What is settled at the start. The detector sees `(transformed value - mean) / scale`."""

    names: tuple[str, ...]
    clock: Clock
    transform: StoredTransform
    mean: Mean
    scale: Floats
    detector: OnlineDetector
    null: NullModel | None = None
    encoding: Encoding | None = None
    has_covariates: bool = False  # even if the model uses none of them
    quantities: tuple[str | None, ...] = ()  # what each variable measures, for the screening


@dataclass(frozen=True, eq=False)
class State:
    """`progress` and `memory` end at the last row with a value, so that the empty ones after it stay open."""

    setup: Setup
    progress: Progress
    memory: Memory
    reported: int  # the rows before this one have been in a table
    never_negative: tuple[bool, ...]  # while a variable has not been negative, no expected value is
    lagged: Floats | None = None  # the encoding's columns in the last rows before `reported`
    faults: tuple[Spell, ...] = ()  # among the recent rows
    alerts: tuple[int, ...] = ()  # the rows at which the latest began


def state_after(judgement: Judgement, widening: float, adapt: bool, accept_after: int) -> State:
    residuals, span, options = judgement.residuals, judgement.span, judgement.options
    process, rows = residuals.fit.process, judgement.rows
    space, axis = StateSpace.of(process), judgement.observations.axis

    is_beyond = (rows.score > rows.threshold)[span]
    past = kalman_filter(process, np.where(is_beyond[:, None], np.nan, residuals.modelled), axis)
    estimate = StateEstimate(past.next_state, past.next_covariance)
    kalman, estimate = OnlineFilter.start(space, residuals.scatter.center / space.scale, estimate)
    covariance = widening * residuals.scatter.covariance / np.outer(space.scale, space.scale)
    values, null, tail, sums, watch = judgement.frame.to_numpy()[span], None, None, None, None
    if isinstance(residuals, AdaptiveResiduals):
        null, tail, sums = NullModel.start(residuals, judgement.observations.raw, axis)
        if residuals.history:
            stretches = [event for event in residuals.periods if not event.is_lasting]
            watch = Watch.after(axis.rows, *residuals.history, four_weeks(axis), stretches)
        if widening > 1:  # a narrow tail in a short history is chance
            tail = tail._replace(scale=max(tail.scale, 1))

    setup = Setup(
        names=tuple(judgement.frame.columns),
        clock=Clock.of(judgement.frame.index).from_row(span.start),
        transform=residuals.transform,
        mean=process.mean.without_last(len(set().union(*judgement.breaks))),  # they are zero from now on
        scale=space.scale,
        detector=OnlineDetector(
            kalman,
            covariance,
            options.method,
            options.rule,
            adapt,
            accept_after,
            options.direction,
            tail,
            float(options.min_change or 0),
        ),
        null=null,
        encoding=judgement.causes.encoding if judgement.causes else None,
        has_covariates=judgement.series.has_covariates,
        quantities=tuple(quantities_of(judgement.names, judgement.series.metadata.units)),
    )
    return State(
        setup=setup,
        progress=Progress(estimate, judgement.setting(options.rule), covariance, None, sums, watch),
        memory=Memory.of(values),
        reported=len(judgement.frame) - span.start,
        never_negative=tuple((~(values < 0).any(axis=0) & (options.model != "none")).tolist()),
        lagged=judgement.causes.lagged(span.stop) if judgement.causes else None,
    )
