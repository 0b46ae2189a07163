"""CPU seconds of `sojourn.km` and of R's survival on a million rows in memory, in alternation.

python benchmarks/km_speed.py; it needs Rscript with survival. Each figure is the best of two.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sojourn

ROWS = 1_000_000
GROUPS = "Surv(time, event) ~ lot, d"
CASES = {
    "One curve": ({}, "survfit(Surv(time, event) ~ 1, d, timefix = FALSE)"),
    "Three groups and the log-rank test": (
        {"by": "lot"},
        f"survfit({GROUPS}, timefix = FALSE); survdiff({GROUPS})",
    ),
    "Late entry": ({"entry": "entry"}, "survfit(Surv(entry, time, event) ~ 1, d, timefix = FALSE)"),
}


def made_up():
    rng = np.random.default_rng(1)
    life, stop = rng.weibull(1.5, ROWS), rng.uniform(0, 2, ROWS)
    frame = pd.DataFrame({"time": np.minimum(life, stop), "event": 1 * (life <= stop)})
    return frame.assign(
        lot=rng.integers(1, 4, ROWS),
        entry=frame["time"] * rng.random(ROWS) * (rng.random(ROWS) < 0.5),
    )


def ours(frame, keywords):
    started = time.process_time()
    sojourn.km(frame, event="event", **keywords)
    return time.process_time() - started


def theirs(path, call):
    script = (
        f"library(survival); d <- read.csv('{path}', colClasses = 'numeric'); "
        f"cat(sum(system.time({{{call}}})[1:2]))"
    )
    return float(subprocess.run(["Rscript", "-e", script], check=True, capture_output=True).stdout)


def main():
    frame = made_up()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "units.csv"
        frame.to_csv(path, index=False)
        for name, (keywords, call) in CASES.items():
            own, peer = np.min([(ours(frame, keywords), theirs(path, call)) for _ in range(2)], 0)
            print(f"| {name} | {own:.2f} | {peer:.2f} | {peer / own:.1f} |", flush=True)


if __name__ == "__main__":
    main()
