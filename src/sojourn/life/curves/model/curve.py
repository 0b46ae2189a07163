"""What a group's curve can be asked, however its failures were seen."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.intervals import Request
from sojourn.reading.lifetimes import Lifetimes

ROUNDING = 1e-9  # a curve this near to a share, relative to it, is at that share


class Answer(NamedTuple):
    """NaN is what the data do not tell. Turnbull's estimate may be any from `least` to `most`."""

    estimate: float = np.nan
    se: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    least: float = np.nan
    most: float = np.nan


class Curve(ABC):
    """The chance of surviving past each age, for a unit that has reached `origin`."""

    times: Floats  # by each of which the curve has stepped
    surviving: Floats  # before the first step, and after each

    def __init__(self, units: Lifetimes) -> None:
        self.units, self.failures = units.total(), units.total(units.failed)
        seen = np.where(units.failed, units.upper, units.lower)
        entry = np.zeros(1) if units.entry is None else np.maximum(units.entry, 0.0)
        self.origin, self.last = float(entry.min()), float(seen.max())
        self.late = bool(entry.max() > self.origin)
        # The ages at which the number under watch changes, and that number just after each.
        self.knots, place = np.unique(np.append(seen, entry), return_inverse=True)
        arriving = np.array([self.units]) if units.entry is None else units.weights
        self.watched = np.cumsum(np.bincount(place, np.append(-units.weights, arriving)))

    @property
    def reach(self) -> float:
        """The age up to which the curve is known: all ages, once it has fallen to 0."""
        return np.inf if self.surviving[-1] == 0 else self.last

    def height(self, ages: Floats) -> Floats:
        return self.surviving[np.searchsorted(self.times, ages, "right")]

    def at_risk(self, ages: Floats) -> Floats:
        """The units under watch just before each age; at the origin, those that start there."""
        before = np.searchsorted(self.knots, ages) - 1
        return np.where(ages < self.origin, 0.0, self.watched[np.maximum(before, 0)])

    def gaps(self) -> list[tuple[float, float]]:
        """The spans of age in which no unit was watched, though some were later."""
        return [(self.knots[i], self.knots[i + 1]) for i in np.flatnonzero(self.watched[:-1] == 0)]

    @abstractmethod
    def columns(self, request: Request) -> dict[str, Floats]:
        """The table `curve`."""

    @abstractmethod
    def survival(self, age: float, request: Request) -> Answer: ...

    @abstractmethod
    def quantile(self, share: float, request: Request) -> Answer: ...

    @abstractmethod
    def restricted_mean(self, horizon: float) -> Answer:
        """The mean of the lesser of life and the horizon, without limits."""
