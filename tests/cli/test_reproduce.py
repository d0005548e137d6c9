from pathlib import Path

import pandas as pd
import pytest

from tests.studies.conftest import dead_address, no_downloads  # noqa: F401
from tsaet.studies.simulation import design


def test_simulation_writes_tables_figures_and_a_page(run, monkeypatch):
    monkeypatch.setattr(design, "SIZES", [300, 700, 800, 1500])
    done = run("reproduce", "simulation", "--out", "new/folder", "--runs", 1, "--jobs", 1, "--seed", 3)
    assert done.exit_code == 0
    assert "The risk of AET falls as n grows." in done.stdout
    assert "simulation.html, 5 tables and 4 figures" in done.stderr

    folder = Path("new/folder")
    assert [len(list(folder.glob(f"simulation*.{kind}"))) for kind in ("html", "csv", "png")] == [1, 5, 4]
    risks = pd.read_csv(folder / "simulation_hamming_risk.csv")
    assert risks.columns.tolist() == ["n", "AET", "ST", "BD", "BPR", "Refined (not the paper's)"]
    table = pd.read_csv(folder / "simulation_table_1.csv", index_col=["shift", "method"])
    assert table.loc[("a1", "BD"), ["paper_fp", "paper_fn"]].tolist() == [32, 0]
    page = (folder / "simulation.html").read_text(encoding="utf-8")
    assert "The seed of this run is 3." in page
    assert page.count("<img") == 4


@pytest.mark.parametrize("study", ["steps", "pollution"])
def test_offline_it_says_which_file_to_put_where(run, no_downloads, study):  # noqa: F811
    done = run("reproduce", study)
    assert done.exit_code == 1
    assert "TSAET_DATA" in done.stderr
    assert ".csv from http" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["smog"], "Choose simulation, steps or pollution"),
        (["simulation", "--runs", 0], "--runs takes a whole number from 1 up"),
        (["simulation", "--seed", -1], "--seed takes a whole number from 0 up"),
        (["simulation", "--jobs", 0], "-1 for every core"),
    ],
)
def test_wrong_usage_makes_no_folder(run, arguments, message):
    done = run("reproduce", *arguments)
    assert done.exit_code == 2
    assert message in done.stderr
    assert not Path("results").exists()


def test_a_file_in_the_way_is_found_before_the_work_and_kept(run):
    Path("results").write_text("mine")
    done = run("reproduce", "simulation")
    assert done.exit_code == 1
    assert "a file has that name" in done.stderr
    assert Path("results").read_text() == "mine"
