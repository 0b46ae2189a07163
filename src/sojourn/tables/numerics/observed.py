"""What a life table shows before any law is fitted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.tables.data.counts import Counts

HAZARDS = ("ratio", "actuarial", "mle")


class Estimate(NamedTuple):
    value: Floats
    variance: Floats


@np.errstate(divide="ignore", invalid="ignore")
def retirement_ratio(counts: Counts) -> Floats:
    """NaN where nothing is exposed."""
    return counts.retired / counts.exposed


@np.errstate(divide="ignore", invalid="ignore")
def adjusted_ratio(counts: Counts) -> Floats:
    """The ratio with 0 and 1 moved in by half a unit, so that logs and weights exist."""
    ratio = retirement_ratio(counts)
    half = 0.5 / np.maximum(counts.exposed, 1.0)
    return np.where(ratio == 0, half, np.where(ratio == 1, 1 - half, ratio))


@np.errstate(divide="ignore", invalid="ignore")
def hazard_rate(method: str, ratio: Floats, counts: Counts) -> Estimate:
    """One of `HAZARDS` in each row, with the binomial variance carried over by the delta method."""
    if method == "ratio":
        rate, slope = ratio, np.ones_like(ratio)
    elif method == "actuarial":
        rate, slope = ratio / (1 - ratio / 2), (1 - ratio / 2) ** -2
    else:
        rate, slope = -np.log1p(-ratio), 1 / (1 - ratio)
    variance = ratio * (1 - ratio) / counts.exposed
    return Estimate(rate / counts.width, variance * (slope / counts.width) ** 2)


@np.errstate(divide="ignore", invalid="ignore")
def saturated_loglik(counts: Counts) -> Floats:
    """The log-likelihood of each table at its own retirement ratios."""
    return row_logliks(counts, -np.log1p(-retirement_ratio(counts))).sum(axis=1)


@np.errstate(all="ignore")
def row_logliks(counts: Counts, cumulative: Floats) -> Floats:
    """Binomial terms, from the hazard that accumulates within each row."""
    survivors = counts.exposed - counts.retired
    retiring = np.where(counts.retired > 0, counts.retired * np.log(-np.expm1(-cumulative)), 0.0)
    return retiring - np.where(survivors > 0, survivors * cumulative, 0.0)


@np.errstate(divide="ignore", invalid="ignore")
def surviving(counts: Counts) -> Estimate:
    """The share left at each row's start and at the last one's end, with Greenwood's variance.

    It is 1 until the first exposure, and unknown after a later row that has none.
    """
    begun = np.cumsum(counts.used, axis=1) > 0
    ratio = np.where(begun, retirement_ratio(counts), 0.0)
    terms = np.where(begun, ratio / (counts.exposed - counts.retired), 0.0)
    before = ((0, 0), (1, 0))
    gone = np.pad(np.cumsum(ratio == 1, axis=1) > 0, before)
    share = np.where(gone, 0.0, np.pad(np.cumprod(1 - ratio, axis=1), before, constant_values=1))
    variance = share**2 * np.pad(np.cumsum(terms, axis=1), before)
    return Estimate(share, np.where(gone, 0.0, variance))


@np.errstate(divide="ignore", invalid="ignore")
def density(counts: Counts) -> Estimate:
    """The share that retires per unit of age in each row, with Gehan's variance."""
    share, variance = (each[:, :-1] for each in surviving(counts))
    ratio = retirement_ratio(counts)
    spread = ratio**2 * variance + share**2 * ratio * (1 - ratio) / counts.exposed
    return Estimate(share * ratio / counts.width, spread / counts.width**2)


@np.errstate(divide="ignore", invalid="ignore")
def median_remaining(counts: Counts) -> Estimate:
    """The time from each row's start until half of its units are left; NaN if past the table."""
    share = surviving(counts).value
    half = share[:, :-1] / 2
    # Products of ratios miss an exact half by rounding.
    reached = share[:, None, 1:] <= half[:, :, None] * (1 + 1e-12)
    row = reached.argmax(axis=2)
    known = reached.any(axis=2) & (half > 0) & counts.used
    start, level, slope = (
        np.take_along_axis(each, row, axis=1) for each in (counts.age, share, density(counts).value)
    )
    median = start + (level - half) / slope - counts.age
    variance = (half / slope) ** 2 / counts.exposed
    return Estimate(np.where(known, median, np.nan), np.where(known, variance, np.nan))
