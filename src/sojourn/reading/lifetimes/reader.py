"""Each row's age or ages, how it is censored, its entry and its count."""

from collections.abc import Iterable

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.errors import InputError
from sojourn.reading.cells import Text
from sojourn.reading.elapsed import read_spans
from sojourn.reading.lifetimes import status
from sojourn.reading.lifetimes.gaps import complete_units
from sojourn.reading.lifetimes.parts import Part
from sojourn.reading.lifetimes.records import LifetimeColumns, Lifetimes
from sojourn.reading.lifetimes.side_by_side import is_side_by_side, stacked
from sojourn.reading.lifetimes.unused import note_unused
from sojourn.reading.table import Table
from sojourn.report.document import Doubt


def read_lifetimes(
    table: Table,
    columns: LifetimeColumns,
    *,
    also: Iterable[str] = (),
    positive: bool = True,
    failed_if_filled: str | None = None,
    look_at_unused: bool = True,
    zeros: bool = False,
) -> tuple[Lifetimes, Table]:
    """The lifetimes, and the table of the same rows: those complete in the columns `also` too.

    `failed_if_filled` names a column that marks the failures when no event column does.
    A caller that marks further survivors calls `note_unused` itself, once it has.
    `zeros` allows failures at age 0.
    """
    if isinstance(table, Part):
        return table.lifetimes, table
    _refuse_conflicts(columns)
    also = tuple(also)
    time = columns.start or columns.time or "time"
    if not (columns.start or columns.time) and (not table.has(time) or table.is_dates(time)):
        from sojourn.reading.lifetimes.suggestion import refuse_without_time

        refuse_without_time(table, columns, (*also, failed_if_filled) if failed_if_filled else also)
    others = [name for name in (columns.entry, columns.count, *also) if name]
    if columns.censored and is_side_by_side(table, columns, time):
        table, lower, failed = stacked(
            table, time, columns.censored, others, positive, failed_if_filled
        )
        upper = np.where(failed, lower, np.inf)
    else:
        needed = [name for name in (None if columns.upper else time, columns.status) if name]
        table = complete_units(table, columns, time, needed + others, failed_if_filled)
        if columns.upper:
            table = table.either(time, columns.upper)
        lower, upper = _ends(table, columns, time, failed_if_filled, positive)
    if positive and not zeros and np.count_nonzero(upper <= 0):
        table.refuse(
            upper <= 0,
            columns.upper or columns.end or time,
            "makes a failure at age 0, which this law cannot give. If the time was rounded down, "
            "write it as a bound, such as '<0.5', or give --upper. If the unit was dead on "
            "arrival, leave it out and report that share by itself. With one mode, --dist "
            "exponential takes zeros as they are.",
        )
    entry = None
    if columns.entry:
        entry = _entries(table, columns.entry, lower, upper, positive)
        lower = np.maximum(lower, entry)
    count = _counts(table, columns.count) if columns.count else None
    lifetimes = Lifetimes(lower, upper, entry, count)
    if look_at_unused:
        note_unused(table, columns, (*also, failed_if_filled), lifetimes)
    return lifetimes, table


def _ends(
    table: Table, columns: LifetimeColumns, time: str, mode: str | None, positive: bool
) -> tuple[Floats, Floats]:
    kinds = status.worded_kinds(table, columns)
    failed = _events(table, columns, mode) if kinds is None else kinds != status.RIGHT
    marks = None
    if columns.start and columns.end:
        lower, ended = read_spans(
            table, columns.start, columns.end, columns.unit, columns.study_end
        )
        failed = ended if failed is None else _dated(table, failed, columns.end) & ended
        if kinds is not None and (unsure := ~ended & (kinds == status.LEFT)).any():
            table.refuse(
                unsure,
                columns.end,
                "is after --study-end, so the unit may have failed on either side of it.",
            )
    else:
        lower, marks = status.marked_times(table, time, infinite=bool(columns.upper))
    if positive and np.count_nonzero(lower < 0):
        _refuse_negative(table, lower, time)
    if end := columns.upper or columns.end:
        _question_failed_lookups(table, end)
    upper = table.numbers(columns.upper, infinite=True) if columns.upper else None
    if kinds is None and marks is None:
        if upper is None:
            return lower, lower if failed is None else np.where(failed, lower, np.inf)
        return _intervals(table, lower, upper, time, end or time, failed, positive)
    worded = kinds is not None
    kinds = status.all_kinds(table, time, kinds, marks, failed, lower, upper)
    lower, upper = status.ends_by_kind(
        table, (worded and columns.status) or time, kinds, lower, upper
    )
    return _intervals(table, lower, upper, time, end or time, None, positive)


def _question_failed_lookups(table: Table, column: str) -> None:
    cells = table.cells(column)
    if isinstance(cells, Text) and cells.holds("#N/A"):
        row = table.row_number(
            int(np.argmax(cells.spread(["#N/A" in text for text in cells.distinct], False)))
        )
        table.note(
            Doubt(
                f"In {table.where(column)}, the error #N/A (first in row {row}) is read as no end, "
                "so the unit counts as still running. If that is right, --missing '#N/A' says so."
            )
        )


def _refuse_conflicts(columns: LifetimeColumns) -> None:
    if columns.event and columns.censored:
        raise InputError("Give --event or --censored, not both.")
    if columns.failed_value is not None and not (columns.event or columns.censored):
        raise InputError("--failed-value needs the column that holds it: give --event COL.")
    if bool(columns.start) != bool(columns.end):
        raise InputError("Lifetimes from dates need both --start and --end.")
    if columns.start and (columns.time or columns.upper):
        raise InputError("Give --start and --end, or --time (and --upper), not both.")
    if not columns.start and (columns.unit or columns.study_end is not None):
        raise InputError("--unit and --study-end apply to dates: give --start and --end.")


def _events(table: Table, columns: LifetimeColumns, failed_if_filled: str | None) -> Mask | None:
    if column := columns.status:
        return table.events(column, columns.failed_value, reverse=bool(columns.censored))
    return table.labels(failed_if_filled).codes >= 0 if failed_if_filled else None


def _dated(table: Table, failed: Mask, end: str) -> Mask:
    problem = "is missing, but the unit is marked as failed. Correct one or the other."
    table.refuse_any(failed & table.empty(end), end, problem)
    return failed


def _refuse_negative(table: Table, values: Floats, column: str) -> None:
    negative = (values < 0) & np.isfinite(values)
    table.refuse_any(negative, column, "is negative, and an age cannot be. Correct it.")


def _intervals(
    table: Table,
    lower: Floats,
    upper: Floats,
    time: str,
    column: str,
    failed: Mask | None,
    positive: bool,
) -> tuple[Floats, Floats]:
    if positive:
        _refuse_negative(table, upper, column)
    lower = np.where(np.isnan(lower), -np.inf, lower)
    upper = np.where(np.isnan(upper), np.inf, upper)
    problems = [
        (upper < lower, f"is below the lower end in '{time}'. Swap or correct them."),
        (np.isinf(lower) & np.isinf(upper), f"and '{time}' give neither end. Fill in one."),
    ]
    if failed is not None:
        disagree = "disagrees with the row's event or mode: only a failure has an upper end."
        # Some sheets repeat a suspension's time in both columns.
        upper = np.where(~failed & (upper == lower), np.inf, upper)
        problems.append((failed != (upper < np.inf), disagree))
    for rows, problem in problems:
        table.refuse_any(rows, column, problem)
    return np.where((lower == 0) & (upper > 0) & (upper < np.inf), -np.inf, lower), upper


def _entries(table: Table, column: str, lower: Floats, upper: Floats, positive: bool) -> Floats:
    entry = table.numbers(column)
    if positive:
        _refuse_negative(table, entry, column)
    entry = np.where(entry == 0, -np.inf, entry)
    late = np.where(lower > -np.inf, entry > lower, entry >= upper)
    table.refuse_any(late, column, "is after the unit's time. Entry is an age, on the same clock.")
    return entry


def _counts(table: Table, column: str) -> Floats:
    count = table.numbers(column)
    wrong = (count < 0) | (count % 1 != 0) | (count > 1e15)
    table.refuse_any(wrong, column, "is not a count. It must be a whole number, 0 or more.")
    return count
