"""Quantiles of the products of beta variables behind the limits of Fay, Brittain and Proschan.

Minus the log of Beta(y - d + 1, d) is a sum of exponentials with the rates y - d + 1 to y, so minus
the log of a product is a longer such sum. docs/methods/km.md has the derivation.
"""

from itertools import pairwise

import numpy as np
from scipy.special import betaincinv, expit, ndtri

from sojourn.arrays import Floats, Ints
from sojourn.numerics.roots import find_roots

BIN_RATIO = 1.25  # exponentials whose rates are this close are summed as one gamma variable
MOST_SOLVED = 2000  # past so many products, neighbours of one shape share a solution
SAME_SHAPE = 1e-3  # the relative change of variance within which they do
LARGE_SHAPE = 5000
TABULATED = 2000
_RATES = np.arange(1.0, TABULATED)
_SUMS = [np.append(np.cumsum(_RATES[::-1] ** -power)[::-1], 0.0) for power in (1, 2)]


class BetaProduct:
    """The running product of Beta(at_risk - failures + 1, failures) over the failure times."""

    def __init__(self, at_risk: Floats, failures: Floats) -> None:
        low, high = at_risk - failures + 1, at_risk + 1
        self._mean, self._variance = map(_running, _moments(low, high))
        self._failures, self._low = _running(failures), np.append(np.inf, low)
        # Until a unit is censored or enters between failures, the product is one beta variable.
        self._unbroken = 1 + np.argmin(np.append(high[1:] == low[:-1], False))
        self._bins = []
        for start, stop in pairwise(_edges(high.max(initial=1.0))):
            steps = np.flatnonzero((low < stop) & (high > start))
            if len(steps):
                parts = _moments(np.maximum(low[steps], start), np.minimum(high[steps], stop))
                self._bins.append((steps, *map(_running, parts)))

    def upper(self, steps: Ints, tail: float) -> Floats:
        """The upper limit of survival after so many failure times."""
        return self._quantile(steps, np.full(len(steps), np.inf), 1 - tail)

    def lower(self, steps: Ints, watched: Floats, tail: float) -> Floats:
        """The lower limit, which allows that one of the `watched` units is about to fail."""
        limit, some = np.zeros(len(steps)), watched > 0
        limit[some] = self._quantile(steps[some], watched[some], tail)
        return limit

    def _quantile(self, steps: Ints, extra: Floats, chance: float) -> Floats:
        """Of the product times Beta(extra, 1), which is 1 where `extra` is infinite."""
        mean, variance = self._mean[steps] + 1 / extra, self._variance[steps] + extra**-2.0
        found, random = np.ones(len(steps)), variance > 0
        steps, extra, mean, variance = steps[random], extra[random], mean[random], variance[random]
        solved = np.ones(len(steps), bool)
        if len(steps) > MOST_SOLVED:
            shape = np.floor(np.log([variance, np.minimum(extra, 1e300)]) / SAME_SHAPE)
            solved[1:] = np.diff(shape).any(axis=0)
        sd = np.sqrt(variance)
        standard = (self._solve(steps[solved], extra[solved], chance) - mean[solved]) / sd[solved]
        found[random] = np.exp(-mean - sd * standard[np.cumsum(solved) - 1])
        return np.minimum(found, 1.0)

    def _solve(self, steps: Ints, extra: Floats, chance: float) -> Floats:
        """Minus the log of each quantile."""
        low, added = self._low[steps], np.isfinite(extra)
        joins = ~added | (steps == 0) | (extra == low - 1)
        single = (steps <= self._unbroken) & joins
        found = np.empty(len(steps))
        first, second = np.minimum(low, extra), self._failures[steps] + added
        found[single] = -np.log(beta_quantile(first[single], second[single], chance))
        if not single.all():
            steps, extra = steps[~single], extra[~single]
            means, variances = [1 / extra], [extra**-2.0]
            for places, mean, variance in self._bins:
                reached = np.searchsorted(places, steps)
                means.append(mean[reached])
                variances.append(variance[reached])
            found[~single] = _saddlepoint(np.transpose(means), np.transpose(variances), chance)
        return found


def beta_quantile(first: Floats, second: Floats, chance: float) -> Floats:
    """SciPy's is slow for large shapes, where three cumulants of the logit are as good."""
    large, z = np.minimum(first, second) > LARGE_SHAPE, ndtri(chance)
    found = np.empty(len(first))
    found[~large] = betaincinv(first[~large], second[~large], chance)
    a, b = first[large] - 0.5, second[large] - 0.5
    found[large] = expit(
        np.log(a / b) + z * np.sqrt(1 / a + 1 / b) + (z * z - 1) / 6 * (1 / b - 1 / a)
    )
    return found


def _running(values: Floats) -> Floats:
    return np.append(0.0, np.cumsum(values))


def _edges(top: float) -> Floats:
    return np.unique(np.ceil(BIN_RATIO ** np.arange(np.log(top) / np.log(BIN_RATIO) + 2)))


def _moments(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The sums of 1/r and 1/r^2 over whole r in [low, high): by table, then by integral."""
    near, far = (np.minimum(end, TABULATED).astype(int) - 1 for end in (low, high))
    start, stop = (np.maximum(end, TABULATED) - 0.5 for end in (low, high))
    return (
        _SUMS[0][near] - _SUMS[0][far] + np.log1p((stop - start) / start),
        _SUMS[1][near] - _SUMS[1][far] + (stop - start) / (start * stop),
    )


def _saddlepoint(means: Floats, variances: Floats, chance: float) -> Floats:
    """What each row's sum of gamma variables exceeds with this chance, by the modified root r*."""
    scales = variances / np.where(means > 0, means, 1.0)
    shapes = means / np.where(scales > 0, scales, 1.0)
    widest = scales.max(axis=1)
    relative, pace = scales / widest[:, None], widest / np.sqrt(variances.sum(axis=1))
    target = -ndtri(chance)

    def tilted(x: Floats, rows: Ints) -> Floats:
        """1 - s * scale, for a tilt s that stays under the least rate whatever x is."""
        return 1 + np.expm1(-x * pace[rows])[:, None] * relative[rows]

    def rising(x: Floats, rows: Ints) -> tuple[Floats, Floats]:
        left, shape = tilted(x, rows), shapes[rows]
        gain, stretched = 1 / left - 1, relative[rows] / left
        root = np.sign(x) * np.sqrt(2 * np.abs((shape * (gain - np.log1p(gain))).sum(axis=1)))
        spread = np.sqrt((shape * stretched**2).sum(axis=1))
        central = np.abs(root) < 1e-3  # where the correction is 0/0, and tends to skewness / 6
        safe = np.where(central, 1.0, root)
        ratio = np.where(central, 1.0, -np.expm1(-x * pace[rows]) * spread / safe)
        skewness = 2 * (shape * stretched**2 * stretched).sum(axis=1) / spread**3
        value = root + np.where(central, skewness / 6, np.log(ratio) / safe) - target
        return value, ratio * spread * pace[rows] * np.exp(-x * pace[rows])

    rows = np.arange(len(means))
    x = find_roots(rising, np.full(len(rows), target / 2), 1e-4, stride=2.0)
    return (means / tilted(x, rows)).sum(axis=1)
