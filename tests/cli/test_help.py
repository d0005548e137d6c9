import re

import pytest


def help_of(run, monkeypatch, *command):
    monkeypatch.setenv("COLUMNS", "80")
    return run(*command, "--help").stdout


@pytest.mark.parametrize("command", ["illness", "validate", "effect", "evaluate"])
def test_a_job_has_its_own_options_in_24_lines_and_the_reading_below(run, monkeypatch, command):
    text = help_of(run, monkeypatch, command)
    own, _, reading = text.partition("\nReading:")
    assert len(own.splitlines()) <= 24
    assert len(text.splitlines()) <= 48
    assert max(map(len, text.splitlines())) <= 80
    assert "--report FILE" in own
    assert "--date-order ORDER" in reading


def test_the_help_names_flags_defaults_and_what_is_required(run, monkeypatch):
    text = " ".join(help_of(run, monkeypatch, "monitor", "update").split())
    assert "monitor update [OPTIONS] FILE..." in text
    assert "--state FILE The monitor's own file. Required. --out" in text
    assert "--quiet Print no notes. --wait SECONDS How long to wait for another process. Default: 60." in text
    assert "--hour-ending/--no-hour-ending" in text


def test_what_few_need_comes_last(run, monkeypatch):
    groups = re.findall(r"^(\S.*):$", help_of(run, monkeypatch, "detect"), flags=re.MULTILINE)
    assert groups[0] == "Options"
    assert groups[-3:] == ["The paper's rules", "The model and its orders", "Processes and the cluster"]


@pytest.mark.parametrize("command", [[], ["monitor"]])
def test_a_switch_shows_no_value(run, command):
    assert "bool" not in run(*command, "--help").stdout.lower()
