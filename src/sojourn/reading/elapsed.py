"""Times from dates: since the earliest, or from a start to an end."""

from __future__ import annotations

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from sojourn.arrays import Floats, Mask
from sojourn.errors import InputError
from sojourn.reading import dates
from sojourn.reading.arguments import number
from sojourn.reading.cells import CellError, Text, as_text, trimmed
from sojourn.reading.table import Table
from sojourn.report.text import counted

SERIAL_DAYS = (15_000, 60_000)  # 1941 to 2064, as a spreadsheet counts
NEVER = 253_370_764_800  # the start of the year 9999, in which databases put what has not ended


def read_times(table: Table, column: str, unit: str | None = None) -> Floats:
    """Numbers as they are; dates as `unit`s (days if None) since the earliest."""
    name = dates.unit_name(unit)
    cells = table._cells(column)
    if not isinstance(cells, Text) and cells.dtype.kind == "m":
        return cells / np.timedelta64(1, "s") / dates.UNITS[name]
    values, dated = _moments(table, column, unit)
    if not dated or np.isnan(values).all():
        return values
    table._note(f"Dates in {table._where(column)} are counted in {name} from the earliest.")
    return (values - np.nanmin(values)) / dates.UNITS[name]


def read_spans(
    table: Table, start: str, end: str, unit: str | None, study_end: object
) -> tuple[Floats, Mask]:
    """Time from start to end (or to the study's end), and which rows ended by then."""
    name = dates.unit_name(unit)
    began, dated = _moments(table, start, unit)
    if np.isnan(began).any():
        table.refuse(np.isnan(began), start, "is missing.")
    stopped = _like(table, end, unit, dated, start)
    if (stopped < began).any():
        table.refuse(stopped < began, end, f"is before the start in '{table.resolve(start)}'.")
    ended = ~np.isnan(stopped)
    if study_end is None:
        if not ended.all():
            table.refuse(~ended, end, "is missing. For units still running, give --study-end.")
        if dated and (stopped >= NEVER).any():
            problem = "seems to stand for no end. For units still running, give --study-end."
            table.refuse(stopped >= NEVER, end, problem)
    else:
        last = _study_end(table, study_end, unit, dated, start)
        if (began > last).any():
            table.refuse(began > last, start, f"is after --study-end {as_text(study_end)}.")
        if late := int(np.count_nonzero(stopped > last)):
            table._note(f"Censored at the study's end: {counted(late, 'row')} that ended later.")
        ended = stopped <= last
        stopped = np.where(ended, stopped, last)
    if not dated:
        return stopped - began, ended
    table._note(
        f"Lifetimes are in {name}, from '{table.resolve(start)}' to '{table.resolve(end)}'."
    )
    return (stopped - began) / dates.UNITS[name], ended


def _moments(table: Table, column: str, unit: str | None) -> tuple[Floats, bool]:
    """A column as seconds if it holds dates, or else as its numbers; and which it was."""
    cells, where = table._cells(column), table._where(column)
    if table.is_dates(column):
        if isinstance(cells, Text):
            return table._convert(column, table._notation.seconds), True
        return (cells - np.datetime64(0, "s")) / np.timedelta64(1, "s"), True
    values = table.numbers(column)
    present = values[~np.isnan(values)]
    if not len(present) or present.min() < SERIAL_DAYS[0] or (present % 1).any():
        if unit is not None and len(present):
            table._note(f"The numbers in {where} are taken to be {dates.unit_name(unit)} already.")
        return values, False
    if present.min() >= 18e6 and present.max() < 22e6:
        return _compact_dates(table, column, values), True
    if present.max() < SERIAL_DAYS[1] and dates.unit_name(unit) != "days":
        table.refuse(
            ~np.isnan(values),
            column,
            "could be a spreadsheet's serial number for a date. If so, format the column as "
            "dates; if not, leave out --unit, which applies only to dates.",
        )
    return values, False


def _compact_dates(table: Table, column: str, values: Floats) -> Floats:
    codes, distinct = pd.factorize(values)
    seconds = np.array([*(_compact_date(value) for value in distinct), np.nan])[codes]
    wrong = np.isnan(seconds) & (codes >= 0)
    if wrong.any():
        table.refuse(
            wrong,
            column,
            "is not a date such as 20200331, though the column looks like such dates. "
            "Mend it, or give these times in a larger unit.",
        )
    table._note(f"In {table._where(column)}, numbers such as {distinct[0]:.0f} are read as dates.")
    return seconds


def _compact_date(value: float) -> float:
    digits = f"{value:.0f}"
    return dates.readings(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}").get("ymd", np.nan)


def _like(table: Table, column: str, unit: str | None, dated: bool, start: str) -> Floats:
    values, also_dated = _moments(table, column, unit)
    if also_dated != dated and not np.isnan(values).all():
        kind = "a date" if dated else "a number"
        table.refuse(~np.isnan(values), column, f"is not {kind}, as '{table.resolve(start)}' is.")
    return values


def _study_end(table: Table, given: Any, unit: str | None, dated: bool, start: str) -> Any:
    """One moment, or a column of them."""
    if isinstance(given, str) and table.has(given):
        values = _like(table, given, unit, dated, start)
        if np.isnan(values).any():
            table.refuse(np.isnan(values), given, "is missing.")
        return values
    if not dated:
        return number(given, f"--study-end, like column '{table.resolve(start)}',")
    text = as_text(given).strip()
    if isinstance(given, date) and text:
        return dates.seconds_of(given)
    if text.isdecimal() and len(text) == 8:
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if not dates.readings(text):
        raise InputError(f"--study-end must be a date such as 2020-03-31, not '{given}'.")
    try:
        return table._notation.seconds(Text(trimmed([text])), "--study-end", table.notes)[0]
    except CellError as error:
        raise InputError(f"--study-end '{given}' {error.problem}") from None
