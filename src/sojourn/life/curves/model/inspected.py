"""Turnbull's curve, for failures of which some are known only to lie in an interval."""

from bisect import bisect_left

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.inference.intervals import Request
from sojourn.life.curves.model.curve import Answer, Curve
from sojourn.life.curves.numerics.likelihood_ratio import survival_limit
from sojourn.life.curves.numerics.turnbull import Cells
from sojourn.reading.lifetimes import Lifetimes

SOLVED_TO = 1e-6  # a curve this near to a share is at that share
NO_STEP = 1e-12
# Each limit takes several fits, so they are bounded by the distinct rows and by the steps.
MOST_ROWS_FOR_LIMITS = 5000
MOST_STEPS_WITH_LIMITS = 40


class InspectedCurve(Curve):
    """It falls within each span from `starts` to `times`, and the data do not say where."""

    def __init__(self, units: Lifetimes) -> None:
        self._rows = units = _distinct(units)
        super().__init__(units)
        cells = Cells(units)
        hazard, self._loglik, _, self.converged = cells.solve()
        surviving = np.exp(-np.cumsum(hazard))
        stepped = -np.diff(surviving, prepend=1.0) > NO_STEP
        stepped[np.flatnonzero(np.isinf(hazard))[:1]] = True
        self.starts, self.times = cells.start[stepped], cells.end[stepped]
        self.surviving = np.append(1.0, surviving[stepped])
        # Past the oldest age that a unit is known to have reached, a later failure tells nothing.
        self.last = float(max(units.lower.max(), self.times.max(initial=self.origin)))
        self.has_limits = len(units.lower) <= MOST_ROWS_FOR_LIMITS
        self.has_band = self.has_limits and len(self.times) <= MOST_STEPS_WITH_LIMITS
        self._limits: dict[tuple[float, str, float], float] = {}

    def columns(self, request: Request) -> dict[str, Floats]:
        ages = np.union1d(self.times, [self.last])
        starts = np.append(self.starts, self.last)[: len(ages)]
        columns = {"time_from": starts, "time": ages, "estimate": self.height(ages)}
        for side in ("lower", "upper"):
            columns[side] = np.full(len(ages), np.nan)
            if self.has_band:
                columns[side][:] = [self._limit(age, side, request) for age in ages]
        return columns

    def survival(self, age: float, request: Request) -> Answer:
        if age < self.origin:
            return Answer(lower=0.0, upper=1.0)
        step = np.searchsorted(self.times, age, "right")
        inside = step < len(self.times) and self.starts[step] < age
        least = 0.0 if age > self.reach else self.surviving[step + inside]
        lower, upper = (self._limit(age, side, request) for side in ("lower", "upper"))
        return _between(least, self.surviving[step])._replace(lower=lower, upper=upper)

    def quantile(self, share: float, request: Request) -> Answer:
        """Its limits are the ages at which those of survival pass 1 - share."""
        reached = np.flatnonzero(self.surviving[1:] <= (1 - share) * (1 + SOLVED_TO))
        answer = Answer(least=self.last, most=np.inf)
        if len(reached):
            answer = _between(self.starts[reached[0]], self.times[reached[0]])
        if not self.has_limits:
            return answer
        ages = np.union1d(self.knots, np.maximum(self._rows.lower, self.origin))

        def first(tried: Floats, side: str) -> float:
            at = bisect_left(tried, True, key=lambda t: self._limit(t, side, request) <= 1 - share)
            return np.append(ages, np.inf)[at]

        just_after = np.nextafter(ages, np.inf)
        return answer._replace(lower=first(just_after, "lower"), upper=first(ages, "upper"))

    def restricted_mean(self, horizon: float) -> Answer:
        if not self.origin < horizon <= self.reach:
            return Answer()
        mass = -np.diff(self.surviving, append=0.0)
        ends = (np.minimum(np.append(end, horizon), horizon) for end in (self.starts, self.times))
        return _between(*(float(mass @ end) for end in ends))

    def _limit(self, age: float, side: str, request: Request) -> float:
        if not self.has_limits:
            return np.nan
        if request.side not in ("both", side):
            return 0.0 if side == "lower" else 1.0
        if age == self.origin and age not in self.times:
            return 1.0
        key = (age, side, request.tail)
        if key not in self._limits:
            cells = Cells(self._rows, age)
            self._limits[key], settled = survival_limit(cells, self._loglik, side, request.tail)
            self.converged &= settled
        return self._limits[key]


def _between(least: float, most: float) -> Answer:
    return Answer(least if least == most else np.nan, least=least, most=most)


def _distinct(units: Lifetimes) -> Lifetimes:
    """With equal rows as one, since inspections make a million rows of a few kinds."""
    ends = {"lower": units.lower, "upper": units.upper, "entry": units.entry}
    keys = [name for name, column in ends.items() if column is not None]
    rows = pd.DataFrame({name: ends[name] for name in keys} | {"count": units.weights})
    merged = rows.groupby(keys, sort=False, as_index=False).sum()
    return Lifetimes(**{str(name): column.to_numpy() for name, column in merged.items()})
