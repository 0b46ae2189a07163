"""The times of failures in one column, and those of survivors in another."""

from collections.abc import Sequence

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.errors import InputError
from sojourn.reading.cells import Text
from sojourn.reading.lifetimes.records import LifetimeColumns
from sojourn.reading.numerals import numeral
from sojourn.reading.table import Table
from sojourn.report.document import Doubt
from sojourn.report.text import counted

_CODES = (-1, 0, 1, 2, 9, 99)


def are_times(values: Floats, ragged: bool) -> bool:
    """Whether these numbers are ages and not codes. `ragged` is whether either column has gaps."""
    codes = np.count_nonzero(np.isin(values, _CODES))
    if 2 * codes >= len(values):
        return False
    return bool(ragged or len(np.unique(values)) > 3 or values.min() > 9)


def is_side_by_side(table: Table, columns: LifetimeColumns, time: str) -> bool:
    """Whether --censored names a column of ages."""
    column = columns.censored
    if not column or columns.failed_value is not None or columns.start or columns.upper:
        return False
    cells = table.cells(column)
    if isinstance(cells, Text) and cells.plain is None:
        numeric, other = cells.sorted_by(numeral)
        if numeric.sum() <= other.sum():
            return False
    elif not isinstance(cells, Text) and cells.dtype.kind in "bM":
        return False
    values = table.numbers(column)
    given = values[~np.isnan(values)]
    return are_times(given[:2000], len(given) < len(values) or bool(table.empty(time).any()))


def stacked(
    table: Table, time: str, survivors: str, others: Sequence[str], positive: bool, mode: str | None
) -> tuple[Table, Floats, Mask]:
    """A row for each unit, its time and whether it failed. `others` are further columns in use."""
    if table.resolve(time) == table.resolve(survivors):
        raise InputError("--time and --censored name the same column. Give each its own.")
    table = table.either(time, survivors).complete(others)
    failures, suspensions = table.numbers(time), table.numbers(survivors)
    for column, values in ((time, failures), (survivors, suspensions)):
        if positive and (values < 0).any():
            table.refuse(values < 0, column, "is negative, and an age cannot be. Correct it.")
    failed, running = ~np.isnan(failures), ~np.isnan(suspensions)
    if (others or mode) and (failed & running).any():
        table.refuse(
            failed & running,
            survivors,
            f"shares its row with a failure, so '{table.resolve(mode or others[0])}' could belong "
            "to either unit. Give each unit a row of its own.",
        )
    note = (
        f"Columns '{table.resolve(time)}' and '{table.resolve(survivors)}' are read side by side, "
        f"as {counted(int(failed.sum()), 'time')} of failure and {running.sum():,} of survival."
    )
    if running.all():
        note = Doubt(f"{note} If each row is one unit, give it one time and a column of events.")
    table.note(note)
    rows = np.r_[np.flatnonzero(failed), np.flatnonzero(running)]
    times = np.r_[failures[failed], suspensions[running]]
    return table.take(rows), times, np.arange(len(rows)) < failed.sum()
