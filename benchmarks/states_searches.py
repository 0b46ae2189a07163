"""How often a calibrated search fails in small studies with a rare move.

python benchmarks/states_searches.py [--studies N] [--first N] [--replications N]

Each study has 30 to 60 subjects, and one move that is made about five times. Both limits are sought
for the rate of that move, or for a mean passage, or for a probability.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np

import sojourn
from sojourn.inference.intervals import Request, estimates
from sojourn.inference.profile import End

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/multistate"))
from worlds import cohort

RATES = {(0, 1): 0.3, (1, 2): 0.3, (1, 0): 0.2, (0, 2): 0.1}
KINDS = ("exact deaths", "visits", "a term", "sets", "errors")


def study(number):
    """Its kind, its fit, and the place of the rare move among the rates."""
    rng, kind = np.random.default_rng(number), KINDS[number % len(KINDS)]
    subjects, rare = int(rng.integers(30, 61)), [(0, 2), (1, 0)][rng.integers(2)]
    rates = RATES | {rare: 5 / subjects / (2.6 if rare == (0, 2) else 1.3)}
    keywords = {} if kind == "visits" else {"exact": 2}
    if kind == "errors":
        rare, rates = (0, 2), {(0, 1): 0.3, (1, 2): 0.3, (0, 2): 2 / subjects}
    timed = [2] if keywords else []
    frame = cohort(rates, subjects, lambda r: np.cumsum(r.uniform(0.6, 1.4, 5)), timed, number)
    later = (frame["time"] > 0) & (frame["state"] < 2) & (rng.random(len(frame)) < 0.1)
    if kind == "a term":
        keywords["transition_formula"] = "0:1=x"
    elif kind == "sets":
        frame["state"], keywords["state_set"] = frame["state"].mask(later, 9), "9=0,1"
    elif kind == "errors":
        frame["state"] = frame["state"].mask(later, 1 - frame["state"])
        keywords |= {"misread": "0:1,1:0", "initial": 0}
    fit = sojourn.states(frame, transitions=list(rates), **keywords)._fit
    return kind, fit, ":".join(map(str, rare))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=300)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--replications", type=int, default=79)
    given, tally = parser.parse_args(), Counter()
    for number in range(given.first, given.first + given.studies):
        kind, fit, rare = study(number)
        at = fit.covariates.settings(None)[:1]
        target = [
            next(each for each in fit.rates(at) if f" {rare}" in each.name),
            fit.passages(at, fit.graph.absorbing)[0],
            fit.probabilities(at, [3.0])[1],
        ][number % 3]
        request = Request("calibrated", replications=given.replications)
        (found,) = estimates(fit.fitted, [target.quantity], request)
        for limit in (found.lower, found.upper):
            failed = limit.status == End.FAILED
            tally.update({found.method: 1, f"{found.method} failed": int(failed)})
            tally.update({"copies": limit.simulated, "copies left out": limit.left_out})
            if failed or limit.left_out:
                print(number, kind, target.name, found.method, limit, flush=True)
        if (number + 1) % 25 == 0:
            print(number + 1, dict(tally), flush=True)
    return int(tally["calibrated failed"] > tally["calibrated"] / 1000)


if __name__ == "__main__":
    sys.exit(main())
