"""A result as HTML: a self-contained page, or a notebook's cell."""

from base64 import b64encode
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from sojourn.report.charts import render
from sojourn.report.document import Document, Provenance
from sojourn.report.text import printable
from sojourn.report.view import TableView, summary_view, table_views
from sojourn.version import __version__

PAGE_ROWS = 1000
NOTEBOOK_ROWS = 40
PRINTED_CHARACTERS = 105  # across a sheet of paper at the tables' usual size


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("sojourn.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _characters(view: TableView) -> int:
    """A table's width, where its headings and text may wrap."""
    total = 1
    for column in view.columns:
        longest = max(len(cell) + pad for cell, pad in zip(column.cells, column.pads, strict=True))
        heading = max(map(len, column.name.split("_")))
        total += 2 + max(heading, longest if column.numeric else min(longest, 18))
    return total


def _content(document: Document, most_rows: int) -> dict[str, object]:
    views = [
        view.narrowed() if _characters(view) > PRINTED_CHARACTERS else view
        for view in table_views(document, most_rows)
    ]
    return {
        "title": printable(document.title),
        "finding": printable(document.finding),
        "summary": summary_view(document),
        "tables": [(view, min(1.0, PRINTED_CHARACTERS / _characters(view))) for view in views],
        "warnings": list(map(printable, document.warnings)),
        "notes": list(map(printable, document.remarks)),
    }


def as_cell(document: Document) -> str:
    return _templates().get_template("cell.html").render(_content(document, NOTEBOOK_ROWS))


def as_page(document: Document, provenance: Provenance) -> str:
    pictures = {
        printable(kind): b64encode(render([draw], "svg")).decode()
        for kind, draw in document.plots.items()
    }
    return (
        _templates()
        .get_template("page.html")
        .render(
            _content(document, PAGE_ROWS),
            pictures=pictures,
            command=printable(provenance.command),
            version=__version__,
            seed=provenance.seed,
            sources=[(printable(each.name), each.checksum()) for each in provenance.sources],
        )
    )
