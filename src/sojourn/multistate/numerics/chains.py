"""Runs of rows whose state is known only to a set.

A chain leads from a known state through such rows. Its likelihood sums over the hidden states, by
the forward and backward recursions, and its information is Louis's: what complete rows would give,
less the variance of their score.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.terms import Terms
from sojourn.multistate.numerics.gaps import Gaps, Steps
from sojourn.numerics.segments import Runs, by_position


def in_chain(graph: Graph, steps: Steps) -> Mask:
    return (steps.start >= graph.size) | (steps.end >= graph.size)


def links(graph: Graph, steps: Steps) -> Mask:
    """(steps, states, states): the pairs of ends that the records and the graph both allow."""
    size = graph.size
    reach = np.where(
        steps.entry[:, None, None],
        graph.gap_reach[:size, graph.sink] & ~graph.absorbing[:, None],
        graph.gap_reach[:size, :size],
    )
    return reach & graph.members[steps.start][:, :, None] & graph.members[steps.end][:, None, :]


class Chains:
    def __init__(self, graph: Graph, steps: Steps) -> None:
        self.graph, self.steps = graph, steps
        self.runs = Runs.of(np.cumsum(steps.start < graph.size))
        self.rounds = by_position(self.runs)

    @cached_property
    def possible(self) -> Mask:
        """The links that some hidden path from the chain's start can take."""
        allowed = links(self.graph, self.steps)
        for now in self.rounds[1:]:
            allowed[now] &= allowed[now - 1].sum(axis=1)[:, :, None] > 0
        return allowed

    @cached_property
    def expanded(self) -> tuple[Gaps, tuple[Ints, Ints, Ints]]:
        """A gap for each possible link, and each one's step, start and end."""
        step, start, end = np.nonzero(self.possible)
        own = self.steps.at(step)
        gap_end = np.where(own.entry, self.graph.sink[end], end)
        gaps = Gaps(own.owner, own.pattern, start, gap_end, own.length, np.ones(len(step)))
        order = np.argsort(gaps.cell_key(), kind="stable")
        return gaps.at(order), (step[order], start[order], end[order])

    def posterior(self, loglik: Floats) -> tuple[Floats, Floats, Floats]:
        """From the gaps' log-likelihoods: each step's, given the steps before it, and the chance
        of each link given its end and the past, and given the whole chain."""
        joint = np.full(self.possible.shape, -np.inf)
        joint[self.expanded[1]] = loglik
        total = np.empty(len(joint))
        for position, now in enumerate(self.rounds):
            if position:
                joint[now] += np.logaddexp.reduce(joint[now - 1], axis=1)[:, :, None]
            total[now] = np.logaddexp.reduce(joint[now].reshape(len(now), -1), axis=1)
            joint[now] -= total[now, None, None]
        backward = np.nan_to_num(np.exp(joint - np.logaddexp.reduce(joint, axis=1)[:, None, :]))
        chance = np.nan_to_num(np.exp(joint))
        for now in self.rounds[:0:-1]:
            chance[now - 1] = backward[now - 1] * chance[now].sum(axis=2)[:, None, :]
        return total, backward, chance

    def score_moments(
        self, terms: Terms, gap_scores: Floats, backward: Floats, chance: Floats
    ) -> tuple[Ints, Floats]:
        """The data sets that have chains, and for each what the Hessian needs beyond L'' / L:
        the products of different steps' scores, less the square of each chain's mean score."""
        pattern, owner = self.steps.pattern, self.steps.owner
        score = np.zeros((*chance.shape, self.graph.moves))
        score[self.expanded[1]] = gap_scores
        arriving = terms.lift(np.einsum("nrs,nrsm->nsm", backward, score), pattern)
        leaving = terms.lift(np.einsum("nrs,nrsm->nrm", chance, score), pattern)
        past = np.zeros_like(arriving)
        for now in self.rounds[1:]:
            past[now] = arriving[now - 1] + backward[now - 1].transpose(0, 2, 1) @ past[now - 1]
        by_state = Runs.of(np.repeat(owner, self.graph.size))
        cross = by_state.products(past.reshape(-1, terms.size).T, leaving.reshape(-1, terms.size).T)
        mean = self.runs.sum(leaving.sum(axis=1)).T
        square = Runs.of(owner[self.runs.starts]).products(mean, mean)
        return np.unique(owner), cross + cross.transpose(0, 2, 1) - square
