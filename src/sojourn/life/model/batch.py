"""What every batch of data sets on one description does, whatever its likelihood."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.model import Evaluation, Maximum, Model, Status
from sojourn.inference.newton import maximize
from sojourn.laws.record import Kind
from sojourn.life.model.description import Description
from sojourn.life.simulate.copier import Copier, copier_of
from sojourn.numerics.basis import spread_out

SMALLEST_CHUNK = 32
MOST_DRAWS = 4_000_000  # for a chunk


class Runaway(NamedTuple):
    """Where a search that found no maximum was heading."""

    parameter: str = ""  # of the law
    towards: float = np.nan  # 0 or an infinity; NaN if many values fit alike
    terms: tuple[str, ...] = ()  # or else these; with neither, the Intercept
    of_spread: bool = False  # whether the data cannot tell even how widely the lives are spread


class LifeModel(Model):
    """`lower` and `upper` are (batch, rows), on the law's clock.

    `count` is (batch, rows) too, or has one line for all; by default it is the description's.
    The density of a timed failure is for the clock in units of the description's spread.
    """

    cells_at_a_time = 50_000

    def __init__(
        self,
        description: Description,
        lower: Floats,
        upper: Floats,
        *,
        simulated: bool = False,
        count: Floats | None = None,
    ) -> None:
        if count is None and description.count is not None:
            count = description.count[None]
        self.count = count
        self.description, self.lower, self.upper = description, lower, upper
        self.size, self.simulated, self.eager = len(lower), simulated, simulated

    @abstractmethod
    def start(self) -> Floats:
        """For each data set, parameters at which its likelihood has a slope."""

    @abstractmethod
    def climb(self) -> Maximum:
        """Each data set's maximum, from all of its rows."""

    @abstractmethod
    def runaway(self, found: Maximum) -> Runaway:
        """Why the one data set has no estimate."""

    def add_penalty(self, total: Evaluation, theta: Floats, sets: Ints) -> None:
        """What the objective has beside the likelihood, for these data sets."""
        return

    def maximum(self) -> Maximum:
        """From starting values of our own. A large fit starts from that of a sample of its rows."""
        sample = spread_out(self.description.rows)
        if sample.step > 3:
            ends = self.lower[:, sample], self.upper[:, sample]
            count = None if self.count is None else self.count[:, sample]
            rough = type(self)(self.description.take(sample), *ends, count=count).maximum()
            if (rough.status == Status.CONVERGED).all():
                found = maximize(self, rough.theta)
                if (found.status == Status.CONVERGED).all():
                    return found
        return self.climb()

    def estimated(self) -> tuple[LifeModel, Maximum]:
        """The one data set's maximum, with the model whose likelihood that is."""
        return self, self.maximum()

    @np.errstate(all="ignore")
    def row_scores(self, theta: Floats) -> Floats:
        """For one unit of each row of the one data set: (rows, parameters)."""
        own, lower, upper = self.description, self.lower[0], self.upper[0]

        def at(kind: Kind, clock: Floats) -> tuple[Floats, Floats]:
            finite = np.isfinite(clock)
            value, slope = own.slopes(theta, kind, np.where(finite, clock, own.centre))
            value = np.where(finite, value, np.where(clock > 0, -np.inf, 0.0))
            return value, np.where((finite & (value > -np.inf))[:, None], slope, 0.0)

        def between(start: Floats, end: Floats) -> Floats:
            first, slope = at("above", start)
            if ((end == np.inf) | (start == end)).all():
                return slope
            last, later = at("above", end)
            return slope + (slope - later) / np.expm1(first - last)[:, None]

        scores = np.where((lower == upper)[:, None], at("density", lower)[1], between(lower, upper))
        if own.entry is None and own.truncation is None:
            return scores
        return scores - between(*own.window)

    def take(self, index: Ints) -> Self:
        ends = self.lower[index], self.upper[index]
        count = self.count if self.count is None or len(self.count) == 1 else self.count[index]
        return type(self)(self.description, *ends, simulated=self.simulated, count=count)

    @cached_property
    def exact_failures(self) -> Floats:
        exact, count = self.lower == self.upper, self.count
        return exact.sum(axis=1) * 1.0 if count is None else np.vecdot(exact, count)

    @cached_property
    def copier(self) -> Copier:
        """Of this one data set."""
        count = None if self.count is None else self.count[0]
        return copier_of([self.description], self.lower[0], self.upper[0], count)

    @cached_property
    def chunk_size(self) -> int:  # type: ignore[override]
        return self.chunk_for(self.copier.rows, self.copier.draws)

    @property
    def side_by_side(self) -> int:
        return self.cells_at_a_time // self.description.rows

    def chunk_for(self, rows: int, draws: int) -> int:
        """How many copies to make at a time, if each has so many rows and random numbers."""
        usual = max(self.cells_at_a_time // rows, SMALLEST_CHUNK)
        return min(usual, max(MOST_DRAWS // draws, 1))

    def simulate(self, theta: Floats, size: int, rng: np.random.Generator) -> Self:
        (own,), lower, upper, count, _ = self.copier.draw(theta, size, rng)
        return type(self)(own, lower, upper, simulated=True, count=count)

    def moving_terms(self, direction: Floats) -> tuple[str, ...]:
        """The terms whose part of the location changes along a direction in theta."""
        own = self.description
        changes = np.abs(direction[1 : own.width] @ own.basis.rotation)
        moving = zip(own.terms, changes, own.columns, strict=False)
        return tuple(name for name, change, column in moving if change * np.ptp(column) > 1e-2)
