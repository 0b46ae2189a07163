"""Competing modes as a batched model."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.model import Evaluation, Maximum, Model, Status
from sojourn.inference.newton import maximize
from sojourn.inference.quantity import Quantity
from sojourn.life.model.lineup import Lineup
from sojourn.life.model.location_scale import SMALLEST_TAU, LifeModel
from sojourn.life.modes.model.held import held_maximum
from sojourn.life.numerics.race import Local, Race, log_sum
from sojourn.life.quantities.race import OfMode, SystemLife
from sojourn.life.simulate.censoring import Scheme, recognise, unit_rows

RUNNING, UNKNOWN = -1, -2  # causes beside the modes, which count from 0

COUPLED_ROWS = 2048  # integrated at a time
TETHER = 1e-6
LONG_BEFORE = 1e9  # spreads: no mode has struck so early


class Endings(NamedTuple):
    """Each is (batch, rows); the ends are on the clock."""

    lower: Floats
    upper: Floats
    cause: Ints

    def take(self, index: Ints | tuple[Ints | slice, Ints]) -> Endings:
        return Endings(self.lower[index], self.upper[index], self.cause[index])


class ModesModel(Model):
    """Data sets on one layout.

    A suspension, or a timed failure of known mode, gives each mode a factor of its own. Any other
    failure couples the modes: it enters each mode's factor as a suspension at its lower end, and
    the chance of what followed is added here.

    A `tethered` mode has no estimate. A trace of a penalty stops its runaway once the likelihood
    is level, so that the modes coupled to it still reach theirs.
    """

    check_replications = 999
    peak: Maximum | None = None  # of a user's data, once found; held searches start again from it

    def __init__(
        self,
        layout: Lineup,
        records: Endings,
        tethered: tuple[int, ...] = (),
        *,
        simulated: bool = False,
    ) -> None:
        self.layout, self.records = layout, records
        self.tethered, self.simulated = tethered, simulated
        self.size = len(records.lower)

    @cached_property
    def coupled(self) -> Mask:
        lower, upper, cause = self.records
        return (cause == UNKNOWN) | (cause != RUNNING) & (lower < upper)

    @cached_property
    def factors(self) -> bool:
        return not (self.tethered or self.coupled.any())

    @cached_property
    def parts(self) -> list[LifeModel]:
        """Each mode's own factor, in which every other ending is a suspension."""
        lower, _, cause = self.records
        if not self.factors:
            lower, cause = self._last_seen, np.where(self.coupled, RUNNING, cause)
        return [
            LifeModel(frame, lower, np.where(cause == mode, lower, np.inf), simulated=True)
            for mode, frame in enumerate(self.layout.frames)
        ]

    @property
    def chunk_size(self) -> int:  # type: ignore[override]
        return min(self.parts[0].chunk_size, 1024 if self.factors else 256)

    @cached_property
    def _last_seen(self) -> Floats:
        """The lower ends, made finite."""
        lower, upper, _ = self.records
        return np.where(lower > -np.inf, lower, upper - LONG_BEFORE * self.layout.frames[0].spread)

    @cached_property
    def _distinct(self) -> tuple[Ints, Ints, Floats]:
        """The data set, a row and the number of each distinct failure that couples the modes."""
        sets, rows = np.nonzero(self.coupled)
        keys = np.array([*self.records.take((sets, rows)), self.layout.levels[rows], sets])
        order = np.lexsort(keys)
        keys, count = keys[:, order], self.layout.frames[0].count
        new = np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0))[: len(order)]
        weight = np.bincount(np.cumsum(new) - 1, None if count is None else count[rows[order]])
        return sets[order[new]], rows[order[new]], weight * 1.0

    def take(self, index: Ints) -> ModesModel:
        records = self.records.take(index)
        return ModesModel(self.layout, records, self.tethered, simulated=self.simulated)

    def evaluate(self, theta: Floats) -> Evaluation:
        spans = self.layout.spans
        total = _join(
            [part.evaluate(theta[:, s]) for part, s in zip(self.parts, spans, strict=True)], spans
        )
        if self.factors:
            return total
        sets, rows, weight = self._distinct
        if self.size < len(theta):
            sets = np.repeat(np.arange(len(theta)), len(rows))
            rows, weight = np.tile(rows, len(theta)), np.tile(weight, len(theta))
        with np.errstate(all="ignore"):
            for first in range(0, len(rows), COUPLED_ROWS):
                block = slice(first, first + COUPLED_ROWS)
                self._add_coupled(total, theta, sets[block], rows[block], weight[block])
        for span in (spans[mode] for mode in self.tethered):
            total.loglik[:] -= TETHER / 2 * (theta[:, span] ** 2).sum(axis=1)
            total.score[:, span] -= TETHER * theta[:, span]
            total.information[:, span, span] += TETHER * np.eye(span.stop - span.start)
        return total

    def _add_coupled(
        self, total: Evaluation, theta: Floats, sets: Ints, rows: Ints, weight: Floats
    ) -> None:
        cells = sets % self.size, rows
        setting, theta = self.layout.at_rows(rows), theta[sets]
        race, jacobian = setting.race(theta), setting.jacobian(theta)
        ending = _endings(race, self.records.take(cells))
        value, gradient, hessian = ending.minus(race.surviving(self._last_seen[cells]))
        weighted = jacobian * weight[:, None, None]
        owners, starts = np.unique(sets, return_index=True)
        total.loglik[owners] += np.add.reduceat(weight * value, starts)
        total.score[owners] += np.add.reduceat((gradient[:, None, :] @ weighted)[:, 0], starts)
        bend = weighted.transpose(0, 2, 1) @ hessian @ jacobian
        total.information[owners] -= np.add.reduceat(bend, starts)

    def on_edge(self, theta: Floats) -> Mask | None:
        taus = [
            frame.split(theta[:, self.layout.spans[mode]])[1]
            for mode, frame in enumerate(self.layout.frames)
            if mode not in self.tethered
        ]
        return np.min(taus, axis=0) < SMALLEST_TAU if taus else None

    def fast_maximum(self, start: Floats, held: Quantity | None) -> Maximum | None:
        if self.factors and (held is None or isinstance(held, OfMode)):
            return self._by_mode(start, held)
        if held is None or isinstance(held, OfMode):
            return None
        # A data set without an estimate is of no use held, and would keep the search going longest.
        free = (
            maximize(self, start)
            if self.peak is None
            else self.peak.take(np.zeros(len(start), int))
        )
        rows = np.flatnonzero(free.status == Status.CONVERGED)
        found = replace(free, status=np.full(len(start), Status.FAILED))
        if len(rows):
            model, start = self.rows(rows), start[rows]
            if isinstance(held, SystemLife):
                found.put(rows, held_maximum(model, start, free.take(rows), held))
            else:
                found.put(rows, maximize(model, start, held, held.evaluate(start)[0], fast=False))
        return found

    def _by_mode(self, start: Floats, held: OfMode | None) -> Maximum:
        found = []
        for mode, (part, span) in enumerate(zip(self.parts, self.layout.spans, strict=True)):
            if held is not None and held.mode == mode:
                found.append(maximize(part, start[:, span], held.own, held.evaluate(start)[0]))
            else:
                found.append(maximize(part, start[:, span]))
        parts = [Evaluation(each.loglik, each.score, each.information) for each in found]
        status = np.max([each.status for each in found], axis=0)
        theta = np.hstack([each.theta for each in found])
        return Maximum(theta, *_join(parts, self.layout.spans), status)

    @cached_property
    def copying(self) -> tuple[Lineup, Scheme, float]:
        """A row for each unit, how those were observed, and the share of failures undiagnosed."""
        layout, records, first = self.layout, self.records, self.layout.frames[0]
        if not self.simulated:
            keys = [*(each[0] for each in records), first.entry]
            keys += [key for frame in layout.frames for key in (frame.offset, *frame.columns)]
            units = unit_rows([key for key in keys if key is not None], first.count)
            layout = Lineup(tuple(replace(f.take(units), count=None) for f in layout.frames))
            records, first = records.take((slice(None), units)), layout.frames[0]
        lower, upper, cause = (each[0] for each in records)
        unknown = float((cause == UNKNOWN).sum() / max((cause != RUNNING).sum(), 1))
        return layout, recognise(lower, upper, first.entry, layout.levels, first.law), unknown

    def simulate(self, theta: Floats, size: int, rng: np.random.Generator) -> ModesModel:
        layout, scheme, unknown = self.copying
        lives, cause = layout.draw(theta, size, rng)
        lower, upper = scheme.observe(lives, rng)
        if unknown:
            cause[rng.random(cause.shape) < unknown] = UNKNOWN
        records = Endings(lower, upper, np.where(upper < np.inf, cause, RUNNING))
        return ModesModel(layout, records, self.tethered, simulated=True)


def _join(parts: list[Evaluation], spans: list[slice]) -> Evaluation:
    score = np.hstack([part.score for part in parts])
    information = np.zeros((*score.shape, score.shape[1]))
    for part, span in zip(parts, spans, strict=True):
        information[:, span, span] = part.information
    return Evaluation(np.sum([part.loglik for part in parts], axis=0), score, information)


def _endings(race: Race, records: Endings) -> Local:
    """The log chance, or density, of each failure. An unknown mode is the sum over all of them."""
    count, size = len(records.cause), 2 * len(race.errors)
    found = Local(np.empty(count), np.empty((count, size)), np.empty((count, size, size)))
    kinds = 2 * records.cause + (records.lower == records.upper)
    for kind in np.unique(kinds).tolist():
        (cause, timed), rows = divmod(kind, 2), np.flatnonzero(kinds == kind)
        own, lower, upper = race.take(rows), records.lower[rows], records.upper[rows]
        ways = [
            own.failing_at(mode, lower) if timed else own.failing_within(mode, lower, upper)
            for mode in (range(len(race.errors)) if cause == UNKNOWN else [cause])
        ]
        for target, values in zip(found, log_sum(ways), strict=True):
            target[rows] = values
    return found
