"""Fits of the heart transplant data beside R's msm and SurPyval, and fits of many visits.

python benchmarks/states_speed.py [peers] [scale] [hidden] [chains] [runaways] [--peer-python PATH]

Times are CPU seconds from a data frame to rates with standard errors. `peers` needs
../shared/data/cav.csv, Rscript with msm, and a Python with SurPyval; a peer that fails is skipped.
"""

import argparse
import os
import subprocess
import sys
import time
import tracemalloc
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import sojourn
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.simulate.draws import walk
from sojourn.multistate.simulate.schedule import Schedule

CAV = Path(__file__).resolve().parents[2] / "shared/data/cav.csv"
PDIAG = CAV.parents[1] / "cases/states/cav_pdiag.csv"
MOVES = [(1, 2), (1, 4), (2, 1), (2, 3), (2, 4), (3, 2), (3, 4)]
RATES = np.array([0.13, 0.04, 0.23, 0.34, 0.04, 0.13, 0.31])
TIMES_MSM = {"": 15, "dage": 30}
MILLION_SECONDS, MILLION_HIDDEN_SECONDS, RUNAWAY_SECONDS = 10, 30, 5
CHAIN_SECONDS = {50: 10, 100: 60}
MOST_GROWTH = 1.5  # in the cost of a visit, from the smallest size to the largest

# msm at its defaults, from the starting rates of its manual.
MSM = """
suppressMessages(library(msm)); args <- commandArgs(TRUE); d <- read.csv(args[1])
q <- rbind(c(0, .25, 0, .25), c(.166, 0, .166, .166), c(0, .25, 0, .25), 0)
terms <- if (length(args) > 1) reformulate(args[2])
run <- function(...) suppressWarnings(
  msm(state ~ years, id, data = d, qmatrix = q, deathexact = 4, covariates = terms, ...))
scaled <- inherits(try(run(), silent = TRUE), "try-error")
if (scaled) message("msm stops with an error at its defaults; timed with fnscale = 4000")
seconds <- replicate(3, sum(system.time(
  fit <<- if (scaled) run(control = list(fnscale = 4000)) else run())[1:2]))
cat(min(seconds), format(-fit$minus2loglik / 2, digits = 12))
"""
SURPYVAL = f"""
import sys, time, pandas
from surpyval.multistate import PanelMultiState, PanelMultiStateRegression
d, terms, seconds = pandas.read_csv(sys.argv[1]), sys.argv[2:], []
given = dict(x=d.years, s=d.state, i=d.id, transitions={MOVES}, exact_entry=4)
for run in range(3):
    started = time.process_time()
    if terms:
        fit = PanelMultiStateRegression.fit(Z=d[terms], **given)
    else:
        fit = PanelMultiState.fit(**given)
    seconds.append(time.process_time() - started)
print(min(seconds), fit.log_likelihood)
"""


def ours(frame, runs, **keywords):
    seconds = []
    for _ in range(runs):
        started = time.process_time()
        fit = sojourn.states(frame, transitions=MOVES, exact=4, **keywords)
        fit.rates(), fit.effects()
        seconds.append(time.process_time() - started)
    return min(seconds), fit.loglik


def peer(*command):
    try:
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return tuple(map(float, done.stdout.split()))


def beside_peers(peer_python):
    frame, met = pd.read_csv(CAV), True
    for formula, target in TIMES_MSM.items():
        arguments = [CAV, *formula.split()]
        own = ours(frame, 5, time="years", formula=formula)
        found = {
            "sojourn": own,
            "msm": peer("Rscript", "-e", MSM, *arguments),
            "SurPyval": peer(peer_python, "-c", SURPYVAL, *arguments),
        }
        for name, each in found.items():
            figures = each and f"{each[0]:.4f} s, {each[0] / own[0]:.0f}x, loglik {each[1]:.4f}"
            print(f"cav, exact deaths, ~{formula or 1}, {name}: {figures or 'skipped'}")
        met &= not found["msm"] or found["msm"][0] >= target * own[0]
    return met


def many_visits(rows):
    """Up to ten visits a subject, about a year apart, with no two gaps alike."""
    rng, subjects = np.random.default_rng(1), rows // 8
    origin, target = np.array(MOVES).T - 1
    graph = Graph(tuple("1234"), origin, target, np.arange(4) == 3, np.zeros((0, 4), bool))
    plan = Schedule.regular(np.zeros(subjects, int), np.arange(1.0, 11))
    steps = walk(graph, graph.gap_generator(RATES[None]), plan, plan.initial, 1, rng)
    length = steps.length * rng.uniform(0.99, 1.01, len(steps.length))
    subject = np.empty(len(length), int)
    who = visits = 0
    for index, state in enumerate(steps.end.tolist()):
        subject[index], visits = who, visits + 1
        if state == 3 or visits == 10:
            who, visits = who + 1, 0
    later = pd.DataFrame({"id": subject, "time": length, "state": steps.end + 1})
    later["time"] = later.groupby("id").time.cumsum()
    first = pd.DataFrame({"id": np.arange(subjects), "time": 0.0, "state": 1})
    frame = pd.concat([first, later]).sort_values(["id", "time"]).head(rows)
    return frame.assign(arm=frame.id % 2, age=30 + frame.id % 47)


def at_scale():
    met = True
    frames = {rows: many_visits(rows) for rows in (250_000, 1_000_000, 2_000_000)}
    for formula in ("1", "age + arm"):
        costs = []
        for rows, frame in frames.items():
            assert len(frame) == rows
            seconds = ours(frame, 1, formula=formula)[0]
            tracemalloc.start()
            ours(frame, 1, formula=formula)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"{rows:,} visits, ~{formula}: {seconds:.2f} s, {peak / 1e6:.0f} MB")
            costs.append(np.array([seconds, peak]) / rows)
            met &= rows != 1_000_000 or seconds < MILLION_SECONDS
        met &= (costs[-1] < MOST_GROWTH * costs[0]).all()
    return met


def hidden_at_scale():
    """The same visits, with a tenth of the states 1 to 3 read as a neighbour."""
    costs = []
    for rows in (250_000, 500_000, 1_000_000):
        frame, rng = many_visits(rows), np.random.default_rng(2)
        read = (frame.state + rng.choice([-1, 0, 1], rows, p=[0.05, 0.9, 0.05])).clip(1, 3)
        frame["state"] = read.where(frame.state < 4, 4)
        seconds = ours(frame, 1, misread="1:2,2:1,2:3,3:2", initial=1)[0]
        print(f"{rows:,} visits with misclassification: {seconds:.1f} s", flush=True)
        costs.append(seconds / rows)
    return seconds < MILLION_HIDDEN_SECONDS and costs[-1] < MOST_GROWTH * costs[0]


def chains():
    """300 subjects, who start all along the chain and have ten visits at uneven gaps."""
    sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/multistate"))
    from worlds import cohort

    met = True
    for (size, target), back in product(CHAIN_SECONDS.items(), (0, 0.3)):
        rates = {(k, k + 1): 0.5 for k in range(size - 1)}
        rates |= {(k + 1, k): back for k in range(size - 2) if back}
        frame = cohort(
            rates, 300, lambda rng: np.cumsum(rng.uniform(0.5, 1.5, 10)), starts=range(size - 1)
        )
        started = time.process_time()
        assert sojourn.states(frame, transitions=list(rates)).tables
        seconds = time.process_time() - started
        print(f"{size} states, {len(rates)} moves, every table: {seconds:.1f} s", flush=True)
        met &= seconds < target
    return met


def runaways():
    """The whole command, with a factor of which 19 effects have no finite estimate."""
    moves = ",".join(f"{origin}:{target}" for origin, target in MOVES)
    flags = ["--time", "years", "--transitions", moves, "--formula", "C(pdiag)"]
    before = os.times()
    subprocess.run(["sojourn", "states", PDIAG, *flags], stdout=subprocess.DEVNULL, check=True)
    seconds = sum(os.times()[2:4]) - sum(before[2:4])
    print(f"cav_pdiag.csv, from the command line: {seconds:.1f} s")
    return seconds < RUNAWAY_SECONDS


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", default=["peers", "scale", "hidden", "chains", "runaways"]
    )
    parser.add_argument("--peer-python", default=sys.executable)
    given = parser.parse_args()
    met = "scale" not in given.parts or at_scale()
    met &= "hidden" not in given.parts or hidden_at_scale()
    met &= "chains" not in given.parts or chains()
    if "runaways" in given.parts and PDIAG.exists():
        met &= runaways()
    if "peers" in given.parts and CAV.exists():
        met &= beside_peers(given.peer_python)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
