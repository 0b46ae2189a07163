"""Expected times under steady rates."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.quantity import Quantity
from sojourn.multistate.model.graph import Graph
from sojourn.numerics.scales import LOG


@dataclass(frozen=True, eq=False)
class TimeWithin(Quantity):
    """The log of the expected time in the `counted` states before those `inside` are left."""

    graph: Graph
    weights: Floats  # (parameters, moves), whose first rows are the intercepts
    time_scale: float
    inside: Mask
    start: int
    counted: Mask
    scale = LOG

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        own, reached, gain, _ = self._parts(theta)
        return np.log(own) + math.log(self.time_scale), (reached * gain) @ self.weights.T

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats]:
        graph, moves = self.graph, np.arange(self.graph.moves)
        _, reached, gain, made = self._parts(theta)
        slopes = reached * gain
        half = reached[:, :, None] * (made[:, graph.target] - made[:, graph.origin]) * gain[:, None]
        bend = half + half.transpose(0, 2, 1) - slopes[:, :, None] * slopes[:, None]
        bend[:, moves, moves] += slopes
        return slopes @ self.weights.T, self.weights @ bend @ self.weights.T

    def hold(self, theta: Floats, value: Floats) -> Floats:
        """The time falls in proportion as all the rates on the way rise together."""
        hastening = np.zeros(theta.shape[1])
        hastening[: self.graph.moves] = self.inside[self.graph.origin]
        return theta + (self.evaluate(theta)[0] - value)[:, None] * hastening

    def _parts(self, theta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The time; how often each move is made, and the share of the time that it adds; and how
        often each is made from any start (batch, states, moves)."""
        graph, kept, rates = self.graph, np.flatnonzero(self.inside), np.exp(theta @ self.weights)
        stays = np.zeros((len(rates), graph.size, graph.size))
        stays[:, kept[:, None], kept] = expected_stays(graph.generator(rates), kept)
        time, made = stays @ self.counted, stays[:, :, graph.origin] * rates[:, None]
        own = time[:, self.start]
        gain = (time[:, graph.target] - time[:, graph.origin]) / own[:, None]
        return own, made[:, self.start], gain, made


def expected_stays(matrix: Floats, kept: Ints) -> Floats:
    """The inverse of minus the kept part of each rate matrix.

    A pivot is taken as the sum of the rates out of its state, so nothing is ever subtracted and
    rates many powers of ten apart lose no accuracy.
    """
    count, rows = len(kept), matrix[:, kept]
    leaving = np.delete(rows, kept, axis=2).sum(axis=2, keepdims=True)
    identity = np.broadcast_to(np.eye(count), (len(matrix), count, count))
    work = np.concatenate([rows[:, :, kept], leaving, identity], axis=2)
    for state in range(count):
        work[:, state, state] = 0.0
        work[:, state] /= work[:, state, : count + 1].sum(axis=1, keepdims=True)
        work += work[:, :, state, None] * work[:, None, state]
        work[:, :, state] = 0.0
    return work[:, :, count + 1 :]
