import json
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.monitor.series import PLAIN, arima, autoregression, started
from tests.support import slow
from tsaet import DataError, Monitor
from tsaet.monitor.files import locked

# Never rewrite this file: it stands for the states that users already have.
VERSION_1 = Path(__file__).with_name("state-version-1.json")
# The rows after it. PM10 has been 40 above its level for the last three days of the state.
NEXT_ROWS = pd.DataFrame(
    {"NO2": [50.53, 49.65, 50.63, 49.02, 50.0], "PM10": [89.39, 89.39, 90.15, 90.18, 90.0]},
    pd.date_range("2021-03-08", periods=5, tz="Europe/Prague"),
)


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "state.json"
    path.write_bytes(VERSION_1.read_bytes())
    return path


def test_a_version_1_state_is_saved_as_version_6_and_gives_the_same_verdicts(path):
    Monitor.load(path).save(path)
    assert '"version": 6' in path.read_text()
    pd.testing.assert_frame_equal(
        Monitor.load(path).update(NEXT_ROWS), Monitor.load(VERSION_1).update(NEXT_ROWS)
    )


def test_a_version_1_state_goes_on_where_it_stopped():
    table = Monitor.load(VERSION_1).update(NEXT_ROWS)
    assert table["kind"].tolist() == ["spike", "spike", "spike", "shift", ""]
    assert table["variables"].iloc[3] == "PM10"
    # The VAR(1) of the state, four steps on from the last row that was not flagged.
    level, last = np.array([49.62990389, 50.07956763]), np.array([49.56, 50.44])
    lags = np.array([[0.23813716, 0.16801558], [-0.19828275, 0.67281733]])
    expected = level + np.linalg.matrix_power(lags, 4) @ (last - level)
    np.testing.assert_allclose(table.filter(like="_expected").iloc[0], expected)


def test_the_state_does_not_grow_with_the_stream(path):
    monitor, new = started(autoregression(0.5, 3000), arima(1, 0, 1))
    sizes = []
    for rows in (new[:100], new):
        monitor.update(rows)
        monitor.save(path)
        sizes.append(path.stat().st_size)
    assert sizes[1] == pytest.approx(sizes[0], rel=0.02)


def test_metadata_is_kept_if_json_can_hold_it(path):
    monitor = Monitor.load(path)
    monitor.metadata = {"station": "Libuš"}
    monitor.save(path)
    monitor.metadata["since"] = object()
    with pytest.raises(DataError, match="JSON can hold"):
        monitor.save(path)
    assert Monitor.load(path).metadata == {"station": "Libuš"}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: b"", "not JSON"),
        (lambda text: text[:900], "not JSON"),
        (lambda text: b"\x80\x04\x95", "not JSON"),
        (lambda text: b"[" * 100_000, "not JSON"),
        (lambda text: b"[1]", "not a monitor's state"),
        (lambda text: text.replace(b'"version": 1', b'"version": 7'), "newer tsaet"),
        (lambda text: text.replace(b"Europe/Prague", b"Europe/Nowhere"), "clock.zone"),
        (lambda text: text.replace(b"0.8849832576834301", b"0.01"), "progress.covariance"),
        (lambda text: text.replace(b'"alpha": 0.05', b'"alpha": 5'), "setting.alpha"),
        (lambda text: text.replace(b'"calibrated"', b'"student"'), "setting.learned"),
        (lambda text: text.replace(b'"reported": 66', b'"reported": 3'), "reported"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_and_left_untouched(path, spoil, message):
    path.write_bytes(spoiled := spoil(path.read_bytes()))
    with pytest.raises(DataError, match=message):
        Monitor.load(path)
    assert path.read_bytes() == spoiled


def places(node, route=()):
    """The route to every value of a document, and to the first item of every list."""
    children = (
        node.items() if isinstance(node, dict) else enumerate(node[:1]) if isinstance(node, list) else ()
    )
    for key, child in children:
        if key != "metadata":
            yield (*route, key)
            yield from places(child, (*route, key))


@pytest.mark.parametrize("junk", ["absent", float("nan"), float("inf"), [[1], 2], {"a": 1}, 10**400])
def test_every_part_of_the_state_is_checked(path, junk):
    for *route, last in places(json.loads(VERSION_1.read_text())):
        parent = document = json.loads(VERSION_1.read_text())
        for key in route:
            parent = parent[key]
        if junk != "absent":
            parent[last] = junk
        elif route != ["memory", "recent"]:  # the window may have any length
            del parent[last]
        else:
            continue
        path.write_text(json.dumps(document))
        with pytest.raises(DataError, match=r"damaged|not a monitor"):
            Monitor.load(path)


KILLED_WHILE_SAVING = """
import os, pathlib, sys, tsaet

path, moment = sys.argv[1:]
monitor = tsaet.Monitor.load(path)
monitor.metadata = {"saved": True}
rename = pathlib.Path.replace

def die_half_written(descriptor):
    os.ftruncate(descriptor, 100)
    os.kill(os.getpid(), 9)

def die_renamed(source, target):
    rename(source, target)
    os.kill(os.getpid(), 9)

if moment == "writing":
    os.fsync = die_half_written
else:
    pathlib.Path.replace = die_renamed
monitor.save(path)
"""


@pytest.mark.parametrize(("moment", "is_new"), [("writing", False), slow("renamed", True)])
def test_a_process_killed_during_a_save_leaves_a_whole_state_and_no_lock(path, moment, is_new):
    run = subprocess.run([sys.executable, "-c", KILLED_WHILE_SAVING, path, moment], check=False)
    assert abs(run.returncode) == 9
    with locked(path, wait=0):
        monitor = Monitor.load(path)
    assert ("saved" in monitor.metadata) == is_new
    assert len(monitor.update(NEXT_ROWS)) == 5


def test_a_save_waits_for_whoever_holds_the_state(path):
    monitor = Monitor.load(path)
    monitor.update(NEXT_ROWS)
    saving = threading.Thread(target=monitor.save, args=[path])
    with locked(path):
        saving.start()
        saving.join(0.2)
        assert path.read_bytes() == VERSION_1.read_bytes()
    saving.join()
    assert Monitor.load(path).last_time == NEXT_ROWS.index[-1]


def test_a_save_does_not_undo_that_of_another_monitor(path):
    first, second = Monitor.load(path), Monitor.load(path)
    first.update(NEXT_ROWS)
    first.save(path)
    with pytest.raises(DataError, match="has changed since"):
        second.save(path)
    assert Monitor.load(path).last_time == NEXT_ROWS.index[-1]


def test_paths_that_cannot_be_used_get_a_message(tmp_path):
    with pytest.raises(DataError, match="Cannot read"):
        Monitor.load(tmp_path / "absent.json")
    with pytest.raises(DataError, match="no folder"):
        started(autoregression(0), PLAIN)[0].save(tmp_path / "absent" / "state.json")


def test_a_version_3_state_goes_on_with_its_covariates():
    # Never rewrite this file. Its values are 100, plus twice the temperature, less 12 on Czech holidays.
    monitor = Monitor.load(Path(__file__).with_name("state-version-3.json"))
    rows = pd.DataFrame(
        {"y": [128, 128, 160, 120], "temp": [20, 20, 30, 20]}, pd.date_range("2021-07-05", periods=4)
    )
    assert monitor.update(rows)["anomaly"].tolist() == [False, False, False, True]


@pytest.mark.parametrize("junk", ["absent", float("nan"), "text", {"a": 1}])
def test_every_part_of_a_version_6_state_is_checked(path, junk):
    text = Path(__file__).with_name("state-version-6.json").read_text()
    for *route, last in places(json.loads(text)):
        parent = document = json.loads(text)
        for key in route:
            parent = parent[key]
        if junk == "absent" and (route[-1:] in (["recent"], ["alerts"], ["open"]) or last == "shape"):
            continue  # these may have any length
        if junk == "text" and route[-1:] in (["names"], ["quantities"]):
            continue
        if junk == "absent":
            del parent[last]
        else:
            parent[last] = junk
        path.write_text(json.dumps(document))
        with pytest.raises(DataError, match=r"damaged|not a monitor"):
            Monitor.load(path)
