"""Files and ids that cannot be read, which must not stop the rest of a cohort."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.containers.archives import File, files_in
from tsaet.io.containers.sources import Source
from tsaet.io.formats.identify import tables_of
from tsaet.io.notes import Notes
from tsaet.io.options import ReadOptions
from tsaet.io.schema.planning import Plan, plan_reading
from tsaet.io.table import AmbiguityError
from tsaet.io.vendors import recognised

_MOST_FAILURES = 50  # of ids; to find more would take long, and they have a common cause


def readable_files(
    sources: list[Source], options: ReadOptions, notes: Notes, failures: dict[str, str]
) -> list[list[File]]:
    """The files in each source. Where each is somebody's, a minority that holds no series is passed over."""
    if options.by != "file" or len(sources) < 2:
        return [files_in(source, tables_of, options, notes) for source in sources]
    found, errors = [], []
    for source in sources:
        try:
            files = files_in(source, tables_of, options, notes)
            trial = [
                File(
                    file.owner,
                    [recognised(replace(table, notes=Notes()), options) for table in file.tables],
                )
                for file in files
            ]
            plan_reading([trial], options, Notes())
            found.append(files)
        except DataError as error:
            failures[source.path.stem] = str(error)
            errors.append(error)
    if len(errors) > len(found):
        raise errors[0]
    return found


def without_failing_ids(
    plans: list[Plan], finished: Callable[[list[Plan], Notes], object], failures: dict[str, str]
) -> list[Plan]:
    """The plans less the ids that cannot be read alone. None if most cannot: an option is at fault."""
    owners = [
        plan.table.texts(plan.by).to_numpy() if plan.by else np.full(len(plan.table), plan.owner)
        for plan in plans
    ]

    def of(ids: list[str]) -> list[Plan]:
        rows = (np.isin(column, ids) for column in owners)
        return [plan.take(kept) for plan, kept in zip(plans, rows, strict=True) if kept.any()]

    def failing(ids: list[str]) -> dict[str, str]:
        """By halving, so that the others still settle what one id's rows leave open."""
        try:
            finished(of(ids), Notes())
        except DataError as error:
            if len(ids) == 1:
                return {} if isinstance(error, AmbiguityError) else {ids[0]: str(error)}
            first = failing(ids[: len(ids) // 2])
            return first if len(first) > _MOST_FAILURES else first | failing(ids[len(ids) // 2 :])
        return {}

    ids = [key for key in pd.unique(np.concatenate(owners)).tolist() if key]
    found = failing(ids) if len(ids) > 1 else {}
    if not found or 2 * len(found) > len(ids) or len(found) > _MOST_FAILURES:
        return []
    failures |= found
    return of([key for key in ids if key not in found])
