"""A sketch as SVG. matplotlib needs thirty times as long, which a cohort's thousands of panels would feel."""

import html
import textwrap

import numpy as np

from tsaet.plots.canvas import LETTER, LINE, TITLE_LETTER, TITLE_LINE
from tsaet.plots.sketch import CELL, Layer, Sketch
from tsaet.plots.style import INK, MIST, SILVER, SLATE, TEXT_SIZE, TITLE_SIZE, drawable

POINTS = 72  # in an inch; all lengths here are in points
_LINE, _LETTER = POINTS * LINE, POINTS * LETTER


def svg(sketch: Sketch, inches: float) -> str:
    """The sketch at this width."""
    width, height = POINTS * inches, POINTS * sketch.size[1]
    rows = sketch.y.ticks(sketch.size[1])
    left = 8 + _LETTER * max([4, *map(len, rows.values())]) + (_LINE + 4) * bool(sketch.y.label)
    right = width - 17
    columns = sketch.x.ticks((right - left) / POINTS)
    title = textwrap.wrap(drawable(sketch.title), max(int((width - left) / POINTS / TITLE_LETTER), 10))
    keys, legend_height = _legend([layer for layer in sketch.layers if layer.label], width, height)
    lines_below = max([1, *(label.count("\n") + 1 for label in columns.values())]) + bool(sketch.x.label)
    top, bottom = 7 + POINTS * TITLE_LINE * len(title), height - legend_height - 10 - _LINE * lines_below
    (x0, x1), (y0, y1) = sketch.x.limits, sketch.y.limits
    scales = (right - left) / (x1 - x0), (top - bottom) / (y1 - y0)

    def across(x: np.ndarray) -> np.ndarray:
        return left + (x - x0) * scales[0]

    def up(y: np.ndarray | float) -> np.ndarray:
        return bottom + (np.asarray(y) - y0) * scales[1]

    xs, ys = across(np.array(list(columns))), up(np.array(list(rows)))
    parts = []
    if sketch.has_grid:
        parts.append(_stroke("".join(f"M{left:.1f} {y:.1f}H{right:.1f}" for y in ys), MIST, 0.7))
        ticks = "".join(f"M{x:.1f} {bottom:.1f}v3" for x in xs)
        parts.append(_stroke(f"M{left:.1f} {bottom:.1f}H{right:.1f}{ticks}", SILVER, 0.8))
    parts += [_shape(layer, across(layer.x), up(layer.y), up(layer.base), scales) for layer in sketch.layers]
    heading = f'font-weight="bold" font-size="{TITLE_SIZE}" fill="{INK}"'
    parts += [
        _text(line, left, (k + 1) * POINTS * TITLE_LINE, "start", heading) for k, line in enumerate(title)
    ]
    parts += [_text(label, left - 5, y + 3, "end") for y, label in zip(ys, rows.values(), strict=True)]
    for x, label in zip(xs, columns.values(), strict=True):
        parts += [_text(line, x, bottom + 2 + (k + 1) * _LINE) for k, line in enumerate(label.splitlines())]
    parts.append(_text(sketch.x.label, (left + right) / 2, bottom + 5 + lines_below * _LINE))
    parts.append(_text(sketch.y.label, -(top + bottom) / 2, _LINE + 2, look='transform="rotate(-90)"'))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.1f}pt" height="{height:.1f}pt" '
        f'viewBox="0 0 {width:.1f} {height:.1f}" font-size="{TEXT_SIZE}" fill="{SLATE}"><defs></defs>'
        f'<rect width="100%" height="100%" fill="white"/>{"".join(parts)}{keys}</svg>'
    )


def _shape(layer: Layer, x: np.ndarray, y: np.ndarray, base: np.ndarray, scales: tuple[float, float]) -> str:
    match layer.shape:
        case "area":
            outline = _path(np.r_[x, x[::-1]], np.r_[y, np.broadcast_to(base, y.shape)[::-1]])
            return f'<path d="{outline}z" fill="{layer.colour}"/>'
        case "cells":
            w, h = CELL * np.abs(scales)
            squares = _path(x - w / 2, y - h / 2, each=f"h{w:.1f}v{h:.1f}h{-w:.1f}z")
            return f'<path d="{squares}" fill="{layer.colour}"/>'
        case "dots":
            return _stroke(_path(x, y, each="h0"), layer.colour, layer.size, 'stroke-linecap="round"')
    return _stroke(
        _path(x, y), layer.colour, layer.size, 'stroke-dasharray="3 2"' if layer.shape == "dashes" else ""
    )


def _path(x: np.ndarray, y: np.ndarray, each: str = "") -> str:
    """A line through the points that breaks at NaN, or else the shape `each` at every point.

    Each point is given by its distance from the last, since those repeat and so compress well.
    """
    has = np.isfinite(x + y)
    is_joined, tenths = (np.r_[False, has][:-1] & (not each))[has], np.rint(10 * np.c_[x, y][has])
    steps = np.diff(tenths, axis=0, prepend=0) / 10
    points = zip(is_joined.tolist(), steps.tolist(), strict=True)
    return "".join(f"{'ml'[joined]}{a:zg} {b:zg}{each}" for joined, (a, b) in points)


def _stroke(path: str, colour: str, width: float, look: str = "") -> str:
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:.2f}" {look}/>'


def _text(text: str, x: float, y: float, anchor: str = "middle", look: str = "") -> str:
    if not text:
        return ""
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {look}>{html.escape(text)}</text>'


def _legend(layers: list[Layer], width: float, height: float) -> tuple[str, float]:
    """The keys, centred at the foot in as many lines as they need, and their height."""
    if not layers:
        return "", 0
    sizes = np.array([0.92 * _LETTER * len(layer.label) + 20 for layer in layers])
    lines, parts = np.array_split(np.arange(len(layers)), int(sizes.sum() / (0.9 * width)) + 1), []
    for k, line in enumerate(lines):
        x, y = (width - sizes[line].sum()) / 2, height - 5 - 1.25 * _LINE * (len(lines) - 1 - k)
        for at in line:
            parts.append(f'<path d="M{x:.1f} {y:.1f}h9v-6h-9z" fill="{layers[at].colour}"/>')
            parts.append(_text(layers[at].label, x + 12, y, "start"))
            x += sizes[at]
    return "".join(parts), 1.25 * _LINE * len(lines)
