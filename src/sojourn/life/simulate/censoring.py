"""How drawn lives are censored: by a scheme that is read from data, or declared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.life.simulate.inspection import Inspections

# Writes drawn censoring times over those of the units (batch, units) whose time is not set.
DrawStops = Callable[[Floats, np.random.Generator], None]


@dataclass(frozen=True)
class FromOthers:
    """Censoring times that the data do not show, drawn from those of units that ran longer."""

    units: Ints
    reached: Floats  # for each of those, the censoring hazard that it is known to outlive
    hazards: Floats  # the cumulative censoring hazard at each of `times`, group after group
    times: Floats

    def __call__(self, stop: Floats, rng: np.random.Generator) -> None:
        reach = self.reached + rng.standard_exponential((len(stop), len(self.units)))
        stop[:, self.units] = self.times[np.searchsorted(self.hazards, reach)]


class Withdrawals(NamedTuple):
    """Units that run together, some of which are taken off at random at each failure."""

    units: Ints
    taken: Ints  # at each failure in turn

    def stops(self, lives: Floats, rng: np.random.Generator) -> Floats:
        """From the lives (batch, units) of these units alone."""
        order = rng.random(lives.shape).argsort(axis=1)
        own, stop = np.take_along_axis(lives, order, 1), np.full(lives.shape, np.inf)
        for failure in np.flatnonzero(self.taken):
            last = np.partition(np.where(own <= stop, own, np.inf), failure)[:, failure, None]
            running = (own > last) & (stop == np.inf)
            stop = np.where(running & (running.cumsum(axis=1) <= self.taken[failure]), last, stop)
        return np.take_along_axis(stop, order.argsort(axis=1), 1)


@dataclass(frozen=True)
class Scheme:
    """All times are on one clock with the lives."""

    stop: Floats  # each unit's censoring time, where it is set
    draw_stops: DrawStops | None = None
    failure_stops: Sequence[tuple[Ints, int]] = ()  # units that run together until so many fail
    pace: Floats | None = None  # of each unit's own time, by which those failures are ordered
    inspections: Inspections | None = None
    description: str = ""
    end: float = np.inf  # of all watching, whatever is drawn
    withdrawals: Sequence[Withdrawals] = ()

    def stops(self, lives: Floats, rng: np.random.Generator) -> Floats:
        """When each of (batch, units) would be taken off test."""
        stop = np.tile(self.stop, (len(lives), 1))
        if self.draw_stops is not None:
            self.draw_stops(stop, rng)
        for each in self.withdrawals:
            stop[:, each.units] = each.stops(lives[:, each.units], rng)
        for units, failures in self.failure_stops:
            own, pace = lives[:, units], 1.0 if self.pace is None else self.pace[units]
            seen = np.where(own <= stop[:, units], own, np.inf) / pace
            last = np.partition(seen, failures - 1, axis=1)[:, failures - 1 : failures]
            # The last failure must not be lost in the rounding of its pace.
            ending = last if self.pace is None else np.where(seen == last, own, last * pace)
            stop[:, units] = np.minimum(stop[:, units], ending)
        return stop if self.end == np.inf else np.minimum(stop, self.end)

    def observe(self, lives: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The lower and upper ends that would be recorded of lives (batch, units)."""
        stop = self.stops(lives, rng)
        if self.inspections is not None:
            return self.inspections.observe(lives, stop, rng)
        return np.minimum(lives, stop), np.where(lives <= stop, lives, np.inf)
