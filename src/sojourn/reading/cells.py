"""A column's cells before they are given a meaning: an array of numbers or dates, or text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sojourn.arrays import Floats, Ints, Mask
from sojourn.reading import words
from sojourn.reading.dates import is_date
from sojourn.reading.durations import as_clock, hours_in
from sojourn.reading.numerals import bound, numeral

_PADDING = " \t\r\n\x00\x1a\xa0\u2009\u200b\u202f\u3000\ufeff"
_NO_TEXT = pa.scalar(None, pa.large_string())


@dataclass(frozen=True, eq=False)
class Text:
    strings: pa.Array  # trimmed, and null where the cell is empty
    stored: Floats | None = None  # cells that a workbook or frame holds as numbers; others NaN
    categories: tuple[str, ...] | None = None  # where a frame declares them, in order

    def __len__(self) -> int:
        return len(self.strings)

    def __getitem__(self, rows: Ints) -> Text:
        stored = None if self.stored is None else self.stored[rows]
        return Text(self.strings.take(rows), stored, self.categories)

    @cached_property
    def _encoded(self) -> tuple[Ints, list[str]]:
        encoded = self.strings.dictionary_encode()
        return encoded.indices.fill_null(-1).to_numpy(), encoded.dictionary.to_pylist()

    @property
    def codes(self) -> Ints:
        """Each cell's place in `distinct`, or -1 if it is empty."""
        return self._encoded[0]

    @property
    def distinct(self) -> list[str]:
        return self._encoded[1]

    def spread(self, values: Sequence[Any], empty: Any) -> NDArray[Any]:
        """One value for each distinct text, as one for each cell."""
        return np.array([*values, empty])[self.codes]

    def sorted_by(self, test: Callable[[str], object]) -> tuple[Mask, Mask]:
        """The cells that pass a test and those that fail it. Missing ones do neither."""
        present = self.spread([text.lower() not in words.MISSING for text in self.distinct], False)
        passed = self.spread([bool(test(text)) for text in self.distinct], False)
        return present & passed, present & ~passed

    def holds(self, piece: str) -> bool:
        """Whether any cell has this in it."""
        return bool(pc.match_substring(self.strings, piece).true_count)

    def holds_pattern(self, pattern: str) -> bool:
        return bool(pc.match_substring_regex(self.strings, pattern).true_count)

    def rewritten(self, texts: Sequence[str]) -> Text:
        """With one new text for each distinct one."""
        places = self.codes % np.int64(len(texts) + 1)
        return Text(trimmed([*texts, ""]).take(places), self.stored)

    def all_match(self, pattern: str) -> bool:
        """Whether every cell that is not empty has this form."""
        return not pc.match_substring_regex(self.strings, f"^(?:{pattern})$").false_count

    def first_row(self, text: str) -> int:
        return int(np.argmax(self.codes == self.distinct.index(text)))

    @cached_property
    def plain(self) -> Floats | None:
        """The numbers, if every cell is missing or written as a program would write it."""
        return plain_numbers(self.strings)

    @cached_property
    def missing(self) -> Mask:
        if self.plain is not None:
            return np.isnan(self.plain)
        if _without_missing(self.strings).null_count == self.strings.null_count:
            return self.strings.is_null().to_numpy(zero_copy_only=False)
        named = [text.lower() in words.MISSING for text in self.distinct]
        others = (text for text, gone in zip(self.distinct, named, strict=True) if not gone)
        if all(map(_is_value_or_event, others)):
            return self.spread(named, True)
        return self.codes < 0


Cells = NDArray[Any] | Text


def is_value(text: str) -> bool:
    """Whether a cell holds a number, a date, a duration or a censored time."""
    return bool(
        text and (numeral(text) or is_date(text) or bound(text) or hours_in(text) is not None)
    )


def _is_value_or_event(text: str) -> bool:
    return text.lower() in words.EVENT_WORDS or is_value(text) or words.says_survived(text)


def plain_numbers(strings: pa.Array) -> Floats | None:
    # Arrow reads to the end even after a failure, so the first cells are tried alone.
    head = strings[:200]
    if _as_floats(_without_missing(head)) is None:
        return None
    values = None if _as_floats(head) is None else _as_floats(strings)
    return _as_floats(_without_missing(strings)) if values is None else values


def _as_floats(strings: pa.Array) -> Floats | None:
    try:
        return strings.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _without_missing(strings: pa.Array) -> pa.Array:
    named = pc.is_in(pc.ascii_lower(strings), pa.array(words.MISSING, strings.type))
    return pc.if_else(named, _NO_TEXT, strings)


def arrow_input(content: bytes | memoryview) -> pa.BufferReader:
    """A copy that Arrow owns. If its threads let go of Python's bytes during exit, it aborts."""
    buffer = pa.allocate_buffer(len(content))
    memoryview(buffer).cast("B")[:] = content
    return pa.BufferReader(buffer)


def trimmed(strings: pa.Array | pa.ChunkedArray | Sequence[str | None]) -> pa.Array:
    if not isinstance(strings, pa.Array | pa.ChunkedArray):
        strings = pa.array(strings, pa.large_string())
    strings = pc.utf8_trim(strings.cast(pa.large_string()), _PADDING)
    if isinstance(strings, pa.ChunkedArray):
        strings = strings.combine_chunks()
    empty = pc.equal(pc.binary_length(strings), 0)
    return pc.if_else(empty, _NO_TEXT, strings) if empty.true_count else strings


def as_text(value: object) -> str:
    """A Python value as a spreadsheet would show it."""
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, timedelta):
        return as_clock(value)
    text = "" if value is None else words.spelled(value)
    if text in ("nan", "NaN", "NaT", "<NA>"):
        return ""
    if isinstance(value, datetime) and value.tzinfo is None and value.time() == time():
        return value.date().isoformat()
    return text


def from_objects(values: Sequence[Any]) -> Text:
    """Python values of any mix of types."""
    stored = np.array([_stored(value) for value in values], dtype=float)
    strings = trimmed([as_text(value) for value in values])
    return Text(strings, None if np.isnan(stored).all() else stored)


def _stored(value: Any) -> float:
    if isinstance(value, str | np.timedelta64) or not isinstance(value, float | Real | Decimal):
        return np.nan
    try:
        return float(value)
    except (OverflowError, ValueError):
        return np.inf


def missing_of(cells: Cells) -> Mask | None:
    """Which cells are missing, or None if none is."""
    if isinstance(cells, Text):
        missing = cells.missing
    elif cells.dtype.kind in "fmM":
        missing = np.isnan(cells)
    else:
        return None
    return missing if np.count_nonzero(missing) else None


def values_at(cells: Cells, rows: Sequence[int]) -> Iterable[Any]:
    """Some cells, as Python values. A range of rows has no gaps."""
    if isinstance(cells, Text):
        return arrow_values(cells.strings, rows)
    if cells.dtype.kind in "mM":
        return map(cells.__getitem__, rows)
    return (cells[rows.start : rows.stop] if isinstance(rows, range) else cells[rows]).tolist()


def arrow_values(values: pa.Array | pa.ChunkedArray, rows: Sequence[int]) -> Iterator[Any]:
    """The first comes alone, since it often settles what the column is not."""
    yield values[rows[0]].as_py()
    if isinstance(rows, range):
        yield from values.slice(rows.start + 1, len(rows) - 1).to_pylist()
    else:
        yield from (values[row].as_py() for row in rows[1:])


def shown(cells: Cells, row: int) -> str:
    """One cell, for a message."""
    if isinstance(cells, Text):
        text = cells.strings[row].as_py() or ""
    else:
        text = as_text(cells[row] if cells.dtype.kind in "mM" else cells[row].item())
    return text if len(text) <= 60 else f"{text[:57]}..."


class CellError(Exception):
    """A cell that cannot be read. The table says where it is."""

    def __init__(self, row: int, problem: str) -> None:
        self.row, self.problem = row, problem
