"""A mode's cumulative incidence with no law assumed (Aalen-Johansen), for timed failures."""

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.life.numerics.nonparametric import failure_curve
from sojourn.reading.lifetimes import Lifetimes


def cumulative_incidence(lifetimes: Lifetimes, by_mode: Mask) -> tuple[Floats, Floats]:
    """Each step of the system's curve is shared among the modes that struck then."""
    steps = failure_curve(lifetimes)
    weight = np.ones(len(by_mode)) if lifetimes.count is None else lifetimes.count
    failed = lifetimes.failed & (weight > 0)
    step = np.searchsorted(steps.time, lifetimes.upper[failed])
    share = np.bincount(step, (weight * by_mode)[failed]) / np.bincount(step, weight[failed])
    return steps.time, np.cumsum(np.diff(steps.failed, prepend=0.0) * share)
