"""A result's exhibits as formatted sheets, ready to print."""

import math
import re
from typing import Any

from sojourn.report.data import columns_of, native
from sojourn.report.document import Document, Doubt
from sojourn.report.exhibits import Facts, Schedule
from sojourn.report.text import printable
from sojourn.report.view import cell_text
from sojourn.report.worksheets import Styles, free_name, write_cell

NARROWEST_COLUMN, WIDEST_COLUMN, LINE_POINTS = 12, 60, 15


def add_exhibits(book: Any, styles: Styles, document: Document, taken: list[str]) -> None:
    for place, exhibit in enumerate(document.exhibits):
        taken.append(free_name(re.sub(r"[^\w .,-]", "_", exhibit.name), taken))
        sheet = book.add_worksheet(taken[-1])
        schedules = [block for block in exhibit.blocks if isinstance(block, Schedule)]
        widths = _widths(schedules, document)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        sheet.hide_gridlines(2)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&R&P / &N")
        if exhibit.sideways:
            sheet.set_landscape()
        title = exhibit.title if place else document.title
        write_cell(sheet, 0, 0, printable(title), styles.of(bold=True, font_size=14))
        row = 2
        for block in exhibit.blocks if place else (document.finding, *exhibit.blocks):
            if isinstance(block, Schedule):
                row = _add_schedule(sheet, styles, row + 1, block, document) + 1
            elif isinstance(block, Facts):
                for label, text in block.pairs:
                    write_cell(sheet, row, 0, printable(label), None)
                    write_cell(sheet, row, 3, printable(text), styles.of(bold=True))
                    row += 1
            elif isinstance(block, str):
                text = printable(f"Warning: {block}" if isinstance(block, Doubt) else block)
                wrapped = styles.of(text_wrap=True, valign="top")
                sheet.merge_range(row, 0, row, len(widths) - 1, "", wrapped)
                write_cell(sheet, row, 0, text, wrapped)
                sheet.set_row(row, min(LINE_POINTS * math.ceil(len(text) / sum(widths)), 400))
                row += 1


def _widths(schedules: list[Schedule], document: Document) -> list[int]:
    """Wide enough for the figures of every schedule on a sheet; long text wraps."""
    widths = [NARROWEST_COLUMN] * max([8, *(len(each.labels) for each in schedules)])
    for schedule in schedules:
        for place, name in enumerate(schedule.labels):
            values = native(schedule.frame[name].dropna().tolist())
            numbers = [each for each in values if not isinstance(each, str)]
            widest: list[Any] = [each for each in values if isinstance(each, str)]
            widest += [min(numbers, default=0), max(numbers, default=0)]
            longest = max(len(cell_text(each, name, document.forms.get(name))) for each in widest)
            widths[place] = max(widths[place], min(longest + 3, WIDEST_COLUMN))
    return widths


def _add_schedule(
    sheet: Any, styles: Styles, row: int, schedule: Schedule, document: Document
) -> int:
    """Returns the first row below it."""
    write_cell(sheet, row, 0, printable(schedule.heading), styles.of(bold=True, font_size=12))
    sheet.set_row(row + 1, 3 * LINE_POINTS)
    for column, (name, values) in enumerate(
        columns_of(schedule.frame[list(schedule.labels)]).items()
    ):
        form, worded = document.forms.get(name), any(isinstance(each, str) for each in values)
        align = {"align": "left" if worded else "right", "text_wrap": True}
        write_cell(
            sheet, row + 1, column, schedule.labels[name], styles.of(bold=True, bottom=1, **align)
        )
        usual, total = styles.cell(form, **align), styles.cell(form, bold=True, top=1, **align)
        for place, value in enumerate(values):
            style = total if place in schedule.totals else usual
            if isinstance(value, str | bool) or value in (math.inf, -math.inf):
                value = cell_text(value, name, form)
            if value is None:
                sheet.write_blank(row + 2 + place, column, None, style)
            write_cell(sheet, row + 2 + place, column, value, style)
    return row + 2 + len(schedule.frame)
