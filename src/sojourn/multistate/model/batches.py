"""Batches of the models of visits and of hidden states, in the form that the kernel takes."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.model import Evaluation, Likelihood, Model
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.structure import Structure
from sojourn.multistate.model.terms import FASTEST_LOG_RATE, Terms
from sojourn.multistate.numerics.compiled.records import (
    GOES_ON,
    MARKER_CODES,
    Batch,
    Chains,
    Emissions,
    Process,
)
from sojourn.multistate.numerics.gaps import Gaps, Steps
from sojourn.multistate.numerics.sightings import Kind, Sightings, links_of


def process_of(graphs: Sequence[Graph], terms: Terms, ends: np.ndarray) -> Process:
    """The graphs differ only in which states are timed. Each is one manner of watching."""
    graph = graphs[0]
    return Process(
        np.array(graph.origin, np.intp),
        np.array(graph.target, np.intp),
        np.array([np.minimum(each.gap_target, graph.size) for each in graphs], np.intp),
        np.zeros(graph.moves),
        np.array(terms.move, np.intp),
        np.array(terms.patterns[:, terms.column], float, order="C"),
        np.array(ends, float, order="C"),
        float(FASTEST_LOG_RATE),
    )


def compiled_chains(batch: Batch) -> Likelihood | None:
    """None for a graph so large, or chains so long, that the kernel's tables would not fit."""
    from sojourn.multistate.numerics.compiled.batch import ChainBatch

    likelihood = ChainBatch(batch)
    return likelihood if likelihood.fits_in_memory else None


def panel_batch(graph: Graph, terms: Terms, gaps: Gaps, chained: Steps, size: int) -> Batch:
    owner = np.r_[gaps.owner, chained.owner]
    chains = Chains.by_regime(
        owner,
        size,
        np.r_[gaps.start, np.where(chained.start < graph.size, chained.start, GOES_ON)],
        np.r_[graph.entered[gaps.end], chained.end],
        np.r_[graph.is_entry[gaps.end], chained.entry],
        np.r_[gaps.pattern, chained.pattern],
        np.r_[gaps.length, chained.length],
        np.r_[gaps.weight, np.ones(len(chained.owner))],
        np.full(len(owner), -1),
    )
    return Batch(process_of([graph], terms, graph.members), chains, Emissions.none(), terms.size)


def steps_batch(graph: Graph, terms: Terms, steps: Steps, size: int) -> Batch:
    """`panel_batch`, where too few gaps are alike for it to be worth merging them."""
    start = np.where(steps.start < graph.size, steps.start, GOES_ON)
    links = start, steps.end, steps.entry, steps.pattern, steps.length
    chains = Chains.by_regime(
        steps.owner, size, *links, np.ones(len(start)), np.full(len(start), -1)
    )
    return Batch(process_of([graph], terms, graph.members), chains, Emissions.none(), terms.size)


def hidden_batch(structure: Structure, samples: Sequence[Sightings]) -> Batch:
    seen = Sightings._make(map(np.concatenate, zip(*samples, strict=True)))
    owner = np.repeat(np.arange(len(samples)), [len(each.time) for each in samples])
    links = links_of(seen, structure.breaks)
    # A timed move is no link of its own here. It ends the one before.
    jumps = links.kind == Kind.JUMP
    enters = np.r_[jumps[1:], False][~jumps]
    links = links.at(np.flatnonzero(~jumps))
    closes, (ends, end) = links.closes | enters, _ends(structure, seen)
    end = np.where(closes, end[links.row], len(ends) - 1)
    start, kept = np.where(links.kind == Kind.START, end, GOES_ON), np.ones(len(end), bool)
    if not structure.emissions:  # a chain can be cut wherever the phase is known
        end = np.where(ends.sum(axis=1) == 1, ends.argmax(axis=1), np.arange(len(ends)))[end]
        known = end < structure.graph.size
        start = np.where(np.roll(known, 1) & (start == GOES_ON), np.roll(end, 1), start)
        kept = ~known | (links.kind != Kind.START)
    columns = (
        start,
        end,
        enters,
        2 * links.pattern + (links.kind == Kind.HOLD),
        links.length,
        np.ones(len(end)),
        np.where(closes & bool(structure.emissions), links.row, -1),
    )
    chains = Chains.by_regime(owner[links.row[kept]], len(samples), *(c[kept] for c in columns))
    process = process_of([structure.graph, structure.phases.watched], structure.terms, ends)
    return Batch(process, chains, _emissions(structure, seen), structure.size)


def _ends(structure: Structure, seen: Sightings) -> tuple[np.ndarray, Ints]:
    """The phases that each kind of row allows, and each row's kind. The last allows them all."""
    phases = structure.phases
    shape = (len(phases.states.members), 2, 2, 2, 2)
    code, *flags = np.array(list(product(*map(range, shape)))).T
    first, held, entry, known = np.array(flags, bool)
    kinds = Sightings(first, 0.0 * code, code, held, entry, code, known, 0.0 * code, code)
    allowed = structure.allowed(kinds).T & (phases.is_entrance | ~entry[:, None])
    kind = np.ravel_multi_index((seen.code, seen.first, seen.held, seen.entry, seen.known), shape)
    size = structure.graph.size
    return np.vstack([np.eye(size), allowed, np.ones(size)]), size + kind


def _emissions(structure: Structure, seen: Sightings) -> Emissions:
    states, rows = structure.phases.states.size, len(seen.time)
    found = Emissions.none()._replace(
        state_of=np.array(structure.phases.state_of, np.intp),
        recorded=np.full(rows, -1, np.intp),
        value=np.full(rows, np.nan),
        source=np.array(seen.source, np.intp),
        first=np.array(seen.first, bool),
        marker_place=np.full(states, -1, np.intp),
        first_place=np.full(states, -1, np.intp),
    )
    if (errors := structure.misreading) is not None:
        design = errors.design.T if len(errors.design) > 1 else np.ones((1, 1))
        found = found._replace(
            recorded=np.where(errors.applies(seen), seen.code, -1).astype(np.intp),
            error_true=np.array(errors.true, np.intp),
            error_recorded=np.array(errors.recorded, np.intp),
            error_fixed=np.array(errors.fixed, float, order="C"),
            error_design=np.array(design, float, order="C"),
            errors_at=structure.span(errors).start,
        )
    if (marker := structure.marker) is not None:
        found.marker_place[marker.marked] = np.arange(len(marker.marked))
        found = found._replace(
            value=np.array(seen.value, float),
            marker_law=MARKER_CODES[marker.law.name],
            marked=len(marker.marked),
            marker_design=np.array(marker.design.T, float, order="C"),
            trials=np.array(marker.trials, float),
            marker_at=structure.span(marker).start,
            shifts_at=structure.span(marker).stop - len(marker.design),
        )
    if (first := structure.first) is not None:
        found.first_place[first.candidates[1:]] = np.arange(structure.size)[structure.span(first)]
    return found


def has_compiled_twin(structure: Structure) -> bool:
    return structure.marker is None or structure.marker.law.name in MARKER_CODES


def with_normalisers(
    likelihood: Likelihood, structure: Structure, samples: Sequence[Sightings]
) -> Likelihood:
    """With what the kernel leaves out, since it is the same in every hidden state."""
    subjects = np.array([np.count_nonzero(each.first) for each in samples])
    constants = np.zeros(len(samples))
    if (marker := structure.marker) is not None:
        for place, seen in enumerate(samples):
            own = ~np.isnan(seen.value)
            trials = marker.trials[seen.source[own]]
            constants[place] = marker.law.constant(seen.value[own], trials).sum()

    def evaluate(theta: Floats, sets: Ints) -> Evaluation:
        loglik, score, information = likelihood(theta, sets)
        loglik += constants[sets]
        if structure.first is not None and structure.first.size:
            span, count = structure.span(structure.first), subjects[sets]
            total = np.logaddexp.reduce(theta[:, span], axis=1, initial=0.0)
            chance = np.exp(theta[:, span] - total[:, None])
            spread = chance[:, :, None] * (np.eye(structure.first.size) - chance[:, None])
            loglik -= count * total
            score[:, span] -= count[:, None] * chance
            information[:, span, span] += count[:, None, None] * spread
        return Evaluation(loglik, score, information)

    return evaluate


def with_fallback(likelihood: Likelihood, model: Model) -> Likelihood:
    """The model's own `evaluate` takes over where a chance is too small for a float."""

    def evaluate(theta: Floats, sets: Ints) -> Evaluation:
        found = likelihood(theta, sets)
        lost = ~np.isfinite(found.loglik + found.information.sum(axis=(1, 2)))
        if lost.any() and len(rows := np.flatnonzero(lost & np.isfinite(theta.sum(axis=1)))):
            for part, own in zip(found, model.take(sets[rows]).evaluate(theta[rows]), strict=True):
                part[rows] = own
        return found

    return evaluate
