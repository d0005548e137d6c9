"""The monitor of many series as users see it."""

import warnings
from collections.abc import Hashable
from typing import Any

import pandas as pd

from tsaet.errors import DataError, OptionError, TsaetWarning
from tsaet.jobs.parallel.engine import Engine
from tsaet.messages import listing, option
from tsaet.methods.options import Options
from tsaet.monitor.files import FilePath, locked, real_path
from tsaet.monitor.many.status import status_of
from tsaet.monitor.many.store import opened
from tsaet.monitor.many.update import Update, started, updated


class CohortMonitor:
    """Follows many series in one SQLite file, and raises an alert when an event begins or ends.

    Make the file with `start`. It holds everything, so any process can go on with `CohortMonitor(path)`.

    Attributes
    ----------
    notes
        What the last update ignored or enrolled, and its warnings.
    failures
        By id, why the last update could not use some or all of the rows of a series.

    Raises
    ------
    DataError
        If the file is damaged, or from a newer tsaet. It is left as it is.
    """

    def __init__(self, path: FilePath) -> None:
        self.path = path
        self.notes: list[str] = []
        self.failures: dict[Hashable, str] = {}
        with opened(path) as store:
            store.check()
            self._names = store.settings().names

    @classmethod
    def start(
        cls,
        data: Any,
        path: FilePath,
        *,
        by: Hashable | None = None,
        revise: Any = "14D",
        silent_after: Any = None,
        network: bool = False,
        overwrite: bool = False,
        jobs: int = -1,
        client: Any = None,
        progress: bool = True,
        **options: Any,
    ) -> "CohortMonitor":
        """Fit a history, and store it at `path`. What is open at its end is raised by the next update.

        Parameters
        ----------
        data, by, network, jobs, client, progress
            As for `detect_many`.
        revise
            How long before a series' last value another may still come or change: such as "36h", or days.
        silent_after
            How long a series or a variable may lack values: such as "6h", or steps. By default three steps,
            and at least a day, beyond the longest of its own latest waits.
        overwrite
            Replace the file if it exists.
        **options
            Those of `detect`, with `method="adaptive"` as the default.
        """
        if options.pop("checkpoint", None) is not None:
            raise OptionError(f"A monitor's own file keeps its work. Leave out {option('checkpoint')}.")
        engine, settled = Engine(jobs, client, progress), Options.of({"method": "adaptive"} | options)
        own = {"revise": revise, "silent_after": silent_after, "network": network}
        with locked(path):
            if real_path(path).exists() and not overwrite:
                raise DataError(
                    f"{path} exists already. Go on from it with CohortMonitor(path), or use "
                    f"{option('overwrite', True)} to start afresh."
                )
            update = started(data, path, by, engine, settled, {}, **own)
        monitor = cls(path)
        monitor._learn(update)
        return monitor

    def update(
        self,
        data: Any,
        now: Any = None,
        *,
        covariates: Any = None,
        describe: Any = None,
        review: Any = None,
        allow_gap: bool = False,
        jobs: int = -1,
        client: Any = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Judge the values that are new or changed. Stores the new alerts, and returns them.

        Parameters
        ----------
        data
            The whole export or any part of it, in a form that `start` takes.
        now
            The time against which silence is measured, or "now". By default the newest in the data.
        covariates, describe
            Tables of those, unless they are among the columns of `data`.
        review
            Decisions. They are stored, and replace earlier ones that they overlap.
        allow_gap
            Go on after a gap in all the series that is so long that it looks like a mistyped date.
        jobs, client, progress
            As for `detect_many`.

        Raises
        ------
        DataError
            If the data or the file cannot be used. The file is then unchanged.
        """
        with opened(self.path, writes=True) as store:
            given = {"covariates": covariates, "describe": describe, "review": review}
            self._learn(
                updated(store, data, Engine(jobs, client, progress), now=now, **given, allow_gap=allow_gap)
            )
            return store.take_alerts()

    @property
    def alerts(self) -> pd.DataFrame:
        """All so far: `id`, `time`, `status` ("new", "ended" or "withdrawn") and the columns of `events`."""
        with opened(self.path) as store:
            return store.alerts()

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each id, with a `status` and its `reason`.

        The status is the first that applies of "alert", "failed", "silent", "new level", "warming up", "ok"
        and "no data".
        """
        return status_of(self.path).summary

    def __repr__(self) -> str:
        return f"<CohortMonitor of {listing(self._names)} in {self.path}>"

    def _learn(self, update: Update) -> None:
        self.notes = update.notes + update.warnings
        self.failures = {update.id_of(key): reason for key, reason in update.failures.items()}
        for warning in update.warnings:
            warnings.warn(warning, TsaetWarning, stacklevel=3)
