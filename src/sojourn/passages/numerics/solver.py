"""The Markov renewal equation on a grid of times, for many kernels at once.

A kernel is a list of atoms: a stay in `origin` lasts `duration` and ends in `target` with some
mass. On a grid the equation is a system of convolutions, which is linear algebra once
transformed. Kernels run along the last axis of every array.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import fft
from scipy.sparse import csc_array

from sojourn.arrays import Floats, Ints, Mask
from sojourn.passages.data.paths import Graph

RESOLUTION = 1e-9  # chances nearer than this to 0 or 1 are lost in the transform's rounding
_ALIAS = 1e-11  # what is left of a chance that wraps round the transform
_SLACK = 1e-7  # in steps: a time this near a grid point is on it

Transforms = dict[tuple[int, int], Any]  # by origin and target: (frequencies, kernels)


@dataclass(frozen=True)
class Grid:
    step: float
    points: int  # at 0, step, 2 step, ...
    exact: bool = False  # every duration is a grid point, so nothing is rounded

    @classmethod
    def over(cls, reach: float, points: int) -> Grid:
        return cls(reach / (points - 2), points)

    @classmethod
    def lattice(cls, reach: float, step: float) -> Grid:
        return cls(step, fft.next_fast_len(int(reach / step) + 3, real=True), True)

    def place(self, times: Floats) -> tuple[Ints, Floats, Floats]:
        """How to read a cumulative chance at these times: a point, its weight and the next's."""
        steps = times / self.step
        if self.exact:
            point = np.floor(steps + _SLACK)
            return np.maximum(point, 0).astype(int), 1.0 * (point >= 0), np.zeros(times.shape)
        # A point stands for the half step to each side, so its sum is complete half a step on.
        point = np.maximum(np.floor(steps - 0.5), 0)
        onward = np.maximum(steps - 0.5 - point, 0)
        return (
            point.astype(int),
            np.where(steps < 0.5, np.maximum(2 * steps, 0), 1 - onward),
            onward,
        )

    def read(self, cumulative: Floats, times: Floats) -> Floats:
        point, here, onward = self.place(times)
        return cumulative[point] * here[:, None] + cumulative[point + 1] * onward[:, None]


def common_step(durations: Floats, least: float) -> float | None:
    """The largest step of which every duration is a multiple, if it is `least` or more."""
    positive = durations[durations > 0]
    step = float(positive.min(initial=np.inf))
    while least <= step < np.inf:
        steps = positive / step
        off = np.abs(steps - np.rint(steps)) > _SLACK / 4
        if not off.any():
            return step
        parts = Fraction(steps[off.argmax()]).limit_denominator(int(step / least)).denominator
        if parts == 1:
            break
        step /= parts
    return None


@dataclass(frozen=True, eq=False)
class Atoms:
    """Where a kernel has mass. All goals count as one state, numbered `graph.live`."""

    graph: Graph
    origin: Ints
    target: Ints
    duration: Floats

    @cached_property
    def counted(self) -> Mask:
        """The atoms after which a goal can still be reached."""
        return self.graph.is_live(self.target) | self.graph.is_goal(self.target)

    @cached_property
    def _numbered(self) -> tuple[Ints, Ints]:
        live = self.graph.live
        key = self.origin * (live + 1) + np.clip(self.target, 0, live)
        used = np.bincount(key[self.counted], minlength=live * (live + 1)) > 0
        used[live] = True  # the start has a way to the goal, if only one without mass
        return np.flatnonzero(used), np.where(self.counted, np.cumsum(used)[key] - 1, 0)

    @cached_property
    def edges(self) -> list[tuple[int, int]]:
        return [divmod(int(key), self.graph.live + 1) for key in self._numbered[0]]

    @property
    def edge(self) -> Ints:
        """Each atom's index in `edges`."""
        return self._numbered[1]

    def spread(self, grid: Grid, rounding: np.ufunc | None = None) -> csc_array:
        """The map from atoms to (edges x points). Unless rounded, an atom keeps its mean."""
        steps = np.minimum(self.duration / grid.step, grid.points)
        if grid.exact or rounding:
            steps = (rounding or np.rint)(steps)
        point = np.floor(steps)[:, None] + (0, 1)
        share = (1 - np.abs(steps[:, None] - point)) * self.counted[:, None] * (point < grid.points)
        row = self.edge[:, None] * grid.points + np.minimum(point, grid.points - 1).astype(int)
        shape = (len(self.edges) * grid.points, len(steps))
        return csc_array((share.ravel(), row.ravel(), 2 * np.arange(len(steps) + 1)), shape)


class Solution:
    """The passages of kernels whose masses are given on a grid, as (edges x points, kernels)."""

    def __init__(self, atoms: Atoms, grid: Grid, masses: Floats) -> None:
        self._edges, self._live, self._points = atoms.edges, atoms.graph.live, grid.points
        self.masses = masses.reshape(len(self._edges), grid.points, -1)
        self._damping = _damping(grid.points)
        transforms = fft.rfft(self.masses * self._damping, 2 * grid.points, axis=1)
        self._system = dict(zip(self._edges, transforms, strict=True))
        self._pivots = _eliminate(self._system, self._live)
        self._to_goal = _passages(self._system, self._pivots)

    def arrived(self) -> Floats:
        """The chance of having reached the goal by each point: (points, kernels)."""
        return self._cumulative(self._to_goal[0])

    def slopes(self) -> Floats:
        """How `arrived` grows with mass at duration 0 on each edge: (edges, points, kernels)."""
        entries = _entries(self._system, self._pivots)
        return np.stack([self._cumulative(entries[i] * self._to_goal[j]) for i, j in self._edges])

    def _cumulative(self, transform: Any) -> Floats:
        transform = np.broadcast_to(transform, (self._points + 1, self.masses.shape[-1]))
        return np.cumsum(fft.irfft(transform, axis=0)[: self._points] / self._damping, axis=0)


@lru_cache(maxsize=8)
def _damping(points: int) -> Floats:
    return _ALIAS ** (np.arange(points)[:, None] / (2 * points))


def _eliminate(system: Transforms, live: int) -> list[Any]:
    """Remove the live states from the last to the first, routing their traffic past them.

    Gives each state's 1 / (1 - return). Damped chances sum to under 1, so no pivot is small.
    """
    pivots: list[Any] = [1.0] * live
    for state in reversed(range(live)):
        if (state, state) in system:
            pivots[state] = np.reciprocal(1 - system[state, state])
        onward = [j for j in (*range(state), live) if (state, j) in system]
        for i in (i for i in range(state) if (i, state) in system):
            through = system[i, state] * pivots[state]
            for j in onward:
                system[i, j] = through * system[state, j] + system.get((i, j), 0.0)
    return pivots


def _passages(system: Transforms, pivots: list[Any]) -> dict[int, Any]:
    """The transform of the passage time from each state."""
    found: dict[int, Any] = {len(pivots): 1.0}
    for i, pivot in enumerate(pivots):
        found[i] = pivot * sum(system[i, j] * found[j] for j in found if (i, j) in system)
    return found


def _entries(system: Transforms, pivots: list[Any]) -> list[Any]:
    """The transform of the times at which each state is entered, from the start."""
    found = [pivots[0]]
    for j, pivot in enumerate(pivots[1:], 1):
        found.append(pivot * sum(found[i] * system[i, j] for i in range(j) if (i, j) in system))
    return found


def chance(value: Floats) -> Floats:
    """A solved chance, with the transform's rounding taken off 0 and 1."""
    return np.where(value < RESOLUTION, 0.0, np.where(value > 1 - RESOLUTION, 1.0, value))


def bands(times: Floats) -> list[Ints]:
    """Split the positive times into groups that are near enough in size to share a grid."""
    groups, left = [], np.flatnonzero(times > 0)
    while len(left):
        near = times[left] >= times[left].max() / 8.5
        groups.append(left[near])
        left = left[~near]
    return groups
