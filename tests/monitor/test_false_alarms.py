"""Clean rows must not raise alerts: after a change of the clocks, or from a short history."""

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.series import ar1, daily
from tests.support import slow


@pytest.mark.parametrize("method", ["published", "refined", "adaptive"])
@pytest.mark.parametrize(
    ("start", "days"), [("2022-02-10", 40), slow("2022-09-15", 40), slow("2022-03-01", 45)]
)
def test_cycles_follow_the_local_clock(method, start, days, tmp_path):
    index = pd.date_range(start, periods=64 * 24, freq="h", tz="Europe/Prague")
    rush = sum(25 * np.exp(-((index.hour.to_numpy() - hour) ** 2) / 2) for hour in (8, 17))
    series = pd.Series(30 + rush + ar1(len(index)), index)
    series.iloc[-30] += 10
    tsaet.Monitor.from_detection(tsaet.detect(series[: days * 24], method=method)).save(tmp_path / "state")
    alerts = tsaet.Monitor.load(tmp_path / "state").update(series)["anomaly"]
    assert alerts.iloc[-30]
    assert alerts.sum() <= 3


@pytest.mark.parametrize(
    ("method", "days"), [("published", 30), ("published", 60), ("refined", 30), ("adaptive", 30)]
)
@pytest.mark.slow
def test_a_short_history_keeps_false_alarms_down(method, days):
    alerts = []
    for seed in range(30):
        series = daily(50 + ar1(days + 365, 0.5, seed))
        series.iloc[-1] += 10
        with pytest.warns(tsaet.TsaetWarning) as caught:
            monitor = tsaet.Monitor.from_detection(tsaet.detect(series[:days], method=method))
        assert "The history has only" in str(caught[-1].message)
        alerts.append(monitor.update(series)["anomaly"].to_numpy())
    assert np.sum(alerts, axis=0)[:-1].sum() / 30 <= 0.5
    assert np.mean(alerts, axis=0)[-1] > 0.9


def test_the_monitor_leads_with_the_same_variable_as_detect():
    # `a` is the farthest out, and is high. But it is `b`, which is low, that contradicts `c`.
    root = np.linalg.cholesky([[1, 0, 0], [0, 1, 0.95], [0, 0.95, 1]])
    values = np.random.default_rng(0).normal(size=(401, 3)) @ root.T
    values[400] = 3.5, -3, 1
    options = {"model": "none", "direction": "low", "covariance": root @ root.T}
    assert tsaet.detect(values, **options).flags.iloc[400]
    assert (
        tsaet.Monitor.from_detection(tsaet.detect(values[:400], **options))
        .update(values[400:])["anomaly"]
        .all()
    )
