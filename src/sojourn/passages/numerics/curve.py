"""The passage curve of one kernel of atoms, on grids chosen to control the rounding."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sojourn.arrays import Floats
from sojourn.passages.numerics.functionals import Survival
from sojourn.passages.numerics.solver import (
    RESOLUTION,
    Atoms,
    Grid,
    Solution,
    bands,
    chance,
    common_step,
)

_MOST_NUMBERS = 2**21  # edges x points of the finest grid


class Curve:
    def __init__(self, atoms: Atoms, mass: Floats) -> None:
        self.atoms, self.mass = atoms, mass
        self._most_points = min(2**17, max(2**10, _MOST_NUMBERS >> len(atoms.edges).bit_length()))
        self._traced: dict[float, tuple[Floats, Floats]] = {}

    @cached_property
    def _step(self) -> float | None:
        durations = self.atoms.duration[self.atoms.counted]
        return common_step(durations, durations.max(initial=1e-300) / 2**24)

    def grid(self, reach: float, points: int) -> Grid:
        """The data's own grid if it is no finer than this, since nothing is rounded on it."""
        points = min(points, self._most_points)
        if self._step and reach / self._step < points:
            return Grid.lattice(reach, self._step)
        return Grid.over(reach, points)

    def refined(self, times: Floats, tolerance: float) -> tuple[Survival, float]:
        """The curve at one band of times, and a bound on its discretisation error."""
        grid = self.grid(times.max(), self._most_points)
        if grid.exact:
            return Survival(self.atoms, grid, times), 0.0
        points = 2**10
        while True:
            survival = Survival(self.atoms, Grid.over(times.max(), points), times)
            error = float(np.abs(survival.bounds(self.mass) - survival.value(self.mass)).max())
            if error <= tolerance or points >= self._most_points:
                return survival, error
            points = min(points << int(np.ceil(np.log2(error / tolerance))), self._most_points)

    def at(self, times: Floats, points: int = 2**14) -> Floats:
        found = np.ones(len(times))
        for band in bands(times):
            grid = self.grid(times[band].max(), points)
            found[band] = Survival(self.atoms, grid, times[band]).value(self.mass)
        return found

    def trace(self, reach: float) -> tuple[Floats, Floats]:
        """The times of a fine grid, and the curve at them."""
        if reach not in self._traced:
            grid = self.grid(reach, 2**15)
            masses = self.atoms.spread(grid) @ self.mass
            values = chance(1 - Solution(self.atoms, grid, masses).arrived()[:, 0])
            self._traced[reach] = grid.step * np.arange(grid.points), values
        return self._traced[reach]

    def along(self, times: Floats) -> Floats:
        """The curve at many evenly spread times, for which `at` would take too much memory."""
        grid, values = self.trace(float(times.max()))
        return values[np.searchsorted(grid, times, side="right") - 1]

    def time_of(self, level: float) -> float:
        """When the curve first falls to `level`; NaN if it never does."""
        reach, widened = float(self.atoms.duration.max()), 0
        while level > 0 and widened < 10:
            times, values = self.trace(reach)
            fallen = values <= level + RESOLUTION
            time = float(times[fallen.argmax()])
            if not fallen.any():
                reach, widened = 4 * reach, widened + 1
            elif widened or time >= reach / 8 or level >= 1 - RESOLUTION:
                return time
            else:
                reach /= 4
        return np.nan
