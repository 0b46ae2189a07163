"""Quantities of the joint parameters: one mode's own, and those of the whole system."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.quantity import IDENTITY, LOG, LOGIT, Quantity, Scale
from sojourn.laws.standard import LOG_HALF
from sojourn.life.model.lineup import AtStress, Lineup
from sojourn.life.numerics.race import Local, Race, log_sum

SURVIVAL = Scale(lambda w: np.exp(-np.exp(-w)), lambda w: np.exp(-w - np.exp(-w)))


class OfMode(Quantity):
    """A quantity of one mode's regression."""

    def __init__(self, layout: Lineup, mode: int, own: Quantity) -> None:
        self.mode, self.span, self.own = mode, layout.spans[mode], own
        self.scale, self.flat = own.scale, own.flat

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        gradient = np.zeros(theta.shape)
        value, gradient[:, self.span] = self.own.evaluate(theta[:, self.span])
        return value, gradient

    def hold(self, theta: Floats, value: Floats) -> Floats:
        held = theta.copy()
        held[:, self.span] = self.own.hold(theta[:, self.span], value)
        return held


@dataclass(eq=False)
class OfRace(Quantity):
    """A function of the race at one stress."""

    setting: AtStress

    @abstractmethod
    def local(self, race: Race) -> Local: ...

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        value, gradient, _ = self.local(self.setting.race(theta))
        return value, (gradient[:, None, :] @ self.setting.jacobian(theta))[:, 0]

    def curvature(self, theta: Floats) -> Floats:
        jacobian = self.setting.jacobian(theta)
        return jacobian.transpose(0, 2, 1) @ self.local(self.setting.race(theta)).hessian @ jacobian


class SystemLife(OfRace):
    """A measure of the system's life, which any one mode can shorten by itself."""

    def __post_init__(self) -> None:
        self.positive = self.setting.layout.frames[0].law.positive
        self.scale = LOG if self.positive else IDENTITY

    @abstractmethod
    def pivot(self, race: Race) -> Floats:
        """The time at which the modes' hazards decide the quantity."""

    def hold(self, theta: Floats, value: Floats) -> Floats:
        return self.setting.delayed(theta, self.delay(self.setting.race(theta), value))

    def delay(self, race: Race, value: Floats) -> Floats:
        """How much later every mode must strike for the quantity to have `value`."""
        return value - self.pivot(race)


@dataclass(eq=False)
class SystemQuantile(SystemLife):
    p: float

    def pivot(self, race: Race) -> Floats:
        return race.time_of(-np.log1p(-self.p))

    def local(self, race: Race) -> Local:
        return quantile_of(race, self.p)


def quantile_of(race: Race, p: float) -> Local:
    """By differentiating log S(time) = log(1 - p), once and again."""
    time = race.time_of(-np.log1p(-p))
    _, slope, bend = race.surviving(time)
    later = np.zeros(slope.shape)  # a later time is a shift of every error
    later[:, ::2] = 1 / race.scale.T
    fall = -(slope * later).sum(axis=1, keepdims=True)
    gradient = slope / fall
    mixed = (bend @ later[:, :, None])[:, :, 0]
    twice = (mixed * later).sum(axis=1, keepdims=True)
    mixed[:, 1::2] += slope[:, ::2] * later[:, ::2]
    half = (mixed + twice * gradient / 2)[:, :, None] * gradient[:, None, :]
    return Local(time, gradient, (bend + half + half.transpose(0, 2, 1)) / fall[:, :, None])


@dataclass(eq=False)
class SystemSurvival(SystemLife):
    """Worked with as minus the log of the cumulative hazard."""

    time: float  # on the clock

    def __post_init__(self) -> None:
        self.scale = SURVIVAL

    def pivot(self, race: Race) -> Floats:
        return np.full(race.scale.shape[1], self.time)

    def delay(self, race: Race, value: Floats) -> Floats:
        return self.time - race.time_of(np.exp(-value))

    def local(self, race: Race) -> Local:
        value, slope, bend = race.surviving(self.pivot(race))
        gradient = -slope / value[:, None]
        hessian = gradient[:, :, None] * gradient[:, None, :] - bend / value[:, None, None]
        return Local(-np.log(-value), gradient, hessian)


@dataclass(eq=False)
class SystemMean(SystemLife):
    def pivot(self, race: Race) -> Floats:
        return race.time_of(-LOG_HALF)

    def delay(self, race: Race, value: Floats) -> Floats:
        return value - self.local(race).value

    def local(self, race: Race) -> Local:
        mean = race.mean(self.positive)
        return mean._replace(
            gradient=np.where(np.isinf(mean.value)[:, None], np.nan, mean.gradient)
        )


@dataclass(eq=False)
class Incidence(OfRace):
    """The chance of failing by one mode before a time; with no end to it, the mode's share."""

    place: int  # of the mode among the setting's
    time: float  # on the clock

    def __post_init__(self) -> None:
        self.scale = LOGIT

    def local(self, race: Race) -> Local:
        # The other ways to end are added up, not taken from one, so both tails stay accurate.
        start, end = (np.full(race.scale.shape[1], each) for each in (-np.inf, self.time))
        ways = [race.failing_within(k, start, end) for k in range(len(race.errors))]
        own = ways.pop(self.place)
        return own.minus(log_sum([*ways, race.surviving(end)] if self.time < np.inf else ways))
