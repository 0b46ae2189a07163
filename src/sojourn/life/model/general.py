"""The general model: any law, each of whose parameters has its own design and offset."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.model import Evaluation, Maximum, Status
from sojourn.inference.newton import best_of
from sojourn.inference.product import spans_of
from sojourn.inference.quantity import Linear, Quantity
from sojourn.laws.life import LIFE_LAWS
from sojourn.laws.lives import LawLives
from sojourn.life.model.batch import LifeModel, Runaway
from sojourn.life.model.description import INTERCEPT, Description, Where
from sojourn.life.model.lineup import Lineup
from sojourn.life.model.location_scale import LocationScale, LocationScaleModel
from sojourn.life.numerics.general_likelihood import Cells, lift, sort_cells
from sojourn.life.quantities.race import of_first_failure
from sojourn.numerics.basis import Basis, along

BLOCK_ROWS = 16_384
WIDER_STARTS = (1.0, 2.0, 4.0)  # of the Weibull's sigma, for a law whose tail falls more sharply


class Predictor(NamedTuple):
    """A parameter of the law, on the scale of its link, as an offset plus terms."""

    terms: tuple[str, ...] = ()
    basis: Basis = Basis(np.empty(0), np.empty((0, 0)))
    offset: float = 0.0
    fixed: bool = False  # at the offset, with not even an intercept

    @property
    def size(self) -> int:
        return 0 if self.fixed else len(self.terms) + 1


@dataclass(frozen=True)
class General(Description):
    """theta holds the coefficients of the location, in spreads, and then those of each parameter.

    Each has its own column of x.
    """

    predictors: tuple[Predictor, ...] = ()  # for each parameter of the law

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

    def coded(self, raw: Floats) -> Floats:
        counts = [len(self.terms), *(len(each.terms) for each in self.predictors)]
        location, *others = (raw[..., span] for span in spans_of(counts))
        pairs = zip(self.predictors, others, strict=True)
        own = [each.basis.rows(values)[..., : each.size] for each, values in pairs]
        return np.concatenate([self.spread * self.basis.rows(location), *own], axis=-1)

    def lives(self, theta: Floats, x: Floats, origin: Floats | float) -> LawLives:
        theta = np.clip(theta, -self.reach, self.reach)
        # A parameter without terms stays one number, so that the rows share its work.
        sums = [
            along(theta[:, span], x[..., span])
            if span.stop > span.start + 1 or not place
            else theta[:, span].sum(axis=1)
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
                theta[:, span.start] = parameter.link.working(np.asarray(value)) - own.offset
        return theta

    def paper(self, theta: Floats) -> LawLives:
        centre = np.isin(np.arange(self.size), [span.start for span in self.spans[1:]])
        return self.lives(np.atleast_2d(theta), 1.0 * centre, 0.0)

    def location(self, row: Floats, origin: Floats | float) -> Quantity:
        return Linear(self._spread_out(self.spread * row, self.spans[0]), origin)

    def own_parameters(self) -> dict[str, Quantity]:
        found: dict[str, Quantity] = {}
        for each, own, span in zip(
            self.law.parameters, self.predictors, self.spans[1:], strict=True
        ):
            for place, term in enumerate((INTERCEPT, *own.terms)[: own.size]):
                weights = self._spread_out(own.basis.coefficient(place), span)
                if own.terms:
                    found[f"{each.name}: {term}"] = Linear(weights, 0.0 if place else own.offset)
                else:
                    found[each.name] = Linear(weights, own.offset, each.link)
        return found

    def predict(self, kind: str, where: Where, value: Floats | float) -> Quantity:
        return of_first_failure(kind, Lineup((self,)).at({0: where}), value)

    def _spread_out(self, weights: Floats, span: slice) -> Floats:
        return np.pad(weights, (span.start, self.size - span.stop))


class GeneralModel(LifeModel):
    description: General
    step_limit = 2.0
    replications = 999
    cells_at_a_time = 100_000

    @cached_property
    def _blocks(self) -> list[tuple[Cells, list[Floats], Floats | float]]:
        """Cells of one kind, with each parameter's design and the origin there."""
        own, blocks = self.description, []
        for first in range(0, own.rows, BLOCK_ROWS):
            rows = slice(first, first + BLOCK_ROWS)
            for cells in sort_cells(self.lower, self.upper, own.entry, own.count, rows):
                designs = [_design_at(own.x[span], cells.rows) for span in own.spans]
                blocks.append((cells, designs, own.origin(cells.rows)))
        return blocks

    def evaluate(self, theta: Floats) -> Evaluation:
        own, (batch, size) = self.description, theta.shape
        loglik = np.zeros(batch) + self.exact_failures * np.log(own.spread)
        total = Evaluation(loglik, np.zeros((batch, size)), np.zeros((batch, size, size)))
        within = np.clip(theta, -own.reach, own.reach)
        for cells, designs, origin in self._blocks:
            sets = cells.sets if self.size > 1 else np.arange(batch)
            pairs = zip(own.spans, designs, strict=True)
            sums = [np.einsum("bi,bic->bc", within[sets, span], x) for span, x in pairs]
            terms = cells.expand(own.lives_of(sums, origin))
            for whole, part in zip(
                total, lift(terms, cells.weight, designs, own.spans), strict=True
            ):
                whole[sets] += part
        free = theta == within
        information = total.information * (free[:, :, None] & free[:, None, :])
        return Evaluation(total.loglik, total.score * free, information)

    def on_edge(self, theta: Floats) -> Mask:
        return np.asarray((np.abs(theta) > self.description.reach).any(axis=1))

    def start(self) -> Floats:
        return self._starts()[0]

    def climb(self) -> Maximum:
        return best_of(self, self._starts())

    def runaway(self, found: Maximum) -> Runaway:
        simple, rough = self._simple
        if rough.status[0] != Status.CONVERGED:
            return simple.runaway(rough)
        own, theta = self.description, found.theta[0]
        direction = np.linalg.eigh(found.information[0])[1][:, 0]
        sizes = np.where(np.abs(theta) > own.reach, np.inf, np.abs(direction))
        moves = [sizes[span].max(initial=0.0) for span in own.spans[1:]]
        if max(moves, default=0.0) < 1e-3:
            return Runaway(terms=self.moving_terms(direction))
        place = int(np.argmax(moves))
        parameter, heading = own.law.parameters[place], np.sign(theta[own.spans[place + 1].start])
        return Runaway(parameter.name, float(parameter.link.report(np.array(heading * np.inf))))

    @cached_property
    def _simple(self) -> tuple[LocationScaleModel, Maximum]:
        """The Weibull fit, which always finds its way, and so tells the others where to start."""
        own = self.description
        shared = {each.name: getattr(own, each.name) for each in fields(Description)}
        law = LIFE_LAWS["weibull" if own.law.positive else "sev"]
        simple = replace(LocationScale(**shared), law=law, columns=own.columns[: own.width - 1])
        model = LocationScaleModel(simple, self.lower, self.upper)
        return model, model.maximum()

    @np.errstate(all="ignore")
    def _starts(self) -> list[Floats]:
        """Each of the law's starts, placed to agree with the Weibull amid the failures."""
        own, (simple, rough) = self.description, self._simple
        usable = np.where(rough.status[:, None] == Status.CONVERGED, rough.theta, simple.start())
        gamma, tau = simple.description.form.split(usable)
        weight = np.ones(own.rows) if own.count is None else own.count
        amid = np.log(np.maximum((self.upper < np.inf) @ weight, 0.5) / weight.sum() / 2)
        wanted = simple.description.form.error.with_below(amid) / tau

        def placed(values: Sequence[Floats | float]) -> Floats:
            theta = own.with_values(gamma / tau[:, None], values)
            theta[:, 0] += wanted - own.paper(theta).with_below(amid) / own.spread
            return theta

        starts = []
        for tries in zip(
            *(own.law.starts(wide * own.spread / tau) for wide in WIDER_STARTS), strict=True
        ):
            thetas = np.array([placed(values) for values in tries])
            logliks = np.nan_to_num([self.evaluate(each).loglik for each in thetas], nan=-np.inf)
            starts.append(thetas[logliks.argmax(axis=0), np.arange(self.size)])
        return starts


def _design_at(x: Floats, rows: Ints) -> Floats:
    """(sets, columns, cells); or one cell for them all, if there is only an intercept."""
    return x[:, rows].transpose(1, 0, 2) if len(x) > 1 else x[None, :, :1]
