import pytest
from typer.testing import CliRunner

from tsaet.cli.app import app


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run `tsaet` in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=None):
        return CliRunner().invoke(app, [str(each) for each in arguments], input=stdin, catch_exceptions=False)

    return run
