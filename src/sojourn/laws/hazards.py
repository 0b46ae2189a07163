"""Laws of the hazard rate.

A law works with `beta`, of shape (batch, size): the coefficients of its regression when age is
measured in some `unit`. Users see White's lambdas. Ages have shape (batch or 1, points).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import factorial

import numpy as np

from sojourn.arrays import Floats
from sojourn.numerics.expansion import Expansion

NEGLIGIBLE_SHARE = 1e-4  # that may outlive a hazard which stops, for a mean life still to be given


class HazardLaw(ABC):
    name: str
    formula: str
    size: int
    logarithmic: bool = True  # whether least squares fits the log of the hazard
    has_terms: bool = False  # whether it is a sum, of which a term can vanish
    may_stop: bool = True  # whether the hazard can die away, so that some units never retire
    starts: tuple[tuple[float, ...], ...] = ()  # in `tables`' coordinates, if one may not do

    @abstractmethod
    def design(self, age: Floats) -> Floats:
        """The regression's columns at these ages."""

    @abstractmethod
    def expand(self, beta: Floats, start: Floats, end: Floats) -> Expansion:
        """The hazard accumulated between two ages."""

    @abstractmethod
    def lambdas(self, beta: Floats, unit: Floats) -> tuple[Floats, Floats]:
        """White's parameters, and their Jacobian with respect to `beta`."""

    def coefficients(self, lambdas: Floats) -> Floats:
        """`beta` for a unit of 1."""
        return lambdas

    def hazard(self, beta: Floats, age: Floats) -> Floats:
        line = (self.design(age) * beta[:, None, :]).sum(axis=2)
        return np.exp(line) if self.logarithmic else line

    def cumulative(self, beta: Floats, start: Floats, end: Floats) -> Floats:
        return self.expand(beta, start, end).value

    def negative_from(self, beta: Floats, age: Floats) -> Floats:
        """The first age, from each of these on, with a negative hazard; inf if there is none."""
        return np.full(np.broadcast_shapes(age.shape, (len(beta), 1)), np.inf)

    def spent_at(self, beta: Floats, age: Floats) -> Floats:
        """The age, from each of these on, after which no more retires; inf if there is none."""
        return self.negative_from(beta, age)


class Polynomial(HazardLaw):
    logarithmic = False

    def __init__(self, name: str, degree: int) -> None:
        self.name, self.size, self.powers = name, degree + 1, np.arange(degree + 1)
        self.has_terms = self.may_stop = degree > 0
        terms = ("lambda0", "lambda1 t", "lambda2 t^2", "lambda3 t^3")
        self.formula = " + ".join(terms[: self.size])

    def design(self, age: Floats) -> Floats:
        return age[..., None] ** self.powers

    def expand(self, beta: Floats, start: Floats, end: Floats) -> Expansion:
        # (end^(j+1) - start^(j+1)) / (end - start), built up so that nothing cancels.
        sums = [np.ones(np.broadcast_shapes(start.shape, end.shape, (len(beta), 1)))]
        for power in self.powers[1:]:
            sums.append(sums[-1] * end + start**power)
        gradient = np.stack(sums, axis=2) * (end - start)[..., None] / (self.powers + 1)
        hessian = np.broadcast_to(0.0, (*gradient.shape, self.size))
        return Expansion(np.einsum("bri,bi->br", gradient, beta), gradient, hessian)

    def lambdas(self, beta: Floats, unit: Floats) -> tuple[Floats, Floats]:
        factor = np.broadcast_to(unit[:, None] ** -(self.powers + 1.0), beta.shape)
        return beta * factor, factor[:, :, None] * np.eye(self.size)

    def negative_from(self, beta: Floats, age: Floats) -> Floats:
        # A hazard that touches zero is not negative, whatever rounding makes of it.
        lifted = beta + 1e-10 * np.abs(beta).sum(axis=1, keepdims=True) * (self.powers == 0)
        roots = _real_roots(lifted)[:, None, :]
        later = np.where(roots > age[..., None], roots, np.inf).min(axis=2, initial=np.inf)
        return np.where(self.hazard(lifted, age) < 0, age, later)


def _real_roots(beta: Floats) -> Floats:
    """NaN for a complex root. The reversed polynomial is solved, as the top term may vanish."""
    degree = beta.shape[1] - 1
    if degree == 0:
        return beta[:, :0]
    companion = np.tile(np.eye(degree, k=-1), (len(beta), 1, 1))
    companion[:, 0] = np.nan_to_num(-beta[:, 1:] / beta[:, :1], posinf=0, neginf=0)
    inverse = np.linalg.eigvals(companion)
    return np.where(inverse.imag == 0, 1 / inverse.real, np.nan)


class Gompertz(HazardLaw):
    name, formula, size = "gompertz", "exp(lambda0 + lambda1 t)", 2

    def design(self, age: Floats) -> Floats:
        return age[..., None] ** np.arange(2)

    def cumulative(self, beta: Floats, start: Floats, end: Floats) -> Floats:
        growth = beta[:, 1:2] * (end - start)
        mean = np.where(growth == 0, 1.0, np.expm1(growth) / growth)
        return np.exp(beta[:, :1] + beta[:, 1:2] * start) * (end - start) * mean

    def expand(self, beta: Floats, start: Floats, end: Floats) -> Expansion:
        width = end - start
        front = np.exp(beta[:, :1] + beta[:, 1:2] * start) * width
        zeroth, first, second = (front * each for each in _moments(beta[:, 1:2] * width))
        slope = start * zeroth + width * first
        return _log_linear(zeroth, slope, start * (slope + width * first) + width**2 * second)

    def lambdas(self, beta: Floats, unit: Floats) -> tuple[Floats, Floats]:
        jacobian = np.tile(np.eye(self.size), (len(beta), 1, 1)) / unit[:, None, None]
        jacobian[:, 0, 0] = 1.0
        return np.column_stack([beta[:, 0] - np.log(unit), beta[:, 1:] / unit[:, None]]), jacobian

    def spent_at(self, beta: Floats, age: Floats) -> Floats:
        # By then a falling hazard has done all but e^-5 of what it ever will.
        return np.where(beta[:, 1:2] < 0, age - 5 / beta[:, 1:2], np.inf)


def _moments(z: Floats) -> list[Floats]:
    """The integrals of u^j exp(zu) over 0 < u < 1, for j = 0, 1, 2."""
    grown, small = np.exp(z), np.abs(z) < 0.1
    zeroth = np.where(z == 0, 1.0, np.expm1(z) / z)
    series = np.polyval([1 / (factorial(n) * (n + 3)) for n in range(8, -1, -1)], z)
    first = np.where(small, (grown - z * series) / 2, (grown - zeroth) / z)
    return [zeroth, first, np.where(small, series, (grown - 2 * first) / z)]


def _log_linear(value: Floats, slope: Floats, bend: Floats) -> Expansion:
    """For exp(beta0) times a function of beta1, from the derivatives with respect to beta1."""
    hessian = np.stack([value, slope, slope, bend], axis=-1).reshape(*value.shape, 2, 2)
    return Expansion(value, hessian[..., 0, :], hessian)


class Makeham(Gompertz):
    name, formula, size = "makeham", "exp(lambda0 + lambda1 t) + lambda2", 3
    has_terms = True
    # The likelihood can have two peaks, for a hazard that falls and for one that rises.
    starts = ((-4.0, -2.0, -0.5), (-0.5, 0.7, -1.0), (-4.0, 3.0, -0.5))

    def hazard(self, beta: Floats, age: Floats) -> Floats:
        return super().hazard(beta[:, :2], age) + beta[:, 2:]

    def cumulative(self, beta: Floats, start: Floats, end: Floats) -> Floats:
        return super().cumulative(beta, start, end) + beta[:, 2:] * (end - start)

    def expand(self, beta: Floats, start: Floats, end: Floats) -> Expansion:
        ageing = super().expand(beta, start, end)
        width = np.broadcast_to(end - start, ageing.value.shape)
        gradient = np.concatenate([ageing.gradient, width[..., None]], axis=2)
        hessian = np.zeros((*gradient.shape, 3))
        hessian[..., :2, :2] = ageing.hessian
        return Expansion(ageing.value + beta[:, 2:] * width, gradient, hessian)

    def spent_at(self, beta: Floats, age: Floats) -> Floats:
        # A tiny constant would give a vast life to the negligible share that a falling term spares.
        spent = super().spent_at(beta, age)
        spared = np.exp(-super().cumulative(beta, age, spent))
        return np.where((beta[:, 2:] > 0) & (spared > NEGLIGIBLE_SHARE), np.inf, spent)


class Weibull(HazardLaw):
    name, formula, size = "weibull", "lambda0 lambda1 t^(lambda1 - 1)", 2
    may_stop = False

    def design(self, age: Floats) -> Floats:
        return np.stack([np.ones_like(age), np.log(age)], axis=-1)

    def cumulative(self, beta: Floats, start: Floats, end: Floats) -> Floats:
        shape = beta[:, 1:] + 1
        return np.exp(beta[:, :1]) * (end**shape - start**shape) / shape

    def expand(self, beta: Floats, start: Floats, end: Floats) -> Expansion:
        shape = beta[:, 1:] + 1

        def primitives(age: Floats) -> Floats:
            value = np.exp(beta[:, :1]) * age**shape / shape
            lever = np.log(np.where(age > 0, age, 1.0)) - 1 / shape
            return np.stack([value, value * lever, value * (lever**2 + shape**-2)])

        return _log_linear(*(primitives(end) - primitives(start)))

    def lambdas(self, beta: Floats, unit: Floats) -> tuple[Floats, Floats]:
        shape = beta[:, 1] + 1
        rate = np.exp(beta[:, 0] - shape * np.log(unit)) / shape
        jacobian = np.tile(np.eye(2), (len(beta), 1, 1))
        jacobian[:, 0] = np.column_stack([rate, -rate * (np.log(unit) + 1 / shape)])
        return np.column_stack([rate, shape]), jacobian

    def coefficients(self, lambdas: Floats) -> Floats:
        return np.column_stack([np.log(lambdas.prod(axis=1)), lambdas[:, 1] - 1])

    def spent_at(self, beta: Floats, age: Floats) -> Floats:
        # Least squares can give a shape below zero, and that is no survivor curve at any age.
        return np.where(beta[:, 1:] > -1, np.inf, age)


LAWS: dict[str, HazardLaw] = {
    law.name: law
    for law in (
        Polynomial("exponential", 0),
        Polynomial("linear", 1),
        Gompertz(),
        Weibull(),
        Polynomial("quadratic", 2),
        Polynomial("cubic", 3),
        Makeham(),
    )
}
WHITE_LAWS = tuple(LAWS)[:4]
