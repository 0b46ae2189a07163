"""Stress that changes in steps, under which damage adds up (Nelson's cumulative exposure).

By any age a unit has used the share sum(span / scale) of its scale. That is the exposure of a unit
kept at one location all along, which is all that the law needs to know.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.model import Evaluation
from sojourn.laws.lives import LawLives
from sojourn.laws.record import Kind
from sojourn.life.model.general import General
from sojourn.life.model.general_batch import GeneralModel
from sojourn.life.numerics.general_likelihood import Cells, sort_cells
from sojourn.numerics.expansion import Expansion, log_difference, outer
from sojourn.reading.design import Steps

SLOPES = (-3.0, -1.0, 1.0, 3.0)  # of log life, for a standard deviation of a term
STEP_CELLS = 200_000  # worked on at a time


@dataclass(frozen=True)
class Stepped(General):
    """A row is a unit. Predictions are for a constant stress."""

    @property
    def history(self) -> Steps:
        assert self.steps is not None
        return self.steps

    @cached_property
    def groups(self) -> Ints:
        return np.unique(self.history.plan, return_inverse=True)[1]

    @cached_property
    def _coded(self) -> Floats:
        """(units, steps, coefficients)."""
        return self.spread * self.basis.rows(self.history.raw)

    @cached_property
    def _ends(self) -> Floats:
        return np.column_stack([self.history.start[:, 1:], np.full(self.rows, np.inf)])

    def own_lives(self, theta: Floats, clock: Floats) -> LawLives:
        rows = np.arange(self.rows)[None]
        location = self._exposure(theta, clock, rows)[0]
        return self._at(np.repeat(theta, self.rows, axis=0), location.ravel())

    def slopes(self, theta: Floats, kind: Kind, clock: Floats) -> tuple[Floats, Floats]:
        found = self.expand(theta[None], np.arange(self.rows)[None], kind, clock[None])
        return found.value[0], found.gradient[0]

    def expand(self, theta: Floats, rows: Ints, kind: Kind, clock: Floats) -> Expansion:
        """In theta, for cells (sets, cells) that are these rows."""
        location, shares, locations = self._exposure(theta, clock, rows)
        local = self._at(theta[:, None], location).expand(kind, clock)
        x, width = self._coded[rows], self.width
        mean = (shares[..., None, :] @ x)[..., 0, :]
        curve = outer(mean, mean) - (x * shares[..., None]).swapaxes(-1, -2) @ x
        chain = np.zeros((*location.shape, len(self.spans), self.size))
        chain[..., 0, :width] = mean
        for place, (own, span) in enumerate(zip(self.predictors, self.spans[1:], strict=True), 1):
            chain[..., place, span] = own.unit
        value, pull = local.value, local.gradient[..., 0] + (kind == "density")
        gradient = (local.gradient[..., None, :] @ chain)[..., 0, :]
        hessian = chain.swapaxes(-1, -2) @ local.hessian @ chain
        hessian[..., :width, :width] += pull[..., None, None] * curve
        if kind == "density":  # exposure then grows at the pace of the present step
            now = (self._start_clock[rows] < clock[..., None]).sum(axis=-1, keepdims=True) - 1
            value = value + location - np.take_along_axis(locations, now, -1)[..., 0]
            present = np.take_along_axis(x, now[..., None], -2)[..., 0, :]
            gradient[..., :width] += mean - present
        return Expansion(value, gradient, hessian)

    @np.errstate(all="ignore")
    def draw(self, theta: Floats, size: int, rng: np.random.Generator) -> Floats:
        start = self.history.start
        pace = np.exp(-self._locations(theta[None], np.arange(self.rows)[None])[0])
        used = np.where(np.isfinite(start), (self._ends - start) * pace, np.inf)
        before = np.column_stack([np.zeros(self.rows), np.cumsum(used, axis=1)[:, :-1]])
        wanted = np.exp(self._at(theta[None], np.zeros(1)).draw(rng, (size, self.rows)))
        step = np.arange(self.rows), np.maximum((before < wanted[..., None]).sum(axis=-1) - 1, 0)
        return np.log(start[step] + (wanted - before[step]) / pace[step])

    @cached_property
    def _start_clock(self) -> Floats:
        return self.law.clock(self.history.start)

    def _locations(self, theta: Floats, rows: Ints) -> Floats:
        sums = (self._coded[rows] @ theta[:, None, : self.width, None])[..., 0]
        return self.centre + self.history.offset[rows] + sums

    def _exposure(self, theta: Floats, clock: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """The one location that gives the same exposure; each step's share, and its location."""
        locations, age = self._locations(theta, rows), np.exp(clock)[..., None]
        spent = np.maximum(np.minimum(age, self._ends[rows]) - self.history.start[rows], 0.0)
        used = np.where(spent > 0, spent * np.exp(-locations), 0.0)
        total = used.sum(axis=-1)
        return clock - np.log(total), used / total[..., None], locations

    def _at(self, theta: Floats, location: Floats) -> LawLives:
        theta = np.clip(theta, -self.reach, self.reach)
        pairs = zip(self.predictors, self.spans[1:], strict=True)
        sums = [own.unit * theta[..., span].sum(axis=-1) for own, span in pairs]
        return self.lives_of([location, *sums], 0.0)


class SteppedModel(GeneralModel):
    description: Stepped
    cells_at_a_time = 10_000

    @cached_property
    def _cells(self) -> list[Cells]:
        own = self.description
        block = max(STEP_CELLS // own.history.start.shape[1], 1)
        spans = (slice(first, first + block) for first in range(0, own.rows, block))
        return [
            cells
            for rows in spans
            for cells in sort_cells(own, self.lower, self.upper, rows, self.count)
        ]

    def add_rows(self, total: Evaluation, theta: Floats) -> None:
        for cells in self._cells:
            sets = cells.sets if self.size > 1 else np.arange(len(theta))
            expand = partial(self.description.expand, theta[sets], cells.rows)
            terms = expand(cells.kind, cells.time)
            if cells.until is not None:
                terms = log_difference(terms, expand("above", cells.until))
            for whole, part, sign in zip(total, terms, (1, 1, -1), strict=True):
                whole[sets] += sign * np.einsum("bc,bc...->b...", cells.weight, part)

    @np.errstate(all="ignore")
    def _starts(self) -> list[Floats]:
        """A steep law that feels no stress can mimic a mild one that does, so both are tried."""
        own, starts = self.description, super()._starts()
        if own.width == 1:
            return starts
        slopes = np.kron(np.eye(own.size)[1 : own.width], np.array(SLOPES)[:, None])
        theta = (starts[0] + slopes[:, None]).reshape(-1, own.size)
        seen = np.tile(np.where(self.upper < np.inf, self.upper, self.lower), (len(slopes), 1))
        exposure = seen - own.own_lives(theta, seen).location.reshape(seen.shape)
        theta[:, 0] += np.log(np.exp(exposure).mean(axis=1))
        if own.law.names[:1] == ["sigma"]:
            theta[:, own.spans[1]] = 0.0
        return starts + np.split(theta, len(slopes))
