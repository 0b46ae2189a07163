"""A result as text. Tables are laid out here, so that no width ever cuts a number short."""

import sys
import textwrap
from collections.abc import Iterator

from rich.cells import cell_len

from sojourn.report.document import Document
from sojourn.report.text import printable
from sojourn.report.view import ColumnView, TableView, folded, summary_view, table_views

PROSE_WIDTH = 100
SCREEN_ROWS = 40
GAP = "  "
NARROWEST_TEXT = 24

Line = list[tuple[str, str]]  # pieces of text, each with its Rich style


def as_text(document: Document) -> str:
    """In characters that standard output can take, since it is most often printed."""
    return _writable(_joined(_lines(document, PROSE_WIDTH, SCREEN_ROWS)))


def show(document: Document) -> None:
    """Print to fit a terminal. A pipe or file gets every row, each on one line."""
    if not (sys.stdout and sys.stdout.isatty()):
        print(_writable(_joined(_lines(document, sys.maxsize, None))))
        return
    from rich.console import Console
    from rich.text import Text

    console = Console()
    lines = _lines(document, max(console.width, 30), SCREEN_ROWS)
    styled = (Text.assemble(*((_writable(text), style) for text, style in line)) for line in lines)
    console.print(Text("\n").join(styled), soft_wrap=True)


def _writable(text: str) -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _rule() -> str:
    return "─" if _writable("─") == "─" else "-"


def _joined(lines: Iterator[Line]) -> str:
    return "\n".join("".join(text for text, _ in line).rstrip() for line in lines)


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, max(width, 1), break_long_words=False, break_on_hyphens=False) or [
        ""
    ]


def _lines(document: Document, width: int, most_rows: int | None) -> Iterator[Line]:
    prose = min(width, PROSE_WIDTH)
    yield from ([(line, "bold cyan")] for line in _wrapped(printable(document.title), prose))
    yield from ([(line, "bold")] for line in _wrapped(printable(document.finding), prose))
    for warning in document.warnings:
        yield from _item("Warning: ", warning, prose)
    if summary := summary_view(document):
        yield []
        yield from _summary(summary, prose)
    for view in table_views(document, most_rows):
        yield from _table(view, width)
    if document.remarks:
        yield from ([], [("Notes", "bold cyan")])
    for note in document.remarks:
        yield from _item("- ", note, prose)


def _item(mark: str, text: str, width: int) -> Iterator[Line]:
    for index, line in enumerate(_wrapped(printable(text), width - len(mark))):
        yield [(" " * len(mark) if index else mark, "yellow"), (line, "")]


def _left(text: str, width: int) -> str:
    return text + " " * (width - cell_len(text))


def _summary(pairs: list[tuple[str, str]], width: int) -> Iterator[Line]:
    """Two pairs abreast where they fit."""
    half = (len(pairs) + 1) // 2
    for parts in ([pairs[:half], pairs[half:]], [pairs]) if len(pairs) > 5 else ([pairs],):
        sizes = [[max(map(cell_len, side)) for side in zip(*part, strict=True)] for part in parts]
        if sum(map(sum, sizes)) + 4 * len(GAP) <= width:
            break
    for row in range(len(parts[0])):
        line: Line = []
        for part, (key_size, value_size) in zip(parts, sizes, strict=True):
            key, value = part[row] if row < len(part) else ("", "")
            first, *rest = _wrapped(value, width - key_size - len(GAP))
            line += [(_left(key, key_size) + GAP, "dim"), (first, "")]
            if part is not parts[-1]:
                line.append((" " * (value_size - cell_len(first)) + 2 * GAP, ""))
        yield line
        yield from ([(" " * key_size + GAP + more, "")] for more in rest)


class _Strip:
    """One column, padded to its width. A row of it is several lines where text wraps."""

    def __init__(self, column: ColumnView, text_width: int) -> None:
        self.name, self.numeric = column.name, column.numeric
        if column.numeric:
            rows = [[cell + " " * pad] for cell, pad in zip(column.cells, column.pads, strict=True)]
        else:
            rows = [[c] if len(c) <= text_width else _wrapped(c, text_width) for c in column.cells]
        self.rows = rows
        self.width = max(cell_len(self.name), *(cell_len(line) for row in rows for line in row))

    def fitted(self, text: str) -> str:
        return (
            " " * (self.width - cell_len(text)) + text if self.numeric else _left(text, self.width)
        )

    def line(self, row: int, depth: int) -> str:
        return self.fitted(self.rows[row][depth] if depth < len(self.rows[row]) else "")


def _span(strips: list[_Strip]) -> int:
    return sum(strip.width for strip in strips) + len(GAP) * (len(strips) - 1)


def _table(view: TableView, width: int) -> Iterator[Line]:
    if not view.columns:
        yield from ([], [(view.name, "bold cyan"), (f": {view.omitted}", "dim")])
        return
    strips = [_Strip(column, sys.maxsize) for column in view.columns]
    if _span(strips) > width:
        view = view.narrowed()
        for text_width in (*range(width, NARROWEST_TEXT, -4), NARROWEST_TEXT):
            strips = [_Strip(column, text_width) for column in view.columns]
            if _span(strips) <= width:
                break
    widths = [strip.width + len(GAP) for strip in strips]
    for index, places in enumerate(folded(view.columns, widths, width + len(GAP))):
        block = [strips[place] for place in places]
        yield from ([], [(view.name, "bold cyan"), (" (continued)" if index else "", "dim")])
        if view.shared and not index:
            yield from ([(line, "dim")] for line in _wrapped(f"In every row, {view.shared}", width))
        yield [(GAP.join(strip.fitted(strip.name) for strip in block), "bold")]
        yield [(GAP.join(_rule() * strip.width for strip in block), "dim")]
        for row in range(len(block[0].rows)):
            for depth in range(max(len(strip.rows[row]) for strip in block)):
                yield [(GAP.join(strip.line(row, depth) for strip in block), "")]
    if view.omitted:
        yield from ([(line, "dim")] for line in _wrapped(view.omitted, width))
