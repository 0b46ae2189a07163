"""A user's life table, and reading it from counts by age."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sojourn import limits
from sojourn.arrays import Floats
from sojourn.errors import InputError, suggest
from sojourn.reading import Table
from sojourn.tables.data.counts import Counts

_ROUNDING = 1e-9  # relative slack, for amounts that were summed in a spreadsheet


@dataclass(frozen=True)
class LifeTable:
    """Rows in order of age."""

    age: Floats
    width: Floats  # NaN for a last row that is open-ended
    entering: Floats
    withdrawn: Floats
    retired: Floats
    notes: tuple[str, ...]

    @property
    def observed(self) -> Counts:
        columns = self.age, self.width, self.entering - self.withdrawn / 2, self.retired
        return Counts(*(each[None] for each in columns))

    @property
    def closed(self) -> Counts:
        """The rows that have an end, to which laws are fitted."""
        ends = np.isfinite(self.width)
        return Counts(*(each[:, ends] for each in vars(self.observed).values()))

    @property
    def first_age(self) -> float:
        return float(self.age[np.argmax(self.entering > 0)])


def from_counts(
    table: Table, age: str, exposed: str, retired: str, withdrawn: str | None
) -> LifeTable:
    if age == "age" and not any(map(table.has, (age, exposed, retired))):
        raise InputError(
            f"{table.name} has no column 'age'. Name the counts with --age, --exposed and "
            f"--retired, or unit lifetimes with --time and --grid. {suggest(age, table.columns)}"
        )
    if withdrawn is None and table.has("withdrawn"):
        withdrawn = "withdrawn"
    columns = [age, exposed, retired] + ([withdrawn] if withdrawn else [])
    if len({table.resolve(each) for each in columns}) < len(columns):
        raise InputError("--age, --exposed, --retired and --withdrawn must name different columns.")
    table = table.complete([age])
    listed = amounts(table, age)
    table = table.complete(columns)
    limits.LIFE_TABLE_ROWS.check(
        len(listed), table.name, "For unit lifetimes use --time and --grid."
    )
    if len(table) < 2:
        raise InputError(f"{table.name} needs at least two rows: widths come from the ages.")
    ages, entering, retiring = (amounts(table, each) for each in columns[:3])
    leaving = amounts(table, withdrawn) if withdrawn else np.zeros(len(table))
    order = np.argsort(ages, kind="stable")
    if (repeats := order[1:][np.diff(ages[order]) == 0]).size:
        table.refuse(int(repeats[0]), age, "is also in an earlier row. Give one row for each age.")
    most = entering * (1 + _ROUNDING)
    table.refuse_any(retiring > most, retired, f"is more than that row's '{exposed}'.")
    if withdrawn and (over := retiring + leaving > most).any():
        table.refuse(over, withdrawn, f"and the retirements add up to more than '{exposed}'.")
    retiring = np.where(retiring >= entering * (1 - _ROUNDING), entering, retiring)
    # A row dropped for a missing value keeps its place, or the one before would seem wider.
    every_age = np.unique(listed)
    rows = np.searchsorted(every_age, ages)
    entering, leaving, retiring = (
        np.bincount(rows, each, len(every_age)).astype(float)
        for each in (entering, leaving, retiring)
    )
    ages = every_age
    width = np.diff(ages)
    width = np.append(width, np.nan if retiring[-1] == entering[-1] else width[-1])
    notes = [*table.notes, *_chain_notes(ages, entering, entering - leaving - retiring)]
    return LifeTable(ages, width, entering, leaving, retiring, tuple(notes))


def amounts(table: Table, column: str, smallest: float = 1e-30) -> Floats:
    values = table.numbers(column)
    refuse_absurd(table, column, values, smallest)
    return values


def refuse_absurd(table: Table, column: str, values: Floats, smallest: float) -> None:
    table.refuse_any(values < 0, column, "is negative. Correct it, or net a reversal out.")
    table.refuse_any(
        (values > 1e30) | (values > 0) & (values < smallest),
        column,
        "is too large or too small to work with. Use another unit.",
    )


def _chain_notes(ages: Floats, entering: Floats, left: Floats) -> list[str]:
    broken = np.abs(entering[1:] - left[:-1]) > _ROUNDING * entering[:-1]
    if not broken.any():
        return []
    return [
        f"In {broken.sum():,} of the rows, first at age {ages[1:][broken][0]:g}, the exposure is "
        "not what the row before left, as in a band of vintages. Such changes are taken to "
        "happen between rows; give those within a row with --withdrawn."
    ]
