"""Transforms that make the spread less dependent on the level."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.models.mean import TimeAxis


@dataclass(frozen=True, eq=False)
class Transform:
    """An increasing function of each variable; this one changes nothing. Fields hold what `fit` learns."""

    name: ClassVar[str | None] = None
    needs: ClassVar[str] = ""  # of the values, in words

    @classmethod
    def fit(cls, values: Floats, axis: TimeAxis) -> "Transform":
        return cls()

    def apply(self, values: Floats) -> Floats:
        return values

    def undo(self, transformed: Floats) -> Floats:
        return transformed

    def refuses(self, values: Floats) -> Bools:
        return np.isinf(values)


class Log(Transform):
    name, needs = "log", "above zero"

    def apply(self, values: Floats) -> Floats:
        return np.log(values)

    def undo(self, transformed: Floats) -> Floats:
        return np.exp(np.minimum(transformed, 700))

    def refuses(self, values: Floats) -> Bools:
        return values <= 0


class SquareRoot(Transform):
    name, needs = "sqrt", "of zero or more"

    def apply(self, values: Floats) -> Floats:
        return np.sqrt(values)

    def undo(self, transformed: Floats) -> Floats:
        return np.maximum(transformed, 0) ** 2

    def refuses(self, values: Floats) -> Bools:
        return values < 0


TRANSFORMS: dict[str | None, type[Transform]] = {None: Transform, "log": Log, "sqrt": SquareRoot}
