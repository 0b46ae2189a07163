"""The marks of a sheet of an OpenDocument file."""

import zipfile
from itertools import product
from xml.etree import ElementTree

from sojourn.reading.words import NEVER_CALCULATED, SPREADSHEET_ERROR
from sojourn.reading.workbooks.marks import Marks, local_name

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def read_marks(archive: zipfile.ZipFile, sheet: str, height: int, width: int) -> Marks:
    """A row or cell may repeat to the sheet's far edge, so errors stop at `height` and `width`."""
    marks, row, wanted = Marks(), 0, False
    with archive.open("content.xml") as markup:
        for event, element in ElementTree.iterparse(markup, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                wanted = element.get(f"{_TABLE}name") == sheet
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                if wanted:
                    rows = range(row, row + _count(element, "rows-repeated"))
                    _mark_row(marks, element, rows, height, width)
                    row = rows.stop
                element.clear()
    return marks


def _mark_row(
    marks: Marks, element: ElementTree.Element, rows: range, height: int, width: int
) -> None:
    if element.get(f"{_TABLE}visibility") in ("collapse", "filter"):
        marks.hidden.append(rows)
    column = 0
    for cell in element:
        end = column + _count(cell, "columns-repeated")
        if error := _error(cell):
            down = range(rows.start, min(rows.stop, height + 1))
            places = product(down, range(column, min(end, width)))
            marks.errors.update(dict.fromkeys(places, error))
        tall, wide = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if tall * wide > 1:
            spanned = range(rows.start, rows.start + tall), range(column, column + wide)
            marks.merged.append(spanned)
        column = end


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _error(cell: ElementTree.Element) -> str:
    kinds = [value for key, value in cell.items() if local_name(key) == "value-type"]
    if "error" not in kinds and cell.get(f"{_TABLE}formula") is None:
        return ""
    paragraph = cell.find("{*}p")
    if paragraph is None and not kinds:
        return NEVER_CALCULATED
    shown = "" if paragraph is None else "".join(paragraph.itertext()).strip()
    if shown == "#N/A" or SPREADSHEET_ERROR.fullmatch(shown):
        return shown
    return "#VALUE!" if "error" in kinds else ""  # its text may be in any language
