"""`sojourn plant accrual`: remaining life, accrued depreciation and annual accrual by vintage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sojourn import limits
from sojourn.arrays import Floats, Ints
from sojourn.command import LEVEL, command
from sojourn.errors import NotEstimableError
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import ByAccount, Data, Labelled, Names, Options, Procedure
from sojourn.plant import plots
from sojourn.plant.data.history import History
from sojourn.plant.data.inputs import (
    LAST_YEAR,
    account_columns,
    place,
    read_amounts,
    read_years,
    rows_by_account,
)
from sojourn.plant.data.ledger import LedgerColumns, read_ledger
from sojourn.plant.data.library import Library
from sojourn.plant.data.terms import Terms, read_terms
from sojourn.plant.model.depreciation import PROCEDURES, allocate, remaining_and_accrued
from sojourn.plant.result.accounts import study_accounts, with_notes
from sojourn.reading import Table, read_table
from sojourn.reading.arguments import choice, number, whole
from sojourn.report.document import Document, Doubt
from sojourn.result import SEED, Result

TOTALS = ("cost", "accrued", "reserve", "future", "annual")


@dataclass(frozen=True)
class _Plant:
    vintages: Ints
    costs: Floats
    notes: Sequence[str] = ()


@command(declaration("plant accrual"))
def accrual(
    data: Data,
    *,
    curve: Names | Mapping[str, str],
    as_of: int,
    vintage: str = "vintage",
    cost: str = "cost",
    account: str | None = None,
    only: Labelled | None = None,
    reserve: ByAccount | None = None,
    net_salvage: ByAccount = 0,
    procedure: Procedure = "alg",
    min_remaining_life: float = 1,
    curves: Data | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> Result:
    """The depreciation schedule of the plant in service at the end of the year `as_of`.

    The data have `vintage` and surviving `cost`, or are a ledger as for `aged`. Each of `curve`,
    `net_salvage` and `reserve` may be a mapping by account.

    Returns
    -------
    Result
        The table is `accrual`.

    Examples
    --------
    >>> vintages = "examples/plant_vintages_simulated.csv"
    >>> schedule = sojourn.plant.accrual(vintages, curve="42-R2", as_of=2020).tables["accrual"]
    """
    year = whole(as_of, "--as-of", least=0, most=LAST_YEAR)
    procedure = choice(procedure, PROCEDURES, "--procedure")
    floor = number(min_remaining_life, "--min-remaining-life", least=0.001)
    library = Library(curves, options)
    table = read_table(data, options)
    if table.has("type") and table.has("amount") and not table.has(cost):
        table, histories = read_ledger(table, LedgerColumns(vintage), account, only)
        plants = {name: _held(each, year) for name, each in histories}
    else:
        table = table.complete([vintage, cost, *account_columns(table, account)])
        plants = _read_costs(table, vintage, cost, year, rows_by_account(table, account, only))
    terms = read_terms(table, account, list(plants), library, curve, net_salvage, reserve)

    def study(name: str | None, plant: _Plant) -> Document:
        if not plant.costs.any():
            where = place(table, name)
            raise NotEstimableError(
                f"{where} has no plant on record at the end of {year}. Check --as-of."
            )
        return _schedule(plant, terms[name], year, procedure, floor)

    document = study_accounts(plants.items(), study)
    if "accounts" in document.tables:
        document = _with_totals(document, procedure)
    notes = library.notes([each.curve.curve for each in terms.values()])
    return Result(with_notes(document, table.notes, notes), [table.source, *library.sources])


def _held(history: History, year: int) -> _Plant:
    """What a ledger leaves in service at the end of a year."""
    known, notes = np.flatnonzero(history.years <= year), list(history.notes)
    costs = history.held[:, known[-1]] if len(known) else np.zeros(len(history.vintages))
    if year > history.years[-1]:
        notes.append(
            Doubt(
                f"The plant held at the ledger's end, in {history.years[-1]}, is taken to be "
                f"still in service in {year}."
            )
        )
    return _Plant(history.vintages[costs > 0], costs[costs > 0], notes)


def _read_costs(
    table: Table, vintage: str, cost: str, year: int, accounts: Mapping[str | None, Ints]
) -> dict[str | None, _Plant]:
    years, amounts = read_years(table, vintage), read_amounts(table, cost)
    most, plants = limits.PLANT_YEARS.most, {}
    for name, rows in accounts.items():
        vintages, position = np.unique(years[rows], return_inverse=True)
        costs = np.bincount(position, amounts[rows]).astype(float)
        for wrong, column, problem in (
            (years[rows] > year, vintage, f"is after --as-of {year}."),
            (years[rows] < year - most, vintage, f"is over {most} years before --as-of {year}."),
            ((costs[position] < 0) & (amounts[rows] < 0), cost, "leaves its vintage negative."),
        ):
            if wrong.any():
                table.refuse(int(rows[wrong][0]), column, problem)
        notes = ["Rows of the same vintage were added up."] if len(vintages) < len(rows) else []
        plants[name] = _Plant(vintages, costs, notes)
    return plants


def _schedule(plant: _Plant, terms: Terms, year: int, procedure: str, floor: float) -> Document:
    curve, life, ages = terms.curve.curve, terms.curve.life, year + 0.5 - plant.vintages
    remaining, accrued_share = remaining_and_accrued(curve, life, ages, procedure, floor)
    depreciable = plant.costs * (1 - terms.net_salvage)
    accrued = depreciable * accrued_share
    reserve = accrued if terms.reserve is None else allocate(terms.reserve, accrued, depreciable)
    frame = pd.DataFrame(
        {
            "vintage": plant.vintages,
            "age": ages,
            "cost": plant.costs,
            "remaining_life": remaining,
            "accrued": accrued,
            "reserve": reserve,
            "future": depreciable - reserve,
            "annual": (depreciable - reserve) / remaining,
        }
    )
    summary = {
        "curve": curve.name,
        "average_life": life,
        "basis": curve.basis,
        "procedure": procedure,
        "net_salvage_percent": round(100 * terms.net_salvage, 10),
        **_totals(frame),
    }
    how = f"on {terms.curve} (basis: {curve.basis}) by {PROCEDURES[procedure]}"
    return Document(
        "Depreciation accrual",
        _finding(summary, how),
        summary,
        {"accrual": frame},
        [*plant.notes, *_notes(frame, terms, floor)],
        {
            "accrual": partial(plots.draw_accrual, frame),
            "remaining_life": partial(plots.draw_remaining_life, frame, str(terms.curve)),
        },
    )


def _totals(frame: pd.DataFrame) -> dict[str, float]:
    sums = {name: float(frame[name].sum()) for name in TOTALS}
    return {
        **sums,
        "reserve_excess": sums["reserve"] - sums["accrued"],
        "composite_rate": sums["annual"] / sums["cost"],
        "composite_remaining_life": sums["future"] / sums["annual"] if sums["annual"] else np.nan,
    }


def _finding(summary: Mapping[str, Any], how: str) -> str:
    annual = summary["annual"]
    amount = f"{annual:,.0f}" if abs(annual) >= 1000 else f"{annual:.4g}"
    return (
        f"The annual accrual is {amount}, a composite rate of {summary['composite_rate']:.2%}, "
        f"{how}."
    )


def _with_totals(document: Document, procedure: str) -> Document:
    summary = {**document.summary, "procedure": procedure, **_totals(document.tables["accrual"])}
    count = summary["accounts"] - summary["accounts_without_result"]
    how = f"for {count:,} of {summary['accounts']:,} accounts by {PROCEDURES[procedure]}"
    return replace(document, summary=summary, finding=_finding(summary, how))


def _notes(frame: pd.DataFrame, terms: Terms, floor: float) -> list[str]:
    notes, held = [], frame[frame["cost"] > 0]
    if terms.reserve is None:
        notes.append(
            "Without --reserve, the reserve is the accrued depreciation, so the accruals are "
            "whole-life ones."
        )
    elif (held["future"] < 0).any():
        notes.append(
            Doubt("The reserve exceeds the depreciable cost, so the accruals are negative.")
        )
    elif full := int((held["future"] == 0).sum()):
        notes.append(
            f"Fully reserved vintages: {full}. The rest of their share went to the others."
        )
    if floored := int((held["remaining_life"] == floor).sum()):
        notes.append(
            f"Vintages whose remaining life was raised to {floor:g} (--min-remaining-life): "
            f"{floored}."
        )
    outlived = held["cost"][held["age"] >= terms.curve.life * terms.curve.curve.end].sum()
    if outlived:
        share = outlived / held["cost"].sum()
        notes.append(
            Doubt(f"{share:.1%} of the cost is older than {terms.curve} lets any plant live.")
        )
    return notes
