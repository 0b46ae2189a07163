"""Remaining lives, accrued depreciation and the allocation of a book reserve."""

import numpy as np

from sojourn.arrays import Floats
from sojourn.laws.survivor import NEGLIGIBLE, SurvivorCurve

PROCEDURES = {"alg": "average life group", "elg": "equal life group"}
PANELS, NODES = 256, 4  # of the Gauss rule for equal life groups


def equal_life_rate(curve: SurvivorCurve, time: Floats) -> Floats:
    """The mean of 1 / life among the survivors, in units of average life.

    By parts it is 1/t less the integral of S(x) / x² from t on, over S(t).
    """
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    along = ((np.arange(PANELS)[:, None] + (nodes + 1) / 2) / PANELS).ravel()
    start = np.minimum(time, curve.end)
    log_span = np.log(curve.end / start)
    lives = start[:, None] * np.exp(log_span[:, None] * along)
    integral = log_span * ((curve.surviving(lives) / lives) @ np.tile(weights, PANELS)) / PANELS / 2
    alive = curve.surviving(start)
    return 1 / start - np.where(alive > NEGLIGIBLE, integral / np.maximum(alive, NEGLIGIBLE), 0)


def remaining_and_accrued(
    curve: SurvivorCurve, life: float, ages: Floats, procedure: str, floor: float
) -> tuple[Floats, Floats]:
    """Remaining life in years, and the share of the depreciable cost that should be recovered."""
    if procedure == "alg":
        rate = np.full(len(ages), 1 / life)
        remaining = life * curve.remaining_life(ages / life)
    else:
        rate = equal_life_rate(curve, ages / life) / life
        remaining = 1 / rate - ages
    remaining = np.maximum(remaining, np.minimum(floor, 1 / rate))
    return remaining, 1 - remaining * rate


def allocate(reserve: float, accrued: Floats, depreciable: Floats) -> Floats:
    """Share out a reserve in proportion to accrued depreciation.

    No vintage gets more than its depreciable cost until all have that much.
    """
    if reserve >= depreciable.sum():
        return depreciable * (reserve / depreciable.sum())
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
