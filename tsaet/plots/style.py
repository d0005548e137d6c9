"""Colours, text and number axes."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import fontManager
from matplotlib.ticker import Formatter, MaxNLocator

# Okabe and Ito's hues, which colour-blind readers can tell apart, and neutral greys.
BLUE = "#0072B2"
SKY = "#56B4E9"
VERMILION = "#D55E00"
GREEN = "#009E73"
AMBER = "#E69F00"
PURPLE = "#CC79A7"
VIOLET = "#7B52C4"  # always with a shape of its own
INK = "#1F2630"
SLATE = "#566070"
SILVER = "#C3C9D2"
MIST = "#E9ECF0"
PALE_BLUE = "#D6E9F6"
SAND = "#F6EBC3"

TEXT_SIZE = 8.5
TITLE_SIZE = 9.5

# matplotlib's own font has no Chinese, Japanese or Korean.
_FALLBACK_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Malgun Gothic",
    "PingFang SC",
    "Arial Unicode MS",
    "WenQuanYi Zen Hei",
)


def drawable(text: str) -> str:
    """With a space for each character that no font has and XML refuses."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text)


def as_typed(text: str) -> dict[str, Any]:
    """Arguments for `Text.set` under which a user's words are not read as mathematics or TeX."""
    fonts = [*mpl.rcParams["font.family"], *([] if text.isascii() else _installed_fallbacks())]
    return {"text": drawable(text), "parse_math": False, "usetex": False, "fontfamily": fonts}


def dress(ax: Axes, title: str = "", *, x: str = "", y: str = "") -> None:
    """Give a panel its title, its axis labels and the common look."""
    # A given height spares matplotlib a costly search for one.
    ax.set_title("", x=0, y=1, pad=5, ha="left", size=TITLE_SIZE, weight="bold", color=INK).set(
        **as_typed(title)
    )
    ax.set_xlabel(x, size=TEXT_SIZE, color=SLATE)
    ax.set_ylabel(y, size=TEXT_SIZE, color=SLATE)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(SILVER)
    ax.tick_params(labelsize=TEXT_SIZE, labelcolor=SLATE, color=SILVER, length=3, left=False, pad=2)


def round_numbers(is_whole: bool = False) -> MaxNLocator:
    return MaxNLocator(5, integer=is_whole, steps=[1, 2, 5, 10])


def number_axis(ax: Axes) -> None:
    """Few, round, plainly written numbers up the side, with faint lines across."""
    ax.yaxis.set_major_locator(round_numbers())
    ax.yaxis.set_major_formatter(PlainNumbers())
    ax.grid(axis="y", color=MIST, linewidth=0.7)
    ax.set_axisbelow(True)


class PlainNumbers(Formatter):
    """20,000 and 0.25, with no offset or factor to overlook in a corner."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:z,.12g}"

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        largest = np.abs(values).max(initial=0)
        # A tick at zero can be off by rounding.
        cleaned = [value if abs(value) > 1e-12 * min(largest, 1e3) else 0 for value in values]
        labels = [self(value) for value in cleaned]
        short = [f"{value:.3g}" for value in cleaned]
        is_long = max(map(len, labels), default=0) > 9
        if is_long and len(set(short)) == len(short):
            labels = short
        return [self.fix_minus(label) for label in labels]


@cache
def _installed_fallbacks() -> tuple[str, ...]:
    installed = set(fontManager.get_font_names())
    return tuple(name for name in _FALLBACK_FONTS if name in installed)
