"""The command on censored paths of pumps, and on whole ones of Kim: coverage of 95% limits.

python benchmarks/passage_censored.py [SAMPLES]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from kim import MODELS, kim_process
from scipy.optimize import brentq

import sojourn
from sojourn.passages import Process
from sojourn.passages.model import exponential_test
from sojourn.passages.simulate import draw_paths

SHARES = [0.25, 0.5, 0.9]
PUMPS = [
    {"from": "running", "to": "worn", "dist": "weibull", "shape": 2.5, "scale": 12},
    {"from": "running", "to": "failed", "dist": "exponential", "rate": 0.01},
    {"from": "worn", "to": "repair", "dist": "weibull", "shape": 2, "scale": 3},
    {"from": "worn", "to": "failed", "dist": "weibull", "shape": 2, "scale": 5},
    {"from": "repair", "to": "running", "dist": "lognormal", "location": -0.7, "sigma": 0.4},
]
# A process, its subjects' times of censoring, and the times at which its curve is read.
CASES = {
    "30 pumps": (Process(PUMPS, "running", "failed"), np.linspace(24, 72, 30), [6, 12, 24, 48]),
    "20 of Kim's": (kim_process("hypoexponential", 0.5), np.full(20, 1e9), [1]),
}


def estimates(process, censor, times, seed):
    data = process.simulate(len(censor), censor=censor, seed=seed)
    call = {"method": "semi-markov,empirical", "replications": 199, "seed": seed}
    tables = sojourn.passage(data, times=times, quantile=SHARES, **call).tables
    curve = tables["survival"].assign(quantity=[f"S({time})" for time in times] * 2)
    rest = tables["passage_times"].query("quantity != 'restricted_mean'")
    names = rest.quantity.where(rest.value.isna(), "quantile " + rest.value.astype(str))
    return pd.concat([curve, rest.assign(quantity=names)])


def true_values(process, times):
    truth = {f"S({t})": value for t, value in zip(times, process.survival(times), strict=True)}
    for share in SHARES:
        truth[f"quantile {share}"] = brentq(
            lambda time, left: process.survival(time)[0] - left, 0.1, 200, (1 - share,), xtol=1e-4
        )
    truth["mean"] = draw_paths(process, 10**6, 1, np.random.default_rng(0)).duration.sum() / 10**6
    return truth


def coverage(process, censor, times, samples):
    with ProcessPoolExecutor() as pool:
        work = partial(estimates, process, censor, times)
        table = pd.concat(pool.map(work, range(samples), chunksize=50))
    true = table.quantity.map(true_values(process, times))
    table = table.assign(
        high=table.lower > true, low=table.upper < true, length=table.upper - table.lower
    )
    columns = {
        "estimates": ("estimate", "count"),
        "bounded": ("length", "count"),
        "too_high": ("high", "mean"),
        "too_low": ("low", "mean"),
        "length": ("length", "mean"),
    }
    return table.groupby(["quantity", "method"], sort=False).agg(**columns).round(3)


def main(samples=2000):
    for name, case in CASES.items():
        print(name, coverage(*case, samples).to_string(), sep="\n", flush=True)
    for model in MODELS:
        paths = draw_paths(kim_process(model, 0.5), 20, samples, np.random.default_rng(1))
        warned = np.mean([exponential_test(each)[1] < 0.05 for each in paths.split()])
        print(
            f"The test of exponential stays warns in {warned:.1%} of Kim's {model} samples of 20."
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
