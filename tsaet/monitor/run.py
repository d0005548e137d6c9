"""New rows through the detector."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats
from tsaet.covariates.online import Uncertainty
from tsaet.errors import DataError
from tsaet.models.mean import TimeAxis
from tsaet.models.profiles import profiles_at
from tsaet.monitor.adaptive import adaptive_steps
from tsaet.monitor.covariates import NewCovariates, with_regressors
from tsaet.monitor.detector import Progress, Verdict
from tsaet.monitor.state import Setup, State


class Judged(NamedTuple):
    state: State
    labels: pd.Index
    mean: Floats  # (n, p), with the cycles and the covariates
    verdicts: list[Verdict]
    notes: list[str]


def run(
    state: State, values: Floats, is_gap: Bools, covariates: NewCovariates | None, resolution: str = "us"
) -> Judged:
    """Judge every row from the end of the memory on, but for the cells that are to count as gaps."""
    setup, rows = state.setup, state.memory.stop + np.arange(len(values))
    labels = setup.clock.labels(rows, resolution)
    axis, uncertainties, lagged, notes = with_regressors(
        state, setup.clock.axis(rows, labels), covariates, values
    )
    mean = setup.mean.at(axis) + (profiles_at(setup.null.cycles, axis, len(setup.names)) if setup.null else 0)
    settled = int(np.flatnonzero(~np.isnan(values).all(axis=1)).max(initial=-1)) + 1
    usable = np.where(is_gap | setup.transform.refuses(values), np.nan, values)
    progress, verdicts = _judged(
        _steps(setup, state.progress, usable, mean, axis, uncertainties), state.progress, settled
    )
    memory, reported = state.memory.extended(values[:settled]), state.memory.stop + len(values)
    after = replace(
        state, progress=progress, memory=memory, reported=max(state.reported, reported), lagged=lagged
    )
    return Judged(after, labels, mean, verdicts, notes)


def _steps(
    setup: Setup,
    progress: Progress,
    values: Floats,
    mean: Floats,
    axis: TimeAxis,
    uncertainties: dict[int, Uncertainty],
) -> Iterator[tuple[Progress, Verdict]]:
    if setup.null:
        yield from adaptive_steps(setup, setup.null, progress, values, mean, axis, uncertainties)
        return
    for k, row in enumerate((setup.transform.apply(values) - mean) / setup.scale):
        progress, verdict = setup.detector.step(progress, row, progress.covariance, uncertainties.get(k))
        yield progress, verdict


def _judged(
    steps: Iterator[tuple[Progress, Verdict]], progress: Progress, settled: int
) -> tuple[Progress, list[Verdict]]:
    """The verdict on every row, and the progress after the first `settled` of them."""
    verdicts: list[Verdict] = []
    try:
        with np.errstate(over="raise", invalid="raise"):
            for after, verdict in steps:
                progress = after if len(verdicts) < settled else progress
                verdicts.append(verdict)
    except (FloatingPointError, OverflowError, np.linalg.LinAlgError):
        raise DataError(
            "The new rows are too far from the forecast, in time or in size, to compute with. "
            "Correct them, or start a new monitor."
        ) from None
    return progress, verdicts
