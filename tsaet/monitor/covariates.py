"""The covariates of new rows: taken from an update, and turned into the regressors of the model."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsaet.arrays import Floats, Ints
from tsaet.covariates.joining import aligned, columns_of, separated
from tsaet.covariates.online import Uncertainty, new_regressors
from tsaet.errors import DataError
from tsaet.io.frames import with_time_index
from tsaet.io.metadata import Metadata
from tsaet.messages import listing, option
from tsaet.models.mean import TimeAxis
from tsaet.monitor.state import State


class NewCovariates(NamedTuple):
    table: pd.DataFrame
    are_on_rows: bool  # at the times of the new rows, and not at a step of their own


def without_covariates(rows: Any, covariates: Any, state: State) -> tuple[Any, NewCovariates | None]:
    """The rows to judge, and the covariates that the model needs: those given, or else the other columns."""
    setup, usual = state.setup, Metadata.of(rows).covariates
    needed = setup.encoding.covariates if setup.encoding else []
    if not setup.has_covariates and covariates is None and not usual:
        return rows, None
    if isinstance(rows, pd.Series) and set(setup.names) <= set(map(str, rows.index)):  # one row
        rows = rows.to_frame().T.infer_objects()
    if covariates is None and setup.has_covariates and isinstance(rows, pd.DataFrame):
        rows = with_time_index(rows)[0]
        others = [name for name in rows if str(name) not in setup.names]
        rows, found = rows.drop(columns=others), rows[others]
    else:
        rows, found = separated(rows, covariates, usual)
    if lacking := [name for name in needed if not columns_of([name], found)]:
        if not len(rows):
            return rows, None
        raise DataError(
            f"The monitor's model needs {listing(lacking)}. Give them as columns of the new rows or with "
            f"{option('covariates')}, left empty where nothing was measured."
        )
    if found is None or not needed:
        return rows, None
    found = with_time_index(found)[0]
    # A name is found whatever its letter case, and the terms know only their own spelling.
    spellings = {own[0]: name for name in needed if len(own := columns_of([name], found)) == 1}
    found = found[columns_of(needed, found)].rename(
        columns={given: name for given, name in spellings.items() if "=" not in str(given)}
    )
    if setup.clock.is_numbered and not isinstance(rows, pd.DataFrame | pd.Series):
        found = found.set_axis(setup.clock.labels(state.reported + np.arange(len(found))))
    return rows, NewCovariates(found, found.index.equals(getattr(rows, "index", None)))


def with_regressors(
    state: State, axis: TimeAxis, covariates: NewCovariates | None, values: Floats
) -> tuple[TimeAxis, dict[int, Uncertainty], Floats | None, list[str]]:
    """The axis with its regressors, the rows in which they are uncertain, the next `lagged`, and notes."""
    setup, lagged = state.setup, state.lagged
    if not (encoding := setup.encoding) or lagged is None or not len(axis.rows):
        return axis, {}, lagged, []
    # The state's rows end where the reported ones do, which may be among the new ones or after them.
    first, start = state.memory.stop - encoding.memory, state.reported - len(lagged)
    rows = np.arange(first, max(state.reported, axis.rows[-1] + 1))
    cells, new = np.full((len(rows), len(encoding.columns)), np.nan), axis.rows - first
    cells[max(start - first, 0) : state.reported - first] = lagged[max(first - start, 0) :]
    given, notes = _on_rows(state, covariates, axis.rows)
    cells[new] = np.where(np.isnan(given), cells[new], given)

    table = pd.DataFrame(cells, setup.clock.labels(rows), encoding.columns).iloc[: new[-1] + 1]
    has_value = np.isfinite(values).sum(axis=1) > 0
    regressors, uncertainties, remarks = new_regressors(
        encoding, table, setup.mean.coefficients / setup.scale, has_value
    )
    settled = int(np.flatnonzero(has_value).max(initial=-1)) + 1
    return (
        replace(axis, regressors=regressors),
        uncertainties,
        encoding.kept(cells[settled:]),
        notes + remarks,
    )


def _on_rows(state: State, covariates: NewCovariates | None, rows: Ints) -> tuple[Floats, list[str]]:
    """The columns of the encoding in those rows, and notes."""
    clock, encoding = state.setup.clock, state.setup.encoding
    assert encoding
    if covariates and covariates.are_on_rows and len(covariates.table):
        # These need no join, which would take the steps between scattered rows for coarser covariates.
        table, notes = aligned(covariates.table, covariates.table.index, encoding.columns)
        cells = pd.DataFrame(encoding.cells(table), clock.rows(table.index)).reindex(rows).to_numpy()
        return cells, notes
    # One more row shows the step, over which finer covariates are averaged.
    table, notes = aligned(
        covariates.table if covariates else None, clock.labels(np.r_[rows, rows[-1] + 1]), encoding.columns
    )
    return encoding.cells(table)[:-1], notes
