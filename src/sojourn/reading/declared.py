"""The marks that --missing declares: cells that hold one are emptied as they are loaded."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sojourn.arrays import Mask
from sojourn.keywords.types import ReadOptions
from sojourn.reading.arguments import several
from sojourn.reading.cells import Cells, Text, as_text, trimmed
from sojourn.reading.dates import readings
from sojourn.reading.numerals import numeral
from sojourn.reading.origin import Origin
from sojourn.reading.words import folded
from sojourn.report.text import counted


def missing_marks(options: ReadOptions) -> frozenset[str]:
    """As `folded` spells them."""
    return frozenset(folded(as_text(mark)) for mark in several(options.get("missing"))) - {""}


def without_marks(origin: Origin, marks: frozenset[str]) -> Origin:
    def load(index: int) -> Cells:
        cells = origin.load(index)
        marked = _marked(cells, marks)
        if not marked.any():
            return cells
        origin.cautions.setdefault(index, []).append(
            f"In column '{origin.names[index]}', --missing empties "
            f"{counted(int(marked.sum()), 'cell')}."
        )
        return _emptied(cells, marked)

    def look(index: int, rows: Sequence[int]) -> Iterable[Any]:
        values = origin.glance(index, rows)
        return (None if folded(as_text(value)) in marks else value for value in values)

    return replace(origin, load=load, look=look)


def _marked(cells: Cells, marks: frozenset[str]) -> Mask:
    numbers = [each.by_point for each in map(numeral, marks) if each and each.by_point is not None]
    if isinstance(cells, Text):
        marked = cells.spread([_is_mark(text, marks) for text in cells.distinct], False)
        return marked if cells.stored is None else marked | np.isin(cells.stored, numbers)
    if cells.dtype.kind == "M":
        moments = [moment for mark in marks for moment in readings(mark).values()]
        return np.isin((cells - np.datetime64(0, "s")) / np.timedelta64(1, "s"), moments)
    if cells.dtype.kind in "fiu":
        return np.isin(cells, np.array(numbers, cells.dtype if cells.dtype.kind == "f" else float))
    return np.zeros(len(cells), dtype=bool)


def _is_mark(text: str, marks: frozenset[str]) -> bool:
    """-999.000 is the mark -999, but the label 099 is not the mark 99."""
    padded = "." in text and text.rstrip("0").removesuffix(".") in marks
    return padded or folded(text) in marks


def _emptied(cells: Cells, marked: Mask) -> Cells:
    if isinstance(cells, Text):
        strings = pc.if_else(marked, pa.scalar(None, cells.strings.type), cells.strings)
        stored = None if cells.stored is None else np.where(marked, np.nan, cells.stored)
        return Text(strings, stored, cells.categories)
    if cells.dtype.kind in "iu":  # as floats, long identifiers would run together
        return Text(trimmed(pa.array(cells, mask=marked)))
    emptied = cells.copy()
    emptied[marked] = "NaT" if cells.dtype.kind == "M" else np.nan
    return emptied
