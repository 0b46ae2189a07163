"""What a column that no flag names seems to hold, from a sample of its cells."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

from sojourn.reading import words
from sojourn.reading.cells import as_text
from sojourn.reading.lifetimes.status import RIGHT, kind_named
from sojourn.reading.numerals import POINT, numeral

MOST_LABELS = 12  # in a column of statuses or modes

_MARKS = {"x", "+", "✓", "✔", "✗", "√"}


def few_labels(values: Iterable[Any], most: int = MOST_LABELS) -> list[str] | None:
    """The cells as `folded` spells them, "" if missing; None if there are many different ones."""
    cells = list(values)
    try:
        distinct = set(cells)
        if len(distinct) > most and (float not in map(type, distinct) or _count(distinct) > most):
            return None
        label_of = {value: _label(value) for value in distinct}
    except TypeError:  # a cell holds a list, or the like
        return None
    if len(set(label_of.values())) > most:
        return None
    return list(map(label_of.__getitem__, cells))


def _count(values: set[Any]) -> int:
    """In a set, each NaN counts as a value of its own."""
    return len([value for value in values if not isinstance(value, float) or value == value])


def is_empty(value: Any) -> bool:
    return not (_label(value) if isinstance(value, int | float | str) else _spelled(value))


def _spelled(value: Any) -> str:
    label = words.folded(as_text(value))
    return "" if label in words.MISSING else label


_label = lru_cache(maxsize=1024, typed=True)(_spelled)


def whole_numbers(values: Iterable[Any]) -> list[int] | None:
    """The cells, if each is a whole number and none is negative."""
    if isinstance(values, list) and type(values[0]) in (int, float):
        with suppress(ValueError, TypeError, OverflowError):
            numbers = list(map(int, values))
            return numbers if numbers == values and min(numbers) >= 0 else None
    numbers = []
    for value in values:
        if isinstance(value, str):
            digits = value.strip().removesuffix(".0").replace(",", "")
            if not digits.isdecimal() or len(digits) > 15:
                return None
            value = int(digits)
        elif type(value) is not int:
            number = number_in(value)
            if number is None or not number.is_integer():
                return None
            value = int(number)
        numbers.append(value)
    return numbers if min(numbers) >= 0 else None


def number_in(value: Any) -> float | None:
    if isinstance(value, float):
        return value
    read = numeral(as_text(value).strip())
    return None if read is None else read.value(read.mark or POINT)


def numbers_or_gaps(values: Iterable[Any]) -> list[float] | None:
    """The cells, with NaN for a missing one; None if any is no number."""
    numbers = []
    for value in values:
        number = number_in(value)
        if number is None and _spelled(value):
            return None
        numbers.append(float("nan") if number is None else number)
    return numbers


@lru_cache(maxsize=1024)
def means_survival(label: str) -> bool:
    """In a word or more. A letter could be a grade or a lot."""
    return len(label) > 2 and (words.says_survived(label) or kind_named(label) == RIGHT)


def is_worded_status(labels: set[str]) -> bool:
    """Whether the labels speak of failure and survival."""
    letters = labels - {""} in ({"f", "s"}, {"f", "c"}, {"f", "s", "c"})
    sides = labels - {""} <= {"left", "right", "l", "r"}
    spoken = any(map(means_survival, labels)) or bool(labels & words.FAILED and len(labels) > 1)
    return letters or (spoken and not sides)


def is_coded_status(labels: set[str]) -> bool:
    """Whether they are yes and no, 1 and 2, or one mark against empty cells."""
    given = labels - {""}
    if len(given) == 1:
        return "" in labels and given <= words.EVENT_WORDS | _MARKS
    return bool(given) and (
        given <= words.EVENT_WORDS
        or given in ({"1", "2"}, {"0", "1", "2"}, {"-1", "1"}, {"0", "-1"})
    )


def is_serial_number(numbers: Sequence[float]) -> bool:
    """Whether they number the rows."""
    return len(set(numbers)) == len(numbers) > 2 and max(numbers) - min(numbers) == len(numbers) - 1
