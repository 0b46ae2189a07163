"""Excel and OpenDocument workbooks."""

import io
import posixpath
import re
import zipfile
import zlib
from functools import cache
from typing import Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sojourn import limits
from sojourn.errors import InputError, suggest
from sojourn.keywords.types import ReadOptions
from sojourn.reading import layout
from sojourn.reading.arguments import whole
from sojourn.reading.cells import Text, as_text, from_objects
from sojourn.reading.origin import Origin
from sojourn.reading.words import folded
from sojourn.report.document import Source

_ERROR_CELL = re.compile(rb'<c ([^>]*\bt="e"[^>]*)>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>([^<]*)')
_UNSAVED_FORMULA = re.compile(rb"<c ([^>]*)><f[^>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>")
_ADDRESS = re.compile(rb'\br="([A-Z]+)(\d+)"')
_EXTENT = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')


def from_workbook(content: bytes, source: Source, options: ReadOptions) -> Origin:
    name, given_row = source.name, options.get("header_row")
    notes: list[str] = []
    rows = _rows(content, name, options.get("sheet"), notes)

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
    body = layout.Body(column, len(used), np.array(blank, dtype=bool), header + 2)
    body.trim(lambda at: texts([below[at][index] for index in used]), name)
    names = layout.column_names(top[header], len(top[header]))
    return Origin(
        source,
        tuple(names[index] for index in used),
        len(body.rows),
        lambda index: column(index)[body.rows],
        body.row_numbers,
        notes + layout.title_notes(top, header, name) + body.notes,
        top_rows=top,
    )


def _rows(content: bytes, name: str, wanted: object, notes: list[str]) -> list[list[Any]]:
    try:
        markup = _sheet_markup(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheet = _choose_sheet(book, name, wanted, notes)
        rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    except (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError):
        raise InputError(
            f"{name} cannot be opened as a workbook: it is damaged, has a password or is another "
            "kind of file. Save it as .xlsx or CSV."
        ) from None
    _restore_errors(rows, markup.get(sheet, b""))
    return rows


def _choose_sheet(book: CalamineWorkbook, name: str, wanted: object, notes: list[str]) -> str:
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    if wanted is not None:
        numbered = {str(index + 1): sheet for index, sheet in enumerate(names)}
        known = numbered | {folded(sheet): sheet for sheet in names}
        if folded(wanted) not in known:
            raise InputError(f"{name} has no sheet '{wanted}'. {suggest(wanted, names)}")
        return known[folded(wanted)]
    visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    if len(visible) > 1:
        visible = [sheet for sheet in visible if book.get_sheet_by_name(sheet).height]
    if not visible:
        raise InputError(f"{name} is empty.")
    if len(visible) == 1:
        return visible[0]
    tables = [sheet for sheet in visible if _holds_values(book, sheet)]
    if len(tables) != 1:
        raise InputError(f"{name} has several sheets. Give --sheet, one of: {', '.join(visible)}.")
    notes.append(f"Sheet '{tables[0]}' of {name} was read; the others hold only text. See --sheet.")
    return tables[0]


def _holds_values(book: CalamineWorkbook, sheet: str) -> bool:
    top = book.get_sheet_by_name(sheet).to_python(nrows=layout.TOP_ROWS)
    return any(layout.is_value(as_text(cell).strip()) for row in top for cell in row)


def _sheet_markup(content: bytes, name: str) -> dict[str, bytes]:
    """The XML of each sheet of an .xlsx file; nothing for other workbooks."""
    if not content.startswith(b"PK"):
        return {}
    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.FILE_BYTES.check(sum(each.file_size for each in archive.infolist()), f"Unpacked, {name}")
    try:
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        markup = {
            sheet.attrib["name"]: archive.read(paths[value].lstrip("/"))
            for sheet in sheets
            for key, value in sheet.items()
            if key.endswith("}id")
        }
    except KeyError:
        return {}
    for sheet, text in markup.items():
        if extent := _EXTENT.search(text[:4096]):
            cells = (_column_index(extent[1]) + 1) * int(extent[2])
            advice = "Clear the cells beyond the table, or save it as CSV."
            limits.SHEET_CELLS.check(cells, f"Sheet '{sheet}' of {name}", advice)
    return markup


def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _restore_errors(rows: list[list[Any]], markup: bytes) -> None:
    """Calamine reads #DIV/0! as an empty cell, which could pass for a unit still running."""
    errors = _ERROR_CELL.findall(markup) if b't="e"' in markup else []
    if b"<f" in markup:
        unsaved = (each for each in _UNSAVED_FORMULA.findall(markup) if b't="str"' not in each)
        errors += [(each, b"=formula with no saved value") for each in unsaved]
    for attributes, text in errors:
        if address := _ADDRESS.search(attributes):
            row, column = int(address[2]) - 1, _column_index(address[1])
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = text.decode(errors="replace")
