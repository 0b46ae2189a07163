"""How often the 95% range of a life, and of its accrual, holds the truth.

Each ledger is drawn unit by unit, with very unequal costs, so its dollars are not independent.
"""

import sys
from typing import NamedTuple

import numpy as np
import pandas as pd

from sojourn import plant
from sojourn.plant.data.library import Library

CURVES = ("L1", "L2", "S0", "S2", "R1", "R2.5", "R3", "R4")
LAST, COST_SPREAD, INFLATION = 2020, 1.5, 0.03  # the spread is that of log cost


class Design(NamedTuple):
    life: float = 35
    units: int = 200  # added each year
    first_vintage: int = 1940
    first_record: int = 1991
    storms: float = 0  # the spread of a factor on all of a year's retirements


DESIGNS = {
    "30 years of records": Design(),
    "20 units a year": Design(units=20),
    "10 years of records": Design(first_record=2011),
    "Good and bad years": Design(storms=0.5),
    "Short stub": Design(life=60, first_vintage=1981),
}


def ledger(design, curve, random):
    years = np.arange(design.first_vintage, LAST + 1)
    shares = np.append(1, curve.surviving((np.arange(len(years)) + 0.5) / design.life))
    ratios = 1 - shares[1:] / np.maximum(shares[:-1], 1e-12)
    costs = random.lognormal(5, COST_SPREAD, (len(years), design.units))
    costs *= (1 + INFLATION) ** np.arange(len(years))[:, None]
    rows = [(year, year, "addition", cost) for year, cost in zip(years, costs.sum(1), strict=True)]
    for place, year in enumerate(years):
        factor = random.lognormal(-(design.storms**2) / 2, design.storms)
        held = costs[: place + 1]
        gone = held * (random.random(held.shape) < factor * ratios[place::-1, None])
        held -= gone
        rows += [(years[v], year, "retirement", sum_) for v, sum_ in enumerate(gone.sum(1)) if sum_]
    return pd.DataFrame(rows, columns=["vintage", "year", "type", "amount"])


def measure(design, count, seed):
    random, library = np.random.default_rng(seed), Library()
    shapes = {str(account): CURVES[account % len(CURVES)] for account in range(count)}
    parts = {name: ledger(design, library.curve(shapes[name], ""), random) for name in shapes}
    rows = pd.concat(parts, names=["account"]).reset_index(0)
    band = {"experience": (design.first_record, LAST)}
    true_curves = {name: f"{design.life}-{shape}" for name, shape in shapes.items()}
    truth = plant.accrual(rows, curve=true_curves, as_of=LAST).tables["accounts"]
    fits = plant.aged(rows, family="iowa", **band).tables["accounts"]
    terms = truth[["account", "reserve"]].assign(
        curve=fits["average_life"].map("{:.2f}-".format) + fits["curve"]
    )
    for unit in ("years", "vintages"):
        study = plant.study(rows, terms=terms, resample=unit, **band)
        found = study.tables["accounts"].assign(truth=truth["annual"])
        found = found.dropna(subset="life_lower")
        missed = (found["annual_lower"] > found["truth"]) | (found["annual_upper"] < found["truth"])
        yield {
            "resample": unit,
            "ranges": len(found),
            "life held": found.eval(f"life_lower <= {design.life} <= life_upper").mean(),
            "too high": (found["life_lower"] > design.life).mean(),
            "too low": (found["life_upper"] < design.life).mean(),
            "median width": (found["life_upper"] - found["life_lower"]).median() / design.life,
            "accrual held": 1 - missed.mean(),
        }


def main(count=240):
    for seed, (name, design) in enumerate(DESIGNS.items()):
        table = pd.DataFrame(measure(design, count, seed))
        print(
            name, table.to_string(index=False, float_format="{:.1%}".format), sep="\n", flush=True
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
