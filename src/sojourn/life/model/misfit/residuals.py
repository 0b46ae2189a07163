"""Each unit's fitted cumulative hazard H: a censored unit exponential, if the model is right.

A wider law has the cumulative hazard H + a G(H). Its score in a, at 0, needs no further fit.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.life.model.description import Description

Direction = Callable[[Floats], tuple[Floats, Floats]]  # G and its slope
LONGEST = 4.0  # times a typical failure's H: past it, a survivor is no more of a surprise


@dataclass(frozen=True)
class Residuals:
    """Of a batch, each at its own fit. Arrays are (batch, rows)."""

    description: Description
    theta: Floats
    clocks: tuple[Floats, Floats]  # the lower and upper ends
    count: Floats | None = None  # of a batch that has its own

    @cached_property
    def exact(self) -> Mask:
        return self.clocks[0] == self.clocks[1]

    @cached_property
    def failed(self) -> Mask:
        return self.clocks[1] < np.inf

    @cached_property
    def timed(self) -> bool:
        """Whether every failure is."""
        return bool((self.exact == self.failed).all())

    @cached_property
    def ends(self) -> tuple[Floats, Floats]:
        lower = self._hazard(self.clocks[0])
        return lower, np.where(self.exact, lower, np.inf) if self.timed else self._hazard(
            self.clocks[1]
        )

    @cached_property
    def window(self) -> tuple[Floats, Floats] | None:
        """At entry and at truncation, if there is either."""
        own = self.description
        if own.entry is None and own.truncation is None:
            return None
        first, last = (np.broadcast_to(each, self.exact.shape) for each in own.window)
        return self._hazard(first), self._hazard(last)

    @cached_property
    def weight(self) -> Floats:
        count = self.description.count if self.count is None else self.count
        return np.ones(self.description.rows) if count is None else count

    @cached_property
    def failures(self) -> Floats:
        return np.vecdot(self.failed, self.weight)

    @np.errstate(all="ignore")
    def scores(self) -> dict[str, list[Floats]]:
        """Each row's scores towards the wider laws that this model does not already hold."""
        own, law, typical = self.description, self.description.law, self._typical

        def power(order: int) -> Direction:
            def direction(h: Floats) -> tuple[Floats, Floats]:
                log = np.log(h / typical)
                return h * log**order, log ** (order - 1) * (log + order)

            return direction

        def wave(order: int) -> Direction:
            def direction(h: Floats) -> tuple[Floats, Floats]:
                place = (h - typical) / (h + typical)
                slope = place ** (order - 1) * (place + order * (1 - place**2) / 2)
                return h * place**order, slope

            return direction

        def early(h: Floats) -> tuple[Floats, Floats]:
            return np.log1p(10 * h / typical), 1 / (h + typical / 10)

        def late(h: Floats) -> tuple[Floats, Floats]:
            longest = LONGEST * np.minimum(typical, 1.0)
            rise = np.expm1(np.minimum(h, longest))
            return rise / typical, (h < longest) * (1 + rise) / typical

        found, steeper = {}, self._score(power(1))
        if set(law.core.names) <= set(law.known):
            found["shape"] = [steeper]
        found["curvature"] = [self._score(power(2))]
        if not law.form.threshold:
            found["threshold"] = [self._score(early)]
        if not law.form.limited:
            found["limited"] = [self._score(late)]
        found["mixture"] = [self._score(wave(2)), self._score(wave(3))]
        if own.terms and own.steps is None:
            found["common sigma"] = [steeper * self.index]
            if own.groups.max() >= own.width:
                found["stress line"] = [self._score(lambda h: (h, np.ones(1))) * self.index**2]
        return found

    @cached_property
    def index(self) -> Floats:
        """The terms' part of each row's fitted location, standardised."""
        own, share = self.description, self.weight / self.weight.sum(axis=-1, keepdims=True)
        index = self.theta[:, 1 : own.width] @ own.x[1 : own.width]
        index = index - np.vecdot(index, share)[:, None]
        return index / np.sqrt(np.maximum(np.vecdot(index**2, share), 1e-300))[:, None]

    @cached_property
    def middles(self) -> Floats:
        """For a failure, the H that halves its interval's chance."""
        lower, upper = self.ends
        return lower - np.log1p(np.expm1(lower - upper) / 2)

    @cached_property
    def _typical(self) -> Floats:
        logs = np.log(np.where(self.failed, np.maximum(self.middles, 1e-300), 1.0))
        return np.exp(np.vecdot(logs, self.weight) / self.failures)[:, None]

    @np.errstate(all="ignore")
    def _hazard(self, clock: Floats) -> Floats:
        finite = np.isfinite(clock)
        within = np.where(finite, clock, self.description.centre)
        above = self.description.own_lives(self.theta, within).log("above", within.ravel())
        return np.where(
            finite, np.abs(above.reshape(clock.shape)), np.where(clock > 0, np.inf, 0.0)
        )

    def _score(self, direction: Direction) -> Floats:
        def between(start: Floats, end: Floats, exact: Mask | bool, open_ended: bool) -> Floats:
            change, slope = direction(start)
            change = np.where(start > 0, change, 0.0)
            score = np.where(exact, slope, 0.0) - change
            if open_ended:
                return score
            inside = (direction(end)[0] - change) / np.expm1(end - start)
            return score + np.where((start < end) & (end < np.inf), inside, 0.0)

        score = between(*self.ends, self.exact, self.timed)
        if self.window is None:
            return score
        return score - between(*self.window, False, self.description.truncation is None)
