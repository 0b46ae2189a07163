"""The passage's quantities, for the shared interval methods."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.quantity import Quantity, Smooth
from sojourn.numerics.roots import find_roots
from sojourn.numerics.scales import LOG, SURVIVAL, Scale

ROUGH = 0.02  # the error of a stand-in, on the working scale
MANY = 16  # with more rows, all take the curvature of a typical one
LONG_AFTER = 100.0  # times a quantile's estimate, by when a curve has levelled off
FARTHEST = 20.0  # in log time: a quantile further past its estimate counts as never reached


class Passage(Protocol):
    """Values and gradients, for rows of parameters."""

    def log_survival(self, theta: Floats, time: Floats) -> tuple[Floats, Floats]: ...

    def slowing(self, theta: Floats) -> Floats:
        """The change in the parameters that makes every stay e times as long. It is linear."""

    def log_mean(self, theta: Floats) -> tuple[Floats, Floats]: ...


@runtime_checkable
class OnGrid(Protocol):
    """A passage that is solved on a grid."""

    @property
    def coarser(self) -> Sequence[Passage]:
        """The same on cheaper grids, the cheapest first; none if this is one of those."""


def _log_log(passage: Passage, theta: Floats, time: Floats) -> tuple[Floats, Floats]:
    value, gradient = passage.log_survival(theta, time)
    return -np.log(np.abs(value)), -gradient / value[:, None]


@dataclass(frozen=True)
class _OfPassage(Quantity):
    passage: Passage

    def rough(self, theta: Floats) -> Quantity:
        """On the coarsest grid that gets the value about right, if the passage needs a grid."""
        if not isinstance(self.passage, OnGrid):
            return self
        exact = self.evaluate(theta[None])[0][0]
        for passage in self.passage.coarser:
            stand_in = replace(self, passage=passage)
            if abs(stand_in.evaluate(theta[None])[0][0] - exact) < ROUGH:
                return stand_in
        return self

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats]:
        """The curvature only speeds a search, so on a grid it is found cheaply."""
        if not isinstance(self.passage, OnGrid):
            return super().derivatives(theta)
        gradient, coarser = self.evaluate(theta)[1], self.passage.coarser
        bent = replace(self, passage=coarser[1]) if coarser else self
        if len(theta) > MANY:
            theta = np.median(np.nan_to_num(theta), axis=0, keepdims=True)
        curvature = Quantity.derivatives(bent, theta)[1]
        return gradient, np.broadcast_to(curvature, (*gradient.shape, gradient.shape[1]))


@dataclass(frozen=True)
class SurvivalAt(_OfPassage):
    time: float
    scale: Scale = SURVIVAL  # -log(-log S) has no ends, and is nearly linear in the log rates
    most_steps = 20

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        return _log_log(self.passage, theta, np.full(len(theta), self.time))


@dataclass(frozen=True)
class _Time(_OfPassage):
    """A log time, which moves in step with the log of every stay."""

    unit: float
    scale = LOG

    def hold(self, theta: Floats, value: Floats) -> Floats:
        return theta + (value - self.evaluate(theta)[0])[:, None] * self.passage.slowing(theta)


class MeanTime(_Time):
    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        value, gradient = self.passage.log_mean(theta)
        return value + np.log(self.unit), gradient


@dataclass(frozen=True)
class TimeOf(_Time):
    """The time by which `share` have arrived: NaN if that many never do."""

    share: float
    guess: float  # of the log time, in units

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats]:
        """Along a level surface they are those of the curve at this time, which needs no search."""
        time = np.exp(self.evaluate(theta)[0]) / self.unit
        at_time = Smooth(
            lambda rows: _log_log(self.passage, rows, time.repeat(len(rows) // len(time)))
        )
        gradient, curvature = at_time.derivatives(theta)
        slope = (self.passage.slowing(theta) * gradient).sum(axis=1, keepdims=True)
        return gradient / slope, curvature / slope[:, None]

    def finite_below(self) -> tuple[Quantity, float] | None:
        """So many may never arrive that the curve is still above the share long after."""
        if not isinstance(self.passage, OnGrid):
            return None
        return SurvivalAt(self.passage, LONG_AFTER * math.exp(self.guess)), self._wanted

    def excess(self, theta: Floats, value: float) -> Floats:
        """From the curve at that time and long after, with no search for the quantile."""
        last = LONG_AFTER if isinstance(self.passage, OnGrid) else math.exp(FARTHEST)
        times = (
            math.exp(value) / self.unit,
            last * max(math.exp(self.guess), math.exp(value) / self.unit),
        )
        then, in_the_end = (SurvivalAt(self.passage, t).evaluate(theta)[0] for t in times)
        return np.where(in_the_end > self._wanted, np.nan, then - self._wanted)

    def level_set(self, value: Floats) -> tuple[Quantity, Floats]:
        if np.ptp(value) > 0:
            return self, value
        survival = SurvivalAt(self.passage, float(np.exp(value[0])) / self.unit)
        return survival, np.full(len(value), self._wanted)

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        gradient = np.full(theta.shape, np.nan)

        def excess(clock: Floats, rows: Ints) -> tuple[Floats, Floats]:
            found, slopes = _log_log(self.passage, theta[rows], np.exp(clock))
            slope = (self.passage.slowing(theta[rows]) * slopes).sum(axis=1)
            gradient[rows] = slopes / slope[:, None]
            return np.where(clock < self.guess + FARTHEST, self._wanted - found, np.nan), slope

        clock = find_roots(excess, np.full(len(theta), self.guess), 1e-6, stride=2.0)
        return clock + np.log(self.unit), np.where(np.isnan(clock)[:, None], np.nan, gradient)

    @property
    def _wanted(self) -> float:
        return -math.log(-math.log1p(-self.share))
