"""The marks of a sheet of an .xlsx or .xlsm file."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from sojourn.reading.words import NEVER_CALCULATED
from sojourn.reading.workbooks.marks import Marks, Place, linked_part, local_name

_TRUE = ("1", "true")
_ADDRESS = re.compile(r"\$?([A-Z]+)\$?(\d+)")
# Most sheets have none of these, and need not be parsed a second time.
_SIGNS = (
    re.compile(rb"""t=["']e["']"""),
    re.compile(rb"""hidden=["'][1t]"""),
    re.compile(rb"mergeCell "),
    re.compile(rb"<f[\s>/]"),
    re.compile(rb":f[\s>/]"),
)


def read_marks(archive: zipfile.ZipFile, sheet: str) -> Marks:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    entries = {each.get("name"): each for each in book.iterfind(".//{*}sheet")}
    link = {local_name(key): value for key, value in entries[sheet].items()}["id"]
    markup = linked_part(archive, "workbook.xml", link)
    marks = Marks()
    if not any(sign.search(markup) for sign in _SIGNS):
        return marks
    formulas: dict[Place, str] = {}
    for place, cell in _cells(markup, marks):
        kind = cell.get("t")
        if kind != "e" and not (len(cell) and local_name(cell[0].tag) == "f"):
            continue
        value = cell.findtext("{*}v") or ""
        if kind == "e":
            marks.errors[place] = value or "#VALUE!"
        elif value or kind in ("str", "inlineStr"):
            formulas[place] = value
        else:
            marks.errors[place] = NEVER_CALCULATED
    settings = book.find("{*}calcPr")
    awaited = settings is not None and settings.get("fullCalcOnLoad") in _TRUE
    _mark_zeros(marks, formulas, awaited)
    return marks


def _mark_zeros(marks: Marks, formulas: dict[Place, str], awaited: bool) -> None:
    """A program that cannot calculate saves 0 for each formula, and asks Excel to do it."""
    zeros = [place for place, value in formulas.items() if value == "0"]
    only_zeros = len(zeros) == len(formulas)
    if awaited and only_zeros:
        marks.errors.update(dict.fromkeys(zeros, NEVER_CALCULATED))
    elif awaited or only_zeros:
        marks.doubtful_zeros = zeros


def _cells(markup: bytes, marks: Marks) -> Iterator[tuple[Place, ElementTree.Element]]:
    """Each cell that may be an error or a formula. Hidden rows and merges go into `marks`."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(markup)):
        if element.tag.endswith("mergeCell"):
            corners = element.get("ref", "").split(":")
            (top, left), (bottom, right) = _place(corners[0]), _place(corners[-1])
            marks.merged.append((range(top, bottom + 1), range(left, right + 1)))
        elif element.tag.endswith("row") and local_name(element.tag) == "row":
            row = int(element.get("r", row + 2)) - 1
            if element.get("hidden") in _TRUE:
                marks.hidden.append(range(row, row + 1))
            addressed, steps = None, -1  # a cell without an address follows the one before
            for cell in element:
                address = cell.get("r")
                addressed, steps = (address, 0) if address else (addressed, steps + 1)
                if cell.get("t") == "e" or (len(cell) and cell[0].tag.endswith("f")):
                    yield (row, (_place(addressed)[1] if addressed else 0) + steps), cell
            element.clear()


def _place(address: str) -> Place:
    found = _ADDRESS.fullmatch(address)
    if found is None:
        raise ValueError(f"'{address}' is not the address of a cell")
    column = 0
    for letter in found[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(found[2]) - 1, column - 1
