"""The holidays of a country, of a calendar of the `holidays` package, or the user's own."""

import copy
import datetime as dt
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tsaet.errors import OptionError
from tsaet.io.frames import to_pandas
from tsaet.messages import listing, option

Holidays = str | Mapping[Any, str]  # a code, a calendar of the package, or names by ISO date
_YEARS_AHEAD = 30  # for which a monitor keeps the dates of a calendar


def settled_holidays(given: Any) -> Holidays | None:
    """From a code such as "CZ", "US-CA" or "CZ+DE", a calendar, dates, or a mapping of dates to names."""
    if is_calendar(given):
        return copy.deepcopy(given)  # it fills itself on use
    if (given := to_pandas(given)) is None:
        return None
    if isinstance(given, str) and given[:1].isalpha():
        _calendar(given)
        return given
    dates = given.split(",") if isinstance(given, str) else [given] if isinstance(given, dt.date) else given
    try:
        named = given if isinstance(given, Mapping) else dict.fromkeys(dates, "")
        return {_iso(date): str(name) for date, name in named.items()}
    except (TypeError, ValueError):
        raise OptionError(
            f"{option('holidays')} takes a country such as CZ or US-CA, or dates written like 2021-12-24."
        ) from None


def is_calendar(holidays: Any) -> bool:
    """Whether it is a calendar of the package, which is slow to import."""
    return isinstance(holidays, dict) and hasattr(holidays, "expand")


def storable(holidays: Holidays | None, index: pd.Index) -> Holidays | None:
    """In a form that JSON can hold. A calendar may have any options and edits, so its dates stand for it."""
    if holidays is None or not is_calendar(holidays):
        return holidays
    years = range(index[0].year, index[-1].year + _YEARS_AHEAD + 1) if index.dtype.kind == "M" else ()
    return _dates(holidays, years)[0]


def holiday_names(holidays: Holidays, local: pd.DatetimeIndex) -> np.ndarray:
    """The name of each row's holiday, or an empty text."""
    dates = _dates(holidays, local.year.unique().tolist())[0]
    days, places = np.unique(local.to_numpy().astype("M8[D]"), return_inverse=True)
    names = [(dates[day] or "a holiday") if day in dates else "" for day in days.astype(str)]
    return np.array(names, object)[places]


def uncovered_years(holidays: Holidays | None, index: pd.Index) -> list[str]:
    """A warning if the holidays of some years of these rows are unknown, or known only in part."""
    if holidays is None or not isinstance(index, pd.DatetimeIndex):
        return []
    dates, partial = _dates(holidays, years := index.year.unique().tolist())
    covered = {int(date[:4]) for date in dates} - partial
    if not (lacking := [year for year in years if year not in covered]):
        return []
    return [
        f"The holidays do not cover {listing(lacking)}, so a holiday then may be flagged. If there were any, "
        f"give {option('holidays')} the dates of all the years."
    ]


def _dates(holidays: Holidays, years: Iterable[int]) -> tuple[dict[str, str], set[int]]:
    """Names by ISO date, for those years at least, and the years that the package warns are incomplete."""
    if not isinstance(holidays, str) and not is_calendar(holidays):
        return dict(holidays), set()
    calendar, partial = _calendar(holidays) if isinstance(holidays, str) else copy.deepcopy(holidays), set()
    for year in years:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            calendar.get(dt.date(year, 1, 1))  # fills that year, unless the calendar has expand=False
        partial |= {year for warning in caught if warning.category is UserWarning}
    return {date.isoformat(): name for date, name in sorted(calendar.items())}, partial


def _iso(date: Any) -> str:
    return dt.datetime.fromisoformat(str(date).strip()[:10]).date().isoformat()


def _calendar(code: str) -> Any:
    import holidays

    calendars = []
    for place in code.split("+"):
        country, _, part = place.strip().upper().partition("-")
        try:
            whole = holidays.country_holidays(country)
            parts = {name.upper(): name for name in (*whole.subdivisions, *whole.subdivisions_aliases)}
            # A name is stored with a monitor, so it must not depend on the machine's language.
            language = "en_US" if "en_US" in whole.supported_languages else whole.default_language
            with warnings.catch_warnings(action="ignore"):  # of a subdivision's older code
                calendars.append(
                    holidays.country_holidays(country, parts.get(part, part) or None, language=language)
                )
        except (NotImplementedError, TypeError):
            raise OptionError(
                f"{option('holidays', code)} is not known. Give an ISO code such as CZ or US-CA, or dates."
            ) from None
    return sum(calendars)
