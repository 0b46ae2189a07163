"""A column of dates, months, durations or numbers, and what is doubtful about its dates."""

from datetime import date
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.reading import dates, words
from sojourn.reading.cells import Text, is_value, shown
from sojourn.reading.table import Table
from sojourn.report.document import Doubt

YEAR = dates.UNITS["years"]
# Where one system or another starts to count, and so what it shows for no date.
EPOCHS = {date(1899, 12, 30), date(1899, 12, 31)} | {
    date(year, 1, 1) for year in (1, 1601, 1753, 1800, 1900, 1901, 1904, 1960, 1970)
}


class Moments(NamedTuple):
    values: Floats  # in seconds, unless they are plain numbers
    kind: Literal["number", "duration", "date", "month"]

    @property
    def dated(self) -> bool:
        return self.kind in ("date", "month")

    @property
    def present(self) -> Floats:
        return self.values[~np.isnan(self.values)]

    @property
    def could_be_serial(self) -> bool:
        """Whether these are numbers such as a spreadsheet keeps for dates."""
        if self.kind != "number" or not len(present := self.present):
            return False
        return dates.SERIAL_DAYS[0] <= present.min() and present.max() < dates.SERIAL_DAYS[1]


def read_moments(table: Table, column: str) -> Moments:
    cells = table.cells(column)
    if table.is_dates(column):
        if not isinstance(cells, Text):
            return Moments((cells - np.datetime64(0, "s")) / np.timedelta64(1, "s"), "date")
        seconds = table.convert(column, table.notation.seconds)
        first = shown(cells, int(np.argmax(~np.isnan(seconds))))
        return Moments(seconds, "date" if dates.month_reading(first) is None else "month")
    if isinstance(cells, Text) and cells.plain is None:
        _refuse_unknown_form(table, column, cells)
    values = table.numbers(column)
    if table.is_durations(column):
        return Moments(3600 * values, "duration")
    present = values[~np.isnan(values)]
    if len(present) and present.min() >= 1800 and present.max() < 22e6:
        return _in_digits(table, column, values, present)
    return Moments(values, "number")


def as_serial_dates(table: Table, column: str, moments: Moments) -> Moments:
    seconds, example = dates.from_serial(moments.values), moments.present.max()
    note = (
        f"The numbers in {table.where(column)} are read as a spreadsheet's serial numbers for "
        f"dates: {example:.10g} is {dates.day_of(dates.from_serial(example))}."
    )
    # SAS, Stata and R count from 1960 or 1970, so their numbers look like dates long ago.
    if example < dates.SERIAL_1970 + 20 * 365.25:
        note = Doubt(f"{note} If they count from another day, or are no dates, write dates.")
    table.note(note)
    return Moments(seconds, "date")


def note_placeholder(table: Table, column: str, seconds: Floats, more: str = "") -> None:
    """Doubt a date that stands far from the others, as those that mean "unknown" do."""
    suspect = _placeholder(seconds)
    if suspect is None:
        return
    rows = np.flatnonzero(seconds == suspect)
    mark = shown(table.cells(column), int(rows[0]))
    numbers = [table.row_number(row) for row in rows[:11]]
    table.note(
        Doubt(
            f"In {table.where(column)}, '{mark}' ({words.listed_rows(numbers)}) looks like a "
            "placeholder, and was read as a real date. If it stands for no date, correct it, or "
            f"give --missing '{mark}'{more}."
        )
    )


def _placeholder(seconds: Floats) -> float | None:
    first, last = np.fmin.reduce(seconds), np.fmax.reduce(seconds)
    if np.isnan(first):
        return None
    at_epoch = dates.day_of(first) in EPOCHS
    if last - first < 3 * YEAR:
        return first if at_epoch and dates.day_of(first).year <= 1900 and first == last else None
    inner = seconds[:: 1 + len(seconds) // 1000]
    inner = inner[(inner > first) & (inner < last)]
    if len(inner) and max(inner.min() - first, last - inner.max()) < 3 * YEAR:
        return None  # as a sample of a long column mostly shows
    inner = seconds[(seconds > first) & (seconds < last)]
    low, high = (inner.min(), inner.max()) if len(inner) else (last, first)
    # In a record of whole years each starts on 1 January, and 1960 is a year like another.
    yearly = all(dates.day_of(each).timetuple().tm_yday == 1 for each in (low, high))
    if at_epoch and low - first > (10 if yearly else 3) * YEAR:
        return first
    if dates.day_of(last).year >= 2099 and last - high > 10 * YEAR:
        return last
    far = max(20 * YEAR, high - low) if len(inner) else 100 * YEAR
    if low - first > far:
        return first
    return last if last - high > far else None


def _refuse_unknown_form(table: Table, column: str, cells: Text) -> None:
    """Text such as "14. Jänner 2016" is no mistyped number."""
    row = int(np.argmax(~cells.missing))
    text = shown(cells, row)
    numbers = [part for part in words.tokens(text) if part.isdecimal()]
    has_year = any(len(part) == 4 and part[:2] in ("18", "19", "20") for part in numbers)
    if not is_value(text) and (len(numbers) > 1 or has_year) and not words.is_broken(text):
        table.refuse(
            row,
            column,
            "is not a date in a known format, nor a number. Write a date as 2020-03-31.",
        )


def _in_digits(table: Table, column: str, values: Floats, present: Floats) -> Moments:
    """Numbers such as 20200331 and 202003 are dates."""
    whole = not (present % 1).any()
    if whole and present.min() >= 18e6:
        return Moments(_compact_dates(table, column, values), "date")
    if whole and present.min() > 1900_00 and present.max() < 2101_00:
        wrong = (values % 100 < 1) | (values % 100 > 12)
        if np.count_nonzero(wrong) <= len(present) / 5:
            problem = "is not a year and month such as 202003, as the others are. Mend it."
            table.refuse_any(wrong, column, problem)
            table.note(dates.month_doubt(table.where(column), f"{present[0]:.0f}"))
            return Moments(dates.mid_month(values // 100, values % 100), "month")
    hundredths = np.round(100 * (present % 1), 6) if present.max() < 2101 else present
    if len(present) > 2 and np.isin(hundredths, np.arange(1, 13)).all():
        table.note(
            Doubt(
                f"In {table.where(column)}, {present[0]:.2f} is read as a plain number. If it is "
                "a year and month, write it as 2020-03."
            )
        )
    return Moments(values, "number")


def _compact_dates(table: Table, column: str, values: Floats) -> Floats:
    codes, distinct = pd.factorize(values)
    seconds = np.array([*(_compact_date(value) for value in distinct), np.nan])[codes]
    wrong = np.isnan(seconds) & (codes >= 0)
    table.refuse_any(
        wrong,
        column,
        "is not a date such as 20200331, though the column looks like such dates. "
        "Mend it, or give these times in a larger unit.",
    )
    table.note(f"In {table.where(column)}, numbers such as {distinct[0]:.0f} are read as dates.")
    return seconds


def _compact_date(value: float) -> float:
    digits = f"{value:.0f}"
    return dates.readings(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}").get("ymd", np.nan)
