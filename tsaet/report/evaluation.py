"""The report of an evaluation."""

import pandas as pd

from tsaet.jobs.evaluate.job import Assessment, Evaluation, curve_in_words
from tsaet.messages import timestamp_format
from tsaet.plots.evaluation import aligned_sketch, curve_sketch, share_sketch
from tsaet.report.detection import subtitle
from tsaet.report.page import (
    Block,
    Bullets,
    Callout,
    Facts,
    Gallery,
    Mark,
    PageTable,
    Section,
    embed,
    render_page,
)
from tsaet.report.repeating import detection_code, repeat_section

_MOST_VARIABLES = 7


def evaluation_page(evaluation: Evaluation, title: str | None, command: str | None) -> str:
    trial, warnings = evaluation._trial, evaluation.warnings
    notes = [note for note in [*evaluation.notes, *trial.run.notes] if note not in warnings]
    code = f"result = {detection_code(trial.run)}\n"
    code += f"evaluation = tsaet.evaluate(result, known, window={trial.window})"
    blocks: list[Block] = [
        *(Callout(warning, "warning") for warning in warnings),
        _rates(evaluation),
        _onsets(trial),
        _known(trial),
        _definitions(trial),
        *([Section("Notes", [Bullets(notes)])] if notes else []),
        repeat_section(command, code),
    ]
    return render_page(
        "Known events against those found" if title is None else title,
        blocks,
        lead=evaluation.finding,
        subtitle=subtitle(trial.run.series.metadata.source, trial.run.options.method),
    )


def _rates(evaluation: Evaluation) -> Section:
    if (table := curve_in_words(evaluation._trial)).empty:
        return Section("Other rates", ["These need the adaptive method, its own rule, and data with dates."])
    picture = embed(
        curve_sketch(evaluation.curve, (evaluation.others_per_year, evaluation.sensitivity)),
        "The share of known events found, against the other episodes a year",
        "A point for each line of the table. The band is the 95% interval.",
    )
    text = (
        "A higher rate finds more, but so would random dates: the gap between the lines is what the data "
        "tell. If you choose a rate here, expect a little less of it on new data. The rate does not limit "
        "faults, changes of over four weeks, or what the neighbours contradict."
    )
    return Section("Choosing a rate of false alarms", [text, picture, PageTable(table)])


def _onsets(trial: Assessment) -> Section:
    onsets = trial.onsets
    pictures = [
        embed(
            aligned_sketch(curve, trial.run.noun, name, onsets.in_percent[name]),
            f"{name} before and after the known starts",
            f"The median of up to {curve['count'].max():,}, with its 95% interval where there are six.",
        )
        for name, curve in list(onsets.curves.items())[:_MOST_VARIABLES]
        if curve["count"].any()
    ]
    pictures.append(
        embed(
            share_sketch(onsets.lags, onsets.in_event, trial.run.noun),
            "The share of the series that are inside an event, before and after the known starts",
            "Of the known events with a value then, the share that lie in an event that was found.",
        )
    )
    text = "All counted events, found or not. Each is compared with its own median in the four weeks before."
    return Section("Around the known starts", [text, Gallery(pictures)])


def _known(trial: Assessment) -> Section:
    table = trial.table
    show = timestamp_format(pd.Index([*table["start"], *table["end"]]))
    periods = zip(map(show, table["start"]), map(show, table["end"]), strict=True)
    columns = {
        "When": [start + (f" to {end}" if end != start else "") for start, end in periods],
        "Result": [
            Mark(status, "plain" if found is pd.NA else "good" if found else "warning")
            for status, found in zip(table["status"], table["found"], strict=True)
        ],
        "Delay": table["delay"].to_numpy(),
        "Found by": table["reason"].tolist(),
    }
    rows = pd.DataFrame(columns)
    if table.index.name is not None:
        rows.insert(0, table.index.name, list(map(str, table.index)), allow_duplicates=True)
    return Section("Each known event", [PageTable(rows, shown=20)])


def _definitions(trial: Assessment) -> Section:
    start, end = trial.window
    moved = f", once its start has been moved by {start:+} {trial.run.noun}s and its end by {end:+}"
    facts = {
        "Found": f"An event overlaps the known one{moved * any(trial.window)}. Unworn days find nothing.",
        "Interval": "Wilson's, at 95%. It takes the known events as independent.",
        "Chance": "The share that would be found if each had a random date in its own series.",
        "Delay": f"The {trial.run.noun}s from the known start to that of the first such event. Events are "
        "found in hindsight, so an alert would have come later.",
        "Others": "Episodes that overlap no known event, for each year of data without gaps and unworn days. "
        "Some may be real events that nobody recorded.",
    }
    return Section("What the figures mean", [Facts(facts)])
