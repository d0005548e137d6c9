"""An event has the same dates, peak, size and count wherever it is shown, in every job and interface."""

import base64
import gzip
import html
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.cli.conftest import run  # noqa: F401
from tests.series import calm

DAYS = pd.date_range("2021-01-04", periods=240, name="time")
HOURS = pd.date_range("2021-01-04", periods=24 * 100, freq="h", name="time")
ILLNESS = {"method": "adaptive", "direction": "low", "false_alarms_per_year": 2}
FAULTS = {"impossible", "stuck", "flicker", "interpolated", "noisy", "unworn", "inconsistent"}


def people():
    """A week's illness, ten weeks with a deeper middle, and single low days. Pulses begin before steps."""
    found = {}
    for k, name in enumerate("abc"):
        frame = pd.DataFrame(
            {"steps": 8000 * np.exp(0.12 * calm(240, 0.2, k)), "pulse": 60 + calm(240, 0, k + 5)}, DAYS
        )
        frame.iloc[40 + 5 * k : 49 + 5 * k] *= [0.3, 1.03]
        frame.iloc[110:180, 0] *= 0.55 if name == "a" else 1
        frame.iloc[130:150, 0] *= 0.6 if name == "a" else 1
        frame.iloc[210 + k, 0] *= 0.1
        frame.iloc[:20] *= [np.nan, 1.2]
        found[name] = frame.round()
    return pd.concat(found, names=["id"])


def stations(index):
    """A stuck sensor, an offset, a spike, and a spike that all share."""
    n, day, found = len(index), 24 if index is HOURS else 1, {}
    air = 0.25 * np.repeat(calm(n // day, 0.6, 9), day)
    air[70 * day : 71 * day] += 2
    for k, name in enumerate("abc"):
        found[name] = pd.DataFrame({"NO2": 30 * np.exp(air + 0.05 * calm(n, 0.3, k))}, index)
    found["a"].iloc[20 * day : 30 * day] = 31.0
    found["b"].iloc[40 * day : 52 * day] *= 0.4
    found["c"].iloc[85 * day : 86 * day] *= 4
    return pd.concat(found, names=["id"]).round(2)


def unpacked(text):
    return json.loads(gzip.decompress(base64.b64decode(text)))


def page_of(path):
    """Its headline, and by id the entries of its list and the data of its chart."""
    text = Path(path).read_text("utf-8")
    lead = re.sub("<.*?>", "", re.search('<p class="lead">(.*?)</p>', text, re.S)[1])
    views = [view for bundle in re.findall('data-views="(.*?)"', text) for view in unpacked(bundle)] or [text]
    charts = (unpacked(re.search('data-chart="(.*?)"', view)[1]) for view in views)
    series = unpacked(re.search('data-review="(.*?)"', text)[1])["series"]
    return html.unescape(lead), {
        each["id"]: (each["events"], chart) for each, chart in zip(series, charts, strict=True)
    }


def assert_one_answer(events, path):
    """`events` have the column `id`, which is empty for a single series."""
    lead, series = page_of(path)
    assert len(events) > 2
    assert sum(len(entries) for entries, _ in series.values()) == events["event"].nunique()
    for event in events.itertuples():
        entries, chart = series[event.id]
        times = pd.to_datetime(np.cumsum(chart["steps"]), unit="ms")
        start, end, peak = (
            times.searchsorted(each, "right") - 1 for each in (event.start, event.end, event.peak)
        )
        [entry] = (each for each in entries if event.reason in each["reason"] and each["rows"][0] == start)
        assert [pd.Timestamp(each) for each in entry["parts"][0][1:3]] == [event.start, event.end]
        assert entry["rows"] == [start, end, peak]
        if getattr(event, "merged", 1) > 1:
            continue
        if abs(event.change) >= 1 and (
            stated := re.findall(r"([\d,]+)% (?:above|below)", event.reason.partition("Meanwhile")[0])
        ):
            assert stated == re.findall(r"([\d,]+)%", entry["size"]) == [f"{abs(event.change):,.0f}"]
        for length, first in re.findall(r"([\d,]+) (?:day|hour)s? from (\d{4}[-\d :]+\d)", event.reason)[:1]:
            assert (int(length.replace(",", "")), pd.Timestamp(first)) == (end + 1 - start, event.start)
        if abs(pulse := getattr(event, "pulse_change", 0)) >= 1:
            assert f"pulse {abs(pulse):.0f}% " in event.reason
        [panel] = (each for each in chart["panels"] if each.get("name") == event.variable)
        if event.kind in FAULTS:
            assert [start, end + 1] in [each[:2] for each in panel["faults"]]
            assert None not in panel["observed"][start : end + 1]
        elif event.kind != "spike" and end > start and getattr(event, "decision", "") != "invalid":
            assert [start, end + 1] in panel["stretches"] + panel["lasting"]
    for _, chart in series.values():  # no row tells of a period that is not listed
        listed = " ".join(entry["reason"] for entries, _ in series.values() for entry in entries)
        told = {
            each
            for _, reason in chart["reasons"]
            for each in re.findall(r"[\d,]+ days from [-\d]+, \d+%", reason)
        }
        assert "merged" in events or [each for each in told if each not in listed] == []
    return lead


def assert_peaks_are_of_events(summary, events):
    peaks = summary["peak"].dropna()
    assert len(peaks) and all(
        peak in set(events.loc[events["id"] == key, "peak"]) for key, peak in peaks.items()
    )


def events_in(path):
    table = pd.read_csv(path, dtype=dict.fromkeys(["id", "decision", "comment"], str)).fillna(
        {"decision": "", "comment": ""}
    )
    times = {name: pd.to_datetime(table[name], format="ISO8601") for name in ("start", "end", "peak")}
    return table.assign(id=table.get("id", ""), **times)


def assert_same_events(from_python, from_command):
    columns = [name for name in from_python if name not in ("scope", "flagged_periods")]
    pd.testing.assert_frame_equal(from_python[columns], from_command[columns], check_dtype=False, rtol=1e-6)


@pytest.mark.parametrize("method", ["published", "refined", "adaptive"])
def test_detect(run, method):  # noqa: F811
    people().loc["a", ["steps"]].to_csv("one.csv")
    run(
        "detect",
        "one.csv",
        "--method",
        method,
        "--transform",
        "log",
        "--events",
        "e.csv",
        "--report",
        "r.html",
    )
    result = tsaet.detect(tsaet.read("one.csv"), method=method, transform="log")
    events = events_in("e.csv")
    assert_same_events(result.events, events)
    assert assert_one_answer(events, "r.html") == result.finding
    named = re.search(r"most unusual is (?:a \w+ of .*? from )?([-\d]{10})", result.finding)[1]
    assert pd.Timestamp(named) in {*events["start"], *events["peak"]}


def test_illness_before_and_after_a_review(run):  # noqa: F811
    people().to_csv("people.csv")
    illness = "illness", "people.csv", "--by", "id", "--describe", "pulse", "--jobs", 1, "--summary", "s.csv"
    run(*illness, "--events", "e.csv", "--report", "r.html")
    data = tsaet.read("people.csv", by="id", columns="steps,pulse")
    cohort = tsaet.detect_many(data.dropna(), **ILLNESS, describe="pulse", jobs=1)
    with_earlier_pulses = tsaet.detect(data.loc["b"], **ILLNESS, describe="pulse").events
    assert with_earlier_pulses["pulse_change"].iloc[0] == cohort["b"].events["pulse_change"].iloc[0]
    events, summary = events_in("e.csv"), pd.read_csv("s.csv", index_col="id", parse_dates=["peak"])
    assert_same_events(cohort.events.reset_index().drop(columns="reason"), events)
    assert f"Found {len(events)} periods" in assert_one_answer(events, "r.html")
    assert summary["events"].to_dict() == events["id"].value_counts().to_dict()
    assert_peaks_are_of_events(summary, events)
    assert_peaks_are_of_events(cohort.summary, events)

    events.loc[[0, 1], "decision"] = "valid", "invalid"
    events.to_csv("e.csv", index=False)
    printed = run(*illness, "--review", "e.csv", "--events", "e.csv", "--report", "r.html").stdout
    reviewed, n = events_in("e.csv"), len(events)
    assert_same_events(events[["id", "start", "end", "peak", "change", "decision"]], reviewed)
    lead = assert_one_answer(reviewed, "r.html")
    assert f"Found {n - 1} periods" in lead and f"Found {n - 1} periods" in printed
    assert "not counting 1 reviewed as invalid" in lead
    assert f"The list has {n} events: {n - 2} still open, 1 valid and 1 invalid." in lead
    own = (events["id"] == "a").sum() - 1
    assert f"Found {own} period" in next(Path("r_pages").glob("a-*")).read_text("utf-8")


def test_a_valid_event_stays_in_the_finding_and_the_picture():
    data = people().loc[["b"], ["steps"]]
    review = pd.DataFrame({"start": [DAYS[45]], "end": DAYS[53], "decision": "valid"})
    cohort = tsaet.detect_many(data, **ILLNESS, review=review, jobs=1)
    assert cohort["b"].finding.startswith("Reviewed as valid: 9 days from 2021-02-18")
    for figure in (cohort.plot(), cohort["b"].plot()):
        legends = [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]
        assert "Reviewed as valid" in [text.get_text() for legend in legends for text in legend.get_texts()]


@pytest.mark.parametrize(
    ("index", "every"), [(DAYS, []), (HOURS, ["--every", "1D"])], ids=["days", "hours by days"]
)
def test_validate(run, index, every):  # noqa: F811
    stations(index).to_csv("air.csv")
    run("validate", "air.csv", "--by", "id", "--jobs", 1, *every, "--events", "e.csv", "--report", "r.html")
    result = tsaet.validate(tsaet.read("air.csv", by="id"), every=every[1] if every else None, jobs=1)
    events = events_in("e.csv")
    assert_same_events(result.events.reset_index(), events)
    assert {"stuck", "stretch", "spike"} <= set(events["kind"])
    count = (events["scope"] != "regional").sum()
    assert f"{count} entries are open" in assert_one_answer(events, "r.html")
    assert result.instruments["open"].sum() == count
    for event in events.query("scope != 'regional'").itertuples():
        flags = result.table.loc[event.id].loc[event.start : event.end, "NO2_flag"]
        assert (len(flags), (flags >= 3).sum() >= event.flagged) == (event.values, True)
    picture = re.search(
        'alt="The events of each series[^>]*?base64,(.*?)"', Path("r.html").read_text("utf-8")
    )[1]
    assert b"Fault" in base64.b64decode(picture)


def test_a_network_and_its_evaluation(tmp_path):
    cohort = tsaet.detect_many(stations(DAYS), method="adaptive", network=True, jobs=1)
    events = cohort.events.reset_index()
    assert assert_one_answer(events, tsaet.write_report(cohort, tmp_path / "r.html")).startswith(
        cohort.finding
    )
    assert_peaks_are_of_events(cohort.summary, events)
    found = tsaet.evaluate(cohort, pd.DataFrame({"id": ["b", "c"], "start": DAYS[[45, 85]]})).table
    assert found["reason"].tolist() == events.set_index("event").loc[found["event"], "reason"].tolist()


def test_the_largest_change_is_the_same_in_any_unit():
    no2, other = (calm(700, 0, seed) for seed in (0, 1))
    no2 = (50 + 3 * no2) * np.where((np.arange(700) >= 200) & (np.arange(700) < 300), 0.4, 1)
    other[450:550] += 4
    index = pd.date_range("2019", periods=700)
    findings = [
        tsaet.detect(pd.DataFrame({"NO2": no2, "other": other * unit}, index), method="adaptive").finding
        for unit in (1, 1e-3)
    ]
    largest = [re.search(r"The largest is \d+ days from [-\d]+", finding)[0] for finding in findings]
    assert largest[0] == largest[1]


def test_a_flag_on_a_variable_that_hardly_moved_names_the_combination():
    first = calm(400, 0, 0)
    values = np.c_[first, first + 0.05 * calm(400, 0, 1)]
    values[200] = 0.6, -0.6
    result = tsaet.detect(values, model="none")
    [reason, *_] = result.events.query("start == 200")["reason"]
    assert (
        "the combination of the variables" in reason
        and "the combination of the variables" in result.reasons[200]
    )


JOBS = [
    ("detect",),
    ("illness",),
    ("validate",),
    ("screen",),
    ("impute",),
    ("effect", "--period", "2021-03-01,2021-03-05"),
    ("evaluate", "--known", "known.csv"),
    ("monitor", "start", "--state", "study.db"),
]


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job[0])
def test_an_id_without_data_gives_the_same_status_everywhere(run, job):  # noqa: F811
    steps = people().loc["b", "steps"][20:80]
    pd.concat({"b": steps, "empty": steps * np.nan}, names=["id"]).to_csv("people.csv")
    Path("known.csv").write_text("id,start\nb,2021-02-18\n")
    done = run(*job, "people.csv", "--by", "id", "--jobs", 1)
    assert (done.exit_code, "empty" in done.output) == (3, True)


@pytest.mark.parametrize(
    "job", [tsaet.screen, tsaet.impute, lambda data, **more: tsaet.effect(data, DAYS[60], DAYS[70], **more)]
)
def test_one_bad_id_stops_no_other(job):
    good = stations(DAYS).loc["a"]
    data = pd.concat({"good": good, "bad": pd.concat([good, good[:1] + 1])}, names=["id"])
    with pytest.warns(tsaet.TsaetWarning, match="bad could not be .* more than once"):
        table = job(data, jobs=1, progress=False)
    assert list(table.attrs["failures"]) == ["bad"]
    assert len(table.loc[["good"]])


@pytest.mark.slow
def test_workers_give_the_same_tables():
    data = stations(DAYS)
    for job in (
        tsaet.screen,
        tsaet.impute,
        lambda data, **more: tsaet.effect(data, DAYS[60], DAYS[70], **more),
    ):
        pd.testing.assert_frame_equal(job(data, jobs=1), job(data, jobs=2))
