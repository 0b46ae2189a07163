"""A test that is passed with at most so many failures, and what passing it shows.

A reliability R is kept as its cumulative hazard, -log R, which loses no digits near 1.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sojourn.arrays import Floats
from sojourn.laws.record import Law

Unknown = Literal["units", "duration", "reliability", "mean", "confidence"]

MOST_UNITS = 10**12
ROUNDING = 1e-12  # so that two units show 0.5 with a confidence of exactly 0.75


@dataclass(frozen=True)
class Shape:
    """A law that is known but for its scale of time."""

    law: Law
    parameters: tuple[float, ...] = ()

    @np.errstate(all="ignore")
    def log_age(self, hazard: ArrayLike) -> Floats:
        """When that hazard is reached, at a location of 0."""
        above = -np.asarray(hazard, dtype=float)
        return self.law.quantile(np.log(-np.expm1(above)), above, *self._arguments)

    @np.errstate(all="ignore")
    def carried(self, hazard: ArrayLike, start: ArrayLike, end: ArrayLike) -> Floats:
        """The hazard by the age `end`, if it is `hazard` by the age `start`."""
        clock = self.log_age(hazard) + np.log(end) - np.log(start)
        return -self.law.above(clock, *self._arguments)

    @np.errstate(all="ignore")
    def stretch(self, hazard: ArrayLike, later: ArrayLike) -> Floats:
        """The ratio of the ages at which `later` and `hazard` are reached."""
        return np.exp(self.log_age(later) - self.log_age(hazard))

    @property
    def _arguments(self) -> list[Floats]:
        return [np.asarray(value) for value in (0.0, *self.parameters)]


@dataclass(frozen=True)
class Plan:
    """The claim is a hazard of at most `hazard` by `time`. What is not yet known is NaN."""

    shape: Shape
    hazard: float
    time: float
    units: float
    duration: float
    failures: int
    repaired: bool  # whether a failed unit goes on, so that the count is Poisson

    def passing(self, hazard: ArrayLike, time: ArrayLike) -> Floats:
        """The chance of passing, if the truth is that hazard by that time."""
        tested = self.shape.carried(hazard, time, self.duration)
        if self.repaired:
            return special.gammaincc(self.failures + 1, self.units * tested)
        return special.betaincc(self.failures + 1, self.units - self.failures, -np.expm1(-tested))

    @property
    def risk(self) -> float:
        """The chance that a product which only just meets the claim passes."""
        return float(self.passing(self.hazard, self.time))

    def hazard_passing(self, chance: float) -> float:
        """The true hazard by `time` that passes with this chance."""
        return float(self.shape.carried(self._tested_hazard(chance), self.duration, self.time))

    def life_passing(self, chance: float) -> float:
        """The true age, at the claim's hazard, that passes with this chance."""
        return self.duration * float(self.shape.stretch(self._tested_hazard(chance), self.hazard))

    def solved(self, unknown: Unknown, level: float) -> "Plan":
        risk = 1 - level
        if unknown == "units":
            return replace(self, units=self._fewest_units(risk))
        if unknown == "duration":
            stretch = self.shape.stretch(self.hazard, self._tested_hazard(risk))
            return replace(self, duration=self.time * float(stretch))
        if unknown == "reliability":
            return replace(self, hazard=self.hazard_passing(risk))
        if unknown == "mean":
            return replace(self, time=self.life_passing(risk))
        return self

    def _tested_hazard(self, chance: float) -> float:
        if self.repaired:
            return special.gammainccinv(self.failures + 1, chance) / self.units
        share = special.betainccinv(self.failures + 1, self.units - self.failures, chance)
        return -math.log1p(-share) if share < 1 else math.inf

    def _fewest_units(self, risk: float) -> float:
        def enough(units: int) -> bool:
            return replace(self, units=units).risk <= risk * (1 + ROUNDING)

        counts = range(1 if self.repaired else self.failures + 1, MOST_UNITS)
        place = bisect_left(counts, True, key=enough)
        return counts[place] if place < len(counts) else math.inf
