"""What the adaptive method learned, in words."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from tsaet.arrays import Bools
from tsaet.messages import listing, number, row_noun
from tsaet.methods.adaptive.latent import Recording
from tsaet.methods.adaptive.moving_covariance import MovingCovariance
from tsaet.methods.adaptive.tail import Tail
from tsaet.methods.observations import Observations
from tsaet.models.profiles import Profile

_HEAVY = 40  # degrees of freedom, below which the cut-off is a tenth above the Gaussian one


def learned(
    observations: Observations,
    recording: Recording,
    cycles: tuple[Profile, ...],
    moving: MovingCovariance,
    tail: Tail,
) -> Iterator[str]:
    names, noun = observations.names, row_noun(observations.index)
    for name, censoring, column in zip(names, recording.censorings, observations.raw.T, strict=True):
        if censoring.floor is not None:
            share = censoring.is_at_floor(column).sum() / np.isfinite(column).sum()
            meaning = "a state apart from the other values" if censoring.is_apart else '"this much or less"'
            floor = number(censoring.floor)
            yield f"{name} is {floor} in {share:.0%} of the {noun}s. That counts as {meaning}."
    yield from _follows("usual level", names, [(profile.variable, profile.cycle) for profile in cycles])
    *own, joint = moving.kernels
    moves = [(profile.variable, profile.cycle) for profile in moving.profiles]
    moves += [(k, f"{noun}s around") for k, kernel in enumerate(own) if kernel.decay or joint.decay]
    yield from _follows("spread", names, moves)
    if tail.dof < _HEAVY:
        yield f"Heavy tails are allowed for, by Student's t with {tail.dof:.0f} degrees of freedom."


def smoothness(names: tuple[str, ...], is_smooth: Bools) -> Iterator[str]:
    if smooth := [name for name, is_chosen in zip(names, is_smooth, strict=True) if is_chosen]:
        yield (
            f"The values of {listing(smooth)} are so smooth that a departure counts only if it is also "
            "larger than their ordinary change in six hours (36 rows at most)."
        )


def _follows(what: str, names: tuple[str, ...], causes: list[tuple[int, str]]) -> Iterator[str]:
    """One sentence for each group of variables that follow the same things."""
    groups = defaultdict(list)
    for k, name in enumerate(names):
        if own := sorted({f"the {cause}" for variable, cause in causes if variable == k}):
            groups[listing(own)].append(name)
    for followed, group in groups.items():
        yield f"The {what} of {listing(group)} follows {followed}."
