"""Competing modes as a batched model."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.model import Evaluation, Likelihood, Maximum, Restart, Status
from sojourn.inference.newton import maximize, search
from sojourn.inference.product import OfPart, ProductModel
from sojourn.inference.quantity import Quantity
from sojourn.life.model import edges
from sojourn.life.model.batch import LifeModel
from sojourn.life.model.choice import model_of
from sojourn.life.model.lineup import Lineup
from sojourn.life.modes.model.held import rival_starts
from sojourn.life.modes.simulate import Racing
from sojourn.life.numerics.race import Race
from sojourn.life.numerics.twins.layout import RUNNING, UNKNOWN
from sojourn.life.quantities.race import SystemLife
from sojourn.life.simulate.copier import Copier, copier_of
from sojourn.numerics.expansion import Expansion, log_sum
from sojourn.numerics.segments import Runs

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


class ModesModel(ProductModel):
    """Data sets on one lineup.

    A suspension, or a timed failure of known mode, gives each mode a factor of its own. Any other
    failure couples the modes: it enters each mode's factor as a suspension at its lower end, and
    the chance of what followed is added here.

    A `tethered` mode has no estimate. A trace of a penalty stops its runaway once the likelihood
    is level, so that the modes coupled to it still reach theirs.
    """

    check_replications = 999
    peak: Maximum | None = None  # the free maximum, once found; held searches start again from it

    def __init__(
        self,
        lineup: Lineup,
        endings: Endings,
        tethered: tuple[int, ...] = (),
        *,
        simulated: bool = False,
        count: Floats | None = None,
    ) -> None:
        self.lineup, self.endings, self.own_count = lineup, endings, count
        self.tethered, self.simulated, self.eager = tethered, simulated, simulated
        self.size, self.spans = len(endings.lower), lineup.spans
        self.step_limit = min(part.step_limit for part in self.parts)

    @cached_property
    def coupled(self) -> Mask:
        lower, upper, cause = self.endings
        coupled = (cause == UNKNOWN) | (cause != RUNNING) & (lower < upper)
        return coupled if self.own_count is None else coupled & (self.own_count > 0)

    @cached_property
    def factors(self) -> bool:
        return not (self.tethered or self.coupled.any())

    @cached_property
    def parts(self) -> list[LifeModel]:  # type: ignore[override]
        """Each mode's own factor, in which every other ending is a suspension."""
        lower, _, cause = self.endings
        if not self.factors:
            lower, cause = self._last_seen, np.where(self.coupled, RUNNING, cause)
        how: dict[str, Any] = {"simulated": self.simulated, "count": self.own_count}
        return [
            model_of(own, lower, np.where(cause == mode, lower, np.inf), **how)
            for mode, own in enumerate(self.lineup.descriptions)
        ]

    @property
    def chunk_size(self) -> int:  # type: ignore[override]
        usual = self.parts[0].chunk_for(self.copier.rows, self.copier.draws)
        return min(usual, 1024 if self.factors else 256)

    @property
    def side_by_side(self) -> int:
        return min(self.parts[0].side_by_side, 1024 if self.factors else 256)

    @cached_property
    def _last_seen(self) -> Floats:
        """The lower ends, made finite."""
        lower, upper, _ = self.endings
        return np.where(
            lower > -np.inf, lower, upper - LONG_BEFORE * self.lineup.descriptions[0].spread
        )

    @cached_property
    def _distinct(self) -> tuple[Ints, Ints, Floats]:
        """The data set, a row and the number of each distinct failure that couples the modes."""
        sets, rows = np.nonzero(self.coupled)
        keys = np.array([*self.endings.take((sets, rows)), self.lineup.levels[rows], sets])
        order = np.lexsort(keys)
        runs, count = Runs.of(*keys[:, order]), self.parts[0].count
        weight = runs.lengths if count is None else runs.sum(count[sets % len(count), rows][order])
        return sets[order[runs.starts]], rows[order[runs.starts]], weight * 1.0

    def own_ends(self, mode: int) -> tuple[Floats, Floats]:
        """With other modes' failures as suspensions: in mid-interval, where they were not timed."""
        lower, upper, cause = self.endings
        law, other = self.lineup.law, (cause != mode) & (cause != RUNNING) & (lower < upper)
        start = np.where((lower > -np.inf) | law.positive, lower, upper)
        middle = law.clock(law.time(start) / 2 + law.time(upper) / 2)
        return np.where(other, middle, lower), np.where(cause == mode, upper, np.inf)

    def take(self, index: Ints) -> ModesModel:
        endings, count = self.endings.take(index), self.own_count
        count = None if count is None else count[index]
        return ModesModel(
            self.lineup, endings, self.tethered, simulated=self.simulated, count=count
        )

    def evaluate(self, theta: Floats) -> Evaluation:
        total = super().evaluate(theta)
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
        return self._tether(total, theta)

    def compiled_likelihood(self) -> Likelihood | None:
        descriptions = self.lineup.descriptions
        # The compiled quadrature counts on one smooth peak.
        peaked = not any(own.law.form.mixture or own.law.form.threshold for own in descriptions)
        if not (self.eager and (peaked or self.factors)) or descriptions[0].steps is not None:
            return None
        from sojourn.life.model.twin import twin_likelihood

        twin = twin_likelihood(self.parts, *self.endings, coupled=not self.factors)
        return twin and (lambda theta, sets: self._tether(twin(theta, sets), theta))

    def _tether(self, total: Evaluation, theta: Floats) -> Evaluation:
        for span in (self.spans[mode] for mode in self.tethered):
            total.loglik[:] -= TETHER / 2 * (theta[:, span] ** 2).sum(axis=1)
            total.score[:, span] -= TETHER * theta[:, span]
            total.information[:, span, span] += TETHER * np.eye(span.stop - span.start)
        return total

    def _add_coupled(
        self, total: Evaluation, theta: Floats, sets: Ints, rows: Ints, weight: Floats
    ) -> None:
        cells = sets % self.size, rows
        stress, theta = self.lineup.at_rows(rows), theta[sets]
        race, jacobian = stress.race(theta), stress.jacobian(theta)
        ending = _endings(race, self.endings.take(cells))
        value, gradient, hessian = ending.minus(race.surviving(self._last_seen[cells]))
        weighted = jacobian * weight[:, None, None]
        owners, starts = np.unique(sets, return_index=True)
        total.loglik[owners] += np.add.reduceat(weight * value, starts)
        total.score[owners] += np.add.reduceat((gradient[:, None, :] @ weighted)[:, 0], starts)
        bend = weighted.transpose(0, 2, 1) @ hessian @ jacobian
        total.information[owners] -= np.add.reduceat(bend, starts)

    def on_edge(self, theta: Floats) -> Mask | None:
        return self.any_on_edge(theta, set(range(len(self.parts))) - set(self.tethered))

    def has_estimate(self, maximum: Maximum) -> Mask:
        closed = np.concatenate([own.closed for own in self.lineup.descriptions])
        return edges.has_estimate(self, maximum, closed)

    def fast_maximum(self, start: Floats, held: Quantity | None) -> Maximum | None:
        if held is None or isinstance(held, OfPart):
            return super().fast_maximum(start, held) if self.factors else None
        # A data set without an estimate is of no use held, and would keep the search going longest.
        found = self._free(start)
        rows = np.flatnonzero(self.has_estimate(found))
        found.status[:] = Status.FAILED
        if len(rows):
            value = held.evaluate(start[rows])[0]
            found.put(rows, search(self.rows(rows), start[rows], held, value))
        return found

    def restarts(self, found: Maximum, start: Floats, held: Quantity | None) -> Iterator[Restart]:
        apart = self.factors and (held is None or isinstance(held, OfPart))  # and so restarted
        for part, span in () if apart else zip(self.parts, self.spans, strict=True):
            for rows, own in part.restarts(found, start[:, span], held):
                yield rows, np.hstack([start[rows, : span.start], own, start[rows, span.stop :]])
        if isinstance(held, SystemLife) and len(held.stress.modes) > 1:
            yield rival_starts(held, self._free(start), found, start)

    def _free(self, start: Floats) -> Maximum:
        """A copy of the free maximum for each row of `start`."""
        if self.peak is None:
            self.peak = maximize(self, start[: self.size])
        return self.peak.take(np.arange(len(start)) % self.size)

    @cached_property
    def unknown_share(self) -> float:
        """Of the one data set's failures."""
        cause, count = self.endings.cause[0], self.parts[0].count
        units = np.ones(len(cause)) if count is None else count[0]
        return float(units @ (cause == UNKNOWN) / max(units @ (cause != RUNNING), 1))

    @cached_property
    def copier(self) -> Copier:
        (lower, upper, _), count = self.endings, self.parts[0].count
        seen = lower[0], upper[0], None if count is None else count[0]
        return copier_of(self.lineup.descriptions, *seen, Racing(self.unknown_share))

    def simulate(self, theta: Floats, size: int, rng: np.random.Generator) -> ModesModel:
        descriptions, lower, upper, count, cause = self.copier.draw(theta, size, rng)
        assert cause is not None
        endings = Endings(lower, upper, np.where(upper < np.inf, cause, RUNNING))
        lineup = Lineup(tuple(descriptions))
        return ModesModel(lineup, endings, self.tethered, simulated=True, count=count)


def _endings(race: Race, endings: Endings) -> Expansion:
    """The log chance, or density, of each failure. An unknown mode is the sum over all of them."""
    count, size = len(endings.cause), race.spans[-1].stop
    found = Expansion(np.empty(count), np.empty((count, size)), np.empty((count, size, size)))
    kinds = 2 * endings.cause + (endings.lower == endings.upper)
    for kind in np.unique(kinds).tolist():
        (cause, timed), rows = divmod(kind, 2), np.flatnonzero(kinds == kind)
        own, lower, upper = race.take(rows), endings.lower[rows], endings.upper[rows]
        ways = [
            own.failing_at(mode, lower) if timed else own.failing_within(mode, lower, upper)
            for mode in (range(len(race.lives)) if cause == UNKNOWN else [cause])
        ]
        for target, values in zip(found, log_sum(ways), strict=True):
            target[rows] = values
    return found
