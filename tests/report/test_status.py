"""The charts of `monitor status`."""

from unittest import mock

import numpy as np
import pytest

from tests.monitor.many.study import HOURS, started, stations
from tsaet.monitor.many.status import status_of
from tsaet.report.page import embed
from tsaet.report.status import write_status_report


def test_an_offset_is_drawn_by_days_against_the_stations_own_relation_to_its_neighbours(tmp_path):
    network = stations(HOURS[: 24 * 40])
    truth = 1.5 * network["A"]["NO2"].to_numpy()  # a roadside station, which falls to the others' level
    network["A"].iloc[: 24 * 30] *= 1.5
    started(network, 24 * 28, path := tmp_path / "network.db", network=True).update(network)
    status = status_of(path, with_values=True)
    suggested = status.suggested("A", 0, 24 * 30, 24 * 40)
    assert np.median(suggested / truth[24 * 30 :]) == pytest.approx(1, abs=0.05)
    assert status.suggested("B", 0, 0, 24) is None

    with mock.patch("tsaet.report.status.embed", wraps=embed) as drawn:
        write_status_report(status, tmp_path / "status.html")
    sketch = drawn.call_args_list[0].args[0]
    assert sketch.title == "A: NO2, daily means"
    assert sketch.layers[-1].y[-1] == pytest.approx(network["A"]["NO2"].iloc[-24:].mean())
