"""Columns of text to numbers and dates, in the notation that the table as a whole uses."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sojourn.arrays import Floats
from sojourn.keywords.types import ReadOptions
from sojourn.reading import dates, words
from sojourn.reading.arguments import choice
from sojourn.reading.cells import CellError, Text, plain_numbers
from sojourn.reading.durations import hours_in
from sojourn.reading.numerals import COMMA, MARK_NAMES, POINT, Numeral, bound, credited, numeral
from sojourn.reading.origin import Origin
from sojourn.report.document import Doubt

SAMPLE_ROWS = 2000
_MARKS = {"point": POINT, "comma": COMMA, POINT: POINT, COMMA: COMMA}
_PROVES = {POINT: r"^-?0\.|\.(\d\d?|\d{4,})$", COMMA: r"^-?0,|,(\d\d?|\d{4,})$"}
_YEAR_FIRST = re.compile(r"\d{4}-\d\d-\d\d")
_YEAR_LAST = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d")
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Notation:
    """A column settles its own decimal mark and date order, or else the others do, or a flag."""

    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self._origin = origin
        mark, order = options.get("decimal"), options.get("date_order")
        self._mark = None if mark is None else _MARKS[choice(mark, _MARKS, "--decimal")]
        self._order = None if order is None else choice(order, dates.ORDERS, "--date-order")

    def numbers(self, cells: Text, where: str, notes: list[str]) -> Floats:
        if cells.stored is None and (quick := self._quick_numbers(cells)) is not None:
            return quick
        if cells.stored is not None and not np.isnan(cells.stored).any():
            return cells.stored
        if cells.holds(":") and any(hours_in(text) is not None for text in cells.distinct):
            return self._hours(cells, where, notes)
        if cells.stored is not None:
            values, written = cells.stored.copy(), np.flatnonzero(np.isnan(cells.stored))
            try:
                values[written] = self.numbers(Text(cells.strings.take(written)), where, notes)
            except CellError as error:
                raise CellError(int(written[error.row]), error.problem) from None
            return values
        if cells.holds_pattern("(?i)[CD]R") and any(map(credited, cells.distinct)):
            return self._credits(cells, where, notes)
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

    def _hours(self, cells: Text, where: str, notes: list[str]) -> Floats:
        read = {text: hours for text in cells.distinct if (hours := hours_in(text)) is not None}
        others = cells.rewritten(["" if text in read else text for text in cells.distinct])
        values = self.numbers(others, where, notes)
        example = next(iter(read))
        note = f"In {where}, durations are read as hours: '{example}' is {read[example]:.10g}."
        if not np.isnan(values).all():
            note = Doubt(f"{note} Its plain numbers are taken as hours too, but may be days.")
        notes.append(note)
        return np.fmax(
            values, cells.spread([read.get(text, np.nan) for text in cells.distinct], np.nan)
        )

    def _credits(self, cells: Text, where: str, notes: list[str]) -> Floats:
        read = {text: found for text in cells.distinct if (found := credited(text))}
        bare = [read[text][0] if text in read else text for text in cells.distinct]
        signs = cells.spread([read[text][1] if text in read else 1 for text in cells.distinct], 1)
        values = signs * self.numbers(cells.rewritten(bare), where, notes)
        example = next(iter(read))
        notes.append(
            Doubt(
                f"In {where}, CR marks a credit, which is read as negative, and DR a debit, which "
                f"is positive: '{example}' is {values[cells.first_row(example)]:.15g}. "
                "If the column counts credits as positive, write plain numbers."
            )
        )
        return values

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
        note = (
            f"In {where}, '{doubtful}' is read as {example.value(mark):.15g}, with a decimal "
            f"{MARK_NAMES[mark]}. If that is wrong, give --decimal."
        )
        notes.append(note if proofs or example.currency else Doubt(note))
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
        without_order = _months_and_serials(
            cells, [text for text in read if not read[text]], where, notes
        )
        read |= {text: dict.fromkeys(dates.ORDERS, at) for text, at in without_order.items()}
        order = self._order or self._settle_order(cells, read, where, notes)
        for text, moments in read.items():
            if order not in moments:
                cause = "--date-order says" if self._order else "the other dates are"
                raise CellError(
                    cells.first_row(text), f"is not a date {_ORDER_NAMES[order]}, as {cause}."
                )
        moments_read = {text: each[order] for text, each in read.items()}
        notes += _short_year_notes(moments_read, where) + _swap_notes(moments_read, where)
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


def _months_and_serials(
    cells: Text, texts: list[str], where: str, notes: list[str]
) -> dict[str, float]:
    """The moments of the cells that are not full dates."""
    months = {text: at for text in texts if (at := dates.month_reading(text)) is not None}
    serials = {text: at for text in texts if (at := dates.serial_reading(text)) is not None}
    if wrong := [text for text in texts if text not in months and text not in serials]:
        broken = words.is_broken(wrong[0])
        problem = words.why_broken(wrong[0]) if broken else "is not a date. Write it as 2020-03-31."
        raise CellError(cells.first_row(wrong[0]), problem)
    if months:
        notes.append(dates.month_doubt(where, next(iter(months))))
    if serials:
        text, moment = next(iter(serials.items()))
        notes.append(
            Doubt(
                f"In {where}, '{text}' is read as a spreadsheet's serial number for a date, "
                f"{dates.day_of(moment)}. If that is wrong, write the date."
            )
        )
    return months | serials


def _short_year_notes(moments: dict[str, float], where: str) -> list[str]:
    short = [text for text in moments if dates.has_short_year(text)]
    if not short:
        return []
    note = f"In {where}, two-digit years are taken to lie from 1969 to 2068."
    future = [text for text in short if dates.day_of(moments[text]).year > date.today().year + 1]
    if not future:
        return [note]
    example, year = future[0], dates.day_of(moments[future[0]]).year
    return [
        Doubt(
            f"{note} So '{example}' was read as in {year}. If that is wrong, write years in full."
        )
    ]


def _swap_notes(moments: dict[str, float], where: str) -> list[str]:
    """A spreadsheet set to the other order converts each date that it can, wrongly.

    The dates that it made then all have a day up to 12, and those that it left as text do not.
    """
    made = [text for text in moments if _YEAR_FIRST.match(text)]
    if len(made) in (0, len(moments)):
        return []
    left = [text for text in moments if _YEAR_LAST.match(text)]
    days = [dates.day_of(moments[text]) for text in made]
    if not left or any(day.day > 12 for day in days) or all(day.day == day.month for day in days):
        return []
    return [
        Doubt(
            f"In {where}, dates such as {made[0]} stand among text such as '{left[0]}', and none "
            "of them has a day past 12. A spreadsheet may have swapped their day and month. "
            "Import the original again with this column as text."
        )
    ]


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
    if text.startswith(("1899-12-3", "1900-0")):
        return "is a date, not a number. If it is a duration, format its column as [h]:mm."
    if dates.is_date(text):
        return "is a date, not a number."
    if words.is_broken(text):
        return words.why_broken(text)
    if text.startswith(("#", "=")):
        return "is not a number. Mend the spreadsheet's formula, and save it again."
    if bound(text):
        return "is not a number. Only a lifetime in --time may be marked as censored."
    if re.fullmatch(r"[\d.,]+\s*\*", text):
        return "is not a number. If the unit was still running, write + in place of the star."
    if re.fullmatch(r"[\d.,]+\s*[^\d\s.,]+", text):
        return "is not a number. Mend it; a unit belongs in the column's name."
    return "is not a number. Mend the cell; or if it means missing, declare it with --missing."
