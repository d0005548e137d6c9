"""Frames of polars and Arrow give what the same data give in pandas."""

import datetime as dt
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tsaet

SPIKES = [40, 90, 150]
DAYS = pd.date_range("2022-01-01", periods=200)


def columns(seed=0):
    steps = np.random.default_rng(seed).uniform(7000, 9000, 200).round().astype(int)
    steps[SPIKES] += 9000
    counts = [None if row == 20 else count for row, count in enumerate(steps.tolist())]
    return {"date": list(DAYS.date), "steps": counts}


@pytest.fixture(params=[pl.DataFrame, pl.LazyFrame, pa.table, pa.record_batch])
def make(request):
    return request.param


def test_a_column_of_dates_is_the_time(make):
    result = tsaet.detect(make(columns()))
    assert result.variables == ["steps"]
    assert result.anomalies.index.tolist() == DAYS[SPIKES].tolist()
    assert result.table["status"].iloc[20] == "missing"


@pytest.mark.parametrize("make", [pl.Series, pa.array, lambda values: pa.chunked_array([values])])
def test_a_series_is_one_variable(make):
    assert tsaet.detect(make(columns()["steps"])).anomalies.index.tolist() == SPIKES


def test_a_long_table_is_a_cohort(make):
    both = {name: columns(0)[name] + columns(1)[name] for name in ("date", "steps")}
    table = make({"id": ["a"] * 200 + ["b"] * 200} | both)
    flagged = tsaet.detect_many(table, by="id", jobs=1).anomalies.index.tolist()
    assert flagged == [(key, day) for key in "ab" for day in DAYS[SPIKES]]
    assert tsaet.screen(table, by="id").empty
    filled = pl.DataFrame(tsaet.impute(table, by="id"))
    assert (filled.columns, filled["steps"].null_count(), len(filled)) == (["id", "date", "steps"], 0, 400)


def test_filled_data_come_back_in_their_library(make):
    given = {name: values[:30] + values[31:] for name, values in columns().items()}
    filled, errors = tsaet.impute(make(given), standard_errors=True)
    assert isinstance(filled, pl.DataFrame if make in (pl.DataFrame, pl.LazyFrame) else pa.Table)
    filled, errors = pl.DataFrame(filled), pl.DataFrame(errors)
    assert filled["date"].to_list() == list(DAYS.date)
    assert filled["steps"][:20].to_list() == given["steps"][:20]
    assert np.flatnonzero(errors["steps"]).tolist() == [20, 30]


def test_zones_decimals_and_categories_keep_their_meaning():
    hours = pd.date_range("2022-10-25", periods=200, freq="h", tz="Europe/Prague", unit="us")
    values, kinds = [Decimal(each or 8000) for each in columns()["steps"]], ["dry", "wet", "wet", "dry"] * 50
    times = pl.Series(hours.tz_convert(None).to_numpy()).dt.replace_time_zone("UTC")
    frame = pl.DataFrame(
        {
            "t": times.dt.convert_time_zone("Europe/Prague"),
            "v": values,
            "sky": pl.Series(kinds, dtype=pl.Categorical),
        }
    )
    result = tsaet.detect(frame, covariates=["sky"], season=None)
    assert result.anomalies.index.equals(hours[SPIKES].rename("time"))
    assert tsaet.impute(frame.drop("sky"))["t"].equals(frame["t"])


def test_covariates_are_matched_by_their_dates_and_holidays_may_be_a_series():
    heat = np.random.default_rng(1).normal(size=200)
    data = pl.DataFrame(columns()).with_columns(pl.col("steps") + 3000 * heat)
    weather = pl.DataFrame({"day": list(DAYS.date), "heat": heat}).reverse()
    result = tsaet.detect(data, covariates=weather, holidays=pl.Series([dt.date(2022, 1, 6)]))
    assert result.anomalies.index.tolist() == DAYS[SPIKES].tolist()


@pytest.mark.parametrize("names", [["date", "steps"], ["steps"]])
def test_a_monitor_takes_the_next_rows(names):
    frame = pl.DataFrame(columns()).select(names)
    monitor = tsaet.Monitor.from_detection(tsaet.detect(frame[:140], method="refined"))
    assert np.flatnonzero(monitor.update(frame[140:])["anomaly"]).tolist() == [10]


def test_the_air_quality_index_finds_the_dates():
    day = pl.DataFrame({"day": [dt.date(2017, 1, 21)], "PM10": [180], "NO2": [100], "SO2": [35]})
    assert tsaet.air_quality_index(day)["band"].tolist() == ["3B"]


@pytest.mark.slow
def test_polars_needs_no_pyarrow():
    program = (
        "import sys; sys.modules['pyarrow'] = None; import datetime, polars, tsaet\n"
        f"frame = polars.DataFrame({columns()!r}).with_columns(id=polars.lit('a'))\n"
        "print(tsaet.impute(frame, by='id').null_count().row(0), "
        "len(tsaet.detect(frame.drop('id')).anomalies))"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.stdout == "(0, 0, 0) 3\n", run.stderr


def test_integers_of_128_bits():
    counts = [None, *np.random.default_rng(0).integers(50, 99, 59).tolist()]
    ids = [2**100] * 30 + [2**100 + 1] * 30
    table = pl.DataFrame({"id": ids, "x": counts}, {"id": pl.Int128, "x": pl.Int128})

    assert tsaet.detect(table["x"]).table["x_observed"].tolist()[1:] == counts[1:]
    assert tsaet.impute(table.select("x"))["x"].to_list()[1:] == counts[1:]
    assert tsaet.impute(table, by="id")["id"].to_list() == ids
