"""The rows below the header, without further headers, totals, summaries and footnotes."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow.compute as pc

from sojourn.arrays import Floats, Ints, Mask
from sojourn.reading import words
from sojourn.reading.cells import Text, is_value, plain_numbers
from sojourn.reading.layout import TOP_ROWS, Row, filled, value_columns
from sojourn.reading.numerals import COMMA, POINT, numeral
from sojourn.reading.summaries import MOST_ROWS, find_summaries
from sojourn.report.document import Doubt

HEADER_ROWS = 3  # below the first
FOOTNOTE_ROWS = 20
LABEL_COLUMNS = 3
SUMMARISED_CELLS = 5_000  # in a larger table, a summary is known by its label alone
ROUNDING = 0.01  # by how much a labelled total may differ from the sum of rounded figures

_TOTAL = re.compile(
    r"(?:(?:grand|sub)[ -]?)?(?:totals?|totale|totaal|totalt|sum|summe|summa|suma|gesamt)\b.*"
    r"|.* totals?:?|合计|合計|итого",
    re.IGNORECASE,
)
_SUMMARY = r"^((grand|sub)[ -]?)?totals?\b|\btotals?:?$|^(sum|average|mean|median|mt[bt]f):?$"
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-=]+|[$€£%#]|0/1|1/0|°.|deg ?.|h|hrs?|kh|min|d|yrs?|km|mi|usd|eur"
    r"|[kmµ]?[vgms]|[km]?pa|(?:second|minute|hour|day|week|month|year|cycle|mile|unit|dollar)s?",
    re.IGNORECASE,
)


class Body:
    """`column` and `cells_of` give a column and a row, of all the rows below the header."""

    def __init__(
        self,
        column: Callable[[int], Text],
        cells_of: Callable[[int], Row],
        width: int,
        blank: Mask,
        first_number: int,
    ) -> None:
        self._column, self._cells_of = column, cells_of
        self._width, self._blank, self._first_number = width, blank, first_number
        self.rows: Ints = np.flatnonzero(~blank)
        self.notes: list[str] = []

    def trim(self, name: str, missing: frozenset[str]) -> None:
        """Set aside the rows that are not data. `missing` are the marks that the user declares."""
        self._trim_headers(name, missing)
        self._leave_out(self._footnotes(), name, "footnotes")
        self._trim_totals(name)
        if self._trim_summaries(name):
            self._trim_totals(name)
        self._note_subtotals(name)
        if self._width == 1 and len(self.rows) and self._blank[: self.rows[-1]].any():
            self.notes.append(
                Doubt(
                    f"Empty rows of {name} were left out. If they are survivors, give their ages."
                )
            )

    @property
    def row_numbers(self) -> Ints:
        return self.rows + self._first_number

    def _spelled(self, rows: Ints) -> str:
        first, last = rows[0] + self._first_number, rows[-1] + self._first_number
        return f"Row {first}" if first == last else f"Rows {first} to {last}"

    def _leave_out(self, rows: Ints, name: str, what: str, kind: type[str] = str) -> None:
        if len(rows):
            self.notes.append(kind(f"{self._spelled(rows)} of {name}: left out as {what}."))
            self.rows = self.rows[(self.rows < rows[0]) | (self.rows > rows[-1])]

    def _trim_headers(self, name: str, missing: frozenset[str]) -> None:
        top = [self._cells_of(index) for index in self.rows[: HEADER_ROWS + 20]]
        top = [["" if words.folded(cell) in missing else cell for cell in row] for row in top]
        count = 0
        while count < min(HEADER_ROWS, len(top) - 1) and _is_header(top[count], top[count + 1 :]):
            count += 1
        cells = [cell for row in top[:count] for cell in filled(row)]
        if all(map(_UNIT.fullmatch, cells)):
            self._leave_out(self.rows[:count], name, "units")
        else:
            what = f"more of the header, with '{cells[0][:40]}' and no number"
            self._leave_out(self.rows[:count], name, what, Doubt)

    def _trim_totals(self, name: str) -> None:
        for _ in range(2):  # a grand total may follow a total
            if len(self.rows) < 2 or not self._is_total(self._cells_of(self.rows[-1]), name):
                return
            self._leave_out(self.rows[-1:], name, "totals")

    def _trim_summaries(self, name: str) -> bool:
        """Whether any were left out."""
        whole = len(self.rows) * self._width <= SUMMARISED_CELLS
        last = self.rows if whole else self.rows[-4 * MOST_ROWS :]
        gaps = np.flatnonzero(np.diff(last) > 1)
        set_off = len(last) - 1 - int(gaps[-1]) if 0 < len(gaps) <= 1 + len(last) / 10 else 0
        found = find_summaries([self._cells_of(index) for index in last], set_off, whole)
        if found is None:
            return False
        rows = self.rows[-found.rows :]
        if found.certain:
            self._leave_out(rows, name, f"summaries of the data, such as '{found.label[:40]}'")
        elif not _TOTAL.fullmatch(found.label) and not self._doubts_row(rows[-1]):
            self.notes.append(
                Doubt(
                    f"{self._spelled(rows)} of {name}, from '{found.label[:40]}', may be summaries "
                    "of the rows above, but were kept as data. If they are summaries, delete them."
                )
            )
        return found.certain

    def _doubts_row(self, row: int) -> bool:
        return any(note.startswith(f"Row {row + self._first_number} of") for note in self.notes)

    def _footnotes(self) -> Ints:
        """Lone texts at the end, set off by an empty row or by the totals."""
        if self._width == 1:
            return self.rows[:0]
        first = len(self.rows)
        for at in range(len(self.rows) - 1, max(len(self.rows) - 1 - FOOTNOTE_ROWS, 0), -1):
            cells = filled(self._cells_of(self.rows[at]))
            if len(cells) != 1 or is_value(cells[0]):
                break
            set_off = self.rows[at] > self.rows[at - 1] + 1 or cells[0].startswith(("# ", "```"))
            if set_off or any(map(_TOTAL.fullmatch, self._cells_of(self.rows[at - 1]))):
                first = at
        return self.rows[first:]

    def _is_total(self, row: Row, name: str) -> bool:
        row = [*row, *[""] * self._width][: self._width]
        label = next((index for index, cell in enumerate(row) if _TOTAL.fullmatch(cell)), None)
        figures = [index for index, cell in enumerate(row) if cell and numeral(cell)]
        if label is not None:
            above = self._above(label).distinct
            if row[label].casefold() in map(str.casefold, above):
                return False
            others = [cell for cell in above if cell.lower() not in words.MISSING]
            if (others and all(map(is_value, others))) or len(filled(row)) == 1 < self._width:
                return True
            sums = [self._is_sum(index, row[index], ROUNDING) for index in figures]
            # Further along a row, the word may well be part of a remark.
            return any(sums) and (all(sums) or not any(row[:label]))
        if len(self.rows) < 4 or not figures:
            return False
        if not all(self._is_sum(index, row[index], 1e-9) for index in figures):
            return False
        gaps = (not self._above(at).missing.any() for at, cell in enumerate(row) if not cell)
        if len(figures) == len(filled(row)) > 1 and any(gaps):
            return True
        self.notes.append(
            Doubt(
                f"Row {self.row_numbers[-1]} of {name} is the sum of the rows above it, and was "
                "kept. If it holds totals, delete it."
            )
        )
        return False

    def _note_subtotals(self, name: str) -> None:
        """A subtotal among the data cannot be told from a real label, so it is pointed out."""
        for index in range(min(self._width, LABEL_COLUMNS)):
            strings = self._column(index).strings
            first = filled(strings[:20].to_pylist())
            if first and all(map(is_value, first)):
                continue
            marked = pc.match_substring_regex(strings, _SUMMARY, ignore_case=True).fill_null(False)
            found = self.rows[marked.to_numpy(zero_copy_only=False)[self.rows]]
            if len(found) and not self._doubts_row(found[0]):
                self.notes.append(
                    Doubt(
                        f"Row {found[0] + self._first_number} of {name} is labelled "
                        f"'{strings[int(found[0])]}', and was kept as data. Delete any row that "
                        "only sums up others."
                    )
                )
                return

    def _above(self, column: int) -> Text:
        return self._column(column)[self.rows[:-1]]

    def _is_sum(self, column: int, cell: str, tolerance: float) -> bool:
        total = numeral(cell)
        for mark in (POINT, COMMA):
            wanted = total.value(mark) if total else None
            if not wanted:
                continue
            # Most last rows are ruled out without reading the whole column.
            first = _values(self._column(column)[self.rows[:-1][:TOP_ROWS]], mark)
            with np.errstate(all="ignore"):
                if first.min() >= 0 and first.sum() > (1 + tolerance) * wanted:
                    continue
                if abs(_values(self._above(column), mark).sum() - wanted) <= tolerance * abs(
                    wanted
                ):
                    return True
        return False


def _is_header(row: Row, below: list[Row]) -> bool:
    """Whether a row has words where the data have values, and is no row of data with a typo."""
    if any(is_value(cell) or words.is_broken(cell) for cell in filled(row)):
        return False
    valued = [each for each in below if any(map(is_value, each))]
    cells = [row[index] for index in value_columns(valued) if index < len(row) and row[index]]
    if all(map(_UNIT.fullmatch, filled(row))):
        return bool(cells)
    texts = [cell for cell in cells if cell.lower() not in words.MISSING]
    if all(text[0].isdecimal() for text in texts):
        return False
    columns = [[each[at] for each in valued if at < len(each)] for at in range(len(row))]
    if any(cell and cell in column for cell, column in zip(row, columns, strict=True)):
        return False
    # Beside one column of values, a label that no other row has must bear it out.
    coded = (2 * len(set(column)) <= len(filled(column)) for column in columns)
    return len(texts) > 1 or any(
        cell and cell not in cells and few for cell, few in zip(row, coded, strict=True)
    )


def _values(cells: Text, mark: str) -> Floats:
    """The numbers of a column, with 0 for any other cell."""
    if cells.plain is not None and (mark == POINT or not cells.holds(POINT)):
        return np.nan_to_num(cells.plain)
    if not cells.holds(POINT) and mark == COMMA:
        values = plain_numbers(pc.replace_substring(cells.strings, COMMA, POINT))
        if values is not None:
            return np.nan_to_num(values)
    read = (numeral(text) for text in cells.distinct)
    return cells.spread([(each and each.value(mark)) or 0.0 for each in read], 0.0)
