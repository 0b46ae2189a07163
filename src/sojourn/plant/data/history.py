"""One account's transactions, balanced into amounts by vintage and year."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.plant.data.entries import ADDITION, BALANCE, POSTED, Entries
from sojourn.plant.data.inputs import Band
from sojourn.plant.data.problems import AccountError, Problem
from sojourn.report.document import Doubt
from sojourn.report.text import counted

ROUNDING_SHARE, ROUNDING_AMOUNT = 1e-4, 0.5  # a difference under both is rounding
MOST_ROUNDED_AWAY = 0.01  # of a sum; a count of units is whole too, but was never rounded
FLOAT_DUST = 1e-12


@dataclass(frozen=True)
class History:
    """Arrays have a row for each vintage and a column for each year."""

    vintages: Ints
    years: Ints
    exposed: Floats  # held at the start of the year, or brought in during it
    retired: Floats
    held: Floats  # at the end of the year; negative where more has left than came in
    before: Floats  # held at the start of the first year
    notes: list[str]
    problems: list[Problem]

    @property
    def placement(self) -> Band:
        return Band(int(self.vintages[0]), int(self.vintages[-1]))

    @property
    def experience(self) -> Band:
        """From the first year with plant on record to the ledger's last."""
        return Band(int(self.years[np.argmax(self.exposed.any(axis=0))]), int(self.years[-1]))


class Start(NamedTuple):
    """The first year of which all retirements are on record."""

    year: int
    given: bool  # by the user; otherwise it is the file's first


@dataclass
class Findings:
    notes: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def rounding(size: Floats, whole_entries: Floats | Ints | int = 0) -> Floats:
    """How far two sums of this size may differ, if so many of their terms are whole numbers."""
    explained = np.minimum(ROUNDING_AMOUNT * whole_entries, MOST_ROUNDED_AWAY * size)
    least = np.minimum(ROUNDING_SHARE * size, ROUNDING_AMOUNT)
    return np.maximum(explained, least) + FLOAT_DUST * size


def first_recorded_year(entries: Entries) -> int:
    """The year of the first transaction, or the one after the first balance."""
    return int((entries.year + (entries.kind == BALANCE)).min())


def balance(
    entries: Entries, start: Start, tolerance: float | None, where: str, found: Findings
) -> History:
    """Post the entries, and refuse an account that does not balance."""
    vintages, row = np.unique(entries.vintage, return_inverse=True)
    first = min(entries.year.min(), max(start.year, vintages[0]))
    years = np.arange(first, entries.year.max() + 1)
    shape = (len(POSTED), len(vintages), len(years))
    cell = np.ravel_multi_index((entries.kind, row, entries.year - first), shape)

    def summed(values: Floats | Mask | None) -> Floats:
        return np.bincount(cell, values, np.prod(shape)).astype(float).reshape(shape)

    added, retired, moved, sold, adjusted, outlying, stated = summed(entries.amount)
    entered = summed(None) > 0
    whole = summed(entries.amount == np.round(entries.amount))
    rounded = whole[:BALANCE].sum(axis=0).cumsum(axis=1) + whole[BALANCE]
    flows = (added, moved, adjusted, -sold, -outlying)
    change = sum(flows) - retired
    posted = change.cumsum(axis=1)

    short = stated - posted
    unexplained = np.where((short > rounding(abs(posted), rounded)) | (stated < 0), short, 0)
    carried = _unrecorded(vintages, years, entered, stated, posted, unexplained, start, found)
    size = (abs(added) + abs(moved) + abs(adjusted)).sum(axis=1, keepdims=True)
    size += abs(carried[:, -1:])
    slack = rounding(size, rounded) if tolerance is None else tolerance + FLOAT_DUST * size
    slack = np.broadcast_to(slack, posted.shape)
    held = carried[:, 1:] + posted
    _check_balances(vintages, years, entered[BALANCE], stated, held, slack, where)
    held = _as_booked(vintages, entered, stated, held, slack, found)
    held = np.where(abs(held) > FLOAT_DUST * size, held, 0)
    _check_negatives(vintages, years, held, where, found)

    opening = np.column_stack([carried[:, 0], held[:, :-1]])
    exposed = opening + sum(np.maximum(flow, 0) for flow in flows)
    recorded = years >= (start.year if start.given else first)
    exposed = np.where(recorded & (exposed > FLOAT_DUST * size), exposed, 0)
    retired = np.where(recorded, np.minimum(retired, exposed), 0)
    return History(
        vintages, years, exposed, retired, held, carried[:, 0], found.notes, found.problems
    )


def _check_balances(
    vintages: Ints,
    years: Ints,
    listed: Mask,
    stated: Floats,
    held: Floats,
    slack: Floats,
    where: str,
) -> None:
    wrong = listed & (abs(stated - held) > slack)
    problems = [
        Problem(
            f"The balance is {stated[row, column]:,.2f}, but its entries leave "
            f"{held[row, column]:,.2f}.",
            int(vintages[row]),
            int(years[column]),
            float(stated[row, column] - held[row, column]),
            stops=True,
        )
        for row, column in _first_of_each_vintage(wrong)
    ]
    if problems:
        first, others = problems[0], len(problems) - 1
        raise AccountError(
            f"{where} does not balance at vintage {first.vintage}, year {first.year}: "
            f"t{first.problem[1:]} Look for a missing entry or a wrong sign, or allow the "
            "difference by --tolerance."
            + (f" Other vintages that do not balance: {others}." if others else ""),
            problems,
        )


def _first_of_each_vintage(cells: Mask) -> list[tuple[int, int]]:
    """Row and column, the earliest year first."""
    rows = np.flatnonzero(cells.any(axis=1))
    firsts = zip(rows.tolist(), cells[rows].argmax(axis=1).tolist(), strict=True)
    return sorted(firsts, key=lambda cell: cell[1])


def _as_booked(
    vintages: Ints, entered: Mask, stated: Floats, held: Floats, slack: Floats, found: Findings
) -> Floats:
    """Follow the books where they differ by rounding, so that no stray dollar lives on."""
    listed, columns = entered[BALANCE], np.arange(held.shape[1])
    latest = np.maximum.accumulate(np.where(listed, columns, 0), axis=1)
    booked = held + np.take_along_axis(np.where(listed, stated - held, 0), latest, axis=1)
    closed = listed[:, -1].any()
    gone = closed & (stated[:, -1] == 0) & (abs(booked[:, -1]) <= slack[:, -1])
    active = entered[:BALANCE].any(axis=0)
    finished = columns >= np.where(active, columns, 0).max(axis=1, keepdims=True)
    stray = (abs(booked) <= slack) & ((booked < 0) | (gone[:, None] & finished))
    booked = np.where(stray, 0, booked)
    differences = abs(booked - held).max(axis=1)
    if count := np.count_nonzero(differences > np.maximum(FLOAT_DUST * abs(held).max(), 0.005)):
        found.notes.append(
            f"Differences of up to {differences.max():,.2f} in {counted(int(count), 'vintage')} "
            "are within the tolerance, and the balances were followed (--tolerance)."
        )
    unlisted = np.flatnonzero(closed & ~listed[:, -1] & (booked[:, -1] > 0))
    if 0 < len(unlisted) <= np.count_nonzero(listed[:, -1]):
        found.notes.append(
            Doubt(
                f"No closing balance is given for {counted(len(unlisted), 'vintage')} whose "
                f"entries leave {booked[unlisted, -1].sum():,.2f}. That is taken as in service."
            )
        )
        problem = "No closing balance, though its entries leave plant. Taken as in service."
        found.problems += [
            Problem(problem, int(vintages[row]), amount=float(booked[row, -1])) for row in unlisted
        ]
    return booked


def _check_negatives(
    vintages: Ints, years: Ints, held: Floats, where: str, found: Findings
) -> None:
    """A negative vintage is common in real books. A negative account is a fault of the file."""
    stops = bool(held[:, -1].sum() < 0)
    problems = [
        Problem(
            "More has left than came in, so the vintage is negative.",
            int(vintages[row]),
            int(years[column]),
            float(held[row, column]),
            stops,
        )
        for row, column in _first_of_each_vintage(held < 0)
    ]
    if not problems:
        return
    first = problems[0]
    if stops:
        raise AccountError(
            f"{where} does not balance at vintage {first.vintage}, year {first.year}: more has "
            f"left than came in, and the whole account ends at {held[:, -1].sum():,.2f}. Look "
            "for a missing addition or balance.",
            problems,
        )
    found.problems += problems
    found.notes.append(
        Doubt(
            f"More has left than came in for {counted(len(problems), 'vintage')}, first for "
            f"{first.vintage} in {first.year} ({first.amount:,.2f}). A negative vintage counts "
            "in the cost but is not exposed, and a life table retires no more than it held."
        )
    )


def _unrecorded(
    vintages: Ints,
    years: Ints,
    entered: Mask,
    stated: Floats,
    posted: Floats,
    unexplained: Floats,
    start: Start,
    found: Findings,
) -> Floats:
    """Plant that only balances reveal, at the start of the first year and at the end of each.

    A vintage older than the first transaction has no addition to show. Its first balance,
    less the transactions until then, was there when the record began.
    """
    listed, active = entered[BALANCE], np.logical_or.reduce(entered[:BALANCE])
    first, rows = listed.argmax(axis=1), np.arange(len(vintages))
    first_listing = _first_year(stated != 0)
    first_activity = _first_year(active)
    own = min(first_activity, first_listing + 1)
    opens = first_listing < min(first_activity, len(years) - 1)
    began = own if opens else min(own, max(start.year - years[0], 0))
    older = vintages < max(years[0] + own, start.year if start.given else 0)
    # Without any addition, every vintage is known from its balance alone.
    unadded = older | ~entered[ADDITION].any()
    was_active = active.cumsum(axis=1).astype(bool)[rows, first]
    joins_later = older & (first > first_listing) & (opens | ~was_active)
    known = unadded & listed.any(axis=1) & ~(joins_later & was_active)
    gone = unadded & ~listed.any(axis=1) & (posted[:, -1] < 0) & listed[:, -1].any() & (not opens)
    amount = np.where(known, unexplained[rows, first], np.where(gone, -posted[:, -1], 0))
    since = np.where(joins_later, first + 1, np.maximum(began, vintages - years[0]))

    worked_back = (amount != 0) & (gone | (first >= since))
    if worked_back.any():
        found.notes.append(_worked_back(int(years[0] + began), int(years[0] + own), start))
    if gone.any():
        found.notes.append(
            "Vintages with retirements but no balance are taken as gone by the end "
            f"({gone.sum():,} of {len(vintages):,})."
        )
    return amount[:, None] * (np.arange(len(years) + 1) >= since[:, None])


def _first_year(cells: Mask) -> int:
    """The first column with a mark, or one past the last."""
    return int(cells.any(axis=0).argmax()) if cells.any() else cells.shape[1]


def _worked_back(began: int, own: int, start: Start) -> str:
    opening = "Vintages without an addition were worked back from their balances to the start of"
    if start.given:
        return f"{opening} {max(began, start.year)} (--records-from)."
    if began == own:
        return f"{opening} {began}, when the records start. --records-from sets another year."
    return Doubt(
        f"{opening} {began}, though this account has no transaction before {own}: the file's "
        f"records start in {start.year}. If the account's start later, its life is overstated; "
        "give the year by --records-from."
    )
