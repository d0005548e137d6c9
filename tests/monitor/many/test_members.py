"""People join and leave, models are fitted again, and one bad series stops no other."""

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.monitor.many.study import DAYS, SCREENING, part, started, steps, told


def test_a_new_id_is_enrolled_and_judged_from_21_days_with_a_value(path):
    old, new = steps(0), steps(1, 160, slice(143, 150), 0.2)
    new.iloc[:120] = new.iloc[125:127] = np.nan
    new.iloc[133] /= 3
    monitor = started({"old": old}, 120, path, SCREENING)
    monitor.update({"old": old[:142], "new": new[:142]})
    assert monitor.notes == ["Enrolled new."]
    assert monitor.summary.loc["new", ["status", "days"]].tolist() == ["warming up", 20]
    alerts = monitor.update({"old": old[:160], "new": new}).query("id == 'new'")
    assert alerts["status"].tolist() == ["new", "ended"]
    assert DAYS[143] <= alerts["time"].iloc[0] <= DAYS[149]


def test_fits_are_spread_over_the_nights_and_use_only_settled_rows(path):
    people, fits = {f"p{k}": steps(k, 65) for k in range(8)}, {}
    monitor = started(people, 50, path, method="published", model="none", center="estimate")
    last = monitor.summary["fitted_to"]
    for day in range(50, 64):
        monitor.update(part(people, day, day + 1))
        now = monitor.summary["fitted_to"]
        assert (now <= DAYS[day - 14]).all()
        fits[day], last = (now != last).sum(), now
    assert sum(fits.values()) == 8
    assert max(fits.values()) <= 3


def test_a_later_fit_follows_a_new_spread_and_does_not_learn_from_alerts(path):
    values = np.random.default_rng(0).normal(size=420) * np.where(np.arange(420) < 60, 12, 1) + 100
    values[220:340:10] -= 90
    values[400] -= 9
    series = {"a": pd.DataFrame({"x": values}, DAYS[:420])}
    options = {"method": "published", "model": "none", "center": "estimate", "covariance": "sample"}
    assert DAYS[400] in started(series, 60, path, **options).update(series)["start"].tolist()


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda frame: frame.astype(object).where(frame.index != DAYS[125], "n/a", axis=0), "holds text"),
        (lambda frame: frame.assign(steps=np.inf), "infinite"),
        (lambda frame: frame.shift(freq="5h"), "falls between"),
        (lambda frame: pd.concat([frame, frame[-1:]]), "more than once"),
    ],
)
def test_one_bad_series_stops_no_other_and_recovers(path, spoil, reason):
    people = {"bad": steps(0, 140), "ill": steps(1, 140, slice(130, None))}
    monitor = started(people, 120, path)
    with pytest.warns(tsaet.TsaetWarning, match=f"Could not use bad.*{reason}"):
        alerts = monitor.update(
            people
            | {
                "bad": spoil(people["bad"]["steps"]).to_frame()
                if reason == "holds text"
                else spoil(people["bad"])
            }
        )
    assert ("ill", "new") in told(alerts, "id", "status")
    assert (list(monitor.failures), monitor.summary.loc["bad", "status"]) == (["bad"], "failed")
    monitor.update(people)
    assert monitor.summary.loc["bad", "last_time"] == DAYS[139]
    assert not monitor.failures


def test_an_export_of_something_else_is_refused(path):
    monitor = started({"ann": steps()}, 120, path)
    with pytest.raises(tsaet.DataError, match="follows steps, but the export has NO2"):
        monitor.update({"ann": steps().set_axis(["NO2"], axis=1)})


def test_a_constant_series_and_one_without_values_are_kept(path):
    people = {"flat": steps(0) * 0 + 5000, "none": steps(0) * np.nan, "ann": steps(1)}
    monitor = started(people, 120, path)
    monitor.update(people)
    assert not monitor.failures
    assert monitor.summary["status"].tolist()[:2] == ["ok", "no data"]


@pytest.mark.slow
def test_the_file_does_not_grow_with_the_study(path):
    people, sizes = {k: steps(k, 900) for k in range(4)}, []
    monitor = started(people, 300, path, model=tsaet.AutoARIMA(order=(0, 1, 1)))
    for stop in (350, 900):
        monitor.update(part(people, stop=stop))
        sizes.append(path.stat().st_size)
    assert sizes[1] < 1.25 * sizes[0]
