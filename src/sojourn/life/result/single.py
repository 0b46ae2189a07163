"""A life regression with one mode of failure, as an outcome."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.inference.intervals import SIMULATED, Request
from sojourn.inference.quantity import Quantity
from sojourn.life.model.description import Where
from sojourn.life.model.ranking import Ranking, information_criteria
from sojourn.life.model.regression import Regression, fit_regression
from sojourn.life.plots import diagnostics, series
from sojourn.life.result import crowded, remarks
from sojourn.life.result.outcome import (
    FAR_BEYOND,
    WHOLE,
    Outcome,
    Question,
    at_birth,
    refuse_simulation,
)
from sojourn.likelihood.targets import NO_ESTIMATE, Found, Target
from sojourn.reading.design import Point
from sojourn.reading.lifetimes import Lifetimes
from sojourn.report.document import Doubt, Draw
from sojourn.report.text import number as figure

if TYPE_CHECKING:
    from sojourn.life.model.lineup import AtStress
    from sojourn.life.model.misfit.goodness import Envelope
    from sojourn.life.model.misfit.residuals import Residuals
    from sojourn.life.model.misfit.screen import Cure


@dataclass
class SingleMode(Outcome):
    regression: Regression
    ranking: Ranking | None = None
    mode: str = WHOLE

    def __post_init__(self) -> None:
        self.lifetimes, self.loglik = self.regression.lifetimes, self.regression.loglik
        self.description, self.fitted = self.regression.description, self.regression.fitted
        self.law, self.designs = self.description.law, [self.regression.design]
        self.title = f"Life fit: {self.law.label}"
        if self.has_estimates and self.regression.has_open_levels:
            self.unsimulated = crowded.UNSIMULATED

    def estimate(self, targets: Sequence[Target], request: Request) -> Found:
        if request.method in SIMULATED and self.unsimulated:
            refuse_simulation(self, f"--interval {request.method}")
        return super().estimate(targets, request)

    def parameters(self) -> list[Target]:
        return [self._named(*each) for each in self.description.parameters().items()]

    def derived(self, questions: Sequence[Question]) -> list[Target]:
        constant = self.description.reciprocals() | self.description.derived(None)
        found = [self._named(*each, at="") for each in constant.items()]
        # The scale depends on the stress, so with a formula there is one for each --at.
        settings = [each.at for each in questions] if self.designs[0].formula.columns else [None]
        points = {point.label: point for point in map(self._point, settings)}
        for label, point in points.items():
            varying = self.description.derived(Where(*point[:2]))
            found += [self._named(*each, at=label) for each in varying.items()]
        return found

    def predict(self, question: Question) -> list[Target]:
        point = self._point(question.at)
        labels = {"mode": self.mode, **question.labels(point.label)}
        quantity = self._quantity(question, point)
        return [Target(labels, question.wording(point.label), self.fitted, quantity)]

    def regressions(self) -> dict[str, Regression]:
        return {self.mode: self.regression}

    def cures(self) -> dict[str, list[Cure]]:
        from sojourn.life.model.misfit.screen import screen

        return {self.mode: screen(self.regression) if crowded.is_screened(self.regression) else []}

    def residuals(self, batch: Any, theta: Floats) -> dict[str, Residuals]:
        from sojourn.life.model.misfit.residuals import Residuals

        ends = batch.lower, batch.upper
        return {self.mode: Residuals(batch.description, theta, ends, batch.count)}

    def ratios(self, questions: Sequence[Question], *, groups_only: bool) -> list[Target]:
        own, design = self.description, self.regression.design
        if not design.names:
            return []
        from sojourn.life.quantities import ratios

        found = list(ratios.of_terms(own, design, groups_only=groups_only))
        if not groups_only and self.law.positive and design.numbers:
            tested = series.settings_tested(design)
            mildest = max(tested, key=lambda at: self.fitted.value(own.scale(Where(*at[:2])))[0])
            uses = {at.label: at for at in (self._point(each.at) for each in questions)}
            factors = (
                ratios.acceleration(own, use, test)
                for use in uses.values() or [mildest]
                for test in tested
            )
            found += filter(None, factors)
        return [
            Target(
                {"mode": self.mode, "quantity": kind, "name": name, "at": at},
                wording,
                self.fitted,
                quantity,
            )
            for kind, name, wording, quantity, at in found
        ]

    def alternatives(self, questions: Sequence[Question]) -> list[Target]:
        close = () if self.ranking is None else self.ranking.close
        fits = (
            [replace(self, regression=each) for each in (self.regression, *close)] if close else []
        )
        return [
            target._replace(
                labels={"dist": fit.law.label, **target.labels},
                name=f"{target.name} under the {fit.law.label} law",
            )
            for question in questions
            for fit in fits
            for target in fit.predict(question)
        ]

    def scheme(self) -> str:
        return self.regression.model.copier.scheme.description

    def summary(self) -> dict[str, Any]:
        design = self.regression.design
        added = self.law.form._asdict() | {"sigma_formula": design.sigma_text}
        return {
            "dist": self.law.name,
            "components": self.law.components,
            "formula": self.regression.design.formula.text,
            **{name: value for name, value in added.items() if value},
            "units": self.lifetimes.total(),
            "failures": self.lifetimes.total(self.lifetimes.failed),
            "survivors": self.lifetimes.total(~self.lifetimes.failed),
            "loglik": self.loglik,
            **information_criteria(self.regression),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {} if self.ranking is None else {"ranking": self.ranking.table}

    def notes(self, questions: Sequence[Question]) -> list[str]:
        notes = [] if self.ranking is None else list(self.ranking.notes)
        if self.law.components > 1:
            notes.append(
                f"A unit is {self.law.components} components in parallel. The parameters describe "
                "one component, and the predictions the whole unit."
            )
        notes += [] if crowded.is_screened(self.regression) else [crowded.UNSCREENED]
        return notes + remarks.model_notes(self.regression) + self.cautions(questions)

    def cautions(self, questions: Sequence[Question]) -> list[str]:
        notes = crowded.cautions(self.regression)
        for question in questions:
            point = self._point(question.at)
            notes += self._extrapolation(point)
            if absent := self.absent(question):
                notes.append(f"The {question.wording(point.label)} {absent}.")
                continue
            quantity = self._quantity(question, point)
            if self.regression.has_open_levels and self.fitted.runs_away(quantity):
                continue
            age = self.age_reached(question, quantity)
            notes += self.beyond_the_data(question.wording(point.label), age, point)
            if age == np.inf:
                notes.append(
                    f"The fitted {self.law.name} law has no finite mean: its tail is too heavy."
                )
        return notes

    def beyond_the_data(self, name: str, age: float, point: Point) -> list[str]:
        """A unit under a harsher stress counts as old as it would have been at this one."""
        if not FAR_BEYOND * self._oldest < age < np.inf or self._oldest <= 0:
            return []
        if self.regression.design.formula.columns:
            moved = series.adjusted(self.regression, Where(*point[:2]))
            if age <= FAR_BEYOND * moved.oldest:
                return []
        return [
            Doubt(
                f"The {name} lies far beyond the oldest unit, at {figure(self._oldest)}. It rests "
                f"on the tail of the {self.law.name} law, which the data cannot check."
            )
        ]

    @cached_property
    def _oldest(self) -> float:
        return self.lifetimes.oldest

    def absent(self, question: Question) -> str:
        if not self.law.form.limited or question.quantity not in ("quantile", "mean"):
            return ""
        quantity = self._quantity(question, self._point(question.at))
        exists = quantity is not NO_ESTIMATE and self.fitted.value(quantity)[0] < np.inf
        return "" if exists else f"does not exist: {remarks.can_fail(self.regression)}"

    def plots(
        self, questions: Sequence[Question], request: Request, envelopes: Mapping[str, Envelope]
    ) -> dict[str, Draw]:
        point = self._point(questions[0].at) if questions else None
        asked = questions and not self.absent(questions[0])
        usual = ([] if any(self.law.form) else self.derived([])) or self.parameters()[::-1]
        target = self.predict(questions[0])[0] if asked else usual[0]
        return diagnostics.life_plots(
            self.regression, point, target, request, envelopes.get(self.mode), self.unit
        )

    def points_at(self, at: Any) -> list[Point]:
        return [self._point(at)]

    def at_stress(self, wheres: Sequence[Where]) -> AtStress:
        from sojourn.life.model.lineup import Lineup  # a plain fit does not wait for it

        return Lineup((self.description,)).at({0: wheres[0]})

    def refitted(self, lifetimes: Lifetimes) -> Outcome:
        return SingleMode(fit_regression(lifetimes, self.regression.design, self.law))

    def _point(self, at: Any) -> Point:
        return self.regression.design.at(at)

    def _named(self, name: str, quantity: Quantity, **more: str) -> Target:
        wording = f"{name} at {more['at']}" if more.get("at") else name
        return Target({"mode": self.mode, "name": name, **more}, wording, self.fitted, quantity)

    def of_unit(self, kind: str, wheres: Sequence[Where], value: Floats | float) -> Quantity:
        if kind == "mean" and self.law.form.limited:
            return NO_ESTIMATE
        return self.description.predict(kind, wheres[0], value)

    def _quantity(self, question: Question, point: Point) -> Quantity:
        certain = at_birth(question, self.law)
        wheres = [Where(*point[:2])]
        return certain or self.answer(question.quantity, wheres, question.value, question.given)

    def _extrapolation(self, point: Point) -> list[str]:
        notes: list[str] = []
        for name, values in self.regression.design.numbers.items():
            seen = values[self.lifetimes.with_failures]
            low, value, high = seen.min(), point.values[name], seen.max()
            if not low <= value <= high:
                notes.append(
                    Doubt(
                        f"{name}={figure(value, 12)} is outside the range in which units failed "
                        f"({figure(low, 12)} to {figure(high, 12)}), so predictions there rest on "
                        "the formula, and their limits take it as true."
                    )
                )
        return notes
