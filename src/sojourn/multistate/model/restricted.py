"""A model whose parameters meet linear equations: equal rates, fixed effects, terms left out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.model import Evaluation, Likelihood, Maximum, Model, Restart
from sojourn.inference.quantity import Linear, Quantity

_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Restriction:
    """The equations rows · whole = values. Then whole = offset + free @ basis."""

    rows: Floats  # (equations, parameters)
    values: Floats

    @classmethod
    def none(cls, size: int) -> Restriction:
        return cls(np.zeros((0, size)), np.zeros(0))

    def __bool__(self) -> bool:
        return len(self.values) > 0

    def also(self, rows: Floats, values: Floats | float = 0.0) -> Restriction:
        length = np.linalg.norm(rows, axis=1)
        return Restriction(
            np.vstack([self.rows, rows / length[:, None]]), np.r_[self.values, values / length]
        )

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal rows. A parameter that no equation has keeps a row of its own."""
        bound = (self.rows != 0).any(axis=0)
        if not bound.any():
            return np.eye(len(bound))
        _, sizes, directions = np.linalg.svd(self.rows[:, bound])
        free = directions[np.count_nonzero(sizes > _ROUNDING) :]
        return np.vstack([np.eye(len(bound))[~bound], free @ np.eye(len(bound))[bound]])

    @cached_property
    def offset(self) -> Floats:
        if not self:
            return np.zeros(self.rows.shape[1])
        return np.linalg.lstsq(self.rows, self.values, rcond=_ROUNDING)[0]

    @property
    def size(self) -> int:
        return len(self.basis) if self else self.rows.shape[1]

    @property
    def consistent(self) -> bool:
        return bool(np.allclose(self.rows @ self.offset, self.values, rtol=0, atol=1e-8))

    def whole(self, free: Floats) -> Floats:
        return self.offset + free @ self.basis if self else free

    def free(self, whole: Floats) -> Floats:
        """Those of the nearest point that meets the equations."""
        return whole @ self.basis.T if self else whole

    def model(self, whole: Model) -> Model:
        return Restricted(whole, self) if self else whole

    def quantity(self, whole: Quantity) -> Quantity:
        if not self:
            return whole
        if isinstance(whole, Linear):
            weights = self.slopes(whole.weights)
            return Linear(weights, whole.offset + whole.weights @ self.offset, whole.scale)
        return _Within(whole, self)

    def evaluation(self, whole: Evaluation) -> Evaluation:
        basis = self.basis
        return Evaluation(whole.loglik, whole.score @ basis.T, basis @ whole.information @ basis.T)

    def slopes(self, gradient: Floats) -> Floats:
        """Exactly 0 for what the equations fix."""
        slopes = gradient @ self.basis.T
        noise = _ROUNDING * np.abs(gradient).max(axis=-1, keepdims=True)
        return np.where(np.abs(slopes) < noise, 0.0, slopes)


class _Within(Quantity):
    """A curved quantity, as a function of the parameters that a restriction leaves free."""

    def __init__(self, whole: Quantity, restriction: Restriction) -> None:
        self.whole, self.restriction, self.scale = whole, restriction, whole.scale

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        value, gradient = self.whole.evaluate(self.restriction.whole(theta))
        return value, self.restriction.slopes(gradient)

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats]:
        gradient, curvature = self.whole.derivatives(self.restriction.whole(theta))
        basis = self.restriction.basis
        return self.restriction.slopes(gradient), basis @ curvature @ basis.T

    def level_set(self, value: Floats) -> tuple[Quantity, Floats]:
        whole, value = self.whole.level_set(value)
        return _Within(whole, self.restriction), value


class _Lifted(Quantity):
    """A function of the free parameters, as one of them all."""

    def __init__(self, free: Quantity, restriction: Restriction) -> None:
        self.free, self.restriction = free, restriction

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        value, gradient = self.free.evaluate(self.restriction.free(theta))
        return value, gradient @ self.restriction.basis


class Restricted(Model):
    def __init__(self, whole: Model, restriction: Restriction) -> None:
        self.whole, self.restriction, self.size = whole, restriction, whole.size
        self.step_limit, self.boundary_is_estimate = whole.step_limit, whole.boundary_is_estimate
        self.chunk_size, self.replications = whole.chunk_size, whole.replications

    def evaluate(self, theta: Floats) -> Evaluation:
        return self.restriction.evaluation(self.whole.evaluate(self.restriction.whole(theta)))

    def compiled_likelihood(self) -> Likelihood | None:
        whole, restriction = self.whole.compiled_likelihood(), self.restriction
        if whole is None:
            return None
        return lambda theta, sets: restriction.evaluation(whole(restriction.whole(theta), sets))

    def in_simulation(self) -> Restricted:
        return Restricted(self.whole.in_simulation(), self.restriction)

    def take(self, index: Ints) -> Restricted:
        return Restricted(self.whole.take(index), self.restriction)

    def simulate(self, theta: Floats, size: int, rng: np.random.Generator) -> Restricted:
        copies = self.whole.simulate(self.restriction.whole(theta), size, rng)
        return Restricted(copies, self.restriction)

    def restarts(self, found: Maximum, start: Floats, held: Quantity | None) -> Iterator[Restart]:
        whole, score = self.restriction.whole, found.score @ self.restriction.basis
        at_whole = replace(found, theta=whole(found.theta), score=score)
        lifted = held and _Lifted(held, self.restriction)
        for rows, starts in self.whole.restarts(at_whole, whole(start), lifted):
            yield rows, self.restriction.free(starts)
