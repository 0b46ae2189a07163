"""A user's table, whose columns are checked as they are taken."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn, TypeVar

import numpy as np
import pandas as pd

from sojourn import limits
from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError, suggest
from sojourn.keywords.types import Data, ReadOptions
from sojourn.reading import roles, words
from sojourn.reading.arguments import column_name
from sojourn.reading.cells import CellError, Cells, Text, missing_of, shown
from sojourn.reading.dates import DAY, is_date, serial_reading
from sojourn.reading.declared import missing_marks, without_marks
from sojourn.reading.durations import hours_in
from sojourn.reading.formats import open_data
from sojourn.reading.labels import (
    Labels,
    event_codes,
    events_by_value,
    reads_empty_cells,
    to_events,
    to_labels,
)
from sojourn.reading.notation import Notation
from sojourn.reading.numerals import numeral
from sojourn.reading.origin import Origin
from sojourn.reading.snapshot import Snapshot
from sojourn.report.document import Doubt
from sojourn.report.text import counted

Converted = TypeVar("Converted")


class Table:
    def __init__(self, origin: Origin, options: ReadOptions, whole: Snapshot | None = None) -> None:
        self._origin, self._options = origin, options
        self.notation = Notation(origin, options)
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

    @property
    def row_numbers(self) -> Ints:
        numbers = self._origin.row_numbers
        return np.arange(1, len(self) + 1) if numbers is None else np.asarray(numbers)

    def refuse(self, rows: Mask | int, column: str, problem: str) -> NoReturn:
        """Raise for the first marked row, naming the file, row, column and cell."""
        index = int(np.argmax(rows)) if np.ndim(rows) else int(rows)
        cell = shown(self.cells(column), index)
        others = int(np.count_nonzero(rows)) - 1 if np.ndim(rows) else 0
        raise InputError(
            f"{self.name}, row {self.row_number(index)}, column '{self.resolve(column)}': "
            + (f"'{cell}' {problem}" if cell else f"the value {problem}")
            + (f" ({counted(others, 'more row')} like it.)" if others > 0 else "")
        ) from None

    def refuse_any(self, wrong: Mask, column: str, problem: str, rows: Ints | None = None) -> None:
        """As `refuse`, if any row is marked. With `rows`, the marks are of those rows."""
        if np.count_nonzero(wrong):
            self.refuse(wrong if rows is None else int(rows[np.argmax(wrong)]), column, problem)

    @property
    def drops_missing(self) -> bool:
        return bool(self._options.get("drop_missing"))

    def gaps(self, columns: Iterable[str]) -> dict[str, Mask]:
        """The rows without a value, for each of these columns that has any."""
        return {
            name: rows for name in columns if (rows := missing_of(self.cells(name))) is not None
        }

    def complete(self, columns: Iterable[str]) -> Table:
        """The rows with a value in each of these columns. Others are an error, or counted."""
        gaps = self.gaps(columns)
        if not gaps:
            return self
        for column, rows in gaps.items():
            if rows.all():
                raise InputError(f"{self.name}: column '{self.resolve(column)}' has no values.")
            if not self.drops_missing:
                advice = "Fill it in, or give --drop-missing to leave such rows out."
                self.refuse(rows, column, f"is missing. {advice}")
        return self._without(np.logical_or.reduce(list(gaps.values())), gaps)

    def either(self, one: str, other: str) -> Table:
        """As `complete`, for the two ends of an interval, of which one is enough."""
        neither = self.empty(one) & self.empty(other)
        if not neither.any():
            return self
        if not self.drops_missing:
            advice = "Fill in one, or give --drop-missing to leave such rows out."
            self.refuse(neither, other, f"and '{self.resolve(one)}' give neither end. {advice}")
        return self._without(neither, (one, other))

    def empty(self, column: str) -> Mask:
        """Which rows have no value."""
        missing = missing_of(self.cells(column))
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
            unsaved=lambda at: whole.peek(at)[rows],
            look=lambda at, some: whole.glance(at, rows[some].tolist()),
        )
        return Table(part, self._options, self.snapshot)

    def renamed(self, names: tuple[str, ...]) -> Table:
        """The same columns under other names. A saved fit keeps those that they had."""
        return Table(replace(self._origin, names=names), self._options, self.snapshot)

    def with_columns(self, columns: Mapping[str, Cells]) -> Table:
        """The same rows and notes, with columns that were worked out in place of its own."""
        whole, cells = self._origin, list(columns.values())
        made = Origin(
            whole.source,
            tuple(columns),
            whole.size,
            cells.__getitem__,
            whole.row_numbers,
            whole.notes,
            whole.delimiter,
        )
        return Table(made, self._options, self.snapshot)

    def glance(self, place: int, rows: Sequence[int]) -> Iterable[Any]:
        """Some cells of a column that is not used, as Python values. A saved fit omits it."""
        return self._origin.glance(place, rows)

    def first_unlike(self, place: int) -> int:
        """The first row in which such a column differs from its first cell; 0 if none does."""
        cells = self._origin.peek(place)
        codes = cells.codes if isinstance(cells, Text) else pd.factorize(cells)[0]
        return int(np.argmax(codes != codes[0]))

    def is_numeric(self, column: str) -> bool:
        """Whether a column holds numbers and not labels. Numbers with a typo are an error."""
        cells = self.cells(column)
        if not isinstance(cells, Text):
            return cells.dtype.kind != "M"
        if cells.categories is not None or cells.plain is not None:
            return cells.categories is None
        numeric, other = cells.sorted_by(numeral)
        if not other.any():
            return True
        if np.count_nonzero(numeric) >= np.count_nonzero(other):
            advice = "Mend it or give --missing; in a formula, C(name) takes a column as labels."
            self.refuse(other, column, f"is not a number, as the other cells are. {advice}")
        if numeric.any():
            self.note(
                Doubt(f"Some cells in {self.where(column)} are numbers; all are taken as labels.")
            )
        return False

    def is_dates(self, column: str) -> bool:
        """Whether a column holds dates, perhaps with a typo that reading them will name."""
        cells = self.cells(column)
        if not isinstance(cells, Text):
            return cells.dtype.kind == "M"
        if cells.plain is not None:
            return False
        head = cells[np.flatnonzero(~cells.missing)[:200]]
        dated, _ = head.sorted_by(is_date)
        others, _ = head.sorted_by(lambda text: numeral(text) and serial_reading(text) is None)
        return bool(dated.any() and dated.sum() >= others.sum())

    def is_durations(self, column: str) -> bool:
        """Whether `numbers` gives hours, from cells such as 120:30."""
        cells = self.cells(column)
        if not isinstance(cells, Text) or cells.plain is not None or not cells.holds(":"):
            return False
        return any(hours_in(text) is not None for text in cells.distinct)

    def numbers(self, column: str, *, infinite: bool = False) -> Floats:
        """Finite numbers (or infinite, if allowed), with NaN for an empty cell. Do not alter."""
        cells = self.cells(column)
        if isinstance(cells, Text):
            values = self.convert(column, self.notation.numbers)
        elif cells.dtype.kind == "M":
            self.refuse(int(np.argmax(~np.isnan(cells))), column, "is a date, not a number.")
        elif cells.dtype.kind == "m":
            self.note(f"Durations in {self.where(column)} are counted in days.")
            values = cells / np.timedelta64(1, "s") / DAY
        else:
            values = cells.astype(float, copy=False)
        if not infinite and np.count_nonzero(np.isinf(values)):
            self.refuse(np.isinf(values), column, "is not a finite number.")
        return values

    def labels(self, column: str) -> Labels:
        return self.convert(column, to_labels)

    def events(self, column: str, failed_value: object = None, *, reverse: bool = False) -> Mask:
        """Which rows are failures. With `reverse`, the column says which are censored.

        Words such as "failed", and `failed_value`, mean what they say in either case.
        """
        cells = self.cells(column)
        codes = event_codes(cells, reverse) if failed_value is None else None
        if codes is not None:
            marked = codes == 1
            if np.count_nonzero(marked) == np.count_nonzero(codes):
                self._question_name(column, reverse)
                return ~marked if reverse else marked

        def convert(cells: Cells, where: str, notes: list[str]) -> Mask:
            labels = to_labels(cells, where, [])
            if (labels.codes < 0).any() and not reads_empty_cells(labels, failed_value):
                self.refuse(labels.codes < 0, column, "is missing.")
            if failed_value is None:
                if (words.YES | words.NO).intersection(map(words.folded, labels.levels)):
                    self._question_name(column, reverse)
                return to_events(labels, reverse, where, notes)
            return events_by_value(labels, failed_value, where, notes)

        return self.convert(column, convert)

    def _question_name(self, column: str, reverse: bool) -> None:
        """Doubt a column of yes and no whose name says the opposite of its flag."""
        role = roles.role_of(str(column))
        if role != (roles.FAILURE if reverse else roles.CENSORING):
            return
        read, other, flag = (
            ("survivors", "failed", "--event")
            if reverse
            else ("failures", "censored", "--censored")
        )
        self.note(
            Doubt(
                f"Column '{column}' is read as marking {read}. If 1 or yes in it means {other}, "
                f"give it as {flag}. If not, --failed-value settles it."
            )
        )

    def _matches(self, column: object) -> list[int]:
        name = column if type(column) is str else column_name(column, "A keyword for a column")
        return words.matches(name, self.columns)

    def _index(self, column: str) -> int:
        if type(column) is str and self.columns.count(column) == 1:
            return self.columns.index(column)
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

    def cells(self, column: str) -> Cells:
        index = self._index(column)
        cells = self._origin.cells(index)
        for note in self._origin.cautions.get(index, ()):
            self.note(note)
        return cells

    def where(self, column: str) -> str:
        return f"column '{self.resolve(column)}'"

    def note(self, *notes: str) -> None:
        """Add each note, unless it is there already, as it is when a saved fit is read again."""
        self.notes += [note for note in dict.fromkeys(notes) if note not in self.notes]

    def convert(
        self, column: str, convert: Callable[[Any, str, list[str]], Converted]
    ) -> Converted:
        notes: list[str] = []
        try:
            converted = convert(self.cells(column), self.where(column), notes)
        except CellError as error:
            self.refuse(error.row, column, error.problem + self._other_errors(column, error.row))
        self.note(*notes)
        return converted

    def _other_errors(self, column: str, row: int) -> str:
        """A broken formula has often been copied down, and all its rows need mending."""
        cells = self.cells(column)
        if not isinstance(cells, Text) or not words.is_broken(shown(cells, row)):
            return ""
        broken = [words.is_broken(text) or text == "#N/A" for text in cells.distinct]
        rows = [self.row_number(at) for at in np.flatnonzero(cells.spread(broken, False))[:11]]
        return f" The column has such cells in {words.listed_rows(rows)}." if len(rows) > 1 else ""

    def _without(self, dropped: Mask, gaps: Iterable[str]) -> Table:
        kept, gone = np.flatnonzero(~dropped), np.flatnonzero(dropped)
        names = " or ".join(dict.fromkeys(f"'{self.resolve(column)}'" for column in gaps))
        if not len(kept):
            raise InputError(f"Every row of {self.name} has a missing value in {names}.")
        rows = words.listed_rows([self.row_number(at) for at in gone[:11]])
        self.note(
            f"Left out {counted(len(gone), 'row')} of {len(self):,} for a missing value in "
            f"{names} ({rows})."
        )
        return self.take(kept)


def read_table(data: Data | Table, options: ReadOptions) -> Table:
    if isinstance(data, Table):  # some rows of one that has been read
        return data
    origin = open_data(data, options)
    if options.get("missing") is not None:
        origin = without_marks(origin, missing_marks(options))
    name = origin.source.name
    limits.ROWS.check(origin.size, name)
    limits.COLUMNS.check(len(origin.names), name)
    if not origin.size:
        raise InputError(f"There are no rows of data in {name}.")
    return Table(origin, options)
