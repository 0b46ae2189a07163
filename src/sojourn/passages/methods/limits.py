"""Estimates with their limits, as every method returns them."""

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.intervals import Request


class Limits(NamedTuple):
    """Arrays of one shape, (samples, times) for a batch, with NaN where there is no answer."""

    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def bare(cls, estimate: Floats) -> "Limits":
        return cls(estimate, *np.full((3, *estimate.shape), np.nan))

    def at(self, index: int | slice) -> "Limits":
        return Limits(*(column[index] for column in self))


def log_limits(estimate: Floats, se: Floats, level: float, most: float = np.inf) -> Limits:
    """Normal limits for the logarithm."""
    with np.errstate(all="ignore"):
        factor = np.exp(Request(level=level).deviate * se / estimate)
        return Limits(estimate, se, estimate / factor, np.minimum(estimate * factor, most))


def binomial_limits(share: Floats, trials: Floats, level: float) -> tuple[Floats, Floats]:
    """Clopper and Pearson's limits. Neither the trials nor the successes need be whole."""
    from scipy.special import betaincinv

    tail, hits, misses = (1 - level) / 2, share * trials, (1 - share) * trials
    lower = np.where(share == 0, 0.0, betaincinv(hits, misses + 1, tail))
    upper = np.where(share == 1, 1.0, betaincinv(hits + 1, misses, 1 - tail))
    return lower, upper


def percentiles(values: Floats, shares: list[float]) -> Floats:
    """Quantiles (shares, ...) along the last axis, of the replicates that did not fail."""
    ordered = np.sort(values, axis=-1)
    last = np.maximum((~np.isnan(values)).sum(axis=-1, keepdims=True) - 1, 0)
    place = last * np.array(shares)
    below, above = (
        np.take_along_axis(ordered, side(place).astype(int), -1) for side in (np.floor, np.ceil)
    )
    with np.errstate(invalid="ignore"):
        found = np.where(
            np.isinf(below) | (place % 1 == 0), below, below + place % 1 * (above - below)
        )
    return np.moveaxis(found, -1, 0)
