"""The states, the moves between them, and what is recorded of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.numerics.matrix_exponential import generator


def reachable(origin: Ints, target: Ints, states: int) -> Mask:
    """Entry (r, s) says whether these moves lead from r to s, in any number or none."""
    reach = np.eye(states, dtype=bool)
    reach[origin, target] = True
    for through in range(states):
        reach |= reach[:, through, None] & reach[through]
    return reach


@dataclass(frozen=True, eq=False)
class Graph:
    """A row records a code: a state, or past the last state, one of the `sets`.

    Between two rows nobody enters a timed state, or there would be a row for it. The *gap graph*
    says so by sending each such entry to a sink, which for an absorbing state is the state itself.
    """

    names: tuple[str, ...]
    origin: Ints  # of each move
    target: Ints
    timed: Mask  # the states whose every entry has a row at its exact time
    sets: Mask  # (sets, states): the members of each
    hazy: Mask | None = None  # the states that a row cannot vouch for, since it may be in error

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def moves(self) -> int:
        return len(self.origin)

    @cached_property
    def absorbing(self) -> Mask:
        return np.bincount(self.origin, minlength=self.size) == 0

    @cached_property
    def reach(self) -> Mask:
        return reachable(self.origin, self.target, self.size)

    @cached_property
    def members(self) -> Mask:
        """The states that each code allows."""
        return np.vstack([np.eye(self.size, dtype=bool), self.sets])

    @cached_property
    def final(self) -> Mask:
        """The codes after which there is nothing left to learn."""
        certain = self.absorbing if self.hazy is None else self.absorbing & ~self.hazy
        return np.r_[certain, np.zeros(len(self.sets), bool)]

    @cached_property
    def sink(self) -> Ints:
        """Where a move into each state ends in the gap graph."""
        extra = self.timed & ~self.absorbing
        return np.where(extra, self.size + np.cumsum(extra) - 1, np.arange(self.size))

    @cached_property
    def entered(self) -> Ints:
        """The state that each state of the gap graph stands for."""
        return np.r_[np.arange(self.size), np.flatnonzero(self.timed & ~self.absorbing)]

    @cached_property
    def gap_size(self) -> int:
        return max(self.size, int(self.sink.max()) + 1)

    @cached_property
    def gap_target(self) -> Ints:
        return self.sink[self.target]

    @cached_property
    def gap_reach(self) -> Mask:
        return reachable(self.origin, self.gap_target, self.gap_size)

    @cached_property
    def gap_distance(self) -> Floats:
        """The fewest moves that lead from one state of the gap graph to another."""
        distance = np.where(np.eye(self.gap_size, dtype=bool), 0.0, np.inf)
        distance[self.origin, self.gap_target] = 1.0
        for through in range(self.gap_size):
            distance = np.minimum(distance, distance[:, through, None] + distance[through])
        return distance

    @cached_property
    def is_entry(self) -> Mask:
        """The states of the gap graph at which a gap ends with a density, not a probability."""
        return np.isin(np.arange(self.gap_size), self.sink[self.timed])

    def generator(self, rates: Floats) -> Floats:
        return generator(rates, self.origin, self.target, self.size)

    def gap_generator(self, rates: Floats) -> Floats:
        return generator(rates, self.origin, self.gap_target, self.gap_size)

    def move_name(self, move: int) -> str:
        return f"{self.names[self.origin[move]]}:{self.names[self.target[move]]}"
