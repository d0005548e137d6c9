"""The parts of a report that say how far to trust the flags."""

import pandas as pd

from tsaet.detection.rules import RULES
from tsaet.diagnostics import Check, Diagnostics, captions
from tsaet.io.time_step import days_off
from tsaet.messages import counted, listing, option, rough_number, row_noun, timestamp_format
from tsaet.plots import residuals
from tsaet.plots.rules import sketch_rules
from tsaet.report.page import (
    Block,
    Bullets,
    Callout,
    Facts,
    Fold,
    Gallery,
    Mark,
    PageTable,
    Picture,
    Section,
    Tone,
    embed,
)
from tsaet.results.detection import Detection

OUTCOMES: dict[bool | None, tuple[str, Tone]] = {
    True: ("passed", "good"),
    False: ("failed", "warning"),
    None: ("not made", "plain"),
}


_NAMES = {"normality": "Distribution", "joint normality": "Joint distribution"}
_VERY_HEAVY_TAILS = 4  # degrees of freedom, below which the kurtosis is infinite
_FEW_ROWS = 100  # in fewer, the checks mostly miss even tails as heavy as Student's with 3 degrees of freedom


def trust_sentence(result: Detection) -> str:
    """How far to trust the flags, or their absence, in the light of the checks and the warnings."""
    diagnostics, found, noun = result.diagnostics, result._result, row_noun(result.flags.index)
    problems, doubts = {check.problem for check in diagnostics.checks} - {""}, found.concerns
    if diagnostics.passed is None:
        return "Take the result as a hint only, since the assumptions behind it could not be checked."
    if not found.rows.flags.any():
        if diagnostics.dof < _VERY_HEAVY_TAILS:
            return f"Nothing is flagged, but that says little: under {diagnostics.law}, huge values pass."
        if problems or doubts:
            return "Nothing is flagged, but the data suit the method only in part, so it may miss something."
        return f"Nothing is flagged, and the checks give no reason to think that a far-out {noun} was missed."

    by_chance = f"false alarms to expect by chance: {rough_number(result.expected_false_alarms)}"
    if "many false alarms" in doubts:
        return f"Trust only the strongest flags, since this rule flags freely ({by_chance})."
    sides = [side for side in diagnostics.long_tails if found.options.direction in ("both", side)]
    if causes := _causes_of_false_alarms(problems, sides, noun):
        text = f"Trust the strongest flags, but doubt single {noun}s near the threshold, as {listing(causes)}"
        if not found.in_periods.any():
            return f"{text}."
        rate = f" ({by_chance})" if found.options.false_alarms_per_year else ""
        return f"{text}; longer periods have a test of their own{rate}."
    if doubts:
        return f"Take the flags as hints, for the reason that the warnings give: {listing(doubts)}."
    if problems:
        return f"Trust the flags ({by_chance}), but with so short a tail, small anomalies may be missed."
    if diagnostics.rows < _FEW_ROWS:
        return f"Trust the flags with some care: the checks pass, but so few {noun}s show only gross faults."
    return f"Trust the flags: ordinary {noun}s behave as the method assumes ({by_chance})."


def _causes_of_false_alarms(problems: set[str], sides: list[str], noun: str) -> list[str]:
    causes = []
    if sides:
        how = "far out" if len(sides) == 2 else f"very {sides[0]}"
        causes.append(f"ordinary {noun}s are {how} more often than the method assumes")
    if "a changing spread" in problems:
        causes.append("their spread changes")
    if problems & {"autocorrelation", "cross-correlation"}:
        causes.append("the model misses part of the pattern")
    return causes


def qq_picture(diagnostics: Diagnostics, name: str) -> Picture:
    """Of one of `diagnostics.variables`, with its caption."""
    description = f"Residuals of {name} against {diagnostics.law}"
    return embed(residuals.sketch_qq(diagnostics, name), description, captions.qq_caption(diagnostics, name))


def acf_picture(diagnostics: Diagnostics, name: str, partial: bool = False) -> Picture:
    """Of one of `diagnostics.variables`, with its caption."""
    description = f"{'Partial autocorrelations' if partial else 'Autocorrelations'} of {name}"
    caption = captions.acf_caption(diagnostics, name, partial)
    return embed(residuals.sketch_acf(diagnostics, name, partial), description, caption)


def assumptions_section(result: Detection) -> Section:
    diagnostics = result.diagnostics
    blocks: list[Block] = [
        Callout(diagnostics.verdict, OUTCOMES[diagnostics.passed][1]),
        trust_sentence(result),
    ]
    if diagnostics.passed is None:
        return Section("Assumptions", blocks)

    names = dict.fromkeys(check.variable for check in diagnostics.checks)
    if len(names) > 1 and not diagnostics.passed:
        blocks.append(_first_remedies(diagnostics))  # the checks that hold them are folded away
    rows = counted(diagnostics.rows, f"ordinary {row_noun(result.flags.index)}")
    text = f"The checks concern the residuals, which are the model's errors, of {rows}."
    if any(event.flagged for event in result._judgement.residuals.periods):
        text += " They leave out stretches, high or low, and clear anomalies with their echoes."
    elif diagnostics.set_aside or result.flags.any():
        text += " They leave out any clear anomaly with its echo."
    blocks.append(text)
    for name in names:
        checks = [check for check in diagnostics.checks if check.variable == name]
        details: list[Block] = [_check_table(checks), _check_pictures(diagnostics, name)]
        blocks += details if len(names) == 1 else [Fold(_outcome(name, checks), details)]
    return Section("Assumptions", blocks)


def _first_remedies(diagnostics: Diagnostics) -> Bullets:
    failed = diagnostics.table.query("problem != ''").drop_duplicates("problem")
    return Bullets([f"{check.problem.capitalize()}. {check.remedy}" for check in failed.itertuples()])


def _outcome(name: str | None, checks: list[Check]) -> str:
    problems = listing(check.problem for check in checks if check.problem)
    is_made = any(check.passed for check in checks)
    return f"{name or 'All variables together'}: {problems or ('passed' if is_made else 'not checked')}"


def _check_table(checks: list[Check]) -> PageTable:
    rows = [
        (_NAMES.get(check.name, check.name.capitalize()), Mark(*OUTCOMES[check.passed]), str(check))
        for check in checks
    ]
    return PageTable(pd.DataFrame(rows, columns=["Check", "Result", "Finding"]))


def _check_pictures(diagnostics: Diagnostics, name: str | None) -> Gallery:
    pictures = []
    if name is None:
        if len(diagnostics.distance_qq()):
            sketch, caption = residuals.sketch_distances(diagnostics), captions.distances_caption(diagnostics)
            pictures.append(embed(sketch, f"Distances against {diagnostics.law}", caption))
        sketch = residuals.sketch_cross_correlations(diagnostics)
        caption = captions.cross_correlations_caption(diagnostics)
        pictures.append(embed(sketch, "Correlations between variables by lag", caption))
    elif name in diagnostics.variables:
        sketch, caption = (
            residuals.sketch_spread(diagnostics, name),
            captions.spread_caption(diagnostics, name),
        )
        pictures = [
            qq_picture(diagnostics, name),
            embed(sketch, f"Spread of the residuals of {name} over time", caption),
            acf_picture(diagnostics, name),
            acf_picture(diagnostics, name, partial=True),
        ]
    return Gallery(pictures)


def rules_section(result: Detection) -> Section:
    found, comparison, noun = result._result, result.compare(), row_noun(result.flags.index)
    text = f"Every rule judges the same residuals. This report uses {result.rule}."
    if found.method.learns_distribution:
        # A rule that learns from the residuals would allow for their tails a second time.
        comparison = comparison[
            [rule for rule in comparison if rule == result.rule or not RULES[rule].parameters]
        ]
        text += " The method has learned the tails, so rules that fit them again are not shown."
    # Every rule has the periods, which would pass for agreement.
    if (in_periods := found.in_periods).any():
        comparison = comparison & ~in_periods[:, None]
        rows = counted(int(in_periods.sum()), noun)
        text += f" Periods have a test of their own, so their {rows} are left out."
    if found.options.min_change:
        text += f" The counts include the small changes that {option('min_change')} drops."
    if not comparison.to_numpy().any():
        return Section(
            "Rules compared", [f"{text} No rule flags any {'other ' if in_periods.any() else ''}{noun}."]
        )
    flags = comparison[result.rule]
    columns = {
        "Rule": [Mark(rule, "good") if rule == result.rule else rule for rule in comparison],
        "Flags": comparison.sum().to_numpy(),
        f"Shared with {result.rule}": comparison[flags].sum().to_numpy(),
        "What it is": [_what_it_is(result, rule) for rule in comparison],
    }
    if count := int(flags.sum()):
        backed = int((flags & (comparison.mean(axis=1) > 0.5)).sum())
        text += f" Most rules agree with {backed:,} of its {counted(count, 'flag')} here."
    caption = (
        f"A line for each rule, with a stroke at each {noun} that it flags. Shared flags are the safer ones."
    )
    picture = embed(sketch_rules(comparison), f"The {noun}s that each rule flags", caption)
    return Section(
        "Rules compared", [text, picture, PageTable(pd.DataFrame(columns), shown=len(comparison.columns))]
    )


def _what_it_is(result: Detection, rule: str) -> str:
    text = RULES[rule].description
    if (
        RULES[rule].allows_heavy_tails
        and (dof := result._judgement.setting(rule).learned[0]) < _VERY_HEAVY_TAILS
    ):
        text += f". With {dof:.1f} degrees of freedom here, even huge values pass"
    return text


def model_section(result: Detection, table: pd.DataFrame) -> Section:
    options, noun, timestamp = result.options, row_noun(table.index), timestamp_format(table.index)
    covariance = options["covariance"] if isinstance(options["covariance"], str) else "known"
    is_off, days = days_off(table.index, (table["status"] != "missing").to_numpy())
    counts = table["status"].mask(is_off, f"on {days}").value_counts()
    statuses = listing(f"{count:,} {status}" for status, count in counts.items())
    period = f"{timestamp(table.index[0])} to {timestamp(table.index[-1])}"
    if zone := getattr(table.index, "tz", None):
        period += f" ({zone})"
    false_alarms = rough_number(result.expected_false_alarms)
    facts = {
        "Model": result.model.name,
        **result.model.details(),
        "Data": f"{counted(len(table), noun)}, {period}: {statuses}",
        "Covariance": covariance,
        "Threshold": f"{result.threshold:.2f}, by the {result.rule} rule",
        "False alarms": f"{false_alarms} to expect in clean data of this size",
    }
    blocks: list[Block] = [Facts(facts)]
    criteria = getattr(result.model, "criteria", None)
    if criteria is not None and len(criteria) > 1:
        by_lag = criteria.rename(columns=str.upper).rename_axis("Lag").reset_index()
        by_lag["FPE"] = by_lag["FPE"].map("{:.4g}".format)
        blocks.append(
            Fold("Criteria by lag (lower is better)", [PageTable(by_lag, decimals=3, shown=len(by_lag))])
        )
    return Section("Model", blocks)


def notes_section(result: Detection) -> Section:
    notes = result.notes
    return Section("Notes", [Bullets(notes) if notes else "Nothing was guessed, filled or dropped."])
