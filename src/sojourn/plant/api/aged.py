"""`sojourn plant aged`: from a ledger to an observed life table and the curves that match it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sojourn import limits
from sojourn.command import LEVEL, command
from sojourn.errors import InputError, NotEstimableError
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import AgedMethod, Data, Family, Labelled, Names, Options, Years
from sojourn.plant.data.history import History
from sojourn.plant.data.inputs import (
    Band,
    account_columns,
    percent,
    place,
    read_amounts,
    read_band,
    rows_by_account,
)
from sojourn.plant.data.ledger import LedgerColumns, read_ledger
from sojourn.plant.data.library import Library
from sojourn.plant.model.matching import Catalogue
from sojourn.plant.model.observed import METHODS, Observed, Window, chain
from sojourn.plant.plots import draw_bands
from sojourn.plant.result.accounts import study_accounts, with_notes
from sojourn.plant.result.bands import band_table, moving_bands
from sojourn.plant.result.survivor_match import Matcher, describe
from sojourn.reading import Table, read_table
from sojourn.reading.arguments import choice, items, number, whole
from sojourn.report.document import Document, Doubt
from sojourn.result import SEED, Result


@command(declaration("plant aged"))
def aged(
    data: Data,
    *,
    vintage: str = "vintage",
    year: str = "year",
    type: str = "type",
    amount: str = "amount",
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
    matcher = Matcher(
        Catalogue(library.families(family)),
        percent(cutoff, "--cutoff", least=0, below=100),
        math.inf if max_age is None else number(max_age, "--max-age", above=0),
        [library.life_curve(text, "--compare") for text in items(compare)],
    )
    method = choice(method, METHODS, "--method")
    bands = read_band(placement, "--placement"), read_band(experience, "--experience")
    moving = {
        kind: whole(years, f"--{kind}")
        for kind, years in (("rolling", rolling), ("shrinking", shrinking))
        if years is not None
    }
    table = read_table(data, options)
    if age or exposed or retired or (table.has("exposed") and not table.has(vintage)):
        if any(bands) or moving or method != "annual-rate":
            raise InputError(f"Bands and --method need a ledger, and {table.name} is a life table.")
        columns = age or "age", exposed or "exposed", retired or "retired"
        table = table.complete([*columns, *account_columns(table, account)])
        accounts = rows_by_account(table, account, only).items()
        document = study_accounts(accounts, partial(_study_life_table, table, columns, matcher))
    else:
        ledger = LedgerColumns(vintage, year, type, amount)
        table, histories = read_ledger(table, ledger, account, only)
        study = partial(_study_ledger, table, matcher, method, *bands, moving)
        document = study_accounts(histories, study)
    shown = [*matcher.catalogue.curves, *(each.curve for each in matcher.compared)]
    document = with_notes(document, table.notes, library.notes(shown))
    return Result(document, [table.source, *library.sources])


def _study_ledger(
    table: Table,
    matcher: Matcher,
    method: AgedMethod,
    wanted_placement: Band | None,
    wanted_experience: Band | None,
    moving: dict[str, int],
    name: str | None,
    history: History,
) -> Document:
    where = place(table, name)
    placement = history.placement.within(wanted_placement, "--placement", where)
    experience = history.experience.within(wanted_experience, "--experience", where)

    def observe(band: Band) -> Observed:
        return METHODS[method](Window.of(history, placement, band))

    try:
        match = matcher.match(observe(experience))
    except NotEstimableError as error:
        too_young = method == "composite" and wanted_placement is None
        hint = (
            " A composite ends at its youngest vintage's age; see --placement." if too_young else ""
        )
        raise NotEstimableError(
            f"{where}, vintages {placement}, years {experience}: {error}.{hint}"
        ) from None
    document = describe(match, matcher)
    notes = [*history.notes, *document.notes]
    for flag, wanted, band in (
        ("--placement", wanted_placement, placement),
        ("--experience", wanted_experience, experience),
    ):
        if wanted not in (None, band):
            notes.append(f"The ledger covers only {band} of {flag} {wanted}.")
    if method == "individual-unit":
        notes.append(
            Doubt(
                "The individual-unit method ignores the plant still in service, so it understates "
                "the life of an account that is young or growing."
            )
        )
    tables, plots = dict(document.tables), dict(document.plots)
    if moving:
        tables["bands"], band_notes = band_table(
            moving_bands(experience, moving, where), observe, matcher, match.ranking.curves[0]
        )
        notes += band_notes
        plots["bands"] = partial(draw_bands, tables["bands"], match.ranking.curves[0].name)
    scope = {"method": method, "placement": str(placement), "experience": str(experience)}
    return replace(
        document, summary={**document.summary, **scope}, tables=tables, notes=notes, plots=plots
    )


def _study_life_table(
    table: Table, columns: tuple[str, str, str], matcher: Matcher, name: str | None, rows: Any
) -> Document:
    where = place(table, name)
    limits.PLANT_AGES.check(len(rows), where)
    if len(rows) < 2:
        raise InputError(f"{where} needs at least two ages.")
    rows = rows[np.argsort(table.numbers(columns[0])[rows], kind="stable")]
    age, exposed, retired = (read_amounts(table, column)[rows] for column in columns)
    for wrong, column, problem in (
        (age < 0, columns[0], "is negative."),
        (pd.Index(age).duplicated(), columns[0], "is repeated. Give each age once."),
        (exposed < 0, columns[1], "is negative."),
        (retired > exposed, columns[2], "is more than is exposed."),
    ):
        if wrong.any():
            table.refuse(int(rows[wrong][0]), column, problem)
    if retired.sum() < 0:
        table.refuse(int(rows[retired.argmin()]), columns[2], "is negative. Drop the minus signs.")
    end = np.append(age[1:], 2 * age[-1] - age[-2])
    try:
        return describe(matcher.match(chain(age, end, exposed, retired)), matcher)
    except NotEstimableError as error:
        raise NotEstimableError(f"{where}: {error}.") from None
