"""Where the header lies in a sheet, below any title."""

from collections.abc import Sequence
from statistics import median_high

from sojourn import limits
from sojourn.errors import InputError
from sojourn.reading import words
from sojourn.reading.arguments import whole
from sojourn.reading.cells import is_value
from sojourn.report.document import Doubt

Row = Sequence[str]

TOP_ROWS = 200
TITLE_ROWS = 10
FEW_VALUES = 2
SAMPLE_CELLS = 10_000


def filled(row: Row) -> list[str]:
    return [cell for cell in row if cell]


def find_header(top: Sequence[Row], header_row: object, name: str) -> int:
    """The index of the row of column names, among a sheet's first rows."""
    if header_row is not None:
        index = whole(header_row, "--header-row") - 1
        if index >= len(top) or not any(top[index]):
            raise InputError(f"{name} has nothing in row {index + 1}. Check --header-row.")
        return index
    used = [index for index, row in enumerate(top) if any(row)]
    if not used:
        raise InputError(f"{name} is empty.")
    limits.COLUMNS.check(max(len(filled(row)) for row in top), name)
    first_data = _first_data_row(top, used)
    above = [index for index in used if index < first_data] or used[:1]
    if all(map(is_value, filled(top[above[-1]]))) and len(above) == 1:
        raise InputError(
            f"{name} has no header: row {above[0] + 1} holds values. Add a row of column names, "
            f"or give --header-row {above[0] + 1} if these are the names."
        )

    def merit(index: int) -> tuple[int, ...]:
        names = [cell for cell in filled(top[index]) if not is_value(cell)]
        gaps_above = index - used.index(index) if first_data < len(top) else 0
        return not _is_caption(top[index]), len(names), len(filled(top[index])), gaps_above, -index

    return max(above, key=merit)


def title_length(rows: Sequence[Row]) -> int:
    """How many rows a title and the gap after it take, in text that is parted by spaces."""
    for index in range(2, min(len(rows), TITLE_ROWS)):
        names = any(rows[index]) and not any(map(is_value, rows[index]))
        if names and not any(rows[index - 1]) and any(map(any, rows[:index])):
            return index
    return 0


def _is_caption(row: Row) -> bool:
    comment = row[0].startswith("# ") and not row[0].startswith("# of ")
    return comment or (row[0].endswith(":") and len(filled(row)) <= 2)


def value_columns(rows: Sequence[Row]) -> list[int]:
    """The columns that hold mostly numbers or dates."""
    votes = [0] * max(map(len, rows), default=0)
    for row in rows:
        for index, cell in enumerate(row):
            if cell and cell.lower() not in words.MISSING:
                votes[index] += 1 if is_value(cell) else -1
    return [index for index, vote in enumerate(votes) if vote > 0]


def _first_data_row(top: Sequence[Row], used: list[int]) -> int:
    valued = [top[index] for index in used if any(map(is_value, top[index]))]
    valued = valued[: 5 + SAMPLE_CELLS // len(top[used[-1]])]
    columns = value_columns(valued)
    if not columns:
        return len(top)
    usual = median_high(len(filled(row)) for row in valued)
    for index in used:
        row = top[index]
        cells = filled([row[column] for column in columns if column < len(row)])
        cells = [cell for cell in cells if cell.lower() not in words.MISSING]
        sparse = 2 * len(filled(row)) <= usual
        if cells and all(map(is_value, cells)) and not sparse and not _is_caption(row):
            return index
    return len(top)


def column_names(header: Row, width: int) -> tuple[str, ...]:
    cells = [*header, *[""] * width][:width]
    return tuple(words.tidy(cell) or f"column {index + 1}" for index, cell in enumerate(cells))


def header_notes(top: Sequence[Row], header: int, header_row: object, name: str) -> list[str]:
    notes: list[str] = []
    if any(map(any, top[:header])):
        notes.append(
            f"The header of {name} is row {header + 1}; what stands above it was left out."
        )
    if header_row is None and (value := _value_in_header(top[header], top[header + 1 :])):
        notes.append(
            Doubt(
                f"In {name}, the heading '{value}' looks like a value. If row {header + 1} holds "
                "data, it is not being counted: add a row of column names above it. If it holds "
                f"the names, give --header-row {header + 1}."
            )
        )
    return notes


def _value_in_header(header: Row, below: Sequence[Row]) -> str | None:
    """One, if the header is like the rows below. Wide layouts have many values in theirs."""
    if not any(map(is_value, header)):
        return None
    names = [header[column] for column in value_columns(below) if column < len(header)]
    if not (names and all(map(is_value, names))):
        return None
    pairs = (pair for row in below for pair in zip(header, row, strict=False))
    label_recurs = any(mine and mine == cell and not is_value(mine) for mine, cell in pairs)
    return names[0] if label_recurs or len(names) <= FEW_VALUES else None
