"""The part of the stored state that holds a learned null model."""

from dataclasses import asdict
from typing import Any

import numpy as np

from tsaet.detection.box_scan import SHORTEST, BoxScan
from tsaet.methods.adaptive.latent import Recording
from tsaet.methods.adaptive.spread import Kernel
from tsaet.methods.adaptive.tail import Tail
from tsaet.models.censoring import Censoring
from tsaet.models.profiles import CYCLES, Profile
from tsaet.monitor.fields import CheckedObject, with_nulls
from tsaet.monitor.null_model import Neighbours, NullModel
from tsaet.monitor.state import State
from tsaet.monitor.stretches import QUANTILES, Open, StretchDetector, Watch


def null_to_json(state: State) -> dict[str, Any] | None:
    null, tail, progress = state.setup.null, state.setup.detector.tail, state.progress
    if not (null and tail and progress.neighbours):
        return None
    watch = progress.watch
    return asdict(null) | {
        "tail": tail._asdict(),
        "neighbours": progress.neighbours._asdict(),
        "watch": watch
        and {
            "level": watch.level,
            "recent": with_nulls(watch.recent),
            "open": watch.open and watch.open._asdict(),
        },
    }


def null_from_json(
    fields: CheckedObject, p: int, has_times: bool
) -> tuple[NullModel, Tail, Neighbours, Watch | None]:
    def profiles(owner: CheckedObject, name: str) -> tuple[Profile, ...]:
        owner.require(has_times or not owner.sections(name), name, "empty for numbered rows")
        return tuple(_profile(each, p) for each in owner.sections(name))

    recording, kernels = fields.section("recording"), fields.array("kernels", p + 1, 2)
    censorings = tuple(map(_censoring, recording.sections("censorings")))
    recording.require(len(censorings) == p, "censorings", "one for each variable")
    fields.require(((kernels >= 0) & (kernels[:, :1] < 1) & (kernels[:, 1:] > 0)).all(), "kernels", "weights")
    null = NullModel(
        recording=Recording(censorings, profiles(recording, "closures")),
        cycles=profiles(fields, "cycles"),
        variances=profiles(fields, "variances"),
        kernels=tuple(Kernel(*each) for each in kernels.tolist()),
        correlation=fields.covariance("correlation", p, p),
        raw_covariance=fields.covariance("raw_covariance", p, p),
        extreme=fields.number("extreme"),
        stretches=None if fields.is_null("stretches") else _stretches(fields.section("stretches"), p),
    )
    tail, sums = fields.section("tail"), fields.section("neighbours")
    neighbours = Neighbours(
        sums.array("squares", p), sums.covariance("products", p, 0), sums.array("weights", p + 1)
    )
    sums.require(
        (neighbours.squares >= 0).all() and (neighbours.weights >= 0).all(), "weights", "zero or more"
    )
    watch = _watch(fields.section("watch"), p) if null.stretches else None
    return null, Tail(float(tail.positive("dof")), float(tail.positive("scale"))), neighbours, watch


def _censoring(fields: CheckedObject) -> Censoring:
    fields.require(fields.number("step") >= 0, "step", "zero or more")
    floor = None if fields.is_null("floor") else fields.number("floor")
    return Censoring(fields.number("step"), floor, fields.typed("is_apart", bool, "true or false"))


def _profile(fields: CheckedObject, p: int) -> Profile:
    table = fields.array("table", None)
    fields.require(len(table), "table", "some numbers")
    return Profile(
        fields.integer("variable", 0, p - 1),
        fields.choice("cycle", CYCLES),
        table,
        fields.integer("parameters"),
    )


def _stretches(fields: CheckedObject, p: int) -> StretchDetector:
    scan = fields.section("scan")
    lengths, filters = scan.array("lengths", None), scan.array("filters", p, None)
    are_lengths = (
        len(lengths) > 1 and lengths[0] == SHORTEST and (np.diff(lengths) >= 1).all() and lengths[-1] < 1e9
    )
    scan.require(are_lengths, "lengths", f"rising from {SHORTEST}")
    scan.require(filters.size and (filters[:, 0] > 0).all(), "filters", "autoregressions")
    return StretchDetector(
        scan=BoxScan(
            scan.array("rotation", p, p),
            filters,
            lengths.astype(int),
            scan.positive("inflation", len(lengths), p),
            float(scan.positive("dof")),
        ),
        quantiles=fields.array("quantiles", QUANTILES, p),
        bounds=fields.positive("bounds", p),
        longest=fields.integer("longest", least=SHORTEST),
    )


def _watch(fields: CheckedObject, p: int) -> Watch:
    level, recent = fields.array("level", p), fields.array("recent", None, 1 + p, gaps=True)
    if fields.is_null("open"):
        return Watch(level, recent)
    stretch = fields.section("open")
    rows = stretch.integer("first", least=0), stretch.integer("last", least=0)
    return Watch(
        level,
        recent,
        Open(*rows, stretch.integer("variable", 0, p - 1), stretch.number("size"), stretch.number("cusum")),
    )
