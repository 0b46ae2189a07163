"""Times from dates: since the earliest, or from a start to an end."""

from __future__ import annotations

from datetime import date
from typing import Any, NoReturn

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.errors import InputError
from sojourn.reading import dates
from sojourn.reading.arguments import number
from sojourn.reading.cells import CellError, Text, as_text, trimmed
from sojourn.reading.durations import hours_in
from sojourn.reading.moments import Moments, as_serial_dates, note_placeholder, read_moments
from sojourn.reading.table import Table
from sojourn.report.document import Doubt
from sojourn.report.text import counted

NEVER = 253_370_764_800  # the start of the year 9999, in which databases put what has not ended
YEARS = (1700, 2200)  # plain numbers in this range are taken for calendar years


def read_times(table: Table, column: str, unit: str | None = None) -> Floats:
    """Numbers as they are; dates as `unit`s (days if None) since the earliest."""
    name = dates.unit_name(unit)
    cells = table.cells(column)
    if not isinstance(cells, Text) and cells.dtype.kind == "m":
        return cells / np.timedelta64(1, "s") / dates.UNITS[name]
    moments = read_moments(table, column)
    if moments.kind == "duration":
        return _from_durations(table, moments.values, unit)
    if _is_serial_by_unit(table, column, moments, unit):
        moments = as_serial_dates(table, column, moments)
    if not len(moments.present):
        return moments.values
    if not moments.dated:
        if unit is not None:
            table.note(f"The numbers in {table.where(column)} are taken to be {name} already.")
        return moments.values
    note_placeholder(table, column, moments.values)
    table.note(f"Dates in {table.where(column)} are counted in {name} from the earliest.")
    return (moments.values - np.nanmin(moments.values)) / dates.UNITS[name]


def read_spans(
    table: Table, start: str, end: str, unit: str | None, study_end: object
) -> tuple[Floats, Mask]:
    """Time from start to end (or to the study's end), and which rows ended by then."""
    name = dates.unit_name(unit)
    seen = study_end if isinstance(study_end, str) and table.has(study_end) else None
    read = _read_alike(table, [start, end, seen] if seen else [start, end], unit, study_end)
    began, stopped = read[start], read[end]
    for column in filter(None, (start, seen)):
        table.refuse_any(np.isnan(read[column].values), column, "is missing.")
    early = _is_before(stopped, began)
    if began.dated:
        note_placeholder(table, start, began.values)
    if began.dated and (study_end is None or early.any()):  # or else a far end is censored
        note_placeholder(table, end, stopped.values, ", and --study-end for units still running")
    if early.any():
        _refuse_order(table, early, end, f"is before the start in '{table.resolve(start)}'.", start)
    ended, finish = ~np.isnan(stopped.values), stopped.values
    if study_end is None:
        _refuse_open_ends(table, start, end, began, stopped)
    else:
        last = read[seen] if seen else _study_end(table, study_end, began, start)
        if (unborn := _is_before(last, began)).any():
            problem = f"is after --study-end {as_text(study_end)}."
            _refuse_order(table, unborn, start, problem, start)
        late = _is_before(last, stopped)
        if late.any():
            rows = counted(int(late.sum()), "row")
            table.note(f"Censored at the study's end: {rows} that ended later.")
        ended &= ~late
        finish = np.fmin(stopped.values, last.values)
    spans = finish - began.values
    if began.kind == "number":
        _note_subtraction(table, start, end, began, stopped, unit)
        return spans, ended
    if began.kind == "duration":
        return _from_durations(table, spans, unit), ended
    if (spans < 0).any():  # within one month, of which a date gives only the middle
        spans = np.where(spans < 0, (spans + dates.UNITS["months"] / 2).clip(dates.DAY) / 2, spans)
    table.note(f"Lifetimes are in {name}, from '{table.resolve(start)}' to '{table.resolve(end)}'.")
    return spans / dates.UNITS[name], ended


def _from_durations(table: Table, seconds: Floats, unit: str | None) -> Floats:
    name = "hours" if unit is None else dates.unit_name(unit)
    if name != "hours":
        table.note(f"The hours were then turned into {name}.")
    return seconds / dates.UNITS[name]


def _is_serial_by_unit(table: Table, column: str, moments: Moments, unit: str | None) -> bool:
    """Nothing lasts 40,000 weeks, so such a number is a date. 40,000 hours could be either."""
    length = dates.UNITS[dates.unit_name(unit)]
    if length == dates.DAY or not moments.could_be_serial:
        return False
    if length < dates.DAY and not (moments.present % 1).any():
        table.refuse(
            ~np.isnan(moments.values),
            column,
            "could be a spreadsheet's serial number for a date. If so, format the column as "
            "dates; if not, leave out --unit, which applies only to dates.",
        )
    return length > dates.DAY


def _read_alike(
    table: Table, columns: list[str], unit: str | None, study_end: object
) -> dict[str, Moments]:
    """The columns as all dates or all numbers. The first is the start."""
    read = {column: read_moments(table, column) for column in columns}
    beside_dates = _is_date(study_end) or any(each.dated for each in read.values())
    for column, moments in read.items():
        if (beside_dates and moments.could_be_serial) or (
            not beside_dates and _is_serial_by_unit(table, column, moments, unit)
        ):
            read[column] = as_serial_dates(table, column, moments)
    start = read[columns[0]]
    for column, moments in read.items():
        alike = moments.kind == start.kind or (moments.dated and start.dated)
        if not alike and len(moments.present):
            kind = "date" if start.dated else start.kind
            problem = f"is not a {kind}, as '{table.resolve(columns[0])}' is."
            table.refuse(~np.isnan(moments.values), column, problem)
    return read


def _is_before(one: Moments, other: Moments) -> Mask:
    """Where either has no day, only an earlier month is before."""
    if "month" not in (one.kind, other.kind):
        return one.values < other.values
    first, second = (
        np.asarray(each.values).astype("M8[s]").astype("M8[M]") for each in (one, other)
    )
    return first < second


def _refuse_order(table: Table, rows: Mask, column: str, problem: str, start: str) -> NoReturn:
    """With what was doubtful in the dates, which is the likely cause."""
    places = {table.where(column), table.where(start)}
    doubts = [note for note in table.notes if isinstance(note, Doubt)]
    causes = [note for note in doubts if any(place in note for place in places)]
    table.refuse(rows, column, " ".join([problem, *causes]))


def _refuse_open_ends(table: Table, start: str, end: str, began: Moments, stopped: Moments) -> None:
    if (unended := np.isnan(stopped.values)).any():
        advice = "For units still running, give --study-end."
        if began.kind == "number" and not (_are_years(began) or began.could_be_serial):
            advice = (
                f"{_other_readings(table, start, end)} Only if they are readings of one clock, "
                "give its last as --study-end."
            )
        table.refuse(unended, end, f"is missing. {advice}")
    if stopped.dated and (stopped.values >= NEVER).any():
        problem = "seems to stand for no end. For units still running, give --study-end."
        table.refuse(stopped.values >= NEVER, end, problem)


def _other_readings(table: Table, start: str, end: str) -> str:
    first, last = table.resolve(start), table.resolve(end)
    return (
        f"If these are the ends of an interval in which the unit failed, give --time '{first}' "
        f"and --upper '{last}' instead. If they are its ages when it was first and last seen, "
        f"give --entry '{first}' and --time '{last}'."
    )


def _are_years(moments: Moments) -> bool:
    present = moments.present
    return bool(((present >= YEARS[0]) & (present <= YEARS[1])).all())


def _note_subtraction(
    table: Table, start: str, end: str, began: Moments, stopped: Moments, unit: str | None
) -> None:
    note = f"The plain numbers in {table.where(start)} were subtracted from '{table.resolve(end)}'"
    # Inspections are at round ages, and dates are not round.
    if began.could_be_serial and (began.values % 10).any():
        table.note(f"{note}. If they are a spreadsheet's serial dates, lifetimes are in days.")
    elif not (_are_years(began) and _are_years(stopped)):
        unused = "" if unit is None else ", and --unit was not applied"
        table.note(Doubt(f"{note}{unused}. {_other_readings(table, start, end)}"))
    elif unit is None or dates.unit_name(unit) == "years":
        table.note(f"{note}. If they are years, so are the lifetimes.")
    else:
        table.note(Doubt(f"{note}. They look like years, and --unit was not applied to them."))


def _is_date(given: object) -> bool:
    return given is not None and dates.is_date(_as_date_text(given))


def _as_date_text(given: object) -> str:
    text = as_text(given).strip()
    if text.isdecimal() and len(text) in (6, 8) and text.startswith(("18", "19", "20", "21")):
        return "-".join(part for part in (text[:4], text[4:6], text[6:]) if part)
    return text


def _study_end(table: Table, given: Any, began: Moments, start: str) -> Moments:
    """One moment, of the same kind as the starts."""
    text, flag = _as_date_text(given), "--study-end"
    if began.kind == "duration" and (hours := hours_in(text)) is not None:
        return Moments(np.array([3600 * hours]), "duration")
    if not began.dated:
        value = number(given, f"{flag}, like column '{table.resolve(start)}',")
        return Moments(np.array([value * (3600 if began.kind == "duration" else 1)]), began.kind)
    if isinstance(given, date) and text:
        return Moments(np.array([dates.seconds_of(given)]), "date")
    if not dates.is_date(text) and dates.serial_reading(text) is None:
        raise InputError(f"{flag} must be a date such as 2020-03-31, not '{given}'.")
    notes: list[str] = []
    try:
        seconds = table.notation.seconds(Text(trimmed([text])), flag, notes)
    except CellError as error:
        raise InputError(f"{flag} '{given}' {error.problem}") from None
    table.note(*notes)
    return Moments(seconds, "date" if dates.month_reading(text) is None else "month")
