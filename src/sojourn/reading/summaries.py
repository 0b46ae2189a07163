"""Rows under the data that sum it up, such as a mean, an MTBF or a fitted shape."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn.reading import words
from sojourn.reading.cells import is_value
from sojourn.reading.layout import Row, filled
from sojourn.reading.numerals import COMMA, POINT, numeral

MOST_ROWS = 15
FEWEST_ABOVE = 3

_STATISTIC = re.compile(
    r"(?:(?:weibull|sample|estimated|fitted|grand|sub) ?)?"
    r"(?:totals?|sum|mean|average|avg|median|min(?:imum)?|max(?:imum)?|range|count|n|sd|variance"
    r"|st(?:an)?d(?:ard)? ?(?:dev(?:iation)?|err(?:or)?)?|mt[bt][fr]|[bl] ?\d\d?|[αβημσλ]"
    r"|alpha|beta|eta|mu|sigma|lambda|shape|scale|slope|characteristic|failure rate|r ?2|r²)"
    r"(?: (?:life|time|value|parameter|hours|h|hrs|days|years|cycles|km|miles))*"
)


class Summaries(NamedTuple):
    rows: int  # how many, at the end
    certain: bool
    label: str


def find_summaries(rows: Sequence[Row], set_off: int, whole: bool) -> Summaries | None:
    """Among a table's last rows, which are all of it if `whole`.

    `set_off` is how many rows follow the last empty one, if empty rows are rare; or else 0.
    """
    most = min(MOST_ROWS, len(rows) - FEWEST_ABOVE)
    count = 0
    while count < most and _is_foreign(rows[-1 - count], rows[: -1 - count]):
        count += 1
    # A last unit may have an odd label of its own, so the block starts at its first clear sign.
    starts = [set_off] if 0 < set_off <= most else []
    for size in [*starts, *range(count, 0, -1)]:
        block, above = rows[-size:], rows[:-size]
        found = _judge(block, above, size == set_off, size <= count, whole)
        if found:
            return found
    if count and _are_identifiers(rows[:-count], _label_place(rows[-1])):
        labels = [filled(row)[0] for row in rows[-count:]]
        if not any(map(_has_digit, labels)) and _has_figure(rows[-1]):
            return Summaries(count, False, labels[0])
    if (
        most > 0
        and whole
        and _lacks_cells(rows[-1], rows[:-1])
        and _is_figured(rows[-1], rows[:-1])
    ):
        return Summaries(1, False, filled(rows[-1])[0])
    return None


def _judge(
    block: Sequence[Row], above: Sequence[Row], set_off: bool, foreign: bool, whole: bool
) -> Summaries | None:
    figures = [row for row in block if _has_figure(row)]
    if not figures:
        return None
    labels = [filled(row)[0] for row in figures]
    named = [is_statistic(label) for label in labels]
    figured = [whole and _is_figured(row, above) for row in figures]
    signs = [one or other for one, other in zip(named, figured, strict=True)]
    if not foreign:
        texts = [cell for row in figures for cell in filled(row)]
        known = {cell for row in above for cell in row}
        telling = any(figured) or any(is_statistic(text) and text not in known for text in texts)
        return Summaries(len(block), False, labels[0]) if telling else None
    place = _label_place(figures[0])
    sparse = all(_lacks_cells(row, above) for row in figures)
    among_values = _are_values(above, place)
    if not (signs[0] or set_off):
        return None
    apart = set_off or sparse or among_values or _are_identifiers(above, place)
    proven = any(one and other for one, other in zip(named, figured, strict=True))
    like_units = all(map(_has_digit, labels)) and not (sparse or among_values)  # B10 after A9
    return Summaries(len(block), all(signs) and (apart or proven) and not like_units, labels[0])


def is_statistic(label: str) -> bool:
    bare = re.sub(r"[(\[].*?[)\]]", " ", label.casefold())
    return bool(_STATISTIC.fullmatch(" ".join(re.findall(r"[^\W_]+", bare))))


def _has_digit(text: str) -> bool:
    return any(map(str.isdecimal, text))


def _has_figure(row: Row) -> bool:
    return any(numeral(cell) for cell in filled(row))


def _label_place(row: Row) -> int:
    return next(place for place, cell in enumerate(row) if cell)


def _column(rows: Sequence[Row], place: int) -> list[str]:
    return [row[place] if place < len(row) else "" for row in rows]


def _pattern(label: str) -> str:
    return re.sub(r"\d+", "#", label.casefold())


def _is_foreign(row: Row, above: Sequence[Row]) -> bool:
    """Whether a row starts with a label of a kind that its column does not have."""
    if not any(row):
        return False
    place = _label_place(row)
    if is_value(row[place]) or row[place].lower() in words.MISSING:
        return False
    pattern = _pattern(row[place])
    others = [_pattern(cell) for cell in _column(above, place)]
    if pattern not in others:
        return True
    # B10 and B50 have one pattern.
    return is_statistic(row[place]) and _has_digit(row[place]) and pattern not in others[:-2]


def _are_values(above: Sequence[Row], place: int) -> bool:
    cells = filled(_column(above, place))
    return bool(cells) and all(is_value(cell) or cell.lower() in words.MISSING for cell in cells)


def _are_identifiers(above: Sequence[Row], place: int) -> bool:
    cells = _column(above, place)
    return all(map(_has_digit, cells)) and len(set(cells)) == len(cells)


def _lacks_cells(row: Row, above: Sequence[Row]) -> bool:
    """Whether it is empty in a column that the others all fill."""
    gaps = (place for place in range(len(above[0])) if not _column([row], place)[0])
    return any(all(_column(above, place)) for place in gaps)


def _is_figured(row: Row, above: Sequence[Row]) -> bool:
    """Whether a figure of the row is a statistic of its column, to three digits or more."""
    for place, cell in enumerate(row):
        read = numeral(cell) if cell else None
        digits = re.sub(r"\D", "", cell).strip("0")
        if read is None or len(digits) < 3:
            continue
        for mark in (POINT, COMMA):
            wanted = read.value(mark)
            others = [each.value(mark) for each in map(numeral, _column(above, place)) if each]
            values = np.array([each for each in others if each is not None])
            if wanted is None or len(values) < FEWEST_ABOVE or wanted in values:
                continue
            rounding = 0.5001 * 10.0 ** -len(cell.partition(mark)[2])
            with np.errstate(all="ignore"):
                if values.std() < 50 * rounding:
                    continue  # as among years, where some statistic is near any value
                statistics = values.mean(), np.median(values), values.std(), values.std(ddof=1)
                if np.abs(np.array(statistics) - wanted).min() <= rounding + 1e-12 * abs(wanted):
                    return True
    return False
