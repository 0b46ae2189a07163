"""`sojourn.fit` beside R's survreg, lifelines, SurPyval and the PyPI package survival.

python benchmarks/fit_speed.py [PART ...] --peer-python PATH

The parts small, large, scale, command and calibration go by the wall clock, and loaded, groups and
levels by CPU time. A peer that is not installed is skipped; one whose answer differs from ours, or
a missed target, makes the exit status 1.
"""

import argparse
import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from fit_peers import best_seconds

import sojourn

HERE = Path(__file__).parent
MOTORS = HERE.parent / "examples" / "motors.csv"
MOTOR_CALL = {"time": "hours", "event": "failed", "formula": "arrhenius(celsius)"}
PYTHON_PEERS = ("lifelines", "surpyval", "survival")

SURVREG = """
suppressMessages(library(survival)); args <- commandArgs(TRUE)
size <- as.integer(args[2:4]); calls <- size[3]; clock <- if (args[5] == "cpu") 1:2 else 3
d <- as.data.frame(matrix(readBin(args[1], "double", size[1] * size[2]), size[1]))
model <- reformulate(names(d)[-(1:2)], "Surv(V1, V2)")
seconds <- min(replicate(if (calls > 1) 5 else 2,
  sum(system.time(for (i in 1:calls) fit <<- survreg(model, d))[clock]) / calls))
cat(sprintf('{"seconds": %g, "estimates": [%s]}', seconds, toString(c(coef(fit), fit$scale))))
"""


def weibull_data(rows, covariates):
    """A Weibull regression with sigma 0.5, stopped when about 70% have failed."""
    rng = np.random.default_rng(1)
    columns, log_life = {}, 3 + 0.5 * np.log(rng.standard_exponential(rows))
    for index in range(covariates):
        columns[f"x{index}"] = rng.standard_normal(rows)
        log_life += 0.3 / covariates**0.5 * columns[f"x{index}"]
    ages = {"time": np.exp(np.minimum(log_life, 3.1)), "failed": (log_life < 3.1) * 1.0}
    return pd.DataFrame(ages | columns, copy=False)


def fit(frame):
    return sojourn.fit(frame, event="failed", formula=" + ".join(frame.columns[2:]))


class Run:
    def __init__(self, peer_python):
        self.peer_python, self.good = peer_python, True

    def target(self, what, figure, met):
        print(f"{'met   ' if met else 'MISSED'} {what}: {figure}", flush=True)
        self.good &= bool(met)

    def peer(self, name, frame, calls, ours, clock="wall"):
        """A peer's seconds, after checking its answer against our table of parameters."""
        with tempfile.TemporaryDirectory() as folder:
            file, values = Path(folder) / "data.npy", frame.to_numpy().T
            if name == "survreg":
                np.ascontiguousarray(values).tofile(file)
                words = ["Rscript", "-e", SURVREG, file, *frame.shape, calls, clock]
            else:
                np.save(file, values)
                words = [self.peer_python, HERE / "fit_peers.py", name, file, calls, clock]
            try:
                done = subprocess.run(list(map(str, words)), capture_output=True, check=True)
            except (OSError, subprocess.CalledProcessError) as error:
                print(f"       {name} skipped: {getattr(error, 'stderr', b'')[-200:] or error}")
                return np.nan
        answer = json.loads(done.stdout)
        gap = np.abs((answer["estimates"] - ours["estimate"]) / ours["se"]).max()
        if "limits" in answer:
            gaps = np.reshape(answer["limits"], (-1, 2)) - ours[["lower", "upper"]].to_numpy()
            gap = max(gap, (np.abs(gaps).max(axis=1) / ours["se"]).max())
        figure = f"{1e3 * answer['seconds']:,.3f} ms, within {gap:.0e} standard errors"
        self.target(f"{name} agrees", figure, gap < 0.05)
        return answer["seconds"]

    def ratio(self, what, theirs, ours, wanted):
        if not np.isnan(theirs):
            figure = f"{1e3 * ours:,.4g} ms, {theirs / ours:,.1f} times as fast"
            self.target(f"{what} (target {wanted})", figure, theirs >= wanted * ours)

    def small(self):
        frame = weibull_data(20, 1)
        fitted = fit(frame)
        table, _ = fitted.parameters(), fitted.bootstrap(100)
        survreg = self.peer("survreg", frame, 300, table)
        plain = best_seconds(lambda: fit(frame), 300)
        self.ratio("one fit against survreg", survreg, plain, 1)
        refit = best_seconds(lambda: fitted.bootstrap(10_000), 10) / 10_000
        self.ratio("a bootstrap refit against survreg", survreg, refit, 300)
        for name in PYTHON_PEERS:
            self.ratio(f"one fit against {name}", self.peer(name, frame, 10, table), plain, 0)
        theirs = self.peer("surpyval_limits", frame, 2, table)
        ours = best_seconds(lambda: fit(frame).parameters(), 30)
        self.ratio("a fit with likelihood-ratio limits against SurPyval", theirs, ours, 30)

    def loaded(self):
        frame = weibull_data(20, 1)
        call = partial(sojourn.fit, frame, event="failed", formula="x0")
        table, _ = call().parameters(), call().bootstrap(100)
        rounds = [
            (self.peer("survival", frame, 200, table, "cpu"), best_seconds(call, 200, cpu=True))
            for _ in range(3)
        ]
        self.ratio("one fit with the kernel loaded against survival", *np.min(rounds, axis=0), 1)

    def groups(self):
        count = 10_000
        frame = weibull_data(20 * count, 1)
        lots = frame.assign(lot=np.arange(len(frame)) // 20)
        call = partial(sojourn.fit, lots, event="failed", formula="x0", by="lot", interval="wald")
        first = call().parameters().head(3)
        survreg = self.peer("survreg", frame.head(20), 300, first, "cpu")
        for what, work, wanted in (
            ("Wald limits", lambda: call().parameters(), 50),
            ("Wald limits, as every table", lambda: call().tables, 0),
            ("likelihood-ratio limits", lambda: call().parameters("lr"), 0),
        ):
            ours = best_seconds(work, 2, cpu=True) / count
            self.ratio(
                f"one of {count:,} groups with {what}, against survreg", survreg, ours, wanted
            )

    def levels(self):
        for rows, covariates, unfailed in ((10, 0, 0), (20, 2, 0), (10, 2, 100)):
            frame = weibull_data(1000 * rows, covariates)
            lot = np.arange(len(frame)) // rows
            frame["time"] *= np.random.default_rng(2).lognormal(0, 0.3, 1000)[lot]
            frame["failed"] = np.where(lot < 1000 - unfailed, frame["failed"], 0)
            frame["lot"] = [f"L{each:03}" for each in lot]
            started = time.process_time()
            tables = fit(frame).tables
            seconds = time.process_time() - started
            ends = pd.concat(tables.values())[["lower_status", "upper_status"]]
            what = f"1,000 levels of {rows} rows, {covariates} other terms, {unfailed} unfailed"
            figure = f"{seconds:.1f} s for {ends.stack().value_counts().to_dict()}"
            found = not (ends == "failed").any(axis=None)
            self.target(f"{what} (target 60 s)", figure, seconds < 60 and found)

    def large(self):
        frame = weibull_data(1_000_000, 10)
        table, ours = fit(frame).parameters("wald"), best_seconds(lambda: fit(frame), 2)
        for name in ("survreg", *PYTHON_PEERS):
            self.ratio(f"a million rows against {name}", self.peer(name, frame, 1, table), ours, 10)

    def scale(self):
        figures = []
        for rows in (1_000_000, 10_000_000):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                figures.append(pool.submit(time_and_memory, rows).result())
        (few, _), (many, memory) = figures
        figure = f"{many:.2f} s, {many / few:.1f} times a million's {few:.3f} s"
        self.target("ten million rows (target 12)", figure, many <= 12 * few)
        self.target("peak of the process over the data (target 3)", f"{memory:.2f}", memory < 3)

    def command(self):
        program = shutil.which("sojourn", path=Path(sys.executable).parent)
        flags = MOTOR_CALL | {"at": "celsius=130", "quantile": 0.1}
        motors = ["fit", MOTORS, *(f"--{flag}={value}" for flag, value in flags.items())]
        for words, limit in ((motors, 1.5), (["--help"], 0.4)):
            seconds = []
            for _ in range(7):
                started = time.perf_counter()
                subprocess.run([program, *words], capture_output=True, check=True)
                seconds.append(time.perf_counter() - started)
            median = np.median(seconds)
            self.target(f"sojourn {words[0]} (target {limit} s)", f"{median:.2f} s", median < limit)

    def calibration(self):
        motors = sojourn.fit(MOTORS, at="celsius=130", quantile=0.1, **MOTOR_CALL)
        motors.bootstrap(100)
        for what, call, limit in (
            ("a calibrated interval", lambda: motors.quantile(0.1, interval="calibrated"), 0.3),
            ("check(10000) of wald and lr", lambda: motors.check(10_000, ["wald", "lr"]), 0.5),
        ):
            seconds = best_seconds(call, 2)
            self.target(f"{what} (target {limit} s)", f"{seconds:.3f} s", seconds < limit)


def time_and_memory(rows):
    """In a fresh process: seconds a fit, and its peak memory, the data included, over the data."""
    frame = weibull_data(rows, 10)
    seconds = min(best_seconds(lambda: fit(frame), 1) for _ in range(5))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    return seconds, peak / frame.memory_usage().sum()


def main():
    parts = ["small", "large", "scale", "command", "calibration", "loaded", "groups", "levels"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts)
    parser.add_argument("--peer-python", default=sys.executable)
    options = parser.parse_args()
    run = Run(options.peer_python)
    for part in options.parts:
        getattr(run, part)()
    return int(not run.good)


if __name__ == "__main__":
    sys.exit(main())
