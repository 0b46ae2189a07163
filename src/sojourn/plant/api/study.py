"""`sojourn plant study`: from a ledger and its terms to the schedules and exhibits of a filing."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import pandas as pd

from sojourn.command import LEVEL, command
from sojourn.errors import InputError
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import ByAccount, Data, Family, Labelled, Options, Procedure, Years
from sojourn.plant.api import flags
from sojourn.plant.data.entries import TypeCodes
from sojourn.plant.data.inputs import LAST_YEAR, place, read_band, read_side_table
from sojourn.plant.data.ledger import Ledger, LedgerFlags
from sojourn.plant.data.library import Library
from sojourn.plant.data.salvage import ROLES, SalvageRecord, read_salvage, salvage_in_ledger
from sojourn.plant.data.terms import Terms
from sojourn.plant.data.terms_file import find_account, read_terms_file, write_draft
from sojourn.plant.model.depreciation import Convention
from sojourn.plant.model.resampling import Resample
from sojourn.plant.result.account_study import RECENT_YEARS, AccountStudy, Steps
from sojourn.plant.result.accounts import Name, each_account
from sojourn.plant.result.service_life import LifeAnalysis
from sojourn.plant.result.study import all_terms, study_document
from sojourn.reading import Table, read_table
from sojourn.reading.arguments import whole
from sojourn.report.document import Doubt
from sojourn.result import SEED, Result


@command(declaration("plant study"))
def study(
    data: Data,
    *,
    terms: Data | None = None,
    salvage: Data | None = None,
    as_of: int | None = None,
    vintage: str = "vintage",
    year: str = "year",
    type: str = "type",
    amount: str = "amount",
    type_codes: TypeCodes | None = None,
    tolerance: float | None = None,
    records_from: ByAccount | None = None,
    account: str | None = None,
    only: Labelled | None = None,
    placement: Years | None = None,
    experience: Years | None = None,
    rolling: int | None = None,
    shrinking: int | None = None,
    cutoff: float | str = 1,
    max_age: float | None = None,
    curves: Data | None = None,
    family: Family | Sequence[Family] = "iowa",
    resample: Resample = "years",
    replications: int | None = None,
    procedure: Procedure = "alg",
    min_remaining_life: float = 1,
    convention: Convention | Sequence[Convention] | None = None,
    amortise: float | None = None,
    forecast: int = flags.FORECAST_YEARS,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> Result:
    """Study every account of a ledger: its life, its salvage and its accrual.

    The report and the workbook hold a summary schedule and an exhibit for each account. Without
    `terms`, the study rests on the curves that fit best, and writes them to `draft_terms.csv`.

    Returns
    -------
    Result
        The main tables are `schedule` and `accounts`.

    Examples
    --------
    >>> ledger, terms = "examples/plant_ledger_simulated.csv", "examples/plant_terms.csv"
    >>> rates = sojourn.plant.study(ledger, terms=terms).tables["schedule"]
    """
    library = Library(curves, options)
    life = LifeAnalysis(
        flags.read_matcher(library, family, cutoff, max_age),
        "annual-rate",
        read_band(placement, "--placement"),
        read_band(experience, "--experience"),
        flags.read_moving(rolling, shrinking) or {"recent": RECENT_YEARS},
        flags.read_resampling(resample, replications, level, seed),
        alone=False,
    )
    accruals = flags.read_accruals(procedure, min_remaining_life, convention, amortise, forecast)
    reading = LedgerFlags(vintage, year, type, amount, type_codes, tolerance, records_from)
    ledger = Ledger(read_table(data, options), reading, account, only, accounts_expected=True)
    last = ledger.last_year if as_of is None else whole(as_of, "--as-of", least=0, most=LAST_YEAR)
    sources, notes, listed = [ledger.table.source], list[str](), dict[Name, Terms]()
    if terms is not None:
        file = read_terms_file(terms, options, ledger.accounts, library, last)
        sources, notes, listed = [*sources, file.source], file.notes, file.terms
    given = _in_order(ledger, listed)
    records = {name: salvage_in_ledger(ledger.entries(name)) for name in given}
    if salvage is not None:
        table = read_side_table(salvage, options, ROLES)
        records |= _salvage_records(table, ledger)
        sources, notes = [*sources, table.source], [*notes, *table.notes]
    steps = Steps(life, accruals, library, last, drafting=terms is None)

    def study_account(name: Name) -> AccountStudy:
        return steps.of(ledger.history(name), given[name], records[name], place(ledger.table, name))

    studies, failures = each_account(list(given), study_account)
    if steps.drafting:
        notes.append(_draft(all_terms(given, studies), options))
    document = study_document(steps, given, studies, failures, [*ledger.table.notes, *notes])
    return Result(document, [*sources, *library.sources])


def _in_order(ledger: Ledger, listed: Mapping[Name, Terms]) -> dict[Name, Terms]:
    """The accounts of the terms, then the others; the ledger may supply their descriptions."""
    descriptions = ledger.descriptions()
    terms = {name: listed.get(name, Terms()) for name in (*listed, *ledger.names)}
    return {
        name: replace(each, description=each.description or descriptions.get(name, ""))
        for name, each in terms.items()
        if name in ledger.rows
    }


def _salvage_records(table: Table, ledger: Ledger) -> dict[Name, SalvageRecord]:
    _, column, records = read_salvage(table, ROLES, None, None)
    accounts = ledger.accounts
    if len(records) == len(ledger.names) == 1 and not (column and accounts):
        return {ledger.names[0]: next(iter(records.values()))}
    if not (column and accounts):
        raise InputError(
            f"The ledger and {table.name} must both have a column of accounts, or hold one account."
        )
    found = {name: find_account(accounts, str(name)) for name in records}
    if strangers := [str(name) for name, known in found.items() if known is None]:
        table.note(
            Doubt(f"{table.name} has accounts that the ledger lacks: {', '.join(strangers)}.")
        )
    return {known: records[name] for name, known in found.items() if known is not None}


def _draft(terms: pd.DataFrame, options: Options) -> str:
    """Write the draft beside the other output, and say where it is."""
    output = options.get("report") or options.get("out") or "."
    advice = "Enter each account's reserve, net salvage and present rate, review its curve,"
    try:
        path = write_draft(terms, Path(os.path.expanduser(output)).parent)
    except InputError as error:
        return Doubt(f"The terms are a draft, which --out saves as the table 'terms'. {error}")
    return Doubt(
        f"The terms are a draft, written to {path}. {advice} and give the file as --terms."
    )
