"""Whether groups have one curve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from sojourn.arrays import Floats, Ints
from sojourn.life.curves.model.timed import TimedCurve
from sojourn.life.curves.numerics.turnbull import Cells
from sojourn.reading.lifetimes import Lifetimes

BLOCK = 50_000  # failure times at once, which bounds the memory for many groups


class LogRank(NamedTuple):
    df: int  # 0 if the groups were never at risk together at a failure
    statistic: float
    p_value: float
    expected: Floats  # each group's failures, if all had one curve
    converged: bool = True


def log_rank(curves: Sequence[TimedCurve], mode: int | None = None) -> LogRank:
    """With the hypergeometric variance. With a mode, it compares that mode's hazards."""
    failing = [curve.failing_by(mode) for curve in curves]
    times, place = np.unique(np.concatenate([each.times for each in curves]), return_inverse=True)
    pooled = np.bincount(place, np.concatenate(failing))
    times, pooled = times[pooled > 0], pooled[pooled > 0]
    expected, shared = np.zeros(len(curves)), np.zeros((len(curves), len(curves)))
    for start in range(0, len(times), BLOCK):
        ages, failures = times[start : start + BLOCK], pooled[start : start + BLOCK]
        at_risk = np.array([_at_risk(curve, ages) for curve in curves])
        total = at_risk.sum(axis=0)
        shares = at_risk / total
        expected += shares @ failures
        shared += (shares * (failures * (total - failures) / np.maximum(total - 1, 1))) @ shares.T
    observed = np.array([each.sum() for each in failing])
    return LogRank(*_chi_square(observed - expected, shared), expected)


def interval_log_rank(units: Lifetimes, group: Ints) -> LogRank:
    """Scores from the pooled Turnbull curve, with their variance over permutations of the units."""
    pooled, weight = Cells(units).solve(), units.weights
    sizes, total = np.bincount(group, weight), weight.sum()
    scores = pooled.scores - weight @ pooled.scores / total
    spread = weight @ scores**2 / (total - 1)
    excess = np.bincount(group, weight * scores).astype(float)
    shared = np.outer(sizes, sizes) / total * (spread if spread > 1e-12 else 0.0)
    expected = np.bincount(group, weight * units.failed) - excess
    return LogRank(*_chi_square(excess, shared), expected, pooled.converged)


def _at_risk(curve: TimedCurve, ages: Floats) -> Floats:
    """A unit that enters late is not at risk of another group's failure at that very age."""
    entering = (ages == curve.origin) & (ages > 0) & (curve.height(ages) == 1)
    return np.where(entering, 0.0, curve.at_risk(ages))


def _chi_square(excess: Floats, shared: Floats) -> tuple[int, float, float]:
    """Off its diagonal, `shared` is minus the covariance, each of whose rows sums to 0."""
    between = shared - np.diag(np.diag(shared))
    variance = between.sum(axis=1)
    sd = np.sqrt(np.where(variance > 0, variance, 1.0))
    values, vectors = np.linalg.eigh((np.diag(variance) - between) / np.outer(sd, sd))
    told = values > 1e-10
    if not told.any():
        return 0, np.nan, np.nan
    df, statistic = (
        int(told.sum()),
        float((((excess / sd) @ vectors[:, told]) ** 2 / values[told]).sum()),
    )
    return df, statistic, float(chdtrc(df, statistic))
