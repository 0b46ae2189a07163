"""The flags that a table seems to need, for a user who named no column of times."""

import re
import shlex
from collections.abc import Iterable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from sojourn.errors import InputError
from sojourn.reading import dates, roles, words
from sojourn.reading.cells import as_text, is_value
from sojourn.reading.labels import meaning_of
from sojourn.reading.lifetimes import shapes
from sojourn.reading.lifetimes.records import LifetimeColumns
from sojourn.reading.lifetimes.sample import sample_rows
from sojourn.reading.lifetimes.status import kind_named
from sojourn.reading.lifetimes.unused import flag_for, survivors_beside, unused_columns
from sojourn.reading.table import Table
from sojourn.report.document import COMMAND_LINE

MOST_SHOWN = 40

_OF_START = re.compile(r"install\w*|start\w*|begin|began|born|birth|commission\w*|enrol\w*")
_OF_TIME = re.compile(
    r"times?|ttf|age|life(?:time)?|duration|(?:second|minute|hour|hr|day|week|month|year)s?"
    r"|(?:kilo)?cycles|km|miles|mileage|futime|aval|h|t"
)
_INTERVAL_ENDS = (
    {"lower", "left", "start", "from", "low"},
    {"upper", "right", "end", "to", "high"},
)
_HOLE = "VALUE"


class _Column(NamedTuple):
    name: str
    role: str | None
    texts: list[str]  # of the sample; empty where missing

    @property
    def given(self) -> list[str]:
        return [text for text in self.texts if text]

    @property
    def labels(self) -> set[str]:
        return set(map(words.folded, self.texts))

    @property
    def dated(self) -> bool:
        return bool(self.given) and all(map(dates.is_date, self.given))

    @property
    def numeric(self) -> bool:
        return bool(self.given) and not self.dated and all(map(is_value, self.given))


def sampled(table: Table, place: int) -> _Column:
    texts = [_text(value) for value in table.glance(place, sample_rows(len(table)))]
    return _Column(table.columns[place], roles.role_of(table.columns[place]), texts)


def first_columns(table: Table) -> list[_Column]:
    return [sampled(table, place) for place in range(min(len(table.columns), MOST_SHOWN))]


def likely_keywords(table: Table) -> dict[str, str]:
    """The columns that would most likely give lifetimes, by keyword; "" if only the user knows."""
    guess = _guess(table, LifetimeColumns(), first_columns(table))
    return guess | {key: "" for key in ("failed_value", "study_end") if key in guess}


def refuse_without_time(table: Table, columns: LifetimeColumns, used: Iterable[str]) -> NoReturn:
    """Show the columns, and the call that would most likely read them."""
    taken = [name for name in (*columns.named(table), *used) if table.has(name) and name != "time"]
    free = [sampled(table, place) for place in sorted(unused_columns(table, taken))]
    lines = [f"  '{each.name}': {_examples(each)}" for each in first_columns(table)]
    if len(table.columns) > MOST_SHOWN:
        lines.append(f"  and {len(table.columns) - MOST_SHOWN:,} more")
    lack = "no lifetimes in column 'time'" if table.has("time") else "no column 'time'"
    raise InputError(
        "\n".join(
            [
                f"{table.name} has {lack}. Give --time, and --event if some units survived. "
                "Its columns are:",
                *lines,
                _advice(_guess(table, columns, free)),
            ]
        )
    )


def _text(value: Any) -> str:
    text = as_text(value).strip()
    return "" if text.lower() in words.MISSING else text.removesuffix("T00:00:00")


def _examples(column: _Column) -> str:
    distinct = list(dict.fromkeys(text[:24] or "(empty)" for text in column.texts))
    return ", ".join([*distinct[:4], "..."] if len(distinct) > 4 else distinct)


def _guess(table: Table, columns: LifetimeColumns, free: list[_Column]) -> dict[str, str]:
    """Keywords and their values. Each column serves once."""
    guess = _times(free)
    if not guess:
        return guess
    free = [each for each in free if each.name not in guess.values()]
    if not columns.status:
        beside = "time" in guess and survivors_beside(table, guess["time"], guess.values())
        guess |= {"censored": beside} if beside else _status(free, "upper" in guess)
    counts = [each for each in free if each.role == roles.COUNT and each.name not in guess.values()]
    if not columns.count and (counts := [each for each in counts if _are_counts(each)]):
        guess["count"] = counts[0].name
    entries = [each for each in free if each.role == roles.ENTRY and each.numeric]
    if not columns.entry and entries:
        guess["entry"] = entries[0].name
    return guess


def _are_counts(column: _Column) -> bool:
    counts = shapes.whole_numbers(column.texts)
    return counts is not None and not shapes.is_serial_number(counts)


def _times(free: list[_Column]) -> dict[str, str]:
    numeric = [each for each in free if each.numeric and not shapes.is_coded_status(each.labels)]
    lower, upper = (
        [each for each in numeric if names.intersection(words.tokens(each.name))]
        for names in _INTERVAL_ENDS
    )
    if lower and upper and lower[0] is not upper[0]:
        return {"time": lower[0].name, "upper": upper[0].name}
    numeric = [each for each in numeric if each.role not in (roles.ENTRY, roles.CENSORING)]
    named = [each for each in numeric if any(map(_OF_TIME.fullmatch, words.tokens(each.name)))]
    dated = [each for each in free if each.dated]
    if len(dated) == 2 and not named:
        start, end = sorted(dated, key=_earliness)
        ends = {"start": start.name, "end": end.name}
        return ends if all(end.texts) else ends | {"study_end": "DATE"}
    measured = [each for each in numeric if each.role != roles.COUNT and not _numbers_rows(each)]
    # Of age and days, the one with more different values is the likelier lifetime.
    best = max(
        named or measured,
        key=lambda each: (each.name.lower() != "age", len(each.labels)),
        default=None,
    )
    return {"time": best.name} if best else {}


def _numbers_rows(column: _Column) -> bool:
    numbers = shapes.whole_numbers(column.texts)
    return numbers is not None and shapes.is_serial_number(numbers)


def _earliness(column: _Column) -> tuple[bool, bool, float]:
    """A name goes before the dates, whose two-digit years may be read in the wrong century."""
    begins = any(map(_OF_START.fullmatch, words.tokens(column.name)))
    moments = (
        dates.month_reading(text) or min(dates.readings(text).values()) for text in column.given
    )
    return not begins, not all(column.texts), float(np.mean(list(moments)))


def _status(free: list[_Column], intervals: bool) -> dict[str, str]:
    def merit(column: _Column) -> int:
        if len(column.labels) > shapes.MOST_LABELS or not column.given:
            return 0
        named = column.role in roles.OF_STATUS
        coded = shapes.is_coded_status(column.labels) and not intervals
        return 4 * shapes.is_worded_status(column.labels) + 2 * named + coded

    best = max(free, key=merit, default=None)
    if best is None or not merit(best):
        return {}
    keyword = flag_for(best.role, best.labels).removeprefix("--")
    plain = all(
        meaning_of(label) is not None or kind_named(label) is not None for label in best.labels
    )
    plain = plain or best.labels <= words.EVENT_WORDS
    guess = {keyword: best.name}
    # Which of 0 and 1 is a failure is known only from a name such as "failed".
    known = best.role in (roles.FAILURE, roles.STATUS) or shapes.is_worded_status(best.labels)
    if keyword == "mode" or (plain and (known or keyword == "censored")):
        return guess
    return {"event": best.name, "failed_value": _HOLE}


def _advice(guess: dict[str, str]) -> str:
    if not guess:
        return "None of them looks like lifetimes. For dates, give --start and --end."
    checks = ["Check this guess before you rely on it."]
    if "study_end" in guess:
        checks.append("For DATE, put the day on which the survivors were last seen.")
    if "failed_value" in guess:
        checks.append(f"For {_HOLE}, put the value that means a failure.")
    elif "event" in guess:
        checks.append(f"It takes '{guess['event']}' to mark the failures.")
    if "censored" in guess:
        checks.append(f"It takes '{guess['censored']}' to give the survivors.")
    if typed := COMMAND_LINE.get():
        flags = (f"--{key.replace('_', '-')} {shlex.quote(value)}" for key, value in guess.items())
        call = " ".join([typed, *flags])
    else:
        call = ", ".join(f"{key}={value!r}" for key, value in guess.items())
    return f"{' '.join(checks)} Try:\n  {call}"
