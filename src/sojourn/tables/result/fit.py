"""A life table and its fits, as the content of a result."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from sojourn.inference.check import verdict
from sojourn.inference.intervals import Request
from sojourn.report.document import Document
from sojourn.tables import plots, words
from sojourn.tables.data.by_age import LifeTable
from sojourn.tables.model.choice import TEST_COLUMNS, choose, exponentiality
from sojourn.tables.model.fits import LIKELIHOOD, Fit, fit_all
from sojourn.tables.numerics.observed import saturated_loglik
from sojourn.tables.result import frames
from sojourn.tables.result.parameters import Row, check_rows, parameter_rows

_CHOSEN = ("hazard", "law", "weights", "loglik", "average_life", "deviance", "df", "p_value")


@dataclass(frozen=True)
class TableCall:
    """What the user asked to see of the fits."""

    hazards: Sequence[str]
    ages: Sequence[float]
    money: bool
    request: Request
    check: tuple[int, list[str]] | None  # copies and methods

    @property
    def main_hazard(self) -> str:
        return "actuarial" if "actuarial" in self.hazards else self.hazards[0]


def document(table: LifeTable, fits: Sequence[Fit], wanted: TableCall) -> Document:
    money, request = wanted.money, wanted.request
    found = [fit for fit in fits if fit.found]
    tests, chosen = _decide(fits, wanted)
    rows, limit_notes = _parameters(found, wanted)
    tables = {
        "life_table": frames.life_table(table, wanted.main_hazard, request.level, money),
        "fits": frames.ranking(fits, chosen, money),
        "tests": pd.DataFrame(tests, columns=TEST_COLUMNS),
        "parameters": pd.DataFrame(rows),
        "covariance": frames.covariances([] if money else found),
        "hazards": frames.hazards(table, wanted.hazards, money),
        "graduations": frames.graduations(table, found),
    }
    summary = _summary(table, tables, wanted)
    notes = [*words.table_notes(table, money), *words.fit_notes(table, fits, money)]
    life: Row = {}
    if chosen is not None:
        notes += words.misfit_notes(chosen, summary["p_value"], request.level)
        wanted_row = (chosen.key | {"name": "average_life"}).items()
        life = next(row for row in rows if wanted_row <= row.items())
    notes += limit_notes
    if wanted.check is not None:
        tables["check"], verdicts = _check(found, wanted, *wanted.check)
        notes += verdicts
    shown = plots.shown(fits, chosen)
    pictures = {
        "survivors": partial(plots.survivors, table, tables["life_table"], shown),
        "hazard": partial(plots.hazard, table, tables["hazards"], shown),
        "density": partial(plots.density, table, tables["life_table"], shown),
    }
    finding = words.finding(chosen, life, len(fits), request)
    if chosen is not None and chosen.fitted is None:
        finding += words.second_opinion(life["estimate"], _rival(table, fits, wanted))
    unprinted = ["covariance", "hazards", "graduations"]
    if len(fits) > 9 and not wanted.ages and all(fit.fitted is None for fit in fits):
        unprinted.append("parameters")  # `fits` has their estimates and errors
    return Document("Life table", finding, summary, tables, notes, pictures, unprinted)


def _decide(fits: Sequence[Fit], wanted: TableCall) -> tuple[list[Row], Fit | None]:
    """The tests and the chosen fit. Money allows no test, so its first sound fit is chosen."""
    if wanted.money:
        return [], next((fit for fit in fits if fit.sound), None)
    tests = exponentiality(fits)
    return tests, choose(fits, tests, wanted.request.level)


def _rival(table: LifeTable, fits: Sequence[Fit], wanted: TableCall) -> Fit | None:
    """What the likelihood would choose among the same laws, if some row has no retirement."""
    counts = table.closed
    if not (counts.used & (counts.retired == 0)).any():
        return None
    laws = list(dict.fromkeys(fit.law for fit in fits))
    return _decide(fit_all(counts, [], laws, [LIKELIHOOD], wanted.money), wanted)[1]


def _parameters(fits: Sequence[Fit], wanted: TableCall) -> tuple[list[Row], list[str]]:
    request = None if wanted.money else wanted.request
    parts = [parameter_rows(fit, wanted.ages, request) for fit in fits]
    return [row for rows, _ in parts for row in rows], [n for _, notes in parts for n in notes]


def _summary(
    table: LifeTable, tables: dict[str, pd.DataFrame], wanted: TableCall
) -> dict[str, Any]:
    chosen = tables["fits"].query("chosen").to_dict("records")
    missing = dict.fromkeys(_CHOSEN[:3]) | dict.fromkeys(_CHOSEN[3:], math.nan)
    medians = tables["life_table"].set_index("age").median_remaining
    return {
        "retired": float(table.retired.sum()),
        "median_life": table.first_age + float(medians[table.first_age]),
        "life_table_hazard": wanted.main_hazard,
        "saturated_loglik": float(saturated_loglik(table.closed)[0]),
        **({name: chosen[0][name] for name in _CHOSEN} if chosen else missing),
        "level": wanted.request.level,
    }


def _check(
    fits: Sequence[Fit], wanted: TableCall, copies: int, methods: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    rows, notes = [], []
    for fit in fits:
        if fit.fitted is not None:
            part = check_rows(fit, fit.fitted, wanted.ages, copies, methods, wanted.request)
            notes.append(f"If the law is {fit.law}: {verdict(part, copies, wanted.request)}")
            rows += part
    return pd.DataFrame(rows), notes
