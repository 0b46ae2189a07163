"""A result's summary and tables as text to lay out, for the terminal and for pages alike."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import TYPE_CHECKING, Any

from sojourn.report.data import columns_of, native
from sojourn.report.document import Document
from sojourn.report.exhibits import Form, Schedule
from sojourn.report.text import counted, number, printable

if TYPE_CHECKING:
    import pandas as pd

# Numbers that name something take no separators; those that are compared by difference, decimals.
_NAMING = re.compile(r"(.*_)?(year|vintage|as_of|seed|id|account|row)(_from|_to)?|first|last")
_DIFFERENCED = re.compile(r"(.*_)?(loglik|aic|aicc|bic)")
MOST_WIDENING = 3
_UNREMARKABLE = {"lower_status": "ok", "upper_status": "ok", "mode": "all"}
# The answer and a Weibull's shape and scale are shown before its Intercept and sigma.
_BEFORE_PARAMETERS = ("predictions", "derived")


@dataclass(frozen=True)
class ColumnView:
    name: str
    cells: list[str]
    numeric: bool

    @property
    def pads(self) -> list[int]:
        """The space after each cell that lines up the decimal points, unless sizes differ much."""
        tails = [len(cell.lstrip("-0123456789,")) for cell in self.cells]
        longest = max(tails)
        pads = [longest - tail for tail in tails]
        padded = max(len(cell) + pad for cell, pad in zip(self.cells, pads, strict=True))
        if not self.numeric or padded > max(map(len, self.cells)) + MOST_WIDENING:
            return [0] * len(pads)
        return pads


@dataclass(frozen=True)
class TableView:
    name: str
    columns: list[ColumnView]
    omitted: str = ""  # says which rows are not shown
    shared: str = ""  # what every row has in common, in place of those columns

    def narrowed(self, heading: Callable[[str], str] = str) -> TableView:
        """With the columns of text that never change moved into the heading."""
        same = [
            column
            for column in self.columns
            if not column.numeric and len(column.cells) > 1 and len(set(column.cells)) == 1
        ]
        if len(same) == len(self.columns):
            return self
        return replace(
            self,
            columns=[column for column in self.columns if column not in same],
            shared="; ".join(f"{heading(column.name)}: {column.cells[0]}" for column in same),
        )


def cell_text(value: Any, name: str, form: Form | None = None) -> str:
    """A value of the JSON contract's types, under the name of its column or key."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if form is not None:
        return form.text(value)
    if isinstance(value, int):
        return str(value) if _NAMING.fullmatch(name) else f"{value:,}"
    if isinstance(value, float):
        if _NAMING.fullmatch(name):
            return f"{value:.15g}"
        return (
            f"{value:,.3f}" if _DIFFERENCED.fullmatch(name) and abs(value) < 1e15 else number(value)
        )
    if isinstance(value, list):
        return ", ".join(cell_text(each, name) for each in value)
    if isinstance(value, dict):
        return "; ".join(f"{printable(key)}: {cell_text(each, key)}" for key, each in value.items())
    return printable(value)


def summary_view(document: Document) -> list[tuple[str, str]]:
    pairs = (
        (key, cell_text(value, key, document.forms.get(key)))
        for key, value in native(document.summary).items()
    )
    return [(printable(key), text) for key, text in pairs if text]


def table_views(document: Document, most_rows: int | None, short: int = 0) -> list[TableView]:
    """A table for look-up is shown too, if it has at most `short` rows."""
    views = []
    for name in _in_order(list(document.tables)):
        frame = document.tables[name]
        if not len(frame):
            continue
        if name in document.unprinted and len(frame) > short:
            aside = f"{counted(len(frame), 'row')}; --out saves them."
            views.append(TableView(printable(name), [], aside))
            continue
        hidden = [
            column
            for column, usual in _UNREMARKABLE.items()
            if column in frame and (frame[column].dropna() == usual).all()
        ]
        hidden += frame.columns[frame.isna().all().to_numpy()].tolist()
        kept, omitted = frame.drop(columns=hidden), ""
        if most_rows is not None and len(frame) > most_rows * 1.2:
            kept, omitted = _shortened(kept, most_rows)
        columns = [
            _column(column, values, document.forms) for column, values in columns_of(kept).items()
        ]
        columns = [column for column in columns if any(column.cells) or omitted]
        if columns:
            views.append(TableView(printable(name), columns, omitted))
    return views


def _in_order(names: list[str]) -> list[str]:
    if "derived" not in names or "parameters" not in names:
        return names
    others = [name for name in names if name not in _BEFORE_PARAMETERS]
    place = others.index("parameters")
    return [*others[:place], *(n for n in _BEFORE_PARAMETERS if n in names), *others[place:]]


def folded(columns: Sequence[ColumnView], widths: Sequence[int], room: int) -> list[list[int]]:
    """The places of the columns in groups that fit, each led by the columns that name the rows.

    The widths include the gap after each column.
    """
    names = [column.name for column in columns]
    if "estimate" in names[1:]:
        keys = names.index("estimate")
    else:
        keys = len(list(takewhile(lambda column: not column.numeric, columns))) or 1
    while keys > 1 and sum(widths[:keys]) > 0.6 * room:
        keys -= 1
    groups = [list(range(keys))]
    for place in range(keys, len(columns)):
        if sum(widths[each] for each in (*groups[-1], place)) > room and len(groups[-1]) > keys:
            groups.append(list(range(keys)))
        groups[-1].append(place)
    return groups


def _shortened(frame: pd.DataFrame, most_rows: int) -> tuple[pd.DataFrame, str]:
    """The first rows, shared among the accounts or other groups of the first column."""
    kept, among = frame.iloc[:most_rows], ""
    if frame.shape[1] and isinstance(frame.iloc[0, 0], str):
        groups = frame.groupby(frame.columns[0], sort=False, dropna=False, observed=True)
        if 1 < groups.ngroups <= most_rows // 2:
            kept = groups.head(most_rows // groups.ngroups)
            among = f" (the first of each {printable(frame.columns[0])} are shown)"
    more = counted(len(frame) - len(kept), "more row")
    return kept, f"... and {more}{among}; --out saves them all." if len(kept) < len(frame) else ""


def schedule_columns(schedule: Schedule, forms: Mapping[str, Form]) -> list[ColumnView]:
    return [
        replace(_column(name, values, forms), name=printable(schedule.labels[name]))
        for name, values in columns_of(schedule.frame[list(schedule.labels)]).items()
    ]


def _column(name: str, values: list[Any], forms: Mapping[str, Form]) -> ColumnView:
    numeric = all(type(value) in (int, float) for value in values if value is not None)
    cells = [cell_text(value, name, forms.get(name)) for value in values]
    return ColumnView(printable(name), cells, numeric)
