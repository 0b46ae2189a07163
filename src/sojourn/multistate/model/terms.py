"""How the parameters give the log rates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.numerics.segments import Runs

# Time is in mean gaps. Past this, visits cannot tell one rate from another, and rounding would.
FASTEST_LOG_RATE = np.log(1e12)


@dataclass(frozen=True, eq=False)
class Terms:
    """A parameter multiplies one column in the log rate of one move. Intercepts come first."""

    patterns: Floats  # (patterns, columns): the distinct rows, scaled; column 0 is ones
    move: Ints  # of each parameter
    column: Ints

    @classmethod
    def constant(cls, moves: int) -> Terms:
        return cls(np.ones((1, 1)), np.arange(moves), np.zeros(moves, np.intp))

    def in_periods(self, count: int) -> Terms:
        """With a pattern for each period, and in each later one a change of every log rate."""
        if count == 1:
            return self
        moves, (patterns, columns) = self.incidence.shape[1], self.patterns.shape
        later = np.tile(np.eye(count)[:, 1:], (patterns, 1))
        column, move = np.divmod(np.arange((count - 1) * moves), moves)
        return Terms(
            np.hstack([np.repeat(self.patterns, count, axis=0), later]),
            np.r_[self.move, move],
            np.r_[self.column, columns + column],
        )

    @property
    def size(self) -> int:
        return len(self.move)

    @cached_property
    def incidence(self) -> Floats:
        """(parameters, moves): one where a parameter acts on a move."""
        return np.eye(self.move.max() + 1)[self.move]

    def weights(self, row: Floats) -> Floats:
        """(parameters, moves): theta times this gives the log rates at a row of covariates."""
        return row[self.column, None] * self.incidence

    def log_rates(self, theta: Floats, pattern: Ints | slice = slice(None)) -> Floats:
        """(..., moves), where the leading axes of `theta` broadcast against `pattern`."""
        return (theta * self.patterns[pattern][:, self.column]) @ self.incidence

    def lift(self, slopes: Floats, pattern: Ints) -> Floats:
        """Derivatives by log rate (items, ..., moves) as derivatives by parameter."""
        values = self.patterns[pattern][:, self.column]
        return slopes[..., self.move] * np.expand_dims(values, tuple(range(1, slopes.ndim - 1)))

    def lift_second(self, second: Floats, pattern: Ints, runs: Runs) -> Floats:
        """Second derivatives by log rate (items, moves, moves), by parameter and summed by run."""
        rows = self.patterns[pattern].T
        count, moves, columns = len(pattern), second.shape[1], len(rows)
        squares = (rows[:, None] * rows).reshape(-1, count)
        total = runs.products(second.reshape(count, -1).T, squares)
        move, column = self.move, self.column
        return total[:, move[:, None] * moves + move, column[:, None] * columns + column]
