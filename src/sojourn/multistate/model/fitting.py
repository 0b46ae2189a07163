"""From steps to the maximum, with no starting values from the user."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.fitted import Fitted
from sojourn.inference.model import Maximum, Model, Status
from sojourn.inference.newton import maximize, search
from sojourn.multistate.model.base import brought_back
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.hidden import HiddenModel, Sample
from sojourn.multistate.model.panel import PanelModel
from sojourn.multistate.model.paths import PathModel
from sojourn.multistate.model.restricted import Restriction
from sojourn.multistate.model.search import Summit, finish, is_weak, scout
from sojourn.multistate.model.starts import crude_rates, hidden_starts, scattered
from sojourn.multistate.model.structure import Phases, Structure
from sojourn.multistate.model.terms import Terms
from sojourn.multistate.numerics.gaps import Steps
from sojourn.multistate.simulate.schedule import VisitDesign, plan_visits

_FURTHER_STARTS, _MOST_STARTS = 8, 24
_ROWS_TRIED = 3000  # by all the further starts of a model whose states are seen
_FEW_ROWS = 1000  # below which weak data get further starts
_FEW_STATES = 12
_DISTINCT = 1e-3  # in the log-likelihood, between two maxima
_COLLAPSED = -9.0  # the log of a marker's spread in one state, against that of all values


def markov_model(
    graph: Graph, terms: Terms, subject: Ints, steps: Steps, seed: int = 1
) -> PanelModel | PathModel:
    """One data set. Its lengths should be of the order of 1."""
    design = VisitDesign(
        graph, terms, len(subject), partial(plan_visits, graph, subject, steps, seed)
    )
    return (PathModel if graph.timed.all() else PanelModel).of(design, steps)


def fit_markov(graph: Graph, terms: Terms, subject: Ints, steps: Steps, seed: int = 1) -> Fitted:
    model = markov_model(graph, terms, subject, steps, seed)
    return fit_seen(model, crude_rates(graph, steps), Restriction.none(terms.size))


def fit_seen(whole: PanelModel | PathModel, rates: Floats, restriction: Restriction) -> Fitted:
    """A model whose states are seen, from these crude rates."""
    graph, terms, model = whole.design.graph, whole.design.terms, restriction.model(whole)
    start = np.zeros(terms.size)
    start[: graph.moves] = np.log(rates)
    if not restriction.size:
        return _as_given(model)
    found = maximize(model, restriction.free(start))
    small = whole.design.rows < _FEW_ROWS and graph.size <= _FEW_STATES
    if isinstance(whole, PanelModel) and small and is_weak(found):
        count = int(np.clip(_ROWS_TRIED // whole.design.rows, _FURTHER_STARTS, _MOST_STARTS))
        starts = scattered(start, Structure(Phases.none(graph), terms), count)
        others = search(model, restriction.free(starts), None, np.zeros(count))
        reached = np.where(others.status == Status.FAILED, -np.inf, others.loglik)
        other = others.take(np.array([reached.argmax()]))
        if model.improves(other, found)[0] and other.loglik[0] > found.loglik[0] + _DISTINCT / 10:
            found = other
    return Fitted(model, found)


def _as_given(model: Model) -> Fitted:
    """Of a model whose every parameter is fixed."""
    theta = np.zeros((1, 0))
    return Fitted(model, Maximum(theta, *model.evaluate(theta), np.array([Status.CONVERGED])))


def fit_hidden(whole: HiddenModel, restriction: Restriction) -> tuple[Fitted, list[float]]:
    """The fit, and how far below it each other maximum that was met lies."""
    structure, seen, model = whole.structure, whole.samples[0].seen, restriction.model(whole)
    if not restriction.size:
        return _as_given(model), []
    starts = _promising(whole.samples[0], restriction, hidden_starts(structure, seen))
    summits: list[Summit] = []
    sound = partial(_is_sound, structure, restriction)
    _explore(model, restriction.free(np.array(starts)), summits, sound)
    found = _highest(model, summits, restriction.free(starts[0]))
    if is_weak(found):
        # A runaway may have passed a higher point, and weak data may hold other maxima.
        at_whole = replace(found, theta=restriction.whole(found.theta))
        further = brought_back(structure.terms, at_whole)[1][: int(not structure.phases.any)]
        if len(seen.time) < _FEW_ROWS or found.status[0] == Status.FAILED:
            further = np.vstack([further, scattered(starts[0], structure, _FURTHER_STARTS)])
        _explore(model, restriction.free(further), summits, sound)
        if summits and max(each.loglik for each in summits) > found.loglik[0] + _DISTINCT / 10:
            found = _highest(model, summits, found.theta[0])
    if not sound(found.theta[0]):
        found.status[0] = Status.FAILED
    below = [found.loglik[0] - each.loglik for each in summits if each.gain < _DISTINCT]
    return Fitted(model, found), sorted(each for each in below if each > 20 * _DISTINCT)


def _promising(
    sample: Sample, restriction: Restriction, by_order: list[list[Floats]]
) -> list[Floats]:
    """The starts of those orders of the states along the marker that the data leave open."""
    if len(by_order) == 1:
        return by_order[0]
    tried = restriction.whole(restriction.free(np.array([each[0] for each in by_order])))
    logliks = np.nan_to_num(list(map(sample.rough_loglik, tried)), nan=-1e300).round(6)
    order = np.argsort(-logliks, kind="stable")
    kept = order[logliks[order] >= logliks[order[0]] - max(30, len(sample.seen.time) / 50)][:6]
    return [start for each in kept for start in by_order[each]]


def _explore(
    model: Model, starts: Floats, summits: list[Summit], sound: Callable[[Floats], bool]
) -> None:
    for start in starts:
        if (summit := scout(model, start, summits)) is not None and sound(summit.theta):
            summits.append(summit)


def _highest(model: Model, summits: list[Summit], start: Floats) -> Maximum:
    """Of summits that tie, as relabelled states do, the first is taken."""
    if not summits:
        return search(model, start[None], None, np.zeros(1))
    top = max(each.loglik + each.gain / 2 for each in summits)
    return finish(model, next(s for s in summits if s.loglik + s.gain / 2 > top - _DISTINCT / 5))


def _is_sound(structure: Structure, restriction: Restriction, theta: Floats) -> bool:
    """A normal law that shrinks onto one value has an endless likelihood, and is no estimate."""
    if (marker := structure.marker) is None or not marker.law.rescales:
        return True
    own = restriction.whole(theta)[structure.span(marker)]
    return bool(marker.parameters(own, marker.design[:, :1])[1].min() > _COLLAPSED)
