"""The forward and backward recursions, for many chains at once.

Links are laid out in *rounds*: the first link of every chain, then the second, and so on, with the
longest chain first. Each round is then a slice, and follows on from the head of the one before.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.numerics.segments import Runs, ranges


class Rounds:
    def __init__(self, starts: Ints, lengths: Ints) -> None:
        """For chains of these links, whose lengths do not increase."""
        chains = Runs(np.cumsum(lengths) - lengths, lengths)
        position, chain = chains.positions(), chains.spread(np.arange(len(lengths)))
        edges = np.r_[0, np.cumsum(np.bincount(position))]
        slot = edges[position] + chain
        self.links = np.empty(len(slot), np.intp)  # the link in each slot
        self.links[slot] = ranges(starts, lengths)
        self.previous = np.empty(len(slot), np.intp)  # the slot before; a first one's own
        self.previous[slot] = edges[np.maximum(position - 1, 0)] + chain
        self.last = slot[chains.starts + lengths - 1]
        self.opening = slice(0, len(lengths))
        self._pairs = [
            (slice(past, past + end - begin), slice(begin, end))
            for past, (begin, end) in zip(
                edges.tolist(), pairwise(edges[1:].tolist()), strict=False
            )
        ]

    @classmethod
    def blocks(cls, starts: Ints, count: int, size: int) -> Iterator[Rounds]:
        """Chains that start at these of `count` links, in blocks of about `size` links."""
        lengths = np.diff(starts, append=count)
        order = np.argsort(-lengths, kind="stable")
        block = (np.cumsum(lengths[order]) - lengths[order]) // size
        for own in np.split(order, np.flatnonzero(np.diff(block)) + 1):
            yield cls(starts[own], lengths[own])

    def forward(self, steps: Floats) -> tuple[Floats, Floats]:
        """The chances of the states given the past (states, slots), and each link's given it."""
        shares, chance = np.empty(steps.shape[1:]), np.empty(steps.shape[2])
        opening = steps[:, :, self.opening].sum(axis=0)
        chance[self.opening] = opening.sum(axis=0)
        shares[:, self.opening] = opening / chance[self.opening]
        for past, now in self._pairs:
            joint = np.einsum("rn,rsn->sn", shares[:, past], steps[:, :, now])
            np.divide(joint, np.add.reduce(joint, out=chance[now]), out=shares[:, now])
        return shares, chance

    def backward(self, steps: Floats) -> Floats:
        """The chance of the future given each state, for steps divided by their own chances."""
        future = np.ones(steps.shape[1:])
        for past, now in reversed(self._pairs):
            np.einsum("rsn,sn->rn", steps[:, :, now], future[:, now], out=future[:, past])
        return future

    def accumulate(self, changes: Floats, steps: Floats) -> None:
        """Add to each link's own changes (parameters, states, slots) those carried from before."""
        for past, now in self._pairs:
            changes[:, :, now] += np.einsum("prn,rsn->psn", changes[:, :, past], steps[:, :, now])

    def likeliest(self, steps: Floats, closes: Mask) -> Ints:
        """The likeliest path through the links that `closes` marks, by Viterbi's recursion.

        The states after the other links are summed over.
        """
        steps = steps.copy()
        for past, now in self._pairs:
            inner = np.flatnonzero(~closes[past])
            one, other = past.start + inner, now.start + inner
            steps[:, :, other] = np.einsum("rkn,ksn->rsn", steps[:, :, one], steps[:, :, other])
            steps[:, :, one] = np.eye(len(steps))[:, :, None]
        with np.errstate(divide="ignore"):
            logs = np.log(steps)
        best, came_from = logs.max(axis=0), np.zeros(steps.shape[1:], np.intp)
        for past, now in self._pairs:
            through = best[:, None, past] + logs[:, :, now]
            best[:, now], came_from[:, now] = through.max(axis=0), through.argmax(axis=0)
        path, slots = best.argmax(axis=0), np.arange(steps.shape[2])
        for past, now in reversed(self._pairs):
            path[past] = came_from[path[now], slots[now]]
        return path
