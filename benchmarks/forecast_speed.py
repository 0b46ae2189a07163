"""Seconds for forecasts, each also as a multiple of a plain fit of the same data with its limits.

python benchmarks/forecast_speed.py; exits with 1 if a target is missed.
"""

import sys

import numpy as np
from general_speed import seconds

import sojourn

CAGE = {"time": "hours", "event": "event", "count": "count"}
CAGE_TARGET, MILLION_TARGET = 2.0, 10.0


def finding(*args, **keywords):
    return sojourn.fit(*args, **keywords).finding


def report(name, plain, forecast):
    print(f"{name}: {forecast:.2f} s, {forecast / plain:.1f} times the fit alone")
    return forecast


def bearing_cage():
    file = "examples/bearing_cage.csv"
    finding(file, **CAGE, forecast=300, interval="calibrated", replications=99)
    plain = seconds(finding, file, **CAGE)
    whole = seconds(finding, file, **CAGE, forecast=300, interval="calibrated")
    return report("bearing cage, calibrated", plain, whole)


def fleet(units):
    """Every unit has its own age, and about one in three hundred has failed."""
    rng = np.random.default_rng(1)
    ages, lives = rng.random(units), 10 * rng.weibull(2, units)
    data = {"time": np.minimum(ages, lives), "failed": lives <= ages}
    plain = seconds(finding, data, event="failed")
    return report(f"{units:,} units", plain, seconds(finding, data, event="failed", forecast=1))


if __name__ == "__main__":
    cage = bearing_cage()
    times = [fleet(units) for units in (100_000, 1_000_000, 2_000_000)]
    sys.exit(cage > CAGE_TARGET or times[1] > MILLION_TARGET)
