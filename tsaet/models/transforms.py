"""Transforms that make the variance less dependent on the level."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.messages import listing
from tsaet.models.mean import TimeAxis
from tsaet.models.power import choose_powers, inverse_power, shifted_power


@dataclass(frozen=True, eq=False)
class Transform:
    """An increasing function of each variable; this one changes nothing. Fields hold what `fit` learns."""

    name: ClassVar[str | None] = None
    needs: ClassVar[str] = ""  # of the values, in words

    @classmethod
    def fit(cls, values: Floats, axis: TimeAxis) -> "Transform":
        return cls()

    @property
    def is_valid(self) -> bool:
        return True

    def of(self, variable: int) -> "Transform":
        """That of one variable, for arrays of shape (n,)."""
        return type(self)(*(parameter[variable : variable + 1] for parameter in vars(self).values()))

    def moved(self, by: Floats) -> "Transform":
        """What `fit` would have learned if it had put the zero of each variable at `by`."""
        return self

    def apply(self, values: Floats) -> Floats:
        return values

    def undo(self, transformed: Floats) -> Floats:
        return transformed

    def refuses(self, values: Floats) -> Bools:
        return np.isinf(values)

    def describe(self, names: Sequence[str]) -> str:
        """In words, or nothing if it changes nothing."""
        return f"a {self.name} transform" if self.name else ""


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


@dataclass(frozen=True, eq=False)
class Power(Transform):
    """A shifted power of each variable, learned from the data."""

    name = "auto"
    power: Floats
    origin: Floats
    shift: Floats

    @classmethod
    def fit(cls, values: Floats, axis: TimeAxis) -> "Power":
        return cls(*np.transpose(choose_powers(values, axis)))

    @property
    def is_valid(self) -> bool:
        return bool((self.power >= 0).all() and (self.shift != 0).all())

    def moved(self, by: Floats) -> "Power":
        return Power(self.power, self.origin + by * (self.power != 1), self.shift)

    def apply(self, values: Floats) -> Floats:
        return shifted_power(values, self.power, self.origin, self.shift)

    def undo(self, transformed: Floats) -> Floats:
        return inverse_power(transformed, self.power, self.origin, self.shift)

    def describe(self, names: Sequence[str]) -> str:
        words = {0: "a logarithm", 0.5: "a square root"}
        groups = {
            power: np.array(names)[self.power == power] for power in np.unique(self.power) if power != 1
        }
        return "; ".join(
            words.get(power, f"a power of {power:g}") + (f" of {listing(group)}" if len(names) > 1 else "")
            for power, group in groups.items()
        )


TRANSFORMS: dict[str | None, type[Transform]] = {
    None: Transform,
    "none": Transform,
    "log": Log,
    "sqrt": SquareRoot,
    "auto": Power,
}
