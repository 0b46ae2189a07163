"""The share failed by each age, with no law assumed: Kaplan-Meier, or Turnbull for intervals."""

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.risk_sets import RiskSets, covering
from sojourn.reading.lifetimes import Lifetimes

MAX_SWEEPS = 5000
SETTLED = 1e-9


class FailureCurve(NamedTuple):
    time: Floats  # at which the curve has stepped
    failed: Floats  # the share failed by then
    position: Floats  # where probability paper shows it: mid-step for a timed failure


def failure_curve(lifetimes: Lifetimes) -> FailureCurve:
    """With late entry, the shares are of the units that reach the earliest entry."""
    lower, upper = lifetimes.lower, lifetimes.upper
    weight = lifetimes.weights
    entry = np.full(len(lower), -np.inf) if lifetimes.entry is None else lifetimes.entry
    lower, upper, entry, weight = (each[weight > 0] for each in (lower, upper, entry, weight))
    if ((lower == upper) | (upper == np.inf)).all():
        risk = RiskSets(lower, lower == upper, entry, weight)
        time, failed = risk.times, 1 - risk.surviving
    else:
        time, failed = _turnbull(lower, upper, entry, weight)
    timed = np.isin(time, upper[lower == upper])
    return FailureCurve(time, failed, failed - timed * np.diff(failed, prepend=0.0) / 2)


def _turnbull(lower: Floats, upper: Floats, entry: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Self-consistency on the hazards of cells, each of which ends at some unit's upper end."""
    ends = np.unique(np.concatenate([upper, entry[entry > -np.inf], [np.inf]]))
    cells = len(ends)
    last = np.searchsorted(ends, upper) + 1
    first = np.minimum(np.searchsorted(ends, lower, "right"), last - 1)
    entered = np.minimum(np.searchsorted(ends, entry, "right"), first)
    arrivals = np.cumsum(np.bincount(entered, weight, cells))
    mass = np.full(cells, 1 / cells)
    for _ in range(MAX_SWEEPS if len(lower) < 10_000 else MAX_SWEEPS // 50):
        beyond = np.append(np.cumsum(mass[::-1])[::-1], 0.0)
        chance = np.maximum(beyond[first] - beyond[last], 1e-300)
        failures = mass * covering(first, last, weight / chance, cells)
        at_risk = arrivals - (np.cumsum(failures) - failures)
        hazard = np.clip(failures / np.maximum(at_risk, 1e-300), 0.0, 1 - 1e-9)
        previous, mass = mass, -np.diff(np.cumprod(1 - hazard), prepend=1.0)
        if np.abs(mass - previous).max() < SETTLED:
            break
    stepped = (mass > 1e-5 / cells**0.5) & np.isfinite(ends)
    return ends[stepped], np.cumsum(mass)[stepped]
