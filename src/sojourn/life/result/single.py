"""A life regression with one mode of failure, as an outcome."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sojourn.errors import InputError
from sojourn.inference.bootstrap import bootstrap
from sojourn.inference.intervals import Request
from sojourn.inference.quantity import Quantity
from sojourn.laws.standard import Parallel
from sojourn.life.model.ranking import Ranking, information_criteria
from sojourn.life.model.regression import Regression
from sojourn.life.plots import diagnostics
from sojourn.life.quantities import location_scale
from sojourn.life.result.outcome import WHOLE, Outcome, Question, Target
from sojourn.reading.design import Point
from sojourn.report.document import Draw
from sojourn.report.text import number as figure


@dataclass
class SingleMode(Outcome):
    regression: Regression
    ranking: Ranking | None = None
    mode: str = WHOLE

    def __post_init__(self) -> None:
        self.lifetimes, self.loglik = self.regression.lifetimes, self.regression.loglik
        self.law = self.regression.frame.law
        self.title = f"Life fit: {self.law.name}"

    def parameters(self) -> list[Target]:
        return [self._named(*each) for each in self.regression.parameters.items()]

    def derived(self, questions: Sequence[Question]) -> list[Target]:
        if self.law.name not in ("weibull", "exponential"):
            return []
        frame, design = self.regression.frame, self.regression.design
        found: list[tuple[str, Quantity, str]] = []
        if self.law.has_sigma:
            found.append(("shape", location_scale.Reciprocal(location_scale.LogSigma(frame)), ""))
        # The scale depends on the stress, so with a formula there is one for each --at.
        settings = [question.at for question in questions] if design.formula.columns else [None]
        for label, point in {p.label: p for p in map(self._point, settings)}.items():
            scale = location_scale.life_at_error(frame, point.row, point.offset, 0.0)
            found.append(("scale", scale, label))
        return [self._named(name, quantity, at=at) for name, quantity, at in found]

    def predict(self, question: Question) -> list[Target]:
        point = self._point(question.at)
        labels = {"mode": self.mode, **question._asdict(), "at": point.label}
        quantity = self._quantity(question, point)
        return [Target(labels, question.wording(point.label), self.regression.fitted, quantity)]

    def bootstrap(self, replications: int, seed: int) -> pd.DataFrame:
        refits = bootstrap(self.regression.fitted, replications, seed)
        with np.errstate(all="ignore"):
            columns = {
                name: quantity.scale.report(quantity.evaluate(refits)[0])
                for name, quantity in self.regression.parameters.items()
            }
        return pd.DataFrame(columns)

    def scheme(self) -> str:
        return self.regression.model.copying[1].description

    def summary(self) -> dict[str, Any]:
        error = self.law.error
        return {
            "dist": self.law.name,
            "components": error.count if isinstance(error, Parallel) else 1,
            "formula": self.regression.design.formula.text,
            "units": self.lifetimes.total(),
            "failures": self.lifetimes.total(self.lifetimes.failed),
            "loglik": self.loglik,
            **information_criteria(self.regression),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {} if self.ranking is None else {"ranking": self.ranking.table}

    def notes(self, questions: Sequence[Question]) -> list[str]:
        notes = [] if self.ranking is None else list(self.ranking.notes)
        if isinstance(self.law.error, Parallel):
            notes.append(
                f"A unit is {self.law.error.count} components in parallel. The parameters describe "
                "one component, and the predictions the whole unit."
            )
        for question in questions:
            point = self._point(question.at)
            notes += self._extrapolation(point)
            value = self.regression.fitted.value(self._quantity(question, point))[0]
            if question.quantity == "mean" and value == np.inf:
                notes.append(f"With sigma at 1 or more, a {self.law.name} law has no finite mean.")
        return list(dict.fromkeys(notes))

    def plots(self, questions: Sequence[Question], request: Request) -> dict[str, Draw]:
        point = self._point(questions[0].at) if questions else None
        target = self.predict(questions[0])[0] if questions else self.parameters()[-1]
        return diagnostics.life_plots(self.regression, point, target, request)

    def _point(self, at: Any) -> Point:
        return self.regression.design.at(at)

    def _named(self, name: str, quantity: Quantity, **more: str) -> Target:
        wording = f"{name} at {more['at']}" if more.get("at") else name
        return Target(
            {"mode": self.mode, "name": name, **more}, wording, self.regression.fitted, quantity
        )

    def _quantity(self, question: Question, point: Point) -> Quantity:
        where = self.regression.frame, point.row, point.offset
        if question.quantity == "quantile":
            return location_scale.quantile(*where, question.value)
        if question.quantity == "mean":
            return location_scale.mean_life(*where)
        if self.law.positive and question.value <= 0:
            raise InputError(f"--survival must be a time above 0, not {question.value:g}.")
        return location_scale.survival(*where, question.value)

    def _extrapolation(self, point: Point) -> list[str]:
        notes = []
        for name, values in self.regression.design.numbers.items():
            seen = values[self.lifetimes.with_failures]
            low, value, high = seen.min(), point.values[name], seen.max()
            if not low <= value <= high:
                notes.append(
                    f"{name}={figure(value, 12)} is outside the range in which units failed "
                    f"({figure(low, 12)} to {figure(high, 12)}), so predictions there rest on the "
                    "formula, and their limits take it as true."
                )
        return notes
