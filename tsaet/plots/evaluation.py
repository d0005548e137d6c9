"""A result against known events: what each rate of false alarms finds, and the data around the onsets."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tsaet.arrays import Floats, Ints
from tsaet.plots.canvas import PAGE_WIDTH, PHONE_WIDTH
from tsaet.plots.sketch import Layer, Scale, Sketch
from tsaet.plots.style import BLUE, PALE_BLUE, SILVER, SLATE, VERMILION

_SIZE = PHONE_WIDTH, 2.9
_PERCENT = Scale((0, 102), names={share: f"{share}%" for share in range(0, 101, 25)})


def curve_sketch(curve: pd.DataFrame, own: tuple[float, float]) -> Sketch:
    """`own` has the other episodes a year and the sensitivity of the result itself."""
    x = curve["others_per_year"].to_numpy()
    found, lower, upper, chance = (
        100 * curve[name].to_numpy()
        for name in ("sensitivity", "sensitivity_lower", "sensitivity_upper", "chance")
    )
    layers = [
        Layer("area", x, upper, PALE_BLUE, base=lower),
        Layer("dashes", x, chance, SLATE, 1.2, label="Random dates"),
        Layer("line", x, found, BLUE, 1.6, label="Known events"),
        Layer("dots", x, found, BLUE, 4.5),
        Layer("dots", np.array(own[:1]), 100 * np.array(own[1:]), VERMILION, 7, label="This run"),
    ]
    across = Scale.around(np.r_[0, x, own[0]], "Other episodes a year")
    return Sketch("Found at each rate of false alarms", across, _PERCENT, layers, (PAGE_WIDTH, 3.2))


def share_sketch(lags: Ints, in_event: Floats, noun: str) -> Sketch:
    """`in_event` (known events, lags) is 1, 0 or NaN."""
    shares = 100 * pd.DataFrame(in_event).mean().to_numpy()
    return _around_onsets(
        "Inside an event", lags, noun, _PERCENT, [Layer("line", lags, shares, VERMILION, 1.6)]
    )


def aligned_sketch(curve: pd.DataFrame, noun: str, name: str, in_percent: bool) -> Sketch:
    """`curve` has a median change and its interval, by the steps from the known start."""
    lags = curve.index.to_numpy()
    middle, lower, upper = curve[["change", "change_lower", "change_upper"]].to_numpy().T
    has = ~np.isnan(lower)
    # An interval from a few people ends at the most extreme of them, which must not flatten the curve.
    usual_ends = [np.median(lower[has]), np.median(upper[has])] if has.any() else []
    up = Scale.around(np.r_[0, usual_ends, middle[~np.isnan(middle)]], "%" if in_percent else "")
    lower, upper = np.clip([lower[has], upper[has]], *up.limits)
    layers = [
        Layer("area", lags[has], upper, PALE_BLUE, base=lower, label="95% interval" if has.any() else ""),
        Layer("line", lags[[0, -1]], np.zeros(2), SILVER, 1),
        Layer("line", lags, middle, BLUE, 1.6, label="Median"),
    ]
    return _around_onsets(f"Change in {name}", lags, noun, up, layers)


def _around_onsets(title: str, lags: Ints, noun: str, up: Scale, layers: Sequence[Layer]) -> Sketch:
    across = Scale((lags[0], lags[-1]), f"{noun.capitalize()}s from the known start", is_whole=True)
    onset = Layer("dashes", np.zeros(2), np.array(up.limits), SLATE, 0.8)
    return Sketch(title, across, up, [*layers, onset], _SIZE)
