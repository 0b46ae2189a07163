"""The quantities of a location-scale model, whose level sets are planes in its parameters."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.quantity import Linear, Quantity
from sojourn.laws.standard import ErrorLaw
from sojourn.numerics.basis import along
from sojourn.numerics.scales import IDENTITY, LOG, Scale


class Concave(NamedTuple):
    """With y = (clock - origin) / spread, the error is tau * y - gamma · x.

    The parameters theta are gamma = beta / sigma and then tau = 1 / sigma, in which the
    log-likelihood is concave. A law without sigma has no tau.
    """

    error: ErrorLaw
    has_sigma: bool
    spread: float

    def split(self, theta: Floats) -> tuple[Floats, Floats]:
        """gamma (..., coefficients) and tau (...)."""
        if self.has_sigma:
            return theta[..., :-1], theta[..., -1]
        return theta, np.ones(theta.shape[:-1])

    def join(self, gamma: Floats, tau: Floats) -> Floats:
        return np.concatenate([gamma, tau[..., None]], axis=-1) if self.has_sigma else gamma


@dataclass(frozen=True, eq=False)
class Location(Quantity):
    """origin + spread * (row · gamma + z) / tau: a coefficient, or a quantile on the clock."""

    form: Concave
    row: Floats
    origin: Floats | float = 0.0
    z: Floats | float = 0.0
    scale: Scale = IDENTITY
    flat: bool = True

    def standard(self, tau: Floats) -> tuple[Floats | float, Floats | float]:
        """The error's value at this quantity, and its derivative in tau."""
        return self.z, 0.0

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        gamma, tau = self.form.split(theta)
        z, z_slope = self.standard(tau)
        sigma = self.form.spread / tau
        above = sigma * (along(gamma, self.row) + z)
        gradient = self.form.join(sigma[:, None] * self.row, sigma * z_slope - above / tau)
        return self.origin + above, gradient

    def hold(self, theta: Floats, value: Floats) -> Floats:
        gamma, tau = self.form.split(theta)
        wanted = (value - self.origin) * tau / self.form.spread - self.standard(tau)[0]
        shift = (wanted - along(gamma, self.row)) / np.vecdot(self.row, self.row)
        return self.form.join(gamma + shift[:, None] * self.row, tau)


@dataclass(frozen=True, eq=False)
class LogMean(Location):
    """The log of mean life: a quantile whose error moves with sigma."""

    scale: Scale = LOG
    flat: bool = False

    def finite_below(self) -> tuple[Quantity, float] | None:
        return (LogSigma(self.form), 0.0) if self.form.has_sigma else None

    def standard(self, tau: Floats) -> tuple[Floats, Floats]:
        sigma = self.form.spread / tau
        cumulant, slope = self.form.error.cumulant(sigma)
        return cumulant / sigma, (cumulant / sigma - slope) / tau


@dataclass(frozen=True, eq=False)
class LogSigma(Quantity):
    form: Concave
    scale: Scale = LOG
    flat: bool = True

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        gamma, tau = self.form.split(theta)
        return np.log(self.form.spread / tau), self.form.join(np.zeros_like(gamma), -1 / tau)

    def hold(self, theta: Floats, value: Floats) -> Floats:
        return self.form.join(theta[:, :-1], self.form.spread * np.exp(-value))


def survival(form: Concave, row: Floats, y: Floats) -> Linear:
    """Worked with as minus the error at that time, which is linear in the parameters."""
    scale = Scale(partial(_surviving, form.error), partial(_surviving_slope, form.error))
    # Holding it leaves tau alone, which could otherwise be pushed below zero.
    y = np.broadcast_to(y, row.shape[:-1])
    weights, movable = form.join(row, -y), form.join(row, 0 * y)
    return Linear(weights, 0.0 if form.has_sigma else -y, scale, movable=movable)


def _surviving(error: ErrorLaw, margin: Floats) -> Floats:
    return np.exp(error.above(-margin).value)


def _surviving_slope(error: ErrorLaw, margin: Floats) -> Floats:
    return np.exp(error.density(-margin).value)
