"""A quantity is a function of the parameters, on a working scale that has no ends."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.numerics.basis import along
from sojourn.numerics.scales import IDENTITY, LOG, Scale

LAST_STEP = 1e-6


class Quantity(ABC):
    scale: Scale = IDENTITY
    flat: bool = False  # whether the parameters that give it one value form a plane
    most_steps = 60  # of `hold`

    @abstractmethod
    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        """The working value (batch,) and its gradient (batch, parameters)."""

    def hold(self, theta: Floats, value: Floats) -> Floats:
        """Nearby parameters at which the quantity has `value`; NaN where none is found.

        By Newton's method along the gradient. The last step goes untried, as it squares the error.
        """
        held, rows = np.full(theta.shape, np.nan), np.arange(len(theta))
        value = np.broadcast_to(value, len(theta))
        for _ in range(self.most_steps):
            current, gradient = self.take(rows).evaluate(theta)
            gap, size = value[rows] - current, np.linalg.norm(gradient, axis=1)
            theta = theta + (np.clip(gap / size, -2.0, 2.0) / size)[:, None] * gradient
            reached = np.abs(gap / size) < LAST_STEP
            held[rows[reached]] = theta[reached]
            going = ~reached & np.isfinite(theta).all(axis=1)
            if not going.any():
                break
            rows, theta = rows[going], theta[going]
        return held

    def level_set(self, value: Floats) -> "tuple[Quantity, Floats]":
        """A quantity and its values that mark out the same parameters, if one is cheaper."""
        return self, value

    def excess(self, theta: Floats, value: float) -> Floats:
        """A number with the sign of the quantity less `value`; NaN where it has no value."""
        return self.evaluate(theta)[0] - value

    def rough(self, theta: Floats) -> "Quantity":
        """A cheap stand-in for samples drawn at `theta`, whose roots hardly feel a small error."""
        return self

    def compiled(self, value: Floats) -> "tuple[Quantity, Floats]":
        """As `level_set`, for the compiled solver, which starts where the quantity has `value`."""
        return self, value

    def finite_below(self) -> "tuple[Quantity, float] | None":
        """For a quantity that can be infinite: another, and the value below which it is not."""
        return None

    def take(self, rows: Ints) -> "Quantity":
        """The quantity for these ascending rows of a batch, where it differs from row to row."""
        return self

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats]:
        """The gradient, and the Hessian along the level surface, which only speeds a search."""
        batch, size = theta.shape
        step = 1e-6
        shifted = theta[:, None, :] + step * np.eye(size + 1, size)
        gradients = self.evaluate(shifted.reshape(-1, size))[1].reshape(batch, size + 1, size)
        hessian = (gradients[:, :-1] - gradients[:, -1:]) / step
        return gradients[:, -1], (hessian + hessian.transpose(0, 2, 1)) / 2


@dataclass(frozen=True, eq=False)
class Linear(Quantity):
    """weights · theta + offset."""

    weights: Floats
    offset: Floats | float = 0.0
    scale: Scale = IDENTITY
    flat: bool = True
    movable: Floats | None = None  # the direction in which `hold` moves, if not `weights`

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        value = along(theta, self.weights) + self.offset
        return value, np.broadcast_to(self.weights, (len(value), theta.shape[1]))

    def hold(self, theta: Floats, value: Floats) -> Floats:
        gap = value - self.evaluate(theta)[0]
        direction = self.weights if self.movable is None else self.movable
        return theta + gap[:, None] * (direction / (direction @ self.weights))


@dataclass(frozen=True, eq=False)
class Smooth(Quantity):
    """Any function that returns the working value and its gradient."""

    function: Callable[[Floats], tuple[Floats, Floats]]
    scale: Scale = IDENTITY

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        return self.function(theta)


class Rescaled(Quantity):
    """The same working value, reported on another scale."""

    def __init__(self, of: Quantity, scale: Scale) -> None:
        self.of, self.scale, self.flat = of, scale, of.flat

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        return self.of.evaluate(theta)

    def hold(self, theta: Floats, value: Floats) -> Floats:
        return self.of.hold(theta, value)


class Reciprocal(Rescaled):
    """One over a quantity whose working scale is its log: a Weibull's shape, from sigma."""

    def __init__(self, of: Quantity) -> None:
        super().__init__(of, LOG)

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        value, gradient = self.of.evaluate(theta)
        return -value, -gradient

    def hold(self, theta: Floats, value: Floats) -> Floats:
        return self.of.hold(theta, -value)


def constant(value: float, scale: Scale) -> Quantity:
    """What the data have no part in, such as the chance of surviving to time 0."""
    return Smooth(lambda theta: (np.full(len(theta), value), np.zeros(theta.shape)), scale)


class ByRow(Quantity):
    """A flat quantity for each row of a batch, so that one search serves them all."""

    flat = True

    def __init__(self, quantities: Sequence[Quantity]) -> None:
        self.quantities = quantities
        changes = [i for i in range(1, len(quantities)) if quantities[i] is not quantities[i - 1]]
        self.runs = [slice(*ends) for ends in pairwise([0, *changes, len(quantities)])]

    def take(self, rows: Ints) -> Quantity:
        if len(rows) == len(self.quantities):
            return self
        return ByRow([self.quantities[row] for row in rows.tolist()])

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        value, gradient = np.empty(len(theta)), np.empty(theta.shape)
        for run in self.runs:
            value[run], gradient[run] = self.quantities[run.start].evaluate(theta[run])
        return value, gradient

    def hold(self, theta: Floats, value: Floats) -> Floats:
        parts = [self.quantities[run.start].hold(theta[run], value[run]) for run in self.runs]
        return np.concatenate(parts)
