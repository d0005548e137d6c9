"""The words by which columns are known, in the languages of the usual sources."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

STEPS = "steps"
WORN, UNWORN = "(time worn)", "(time not worn)"  # the names under which these are read beside the variables
_CACHED_NAMES = 2**15


def _set(text: str) -> frozenset[str]:
    # Korean letters come apart when a name is folded.
    return frozenset(word.replace("_", " ") for word in unicodedata.normalize("NFKD", text).split())


TIME_PARTS = {
    "year": _set("year yr yyyy yy rok jahr annee ano anno jaar"),
    "quarter": _set("quarter qtr"),
    "month": _set("month mon mo mm mesic miesiac monat mois mes mese maand"),
    "week": _set("week iso_week"),
    "day of year": _set("doy day_of_year dayofyear yday julian_day"),
    "day": _set("day dd dy day_of_month den dzien tag jour dia giorno dag"),
    "hour": _set("hour hr hh hour_of_day hour_ending hodina godzina stunde heure hora ora uur"),
    "minute": _set("minute min mi minuta"),
    "second": _set("second sec ss"),
}
TIME_WORDS = _set(
    "date dates datetime timestamp time day hour datum data fecha dato cas czas zeit uhrzeit zeitstempel "
    "zeitpunkt heure hora ora godzina hodina tijd den dzien tag jour dia giorno dag ds dt ts epoch unix "
    "unixtime utc gmt local period start begin end 日期 时间 日付 дата 측정일시 일시 날짜 時間"
)
START_WORDS = _set("start begin from od von debut")
END_WORDS = _set("end ending to until stop do bis fin")
_TIME_FILLERS = (
    START_WORDS | END_WORDS | _set("s ms millis nanos stamp of a i und pomiaru lst calendar activity")
)
# Dates in such columns are about the record or the person, not about the measurement.
BOOKKEEPING_WORDS = _set(
    "create created creation update updated modified change export exported birth dob result sync upload "
    "uploaded enrolled enrollment inserted coverage"
)

VALUE_NAMES = _set(
    "measured_value value values val concentration conc sample_measurement arithmetic_mean measurement "
    "result reading raw_conc raw_concentration wartosc hodnota wert messwert valeur valor valore qty "
    "quantity median"
)
VARIABLE_NAMES = _set(
    "parameter parameter_name pollutant air_pollutant airpollutant pollutant_name variable variable_name "
    "species specie component metric measure indicator analyte wskaznik zanieczyszczenie velicina "
    "schadstoff komponente polluant"
)
UNIT_NAMES = _set(
    "unit units conc_unit unit_of_measurement unitofmeasurement units_of_measure parameter_units uom "
    "jednostka jednotka einheit unite unidad"
)
_OWNER_WORDS = _set(
    "id user participant subject person patient respondent individual athlete station site location "
    "samplingpoint stacja stacji stanowiska stanice lokalita estacion stazione pid uid userid siteid "
    "stationid locationid participantid subjectid airqualitystation airqualitystationeoicode"
)
_OWNER_FILLERS = _set("code name no nr num number kod nazwa air quality eo i eoi local aqs study")
# Such columns tell apart the instruments or the versions of one series, whose values may be averaged.
INSTRUMENT_WORDS = _set(
    "poc process samplingprocess method source status verification validity flag qualifier standard "
    "unit units aqi obs"
)
VALIDITY_NAMES = _set("validity valid is_valid validite validez validita gultig gultigkeit platnost")
QUALIFIER_WORDS = VALIDITY_NAMES | _set(
    "status flag flags qc qa quality qualite calidad qualifier validation verification event"
)

_STEP_WORDS = _set(
    "step steps stepcount totalsteps steptotal dailysteps kroky kroku kroki krokow schritte schrittzahl "
    "pasos passos passi stappen pas steg skridt askeleet lepesek "
    "步数 步數 歩数 걸음수 шаги adim skritt trin langkah"
)
_STEP_FILLERS = _set(
    "count counts total daily number num n no of per day sum value taken pocet liczba anzahl nombre numero "
    "de activities tracker hk quantity type identifier"
)
_WEAR_FILLERS = _set(
    "time duration total daily device valid in h hr hrs hours min mins minutes s sec secs seconds"
)
# A column with one of these words is about a variable, not the variable itself.
_DERIVED_WORDS = _set(
    "goal target avg average rolling speed length rate cadence run running observed expected z status flag "
    "unit units aqi index in volatile count qc valid validity code id method limit ratio sd std error "
    "uncertainty lag category percent pct cumulative"
)

POLLUTANTS = {
    "SO2": "so ?2|sul(?:ph|f)ur dioxide|dwutlenek siarki|oxid siricity|schwefeldioxid|dioxyde de soufre",
    "NOx": "no ?x(?: ?as ?no ?2)?|nitrogen oxides(?: as nitrogen dioxide)?|oxides of nitrogen|tlenki azotu",
    "NO2": "no ?2|nitrogen dioxide|dwutlenek azotu|oxid dusicity|stickstoffdioxid|dioxyde d azote",
    "O3": "o ?3|ozone?|ozono",
    "PM10": "pm ?10(?: 0)?(?! 2 5)",
    "PM2.5": "pm ?2 ?5|pm2p5|fine particulate matter",
    "PM1": "pm ?1(?: 0)?",
    "CO": "co(?! 2)|carbon monoxide|tlenek wegla|oxid uhelnaty|kohlenmonoxid",
    "NO": "no(?! 2)|nitric oxide|nitrogen monoxide|tlenek azotu|oxid dusnaty|stickstoffmonoxid",
    "C6H6": "c6 ?h6|benzene?|benzol",
    "NH3": "nh ?3|ammonia",
}
_POLLUTANT = re.compile("|".join(rf"\b({pattern})\b" for pattern in POLLUTANTS.values()))
_POLLUTANT_FILLERS = _set(
    "daily hourly mean avg average max 1 8 24 h 1h 8h 24h hour concentration conc value mass particulate "
    "matter measured local conditions total 0 10um stp pyl zawieszony feinstaub ug mg μg g m m3 ugm3 ugm 3 "
    "ppb ppm"
)

_QUANTITIES = {
    "rain": r"(total |daily )?(rain(fall)?|precip(itation)?|prcp|niederschlag|srazky)( mm| sum| total)?",
    "humidity": r"rh|rel(ative)? hum(idity)?|humidity|vlhkost|luftfeuchte",
    "temperature": r"(air )?temp(eratur|erature)?|teplota|dewp|dew ?point",
    "wind speed": r"wind ?speed|ws|wspm|wspd",
    "heart rate": r"(resting )?heart ?rate|rhr",
    "sleep": r"sleep|minutes asleep",
}
_COMPASS = (
    "N",
    "NNE",
    "NE",
    "ENE",
    "E",
    "ESE",
    "SE",
    "SSE",
    "S",
    "SSW",
    "SW",
    "WSW",
    "W",
    "WNW",
    "NW",
    "NNW",
)

_UNITS = {
    "µg/m³": r"(?:[uμ]|micro|mc)g(?:rams?)?\W*(?:per\W*)?(?:m\W*[3ł]|cubic met(?:er|re))",
    "mg/m³": r"(?:m|milli)g(?:rams?)?\W*(?:per\W*)?(?:m\W*[3ł]|cubic met(?:er|re))",
    "ng/m³": r"(?:n|nano)g(?:rams?)?\W*(?:per\W*)?(?:m\W*[3ł]|cubic met(?:er|re))",
    "ppb": r"ppbv?|parts per billion",
    "ppm": r"ppmv?|parts per million",
}
_OTHER_UNITS = re.compile(r"%|°\s?[cf]|deg ?[cf]|k?m|mm|k?g|m/s|km/h|h?pa|k?cal|bpm|ms|min|minutes|count|db")
_BRACKETS = re.compile(r"[(（]([^()（）]*)[)）]|\[([^\[\]]*)\]")


def folded(text: str) -> str:
    """Lower case without accents."""
    letters = unicodedata.normalize("NFKD", text.lower().replace("ł", "l"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=_CACHED_NAMES)
def words(name: str) -> tuple[str, ...]:
    """The words of a name, however it is spelled: `TotalSteps` and `total_steps` are the same."""
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", re.sub("</?su[bp]>", "", name[:300])
    )
    return tuple(re.findall(r"[^\W_]+", folded(spaced)))


def unbracketed(name: str) -> str:
    return _BRACKETS.sub(" ", name[:300])


@lru_cache(maxsize=_CACHED_NAMES)
def plain(name: str) -> str:
    """The words of a name without what stands in brackets, which is mostly a unit."""
    return " ".join(words(unbracketed(name)) or words(name))


def find_name(wanted: str | None, names: Iterable[str]) -> str | None:
    """The one of `names` that the user means, forgiving case, punctuation and a unit left off."""
    names = list(names)
    if wanted is None or wanted in names:
        return wanted
    for form in (str.strip, lambda name: name.strip().lower(), lambda name: "".join(words(name))):
        if found := [name for name in names if form(name) == form(wanted) != ""]:
            return found[0]
    found = [name for name in names if plain(name) == " ".join(words(wanted))]
    return found[0] if len(found) == 1 else None


@lru_cache(maxsize=_CACHED_NAMES)
def time_part(name: str) -> str | None:
    return next((part for part, names in TIME_PARTS.items() if plain(name) in names), None)


@lru_cache(maxsize=_CACHED_NAMES)
def is_time_name(name: str) -> bool:
    """Whether a name says nothing but "time", like `Date`, `start_time` or `Datum od`."""
    found = set(plain(name).split())
    return bool(found & TIME_WORDS and found <= TIME_WORDS | _TIME_FILLERS) or time_part(name) in (
        "year",
        "month",
    )


def is_direction(name: str) -> bool:
    """Whether a column holds the direction of the wind."""
    return bool(re.search(r"\bwind ?dir(ection)?\b|^wd(ir)?$|windrichtung|smer vetru", plain(name)))


def quantity_named(name: str) -> str | None:
    """What a column measures, as far as that limits its values."""
    if variable := variable_named(name):
        return variable if variable in (STEPS, "PM10", "PM2.5") else "concentration"
    found = (quantity for quantity, pattern in _QUANTITIES.items() if re.fullmatch(pattern, plain(name)))
    return "direction" if is_direction(name) else next(found, None)


def compass_degrees(text: str) -> float | None:
    """The direction of a point of the compass, such as NNW."""
    point = text.strip().upper()
    return 22.5 * _COMPASS.index(point) if point in _COMPASS else None


def wear_named(name: str) -> str | None:
    """`WORN` or `UNWORN`, if `name` is that of a time for which a device was so."""
    said = "".join(word for word in plain(name).split() if word not in _WEAR_FILLERS)
    return (
        WORN
        if re.fullmatch("wear(time)?|worn", said)
        else UNWORN
        if re.fullmatch("(non|not|un)(wear(time)?|worn)", said)
        else None
    )


def is_owner_name(name: str) -> bool:
    """Whether a column names a person or a station."""
    found = set(plain(name).replace("sampling point", "samplingpoint").split())
    is_id = words(name)[-1:] == ("id",) and not found & {
        "parameter",
        "method",
        "unit",
        "log",
        "record",
        "row",
    }
    return (
        is_id or found == {"name"} or (bool(found & _OWNER_WORDS) and found <= _OWNER_WORDS | _OWNER_FILLERS)
    )


@lru_cache(maxsize=_CACHED_NAMES)
def variable_named(name: str) -> str | None:
    """`steps` or a pollutant's usual name, if `name` says that and nothing else."""
    text = plain(name)
    if re.fullmatch(r"step (no|n|num|number)|time step", text):
        return None
    found = set(text.replace("step count", "stepcount").replace("step total", "steptotal").split())
    if found & _STEP_WORDS and found <= _STEP_WORDS | _STEP_FILLERS:
        return STEPS
    pollutants = _pollutants_in(text)
    if len(pollutants) == 1 and set(_POLLUTANT.sub(" ", text).split()) <= _POLLUTANT_FILLERS:
        return pollutants[0]
    return None


def variable_mentioned(text: str) -> str | None:
    """`steps` or a pollutant's usual name, if a longer name or a title mentions just that one."""
    said = " ".join(words(text))
    if set(said.split()) & _DERIVED_WORDS:
        return None
    # "no" and "co" are ordinary words unless written in capitals.
    found = [name for name in _pollutants_in(said) if len(name) > 2 or name == "O3" or name in text]
    found += [STEPS] if {"steps", "schritte", "kroky", "kroki"} & set(said.split()) else []
    return found[0] if len(found) == 1 else None


def _pollutants_in(text: str) -> list[str]:
    names = list(POLLUTANTS)
    return list(dict.fromkeys(names[(found.lastindex or 1) - 1] for found in _POLLUTANT.finditer(text)))


def concentration_unit(text: str) -> str | None:
    """The usual spelling of a unit of concentration that `text` holds."""
    text = unicodedata.normalize("NFKC", text[:300]).lower().replace("_", " ").replace("î1⁄4", "u")
    return next((unit for unit, form in _UNITS.items() if re.search(rf"(?<![a-z])(?:{form})", text)), None)


def unit_named(text: str) -> str | None:
    """The unit that `text` is, in brackets or not."""
    bare = text.strip().strip("()[]")
    if _OTHER_UNITS.fullmatch(bare.lower()):
        return bare
    return concentration_unit(bare) if len(bare) < 32 and not _pollutants_in(plain(bare)) else None


def unit_in(name: str) -> str | None:
    """The unit that a column's name carries, like `Distance (km)` or `NO2 ug/m3`."""
    bracketed = (unit_named(round or square) for round, square in _BRACKETS.findall(name[:300]))
    return concentration_unit(name) or next(filter(None, bracketed), None)
