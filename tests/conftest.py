import gc
import json
import os
from pathlib import Path

import pytest

# The matrices here are small, and BLAS threads only get in the way of parallel test workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

from tests.support import REFERENCE, ROOT, is_full_run, other_seeds, unavailable


def pytest_addoption(parser):
    parser.addoption("--seed", type=int, default=0, help="draw other random data")


def pytest_configure(config):
    other_seeds(config.getoption("seed")).start()
    if not is_full_run():
        # Each process of a pool takes seconds to start. Tests of pools ask for two.
        os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")


def pytest_collection_finish():
    # Otherwise every full collection of garbage walks all the libraries and all the tests.
    gc.freeze()
    gc.set_threshold(20_000)


def _shared(name):
    folder = Path(os.environ.get("TSAET_SHARED", ROOT.parent / "shared")) / name
    if not folder.is_dir():
        unavailable(f"needs the real files in {folder}, which are not ours to distribute")
    return folder


@pytest.fixture(scope="session")
def real_data(tmp_path_factory):
    """A folder with the public step and pollution files, and the onsets of illness."""
    folder = tmp_path_factory.mktemp("real")
    for file in [*_shared("data").iterdir(), _shared("labelled") / "participants.csv"]:
        (folder / file.name).symlink_to(file.resolve())
    return folder


@pytest.fixture(scope="session")
def labelled():
    """The folder of real series that people have labelled."""
    return _shared("labelled")


@pytest.fixture(scope="session")
def real_exports():
    """The folder of real exports from wearables and monitoring networks."""
    return _shared("exports")


@pytest.fixture(scope="session")
def r_answers():
    return json.loads((REFERENCE / "expected.json").read_text())


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if "chromium" in item.fixturenames:
            item.add_marker("browser")
        if {"real_data", "real_exports"} & set(item.fixturenames):
            item.add_marker("real")
        if {"browser", "slow"} & {each.name for each in item.iter_markers()} and not is_full_run():
            item.add_marker(pytest.mark.skip("slow, or needs a browser; set TSAET_REQUIRE_ALL to run it"))
