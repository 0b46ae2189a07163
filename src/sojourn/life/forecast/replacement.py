"""The age at which to replace a unit that has not failed, so that the long-run cost is least."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.calibration import critical_value, roots_at
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import SIDES, Estimate, Request, estimates
from sojourn.inference.limit import Limit
from sojourn.inference.model import Model
from sojourn.inference.newton import maximize
from sojourn.inference.profile import End, signed_root
from sojourn.life.model.lineup import AtStress
from sojourn.life.numerics.race import Race
from sojourn.life.quantities.race import OfRace, SystemHazard
from sojourn.numerics.expansion import Expansion, outer
from sojourn.numerics.roots import find_roots
from sojourn.numerics.scales import LOG

NODES = 240  # ages at which the cost is first compared
EARLIEST, LATEST = -20.0, -12.0  # the log chances of failing before, and after, those ages
BEYOND = 6.0  # in log time past the latest: a limit that is not found by then is unbounded
TRIFLE = 1e-6  # a saving that is no saving
NUDGE = 1e-5
REPLICATIONS = 999


@dataclass(eq=False)
class Worsening(OfRace):
    """Positive where the cost of replacing at this age rises with the age, and 0 at the best."""

    time: Any  # on the clock
    ratio: float  # the planned cost, over what a failure adds to it

    def local(self, race: Race) -> Expansion:
        time = np.full(race.rows, self.time)
        hazard = SystemHazard(self.stress, time).local(race)
        above, slope, bend = race.surviving(time)
        cost = self.ratio - np.expm1(above)
        odds = np.exp(above) / cost
        pull = odds[:, None] * slope
        curve = odds[:, None, None] * bend + outer(pull, slope + pull)
        spent = Expansion(np.log(cost), -pull, -curve)
        return hazard.minus(spent.minus(race.area(np.full(race.rows, -np.inf), time, True)))


@dataclass(eq=False)
class BestAge(OfRace):
    """Infinite where replacement never pays."""

    ratio: float
    scale = LOG

    def local(self, race: Race) -> Expansion:
        """Without a Hessian: a search for limits holds `Worsening` instead."""
        time, gradient = (
            np.full(race.rows, np.inf),
            np.full((race.rows, race.spans[-1].stop), np.nan),
        )
        guess, step, pays = self._scan(race)
        if len(rows := np.flatnonzero(pays)):

            def excess(clock: Floats, some: Any) -> tuple[Floats, Floats]:
                own = race.take(rows[some])
                here, on = (self.at(clock + shift).local(own) for shift in (0, NUDGE))
                slope = (on.value - here.value) / NUDGE
                gradient[rows[some]] = -here.gradient / slope[:, None]
                return here.value, slope

            time[rows] = find_roots(excess, guess[rows], 1e-6, stride=step[rows])
        return Expansion(time, gradient, np.zeros((*gradient.shape, gradient.shape[1])))

    def at(self, time: Floats | float) -> Worsening:
        return Worsening(self.stress, time, self.ratio)

    def span(self, race: Race) -> tuple[Floats, Floats]:
        """The clock between which nearly all failures come."""
        first = np.min([each.with_below(np.array([EARLIEST])) for each in race.lives], axis=0)
        last = np.min([each.with_above(np.array([LATEST])) for each in race.lives], axis=0)
        return first, np.where(last < np.inf, last, first - EARLIEST)

    def _scan(self, race: Race) -> tuple[Floats, Floats, Any]:
        """The cheapest of evenly spread ages, their step, and whether it beats never replacing."""
        clock = np.linspace(*self.span(race), NODES)
        above, ages = np.exp(-race.hazards(clock)[0].sum(axis=0)), np.exp(clock)
        before = np.vstack([np.ones(race.rows), above[:-1]])
        area = np.cumsum(np.diff(ages, axis=0, prepend=0) * (above + before) / 2, axis=0)
        best = np.argmin((self.ratio + 1 - above) / area, axis=0)
        guess, never = clock[best, np.arange(race.rows)], np.full(race.rows, np.inf)
        cost, without = (cost_rate(race, time, self.ratio, 1.0) for time in (guess, never))
        return guess, clock[1] - clock[0], cost < (1 - TRIFLE) * without


def cost_rate(race: Race, time: Floats, planned: float, added: float) -> Floats:
    """For a unit of age, where a failure adds to the planned cost. An infinite time is never."""
    area = race.area(np.full(race.rows, -np.inf), time, True).value
    failing = np.where(time < np.inf, -np.expm1(race.surviving(time).value), 1.0)
    return (planned + added * failing) * np.exp(-area)


@np.errstate(all="ignore")
def replacement_row(
    fitted: Fitted, design: Model, stress: AtStress, costs: tuple[float, float], request: Request
) -> dict[str, Any]:
    """The best age with its limits, and the cost for a unit of age with it and without."""
    planned, added = costs[0], costs[1] - costs[0]
    race, never = stress.race(fitted.maximum.theta), np.full(1, np.inf)
    age = BestAge(stress, planned / added if added > 0 else np.inf)
    without = float(cost_rate(race, never, planned, added)[0])
    if added <= 0:
        certain = Limit(math.inf, End.UNBOUNDED)
        found, rate = Estimate(age, math.inf, math.nan, request.method, certain, certain), without
    else:
        request = replace(request, replications=request.samples(REPLICATIONS))
        found = _estimate(fitted, design, age, request)
        rate = float(cost_rate(race, np.array([found.value]), planned, added)[0])
    saving = 1 - rate / without if found.value < math.inf else 0.0
    return found.row() | {"cost_rate": rate, "cost_rate_without": without, "saving": saving}


def _estimate(fitted: Fitted, design: Model, age: BestAge, request: Request) -> Estimate:
    value, se = fitted.value(age)
    if math.isfinite(value) and request.method in ("wald", "bootstrap"):
        return estimates(fitted, [age], request)[0]
    if not fitted.has_likelihood:
        unknown = Limit(-math.inf, End.UNBOUNDED), Limit(math.inf, End.UNBOUNDED)
        return Estimate(age, value, se, request.method, *unknown)
    search = _Search(fitted, age, value, se)
    simulated = request.method == "calibrated"
    limits = {}
    for side in SIDES[request.side]:
        limit, held = search.limit(side, request.deviate)
        if simulated:
            count = request.samples(REPLICATIONS)
            roots = -side * roots_at(design, held[0], age.at(held[1]), count, request.seed)
            critical, noise = critical_value(roots, request.tail)
            limit = search.limit(side, critical)[0]
            left_out = int(np.isnan(roots).sum())
            limit = limit._replace(
                mc_error=noise * se if limit.status == End.OK else math.nan,
                simulated=count,
                left_out=left_out,
            )
        limits[side] = limit
    return Estimate(
        age, value, se, "calibrated" if simulated else "lr", limits.get(1), limits.get(-1)
    )


class _Search:
    """Outwards from the estimate, for the first age that the data rule out as the best."""

    def __init__(self, fitted: Fitted, age: BestAge, value: float, se: float) -> None:
        first, last = age.span(age.stress.race(fitted.maximum.theta))
        self.fitted, self.age, self.ends = fitted, age, {1: first[0], -1: last[0] + BEYOND}
        self.start = min(value, self.ends[-1])
        self.stride = min(se, 1.0) if math.isfinite(se) else 1.0
        self.never_pays = math.isinf(value)

    def limit(self, side: int, critical: float) -> tuple[Limit, tuple[Floats, float]]:
        """With the last held fit that was not ruled out, and its time."""
        from scipy.optimize import brentq

        held, failed = (self.fitted.theta, self.start), False

        def excess(time: float) -> float:
            nonlocal held, failed
            quantity = self.age.at(time)
            found = maximize(self.fitted.model, held[0], quantity, 0.0)
            root = -side * float(signed_root(self.fitted.maximum, found, quantity, 0.0)[0])
            failed = math.isnan(root)
            if root <= critical + 0.1:
                held = found.theta[0], time
            return 1.0 if failed else root - critical

        unbounded = Limit(math.inf, End.UNBOUNDED)
        if self.never_pays and (side == -1 or excess(self.start) > 0):
            return unbounded, held
        inside, stride = self.start, self.stride
        while inside != self.ends[side]:
            outside = float(np.clip(inside - side * stride, self.ends[1], self.ends[-1]))
            if excess(outside) > 0:
                found = brentq(excess, inside, outside, xtol=1e-6) if excess(inside) < 0 else inside
                sound = abs(excess(found)) < 0.01 or found == inside
                return Limit(found) if sound else Limit(math.nan, End.FAILED), held
            inside, stride = outside, 1.5 * stride
        return unbounded._replace(value=-side * math.inf), held
