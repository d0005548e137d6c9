"""Checked access to the values of a JSON object that may have been damaged."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from tsaet.arrays import Floats

_LARGEST_INTEGER = 2**62


class DamageError(ValueError):
    """A value is not what the format requires."""


class CheckedObject:
    def __init__(self, values: Any, path: str = "") -> None:
        self._values, self._path = values, path

    def require(self, condition: object, name: str, what: str) -> None:
        if not condition:
            raise DamageError(f"{self._path}{name} must be {what}")

    def is_null(self, name: str) -> bool:
        return self._get(name) is None

    def typed(self, name: str, kind: type | tuple[type, ...], what: str) -> Any:
        value = self._get(name)
        self.require(type(value) in (kind if isinstance(kind, tuple) else (kind,)), name, what)
        return value

    def section(self, name: str) -> "CheckedObject":
        return CheckedObject(self.typed(name, dict, "an object"), f"{self._path}{name}.")

    def sections(self, name: str) -> list["CheckedObject"]:
        items = self.typed(name, list, "a list")
        self.require(all(type(each) is dict for each in items), name, "a list of objects")
        return [CheckedObject(each, f"{self._path}{name}[{k}].") for k, each in enumerate(items)]

    def choice(self, name: str, choices: Collection[str | None]) -> Any:
        value = self._get(name)
        self.require(isinstance(value, str | None) and value in choices, name, "a known name")
        return value

    def integer(self, name: str, least: int = -_LARGEST_INTEGER, most: int = _LARGEST_INTEGER) -> int:
        value = self.typed(name, int, "a whole number")
        self.require(least <= value <= most, name, f"between {least} and {most}")
        return int(value)

    def number(self, name: str) -> float:
        return float(self.array(name))

    def array(self, name: str, *shape: int | None, gaps: bool = False) -> Floats:
        """Finite numbers of that shape, in which None is any length. With `gaps`, null stands for NaN."""
        cells = np.array(self._get(name), object)
        if cells.shape == (0,) and shape[:1] in ((0,), (None,)):  # an empty list does not show its width
            cells = cells.reshape([n or 0 for n in shape])
        fits = cells.ndim == len(shape) and all(
            n in (None, m) for n, m in zip(shape, cells.shape, strict=True)
        )
        lengths = " by ".join("some" if n is None else str(n) for n in shape)
        self.require(fits, name, f"{lengths} numbers" if shape else "a number")
        self.require(all(_is_finite(cell) or (gaps and cell is None) for cell in cells.flat), name, "finite")
        return cells.astype(float)

    def positive(self, name: str, *shape: int) -> Floats:
        numbers = self.array(name, *shape)
        self.require((numbers > 0).all(), name, "positive")
        return numbers

    def covariance(self, name: str, size: int, definite: int) -> Floats:
        """A covariance matrix whose first `definite` rows and columns are positive definite."""
        matrix = self.array(name, size, size)
        variances = matrix.diagonal()
        self.require((variances[:definite] > 0).all(), name, "a covariance matrix")
        # The variance of a state that is known exactly is rounding error, of either sign.
        scale = np.sqrt(np.r_[variances[:definite], np.maximum(variances[definite:], 1)])
        with np.errstate(over="ignore"):
            scaled = matrix / scale / scale[:, None]
        is_valid = (np.abs(scaled) < 2).all() and np.allclose(scaled, scaled.T, atol=1e-5)
        is_valid = is_valid and np.linalg.eigvalsh(scaled)[0] > -1e-5
        is_valid = is_valid and (np.linalg.eigvalsh(scaled[:definite, :definite]) > 0).all()
        self.require(is_valid, name, "a covariance matrix")
        return matrix

    def _get(self, name: str) -> Any:
        self.require(name in self._values, name, "present")
        return self._values[name]


def with_nulls(numbers: Floats) -> np.ndarray:
    """None in place of NaN, which JSON lacks."""
    return np.where(np.isnan(numbers), np.array(None), numbers)


def _is_finite(cell: object) -> bool:
    if type(cell) is int:
        return abs(cell) < 10**308
    return type(cell) is float and math.isfinite(cell)
