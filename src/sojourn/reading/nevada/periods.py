"""What a chart's heading or label says: a month, quarter, week, year, day, number or age."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Literal, NamedTuple

from sojourn.errors import InputError
from sojourn.reading import dates, words
from sojourn.reading.cells import CellError, Text, trimmed
from sojourn.reading.table import Table

MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
IN_A_YEAR = {"month": 12, "quarter": 4, "week": 52}

_UNITS = {
    "month": "months?|mths?|mos?|m|mis|mos|mob",
    "quarter": "quarters?|qtrs?|q",
    "week": "weeks?|wks?|cw|kw|w|wis",
    "year": "years?|yrs?|y",
    "day": "days?",
    "": "periods?|p|t|x|",
}
_UNIT = "|".join(_UNITS.values())
_FILLER = re.compile(
    r"\b(?:returns?|returned|failures?|failed|claims?|shipped|shipments?|sales|sold|in|of"
    r"|ending|starting|w/[ec])\b|[:()#]"
)
_AGE = re.compile(r"\b(?:age|after|service|use|old|lag)\b")
_NUMBERED = re.compile(
    rf"(?P<before>{_UNIT})[ .-]?(?P<number>\d{{1,4}})(?P<nth>st|nd|rd|th)? ?(?P<after>{_UNIT})"
)
_YEAR = r"(?:fy ?|')?(?P<year>\d{4}|\d\d)"
_PART = r"(?P<unit>q|qtr|quarter|w|wk|week|cw|kw) ?(?P<part>\d\d?)"
_PART_OF_YEAR = (
    re.compile(rf"{_YEAR}[-/ ]?{_PART}"),
    re.compile(rf"{_PART}(?:[-/ ]|, |(?=')){_YEAR}"),
    re.compile(rf"(?P<part>[1-4])(?P<unit>q)[-/ ]?{_YEAR}"),
)
# Spellings that only a chart makes safe to take as months, and how `month_reading` has them.
_MONTH_SPELLINGS = (
    (re.compile(r"((?:19|20)\d\d)[. ]?(\d\d)"), r"\1-\2"),
    (re.compile(r"(\d\d?)[. ](\d{4})"), r"\1/\2"),
    (re.compile(r"(\d\d?)/(\d\d)"), r"\1/20\2"),
    (re.compile(r"([a-z]{3,9})(\d\d)"), r"\1 \2"),
    (re.compile(r"(\d\d)-([a-z]{3,9})"), r"\2 \1"),
)


class Period(NamedTuple):
    """`place` counts units: from year 0 if `dated`, and from 1 within the year if `named`.

    A `number` may count the calendar or an age. A `day` is a date whose unit is still open.
    """

    kind: Literal["dated", "named", "number", "age", "day"]
    unit: str  # empty where the text names none
    place: int


def period_of(text: str) -> Period | None:
    """The period that a text names. A full date gets its place from `read_periods`."""
    if dates.readings(text) or dates.serial_reading(text) is not None:
        return Period("day", "", 0)
    bare = words.folded(_FILLER.sub(" ", words.folded(text).replace("_", " ")))
    if found := _month(bare) or _part_of_year(bare):
        return found
    if year := re.fullmatch(r"(?:fy ?|year )?((?:19|20)\d\d)", bare):
        return Period("dated", "year", int(year[1]))
    numbered = _NUMBERED.fullmatch(words.tidy(_AGE.sub(" ", bare)))
    if numbered is None:
        return None
    word = numbered["before"] or numbered["after"]
    unit = next(unit for unit, spelled in _UNITS.items() if re.fullmatch(spelled, word))
    lasting = len(numbered["after"]) > 1 and not numbered["nth"]  # "3 months", not "3rd month"
    aged = lasting or _AGE.search(bare) or word in ("mis", "mos", "mob", "wis")
    return Period("age" if aged else "number", unit, int(numbered["number"]))


def _month(text: str) -> Period | None:
    # Pandas reads a second column Jul as Jul.1.
    if name := re.fullmatch(r"([a-z]{3,9})(?:\.\d)?", text):
        moment = dates.month_reading(f"{name[1]} 2000")
        return None if moment is None else Period("named", "month", dates.day_of(moment).month)
    for pattern, replacement in _MONTH_SPELLINGS:
        if found := pattern.fullmatch(text):
            text = found.expand(replacement)
    moment = dates.month_reading(text)
    return None if moment is None else _holding(dates.day_of(moment), "month")


def _part_of_year(text: str) -> Period | None:
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _PART_OF_YEAR)), None)
    if found is None:
        return None
    year = int(found["year"])
    if year < 100:
        year += 1900 if year >= dates.CENTURY_TURNS_AT else 2000
    return in_year(year, "quarter" if found["unit"][0] == "q" else "week", int(found["part"]))


def in_year(year: int, unit: str, part: int) -> Period | None:
    """A month, quarter or ISO week of a year, if it has that one."""
    try:
        if unit == "week":
            return _holding(date.fromisocalendar(year, part, 1), unit)
        return _holding(date(year, MONTHS_IN[unit] * part, 1), unit)
    except ValueError:
        return None


def _holding(day: date, unit: str) -> Period:
    if unit in MONTHS_IN:
        return Period("dated", unit, (12 * day.year + day.month - 1) // MONTHS_IN[unit])
    return Period("dated", unit, (day.toordinal() - 1) // (7 if unit == "week" else 1))


def within_year(period: Period) -> int:
    """Its number in its year, from 1."""
    if period.kind != "dated":
        return period.place
    if period.unit == "week":
        return date.fromordinal(7 * period.place + 1).isocalendar().week
    return period.place % IN_A_YEAR[period.unit] + 1


def read_periods(
    table: Table, labels: Sequence[str], headings: Sequence[str]
) -> tuple[list[Period], list[Period]]:
    """The periods of rows and of columns, with each date as the period that holds it."""
    read = {text: period for text in (*labels, *headings) if (period := period_of(text))}
    if days := _days(table, [text for text in read if read[text].kind == "day"]):
        across = [days[text] for text in headings if text in days]
        unit = read[headings[0]].unit or _spacing(across if len(across) > 1 else [*days.values()])
        if unit == "week" and across and len({day.weekday() for day in days.values()}) > 1:
            table.note(f"The dates of {table.name} are put in weeks from Monday to Sunday.")
        read |= {text: _holding(day, unit) for text, day in days.items()}
    return [read[text] for text in labels], [read[text] for text in headings]


def _days(table: Table, texts: list[str]) -> dict[str, date]:
    if not texts:
        return {}
    notes: list[str] = []
    try:
        seconds = list(table.notation.seconds(Text(trimmed(texts)), "the chart", notes))
    except CellError as error:
        seconds = _firsts_of_months(texts)
        if not seconds:
            raise InputError(f"{table.name}: '{texts[error.row]}' {error.problem}") from None
        notes = [f"Dates such as '{texts[error.row]}' are read as the first day of a month."]
    for note in notes:
        table.note(note)
    return dict(zip(texts, map(dates.day_of, seconds), strict=True))


def _firsts_of_months(texts: list[str]) -> list[float]:
    """01/07/2020 and 01/08/2020 are far likelier two months than two days of January."""
    for order in dates.ORDERS:
        seconds = [dates.readings(text)[order] for text in texts if order in dates.readings(text)]
        if len(seconds) == len(texts) and all(dates.day_of(each).day == 1 for each in seconds):
            return seconds
    return []


def _spacing(days: list[date]) -> str:
    """The unit by which these dates advance."""
    days = sorted(set(days))
    months = {_holding(day, "month").place for day in days}
    weekly = len({day.weekday() for day in days}) == 1
    if len(months) < len(days):
        return "week" if weekly else "day"
    if len(days) == 1:
        return "month"
    if weekly and (days[1] - days[0]).days == 7:
        return "week"
    if len({month % 3 for month in months}) > 1:
        return "month"
    return "year" if len({month % 12 for month in months}) == 1 else "quarter"
