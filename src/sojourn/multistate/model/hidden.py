"""The general model: hidden states, phases, breaks inside a gap, and any kind of row."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.model import COMPILED_BATCH, Evaluation, Likelihood, Maximum, Model, Restart
from sojourn.inference.quantity import Quantity
from sojourn.multistate.model import batches
from sojourn.multistate.model.base import along_surface, brought_back
from sojourn.multistate.model.structure import Structure
from sojourn.multistate.numerics.chain_likelihood import ChainBlock
from sojourn.multistate.numerics.compiled.records import Batch
from sojourn.multistate.numerics.recursions import Rounds
from sojourn.multistate.numerics.sightings import Kind, Sightings, links_of
from sojourn.multistate.simulate.copies import Planner, draw_sightings

_BLOCK = (512, 8192)  # links worked on at once, so that memory stays flat
_BLOCK_NUMBERS = 4_000_000
_ROWS_IN_A_CHUNK = 200_000
_EVEN_CHUNKS = (200, 100)  # which share the usual replications equally among two threads


class ByRow(NamedTuple):
    scores: Floats  # (rows, moves): the row's share of the score in the log rates
    chances: Floats  # (rows, phases), given all of the subject's rows
    foreseen: Floats  # the same given only the rows before, at a visit; else 0


class Sample:
    """One data set."""

    def __init__(self, structure: Structure, seen: Sightings) -> None:
        self.structure, self.seen = structure, seen

    @cached_property
    def blocks(self) -> list[ChainBlock]:
        structure, states = self.structure, self.structure.graph.gap_size
        links = links_of(self.seen, structure.breaks)
        each = states * (states + structure.size)
        if len(structure.terms.patterns) > len(links.row) // 24:  # every link has its own tables
            each += states**3 * structure.graph.moves
        size = int(np.clip(_BLOCK_NUMBERS // each, *_BLOCK))
        starts = np.flatnonzero(links.kind == Kind.START)
        # Once it has freed an array this large, the C library keeps the memory of smaller ones,
        # where it would else hand it back after every pass. That halves the time of a pass.
        np.empty(_BLOCK_NUMBERS)
        return [
            ChainBlock(structure, self.seen, links, rounds)
            for rounds in Rounds.blocks(starts, len(links.row), size)
        ]

    def first_impossible(self) -> int | None:
        rows = [block.first_impossible() for block in self.blocks]
        return min((row for row in rows if row is not None), default=None)

    @np.errstate(all="ignore")
    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        if not np.isfinite(theta).all():
            return np.nan, np.zeros(len(theta)), np.eye(len(theta))
        logliks, scores, informations = zip(*(b.evaluate(theta) for b in self.blocks), strict=True)
        return sum(logliks), np.sum(scores, axis=0), np.sum(informations, axis=0)

    @np.errstate(all="ignore")
    def rough_loglik(self, theta: Floats) -> float:
        return sum(block.rough_loglik(theta) for block in self.blocks)

    @np.errstate(all="ignore")
    def decode(self, theta: Floats) -> tuple[Floats, Ints]:
        """The chances (rows, phases) given all of a subject's rows, and the likeliest path."""
        rows = len(self.seen.time)
        chances, path = np.empty((rows, self.structure.graph.size)), np.empty(rows, np.intp)
        for block in self.blocks:
            sweep, closes = block.sweep(theta), block.links.closes
            chances[block.links.row[closes]] = (sweep.shares * sweep.future).T[closes]
            path[block.links.row[closes]] = block.rounds.likeliest(sweep.steps, closes)[closes]
        return chances, path

    @np.errstate(all="ignore")
    def by_row(self, theta: Floats) -> ByRow:
        rows, graph = len(self.seen.time), self.structure.graph
        scores, (chances, foreseen) = np.zeros((rows, graph.moves)), np.zeros((2, rows, graph.size))
        for block in self.blocks:
            sweep, links = block.sweep(theta), block.links
            np.add.at(scores, links.row, (block.rate_slopes(sweep)[0] * sweep.after).sum(axis=1).T)
            chances[links.row[links.closes]] = (sweep.shares * sweep.future).T[links.closes]
            visits = links.closes & (links.kind == Kind.FLOW)
            foreseen[links.row[visits]] = block.foreseen(sweep).T[visits]
        return ByRow(scores, chances, foreseen)


class HiddenModel(Model):
    step_limit = 2.0
    boundary_is_estimate = True
    replications = 399

    def __init__(self, samples: Sequence[Sample], planner: Planner) -> None:
        """The samples share the design of `planner`."""
        self.samples, self.planner, self.size = samples, planner, len(samples)
        self.structure = samples[0].structure
        room = 1 + _ROWS_IN_A_CHUNK // len(samples[0].seen.time)
        self.chunk_size = next((size for size in _EVEN_CHUNKS if size <= room), room)
        self.eager = self.size >= COMPILED_BATCH

    @classmethod
    def of(cls, structure: Structure, seen: Sightings, seed: int) -> HiddenModel:
        return cls([Sample(structure, seen)], Planner(structure, seen, seed))

    def take(self, index: Ints) -> HiddenModel:
        part = HiddenModel([self.samples[each] for each in index.tolist()], self.planner)
        part.eager = self.eager
        return part

    def compiled_likelihood(self) -> Likelihood | None:
        if not self.eager or not batches.has_compiled_twin(self.structure):
            return None
        if (chains := batches.compiled_chains(self._batch)) is None:
            return None
        whole = batches.with_normalisers(chains, self.structure, [s.seen for s in self.samples])
        return batches.with_fallback(whole, self)

    @cached_property
    def _batch(self) -> Batch:
        return batches.hidden_batch(self.structure, [each.seen for each in self.samples])

    def simulate(self, theta: Floats, size: int, rng: np.random.Generator) -> HiddenModel:
        drawn = draw_sightings(self.structure, self.planner.plan, theta, size, rng)
        return HiddenModel(
            [Sample(self.structure, seen) for seen in drawn], self.planner
        ).in_simulation()

    def evaluate(self, theta: Floats) -> Evaluation:
        each = [self.samples[row % self.size].evaluate(own) for row, own in enumerate(theta)]
        return Evaluation._make(map(np.array, zip(*each, strict=True)))

    def restarts(self, found: Maximum, start: Floats, held: Quantity | None) -> Iterator[Restart]:
        found = along_surface(found, held) if self.eager else found
        yield brought_back(self.structure.terms, found, sparingly=True)
