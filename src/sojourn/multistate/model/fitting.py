"""From steps to the maximum, with no starting values from the user."""

from __future__ import annotations

from functools import partial

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.fitted import Fitted
from sojourn.inference.newton import maximize
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.panel import PanelModel
from sojourn.multistate.model.paths import PathModel
from sojourn.multistate.model.terms import Terms
from sojourn.multistate.numerics.gaps import Steps
from sojourn.multistate.simulate.schedule import VisitDesign, plan_visits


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
    start = np.zeros(terms.size)
    start[: graph.moves] = np.log(crude_rates(graph, steps))
    return Fitted(model, maximize(model, start))


def crude_rates(graph: Graph, steps: Steps) -> Floats:
    """Moves over time at risk, as if each change took the shortest route at the end of its gap."""
    size, codes = graph.size, len(graph.members)
    share = graph.members / graph.members.sum(axis=1, keepdims=True)
    exposure = np.bincount(steps.start, steps.length, codes) @ share
    seen = np.bincount(steps.start * codes + steps.end, minlength=codes**2).reshape(codes, codes)
    counts, onward = np.zeros((size, size)), _next_on_route(graph)
    for start, end in np.argwhere(seen[:size, :size]):
        here = start
        while here != end:
            counts[here, onward[here, end]] += seen[start, end]
            here = onward[here, end]
    return (counts[graph.origin, graph.target] + 0.5) / (exposure[graph.origin] + 1.0)


def _next_on_route(graph: Graph) -> Ints:
    """Entry (r, s) is the state after r on a shortest route to s."""
    distance = np.full((graph.size, graph.size), np.inf)
    distance[graph.origin, graph.target] = 1.0
    onward = np.tile(np.arange(graph.size), (graph.size, 1))
    for through in range(graph.size):
        detour = distance[:, through, None] + distance[through]
        onward = np.where(detour < distance, onward[:, through, None], onward)
        distance = np.minimum(distance, detour)
    return onward
