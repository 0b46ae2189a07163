"""Starting values, from the data alone."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.multistate.model.emissions import Marker
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.structure import Phases, Structure
from sojourn.multistate.numerics.gaps import Steps
from sojourn.multistate.numerics.sightings import Sightings

_ERROR_LOGIT = -2.5
# Of a stay in phases: the rate of going on, and those of leaving from the first phase and the last,
# as multiples of the crude rates. The hazard rises, falls, or changes soon after entry.
_SHAPES = ((2.0, 0.3, 2.0), (1.0, 2.0, 0.5), (20.0, 1.5, 1.0))
_MOST_ORDERS = 24


def crude_rates(graph: Graph, steps: Steps, counts: Floats | None = None) -> Floats:
    """Moves over time at risk, as if each change took the shortest route at the end of its gap."""
    size, codes = graph.size, len(graph.members)
    share = graph.members / graph.members.sum(axis=1, keepdims=True)
    length = steps.length if counts is None else steps.length * counts
    exposure = np.bincount(steps.start, length, codes) @ share
    seen = np.bincount(steps.start * codes + steps.end, counts, codes**2).reshape(codes, codes)
    made, onward = np.zeros((size, size)), _next_on_route(graph)
    for start, end in np.argwhere(seen[:size, :size]):
        here = start
        while here != end:
            made[here, onward[here, end]] += seen[start, end]
            here = onward[here, end]
    return (made[graph.origin, graph.target] + 0.5) / (exposure[graph.origin] + 1.0)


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


def hidden_starts(structure: Structure, seen: Sightings) -> list[list[Floats]]:
    """For each order of the states along the marker, a start for each shape of the phases."""
    marker = structure.marker
    guesses = [seen.code] if marker is None else _guesses(structure, marker, seen)
    shapes = _SHAPES if structure.phases.any else _SHAPES[:1]
    return [[_start(structure, seen, code, shape) for shape in shapes] for code in guesses]


def scattered(start: Floats, structure: Structure, count: int) -> Floats:
    """Starts around this one, always the same, for data that say little."""
    spread = np.ones(structure.size)
    spread[: structure.terms.size] = np.where(structure.terms.column == 0, 1.5, 0.3)
    if structure.marker is not None:
        spread[structure.span(structure.marker)] = 0.3
    steps = spread * np.random.default_rng(0).standard_normal((count, structure.size))
    steps[1::2, : structure.graph.moves] *= 2  # a maximum may lie where a state is left at once
    return start + steps


def _guesses(structure: Structure, marker: Marker, seen: Sightings) -> Iterator[Ints]:
    """Codes with a state in place of each unknown one, by cutting the marker into classes."""
    size, count = structure.phases.states.size, len(marker.marked)
    taken = np.flatnonzero(~np.isnan(seen.value))
    values = seen.value[taken] / np.maximum(marker.trials[seen.source[taken]], 1.0)
    classes = _classes(values if marker.law.rescales else np.sqrt(values), count)
    unknown = seen.code[taken] >= size
    if math.factorial(count) <= _MOST_ORDERS:
        orders = [np.array(each) for each in permutations(marker.marked)]
    else:
        rng = np.random.default_rng(0)
        orders = [marker.marked, marker.marked[::-1]]
        orders += [rng.permutation(marker.marked) for _ in range(_MOST_ORDERS - 2)]
    for order in orders:
        code = seen.code.copy()
        code[taken[unknown]] = order[classes[unknown]]
        yield code


def _classes(values: Floats, count: int) -> Ints:
    """By k-means, from the smallest values up."""
    ordered = np.sort(values)
    sums, edges = np.r_[0.0, np.cumsum(ordered)], np.linspace(0, len(values), count + 1).astype(int)
    cuts = ordered[edges[1:-1]]
    for _ in range(20):
        if (np.diff(edges) == 0).any():
            break
        means = np.diff(sums[edges]) / np.diff(edges)
        cuts = (means[1:] + means[:-1]) / 2
        edges[1:-1] = np.searchsorted(ordered, cuts)
    return np.searchsorted(cuts, values)


def _start(structure: Structure, seen: Sightings, code: Ints, shape: tuple[float, ...]) -> Floats:
    states, start = structure.phases.states, np.zeros(structure.size)
    ends = np.flatnonzero(~seen.first)
    before, length = code[ends - 1], seen.time[ends] - seen.time[ends - 1]
    rates = crude_rates(states, Steps(ends, ends, before, code[ends], seen.entry[ends], length))
    if structure.errs:
        rates = _net_of_errors(states, rates, before, code[ends])
    start[: structure.graph.moves] = np.log(_phased(structure.phases, rates, shape))
    if (errors := structure.misreading) is not None:
        start[structure.span(errors)][:: len(errors.design)] = _ERROR_LOGIT
    if (marker := structure.marker) is not None:
        taken, found = ~np.isnan(seen.value), []
        for state in marker.marked:
            own = taken & (code == state) if (taken & (code == state)).any() else taken
            found.append(marker.law.start(seen.value[own], marker.trials[seen.source[own]]))
        start[structure.span(marker)][: np.size(found)] = np.transpose(found).ravel()
    if (first := structure.first) is not None:
        counts = np.bincount(code[seen.first], minlength=states.size)[first.candidates] + 1.0
        start[structure.span(first)] = np.log(counts[1:] / counts[0])
    return start


def _net_of_errors(graph: Graph, rates: Floats, before: Ints, after: Ints) -> Floats:
    """A change against the graph is an error, and about as many with it are errors too."""
    codes = len(graph.members)
    changes = np.bincount(before * codes + after, minlength=codes**2).reshape(codes, codes)
    made, undone = changes[graph.origin, graph.target], changes[graph.target, graph.origin]
    one_way = ~graph.reach[graph.target, graph.origin]
    return rates * np.where(one_way, np.maximum(1 - undone / (made + 0.5), 0.1), 0.7)


def _phased(phases: Phases, rates: Floats, shape: tuple[float, ...]) -> Floats:
    if not phases.any:
        return rates
    onward, early, late = shape
    phase = phases.graph.origin
    state, count = phases.state_of[phase], phases.counts[phases.state_of[phase]]
    progress = (phase - phases.entrance[state]) / np.maximum(count - 1, 1)
    leaving = rates[phases.parent] * np.where(count > 1, early * (late / early) ** progress, 1.0)
    total = np.bincount(phases.states.origin, rates, phases.states.size)[state]
    return np.where(phases.parent < 0, onward * total * (count - 1) * 1.1**progress, leaving)
