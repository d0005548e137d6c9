import numpy as np
import pandas as pd

import tsaet
from tests.series import calm
from tsaet.jobs.detect.coincidences import find_coincidences


def notable(flags, times):
    rows = pd.DataFrame(flags, times.rename("time")).rename_axis(columns="id").stack().rename("anomaly")
    found = find_coincidences(rows.reset_index())
    return found.index[found["p_value"] < 0.05].tolist()


def test_noisier_weekends_are_no_coincidence_but_a_shared_event_is():
    days, random = pd.date_range("2021-01-04", periods=200), np.random.default_rng(0)
    flags = random.random((200, 600)) < np.where(days.day_of_week >= 5, 0.03, 0.001)[:, None]
    assert notable(flags, days) == []
    flags[[100, 103], :60] = True  # a Wednesday and a Saturday
    assert sorted(notable(flags, days)) == [days[100], days[103]]


def test_noisier_winters_and_evenings_are_no_coincidence():
    random = np.random.default_rng(0)
    days, hours = (pd.date_range("2021-01-04", periods=1096, freq=step) for step in "Dh")
    for times, is_noisy in ((days, days.month < 3), (hours, hours.hour > 19)):
        assert notable(random.random((1096, 300)) < np.where(is_noisy, 0.03, 0.001)[:, None], times) == []


def test_the_repeated_autumn_hour_counts_a_series_once():
    series = {
        zone: pd.Series(calm(300, 0, seed), pd.date_range("2022-10-24", periods=300, freq="h", tz=zone))
        for seed, zone in enumerate(["Europe/Prague", "Asia/Tokyo"])
    }
    series["Europe/Prague"].iloc[[146, 147]] = 12  # 02:00, twice
    cohort = tsaet.detect_many(series, jobs=1, model="none")
    assert cohort.flags.sum() == 2
    assert cohort.coincidences.empty
