"""A table's columns to checked lifetimes, however they are censored."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.errors import InputError
from sojourn.reading.arguments import column_name
from sojourn.reading.elapsed import read_spans
from sojourn.reading.table import Table
from sojourn.report.document import Doubt

# Columns that change the answer if a user forgets to name them.
_TELLING_NAMES = {
    "event": ("event", "failed", "failure", "status", "dead", "death", "censored", "cens", "mode"),
    "count": ("count", "quantity", "qty", "frequency", "freq"),
    "entry": ("entry",),
}


@dataclass(frozen=True)
class LifetimeColumns:
    """The user's keywords that say where the lifetimes are."""

    time: str | None = None
    event: str | None = None
    censored: str | None = None
    failed_value: object = None
    upper: str | None = None
    entry: str | None = None
    count: str | None = None
    start: str | None = None
    end: str | None = None
    unit: str | None = None
    study_end: object = None

    def __post_init__(self) -> None:
        for keyword in ("time", "event", "censored", "upper", "entry", "count", "start", "end"):
            if (given := getattr(self, keyword)) is not None:
                vars(self)[keyword] = column_name(given, f"--{keyword}")


@dataclass(frozen=True)
class Lifetimes:
    """Each life lies between its ends, which are equal for a failure and infinite if unknown."""

    lower: Floats
    upper: Floats
    entry: Floats | None = None  # the age from which a unit was watched; -inf if from new
    count: Floats | None = None

    @property
    def failed(self) -> Mask:
        return self.upper < np.inf

    @property
    def with_failures(self) -> Mask:
        """The failed rows that stand for at least one unit."""
        return self.failed if self.count is None else self.failed & (self.count > 0)

    def take(self, rows: Mask) -> Lifetimes:
        entry, count = (None if part is None else part[rows] for part in (self.entry, self.count))
        return Lifetimes(self.lower[rows], self.upper[rows], entry, count)

    def total(self, rows: Mask | None = None) -> int:
        """The number of units, in all or in these rows."""
        if self.count is None:
            return len(self.lower) if rows is None else int(np.count_nonzero(rows))
        return int(self.count.sum() if rows is None else self.count @ rows)

    @property
    def weights(self) -> Floats:
        """The number of units in each row."""
        return np.ones(len(self.lower)) if self.count is None else self.count


def read_lifetimes(
    table: Table,
    columns: LifetimeColumns,
    *,
    also: Iterable[str] = (),
    positive: bool = True,
    failed_if_filled: str | None = None,
) -> tuple[Lifetimes, Table]:
    """The lifetimes, and the table of the same rows: those complete in the columns `also` too.

    `failed_if_filled` names a column that marks the failures when no event column does.
    """
    _refuse_conflicts(columns)
    also = tuple(also)
    time = columns.start or columns.time or "time"
    needed = [columns.event, columns.censored, columns.entry, columns.count, *also]
    table = table.complete(name for name in [None if columns.upper else time, *needed] if name)
    if columns.upper:
        table = table.either(time, columns.upper)
    _note_unused(table, columns, [time, columns.upper, failed_if_filled, *needed])
    failed = _events(table, columns, failed_if_filled)
    if columns.start and columns.end:
        lower, ended = read_spans(
            table, columns.start, columns.end, columns.unit, columns.study_end
        )
        failed = ended if failed is None else _dated(table, failed, columns.end) & ended
    else:
        lower = table.numbers(time, infinite=bool(columns.upper))
    if positive and (lower < 0).any():
        _refuse_negative(table, lower, time)
    if columns.upper:
        lower, upper = _intervals(table, lower, time, columns.upper, failed, positive)
    else:
        upper = lower if failed is None else np.where(failed, lower, np.inf)
    if positive and (upper <= 0).any():
        table.refuse(
            upper <= 0,
            columns.upper or columns.end or time,
            "makes a failure at age 0, which a law of positive times cannot give. Record it as "
            "left-censored with --upper, or correct it.",
        )
    entry = None
    if columns.entry:
        entry = _entries(table, columns.entry, lower, upper, positive)
        lower = np.maximum(lower, entry)
    count = _counts(table, columns.count) if columns.count else None
    return Lifetimes(lower, upper, entry, count), table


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


def _note_unused(table: Table, columns: LifetimeColumns, used: list[str | None]) -> None:
    said = {
        "event": columns.event or columns.censored or columns.upper or columns.end,
        "count": columns.count,
        "entry": columns.entry,
    }
    for flag, names in _TELLING_NAMES.items():
        unused = [] if said[flag] else [name for name in table.columns if name.lower() in names]
        if unused and not set(unused) & {table.resolve(name) for name in used if name}:
            effect = ", so every row counts as a failure" if flag == "event" else ""
            table.notes.append(Doubt(f"Column '{unused[0]}' is not used{effect}. See --{flag}."))


def _events(table: Table, columns: LifetimeColumns, failed_if_filled: str | None) -> Mask | None:
    if column := columns.event or columns.censored:
        return table.events(column, columns.failed_value, reverse=bool(columns.censored))
    return table.labels(failed_if_filled).codes >= 0 if failed_if_filled else None


def _dated(table: Table, failed: Mask, end: str) -> Mask:
    if (undated := failed & table.empty(end)).any():
        problem = "is missing, but the unit is marked as failed. Correct one or the other."
        table.refuse(undated, end, problem)
    return failed


def _refuse_negative(table: Table, values: Floats, column: str) -> None:
    negative = (values < 0) & np.isfinite(values)
    if negative.any():
        table.refuse(negative, column, "is negative, and an age cannot be. Correct it.")


def _intervals(
    table: Table, lower: Floats, time: str, column: str, failed: Mask | None, positive: bool
) -> tuple[Floats, Floats]:
    upper = table.numbers(column, infinite=True)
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
        if rows.any():
            table.refuse(rows, column, problem)
    return np.where((lower == 0) & (upper > 0) & (upper < np.inf), -np.inf, lower), upper


def _entries(table: Table, column: str, lower: Floats, upper: Floats, positive: bool) -> Floats:
    entry = table.numbers(column)
    if positive:
        _refuse_negative(table, entry, column)
    entry = np.where(entry == 0, -np.inf, entry)
    late = np.where(lower > -np.inf, entry > lower, entry >= upper)
    if late.any():
        table.refuse(late, column, "is after the unit's time. Entry is an age, on the same clock.")
    return entry


def _counts(table: Table, column: str) -> Floats:
    count = table.numbers(column)
    wrong = (count < 0) | (count % 1 != 0) | (count > 1e15)
    if wrong.any():
        table.refuse(wrong, column, "is not a count. It must be a whole number, 0 or more.")
    return count
