"""A new file for a monitor of many series."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from tsaet.errors import DataError
from tsaet.jobs.parallel.engine import Engine
from tsaet.jobs.splitting import split
from tsaet.messages import counted, option
from tsaet.methods.options import Options
from tsaet.monitor.files import FilePath
from tsaet.monitor.many.intake import Export, layout_of
from tsaet.monitor.many.settings import Settings, revise_in_rows, silence_in_rows, without_data
from tsaet.monitor.many.store import created
from tsaet.monitor.many.update import Update


def started(
    data: Any,
    path: FilePath,
    by: Hashable | None,
    *,
    revise: Any,
    silent_after: Any,
    network: bool,
    engine: Engine,
    options: Options,
    kept: dict[str, Any],
) -> Update:
    """`kept` is what the command line wants back."""
    series, beside = split(data, by), (options.covariates, options.describe)
    clock, names, described, regressors, units = layout_of(series, *beside)
    settings = Settings(
        *(str(series.by), clock, names, described, regressors, units, without_data(options, regressors)),
        network=bool(network),
        revise=revise_in_rows(revise, clock),
        silent_after=silence_in_rows(silent_after, clock),
        started=0,
    )
    # An option that does not suit the step would otherwise fail each series in turn.
    settings.options.specification(names, clock.axis(rows := np.arange(50), clock.labels(rows)))
    export = Export.of(series, settings, *beside)
    export.drop_leaps(settings, None)
    if (newest := export.newest(len(names))) is None:
        raise DataError(f"No series could be used. {next(iter(export.failures.values()), '')}")
    if network and len(export.arrivals) < 3:
        raise DataError(
            f"{option('network', True)} needs three series to tell which one is wrong, and there are "
            f"{len(export.arrivals)} with data. Leave it out."
        )
    with created(path) as store:
        store.put_fact("settings", replace(settings, started=newest).stored())
        store.put_fact("times", {"newest": newest, "now": newest})
        store.put_fact("kept", kept)
        update = Update(store, store.settings(), engine, is_start=True)
        update.run(export, None, options.review, allow_gap=True)
    update.notes.append(
        f"Values may come or change for {counted(settings.revise, clock.noun)}. A series is silent after "
        f"{counted(settings.silent_after, clock.noun)} without one."
    )
    return update
