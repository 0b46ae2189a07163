"""Dates as people write them, as seconds since 1970."""

import re
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import Any

from sojourn.reading.arguments import choice
from sojourn.report.document import Doubt

DAY = 86_400.0
UNITS = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": DAY,
    "weeks": 7 * DAY,
    "months": 365.25 * DAY / 12,
    "years": 365.25 * DAY,
}
ORDERS = ("dmy", "mdy", "ymd")
CENTURY_TURNS_AT = 69  # as in POSIX: 69 is 1969, and 68 is 2068
LONGEST = 80  # characters in a date
SERIAL_DAYS = (15_000, 60_000)  # 1941 to 2064, as a spreadsheet counts
SERIAL_1970 = 25_569

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: index + 1 for index, name in enumerate(_MONTHS.split()) for length in (3, 4, 9)
}
_FIELD = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_GAP = r"(?:[-/]|[.,]\s?|\s)"
_DATE = re.compile(
    rf"{_FIELD}{_GAP}{_FIELD}{_GAP}(\d{{1,4}})"
    r"(?:(?:t|,?\s+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s?([ap]m)?"
    r"\s?(?:z|utc|gmt|([+-])(\d\d):?(\d\d)?)?)?"
)
_WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
# Other ways to write a date, and how `_DATE` would have them.
_REWRITTEN = (
    (re.compile(rf"^{_WEEKDAY}[.,]?\s+|,?\s+\(?{_WEEKDAY}\)?$"), ""),
    (re.compile(r"\s+(?:(?:of|at)\s+)?"), " "),
    (re.compile(r"^(\d\d?)([a-z]{3})(\d{4}|\d\d)(?:$|[: ](?=\d))"), r"\1 \2 \3 "),  # SAS, Stata
    (re.compile(r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?"), r"\1-\2-\3 "),
    (re.compile(r"^([a-z]{3} \d\d?) (\d\d:\d\d:\d\d(?: utc| gmt)?) (\d{4})$"), r"\1 \3 \2"),
)
_MONTH_ONLY = (
    re.compile(r"(?P<year>\d{4})(?:[-/m]| ?[年년] ?)(?P<month>\d\d?) ?[月월]?"),
    re.compile(r"(?P<year>\d{4})[-/ ]?(?P<month>[a-z]{3,9})"),
    re.compile(r"(?P<month>\d\d?)[-/](?P<year>\d{4})"),
    re.compile(r"(?P<month>[a-z]{3,9})\.?,?(?:[-/ ]| ?'|(?=\d{4}))(?P<year>\d{4}|\d\d)"),
)
_FULL_YEAR = re.compile(r"\d{4}")


def unit_name(unit: object) -> str:
    """The unit that a flag names, in the plural; days if it names none."""
    if unit is None:
        return "days"
    plural = f"{str(unit).strip().lower()}s"
    return plural if plural in UNITS else choice(unit, UNITS, "--unit")


def has_short_year(text: str) -> bool:
    return not _FULL_YEAR.search(text.split(":")[0]) and not re.search(r" \d{4}$", text)


def is_date(text: str) -> bool:
    return bool(readings(text)) or month_reading(text) is not None


@lru_cache(maxsize=4096)
def month_reading(text: str) -> float | None:
    """The middle of the month that a date without a day names."""
    for pattern in _MONTH_ONLY:
        if found := pattern.fullmatch(text.lower()):
            first = _day({"d": "1", "m": found["month"], "y": found["year"]})
            if first is None or not 1700 <= day_of(first).year <= 2200:
                return None
            return mid_month(day_of(first).year, day_of(first).month)
    return None


def mid_month(year: Any, month: Any) -> Any:
    """Months are of one length here, so that two such dates are whole months apart."""
    return (12 * (year - 1970) + month - 0.5) * UNITS["months"]


def from_serial(days: Any) -> Any:
    """A spreadsheet's count of days, as seconds."""
    return (days - SERIAL_1970) * DAY


def serial_reading(text: str) -> float | None:
    """The moment that a number names, if it is such as a spreadsheet keeps for a date."""
    days = float(text) if re.fullmatch(r"[0-9]{5}(?:\.[0-9]+)?", text) else 0
    return from_serial(days) if SERIAL_DAYS[0] <= days < SERIAL_DAYS[1] else None


def month_doubt(where: str, example: str) -> str:
    return Doubt(
        f"In {where}, dates such as '{example}' are a year and month, with no day. Each is taken "
        "as the middle of its month, so a time may be up to a month off."
    )


def day_of(seconds: float) -> date:
    days = min(max(seconds // DAY + date(1970, 1, 1).toordinal(), 1), date.max.toordinal())
    return date.fromordinal(int(days))


@lru_cache(maxsize=4096)
def readings(text: str) -> dict[str, float]:
    """The moment that a text names under each order that can read it. Do not alter."""
    text = text.lower()
    found = _DATE.fullmatch(text)
    if found is None and len(text) < LONGEST:
        for pattern, replacement in _REWRITTEN:
            text = pattern.sub(replacement, text)
        found = _DATE.fullmatch(text.strip())
    clock = _clock(*found.groups()[3:]) if found else None
    if found is None or clock is None:
        return {}
    fields = found.groups()[:3]
    days = {order: _day(dict(zip(order, fields, strict=True))) for order in ORDERS}
    if not all(map(str.isdecimal, fields)) or len(fields[0]) == 4:
        # A month's name or a leading year settles the order, whatever the other cells use.
        days = dict.fromkeys(ORDERS, next((d for d in days.values() if d is not None), None))
    return {order: day + clock for order, day in days.items() if day is not None}


def seconds_of(moment: date) -> float:
    """A Python date or datetime. One without a zone is taken as it reads."""
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _day(fields: dict[str, str]) -> float | None:
    day, month, year = fields["d"], fields["m"], fields["y"]
    if len(year) not in (2, 4) or len(day) > 2 or (month.isdecimal() and len(month) > 2):
        return None
    try:
        century = 0 if len(year) == 4 else 1900 if int(year) >= CENTURY_TURNS_AT else 2000
        return seconds_of(
            date(century + int(year), int(_MONTH_NUMBERS.get(month, month)), int(day))
        )
    except ValueError:
        return None


def _clock(*fields: str | None) -> float | None:
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = fields
    hour, minute, second = int(hours or 0), int(minutes or 0), (seconds or "0").replace(",", ".")
    if hour > (12 if half else 23) or minute > 59 or float(second) >= 61:
        return None
    if half:
        hour = hour % 12 + 12 * (half == "pm")
    zone = (60 * int(zone_hours or 0) + int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    return 60 * (60 * hour + minute - zone) + float(second)
