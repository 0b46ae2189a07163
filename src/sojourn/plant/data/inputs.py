"""Years, bands, percentages and accounts, from columns and from flags."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn import limits
from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError, suggest
from sojourn.keywords.types import Data, ReadOptions
from sojourn.reading import Table, read_table
from sojourn.reading.arguments import items, number, settings, several, whole

LAST_YEAR = 9999
LARGEST_AMOUNT = 1e30


class OutsideRecordError(InputError):
    """A band misses all the years of an account."""


class Band(NamedTuple):
    """Calendar years, with both ends included."""

    first: int
    last: int

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"

    @property
    def years(self) -> Ints:
        return np.arange(self.first, self.last + 1)

    def within(self, wanted: "Band | None", flag: str, where: str) -> "Band":
        """The part of these recorded years that a flag asks for."""
        if wanted is None:
            return self
        if wanted.last < self.first or wanted.first > self.last:
            raise OutsideRecordError(f"{flag} {wanted} lies outside {self}, the years of {where}.")
        return Band(max(self.first, wanted.first), min(self.last, wanted.last))


def read_band(value: Any, flag: str) -> Band | None:
    """A band from "1990-2020", one year, or a pair of years."""
    if value is None:
        return None
    if isinstance(value, str):
        ends = re.split(r"\s*[-\u2013:,]\s*", value.strip())
    else:
        ends = list(value) if isinstance(value, Iterable) else [value]
    if len(ends) not in (1, 2) or "" in ends:
        raise InputError(f"{flag} takes a year or a span such as 1990-2020, not '{value}'.")
    first, last = (whole(end, flag, least=0, most=LAST_YEAR) for end in (ends[0], ends[-1]))
    if first > last:
        raise InputError(f"{flag} {value} ends before it starts. Give both years in full.")
    return Band(first, last)


def percent(value: Any, flag: str, **bounds: float) -> float:
    """A percentage, with or without its sign, as a share."""
    bare = value.strip().removesuffix("%") if isinstance(value, str) else value
    return number(bare, flag, **bounds) / 100


def read_side_table(data: Data, options: ReadOptions, amounts: Sequence[str] = ()) -> Table:
    """A second input. The flags that describe the main file's layout do not apply to it.

    Nor does --decimal, if the columns `amounts` cannot be read that way.
    """
    decimal, encoding = options.get("decimal"), options.get("encoding")
    table = read_table(data, {"decimal": decimal, "encoding": encoding})
    if decimal is not None:
        try:
            for column in filter(table.has, amounts):
                table.numbers(column)
        except InputError:
            return read_table(data, {"encoding": encoding})
    return table


def complete_where(table: Table, column: str, needed: Mask) -> tuple[Table, Mask]:
    """As `Table.complete`, for a value that only some rows need. Also marks the rows kept."""
    kept = ~(table.empty(column) & needed)
    if kept.all():
        return table, kept
    table.take(np.flatnonzero(needed)).complete([column])  # refuses them, or counts them in a note
    return table.take(np.flatnonzero(kept)), kept


def read_years(table: Table, column: str) -> Ints:
    values = table.numbers(column)
    wrong = (values != np.floor(values)) | (values < 0) | (values > LAST_YEAR)
    table.refuse_any(wrong, column, "is not a year. Give a whole calendar year, such as 1995.")
    years = values.astype(np.int64)
    check_span(table, column, abs(years - int(np.median(years))))
    return years


def check_span(table: Table, column: str, distance: Ints) -> None:
    """Refuse a year that is implausibly far from the others."""
    most = limits.PLANT_YEARS.most
    problem = f"is more than {most} years from the rest of the record. Give the year in full."
    table.refuse_any(distance > most, column, problem)


def read_amounts(table: Table, column: str) -> Floats:
    amounts = table.numbers(column)
    problem = f"is past the limit of {LARGEST_AMOUNT:g}. Use a larger unit."
    table.refuse_any(abs(amounts) > LARGEST_AMOUNT, column, problem)
    return amounts


def amounts_or_zero(table: Table, column: str) -> Floats:
    """A printed table leaves a cell empty where there is nothing to report."""
    amounts = read_amounts(table, column)
    if empty := np.count_nonzero(np.isnan(amounts)):
        table.note(
            f"Empty cells in {table.where(column)} count as 0 ({empty:,} of {len(table):,})."
        )
    return np.nan_to_num(amounts)


def account_columns(account: str | None) -> list[str]:
    """The column of accounts, if there is one."""
    return [account] if account else []


def account_codes(table: Table, account: str | None) -> Ints:
    return table.labels(account).codes if account else np.zeros(len(table), np.int64)


def rows_by_account(table: Table, account: str | None, only: Any) -> dict[str | None, Ints]:
    """The rows of each account asked for. A table without accounts has one, named None."""
    if not account:
        if items(only):
            raise InputError(
                f"--only needs accounts. Name their column in {table.name} by --account."
            )
        return {None: np.arange(len(table))}
    labels = table.labels(account)
    limits.PLANT_ACCOUNTS.check(len(labels.levels), f"Column '{account}'")
    chosen = set()
    for name in items(only):
        if labels.find(name) is None:
            raise InputError(
                f"{table.name} has no account '{name}'. {suggest(name, labels.levels)}"
            )
        chosen.add(labels.find(name))
    order = np.argsort(labels.codes, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(labels.codes))[:-1])
    return {
        labels.levels[code]: rows
        for code, rows in enumerate(groups)
        if len(rows) and (code in chosen or not chosen)
    }


def place(table: Table, account: str | None) -> str:
    """A file, or an account in it, as a message names it."""
    return table.name if account is None else f"{table.name}, account {account}"


def by_account(
    table: Table,
    account: str | None,
    names: Sequence[str | None],
    value: Any,
    flag: str,
    *,
    shared: bool = True,
    optional: bool = False,
) -> dict[str | None, Any]:
    """A flag's value for each account: one for all, or ACCOUNT=VALUE for each."""
    parts = several(value)
    if not any(isinstance(part, Mapping) or "=" in str(part) for part in parts):
        if len(parts) > 1 or (parts and len(names) > 1 and not shared):
            raise InputError(f"{flag} takes one value for each account, as {flag} ACCOUNT=VALUE.")
        return dict.fromkeys(names, parts[0] if parts else None)
    if not account:
        raise InputError(f"{table.name} has no accounts, so give {flag} a plain value.")
    labels = table.labels(account)
    given: dict[str | None, Any] = {}
    for name, each in (pair for part in parts for pair in settings(part, flag).items()):
        code = labels.find(name)
        if code is None or labels.levels[code] in given:
            problem = f"which is not in {table.name}" if code is None else "twice"
            raise InputError(f"{flag} names account '{name}' {problem}.")
        given[labels.levels[code]] = each
    missing = [name for name in names if name not in given]
    if missing and not optional:
        raise InputError(
            f"{flag} has no value for account {missing[0]}. Add one, or pick accounts by --only."
        )
    return {name: given.get(name) for name in names}
