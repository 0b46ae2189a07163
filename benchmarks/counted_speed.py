"""CPU seconds for one calibrated interval, of the B10 life, on each example of lifetimes.

python benchmarks/counted_speed.py; exits with 1 if a target is missed. The rocket motors do not
ship, and are timed if ../shared holds them.
"""

import math
import sys
import time
from pathlib import Path

import sojourn
from sojourn.life.simulate import copier

TARGET, ROCKET_TARGET = 5.0, 2.0
ROCKET = Path("../shared/cases/life/rocket_motors.csv")
INSPECTED = {"time": "lower", "upper": "upper", "count": "count"}
RETURNS = {"time": "days", "event": "failed", "count": "count"}
HEATED = {"time": "hours", "formula": "arrhenius(celsius)", "at": "celsius=130"}
SNUBBERS = {"time": "cycles", "event": "event", "count": "count", "dist": "normal"}
STEPS = {"id": "unit", "entry": "start", "time": "stop", "event": "failed"}
EXAMPLES = [
    ("bearing_cage", {"time": "hours", "event": "event", "count": "count"}),
    ("turbine_wheels", INSPECTED),
    ("field_returns_simulated", RETURNS),
    ("field_returns_simulated", RETURNS | {"limited": True}),
    ("nevada_chart", {"nevada": True}),
    ("fans", {"time": "hours", "event": "failed"}),
    ("motors", HEATED | {"event": "failed"}),
    ("capacitors_simulated", HEATED | {"mode": "mode"}),
    ("snubbers", SNUBBERS | {"formula": "design", "at": "design=Old"}),
    ("step_stress", STEPS | {"formula": "log(volts)", "at": "volts=2"}),
]
FEW = 499  # replications, where copies of every unit are timed too


def seconds(file, keywords, replications=None):
    fit = sojourn.fit(file, **keywords)
    share = 0.01 if keywords.get("limited") else 0.1
    fit.quantile(share, interval="calibrated", replications=99)  # compiles
    began = time.process_time()
    fit.quantile(share, interval="calibrated", replications=replications)
    return time.process_time() - began


def against_every_unit(file, keywords):
    counted, usual = seconds(file, keywords, FEW), copier.FEWEST_COUNTED
    copier.FEWEST_COUNTED = math.inf
    by_unit = seconds(file, keywords, FEW)
    copier.FEWEST_COUNTED = usual
    print(f"{file.name}: counted copies are {by_unit / counted:.0f} times as fast as whole ones")


if __name__ == "__main__":
    cases = [(Path(f"examples/{name}.csv"), keywords, TARGET) for name, keywords in EXAMPLES]
    if ROCKET.exists():
        cases.append((ROCKET, INSPECTED, ROCKET_TARGET))
    missed = False
    for file, keywords, target in cases:
        taken = seconds(file, keywords)
        missed |= taken > target
        form = ", limited" if keywords.get("limited") else ""
        print(f"{file.name}{form}: {taken:.2f} s (target {target:g})", flush=True)
    against_every_unit(*cases[0][:2])
    sys.exit(missed)
