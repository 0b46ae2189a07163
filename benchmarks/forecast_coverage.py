"""How often the prediction limits of a fleet's failures miss, and how long they are.

Each fleet is drawn here with NumPy and given to `sojourn.fit` as a user would give it. Lives are
Weibull with shape 2. The oldest units have age 1, and the forecast looks as far ahead again.
The chance of a miss is then worked out from the true law of that fleet's survivors, which leaves
less Monte Carlo error than drawing their failures would. Misses come mostly from fleets whose
estimate is far off, so all of those get their limits, and of the others a weighted sample.

    python benchmarks/forecast_coverage.py
"""

import argparse
from functools import reduce
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.stats import binom

import sojourn
from sojourn.inference.prediction import signed_roots

SHAPE, HORIZON, COHORTS = 2.0, 1.0, 12
TAIL = 0.025
STRATA = ((0.06, 1), (0.15, 3), (1.0, 14))  # within this share of either end, one fleet in so many


def chance(rate, start, end):
    return -np.expm1(-rate * (end**SHAPE - start**SHAPE))


def count_law(units, chances):
    """The chance of each total count, up to one that is never reached."""
    most = int(2 * units @ chances) + 100
    parts = (binom.pmf(np.arange(most), n, p) for n, p in zip(units, chances, strict=True))
    return reduce(lambda total, part: np.convolve(total, part)[:most], parts)


def drawn_fit(ages, sizes, rate, rng):
    """A fleet's fit, its survivors and the signed root of their true mean; or None."""
    failed = rng.binomial(sizes, chance(rate, 0, ages))
    reach = np.repeat(chance(rate, 0, ages), failed)
    times = (-np.log1p(-reach * rng.random(len(reach))) / rate) ** (1 / SHAPE)
    data = {
        "time": np.r_[times, ages],
        "failed": np.r_[np.ones(len(times)), np.zeros(len(ages))],
        "units": np.r_[np.ones(len(times)), sizes - failed],
    }
    try:
        fit = sojourn.fit(data, event="failed", count="units", forecast=HORIZON)
    except sojourn.NotEstimableError:
        return None
    mean = np.array([(sizes - failed) @ chance(rate, ages, ages + HORIZON)])
    fitted, count = fit._outcome.fitted, fit._outlook._counts()[0].future
    root = signed_roots(fitted.model, fitted.maximum, count, mean, fitted.theta)[0][0]
    return fit, sizes - failed, root


def outcomes(fit, running, ages, rate, options, rng):
    limits = {}
    for method in options.methods:
        seed = int(rng.integers(2**31))
        row = fit.forecast(HORIZON, method, replications=options.replications, seed=seed).iloc[0]
        limits[method] = row["lower"], row["upper"]
    fitted = fit.predict(
        {"now": ages, "then": ages + HORIZON}, survival="then", given="now", interval="none"
    )
    plugged = np.cumsum(count_law(running, 1 - fitted["estimate"].to_numpy()))
    limits["plug-in"] = np.searchsorted(plugged, [TAIL, 1 - TAIL])
    truth = count_law(running, chance(rate, ages, ages + HORIZON))
    counts = np.arange(len(truth))
    for method, (lower, upper) in limits.items():
        misses = {"too_high": truth[counts < lower].sum(), "too_low": truth[counts > upper].sum()}
        yield {"method": method, **misses, "length": upper - lower}


def one_design(layout, units, failures, options):
    ages = np.arange(1, COHORTS + 1) / COHORTS if layout == "staggered" else np.ones(1)
    sizes = np.diff(np.linspace(0, units, len(ages) + 1).round()).astype(int)
    rate = brentq(lambda rate: sizes @ chance(rate, 0, ages) - failures, 1e-9, 1e3)
    rng = np.random.default_rng([options.seed, len(ages), units, failures])
    drawn = (drawn_fit(ages, sizes, rate, rng) for _ in range(options.fleets))
    fleets = sorted(filter(None, drawn), key=lambda fleet: np.nan_to_num(fleet[2]))
    rows = []
    for place, (fit, running, _) in enumerate(fleets):
        extreme = min(place, len(fleets) - 1 - place) / len(fleets)
        weight = next(weight for share, weight in STRATA if extreme < share)
        if rng.random() < 1 / weight:
            rows += [
                row | {"weight": weight} for row in outcomes(fit, running, ages, rate, options, rng)
            ]
    for method, own in pd.DataFrame(rows).groupby("method", sort=False):
        share, tails = own["weight"] / own["weight"].sum(), []
        for tail in ("too_high", "too_low"):
            mean = share @ own[tail]
            error = np.linalg.norm(share * (own[tail] - mean))
            tails.append(f"{tail} {100 * mean:5.2f} ± {100 * error:.2f}")
        ordered = own["length"].sort_values()
        median = ordered[share[ordered.index].cumsum() >= 0.5].iloc[0]
        print(
            f"{layout:9} {units:6} {failures:3}  {method:10}  {'  '.join(tails)}  "
            f"median length {median:4.0f}  no estimate {options.fleets - len(fleets)}  "
            f"failed {own['length'].isna().sum()} of {len(own)}",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=2400)
    parser.add_argument("--replications", type=int, default=399)
    parser.add_argument("--methods", nargs="+", default=["calibrated", "lr"])
    parser.add_argument("--layouts", nargs="+", default=["cohort", "staggered"])
    parser.add_argument("--units", nargs="+", type=int, default=[100, 1000, 10_000])
    parser.add_argument("--failures", nargs="+", type=int, default=[5, 10, 30])
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for failures, layout, units in product(options.failures, options.layouts, options.units):
        one_design(layout, units, failures, options)


if __name__ == "__main__":
    main()
