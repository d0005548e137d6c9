"""States of earlier versions, which must stay readable for good."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tsaet.covariates.numbers import source_of
from tsaet.io.vocabulary import quantities_of
from tsaet.models.profiles import profiles_at
from tsaet.monitor.state import State
from tsaet.monitor.stretches import Open, Watch
from tsaet.screening.online import Spell

Document = dict[str, Any]


def in_version_6(document: Document) -> Document:
    version = document["version"]
    if version <= 1:  # no learned transform, no learned null model and no rate of false alarms
        setting = document["setting"] | {"rate": None}
        document = document | {"transform_parameters": {}, "setting": setting, "null_model": None}
    if version <= 2:  # no covariates and no holidays
        document = document | {"encoding": None}
    if version <= 3:
        document = _from_version_3(document)
    if version <= 4:  # no screening, and no count of the alerts
        quantities = quantities_of(map(str, document["variables"]), {})
        document = document | {"quantities": quantities, "faults": [], "alerts": []}
    return _from_version_5(document) if version <= 5 else document


def _from_version_3(document: Document) -> Document:
    """Its terms were linear and counted as uncorrelated, and no value of a covariate counted as unusual."""
    null, encoding = document["null_model"], document["encoding"]
    if encoding is not None:
        linear: Document = {"first": 0, "last": 0, "knot": None, "weekly": []}
        encoding = encoding | {
            "terms": [{"column": name} | linear for name in encoding["terms"]],
            "covariance": np.diag(np.tile(np.square(encoding["spreads"]), 2)).tolist(),
            "ranges": {},
        }
    return document | {
        "has_covariates": bool(encoding and _covariates(encoding)),
        "encoding": encoding,
        "lagged": encoding and [],
        "null_model": null and null | {"watch": None},  # see `with_old_watch`
    }


def _from_version_5(old: Document) -> Document:
    """Its parts were not nested as the records are, and it had no `min_change`."""
    p, null, lagged = len(old["variables"]), old["null_model"], old["lagged"]
    tail = sums = watch = None
    if null is not None:
        tail = _values(null["tail"], "dof", "scale")
        sums = _values(null["neighbours"], "squares", "products", "weights")
        watch = null["watch"]
    if watch is not None:
        watch = watch | {name: _table(watch[name], p) for name in ("values", "calendar")}
        watch["open"] = {str(k): [start, sign] for k, start, sign in watch["open"]}
    if lagged == []:
        lagged = _table([], len(_covariates(old["encoding"])))
    detector = _parts(old, "method", "rule", "adapt", "accept_after", "direction") | {
        "kalman": old["filter"],
        "covariance": old["training_covariance"],
        "tail": tail,
        "min_change": 0.0,
    }
    setup = _parts(old, "clock", "scale", "encoding", "has_covariates", "quantities") | {
        "names": old["variables"],
        "transform": {"name": old["transform"], **old["transform_parameters"]},
        "mean": old["mean"] | {"amplitudes": _table(old["mean"]["amplitudes"], p)},
        "detector": detector,
        "null": null,
    }
    progress = {"estimate": old["belief"], "sums": sums, "watch": watch}
    return _parts(old, "reported", "never_negative", "alerts") | {
        "setup": setup,
        "progress": _parts(old, "setting", "covariance", "change") | progress,
        "memory": old["memory"] | {"recent": _table(old["memory"]["recent"], p)},
        "lagged": lagged,
        "faults": [_values(fault, *Spell._fields) for fault in old["faults"]],
    }


def _covariates(encoding: Document) -> set[str]:
    columns = {term["column"] for term in encoding["terms"]}
    return {column for column in columns if not (encoding["holidays"] and source_of(column) == "holidays")}


def _parts(document: Document, *names: str) -> Document:
    return {name: document[name] for name in names}


def _values(document: Document, *names: str) -> list[Any]:
    return [document[name] for name in names]


def _table(rows: list[Any], columns: int) -> Any:
    return {"shape": [0, columns]} if rows == [] else rows


def with_old_watch(state: State, document: Document) -> State:
    """Versions 2 and 3 kept a usual level, and not the rows behind it. The memory of the values has those.

    Their covariates are not known, so the rows are moved to the stored level.
    """
    setup, memory = state.setup, state.memory
    if document["version"] > 3 or not setup.null or not (scan := document["null_model"]["stretches"]):
        return state
    stored, rows = document["null_model"]["watch"], np.arange(memory.start, memory.stop)
    axis = setup.clock.axis(rows, setup.clock.labels(rows))
    raw = np.where(setup.transform.refuses(memory.recent), np.nan, memory.recent)
    values = setup.null.recording.latent(raw, setup.transform, axis)
    calendar = profiles_at(setup.null.cycles, axis, len(setup.names))
    watch, start = Watch.after(rows, values, calendar, int(scan["longest"]), ()), memory.stop
    if stretch := stored["open"]:
        start, k = int(stretch["first"]), range(len(setup.names)).index(stretch["variable"])
        watch = replace(watch, open={k: Open(start, 1 if stretch["size"] > 0 else -1)})
    is_before = watch.rows < start
    usual = pd.DataFrame(watch.values - watch.calendar)[is_before].tail(2 * watch.longest).median().to_numpy()
    moved = watch.values + np.outer(is_before, np.nan_to_num(stored["level"] - usual))
    return replace(state, progress=replace(state.progress, watch=replace(watch, values=moved)))
