"""Tail errors of the limits for an average service life, and the time to fit a batch of tables."""

import math
import time

import numpy as np
from white import half_year_grid

from sojourn.inference.coverage import assess
from sojourn.inference.intervals import Request
from sojourn.laws.hazards import LAWS
from sojourn.tables.model.least_squares import least_squares
from sojourn.tables.model.likelihood import GroupedModel, maximum_likelihood
from sojourn.tables.quantities import MeanLife
from sojourn.tables.simulate import simulate_tables

LAW, TABLES, SHAPE = LAWS["weibull"], 4000, 1.5
DESIGNS = [(4.86, 100, 7.5), (4.86, 100, 3.5), (30, 100, 45.5), (30, 100, 20.5), (30, 1000, 45.5)]


def tails(misses: np.ndarray) -> str:
    return f"{np.mean(misses == 1):.3f} / {np.mean(misses == -1):.3f}"


def compare(life: float, units: int, end: float) -> str:
    rate = (math.gamma(1 + 1 / SHAPE) / life) ** SHAPE
    rng = np.random.default_rng(1)
    counts = simulate_tables(LAW, [rate, SHAPE], half_year_grid(end), units, TABLES, rng)
    cells = [life, units, end]
    for weights in ("variance", "exposure"):
        estimate, se = least_squares(counts, LAW, "actuarial", weights).remaining_life()
        deviate = np.log(estimate / life) * estimate / se
        cells.append(tails(np.sign(deviate) * (np.abs(deviate) > 1.959964)))
    model = GroupedModel(LAW, counts.rescaled())
    quantity, truth = MeanLife(model, end, 0.0), np.log([life])
    outcomes = assess(model, np.zeros(2), [quantity], ["lr"], Request(), rng, truth)
    failed = TABLES - np.isfinite(outcomes.misses).sum()
    return "| " + " | ".join(map(str, [*cells, tails(outcomes.misses), failed])) + " |"


def speed() -> None:
    rng = np.random.default_rng(1)
    counts = simulate_tables(LAW, [0.08, SHAPE], half_year_grid(18.5), 1000, 5000, rng)
    methods = {
        "least squares": lambda: least_squares(counts, LAW, "actuarial", "exposure"),
        "likelihood": lambda: maximum_likelihood(counts, LAW),
    }
    for name, method in methods.items():
        started = time.process_time()
        method()
        print(f"{name}: {(time.process_time() - started) / len(counts) * 1e6:.0f} µs a table")


if __name__ == "__main__":
    speed()
    for design in DESIGNS:
        print(compare(*design), flush=True)
