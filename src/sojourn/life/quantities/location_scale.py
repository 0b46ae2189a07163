"""The quantities of a life regression, as functions of (gamma, tau)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.quantity import IDENTITY, LOG, Linear, Quantity, Scale
from sojourn.laws.standard import ErrorLaw
from sojourn.life.model.description import Frame


@dataclass(frozen=True, eq=False)
class Location(Quantity):
    """origin + spread * (row · gamma + z) / tau: a coefficient, or a quantile on the clock."""

    frame: Frame
    row: Floats
    origin: float = 0.0
    z: float = 0.0
    scale: Scale = IDENTITY
    flat: bool = True

    def standard(self, tau: Floats) -> tuple[Floats | float, Floats | float]:
        """The error's value at this quantity, and its derivative in tau."""
        return self.z, 0.0

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        gamma, tau = self.frame.split(theta)
        z, z_slope = self.standard(tau)
        sigma = self.frame.spread / tau
        above = sigma * (gamma @ self.row + z)
        gradient = self.frame.join(sigma[:, None] * self.row, sigma * z_slope - above / tau)
        return self.origin + above, gradient

    def hold(self, theta: Floats, value: Floats) -> Floats:
        gamma, tau = self.frame.split(theta)
        wanted = (value - self.origin) * tau / self.frame.spread - self.standard(tau)[0]
        shift = (wanted - gamma @ self.row) / (self.row @ self.row)
        return self.frame.join(gamma + shift[:, None] * self.row, tau)


@dataclass(frozen=True, eq=False)
class LogMean(Location):
    """The log of mean life: a quantile whose error moves with sigma."""

    scale: Scale = LOG
    flat: bool = False

    def finite_below(self) -> tuple[Quantity, float] | None:
        return (LogSigma(self.frame), 0.0) if self.frame.law.has_sigma else None

    def standard(self, tau: Floats) -> tuple[Floats, Floats]:
        sigma = self.frame.spread / tau
        cumulant, slope = self.frame.law.error.cumulant(sigma)
        return cumulant / sigma, (cumulant / sigma - slope) / tau


@dataclass(frozen=True, eq=False)
class LogSigma(Quantity):
    frame: Frame
    scale: Scale = LOG
    flat: bool = True

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        gamma, tau = self.frame.split(theta)
        return np.log(self.frame.spread / tau), self.frame.join(np.zeros_like(gamma), -1 / tau)

    def hold(self, theta: Floats, value: Floats) -> Floats:
        return self.frame.join(theta[:, :-1], self.frame.spread * np.exp(-value))


@dataclass(frozen=True, eq=False)
class Reciprocal(Quantity):
    """One over a quantity whose working scale is its log: a Weibull's shape, from sigma."""

    of: Quantity
    scale: Scale = LOG
    flat: bool = True

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        value, gradient = self.of.evaluate(theta)
        return -value, -gradient

    def hold(self, theta: Floats, value: Floats) -> Floats:
        return self.of.hold(theta, -value)


def coefficient(frame: Frame, index: int) -> Location:
    return Location(frame, frame.basis.coefficient(index), 0.0 if index else frame.centre)


def life_at_error(frame: Frame, raw: Floats, offset: float, z: float) -> Location:
    """The life at which the error is z, for a raw design row."""
    scale = LOG if frame.law.positive else IDENTITY
    return Location(frame, frame.basis.rows(raw), frame.centre + offset, z, scale)


def quantile(frame: Frame, raw: Floats, offset: float, p: float) -> Location:
    return life_at_error(frame, raw, offset, frame.law.error.quantile(p))


def mean_life(frame: Frame, raw: Floats, offset: float) -> Location:
    if not frame.law.positive:
        return life_at_error(frame, raw, offset, frame.law.error.mean)
    return LogMean(
        frame, frame.basis.rows(raw), frame.centre + offset, flat=not frame.law.has_sigma
    )


def survival(frame: Frame, raw: Floats, offset: float, time: float) -> Linear:
    """Worked with as minus the error at that time, which is linear in the parameters."""
    error, row = frame.law.error, frame.basis.rows(raw)
    y = (frame.law.clock(np.array(time)) - offset - frame.centre) / frame.spread
    scale = Scale(partial(_surviving, error), partial(_surviving_slope, error))
    # Holding it leaves tau alone, which could otherwise be pushed below zero.
    weights, movable = frame.join(row, -y), frame.join(row, 0 * y)
    return Linear(weights, 0.0 if frame.law.has_sigma else -float(y), scale, movable=movable)


def _surviving(error: ErrorLaw, margin: Floats) -> Floats:
    return np.exp(error.above(-margin).value)


def _surviving_slope(error: ErrorLaw, margin: Floats) -> Floats:
    return np.exp(error.density(-margin).value)
