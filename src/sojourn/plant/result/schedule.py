"""One account's accrual by vintage, its totals, and its coming retirements."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.plant import plots
from sojourn.plant.data.holdings import Plant
from sojourn.plant.data.library import LifeCurve
from sojourn.plant.data.problems import with_problems
from sojourn.plant.data.terms import Terms
from sojourn.plant.model.depreciation import (
    PROCEDURES,
    Rules,
    Survival,
    allocate,
    coming_retirements,
    remaining_and_rate,
)
from sojourn.report.document import Document, Doubt

TOTALS = ("cost", "accrued", "reserve", "future", "annual", "whole_life_annual")
CONVENTIONS = {
    "round-life": "remaining lives are rounded to 0.01 year",
    "yearly-groups": "equal life groups are yearly, with each rate rounded to 0.0001",
    "stop-accrual": "an over-reserved account accrues nothing",
}


@dataclass(frozen=True)
class Accruals:
    """What is asked of every account."""

    rules: Rules
    amortise: float | None  # years; otherwise over each vintage's remaining life
    forecast: int  # years

    def by_vintage(self, plant: Plant, terms: Terms, curve: LifeCurve) -> dict[str, Floats]:
        survival, ages = _survival(plant, terms, curve), plant.ages
        remaining, rate = remaining_and_rate(survival, ages, self.rules)
        salvage = np.full(len(ages), terms.net_salvage)
        if terms.terminal_salvage is not None:
            salvage += survival.lasting(ages) * (terms.terminal_salvage - terms.net_salvage)
        depreciable = plant.costs * (1 - salvage)
        accrued = depreciable * (1 - remaining * rate)
        reserve = (
            accrued if terms.reserve is None else allocate(terms.reserve, accrued, depreciable)
        )
        future = depreciable - reserve
        stopped = "stop-accrual" in self.rules.conventions and future.sum() <= 0
        return {
            "age": ages,
            "cost": plant.costs,
            "remaining_life": remaining,
            "accrued": accrued,
            "reserve": reserve,
            "future": future,
            "annual": np.zeros(len(ages)) if stopped else future / remaining,
            "average_life": 1 / rate,
            "whole_life_annual": depreciable * rate,
        }

    def totals(self, amounts: pd.DataFrame) -> dict[str, float]:
        """Of vintages, or of accounts."""
        sums = {name: float(amounts[name].sum()) for name in TOTALS}
        excess, whole_life = sums["reserve"] - sums["accrued"], sums["whole_life_annual"]
        amortisation = -excess / self.amortise if self.amortise else sums["annual"] - whole_life
        return {
            **sums,
            "reserve_excess": excess,
            "composite_rate": sums["annual"] / sums["cost"],
            "whole_life_rate": whole_life / sums["cost"],
            "composite_remaining_life": (
                sums["future"] / sums["annual"] if sums["annual"] else math.nan
            ),
            "amortisation": amortisation + 0.0 if excess else 0.0,
            "amortised_annual": whole_life + amortisation,
        }

    def of(self, plant: Plant, terms: Terms, curve: LifeCurve) -> Document:
        frame = pd.DataFrame({"vintage": plant.vintages, **self.by_vintage(plant, terms, curve)})
        survival = _survival(plant, terms, curve)
        summary = {
            "curve": curve.curve.name,
            "average_life": curve.life,
            "basis": curve.curve.basis,
            "procedure": self.rules.procedure,
            **_salvage_and_span(plant, terms, survival),
            **self.totals(frame),
        }
        ending = f", to retire in {terms.retirement}," if terms.retirement else ""
        tables = {"accrual": frame, "forecast": self._forecast(plant, survival)}
        return Document(
            "Depreciation accrual",
            finding(summary, f"on {curve}{ending} by {PROCEDURES[self.rules.procedure]}"),
            summary,
            with_problems(tables, plant.problems),
            [*plant.notes, *self._notes(frame, terms, curve)],
            {
                "accrual": partial(plots.draw_accrual, frame),
                "remaining_life": partial(plots.draw_remaining_life, frame, str(curve)),
                "forecast": partial(plots.draw_forecast, tables["forecast"]),
            },
        )

    def conventions(self) -> list[str]:
        """The notes that hold for every account."""
        applied = [
            text
            for name, text in CONVENTIONS.items()
            if name in self.rules.conventions
            and (name != "yearly-groups" or self.rules.procedure == "elg")
        ]
        return [f"Filing conventions: {'; '.join(applied)}."] if applied else []

    def _forecast(self, plant: Plant, survival: Survival) -> pd.DataFrame:
        interim, terminal = coming_retirements(survival, plant.ages, plant.costs, self.forecast)
        left = plant.costs.sum() - (interim + terminal).cumsum()
        return pd.DataFrame(
            {
                "year": plant.year + np.arange(1, self.forecast + 1),
                "retirements": interim + terminal,
                "terminal": terminal if math.isfinite(survival.span) else np.nan,
                "in_service": np.where(abs(left) > 1e-12 * plant.costs.sum(), left, 0),
            }
        )

    def _notes(self, frame: pd.DataFrame, terms: Terms, curve: LifeCurve) -> list[str]:
        notes, held, floor = [], frame[frame["cost"] > 0], self.rules.floor
        if terms.reserve is None:
            notes.append(
                "With no book reserve given, the reserve is the accrued depreciation, so the "
                "accruals are whole-life ones."
            )
        elif frame["future"].sum() < 0 and "stop-accrual" in self.rules.conventions:
            notes.append("The reserve exceeds the depreciable cost, so nothing is accrued.")
        elif (held["future"] < 0).any():
            notes.append(
                Doubt(
                    "The reserve exceeds the depreciable cost, so the accruals are negative. "
                    "--convention stop-accrual makes them 0."
                )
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
        if outlived := held["cost"][held["age"] >= curve.life * curve.curve.end].sum():
            share = outlived / held["cost"].sum()
            part = f"{share:.1%}" if share >= 0.0005 else "Under 0.1%"
            notes.append(Doubt(f"{part} of the cost is older than {curve} lets any plant live."))
        return notes


def _survival(plant: Plant, terms: Terms, curve: LifeCurve) -> Survival:
    span = terms.retirement.years_after(plant.year) if terms.retirement else math.inf
    return Survival(curve.curve, curve.life, span)


def _salvage_and_span(plant: Plant, terms: Terms, survival: Survival) -> dict[str, Any]:
    interim = round(100 * terms.net_salvage, 10)
    if terms.retirement is None:
        return {"net_salvage_percent": interim}
    terminal = (
        interim if terms.terminal_salvage is None else round(100 * terms.terminal_salvage, 10)
    )
    share = float(survival.lasting(plant.ages) @ plant.costs / plant.costs.sum())
    return {
        "net_salvage_percent": interim + share * (terminal - interim),
        "retirement": str(terms.retirement),
        "terminal_share": share,
        "interim_salvage_percent": interim,
        "terminal_salvage_percent": terminal,
    }


def amount_in_words(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.4g}"


def finding(summary: Mapping[str, Any], how: str) -> str:
    return (
        f"The annual accrual is {amount_in_words(summary['annual'])}, a composite rate of "
        f"{summary['composite_rate']:.2%}, {how}."
    )
