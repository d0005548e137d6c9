"""The report of `tsaet effect`."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from tsaet.jobs.effect.estimate import CAVEAT, Effect, PeriodEstimate
from tsaet.jobs.effect.job import Effects
from tsaet.messages import counted, listing, row_noun
from tsaet.plots.canvas import PAGE_WIDTH
from tsaet.plots.series import panel_title
from tsaet.plots.sketch import Layer, Scale, Sketch
from tsaet.plots.style import BLUE, INK, MIST, SILVER, SLATE, VERMILION
from tsaet.plots.timeline import Timeline
from tsaet.report.page import Block, Bullets, Callout, Fold, Picture, Section, embed, render_page
from tsaet.report.repeating import repeat_section

_MOST_DRAWN = 100  # variables, of all series together
_METHOD = (
    "What is expected comes from a regression on the calendar and any covariates, set to the level of the "
    "values around the period. The period's own values have no say in it. The same prediction is made for "
    "placebo periods: other periods of the same length in the same series. How far it misses there gives the "
    "interval."
)


def effect_page(effects: Effects, command: str | None) -> str:
    """The findings in words, and then each variable's observed, expected and placebo values."""
    found = [
        (key, effect, one) for key, effect in effects.of_each.members.items() for one in effect.estimates
    ]
    sentences = [_label(key) + one.sentence for key, _, one in found]
    blocks: list[Block] = [
        *([Bullets(sentences)] if len(found) > 1 else []),
        Callout(CAVEAT),
        *(Callout(warning, "warning") for warning in effects.warnings),
        *(
            Callout(f"{key} could not be measured. {why}", "warning")
            for key, why in effects.series.reasons.items()
        ),
    ]
    for (key, effect, one), sentence in zip(found[:_MOST_DRAWN], sentences, strict=False):
        pictures = [_observed(effect, one), *([_placebos(effect, one)] if one.has_interval else [])]
        words = [f"{effects.heading(effect)} {sentence}"] if len(found) > 1 else []
        blocks.append(Section(_label(key) + one.name, [*words, *pictures]))
    if len(found) > _MOST_DRAWN:
        blocks.append(f"Only the first {_MOST_DRAWN} of {len(found):,} results are drawn.")
    notes = [note for note in effects.notes if note not in effects.warnings]
    blocks.append(
        Section("Method", [_METHOD, *([Fold("Notes on the data", [Bullets(notes)])] if notes else [])])
    )
    blocks.append(repeat_section(command, ""))
    return render_page(
        f"The change {effects.period}",
        blocks,
        lead=f"{effects.heading(found[0][1])} {sentences[0]}" if len(found) == 1 else "",
        subtitle=listing(effects.series.metadata.source, most=3),
    )


def _label(key: Hashable) -> str:
    return "" if key is None else f"{key}: "


def _observed(effect: Effect, one: PeriodEstimate) -> Picture:
    """The period, with twice its length on each side."""
    rows, index = effect.rows, effect.frame.index
    margin = max(2 * (rows.stop - rows.start), 21)
    shown = slice(max(rows.start - margin, 0), rows.stop + margin)
    timeline, curve = Timeline(index[shown]), one.counterfactual.curve[shown]
    x, observed = timeline.means(timeline.x), timeline.means(one.values[shown])
    expected = timeline.means(np.maximum(curve, 0) if one.is_ratio else curve)
    scale = Scale.around(pd.Series(np.r_[observed, expected]).dropna().to_numpy(), "")
    ends = timeline.x[[rows.start - shown.start, rows.stop - shown.start - 1]]
    ends = ends + timeline.step * np.array([-0.5, 0.5])
    is_lone = np.isnan(np.r_[np.nan, observed[:-1]]) & np.isnan(np.r_[observed[1:], np.nan])
    layers = [
        Layer("area", ends, np.full(2, scale.limits[1]), MIST, base=scale.limits[0], label="The period"),
        Layer("line", x, expected, BLUE, 1.1, label="Expected without it"),
        Layer("line", x, observed, INK, 0.9, label="Observed"),
        Layer("dots", x[is_lone], observed[is_lone], INK, 2),
    ]
    title = panel_title(one.name, {one.name: one.unit})
    caption = f"Means of {counted(timeline.bin_rows, row_noun(index))}." if timeline.is_binned else ""
    sketch = Sketch(title, timeline, scale, layers, (PAGE_WIDTH, 2.7))
    return embed(sketch, f"{one.name} as observed, and as expected without the period", caption)


def _placebos(effect: Effect, one: PeriodEstimate) -> Picture:
    found, rows, timeline = one.counterfactual, effect.rows, Timeline(effect.frame.index)
    changes = one.departure(found.placebo_observed, found.placebo_expected)
    is_finite, middle = np.isfinite(changes), (rows.stop - rows.start) // 2
    x, changes, own = timeline.x[found.placebo_starts[is_finite] + middle], changes[is_finite], one.change[:1]
    layers = [
        Layer("line", np.array(timeline.limits), np.zeros(2), SILVER, 1),
        Layer("dots", x, changes, SLATE, 3.5, label="Placebo periods"),
        Layer("dots", timeline.x[[rows.start + middle]], own, VERMILION, 8, label="The period"),
    ]
    title = "Change from what was expected (%)" if one.has_percentage else "Observed less expected"
    scale = Scale.around(np.r_[changes, own, 0], "")
    way, count = ("low", sum(changes <= own)) if own[0] < 0 else ("high", sum(changes >= own))
    caption = f"Of {counted(len(changes), 'placebo period')}, {count} came out as {way}."
    if found.independent < len(found.placebo_starts):
        caption += " They overlap, so neighbours are alike."
    sketch = Sketch(title, timeline, scale, layers, (PAGE_WIDTH, 2.3))
    return embed(sketch, f"The change of {one.name} in the period and in placebo periods", caption)
