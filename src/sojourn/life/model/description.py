"""What the data sets of a batch share: the law, the design, and the scale of the clock."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.laws.life import LifeLaw
from sojourn.numerics.basis import Basis


@dataclass(frozen=True)
class Frame:
    """With y = (clock - offset - centre) / spread, the error is tau * y - gamma · x.

    The parameters theta are gamma = beta / sigma and then tau = 1 / sigma, in which the
    log-likelihood is concave. A law without sigma has no tau.
    """

    law: LifeLaw
    basis: Basis
    columns: tuple[Floats, ...]  # the raw design, without the intercept
    centre: float
    spread: float
    rows: int
    offset: Floats | None = None
    entry: Floats | None = None  # on the clock; -inf for a unit watched from new
    count: Floats | None = None

    @property
    def width(self) -> int:
        """The number of coefficients."""
        return len(self.columns) + 1

    @cached_property
    def x(self) -> Floats:
        """The whole design, (coefficients, rows). A large fit works in blocks and never asks."""
        x = np.empty((self.width, self.rows))
        self.basis.fill(x, self.columns, slice(None))
        return x

    @cached_property
    def groups(self) -> Ints:
        """A code for each distinct row of the design."""
        if not self.columns:
            return np.zeros(self.rows, dtype=int)
        return np.unique(np.column_stack(self.columns), axis=0, return_inverse=True)[1].ravel()

    def origin(self, rows: slice | Ints = slice(None)) -> Floats | float:
        return self.centre if self.offset is None else self.centre + self.offset[rows]

    def standard(self, clock: Floats, rows: slice | Ints = slice(None)) -> Floats:
        return (clock - self.origin(rows)) / self.spread

    def split(self, theta: Floats) -> tuple[Floats, Floats]:
        """gamma (..., coefficients) and tau (...)."""
        tau = theta[..., -1] if self.law.has_sigma else np.ones(theta.shape[:-1])
        return theta[..., : self.width], tau

    def join(self, gamma: Floats, tau: Floats) -> Floats:
        return np.concatenate([gamma, tau[..., None]], axis=-1) if self.law.has_sigma else gamma

    def take(self, rows: slice | Ints) -> Frame:
        offset, entry, count = (
            None if part is None else part[rows] for part in (self.offset, self.entry, self.count)
        )
        size = len(range(self.rows)[rows]) if isinstance(rows, slice) else len(rows)
        columns = tuple(column[rows] for column in self.columns)
        return replace(self, columns=columns, rows=size, offset=offset, entry=entry, count=count)

    def draw(self, theta: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Lives on the clock, (size, rows), each beyond its unit's entry."""
        gamma, tau = self.split(theta)
        location, error = gamma @ self.x, self.law.error
        with np.errstate(all="ignore"):
            if self.entry is None:
                z = error.draw(rng, (size, self.rows))
            else:
                reached = error.above(tau * self.standard(self.entry) - location).value
                z = error.with_above(reached - rng.standard_exponential((size, self.rows)))
        z *= self.spread / tau
        z += self.origin() + location * (self.spread / tau)
        return z if self.entry is None else np.maximum(z, self.entry)
