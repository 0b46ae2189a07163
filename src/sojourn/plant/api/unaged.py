"""`sojourn plant unaged`: service life from yearly totals, by simulated plant records."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from sojourn.command import LEVEL, command
from sojourn.errors import InputError
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import ByAccount, Data, Family, Labelled, Options, UnagedMethod, Years
from sojourn.plant.data.entries import TypeCodes, looks_inverted, usual_sign
from sojourn.plant.data.headers import Headers
from sojourn.plant.data.inputs import (
    account_codes,
    account_columns,
    complete_where,
    percent,
    place,
    read_amounts,
    read_band,
    read_years,
    rows_by_account,
)
from sojourn.plant.data.ledger import Ledger, LedgerFlags
from sojourn.plant.data.library import Library
from sojourn.plant.data.problems import with_problems
from sojourn.plant.data.totals import Record, TotalColumns, ledger_totals, listed_totals
from sojourn.plant.model.matching import Catalogue
from sojourn.plant.model.plant_records import METHODS
from sojourn.plant.result.accounts import (
    Name,
    best_curves,
    study_accounts,
    with_best_curves,
    with_notes,
)
from sojourn.plant.result.record_match import match_totals
from sojourn.reading import Table, read_table
from sojourn.reading.arguments import choice, number
from sojourn.report.document import Document, Doubt
from sojourn.result import SEED, Result

Match = Callable[[Record, str], Document]
FROM_A_LEDGER = (
    "The ledger was summed by year. Transfers, sales, adjustments and outlier retirements are "
    "netted into the additions of their year, as if that plant were new."
)


@command(declaration("plant unaged"))
def unaged(
    data: Data,
    *,
    year: str = "year",
    additions: str = "additions",
    balance: str | None = None,
    retirements: str | None = None,
    vintage: str = "vintage",
    type: str = "type",
    amount: str = "amount",
    type_codes: TypeCodes | None = None,
    tolerance: float | None = None,
    records_from: ByAccount | None = None,
    account: str | None = None,
    only: Labelled | None = None,
    method: UnagedMethod = "balances",
    band: Years | None = None,
    growth: float | str | None = None,
    curves: Data | None = None,
    family: Family | Sequence[Family] | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> Result:
    """Rank survivor curves by how well they turn past additions into the recorded totals.

    The data have a row a year, with `year`, `additions`, and `balance` or `retirements`.
    They may start from an opening balance, or be a ledger as for `aged`.

    Returns
    -------
    Result
        The tables are `curves` and `record`.

    Examples
    --------
    >>> study = sojourn.plant.unaged("examples/plant_unaged_simulated.csv", band="1991-2020")
    >>> best = study.tables["curves"].head(3)
    """
    method, wanted = choice(method, METHODS, "--method"), read_band(band, "--band")
    library = Library(curves, options)
    catalogue = Catalogue(library.families(family))
    past = None if growth is None else percent(growth, "--growth", above=-50, below=50)
    table = read_table(data, options)
    reading = LedgerFlags(vintage, year, type, amount, type_codes, tolerance, records_from)

    def match(record: Record, where: str) -> Document:
        return match_totals(catalogue, record, method, wanted, past, where)

    if reading.describe(table) and not table.has(additions):
        document = _study_ledger(Ledger(table, reading, account, only), match)
    else:
        replace(reading, tolerance=None).refuse_for(table)
        allowed = None if tolerance is None else number(tolerance, "--tolerance", least=0)
        given = TotalColumns(year, additions, balance, retirements)
        document = _study_totals(table, given, account, only, allowed, match)
    notes = library.notes(best_curves(document, library), catalogue.curves)
    document = with_notes(with_best_curves(document), table.notes, notes)
    return Result(document, [table.source, *library.sources])


def _study_ledger(ledger: Ledger, match: Match) -> Document:
    def study(name: Name) -> Document:
        history = ledger.history(name)
        document = match(ledger_totals(history), place(ledger.table, name))
        document = replace(document, tables=with_problems(document.tables, history.problems))
        return with_notes(document, [FROM_A_LEDGER, *history.notes], [])

    return study_accounts(ledger.names, study)


def _study_totals(
    table: Table,
    given: TotalColumns,
    account: str | None,
    only: Any,
    tolerance: float | None,
    match: Match,
) -> Document:
    headers = Headers(table)
    balance, retirements = (
        headers.column(role, name) if name or headers.has(role) else None
        for role, name in (("balance", given.balance), ("retirements", given.retirements))
    )
    if not (balance or retirements):
        raise InputError(
            f"{table.name} has no column 'balance' or 'retirements'. Name one by --balance or "
            f"--retirements; it has {', '.join(table.columns[:20])}."
        )
    columns = TotalColumns(
        headers.column("year", given.year), given.additions, balance, retirements
    )
    account = headers.accounts(account)
    table = _with_additions(
        table.complete([columns.year, *account_columns(account)]), columns, account
    )
    years, amounts = read_years(table, columns.year), np.full((3, len(table)), np.nan)
    for index, column in enumerate(columns[1:]):
        if column:
            amounts[index] = read_amounts(table, column)
    amounts[2] *= usual_sign(amounts[2], account_codes(table, account))
    accounts = rows_by_account(table, account, only)

    def study(name: Name) -> Document:
        rows, where = accounts[name], place(table, name)
        rows = rows[np.argsort(years[rows], kind="stable")]
        retired, notes = amounts[2, rows], list[str]()
        if looks_inverted(retired):
            retired = -retired
            notes.append(
                Doubt(
                    "The retirements have the other sign than in the rest of the file, yet are "
                    "taken as retirements. Check their signs."
                )
            )
        listed = Record(years[rows], amounts[0, rows], amounts[1, rows], retired)
        record = listed_totals(table, columns, rows, listed, tolerance, where)
        return with_notes(match(record, where), notes, [])

    return study_accounts(list(accounts), study)


def _with_additions(table: Table, columns: TotalColumns, account: str | None) -> Table:
    """Every row needs its additions, but for an account's opening balance."""
    years, codes = read_years(table, columns.year), account_codes(table, account)
    firsts = np.full(codes.max() + 1, years.max())
    np.minimum.at(firsts, codes, years)
    opening = np.zeros(len(table), bool)
    if columns.balance:
        opening = (years == firsts[codes]) & ~table.empty(columns.balance)
    return complete_where(table, columns.additions, ~opening)[0]
