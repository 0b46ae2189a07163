"""The marks of a sheet of an .xlsb file, whose records Microsoft's [MS-XLSB] defines."""

import struct
import zipfile
from collections.abc import Iterator

from xlrd import error_text_from_code

from sojourn.reading.workbooks.marks import Marks, linked_part

_ROW, _ERROR, _FORMULA_ERROR, _SHEET, _MERGE = 0, 3, 11, 156, 176
_HIDDEN = 0x10  # in the twelfth byte of a row's record


def read_marks(archive: zipfile.ZipFile, sheet: str) -> Marks:
    links = {}
    for kind, record in _records(archive.read("xl/workbook.bin")):
        if kind == _SHEET:
            link, end = _text(record, 8)
            links[_text(record, end)[0]] = link
    marks, row = Marks(), 0
    for kind, record in _records(linked_part(archive, "workbook.bin", links[sheet])):
        if kind == _ROW:
            row, flags = struct.unpack_from("<I7xB", record)
            if flags & _HIDDEN:
                marks.hidden.append(range(row, row + 1))
        elif kind in (_ERROR, _FORMULA_ERROR):
            column, code = struct.unpack_from("<I4xB", record)
            marks.errors[row, column] = error_text_from_code.get(code, "#VALUE!")
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", record)
            marks.merged.append((range(top, bottom + 1), range(left, right + 1)))
    return marks


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _number(part, at)
        size, at = _number(part, at)
        yield kind, part[at : at + size]
        at += size


def _number(part: bytes, at: int) -> tuple[int, int]:
    """A number of seven bits to the byte, and where it ends."""
    value = 0
    for place in range(4):
        byte = part[at + place]
        value |= (byte & 0x7F) << (7 * place)
        if byte < 0x80:
            break
    return value, at + place + 1


def _text(record: bytes, at: int) -> tuple[str, int]:
    """A text that starts with its length, which is -1 for none; and where it ends."""
    (length,) = struct.unpack_from("<i", record, at)
    end = at + 4 + 2 * max(length, 0)
    return record[at + 4 : end].decode("utf-16-le"), end
