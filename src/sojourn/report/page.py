"""A result as HTML: a self-contained page, or a notebook's cell."""

import math
from base64 import b64encode
from dataclasses import replace
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from sojourn.report.charts import PANEL_INCHES, render, render_wide
from sojourn.report.document import Document, Doubt, Provenance
from sojourn.report.exhibits import Block, Facts, Picture, Schedule
from sojourn.report.headings import cell_words, column_heading, table_heading
from sojourn.report.progress import progress
from sojourn.report.text import printable
from sojourn.report.view import (
    ColumnView,
    TableView,
    folded,
    schedule_columns,
    summary_view,
    table_views,
)
from sojourn.version import __version__

PAGE_ROWS = 1000
NOTEBOOK_ROWS = 40
SHORT_ROWS = 60  # a page withholds no table this short
BOLD = 1.1  # how much wider a heading's letters are
WRAPPED_CHARACTERS = 18  # of a column of text
PRINTED_CHARACTERS = 100  # across a sheet of paper at the tables' usual size
UNBROKEN_ROWS = 30  # a schedule this short is not split between pages
BLANK_PLOT = (
    '<svg xmlns="http://www.w3.org/2000/svg" width="{}in" height="{}in">'
    '<rect width="100%" height="100%" fill="#f3f5f7"/></svg>'.format(*PANEL_INCHES)
).encode()


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("sojourn.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        table_heading=table_heading, column_heading=column_heading, cell_words=cell_words
    )
    return templates


def _characters(column: ColumnView) -> int:
    """Its width with the gap after it, where its heading and text may wrap."""
    longest = max(len(cell) + pad for cell, pad in zip(column.cells, column.pads, strict=True))
    heading = math.ceil(BOLD * max(map(len, column_heading(column.name).split() or [""])))
    return 2 + max(heading, longest if column.numeric else min(longest, WRAPPED_CHARACTERS))


def _parts(view: TableView) -> tuple[TableView, list[list[ColumnView]]]:
    """A table too wide for a sheet of paper continues below, so that no column is out of sight."""
    if sum(map(_characters, view.columns)) > PRINTED_CHARACTERS:
        view = view.narrowed(lambda name: column_heading(name).lower())
    if not view.columns:
        return view, []
    groups = folded(view.columns, list(map(_characters, view.columns)), PRINTED_CHARACTERS)
    return view, [[view.columns[place] for place in group] for group in groups]


def _content(document: Document, most_rows: int, short: int = 0) -> dict[str, object]:
    return {
        "title": printable(document.title),
        "finding": printable(document.finding),
        "summary": summary_view(document),
        "tables": list(map(_parts, table_views(document, most_rows, short))),
        "warnings": list(map(printable, document.warnings)),
        "notes": list(map(printable, document.remarks)),
    }


def as_cell(document: Document) -> str:
    return _templates().get_template("cell.html").render(_content(document, NOTEBOOK_ROWS))


def _block(block: Block, document: Document) -> tuple[str, object]:
    """Its kind, and what the template needs of it."""
    if isinstance(block, Picture):
        drawn = b64encode(render_wide(block.draw, block.inches)).decode()
        return "picture", (printable(block.description), drawn)
    if isinstance(block, Facts):
        return "facts", [tuple(map(printable, pair)) for pair in block.pairs]
    if isinstance(block, Schedule):
        rows = range(len(block.frame))
        length = max(math.ceil(len(rows) / block.abreast), 1)
        return "schedule", {
            "heading": printable(block.heading),
            "columns": schedule_columns(block, document.forms),
            "parts": [rows[start : start + length] for start in rows[::length]] or [rows],
            "totals": set(block.totals),
            "most_unbroken": UNBROKEN_ROWS * block.abreast,
        }
    return "warning" if isinstance(block, Doubt) else "text", printable(block)


def _exhibits(document: Document) -> dict[str, object]:
    exhibits = []
    with progress("Exhibits", len(document.exhibits)) as advance:
        for exhibit in document.exhibits:
            warnings_first = sorted(exhibit.blocks, key=lambda block: not isinstance(block, Doubt))
            blocks = [_block(block, document) for block in warnings_first]
            exhibits.append((replace(exhibit, title=printable(exhibit.title)), blocks))
            advance(1)
    words = {"title": printable(document.title), "finding": printable(document.finding)}
    return {**words, "exhibits": exhibits}


def _plots_and_tables(document: Document, drawn: bool) -> dict[str, object]:
    pictures = {
        printable(kind): b64encode(render([draw], "svg") if drawn else BLANK_PLOT).decode()
        for kind, draw in document.plots.items()
    }
    return {**_content(document, PAGE_ROWS, SHORT_ROWS), "pictures": pictures, "exhibits": []}


def as_page(document: Document, provenance: Provenance, *, drawn: bool = True) -> str:
    """Unless the plots are `drawn`, blanks of their size keep their places."""
    return (
        _templates()
        .get_template("page.html")
        .render(
            _exhibits(document) if document.exhibits else _plots_and_tables(document, drawn),
            command=printable(provenance.command),
            version=__version__,
            seed=provenance.seed,
            sources=[(printable(each.name), each.checksum()) for each in provenance.sources],
        )
    )
