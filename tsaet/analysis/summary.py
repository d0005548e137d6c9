"""A result in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from tsaet.messages import counted, listing, number, row_noun, timestamp_format

_KINDS = {"spike": "A spike", "transient": "A jump that dies away", "shift": "A new level"}
_NOTABLE_Z = 3.0


def reason(row: Mapping[Any, Any], names: Sequence[str], leader: int, units: Mapping[str, str]) -> str:
    """Why a row of the table is flagged, in a sentence that starts with its leading variable."""
    named = [names[leader], *_other_notable(row, names, leader)]

    def departure(name: str) -> str:
        unit = f" {units[name]}" if units.get(name, name) != name else ""
        side = "high" if row[f"{name}_z"] > 0 else "low"
        observed, expected = number(row[f"{name}_observed"]), number(row[f"{name}_expected"])
        return f"{name} {side}, {observed}{unit} against {expected} expected"

    text = "; ".join(departure(name) for name in named[:3])
    if len(named) > 3:
        text += f"; also {listing(named[3:], most=4)}"
    if len(names) > 1 and abs(row[f"{names[leader]}_z"]) <= _NOTABLE_Z:
        text += "; it is the combination of the variables that is unusual"
    return f"{_KINDS[row['kind']]}: {text}." if row.get("kind") else f"{text}."


def finding(table: pd.DataFrame, episodes: pd.DataFrame, direction: str) -> str:
    """The result in a sentence or two."""
    noun, timestamp = row_noun(table.index), timestamp_format(table.index)
    scored = table.index[table["status"] == "scored"]
    span = f"{counted(len(scored), f'scored {noun}')} from {timestamp(scored[0])} to {timestamp(scored[-1])}"
    unusual = "unusual" if direction == "both" else f"unusually {direction}"
    flagged = int(table["anomaly"].sum())
    if not flagged:
        return f"None of the {span} is {unusual}."
    top = episodes.iloc[int(episodes["score"].to_numpy().argmax())]
    where = f"{timestamp(top['peak'])} ({top['variable']} {top['direction']})"
    if flagged == 1:
        return f"1 of the {span} is {unusual}: {where}."
    text = f"{flagged:,} of the {span} are {unusual}"
    if len(episodes) < flagged:
        text += f", in {counted(len(episodes), 'episode')}"
    text += f". The most unusual is {where}."
    if "kind" in table and len(shifts := table.index[table["kind"] == "shift"]):
        text += f" The level shifts at {listing(map(timestamp, shifts), most=4)}."
    return text


def flagged_rows(table: pd.DataFrame, names: Sequence[str], leaders: Sequence[int]) -> pd.DataFrame:
    """The flagged rows as text, each with the values of its leading variable."""
    timestamp, flagged, lines = timestamp_format(table.index), table[table["anomaly"]], []
    for time, row, leader in zip(flagged.index, flagged.to_dict("records"), leaders, strict=True):
        name = names[leader]
        line = {"time": timestamp(time), "score": f"{row['score']:.2f}"}
        if "kind" in row:
            line["kind"] = row["kind"]
        line["variable"] = name
        line["observed"], line["expected"] = number(row[f"{name}_observed"]), number(row[f"{name}_expected"])
        line["z"] = f"{row[f'{name}_z']:+.1f}"
        if len(names) > 1:
            others = _other_notable(row, names, leader)
            line["also"] = ", ".join(f"{other} {row[f'{other}_z']:+.1f}" for other in others)
        lines.append(line)
    return pd.DataFrame(lines)


def _other_notable(row: Mapping[Any, Any], names: Sequence[str], leader: int) -> list[str]:
    notable = [name for name in names if name != names[leader] and abs(row[f"{name}_z"]) > _NOTABLE_Z]
    return sorted(notable, key=lambda name: -abs(row[f"{name}_z"]))


def aligned(lines: pd.DataFrame) -> str:
    """A frame of text in columns: numbers to the right, words to the left."""
    columns = []
    for name, cells in lines.items():
        texts = [str(name), *cells]
        pad = str.rjust if name in ("score", "observed", "expected", "z") else str.ljust
        width = max(map(len, texts))
        columns.append([pad(text, width) for text in texts])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))
