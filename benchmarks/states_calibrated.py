"""The time of calibrated intervals of Markov models, and of their refits beside the release.

python benchmarks/states_calibrated.py [passages] [refits] [examples] [--released SOURCE_FOLDER]

Each figure is taken once the kernels are compiled. The targets are for two idle cores; on a busy
machine go by the CPU time, of which they allow twice as much. `passages` and `refits` need
../shared/data/cav.csv, and `refits` also the folder `src` of the first release.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sojourn
from sojourn.inference.intervals import Request, estimates

ROOT = Path(__file__).resolve().parents[1]
CAV = ROOT.parent / "shared/data/cav.csv"
SECONDS, TIMES_RELEASE = 5, 8

LIVER = {"time": "years", "exact": "dead", "state_set": "alive=mild,severe"}
AGEING = LIVER | {"transition_formula": ["mild:dead=age", "severe:dead=age"]}
GRAFTS = {
    "time": "years",
    "exact": "failed",
    "transitions": "clear:narrowed,clear:failed,narrowed:failed",
    "initial": "clear",
}
PUMPS = {"id": "pump", "time": "months"}
STATES = {
    "liver, no terms": ("liver_visits", LIVER),
    "liver, age and arm": (
        "liver_visits",
        LIVER | {"formula": "age + arm", "at": "age=60,arm=drug"},
    ),
    "liver, constraints": (
        "liver_visits",
        AGEING | {"same_effect": "age=mild:dead,severe:dead", "fix": "severe:mild=0.2"},
    ),
    "liver, a break": ("liver_visits", LIVER | {"breaks": 3, "since": 1}),
    "liver, advancing age": ("liver_visits", AGEING | {"at": "age=60", "advance": "age"}),
    "ward": ("ward_paths", {"time": "days", "exact": "all"}),
    "grafts, misread": ("grafts_simulated", GRAFTS | {"misread": "clear:narrowed,narrowed:clear"}),
    "grafts, marker": ("grafts_simulated", GRAFTS | {"state": "outcome", "marker": "flow"}),
    "pumps, phases": ("pumps_simulated", PUMPS | {"exact": "all", "phases": "running=2"}),
}
PASSAGES = {
    "pumps": ("pumps_simulated", PUMPS | {"start": "running", "to": "failed", "times": 24}),
    "ward": ("ward_paths", {"time": "days", "start": "icu", "to": "home", "times": 7}),
}


def timed(work, *arguments, **keywords):
    """Seconds on the clock, and of CPU."""
    started = np.array([time.perf_counter(), time.process_time()])
    work(*arguments, **keywords)
    return np.array([time.perf_counter(), time.process_time()]) - started


def report(name, seconds):
    print(f"{name}: {seconds[0]:.2f} s, {seconds[1]:.2f} s of CPU", flush=True)
    return seconds[0] < SECONDS


def cav(patients):
    frame = pd.read_csv(CAV)
    frame = frame[frame["id"].isin(frame["id"].unique()[:patients])]
    return sojourn.states(frame, time="years", exact=4, transitions="1:2,1:4,2:1,2:3,2:4,3:2,3:4")


def three_passages():
    fit = cav(60)
    fit.passages(interval="bootstrap", replications=39)
    return report("Three mean passages of 60 patients", timed(fit.passages, interval="calibrated"))


def refit_seconds(patients):
    """CPU seconds to draw a copy and refit it."""
    fit = cav(patients)
    fit.bootstrap(16)
    return timed(fit.bootstrap, 399)[1] / 399


def beside_release(source):
    met = True
    for patients in (60, 622):
        command = [sys.executable, __file__, "--refit", str(patients)]
        then, now = np.min(
            [
                [
                    float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": folder}))
                    for folder in (source, str(ROOT / "src"))
                ]
                for _ in range(2)
            ],
            axis=0,
        )
        times = f"{1e3 * now:.2f} ms, against {1e3 * then:.2f} ms: {then / now:.1f} times as fast"
        print(f"A refit of {patients} patients: {times}", flush=True)
        met &= then >= TIMES_RELEASE * now
    return met


def examples(chosen):
    """A rate, a mean passage and a probability of each model in the manual."""
    met = True
    for name, (file, keywords) in STATES.items():
        if chosen not in name:
            continue
        fit = sojourn.states(ROOT / f"examples/{file}.csv", **keywords)._fit
        settings = fit.covariates.settings(keywords.get("at"))
        horizon = 24 if file == "pumps_simulated" else 5
        for target in (
            fit.rates(settings)[0],
            fit.passages(settings, fit.graph.absorbing)[0],
            next(
                t for t in fit.probabilities(settings, [horizon]) if fit.fitted.value(t.quantity)[1]
            ),
        ):
            wanted = fit.fitted, [target.quantity]
            estimates(*wanted, Request("calibrated", side="lower", replications=19))
            met &= report(
                f"{name}: {target.name}", timed(estimates, *wanted, Request("calibrated"))
            )
    for name, (file, keywords) in PASSAGES.items():
        if chosen in f"passage {name}":
            path, wanted = ROOT / f"examples/{file}.csv", keywords | {"method": "markov"}
            seconds = timed(sojourn.passage, path, interval="calibrated", **wanted)
            met &= report(f"passage, {name}: the mean time of three figures", seconds / 3)
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["passages", "refits", "examples"])
    parser.add_argument("--released", help="The folder `src` of the first release.")
    parser.add_argument("--only", default="", help="A part of the names of the examples to time.")
    parser.add_argument("--refit", type=int, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.refit:
        print(refit_seconds(given.refit))
        return 0
    met = "passages" not in given.parts or not CAV.exists() or three_passages()
    if "refits" in given.parts and CAV.exists() and given.released:
        met &= beside_release(given.released)
    met &= "examples" not in given.parts or examples(given.only)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
