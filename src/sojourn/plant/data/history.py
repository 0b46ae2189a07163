"""One account's transactions, balanced into amounts by vintage and year."""

from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError
from sojourn.plant.data.inputs import Band

TYPES = ("addition", "retirement", "transfer", "sale", "balance")
ADDITION, RETIREMENT, TRANSFER, SALE, BALANCE = range(len(TYPES))
ROUNDING_SHARE, ROUNDING_AMOUNT = 1e-4, 0.5  # a difference under both is rounding
FLOAT_DUST = 1e-12


@dataclass(frozen=True)
class History:
    """Arrays have a row for each vintage and a column for each year."""

    vintages: Ints
    years: Ints
    exposed: Floats  # held at the start of the year, or brought in during it
    retired: Floats
    held: Floats  # at the end of the year
    notes: list[str]

    @property
    def placement(self) -> Band:
        return Band(int(self.vintages[0]), int(self.vintages[-1]))

    @property
    def experience(self) -> Band:
        """From the first year with plant on record to the ledger's last."""
        return Band(int(self.years[np.argmax(self.exposed.any(axis=0))]), int(self.years[-1]))


def rounding(size: Floats) -> Floats:
    """How far two sums of this size may differ and still agree."""
    return np.minimum(ROUNDING_SHARE * size, ROUNDING_AMOUNT) + FLOAT_DUST * size


def balance(vintage: Ints, year: Ints, kind: Ints, amount: Floats, where: str) -> History:
    """Post the entries, and refuse a ledger that does not balance."""
    notes: list[str] = []
    amount = _outflows_positive(kind, amount, notes)
    vintages, row = np.unique(vintage, return_inverse=True)
    years = np.arange(year.min(), year.max() + 1)
    shape = (len(TYPES), len(vintages), len(years))
    cell = np.ravel_multi_index((kind, row, year - years[0]), shape)
    totals = np.bincount(cell, amount, np.prod(shape)).astype(float)
    added, retired, moved, sold, stated = totals.reshape(shape)
    entered = np.bincount(cell, minlength=np.prod(shape)).reshape(shape) > 0
    change = added - retired + moved - sold
    posted = change.cumsum(axis=1)
    unexplained = np.where(stated - posted > rounding(abs(posted)), stated - posted, 0)
    carried = _unrecorded(vintages, years, entered, unexplained, notes)
    held = carried[:, 1:] + posted
    size = (abs(added) + abs(moved)).sum(axis=1, keepdims=True) + carried[:, -1:]

    differs = entered[BALANCE] & (abs(stated - held) > rounding(size))
    wrong = differs | (held < -rounding(size))
    if wrong.any():
        column, at = np.argwhere(wrong.T)[0]
        found = f"its entries leave {held[at, column]:,.2f}"
        problem = (
            f"the balance is {stated[at, column]:,.2f}, but {found}. Look for a missing entry, "
            "or one with the wrong sign"
            if differs[at, column]
            else f"more has left than came in; {found}. Look for a missing addition or balance"
        )
        others = wrong.any(axis=1).sum() - 1
        raise InputError(
            f"{where} does not balance at vintage {vintages[at]}, year {years[column]}: {problem}."
            + (f" Other vintages that do not balance: {others}." if others else "")
        )
    brought_in = sum(np.maximum(flow, 0) for flow in (added, moved, -sold))
    exposed = carried[:, :-1] + posted - change + brought_in
    exposed, held = (np.where(each > FLOAT_DUST * size, each, 0) for each in (exposed, held))
    return History(vintages, years, exposed, retired, held, notes)


def _outflows_positive(kind: Ints, amount: Floats, notes: list[str]) -> Floats:
    """Books show outflows with either sign. The sign of their total tells which."""
    amount = amount.copy()
    for outflow in (RETIREMENT, SALE):
        rows = kind == outflow
        sign = -1 if amount[rows].sum() < 0 else 1
        amount[rows] *= sign
        if reversals := np.count_nonzero(amount[rows] < 0):
            usual, other = ("positive", "negative")[::sign]
            notes.append(
                f"The {TYPES[outflow]}s are {usual} in total, so those that are {other} "
                f"({reversals:,} of {rows.sum():,}) count as reversals."
            )
    return amount


def _unrecorded(
    vintages: Ints, years: Ints, entered: Mask, unexplained: Floats, notes: list[str]
) -> Floats:
    """Plant that only balances reveal, at the start of the first year and at the end of each.

    A vintage older than the first transaction has no addition to show. Its first balance,
    less the transactions until then, was there when the record began.
    """
    stated, active = entered[BALANCE], entered[:BALANCE].any(axis=0)
    first, rows = stated.argmax(axis=1), np.arange(len(vintages))
    opening = stated.any(axis=0).argmax()
    start = min(active.any(axis=0).argmax() if active.any() else len(years), opening + 1)
    older = vintages < years[0] + start
    # Without any addition, every vintage is known from its balance alone.
    known = (older | ~entered[ADDITION].any()) & stated.any(axis=1)
    joins_later = older & (first > opening)
    known &= ~(joins_later & active.cumsum(axis=1).astype(bool)[rows, first])
    amount = np.where(known, unexplained[rows, first], 0)
    since = np.where(joins_later, first + 1, np.maximum(start, vintages - years[0]))
    if inferred := np.count_nonzero(amount[first >= since]):
        notes.append(
            "Vintages without an addition were worked back from their first year-end balance "
            f"({inferred:,} of {len(vintages):,})."
        )
    return amount[:, None] * (np.arange(len(years) + 1) >= since[:, None])
