"""Remaining lives, accrued depreciation, the allocation of a reserve, and coming retirements."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sojourn.arrays import Floats
from sojourn.laws.survivor import NEGLIGIBLE, SurvivorCurve

PROCEDURES = {"alg": "average life group", "elg": "equal life group"}
PANELS, NODES = 256, 4  # of the Gauss rule for equal life groups

Convention = Literal["round-life", "yearly-groups", "stop-accrual", "filing"]


@dataclass(frozen=True)
class Rules:
    """How lives and accruals are worked out, alike for every account."""

    procedure: str = "alg"
    floor: float = 1  # on remaining life
    conventions: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Survival:
    """A curve at an average life, for plant that is all retired `span` years from now."""

    curve: SurvivorCurve
    life: float
    span: float = math.inf

    def surviving(self, ages: Floats) -> Floats:
        return self.curve.surviving(ages / self.life)

    def area(self, start: Floats, end: Floats) -> Floats:
        last = self.curve.end
        within = [self.curve.area(np.minimum(each / self.life, last)) for each in (start, end)]
        return self.life * (within[0] - within[1])

    def per_survivor(self, amounts: Floats, ages: Floats) -> Floats:
        """Divided by the share that has reached these ages, and 0 where none has."""
        alive = self.surviving(ages)
        return np.where(alive > NEGLIGIBLE, amounts / np.maximum(alive, NEGLIGIBLE), 0)

    def lasting(self, ages: Floats) -> Floats:
        """The share of today's plant that is still there at the final retirement."""
        if math.isinf(self.span):
            return np.zeros(len(ages))
        return self.per_survivor(self.surviving(ages + self.span), ages)


def equal_life_rate(survival: Survival, ages: Floats) -> Floats:
    """The mean of 1 / life among the survivors.

    By parts it is 1/a less the integral of S(x) / x² from a to the longest life, over S(a).
    """
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    along = ((np.arange(PANELS)[:, None] + (nodes + 1) / 2) / PANELS).ravel()
    longest = np.minimum(survival.life * survival.curve.end, ages + survival.span)
    start = np.minimum(ages, longest)
    log_span = np.log(longest / start)
    lives = start[:, None] * np.exp(log_span[:, None] * along)
    integral = log_span * ((survival.surviving(lives) / lives) @ np.tile(weights, PANELS))
    return 1 / start - survival.per_survivor(integral / PANELS / 2, start)


def yearly_group_rate(survival: Survival, ages: Floats) -> Floats:
    """The same, with each coming year's retirements as one group that lives to mid-year."""
    longest = survival.life * survival.curve.end
    horizon = min(survival.span, math.ceil(longest))
    edges = ages[:, None] + np.append(np.arange(0, horizon), horizon)
    distinct, place = np.unique(edges, return_inverse=True)
    shares = survival.surviving(distinct)[place].reshape(edges.shape)
    middles = (edges[:, 1:] + edges[:, :-1]) / 2
    total = (-np.diff(shares) / middles).sum(axis=1) + shares[:, -1] / edges[:, -1]
    rate = survival.per_survivor(total, ages)
    rate = np.where(rate > 0, rate, 1 / np.minimum(ages, longest))
    return np.maximum(rate.round(4), 1e-4)


def remaining_and_rate(survival: Survival, ages: Floats, rules: Rules) -> tuple[Floats, Floats]:
    """Each vintage's remaining life in years, and its whole-life rate."""
    if rules.procedure == "elg":
        yearly = "yearly-groups" in rules.conventions
        rate: Floats = (yearly_group_rate if yearly else equal_life_rate)(survival, ages)
        remaining: Floats = 1 / rate - ages
    else:
        last_ages = ages + survival.span
        remaining = survival.per_survivor(survival.area(ages, last_ages), ages)
        rate = np.full(len(ages), 1 / survival.life)
        if math.isfinite(survival.span):
            rate = 1 / survival.area(np.zeros(len(ages)), last_ages)
    remaining = np.maximum(remaining, np.minimum(min(rules.floor, survival.span), 1 / rate))
    if "round-life" in rules.conventions:
        remaining = np.maximum(remaining.round(2), 0.01)
    return remaining, rate


def allocate(reserve: float, accrued: Floats, depreciable: Floats) -> Floats:
    """Share out a reserve in proportion to accrued depreciation.

    No vintage gets more than its depreciable cost until all have that much. A negative vintage
    takes its own accrued depreciation, unless that would leave the others too much.
    """
    if reserve >= depreciable.sum():
        return depreciable * (reserve / depreciable.sum())
    negative = depreciable < 0
    if negative.any():
        shares, others = np.where(negative, accrued, 0), ~negative
        left = reserve - shares.sum()
        if left > depreciable[others].sum():
            return depreciable * (reserve / depreciable.sum())
        shares[others] = allocate(left, accrued[others], depreciable[others])
        return shares
    full = np.zeros(len(accrued), bool)
    while True:
        weights = np.where(full, 0, np.maximum(accrued, 0))
        if not weights.any():
            weights = np.where(full, 0, depreciable)
        if not weights.any():
            return depreciable
        left = reserve - depreciable[full].sum()
        shares = np.where(full, depreciable, weights * (left / weights.sum()))
        if not (shares > depreciable).any():
            return shares
        full |= shares > depreciable


def coming_retirements(
    survival: Survival, ages: Floats, costs: Floats, years: int
) -> tuple[Floats, Floats]:
    """Each coming year's retirements along the curve, and those at the final date.

    Plant that has outlived the curve goes in the first year.
    """
    elapsed = np.minimum(np.arange(1, years + 1), survival.span)
    left = survival.per_survivor(survival.surviving(ages + elapsed[:, None]), ages) @ costs
    final = np.arange(1, years + 1) == np.ceil(survival.span)
    return -np.diff(left, prepend=costs.sum()) + 0.0, np.where(final, left, 0)
