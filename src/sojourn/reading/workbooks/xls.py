"""The marks of a sheet of an .xls file."""

import io

import xlrd

from sojourn.reading.workbooks.marks import Marks


def read_marks(content: bytes, name: str) -> Marks:
    try:
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
        )
        sheet = book.sheet_by_name(name)
    except Exception as error:  # xlrd meets an odd file with assertions and errors of every kind
        raise ValueError(str(error)) from error
    errors = {
        (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#VALUE!")
        for row in range(sheet.nrows)
        for column, kind in enumerate(sheet.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    }
    merged = [(range(*ends[:2]), range(*ends[2:])) for ends in sheet.merged_cells]
    hidden = [range(row, row + 1) for row, style in sheet.rowinfo_map.items() if style.hidden]
    return Marks(errors, merged, hidden)
