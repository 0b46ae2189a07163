"""Independent lives in a race: the chance of each way to end, with its derivatives.

The derivatives are in the local coordinates of the first mode's lives, and then of the next.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.product import spans_of
from sojourn.laws.lives import Lives
from sojourn.laws.record import Kind
from sojourn.numerics.expansion import Expansion, outer
from sojourn.numerics.logs import FAR_TAIL, LOG_HALF
from sojourn.numerics.quadrature import Rule, integrate
from sojourn.numerics.roots import find_roots

LAST_TAIL = -300.0  # the log of a chance of survival past which nothing is integrated
_DOUBLINGS = 4.0 ** np.arange(1, 14)
# Log chances of failing earlier, and later, between which no law changes out of sight.
_EARLY = np.array([[-24.0], [-14.0], [-8.0], [-4.0], [-1.5]])
_LATE = np.array([[-1.0], [-4.0], [-12.0], [-36.0]])


@dataclass(frozen=True)
class Race:
    lives: Sequence[Lives]  # of each mode, with the same rows

    @property
    def rows(self) -> int:
        return len(self.lives[0].location)

    @cached_property
    def spans(self) -> list[slice]:
        return spans_of(each.size for each in self.lives)

    def take(self, rows: Ints | Mask) -> Race:
        return Race([each.take(rows) for each in self.lives])

    def surviving(self, time: Floats) -> Expansion:
        """The log chance that no mode has struck by `time`."""
        return self._at(None, time)

    def reaching(self, age: Floats) -> Expansion:
        """As `surviving`, where an age of -inf is that of a new unit."""
        new = age == -np.inf
        found = self.surviving(np.where(new, self.lives[0].location, age))
        for part in found:
            part[new] = 0.0
        return found

    def failing_at(self, mode: int, time: Floats) -> Expansion:
        """The log density, on the clock, of a failure by this mode."""
        return self._at(mode, time)

    def failing_within(self, mode: int, lower: Floats, upper: Floats) -> Expansion:
        """The log chance of a failure by this mode between two times, which may be infinite."""
        return self._average(mode, self.failures(mode, lower, upper))

    def failures(self, mode: int, lower: Floats, upper: Floats) -> Rule:
        """A rule for integrals over this mode's failures between two times."""
        reached = self.lives[mode].log("below", np.minimum(upper, self._median()))
        lower = np.maximum(lower, self.lives[mode].with_below(reached + FAR_TAIL))
        for each in self.lives:
            upper = np.fmin(upper, each.with_above(2 * each.log("above", lower) + LAST_TAIL))
        own = self.lives[mode].mortal
        if own is not self.lives[mode]:
            upper = np.fmin(upper, own.with_above(2 * own.log("above", lower) + LAST_TAIL))
        marks = np.clip(self._marks(), lower[:, None], upper[:, None])
        edges = np.sort(np.column_stack([lower, marks, upper]), axis=1)
        return integrate(lambda owner, nodes: self._log(mode, owner, nodes), edges)

    def mean(self, logged: bool) -> Expansion:
        """The mean of the first life on the clock; if `logged`, the log mean of its exponential."""
        if logged and len(self.lives) == 1 and (known := self.lives[0].log_mean()):
            return known
        marks, tilt = self._marks(), float(logged)
        first = self._median() + FAR_TAIL if logged else self._reaching(np.exp(FAR_TAIL))
        widest = reduce(np.maximum, (each.width for each in self.lives))
        heavy = marks.max(axis=1, keepdims=True) + widest[:, None] * _DOUBLINGS
        edges = np.sort(np.maximum(np.column_stack([first, marks, heavy]), first[:, None]), axis=1)
        rule = integrate(lambda owner, nodes: self._log(None, owner, nodes) + tilt * nodes, edges)
        area = self._average(None, rule)
        if logged:
            last = edges[:, -1]
            endless = self.surviving(last).value + last > area.value + FAR_TAIL / 2
            return area._replace(value=np.where(endless, np.inf, area.value))
        size = np.exp(area.value)
        hessian = size[:, None, None] * (area.hessian + outer(area.gradient, area.gradient))
        return Expansion(first + size, size[:, None] * area.gradient, hessian)

    def area(self, lower: Floats, upper: Floats, logged: bool) -> Expansion:
        """The log of the area under the survival curve between two ages, which may be infinite.

        If `logged`, the area is in the exponential of the clock.
        """
        first = np.maximum(lower, np.minimum(self._median(), upper) + FAR_TAIL) if logged else lower
        reached = self.hazards(first)[0].sum(axis=0)
        beyond = np.column_stack([self._reaching(reached - late) for late in _LATE[:, 0]])
        marks = np.column_stack([first, self._marks(), np.where(beyond < np.inf, beyond, -np.inf)])
        widest = reduce(np.maximum, (each.width for each in self.lives))
        heavy = marks.max(axis=1, keepdims=True) + widest[:, None] * _DOUBLINGS
        edges = np.sort(np.clip(np.hstack([marks, heavy]), first[:, None], upper[:, None]), axis=1)
        tilt, last = float(logged), edges[:, -1]
        rule = integrate(lambda owner, nodes: self._log(None, owner, nodes) + tilt * nodes, edges)
        area = self._average(None, rule)
        left = self.surviving(last).value + tilt * last
        endless = (upper == np.inf) & (left > area.value + FAR_TAIL / 2)
        return area._replace(value=np.where(endless, np.inf, area.value))

    def quantile(self, p: Floats | float) -> tuple[Floats, Floats]:
        """The time by which this share has failed, and its gradient."""
        if len(self.lives) == 1:
            return self.lives[0].quantile(np.log1p(-p))
        time = self.time_of(-np.log1p(-p))
        return time, self.surviving(time).gradient / self.hazards(time)[1].sum(axis=0)[:, None]

    def time_of(self, hazard: Floats | float) -> Floats:
        """When the modes' cumulative hazards add up to `hazard`: Newton's method on its log."""
        high = self._reaching(hazard)
        if len(self.lives) == 1:
            return high
        wanted = np.full(high.shape, hazard)
        if (never := high == np.inf).any():  # no mode gets there alone, though together they may
            last = reduce(np.maximum, (each.mortal.with_above(FAR_TAIL) for each in self.lives))
            high = np.where(never, last, high)
            never &= self.hazards(high)[0].sum(axis=0) <= wanted

        def excess(time: Floats, rows: Ints) -> tuple[Floats, Floats]:
            race = self if len(rows) == len(high) else self.take(rows)
            total, rate = (each.sum(axis=0) for each in race.hazards(time))
            return np.log(total / wanted[rows]), rate / total

        narrowest = reduce(np.minimum, (each.width for each in self.lives))
        close = np.maximum(1e-7 * narrowest, 1e-15 * np.abs(high))
        low = self._reaching(wanted / len(self.lives))
        return np.where(
            never, np.inf, find_roots(excess, np.where(never, np.nan, high), close, low, high)
        )

    def hazards(self, time: Floats) -> tuple[Floats, Floats]:
        """Each mode's cumulative hazard, and its rate on the clock."""
        cumulative, rates = zip(*(each.hazards(time) for each in self.lives), strict=True)
        return np.array(cumulative), np.array(rates)

    def at_nodes(self, mode: int, kind: Kind, rule: Rule) -> Expansion:
        """One mode's log density or tail at the nodes of a rule, and finite at them all."""
        lives = self.lives[mode].take(rule.owner[:, None])
        return lives.expand(kind, np.where(rule.share > 0, rule.nodes, lives.location))

    def _reaching(self, hazard: Floats | float) -> Floats:
        """When the first of the modes' own cumulative hazards reaches this."""
        return reduce(np.minimum, (each.with_above(-np.atleast_1d(hazard)) for each in self.lives))

    def _median(self) -> Floats:
        return reduce(
            np.minimum, (each.mortal.with_above(np.array([LOG_HALF])) for each in self.lives)
        )

    def _marks(self) -> Floats:
        ends = [
            [each.mortal.with_below(_EARLY), each.mortal.with_above(_LATE)] for each in self.lives
        ]
        return np.concatenate([part for pair in ends for part in pair]).T

    def _kinds(self, mode: int | None) -> list[Kind]:
        return ["density" if k == mode else "above" for k in range(len(self.lives))]

    def _log(self, mode: int | None, owner: Ints, nodes: Floats) -> Floats:
        pairs = zip(self.lives, self._kinds(mode), strict=True)
        return reduce(np.add, (each.take(owner[:, None]).log(kind, nodes) for each, kind in pairs))

    def _at(self, mode: int | None, time: Floats) -> Expansion:
        pairs = zip(self.lives, self._kinds(mode), strict=True)
        parts = [each.expand(kind, time) for each, kind in pairs]
        value = reduce(np.add, (part.value for part in parts))
        gradient = np.concatenate([part.gradient for part in parts], axis=-1)
        return Expansion(value, gradient, self._blocks([part.hessian for part in parts]))

    def _average(self, mode: int | None, rule: Rule) -> Expansion:
        """The log of an integral has its integrand's mean slope, and mean bend plus variance."""
        parts = [self.at_nodes(k, kind, rule) for k, kind in enumerate(self._kinds(mode))]
        slopes = np.concatenate([np.moveaxis(part.gradient, -1, 0) for part in parts])
        gradient = rule.total(np.einsum("cpn,pn->pc", slopes, rule.share))
        apart = (slopes - gradient[rule.owner].T[:, :, None]).transpose(1, 0, 2)
        bends = self._blocks([np.einsum("pnij,pn->pij", p.hessian, rule.share) for p in parts])
        spread = (apart * rule.share[:, None]) @ apart.transpose(0, 2, 1)
        return Expansion(rule.log_total, gradient, rule.total(spread + bends))

    def _blocks(self, hessians: Sequence[Floats]) -> Floats:
        size = self.spans[-1].stop
        whole = np.zeros((len(hessians[0]), size, size))
        for span, own in zip(self.spans, hessians, strict=True):
            whole[:, span, span] = own
        return whole
