"""Quantities of a unit that has already reached an age."""

from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.quantity import Quantity
from sojourn.life.model.lineup import AtStress
from sojourn.life.numerics.race import Race
from sojourn.life.quantities.race import OfRace
from sojourn.numerics.expansion import Expansion, outer
from sojourn.numerics.scales import LOG, SURVIVAL


def of_survivor(
    kind: str, stress: AtStress, value: Floats | float, age: Floats | float, new: Quantity
) -> Quantity:
    """The quantile at a share, the survival to a plain age, or the mean life that is left.

    `new` is the same quantity of a new unit.
    """
    clock = stress.lineup.law.clock
    if kind == "quantile":
        return LaterQuantile(stress, clock(np.asarray(age)), value)
    if kind == "survival":
        return LaterSurvival(stress, clock(np.asarray(age)), clock(np.asarray(value)))
    return RemainingLife(stress, clock(np.asarray(age)), new)


@dataclass(eq=False)
class OfSurvivor(OfRace):
    age: Floats  # on the clock

    def reached(self, race: Race) -> Expansion:
        return race.reaching(np.full(race.rows, self.age))


@dataclass(eq=False)
class LaterSurvival(OfSurvivor):
    """Worked with as minus the log of the hazard between the two ages."""

    time: Floats  # on the clock
    scale = SURVIVAL

    def local(self, race: Race) -> Expansion:
        value, slope, bend = race.surviving(np.full(race.rows, self.time)).minus(self.reached(race))
        gradient = -slope / value[:, None]
        hessian = outer(gradient, gradient) - bend / value[:, None, None]
        return Expansion(-np.log(-value), gradient, hessian)


@dataclass(eq=False)
class LaterQuantile(OfSurvivor):
    """The age by which a share of such units has failed.

    It is worked with as the log of the time that is left, so no limit falls below their age.
    """

    p: Floats | float

    def __post_init__(self) -> None:
        self._now = self.stress.lineup.law.time(self.age)
        self.scale = LOG.beyond(self._now)

    def local(self, race: Race) -> Expansion:
        """The Hessian is right along the level surface, which is where a search needs it."""
        law, reached = self.stress.lineup.law, self.reached(race)
        clock = race.time_of(-reached.value - np.log1p(-self.p))
        _, slope, bend = race.surviving(clock).minus(reached)
        left = law.time(clock) - self._now
        rate = race.hazards(clock)[1].sum(axis=0) * left / (law.time(clock) if law.positive else 1)
        return Expansion(np.log(left), slope / rate[:, None], bend / rate[:, None, None])


@dataclass(eq=False)
class RemainingLife(OfSurvivor):
    new: Quantity  # the mean life, which is finite just when this is
    scale = LOG

    def finite_below(self) -> tuple[Quantity, float] | None:
        return self.new.finite_below()

    def local(self, race: Race) -> Expansion:
        age, never = np.full(race.rows, self.age), np.full(race.rows, np.inf)
        mean = race.area(age, never, self.stress.lineup.law.positive).minus(self.reached(race))
        endless = np.isinf(mean.value)[:, None]
        return mean._replace(gradient=np.where(endless, np.nan, mean.gradient))
