"""Many results as a row for each id, and in words."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from tsaet.events.event import Event, in_groups
from tsaet.jobs.detect.coincidences import LEVEL
from tsaet.jobs.detect.run import Run, with_ids
from tsaet.jobs.detect.together import regional_episodes
from tsaet.jobs.panel import Failure, empty_in_words
from tsaet.messages import counted, listing, printable, signed_number, timestamp_format
from tsaet.methods.table import METHODS
from tsaet.results.episodes import find_episodes, strongest
from tsaet.results.result import Result
from tsaet.results.sentences import Wording
from tsaet.results.summary import aligned, and_more, section, stretches
from tsaet.timeseries import TimeSeries

COLUMNS = (
    *("status", "start", "end", "observed", "scored", "flagged", "peak", "peak_score"),
    *("threshold", "expected_false_alarms", "model", "failure", "warnings", "notes"),
)


def table(run: Run) -> pd.DataFrame:
    series = run.series.members
    rows = [_row(result, series.get(key)) for key, result in run.results.entries.items()]
    columns: dict[str, Any] = {name: [row.get(name) for row in rows] for name in COLUMNS}
    # One type for the three columns of times, also where one of them is empty.
    times, n = (
        pd.Series(columns["start"] + columns["end"] + columns["peak"]).convert_dtypes().array,
        len(rows),
    )
    columns |= {"start": times[:n], "end": times[n : 2 * n], "peak": times[2 * n :]}
    if METHODS[run.options.method].learns_distribution or any(
        own.metadata.min_wear_hours for own in series.values()
    ):
        columns["valid_share"] = [row.get("valid_share", 0.0) for row in rows]
    # A failed series has no count of flags, which is not the same as a count of none.
    types = {"flagged": "Int64", "peak_score": float, "threshold": float, "expected_false_alarms": float}
    return pd.DataFrame(columns, run.results.ids(run.results.entries)).astype(types)


def _row(result: Result | Failure, series: TimeSeries | None) -> dict[str, Any]:
    """`series` is None if its data could not even be put on a grid."""
    row: dict[str, Any] = {
        "observed": 0,
        "scored": 0,
        "model": "",
        "failure": "",
        "warnings": "",
        "notes": "",
    }
    if series is not None:
        seen = np.flatnonzero(series.has_value)
        row |= {"start": series.index[seen[0]], "end": series.index[seen[-1]], "observed": len(seen)}
        row["valid_share"] = len(seen) / len(series.index)
    if isinstance(result, Failure):
        return row | {"status": "failed", "failure": result.reason}
    for episode in strongest(find_episodes(result), 1):
        row |= {"peak": result.index[episode.parts[0].peak], "peak_score": episode.strength}
    return row | {
        "status": "analysed",
        "scored": _scored(result),
        "flagged": result.rows.flags.sum(),
        "threshold": result.threshold,
        "expected_false_alarms": result.expected_false_alarms,
        "model": result.model,
        "warnings": " ".join(result.warnings),
        "notes": " ".join(note for note in result.notes if note not in result.warnings),
    }


def _scored(result: Result) -> int:
    return int(np.count_nonzero(~np.isnan(result.rows.score)))


def local_events(run: Run) -> list[tuple[Hashable, Event]]:
    return [
        (key, event) for key, event in with_ids(run.events) if event.scope == "local" and not event.verdict
    ]


def finding(run: Run, coincidences: pd.DataFrame) -> str:
    results, total = run.results.members.values(), len(run.results.entries)
    if not results:
        return f"None of the {total:,} series could be analysed." if total > 1 else "The only series failed."
    empty, were = (
        sum(failure.is_empty for failure in run.results.failures.values()),
        "was" if len(results) == 1 else "were",
    )
    counts = {"had no data": empty, "failed": total - len(results) - empty}
    if others := listing(f"{count:,} {what}" for what, count in counts.items() if count):
        text = f"{len(results):,} of {total:,} series {were} analysed, and {others}."
    else:
        text = f"{total:,} series {were} analysed."

    groups = [group[0] for own in run.events.values() for group in in_groups(own)]
    if valid := sum(event.verdict == "valid" for event in groups if event.sign):
        text += f" Reviewed as valid, and so no longer scored: {counted(valid, 'event')}."
    unusual = "unusual" if run.options.direction == "both" else f"unusually {run.options.direction}"
    flags = [int(result.rows.flags.sum()) for result in results]
    scored = counted(sum(map(_scored, results)), f"scored {run.noun}")
    if any(flags):
        are = "is" if sum(flags) == 1 else "are"
        text += f" {sum(flags):,} of the {scored} {are} {unusual}, in {np.count_nonzero(flags):,} series."
    else:
        text += f" None of the {scored} is {unusual}."
    if len(notable := coincidences[coincidences["p_value"] < LEVEL]):
        when, top = timestamp_format(coincidences.index)(notable.index[0]), notable.iloc[0]
        text += (
            f" On {when}, {top['flagged']:,} of {top['scored']:,} series are flagged: too many to be chance."
        )
        if len(notable) > 1:
            text += f" The same holds for {counted(len(notable) - 1, f'other {run.noun}')}."
    if lasting := sum(event.is_lasting for event in groups):
        text += f" The series have {counted(lasting, 'lasting change')}."
    if run.is_network:
        local, regional = counted(len(local_events(run)), "local episode"), len(regional_episodes(run))
        text += f" Against their neighbours, the series have {local} and {regional:,} regional."
    return text


def lists(run: Run, most: int | None) -> str:
    """Of the ids, the stretches, the lasting changes and a network's episodes, each cut after `most`."""
    network = _network_lists(run, most) if run.is_network and run.results.members else ""
    if most and network:  # a screen has no room for both
        return network
    found = [
        (event.strength, f"{printable(key)}  {printable(Wording(result).period(event))}")
        for key, result in run.results.members.items()
        for event in stretches(result)
        if event.scope != "local"
    ]
    found = sorted(found, key=lambda pair: -pair[0]) if most else found
    lasting = [f"{printable(key)}: {event.reason}" for key, event in with_ids(run.events) if event.is_lasting]
    return (
        f"\n\n{_id_lines(run, most)}{section('Stretches', [line for _, line in found], most)}"
        f"{section('Lasting changes', lasting, most)}{network}"
    )


def _id_lines(run: Run, most: int | None) -> str:
    """A line for every id with data, the failed last, or only for the `most` that have the most flags."""
    results, failures = run.results.members, run.results.failures
    flagged = {key: result.index[result.rows.flags] for key, result in results.items()}
    keys = [*results, *(key for key, failure in failures.items() if not failure.is_empty)]
    if most and len(keys) > most:
        keys.sort(key=lambda key: -len(flagged.get(key, ())))
    lines = []
    for key in keys[:most]:
        if key in results:
            when = listing(map(timestamp_format(flagged[key]), flagged[key]), most=3 if most else 5)
            lines.append((printable(key), f"{_scored(results[key]):,}", f"{len(flagged[key]):,}", when))
        else:
            lines.append((printable(key), "", "failed", ""))
    text = aligned(pd.DataFrame(lines, columns=[run.by, "scored", "flagged", "when"])) + and_more(
        len(keys), most
    )
    return "\n".join([text, *empty_in_words(failures, 4 if most else len(failures))])


def _network_lists(run: Run, most: int | None) -> str:
    """The longest local events and the most widely shared episodes first."""
    show = timestamp_format(run.values_of(None).index)

    def when(start: Any, end: Any) -> str:
        return show(start) if end == start else f"{show(start)} to {show(end)}"

    local = []
    for key, event in sorted(local_events(run), key=lambda pair: -pair[1].count):
        error = signed_number(event.size.observed - event.size.expected)
        if np.isfinite(event.size.change):
            error += f" ({abs(event.size.change):,.0f}% {'above' if event.sign > 0 else 'below'})"
        local.append(
            {
                "Station": printable(key),
                "Variable": event.name,
                "When": when(*event.times[:2]),
                "Error": error,
            }
        )
    shared = [
        {
            "When": when(row.start, row.end),
            "Variables": row.variables,
            "Direction": row.direction,
            "Stations": str(row.stations),
        }
        for row in regional_episodes(run).itertuples()
    ]
    return "".join(
        f"\n\n{title}\n{aligned(pd.DataFrame(lines[:most]))}{and_more(len(lines), most)}"
        for title, lines in {"Suspect instruments": local, "Regional episodes": shared}.items()
        if lines
    )
