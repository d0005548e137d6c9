"""The arguments of `validate` that a detection does not have."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from tsaet.errors import OptionError
from tsaet.io.vocabulary import find_name
from tsaet.messages import current_interface, listing, option


class Settings(NamedTuple):
    every: str | None
    limits: Mapping[str, Any]
    reasons: bool
    learn_from: Any

    def limits_of(self, names: list[str]) -> dict[str, tuple[float, float]]:
        """The limits by the data's own names, with infinity for an open end."""
        given, found = option("limits" if current_interface() == "python" else "limit"), {}
        if not isinstance(self.limits, Mapping):
            raise OptionError(f'{given} takes a range for each variable, such as {{"NO2": (0, 400)}}.')
        for wanted, ends in self.limits.items():
            if not (name := find_name(str(wanted), names)):
                raise OptionError(f"{given} names {wanted}, but the variables are {listing(names)}.")
            is_pair = isinstance(ends, tuple | list) and len(ends) == 2
            if not (is_pair and all(end is None or isinstance(end, Real) for end in ends)):
                raise OptionError(f"{given} takes a low and a high number for {name}, or None, not {ends!r}.")
            low, high = -np.inf if ends[0] is None else ends[0], np.inf if ends[1] is None else ends[1]
            if not low < high:
                raise OptionError(
                    f"The lower limit of {name} must be below its upper one, not {low:g} to {high:g}."
                )
            found[name] = float(low), float(high)
        return found
