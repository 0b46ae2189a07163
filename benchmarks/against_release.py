"""The fast path beside another checkout of sojourn, timed in turns.

    git worktree add ../released 1149b73
    python benchmarks/against_release.py ../released

Each figure is the least CPU time on one thread. Both sources are copied and compiled, as pip
would leave them; add --no-bytecode to compile them in every process instead.
Exits with 1 if a task is over 10% slower.
"""

import compileall
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ROUNDS, TOLERATED = 5, 1.1


def least(task, calls):
    task()
    times = []
    for _ in range(calls):
        began = time.process_time()
        task()
        times.append(time.process_time() - began)
    return min(times)


def measure():
    import pandas as pd
    from fit_speed import fit, weibull_data

    import sojourn

    def example(name):
        return pd.read_csv(ROOT / "examples" / f"{name}.csv")

    stress = {"time": "hours", "formula": "arrhenius(celsius)", "at": "celsius=130"}
    small, large, liver = weibull_data(20, 1), weibull_data(1_000_000, 10), example("liver_visits")
    fitted, motors = (
        fit(small),
        sojourn.fit(example("motors"), event="failed", quantile=0.1, **stress),
    )
    modes = sojourn.fit(example("capacitors_simulated"), mode="mode", **stress)
    visits = {"time": "years", "exact": "dead", "state_set": "alive=mild,severe"}
    tasks = {
        "one fit of 20 rows": (lambda: fit(small), 300),
        "the same with likelihood-ratio limits": (lambda: fit(small).parameters(), 60),
        "bootstrap(10000)": (lambda: fitted.bootstrap(10_000), 20),
        "a million rows": (lambda: fit(large), 2),
        "a calibrated B10": (lambda: motors.quantile(0.1, interval="calibrated"), 2),
        "check(10000) of wald and lr": (lambda: motors.check(10_000, ["wald", "lr"]), 3),
        "limits of two modes' B10": (lambda: modes.quantile(0.1), 5),
        "a multi-state fit": (lambda: sojourn.states(liver, **visits).rates(), 10),
    }
    return {name: least(*task) for name, task in tasks.items()}


def spent():
    """By finished child processes. `os.times` counts in steps of 10 ms, a tenth of `--help`."""
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def run(checkout, *words):
    """What a new process prints with this checkout's source, and its CPU time."""
    settings = dict.fromkeys(("SOJOURN_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    settings["PYTHONDONTWRITEBYTECODE"] = "1"
    environment = os.environ | settings | {"PYTHONPATH": str(Path(checkout, "src").resolve())}
    before = spent()
    done = subprocess.run(
        [sys.executable, *words], env=environment, capture_output=True, check=True
    )
    return done.stdout, spent() - before


def one_round(checkout):
    figures = json.loads(run(checkout, __file__, "--measure")[0])
    motors = ["fit", ROOT / "examples/motors.csv", "--time", "hours", "--event", "failed"]
    for name, words in (("the fit command", motors), ("sojourn --help", ["--help"])):
        figures[name] = min(run(checkout, "-m", "sojourn", *words)[1] for _ in range(3))
    return figures


def installed(checkout, folder, bytecode):
    """A copy of the source, so that neither side gains by what earlier runs left in it."""
    source = Path(folder, "src")
    shutil.copytree(Path(checkout, "src"), source, ignore=shutil.ignore_patterns("__pycache__"))
    if bytecode:
        compileall.compile_dir(source, quiet=1)
    return folder


def main(other, bytecode):
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        trees = installed(other, first, bytecode), installed(ROOT, second, bytecode)
        rounds = [[one_round(tree) for tree in trees] for _ in range(ROUNDS)]
    ratios = []
    for name in rounds[0][0]:
        theirs, ours = (min(each[side][name] for each in rounds) for side in (0, 1))
        ratios.append(ours / theirs)
        print(f"{name:<40}{1e3 * theirs:10.2f} ms{1e3 * ours:10.2f} ms{ratios[-1]:8.2f}")
    return max(ratios) <= TOLERATED


if __name__ == "__main__":
    if sys.argv[1] == "--measure":
        print(json.dumps(measure()))
    else:
        sys.exit(not main(sys.argv[1], bytecode="--no-bytecode" not in sys.argv))
