"""New rows through the detector, for one series and for many."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats
from tsaet.covariates.online import Uncertainty, new_regressors
from tsaet.errors import DataError
from tsaet.events.sizes import variables_of
from tsaet.models.mean import TimeAxis
from tsaet.models.profiles import profiles_at
from tsaet.monitor.adaptive import adaptive_steps
from tsaet.monitor.detector import Progress, Verdict
from tsaet.monitor.state import Setup, State


class Judged(NamedTuple):
    state: State
    labels: pd.Index
    mean: Floats  # (n, p), with the cycles and the covariates
    verdicts: list[Verdict]
    notes: list[str]


def run(
    state: State, values: Floats, is_gap: Bools, covariates: pd.DataFrame | None, resolution: str = "us"
) -> Judged:
    """Judge every row from the end of the memory on, but for the cells that are to count as gaps.

    `covariates` are numbers on those rows.
    """
    setup, rows = state.setup, state.memory.stop + np.arange(len(values))
    labels, has_value = setup.clock.labels(rows, resolution), (~np.isnan(values)).sum(axis=1) > 0
    settled = int(np.flatnonzero(has_value).max(initial=-1)) + 1
    axis, uncertainties, lagged = setup.clock.axis(rows, labels), dict[int, Uncertainty](), state.lagged
    notes: list[str] = []
    if (encoding := setup.encoding) and len(rows):
        table = _with_lags(
            state, encoding.cells(pd.DataFrame(index=labels) if covariates is None else covariates)
        )
        regressors, uncertainties, notes = new_regressors(
            encoding,
            table.iloc[: encoding.memory + len(rows)],
            setup.mean.coefficients / setup.scale,
            has_value,
        )
        axis, lagged = replace(axis, regressors=regressors), encoding.kept(table.to_numpy()[settled:])
    mean = setup.mean.at(axis) + (profiles_at(setup.null.cycles, axis, len(setup.names)) if setup.null else 0)
    usable = np.where(is_gap | setup.transform.refuses(values), np.nan, values)
    progress, verdicts = state.progress, list[Verdict]()
    try:
        with np.errstate(over="raise", invalid="raise"):
            for after, verdict in _steps(setup, progress, usable, mean, axis, uncertainties):
                progress = after if len(verdicts) < settled else progress
                verdicts.append(verdict)
    except (FloatingPointError, OverflowError, np.linalg.LinAlgError):
        raise DataError(
            "The new rows are too far from the forecast, in time or in size, to compute with. "
            "Correct them, or start a new monitor."
        ) from None
    for at in (at for at, verdict in enumerate(verdicts) if verdict.signs is not None):
        raw = np.concatenate([state.memory.recent, usable[: at + 1]])
        verdicts[at] = _with_spikes(setup, verdicts[at], raw, mean[at], state.memory.start)
    memory, reported = state.memory.extended(values[:settled]), state.memory.stop + len(values)
    state = replace(
        state, progress=progress, memory=memory, reported=max(state.reported, reported), lagged=lagged
    )
    return Judged(state, labels, mean, verdicts, notes)


def _with_lags(state: State, cells: Floats) -> pd.DataFrame:
    """The encoding's columns in the new rows, after those of the rows that the new ones depend on."""
    encoding, lagged = state.setup.encoding, state.lagged
    assert encoding and lagged is not None
    # The stored rows end where the reported ones do, which may be among the new ones or after them.
    stop = state.memory.stop
    rows = np.arange(stop - encoding.memory, max(state.reported, stop + len(cells)))
    stored = pd.DataFrame(lagged, range(state.reported - len(lagged), state.reported)).reindex(rows)
    table = pd.DataFrame(cells, range(stop, stop + len(cells))).reindex(rows).fillna(stored)
    return pd.DataFrame(table.to_numpy(float), state.setup.clock.labels(rows), encoding.columns)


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


def _with_spikes(setup: Setup, verdict: Verdict, raw: Floats, mean: Floats, first: int) -> Verdict:
    """Size the flagged cells of the last row of `raw`, which begins at the row `first`. Small ones pass."""
    assert verdict.signs is not None and verdict.standard_deviations is not None
    values = setup.transform.apply(np.where(setup.transform.refuses(raw), np.nan, raw))
    tracks = variables_of(setup.names, raw, values, np.zeros_like(raw), setup.transform, 0)
    expected, errors = mean + verdict.expected * setup.scale, verdict.standard_deviations * setup.scale
    labels = {"group": None, "finder": "rows", "mark": "spike", "p_value": verdict.p_value}
    spikes = (
        tracks[k]
        .event("spike", slice(len(raw) - 1, len(raw)), expected[[k]], errors[k], **labels)
        .moved(first)
        for k in np.flatnonzero(verdict.signs)
    )
    return verdict._replace(spikes=tuple(filter(setup.detector.is_large, spikes)))
