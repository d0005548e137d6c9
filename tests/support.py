"""What tests of several layers share."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"


def unavailable(reason):
    """Skip a test that this machine cannot run. CI provides everything, so there it is a failure."""
    if os.environ.get("TSAET_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)
