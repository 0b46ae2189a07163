"""What is reported of the emissions, as functions of all the parameters."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.quantity import Linear, Quantity, Smooth, constant
from sojourn.multistate.data.hidden import Emitted
from sojourn.multistate.model.structure import Structure
from sojourn.numerics.scales import LOG, LOGIT


class Figure(NamedTuple):
    labels: dict[str, Any]
    name: str
    quantity: Quantity


def errors(structure: Structure, emitted: Emitted, given: object) -> Iterator[Figure]:
    """The chance of each error, at the covariates of one --at."""
    misreading, names = structure.misreading, structure.phases.states.names
    if misreading is None or emitted.misread_terms is None:
        return
    label, row = emitted.misread_terms.at(given)
    logits = np.zeros((len(misreading.true), structure.size))
    logits[:, structure.span(misreading)] = np.kron(np.eye(len(logits)), np.r_[1.0, row])
    for true, recorded in emitted.errors:
        if fixed := misreading.fixed[true, recorded]:
            quantity = constant(math.log(fixed / (1 - fixed)), LOGIT)
        else:
            rivals = misreading.true == true
            own = int(np.argmax(misreading.recorded[rivals] == recorded))
            among = np.vstack([logits[rivals], np.zeros(structure.size)])
            quantity = _chance(among, own, 1 - misreading.fixed[true].sum())
        name = f"chance of reading {names[true]} as {names[recorded]}{_at(label)}"
        yield Figure({"from": names[true], "to": names[recorded], "at": label}, name, quantity)


def error_effects(structure: Structure, emitted: Emitted) -> Iterator[Figure]:
    """Odds ratios of an error against a right reading."""
    misreading, terms, names = (
        structure.misreading,
        emitted.misread_terms,
        structure.phases.states.names,
    )
    if misreading is None or terms is None:
        return
    places = np.arange(structure.size)[structure.span(misreading)].reshape(
        -1, len(misreading.design)
    )
    for true, recorded, own in zip(misreading.true, misreading.recorded, places, strict=True):
        for term, spread, place in zip(terms.design.names, terms.spread, own[1:], strict=True):
            yield Figure(
                {"from": names[true], "to": names[recorded], "name": term},
                f"effect of {term} on reading {names[true]} as {names[recorded]}",
                Linear(np.eye(structure.size)[place] / spread, scale=LOG),
            )


def marker_parameter(
    structure: Structure, emitted: Emitted, name: str, state: int, row: Floats
) -> Linear:
    marker = structure.marker
    assert marker is not None
    span, which = structure.span(marker), list(marker.law.parameters).index(name)
    weights, scale = np.zeros(structure.size), marker.law.parameters[name]
    weights[span.start + which * len(marker.marked) + np.searchsorted(marker.marked, state)] = 1.0
    if which:
        return Linear(weights, math.log(emitted.spread), scale)
    weights[span.stop - len(row) : span.stop] = row
    return Linear(weights * emitted.spread, emitted.centre, scale)


def marker_laws(structure: Structure, emitted: Emitted, given: object) -> Iterator[Figure]:
    if structure.marker is None or emitted.marker_terms is None:
        return
    label, row = emitted.marker_terms.at(given)
    for state in structure.marker.marked.tolist():
        own = structure.phases.states.names[state]
        for name in structure.marker.law.parameters:
            yield Figure(
                {"state": own, "name": name, "at": label},
                f"marker {name} in {own}{_at(label)}",
                marker_parameter(structure, emitted, name, state, row),
            )


def marker_effects(structure: Structure, emitted: Emitted) -> Iterator[Figure]:
    marker, terms = structure.marker, emitted.marker_terms
    if marker is None or terms is None:
        return
    first = structure.span(marker).stop - len(marker.design)
    for place, (term, spread) in enumerate(
        zip(terms.design.names, terms.spread, strict=True), first
    ):
        weights = np.eye(structure.size)[place] * emitted.spread / spread
        quantity = Linear(weights, scale=marker.law.effect)
        yield Figure({"name": term}, f"effect of {term} on the marker", quantity)


def first_states(structure: Structure) -> Iterator[Figure]:
    if (first := structure.first) is None or not first.size:
        return
    logits = np.vstack([np.zeros(structure.size), np.eye(structure.size)[structure.span(first)]])
    for own in np.argsort(first.candidates).tolist():
        name = structure.phases.states.names[first.candidates[own]]
        yield Figure({"state": name}, f"chance of starting in {name}", _chance(logits, own, 1.0))


def _chance(logits: Floats, own: int, share: float) -> Quantity:
    """Of one outcome, among those with these weights of their logits, which divide a `share`."""
    if len(logits) == 2 and share == 1:
        return Linear(logits[own] - logits[1 - own], scale=LOGIT)
    return Smooth(partial(_log_odds, logits, own, share), LOGIT)


def _log_odds(logits: Floats, own: int, share: float, theta: Floats) -> tuple[Floats, Floats]:
    values = theta @ logits.T
    against = values + np.log(np.where(np.arange(len(logits)) == own, max(1 - share, 1e-300), 1.0))
    total = np.logaddexp.reduce(against, axis=1)
    gradient = logits[own] - np.exp(against - total[:, None]) @ logits
    return values[:, own] + math.log(share) - total, gradient


def _at(label: str) -> str:
    return f" at {label}" if label else ""
