"""A workbook to a table, with its errors, merged cells and hidden rows accounted for."""

import io
import struct
import zipfile
import zlib
from collections import defaultdict
from datetime import timedelta
from functools import cache
from typing import Any
from xml.etree import ElementTree

import numpy as np

from sojourn import limits
from sojourn.arrays import Ints
from sojourn.keywords.types import ReadOptions
from sojourn.reading import layout
from sojourn.reading.arguments import whole
from sojourn.reading.body import Body
from sojourn.reading.cells import Text, as_text, from_objects, is_value
from sojourn.reading.declared import missing_marks
from sojourn.reading.origin import Origin
from sojourn.reading.words import listed_rows
from sojourn.reading.workbooks import ods, xls, xlsb, xlsx
from sojourn.reading.workbooks.marks import Marks
from sojourn.reading.workbooks.values import Rows, read_sheet
from sojourn.report.document import Doubt, Source
from sojourn.report.text import counted

_DAMAGE = (
    LookupError,
    ValueError,
    struct.error,
    zlib.error,
    zipfile.BadZipFile,
    ElementTree.ParseError,
)


def from_workbook(content: bytes, source: Source, options: ReadOptions) -> Origin:
    name, given_row = source.name, options.get("header_row")
    notes: list[str] = []
    sheet, rows = read_sheet(content, name, options.get("sheet"), notes)
    marks = _marks(content, sheet, rows, name, notes)
    _restore_errors(rows, marks, name, notes)
    merges = _fill_merged(rows, marks)

    def texts(row: list[Any]) -> list[str]:
        return [as_text(cell).strip() for cell in row]

    wanted = layout.TOP_ROWS + (0 if given_row is None else whole(given_row, "--header-row"))
    top = list(map(texts, rows[:wanted]))
    header = layout.find_header(top, given_row, name)
    below = rows[header + 1 :]
    used = [
        index
        for index, cell in enumerate(top[header])
        if cell or any(r[index] != "" for r in below)
    ]

    @cache
    def column(index: int) -> Text:
        return from_objects([row[used[index]] for row in below])

    blank = [not any(not isinstance(cell, str) or cell.strip() for cell in row) for row in below]
    body = Body(
        column,
        lambda at: texts([below[at][index] for index in used]),
        len(used),
        np.array(blank, dtype=bool),
        header + 2,
    )
    body.trim(name, missing_marks(options))
    notes += layout.header_notes(top, header, given_row, name) + body.notes
    notes += _hidden_notes(marks, body.row_numbers, name)
    names = layout.column_names(top[header], len(top[header]))
    data_rows = body.row_numbers - 1
    zeros: dict[int, list[int]] = defaultdict(list)
    for row, index in marks.doubtful_zeros:
        zeros[index].append(row)
    cautions = {
        place: _cautions(
            f"column '{names[index]}'",
            [rows[row][index] for row in data_rows[: layout.TOP_ROWS]],
            np.intersect1d(merges[index], data_rows) if merges[index] else data_rows[:0],
            np.intersect1d(zeros[index], data_rows) if zeros[index] else data_rows[:0],
        )
        for place, index in enumerate(used)
    }
    return Origin(
        source,
        tuple(names[index] for index in used),
        len(body.rows),
        lambda index: column(index)[body.rows],
        body.row_numbers,
        notes,
        top_rows=top,
        cautions=cautions,
        look=lambda index, at: (below[body.rows[row]][used[index]] for row in at),
    )


def _marks(content: bytes, sheet: str, rows: Rows, name: str, notes: list[str]) -> Marks:
    try:
        if not content.startswith(b"PK"):
            return xls.read_marks(content, sheet)
        archive = zipfile.ZipFile(io.BytesIO(content))
        parts = archive.namelist()
        if "content.xml" in parts:
            return ods.read_marks(archive, sheet, len(rows), len(rows[0]) if rows else 0)
        return (xlsb if "xl/workbook.bin" in parts else xlsx).read_marks(archive, sheet)
    except _DAMAGE:
        notes.append(
            Doubt(
                f"{name} could not be checked for errors, merged cells and hidden rows, so such "
                "cells may have been read as empty. Save it again as .xlsx."
            )
        )
        return Marks()


def _restore_errors(rows: Rows, marks: Marks, name: str, notes: list[str]) -> None:
    beyond = []
    for (row, column), text in marks.errors.items():
        if row >= len(rows):
            beyond.append(row + 1)
        elif column < len(rows[row]):
            rows[row][column] = text
    if beyond:
        notes.append(
            Doubt(
                f"From row {min(beyond)}, {name} holds only errors or formulas that were never "
                "calculated, and was not read. If those rows are data, calculate and save it."
            )
        )


def _fill_merged(rows: Rows, marks: Marks) -> dict[int, list[int]]:
    """Give each cell of a merge its value. Returns the rows that were filled, by column."""
    filled: dict[int, list[int]] = defaultdict(list)
    spanned = sum(len(down[: len(rows)]) * len(across) for down, across in marks.merged)
    limits.SHEET_CELLS.check(spanned, "The merged part of the sheet", "Unmerge it.")
    for down, across in marks.merged:
        if not (down and across) or down[0] >= len(rows) or across[0] >= len(rows[0]):
            continue
        first = rows[down[0]]
        value = first[across[0]]
        # A title, a heading or a footnote is merged across only to lie well on the page.
        if not any(is_value(as_text(cell).strip()) for cell in first):
            across = across[:1]
        for row in range(down[0], min(down.stop, len(rows))):
            if value == "" or all(cell == "" for cell in rows[row]):
                continue
            for column in range(across[0], min(across.stop, len(first))):
                if (row, column) != (down[0], across[0]):
                    rows[row][column] = value
                    filled[column].append(row)
    return filled


def _hidden_notes(marks: Marks, numbers: Ints, name: str) -> list[str]:
    hidden = np.zeros(len(numbers), dtype=bool)
    for rows in marks.hidden:
        hidden[
            np.searchsorted(numbers, rows.start + 1) : np.searchsorted(numbers, rows.stop + 1)
        ] = 1
    if not hidden.any():
        return []
    return [
        Doubt(
            f"The data include {counted(int(hidden.sum()), 'hidden row')} of {name} "
            f"({listed_rows(numbers[hidden])}). To leave out what is hidden or filtered out, "
            "delete it."
        )
    ]


def _cautions(where: str, first_cells: list[Any], merged: Ints, zeros: Ints) -> list[str]:
    notes: list[str] = []
    if len(merged):
        notes.append(
            f"In {where}, merged cells give their value to each row that they cover "
            f"({listed_rows(merged + 1)})."
        )
    if len(zeros):
        notes.append(
            Doubt(
                f"In {where}, formulas are saved as 0 ({listed_rows(zeros + 1)}), as those that "
                "were never calculated are. Recalculate the workbook, and save it again."
            )
        )
    durations = [cell for cell in first_cells if isinstance(cell, timedelta)]
    if durations:
        notes.append(
            Doubt(
                f"In {where}, the cells are durations, shown as {as_text(durations[0])}. They are "
                "read as hours, though the spreadsheet's own formulas count them in days."
            )
        )
    return notes
