"""Simulated units that fail by the first of several modes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.laws.record import Kind
from sojourn.life.model.description import Description
from sojourn.life.model.lineup import Lineup
from sojourn.life.numerics.race import Race
from sojourn.life.numerics.twins.layout import UNKNOWN
from sojourn.life.simulate.source import Drawable, Source


@dataclass(frozen=True)
class _FirstLives:
    race: Race

    def take(self, rows: Ints) -> _FirstLives:
        return _FirstLives(self.race.take(rows))

    def log(self, kind: Kind, time: Floats) -> Floats:
        assert kind == "above"
        return reduce(np.add, (each.log(kind, time) for each in self.race.lives))

    def with_above(self, log_p: Floats) -> Floats:
        return self.race.time_of(-log_p) if len(log_p) else log_p


@dataclass(frozen=True)
class Racing(Source):
    """Each description is a mode."""

    unknown: float  # the chance that a failure's mode is lost

    def levels(self, descriptions: Sequence[Description]) -> Ints:
        return Lineup(tuple(descriptions)).levels

    def draw(
        self,
        descriptions: Sequence[Description],
        theta: Floats,
        size: int,
        rng: np.random.Generator,
    ) -> tuple[Floats, Ints]:
        lives, cause = Lineup(tuple(descriptions)).draw(theta, size, rng)
        if self.unknown:
            cause[rng.random(cause.shape) < self.unknown] = UNKNOWN
        return lives, cause

    def lives(self, descriptions: Sequence[Description], theta: Floats) -> Drawable:
        everywhere = Lineup(tuple(descriptions)).at_rows(np.arange(descriptions[0].rows))
        return _FirstLives(everywhere.race(theta[None]))

    def causes(self, lives: Drawable, ends: Floats, uniform: Floats) -> Ints:
        """Each mode's chance is its share of the hazard at that time."""
        assert isinstance(lives, _FirstLives)
        rates = np.cumsum(lives.race.hazards(ends)[1], axis=0)
        if self.unknown == 1:
            return np.full(len(ends), UNKNOWN)
        place = (uniform - self.unknown) / (1 - self.unknown)
        return np.where(place < 0, UNKNOWN, (rates[:-1] < place * rates[-1]).sum(axis=0))
