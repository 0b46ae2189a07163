"""How often a fit to a small random study ends below the highest maximum that many starts find.

python benchmarks/states_maxima.py [PLAIN FITS] [FITS WITH ERRORS]
"""

import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

import sojourn
from sojourn.inference.model import Status
from sojourn.inference.newton import search

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/multistate"))
from worlds import cohort

STARTS = 12
LOWER = 1e-3


def random_study(kind, seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 6)) if kind == "plain" else 3
    moves = {(k, k + 1) for k in range(size - 1)}
    moves |= {(a, b) for a in range(size - 1) for b in range(size) if a != b and rng.random() < 0.4}
    rates = {move: float(np.exp(rng.normal(-1, 0.7))) for move in sorted(moves)}
    subjects = int(rng.integers(8, 40)) if kind == "plain" else 80
    timed = [size - 1] if rng.random() < 0.5 else []
    frame = cohort(rates, subjects, lambda r: np.cumsum(r.uniform(0.3, 2, 5)), timed, seed)
    keywords, alive = {"transitions": list(rates), "exact": timed}, frame["state"] < 2
    if kind == "misread":
        wrong = alive & (rng.random(len(frame)) < 0.1)
        frame["state"] = frame["state"].mask(wrong, 1 - frame["state"])
        keywords |= {"misread": "0:1,1:0", "initial": 0}
    return frame, keywords


def shortfall(kind, seed):
    frame, keywords = random_study(kind, seed)
    fitted = sojourn.states(frame, **keywords)._fit.fitted
    starts = np.random.default_rng(seed).normal(-1, 1.5, (STARTS, len(fitted.theta)))
    found = search(fitted.model, starts, None, np.zeros(STARTS))
    return np.max(found.loglik[found.status != Status.FAILED], initial=-np.inf) - fitted.loglik


def main(plain=300, hidden=12):
    for kind, count in {"plain": plain, "misread": hidden}.items():
        gaps = []
        for seed in range(int(count)):
            with suppress(sojourn.InputError):  # a state that no subject was seen in
                gaps.append(shortfall(kind, seed))
        lower = [round(float(gap), 3) for gap in gaps if gap > LOWER]
        print(f"{kind}: {len(lower)} of {len(gaps)} fits ended lower, by {lower}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
