"""Tail errors of the four interval methods at 95%, on samples from known designs.

Each sample is treated as a user's data would be: its censoring scheme is recognised from the
sample alone, and the simulated methods work from that.

    python benchmarks/calibration_coverage.py --samples 10000 --out coverage.csv
    python benchmarks/calibration_coverage.py --show coverage.csv
"""

import argparse
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import sojourn
from sojourn.inference.check import tail_rates
from sojourn.inference.chunks import stream
from sojourn.inference.coverage import assess
from sojourn.inference.intervals import METHODS, Request
from sojourn.laws.life import LIFE_LAWS
from sojourn.life.model.choice import model_of
from sojourn.life.model.description import Where
from sojourn.life.model.location_scale import LocationScale
from sojourn.numerics.basis import find_basis

MOTORS = Path(__file__).parents[1] / "examples" / "motors.csv"
SIGMA = 0.5
SURVIVING = 0.7
CHUNK = 250
SHARES = [(10, 0.5), (20, 0.5), (50, 0.5), (10, 0.25), (20, 0.25), (50, 0.1)]
INSPECTIONS = 5


@dataclass(frozen=True)
class Design:
    law: str
    test: str
    units: int
    share: float = 1.0  # expected to fail


def designs():
    for law in ("weibull", "lognormal"):
        yield from (Design(law, "complete", units) for units in (10, 20, 50))
        for test in ("time-stopped", "failure-stopped", "random"):
            yield from (Design(law, test, units, share) for units, share in SHARES)
        yield Design(law, "motors", 40)
        yield Design(law, "inspected", 20, 0.5)


def truth(design):
    """The description, the true parameters, the row of the predictions, and the stop times."""
    if design.test == "motors":
        data = pd.read_csv(MOTORS)
        regression = sojourn.fit(
            data, time="hours", event="failed", formula="arrhenius(celsius)", dist=design.law
        )._outcome.regression
        stops = np.log(data.groupby("celsius")["hours"].transform("max").to_numpy(float))
        row = regression.design.at("celsius=130").row
        return regression.description, regression.fitted.theta, row, stops
    law = LIFE_LAWS[design.law]
    description = LocationScale(law, (), find_basis((), ()), (), 0.0, SIGMA, design.units)
    stop = SIGMA * law.error.quantile(design.share) if design.share < 1 else np.inf
    return description, np.array([0.0, 1.0]), np.empty(0), stop


def longest_uniform(design):
    """The log of b such that censoring uniform on (0, b) leaves the wanted share of failures."""
    error, grid = LIFE_LAWS[design.law].error, np.log((np.arange(4000) + 0.5) / 4000)
    return brentq(
        lambda top: np.exp(error.below((top + grid) / SIGMA).value).mean() - design.share, -9, 9
    )


def record(design, lives, stop, rng):
    """The lower and upper ends, on the log scale, that the test would give."""
    if design.test == "failure-stopped":
        failures = int(design.units * design.share)
        stop = np.sort(lives, axis=1)[:, failures - 1 : failures]
    elif design.test == "random":
        stop = longest_uniform(design) - rng.standard_exponential(lives.shape)
    failed = lives <= stop
    lower, upper = lives, lives
    if design.test == "inspected":
        gap = np.exp(stop) / INSPECTIONS
        looks = np.ceil(np.exp(lives) / gap)
        with np.errstate(divide="ignore"):
            lower, upper = np.log((looks - 1) * gap), np.minimum(np.log(looks * gap), stop)
    return np.where(failed, lower, stop), np.where(failed, upper, np.inf)


def measure(design, samples, methods, seed):
    description, theta, row, stop = truth(design)
    life = description.predict("quantile", Where(row), 1 - SURVIVING).evaluate(theta[None])[0][0]
    targets = {
        "sigma": description.parameters()["sigma"],
        "B10": description.predict("quantile", Where(row), 0.1),
        "survival": description.predict("survival", Where(row), np.exp(life)),
    }
    misses, failures, drawn = [], 0, 0
    while sum(map(len, misses)) < samples:
        rng = stream(seed, zlib.crc32(repr(design).encode()), drawn)
        lower, upper = record(design, description.draw(theta, CHUNK, rng), stop, rng)
        batch = model_of(description, lower, upper, simulated=True)
        misses.append(assess(batch, theta, list(targets.values()), methods, Request(), rng).misses)
        failures, drawn = failures + np.count_nonzero(upper < np.inf), drawn + CHUNK
    misses = np.concatenate(misses)
    expected = failures / drawn if design.test == "motors" else design.units * design.share
    common = {
        "law": design.law,
        "test": design.test,
        "units": design.units,
        "failures": int(expected) if design.test == "failure-stopped" else round(expected, 1),
        "samples": len(misses),
        "no_estimate": round(1 - len(misses) / drawn, 4),
    }
    rows = []
    for i, name in enumerate(targets):
        for j, method in enumerate(methods):
            rates = tail_rates(misses[:, i, j])
            tails = {key: round(rates[key], 4) for key in ("too_high", "too_low", "failed")}
            rows.append(common | {"quantity": name, "method": method} | tails)
    return rows


def show(table):
    """The table in Markdown, and the range of each method's tails."""
    keys = ["law", "test", "units", "failures", "no_estimate", "quantity"]
    cells = table.assign(
        cell=[f"{100 * a:.1f} / {100 * b:.1f}" for a, b in table[["too_high", "too_low"]].values]
    ).pivot_table("cell", keys, "method", "first", sort=False)
    print("|", " | ".join([*keys, *cells.columns]), "|\n" + "|---" * (6 + cells.shape[1]) + "|")
    for index, row in cells.iterrows():
        print("|", " | ".join(map(str, [*index, *row])), "|")
    promised = table[(table["failures"] >= 5) & (table["test"] != "inspected")]
    for method, rows in promised.groupby("method", sort=False):
        tails = rows[["too_high", "too_low"]].to_numpy()
        inside = np.count_nonzero((tails >= 0.018) & (tails <= 0.032))
        print(f"{method}: {tails.min():.4f} to {tails.max():.4f}; {inside} of {tails.size} in band")
    print("Tests that failed:", table.groupby("method")["failed"].sum().to_dict())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=10_000, help="with an estimate, a cell")
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--only", default="", help="a pandas query, such as 'units == 10'")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path)
    parser.add_argument("--show", type=Path, help="print an earlier run")
    options = parser.parse_args()
    if options.show:
        return show(pd.read_csv(options.show))
    chosen = pd.DataFrame(designs())
    chosen = chosen.query(options.only) if options.only else chosen
    work = partial(measure, samples=options.samples, methods=options.methods, seed=options.seed)
    rows = []
    with ProcessPoolExecutor(options.workers) as pool:
        for part in pool.map(work, [Design(**row) for row in chosen.to_dict("records")]):
            rows += part
            if options.out:
                pd.DataFrame(rows).to_csv(options.out, index=False)
    show(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
