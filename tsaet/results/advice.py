"""What a reader of the result should know: notes on gaps and echoes, and what deserves a warning."""

import numpy as np

from tsaet.arrays import Bools, Floats, Ints
from tsaet.detection.rules import RULES
from tsaet.io.time_step import days_off
from tsaet.messages import counted, listing, number, option, row_noun
from tsaet.methods.adaptive.method import AdaptiveResiduals
from tsaet.methods.judgement import Judgement
from tsaet.results.result import Rows

TOLERABLE_FALSE_ALARMS = 5  # about what a reader can check by hand
_FEW_ROWS = 30  # a spread from fewer is off by an eighth or more
_MANY_FLAGS = 0.05  # the share that Huber's estimate expects in its tail
_SPARSE = 0.3  # of the rows that have any value
_OFF_CENTRE = 0.3  # standard deviations, beyond sampling error


def remarks(judgement: Judgement, rows: Rows) -> list[str]:
    """Facts about rows that were not scored, or were flagged for a known side effect."""
    frame, method, options, notes = judgement.frame, judgement.method, judgement.options, []
    noun, refined = row_noun(frame.index), option("method", "refined")
    present = ~np.isnan(frame.to_numpy())
    is_off, days = days_off(frame.index, present.any(axis=1))
    present, besides = np.asfortranarray(present[~is_off]), days and f", not counting {days}"
    partial = int((present.any(axis=1) & ~present.all(axis=1)).sum())
    if empty := int((~present.any(axis=1)).sum()):
        notes.append(
            f"No value for {counted(empty, noun)} of {len(present):,}{besides}. "
            "Gaps are never scored or flagged."
        )
    if partial and not method.scores_partial_rows:
        notes.append(
            f"Not scored for lack of some variables: {counted(partial, noun)}. "
            f"With {refined}, a row is scored on those that it has."
        )
    elif partial:
        notes.append(f"Scored on only some of the variables: {counted(partial, noun)}.")
    if not present.all() and options.model != "none":
        filled = counted(int((~present).sum()), "missing value")
        notes.append(f"Filled by Kalman smoothing, only to help fit the model: {filled}.")
    for kind in ("valid", "invalid") if judgement.series.review.steers else ():
        if count := int((judgement.series.review.cells(frame, kind) & frame.notna().to_numpy()).sum()):
            notes.append(
                f"Reviewed as {kind}, and so neither learned from nor judged: {counted(count, 'value')}."
            )
    if warm_up := int((rows.is_observed & np.isnan(rows.score)).sum()):
        notes.append(f"The model needs {counted(warm_up, noun)} to warm up, which cannot be scored.")
    if echoes := int(rows.is_echo.sum()):
        notes.append(
            f"A spike enters later forecasts, so {counted(echoes, 'flag')} in the opposite direction "
            f"may be an echo of the {noun} before"
            f"{' or of an earlier season' if judgement.residuals.period > 1 else ''}. "
            f"There are no echoes with {refined}."
        )
    spared = frame.index[judgement.is_cut_short & ~rows.flags & (rows.score > rows.threshold)]
    return notes + [
        f"{day:%Y-%m-%d} has few steps, but is not flagged: a first or last day is often only partly covered."
        for day in spared
    ]


def cautions(judgement: Judgement, on_neighbours: str) -> dict[str, str]:
    """Reasons to treat the flags with care, each under a name of a few words."""
    options, names, false_alarms = judgement.options, judgement.frame.columns, judgement.expected_false_alarms
    noun, found = row_noun(judgement.frame.index), {}
    scored = np.flatnonzero(~np.isnan(judgement.rows.score))
    if false_alarms > TOLERABLE_FALSE_ALARMS and not options.false_alarms_per_year:
        count = f"about {number(false_alarms)} false alarms on"
        if false_alarms > 0.9 * len(scored):
            count = f"false alarms on nearly every {noun} of"
        found["many false alarms"] = (
            f"The {options.rule} rule is expected to raise {count} clean data of this size. "
            f"{option('rule', 'calibrated')}, the default of "
            f"{option('method', 'refined')}, expects {options.alpha:g}."
        )
    if on_neighbours:
        found["unlike its neighbours"] = on_neighbours
    if sparse := _on_sparse_columns(judgement):
        found["a sparse variable"] = sparse
    if len(scored) < _FEW_ROWS:
        found["few values"] = (
            f"Only {counted(len(scored), noun)} could be scored. The threshold is meant for long series, "
            "so treat the flags as hints."
        )
    elif not sparse and 2 * len(scored) < np.ptp(scored) + 1 - _decided_rows(judgement, scored):
        span = counted(int(np.ptp(scored)) + 1, noun)
        found["many gaps"] = (
            f"There are more gaps than values ({len(scored):,} of {span} scored), "
            f"so the model is uncertain. A longer step ({option('every')}) may suit the data better."
        )
    if options.model == "none" and options.center is None:
        rows, limit = scored[:100_000] - judgement.span.start, _OFF_CENTRE + 3 / np.sqrt(len(scored))
        if len(off_centre := names[[_is_off_centre(z[rows], limit) for z in judgement.residuals.z.T]]):
            found["data off centre"] = (
                f"Without a model the data are taken to lie around zero, which is not true of "
                f"{listing(off_centre)}. Anomalies may be missed: use {option('center', 'estimate')}."
            )
    flagged = int(judgement.rows.flags.sum())
    if flagged > max(10, _MANY_FLAGS * len(scored) + 2 * false_alarms):
        remedy = f"Skew or a changing spread is the usual cause: try {option('method', 'adaptive')}."
        if judgement.method.learns_distribution:
            remedy = "The series may mix two behaviours: analyse them apart."
        found["many flags"] = (
            f"{flagged / len(scored):.0%} of the scored {noun}s are flagged, and the rules assume that "
            f"anomalies are rare. {remedy}"
        )
    return found


def _decided_rows(judgement: Judgement, scored: Ints) -> int:
    """Those between the first and the last of the `scored` rows that have no score, and yet are no gaps."""
    is_decided = judgement.series.review.cells(judgement.frame, "valid", "invalid").any(axis=1) & np.isnan(
        judgement.rows.score
    )
    return int(is_decided[scored[0] : scored[-1]].sum())


def _is_off_centre(z: Floats, limit: float) -> bool:
    """Whether the median lies beyond the limit. Half of the values then do, and counting is quicker."""
    z = z[~np.isnan(z)]
    return bool(2 * max((z > limit).sum(), (z < -limit).sum()) >= len(z) > 0 and abs(np.median(z)) > limit)


def _on_sparse_columns(judgement: Judgement) -> str:
    if len(names := judgement.frame.columns) == 1 or judgement.method.scores_partial_rows:
        return ""
    is_missing = np.isnan(judgement.frame.to_numpy())
    if not is_missing.any():
        return ""
    is_missing = is_missing[~is_missing.all(axis=1)]
    if not (is_sparse := is_missing.mean(axis=0) > _SPARSE).any():
        return ""
    lost, others = int(is_missing[:, is_sparse].any(axis=1).sum()), list(names[~is_sparse])
    remedy = f", or keep the others with {option('columns', others)}" if others else ""
    return (
        f"{lost:,} of {counted(len(is_missing), row_noun(judgement.frame.index))} are not scored for lack of "
        f"{listing(names[is_sparse], 'or')}. "
        f"Use {option('method', 'adaptive')}, which scores what a row has{remedy}."
    )


def assumed_dof(judgement: Judgement) -> float:
    """The degrees of freedom behind the threshold: the rule's or the method's, whichever are fewer."""
    residuals, rule = judgement.residuals, judgement.options.rule
    dof = residuals.tail.dof if isinstance(residuals, AdaptiveResiduals) else np.inf
    return min(dof, judgement.setting(rule).learned[0]) if RULES[rule].allows_heavy_tails else dof


def echoes_in(judgement: Judgement) -> Bools:
    """The flags that go the other way than one a row or a season or two before, if the method has echoes."""
    flags, z = judgement.rows.flags, judgement.padded(judgement.residuals.z)
    is_echo, period = np.zeros(len(flags), bool), judgement.residuals.period
    if judgement.method.models_events or judgement.options.model == "none":
        return is_echo
    for lag in {1, period, 2 * period} if period > 1 else {1}:
        is_echo[lag:] |= flags[lag:] & flags[:-lag] & ((z[lag:] * z[:-lag]).sum(axis=1) < 0)
    return is_echo
