"""Learning from an agency's earlier verdicts."""

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.cohort.test_neighbours import validate
from tests.series import ar1

pytestmark = pytest.mark.filterwarnings("ignore::tsaet.TsaetWarning")


def year(first, seed, names="abcd"):
    """This agency rejects three equal readings in a row, which no rule minds. It accepts any spike."""
    index, random = pd.date_range(first, periods=1200, freq="3h", name="time"), np.random.default_rng(seed)
    air, tables = 0.3 * ar1(1200, 0.9, seed), {}
    for k, name in enumerate(names):
        values, flags = 30 * np.exp(air + 0.1 * ar1(1200, 0.2, seed + k + 1)), np.ones(1200, int)
        places = 20 * random.choice(np.arange(1, 59), 24, replace=False)
        for row in places[:18]:
            values[row : row + 3], flags[row : row + 3] = values[row], 4
        values[places[18:]] *= 1.8
        tables[name] = pd.DataFrame({"NO2": values, "NO2_flag": flags}, index)
    return pd.concat(tables, names=["station"])


@pytest.fixture(scope="module")
def earlier():
    return year("2020-01-01", 0)


@pytest.fixture(scope="module")
def later():
    return year("2021-01-01", 10, "wxyz")


def test_it_finds_what_the_agency_rejects_and_clears_what_it_accepts(earlier, later, tmp_path):
    data, is_rejected = later[["NO2"]].copy(), later["NO2_flag"].to_numpy() == 4
    data.iloc[[7, 9], 0] = [-500, 900]
    earlier.to_csv(tmp_path / "earlier.csv")
    plain = validate(data).table["NO2_flag"].to_numpy()
    validation = validate(data, learn_from=tmp_path / "earlier.csv", reasons=True)
    flags = validation.table["NO2_flag"].to_numpy()
    assert (plain[is_rejected] == 3).mean() < 0.2 < 0.9 < (flags[is_rejected] == 3).mean()
    assert (flags[~is_rejected] == 3).sum() < (plain[~is_rejected] == 3).sum() / 2
    assert flags[[7, 9]].tolist() == [4, 3]  # a fault stands, and so does a gross error
    assert (validation.table["NO2_reason"][is_rejected] == "learned").mean() > 0.7
    assert validation.events["flagged"].sum() >= np.isin(flags, [3, 4]).sum()
    assert "were rejected in the earlier table" in " ".join(validation.events["reason"])
    assert "In held-out months" in str(validation)
    np.testing.assert_array_equal(validate(data, learn_from=earlier).table["NO2_flag"], flags)
    page = tsaet.write_report(validation, tmp_path / "report.html").read_text("utf-8")
    assert "learn_from=&#34;earlier.csv" in page


def test_a_decision_stands(earlier, later):
    time = later.loc["w"].query("NO2_flag == 4").index[:3]
    review = pd.DataFrame({"station": "w", "start": time[:1], "end": time[2:], "decision": "valid"})
    table = validate(later[["NO2"]], learn_from=earlier, review=review).table
    assert table.loc["w"].loc[time, "NO2_flag"].tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.assign(NO2_flag=np.roll(table["NO2_flag"], 7)), "not clearly better"),
        (
            lambda table: table.assign(NO2_flag=table["NO2_flag"].where(np.arange(4800) < 600, 1)),
            "runs are needed",
        ),
        (
            lambda table: table.assign(NO2=table["NO2"].where(table["NO2_flag"] == 1)),
            "their values are empty",
        ),
        (lambda table: table.loc[["a", "b"]], "three stations"),
    ],
)
def test_it_is_not_used_if_it_cannot_help(earlier, later, change, words):
    data = later[["NO2"]].groupby(level=0).head(300)
    validation = validate(data, learn_from=change(earlier))
    assert words in " ".join(validation.warnings)
    pd.testing.assert_frame_equal(validation.table, validate(data).table)


def test_a_table_without_flags_or_at_another_step_is_refused(earlier, later):
    with pytest.raises(tsaet.DataError, match="NO2 and NO2_flag"):
        validate(later[["NO2"]], learn_from=earlier[["NO2"]])
    with pytest.raises(tsaet.DataError, match="another time step"):
        validate(later[["NO2"]], learn_from=earlier.iloc[::2])


@pytest.mark.slow
def test_the_flags_agree_with_those_of_madrids_agency(labelled):
    table = pd.read_csv(labelled / "madrid/2017.csv.gz", index_col=[0, 1], parse_dates=["time"]).dropna(
        subset="PM10"
    )
    is_flagged = validate(table[["PM10"]]).table["PM10_flag"].reindex(table.index) >= 3
    assert is_flagged[table["PM10_flag"] == 4].mean() > 0.2
    assert is_flagged[table["PM10_flag"] == 1].mean() < 0.02
