"""The page of `monitor status`: a table of who needs attention, and each one's recent chart."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from tsaet.arrays import Floats
from tsaet.events.event import Event
from tsaet.io.atomic import write_atomically
from tsaet.messages import listing
from tsaet.monitor.files import FilePath
from tsaet.monitor.many.status import Overview
from tsaet.plots.sketch import Layer, Scale, Sketch
from tsaet.plots.style import BLUE, MIST, SAND, SLATE, VERMILION
from tsaet.plots.timeline import Timeline
from tsaet.report.addresses import addresses_of, place
from tsaet.report.page import (
    Block,
    Fold,
    Gallery,
    Link,
    Mark,
    PageTable,
    Section,
    embed,
    render_view,
    template,
)
from tsaet.report.scripts import TABLES, page_script

_DAYS, _DAYS_OF_HOURS = 84, 21  # that a chart shows, unless an open event began earlier
_MOST_POINTS = 600
_KEY = "Orange dots belong to an open alert. A yellow band is one that has ended, and a grey band is silence."
_MOST_USUAL = 2000  # charts of series that need no attention
_ROWS_SHOWN = 30

Band = tuple[str, int, int]  # a variable, a first row and a stop


def write_status_report(status: Overview, path: FilePath) -> Path:
    settings, bands = status.settings, _ended(status)
    urgent = dict.fromkeys(concern.key for concern in status.concerns)
    others = [key for key in status.ledgers if key not in urgent]
    charted = [*urgent, *others[: _MOST_USUAL // len(settings.names)]]
    addresses = addresses_of(key for key in charted if key in status.histories)
    links = {key: Link(key, place(addresses[key])) if key in addresses else key for key in status.ledgers}

    def charts(keys: list[str]) -> list[Block]:
        return [
            Section(key, [_gallery(status, key, bands[key])], addresses[key])
            for key in keys
            if key in addresses
        ]

    blocks: list[Block] = [
        Section("Who needs attention", [_attention(status, links) if urgent else "Nobody."])
    ]
    if own := charts(list(urgent)):
        blocks.append(Section("Their charts", [_KEY, *own]))
    if others:
        summary = status.summary.set_axis(list(status.ledgers)).loc[others]
        lasts = [_show(status, status.ledgers[key].last) for key in others]
        rows = {
            "id": [links[key] for key in others],
            "Status": summary["status"].tolist(),
            "Last value": lasts,
        }
        table = PageTable(pd.DataFrame(rows).set_axis([settings.by, *list(rows)[1:]], axis=1), sorts=True)
        blocks.append(Section(f"The others ({len(others):,})", [table, Fold("Their charts", charts(others))]))
    title = "Monitor status"
    view = render_view(title, blocks, status.headline, listing(settings.names))
    script = page_script(*TABLES, "search.js", "status.js")
    write_atomically(path, template("status.html").render(view=view, title=title, script=script))
    return Path(path).expanduser()


def _show(status: Overview, row: int | None) -> str:
    return "" if row is None else status.settings.clock.show(row)


def _attention(status: Overview, links: dict[str, Link | str]) -> PageTable:
    rows = [
        (
            links[concern.key],
            Mark(concern.status, "warning" if concern.status in ("alert", "failed") else "plain"),
            _show(status, concern.since),
            "" if concern.event is None else str(concern.event),
            concern.reason,
        )
        for concern in status.concerns
    ]
    frame = pd.DataFrame(rows, columns=[status.settings.by, "Status", "Since", "Event", "Why"])
    caption = (
        "Choose an id for its chart, or a heading to sort. “Event” is the number in the table of alerts."
    )
    return PageTable(frame, caption, shown=_ROWS_SHOWN, sorts=True)


def _ended(status: Overview) -> dict[str, list[Band]]:
    """By series, the events that have ended and were not withdrawn."""
    last = status.alerts.drop_duplicates(["event", "variable"], keep="last")
    ended, bands = last[(last["status"] == "ended") & (last["kind"] != "silent")], defaultdict(list)
    starts, ends = (status.settings.clock.rows(pd.Index(ended[name])) for name in ("start", "end"))
    for key, name, start, end in zip(ended["id"], ended["variable"], starts, ends, strict=True):
        bands[str(key)].append((name, start, end + 1))
    return bands


def _gallery(status: Overview, key: str, bands: list[Band]) -> Gallery:
    """Of the variables that need attention, or else of all."""
    events, pictures = [live.event for live in status.ledgers[key].events if not live.is_over], []
    for k, name in enumerate(status.settings.names):
        own = [event for event in events if event.variable in (k, -1)]
        if (own or not events) and len(status.histories[key].seen_of(k)):
            sketch = _sketch(status, key, k, own, [band for band in bands if band[0] == name])
            pictures.append(embed(sketch, f"The recent {name} of {key}."))
    return Gallery(pictures)


def _sketch(status: Overview, key: str, k: int, events: list[Event], bands: list[Band]) -> Sketch:
    settings, history, last = status.settings, status.histories[key], status.ledgers[key].last or 0
    name, length = settings.names[k], settings.day * (_DAYS if settings.day == 1 else _DAYS_OF_HOURS)
    stop = max(min(status.now, last + length // 2), last) + 1
    start = max(
        min([stop - length, *(event.start - length // 2 for event in events)]), stop - settings.history
    )
    # An offset of weeks is lost in the daily cycle of finer values.
    step = settings.day if any(event.length > 7 * settings.day for event in events) else 1
    start += (stop - start) % step
    values = _means(history.without_padding(settings).between(start, stop)[:, k], step)
    rows = np.arange(start, stop, step)
    timeline, seen = Timeline(settings.clock.labels(rows)), values[~np.isnan(values)]
    scale = Scale.around(seen if len(seen) else np.arange(2.0), "")
    is_alerted = np.zeros(len(rows), bool)
    layers = []
    for kind, first, end in [
        *(("ended", *band[1:]) for band in bands),
        *((event.kind, event.start, event.stop) for event in events),
    ]:
        is_within = (rows + step > first) & (rows < end)
        if kind not in ("ended", "silent"):
            is_alerted |= is_within
        elif is_within.any():
            x = timeline.x[is_within][[0, -1]] + np.array([-0.5, 0.5]) * timeline.step
            colour = MIST if kind == "silent" else SAND
            layers.append(Layer("area", x, np.full(2, scale.limits[1]), colour, base=scale.limits[0]))
    shown = slice(None, None, -(-len(rows) // _MOST_POINTS))
    is_lone = ~np.isnan(values) & np.isnan(np.r_[np.nan, values[:-1]]) & np.isnan(np.r_[values[1:], np.nan])
    if (suggested := status.suggested(key, k, start, stop)) is not None:
        suggested, label = _means(suggested, step), "What the neighbours suggest"
        scale = Scale.around(np.r_[seen, suggested[~np.isnan(suggested)]], "")
        layers.append(Layer("line", timeline.x[shown], suggested[shown], SLATE, 0.7, label=label))
    layers += [
        Layer("line", timeline.x[shown], values[shown], BLUE, 1),
        Layer("dots", timeline.x[is_lone], values[is_lone], BLUE, 2.5),
        Layer(
            "dots", timeline.x[is_alerted], values[is_alerted], VERMILION, 4 if settings.day == step else 2
        ),
    ]
    title = f"{name}, daily means" if step > 1 else name
    return Sketch(title, timeline, scale, layers, (4.2, 2.1))


def _means(values: Floats, step: int) -> Floats:
    return np.ma.masked_invalid(values).reshape(-1, step).mean(axis=1).filled(np.nan)
