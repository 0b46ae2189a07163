"""The Markov model of visits, with or without timed entries and states known only to a set."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.model import COMPILED_BATCH, Evaluation, Likelihood, Maximum, Restart
from sojourn.inference.quantity import Quantity
from sojourn.multistate.model.base import MarkovModel, along_surface, brought_back
from sojourn.multistate.model.batches import (
    compiled_chains,
    panel_batch,
    steps_batch,
    with_fallback,
)
from sojourn.multistate.model.terms import FASTEST_LOG_RATE
from sojourn.multistate.numerics.chains import Chains, in_chain
from sojourn.multistate.numerics.compiled.records import Batch
from sojourn.multistate.numerics.gap_likelihood import LARGE, gap_terms
from sojourn.multistate.numerics.gaps import Block, Gaps, Steps
from sojourn.multistate.numerics.spectral import GapTerms
from sojourn.multistate.simulate.counted import is_worth_counting, simulate_counts
from sojourn.multistate.simulate.draws import quick_walk
from sojourn.multistate.simulate.schedule import VisitDesign

_NOISE = 1e-4  # in a slope at the fastest rate
_BLOCK = 8192  # gaps worked on at once, so that the work stays in cache and memory stays flat
_BLOCK_NUMBERS = 4_000_000  # the same bound for a graph of many states
_LARGE_BLOCK = 2048


class PanelModel(MarkovModel):
    replications = 399

    def __init__(self, design: VisitDesign, gaps: Gaps, chained: Steps, size: int) -> None:
        super().__init__(design, size)
        self.gaps, self.chained = gaps, chained
        self.eager = size >= COMPILED_BATCH

    @classmethod
    def of(
        cls, design: VisitDesign, steps: Steps, size: int = 1, counts: Floats | None = None
    ) -> PanelModel:
        """`counts` says how many each step stands for, where no step has a set."""
        hidden = in_chain(design.graph, steps)
        known = steps.at(~hidden) if hidden.any() else steps
        end = np.where(known.entry, design.graph.sink[known.end], known.end)
        weight = np.ones(len(end)) if counts is None else counts
        gaps = Gaps(known.owner, known.pattern, known.start, end, known.length, weight)
        return cls(design, gaps.collapsed(), steps.at(hidden), size)

    def take(self, index: Ints) -> PanelModel:
        if np.array_equal(index, np.arange(self.size)):
            return self
        part = PanelModel(self.design, self.gaps.take(index), self.chained.take(index), len(index))
        part.eager = self.eager
        return part

    def compiled_likelihood(self) -> Likelihood | None:
        likelihood = compiled_chains(self.batch) if self.eager else None
        return likelihood and with_fallback(likelihood, self)

    @cached_property
    def batch(self) -> Batch:
        return panel_batch(self.design.graph, self.design.terms, self.gaps, self.chained, self.size)

    def simulate(
        self, theta: Floats, size: int, rng: np.random.Generator
    ) -> PanelModel | PanelCopies:
        design = self.design
        rates = np.exp(np.minimum(design.terms.log_rates(theta), FASTEST_LOG_RATE))
        graph, schedule = design.graph, design.schedule
        if self._is_counted:
            gaps = simulate_counts(graph, schedule.cohorts, rates, size, rng).collapsed()
            return PanelModel(design, gaps, self.chained.at(np.arange(0)), size).in_simulation()
        first = np.tile(schedule.initial, size)
        steps = quick_walk(graph, graph.gap_generator(rates), schedule, first, size, rng)
        return PanelCopies(design, steps._replace(pattern=schedule.pattern[steps.pattern]), size)

    def evaluate(self, theta: Floats) -> Evaluation:
        if len(theta) != self.size:
            return self._evaluate_copies(theta)
        count, width = theta.shape
        total = Evaluation(np.zeros(count), np.zeros(theta.shape), np.zeros((count, width, width)))
        finite = np.isfinite(theta.sum(axis=1))
        theta = np.where(finite[:, None], theta, 0.0)
        with np.errstate(all="ignore"):
            for block in self._blocks:
                self._add_block(total, theta, block, hidden=False)
            if len(self.chained.owner):
                self._add_chains(total, theta)
        total.loglik[~finite] = np.nan
        return total

    @property
    def _is_counted(self) -> bool:
        schedule = self.design.schedule
        return schedule.is_regular and is_worth_counting(self.design.graph, schedule.cohorts)

    @property
    def _block_size(self) -> int:
        states, moves = self.design.graph.gap_size, self.design.graph.moves
        if states > LARGE:
            patterns = len(self.design.terms.patterns)
            return _LARGE_BLOCK if patterns < 100 else 1 + _BLOCK_NUMBERS // moves**2
        return min(_BLOCK, 1 + _BLOCK_NUMBERS // (states**2 * (states + moves) + moves**2))

    @cached_property
    def _blocks(self) -> list[Block]:
        return self.gaps.blocks(self._block_size)

    @cached_property
    def _chains(self) -> Chains:
        return Chains(self.design.graph, self.chained)

    @cached_property
    def _chain_blocks(self) -> list[Block]:
        return self._chains.expanded[0].blocks(self._block_size)

    def _evaluate_copies(self, theta: Floats) -> Evaluation:
        """One data set at many rows, a few at a time so that its copies stay small."""
        at_once = max(1, 8 * _BLOCK // (len(self.gaps.owner) + len(self.chained.owner)))
        parts = [
            self.take(np.zeros(len(rows), np.intp)).evaluate(rows)
            for rows in np.split(theta, range(at_once, len(theta), at_once))
        ]
        return Evaluation._make(map(np.concatenate, zip(*parts, strict=True)))

    def _terms(self, theta: Floats, block: Block) -> tuple[GapTerms, Floats]:
        """The block's terms, and 0 for each group's rate that presses on the fastest, else 1."""
        first = block.groups.starts
        log_rates = self.design.terms.log_rates(
            theta[block.gaps.owner[first]], block.gaps.pattern[first]
        )
        terms = gap_terms(self.design.graph, np.exp(np.minimum(log_rates, FASTEST_LOG_RATE)), block)
        pressing = log_rates > FASTEST_LOG_RATE
        if pressing.any():  # a slope that leads back is kept, so that a search is not stranded
            pressing &= block.groups.sum(terms.score * block.gaps.weight, axis=1).T > -_NOISE
        return terms, 1.0 - pressing

    def _add_block(self, total: Evaluation, theta: Floats, block: Block, *, hidden: bool) -> None:
        """Add a block's share. A chain's gaps leave the rest of theirs to `_add_chains`."""
        gaps, groups, owners = block.gaps, block.groups, block.group_owners
        (loglik, score, second), free = self._terms(theta, block)
        weighted = score * gaps.weight
        pattern, owner = gaps.pattern[groups.starts], gaps.owner[groups.starts[owners.starts]]
        if not hidden:
            total.loglik[owner] += owners.sum(groups.sum(loglik * gaps.weight))
            second -= groups.products(weighted, score)
        second *= free[:, :, None] * free[:, None, :]
        terms = self.design.terms
        total.score[owner] += owners.sum(terms.lift(groups.sum(weighted, axis=1).T * free, pattern))
        total.information[owner] -= terms.lift_second(second, pattern, owners)

    def _add_chains(self, total: Evaluation, theta: Floats) -> None:
        chains = self._chains
        gaps, places = chains.expanded
        loglik, score = np.empty(len(gaps.owner)), np.empty((len(gaps.owner), chains.graph.moves))
        for block in self._chain_blocks:
            terms, free = self._terms(theta, block)
            loglik[block.span] = terms.loglik
            score[block.span] = terms.score.T * block.groups.spread(free)
        by_step, backward, chance = chains.posterior(loglik)
        total.loglik[:] += np.bincount(self.chained.owner, by_step, self.size)
        weight = chance[places]
        for block in self._chain_blocks:
            self._add_block(total, theta, block.weighted(weight[block.span]), hidden=True)
        owner, rest = chains.score_moments(self.design.terms, score, backward, chance)
        total.information[owner] -= rest


class PanelCopies(MarkovModel):
    """Simulated data sets. They are refitted by compiled code, which needs no sorted gaps."""

    replications = PanelModel.replications

    def __init__(self, design: VisitDesign, steps: Steps, size: int) -> None:
        super().__init__(design, size)
        self.steps = steps

    @cached_property
    def merged(self) -> PanelModel:
        return PanelModel.of(self.design, self.steps, self.size)

    def take(self, index: Ints) -> PanelCopies:
        return PanelCopies(self.design, self.steps.take(index), len(index))

    def simulate(
        self, theta: Floats, size: int, rng: np.random.Generator
    ) -> PanelModel | PanelCopies:
        return self.merged.simulate(theta, size, rng)

    def evaluate(self, theta: Floats) -> Evaluation:
        return self.merged.evaluate(theta)

    def compiled_likelihood(self) -> Likelihood | None:
        likelihood = compiled_chains(self._batch)
        return likelihood and with_fallback(likelihood, self)

    def restarts(self, found: Maximum, start: Floats, held: Quantity | None) -> Iterator[Restart]:
        yield brought_back(self.design.terms, along_surface(found, held), sparingly=True)

    @cached_property
    def _batch(self) -> Batch:
        design = self.design
        if design.schedule.is_regular:
            return self.merged.batch
        return steps_batch(design.graph, design.terms, self.steps, self.size)
