"""Continuous laws of stay as atoms for the solver."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.passages.data.paths import Graph
from sojourn.passages.numerics.solver import Atoms, Grid, Solution, chance


class UnitGrid:
    """The passage at time 1. Other times are had by scaling the laws, so that the answer is a
    smooth function of their parameters. Its error falls as 1 / `steps` squared. Stays
    below `shortest` are lumped together. The first `early` steps are cut geometrically, so that
    very short stays keep their mean."""

    def __init__(
        self,
        graph: Graph,
        origin: Ints,
        target: Ints,
        steps: int,
        shortest: float = 1e-18,
        early: int = 16,
    ) -> None:
        self._grid = Grid(1 / steps, steps + 2)
        cuts = np.ceil(np.log(early / steps / shortest) / np.log1p(1 / early))
        graded = early * (1 + 1 / early) ** np.arange(-np.clip(cuts, 25 * early // 4, 1000), 0)
        self.nodes = np.r_[graded, np.arange(early, steps + 3)] / steps
        middles = self.nodes - np.diff(self.nodes, prepend=0) / 2
        each = len(middles)
        self._atoms = Atoms(
            graph, origin.repeat(each), target.repeat(each), np.tile(middles, len(origin))
        )
        self._spread = self._atoms.spread(self._grid)

    def survival(self, masses: Floats) -> Floats:
        """From each move's chance of being made since the last node: (moves, nodes, kernels)."""
        return self._solve(masses)[0]

    def survival_and_slopes(self, masses: Floats) -> tuple[Floats, Floats]:
        value, solution = self._solve(masses)
        # Time 1 is read as the mean of the last two points but one, less the mass's own duration.
        back = np.pad(solution.slopes()[:, -2::-1], ((0, 0), (0, 2), (0, 0)))
        on_grid = (back[:, :-1] + back[:, 1:]).reshape(-1, masses.shape[-1]) / -2
        return value, (self._spread.T @ on_grid).reshape(masses.shape)

    def _solve(self, masses: Floats) -> tuple[Floats, Solution]:
        on_grid = self._spread @ masses.reshape(-1, masses.shape[-1])
        solution = Solution(self._atoms, self._grid, on_grid)
        return chance(1 - self._grid.read(solution.arrived(), np.ones(1))[0]), solution


def competing(hazards: Floats) -> Floats:
    """The masses of one state's moves, from their cumulative hazards (moves, nodes, kernels)."""
    rises, _, staying, share = _cells(hazards)
    return rises * (staying * share)


def competing_slopes(hazards: Floats, by_mass: Floats) -> Floats:
    """Slopes in the masses that `competing` gives, as slopes in the hazards."""
    rises, total, staying, share = _cells(hazards)
    worth = (by_mass * rises).sum(axis=0) * staying
    bend = np.where(total > 1e-6, (np.exp(-total) - share) / np.maximum(total, 1e-6), -0.5)
    later = np.cumsum((worth * share)[::-1], axis=0)[::-1] - worth * share
    by_rise = by_mass * (staying * share) + (worth * bend - later)
    return -np.diff(by_rise, axis=1, append=0)


def _cells(hazards: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """For the stretch up to each node: each hazard's rise, their total, the chance of reaching
    the stretch, and that of leaving within it per unit of hazard."""
    rises = np.diff(np.minimum(hazards, 1e250), axis=1, prepend=0)
    total = np.maximum(rises.sum(axis=0), 1e-300)
    capped = np.minimum(total, 1e3)
    return rises, total, np.exp(capped - np.cumsum(capped, axis=0)), -np.expm1(-total) / total
