"""What a column holds, told from its name and its words."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from feedergis.inputs.formats.counts import words_of
from feedergis.inputs.formats.numerals import name_key
from feedergis.inputs.formats.tables import Table
from feedergis.inputs.notes import note

ROW_NUMBER = re.compile(
    r"(ogc_|orig_|target_)?[fog]id(_?\d)?|object_?id(_?\d)?|(part|row|poly|feature|cartodb)_?id|unnamed: \d+|index|"
)
SHARE = "a share"
_NO_COUNTS = {
    SHARE: r"%|percent|prozent|porcent|pourcent|درصد|anteil|\b(pct|perc|share|prop|proportion|frac|fraction)s?\b",
    "a rate": r"\b(rate|ratio|quote|probability|median|income|per (capita|person|head))\b",
    "a time, a distance or a cost": r"(?<!day)(?<!night)(?<!peak)times?\b|duration|minutes|seconds|distan|"
    r"\b(mins?|secs?|tt|ivtt?|dist|km|miles|met(er|re)s|length|costs?|fares?|skims?|impedance|speed|tempo|tiempo)\b|"
    r"zeit|dauer|durée|زمان|فاصله",
}
_COUNTED = re.compile(
    r"trip|\bride(s|rs|rship)\b|journeys|passenger|\bpax\b|boarding|flow|demand|count|volume|commuter|workers|people|"
    r"persons|\bpop|viage|viaje|fahrten|سفر"
)
_NOT_A_DAY = re.compile(r"\b(annual|year(ly)?|month(ly)?|week(ly)?|hour(ly)?|am|pm|peak|morning|evening)\b")
_PARTS = re.compile(r"sex|gender|geschlecht|(^|[\W_])age|alter|edad|idade|race|ethnic|national|mode|purpose|direction")
_SEXES = {"male", "female", "males", "females", "men", "women", "m", "f"}
_HOURS = re.compile(r"hour|stunde|heure|ساعت|\b(hr|hora|time|tod|period[eo]?|interval|timeband|day ?part)\b")
_HOUR = re.compile(r"(?i)\b[ap]\.?m\b|peak|morning|midday|evening|night|\d:\d\d")
_DATES = re.compile(
    r"year|jahr|ann[eé]e|date|datum|fecha|vintage|scenario|month|monat|season|wochentag|سال|ماه|روز|"
    r"\b(a[nñ]n?o|yr|mes|mois|dow|tagtyp)\b|^week$|"
    r"^(week|service|travel|trip|survey|type of|tipo( de)?)? ?(day|dia|día|jour)( ?(type|name|of ?week))?$"
)
_OF_THE_THING = re.compile(r"birth|built|constr|open|inaug|since|updat|edit|creat|modif")
_AMOUNT = re.compile(r"(trips|rides|riders|passengers|boardings|alightings|people|pop)\b")
_DATE = r"(19|20)\d\d([-/]\d\d?([-/]\d\d?.*)?|[- ]?Q[1-4])?|\d\d?[-/.]\d\d?[-/.](19|20)\d\d.*"
_WORKDAY = re.compile(
    r"(average|avg|typical)?(weekdays?|wkdy|wd|work(ing)?days?|mon(day)?(to)?fri(day)?|mofr|werktags?|laborables?|"
    r"laboral|diasute?i[ls]|diautil|util|feriale|semaine|jourouvre|روزکاری)"
)
_OTHER_DAY = re.compile(
    r"weekend.*|holidays?|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(days?)?|samstag|sonntag|sabado|domingo|"
    r"samedi|dimanche|festivos?|جمعه"
)


def named_like(name: str) -> str | None:
    """What a column or a file seems to hold, if that is no count: SHARE, or another phrase for a message."""
    words = re.sub(r"(?<=[a-z])(?=\d)|(?<=\d)(?=[a-z])", " ", words_of(name))
    words = re.sub(r"\b(full|part) ?time|\b\d+ ?(km|min)\w*|\b(low|high|middle) income", "", words)
    found = next((kind for kind, pattern in _NO_COUNTS.items() if re.search(pattern, words)), None)
    # "Trips by time of day" counts trips, and "trip time" does not.
    return None if found != SHARE and _AMOUNT.search(words) else found


def names_a_count(name: str) -> bool:
    return _COUNTED.search(words_of(name)) is not None


def note_if_no_count(table: Table, column: str, what: str, setting: str, *, daily: bool = False) -> None:
    """Say so if a column that is read as `what` is named like something else, or like more or less than a day."""
    words, like = words_of(column), named_like(column)
    if daily and not like and _NOT_A_DAY.search(words) and not re.search(r"day\b|daily", words):
        like = "the count of another period than a day"
    if like:
        note(f"{table.label}: {column} is named like {like}, but was read as {what}. Check {setting}.")


def is_counter(table: Table, column: str) -> bool:
    """Whether a column only numbers the rows, as the first that pandas and R write does."""
    numbers = pd.to_numeric(table.text(column), errors="coerce").to_numpy(float, na_value=np.nan)
    return bool(numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())


def is_partition(table: Table, column: str) -> bool:
    """Whether a column sorts people or trips into kinds or hours that add up."""
    words = table.text(column)
    is_kind = bool(_PARTS.search(column.lower())) or set(map(name_key, words.unique())) <= _SEXES
    return is_kind or is_time_of_day(column, words)


def is_time_of_day(column: str, words: pd.Series) -> bool:
    distinct = pd.Series(words.unique())
    is_worded = distinct.str.contains(_HOUR).mean() >= 0.5
    return bool(_HOURS.search(words_of(column)) or is_worded) and not is_date(column, distinct)


def is_date(column: str, words: pd.Series) -> bool:
    """Whether a column tells apart days, years or scenarios, each of which holds the whole amount."""
    name, distinct = words_of(column), pd.Series(words.unique())
    if _PARTS.search(column.lower()) or _OF_THE_THING.search(name):
        return False
    keys = distinct.map(name_key)
    if (keys.str.fullmatch(_OTHER_DAY) | keys.str.fullmatch(_WORKDAY)).mean() >= 0.5:
        return True
    if "hour" in name:
        return False
    if distinct.str.fullmatch(_DATE).all():
        # The hours of one day add up, though each is written with its date.
        return distinct.str.replace(r"[T ]\d\d?:.*", "", regex=True).nunique() > 1 or len(distinct) == 1
    is_amount = _AMOUNT.search(name) and distinct.str.fullmatch(r"[\d.,]*").all()
    return bool(_DATES.search(name)) and not is_amount and distinct.str.contains(_HOUR).mean() < 0.5


def workday(words: pd.Series) -> str | None:
    """The one word for a working day among kinds of day."""
    found = [word for word in words.unique() if _WORKDAY.fullmatch(name_key(word))]
    return found[0] if len(found) == 1 else None


def by_size(table: Table) -> list[str]:
    """The columns with the largest whole numbers first, as a total is larger than its parts. Ids come last."""

    def size(column: str) -> float:
        values = pd.to_numeric(table.text(column).head(1000), errors="coerce").dropna().astype(float)
        is_other = named_like(column) or re.search(r"id$|^id|cod|fips|area|leng|year|^[xy]$", column.lower())
        # Codes are all about as large as one another.
        if is_other or values.empty or (values % 1).any() or (len(values) > 1 and values.min() > 0.9 * values.max()):
            return -1
        return float(values.sum())

    return sorted(table.plain_columns(), key=size, reverse=True)
