"""How often the 95% limits of renewal cover, where they are shown side by side and where not.

python benchmarks/passage_onset.py [SAMPLES]
"""

import sys

import numpy as np
import pandas as pd
from kim import kim_process

from sojourn.passages import Process
from sojourn.passages.methods import procedures
from sojourn.passages.methods.renewal.onset import Exponential, Onset
from sojourn.passages.methods.renewal.tail import Tail
from sojourn.passages.methods.semi_markov.estimate import SemiMarkov
from sojourn.passages.simulate import draw_paths

# Long-tailed stays and a cycle that few go round, as in intensive care.
WARD = [
    dict(
        zip(("from", "to", "probability", "location", "sigma"), move, strict=True), dist="lognormal"
    )
    for move in (
        ("ventilated", "free", 0.72, 2.0, 1.0),
        ("ventilated", "left", 0.28, 2.5, 0.9),
        ("free", "ventilated", 0.11, 1.3, 0.9),
        ("free", "left", 0.89, 1.7, 0.75),
    )
]
CASES = {
    "Kim's exponential, 20 subjects": (kim_process("exponential", 2 / 3), 20, [0.5, 1, 3]),
    "Kim's hypoexponential, 50": (kim_process("hypoexponential", 2 / 3), 50, [0.5, 1, 3]),
    "A ward, 400": (Process(WARD, "ventilated", "left"), 400, [10, 40, 80]),
}


def outcomes(process, subjects, times, samples):
    paths = draw_paths(process, subjects, samples, np.random.default_rng(1))
    paths = paths.take(np.isfinite(Tail(paths).fit[1, :, 0]))
    limits, truth = procedures.jackknife(paths, times)(0.95), process.survival(times)
    onsets = np.array(
        [Onset(SemiMarkov(one), Exponential(*Tail(one).fit[:, 0, 0])).time for one in paths.split()]
    )
    covers = (limits.lower <= truth) & (truth <= limits.upper)
    given, withheld = np.isfinite(limits.lower), times < onsets[:, None]
    with np.errstate(invalid="ignore"):
        return pd.DataFrame(
            {
                "time": times,
                "no_limits": samples - given.sum(axis=0),
                "withheld": withheld.mean(axis=0),
                "cover_shown": (covers & ~withheld).sum(axis=0) / (given & ~withheld).sum(axis=0),
                "cover_withheld": (covers & withheld).sum(axis=0) / (given & withheld).sum(axis=0),
            }
        )


def main(samples=2000):
    for name, (process, subjects, times) in CASES.items():
        table = outcomes(process, subjects, np.array(times, float), samples)
        print(name, table.round(3).to_string(index=False), sep="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
