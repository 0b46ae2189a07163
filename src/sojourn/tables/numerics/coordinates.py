"""Free parameters that cover just those coefficients whose hazard is nowhere negative.

A polynomial is non-negative on (0, 1) exactly when it is one of these sums of squares (Lukács),
with a, b, c, d not negative. Their logs are the free parameters; all ones make the constant 1.

    linear      a² (1 - t) + b² t
    quadratic   (a (1 - t) - b t)² + 4 c² t (1 - t)
    cubic       (1 - t) (a (1 - t) - 3 c t)² + t (b t - 3 d (1 - t))²
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from sojourn.arrays import Floats
from sojourn.inference.model import Evaluation
from sojourn.laws.hazards import HazardLaw
from sojourn.numerics.expansion import Expansion

SLOPE_STEP = 4.0  # the change in a Gompertz slope, over a table's span, for a step of 1

# Each term is: its factor, which two of a, b, c, d multiply it, and its power of t.
_SQUARES = {
    "exponential": [(1, "aa", 0)],
    "linear": [(1, "aa", 0), (1, "bb", 1)],
    "quadratic": [(1, "aa", 0), (-2, "ab", 1), (4, "cc", 1), (1, "bb", 2)],
    "cubic": [(1, "aa", 0), (-6, "ac", 1), (9, "dd", 1), (-6, "bd", 2), (9, "cc", 2), (1, "bb", 3)],
}


@dataclass(frozen=True)
class Coordinates:
    """beta = offset + theta @ linear + exp(theta @ exponents) @ terms."""

    offset: Floats
    linear: Floats
    exponents: Floats
    terms: Floats

    def beta(self, theta: Floats) -> Floats:
        return self.offset + theta @ self.linear + np.exp(theta @ self.exponents) @ self.terms

    def jacobian(self, theta: Floats) -> Floats:
        """Of shape (batch, beta, theta)."""
        grown = np.exp(theta @ self.exponents)
        return self.linear.T + (self.terms.T * grown[:, None, :]) @ self.exponents.T

    def evaluation(self, theta: Floats, rows: Expansion, inner: Expansion) -> Evaluation:
        """A sum over rows of functions of `inner`, whose two derivatives are in `rows`."""
        score = np.einsum("br,bri->bi", rows.gradient, inner.gradient)
        hessian = inner.gradient.transpose(0, 2, 1) @ (rows.hessian[..., None] * inner.gradient)
        hessian += np.einsum("br,brij->bij", rows.gradient, inner.hessian)
        jacobian = self.jacobian(theta)
        pull = np.exp(theta @ self.exponents) * (score @ self.terms.T)
        hessian = jacobian.transpose(0, 2, 1) @ hessian @ jacobian
        hessian += (self.exponents * pull[:, None, :]) @ self.exponents.T
        return Evaluation(
            rows.value.sum(axis=1), np.einsum("bi,bij->bj", score, jacobian), -hessian
        )


def coordinates_of(law: HazardLaw, rate: float) -> Coordinates:
    """Coordinates in which theta = 0 is a hazard of the order of `rate`."""
    size = law.size
    offset, linear = np.zeros(size), np.zeros((size, size))
    if law.name in _SQUARES:
        squares = _SQUARES[law.name]
        exponents = [[pair.count(name) / 2 for _, pair, _ in squares] for name in "abcd"[:size]]
        terms = [factor * rate * _bernstein(power, size - 1) for factor, _, power in squares]
        return Coordinates(offset, linear, np.array(exponents), np.array(terms))
    offset[0] = np.log(rate)
    last = np.eye(size)[-1:]
    if law.name == "weibull":
        offset[1], linear[:, 0] = -1.0, 1.0
        return Coordinates(offset, linear, last.T, last)
    linear[:2, :2] = [[1.0, 0.0], [-SLOPE_STEP / 2, SLOPE_STEP]]
    constant = last[: size - 2]  # Makeham's
    return Coordinates(offset, linear, constant.T, rate * constant)


def _bernstein(power: int, degree: int) -> Floats:
    """The coefficients of t^power (1 - t)^(degree - power)."""
    return np.append(np.zeros(power), polynomial.polypow([1.0, -1.0], degree - power))
