"""The result table of a few rows. Left to infer its types, pandas takes as long as the rest of an update."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from tsaet.analysis.table import build_table
from tsaet.arrays import Bools, Floats, Ints

try:
    from pandas.api.internals import create_dataframe_from_blocks
except ImportError:  # before pandas 3
    create_dataframe_from_blocks = None


@dataclass(frozen=True, eq=False)
class Layout:
    """The columns that `build_table` gives, and the positions of each type among them."""

    columns: pd.Index
    numbers: Ints
    flags: Ints
    texts: Ints
    text_type: object

    @classmethod
    def of(cls, names: tuple[str, ...], labels: tuple[str, ...]) -> "Layout":
        row, number, flag = np.zeros((1, len(names))), np.zeros(1), np.ones(1, bool)
        example = build_table(
            pd.DataFrame(row, columns=names),
            row,
            row,
            score=number,
            threshold=number,
            anomaly=flag,
            is_observed=flag,
            labels=dict.fromkeys(labels, np.array([""], object)),
        )
        kinds = np.array([dtype.kind for dtype in example.dtypes])
        numbers, flags, texts = (np.flatnonzero(kinds == kind) for kind in "fbO")
        return cls(example.columns, numbers, flags, texts, example["status"].dtype)

    def table(self, index: pd.Index, numbers: Floats, anomaly: Bools, texts: np.ndarray) -> pd.DataFrame:
        """`numbers` and `texts` hold a row for each column of their type, in the order of the table."""
        if create_dataframe_from_blocks is None or self.text_type == np.dtype(object):
            columns = [*numbers[:2], anomaly, *texts, *numbers[2:]]
            return pd.DataFrame(dict(zip(self.columns, columns, strict=True)), index, copy=False)
        blocks = [(numbers, self.numbers), (anomaly[None], self.flags)]
        for position, text in enumerate(texts):
            cells = (
                _cell(text[0], self.text_type).copy() if len(text) == 1 else pd.array(text, self.text_type)
            )
            blocks.append((cells, self.texts[position : position + 1]))
        return create_dataframe_from_blocks(blocks, index, self.columns.view())


@lru_cache(maxsize=32)
def _cell(text: str, text_type: object) -> Any:
    """A column of one row. The same few words come back at every update."""
    return pd.array([text], text_type)
