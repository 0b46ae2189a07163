"""One fit of each wider life model, beside SurPyval and lifelines, by CPU time in one run.

python benchmarks/fit_models_speed.py --peer-python peers/bin/python [--units 100]

The peers run this same file in their own environment. They and sojourn take turns at each model,
because a shared machine has slow spells, and the least time of each counts.
"""

import argparse
import json
import os
import subprocess
import sys
import warnings
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd
from against_release import least

TURNS = 7
STEP_ENDS, VOLTS = np.array([0, 40, 70, 90, 1e6]), np.array([1.0, 1.5, 2.0, 3.0])
KEYWORDS = {
    "gompertz": {"dist": "gompertz"},
    "threshold": {"threshold": True},
    "limited": {"limited": True},
    "mixture": {"mixture": 2},
    "sigma formula": {"formula": "x", "sigma_formula": "x"},
    "known shape": {"fix": "shape=2.5"},
    "truncation": {"truncate": "until"},
    "weights": {"weight": "w"},
    "steps": {"id": "unit", "entry": "start", "formula": "x"},
}


def data_for(model, units):
    rng = np.random.default_rng(1)
    life, x, u = 100 * rng.weibull(2.5, units), rng.uniform(-1, 1, units), rng.random(units)
    stop, more = 150.0, {}
    if model == "steps":
        used = np.cumsum([0, *np.diff(STEP_ENDS) * VOLTS**2 / 2])
        life = np.interp(life, used, STEP_ENDS)
        unit, step = np.nonzero(life[:, None] > STEP_ENDS[:-1])
        life, stop = life[unit], STEP_ENDS[step + 1]
        more = {"unit": unit, "start": STEP_ENDS[step] * 1.0, "x": np.log(VOLTS[step])}
    elif model == "truncation":
        life, more = life[life < stop], {"until": stop}
    elif model == "sigma formula":
        life, more = 100 * (life / 100) ** np.exp(x / 2), {"x": x}
    elif model == "weights":
        more = {"w": 0.5 + u}
    else:
        life = {
            "gompertz": 40 * np.log1p(-np.log(u) / 0.1),
            "threshold": 60 + 0.6 * life,
            "limited": np.where(u < 0.6, life / 2, np.inf),
            "mixture": np.where(u < 0.4, life / 6, life),
        }.get(model, life)
    return pd.DataFrame({"time": np.minimum(life, stop), "failed": (life <= stop) * 1, **more})


def peer_fits(model, data):
    import lifelines
    import surpyval

    times, censored = data["time"].to_numpy(), 1 - data["failed"].to_numpy()
    weibull = partial(surpyval.Weibull.fit, times, censored)
    fits = {
        "gompertz": lambda: surpyval.Gompertz.fit(times, censored),
        "threshold": lambda: weibull(offset=True),
        "limited": lambda: weibull(lfp=True),
        "mixture": lambda: surpyval.MixtureModel(surpyval.Weibull, 2).fit(times, censored),
        "known shape": lambda: weibull(fixed={"beta": 2.5}),
        "truncation": lambda: weibull(tr=150.0),
        "weights": lambda: weibull(w=data["w"].to_numpy()),
        "steps": lambda: surpyval.WeibullAFT.fit_tvc(
            data["unit"], data["start"], times, censored, data[["x"]].to_numpy()
        ),
    }
    regression = lifelines.WeibullAFTFitter
    others = {
        "sigma formula": lambda: regression().fit(data, "time", "failed", ancillary=True),
        "weights": lambda: lifelines.WeibullFitter().fit(times, 1 - censored, weights=data["w"]),
    }
    return {"SurPyval": fits.get(model), "lifelines": others.get(model)}


def serve(units):
    """As the peers: a line of times for each model that is named on standard input."""
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        fits = peer_fits(line.strip(), data_for(line.strip(), units))
        print(json.dumps({name: least(fit, 3) for name, fit in fits.items() if fit}), flush=True)


def by_turns(peers, model, fit):
    """The faster peer's name; and the seconds of that, of NumPy and of compiled code."""
    turns = []
    for _ in range(TURNS):
        print(model, file=peers.stdin, flush=True)
        peer, theirs = min(json.loads(peers.stdout.readline()).items(), key=lambda each: each[1])
        turns.append([theirs])
        for pays in False, True:
            with mock.patch("sojourn.life.model.repeated.kernels_pay", lambda pays=pays: pays):
                turns[-1].append(least(fit, 3))
    return peer, np.min(turns, axis=0)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--peer-python")
    parser.add_argument("--units", type=int, default=100)
    given = parser.parse_args()
    if given.peer_python is None:
        return serve(given.units)
    import sojourn

    if hasattr(os, "sched_setaffinity"):  # a shared machine's cores differ; the peers inherit this
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    sojourn.fit([1, 2, 4]).bootstrap(99)  # loads the Weibull's kernel, which gives the starts
    words, pipe = [given.peer_python, __file__, f"--units={given.units}"], subprocess.PIPE
    print("| Model | Faster peer | In NumPy | With compiled code |\n|---|---|---|---|")
    with subprocess.Popen(words, stdin=pipe, stdout=pipe, text=True) as peers:
        for model, keywords in KEYWORDS.items():
            fit = partial(sojourn.fit, data_for(model, given.units), event="failed", **keywords)
            peer, (theirs, *own) = by_turns(peers, model, fit)
            cells = [f"{1e3 * ours:.1f} ms, {theirs / ours:.1f} times" for ours in own]
            print(f"| {model} | {peer}, {1e3 * theirs:.1f} ms | {' | '.join(cells)} |", flush=True)
    motors = {"time": "hours", "event": "failed", "formula": "arrhenius(celsius)"}
    tested = least(lambda: sojourn.fit("examples/motors.csv", goodness=999, **motors).tables, 3)
    print(f"The motors with goodness=999, limits included: {tested:.3f} s")


if __name__ == "__main__":
    main()
