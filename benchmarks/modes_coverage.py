"""Tail errors of 95% limits for the system's B10 at use stress, in two-mode tests of 40 units.

Run: python benchmarks/modes_coverage.py [SAMPLES [CASE ...]]
Exits with 1 if a tail of the calibrated limits is outside 0.015 to 0.035.
"""

import sys
import time

import numpy as np

from sojourn.inference.check import tail_rates
from sojourn.inference.chunks import map_chunks
from sojourn.inference.coverage import assess
from sojourn.inference.intervals import Request
from sojourn.laws.life import LIFE_LAWS
from sojourn.life.model.description import Where
from sojourn.life.model.lineup import Lineup
from sojourn.life.model.truth import TrueLife
from sojourn.life.modes.model.joint import RUNNING, Endings, ModesModel
from sojourn.life.quantities.race import SystemQuantile
from sojourn.life.simulate.experiment import Experiment
from sojourn.reading.formula import TRANSFORMS

CELSIUS, UNITS, STOP, USE = [115, 135, 155], [16, 12, 12], 6000.0, 85
METHODS = ("wald", "lr", "calibrated")
TARGET = (0.015, 0.035)

# Each mode's law, Intercept, activation energy and sigma.
CASES = {
    # The capacitor example: the mode that rules at use stress is the rarer one when hot.
    "crossing": [("weibull", -4.4, 0.45, 0.4), ("lognormal", -17.3, 0.9, 0.6)],
    # Both modes matter at use stress, so either can explain a short life.
    "balanced": [("weibull", -8.9, 0.6, 0.35), ("weibull", -10.2, 0.65, 0.55)],
}


def rows(celsius):
    return TRANSFORMS["arrhenius"](np.array(celsius, dtype=float))[:, None]


def measure(case, samples):
    modes = [
        TrueLife(LIFE_LAWS[law], ("energy",), rows(CELSIUS), np.array(values), np.zeros(len(UNITS)))
        for law, *values in CASES[case]
    ]
    experiment = Experiment(modes, np.array(UNITS), STOP)
    descriptions, thetas = zip(
        *(mode.take(experiment.levels).described() for mode in modes), strict=True
    )
    lineup, theta = Lineup(descriptions), np.concatenate(thetas)
    b10 = SystemQuantile(lineup.at(dict.fromkeys((0, 1), Where(rows([USE])[0]))), 0.1)

    def work(size, rng):
        lower, upper, cause = experiment.simulate(size, rng)
        endings = Endings(lower, upper, np.where(upper < np.inf, cause, RUNNING))
        batch = ModesModel(lineup, endings, simulated=True)
        return assess(batch, theta, [b10], METHODS, Request(), rng).misses[:, 0]

    began = time.process_time()
    misses = np.concatenate(map_chunks(work, samples, 100, 1, case))
    failures = " and ".join(f"{experiment.expected_failures(m).sum():.1f}" for m in (0, 1))
    print(
        f"{case}: {failures} expected failures; {len(misses):,} of {samples:,} samples have an "
        f"estimate; {time.process_time() - began:.0f} s of CPU"
    )
    tails = dict(zip(METHODS, map(tail_rates, misses.T), strict=True))
    for method, rates in tails.items():
        shown = (
            f"{t} {rates[t]:.4f} ± {rates[f'{t}_mc_error']:.4f}" for t in ("too_high", "too_low")
        )
        print(f"  {method:<11}{'  '.join(shown)}  failed {rates['failed']}", flush=True)
    return all(TARGET[0] <= tails["calibrated"][t] <= TARGET[1] for t in ("too_high", "too_low"))


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 4000
    met = [measure(case, count) for case in sys.argv[2:] or CASES]
    sys.exit(not all(met))
