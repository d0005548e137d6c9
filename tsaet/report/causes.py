"""The parts of a report on known causes: the covariates, and faults of the instrument."""

import numpy as np
import pandas as pd

from tsaet.analysis.result import Detection, judgement_of
from tsaet.messages import number
from tsaet.plots.effects import plot_adjusted
from tsaet.report.findings import MOST_PANELS, MOST_ROWS, when
from tsaet.report.page import Block, PageTable, Section, embed


def covariates_sections(result: Detection) -> list[Section]:
    judgement = judgement_of(result)
    if not judgement.causes:
        return []
    changes = judgement.causes.typical.map(lambda size: "+" * (size > 0) + number(size))
    changes.insert(0, "Change", changes.index, allow_duplicates=True)
    text = (
        "How much each covariate changes a usual value, with the others held fixed. Numbers go from their "
        "lowest to their highest tenth for the season. These are associations, and need not be causes."
    )
    blocks: list[Block] = [text, PageTable(changes, shown=len(changes))]
    caption = "What the values would have been under usual covariates, and without holidays."
    for start in range(0, len(result.variables), MOST_PANELS):
        names = result.variables[start : start + MOST_PANELS]
        figure = plot_adjusted(judgement.frame[names], result.effects[names], result.units)
        blocks.append(embed(figure, "The series with the effects of the covariates taken out", caption))
    return [Section("Covariates", blocks)]


def faults_sections(result: Detection) -> list[Section]:
    judgement = judgement_of(result)
    if not len(faults := judgement.faults.table):
        return []
    lengths = np.array([each.rows.stop - each.rows.start for each in judgement.faults.found])
    listed = faults.iloc[np.argsort(-lengths, kind="stable")[:MOST_ROWS]]
    columns = {
        "When": pd.Series(when(judgement.frame.index, listed["start"], listed["end"]), listed.index),
        "Fault": listed["fault"],
        "Reason": listed["reason"],
    }
    return [
        Section("Faults", ["Found without a model, the longest first.", PageTable(pd.DataFrame(columns))])
    ]
