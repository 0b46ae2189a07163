"""The protocol that every likelihood model follows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from sojourn.arrays import Floats, Ints, Mask

if TYPE_CHECKING:
    from sojourn.inference.quantity import Quantity


COMPILED_BATCH = 16  # a plain fit and its limits stay below this, and so never wait for Numba
WORTHWHILE = 1e-7  # a gain in log-likelihood that is no rounding

Restart = tuple[Ints, Floats]  # rows of the batch, and a start for each


class Evaluation(NamedTuple):
    loglik: Floats  # (batch,); -inf or NaN where the parameters are impossible
    score: Floats  # (batch, parameters)
    information: Floats  # (batch, parameters, parameters); need not be positive definite

    def plus(self, other: Evaluation) -> Evaluation:
        return Evaluation(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


# At each row of theta, the data set of the batch that the integers name.
Likelihood = Callable[[Floats, Ints], Evaluation]


class Status(IntEnum):
    CONVERGED = 0
    BOUNDARY = 1  # the likelihood levels off as parameters run away; `loglik` is its supremum
    FAILED = 2


@dataclass(frozen=True)
class Maximum:
    """Where the search ended for each data set of a batch."""

    theta: Floats
    loglik: Floats
    score: Floats
    information: Floats
    status: Ints

    def take(self, index: Ints | Mask) -> Maximum:
        rows = np.flatnonzero(index) if np.asarray(index).dtype == bool else index
        return Maximum(*(part.take(rows, axis=0) for part in vars(self).values()))

    def put(self, index: Ints | Mask, other: Maximum) -> None:
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            mine[index] = theirs


class Model(ABC):
    """A batch of data sets with one parameter space, scaled so that a step of 1 is a large one."""

    size: int = 1  # data sets in the batch

    eager: bool = False  # whether Numba is wanted anyway, so that even small work may use it
    step_limit: float = np.inf  # the most that one Newton step may change a parameter
    boundary_is_estimate: bool = False  # whether a fit with a runaway parameter is still reported
    chunk_size: int = 256  # data sets to simulate at a time
    replications: int = 1999  # simulated samples behind a limit, unless the user says
    check_replications: int = 199  # the same for each copy in a check, which nests them
    check_methods: tuple[str, ...] = ("wald", "lr")  # those quick enough to check unasked

    @property
    def side_by_side(self) -> int:
        """About how many searches of the one data set are worth running at a time."""
        return self.chunk_size

    @abstractmethod
    def evaluate(self, theta: Floats) -> Evaluation:
        """Each data set at its own row of `theta`. A batch of one is evaluated at every row."""

    @abstractmethod
    def take(self, index: Ints) -> Model:
        """These data sets of the batch. One alone simulates as if it were the user's data."""

    @abstractmethod
    def simulate(self, theta: Floats, size: int, rng: np.random.Generator) -> Model:
        """A batch of copies of this one data set's design, drawn at the vector `theta`.

        The same stream must give nearby data at nearby `theta`: calibration relies on it.
        """

    def observed_information(self, theta: Floats) -> Floats | None:
        """Minus the Hessian, for a model whose `evaluate` gives only a stand-in for it."""
        return None

    def root_spread(self, theta: Floats, quantity: Quantity) -> Floats | None:
        """The signed root's standard deviation, for an objective that is no likelihood."""
        return None

    def on_edge(self, theta: Floats) -> Mask | None:
        """Which rows have reached a finite edge of the parameter space, if it has one."""
        return None

    def compiled_likelihood(self) -> Likelihood | None:
        """`evaluate` for the compiled solver, if this batch is worth the wait for Numba."""
        return None

    def by_sets(self) -> Likelihood | None:
        """`evaluate` itself as that likelihood, where only the solver's work is worth saving."""
        if self.size < COMPILED_BATCH:
            return None
        return lambda theta, sets: self.rows(sets).evaluate(theta)

    def fast_maximum(self, start: Floats, held: Quantity | None) -> Maximum | None:
        """What `search` would find, by a short cut; None leaves the work to it.

        `held` keeps the value that it has at each row of `start`.
        """
        return None

    def restarts(self, found: Maximum, start: Floats, held: Quantity | None) -> Iterator[Restart]:
        """Further starts for the problems that may have missed their maximum.

        `found` takes in what each one gains before the next is asked for.
        """
        return iter(())

    def improves(self, again: Maximum, before: Maximum) -> Mask:
        """Which restarts are to be kept."""
        higher = again.loglik > before.loglik + WORTHWHILE
        return (again.status != Status.FAILED) & (higher | (before.status == Status.FAILED))

    def has_estimate(self, maximum: Maximum) -> Mask:
        worst = Status.BOUNDARY if self.boundary_is_estimate else Status.CONVERGED
        return maximum.status <= worst

    def in_simulation(self) -> Self:
        """The same data, for searches that go beside those of simulated copies."""
        twin = copy(self)
        twin.eager = True
        return twin

    def rows(self, index: Ints) -> Model:
        """The data sets behind these rows of parameters: a batch of one serves them all."""
        whole = len(index) == self.size and (index == np.arange(self.size)).all()
        return self if self.size == 1 or whole else self.take(index)
