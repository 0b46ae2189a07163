"""The object that `sojourn.fit` returns."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from sojourn.inference.check import check, check_arguments, verdict
from sojourn.inference.intervals import SIMULATED, Estimate, Request, estimates, interval_notes
from sojourn.inference.limit import Limit
from sojourn.life.result.outcome import NO_ESTIMATE, Outcome, Question, Target, answers, ask
from sojourn.limits import REPLICATIONS
from sojourn.reading.arguments import whole
from sojourn.report.charts import draw_chart
from sojourn.report.document import Document, Source
from sojourn.report.noted import with_notes
from sojourn.report.text import counted, number
from sojourn.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEW_FAILURES = 30
METHOD_WORDS = {"wald": "Wald", "lr": "likelihood-ratio"}
NOT_TERMS = ("Intercept", "sigma", "shape", "scale")
_EMPTY = {"lower_status": "no_estimate", "upper_status": "no_estimate"}
_NO_LIMIT = {"unbounded": "unbounded", "failed": "not found"}


class Call(NamedTuple):
    """What the user asked for."""

    request: Request
    questions: Sequence[Question]
    check: tuple[int, list[str]] | None  # copies and methods
    reading_notes: Sequence[str]


class LifeFit(Result):
    """A fitted life model. Its methods take `interval`, `level`, `side`, `replications` and
    `seed`, each by default as in the call to `fit`, and return data frames. With modes, the
    predictions also take `without`."""

    _outcome: Outcome
    _asked: Call

    def __init__(self, outcome: Outcome, call: Call, source: Source) -> None:
        super().__init__(None, [source])
        vars(self).update(_outcome=outcome, _asked=call)

    def _describe(self) -> Document:
        return _document(self._outcome, self._asked)

    @property
    def loglik(self) -> float:
        """The log-likelihood on the time scale."""
        return self._outcome.loglik

    def parameters(self, interval: str | None = None, **limits: Any) -> pd.DataFrame:
        """The Intercept, the terms and sigma."""
        return self._table(self._outcome.parameters(), interval, limits, self._outcome.cautions([]))

    def quantile(
        self, p: Any, at: Any = None, interval: str | None = None, **limits: Any
    ) -> pd.DataFrame:
        """The life by which the share `p` has failed."""
        return self._predict(ask(self._at(at), quantile=p), interval, limits)

    def survival(
        self, t: Any, at: Any = None, interval: str | None = None, **limits: Any
    ) -> pd.DataFrame:
        """The chance of surviving past the time `t`."""
        return self._predict(ask(self._at(at), survival=t), interval, limits)

    def mean(self, at: Any = None, interval: str | None = None, **limits: Any) -> pd.DataFrame:
        """The mean life."""
        return self._predict(ask(self._at(at), mean=True), interval, limits)

    def incidence(
        self, t: Any, at: Any = None, interval: str | None = None, **limits: Any
    ) -> pd.DataFrame:
        """For each mode, the chance that a unit has failed by it before the time `t`."""
        return self._predict(ask(self._at(at), incidence=t), interval, limits)

    def share(self, at: Any = None, interval: str | None = None, **limits: Any) -> pd.DataFrame:
        """Each mode's share of the failures, if every unit ran until it failed."""
        return self._predict(ask(self._at(at), share=True), interval, limits)

    def bootstrap(self, replications: int, *, seed: int | None = None) -> pd.DataFrame:
        """Parameters refitted to simulated copies of the data; NaN where a copy had no estimate."""
        count = whole(replications, "replications", most=REPLICATIONS.most)
        refits = self._outcome.bootstrap(count, self._asked.request.changed(seed=seed).seed)
        missing = int(np.isnan(refits.to_numpy()).any(axis=1).sum())
        lost = f"{missing:,} of {count:,} samples had no estimate, and their rows hold NaN."
        notes = [*self._outcome.cautions([]), _scheme_note(self._outcome)]
        return with_notes(refits, notes + [lost] * bool(missing))

    def check(self, replications: int, interval: Any = None, **limits: Any) -> pd.DataFrame:
        """How the methods `interval` (by default all) do on this many copies of the design."""
        copies, methods = check_arguments(replications, interval)
        call = self._asked._replace(request=self._request(None, limits))
        table, sentence = _check(self._outcome, call, copies, methods)
        return with_notes(table, [_scheme_note(self._outcome), sentence])

    def plot(self, kind: str | None = None, ax: Axes | None = None) -> Axes:
        """Draw `probability` (the default), `life_stress`, `residuals` or `profile`.

        With modes, `incidence` and `probability_MODE` take the place of `residuals`.
        """
        return draw_chart(self._outcome.plots(self._asked.questions, self._asked.request), kind, ax)

    def _at(self, at: Any) -> Any:
        if at is not None:
            return at
        settings = {repr(question.at): question.at for question in self._asked.questions}
        return [setting for setting in settings.values() if setting is not None]

    def _request(self, interval: str | None, limits: dict[str, Any]) -> Request:
        return self._asked.request.with_keywords({"interval": interval, **limits})

    def _predict(
        self, questions: Sequence[Question], interval: str | None, limits: dict[str, Any]
    ) -> pd.DataFrame:
        without = limits.pop("without", None)
        outcome = self._outcome if without is None else self._outcome.without(without)
        return self._table(
            answers(outcome, questions), interval, limits, outcome.cautions(questions)
        )

    def _table(
        self,
        targets: Sequence[Target],
        interval: str | None,
        limits: dict[str, Any],
        cautions: list[str],
    ) -> pd.DataFrame:
        request = self._request(interval, limits)
        found = _estimate(targets, request)
        notes = [_scheme_note(self._outcome)] if request.method in SIMULATED else []
        return with_notes(
            _frame(found), cautions + notes + interval_notes((t.name, e) for t, e in found)
        )


def _by_fit(targets: Sequence[Target]) -> list[list[Target]]:
    """The targets that have an estimate, in runs that share a fit."""
    known = (target for target in targets if target.quantity is not NO_ESTIMATE)
    return [list(run) for _, run in groupby(known, key=lambda target: id(target.fitted))]


def _estimate(targets: Sequence[Target], request: Request) -> list[tuple[Target, Estimate]]:
    runs = (
        estimates(run[0].fitted, [t.quantity for t in run], request) for run in _by_fit(targets)
    )
    found = chain.from_iterable(runs)
    empty = Estimate(NO_ESTIMATE, np.nan, np.nan, request.method, Limit(np.nan), Limit(np.nan))
    return [(t, empty if t.quantity is NO_ESTIMATE else next(found)) for t in targets]


def _frame(found: Sequence[tuple[Target, Estimate]]) -> pd.DataFrame:
    return pd.DataFrame(
        [{**t.labels, **e.row(), **(_EMPTY if t.quantity is NO_ESTIMATE else {})} for t, e in found]
    )


def _check(
    outcome: Outcome, call: Call, copies: int, methods: Sequence[str]
) -> tuple[pd.DataFrame, str]:
    rows = []
    for run in _by_fit(outcome.parameters() + answers(outcome, call.questions)):
        quantities = {target.name: target.quantity for target in run}
        rows += check(run[0].fitted, quantities, copies, methods, call.request)
    return pd.DataFrame(rows), verdict(rows, copies, call.request)


def _scheme_note(outcome: Outcome) -> str:
    return f"Simulated samples are censored as these data seem to be: {outcome.scheme()}."


def _document(outcome: Outcome, call: Call) -> Document:
    request, questions = call.request, call.questions
    targets = {
        "parameters": outcome.parameters(),
        "derived": outcome.derived(questions),
        "predictions": answers(outcome, questions),
    }
    found = {name: _estimate(each, request) for name, each in targets.items() if each}
    tables = {name: _frame(each) for name, each in found.items()} | outcome.tables()
    notes = [*call.reading_notes, *outcome.notes(questions)]
    notes += interval_notes((t.name, e) for each in found.values() for t, e in each)
    failures = outcome.lifetimes.total(outcome.lifetimes.failed)
    fewest, whose = outcome.fewest_failures()
    if request.method in SIMULATED or call.check:
        notes.append(_scheme_note(outcome))
    elif fewest < FEW_FAILURES:
        notes.append(
            f"With {counted(fewest, 'failure')}{whose}, these limits may miss more often than "
            "promised: try --interval calibrated, or --check 1000 to see by how much."
        )
    if call.check:
        tables["check"], sentence = _check(outcome, call, *call.check)
        notes.append(sentence)
    summary = outcome.summary()
    summary.update(interval=request.method, level=request.level, side=request.side)
    if "predictions" in found:
        lead = found["predictions"][0]
    else:
        lead = (found.get("derived") or found["parameters"][::-1])[0]
    overview = "" if questions else outcome.overview()
    finding = overview or _finding(*lead, request, failures, outcome.lifetimes.total())
    return Document(
        outcome.title, finding, summary, tables, notes, outcome.plots(questions, request)
    )


def _finding(
    target: Target, estimate: Estimate, request: Request, failures: int, units: int
) -> str:
    evidence = f"From {counted(failures, 'failure')} in {counted(units, 'unit')}"
    if target.quantity is NO_ESTIMATE:
        return f"{evidence}, the {target.name} has no estimate: the notes say why."
    row = estimate.row()
    ends = [
        number(row[end]) if row[f"{end}_status"] == "ok" else _NO_LIMIT[row[f"{end}_status"]]
        for end in ("lower", "upper")
        if request.side in ("both", end)
    ]
    method = f"{100 * request.level:.10g}% {METHOD_WORDS.get(estimate.method, estimate.method)}"
    limits = (
        f"{method} limits" if len(ends) == 2 else f"a one-sided {method} {request.side} limit of"
    )
    term = target.labels.get("name", "sigma") not in NOT_TERMS
    return (
        f"{evidence}, the {'coefficient of ' * term}{target.name} is "
        f"{number(row['estimate'])}, with {limits} {' to '.join(ends)}."
    )
