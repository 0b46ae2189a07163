"""What is read from a kernel's atoms, each with its slopes in their masses."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from sojourn.arrays import Floats, Ints
from sojourn.passages.numerics.solver import Atoms, Grid, Solution, chance


class Survival:
    """The chance of not having reached the goal by each time.

    A move straight from the start to the goal makes the curve's largest steps, so it is counted
    at its own time, off the grid.
    """

    def __init__(self, atoms: Atoms, grid: Grid, times: Floats) -> None:
        self.atoms, self.grid, self.times = atoms, grid, times
        self._spread = atoms.spread(grid)
        self._direct = atoms.edges.index((0, atoms.graph.live))
        straight = (atoms.origin == 0) & atoms.graph.is_goal(atoms.target)
        self._in_time = 1.0 * (straight[:, None] & (atoms.duration[:, None] <= times))

    def value(self, mass: Floats) -> Floats:
        """Of one kernel."""
        solution = Solution(self.atoms, self.grid, self._spread @ mass[:, None])
        return self._value(mass[:, None], solution, self.grid)[:, 0]

    def bounds(self, mass: Floats) -> Floats:
        """Values (2, times) between which one kernel's lies: every stay rounded down, and up."""
        masses = [self.atoms.spread(self.grid, way) @ mass for way in (np.floor, np.ceil)]
        solution = Solution(self.atoms, self.grid, np.column_stack(masses))
        return self._value(mass[:, None], solution, Grid(self.grid.step, self.grid.points, True)).T

    def __call__(self, mass: Floats) -> tuple[Floats, Floats]:
        solution = Solution(self.atoms, self.grid, self._spread @ mass)
        on_grid = solution.slopes()
        on_grid[self._direct] -= 1
        slopes = self._reader @ on_grid.reshape(-1, mass.shape[1])
        slopes = slopes.reshape(len(mass), len(self.times), -1)
        slopes -= self._in_time[..., None]
        return self._value(mass, solution, self.grid), slopes

    def _value(self, mass: Floats, solution: Solution, grid: Grid) -> Floats:
        roundabout = solution.arrived() - np.cumsum(solution.masses[self._direct], axis=0)
        return chance(1 - grid.read(roundabout, self.times) - self._in_time.T @ mass)

    @cached_property
    def _reader(self) -> csr_array:
        """The map from (edges x points) to (atoms x times), at the time left after each atom."""
        atoms, points = self.atoms, self.grid.points
        point, here, onward = self.grid.place(self.times - atoms.duration[:, None])
        share = -np.stack([here, onward], axis=-1) * atoms.counted[:, None, None]
        column = (atoms.edge[:, None] * points + point)[..., None] + (0, 1)
        shape = (point.size, len(atoms.edges) * points)
        return csr_array((share.ravel(), column.ravel(), 2 * np.arange(point.size + 1)), shape)


class Area:
    """The mean of the passage time cut off at `time`: the area under the curve."""

    def __init__(self, atoms: Atoms, grid: Grid, time: float) -> None:
        self.atoms, self.grid, self.time = atoms, grid, time
        self._spread = atoms.spread(grid)

    def __call__(self, mass: Floats) -> tuple[Floats, Floats]:
        solution = Solution(self.atoms, self.grid, self._spread @ mass)
        value = self.time - self._area(
            solution.arrived()[None], np.zeros(1, int), np.array([self.time])
        )
        left = np.maximum(self.time - self.atoms.duration, 0) * self.atoms.counted
        return value, -self._area(solution.slopes(), self.atoms.edge, left)[:, None]

    def _area(self, curves: Floats, which: Ints, times: Floats) -> Floats:
        point, part = np.divmod(times / self.grid.step, 1)
        place = (which, point.astype(int))
        before = np.cumsum(curves, axis=1) - curves
        return self.grid.step * (before[place] + part[:, None] * curves[place])


class Mean:
    """The mean passage time of a kernel whose every path ends at the goal."""

    def __init__(self, atoms: Atoms) -> None:
        self.atoms, live = atoms, atoms.graph.live
        self._next = np.clip(atoms.target, 0, live)
        place = (atoms.origin * (live + 1) + self._next, np.arange(len(self._next)))
        shape = (live * (live + 1), len(self._next))
        self._moves = csr_array((np.ones(shape[1]), place), shape)

    def __call__(self, mass: Floats) -> tuple[Floats, Floats]:
        atoms, live = self.atoms, self.atoms.graph.live
        moves = (self._moves @ mass).T.reshape(-1, live, live + 1)
        stays = (self._moves @ (mass * atoms.duration[:, None])).T.reshape(moves.shape)
        visits = np.linalg.inv(np.eye(live) - moves[..., :live])
        means = np.einsum("kij,kj->ik", visits, stays.sum(axis=2))
        onward = np.concatenate([means, np.zeros_like(means[:1])])[self._next]
        slopes = visits[:, 0].T[atoms.origin] * (atoms.duration[:, None] + onward)
        return means[:1], slopes[:, None]
