"""The tables of a forecast, from one outcome and what was asked of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sojourn.inference.check import TAILS, usual_methods
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import SIMULATED, Request
from sojourn.inference.model import Model
from sojourn.inference.prediction import Future, prediction_row
from sojourn.inference.prediction_check import check_predictions
from sojourn.life.forecast import plots, words
from sojourn.life.forecast.back_test import Past, past_of
from sojourn.life.forecast.call import ForecastCall
from sojourn.life.forecast.count import Count
from sojourn.life.forecast.first_failure import FirstFailure
from sojourn.life.forecast.fleet import Fleet
from sojourn.life.forecast.replacement import replacement_row
from sojourn.life.forecast.service import PLANNED, Service
from sojourn.life.model.lineup import AtStress
from sojourn.life.result.outcome import Outcome
from sojourn.life.simulate.counted import design_for_copies
from sojourn.likelihood.request import Check
from sojourn.likelihood.words import Row, verdict
from sojourn.report.document import Draw, prefixed

MOST_AT_RISK = 20
BAND_POINTS = 8


class Part(NamedTuple):
    """A row of a table, before its limits."""

    table: str
    labels: Row
    future: Future | None  # None for a count that is certain to be 0


@dataclass(frozen=True)
class Outlook:
    outcome: Outcome
    wanted: ForecastCall
    service: Service
    settings: Sequence[Any]  # the call's --at

    def forecast(self, request: Request) -> tuple[pd.DataFrame, list[str]]:
        """The whole fleet's table alone."""
        table = self._with_limits(self._counts(whole_only=True), request)["forecast"]
        return table, self._notes({"forecast": table})

    def tables(self, request: Request) -> tuple[dict[str, pd.DataFrame], list[str]]:
        tables = self._with_limits([*self._counts(), *self._first_failures()], request)
        if self.wanted.horizons:
            tables["at_risk"] = self._at_risk()
        if self.wanted.back_tests:
            tables["back_test"] = pd.DataFrame([_back_test(*each, request) for each in self.pasts])
        if costs := self.wanted.replacement:
            fitted = self.outcome.fitted
            tables["replacement"] = pd.DataFrame(
                {"at": label} | replacement_row(fitted, self._design, stress, costs, request)
                for label, stress in self.stresses
            )
        return tables, self._notes(tables)

    def for_parameters(self, request: Request) -> tuple[Request, list[str]]:
        """A large fleet's forecast is simulated in a moment, and its parameters in minutes."""
        if request.method not in SIMULATED or self._design is self.outcome.fitted.model:
            return request, []
        return replace(request, method="lr"), [words.parameters_by_ratio(request.method)]

    def finding(self, tables: dict[str, pd.DataFrame], request: Request) -> str:
        return words.finding(
            self.outcome.lifetimes, tables, self.wanted, request, self.outcome.unit
        )

    def check(self, wanted: Check, request: Request) -> list[Row]:
        parts = [*self._counts(whole_only=True), *self._first_failures()]
        named = {words.name_of(part.labels): part.future for part in parts if part.future}
        if not named:
            return []
        fitted = self.outcome.fitted
        methods = wanted.methods or usual_methods(fitted.model, request)
        return check_predictions(fitted, self._design, named, wanted.copies, methods, request)

    def verdict(self, rows: Sequence[Row], wanted: Check, request: Request) -> str:
        """Limits for a count are whole numbers, so it is no fault that they miss less often."""
        counts = {words.name_of({"horizon": horizon}) for horizon in self.wanted.horizons}
        judged = [
            row | {tail: np.maximum(row[tail], request.tail) for tail in TAILS.values()}
            if row["name"] in counts
            else row
            for row in rows
        ]
        whole = " (a count's rates below the promise are taken as the promise)" if counts else ""
        return prefixed(
            f"For the prediction limits{whole}: ", verdict(judged, wanted.copies, request)
        )

    def plots(self, request: Request) -> dict[str, Draw]:
        drawings: dict[str, Draw] = {}
        if self.wanted.horizons:
            band = partial(self._band, request)
            drawings["forecast"] = partial(
                plots.forecast,
                self.outcome.lifetimes,
                self.service,
                band,
                request,
                unit=self.outcome.unit,
            )
        if self.wanted.replacement:
            theta = self.outcome.fitted.maximum.theta
            drawings["replacement"] = partial(
                plots.replacement,
                self.stresses,
                theta,
                self.wanted.replacement,
                unit=self.outcome.unit,
            )
        return drawings

    @cached_property
    def _design(self) -> Model:
        return design_for_copies(self.outcome.fitted)

    @cached_property
    def pasts(self) -> list[tuple[float, Past]]:
        return [
            (ago, past_of(self.outcome, self.service, ago, self.wanted.warranty))
            for ago in self.wanted.back_tests
        ]

    def _fleet(self, horizon: float) -> Fleet:
        return self.service.fleet(
            self.outcome, horizon, self.wanted.warranty, next(iter(self.settings), None)
        )

    @cached_property
    def stresses(self) -> list[tuple[str, AtStress]]:
        """The settings of new units, with their labels, if anything is asked of those."""
        if not (self.wanted.first_failures or self.wanted.replacement):
            return []
        outcome = self.outcome
        return [
            (outcome.label_of(at), outcome.at_stress(outcome.wheres_at(at)))
            for at in self.settings or [None]
        ]

    def _counts(self, whole_only: bool = False) -> list[Part]:
        parts = []
        for horizon in self.wanted.horizons:
            fleet = self._fleet(horizon)
            parts.append(_count("forecast", {"horizon": horizon}, fleet))
            for place, mode in enumerate(() if whole_only else self.outcome.mode_names):
                own = replace(fleet, mode=place) if len(self.outcome.mode_names) > 1 else fleet
                parts.append(_count("forecast_by_mode", {"mode": mode, "horizon": horizon}, own))
            for group, rows in () if whole_only else self.service.grouped():
                labels = {"group": group, "horizon": horizon}
                parts.append(_count("forecast_by_group", labels, fleet.take(rows)))
        return parts

    def _first_failures(self) -> list[Part]:
        theta, counts = self.outcome.fitted.theta, self.wanted.first_failures
        return [
            Part("first_failure", {"units": units, "at": label}, FirstFailure(stress, units, theta))
            for label, stress in self.stresses
            for units in counts
        ]

    def _with_limits(self, parts: Sequence[Part], request: Request) -> dict[str, pd.DataFrame]:
        design = self._design if request.method in SIMULATED else self.outcome.fitted.model
        by_table: dict[str, list[Row]] = {}
        for part in parts:
            row = _row(self.outcome.fitted, design, part, request)
            if self.wanted.cost is not None and "horizon" in row:
                costs = {"cost": "estimate", "cost_lower": "lower", "cost_upper": "upper"}
                row |= {name: self.wanted.cost * row[count] for name, count in costs.items()}
            by_table.setdefault(part.table, []).append(row)
        return {name: pd.DataFrame(rows) for name, rows in by_table.items()}

    def _band(self, request: Request) -> pd.DataFrame:
        horizons = np.linspace(0, max(self.wanted.horizons), BAND_POINTS + 1)[1:].tolist()
        return replace(self, wanted=replace(self.wanted, horizons=horizons)).forecast(request)[0]

    def _at_risk(self) -> pd.DataFrame:
        """The rows whose units are likeliest to fail within the first horizon."""
        fleet, service = self._fleet(self.wanted.horizons[0]), self.service
        rows = np.flatnonzero((fleet.units > 0) & (fleet.end > fleet.start))
        chance = fleet.take(rows).chances(self.outcome.fitted.theta)
        order = np.argsort(-chance, kind="stable")[:MOST_AT_RISK]
        found = []
        for row, own in zip(rows[order].tolist(), chance[order].tolist(), strict=True):
            listed = row < len(service.row_numbers)
            labels: Row = {}
            if service.names is None:
                labels["row"] = service.row_numbers[row] if listed else None
            groups = None if self.wanted.by == "shipment" and service.names else service.groups
            for name, column in (("shipment", service.names), ("group", groups)):
                if column is not None:
                    labels[name] = column.levels[column.codes[row]] if listed else PLANNED
            age, units = service.age[row] if listed else 0.0, fleet.units[row]
            found.append(
                labels | {"age": age, "units": units, "chance": own, "expected": units * own}
            )
        table = pd.DataFrame(found)
        return table.astype({"row": "Int64"}) if "row" in table else table

    def _notes(self, tables: dict[str, pd.DataFrame]) -> list[str]:
        notes = words.table_notes(tables)
        if self.wanted.horizons:
            fleet = self._fleet(max(self.wanted.horizons)).exposed()
            notes += words.fleet_notes(self.outcome, self.wanted, self.service, fleet)
        return notes


def _count(table: str, labels: Row, fleet: Fleet) -> Part:
    fleet = fleet.exposed()
    count = Count.of(fleet, fleet.outcome.fitted.theta)
    return Part(table, labels | {"units": round(fleet.total)}, count)


def _row(fitted: Fitted, design: Model, part: Part, request: Request) -> Row:
    if part.future is not None:
        return part.labels | prediction_row(fitted, design, part.future, request)
    nothing = {"estimate": 0.0, "lower": 0.0, "upper": 0.0, "interval": request.method}
    return part.labels | nothing | {"lower_status": "ok", "upper_status": "ok"}


def _back_test(ago: float, past: Past, request: Request) -> Row:
    known = past.outcome.lifetimes
    labels = {"horizon": ago, "failures_then": known.total(known.failed)}
    fitted = past.outcome.fitted
    design = design_for_copies(fitted) if request.method in SIMULATED else fitted.model
    row = _row(fitted, design, _count("back_test", labels, past.fleet), request)
    outside = past.observed < row["lower"] or past.observed > row["upper"]
    return row | {"observed": past.observed, "inside": not outside}
