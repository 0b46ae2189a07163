"""The general model's likelihood, and its search from no starting values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.model import WORTHWHILE, Evaluation, Likelihood, Maximum, Restart, Status
from sojourn.inference.newton import search
from sojourn.inference.quantity import Linear, Quantity
from sojourn.inference.same_bits import settled
from sojourn.laws.life import LIFE_LAWS
from sojourn.laws.record import THRESHOLD
from sojourn.life.model import edges, repeated
from sojourn.life.model.batch import LifeModel, Runaway
from sojourn.life.model.description import Description
from sojourn.life.model.general import General, Predictor
from sojourn.life.model.location_scale import FEW_ROWS, LocationScale, LocationScaleModel
from sojourn.life.model.starts import ERROR, Sketch, Start
from sojourn.life.numerics.general_likelihood import Cells, lift, sort_cells

BLOCK_ROWS = 16_384
MOST_RIVALS, MOST_RIVAL_ROWS = 3, 2000
RIVAL_FALL = 4.0  # in log-likelihood: a lower peak cannot touch the usual limits
START_CELLS = 400_000  # rows times starts that are searched at a time
PEAKED_ROWS, TILTS = 50, (-2.5, -1.2, 1.2, 2.5)  # of log sigma, for a term's standard deviation
WIDER_STARTS = (1.0, 2.0, 4.0)  # of the Weibull's sigma, for a law whose tail falls more sharply


class GeneralModel(LifeModel):
    description: General
    step_limit = 2.0
    replications = 999

    @cached_property
    def _blocks(self) -> list[tuple[Cells, list[Floats], Floats | float]]:
        """Cells of one kind, with each parameter's design and the origin there."""
        own, blocks = self.description, []
        for first in range(0, own.rows, BLOCK_ROWS):
            rows = slice(first, first + BLOCK_ROWS)
            for cells in sort_cells(own, self.lower, self.upper, rows, self.count):
                designs = [_design_at(own.x[span], cells.rows) for span in own.spans]
                blocks.append((cells, designs, own.origin(cells.rows)))
        return blocks

    @property
    def failed_by(self) -> Floats:
        """The upper ends, without the rows that only pad a data set."""
        return self.upper if self.count is None else np.where(self.count > 0, self.upper, np.inf)

    def evaluate(self, theta: Floats) -> Evaluation:
        own, (batch, size) = self.description, theta.shape
        loglik = np.zeros(batch) + self.exact_failures * np.log(own.spread)
        total = Evaluation(loglik, np.zeros((batch, size)), np.zeros((batch, size, size)))
        within = np.clip(theta, -own.reach, own.reach)
        self.add_rows(total, within)
        self.add_penalty(total, theta, np.arange(batch) % self.size)
        free = theta == within
        if free.all():
            return total
        information = total.information * (free[:, :, None] & free[:, None, :])
        return Evaluation(total.loglik, total.score * free, information)

    def add_rows(self, total: Evaluation, theta: Floats) -> None:
        own = self.description
        for cells, designs, origin in self._blocks:
            sets = cells.sets if self.size > 1 else slice(None)
            pairs = zip(own.spans, designs, strict=True)
            sums = [np.einsum("bi,bic->bc", theta[sets, span], x) for span, x in pairs]
            terms = cells.expand(own.lives_of(sums, origin))
            for whole, part in zip(
                total, lift(terms, cells.weight, designs, own.spans), strict=True
            ):
                whole[sets] += part

    def compiled_likelihood(self) -> Likelihood | None:
        return self._twin if self.eager else None

    @cached_property
    def _twin(self) -> Likelihood | None:
        from sojourn.life.model.twin import twin_likelihood

        return twin_likelihood([self], self.lower, self.upper)

    def _evaluate_sets(self, theta: Floats, sets: Ints) -> Evaluation:
        twin = self.compiled_likelihood()
        return twin(theta, sets) if twin else self.rows(sets).evaluate(theta)

    def on_edge(self, theta: Floats) -> Mask:
        return np.asarray((np.abs(theta) > self.description.reach).any(axis=1))

    def has_estimate(self, maximum: Maximum) -> Mask:
        return edges.has_estimate(self, maximum, self.description.closed)

    def restarts(self, found: Maximum, start: Floats, held: Quantity | None) -> Iterator[Restart]:
        """The likelihood is level at the end of a range, so a search cannot leave it unaided.

        And a held fit may be highest on the slopes of another peak.
        """
        own = self.description
        if held is not None and own.rivals:
            rows = np.tile(np.arange(len(start)), len(own.rivals))
            yield np.sort(rows), np.tile(own.rivals, (len(start), 1))
        if not own.closed.any():
            return
        inside = np.zeros((self.size, own.size)) + own.closed
        if own.law.form.threshold:
            place = own.law.names.index(THRESHOLD)
            first = self.failed_by.min(axis=1, keepdims=True) - own.predictors[place].offset
            inside[:, own.spans[place + 1]] = first - 0.5
        ended = edges.at_closed_ends(start, own.closed)
        ended |= (found.status == Status.FAILED)[:, None] & (own.closed != 0)
        rows = np.flatnonzero(ended.any(axis=1))
        yield rows, np.where(ended, inside, start)[rows]

    def start(self) -> Floats:
        return self._starts()[0]

    def climb(self) -> Maximum:
        return self.highest(self.searches())

    def estimated(self) -> tuple[GeneralModel, Maximum]:
        own = self.description
        # The gamma laws' derivatives are differences in NumPy, so the two ways would not agree.
        if self.eager or own.rows > FEW_ROWS or own.law.core.twin in ("gamma", "gengamma"):
            return self.best_peak()
        if repeated.kernels_pay():
            model, found = self.in_simulation().best_peak()
            model = self.under(model.description)
            if peak := settled(model, found, by_kernel=True):
                return model, peak
        with repeated.in_numpy():
            model, found = self.best_peak()
        return model, settled(model, found, by_kernel=False) or found

    def under(self, description: General) -> Self:
        """The same data."""
        if description is self.description:
            return self
        model = type(self)(description, self.lower, self.upper, count=self.count)
        model.eager = self.eager
        return model

    def best_peak(self) -> tuple[GeneralModel, Maximum]:
        own = self.description
        if not (own.law.form.mixture or own.steps) or own.rows > MOST_RIVAL_ROWS:
            return self, self.maximum()
        found = self.searches()
        best = self.highest(found)
        lost = np.where(found.status == Status.FAILED, np.inf, best.loglik - found.loglik)
        falls, places = np.unique(lost.round(3), return_index=True)
        rivals = found.theta[places[(falls > 0) & (falls < RIVAL_FALL)][:MOST_RIVALS]]
        inside = np.clip(rivals, -0.9 * own.reach, 0.9 * own.reach)
        return self.under(replace(own, rivals=tuple(inside.round(3)))), best

    def searches(self) -> Maximum:
        """From each start in turn, for each data set. They run side by side, to save calls."""
        starts, sets = self._starts(), np.arange(self.size)
        together = max(START_CELLS // self.lower.size, 1)
        parts = []
        for first in range(0, len(starts), together):
            group = starts[first : first + together]
            model, theta = self.rows(np.tile(sets, len(group))), np.concatenate(group)
            parts.append(vars(search(model, theta, None, np.zeros(len(theta)))).values())
        found = Maximum(*map(np.concatenate, zip(*parts, strict=True)))
        if self.description.law.form.mixture:
            self._put_earlier_first(found)
        return found

    @np.errstate(all="ignore")
    def _put_earlier_first(self, found: Maximum) -> None:
        """Swap the populations of a mixture wherever the second has the shorter life."""
        own, core = self.description, self.description.law.core
        inner = len(core.parameters)
        shift, *ratio, share = own.spans[1 + inner : 3 + inner + min(inner, 1)]
        if any(
            span.stop == span.start for span in (shift, share, *ratio, *own.spans[: len(ratio) + 1])
        ):
            return  # a known value says which population is which
        rows = np.flatnonzero((found.theta[:, shift.start] < 0) & (found.status != Status.FAILED))
        if not len(rows):
            return
        theta = np.clip(found.theta[rows], -1.001 * own.reach, 1.001 * own.reach)
        for whose, apart in zip(own.spans, (shift, *ratio), strict=False):
            theta[:, whose.start] += theta[:, apart.start]
        theta[:, shift.start : share.stop] *= -1
        there = self._evaluate_sets(theta, rows % self.size)
        found.put(rows, Maximum(theta, *there, found.status[rows]))

    def highest(self, found: Maximum) -> Maximum:
        """Of those searches. Of two that end alike, one with an estimate wins."""
        estimate = self.has_estimate(found)
        counts = found.status != Status.FAILED
        if self.description.law.form.mixture:  # the likelihood has no bound past an edge
            counts &= estimate | ~self.on_edge(found.theta)
        height = np.where(counts, found.loglik + WORTHWHILE * estimate, -np.inf)
        best = height.reshape(-1, self.size).argmax(axis=0)
        return found.take(best * self.size + np.arange(self.size))

    def runaway(self, found: Maximum) -> Runaway:
        simple, rough = self._simple
        if rough.status[0] != Status.CONVERGED and self.description.steps is None:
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
        if own.steps is not None:  # the last stress rises with the life, and would mislead it
            simple = replace(simple, terms=(), columns=(), basis=Predictor().basis)
        model = LocationScaleModel(simple, self.lower, self.upper, count=self.count)
        return model, model.maximum()

    def _tilted(self, start: Floats) -> list[Floats]:
        """The best fits with each term of the law's own parameters held far from 0."""
        own, sets = self.description, np.tile(np.arange(self.size), len(TILTS))
        starts: list[Floats] = []
        for place in (k for span in own.spans[1:] for k in range(span.start + 1, span.stop)):
            term = Linear(np.eye(own.size)[place])
            found = search(self.rows(sets), start[sets], term, np.repeat(TILTS, self.size))
            starts += np.split(found.theta, len(TILTS))
        return starts

    @np.errstate(all="ignore")
    def _starts(self) -> list[Floats]:
        """Each of the law's starts, placed to agree with the Weibull amid the failures."""
        own, (simple, rough) = self.description, self._simple
        converged = rough.status[:, None] == Status.CONVERGED
        usable = (
            rough.theta if converged.all() else np.where(converged, rough.theta, simple.start())
        )
        gamma, tau = simple.description.form.split(usable)
        coefficients, sigma = np.zeros((self.size, own.width)), own.spread / tau
        coefficients[:, : gamma.shape[1]] = gamma / tau[:, None]
        location = own.centre + own.spread * coefficients[:, 0]
        weight = np.ones((1, own.rows)) if self.count is None else self.count
        failures = (self.upper < np.inf) * weight

        def placed(starts: Sequence[Start]) -> Floats:
            """(starts, batch, parameters)."""
            flat = np.empty((len(own.law.parameters) + 2, len(starts), self.size))
            for place, start in enumerate(starts):
                for row, value in zip(flat, (start.clock, start.below, *start.values), strict=True):
                    row[place] = value
            clock, below, *values = flat.reshape(len(flat), -1)
            theta = own.with_values(np.tile(coefficients, (len(starts), 1)), values)
            theta[:, 0] = (clock - own.centre - own.paper(theta).with_below(below)) / own.spread
            return theta.reshape(len(starts), self.size, -1)

        if any(own.law.form):
            ends = np.where(self.lower > -np.inf, self.lower, self.upper - own.spread)
            ends = np.where(failures > 0, (ends + self.upper) / 2, ends)
            offset = np.zeros(1) if own.offset is None else own.offset
            ends = ends - offset - coefficients[:, 1:] @ own.x[1 : own.width]
            first = self.failed_by.min(axis=1)
            sketch = Sketch(own.law, location, sigma, ends, failures, first, float(offset.mean()))
            return list(placed(list(sketch.starts())))
        amid = np.log(np.maximum(failures.sum(axis=1), 0.5) / weight.sum(axis=1) / 2)
        clock, starts = location + sigma * ERROR.with_below(amid), []
        for tries in zip(*(own.law.starts(wide * sigma) for wide in WIDER_STARTS), strict=True):
            thetas = placed([Start(values, clock, amid) for values in tries])
            sets = np.tile(np.arange(self.size), len(thetas))
            tried = self._evaluate_sets(np.concatenate(thetas), sets)
            logliks = tried.loglik.reshape(len(thetas), -1)
            best = np.where(np.isnan(logliks), -np.inf, logliks).argmax(axis=0)
            starts.append(thetas[best, np.arange(self.size)])
        if own.rows <= PEAKED_ROWS:  # a spread that shrinks towards one end can make a peak
            starts += self._tilted(starts[0])
        if own.truncation is not None:  # the lives that were not seen are longer
            starts += [each + 3 * np.eye(own.size)[0] for each in starts]
        return starts


def _design_at(x: Floats, rows: Ints) -> Floats:
    """(sets, columns, cells); or one cell for them all, if there is only an intercept."""
    return x[:, rows].transpose(1, 0, 2) if len(x) > 1 else x[None, :, :1]
