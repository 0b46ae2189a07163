"""A user's table, whose columns are checked as they are taken."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NoReturn, TypeVar

import numpy as np

from sojourn import limits
from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError, suggest
from sojourn.keywords.types import Data, ReadOptions
from sojourn.reading import words
from sojourn.reading.arguments import column_name
from sojourn.reading.cells import CellError, Cells, Text, missing_of, shown
from sojourn.reading.dates import DAY, readings
from sojourn.reading.formats import open_data
from sojourn.reading.labels import Labels, events_by_value, to_events, to_labels
from sojourn.reading.notation import Notation
from sojourn.reading.numerals import numeral
from sojourn.reading.origin import Origin
from sojourn.reading.snapshot import Snapshot
from sojourn.report.document import Doubt
from sojourn.report.text import counted

Converted = TypeVar("Converted")

_NAMES_OF_CENSORING = ("censored", "suspended", "is_censored", "alive")


class Table:
    def __init__(self, origin: Origin, options: ReadOptions, whole: Snapshot | None = None) -> None:
        self._origin, self._options = origin, options
        self._notation = Notation(origin, options)
        self.snapshot = whole or Snapshot.of(origin)
        self.source = origin.source
        self.name = origin.source.name
        self.columns = origin.names
        self.notes = origin.notes  # what reading left out or assumed; goes into the result

    def __len__(self) -> int:
        return self._origin.size

    def has(self, column: str) -> bool:
        return bool(self._matches(column))

    def resolve(self, column: str) -> str:
        """The column's name as the table spells it."""
        return self.columns[self._index(column)]

    def row_number(self, index: int) -> int:
        """The row as its user sees it: as a spreadsheet numbers it, or from 1 in a data frame."""
        numbers = self._origin.row_numbers
        return int(index) + 1 if numbers is None else int(numbers[index])

    def refuse(self, rows: Mask | int, column: str, problem: str) -> NoReturn:
        """Raise for the first marked row, naming the file, row, column and cell."""
        index = int(np.argmax(rows)) if np.ndim(rows) else int(rows)
        cell = shown(self._cells(column), index)
        others = int(np.count_nonzero(rows)) - 1 if np.ndim(rows) else 0
        raise InputError(
            f"{self.name}, row {self.row_number(index)}, column '{self.resolve(column)}': "
            + (f"'{cell}' {problem}" if cell else f"the value {problem}")
            + (f" ({counted(others, 'more row')} like it.)" if others > 0 else "")
        ) from None

    def complete(self, columns: Iterable[str]) -> Table:
        """The rows with a value in each of these columns. Others are an error, or counted."""
        found = {column: missing_of(self._cells(column)) for column in columns}
        gaps = {column: rows for column, rows in found.items() if rows is not None}
        if not gaps:
            return self
        for column, rows in gaps.items():
            if rows.all():
                raise InputError(f"{self.name}: column '{self.resolve(column)}' has no values.")
            if not self._options.get("drop_missing"):
                advice = "Fill it in, or give --drop-missing to leave such rows out."
                self.refuse(rows, column, f"is missing. {advice}")
        return self._without(np.logical_or.reduce(list(gaps.values())), gaps)

    def either(self, one: str, other: str) -> Table:
        """As `complete`, for the two ends of an interval, of which one is enough."""
        neither = self.empty(one) & self.empty(other)
        if not neither.any():
            return self
        if not self._options.get("drop_missing"):
            advice = "Fill in one, or give --drop-missing to leave such rows out."
            self.refuse(neither, other, f"and '{self.resolve(one)}' give neither end. {advice}")
        return self._without(neither, (one, other))

    def empty(self, column: str) -> Mask:
        """Which rows have no value."""
        missing = missing_of(self._cells(column))
        return np.zeros(len(self), dtype=bool) if missing is None else missing

    def take(self, rows: Ints) -> Table:
        """These rows in this order, under their own row numbers and with the same notes."""
        whole = self._origin
        numbers = rows + 1 if whole.row_numbers is None else whole.row_numbers[rows]
        part = replace(
            whole,
            size=len(rows),
            load=lambda at: whole.cells(at)[rows],
            row_numbers=numbers,
            read={},
        )
        return Table(part, self._options, self.snapshot)

    def is_numeric(self, column: str) -> bool:
        """Whether a column holds numbers and not labels. Numbers with a typo are an error."""
        cells = self._cells(column)
        if not isinstance(cells, Text):
            return cells.dtype.kind != "M"
        if cells.categories is not None or cells.plain is not None:
            return cells.categories is None
        numeric, other = cells.sorted_by(numeral)
        if not other.any():
            return True
        if np.count_nonzero(numeric) >= np.count_nonzero(other):
            advice = "Mend it; in a formula, C(name) takes a column as labels."
            self.refuse(other, column, f"is not a number, as the other cells are. {advice}")
        if numeric.any():
            self._note(f"Some cells in {self._where(column)} are numbers; all are taken as labels.")
        return False

    def is_dates(self, column: str) -> bool:
        """Whether a column holds dates, perhaps with a typo that reading them will name."""
        cells = self._cells(column)
        if not isinstance(cells, Text):
            return cells.dtype.kind == "M"
        if cells.plain is not None:
            return False
        head = cells[np.flatnonzero(~cells.missing)[:200]]
        dated, _ = head.sorted_by(readings)
        return bool(dated.any() and dated.sum() >= head.sorted_by(numeral)[0].sum())

    def numbers(self, column: str, *, infinite: bool = False) -> Floats:
        """Finite numbers (or infinite, if allowed), with NaN for an empty cell. Do not alter."""
        cells = self._cells(column)
        if isinstance(cells, Text):
            values = self._convert(column, self._notation.numbers)
        elif cells.dtype.kind == "M":
            self.refuse(int(np.argmax(~np.isnan(cells))), column, "is a date, not a number.")
        elif cells.dtype.kind == "m":
            self._note(f"Durations in {self._where(column)} are counted in days.")
            values = cells / np.timedelta64(1, "s") / DAY
        else:
            values = cells.astype(float, copy=False)
        if not infinite and np.count_nonzero(np.isinf(values)):
            self.refuse(np.isinf(values), column, "is not a finite number.")
        return values

    def labels(self, column: str) -> Labels:
        return self._convert(column, to_labels)

    def events(self, column: str, failed_value: object = None, *, reverse: bool = False) -> Mask:
        """Which rows are failures. With `reverse`, the column says which are censored.

        Words such as "failed", and `failed_value`, mean what they say in either case.
        """
        cells = self._cells(column)
        if failed_value is None and not reverse and str(column).lower() in _NAMES_OF_CENSORING:
            self._note(
                Doubt(
                    f"Column '{column}' is read as marking failures. If 1 or yes in it means "
                    "censored, give it as --censored."
                )
            )
        if failed_value is None and not isinstance(cells, Text) and cells.dtype.kind in "fiub":
            marked = cells == 1
            if np.count_nonzero(marked) == np.count_nonzero(cells):
                return ~marked if reverse else marked

        def convert(cells: Cells, where: str, notes: list[str]) -> Mask:
            labels = to_labels(cells, where, [])
            if (labels.codes < 0).any():
                self.refuse(labels.codes < 0, column, "is missing.")
            if failed_value is None:
                return to_events(labels, reverse, where, notes)
            return events_by_value(labels, failed_value, where, notes)

        return self._convert(column, convert)

    def _matches(self, column: object) -> list[int]:
        name = column if type(column) is str else column_name(column, "A keyword for a column")
        return words.matches(name, self.columns)

    def _index(self, column: str) -> int:
        found = self._matches(column)
        if len(found) == 1:
            return found[0]
        if found:
            places = " and ".join(str(index + 1) for index in found)
            raise InputError(
                f"{self.name} has more than one column '{column}': numbers {places}. Rename one."
            )
        advice = suggest(column, self.columns)
        for index, row in enumerate(self._origin.top_rows):
            if words.folded(column) in map(words.folded, row):
                advice += f" If row {index + 1} is the header, give --header-row {index + 1}."
                break
        raise InputError(f"{self.name} has no column '{column}'. {advice}")

    def _cells(self, column: str) -> Cells:
        return self._origin.cells(self._index(column))

    def _where(self, column: str) -> str:
        return f"column '{self.resolve(column)}'"

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _convert(
        self, column: str, convert: Callable[[Any, str, list[str]], Converted]
    ) -> Converted:
        notes: list[str] = []
        try:
            converted = convert(self._cells(column), self._where(column), notes)
        except CellError as error:
            self.refuse(error.row, column, error.problem)
        for note in notes:
            self._note(note)
        return converted

    def _without(self, dropped: Mask, gaps: Iterable[str]) -> Table:
        kept, gone = np.flatnonzero(~dropped), np.flatnonzero(dropped)
        names = " or ".join(dict.fromkeys(f"'{self.resolve(column)}'" for column in gaps))
        if not len(kept):
            raise InputError(f"Every row of {self.name} has a missing value in {names}.")
        rows = ", ".join(str(self.row_number(at)) for at in gone[:10]) + ", ..." * (len(gone) > 10)
        self._note(
            f"Left out {counted(len(gone), 'row')} of {len(self):,} for a missing value in "
            f"{names} (row {rows})."
        )
        return self.take(kept)


def read_table(data: Data, options: ReadOptions) -> Table:
    origin = open_data(data, options)
    name = origin.source.name
    limits.ROWS.check(origin.size, name)
    limits.COLUMNS.check(len(origin.names), name)
    if not origin.size:
        raise InputError(f"There are no rows of data in {name}.")
    return Table(origin, options)
