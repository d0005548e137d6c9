import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.series import ar1, calm, daily
from tsaet.studies.examples import UNUSUAL_AIR, UNUSUAL_STEPS


@pytest.fixture
def steps(tmp_path):
    series = daily(8000 + 1000 * calm(200, memory=0)).round().rename("steps").rename_axis("date")
    series["2021-04-10"], series["2021-05-01"] = 31_234, np.nan
    series.to_csv(tmp_path / "steps.csv")
    return "steps.csv"


@pytest.fixture
def air(tmp_path):
    frame = daily(30 + ar1(200, p=2), columns=["NO2", "PM10"]).round(2).rename_axis("date")
    frame.iloc[50:53, 0] = np.nan
    frame.to_csv(tmp_path / "air.csv")
    return "air.csv"


def test_detect_prints_the_model_the_threshold_and_the_flags(run, steps):
    result = run("detect", steps, "--out", "flags.csv")
    assert result.exit_code == 0
    assert "Model      ARIMA(" in result.stdout
    assert "Threshold  3.90" in result.stdout  # sqrt(2 (log 199 + sqrt(log 199)))
    time, _, variable, observed, expected, _ = result.stdout.splitlines()[-1].split()
    assert (time, variable, observed) == ("2021-04-10", "steps", "31,234")
    assert float(expected.replace(",", "")) == pytest.approx(8000, abs=600)
    assert "Note: No value for 1 day" in result.stderr
    table = pd.read_csv("flags.csv")
    assert table.columns.tolist() == [
        *("time", "score", "threshold", "anomaly", "status"),
        *("steps_observed", "steps_expected", "steps_z"),
    ]
    assert table.loc[table["anomaly"], "time"].tolist() == ["2021-04-10"]


def test_in_a_pipe_standard_output_holds_only_the_table(run, steps, tmp_path):
    result = run("detect", "-", "--out", "-", "--method", "refined", stdin=(tmp_path / steps).read_text())
    table = pd.read_csv(io.StringIO(result.stdout))
    assert len(table) == 200
    assert table["kind"].dropna().tolist() == ["spike"]


@pytest.mark.parametrize(
    ("file", "options", "shown"),
    [
        ("steps", "--order 1,0,1 --seasonal-order 0,0,1,7", "ARIMA(1,0,1)(0,0,1)[7]"),
        ("steps", "--transform log --rule grubbs --covariance sample", "grubbs rule, sample covariance"),
        ("steps", "--direction low --season none", "is unusually low"),
        ("steps", "--model none --center 8000 --delta 0", "Threshold  3.25"),
        ("air", "--lag 3", "VAR(3)"),
        ("air", "--criterion bic --max-lag 4 --center estimate --season 7,30.5", "VAR(1)"),
    ],
)
def test_options_reach_the_library(run, steps, air, file, options, shown):
    assert shown in run("detect", f"{file}.csv", *options.split()).stdout


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--rule best", 2, "--rule best is not known. Choose aet,"),
        ("--order one", 2, "--order takes numbers"),
        ("--order 1,0,0 --lag 2", 2, "cannot go with --lag"),
        ("--model none --lag 2", 2, "cannot go with --model none"),
        ("--model arima", 1, "Use --model var, or choose one with --columns"),
        ("--out air.csv", 1, "overwritten"),
    ],
)
def test_mistakes_get_one_message_in_the_words_of_the_command_line(run, air, options, status, message):
    result = run("detect", air, *options.split())
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr


@pytest.mark.parametrize("method", ["kalman", "joint"])
def test_impute_writes_fills_and_standard_errors(run, air, method):
    result = run("impute", air, "--method", method, "--standard-errors")
    table = pd.read_csv(io.StringIO(result.stdout))
    assert table.columns.tolist() == ["time", "NO2", "PM10", "NO2_se", "PM10_se"]
    assert table["NO2"].between(24, 36).all()
    assert np.flatnonzero(table["NO2_se"]).tolist() == [50, 51, 52]
    assert "3 values of NO2" in result.stderr


def test_the_demo_finds_what_was_planted_and_says_where_its_reports_are(run, tmp_path):
    result = run("demo")
    assert result.exit_code == 0
    assert all(f"\n{day}" in result.stdout for day in [*UNUSUAL_STEPS, *UNUSUAL_AIR])
    reports = [
        line.strip() for line in result.stdout.splitlines() if line.endswith(".html") and line[0] == " "
    ]
    assert [(tmp_path / report).stat().st_size < 2e6 for report in reports] == [True] * 4
    assert all(f"$ tsaet {job} " in result.stdout for job in ("illness", "validate"))


def test_daily_pollutants_from_an_hourly_station_file(run, real_data):
    file = real_data / "PRSA_Data_Tiantan_20130301-20170228.csv"
    result = run("detect", file, "--every", "1D", "--columns", "SO2,NO2,O3,PM10,PM2.5")
    assert result.exit_code == 0
    assert "Model      VAR(" in result.stdout
    assert "\n2017-01-28" in result.stdout  # the fireworks of the Lunar New Year


def test_importing_and_asking_for_help_load_no_heavy_library():
    program = (
        "import sys, tsaet, tsaet.cli\n"
        "sys.argv = ['tsaet', 'detect', '--help']\n"
        "try: tsaet.cli.main()\n"
        "finally: print({'numpy', 'pandas', 'scipy', 'matplotlib', 'sklearn'} & set(sys.modules))"
    )
    shown = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert "Usage" in shown
    assert shown.endswith("set()\n")


def test_a_doubt_is_printed_once_as_a_warning(run, air):
    result = run("detect", air, "--rule", "beta")
    assert result.stderr.count("false alarms") == 1
    assert "Warning: The beta rule is expected to raise about" in result.stderr
