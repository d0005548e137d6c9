"""Result tables with planted flags, and ways to read a figure back."""

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

AWKWARD_NAMES = ("<b>PM</b> & $x_$", "Oxid dusičitý")


def planted_table(index, names=("steps",), spikes=(), gaps=()):
    """Noise around 100. The first variable is 200 in the rows `spikes`, and all are missing in `gaps`."""
    n = len(index)
    z = np.random.default_rng(0).uniform(-2, 2, size=(n, len(names)))
    z[list(spikes), 0] = 10
    z[list(gaps)] = np.nan
    score = np.abs(z).max(axis=1)
    status = np.where(np.isnan(score), "missing", "scored")
    columns = {"score": score, "threshold": 4.0, "anomaly": score > 4, "status": status}
    for name, own in zip(names, z.T, strict=True):
        columns |= {f"{name}_observed": 100 + 10 * own, f"{name}_expected": 100.0, f"{name}_z": own}
    return pd.DataFrame(columns, index=pd.Index(index, name="time"))


def days(n, start="2021-01-01"):
    return pd.date_range(start, periods=n)


def drawn(ax, label):
    (artist,) = (child for child in ax.get_children() if child.get_label() == label)
    return artist


def visible_texts(figure):
    """Draw the figure, and give each piece of text that appears with its box in pixels."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    texts = [text for legend in figure.legends for text in legend.findobj(Text)]
    for ax in figure.axes:
        texts += [ax.title, *ax.texts]
        for axis in (ax.xaxis, ax.yaxis) if ax.axison else ():
            low, high = sorted(axis.get_view_interval())
            ticks = [tick.label1 for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
            texts += [axis.label, *ticks]
    shown = [text for text in texts if text.get_visible() and text.get_text()]
    return [(text.get_text(), text.get_window_extent(canvas.get_renderer())) for text in shown]


def illegible(figure):
    """Text that is cut off by the edge of the figure or that overlaps other text."""
    texts = visible_texts(figure)
    frame = figure.bbox.padded(1)
    faults = [words for words, box in texts if not (frame.contains(*box.min) and frame.contains(*box.max))]
    for place, (words, box) in enumerate(texts):
        faults += [
            (words, other) for other, beside in texts[:place] if box.padded(-1).overlaps(beside.padded(-1))
        ]
    return faults
