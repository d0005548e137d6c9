"""What tests of several layers share."""

import os
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"


def is_full_run():
    return bool(os.environ.get("TSAET_REQUIRE_ALL"))


def unavailable(reason):
    """Skip a test that this machine cannot run. CI provides everything, so there it is a failure."""
    if is_full_run():
        pytest.fail(reason)
    pytest.skip(reason)


def slow(*values):
    """A case of a parametrised test that is left to the full run."""
    return pytest.param(*values, marks=pytest.mark.slow)


def other_seeds(number):
    """Within this context, each seeded generator gives another stream. Zero changes nothing."""
    usual = np.random.default_rng

    def other(seed=None):
        if not number or seed is None or isinstance(seed, np.random.Generator):
            return usual(seed)
        words = seed.generate_state(4) if isinstance(seed, np.random.SeedSequence) else np.ravel(seed)
        return usual([number, *words.tolist()])

    return mock.patch("numpy.random.default_rng", other)
