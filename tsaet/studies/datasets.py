"""Daily series by name. The cards in datasets/ credit their publishers."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from tsaet.io import read
from tsaet.messages import check_choice
from tsaet.studies.downloads import fetch, sources
from tsaet.studies.examples import simulated_pollution, simulated_steps

POLLUTANTS = ["SO2", "NO2", "O3", "PM10", "PM2.5"]
WEATHER = ["TEMP", "DEWP", "PRES", "RAIN", "WSPM", "wd"]


def load_dataset(name: str) -> pd.DataFrame:
    """A daily series to try tsaet on, in the form that `read` gives.

    Public files are looked for in the folder that the environment variable `TSAET_DATA` names, then in
    the user's cache, and else downloaded to the cache. Their checksums are verified wherever they are.

    Parameters
    ----------
    name
        "simulated-steps" and "simulated-pollution" come from code. "steps-drees", "steps-burchfiel" and
        "steps-grifski" are one person's steps each, and "steps-cohort" has the index (id, time).
        "steps-cohort-onsets" is no series, but a diary of that cohort's illnesses, for `evaluate`. "libus"
        is five pollutants in Prague; "beijing-tiantan" and eleven like it are stations in Beijing,
        and "beijing" is all twelve, with the weather as covariates.

    Raises
    ------
    DataError
        If a file cannot be downloaded or has the wrong checksum. It says which file to put where.

    Examples
    --------
    >>> load_dataset("simulated-steps").shape
    (400, 1)
    """
    check_choice("name", name, DATASETS)
    return DATASETS[name]()


def _steps(file: str, by: str | None = None) -> pd.DataFrame:
    return read(fetch(file), by=by)


def _libus() -> pd.DataFrame:
    hourly = [name for name in POLLUTANTS if name != "O3"]
    *hourly_files, daily_file = fetch(*(f"CZ0ALIB_{name}.csv" for name in hourly), "ALIBA.json")
    means = read(hourly_files, every="1D", start="2015", end="2017")
    # The daily file's other pollutants are unvalidated, and disagree with the hourly files.
    ozone = read(daily_file, columns="O3", start="2015", end="2017")
    frame = means.assign(O3=ozone["O3"])[POLLUTANTS]
    frame.attrs = {
        "notes": [*means.attrs["notes"], *ozone.attrs["notes"]],
        "units": dict.fromkeys(POLLUTANTS, "µg/m³"),
        "source": [*means.attrs["source"], *ozone.attrs["source"]],
    }
    return frame


def _beijing(file: str) -> pd.DataFrame:
    frame = read(fetch(file), columns=POLLUTANTS, every="1D")
    frame.attrs["units"] = dict.fromkeys(POLLUTANTS, "µg/m³")
    return frame


def _beijing_network() -> pd.DataFrame:
    files = fetch(*(file for file in sources() if file.startswith("PRSA_")))
    frame = read(files, by="station", columns=POLLUTANTS, covariates=WEATHER, every="1D")
    frame.attrs["units"] = dict.fromkeys(POLLUTANTS, "µg/m³")
    return frame


def _onsets() -> pd.DataFrame:
    """A diary for `evaluate`. The participants typed the dates, and some gave that of their birth."""
    table = pd.read_csv(*fetch("participants.csv"), usecols=["user_code", "symptoms_onset"])
    return table.assign(symptoms_onset=pd.to_datetime(table["symptoms_onset"], format="%m/%d/%Y")).dropna()


DATASETS: dict[str, Callable[[], pd.DataFrame]] = {
    "simulated-steps": simulated_steps,
    "simulated-pollution": simulated_pollution,
    "steps-drees": partial(_steps, "StepData.csv"),
    "steps-burchfiel": partial(_steps, "daily_steps.csv"),
    "steps-grifski": partial(_steps, "fitbit.csv"),
    "steps-cohort": partial(_steps, "wearables.csv", by="user_code"),
    "steps-cohort-onsets": _onsets,
    "libus": _libus,
    "beijing": _beijing_network,
    **{
        f"beijing-{file.split('_')[2].lower()}": partial(_beijing, file)
        for file in sources()
        if file.startswith("PRSA_")
    },
}
