"""Why `semi-markov` has the limits that it has: other rules on the same replicates.

python benchmarks/passage_bootstraps.py [SAMPLES]; Kim's 24 settings with 20 subjects, at 90%.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd
from kim import MODELS, TIMES, kim_process
from scipy.special import expit, logit

from sojourn.passages.methods import procedures
from sojourn.passages.methods.semi_markov.estimate import SemiMarkov, studentise
from sojourn.passages.numerics.kernel import resample
from sojourn.passages.simulate import draw_paths

SUBJECTS, REPLICATIONS, LEVEL, TAILS = 20, 199, 0.9, [0.05, 0.95]
SCALES = {  # the map, its slope and its inverse
    "plain": (lambda s: s, np.ones_like, lambda x: x.clip(0, 1)),
    "log": (np.log, lambda s: 1 / s, lambda x: np.exp(np.minimum(x, 0))),
    "log-log": (
        lambda s: -np.log(-np.log(s)),
        lambda s: -1 / (s * np.log(s)),
        lambda x: np.exp(-np.exp(-x)),
    ),
    "logit": (logit, lambda s: 1 / (s * (1 - s)), expit),
}


def rules(sample, times, rng):
    """Each rule's limits (2, times) for one sample."""
    found, weights = sample.survival(times, tolerance=None), resample(SUBJECTS, REPLICATIONS, rng)
    (pivot,) = sample.pivots(found)
    value, se = sample.kernel.measure(pivot.functional, weights)
    limits = {
        "percentile": np.quantile(value, TAILS, axis=1, method="weibull"),
        "wald, logit": found.limits(None, LEVEL)[2:],
        "symmetric, logit": found.limits(studentise([pivot], len(times), weights), LEVEL)[2:],
    }
    for name, (forth, slope, back) in SCALES.items():
        pivots = (forth(value) - forth(pivot.centre[:, None])) / (se * slope(value))
        pivots = np.where((value == 0) | (value == 1), 1e9 * (value - 0.5), pivots)
        points = np.quantile(pivots, TAILS[::-1], axis=1, method="weibull")
        limits[f"equal tails, {name}"] = back(
            forth(found.value) - points * found.se * slope(found.value)
        )
    binomial = np.array(limits["wald, logit"])
    return {name: np.where(found.flat, binomial, ends) for name, ends in limits.items()}


def main(samples=1000):
    times, rows, rng = np.array(TIMES), [], np.random.default_rng(1)
    for process in (kim_process(*each) for each in product(MODELS, (1 / 2, 2 / 3))):
        paths, truth = draw_paths(process, SUBJECTS, samples, rng), process.survival(times)
        binomial = procedures.binomial(paths, times)(LEVEL)
        with np.errstate(all="ignore"):
            found = [rules(SemiMarkov(each), times, rng) for each in paths.split()]
        for name in found[0]:
            lower, upper = np.stack([each[name] for each in found], axis=1)
            coverage = ((lower <= truth) & (truth <= upper)).mean(axis=0)
            ratio = (upper - lower).mean(axis=0) / (binomial.upper - binomial.lower).mean(axis=0)
            rows.append(pd.DataFrame({"rule": name, "coverage": coverage, "length_ratio": ratio}))
    print(pd.concat(rows).groupby("rule", sort=False).agg(["min", "max"]).round(3))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
