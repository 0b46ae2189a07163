"""`sojourn plant aged`: from a ledger to an observed life table and the curves that match it."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from sojourn import limits
from sojourn.arrays import Floats, Ints
from sojourn.command import LEVEL, command
from sojourn.errors import InputError, NotEstimableError
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import (
    AgedMethod,
    ByAccount,
    Data,
    Family,
    Labelled,
    Names,
    Options,
    Years,
)
from sojourn.plant.api import flags
from sojourn.plant.data.entries import TypeCodes
from sojourn.plant.data.headers import Headers
from sojourn.plant.data.inputs import (
    account_columns,
    amounts_or_zero,
    place,
    read_amounts,
    read_band,
    rows_by_account,
)
from sojourn.plant.data.ledger import Ledger, LedgerFlags
from sojourn.plant.data.library import Library
from sojourn.plant.model.observed import METHODS, chain
from sojourn.plant.model.resampling import Resample
from sojourn.plant.result.accounts import (
    Name,
    best_curves,
    study_accounts,
    with_best_curves,
    with_notes,
)
from sojourn.plant.result.service_life import LifeAnalysis, resampling_notes
from sojourn.plant.result.survivor_match import Matcher, describe
from sojourn.reading import Table, read_table
from sojourn.reading.arguments import choice
from sojourn.report.document import Document
from sojourn.result import SEED, Result


@command(declaration("plant aged"))
def aged(
    data: Data,
    *,
    vintage: str = "vintage",
    year: str = "year",
    type: str = "type",
    amount: str = "amount",
    type_codes: TypeCodes | None = None,
    tolerance: float | None = None,
    records_from: ByAccount | None = None,
    account: str | None = None,
    only: Labelled | None = None,
    age: str | None = None,
    exposed: str | None = None,
    retired: str | None = None,
    method: AgedMethod = "annual-rate",
    placement: Years | None = None,
    experience: Years | None = None,
    rolling: int | None = None,
    shrinking: int | None = None,
    cutoff: float | str = 1,
    max_age: float | None = None,
    curves: Data | None = None,
    family: Family | Sequence[Family] | None = None,
    compare: Names | None = None,
    resample: Resample | None = None,
    replications: int | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> Result:
    """Build the observed life table of a ledger, and rank survivor curves against it.

    A finished life table, with `age`, `exposed` and `retired`, is matched as it stands.

    Returns
    -------
    Result
        The tables are `curves` and `life_table`.

    Examples
    --------
    >>> poles = sojourn.plant.aged("examples/plant_ledger_simulated.csv", only="poles")
    >>> best = poles.tables["curves"].head(3)
    """
    library = Library(curves, options)
    matcher = flags.read_matcher(library, family, cutoff, max_age, compare)
    method = choice(method, METHODS, "--method")
    bands = read_band(placement, "--placement"), read_band(experience, "--experience")
    moving = flags.read_moving(rolling, shrinking)
    resampling = flags.read_resampling(resample, replications, level, seed)
    if resampling and method != "annual-rate":
        raise InputError("--resample needs --method annual-rate.")
    table = read_table(data, options)
    headers = Headers(table)
    reading = LedgerFlags(vintage, year, type, amount, type_codes, tolerance, records_from)
    if age or exposed or retired or (headers.has("exposed") and not table.has(vintage)):
        if any(bands) or moving or resampling or method != "annual-rate":
            raise InputError(
                f"Bands, --method and --resample need a ledger, and {table.name} is a life table."
            )
        reading.refuse_for(table)
        columns = [
            headers.column(*pair)
            for pair in (("age", age), ("exposed", exposed), ("retired", retired))
        ]
        account = headers.accounts(account)
        table = table.complete([*columns[:2], *account_columns(account)])
        values = np.array(
            [
                *(read_amounts(table, each) for each in columns[:2]),
                amounts_or_zero(table, columns[2]),
            ]
        )
        rows = rows_by_account(table, account, only)
        document = study_accounts(
            list(rows),
            lambda name: _study_life_table(table, columns, values, matcher, name, rows[name]),
        )
    else:
        ledger = Ledger(table, reading, account, only)
        table, alone = ledger.table, len(ledger.names) == 1
        analysis = LifeAnalysis(matcher, method, *bands, moving, resampling, alone)
        document = study_accounts(
            ledger.names, lambda name: analysis.of(ledger.history(name), place(table, name))[0]
        )
    notes = library.notes(
        [*best_curves(document, library), *(each.curve for each in matcher.compared)],
        matcher.catalogue.curves,
    )
    document = with_notes(
        with_best_curves(document), table.notes, resampling_notes(resampling) + notes
    )
    return Result(document, [table.source, *library.sources])


def _study_life_table(
    table: Table, columns: Sequence[str], values: Floats, matcher: Matcher, name: Name, rows: Ints
) -> Document:
    where = place(table, name)
    limits.PLANT_AGES.check(len(rows), where)
    if len(rows) < 2:
        raise InputError(f"{where} needs at least two ages.")
    rows = rows[np.argsort(values[0, rows], kind="stable")]
    age, exposed, retired = values[:, rows]
    for wrong, column, problem in (
        (age < 0, columns[0], "is negative."),
        (pd.Index(age).duplicated(), columns[0], "is repeated. Give each age once."),
        (exposed < 0, columns[1], "is negative."),
        (retired > exposed, columns[2], "is more than is exposed."),
    ):
        table.refuse_any(wrong, column, problem, rows=rows)
    if retired.sum() < 0:
        table.refuse(int(rows[retired.argmin()]), columns[2], "is negative. Drop the minus signs.")
    end = np.append(age[1:], 2 * age[-1] - age[-2])
    try:
        return describe(matcher.match(chain(age, end, exposed, retired)), matcher)
    except NotEstimableError as error:
        raise NotEstimableError(f"{where}: {error}.") from None
