"""The object that `sojourn.table` returns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from sojourn.errors import InputError, NotEstimableError
from sojourn.inference.intervals import Request
from sojourn.keywords.types import Interval
from sojourn.likelihood.request import Check, Evidence
from sojourn.likelihood.result import LikelihoodResult
from sojourn.likelihood.targets import Target, check_rows
from sojourn.likelihood.words import Row, verdict
from sojourn.report.document import Document, prefixed
from sojourn.report.noted import with_notes
from sojourn.report.units import TimeUnit
from sojourn.tables import plots, words
from sojourn.tables.data.by_age import LifeTable
from sojourn.tables.model.choice import TEST_COLUMNS, choose, exponentiality
from sojourn.tables.model.fits import LIKELIHOOD, Fit, fit_all
from sojourn.tables.numerics.observed import saturated_loglik
from sojourn.tables.result import frames
from sojourn.tables.result.parameters import parameter_rows, targets_of

_CHOSEN = ("hazard", "law", "weights", "loglik", "average_life", "deviance", "df", "p_value")


@dataclass(frozen=True)
class TableCall:
    """What the user asked to see of the fits."""

    hazards: Sequence[str]
    ages: Sequence[float]
    money: bool
    unit: TimeUnit

    @property
    def main_hazard(self) -> str:
        return "actuarial" if "actuarial" in self.hazards else self.hazards[0]


class TableResult(LikelihoodResult):
    """A life table and its fits.

    `parameters` and `check` cover every fit. `loglik`, `aic`, `covariance` and `bootstrap` are of
    the chosen one.
    """

    _observed: LifeTable
    _fits: Sequence[Fit]
    _wanted: TableCall

    @property
    def loglik(self) -> float:
        """Of the chosen fit; NaN if none could be chosen."""
        return self.summary["loglik"]

    def _size(self) -> int:
        chosen = self._decision()[1]
        return chosen.size if chosen else 0

    def _decision(self) -> tuple[list[Row], Fit | None]:
        return _decide(self._fits, self._wanted.money, self._request.level)

    def _chosen(self) -> Fit:
        chosen = self._decision()[1]
        if self._wanted.money:
            raise InputError(words.MONEY)
        if chosen is None:
            raise NotEstimableError(words.NONE_SOUND)
        return chosen

    def _parameters(self) -> list[Target]:
        chosen = self._chosen()
        if chosen.fitted is None:
            raise InputError(
                f"The chosen fit is by least squares. Give --weights {LIKELIHOOD} alone."
            )
        return targets_of(chosen, chosen.fitted, [])[: chosen.size]

    def _scheme(self) -> str:
        return words.SCHEME

    def _evidence(self) -> Evidence:
        evidence = Evidence(round(self._observed.retired.sum()), "retirements")
        by_likelihood = any(fit.fitted for fit in self._fits)
        return evidence if by_likelihood else evidence._replace(methods=("wald",))

    def _covariance(self) -> pd.DataFrame:
        chosen = self._chosen()
        return pd.DataFrame(chosen.graduation.covariance()[0], chosen.names, chosen.names)

    def _changed(self, interval: Interval | None, limits: Mapping[str, Any]) -> Request:
        request = super()._changed(interval, limits)
        if interval and request.method != "wald" and not any(fit.fitted for fit in self._fits):
            raise InputError(words.ONLY_WALD)
        return request

    def _parameter_table(self, request: Request) -> pd.DataFrame:
        rows, notes = self._rows(request)
        return with_notes(pd.DataFrame(rows), notes)

    def _rows(self, request: Request) -> tuple[list[Row], list[str]]:
        asked = None if self._wanted.money else request
        parts = [parameter_rows(fit, self._wanted.ages, asked) for fit in self._fits if fit.found]
        return [row for rows, _ in parts for row in rows], [n for _, notes in parts for n in notes]

    def _check(self, wanted: Check, request: Request) -> tuple[pd.DataFrame, list[str]]:
        if self._wanted.money or not any(fit.fitted for fit in self._fits):
            raise InputError(words.MONEY if self._wanted.money else words.ONLY_WALD)
        rows, notes = [], [self._scheme()]
        for fit in self._fits:
            if fit.found and fit.fitted is not None:
                part = check_rows(targets_of(fit, fit.fitted, self._wanted.ages), wanted, request)
                sentence = verdict(part, wanted.copies, request)
                notes.append(prefixed(f"If the law is {fit.law}: ", sentence))
                rows += [{"law": fit.law} | row for row in part]
        return pd.DataFrame(rows), notes

    def _describe(self) -> Document:
        table, fits, wanted, request = self._observed, self._fits, self._wanted, self._request
        money, found = wanted.money, [fit for fit in fits if fit.found]
        (tests, chosen), (rows, limit_notes) = self._decision(), self._rows(request)
        tables = {
            "life_table": frames.life_table(table, wanted.main_hazard, request.level, money),
            "fits": frames.ranking(fits, chosen, money),
            "tests": pd.DataFrame(tests, columns=TEST_COLUMNS),
            "parameters": pd.DataFrame(rows),
            "covariance": frames.covariances([] if money else found),
            "hazards": frames.hazards(table, wanted.hazards, money),
            "graduations": frames.graduations(table, found),
        }
        summary = _summary(table, tables, wanted) | {"level": request.level}
        notes = [*words.table_notes(table, money), *words.fit_notes(table, fits, money)]
        finding = words.NONE_SOUND
        if chosen is not None:
            wanted_row = (chosen.key | {"name": "average_life"}).items()
            life = next(row for row in rows if wanted_row <= row.items())
            finding = words.finding(chosen, life, len(fits), request, wanted.unit)
            rival = None if chosen.fitted else _rival(table, fits, money, request.level)
            notes += words.second_opinion(life["estimate"], rival)
            notes += words.misfit_notes(chosen, summary["p_value"], request.level)
        notes += limit_notes + self._closing(tables)
        shown = plots.shown(fits, chosen)
        pictures = {
            "survivors": partial(
                plots.survivors, table, tables["life_table"], shown, unit=wanted.unit
            ),
            "hazard": partial(plots.hazard, table, tables["hazards"], shown, unit=wanted.unit),
            "density": partial(plots.density, table, tables["life_table"], shown, unit=wanted.unit),
        }
        unprinted = ["covariance", "hazards", "graduations"]
        if len(fits) > 9 and not wanted.ages and all(fit.fitted is None for fit in fits):
            unprinted.append("parameters")  # `fits` has their estimates and errors
        return Document("Life table", finding, summary, tables, notes, pictures, unprinted)


def _decide(fits: Sequence[Fit], money: bool, level: float) -> tuple[list[Row], Fit | None]:
    """The tests and the chosen fit. Money allows no test, so its first sound fit is chosen."""
    if money:
        return [], next((fit for fit in fits if fit.sound), None)
    tests = exponentiality(fits)
    return tests, choose(fits, tests, level)


def _rival(table: LifeTable, fits: Sequence[Fit], money: bool, level: float) -> Fit | None:
    """What the likelihood would choose among the same laws, if some row has no retirement."""
    counts = table.closed
    if not (counts.used & (counts.retired == 0)).any():
        return None
    laws = list(dict.fromkeys(fit.law for fit in fits))
    return _decide(fit_all(counts, [], laws, [LIKELIHOOD], money), money, level)[1]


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
    }
