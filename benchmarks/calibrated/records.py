"""Ways to observe lives. Each gives a data frame and its number of failures.

A law is a frozen distribution of SciPy's, or anything else with `rvs`.
"""

import numpy as np
import pandas as pd
from scipy import stats


def weibull(shape, scale=100.0):
    return stats.weibull_min(shape, scale=scale)


def lognormal(sigma, median=100.0):
    return stats.lognorm(sigma, scale=median)


def suspended(lives, stop, **columns):
    failed = lives <= stop
    frame = pd.DataFrame({"time": np.minimum(lives, stop), "event": 1 * failed, **columns})
    return frame, int(failed.sum())


def between_looks(lives, looks, **columns):
    """`looks` rise along their last axis, and have one row for all the units or a row each."""
    looks = np.broadcast_to(looks, (len(lives), np.shape(looks)[-1]))
    ends = np.column_stack([np.zeros(len(lives)), looks, np.full(len(lives), np.nan)])
    unit, passed = np.arange(len(lives)), (looks < lives[:, None]).sum(axis=1)
    frame = pd.DataFrame({"time": ends[unit, passed], "upper": ends[unit, passed + 1], **columns})
    return frame, int(frame["upper"].notna().sum())


def counted(draw, rng):
    """The same records, with like rows gathered."""
    frame, failures = draw(rng)
    return frame.value_counts(dropna=False, sort=False).reset_index(name="count"), failures


def time_stopped(law, units, stop, rng, **columns):
    """`stop` is one time, or one for each unit."""
    return suspended(law.rvs(units, random_state=rng), stop, **columns)


def failure_stopped(law, units, failures, rng):
    lives = law.rvs(units, random_state=rng)
    return suspended(lives, np.sort(lives)[failures - 1])


def randomly_censored(law, units, longest, rng):
    return suspended(law.rvs(units, random_state=rng), rng.uniform(0, longest, units))


def sudden_death(law, groups, size, rng):
    lives = law.rvs((groups, size), random_state=rng)
    return suspended(lives.ravel(), lives.min(axis=1).repeat(size))


def removed_at_failures(law, removals, rng):
    """At each failure, so many of the survivors are taken off at random."""
    lives = law.rvs(len(removals) + sum(removals), random_state=rng)
    stop, running = np.full(len(lives), np.inf), np.argsort(lives)
    for number in removals:
        now, running = lives[running[0]], running[1:]
        taken = rng.choice(len(running), number, replace=False)
        stop[running[taken]], running = now, np.delete(running, taken)
    return suspended(lives, stop)


def late_entry(law, units, latest, watched, rng):
    entry = rng.uniform(0, latest, units)
    return suspended(law.isf(law.sf(entry) * rng.random(units)), entry + watched, entry=entry)


def inspected(law, units, looks, rng):
    return between_looks(law.rvs(units, random_state=rng), looks)


def inspected_once(law, units, longest, rng):
    return inspected(law, units, rng.uniform(longest / 10, longest, (units, 1)), rng)


def truncated(law, units, earliest, latest, rng):
    """Only the units that failed before their own limit are known of."""
    limit = rng.uniform(earliest, latest, units)
    return suspended(law.ppf(law.cdf(limit) * rng.random(units)), np.inf, limit=limit)
