"""A chart's cells as checked counts, and which of its rows and columns hold what."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.errors import InputError
from sojourn.reading import words
from sojourn.reading.cells import CellError, Text, shown
from sojourn.reading.nevada.periods import IN_A_YEAR, Period, in_year, period_of, read_periods
from sojourn.reading.numerals import numeral
from sojourn.reading.summaries import is_statistic
from sojourn.reading.table import Table
from sojourn.report.document import Doubt

_DASH = re.compile("[-\u2010-\u2015\u2212]+")
_TOTAL = re.compile(r"\b(?:(?:sub)?totals?|sum|all|ytd|cumulative)\b", re.IGNORECASE)
_DERIVED = re.compile(
    r"%|\b(?:return|fail|claim|rate|percent|surviv|remain|suspen|cum|ppm|left|still)", re.IGNORECASE
)
_SHIPPED = re.compile(
    r"ship|sold|sale|units|qty|quantity|volume|produc|buil[dt]|install|deliver|population|size",
    re.IGNORECASE,
)
_WHEN = re.compile(
    r"(?<!per )(?<!this )(?:month|period|week|quarter|year|date)(?!ly)", re.IGNORECASE
)


@dataclass(frozen=True)
class Grid:
    table: Table  # the rows of shipments, with a name of its own for each column
    label: str | None  # the column that dates them
    labels: list[str]
    rows: list[Period]
    shipped_in: str
    shipped: Floats
    headings: list[str]
    columns: list[Period]
    returns: Floats  # by row and column; 0 where there are none
    written: Mask  # cells that hold a number, be it 0
    dashed: Mask
    others: dict[str, list[str]]  # the further columns, which may tell rows of one period apart

    def refuse(self, cells: Mask, problem: str) -> NoReturn:
        """Raise for the first marked cell of returns."""
        row, column = np.argwhere(cells)[0]
        self.table.refuse(int(row), self.headings[column], problem)


def read_grid(whole: Table, also: Sequence[str]) -> Grid:
    """`also` names columns that describe the shipments."""
    table = whole.renamed(_distinct(whole.columns))
    spelled = dict(zip(table.columns, whole.columns, strict=True))
    headings = [name for name in table.columns if name not in also and period_of(spelled[name])]
    _check_headings(table, headings, also)
    table = _without_totals(table, [name for name in table.columns if name not in headings])
    others = {name: _texts(table, name) for name in table.columns if name not in headings}
    label = _label_column(table, others, also)
    labels = others.pop(label) if label else [str(row + 1) for row in range(len(table))]
    rows, columns = read_periods(table, labels, [spelled[name] for name in headings])
    rows = _with_years(table, rows, others)
    counts = np.column_stack([_counts(table, name) for name in headings])
    shipped_in = _shipped_column(table, others, headings, also)
    del others[shipped_in]
    _note_others(table, [name for name in others if name not in also], headings, counts)
    dashed = [[bool(_DASH.fullmatch(text)) for text in _texts(table, name)] for name in headings]
    return Grid(
        table,
        label,
        labels,
        rows,
        shipped_in,
        _counts(table, shipped_in),
        headings,
        columns,
        np.nan_to_num(counts),
        ~np.isnan(counts),
        np.transpose(dashed),
        {name: texts for name, texts in others.items() if not _is_derived(name)},
    )


def _distinct(names: Sequence[str]) -> tuple[str, ...]:
    """A chart of more than a year may have two columns Jul."""
    seen: Counter[str] = Counter()
    distinct = []
    for place, name in enumerate(names):
        distinct.append(f"{name} (column {place + 1})" if seen[name] else name)
        seen[name] += 1
    return tuple(distinct)


def _texts(table: Table, column: str) -> list[str]:
    cells = table.cells(column)
    return [shown(cells, row) for row in range(len(table))]


def _is_blank(text: str) -> bool:
    return not text or text.lower() in words.MISSING or bool(_DASH.fullmatch(text))


def _has_numbers(texts: list[str]) -> bool:
    filled = [text for text in texts if not _is_blank(text)]
    return 2 * sum(numeral(text) is not None for text in filled) >= len(filled) > 0


def _are_bare(texts: list[str]) -> bool:
    """Whether these are whole numbers too small to be years or dates."""
    return all(text.isdecimal() and int(text) < 1900 for text in texts)


def _is_derived(name: str) -> bool:
    """Whether a column is named as one that is worked out from the returns."""
    spaced = name.replace("_", " ")
    return bool(_DERIVED.search(spaced) or (_TOTAL.search(spaced) and not _SHIPPED.search(name)))


def _check_headings(table: Table, headings: list[str], also: Sequence[str]) -> None:
    if not headings:
        raise InputError(
            f"{table.name} is not a warranty chart: none of its columns "
            f"({words.listed(table.columns)}) is headed by a period of return, such as Jul, "
            "2024-07, Q3 2024 or 3. If the periods stand in another row, give --header-row."
        )
    first, last = table.columns.index(headings[0]), table.columns.index(headings[-1])
    for name in table.columns[first:last]:
        known = name in headings or name in also or _is_derived(name)
        if not known and any(_texts(table, name)):
            raise InputError(
                f"{table.name}: column '{name}' stands among the returns, but its heading is not "
                f"a period, as '{headings[0]}' is. Mend the heading, or delete the column."
            )


def _without_totals(table: Table, described: list[str]) -> Table:
    """Reading has left out totals at the foot; a chart may have them anywhere."""
    texts = {name: _texts(table, name) for name in table.columns}
    worded = [name for name in described if not _has_numbers(texts[name])]
    # A covariate may have a level "all", so only the first column of words is trusted.
    first = (worded or described)[:1]
    totals = np.zeros(len(table), dtype=bool)
    for name in described:
        for row, text in enumerate(texts[name]):
            sums_up = name in first and (_TOTAL.search(text) or is_statistic(text))
            dated = any(period_of(texts[each][row]) for each in worded)
            totals[row] |= bool(sums_up and not dated) or "total" in words.tokens(text)
    totals[-1] |= bool(first) and not texts[first[0]][-1] and _ends_in_sums(texts)
    if not totals.any():
        return table
    if totals.all():
        raise InputError(f"{table.name} has totals, but no rows of shipments.")
    numbers = [table.row_number(int(row)) for row in np.flatnonzero(totals)]
    # Reading doubted these rows since it kept them, which no longer holds.
    settled = tuple(f"Row {number} of {table.name}" for number in numbers)
    table.notes[:] = [
        note for note in table.notes if not (isinstance(note, Doubt) and note.startswith(settled))
    ]
    table.note(f"Left out of the chart as totals: {words.listed_rows(numbers)}.")
    return table.take(np.flatnonzero(~totals))


def _ends_in_sums(texts: dict[str, list[str]]) -> bool:
    figures = [
        [int(text) if text.isdecimal() else 0 for text in column]
        for column in texts.values()
        if column[-1].isdecimal()
    ]
    return bool(figures) and all(sum(column[:-1]) == column[-1] for column in figures)


def _label_column(table: Table, others: dict[str, list[str]], also: Sequence[str]) -> str | None:
    """The column that says when each row was shipped; None if the chart has only the units."""
    if sum(not _is_derived(name) for name in others) < 2 and all(
        map(_has_numbers, others.values())
    ):
        return None

    def merit(name: str) -> tuple[bool, ...]:
        periods = [period for text in others[name] if (period := period_of(text))]
        mostly, worded = 2 * len(periods) >= len(table), not _has_numbers(others[name])
        calendar = mostly and worded and all(period.kind != "number" for period in periods)
        timely = bool(_WHEN.search(name))
        finer = mostly and any(period.unit != "year" for period in periods)
        return calendar and finer, mostly and timely, name not in also, timely and finer

    names = [name for name in others if any(others[name])] or list(others)
    label = max(names, key=merit)
    numbered = [name for name in names if merit(name) == merit(label) and _are_bare(others[name])]
    numbered = [name for name in numbered if not _is_derived(name)]
    if label in numbered and len(numbered) == 2:  # periods are smaller than the units shipped
        label = min(numbered, key=lambda name: max(map(int, others[name])))
    rivals = [
        name for name in names if merit(name) == merit(label) and others[name] != others[label]
    ]
    if merit(label)[0] and rivals:
        raise InputError(
            f"{table.name}: both '{label}' and '{rivals[0]}' could say when the units were "
            "shipped. Keep the one from which they age, and delete the other."
        )
    unknown = np.array([period_of(text) is None for text in others[label]])
    if unknown.any():
        table.refuse(
            unknown,
            label,
            "is not a period of shipment. Write it as Jun, 2024-06, Q2 2024, 2024-W23 or 6.",
        )
    return label


def _with_years(table: Table, rows: list[Period], others: dict[str, list[str]]) -> list[Period]:
    """The year may have a column of its own, perhaps filled only where it changes."""
    name = next((name for name in others if words.folded(name) in ("year", "yr")), None)
    if name is None or any(row.kind == "dated" or row.unit not in IN_A_YEAR for row in rows):
        return rows
    dated, year = [], ""
    for place, (row, text) in enumerate(zip(rows, others.pop(name), strict=True)):
        year = text or year
        period = in_year(int(year), row.unit, row.place) if re.fullmatch(r"\d{4}", year) else None
        if period is None:
            table.refuse(place, name, f"is not a year, such as 2024, that has this {row.unit}.")
        dated.append(period)
    return dated


def _shipped_column(
    table: Table, others: dict[str, list[str]], headings: list[str], also: Sequence[str]
) -> str:
    before = table.columns[: table.columns.index(headings[0])]
    numeric = [name for name in others if _has_numbers(others[name])]
    free = [name for name in numeric if name not in also] or numeric
    plain = [name for name in free if not _is_derived(name)]
    named = [name for name in plain if _SHIPPED.search(name)]
    totals = [name for name in free if name in before and not _DERIVED.search(name)]
    found = named or [name for name in plain if name in before] or plain or totals
    if not found:
        raise InputError(
            f"{table.name} needs a column that says when each row was shipped, and one with the "
            f"units shipped, beside its returns ({words.listed(headings)})."
        )
    if len(found) > 1:
        raise InputError(
            f"{table.name}: the units shipped could be in any of {words.listed(found)}. Name that "
            "column 'shipped', and delete or rename the others."
        )
    return found[0]


def _is_grouped(text: str) -> bool:
    """1,400 could have a decimal mark, but nobody writes a count with three decimals."""
    return bool(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text))


def _counts(table: Table, column: str) -> Floats:
    """Whole numbers, with NaN for a dash or an empty cell."""

    def without_dashes(cells: Text, where: str, notes: list[str]) -> Floats:
        texts = ["" if _DASH.fullmatch(text) else text for text in cells.distinct]
        try:
            return table.notation.numbers(cells.rewritten(texts), where, notes)
        except CellError as error:
            example = shown(cells, error.row)
            if not _is_grouped(example):
                raise
        notes.append(f"In {where}, a count such as '{example}' is read as thousands.")
        texts = [re.sub("[.,]", "", text) if _is_grouped(text) else text for text in texts]
        return table.notation.numbers(cells.rewritten(texts), where, notes)

    is_text = isinstance(table.cells(column), Text)
    values = table.convert(column, without_dashes) if is_text else table.numbers(column)
    if (values < 0).any():
        table.refuse(values < 0, column, "is negative, and a count of units cannot be.")
    wrong = (values > np.floor(values)) | (values > 1e15)
    if wrong.any():
        table.refuse(wrong, column, "is not a whole number. A chart holds counts, not rates.")
    return values


def _note_others(table: Table, unused: list[str], headings: list[str], counts: Floats) -> None:
    unused = [name for name in unused if any(_texts(table, name))]
    if unused:
        table.note(f"Columns of the chart that are not used: {words.listed(unused)}.")
    after = table.columns[table.columns.index(headings[-1]) :]
    for name in unused:
        texts = _texts(table, name)
        if not all(text.isdecimal() or _is_blank(text) for text in texts):
            continue
        if words.squeezed(name) in ("total", "sum", "grandtotal", "totalreturns", "returns"):
            totals = np.array([int(text) if text.isdecimal() else 0 for text in texts], float)
            sums = np.nansum(counts, axis=1)
            if (totals != sums).any():
                row = int(np.argmax(totals != sums))
                table.note(
                    Doubt(
                        f"The returns in row {table.row_number(row)} of {table.name} add up to "
                        f"{sums[row]:,.0f}, but column '{name}' has {totals[row]:,.0f}. Check "
                        "that no period is missing, and that the counts are not cumulative."
                    )
                )
        elif name in after and not _is_derived(name):
            table.note(
                Doubt(
                    f"Column '{name}' of {table.name} holds counts, and was left out. If they "
                    f"are returns, head it with a period, as '{headings[-1]}' is."
                )
            )
