"""Seconds for a calibrated generalised gamma interval, and for predictions of a million rows.

python benchmarks/general_speed.py; exits with 1 if an interval takes over five seconds.
"""

import sys
import time

import numpy as np
from fit_speed import weibull_data
from scipy import stats

import sojourn

TARGET = 5.0


def seconds(task, *args, **keywords):
    began = time.perf_counter()
    task(*args, **keywords)
    return time.perf_counter() - began


def calibrated(q, seed):
    """Of the B10 life, from 100 units of which about 40% are censored at random."""
    rng = np.random.default_rng(seed)
    law = stats.gengamma(1 / q**2, q / 0.8)
    lives, stops = law.rvs(100, random_state=rng), law.ppf(0.8) * 1.5 * rng.random(100)
    fit = sojourn.fit(np.minimum(lives, stops), lives <= stops, dist="gengamma")
    return seconds(fit.quantile, 0.1, interval="calibrated")


def intervals():
    print(f"the first interval, which loads or compiles its code: {calibrated(0.3, 0):.1f} s")
    times, refused = [], 0
    for seed, q in enumerate([-1, -0.3, 0.3, 1] * 4):
        try:
            times.append(calibrated(q, seed))
        except sojourn.NotEstimableError:
            refused += 1
    print(f"{len(times)} intervals: median {np.median(times):.1f} s, most {max(times):.1f} s")
    print(f"samples without an estimate: {refused}")
    return max(times) < TARGET


def predictions():
    rows = weibull_data(1_000_000, 10)
    for dist in ("weibull", "gamma"):
        fit = sojourn.fit(
            rows.head(2000), event="failed", formula=" + ".join(rows.columns[2:]), dist=dist
        )
        for asked in ({"quantile": 0.5}, {"survival": "time"}, {"hazard": "time"}, {"mean": True}):
            none, wald = (
                seconds(fit.predict, rows, interval=each, **asked) for each in ("none", "wald")
            )
            print(f"{dist} {asked}: {none:.2f} s, or {wald:.2f} s with Wald limits")


if __name__ == "__main__":
    met = intervals()
    predictions()
    sys.exit(not met)
