"""A ledger of aged transactions, read into each account's history."""

from collections.abc import Iterator
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Ints
from sojourn.errors import suggest
from sojourn.plant.data.history import TYPES, History, balance
from sojourn.plant.data.inputs import (
    account_columns,
    check_span,
    place,
    read_amounts,
    read_years,
    rows_by_account,
)
from sojourn.reading import Table


class LedgerColumns(NamedTuple):
    vintage: str = "vintage"
    year: str = "year"
    type: str = "type"
    amount: str = "amount"


def read_ledger(
    table: Table, columns: LedgerColumns, account: str | None, only: Any
) -> tuple[Table, Iterator[tuple[str | None, History]]]:
    """The complete rows, and the accounts one at a time."""
    table = table.complete([*columns, *account_columns(table, account)])
    vintage, year = read_years(table, columns.vintage), read_years(table, columns.year)
    if (year < vintage).any():
        table.refuse(year < vintage, columns.year, "is before the row's vintage.")
    check_span(table, columns.vintage, year - vintage)
    kind, amount = _read_types(table, columns.type), read_amounts(table, columns.amount)
    last_year = year.max()

    def post(name: str | None, rows: Ints) -> tuple[str | None, History]:
        history = balance(vintage[rows], year[rows], kind[rows], amount[rows], place(table, name))
        if history.years[-1] < last_year:
            history.notes.append(
                f"The entries end in {history.years[-1]}, and the file's in {last_year}. If the "
                f"account was only quiet since, add its balances for {last_year}."
            )
        return name, history

    return table, starmap(post, rows_by_account(table, account, only).items())


def _read_types(table: Table, column: str) -> Ints:
    labels = table.labels(column)
    kinds = []
    for code, label in enumerate(labels.levels):
        name = label.strip().casefold().removesuffix("s")
        if name not in TYPES:
            problem = f"is not a type of entry. {suggest(label, TYPES)}"
            table.refuse(labels.codes == code, column, problem)
        kinds.append(TYPES.index(name))
    return np.array(kinds)[labels.codes]
