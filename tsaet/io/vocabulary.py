"""The words by which columns are known, in the languages of the usual sources."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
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
    "parameter param parameter_name pollutant air_pollutant airpollutant pollutant_name variable "
    "variable_name species specie component metric measure indicator analyte wskaznik zanieczyszczenie "
    "velicina schadstoff komponente polluant"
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
    "time duration total daily device valid in h hr hrs hour hours min mins minute minutes s sec secs "
    "seconds ms percent pct"
)
# Last words that make a column an id, a counter, a code or a place, and first words that do so for a number.
_CODE_WORDS = _set(
    "id ids uuid guid pk key serial poc record recno seq sequence version zip zipcode postcode fips "
    "flag flags status qc qa validity verification goal kod kode codigo codice identifiant "
    "lat latitude lon lng long longitude"
)
_NUMBERED_THINGS = _OWNER_WORDS | _set(
    "record row line entry log serial sequence sample device sensor session run batch scan file message"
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
# Spanish, Portuguese and Italian; Korean, Chinese and Japanese, whose files often state no unit.
_TRANSLATIONS = {
    "SO2": "[bd]io(?:x|ss)ido d[ei] (?:azufre|enxofre|zolfo)|아황산가스|이산화황|二氧化硫|二酸化硫黄",
    "NOx": "o(?:xidos de|ssidi di) (?:nitrogeno|azoto)|질소산화물|氮氧化物|窒素酸化物",
    "NO2": "[bd]io(?:x|ss)ido d[ei] (?:nitrogeno|azoto)|이산화질소|二氧化氮|二酸化窒素",
    "O3": "오존|臭氧",
    "PM10": "particulas 10 [uμ]m|미세먼지|可吸入颗粒物",
    "PM2.5": "particulas 2 5 [uμ]m|초미세먼지|细颗粒物|細懸浮微粒|微小粒子状物質",
    "CO": "mono(?:x|ss)ido d[ei] carboni?o|일산화탄소|一氧化碳|一酸化炭素",
    "NO": "mono(?:x|ss)ido d[ei] (?:nitrogeno|azoto)|일산화질소|一氧化氮|一酸化窒素",
}
_POLLUTANT = re.compile(
    unicodedata.normalize(
        "NFKD",
        "|".join(
            rf"\b({pattern}|{_TRANSLATIONS.get(name, pattern)})(?:농도|浓度|濃度)?\b"
            for name, pattern in POLLUTANTS.items()
        ),
    )
)
_POLLUTANT_FILLERS = _set(
    "daily hourly mean avg average max 1 8 24 h 1h 8h 24h hour concentration conc value mass particulate "
    "matter measured local conditions total 0 10um stp pyl zawieszony feinstaub ug mg μg g m m3 ugm3 ugm 3 "
    "ppb ppm one floating principal 88101 88502 81102 42101 42401 42602 44201"  # the last are the EPA's codes
)

_RESTING_PULSE = re.compile(
    r"(daily )?(rest(ing)? ?(heart ?rate|hr|pulse( rate)?|bpm)"
    r"|(heart ?rate|hr|pulse) (at )?rest(ing)?|rhr|ruhepuls)( bpm)?"
)
_QUANTITIES = {
    "rain": r"(total |daily )?(rain(fall)?|precip(itation)?|prcp|niederschlag|srazky)( mm| sum| total)?",
    "humidity": r"rh|rel(ative)? hum(idity)?|humidity|vlhkost|luftfeuchte",
    "temperature": r"(air )?temp(eratur|erature)?|teplota|dewp|dew ?point",
    "wind speed": r"wind ?speed|ws|wspm|wspd",
    "heart rate": rf"((avg|average|mean|min|lowest|max) )?(heart ?rate|{_RESTING_PULSE.pattern})( bpm)?",
    "sleep": r"sleep|minutes asleep",
}
_OTHER_WEATHER = r"\b(pres|wind|temp|humid|radiat|sun|solar|cloud|snow|east|north|blh)|^(t|ah|u|v)$"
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
_SYMBOL = r"(?:[nuμµmck]?(?:m|g|s|l|w|j|mol)|h|hr|min|meters?|seconds?)(?:\^?-?[1-3²³])?"
_OTHER_UNITS = re.compile(
    rf"%|°\s?[cf]|deg(rees?)? ?[cf]|degrees|k?m|mm|k?g|[hk]?pa|mbar|mv|volts|k?cal|bpm|ms|min"
    rf"|minutes|count|db|unitless|{_SYMBOL}(/{_SYMBOL})+"
)
SECONDS_IN = {"hours": 3600, "minutes": 60, "seconds": 1, "milliseconds": 0.001}
_TIME_UNITS = {
    "hours": _set("h hr hrs hour hours"),
    "minutes": _set("min mins minute minutes"),
    "seconds": _set("s sec secs second seconds"),
    "milliseconds": _set("ms millis milliseconds"),
}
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
    """A name without its brackets, and in its first language if it has two, as in `City//Ville`."""
    return _BRACKETS.sub(" ", name[:300].partition("//")[0])


@lru_cache(maxsize=_CACHED_NAMES)
def plain(name: str) -> str:
    """The words of a name without what stands in brackets, which is mostly a unit."""
    return " ".join(words(unbracketed(name)) or words(name))


@lru_cache(maxsize=_CACHED_NAMES)
def name_key(name: str) -> str:
    """What is left of a name without case and punctuation. Numbers keep their value: PM1.0 is not PM10."""
    said = " ".join(words(re.sub(r"(?<=\d)[.,]0+(?![\d.,])", "", name)))
    key = re.sub(r"(?<=\d) (?=\d)", ".", said).replace(" ", "").removeprefix("hkquantitytypeidentifier")
    return re.sub(r"pm25(?!\d)", "pm2.5", key)


def names_like(wanted: str, names: Iterable[str]) -> list[str]:
    """Those of `names` that match best, forgiving case, then punctuation, then a unit left off."""
    names = list(dict.fromkeys(names))
    for form in (str, str.strip, lambda name: name.strip().lower(), name_key):
        if found := [name for name in names if form(name) == form(wanted) != ""]:
            return found
    return [name for name in names if name_key(unbracketed(name)) == name_key(wanted) != ""]


def find_name(wanted: str | None, names: Iterable[str]) -> str | None:
    """The one of `names` that `wanted` means, if there is just one."""
    found = [] if wanted is None else names_like(wanted, names)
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


def is_weather(name: str) -> bool:
    """Whether a column tells of the weather, as far as its name says."""
    is_known = quantity_named(name) in ("rain", "humidity", "temperature", "wind speed", "direction")
    return is_known or bool(re.search(_OTHER_WEATHER, plain(name)))


def quantities_of(names: Iterable[str], units: Mapping[str, str]) -> list[str | None]:
    """Points of an index are no quantity: those of PM2.5 often exceed those of PM10."""
    return [None if units.get(name) == "AQI" else quantity_named(name) for name in names]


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
    is_id = words(name.partition("//")[0])[-1:] == ("id",) and not found & {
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


def is_code_name(name: str) -> bool:
    """Whether a column's numbers name or count something, and measure nothing."""
    said = plain(name).split() or [""]
    is_number_of = said[-1] in ("no", "nr", "num", "number", "index", "idx", "counter")
    return (
        is_owner_name(name)
        or said[-1] in _CODE_WORDS
        or said[0] in ("id", "codigo", "codice", "kod")
        or (said[-1] in ("target", "code") and len(said) > 1)
        or (is_number_of and len(said) > 1 and said[-2] in _NUMBERED_THINGS)
        or bool(
            re.fullmatch(
                r"code( .*)?|value confidence|(log|entry|record|row|device|sensor|session)id", " ".join(said)
            )
        )
        or unbracketed(name).strip().endswith(("코드", "번호", "コード", "番号", "代码", "编号", "編號"))
    )


def is_resting_pulse(name: str) -> bool:
    return bool(_RESTING_PULSE.fullmatch(plain(name)))


def time_unit_in(name: str) -> str | None:
    """The key of `SECONDS_IN` that a name states. The last counts, as in `Min sleep (h)`."""
    units = (unit for word in reversed(words(name)) for unit, said in _TIME_UNITS.items() if word in said)
    return next(units, None)


def is_other_pollutant(name: str) -> bool:
    """Whether a column in a unit of concentration is a substance, not a limit or part of a known one."""
    said = set(plain(name).split()) - {"in", "avg", "average"}
    return not said & _DERIVED_WORDS and not _pollutants_in(plain(name))


@lru_cache(maxsize=_CACHED_NAMES)
def variable_named(name: str) -> str | None:
    """`steps` or a pollutant's usual name, if `name` says that and nothing else."""
    text = plain(name)
    if re.fullmatch(r"step (no|n|num|number)|time step", text):
        return None
    found = set(text.replace("step count", "stepcount").replace("step total", "steptotal").split())
    if found & _STEP_WORDS and found <= _STEP_WORDS | _STEP_FILLERS:
        return STEPS
    # Brackets may hold the formula, as in "Particulate matter (PM10)".
    for said in (text, " ".join(words(name))) if text != " ".join(words(name)) else (text,):
        rest = re.sub(r"\bin (?=[uμm]g|pp[bm])", "", _POLLUTANT.sub(" ", said))
        if len(pollutants := _pollutants_in(said)) == 1 and set(rest.split()) <= _POLLUTANT_FILLERS:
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
    if len(bare) < 32 and not _pollutants_in(plain(bare)) and (unit := concentration_unit(bare)):
        return unit
    return bare if _OTHER_UNITS.fullmatch(bare.lower()) else None


def unit_in(name: str) -> str | None:
    """The unit that a column's name carries, like `Distance (km)` or `NO2 ug/m3`."""
    bracketed = (unit_named(round or square) for round, square in _BRACKETS.findall(name[:300]))
    return concentration_unit(name) or next(filter(None, bracketed), None)
