"""No command writes over a file that it reads."""

import os
from pathlib import Path

import pytest

from tests.series import ar1, daily
from tsaet import DataError
from tsaet.guard import guarding
from tsaet.io import write_atomically

WEATHER, HOLIDAYS = "air.csv --covariates weather.csv", "air.csv --holidays days.csv"


@pytest.fixture
def inputs(run):
    daily(50 + ar1(99)).rename("NO2").to_csv("air.csv")
    daily(ar1(99, seed=1)).rename("TEMP").to_csv("weather.csv")
    Path("days.csv").write_text(f"{daily(ar1(99)).index[20]:%F}\n")
    os.link("weather.csv", "x_replacements.csv")
    return {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    "line",
    [
        *(f"{name} {WEATHER} --out weather.csv" for name in ("screen", "convert", "impute", "detect")),
        f"convert {WEATHER},TEMP --out ./x_replacements.csv",
        f"detect {WEATHER} --cleaned x.csv",
        f"detect {HOLIDAYS} --report days.csv",
        f"monitor start {WEATHER} --state weather.csv --overwrite",
        f"monitor start {HOLIDAYS} --state days.csv --overwrite",
    ],
)
def test_a_command_refuses(run, inputs, line):
    result = run(*line.split())
    assert (result.exit_code, "is an input" in result.stderr) == (1, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == inputs


def test_an_update_keeps_the_covariates_that_were_named_at_the_start(run, inputs):
    assert run(*f"monitor start {WEATHER} --state s.json --hold-back 5".split()).exit_code == 0
    result = run("monitor", "update", "air.csv", "--state", "s.json", "--out", "weather.csv")
    assert (result.exit_code, "is an input" in result.stderr) == (1, True)


def test_a_write_that_was_not_checked_first_is_refused_too(inputs):
    with guarding(["air.csv"], lambda path: None), pytest.raises(DataError, match="is an input"):
        write_atomically("air.csv", "")
    write_atomically("air.csv", "")
