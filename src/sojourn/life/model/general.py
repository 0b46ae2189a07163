"""The general model: any law, each of whose parameters has its own design and offset."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.product import spans_of
from sojourn.inference.quantity import Linear, Quantity
from sojourn.laws.lives import LawLives
from sojourn.laws.record import Derived
from sojourn.life.model.description import INTERCEPT, Coordinates, Description, Where
from sojourn.life.model.lineup import Lineup
from sojourn.life.quantities.race import of_first_failure
from sojourn.numerics.basis import Basis, along


class Predictor(NamedTuple):
    """A parameter of the law, on the scale of its link, as an offset plus terms."""

    terms: tuple[str, ...] = ()
    basis: Basis = Basis(np.empty(0), np.empty((0, 0)))
    offset: float = 0.0
    fixed: bool = False  # at the offset, with not even an intercept
    unit: float = 1.0  # its change for a step of 1 in theta

    @property
    def size(self) -> int:
        return 0 if self.fixed else len(self.terms) + 1


@dataclass(frozen=True)
class General(Description):
    """theta holds the coefficients of the location, in spreads, and then those of each parameter.

    Each has its own column of x.
    """

    predictors: tuple[Predictor, ...] = ()  # for each parameter of the law
    guarded: bool = False  # whether a threshold is kept from the first failure
    rivals: tuple[Floats, ...] = ()  # other peaks of the one data set, nearly as high as its own

    @cached_property
    def spans(self) -> list[slice]:
        return spans_of([self.width, *(each.size for each in self.predictors)])

    @property
    def size(self) -> int:
        return self.spans[-1].stop

    @cached_property
    def reach(self) -> Floats:
        """How far each of theta may go. Past that the likelihood is level, which ends a search."""
        reach = np.full(self.size, np.inf)
        for parameter, span in zip(self.law.parameters, self.spans[1:], strict=True):
            reach[span] = parameter.reach
        return reach

    @cached_property
    def closed(self) -> Floats:
        closed = np.zeros(self.size)
        for parameter, span in zip(self.law.parameters, self.spans[1:], strict=True):
            closed[span] = parameter.closed
        return closed

    def coordinates(self) -> Coordinates:
        sizes = [span.stop - span.start for span in self.spans]
        return Coordinates(sizes, [0.0, *(each.offset for each in self.predictors)], self.reach)

    def for_copies(self, units: Ints) -> Self:
        return replace(super().for_copies(units), rivals=())

    def coded(self, raw: Floats) -> Floats:
        counts = [len(self.terms), *(len(each.terms) for each in self.predictors)]
        location, *others = (raw[..., span] for span in spans_of(counts))
        pairs = zip(self.predictors, others, strict=True)
        own = [each.unit * each.basis.rows(values)[..., : each.size] for each, values in pairs]
        return np.concatenate([self.spread * self.basis.rows(location), *own], axis=-1)

    def lives(self, theta: Floats, x: Floats, origin: Floats | float) -> LawLives:
        theta = np.minimum(np.maximum(theta, -self.reach), self.reach)
        # A parameter without terms stays one number, so that the rows share its work.
        sums = [
            along(theta[:, span], x[..., span])
            if span.stop > span.start + 1 or not place
            else self.predictors[place - 1].unit * theta[:, span].sum(axis=1)
            for place, span in enumerate(self.spans)
        ]
        return self.lives_of(sums, origin)

    def lives_of(self, sums: Sequence[Floats], origin: Floats | float) -> LawLives:
        """From each parameter's sum of terms."""
        linked = [each.offset + own for each, own in zip(self.predictors, sums[1:], strict=True)]
        return LawLives(self.law, origin + sums[0], linked)

    def jacobian(self, theta: Floats, x: Floats) -> Floats:
        moving = x * (np.abs(theta) <= self.reach)
        jacobian = np.zeros((len(moving), len(self.spans), self.size))
        for place, span in enumerate(self.spans):
            jacobian[:, place, span] = moving[:, span]
        return jacobian

    def delayed(self, theta: Floats, x: Floats, delay: Floats) -> Floats:
        moved, row = theta.copy(), x[: self.width]
        moved[:, : self.width] += np.outer(delay, row / (row @ row))
        return moved

    def theta_of(self, locations: Floats, values: Sequence[float]) -> Floats:
        coefficients = np.linalg.lstsq(self.x[: self.width].T, locations - self.origin())[0]
        return self.with_values(coefficients[None], values)[0]

    def with_values(self, coefficients: Floats, values: Sequence[Floats | float]) -> Floats:
        """theta, with the law's parameters at these values in every row of the design."""
        theta = np.zeros((len(coefficients), self.size))
        theta[:, : self.width] = coefficients
        for parameter, own, span, value in zip(
            self.law.parameters, self.predictors, self.spans[1:], values, strict=True
        ):
            if not own.fixed:
                linked = parameter.link.working(np.asarray(value))
                theta[:, span.start] = (linked - own.offset) / own.unit
        return theta

    def paper(self, theta: Floats) -> LawLives:
        centre = np.zeros(self.size)
        centre[[span.start for span in self.spans[1:] if span.stop > span.start]] = 1.0
        whole, core = self.lives(np.atleast_2d(theta), centre, 0.0), self.law.core
        return LawLives(core, whole.location, whole.linked[: len(core.parameters)])

    def location(self, row: Floats, origin: Floats | float) -> Quantity:
        return Linear(self._spread_out(self.spread * row, self.spans[0]), origin)

    def own_parameters(self) -> dict[str, Quantity]:
        found: dict[str, Quantity] = {}
        for each, own, span in zip(
            self.law.parameters, self.predictors, self.spans[1:], strict=True
        ):
            for place, term in enumerate((INTERCEPT, *own.terms)[: own.size]):
                weights = self._spread_out(own.unit * own.basis.coefficient(place), span)
                if own.terms:
                    found[f"{each.name}: {term}"] = Linear(weights, 0.0 if place else own.offset)
                else:
                    found[each.name] = Linear(weights, own.offset, each.link)
        return found

    def derived(self, where: Where | None) -> dict[str, Quantity]:
        law, forms = self.law, dict(self.law.derived)
        varying = {name for name, own in zip(law.names, self.predictors, strict=True) if own.terms}
        forms |= {name: Derived(0.0, {name: 1.0}) for name in varying}
        forms |= {k: Derived(0.0, {of: -1.0}) for k, of in law.reciprocals.items() if of in varying}
        found = super().derived(where)
        for name, form in forms.items():
            if bool(form.location or varying.intersection(form.parameters)) == (where is not None):
                found[name] = self._sum(form, where or Where(np.zeros(len(self.columns))))
        return found

    def _sum(self, form: Derived, where: Where) -> Quantity:
        x = self.coded(where.row)
        multiples = [form.location, *(form.parameters.get(name, 0.0) for name in self.law.names)]
        offsets = [self.centre + where.offset, *(each.offset for each in self.predictors)]
        weights = [k * x[span] for k, span in zip(multiples, self.spans, strict=True)]
        offset = sum(k * each for k, each in zip(multiples, offsets, strict=True))
        return Linear(np.concatenate(weights), offset, form.scale)

    def predict(self, kind: str, where: Where, value: Floats | float) -> Quantity:
        return of_first_failure(kind, Lineup((self,)).at({0: where}), value)

    def _spread_out(self, weights: Floats, span: slice) -> Floats:
        whole = np.zeros(self.size)
        whole[span] = weights
        return whole
