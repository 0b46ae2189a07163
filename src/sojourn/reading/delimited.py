"""CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from sojourn import limits
from sojourn.arrays import Ints, Mask
from sojourn.errors import InputError
from sojourn.keywords.types import ReadOptions
from sojourn.reading import layout
from sojourn.reading.aligned import with_tabs
from sojourn.reading.arguments import whole
from sojourn.reading.body import Body
from sojourn.reading.cells import Text, arrow_input, trimmed
from sojourn.reading.declared import missing_marks
from sojourn.reading.files import to_utf8
from sojourn.reading.origin import Origin
from sojourn.report.document import Doubt, Source
from sojourn.report.text import counted

# In order of preference: a comma inside a cell is likelier than a tab.
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}

_DECLARED = re.compile(rb'"?sep=([^\r\n])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)


@dataclass(frozen=True)
class _Grid:
    """The rows below the header."""

    column: Callable[[int], Text]
    row: Callable[[int], layout.Row]
    cell: Callable[[int, int], str]  # by row and column
    blank: Mask
    widths: Ints | None = None  # None where every row is as wide as the header


def from_delimited(content: bytes, source: Source, options: ReadOptions) -> Origin:
    name, given_row = source.name, options.get("header_row")
    notes: list[str] = []
    content = to_utf8(content, name, options.get("encoding"), notes)
    if re.fullmatch(rb"[\s,;]*", content):
        raise InputError(f"{name} is empty.")
    declared = _DECLARED.match(content)
    if declared:
        content = content[declared.end() :]
    if re.match(rb'\s*(\{\s*"|\[\s*[{\[]|<[?!]|<html|<table)', content, re.IGNORECASE):
        raise InputError(f"{name} holds JSON, XML or HTML, not a table. Save it as CSV.")
    given = options.get("delimiter") or (declared and declared[1].decode())
    delimiter = _checked(given) if given else _find_delimiter(content)
    if not given and delimiter == "\t" and (tabbed := with_tabs(content)):
        content = tabbed
        notes.append(f"The columns of {name} were told apart by how they line up.")

    wanted = layout.TOP_ROWS + (0 if given_row is None else whole(given_row, "--header-row"))
    top = [_stripped(row) for row in islice(_records(content, delimiter, name), min(wanted, 10**9))]
    header = layout.find_header(top, given_row, name)
    if row_names := _row_names_note(top, header, content, delimiter, name):
        notes.append(row_names)
        top[header] = ["", *top[header]]
    width = len(top[header])
    limits.COLUMNS.check(width, name)
    grid = _even_grid(content, delimiter, header, width) or _any_grid(
        content, delimiter, header, name
    )
    named = max(index for index, cell in enumerate(top[header]) if cell) + 1
    body = Body(grid.column, grid.row, named, grid.blank, header + 2)
    body.trim(name, missing_marks(options))
    _refuse_ragged(grid, body, named, width, name)
    notes += layout.header_notes(top, header, given_row, name) + body.notes
    if named == 1 and delimiter != "," and any("," in row[0] for row in top[header + 1 :] if row):
        note = f"{name} has one column name, so its commas are not taken to part cells."
        notes.append(note if options.get("decimal") or b'"' in content else Doubt(note))
    rows, whole_body = body.rows, len(body.rows) == len(grid.blank)

    def load(index: int) -> Text:
        return grid.column(index) if whole_body else grid.column(index)[rows]

    def look(index: int, at: Sequence[int]) -> Iterable[str]:
        return (grid.cell(int(rows[row]), index) for row in at)

    names = layout.column_names(top[header], named)
    numbers = body.row_numbers
    return Origin(source, names, len(rows), load, numbers, notes, delimiter, top, look=look)


def _row_names_note(
    top: list[list[str]], header: int, content: bytes, delimiter: str, name: str
) -> str | None:
    """R starts each row with a name of its own, for which the header has no cell."""
    rows = [row for row in top[header + 1 :] if any(row)]
    if {len(row) for row in rows} != {len(top[header]) + 1} or not any(row[-1] for row in rows):
        return None
    firsts = [row[0] for row in rows]
    start = _after_lines(content, header + 1)
    quoted = start is not None and content.startswith(f'"{firsts[0]}"{delimiter}'.encode(), start)
    counting = len(rows) > 2 and firsts == [str(number + 1) for number in range(len(rows))]
    if len(set(firsts)) < len(firsts) or not (quoted or counting):
        return None
    note = (
        f"The rows of {name} have one more cell than its header. The first is taken as a row name"
    )
    if quoted and all(map(str.isdecimal, firsts)):
        return f"{note}, as R writes."
    return Doubt(f"{note}, as R writes. If it is the last that lacks a name, give it one.")


def _after_lines(content: bytes, count: int) -> int | None:
    lines = re.match(rb"(?:[^\r\n]*(?:\r\n?|\n)){%d}" % count, content)
    return lines.end() if lines else None


def _checked(given: object) -> str:
    delimiter = {**DELIMITERS, r"\t": "\t"}.get(str(given).lower(), str(given))
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise InputError(
            f"--delimiter must be one character or one of {', '.join(DELIMITERS)}; not '{given}'."
        )
    return delimiter


def _stripped(row: list[str]) -> list[str]:
    return [cell.strip().strip("\0\x1a") for cell in row]


def _records(content: bytes, delimiter: str, name: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")
    record: list[str] = []

    def remembered() -> Iterator[str]:
        for line in lines:
            record.append(line)
            yield line.strip(" \r\n") + "\n" if delimiter == " " else line

    count = 0
    try:
        for row in csv.reader(remembered(), delimiter=delimiter, skipinitialspace=True):
            if len(record) > 1:  # a stray quotation mark would swallow the rows after it
                list(csv.reader(record, delimiter=delimiter, skipinitialspace=True, strict=True))
            record.clear()
            count += 1
            yield row
    except csv.Error:
        raise InputError(
            f"{name}, row {count + 1}: a quotation mark is never closed, or a cell is far too "
            "long. Mend that row."
        ) from None


def _find_delimiter(content: bytes) -> str:
    """The one that gives most rows the width of a row of names."""
    best, most, failure = "\t", 0, None
    for delimiter in DELIMITERS.values():
        if delimiter.encode() not in content[:1_000_000] or (
            delimiter == " " and (most or failure)
        ):
            continue
        try:
            top = list(map(_stripped, islice(_records(content, delimiter, ""), layout.TOP_ROWS)))
        except InputError:
            failure = delimiter
            continue
        if delimiter == " ":
            agreeing = _spaced_rows(top, quoted=b'"' in content[:1000])
        else:
            agreeing = _agreeing_rows([row for row in top if any(row)])
        if agreeing > most:
            best, most = delimiter, agreeing
    return best if most else failure or best


def _agreeing_rows(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    count = max(widths.values())
    # One name over cells such as 12,5 is a single column with decimal commas.
    if len(rows[0]) == 1 and all(len(row) <= 2 and "".join(row).isdecimal() for row in rows[1:]):
        return 0
    return count if len(rows[0]) > 1 or 4 * widths.total() >= len(rows) else 0


def _spaced_rows(top: list[list[str]], *, quoted: bool) -> int:
    """Text has spaces too, so every row must agree, but for a header without R's row names."""
    rows = [row for row in top[layout.title_length(top) :] if any(row)]
    widths = {len(row) for row in rows[1:]}
    if len(widths) != 1 or widths == {1}:
        return 0
    counting = all(row[0] == str(number) for number, row in enumerate(rows) if number)
    row_names = (quoted or counting) and widths == {len(rows[0]) + 1}
    return len(rows) if row_names or widths == {len(rows[0])} else 0


def _even_grid(content: bytes, delimiter: str, header: int, width: int) -> _Grid | None:
    """Quickly, by Arrow, where every row is one line as wide as the header."""
    quoted = b'"' in content
    start = _after_lines(content, header + 1)
    if start is None or delimiter == " " or (quoted and f'{delimiter} "'.encode() in content):
        return None
    names = [str(index) for index in range(width)]
    try:
        table = arrow_csv.read_csv(
            arrow_input(memoryview(content)[start:]),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(
                delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=quoted
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    if quoted and (
        content.count(b'"', 0, start) % 2 or _line_count(content) != header + 1 + len(table)
    ):
        return None

    @cache
    def column(index: int) -> Text:
        return Text(trimmed(table.column(index)))

    blank = np.array(column(0).strings.is_null())
    for index in range(1, width):
        if blank.any():
            blank[blank] = np.array(trimmed(pc.filter(table.column(index), blank)).is_null())
    columns = table.columns
    return _Grid(
        column,
        lambda at: _stripped([each[int(at)].as_py() for each in columns]),
        lambda at, index: columns[index][at].as_py(),
        blank,
    )


def _line_count(content: bytes) -> int:
    ends = content.count(b"\n") + content.count(b"\r") - content.count(b"\r\n")
    return ends + (not content.endswith((b"\n", b"\r")))


def _any_grid(content: bytes, delimiter: str, header: int, name: str) -> _Grid:
    rows = list(map(tuple, islice(_records(content, delimiter, name), header + 1, None)))

    @cache
    def column(index: int) -> Text:
        return Text(trimmed([row[index] if index < len(row) else None for row in rows]))

    blank = np.array([not "".join(row).strip().strip("\0\x1a") for row in rows], dtype=bool)
    widths = np.array(list(map(len, rows)), dtype=int)
    return _Grid(
        column,
        lambda at: _stripped(list(rows[at])),
        lambda at, index: rows[at][index],
        blank,
        widths,
    )


def _refuse_ragged(grid: _Grid, body: Body, named: int, width: int, name: str) -> None:
    """A row with a cell too few or too many has its values under the wrong names."""
    widths = np.full(len(body.rows), width) if grid.widths is None else grid.widths[body.rows]
    wrong = widths < named
    if grid.widths is None:
        for index in range(named, width):
            wrong |= (grid.column(index).codes >= 0)[body.rows]
    else:
        for at in np.flatnonzero(widths > named):
            wrong[at] = any(grid.row(body.rows[at])[named:])
    if wrong.any():
        at = np.argmax(wrong)
        advice = (
            "Give an empty cell its separator too."
            if widths[at] < named
            else "Name every column, and put a value that holds the separator in quotation marks."
        )
        raise InputError(
            f"{name}, row {body.row_numbers[at]} has {counted(int(widths[at]), 'cell')}, but the "
            f"header has {counted(named, 'name')}. {advice} If the file is laid out another way, "
            "give --delimiter or --header-row."
        )
