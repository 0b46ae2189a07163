"""Columns of text to numbers and dates, in the notation that the table as a whole uses."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sojourn.arrays import Floats
from sojourn.keywords.types import ReadOptions
from sojourn.reading import dates, words
from sojourn.reading.arguments import choice
from sojourn.reading.cells import CellError, Text, plain_numbers
from sojourn.reading.numerals import COMMA, MARK_NAMES, POINT, Numeral, numeral
from sojourn.reading.origin import Origin

SAMPLE_ROWS = 2000
_MARKS = {"point": POINT, "comma": COMMA, POINT: POINT, COMMA: COMMA}
_PROVES = {POINT: r"^-?0\.|\.(\d\d?|\d{4,})$", COMMA: r"^-?0,|,(\d\d?|\d{4,})$"}
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Notation:
    """A column settles its own decimal mark and date order, or else the others do, or a flag."""

    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self._origin = origin
        mark, order = options.get("decimal"), options.get("date_order")
        self._mark = None if mark is None else _MARKS[choice(mark, _MARKS, "--decimal")]
        self._order = None if order is None else choice(order, dates.ORDERS, "--date-order")

    def numbers(self, cells: Text, where: str, notes: list[str]) -> Floats:
        if cells.stored is not None:
            values, written = cells.stored.copy(), np.flatnonzero(np.isnan(cells.stored))
            try:
                values[written] = self.numbers(Text(cells.strings.take(written)), where, notes)
            except CellError as error:
                raise CellError(int(written[error.row]), error.problem) from None
            return values
        quick = self._quick_numbers(cells)
        if quick is not None:
            return quick
        read = _numerals(cells)
        mark = self._mark or self._settle_mark(cells, read, where, notes)
        for text, each in read.items():
            if each.value(mark) is None:
                cause = "--decimal says" if self._mark else "the other cells show"
                raise CellError(
                    cells.first_row(text),
                    f"is not a number with a decimal {MARK_NAMES[mark]}, as {cause}.",
                )
        values_read = [
            read[text].value(mark) if text in read else np.nan for text in cells.distinct
        ]
        return cells.spread(values_read, np.nan)

    def _quick_numbers(self, cells: Text) -> Floats | None:
        """Without a look at each cell, where none is grouped and the mark is beyond doubt."""

        def proves(mark: str) -> bool:
            head = cells.strings[:SAMPLE_ROWS]
            return self._mark == mark or (
                not self._mark and bool(pc.match_substring_regex(head, _PROVES[mark]).true_count)
            )

        if cells.plain is not None:
            return cells.plain if proves(POINT) or not cells.holds(POINT) else None
        if proves(COMMA) and not cells.holds(POINT):
            return plain_numbers(pc.replace_substring(cells.strings, COMMA, POINT))
        return None

    def _settle_mark(
        self, cells: Text, read: dict[str, Numeral], where: str, notes: list[str]
    ) -> str:
        proofs = [each.mark for each in read.values() if each.mark]
        doubtful = next((text for text, each in read.items() if each.ambiguous), None)
        mark = max((POINT, COMMA), key=proofs.count) if proofs else None
        if doubtful is None:
            return mark or POINT
        delimiter, example = self._origin.delimiter, read[doubtful]
        elsewhere = None if mark else self._mark_elsewhere()
        mark = mark or (None if elsewhere == delimiter == COMMA else elsewhere)
        # A point is a decimal mark unless the file is of the kind that has decimal commas.
        only_points = elsewhere != COMMA and not any(COMMA in text for text in read)
        if only_points and (mark == POINT or (not mark and delimiter in (COMMA, None))):
            return POINT
        if not mark and delimiter != ";" and (only_points or example.currency in ("$", "£")):
            mark = POINT
        if not mark:
            raise CellError(
                cells.first_row(doubtful),
                f"could be {example.by_point:.15g} or {example.by_comma:.15g}. "
                "Give --decimal point for the first, or --decimal comma for the second.",
            )
        notes.append(
            f"In {where}, '{doubtful}' is read as {example.value(mark):.15g}, with a decimal "
            f"{MARK_NAMES[mark]}. If that is wrong, give --decimal."
        )
        return mark

    def _mark_elsewhere(self) -> str | None:
        marks = set()
        for texts in self._samples():
            read = list(map(numeral, texts))
            if all(read):
                marks |= {each.mark for each in read if each and each.mark}
        return marks.pop() if len(marks) == 1 else None

    def _samples(self) -> Iterator[list[str]]:
        """The first distinct texts of each column."""
        rows = np.arange(min(self._origin.size, SAMPLE_ROWS))
        for index in range(len(self._origin.names)):
            cells = self._origin.cells(index)
            if isinstance(cells, Text):
                written = rows if cells.stored is None else rows[np.isnan(cells.stored[rows])]
                yield _present(cells[written])

    def seconds(self, cells: Text, where: str, notes: list[str]) -> Floats:
        """Dates as seconds since 1970."""
        with suppress(pa.ArrowInvalid):
            cells.strings[:200].cast(pa.timestamp("us"))
            moments = cells.strings.cast(pa.timestamp("us")).to_numpy(zero_copy_only=False)
            return (moments - np.datetime64(0, "us")) / np.timedelta64(1, "s")
        read = {text: dates.readings(text) for text in _present(cells)}
        for text, moments in read.items():
            if not moments:
                raise CellError(cells.first_row(text), "is not a date. Write it as 2020-03-31.")
        order = self._order or self._settle_order(cells, read, where, notes)
        for text, moments in read.items():
            if order not in moments:
                cause = "--date-order says" if self._order else "the other dates are"
                raise CellError(
                    cells.first_row(text), f"is not a date {_ORDER_NAMES[order]}, as {cause}."
                )
        if any(map(dates.has_short_year, read)):
            notes.append(f"In {where}, two-digit years are taken to lie from 1969 to 2068.")
        found = [read[text][order] if text in read else np.nan for text in cells.distinct]
        return cells.spread(found, np.nan)

    def _settle_order(
        self, cells: Text, read: dict[str, dict[str, float]], where: str, notes: list[str]
    ) -> str:
        fits = {order: sum(order in each for each in read.values()) for order in dates.ORDERS}
        orders = [order for order in dates.ORDERS if fits[order] == max(fits.values())]
        if fits[orders[0]] < len(read):
            return orders[0]
        doubtful = (text for text, each in read.items() if len({each[at] for at in orders}) > 1)
        example = next(doubtful, None)
        if example is None:
            return orders[0]
        agreed = set(orders) & self._orders_elsewhere()
        if len(agreed) != 1:
            raise CellError(
                cells.first_row(example),
                f"could be {' or '.join(_ORDER_NAMES[order] for order in orders)}. "
                f"Give --date-order {' or '.join(orders)}.",
            )
        order = agreed.pop()
        notes.append(f"In {where}, dates are read {_ORDER_NAMES[order]}, like the table's others.")
        return order

    def _orders_elsewhere(self) -> set[str]:
        orders = set(dates.ORDERS)
        for texts in self._samples():
            if all(map(dates.readings, texts)):
                orders = orders.intersection(*map(dates.readings, texts))
        return orders


def _present(cells: Text) -> list[str]:
    return [text for text in cells.distinct if text.lower() not in words.MISSING]


def _numerals(cells: Text) -> dict[str, Numeral]:
    read: dict[str, Numeral] = {}
    currency = ""
    for text in _present(cells):
        each = numeral(text)
        if each is None:
            raise CellError(cells.first_row(text), why_not_a_number(text))
        currency = currency or each.currency
        if each.currency not in ("", currency):
            raise CellError(cells.first_row(text), f"is not in {currency}, like the cells above.")
        read[text] = each
    return read


def why_not_a_number(text: str) -> str:
    if dates.readings(text):
        return "is a date, not a number."
    if text.startswith(("#", "=")):
        return "is not a number. Mend the spreadsheet's formula, and save it again."
    if re.fullmatch(r"[<>]=?\s*[\d.,]+|[\d.,]+\s*[+*]", text):
        return "is not a number. Keep the number, and mark censoring in a column of its own."
    if re.fullmatch(r"[\d.,]+\s*[^\d\s.,]+", text):
        return "is not a number. Mend it; a unit belongs in the column's name."
    return "is not a number. Mend the cell."
