"""The names, formats and cells of a workbook's sheets. Users' text is never a formula."""

import math
from collections.abc import Collection
from typing import Any

from sojourn.errors import InputError
from sojourn.report.exhibits import Form

EXCEL_CHARACTERS = 32_767


def free_name(wanted: str, taken: Collection[str]) -> str:
    name, folded, number = wanted[:31], set(map(str.lower, taken)), len(taken)
    while name.lower() in folded:
        name, number = f"{wanted[:25]}_{number}", number + 1
    return name


class Styles:
    """A workbook's formats, each made once."""

    def __init__(self, book: Any) -> None:
        self._book, self._made = book, dict[str, Any]()

    def of(self, **properties: Any) -> Any:
        key = repr(sorted(properties.items()))
        if key not in self._made:
            self._made[key] = self._book.add_format(properties)
        return self._made[key]

    def cell(self, form: Form | None, **properties: Any) -> Any:
        return self.of(num_format=form.number_format if form else "General", **properties)


def write_cell(sheet: Any, row: int, column: int, value: Any, style: Any) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(row, column, value, style)
    elif value is not None:
        text = str(value)
        if len(text) > EXCEL_CHARACTERS:
            raise InputError(
                f"A cell of '{sheet.name}' is too long for Excel. Give --out a folder."
            )
        # XlsxWriter copies text of this shape into the file as markup.
        marked_up = text.startswith("<r>") and text.endswith("</r>")
        sheet.write_string(row, column, f"{text} " if marked_up else text, style)
