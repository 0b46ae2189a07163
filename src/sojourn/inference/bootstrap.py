"""Refits of data simulated at the estimate, and bias-corrected percentile limits."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.chunks import map_chunks
from sojourn.inference.fitted import Fitted
from sojourn.inference.limit import NORMAL, Limit, order_statistic
from sojourn.inference.newton import maximize
from sojourn.inference.profile import End
from sojourn.inference.quantity import Quantity


def bootstrap_values(
    fitted: Fitted, quantities: Sequence[Quantity], replications: int, seed: int
) -> Floats:
    """Working values (replications, quantities); NaN for a sample without an estimate."""
    work, size = partial(refitted_values, fitted, quantities), fitted.model.chunk_size
    return np.concatenate(map_chunks(work, replications, size, seed, "Bootstrap"))


def refitted_values(
    fitted: Fitted, quantities: Sequence[Quantity], size: int, rng: np.random.Generator
) -> Floats:
    """One chunk of `bootstrap_values`."""
    samples = fitted.model.simulate(fitted.theta, size, rng)
    found = maximize(samples, fitted.theta)
    kept = samples.has_estimate(found)
    if kept.all():
        return fitted.values_in(found, quantities)
    values = np.full((size, len(quantities)), np.nan)
    if kept.any():
        values[kept] = fitted.values_in(found.take(kept), quantities)
    return values


def percentile_limits(values: Floats, estimate: float, roots: Sequence[float]) -> list[Limit]:
    """The limits that match these normal deviates: a positive one gives a lower limit."""
    known = np.sort(values[~np.isnan(values)])
    below = (np.count_nonzero(known < estimate) + np.count_nonzero(known <= estimate)) / 2
    return [_percentile(known, float(below), root, len(values)) for root in roots]


def _percentile(values: Floats, below: float, root: float, simulated: int) -> Limit:
    count = len(values)
    tally = simulated, simulated - count
    if not 0 < below < count or (count + 1) * NORMAL.cdf(-abs(root)) < 1 - 1e-9:
        return Limit(math.nan, End.FAILED, math.nan, *tally)
    bias = NORMAL.inv_cdf(below / count)
    deviate = 2 * bias - root
    noise = math.hypot(2 * _deviate_error(bias, count), _deviate_error(deviate, count))
    low, value, high = (
        order_statistic(values, NORMAL.cdf(deviate + shift)) for shift in (-noise, 0, noise)
    )
    status = End.OK if math.isfinite(value) else End.UNBOUNDED
    return Limit(value, status, (high - low) / 2, *tally)


def _deviate_error(deviate: float, count: int) -> float:
    """The standard error of a sample's share, on the normal scale."""
    share = NORMAL.cdf(deviate)
    return math.sqrt(share * (1 - share) / count) / NORMAL.pdf(deviate)
