"""A result as a workbook or as CSV files, in which users' text is never a formula."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from sojourn.errors import InputError
from sojourn.report.data import columns_of, native
from sojourn.report.document import Document
from sojourn.report.exhibit_sheets import add_exhibits
from sojourn.report.text import printable
from sojourn.report.worksheets import Styles, free_name, write_cell

if TYPE_CHECKING:
    import pandas as pd

Rows = list[tuple[Any, ...]]  # the header first

EXCEL_ROWS, EXCEL_COLUMNS = 1_048_576, 16_384
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_SIGNED_NUMBER = re.compile(r"[+-]\d+(\.\d+)?%?")


def _rows(frame: pd.DataFrame) -> Rows:
    columns = columns_of(frame)
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def _sheets(document: Document) -> Iterator[tuple[str, Rows]]:
    yield "summary", [("name", "value"), *native(document.summary).items()]
    for name, frame in document.tables.items():
        yield name, _rows(frame)
    yield "notes", [("note",), *((note,) for note in (document.finding, *document.notes))]


def _named_sheets(document: Document) -> dict[str, Rows]:
    """Under names that suit both a sheet and a file."""
    named: dict[str, Rows] = {}
    for name, rows in _sheets(document):
        safe = free_name(re.sub(r"[^\w -]", "_", name) or "table", named)
        named[safe] = [tuple(map(_cell, row)) for row in rows]
    return named


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        value = json.dumps(value, ensure_ascii=False)
    return printable(value) if isinstance(value, str) else value


def as_csv_files(document: Document) -> dict[str, bytes]:
    return {f"{name}.csv": _csv(rows) for name, rows in _named_sheets(document).items()}


def as_csv(frame: pd.DataFrame) -> bytes:
    return _csv([tuple(map(_cell, row)) for row in _rows(frame)])


def _csv(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_disarmed, row) for row in rows)
    # Without the mark, Excel takes UTF-8 for the local code page.
    content = text.getvalue()
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _disarmed(value: Any) -> Any:
    formula = isinstance(value, str) and _FORMULA.match(value)
    return f"'{value}" if formula and not _SIGNED_NUMBER.fullmatch(value) else value


def as_workbook(document: Document) -> bytes:
    from xlsxwriter import Workbook

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bottom": 1})
        prose = book.add_format({"text_wrap": True, "valign": "top"})
        named, styles = _named_sheets(document), Styles(book)
        add_exhibits(book, styles, document, list(named))
        for name, rows in named.items():
            if len(rows) > EXCEL_ROWS or len(rows[0]) > EXCEL_COLUMNS:
                raise InputError(f"Table '{name}' is too large for Excel. Give --out a folder.")
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, cells in enumerate(zip(*rows[:200], strict=True)):
                longest = max(len(cell) if isinstance(cell, str) else 11 for cell in cells)
                sheet.set_column(
                    column, column, min(longest + 2, 100), prose if longest > 98 else None
                )
            forms = [document.forms.get(each) for each in rows[0]]
            # Formats round for show, which an exhibit wants and a plain export does not.
            shown = [styles.cell(form) if form and document.exhibits else None for form in forms]
            for index, row in enumerate(rows):
                for column, value in enumerate(row):
                    write_cell(sheet, index, column, value, shown[column] if index else heading)
    return content.getvalue()
