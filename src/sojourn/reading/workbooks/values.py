"""The choice of a sheet, and its cells as calamine reads them."""

import io
import re
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sojourn import limits
from sojourn.errors import InputError, suggest
from sojourn.reading import layout
from sojourn.reading.cells import as_text, is_value
from sojourn.reading.words import folded

Rows = list[list[Any]]

_TOO_WIDE = "Clear the cells far beyond the table, or save it as CSV."


def read_sheet(content: bytes, name: str, wanted: object, notes: list[str]) -> tuple[str, Rows]:
    """A sheet's name, and its rows from A1. An empty cell is an empty text."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        chosen = _choose_sheet(book, name, wanted, notes)
        sheet = book.get_sheet_by_name(chosen)
        last_row, last_column = sheet.end or (0, 0)
        limits.SHEET_CELLS.check(
            (last_row + 1) * (last_column + 1), f"A sheet of {name}", _TOO_WIDE
        )
        return chosen, sheet.to_python(skip_empty_area=False)
    except CalamineError as error:
        if spanned := re.search(r"(\d+) cells requested", str(error)):
            limits.SHEET_CELLS.check(int(spanned[1]), f"A sheet of {name}", _TOO_WIDE)
        raise InputError(
            f"{name} cannot be opened as a workbook: it is damaged, has a password or is another "
            "kind of file. Save it as .xlsx or CSV."
        ) from None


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
    return any(is_value(as_text(cell).strip()) for row in top for cell in row)
