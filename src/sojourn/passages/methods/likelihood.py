"""The answers of `markov` and `parametric` for one sample."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import NotEstimableError
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import estimates
from sojourn.inference.product import OfPart
from sojourn.inference.quantity import Quantity
from sojourn.life.model.lineup import Lineup
from sojourn.likelihood.words import Row, interval_notes
from sojourn.passages.methods import markov
from sojourn.passages.methods.limits import Limits, log_limits
from sojourn.passages.methods.parametric import Laws
from sojourn.passages.methods.question import ROW_KEYS, Answer, Question, rows
from sojourn.passages.methods.semi_markov.estimate import NEGLIGIBLE
from sojourn.passages.model import FEWEST_MOVES, StaysModel, description_of, fit_move
from sojourn.passages.quantities import MeanTime, Passage, SurvivalAt, TimeOf
from sojourn.report.document import Doubt


def answer_markov(question: Question) -> Answer:
    paths, request = question.paths, question.request
    unit = float(paths.duration.mean())
    fitted, chain = markov.fit_chain(paths, unit, request.seed)
    answer = _answer(question, fitted, chain, unit, "markov")
    if question.interval == "wald":
        limits = log_limits(*markov.delta(paths, question.times), request.level, most=1.0)
        answer.survival = rows(limits.at(0), "wald")
    return answer


def answer_parametric(question: Question) -> Answer:
    fits, notes = _fit_laws(question)
    lineup = Lineup(tuple(map(description_of, fits)))
    model = StaysModel(question.paths, [fit.model for fit in fits], lineup)
    fitted = Fitted(model, model.joined([fit.maximum for fit in fits]))
    laws = Laws(question.paths, model, fitted.theta)
    change = laws.refine(question.times)
    if change > NEGLIGIBLE:
        notes.append(Doubt(f"The grid of parametric may be in error by about {change:.2g}."))
    answer = _answer(question, fitted, laws, 1.0, "parametric")
    if answer.mean and math.isnan(answer.mean[0]["estimate"]):
        notes.append("parametric has no mean: the tail of a fitted law is too heavy.")
    answer.curve = laws.curve
    answer.notes += notes
    answer.tables["parameters"] = _parameters(question, fitted, lineup)
    return answer


def _answer(question: Question, fitted: Fitted, passage: Passage, unit: float, name: str) -> Answer:
    wanted: dict[str, Quantity] = {
        f"survival at {time!r}": SurvivalAt(passage, time / unit)
        for time in question.times.tolist()
    }
    typical = math.log(question.paths.duration.mean() / unit)
    for share in question.shares.tolist():
        quantile = TimeOf(passage, unit, share, typical)
        guess = fitted.value(quantile)[0] - math.log(unit)
        wanted[f"quantile {share!r}"] = replace(quantile, guess=np.nan_to_num(guess, nan=typical))
    if question.has_mean:
        wanted["mean"] = MeanTime(passage, unit)
    found, notes = _rows(question, fitted, {f"{name}'s {key}": q for key, q in wanted.items()})
    times, shares = len(question.times), len(question.shares)
    curve = partial(_curve, passage, fitted.theta, unit)
    return Answer(found[:times], found[times:][:shares], found[times + shares :], curve, notes)


def _rows(
    question: Question, fitted: Fitted, wanted: Mapping[str, Quantity]
) -> tuple[list[Row], list[str]]:
    """A quantity that is at an end of its range, to working precision, gets no limits."""
    found, regular = {}, {}
    for name, quantity in wanted.items():
        value, se = fitted.value(quantity)
        with np.errstate(over="ignore"):
            estimate = quantity.scale.report(np.array([value]))
        found[name] = rows(Limits.bare(estimate), "none")[0]
        if question.interval != "none" and math.isfinite(value + se):
            regular[name] = quantity
    each = estimates(fitted, list(regular.values()), question.request) if regular else []
    for name, one in zip(regular, each, strict=True):
        found[name] = {key: value for key, value in one.row().items() if key in ROW_KEYS}
    return list(found.values()), interval_notes(zip(regular, each, strict=True))


def _curve(passage: Passage, theta: Floats, unit: float, times: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.exp(passage.log_survival(np.tile(theta, (len(times), 1)), times / unit)[0])


def _fit_laws(question: Question) -> tuple[list[Fitted], list[str]]:
    paths, fits, plain = question.paths, [], []
    for name, origin, target, dist in zip(
        paths.move_names, *paths.moves, question.dists, strict=True
    ):
        fit = fit_move(paths, origin, target, dist)
        if fit is None:
            plain.append(name)
            fit = fit_move(paths, origin, target, "exponential")
        if fit is None:
            raise NotEstimableError(f"parametric could not fit a law to the move {name}.")
        fits.append(fit)
    note = (
        f"parametric takes {', '.join(plain)} as exponential: its law has no estimate, which "
        f"takes at least {FEWEST_MOVES} moves, not all after stays of one length."
    )
    return fits, [Doubt(note)] if plain else []


def _parameters(question: Question, fitted: Fitted, lineup: Lineup) -> list[Row]:
    """Each law's parameters as `fit` names them."""
    table, wanted, labels = [], {}, question.paths.graph.labels
    for origin, target, own, span in zip(
        *question.paths.moves, lineup.descriptions, lineup.spans, strict=True
    ):
        move = {"from": labels[origin], "to": labels[target], "dist": own.law.name}
        for name, quantity in own.parameters().items():
            table.append(move | {"name": name})
            wanted[f"{name} of {labels[origin]}:{labels[target]}"] = OfPart(span, quantity)
    found, _ = _rows(question, fitted, wanted)
    return [labelled | row for labelled, row in zip(table, found, strict=True)]
