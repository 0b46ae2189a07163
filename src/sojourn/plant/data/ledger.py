"""A ledger of aged transactions, read into each account's history."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError
from sojourn.plant.data.entries import (
    ADJUSTMENT,
    BALANCE,
    IGNORE,
    OUTLIER,
    REMOVAL,
    RETIREMENT,
    SALE,
    SALVAGE,
    TYPES,
    Entries,
    TypeCodes,
    looks_inverted,
    read_types,
    usual_sign,
)
from sojourn.plant.data.headers import Headers, usual_header
from sojourn.plant.data.history import Findings, History, Start, balance, first_recorded_year
from sojourn.plant.data.inputs import (
    LAST_YEAR,
    account_codes,
    account_columns,
    by_account,
    check_span,
    complete_where,
    place,
    read_amounts,
    read_years,
    rows_by_account,
)
from sojourn.plant.data.problems import AccountError, Problem
from sojourn.reading import Labels, Table
from sojourn.reading.arguments import number, whole
from sojourn.report.document import Doubt
from sojourn.report.text import counted

_SIGNED_TOGETHER = ((RETIREMENT, OUTLIER), (SALE,), (REMOVAL,), (SALVAGE,))
_NO_RETIREMENTS = {
    OUTLIER: "Outlier retirements of {:,.2f} leave the exposures, but do not count as retirements.",
    ADJUSTMENT: "Adjustments of {:,.2f}, on net, change the plant held but are no retirements.",
}


@dataclass(frozen=True)
class LedgerFlags:
    """How to read a ledger, as the keywords of those names say."""

    vintage: str = "vintage"
    year: str = "year"
    type: str = "type"
    amount: str = "amount"
    type_codes: TypeCodes | None = None
    tolerance: Any = None
    records_from: Any = None

    def describe(self, table: Table) -> bool:
        """Whether the table is a ledger, or the flags say that it should be."""
        headers = Headers(table)
        return headers.has("type", self.type) and headers.has("amount", self.amount)

    def refuse_for(self, table: Table) -> None:
        """For a table of another kind, on which these flags would have no effect."""
        given = {
            "--type": None if self.type == "type" else self.type,
            "--amount": None if self.amount == "amount" else self.amount,
            "--type-codes": self.type_codes,
            "--tolerance": self.tolerance,
            "--records-from": self.records_from,
        }
        if flags := [flag for flag, value in given.items() if value is not None]:
            raise InputError(
                f"{flags[0]} is for a ledger, and {table.name} is not read as one. A ledger has "
                "the columns that --vintage, --year, --type and --amount name."
            )


class Ledger:
    """The whole file settles the signs and the first year; each account is posted on its own."""

    def __init__(
        self,
        table: Table,
        flags: LedgerFlags,
        account: str | None,
        only: Any,
        *,
        accounts_expected: bool = False,
    ) -> None:
        headers = Headers(table)
        vintage, year, kind, amount = (
            headers.column(role, getattr(flags, role))
            for role in ("vintage", "year", "type", "amount")
        )
        self.account = headers.accounts(account, expected=accounts_expected)
        table = table.complete([year, kind, amount, *account_columns(self.account)])
        self.table, self._signs = table, dict[int, int]()
        self._entries = self._read(vintage, year, kind, amount, flags.type_codes)
        self.rows = rows_by_account(self.table, self.account, only)
        posted = self._entries.take(self._entries.kind <= BALANCE)
        if not len(posted.year):
            raise InputError(f"{table.name} has no addition, retirement or balance.")
        self.first_year, self.last_year = first_recorded_year(posted), int(posted.year.max())
        self._tolerance = (
            None if flags.tolerance is None else number(flags.tolerance, "--tolerance", least=0)
        )
        self._starts = self._read_starts(flags.records_from)

    @property
    def names(self) -> list[str | None]:
        return list(self.rows)

    @property
    def accounts(self) -> Labels | None:
        return self.table.labels(self.account) if self.account else None

    def entries(self, name: str | None) -> Entries:
        return self._entries.take(self.rows[name])

    def descriptions(self) -> dict[str | None, str]:
        """The first that each account has, where the file has a column of them."""
        column = usual_header(self.table, "description")
        if column is None:
            return {}
        labels = self.table.labels(column)
        codes = {name: labels.codes[rows] for name, rows in self.rows.items()}
        return {
            name: labels.levels[each[np.argmax(each >= 0)]]
            for name, each in codes.items()
            if each.max() >= 0
        }

    def history(self, name: str | None) -> History:
        entries = self.entries(name)
        entries = entries.take(entries.kind <= BALANCE)
        if not len(entries.year):
            raise AccountError(f"{place(self.table, name)} has no addition, retirement or balance.")
        readings = self._readings(entries)
        try:
            return self._post(name, *readings[0])
        except AccountError:
            for other in readings[1:]:
                with suppress(AccountError):
                    return self._post(name, *other)
            raise

    def _readings(self, entries: Entries) -> list[tuple[Entries, Findings]]:
        """The entries with the file's signs; and with the account's own, if those differ.

        The likelier comes first. The other is for an account that does not balance that way.
        """
        as_filed, as_own, amount, inverted = Findings(), Findings(), entries.amount.copy(), False
        for kinds in _SIGNED_TOGETHER[:2]:
            rows, noun = np.isin(entries.kind, kinds), TYPES[kinds[0]]
            amounts = entries.amount[rows]
            if not (reversals := np.count_nonzero(amounts < 0)):
                continue
            usual, other = ("positive", "negative")[:: self._signs[kinds[0]]]
            opening = f"The {noun}s are {usual} in this file"
            note = (
                f"{opening}, so those that are {other} ({reversals:,} of {len(amounts):,}) count "
                "as reversals."
            )
            if amounts.sum() >= 0:
                as_filed.notes.append(note)
                as_own.notes.append(note)
                continue
            amount[rows], inverted = -amounts, inverted or looks_inverted(amounts)
            for found, before, problem in (
                (as_filed, note, f"Reversals exceed the account's {noun}s, and add to its plant."),
                (
                    as_own,
                    f"{opening}.",
                    f"The account's {noun}s are {other}, yet taken as {noun}s.",
                ),
            ):
                found.notes.append(Doubt(f"{before} {problem} Check their signs."))
                found.problems.append(Problem(problem, amount=float(-amounts.sum())))
        if not as_filed.problems:
            return [(entries, as_filed)]
        readings = [(entries, as_filed), (entries._replace(amount=amount), as_own)]
        return readings[::-1] if inverted else readings

    def _post(self, name: str | None, entries: Entries, found: Findings) -> History:
        where = place(self.table, name)
        entries = _dated_from_vintages(entries, self.last_year, where, found)
        for kind, note in _NO_RETIREMENTS.items():
            if (entries.kind == kind).any():
                found.notes.append(note.format(entries.amount[entries.kind == kind].sum()))
        history = balance(entries, self._starts[name], self._tolerance, where, found)
        if history.years[-1] < self.last_year:
            history.notes.append(
                f"The entries end in {history.years[-1]}, and the file's in {self.last_year}. If "
                f"the account was only quiet since, add its balances for {self.last_year}."
            )
        return history

    def _read(
        self, vintage: str, year: str, type: str, amount: str, codes: TypeCodes | None
    ) -> Entries:
        table = self.table
        kind = read_types(table, type, codes)
        # Removal and salvage are booked to the account, and need no vintage.
        table, kept = complete_where(table, vintage, kind <= BALANCE)
        kind = kind[kept]
        self.table, posted = table, kind <= BALANCE
        years = read_years(table, year)
        vintages = years.copy()
        if posted.any():
            aged = table if posted.all() else table.take(np.flatnonzero(posted))
            vintages[posted] = read_years(aged, vintage)
        check_span(table, vintage, abs(years - vintages))
        if ignored := np.count_nonzero(kind == IGNORE):
            table.note(f"Left out {counted(int(ignored), 'row')} whose type is 'ignore'.")
        return Entries(vintages, years, kind, self._outflows_positive(kind, amount))

    def _outflows_positive(self, kind: Ints, column: str) -> Floats:
        amount = read_amounts(self.table, column).copy()
        accounts = account_codes(self.table, self.account)
        for kinds in _SIGNED_TOGETHER:
            rows = np.isin(kind, kinds)
            if amount[rows].any():
                self._signs[kinds[0]] = usual_sign(amount[rows], accounts[rows])
                amount[rows] *= self._signs[kinds[0]]
        if self._signs.get(RETIREMENT) == -1 and self._signs.get(SALE) == 1:
            self.table.note(
                Doubt(
                    "Retirements are negative in this file and sales are positive. Both are taken "
                    "to leave the plant. If those sales are reversals, type them as adjustments."
                )
            )
        return amount

    def _read_starts(self, value: Any) -> dict[str | None, Start]:
        flag = "--records-from"
        given = by_account(self.table, self.account, self.names, value, flag, optional=True)
        starts = {
            name: Start(self.first_year, given=False)
            if year is None
            else Start(whole(year, flag, least=0, most=LAST_YEAR), given=True)
            for name, year in given.items()
        }
        if any(each.given and each.year > self.last_year for each in starts.values()):
            raise InputError(f"{flag} is after {self.last_year}, the end of {self.table.name}.")
        return starts


def _dated_from_vintages(entries: Entries, last_year: int, where: str, found: Findings) -> Entries:
    """Work is often booked before the year in which the plant enters service."""
    early: Mask = entries.year < entries.vintage
    if not early.any():
        return entries
    if early.mean() > 0.5:
        raise AccountError(
            f"{where}: in most rows the year is before the row's vintage. Check that --year and "
            "--vintage are not swapped."
        )
    vintage = np.minimum(entries.vintage, last_year)
    moved = Entries(vintage, np.maximum(entries.year, vintage), entries.kind, entries.amount)
    # A balance of plant that is not yet in service would count twice in the year of its vintage.
    unchecked = (entries.year < vintage) & (entries.kind == BALANCE)
    for row in np.flatnonzero(early):
        fate = "Not checked" if unchecked[row] else f"Taken as new in {vintage[row]}"
        found.problems.append(
            Problem(
                f"The {TYPES[entries.kind[row]]} is dated before its vintage. {fate}.",
                int(entries.vintage[row]),
                int(entries.year[row]),
                float(entries.amount[row]),
            )
        )
    note = (
        f"Entries dated before their vintage ({early.sum():,} of {len(early):,}) count in the "
        "year of the vintage, or in the ledger's last year if that is earlier."
    )
    found.notes.append(Doubt(note) if (entries.vintage - entries.year).max() > 1 else note)
    return moved.take(~unchecked)
