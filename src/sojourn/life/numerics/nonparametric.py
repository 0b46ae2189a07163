"""The share failed by each age, with no law assumed: Kaplan-Meier, or Turnbull for intervals."""

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.risk_sets import RiskSets
from sojourn.life.curves.numerics.turnbull import Cells
from sojourn.reading.lifetimes import Lifetimes


class FailureCurve(NamedTuple):
    time: Floats  # at which the curve has stepped
    failed: Floats  # the share failed by then
    position: Floats  # where probability paper shows it: mid-step for a timed failure


def failure_curve(lifetimes: Lifetimes) -> FailureCurve:
    """With late entry, the shares are of the units that reach the earliest entry."""
    units = lifetimes.take(lifetimes.weights > 0)
    timed = units.lower == units.upper
    if (timed | ~units.failed).all():
        risk = RiskSets(units.lower, timed, units.entry, units.weights)
        time, failed = risk.times, 1 - risk.surviving
    else:
        time, failed = _turnbull(units)
    halved = np.isin(time, units.upper[timed])
    return FailureCurve(time, failed, failed - halved * np.diff(failed, prepend=0.0) / 2)


def _turnbull(units: Lifetimes) -> tuple[Floats, Floats]:
    """Each step stands at the end of its cell. It works on ranks, since a time may be negative."""
    entry = np.full(len(units.lower), -np.inf) if units.entry is None else units.entry
    ends = np.array([units.lower, units.upper, entry])
    ages = np.unique(np.append(ends, -np.inf))
    lower, upper, entry = np.where(np.isinf(ends), ends, np.searchsorted(ages, ends))
    cells = Cells(Lifetimes(lower, upper, entry, units.weights))
    failed = -np.expm1(-np.cumsum(cells.solve().hazard))
    stepped = np.diff(failed, prepend=0.0) > 1e-5 / (len(failed) + 1) ** 0.5
    return ages[cells.end[stepped].astype(int)], failed[stepped]
