"""Transforms that make the spread less dependent on the level."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tsaet.arrays import Bools, Floats


@dataclass(frozen=True)
class Transform:
    apply: Callable[[Floats], Floats]
    undo: Callable[[Floats], Floats]
    refuses: Callable[[Floats], Bools]
    needs: str = ""


TRANSFORMS: dict[str | None, Transform] = {
    None: Transform(lambda values: values, lambda values: values, np.isinf),
    "log": Transform(
        np.log, lambda logs: np.exp(np.minimum(logs, 700)), lambda values: values <= 0, "above zero"
    ),
    "sqrt": Transform(
        np.sqrt, lambda roots: np.maximum(roots, 0) ** 2, lambda values: values < 0, "of zero or more"
    ),
}
