"""Run every finder on a judged series, and make its `Result`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tsaet.arrays import Floats
from tsaet.detection.rules import RULES
from tsaet.events.event import Event
from tsaet.events.listing import listed
from tsaet.events.sizes import variables_of
from tsaet.finders.decided import decided_events
from tsaet.finders.flagging import Flagging
from tsaet.methods.judgement import Judgement
from tsaet.models.transforms import Transform
from tsaet.results import advice
from tsaet.results.result import Extreme, Result, Rows
from tsaet.results.sentences import Wording, meanwhile


def result_of(judgement: Judgement) -> Result:
    series, options, causes = judgement.series, judgement.options, judgement.causes
    flagging = Flagging.of(judgement)
    judgement = flagging.judgement  # the neighbours may have cleared a fault
    rows, network = _rows(flagging), flagging.network
    cautions = advice.cautions(judgement, network.warning if network else "")
    neighbours = None
    if series.neighbours is not None:
        neighbours = {name: table.columns.tolist() for name, table in series.neighbours.items()}
    events = [*flagging.events, *judgement.faults.events, *decided_events(judgement, network)]
    result = Result(
        series=replace(series, neighbours=None),
        options=options,
        rows=rows,
        events=listed(_with_magnitudes(events, series.values.to_numpy()), series.values, series.review),
        extremes=_extremes(flagging),
        model=judgement.residuals.fit.name,
        threshold=float(judgement.threshold),
        expected_false_alarms=float(judgement.expected_false_alarms),
        neighbours=neighbours,
        compared_by_ratio=[variable.name for variable in network.compared.values() if variable.is_ratio]
        if network
        else [],
        allows_for=list(dict.fromkeys(causes.encoding.sources)) if causes and series.has_covariates else [],
        covariate_notes={},
        notes=[
            *series.metadata.notes,
            *judgement.residuals.notes,
            *(network.notes if network else []),
            *advice.remarks(judgement, rows),
            *RULES[options.rule].notes(judgement.setting(options.rule)),
            *cautions.values(),
        ],
        warnings=list(dict.fromkeys([*series.metadata.warnings, *judgement.warnings, *cautions.values()])),
        concerns=list(cautions),
        far_off=network.far_off if network else {},
    )
    result = replace(result, covariate_notes=_covariate_notes(result, judgement))
    return replace(result, events=_worded(result, judgement))


def _rows(flagging: Flagging) -> Rows:
    judgement, network, tested = flagging.judgement, flagging.network, flagging.judgement.rows
    threshold = np.where(np.isnan(tested.threshold), judgement.threshold, tested.threshold)
    score, p_value = tested.score.copy(), judgement.p_values(tested.flags).copy()
    for event in flagging.periods:
        seen = event.flagged.start + np.flatnonzero(~np.isnan(flagging.z[event.flagged, event.variable]))
        score[seen] = np.fmax(score[seen], event.strength * threshold[seen])
        p_value[event.flagged] = np.minimum(p_value[event.flagged], np.nan_to_num(event.p_value, nan=1))
    expected, suggested = judgement.expected, network.predicted if network else judgement.expected[:, :0]
    if network:
        is_theirs = (flagging.is_local | judgement.faults.gaps) & ~np.isnan(suggested)
        expected = np.where(is_theirs, suggested, expected)
    counts = judgement.padded(np.count_nonzero(~np.isnan(judgement.observations.raw), axis=1), 0)
    return Rows(
        score=score,
        threshold=threshold,
        flags=flagging.flags,
        p_value=p_value,
        is_observed=counts >= (1 if judgement.method.scores_partial_rows else len(judgement.names)),
        is_echo=advice.echoes_in(judgement),
        expected=expected,
        z=flagging.z,
        **judgement.band,
        suggested=suggested,
    )


def _extremes(flagging: Flagging) -> dict[int, Extreme]:
    judgement, found = flagging.judgement, {}
    if not (extremes := judgement.residuals.extremes):
        return {}
    is_passed_over = (flagging.flags | judgement.is_cut_short)[judgement.span]
    for at in np.flatnonzero((extremes.leaders >= 0) & ~is_passed_over).tolist():
        row, k = judgement.span.start + at, int(extremes.leaders[at])
        observed, usual = judgement.observations.raw[at, k], float(extremes.usual[at, k])
        if judgement.options.direction in ("both", direction := "high" if observed > usual else "low"):
            found[row] = Extreme(k, usual, direction, flagging.scope(k, slice(row, row + 1), observed, usual))
    return found


def _with_magnitudes(events: Sequence[Event], values: Floats) -> list[Event]:
    """A difference counts in units of the variable's range, without its farthest twentieth at each end."""
    without_ratio = {event.variable for event in events if not event.size.change > -100}
    scales = {k: float(np.ptp(np.nanquantile(values[:, k], [0.05, 0.95]))) for k in without_ratio}
    extents = np.nan_to_num([event.size.extent(scales.get(event.variable) or 1) for event in events]).tolist()
    return [replace(event, magnitude=extent) for event, extent in zip(events, extents, strict=True)]


def _covariate_notes(result: Result, judgement: Judgement) -> dict[tuple[int, int], str]:
    if not (causes := judgement.causes):
        return {}
    cells = {(row, event.variable) for row, events in result.marks.items() for event in events}
    cells |= {(row, extreme.variable) for row, extreme in result.extremes.items()}
    return {
        (row, k): causes.account(row - judgement.span.start, k, judgement.expected[row, k])
        for row, k in cells
    }


def _worded(result: Result, judgement: Judgement) -> list[Event]:
    """The events with their reasons, and with the change in each variable that only describes them."""
    words, names = Wording(result), list(result.series.described)
    # Rows before the first judged value and after the last are in the data only if they were read together.
    values = result.series.described.to_numpy(float, copy=True)
    first, last = np.flatnonzero(result.series.has_value)[[0, -1]]
    values[:first] = values[last + 1 :] = np.nan
    longest = judgement.variables[0].longest
    described = variables_of(names, values, values, np.zeros_like(values), Transform(), longest)

    def worded(event: Event) -> Event:
        if not event.sign:
            return event
        found = {track.name: track.change_during(event.rows, ~result.rows.flags) for track in described}
        changes = {name: change for name, change in found.items() if change}
        figures = {f"{name}_change": period.size.change for name, (period, _) in changes.items()}
        return replace(event, reason=words.of_event(event) + meanwhile(changes), figures=figures)

    return list(map(worded, result.events))
