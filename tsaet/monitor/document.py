"""The state as JSON, and back. Every version must stay readable for good."""

import dataclasses
import json
from dataclasses import asdict
from types import NoneType
from typing import Any

import numpy as np

from tsaet.covariates.encoding import Encoding
from tsaet.covariates.holidays import settled_holidays
from tsaet.covariates.screening import Range
from tsaet.covariates.terms import Term
from tsaet.detection.rules import RULES, Setting
from tsaet.errors import DataError, OptionError
from tsaet.io.vocabulary import quantities_of
from tsaet.methods.options import DIRECTIONS
from tsaet.methods.table import METHODS
from tsaet.models.mean import Mean
from tsaet.models.statespace.online import OnlineFilter, StateEstimate
from tsaet.models.transforms import TRANSFORMS, Transform
from tsaet.monitor.clock import MONTH_DAYS, UNITS, Clock
from tsaet.monitor.detector import Change, OnlineDetector, Progress
from tsaet.monitor.fields import CheckedObject, DamageError, with_nulls
from tsaet.monitor.memory import RECENT_ROWS, Memory
from tsaet.monitor.null_document import null_from_json, null_to_json, watch_from_json, watch_from_version_3
from tsaet.monitor.state import Setup, State
from tsaet.screening.online import Spell
from tsaet.screening.table import FAULTS

FORMAT, VERSION = "tsaet-monitor", 5


def to_json(state: State, metadata: dict[str, Any]) -> str:
    setup, detector, progress, memory = state.setup, state.setup.detector, state.progress, state.memory
    document = {
        "format": FORMAT,
        "version": VERSION,
        "variables": setup.names,
        "method": detector.method,
        "rule": detector.rule,
        "direction": detector.direction,
        "transform": setup.transform.name,
        "transform_parameters": asdict(setup.transform),
        "adapt": detector.adapt,
        "accept_after": detector.accept_after,
        "metadata": metadata,
        "clock": asdict(setup.clock),
        "mean": asdict(setup.mean),
        "scale": setup.scale,
        "filter": asdict(detector.kalman),
        "training_covariance": detector.covariance,
        "belief": asdict(progress.estimate),
        "setting": asdict(progress.setting),
        "covariance": progress.covariance,
        "change": progress.change and asdict(progress.change),
        "memory": asdict(memory) | {"recent": with_nulls(memory.recent)},
        "reported": state.reported,
        "never_negative": (state.floor == 0).astype(int),
        "null_model": null_to_json(state),
        "has_covariates": setup.has_covariates,
        "encoding": setup.encoding and asdict(setup.encoding),
        "lagged": None if state.lagged is None else with_nulls(state.lagged),
        "quantities": setup.quantities,
        "faults": [each._asdict() for each in state.faults],
        "alerts": state.alerts,
    }
    try:
        encode = json.JSONEncoder(allow_nan=False, default=lambda numbers: numbers.tolist()).encode
        return "{\n" + ",\n".join(f'"{name}": {encode(value)}' for name, value in document.items()) + "\n}\n"
    except (AttributeError, TypeError, ValueError):
        raise DataError(
            "The metadata must be what JSON can hold: text, finite numbers, lists and dicts."
        ) from None


def from_json(content: bytes, path: object) -> tuple[State, dict[str, Any]]:
    """The state and metadata in the file `path`, every part of which is checked."""
    remedy = "Restore it from a backup, or start a new monitor."
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        raise DataError(f"{path} is damaged or is not a monitor's state: it is not JSON. {remedy}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise DataError(f"{path} is not a monitor's state. Check the name of the file.")
    fields = CheckedObject(document)
    try:
        if (version := fields.integer("version", least=1)) > VERSION:
            raise DataError(
                f"{path} was written by a newer tsaet: its version is {version}, and this one reads "
                f"version {VERSION}. Upgrade tsaet."
            )
        if version == 1:
            document = _from_version_1(document, fields)
        if version <= 2:  # they had no covariates and no holidays
            document = document | {"encoding": None}
        if version <= 3:
            document = _from_version_3(document, CheckedObject(document))
        if version <= 4:
            fields = CheckedObject(_from_version_4(document, fields))
        return _state(fields), fields.typed("metadata", dict, "an object")
    except DamageError as damage:
        raise DataError(f"{path} is damaged: {damage}. {remedy}") from None


def _from_version_1(document: dict[str, Any], fields: CheckedObject) -> dict[str, Any]:
    """It had no learned transform, no learned null model and no fixed rate of false alarms."""
    setting = fields.typed("setting", dict, "an object") | {"rate": None}
    return document | {"transform_parameters": {}, "setting": setting, "null_model": None}


def _from_version_3(document: dict[str, Any], fields: CheckedObject) -> dict[str, Any]:
    """Its terms were linear and counted as uncorrelated, and no value of a covariate counted as unusual."""
    if fields.is_null("encoding"):
        return document | {"has_covariates": False, "lagged": None}
    old = fields.section("encoding")
    names, sources = (old.typed(name, list, "a list") for name in ("terms", "sources"))
    old.require(len(names) == len(sources), "terms", "names, each with its source")
    encoding = document["encoding"] | {
        "terms": [asdict(Term(name)) | {"weekly": []} for name in names],
        "covariance": np.diag(np.tile(old.positive("spreads", len(names)) ** 2, 2)).tolist(),
        "ranges": {},
    }
    has_covariates = bool(_encoding(CheckedObject(encoding, "encoding.")).covariates)
    return document | {"has_covariates": has_covariates, "encoding": encoding, "lagged": []}


def _from_version_4(document: dict[str, Any], fields: CheckedObject) -> dict[str, Any]:
    """It did not screen, and did not count its alerts."""
    quantities = quantities_of(map(str, fields.typed("variables", list, "a list")), {})
    return document | {"quantities": quantities, "faults": [], "alerts": []}


def _state(fields: CheckedObject) -> State:
    names = fields.typed("variables", list, "a list")
    are_names = names and all(isinstance(name, str) for name in names) and len(set(names)) == len(names)
    fields.require(are_names, "variables", "different names")
    p = len(names)
    memory = _memory(fields.section("memory"), p)
    reported = fields.integer("reported", least=memory.stop)
    scale, never_negative = fields.positive("scale", p), fields.array("never_negative", p)
    clock, null, tail, sums, watch = _clock(fields.section("clock"), reported), None, None, None, None
    if not fields.is_null("null_model"):
        null, tail, sums = null_from_json(fields.section("null_model"), p, not clock.is_numbered)
    fields.require(np.isin(never_negative, (0, 1)).all(), "never_negative", "0 or 1")
    detector = OnlineDetector(
        kalman=_filter(fields.section("filter"), p),
        covariance=fields.covariance("training_covariance", p, p),
        method=fields.choice("method", METHODS),
        rule=fields.choice("rule", RULES),
        adapt=fields.typed("adapt", bool, "true or false"),
        accept_after=fields.integer("accept_after", least=2),
        direction=fields.choice("direction", DIRECTIONS),
        tail=tail,
    )
    encoding = None if fields.is_null("encoding") else _encoding(fields.section("encoding"))
    needs_times = encoding and (encoding.holidays or any(term.weekly for term in encoding.terms))
    fields.require(not (needs_times and clock.is_numbered), "encoding", "without holidays for numbered rows")
    quantities = fields.typed("quantities", list, "a list")
    are_quantities = len(quantities) == p and all(isinstance(each, str | None) for each in quantities)
    fields.require(are_quantities, "quantities", "a name or null for each variable")
    setup = Setup(
        names=tuple(names),
        clock=clock,
        transform=_transform(fields, p),
        mean=_mean(fields.section("mean"), p, len(encoding.terms) if encoding else 0),
        scale=scale,
        detector=detector,
        null=null,
        encoding=encoding,
        has_covariates=fields.typed("has_covariates", bool, "true or false"),
        quantities=tuple(quantities),
    )
    if null and fields.integer("version") <= 3:
        watch = watch_from_version_3(fields.section("null_model"), setup, memory)
    elif null and not fields.section("null_model").is_null("watch"):
        watch = watch_from_json(fields.section("null_model").section("watch"), p)
    states = len(detector.kalman.drift)
    progress = Progress(
        estimate=_estimate(fields.section("belief"), states),
        setting=_setting(fields.section("setting"), detector),
        covariance=fields.covariance("covariance", p, p),
        change=None if fields.is_null("change") else _change(fields.section("change"), states, p),
        sums=sums,
        watch=watch,
    )
    lagged = fields.array("lagged", None, len(encoding.columns), gaps=True) if encoding else None
    faults = tuple(_spell(each, p) for each in fields.sections("faults"))
    floor, alerts = np.where(never_negative, 0, -np.inf), tuple(map(int, fields.array("alerts", None)))
    return State(setup, progress, memory, reported, floor, lagged, faults, alerts)


def _spell(fields: CheckedObject, p: int) -> Spell:
    start = fields.integer("start")
    return Spell(
        variable=fields.integer("variable", 0, p - 1),
        kind=fields.choice("kind", FAULTS),
        start=start,
        stop=fields.integer("stop", least=start + 1),
        evident=fields.integer("evident", least=start),
        reason=fields.typed("reason", str, "text"),
        over=None if fields.is_null("over") else fields.integer("over"),
    )


def _clock(fields: CheckedObject, rows: int) -> Clock:
    clock = Clock(
        unit=fields.choice("unit", UNITS),
        step=fields.integer("step", least=1),
        origin=fields.integer("origin"),
        zone=None if fields.is_null("zone") else fields.typed("zone", str, "text"),
        month_day=fields.choice("month_day", MONTH_DAYS),
    )
    reach = abs(clock.origin) + rows * clock.length
    fields.require(
        reach < (2**63 if clock.is_numbered else 8000 * 12 * UNITS["month"]), "step", "within range"
    )
    try:
        clock.show(0)
    except (KeyError, ValueError, TypeError, IndexError, OSError):
        fields.require(False, "zone", "a time zone that this machine knows")
    return clock


def _transform(fields: CheckedObject, p: int) -> Transform:
    kind, parameters = (
        TRANSFORMS[fields.choice("transform", TRANSFORMS)],
        fields.section("transform_parameters"),
    )
    transform = kind(*(parameters.array(each.name, p) for each in dataclasses.fields(kind)))
    fields.require(transform.is_valid, "transform_parameters", "those of an increasing function")
    return transform


def _encoding(fields: CheckedObject) -> Encoding:
    terms = tuple(map(_term, fields.sections("terms")))
    fields.require(terms, "terms", "one or more")
    try:
        holidays = settled_holidays(fields.typed("holidays", (str, dict, NoneType), "a country or dates"))
    except OptionError:
        fields.require(False, "holidays", "a country or dates")
    baseline, means = (fields.array(name, len(terms)) for name in ("baseline", "means"))
    covariance = fields.array("covariance", 2 * len(terms), 2 * len(terms))
    fields.require((variances := covariance.diagonal()).min() > 0, "covariance", "a covariance matrix")
    correlation = covariance / np.sqrt(variances) / np.sqrt(variances)[:, None]
    fields.require(np.linalg.eigvalsh(correlation)[0] > -1e-10, "covariance", "a covariance matrix")
    ranges = {
        name: Range(*fields.section("ranges").array(name, 3).tolist())
        for name in fields.typed("ranges", dict, "an object")
    }
    encoding = Encoding(terms, baseline, means, covariance, ranges, holidays)
    are_ranges = all(name in encoding.columns and each.low < each.high for name, each in ranges.items())
    fields.require(are_ranges, "ranges", "the lowest value, highest value and greatest jump of covariates")
    return encoding


def _term(fields: CheckedObject) -> Term:
    first = fields.integer("first", 0, RECENT_ROWS)
    return Term(
        column=fields.typed("column", str, "text"),
        first=first,
        last=fields.integer("last", first, RECENT_ROWS),
        knot=None if fields.is_null("knot") else fields.number("knot"),
        weekly=tuple(fields.array("weekly", None).tolist()),
    )


def _mean(fields: CheckedObject, p: int, regressors: int) -> Mean:
    frequencies = tuple(fields.array("frequencies", None).tolist())
    amplitudes = fields.array("amplitudes", 2 * len(frequencies) + regressors, p)
    return Mean(fields.array("level", p), fields.array("slope", p), frequencies, amplitudes)


def _filter(fields: CheckedObject, p: int) -> OnlineFilter:
    drift = fields.array("drift", None)
    states = len(drift)
    fields.require(states >= 2 * p, "drift", f"at least {2 * p} numbers")
    design, transition = fields.array("design", p, states), fields.array("transition", states, states)
    return OnlineFilter(design, transition, drift, fields.covariance("noise", states, p))


def _estimate(fields: CheckedObject, states: int) -> StateEstimate:
    return StateEstimate(fields.array("state", states), fields.covariance("covariance", states, 0))


def _setting(fields: CheckedObject, detector: OnlineDetector) -> Setting:
    setting = Setting(
        n=fields.integer("n", least=len(detector.covariance) + 3),
        alpha=fields.number("alpha"),
        delta=None if fields.is_null("delta") else fields.number("delta"),
        dof=None if fields.is_null("dof") else fields.number("dof"),
        learned=tuple(fields.array("learned", RULES[detector.rule].parameters).tolist()),
        rate=None if fields.is_null("rate") else fields.number("rate"),
    )
    fields.require(setting.rate is None or 0 < setting.rate < 1, "rate", "between 0 and 1")
    fields.require(0 < setting.alpha < 1, "alpha", "between 0 and 1")
    fields.require((setting.delta or 0) >= 0, "delta", "zero or more")
    try:
        threshold = detector.threshold(setting)
    except ValueError:
        threshold = np.nan
    fields.require(0 <= threshold < np.inf, "learned", "such as to give a threshold")
    return setting


def _change(fields: CheckedObject, states: int, p: int) -> Change:
    return Change(
        old=fields.array("old", states),
        new=_estimate(fields.section("new"), states),
        rows=fields.integer("rows", least=1),
        variable=fields.integer("variable", 0, p - 1),
        departure=fields.number("departure"),
    )


def _memory(fields: CheckedObject, p: int) -> Memory:
    recent, counts = fields.array("recent", None, p, gaps=True), fields.array("counts", p)
    stop = fields.integer("stop", least=len(recent))
    are_counts = (counts % 1 == 0) & (counts >= 0) & (counts <= stop - len(recent))
    fields.require(are_counts.all(), "counts", "counts of the older rows")
    return Memory(stop, recent, counts.astype(np.int64), fields.array("sums", p))
