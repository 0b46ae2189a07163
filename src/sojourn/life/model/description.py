"""A life law on a design: the one description that fits, modes, plots, plans and studies ask."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.quantity import Quantity, Reciprocal, Rescaled
from sojourn.laws.lives import Lives
from sojourn.laws.record import Kind, Law
from sojourn.numerics.basis import Basis
from sojourn.numerics.logs import log_complement
from sojourn.numerics.scales import LOG
from sojourn.reading.censoring import Censoring
from sojourn.reading.design import Steps

INTERCEPT = "Intercept"


class Where(NamedTuple):
    """One setting of the variables, or one for each row."""

    row: Floats  # of the raw design, without the intercept
    offset: Floats | float = 0.0


class Coordinates(NamedTuple):
    """How theta adds up to the law's few coordinates at each row, for compiled code."""

    sizes: Sequence[int]  # how many of theta go to each, in order
    offsets: Sequence[float]
    reach: Floats  # of each of theta
    concave: bool = False  # whether they are the fast model's, and not the law's own


@dataclass(frozen=True)
class Description(ABC):
    """What the data sets of a batch share. Only a subclass knows what its parameters theta mean.

    Its methods take a setting as `x`, from `coded`, and `origin`, the centre plus any offset.
    """

    law: Law
    terms: tuple[str, ...]  # of the location
    basis: Basis  # of those terms
    columns: tuple[Floats, ...]  # the raw design: those terms, and then any of other parameters
    centre: float  # of the lives on the clock
    spread: float
    rows: int
    offset: Floats | None = None
    entry: Floats | None = None  # on the clock; -inf for a unit watched from new
    count: Floats | None = None  # times any weight
    truncation: Floats | None = None  # on the clock; inf for a unit that is seen whatever its life
    weight: Floats | None = None
    steps: Steps | None = None
    censoring: Censoring | None = field(default=None, kw_only=True)  # as the user declares it

    @property
    @abstractmethod
    def size(self) -> int:
        """The length of theta."""

    @abstractmethod
    def coordinates(self) -> Coordinates: ...

    @abstractmethod
    def lives(self, theta: Floats, x: Floats, origin: Floats | float) -> Lives:
        """With a row for each row of theta, or of x."""

    @abstractmethod
    def jacobian(self, theta: Floats, x: Floats) -> Floats:
        """Of those lives' local coordinates: (rows, coordinates, parameters)."""

    @abstractmethod
    def delayed(self, theta: Floats, x: Floats, delay: Floats) -> Floats:
        """Nearby parameters at which life at x ends `delay` later on the clock."""

    @abstractmethod
    def theta_of(self, locations: Floats, values: Sequence[float]) -> Floats:
        """The parameters that give each row its location, and the law's own these values."""

    @abstractmethod
    def paper(self, theta: Floats) -> Lives:
        """The standard form of the fitted law, whose quantiles rule its probability paper."""

    @abstractmethod
    def location(self, row: Floats, origin: Floats | float) -> Quantity:
        """origin + row · coefficients, for a row in the basis of the location's terms."""

    @abstractmethod
    def own_parameters(self) -> dict[str, Quantity]:
        """Those of the law, beside the location."""

    @abstractmethod
    def predict(self, kind: str, where: Where, value: Floats | float) -> Quantity:
        """The quantile at a share, the survival or hazard at a plain time, or the mean."""

    def parameters(self) -> dict[str, Quantity]:
        """The coefficients and the law's own parameters, by the names that users see."""
        coefficients = {
            name: self.location(self.basis.coefficient(place), 0.0 if place else self.centre)
            for place, name in enumerate((INTERCEPT, *self.terms))
        }
        return coefficients | self.own_parameters()

    def reciprocals(self) -> dict[str, Quantity]:
        """Other forms of the law's parameters, such as a Weibull's shape."""
        own = self.own_parameters()
        known = self.law.reciprocals.items()
        return {alias: Reciprocal(own[name]) for alias, name in known if name in own}

    def derived(self, where: Where | None) -> dict[str, Quantity]:
        """Further forms that depend on the setting; or, with none, those that do not."""
        return {"scale": self.scale(where)} if where is not None and self.law.has_scale else {}

    @property
    def closed(self) -> Floats:
        """For each of theta, the side on which its end is an estimate too, or 0."""
        return np.zeros(self.size)

    def scale(self, where: Where) -> Quantity:
        """The exponential of the location."""
        row = self.basis.rows(where.row[..., : self.width - 1])
        return Rescaled(self.location(row, self.centre + where.offset), LOG)

    @property
    def width(self) -> int:
        """The number of the location's coefficients."""
        return len(self.terms) + 1

    def coded(self, raw: Floats) -> Floats:
        return self.basis.rows(raw)

    @cached_property
    def x(self) -> Floats:
        """Every row, coded: (columns, rows). A large fit works in blocks and never asks."""
        raw = np.array(self.columns).T if self.columns else np.empty((self.rows, 0))
        return np.ascontiguousarray(self.coded(raw).T)

    @cached_property
    def groups(self) -> Ints:
        """A code for each distinct row of the design."""
        if not self.columns:
            return np.zeros(self.rows, dtype=int)
        return np.unique(np.column_stack(self.columns), axis=0, return_inverse=True)[1].ravel()

    @property
    def keys(self) -> list[Floats | None]:
        """What tells one row's units from another's, before they are observed."""
        starts = () if self.steps is None else self.steps.start.T
        return [self.entry, self.truncation, *starts, self.offset, *self.columns]

    @property
    def window(self) -> tuple[Floats, Floats]:
        """The times between which a life had to end for its unit to be in the data."""
        never = np.full(self.rows, np.inf)
        first = -never if self.entry is None else self.entry
        return first, never if self.truncation is None else self.truncation

    def origin(self, rows: slice | Ints = slice(None)) -> Floats | float:
        return self.centre if self.offset is None else self.centre + self.offset[rows]

    def standard(self, clock: Floats, rows: slice | Ints = slice(None)) -> Floats:
        return (clock - self.origin(rows)) / self.spread

    def lives_at(self, theta: Floats, where: Where) -> Lives:
        return self.lives(theta, self.coded(where.row), self.centre + where.offset)

    def own_lives(self, theta: Floats, clock: Floats) -> Lives:
        """Of every row at each row of theta in turn, as they stand at these times (batch, rows)."""
        batch, origin = len(theta), self.origin()
        if batch == 1:
            return self.lives(theta, self.x.T, origin)
        origin = origin if self.offset is None else np.tile(origin, batch)
        return self.lives(np.repeat(theta, self.rows, 0), np.tile(self.x.T, (batch, 1)), origin)

    def slopes(self, theta: Floats, kind: Kind, clock: Floats) -> tuple[Floats, Floats]:
        """Each row's log density or tail at its time, and the gradient (rows, parameters)."""
        value, gradient, _ = self.own_lives(theta[None], clock[None]).expand(kind, clock)
        return value, np.einsum("rc,rcp->rp", gradient, self.jacobian(theta[None], self.x.T))

    def take(self, rows: slice | Ints) -> Self:
        by_row = ("offset", "entry", "count", "truncation", "weight")
        parts = {k: part[rows] for k in by_row if (part := getattr(self, k)) is not None}
        size = len(range(self.rows)[rows]) if isinstance(rows, slice) else len(rows)
        columns = tuple(column[rows] for column in self.columns)
        steps = self.steps and self.steps.take(rows)
        return replace(self, columns=columns, rows=size, steps=steps, **parts)

    def for_copies(self, units: Ints) -> Self:
        """For simulated data sets, in which these rows are one unit each."""
        return replace(self.take(units), count=None)

    @np.errstate(all="ignore")
    def draw(self, theta: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Lives on the clock, (size, rows), each between its unit's entry and truncation."""
        lives, shape = self.lives(theta[None], self.x.T, self.origin()), (size, self.rows)
        if self.entry is None and self.truncation is None:
            return lives.draw(rng, shape)
        entry = np.full(self.rows, -np.inf) if self.entry is None else self.entry
        late = entry > -np.inf
        reached = np.where(late, lives.log("above", np.where(late, entry, self.centre)), 0.0)
        fall: Floats = -rng.standard_exponential(shape)
        if self.truncation is None:
            return np.maximum(lives.with_above(reached + fall), entry)
        cut = self.truncation < np.inf
        end = np.where(
            cut, lives.log("above", np.where(cut, self.truncation, self.centre)), -np.inf
        )
        fall = log_complement(log_complement(fall) + log_complement(end - reached))
        return np.clip(lives.with_above(reached + fall), entry, self.truncation)
