"""What is reported of a Markov model, as functions of its parameters with their gradients."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.quantity import Linear, Quantity, constant
from sojourn.multistate.model.graph import Graph, reachable
from sojourn.multistate.model.terms import Terms
from sojourn.multistate.quantities.batched import Journey, Twinned
from sojourn.multistate.quantities.stays import TimeWithin
from sojourn.numerics.matrix_exponential import scaled_exponential
from sojourn.numerics.scales import LOG, LOGIT, Scale


@dataclass(frozen=True, eq=False)
class MarkovProcess:
    """The Markov process at one setting of the covariates, in the user's unit of time."""

    graph: Graph
    weights: Floats  # (parameters, moves): theta @ weights gives log rates per `time_scale`
    time_scale: float = 1.0
    label: str = ""  # the setting, as --at spells it
    state_of: Ints | None = None  # for a graph of phases; a state is then entered at its first

    def rate(self, move: int) -> Quantity:
        return Linear(self.weights[:, move], -math.log(self.time_scale), LOG)

    @cached_property
    def rates(self) -> tuple[Quantity, ...]:
        return tuple(map(self.rate, range(self.graph.moves)))

    def sojourn(self, state: int) -> Quantity:
        """The mean length of one stay."""
        inside = self._phases(state)
        exits = np.flatnonzero(inside[self.graph.origin])
        if len(exits) == 1 and self.steady:
            return Linear(-self.weights[:, exits[0]], math.log(self.time_scale), LOG)
        return self._time_within(inside, int(inside.argmax()), inside)

    def probability(self, start: int, end: int, time: float) -> Quantity:
        start, counted = self._entrance(start), self._phases(end)
        if (certain := self._certain(start, counted)) is not None:
            return constant(certain, LOGIT)
        return self._share(start, counted, time, False, LOGIT)

    def occupancy(self, start: int, end: int, time: float) -> Quantity:
        """The expected time in `end` up to `time`, which may be infinite."""
        start, counted, end = self._entrance(start), self._phases(end), self._entrance(end)
        reach = self.graph.reach
        if math.isinf(time):
            recurrent = reach[reach[end], end].all()
            if recurrent or not reach[start, end]:
                return constant(math.inf if reach[start, end] else -math.inf, LOG)
            return self._time_within(reach[start] & reach[:, counted].any(axis=1), start, counted)
        scale = Scale(lambda odds: time * LOGIT.report(odds), lambda odds: time * LOGIT.slope(odds))
        if (certain := self._certain(start, counted)) is not None:
            return constant(certain, scale)
        return self._share(start, counted, time, True, scale)

    def passage(self, start: int, goal: Mask, absent: Mask | None = None) -> Quantity:
        """The mean time to reach any state of `goal`; infinite if it may never be reached.

        Moves that are `absent`, with a rate estimated as zero, do not make it infinite.
        """
        start, goal = self._entrance(start), goal if self.state_of is None else goal[self.state_of]
        before = self._on_the_way(start, goal, np.ones(self.graph.moves, bool))
        if before is None and absent is not None:
            before = self._on_the_way(start, goal, ~absent)
        return (
            constant(math.inf, LOG) if before is None else self._time_within(before, start, before)
        )

    def may_miss(self, start: int, goal: Mask) -> bool:
        """Whether the graph has a way from `start` that never reaches `goal`."""
        start, goal = self._entrance(start), goal if self.state_of is None else goal[self.state_of]
        return self._on_the_way(start, goal, np.ones(self.graph.moves, bool)) is None

    @property
    def steady(self) -> bool:
        return True

    def _on_the_way(self, start: int, goal: Mask, moves: Mask) -> Mask | None:
        """The states that come before the goal, if every one of them leads to it."""
        graph = self.graph
        going = moves & ~goal[graph.origin]
        reach = graph.reach
        if not going.all():
            reach = reachable(graph.origin[going], graph.target[going], graph.size)
        before = reach[start] & ~goal
        return before if reach[before][:, goal].any(axis=1).all() else None

    def _phases(self, state: int) -> Mask:
        return (np.arange(self.graph.size) if self.state_of is None else self.state_of) == state

    def _entrance(self, state: int) -> int:
        return int(self._phases(state).argmax())

    def _certain(self, start: int, counted: Mask) -> float | None:
        """The log odds of being in a `counted` state, where the graph alone fixes them."""
        if not self.graph.reach[start, counted].any():
            return -math.inf
        return math.inf if self.graph.absorbing[start] else None

    def _share(
        self, start: int, counted: Mask, time: float, averaged: bool, scale: Scale
    ) -> Quantity:
        def evaluate(theta: Floats) -> tuple[Floats, Floats]:
            value, slopes = self._log_odds(
                start, counted, time, averaged, np.exp(theta @ self.weights)
            )
            return value, slopes @ self.weights.T

        def twin() -> Quantity | None:
            row, move = self.weights.sum(axis=1), np.abs(self.weights).argmax(axis=1)
            piece = Terms(row[None], move, np.arange(len(row)))
            lengths = np.array([time / self.time_scale])
            return Journey(self.graph, piece, lengths, start).log_odds(counted, averaged)

        return Twinned(evaluate, scale, twin)

    def _log_odds(
        self, start: int, counted: Mask, time: float, averaged: bool, rates: Floats
    ) -> tuple[Floats, Floats]:
        """Of being `counted` at `time`, or at a uniform time before it. Both shares are worked
        out, so that neither is lost by subtraction from 1."""
        graph, size = self.graph, self.graph.size
        rates = rates * (time / self.time_scale)
        matrix = graph.generator(rates)
        shares = np.array([counted, ~counted], float)
        if averaged:  # two more states, which tally the time spent there and elsewhere
            matrix = np.pad(matrix, ((0, 0), (0, 2), (0, 2)))
            matrix[:, :size, size:] = shares.T
            shares = np.eye(size + 2)[size:]
        directions = shares[:, :, None] * np.eye(matrix.shape[1])[start]
        value, slopes, _ = scaled_exponential(matrix, directions, size)
        both = value[:, start] @ shares.T
        change = slopes[..., graph.target, graph.origin] - slopes[..., graph.origin, graph.origin]
        underflow = (both == 0).any(axis=1)  # the share is then 0 or 1 at any nearby rates
        change = np.where(underflow[:, None, None], 0.0, change / both[:, :, None])
        return np.log(both[:, 0]) - np.log(both[:, 1]), rates * (change[:, 0] - change[:, 1])

    def _time_within(self, inside: Mask, start: int, counted: Mask) -> Quantity:
        """The expected time in the `counted` states before the process leaves those `inside`."""
        time = TimeWithin(self.graph, self.weights, self.time_scale, inside, start, counted)
        return Twinned(time.evaluate, LOG, lambda: time)
