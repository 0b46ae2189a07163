"""Errors, merged cells, hidden rows and unsaved formulas, in each format of workbook."""

import io
import re
import struct
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt

from sojourn import InputError
from sojourn.reading import read_table
from sojourn.reading.lifetimes import LifetimeColumns, read_lifetimes
from sojourn.report.document import warnings_among

# Each writer below makes this sheet: A2:A3 is merged, C3 is #DIV/0!, and row 4 is hidden.
NAMES = ["lot", "lower", "upper"]
NUMBERS = {(1, 0): 150, (1, 1): 1, (1, 2): 2, (2, 1): 3, (3, 0): 170, (3, 1): 5, (3, 2): 6}


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def written(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def as_xlsx():
    book = openpyxl.Workbook()
    book.active.append(NAMES)
    for (row, column), value in (NUMBERS | {(2, 2): "#DIV/0!"}).items():
        book.active.cell(row + 1, column + 1, value)
    book.active.merge_cells("A2:A3")
    book.active.row_dimensions[4].hidden = True
    return written(book)


def edited_xlsx(pattern, replacement):
    archive = zipfile.ZipFile(io.BytesIO(as_xlsx()))
    parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    return zipped(parts | {sheet: re.sub(pattern, replacement, parts[sheet])})


def as_prefixed_xlsx():
    def prefix(found):
        return b"xmlns:x=" if found[0] == b"xmlns=" else found[0] + b"x:"

    return edited_xlsx(rb"</?(?=\w)|xmlns=", prefix)


def as_xlsx_without_addresses():
    return edited_xlsx(rb' r="C\d"', b"")


def as_xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    sheet.write_merge(1, 2, 0, 0, 150)
    for place, value in (NUMBERS | {(0, at): name for at, name in enumerate(NAMES)}).items():
        if place != (1, 0):
            sheet.write(*place, value)
    sheet.row(2).set_cell_error(2, "#DIV/0!")
    sheet.row(3).hidden = True
    return written(book)


def as_ods():
    def cell(value, more=""):
        return f'<table:table-cell office:value-type="float" office:value="{value}" {more}/>'

    def text(value, more=""):
        shown = f"<text:p>{value}</text:p>"
        return f'<table:table-cell {more} office:value-type="string">{shown}</table:table-cell>'

    error = 'table:formula="of:=1/0" office:string-value="" calcext:value-type="error"'
    rows = [
        ">" + "".join(map(text, NAMES)),
        ">" + cell(150, 'table:number-rows-spanned="2"') + cell(1) + cell(2),
        "><table:covered-table-cell/>" + cell(3) + text("#DIV/0!", error),
        ' table:visibility="filter">' + cell(170) + cell(5) + cell(6),
        ' table:number-rows-repeated="1048572"><table:table-cell/>',
    ]
    oasis = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = "".join(
        f' xmlns:{each}="{oasis}:{each}:1.0"' for each in ("office", "table", "text", "calcext")
    )
    body = "".join(f"<table:table-row{row}</table:table-row>" for row in rows)
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content{spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def as_xlsb(error_record=3):
    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 3, 0, 2)) + record(145)
    for row in range(4):
        sheet += record(0, struct.pack("<IIHBBBI", row, 0, 300, 0, 0x10 if row == 3 else 0, 0, 0))
        for column in range(3):
            place = struct.pack("<II", column, 0)
            if row == 0:
                sheet += record(6, place + text(NAMES[column]))
            elif (row, column) in NUMBERS:
                sheet += record(5, place + struct.pack("<d", NUMBERS[row, column]))
            elif column == 2:
                sheet += record(error_record, place + b"\x07" + bytes(10))
    sheet += record(146) + record(176, struct.pack("<4I", 1, 2, 0, 0)) + record(130)
    entry = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("data"))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def link(type, target):
        one = f'<Relationship Id="rId1" Type="{kind}/{type}" Target="{target}"/>'
        return f"<Relationships>{one}</Relationships>"

    return zipped(
        {
            "_rels/.rels": link("officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": record(131)
            + record(143)
            + entry
            + record(144)
            + record(157, bytes(26))
            + record(132),
            "xl/_rels/workbook.bin.rels": link("worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet,
        }
    )


def as_xlsb_with_a_formula():
    return as_xlsb(error_record=11)


@pytest.mark.parametrize(
    "write",
    [
        as_xlsx,
        as_prefixed_xlsx,
        as_xlsx_without_addresses,
        as_xls,
        as_ods,
        as_xlsb,
        as_xlsb_with_a_formula,
    ],
)
def test_what_calamine_does_not_tell(write, saved):
    table = read_table(saved(write()), {})
    assert table.numbers("lot").tolist() == [150, 150, 170]
    assert "merged cells" in table.notes[-1]
    (warning,) = warnings_among(table.notes)
    assert "1 hidden row" in warning and "(row 4)" in warning
    for read in (table.numbers, table.labels, lambda name: table.events(name, 2)):
        with pytest.raises(InputError, match="row 3, column 'upper': '#DIV/0!' is a spreadsheet"):
            read("upper")


def test_a_merged_title_and_header_are_not_data(saved):
    book = openpyxl.Workbook()
    for row in (["Fan test"], ["hours", "volts"], [None, "(V)"], [5, 1], [9, 2], [], ["Draft"]):
        book.active.append(row)
    for cells in ("A1:B1", "A2:A3", "A7:B7"):
        book.active.merge_cells(cells)
    assert read_table(saved(written(book)), {}).numbers("hours").tolist() == [5, 9]


def with_formulas(path, *values):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["x", *range(1, len(values) + 1)])
        sheet.write(0, 1, "y")
        for row, value in enumerate(values):
            sheet.write_formula(row + 1, 1, f"=A{row + 2}-1", None, value)
    return read_table(path, {})


def test_formulas_saved_as_zero(tmp_path):
    table = with_formulas(tmp_path / "a.xlsx", 0, 0)
    assert table.numbers("x").tolist() == [1, 2] and table.notes == []
    with pytest.raises(InputError, match="never calculated"):
        table.numbers("y")
    table = with_formulas(tmp_path / "b.xlsx", 0, 1)
    assert table.numbers("y").tolist() == [0, 1]
    assert "saved as 0 (row 2)" in warnings_among(table.notes)[0]


@pytest.mark.parametrize(("options", "count"), [({}, 1), ({"missing": "#N/A"}, 0)])
def test_a_failed_lookup_as_an_end_is_doubted(options, count):
    table = read_table({"time": [1, 3], "upper": [2, "#N/A"]}, options)
    units, _ = read_lifetimes(table, LifetimeColumns(upper="upper"))
    assert units.failed.tolist() == [True, False] and len(warnings_among(table.notes)) == count


def test_only_cells_with_values_count_towards_the_limit(saved):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"] = "x", 1
    book.active["XFD1048576"].number_format = "0.00"
    assert read_table(saved(written(book)), {}).numbers("x").tolist() == [1]
    book.active["XFD7000"] = 1
    with pytest.raises(InputError, match="114,688,000 cells; the limit is 100,000,000"):
        read_table(saved(written(book)), {})
