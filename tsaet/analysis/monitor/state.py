"""All that a monitor knows, and how it follows from a detection."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsaet.analysis.monitor.clock import Clock
from tsaet.analysis.monitor.judge import Judge, Progress
from tsaet.analysis.monitor.kalman import Belief, Filter
from tsaet.analysis.monitor.layout import Layout
from tsaet.analysis.monitor.memory import Memory
from tsaet.analysis.result import Detection
from tsaet.arrays import Floats
from tsaet.models.process import Mean
from tsaet.models.statespace import StateSpace, forecast_each_row


@dataclass(frozen=True, eq=False)
class Setup:
    """What is settled at the start. The judge sees `(transformed value - mean) / scale`."""

    names: tuple[str, ...]
    clock: Clock
    transform: str | None
    mean: Mean
    scale: Floats
    direction: str
    judge: Judge

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self.names, ("kind", "variables") if self.judge.method == "refined" else ("kind",))


@dataclass(frozen=True, eq=False)
class State:
    """`progress` and `memory` end at the last row with a value, so that the empty ones after it stay open."""

    setup: Setup
    progress: Progress
    memory: Memory
    reported: int  # the rows before this one have been in a table
    floor: Floats  # of the expected values: zero until a variable has been negative, then -inf


def state_after(result: Detection, adapt: bool, accept_after: int) -> State:
    evidence, span, options = result._evidence, result._span, result._options
    process, table = evidence.fit.process, result._table.iloc[span]
    space = StateSpace.of(process)

    is_beyond = (table["score"] > table["threshold"]).to_numpy()
    past = forecast_each_row(process, np.where(is_beyond[:, None], np.nan, evidence.modelled))
    belief = Belief(past.next_state, past.next_covariance)
    kalman, belief = Filter.start(space, evidence.scatter.center / space.scale, belief)
    covariance = evidence.scatter.covariance / np.outer(space.scale, space.scale)

    setup = Setup(
        names=tuple(result.variables),
        clock=Clock.of(result._frame.index).from_row(span.start),
        transform=options.transform,
        mean=process.mean,
        scale=space.scale,
        direction=options.direction,
        judge=Judge(kalman, covariance, options.method, options.rule, adapt, accept_after),
    )
    values = result._frame.to_numpy()[span]
    return State(
        setup=setup,
        progress=Progress(belief, result._setting(options.rule), covariance),
        memory=Memory.of(values),
        reported=len(result._frame) - span.start,
        floor=np.where((values < 0).any(axis=0) | (options.model == "none"), -np.inf, 0),
    )
