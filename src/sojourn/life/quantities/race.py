"""Quantities of the first failure at one stress, by one mode of any law or by several."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.quantity import Quantity, Reciprocal
from sojourn.laws.record import FRACTION, THRESHOLD
from sojourn.life.model.lineup import AtStress
from sojourn.life.numerics.race import Race
from sojourn.numerics.expansion import Expansion, log_sum, outer
from sojourn.numerics.logs import LOG_HALF
from sojourn.numerics.scales import IDENTITY, LOG, LOGIT, SURVIVAL


def of_first_failure(kind: str, stress: AtStress, value: Floats | float) -> Quantity:
    """The quantile at a share, the survival or hazard at a plain time, or the mean."""
    if kind == "quantile":
        return SystemQuantile(stress, value)
    if kind == "mean":
        return SystemMean(stress)
    clock = stress.lineup.law.clock(np.asarray(value))
    return SystemSurvival(stress, clock) if kind == "survival" else SystemHazard(stress, clock)


@dataclass(eq=False)
class OfRace(Quantity):
    stress: AtStress

    @abstractmethod
    def local(self, race: Race) -> Expansion: ...

    def slopes(self, race: Race) -> tuple[Floats, Floats]:
        return self.local(race)[:2]

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        value, gradient = self.slopes(self.stress.race(theta))
        return value, np.einsum("bc,bcp->bp", gradient, self.stress.jacobian(theta))

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats]:
        return self.stress.lifted(theta, self.local(self.stress.race(theta)))[1:]


class SystemLife(OfRace):
    """A measure of the system's life, which any one mode can shorten by itself."""

    def __post_init__(self) -> None:
        self.scale = LOG if self.stress.lineup.law.positive else IDENTITY

    @abstractmethod
    def pivot(self, race: Race) -> Floats:
        """The time at which the modes' hazards decide the quantity."""

    def hold(self, theta: Floats, value: Floats) -> Floats:
        if any(law.form.threshold or law.form.limited for law in self.stress.laws):
            return super().hold(theta, value)  # no change of location alone need get there
        return self.stress.delayed(theta, self.delay(self.stress.race(theta), value))

    def delay(self, race: Race, value: Floats) -> Floats:
        """How much later every mode must strike for the quantity to have `value`."""
        return value - self.pivot(race)


@dataclass(eq=False)
class SystemQuantile(SystemLife):
    p: Floats | float

    def finite_below(self) -> tuple[Quantity, float] | None:
        fraction = self.stress.laws[0].form.limited and self.stress.parameter(FRACTION)
        return (Reciprocal(fraction), -float(LOGIT.working(np.array(self.p)))) if fraction else None

    def pivot(self, race: Race) -> Floats:
        return race.time_of(-np.log1p(-self.p))

    def slopes(self, race: Race) -> tuple[Floats, Floats]:
        return race.quantile(self.p)

    def local(self, race: Race) -> Expansion:
        """The Hessian is right along the level surface, which is where a search needs it."""
        time = self.pivot(race)
        _, slope, bend = race.surviving(time)
        rate = race.hazards(time)[1].sum(axis=0)
        return Expansion(time, slope / rate[:, None], bend / rate[:, None, None])

    def level_set(self, value: Floats) -> tuple[Quantity, Floats]:
        """The survival at that time needs no search for the quantile."""
        # It has no slope before a threshold, but unlike the quantile it always exists.
        laws = self.stress.laws
        if np.ptp(value) > 0 or any(law.form.threshold and not law.form.limited for law in laws):
            return self, value
        return self._as_survival(value)

    def compiled(self, value: Floats) -> tuple[Quantity, Floats]:
        if np.ptp(value) > 0:
            return self, value
        survival, level = self._as_survival(value)
        twin, level = survival.compiled(level)
        return (self, value) if twin is survival else (twin, level)

    def _as_survival(self, value: Floats) -> tuple[Quantity, Floats]:
        level = np.full(len(value), -np.log(-np.log1p(-self.p)))
        return SystemSurvival(self.stress, value[0]), level


@dataclass(eq=False)
class SystemSurvival(SystemLife):
    """Worked with as minus the log of the cumulative hazard."""

    time: Floats | float  # on the clock

    def __post_init__(self) -> None:
        self.scale = SURVIVAL

    def finite_below(self) -> tuple[Quantity, float] | None:
        threshold = self.stress.parameter(THRESHOLD)
        return (threshold, float(self.time)) if threshold else None

    def pivot(self, race: Race) -> Floats:
        return np.full(race.rows, self.time)

    def compiled(self, value: Floats) -> tuple[Quantity, Floats]:
        from sojourn.life.quantities.compiled import compiled_survival

        twin = None if np.ndim(self.time) else compiled_survival(self.stress, float(self.time))
        return twin or self, value

    def delay(self, race: Race, value: Floats) -> Floats:
        return self.time - race.time_of(np.exp(-value))

    def local(self, race: Race) -> Expansion:
        value, slope, bend = race.surviving(self.pivot(race))
        gradient = -slope / value[:, None]
        hessian = outer(gradient, gradient) - bend / value[:, None, None]
        return Expansion(-np.log(np.abs(value)), gradient, hessian)


@dataclass(eq=False)
class SystemMean(SystemLife):
    def finite_below(self) -> tuple[Quantity, float] | None:
        mode, *others = self.stress.modes
        known = not others and self.stress.lineup.descriptions[mode].law.heaviness
        return (Heaviness(self.stress), 1.0) if known else None

    def pivot(self, race: Race) -> Floats:
        return race.time_of(-LOG_HALF)

    def delay(self, race: Race, value: Floats) -> Floats:
        return value - self.local(race).value

    def local(self, race: Race) -> Expansion:
        mean = race.mean(self.stress.lineup.law.positive)
        endless = np.isinf(mean.value)[:, None]
        return mean._replace(gradient=np.where(endless, np.nan, mean.gradient))


class Heaviness(OfRace):
    """Of one mode's upper tail."""

    def local(self, race: Race) -> Expansion:
        found = race.lives[0].heaviness()
        assert found is not None
        return found


@dataclass(eq=False)
class SystemHazard(OfRace):
    """For a unit of plain time."""

    time: Floats | float  # on the clock
    scale = LOG

    def local(self, race: Race) -> Expansion:
        time = np.full(race.rows, self.time)
        failing = log_sum([race.failing_at(mode, time) for mode in range(len(race.lives))])
        rate = failing.minus(race.surviving(time))
        return rate._replace(value=rate.value - time) if self.stress.lineup.law.positive else rate


@dataclass(eq=False)
class Incidence(OfRace):
    """The chance of failing by one mode before a time; with no end to it, the mode's share."""

    place: int  # of the mode among those at the stress
    time: float  # on the clock
    scale = LOGIT

    def local(self, race: Race) -> Expansion:
        # The other ways to end are added up, not taken from one, so both tails stay accurate.
        start, end = (np.full(race.rows, each) for each in (-np.inf, self.time))
        ways = [race.failing_within(k, start, end) for k in range(len(race.lives))]
        own = ways.pop(self.place)
        return own.minus(log_sum([*ways, race.surviving(end)] if self.time < np.inf else ways))
