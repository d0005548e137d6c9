"""The state as JSON, and back. pydantic checks the types, and `_requirements` the shapes and ranges."""

import json
from collections.abc import Callable
from functools import cache, partial
from operator import attrgetter
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json as dumped

from tsaet.arrays import Floats
from tsaet.covariates.holidays import settled_holidays
from tsaet.detection.rules import RULES
from tsaet.errors import DataError
from tsaet.methods.options import DIRECTIONS
from tsaet.methods.table import METHODS
from tsaet.models.profiles import CYCLES, Profile
from tsaet.monitor.memory import RECENT_ROWS
from tsaet.monitor.migrations import in_version_6, with_old_watch
from tsaet.monitor.state import State
from tsaet.screening.table import FAULTS

FORMAT, VERSION = "tsaet-monitor", 6
REMEDY = "Restore it from a backup, or start a new monitor."
_LARGEST_INTEGER = 2**62
_ERRORS_OF_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, OSError)

Requirements = dict[str, Callable[[Any], object]]  # by the path of a part of the state
adapter: Callable[[Any], TypeAdapter] = cache(TypeAdapter)


class DamageError(ValueError):
    """A stored value is not what its format requires."""


def encoded(record: object, gaps: Any = "constants") -> bytes:
    """Any record as JSON. With `gaps="null"`, that stands for NaN, which strict JSON lacks."""
    plain = adapter(type(record)).dump_python(record, warnings=False)
    return dumped(plain, inf_nan_mode=gaps, fallback=lambda numbers: numbers.tolist())


def to_json(state: State, metadata: dict[str, Any]) -> str:
    parts = {"format": FORMAT, "version": VERSION, "metadata": metadata, **json.loads(encoded(state, "null"))}
    encode = json.JSONEncoder(allow_nan=False, default=lambda numbers: numbers.tolist()).encode
    try:
        return "{\n" + ",\n".join(f'"{name}": {encode(value)}' for name, value in parts.items()) + "\n}\n"
    except (AttributeError, TypeError, ValueError):
        raise DataError(
            "The metadata must be what JSON can hold: text, finite numbers, lists and dicts."
        ) from None


def from_json(content: bytes, path: object) -> tuple[State, dict[str, Any]]:
    """The state and metadata in the file `path`, of any version. Every part of them is checked."""
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        raise DataError(f"{path} is damaged or is not a monitor's state: it is not JSON. {REMEDY}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise DataError(f"{path} is not a monitor's state. Check the name of the file.")
    if (version := document.get("version")) in range(VERSION + 1, 1000):
        raise DataError(
            f"{path} was written by a newer tsaet: its version is {version}, and this one reads "
            f"version {VERSION}. Upgrade tsaet."
        )
    try:
        if version not in range(1, VERSION + 1) or not isinstance(document["metadata"], dict):
            raise DamageError("its version or its metadata are not valid")
        state = _checked(in_version_6(document))
        return with_old_watch(state, document), document["metadata"]
    except _ERRORS_OF_DAMAGE as error:
        raise DataError(f"{path} is damaged: {_in_words(error)}. {REMEDY}") from None


def _in_words(error: Exception) -> str:
    if isinstance(error, ValidationError):
        return f"{'.'.join(map(str, error.errors()[0]['loc']))} is not valid"
    if isinstance(error, KeyError):
        return f"{error} is missing or unknown"
    return str(error) if isinstance(error, DamageError) else "a part has the wrong form"


def _checked(document: dict[str, Any]) -> State:
    state: State = adapter(State).validate_python(document)
    for name, part in json.loads(encoded(state, "null")).items():
        _require_same(part, document[name], name)
    for path, is_valid in _requirements(state).items():
        try:
            with np.errstate(all="raise", under="ignore"):
                if not is_valid(attrgetter(path)(state)):
                    raise DamageError
        except _ERRORS_OF_DAMAGE:
            raise DamageError(f"{path} is not valid") from None
    return state


def _require_same(written: Any, stored: Any, path: str) -> None:
    """A state must be written again as it was stored. pydantic alone fills a missing part with a default."""
    if isinstance(written, dict):
        for name, part in written.items():
            _require_same(part, stored[name], f"{path}.{name}")
    elif isinstance(written, list):
        for part, stored_part in zip(written, stored, strict=True):
            _require_same(part, stored_part, path)
    elif written != stored or (isinstance(stored, int) and abs(stored) > _LARGEST_INTEGER):
        raise DamageError(f"{path} is not valid")


def _requirements(state: State) -> Requirements:
    """What the types do not say. `p` counts the variables, and `m` the states of the filter."""
    setup, progress, detector = state.setup, state.progress, state.setup.detector
    p, m = len(setup.names), detector.kalman.drift.size
    regressors = 2 * len(setup.mean.frequencies) + (len(setup.encoding.terms) if setup.encoding else 0)
    older = state.memory.start
    found: Requirements = {
        "setup.names": lambda names: 0 < len(set(names)) == p,
        "setup.quantities": lambda quantities: len(quantities) == p,
        "setup.clock": lambda clock: clock.reaches(state.reported),
        "setup.clock.zone": lambda _: setup.clock.show(0),
        "setup.transform": lambda own: all(map(_numbers(p), vars(own).values())) and own.is_valid,
        "setup.mean.level": _numbers(p),
        "setup.mean.slope": _numbers(p),
        "setup.mean.amplitudes": _numbers(regressors, p),
        "setup.scale": lambda scale: _numbers(p)(scale) and scale.min() > 0,
        "setup.detector": lambda own: own.method in METHODS and own.direction in DIRECTIONS,
        "setup.detector.accept_after": lambda rows: rows >= 2,
        "setup.detector.covariance": partial(_is_covariance, p, p),
        "setup.detector.kalman.drift": lambda drift: _numbers(m)(drift) and m >= 2 * p,
        "setup.detector.kalman.design": _numbers(p, m),
        "setup.detector.kalman.transition": _numbers(m, m),
        "setup.detector.kalman.noise": partial(_is_covariance, m, p),
        "progress.estimate.state": _numbers(m),
        "progress.estimate.covariance": partial(_is_covariance, m, 0),
        "progress.covariance": partial(_is_covariance, p, p),
        "progress.setting.alpha": lambda alpha: 0 < alpha < 1,
        "progress.setting.rate": lambda rate: rate is None or 0 < rate < 1,
        "progress.setting.learned": lambda learned: len(learned) == RULES[detector.rule].parameters,
        "progress.setting": lambda own: own.n >= p + 3 and 0 <= detector.threshold(own) < np.inf,
        "memory.recent": lambda recent: recent.shape[1:] == (p,),
        "memory.counts": lambda counts: _numbers(p)(counts) and 0 <= counts.min() <= counts.max() <= older,
        "memory.sums": _numbers(p),
        "reported": lambda row: row >= state.memory.stop,
        "never_negative": lambda marks: len(marks) == p,
        "faults": lambda faults: all(fault.kind in FAULTS and fault.variable in range(p) for fault in faults),
    }
    if progress.change:
        found |= {
            "progress.change": lambda change: change.rows > 0 and change.variable in range(p),
            "progress.change.old": _numbers(m),
            "progress.change.new.state": _numbers(m),
            "progress.change.new.covariance": partial(_is_covariance, m, 0),
        }
    if encoding := setup.encoding:
        k, needs_times = len(encoding.terms), encoding.holidays or any(term.weekly for term in encoding.terms)
        found |= {
            "setup.encoding": lambda _: k and not (needs_times and setup.clock.is_numbered),
            "setup.encoding.terms": lambda own: all(0 <= t.first <= t.last <= RECENT_ROWS for t in own),
            "setup.encoding.holidays": lambda holidays: settled_holidays(holidays) == holidays,
            "setup.encoding.baseline": _numbers(k),
            "setup.encoding.means": _numbers(k),
            "setup.encoding.covariance": partial(_is_covariance, 2 * k, 0),
            "setup.encoding.ranges": lambda own: own.keys() <= set(encoding.columns),
            "lagged": lambda lagged: lagged.shape[1:] == (len(encoding.columns),),
        }
    if setup.null:

        def are_profiles(profiles: tuple[Profile, ...]) -> bool:
            return not (profiles and setup.clock.is_numbered) and all(
                profile.variable in range(p)
                and profile.cycle in CYCLES
                and _numbers(len(profile.table))(profile.table)
                for profile in profiles
            )

        found |= {
            "setup.detector.tail": lambda tail: min(tail) > 0,
            "setup.null.recording.censorings": lambda censorings: len(censorings) == p,
            "setup.null.recording.closures": are_profiles,
            "setup.null.cycles": are_profiles,
            "setup.null.variances": are_profiles,
            "setup.null.kernels": lambda own: [0 <= kernel.decay < 1 for kernel in own] == [True] * (p + 1),
            "setup.null.correlation": partial(_is_covariance, p, p),
            "setup.null.raw_covariance": partial(_is_covariance, p, p),
            "progress.sums.squares": lambda squares: _numbers(p)(squares) and squares.min() >= 0,
            "progress.sums.weights": lambda weights: _numbers(p + 1)(weights) and weights.min() >= 0,
            "progress.sums.products": partial(_is_covariance, p, 0),
        }
    if watch := progress.watch:
        found |= {
            "progress.watch.rows": lambda rows: rows.ndim == 1 and (np.diff(rows) > 0).all(),
            "progress.watch.values": lambda values: values.shape == (len(watch.rows), p),
            "progress.watch.calendar": _numbers(watch.rows.size, p),
            "progress.watch.noises": lambda noises: len(noises) == p and np.abs(noises).max() < 1,
            "progress.watch.since": lambda rows: len(rows) == p,
            "progress.watch.open": lambda own: all(k in range(p) and abs(own[k].sign) == 1 for k in own),
        }
    return found


def _numbers(*shape: int) -> Callable[[Floats], bool]:
    """A test for finite numbers of that shape."""
    return lambda array: array.shape == shape and bool(np.isfinite(array).all())


def _is_covariance(size: int, definite: int, matrix: Floats) -> bool:
    """Whether it is a covariance matrix whose first `definite` rows and columns are positive definite."""
    # The variance of a state that is known exactly is rounding error, of either sign.
    variances = matrix.diagonal()
    scale = np.sqrt(np.r_[variances[:definite], np.maximum(variances[definite:], 1)])
    scaled = matrix / np.outer(scale, scale)
    return bool(
        _numbers(size, size)(matrix)
        and np.allclose(scaled, scaled.T, atol=1e-5)
        and np.linalg.eigvalsh(scaled)[0] > -1e-5
        and (np.linalg.eigvalsh(scaled[:definite, :definite]) > 0).all()
    )
