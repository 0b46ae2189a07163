"""How drawn lives are censored: by a scheme that is read from data, or declared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.life.simulate.inspection import Inspections

# Writes drawn censoring times over those of the units (batch, units) whose time is not set.
DrawStops = Callable[[Floats, np.random.Generator], None]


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

    def stops(self, lives: Floats, rng: np.random.Generator) -> Floats:
        """When each of (batch, units) would be taken off test."""
        stop = np.tile(self.stop, (len(lives), 1))
        if self.draw_stops is not None:
            self.draw_stops(stop, rng)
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
