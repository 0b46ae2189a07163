"""Yearly totals without vintages, from their own table or summed from a ledger."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError
from sojourn.plant.data.history import History, rounding
from sojourn.reading import Table


@dataclass(frozen=True)
class Record:
    """Amounts for consecutive years. Balances and retirements are NaN where unknown."""

    years: Ints
    additions: Floats
    balances: Floats
    retirements: Floats
    opening: float = 0.0  # held before the first year
    # That plant by vintage, the youngest first, where its vintages are known.
    opening_by_age: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def installed(self) -> Floats:
        return self.opening + self.additions.cumsum()


class TotalColumns(NamedTuple):
    year: str
    additions: str
    balance: str | None
    retirements: str | None


def listed_totals(
    table: Table,
    columns: TotalColumns,
    rows: Ints,
    listed: Record,
    tolerance: float | None,
    where: str,
) -> Record:
    """One account's rows, in order of year, checked and completed."""
    steps = np.diff(listed.years, prepend=listed.years[0] - 1)
    for wrong, column, problem in (
        (steps == 0, columns.year, "is repeated. Give one row a year, or name --account."),
        (steps > 1, columns.year, "follows a gap. Give every year a row, with 0 for no additions."),
        (listed.balances < 0, columns.balance, "is negative."),
    ):
        if column and wrong.any():
            table.refuse(int(rows[wrong][0]), column, problem)
    return _completed(_opened(listed, tolerance), tolerance, where)


def _slack(record: Record, tolerance: float | None) -> Floats:
    size = record.opening + abs(record.additions).cumsum()
    if tolerance is not None:
        return tolerance + rounding(size)
    # The closing balance counts twice: once for itself, and once for the opening one.
    terms = np.array([record.additions, record.retirements, record.balances, record.balances])
    return rounding(size, (terms == terms.round()).sum(axis=0))


def _opened(record: Record, tolerance: float | None) -> Record:
    """A first balance that the year's additions do not explain is an opening balance."""
    additions = np.nan_to_num(record.additions)
    record = Record(record.years, additions, record.balances, record.retirements)
    explained = additions[0] - np.nan_to_num(record.retirements[0])
    if len(additions) > 1 and record.balances[0] > explained + _slack(record, tolerance)[0]:
        later = (additions[1:], record.balances[1:], record.retirements[1:])
        return Record(record.years[1:], *later, float(record.balances[0]))
    return record


def _completed(record: Record, tolerance: float | None, where: str) -> Record:
    """Fill in balances from retirements and the reverse, and refuse totals that disagree."""
    additions, installed, slack = record.additions, record.installed, _slack(record, tolerance)
    balances, retirements = record.balances.copy(), record.retirements.copy()
    for index, year in enumerate(record.years):
        opening = balances[index - 1] if index else record.opening
        closing = opening + additions[index] - retirements[index]
        if balances[index] > installed[index] + slack[index] or closing < -slack[index]:
            raise InputError(
                f"{where}, year {year}: the record holds or retires more plant than was ever "
                "added. Give the first year its balance, or add rows for the earlier years with "
                "estimated additions and their other cells empty."
            )
        if abs(balances[index] - closing) > slack[index]:
            raise InputError(
                f"{where} does not balance in year {year}: the balance is {balances[index]:,.2f}, "
                f"but additions and retirements leave {closing:,.2f}. Count transfers and "
                "adjustments in the additions, or allow the difference by --tolerance."
            )
        if np.isnan(balances[index]):
            balances[index] = closing
        if np.isnan(retirements[index]):
            retirements[index] = opening + additions[index] - balances[index]
    return Record(record.years, additions, balances, retirements, record.opening)


def ledger_totals(history: History) -> Record:
    """Whatever changes the balance and is no retirement is netted into the year's additions."""
    first = history.experience.first
    start = first - history.years[0]
    before = np.maximum(history.held[:, start - 1] if start else history.before, 0)
    older = history.vintages < first
    by_age = np.bincount(first - 1 - history.vintages[older], before[older]).astype(float)
    balances = np.maximum(history.held[:, start:], 0).sum(axis=0)
    retirements = history.retired[:, start:].sum(axis=0)
    additions = np.diff(balances, prepend=by_age.sum()) + retirements
    years = history.years[start:]
    return Record(years, additions, balances, retirements, float(by_age.sum()), by_age)
