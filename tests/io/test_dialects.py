"""One table, written in random dialects, gives the same numbers or a message that names the option."""

import csv
import gzip
import io
import random

import numpy as np
import pandas as pd
import pytest

import tsaet
from tsaet.io.formats import delimited

DATE_FORMS = {"%Y-%m-%d": None, "%d %b %Y": None, "%B %d, %Y": None, "%Y%m%d": None, "%Y/%m/%d": None}
DATE_FORMS |= {"%d.%m.%Y": "dmy", "%d/%m/%Y": "dmy", "%m/%d/%Y": "mdy", "%m/%d/%y": "mdy", "%d-%m-%y": "dmy"}


def random_table(rng):
    size, step = rng.choice([3, 9, 40, 120]), rng.choice("DDh")
    start = pd.Timestamp("2019-01-01") + pd.Timedelta(days=rng.randrange(1500))
    index = pd.date_range(start, periods=size, freq=step, name="time")
    decimals, scale = rng.choice([0, 1, 2, 3]), rng.choice([90, 5000, 2e6])
    values = np.array([[round(rng.uniform(-0.01, 1) * scale, decimals) for _ in "ab"] for _ in index])
    values[1:-1][np.array([[rng.random() < 0.1 for _ in "ab"] for _ in index[2:]])] = np.nan
    return pd.DataFrame(values, index, ["NO2", "PM10"]), decimals


def in_random_dialect(table, decimals, rng):
    """The bytes of a file, and the options that describe it."""
    mark, form = rng.choice(".,"), rng.choice(list(DATE_FORMS))
    marks = str.maketrans({".": mark, ",": rng.choice(["", "", " ", "'", ".,".replace(mark, "")])})
    gap, pad, case = (
        rng.choice(["", "NA", "-", "No data"]),
        rng.choice(["", " "]),
        rng.choice([str, str.upper, str.lower]),
    )
    is_hourly = table.index.freqstr == "h"
    clock = [] if not is_hourly else [rng.choice(["%H:%M", "%H:%M:%S", "%I:%M %p"])]
    forms = [form, *clock] if rng.random() < 0.5 or form == "%Y%m%d" else [" ".join([form, *clock])]
    header = [*["Date", "Time"][: len(forms)], *table]
    rows = [
        [
            *map(time.strftime, forms),
            *(gap if np.isnan(v) else f"{v:,.{decimals}f}".translate(marks) for v in row),
        ]
        for time, row in zip(table.index, table.to_numpy(), strict=True)
    ]
    if rng.random() < 0.3:
        rows += rng.sample(rows, 2)
        rng.shuffle(rows)
    above = rng.choice(
        [[], [["Air quality report"], []], [["Station", "Centre"], ["Exported", "2024-01-31"]]]
    )
    units = rng.choice([[], [[""] * len(forms) + ["µg/m3"] * 2]])
    below = rng.choice([[], [[], ["Source: the agency"]], [["Total", *[""] * (len(forms) - 1), "1", "2"]]])
    margin = rng.choice([[], [], [""]])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice(",;\t"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(
        [*(pad + cell + pad for cell in row), *margin]
        for row in [*above, map(case, header), *units, *rows, *below]
    )
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1250", "cp1252"]))
    return gzip.compress(content) if rng.random() < 0.2 else content, {
        "decimal": mark,
        "date_order": DATE_FORMS[form],
    }


def read_answering(content, answers):
    """Read as a user would, who gives an option only when a message names it."""
    given = {}
    while True:
        try:
            return tsaet.read(io.BytesIO(content), **given), given
        except tsaet.DataError as refusal:
            asked = [name for name in answers if f"{name}=" in str(refusal) and name not in given]
            if not asked:
                raise
            given[asked[0]] = answers[asked[0]]


@pytest.mark.parametrize("is_large", [False, True], ids=["row by row", "as a large file"])
def test_random_dialects(is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    asked = 0
    for seed in range(120):
        rng = random.Random(seed)
        table, decimals = random_table(rng)
        frame, given = read_answering(*in_random_dialect(table, decimals, rng))
        pd.testing.assert_frame_equal(frame, table, check_exact=True, obj=f"seed {seed}")
        asked += bool(given)
    assert 0 < asked < 30


def large_file(last_rows=""):
    hours = pd.date_range("2015-01-01", periods=30_000, freq="h", name="time")
    table = pd.DataFrame(
        {"id": 7, "x": np.arange(30_000) % 900, "y": np.random.default_rng(0).random(30_000)}, hours
    )
    return table, io.StringIO(table.to_csv() + last_rows)


def test_a_large_file_gives_every_digit():
    table, stream = large_file()
    assert tsaet.read(stream)["y"].tolist() == table["y"].tolist()


def test_the_end_of_a_large_file_counts_as_much_as_its_start():
    assert tsaet.read(large_file("2018-06-04 00:00,7,<4,0.5\n")[1])["x"].iloc[-1] == 2
    assert tsaet.read(large_file("2018-06-04 00:00,7,1.230,0.5\n")[1])["x"].iloc[-1] == 1230
    assert tsaet.read(large_file("2018-06-04 00:00,007,1,0.5\n")[1], by="id").index.levshape[0] == 2
    assert len(tsaet.read(large_file("\nSleep\ndate,a,b,c\n2018-06-04,1,2,3\n")[1])) == 30_000
    for rows in ("2018-06-04 00:00,7,1,234,0.5\n", "2018-06-04 00:00,7", "2018-06-34 00:00,7,1,0.5\n"):
        with pytest.raises(tsaet.DataError, match="line 30002"):
            tsaet.read(large_file(rows)[1])


@pytest.mark.parametrize("zone", ["+05:30", "Europe/Prague"])
def test_offsets_in_a_large_file(zone):
    table = large_file()[0].tz_localize("UTC").tz_convert(zone)
    frame = tsaet.read(io.StringIO(table.to_csv()))
    assert (frame.index == table.index).all()
    assert str(frame.index.tz) == {"+05:30": "UTC+05:30"}.get(zone, "UTC")
