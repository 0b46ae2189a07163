"""The passage's quantities, for the shared interval methods."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.quantity import LOG, Quantity, Scale, Smooth
from sojourn.life.quantities.race import SURVIVAL


class Passage(Protocol):
    """Values and gradients, for rows of parameters."""

    def log_survival(self, theta: Floats, time: Floats) -> tuple[Floats, Floats]: ...

    def slowing(self, theta: Floats) -> Floats:
        """The change in the parameters that makes every stay e times as long. It is linear."""

    def log_mean(self, theta: Floats) -> tuple[Floats, Floats]: ...


def _log_log(passage: Passage, theta: Floats, time: Floats) -> tuple[Floats, Floats]:
    value, gradient = passage.log_survival(theta, time)
    return -np.log(np.abs(value)), -gradient / value[:, None]


@dataclass(frozen=True)
class SurvivalAt(Quantity):
    passage: Passage
    time: float
    scale: Scale = SURVIVAL  # -log(-log S) has no ends, and is nearly linear in the log rates

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        return _log_log(self.passage, theta, np.full(len(theta), self.time))


@dataclass(frozen=True)
class _Time(Quantity):
    """A log time, which moves in step with the log of every stay."""

    passage: Passage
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

    def curvature(self, theta: Floats) -> Floats:
        """Along a level surface it is that of the curve at this time, which needs no search."""
        time = np.exp(self.evaluate(theta)[0]) / self.unit
        slope = (self.passage.slowing(theta) * _log_log(self.passage, theta, time)[1]).sum(axis=1)
        at_time = Smooth(
            lambda rows: _log_log(self.passage, rows, time.repeat(len(rows) // len(time)))
        )
        return at_time.curvature(theta) / slope[:, None, None]

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        wanted = -np.log(-np.log1p(-self.share))
        value, gradient = np.full(len(theta), np.nan), np.full(theta.shape, np.nan)
        rows = np.arange(len(theta))
        clock, low, high = (np.full(len(theta), each) for each in (self.guess, -np.inf, np.inf))
        for _ in range(40):
            found, slopes = _log_log(self.passage, theta[rows], np.exp(clock))
            slope = -(self.passage.slowing(theta[rows]) * slopes).sum(axis=1)
            step = (wanted - found) / slope
            done = np.abs(step) < 1e-6
            value[rows[done]] = (clock + step)[done]
            gradient[rows[done]] = -(slopes / slope[:, None])[done]
            low = np.where(found > wanted, clock, low)
            high = np.where(found > wanted, high, clock)
            # Newton's step where it stays in the bracket; else halve the bracket, or widen it.
            trial = clock + np.clip(step, -2, 2)
            halfway = np.clip((low + high) / 2, clock - 2, clock + 2)
            clock = np.where((low < trial) & (trial < high), trial, halfway)
            going = ~done & ~np.isnan(found) & (clock < self.guess + 20)
            rows, clock, low, high = (each[going] for each in (rows, clock, low, high))
            if not len(rows):
                break
        return value + np.log(self.unit), gradient
