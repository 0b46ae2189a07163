"""Yearly retirements, cost of removal and gross salvage, from their own table or a ledger."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.plant.data.entries import REMOVAL, RETIREMENT, SALVAGE, Entries, usual_sign
from sojourn.plant.data.headers import Headers
from sojourn.plant.data.inputs import (
    account_codes,
    account_columns,
    amounts_or_zero,
    read_years,
    rows_by_account,
)
from sojourn.reading import Table
from sojourn.report.document import Doubt
from sojourn.report.text import counted

ROLES = ("year", "retirements", "removal", "salvage")


@dataclass(frozen=True)
class SalvageRecord:
    """Consecutive years. Each amount is positive unless it is a reversal."""

    years: Ints
    amounts: Floats  # rows of retirements, removal and salvage
    notes: Sequence[str] = ()


def _by_year(years: Ints, amounts: Floats) -> SalvageRecord:
    span = np.arange(years.min(), years.max() + 1)
    sums = np.array([np.bincount(years - span[0], each, len(span)) for each in amounts], float)
    notes: list[str] = []
    if len(absent := np.setdiff1d(span, years)):
        notes.append(
            f"Nothing is booked in {counted(len(absent), 'year')}, first in {absent[0]}. Such "
            "years count as 0 in the bands."
        )
    if reversed_ := [role for role, row in zip(ROLES[1:], sums, strict=True) if row.sum() < 0]:
        notes.append(
            Doubt(
                f"The total of {' and '.join(reversed_)} has the other sign than in the rest of "
                "the file, and counts as a reversal."
            )
        )
    return SalvageRecord(span, sums, notes)


def read_salvage(
    table: Table, given: Sequence[str], account: str | None, only: Any
) -> tuple[Table, str | None, dict[str | None, SalvageRecord]]:
    """The rows used, their column of accounts and each account's record. `given` is by `ROLES`."""
    headers = Headers(table)
    year, *columns = (headers.column(*pair) for pair in zip(ROLES, given, strict=True))
    account = headers.accounts(account, expected=True)
    table = table.complete([year, *account_columns(account)])
    years, codes = read_years(table, year), account_codes(table, account)
    amounts = np.array([amounts_or_zero(table, column) for column in columns])
    for column, row in zip(columns, amounts, strict=True):
        if usual_sign(row, codes) < 0:
            row *= -1
            table.note(
                f"The amounts in {table.where(column)} are negative in this file, so a positive "
                "one counts as a reversal."
            )
    records = {
        name: _by_year(years[rows], amounts[:, rows])
        for name, rows in rows_by_account(table, account, only).items()
    }
    return table, account, records


def salvage_in_ledger(entries: Entries) -> SalvageRecord | None:
    """From the first year in which the account has any removal or salvage booked."""
    booked = np.isin(entries.kind, (REMOVAL, SALVAGE))
    if not booked.any():
        return None
    first = entries.year[booked].min()
    entries = entries.take((entries.year >= first) & (booked | (entries.kind == RETIREMENT)))
    amounts = [entries.amount * (entries.kind == kind) for kind in (RETIREMENT, REMOVAL, SALVAGE)]
    record = _by_year(entries.year, np.array(amounts))
    note = (
        f"Salvage is set against regular retirements from {first}, the first year with any "
        "removal or salvage booked."
    )
    return SalvageRecord(record.years, record.amounts, [note, *record.notes])
