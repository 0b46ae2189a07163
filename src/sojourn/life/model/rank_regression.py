"""Median-rank regression: least squares of time on the probability paper's height."""

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import InputError, NotEstimableError
from sojourn.life.model.regression import Regression
from sojourn.limits import SIMULATED_UNITS
from sojourn.reading.lifetimes import Lifetimes


def require_rankable(regression: Regression) -> None:
    lifetimes, own = regression.lifetimes, regression.description
    obstacles = {
        "a formula": bool(regression.design.formula.columns),
        f"the {own.law.label} law": own.law.error is None,
        "failures that were not timed": (
            lifetimes.failed & (lifetimes.lower < lifetimes.upper)
        ).any(),
        "failures at age 0": own.law.positive and (lifetimes.upper == 0).any(),
        "late entry or truncation": own.entry is not None or own.truncation is not None,
        "weights": lifetimes.weight is not None,
    }
    if found := [name for name, present in obstacles.items() if present]:
        raise InputError(
            f"--rank-regression cannot serve {found[0]}: it fits one straight line to the ranks "
            "of timed failures."
        )
    if len(np.unique(lifetimes.upper[lifetimes.with_failures])) < 2:
        raise NotEstimableError("--rank-regression needs failures at two times or more.")
    SIMULATED_UNITS.check(
        lifetimes.total(lifetimes.failed), "The failures", "Leave out --rank-regression."
    )


def median_ranks(lifetimes: Lifetimes) -> tuple[Floats, Floats]:
    """Each failure's time and share: Johnson's rank among suspensions, in Benard's formula."""
    order = np.lexsort([~lifetimes.failed, lifetimes.lower])
    count, failed, units = lifetimes.weights[order], lifetimes.failed[order], lifetimes.total()
    rows = np.repeat(np.flatnonzero(failed), count[failed].astype(int))
    tied_before = np.arange(len(rows)) - np.searchsorted(rows, rows)
    left = np.cumsum(count[::-1])[::-1][rows] - tied_before
    ranks = (units + 1) * -np.expm1(np.cumsum(np.log1p(-1 / (left + 1))))
    return lifetimes.lower[order][rows], (ranks - 0.3) / (units + 0.4)


def rank_estimates(regression: Regression) -> dict[str, float]:
    """Under the names of the likelihood's estimates, and with the line's `r_squared`."""
    law = regression.description.law
    assert law.error is not None
    times, shares = median_ranks(regression.lifetimes)
    clock, height = law.clock(times), law.error.with_below(np.log(shares))
    (variance, joint), (_, spread) = np.cov(height, clock)
    sigma = joint / variance if law.parameters else law.sigma
    location = clock.mean() - sigma * height.mean()
    found = {"Intercept": location} | dict.fromkeys(law.names, sigma)
    found |= dict.fromkeys(law.reciprocals, 1 / sigma)
    found |= {"scale": np.exp(location)} if law.has_scale else {}
    return found | {"r_squared": joint**2 / (variance * spread)}
