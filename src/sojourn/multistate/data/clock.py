"""The file's own clock: its columns of times, and the times that flags name on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import InputError
from sojourn.reading import Table, dates
from sojourn.reading.arguments import number
from sojourn.reading.cells import CellError, Text, as_text, trimmed
from sojourn.reading.elapsed import read_times
from sojourn.reading.moments import as_serial_dates, note_placeholder, read_moments


@dataclass(frozen=True, eq=False)
class Clock:
    """Plain numbers as they are, or dates as `unit`s since `zero`."""

    unit: str | None = None
    zero: float | None = None  # in seconds

    @property
    def dated(self) -> bool:
        return self.zero is not None

    def read(self, table: Table, given: object, flag: str) -> float:
        """The time that a flag gives: a date if the file has dates, and else a number."""
        if self.zero is None:
            return number(given, f"{flag}, like the file's times,")
        return (seconds_of(table, given, flag) - self.zero) / self._length

    def spelled(self, time: float) -> str:
        if self.zero is None:
            return f"{time:.10g}"
        return str(dates.day_of(round(self.zero + time * self._length)))

    @property
    def _length(self) -> float:
        return dates.UNITS[dates.unit_name(self.unit)]


def seconds_of(table: Table, given: object, flag: str) -> float:
    if isinstance(given, date):
        return float(dates.seconds_of(given))
    if not dates.is_date(text := as_text(given).strip()):
        raise InputError(
            f"{flag} must be a date such as 2020-03-31, as the file's times are, not '{given}'."
        )
    try:
        return float(table.notation.seconds(Text(trimmed([text])), flag, [])[0])
    except CellError as error:
        raise InputError(f"{flag} '{given}' {error.problem}") from None


def read_clock(
    table: Table, columns: Sequence[str], unit: str | None
) -> tuple[list[Floats], Clock]:
    """Each column's times, on one clock."""
    read = [read_moments(table, column) for column in columns]
    if unit is None and all(each.kind == "number" for each in read):
        return [each.values for each in read], Clock()
    length = dates.UNITS[dates.unit_name(unit)]
    if any(each.dated for each in read) or (length > dates.DAY and read[0].could_be_serial):
        read = [
            as_serial_dates(table, column, each) if each.could_be_serial else each
            for column, each in zip(columns, read, strict=True)
        ]
    if not any(each.dated for each in read):
        return [read_times(table, column, unit) for column in columns], Clock(unit)
    for column, each in zip(columns, read, strict=True):
        if not each.dated and len(each.present):
            table.refuse(~np.isnan(each.values), column, "is not a date, as the other times are.")
        note_placeholder(table, column, each.values)
    places = " and ".join(dict.fromkeys(map(table.where, columns)))
    table.note(f"Dates in {places} are counted in {dates.unit_name(unit)} from the earliest.")
    zero = min(float(each.present.min(initial=np.inf)) for each in read)
    return [(each.values - zero) / length for each in read], Clock(unit, zero)
