"""The part of a report on the covariates."""

from tsaet.messages import signed_number
from tsaet.plots.effects import plot_adjusted
from tsaet.report.findings import MOST_PANELS
from tsaet.report.page import Block, PageTable, Section, embed
from tsaet.results.detection import Detection


def covariates_sections(result: Detection) -> list[Section]:
    judgement = result._judgement
    if not judgement.causes:
        return []
    changes = judgement.causes.typical.map(signed_number)
    changes.insert(0, "Change", changes.index, allow_duplicates=True)
    text = (
        "How much each covariate changes a usual value, with the others held fixed. Numbers go from their "
        "lowest to their highest tenth for the season, and so does an effect with curves or lags. "
        "These are associations, and need not be causes."
    )
    blocks: list[Block] = [text, PageTable(changes, shown=len(changes))]
    caption = "What the values would have been under usual covariates, and without holidays."
    effects = result.effects
    for start in range(0, len(result.variables), MOST_PANELS):
        names = result.variables[start : start + MOST_PANELS]
        figure = plot_adjusted(judgement.frame[names], effects[names], result.units)
        blocks.append(embed(figure, "The series with the effects of the covariates taken out", caption))
    return [Section("Covariates", blocks)]
