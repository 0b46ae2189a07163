"""What lies behind the methods of a life fit: its limits, checks, comparisons and document."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import pandas as pd

from sojourn.errors import InputError
from sojourn.inference.intervals import SIMULATED, Request
from sojourn.keywords.types import Interval
from sojourn.life import words
from sojourn.life.forecast.call import ForecastCall
from sojourn.life.result import remarks
from sojourn.life.result.assessment import Assessment
from sojourn.life.result.outcome import (
    WEIGHTED,
    WHOLE,
    Outcome,
    Question,
    answers,
    ask,
    refuse_simulation,
)
from sojourn.likelihood.request import FEW_FAILURES, Check, Evidence
from sojourn.likelihood.result import LikelihoodResult
from sojourn.likelihood.targets import NO_ESTIMATE, Found, Target, estimate_table, row_of
from sojourn.likelihood.words import interval_notes
from sojourn.report.document import Document, Draw

if TYPE_CHECKING:
    from sojourn.life.forecast.outlook import Outlook
    from sojourn.life.forecast.service import Service
    from sojourn.life.model.regression import Regression
    from sojourn.likelihood.ratio_tests import Simulated


class LifeResult(LikelihoodResult):
    _outcome: Outcome
    _questions: Sequence[Question]
    _fixed: Mapping[str, float]
    _assessment: Assessment
    _wanted: ForecastCall
    _service: Service | None
    _settings: Sequence[Any]  # the call's --at
    _outlook: Outlook | None

    @property
    def loglik(self) -> float:
        """The log-likelihood on the time scale."""
        return self._outcome.loglik

    def _size(self) -> int:
        return len(self._outcome.fitted.theta)

    def _parameters(self) -> list[Target]:
        return self._outcome.parameters()

    def _model_name(self) -> str:
        def named(regression: Regression) -> str:
            design, label = regression.design, regression.description.law.label
            label += f" ~ {design.formula.text}" if design.formula.terms else ""
            return label + (f", sigma ~ {design.sigma_text}" if design.sigma_names else "")

        held = [f"{name} = {value:.10g}" for name, value in self._fixed.items()]
        return "; ".join([*map(named, self._outcome.regressions().values()), *held])

    def _has_data_of(self, other: LifeResult) -> bool:
        if self._outcome.lifetimes.weight is not None:
            raise InputError(f"Weighted fits cannot be compared. {WEIGHTED}")
        mine, theirs = (fit._outcome.regressions() for fit in (self, other))
        return mine.keys() == theirs.keys() and all(
            mine[mode].lifetimes.same_as(theirs[mode].lifetimes) for mode in mine
        )

    def _ends_within(self, other: LifeResult) -> int | None:
        from sojourn.life.model.nested import ends_within

        theirs = other._outcome.regressions()
        ends = [ends_within(own, theirs[mode]) for mode, own in self._outcome.regressions().items()]
        return None if None in ends else sum(filter(None, ends))

    def _simulated_test(self, other: LifeResult, request: Request) -> Simulated | None:
        from sojourn.life.model.nested import Pair, Side

        if self._outcome.has_modes:
            return None
        both = (fit._outcome.regressions()[WHOLE] for fit in (self, other))
        sides = (Side(each.design, each.description.law) for each in both)
        return Pair("", self._outcome.lifetimes, *sides).simulated(
            request.replications, request.seed
        )

    def _simulated(self) -> list[Target]:
        refuse_simulation(self._outcome, "A bootstrap or a check")
        return self._parameters()

    def _evidence(self) -> Evidence:
        return self._outcome.evidence()

    def _changed(self, interval: Interval | None, limits: Mapping[str, Any]) -> Request:
        request = super()._changed(interval, limits)
        if self._outcome.lifetimes.weight is not None and request.method != "wald":
            raise InputError(f"{WEIGHTED} Use --interval wald.")
        return request if self._outcome.has_estimates else replace(request, method="lr")

    def _estimate(self, targets: Sequence[Target], request: Request) -> tuple[Found, list[str]]:
        found = self._outcome.estimate(targets, request)
        named = ((target.name, each) for target, each in found)
        return found, interval_notes(named) if self._outcome.has_estimates else []

    def _predictions(self) -> list[Target]:
        return answers(self._outcome, self._questions)

    def _cautions(self) -> list[str]:
        return self._outcome.cautions([])

    def _scheme(self) -> str:
        how = "--censoring says" if self._outcome.lifetimes.censoring else "these data seem to be"
        return f"Simulated samples are censored as {how}: {self._outcome.scheme()}."

    def _plots(self) -> Mapping[str, Draw]:
        ahead = self._outlook.plots(self._request) if self._outlook else {}
        return ahead | self._outcome.plots(
            self._questions, self._request, self._assessment.envelopes()
        )

    def _outlook_of(self, wanted: ForecastCall) -> Outlook:
        from sojourn.life.forecast.api import outlook_of

        return outlook_of(self._outcome, self._service, wanted, self._settings)

    def _check(self, wanted: Check, request: Request) -> tuple[pd.DataFrame, list[str]]:
        table, notes = super()._check(wanted, request)
        if self._outlook and (rows := self._outlook.check(wanted, request)):
            table = pd.concat([table, pd.DataFrame(rows)], ignore_index=True)
            notes.append(self._outlook.verdict(rows, wanted, request))
        return table, notes

    def _few_failures(self, request: Request) -> list[str]:
        fewest, whose = self._outcome.fewest_failures()
        doubtful = 0 < fewest < FEW_FAILURES and request.method not in SIMULATED
        weighted = self._outcome.lifetimes.weight is not None
        return [words.few_failures(fewest, whose, weighted=weighted)] if doubtful else []

    def _answer(self, at: Any, without: Any, request: Request, **asked: Any) -> pd.DataFrame:
        outcome = self._outcome if without is None else self._outcome.without(without)
        own = {repr(each.at): each.at for each in self._questions if each.at is not None}
        questions = ask(list(own.values()) if at is None else at, **asked)
        notes = outcome.cautions(questions)
        if isinstance(at, pd.DataFrame) and not at.index.equals(pd.RangeIndex(len(at))):
            notes.append(words.NOT_ALIGNED)
        return self._table(answers(outcome, questions), request, notes)

    def _describe(self) -> Document:
        outcome, request, questions = self._outcome, self._request, self._questions
        targets = {
            "parameters": outcome.parameters(),
            "derived": outcome.derived(questions),
            "predictions": self._predictions(),
            "ratios": outcome.ratios(questions, groups_only=not self._assessment.tests),
        }
        usual, said = self._outlook.for_parameters(request) if self._outlook else (request, [])
        # In one call, so that a shape can take its limits from sigma's.
        of_model = [*targets["parameters"], *targets["derived"], *targets["ratios"]]
        estimated, found = iter(outcome.estimate(of_model, usual)), dict[str, Found]()
        for name, each in targets.items():
            if each and name == "predictions":
                found[name] = outcome.estimate(each, request)
            elif each:
                found[name] = list(islice(estimated, len(each)))
        tables = {name: estimate_table(each) for name, each in found.items()} | outcome.tables()
        ahead, remarked = self._outlook.tables(request) if self._outlook else ({}, [])
        tables = ahead | tables
        misfit = self._assessment.misfit() if outcome.has_estimates else []
        notes = [*self._snapshot.notes, *misfit, *outcome.notes(questions), *remarked, *said]
        if others := outcome.alternatives(questions):
            quick = replace(
                request, method="wald" if outcome.coupled or request.method == "wald" else "lr"
            )
            tables["alternatives"] = estimate_table(outcome.estimate(others, quick))
            notes.append("The table alternatives has the predictions under each of the close laws.")
        notes += self._assessment.add_to(tables)
        if outcome.has_estimates:
            notes += interval_notes((t.name, e) for each in found.values() for t, e in each)
        if outcome.lifetimes.weight is not None:
            notes.append(remarks.SANDWICH)
        if self._fixed:
            held = ", ".join(f"{name} = {value:.10g}" for name, value in self._fixed.items())
            notes.append(f"The limits take it as known that {held}.")
        notes += [] if self._checking else self._few_failures(request)
        notes += self._closing(tables)
        notes += [self._scheme()] if self._assessment.copies else []
        summary = outcome.summary()
        summary["misfit"] = bool(misfit)
        summary.update(interval=request.method, level=request.level, side=request.side)
        finding = ("" if questions else outcome.overview()) or self._finding(found)
        if self._outlook:
            finding = self._outlook.finding(ahead, request)
        return Document(outcome.title, finding, summary, tables, notes, self._plots())

    def _finding(self, found: Mapping[str, Found]) -> str:
        last = found["parameters"][::-1]
        usual = last if any(self._outcome.law.form) else found.get("derived") or last
        if "ratios" in found and not self._outcome.has_modes:
            from sojourn.life.quantities.ratios import compares_groups

            usual = found["ratios"] if compares_groups(self._outcome.designs[0]) else usual
        target, lead = (found.get("predictions") or usual)[0]
        is_term = target.name in self._outcome.designs[0].names
        name = f"coefficient of {target.name}" if is_term else target.name
        outcome = self._outcome
        name = outcome.with_unit(name, target.labels)
        if self._questions and (absent := outcome.absent(self._questions[0])):
            return f"{words.evidence(outcome.lifetimes)}, the {name} {absent}."
        row = None if target.quantity is NO_ESTIMATE else row_of(lead)
        return words.finding(
            outcome.lifetimes, name, row, self._request, target.labels, outcome.unit
        )
