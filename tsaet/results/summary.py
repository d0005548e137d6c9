"""A result in words."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from tsaet.events.event import Event, in_groups
from tsaet.messages import counted, listing, number, printable
from tsaet.results.episodes import find_episodes, strongest
from tsaet.results.result import Result
from tsaet.results.sentences import Wording

EXTREME = "among the largest departures, but in character for the level and season"


def finding(result: Result) -> str:
    """The result in a few sentences."""
    words, episodes = Wording(result), find_episodes(result)
    sentences = [*_reviewed(words), _anomalies(words, episodes)]
    if extremes := len(result.extremes):
        more = "more " if episodes else ""
        sentences.append(f"{extremes:,} {more}{'is' if extremes == 1 else 'are'} extreme: {EXTREME}.")
    if lasting := lasting_changes(result.events):
        count, largest = len(in_groups(lasting)), words.period(lasting[0])
        if count == 1:
            sentences.append(f"1 change lasts over {words.four_weeks}: {largest}.")
        else:
            sentences.append(f"{count:,} changes last over {words.four_weeks}. The largest is {largest}.")
    if faults := Counter(event.kind for event in result.events if event.is_fault):
        kinds = listing(f"{count:,} {kind}" for kind, count in faults.items())
        sentences.append(f"Screening finds {counted(faults.total(), 'fault')}: {kinds}.")
    return " ".join(sentences)


def lasting_changes(events: Iterable[Event]) -> list[Event]:
    """The largest first."""
    return sorted((event for event in events if event.is_lasting), key=lambda event: -event.weight)


def stretches(result: Result) -> list[Event]:
    """Those that are listed and flag their rows, in time order."""
    return [event for event in result.events if event.mark == "stretch"]


def _reviewed(words: Wording) -> list[str]:
    """What a person has confirmed comes first, as it is no longer scored."""
    if not (valid := [event for event in words.result.events if event.sign and event.verdict == "valid"]):
        return []
    largest = words.period(max(valid, key=lambda event: event.weight))
    if len(valid) == 1:
        return [f"Reviewed as valid: {largest}."]
    return [f"{len(valid):,} events were reviewed as valid. The largest is {largest}."]


def _anomalies(words: Wording, episodes: list[Event]) -> str:
    result, show, direction = words.result, words.show, words.result.options.direction
    scored = np.flatnonzero(~np.isnan(result.rows.score))
    other = (
        "other "
        if any(event.sign and event.verdict == "valid" for event in result.events)
        and result.series.review.steers
        else ""
    )
    span = (
        f"{counted(len(scored), f'{other}scored {words.noun}')} from {show(scored[0])} to {show(scored[-1])}"
    )
    unusual = "unusual" if direction == "both" else f"unusually {direction}"
    if not (flagged := int(result.rows.flags.sum())):
        return f"None of the {span} is {unusual}."
    [top] = strongest(episodes, 1)[0].parts
    where = f"{show(top.peak)} ({top.name} {top.direction})"
    if top.is_period and top.finder != "steps":
        where = f"a {top.kind} of {words.period(top)}"
    if flagged == 1:
        return f"1 of the {span} is {unusual}: {where}."
    text = f"{flagged:,} of the {span} are {unusual}"
    if len(episodes) < flagged:
        text += f", in {counted(len(episodes), 'episode')}"
    text += f". The most unusual is {where}."
    if steps := sorted({event.start for event in result.events if event.finder == "steps"}):
        text += f" The level shifts at {listing(map(show, steps), most=4)}."
    return text


def lists(result: Result, most: int | None) -> str:
    """The lasting changes and the graded rows. Over `most` rows, the strongest episodes stand for them."""
    words, lasting = Wording(result), lasting_changes(result.events)[:most]
    text = section(
        "Lasting changes", [event.reason for event in sorted(lasting, key=lambda event: event.start)]
    )
    if most is not None and len(result.leaders) > most:
        return text + _strongest_episodes(words, most)
    text += section("Stretches", list(map(words.period, stretches(result))))
    lines = []
    for row, events in result.marks.items():
        if singles := [event for event in events if event.mark != "stretch"]:
            leader, *others = (event.variable for event in singles)
            z = result.rows.z[row]
            line = {"time": words.show(row), "score": f"{result.rows.score[row]:.2f}"}
            line |= _cell(result, row, leader, singles[0].mark) | {"z": f"{z[leader]:+.1f}"}
            if len(z) > 1:
                line["also"] = ", ".join(f"{result.names[k]} {z[k]:+.1f}" for k in others)
            lines.append(line)
    if lines:
        text += "\n\n" + aligned(pd.DataFrame(lines))
    if extremes := [
        {"time": words.show(row), **_cell(result, row, extreme.variable), "usual": number(extreme.usual)}
        for row, extreme in result.extremes.items()
    ]:
        text += f"\n\nExtreme, but in character\n{aligned(pd.DataFrame(extremes))}"
    return text


def _strongest_episodes(words: Wording, most: int) -> str:
    """Each as the event that it belongs to."""
    episodes, lines = find_episodes(words.result), dict[Event, dict[str, str]]()
    for episode in strongest(episodes, most):
        [event] = episode.parts
        line = {
            "from": words.show(event.start),
            "rows": f"{event.length:,}",
            "score": f"{episode.strength:.2f}",
        }
        line |= _cell(words.result, event.peak, event.variable, event.kind)
        line |= {"observed": number(event.size.observed), "expected": number(event.size.expected)}
        lines.setdefault(event, line)
    title = f"The {most} strongest of {len(episodes):,} episodes" if len(episodes) > most else "Episodes"
    return f"\n\n{title}\n{aligned(pd.DataFrame(lines.values()))}" if lines else ""


def _cell(result: Result, row: int, k: int, kind: str = "") -> dict[str, str]:
    line = {"kind": kind} if kind and result.has_kinds else {}
    observed, expected = number(result.observed[row, k]), number(result.rows.expected[row, k])
    return line | {"variable": printable(result.names[k]), "observed": observed, "expected": expected}


def section(title: str, lines: Sequence[str], most: int | None = None) -> str:
    """The first `most` lines under a title, after an empty line. Without lines, nothing."""
    return "\n\n" + "\n".join([title, *lines[:most]]) + and_more(len(lines), most) if lines else ""


def and_more(count: int, most: int | None) -> str:
    return f"\n... and {count - most:,} more" if most and count > most else ""


def aligned(lines: pd.DataFrame) -> str:
    """A frame of text in columns: numbers to the right, words to the left."""
    columns = []
    for name, cells in lines.items():
        texts = [str(name), *cells]
        is_number = name in ("rows", "score", "scored", "flagged", "observed", "expected", "usual", "z")
        width = max(map(len, texts))
        columns.append([text.rjust(width) if is_number else text.ljust(width) for text in texts])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))
