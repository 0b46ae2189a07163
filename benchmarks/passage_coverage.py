"""Coverage and length of the 90% limits of `semi-markov` in Kim's 48 settings.

python benchmarks/passage_coverage.py [SAMPLES [REPLICATIONS]]
"""

import sys
from itertools import product

import numpy as np
import pandas as pd
from kim import MODELS, TIMES, kim_process, log_length

from sojourn.passages.methods import procedures
from sojourn.passages.simulate import draw_paths

LEVEL = 0.9


def setting(model, theta, subjects, samples, replications, rng):
    process, times = kim_process(model, theta), np.array(TIMES)
    truth = process.survival(times)
    paths = draw_paths(process, subjects, samples, rng)
    ours = procedures.semi_markov(paths, times, rng, replications)(LEVEL)
    binomial = procedures.binomial(paths, times)(LEVEL)
    lengths = [(each.upper - each.lower).mean(axis=0) for each in (ours, binomial)]
    log_lengths = [log_length(each).mean(axis=0) for each in (ours, binomial)]
    columns = {
        "time": times,
        "coverage": ((ours.lower <= truth) & (truth <= ours.upper)).mean(axis=0),
        "too_high": (ours.lower > truth).mean(axis=0),
        "too_low": (ours.upper < truth).mean(axis=0),
        "length_ratio": lengths[0] / lengths[1],
        "log_length_ratio": log_lengths[0] / log_lengths[1],
    }
    return pd.DataFrame({"model": model, "theta": theta, "n": subjects, **columns})


def main(samples=2000, replications=999):
    settings = product(MODELS, (1 / 2, 2 / 3), (20, 50))
    table = pd.concat(
        setting(*each, samples, replications, np.random.default_rng(seed))
        for seed, each in enumerate(settings)
    )
    print(table.round(3).to_string(index=False))
    print(table.iloc[:, 4:].agg(["min", "mean", "max"]).round(3))
    shorter = table[["length_ratio", "log_length_ratio"]].max(axis=1) < 1
    met = table.coverage.between(0.86, 0.94) & shorter
    print(f"Covers 86 to 94% and is shorter than the binomial in {met.sum()} of {len(met)}.")
    return int(not met.all())


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
