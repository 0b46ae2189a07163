"""A fit of competing modes, as an outcome."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.errors import InputError, NotEstimableError
from sojourn.inference.intervals import Request
from sojourn.inference.product import OfPart
from sojourn.inference.quantity import Quantity
from sojourn.life.model.description import INTERCEPT, Where
from sojourn.life.model.lineup import AtStress
from sojourn.life.model.misfit.goodness import Envelope
from sojourn.life.model.misfit.residuals import Residuals
from sojourn.life.model.misfit.screen import CLEAR, Cure, screen
from sojourn.life.model.ranking import information_criteria
from sojourn.life.model.regression import Regression
from sojourn.life.modes import plots, words
from sojourn.life.modes.data import find_mode
from sojourn.life.modes.model.diagnosis import failures_by_level
from sojourn.life.modes.model.fitting import fit_modes, gain_with
from sojourn.life.modes.model.joint import RUNNING, UNKNOWN
from sojourn.life.modes.model.system import System
from sojourn.life.quantities.race import (
    Incidence,
    of_first_failure,
)
from sojourn.life.result.outcome import BY_MODE, WHOLE, Outcome, Question, at_birth
from sojourn.likelihood.targets import NO_ESTIMATE, Target
from sojourn.reading.arguments import several
from sojourn.reading.design import Point
from sojourn.reading.lifetimes import Lifetimes
from sojourn.report.document import Doubt, Draw


class CompetingModes(System, Outcome):
    title = "Life fit: competing modes"
    has_modes = True

    def without(self, modes: Any) -> CompetingModes:
        removed = sorted({find_mode(label, self.names, "--without") for label in several(modes)})
        if len(removed) == len(self.names):
            raise InputError("--without leaves no mode by which to fail. Keep at least one.")
        return replace(self, removed=tuple(removed))

    def parameters(self) -> list[Target]:
        targets = []
        for mode, name in enumerate(self.names):
            if mode in self.singles:
                targets += [self._joined(mode, each) for each in self.singles[mode].parameters()]
                continue
            law = self.data.law(mode)
            own = [each for each in law.names if each not in law.known]
            for term in (INTERCEPT, *self.data.designs[mode].names, *own):
                labels = {"mode": name, "name": term}
                targets.append(Target(labels, f"{term} of {name}", self.fitted, NO_ESTIMATE))
        return targets

    def derived(self, questions: Sequence[Question]) -> list[Target]:
        return [
            self._joined(mode, target)
            for mode, single in self.singles.items()
            for target in single.derived(questions if mode in self.acting else [])
        ]

    def predict(self, question: Question) -> list[Target]:
        points = self._points(question.at)
        label = points[self.acting[0]].label
        outside = {m: bool(self.supports[m].extrapolation(point)) for m, point in points.items()}
        gone = ", ".join(self.names[mode] for mode in self.removed)

        def target(mode: int | None, quantity: Quantity) -> Target:
            name = WHOLE if mode is None else self.names[mode]
            shared = mode is None or question.quantity in BY_MODE
            labels = {"mode": name, **question.labels(label)}
            labels |= {"without": gone} if gone else {}
            labels["extrapolated"] = any(outside.values()) if shared else outside[mode or 0]
            spoken = question.wording(label) + (f" without {gone}" if gone and shared else "")
            spoken = f"system's {spoken}" if mode is None else f"{spoken} of {name}"
            return Target(labels, spoken, self.fitted, quantity)

        if question.quantity in BY_MODE:
            return [target(m, self._incidence(question, k)) for k, m in enumerate(self.acting)]
        own = {mode: self._own(mode, question) for mode in self.acting}
        system = own[self.acting[0]] if len(own) == 1 else self._system(question)
        return [target(None, system), *(target(*each) for each in own.items())]

    def of_unit(self, kind: str, wheres: Sequence[Where], value: Floats | float) -> Quantity:
        if self.lost:
            return NO_ESTIMATE
        stress = self.at_stress(wheres)
        if kind == "mean" and all(law.form.limited for law in stress.laws):
            return NO_ESTIMATE
        return of_first_failure(kind, stress, value)

    def require_every_mode(self) -> None:
        if self.lost:
            raise NotEstimableError(words.lost_system(self.lost))

    def points_at(self, at: Any) -> list[Point]:
        return list(self._points(at).values())

    def at_stress(self, wheres: Sequence[Where]) -> AtStress:
        return self.stress(dict(zip(self.acting, wheres, strict=True)))

    def refitted(self, lifetimes: Lifetimes) -> CompetingModes:
        cause = np.where(lifetimes.failed, self.data.cause, RUNNING)
        return replace(self, joint=fit_modes(replace(self.data, lifetimes=lifetimes, cause=cause)))

    def absent(self, question: Question) -> str:
        if self.lost or not self.law.form.limited or question.quantity not in ("quantile", "mean"):
            return ""
        quantity = self._system(question)
        exists = quantity is not NO_ESTIMATE and self.fitted.value(quantity)[0] < np.inf
        return "" if exists else "does not exist: by the fit, too many of the units never fail"

    def regressions(self) -> dict[str, Regression]:
        return {self.names[mode]: single.regression for mode, single in self.singles.items()}

    def cures(self) -> dict[str, list[Cure]]:
        def confirmed(mode: int, cure: Cure) -> bool:
            return 2 * gain_with(self.joint, mode, cure.law, cure.design) > CLEAR

        return {
            self.names[mode]: screen(
                own.regression, partial(confirmed, mode) if self.coupled else None
            )
            for mode, own in self.singles.items()
        }

    def residuals(self, batch: Any, theta: Floats) -> dict[str, Residuals]:
        places = {self.names[mode]: self.joint.modes[mode].place for mode in self.singles}
        return {
            name: Residuals(
                batch.lineup.descriptions[k],
                theta[:, batch.spans[k]],
                batch.own_ends(k),
                batch.own_count,
            )
            for name, k in places.items()
        }

    def ratios(self, questions: Sequence[Question], *, groups_only: bool) -> list[Target]:
        return [
            self._joined(mode, target)
            for mode, single in self.singles.items()
            for target in single.ratios(
                questions if mode in self.acting else [], groups_only=groups_only
            )
        ]

    def alternatives(self, questions: Sequence[Question]) -> list[Target]:
        """Of each mode's own life."""
        own = [each for each in questions if each.quantity not in BY_MODE]
        return [
            target._replace(name=f"{target.name} of {self.names[mode]}")
            for mode, single in self.singles.items()
            if mode in self.acting
            for target in replace(single, ranking=self.joint.modes[mode].ranking).alternatives(own)
        ]

    def scheme(self) -> str:
        scheme, unknown = self.joint.model.copier.scheme, self.joint.model.unknown_share
        masked = f"; each failure's mode is lost with chance {unknown:.3g}" if unknown else ""
        return scheme.description + masked

    def summary(self) -> dict[str, Any]:
        any_one = next(iter(self.singles.values())).regression
        return {
            "modes": len(self.names),
            "units": self.lifetimes.total(),
            "failures": self.lifetimes.total(self.lifetimes.failed),
            "survivors": self.lifetimes.total(~self.lifetimes.failed),
            "unknown_mode": self.lifetimes.total(self.data.cause == UNKNOWN),
            "loglik": self.loglik,
            **information_criteria(replace(any_one, fitted=self.fitted, loglik=self.loglik)),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        named = list(zip(self.names, self.joint.modes, self.supports, strict=True))
        tables = {"modes": pd.DataFrame(map(self._overview, range(len(named))))}
        tables["failures"] = self._failures
        if self.data.stresses.formula.columns:
            rows = [{"mode": name, **term} for name, _, support in named for term in support.terms]
            tables["terms"] = pd.DataFrame(rows)
        if ranked := {name: fit.ranking.table for name, fit, _ in named if fit.ranking}:
            ranking = pd.concat(ranked, names=["mode"]).reset_index(level=0)
            tables["ranking"] = ranking.reset_index(drop=True)
        return tables

    def overview(self) -> str:
        return words.overview(self.tables()["modes"], self.summary())

    def fewest_failures(self) -> tuple[int, str]:
        return min((self.supports[m].failures, f" by '{self.names[m]}'") for m in self.singles)

    def cautions(self, questions: Sequence[Question]) -> list[str]:
        named = zip(self.names, self.joint.modes, strict=True)
        notes = [words.lost_mode(name, fit) for name, fit in named if not fit.regression]
        notes += [words.lost_system(self.lost)] if self.lost else []
        notes += [note for question in questions for note in self._prediction_notes(question)]
        return notes

    def notes(self, questions: Sequence[Question]) -> list[str]:
        notes = []
        for each in zip(self.names, self.joint.modes, self.supports, strict=True):
            notes += words.mode_notes(*each, self._failures)
        notes += self.cautions(questions)
        if self.removed:
            notes.append(words.designed_out([self.names[m] for m in self.removed], questions))
        for single in self.singles.values():
            notes += single.notes([])
        return notes + words.assumptions(self.data)

    def plots(
        self, questions: Sequence[Question], request: Request, envelopes: Mapping[str, Envelope]
    ) -> dict[str, Draw]:
        targets = [t for question in questions for t in self.predict(question)]
        targets += self.derived([]) + self.parameters()
        lead = next(target for target in targets if target.quantity is not NO_ESTIMATE)
        at = questions[0].at if questions else None
        return plots.mode_plots(self, at, lead, request, envelopes, self.unit)

    @cached_property
    def _failures(self) -> pd.DataFrame:
        return failures_by_level(self.data)

    def _overview(self, mode: int) -> dict[str, Any]:
        fit, support = self.joint.modes[mode], self.supports[mode]
        doubtful = words.doubtful_terms(fit, support)
        return {
            "mode": self.names[mode],
            "dist": fit.regression.description.law.name
            if fit.regression
            else self.data.dists[mode],
            "formula": support.design.formula.text,
            "failures": support.failures,
            "levels": len(support.levels),
            "loglik": fit.regression.loglik if fit.regression else np.nan,
            "support": "no estimate" if not fit.regression else "weak" if doubtful else "sound",
            "doubtful_terms": ", ".join(doubtful),
        }

    def _points(self, at: Any) -> dict[int, Point]:
        others = self.data.stresses.formula.columns
        return {mode: self.data.designs[mode].at(at, others=others) for mode in self.acting}

    def _joined(self, mode: int, target: Target) -> Target:
        """A target of one mode's regression, as one of the joint fit."""
        quantity = OfPart(self.lineup.spans[self.joint.modes[mode].place], target.quantity)
        name, heading = f"{target.name} of {self.names[mode]}", f"{self.names[mode]}: {target.name}"
        return Target(target.labels, name, self.fitted, quantity, heading)

    def _own(self, mode: int, question: Question) -> Quantity:
        if mode not in self.singles:
            return NO_ESTIMATE
        (target,) = self.singles[mode].predict(question)
        return (
            NO_ESTIMATE if target.quantity is NO_ESTIMATE else self._joined(mode, target).quantity
        )

    def _system(self, question: Question) -> Quantity:
        wheres = self.wheres_at(question.at)
        return at_birth(question, self.law) or self.answer(
            question.quantity, wheres, question.value, question.given
        )

    def _incidence(self, question: Question, place: int) -> Quantity:
        if len(self.acting) == 1 and question.quantity == "share":
            raise InputError("With one mode, every failure is by it. Leave out --share.")
        certain = at_birth(question, self.law)
        if certain or self.lost:
            return certain or NO_ESTIMATE
        time = np.inf if question.quantity == "share" else self.law.clock(np.array(question.value))
        return Incidence(self.at_stress(self.wheres_at(question.at)), place, float(time))

    def _beyond_the_data(self, question: Question) -> list[str]:
        """Of the system's life. A mode's own lies beyond it as a rule."""
        if self.lost or question.quantity in BY_MODE or self.absent(question):
            return []
        age = self.age_reached(question, self._system(question))
        notes = [
            self.singles[mode].beyond_the_data(f"system's {question.wording(at.label)}", age, at)
            for mode, at in self._points(question.at).items()
        ]
        return notes[0] if all(notes) else []

    def _prediction_notes(self, question: Question) -> list[str]:
        notes: list[str] = [
            Doubt(
                f"For mode '{self.names[mode]}', {how}, so its predictions there, and the "
                "system's, are extrapolations: they rest on the formula, and their limits take "
                "it as true."
            )
            for mode, point in self._points(question.at).items()
            if mode in self.singles and (how := self.supports[mode].extrapolation(point))
        ]
        for mode in (mode for mode in self.acting if mode in self.singles):
            if absent := self.singles[mode].absent(question):
                notes.append(f"The {question.wording('')} of {self.names[mode]} {absent}.")
        notes += self._beyond_the_data(question)
        for target in self.predict(question) if question.quantity == "mean" else []:
            if (
                target.quantity is not NO_ESTIMATE
                and self.fitted.value(target.quantity)[0] == np.inf
            ):
                notes.append(f"The {target.name} is infinite: the fitted law's tail is too heavy.")
        return notes
