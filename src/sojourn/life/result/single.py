"""A life regression with one mode of failure, as an outcome."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.inference.intervals import Request
from sojourn.inference.quantity import Quantity
from sojourn.life.model.description import Where
from sojourn.life.model.ranking import Ranking, information_criteria
from sojourn.life.model.regression import Regression
from sojourn.life.plots import diagnostics
from sojourn.life.result import remarks
from sojourn.life.result.outcome import WHOLE, Outcome, Question, at_birth
from sojourn.likelihood.targets import NO_ESTIMATE, Target
from sojourn.reading.design import Point
from sojourn.report.document import Doubt, Draw
from sojourn.report.text import number as figure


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
        labels = {"mode": self.mode, **question._asdict(), "at": point.label}
        quantity = self._quantity(question, point)
        return [Target(labels, question.wording(point.label), self.fitted, quantity)]

    def scheme(self) -> str:
        return self.regression.model.copying[1].description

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
        return notes + remarks.model_notes(self.regression) + self.cautions(questions)

    def cautions(self, questions: Sequence[Question]) -> list[str]:
        notes: list[str] = []
        for question in questions:
            point = self._point(question.at)
            notes += self._extrapolation(point)
            if absent := self.absent(question):
                notes.append(f"The {question.wording(point.label)} {absent}.")
            if absent or question.quantity != "mean":
                continue
            if self.fitted.value(self._quantity(question, point))[0] == np.inf:
                notes.append(
                    f"The fitted {self.law.name} law has no finite mean: its tail is too heavy."
                )
        return notes

    def absent(self, question: Question) -> str:
        if not self.law.form.limited or question.quantity not in ("quantile", "mean"):
            return ""
        quantity = self._quantity(question, self._point(question.at))
        exists = quantity is not NO_ESTIMATE and self.fitted.value(quantity)[0] < np.inf
        return "" if exists else f"does not exist: {remarks.can_fail(self.regression)}"

    def plots(self, questions: Sequence[Question], request: Request) -> dict[str, Draw]:
        point = self._point(questions[0].at) if questions else None
        asked = questions and not self.absent(questions[0])
        target = self.predict(questions[0])[0] if asked else self.parameters()[-1]
        return diagnostics.life_plots(self.regression, point, target, request)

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
        return certain or self.of_unit(question.quantity, [Where(*point[:2])], question.value)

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
