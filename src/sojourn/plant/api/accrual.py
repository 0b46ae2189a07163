"""`sojourn plant accrual`: remaining life, accrued depreciation and annual accrual by vintage."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from sojourn.command import LEVEL, command
from sojourn.errors import InputError
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import ByAccount, Data, Labelled, Moment, Names, Options, Procedure
from sojourn.plant.api import flags
from sojourn.plant.data.entries import TypeCodes
from sojourn.plant.data.headers import Headers
from sojourn.plant.data.holdings import Plant, held_at, listed_plant
from sojourn.plant.data.inputs import (
    LAST_YEAR,
    account_columns,
    place,
    read_amounts,
    read_years,
    rows_by_account,
)
from sojourn.plant.data.ledger import Ledger, LedgerFlags
from sojourn.plant.data.library import Library
from sojourn.plant.data.problems import AccountError
from sojourn.plant.data.terms import TermFlags, Terms, terms_from_flags
from sojourn.plant.data.terms_file import read_terms_file
from sojourn.plant.model.depreciation import PROCEDURES, Convention
from sojourn.plant.result.accounts import Name, study_accounts, with_notes
from sojourn.plant.result.schedule import Accruals, finding
from sojourn.reading import Table, read_table
from sojourn.reading.arguments import whole
from sojourn.report.document import Document
from sojourn.result import SEED, Result


@command(declaration("plant accrual"))
def accrual(
    data: Data,
    *,
    curve: Names | Mapping[str, str] | None = None,
    as_of: int,
    terms: Data | None = None,
    vintage: str = "vintage",
    cost: str = "cost",
    year: str = "year",
    type: str = "type",
    amount: str = "amount",
    type_codes: TypeCodes | None = None,
    tolerance: float | None = None,
    records_from: ByAccount | None = None,
    account: str | None = None,
    only: Labelled | None = None,
    reserve: ByAccount | None = None,
    net_salvage: ByAccount = 0,
    retirement: Moment | Names | Mapping[str, Moment] | None = None,
    terminal_salvage: ByAccount | None = None,
    procedure: Procedure = "alg",
    min_remaining_life: float = 1,
    convention: Convention | Sequence[Convention] | None = None,
    amortise: float | None = None,
    forecast: int = flags.FORECAST_YEARS,
    curves: Data | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> Result:
    """The depreciation schedule of the plant in service at the end of the year `as_of`.

    The data have `vintage` and surviving `cost`, or are a ledger as for `aged`. Each of `curve`,
    `net_salvage`, `reserve`, `retirement` and `terminal_salvage` may be a mapping by account.

    Returns
    -------
    Result
        The tables are `accrual` and `forecast`.

    Examples
    --------
    >>> vintages = "examples/plant_vintages_simulated.csv"
    >>> schedule = sojourn.plant.accrual(vintages, curve="42-R2", as_of=2020).tables["accrual"]
    """
    last = whole(as_of, "--as-of", least=0, most=LAST_YEAR)
    accruals = flags.read_accruals(procedure, min_remaining_life, convention, amortise, forecast)
    given = TermFlags(curve, net_salvage, reserve, retirement, terminal_salvage)
    _check_one_source(given, terms)
    library = Library(curves, options)
    reading = LedgerFlags(vintage, year, type, amount, type_codes, tolerance, records_from)
    table, account, names, plant_of = _read_plant(
        read_table(data, options), reading, cost, account, only, last, expected=terms is not None
    )
    sources, notes = [table.source], list[str]()
    if terms is None:
        chosen = terms_from_flags(table, account, names, library, given, last)
    else:
        accounts = table.labels(account) if account else None
        file = read_terms_file(terms, options, accounts, library, last)
        chosen, sources, notes = file.terms, [*sources, file.source], file.notes

    def study(name: Name) -> Document:
        own, where = chosen.get(name, Terms()), place(table, name)
        if own.curve is None:
            raise AccountError(f"{where} has no curve in --terms.")
        return accruals.of(plant_of(name).checked(where), own, own.curve)

    document = study_accounts(names, study)
    if "accounts" in document.tables:
        document = _with_totals(document, accruals)
    used = [each.curve.curve for name, each in chosen.items() if each.curve and name in names]
    closing = [*accruals.conventions(), *library.notes(used)]
    return Result(with_notes(document, [*table.notes, *notes], closing), sources + library.sources)


def _check_one_source(given: TermFlags, terms: Data | None) -> None:
    if terms is None:
        if given.curve is None:
            raise InputError("plant accrual needs --curve, or a file of --terms.")
        return
    for keyword, value in given._asdict().items():
        if value is not None and not (keyword == "net_salvage" and value == 0):
            flag = "--" + keyword.replace("_", "-")
            raise InputError(f"{flag} and --terms both give terms. Put them all in the file.")


def _read_plant(
    table: Table,
    reading: LedgerFlags,
    cost: str,
    account: str | None,
    only: Any,
    year: int,
    *,
    expected: bool,
) -> tuple[Table, str | None, list[Name], Callable[[Name], Plant]]:
    """The rows used, their column of accounts, the accounts, and the plant of each."""
    if reading.describe(table) and not table.has(cost):
        ledger = Ledger(table, reading, account, only, accounts_expected=expected)
        return (
            *(ledger.table, ledger.account, ledger.names),
            lambda name: held_at(ledger.history(name), year),
        )
    reading.refuse_for(table)
    headers = Headers(table)
    columns = headers.column("vintage", reading.vintage), headers.column("cost", cost)
    account = headers.accounts(account, expected=expected)
    table = table.complete([*columns, *account_columns(account)])
    years, amounts = read_years(table, columns[0]), read_amounts(table, columns[1])
    rows = rows_by_account(table, account, only)
    return (
        *(table, account, list(rows)),
        lambda name: listed_plant(table, columns, years, amounts, rows[name], year),
    )


def _with_totals(document: Document, accruals: Accruals) -> Document:
    procedure = accruals.rules.procedure
    totals = accruals.totals(document.tables["accrual"])
    summary = {**document.summary, "procedure": procedure, **totals}
    count = summary["accounts"] - summary["accounts_without_result"]
    how = f"for {count:,} of {summary['accounts']:,} accounts by {PROCEDURES[procedure]}"
    return replace(document, summary=summary, finding=finding(summary, how))
