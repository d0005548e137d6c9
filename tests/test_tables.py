"""A method, a rule or a transform is added by one line in its table."""

from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import tsaet
from tests.series import ar1, daily, flagged
from tsaet.cli.app import app
from tsaet.detection.rules import RULES, Rule
from tsaet.methods.base import Method
from tsaet.methods.one_step import one_step_residuals
from tsaet.methods.table import METHODS
from tsaet.models.plain import no_model
from tsaet.models.transforms import TRANSFORMS

TOY = {"method": "toy"}


def around_the_median(observations, specification):
    median = np.nanmedian(observations.values, axis=0)
    specification = replace(specification, center=median)
    return one_step_residuals(
        observations, specification, no_model(observations.values, observations.axis), observations.values
    )


@pytest.fixture
def toys(monkeypatch):
    rule = Rule(
        "Four times the 80% point",
        score=lambda z, setting: np.abs(z).max(axis=1),
        threshold=lambda p, setting: 4 * setting.learned[0],
        false_alarm_rate=lambda p, threshold, setting: 0.0,
        learn=lambda z: (float(np.quantile(np.abs(z), 0.8)),),
        parameters=1,
    )
    monkeypatch.setitem(RULES, "fourfold", rule)
    monkeypatch.setitem(METHODS, "toy", Method(around_the_median, "A toy", "fourfold", "sample"))


@pytest.fixture
def series():
    values = 50 + ar1(memory=0)
    values[120] += 15
    return daily(values)


def test_they_detect_and_report(toys, series, tmp_path):
    result = tsaet.detect(series, **TOY)
    assert flagged(result) == [120]
    assert result.table["y_expected"].unique().tolist() == [series.median()]
    assert result.threshold == pytest.approx(4 * result.table["y_z"].abs().quantile(0.8))
    page = tsaet.write_report(result, tmp_path / "toy.html").read_text("utf-8")
    assert "Four times the 80% point" in page
    assert "A toy" in page


def test_they_serve_a_cohort(toys, series):
    cohort = tsaet.detect_many({"a": series, "b": series[:100]}, jobs=1, **TOY)
    assert cohort.anomalies.index.tolist() == [("a", series.index[120])]


def test_they_serve_a_saved_monitor(toys, series, tmp_path):
    result = tsaet.detect(series[:100], **TOY)
    tsaet.Monitor.from_detection(result).save(tmp_path / "state.json")
    monitor = tsaet.Monitor.load(tmp_path / "state.json")
    assert monitor.threshold == result.threshold
    assert np.flatnonzero(monitor.update(series)["anomaly"]).tolist() == [20]


def test_the_help_names_every_entry():
    text = CliRunner().invoke(app, ["detect", "--help"], env={"COLUMNS": "300"}).output
    assert [name for name in [*METHODS, *RULES, *filter(None, TRANSFORMS)] if name not in text] == []
