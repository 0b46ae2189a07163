"""`sojourn plant simulate`: plant records drawn from a known curve."""

from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sojourn import limits
from sojourn.arrays import Floats, Ints
from sojourn.command import LEVEL, command
from sojourn.errors import InputError
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import Data, OutputOptions, Years
from sojourn.laws.survivor import NEGLIGIBLE
from sojourn.plant.data.inputs import Band, percent, read_band
from sojourn.plant.data.library import Library, LifeCurve
from sojourn.plant.plots import draw_activity
from sojourn.plant.result.forms import USUAL
from sojourn.reading.arguments import number, whole
from sojourn.report.document import Document
from sojourn.result import SEED, Result

MOST_UNITS = 10**12  # in one vintage, so that sums stay exact
SWING = 0.3  # the standard deviation of log additions about their trend


@command(declaration("plant simulate"))
def simulate(
    *,
    curve: str,
    years: Years = "1950-2020",
    units: int = 1000,
    growth: float | str = 2,
    unit_cost: float = 1,
    inflation: float | str = 0,
    sales: float | str = 0,
    records_from: int | None = None,
    curves: Data | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[OutputOptions],
) -> Result:
    """Simulate an account whose units retire independently along `curve`.

    Additions vary about a trend that starts at `units`.

    Returns
    -------
    Result
        The tables `ledger`, `unaged` and `vintages` are inputs for `aged`, `unaged` and `accrual`.

    Examples
    --------
    >>> ledger = sojourn.plant.simulate(curve="40-R2", years="1990-2020").tables["ledger"]
    """
    library = Library(curves)
    truth = library.life_curve(curve, "--curve")
    band = read_band(years, "--years") or Band(1950, 2020)
    limits.PLANT_YEARS.check(len(band.years), "--years")
    start = band.first
    if records_from is not None:
        start = whole(records_from, "--records-from", least=band.first, most=band.last)
    elapsed = band.years - band.first
    trend = whole(units, "--units", most=MOST_UNITS) * _compound(growth, "--growth", elapsed)
    if trend.max() > MOST_UNITS:
        raise InputError(
            f"A vintage is limited to {MOST_UNITS:,} units. Lower --units or --growth."
        )
    price = number(unit_cost, "--unit-cost", least=0.01, below=1e12)
    prices = (price * _compound(inflation, "--inflation", elapsed)).round(2)[:, None]
    random = np.random.default_rng(seed)
    installed = np.ceil(trend * random.lognormal(-(SWING**2) / 2, SWING, len(trend))).astype(int)
    counts = draw_outflows(truth, installed, percent(sales, "--sales", least=0, below=100), random)
    tables = _tables(band.years, start, np.diag(installed), *counts, prices)
    document = Document(
        "Simulated plant records",
        f"Simulated {installed.sum():,} units installed in {band} and retiring along {truth}.",
        {"curve": truth.curve.name, "average_life": truth.life, "basis": truth.curve.basis},
        tables,
        ["These records are simulated.", *library.notes([truth.curve])],
        {"activity": partial(draw_activity, tables["unaged"])},
        forms=USUAL,
    )
    return Result(document, library.sources)


def draw_outflows(
    truth: LifeCurve, installed: Ints, sale_rate: float, random: np.random.Generator
) -> tuple[Ints, Ints]:
    """Units retired and units sold, by vintage and year. Sales come at the end of a year."""
    size = len(installed)
    shares = np.append(1, truth.curve.surviving((np.arange(size) + 0.5) / truth.life))
    ratios = np.clip(1 - shares[1:] / np.maximum(shares[:-1], NEGLIGIBLE), 0, 1)
    retired, sold = np.zeros((2, size, size), int)
    held = installed.copy()
    for year in range(size):
        alive = slice(year + 1)
        retired[alive, year] = random.binomial(held[alive], ratios[year::-1])
        sold[alive, year] = random.binomial(held[alive] - retired[alive, year], sale_rate)
        held -= retired[:, year] + sold[:, year]
    return retired, sold


def _compound(rate: Any, flag: str, elapsed: Ints) -> Floats:
    return (1 + percent(rate, flag, above=-50, below=50)) ** elapsed


def _tables(
    years: Ints, start: int, added: Ints, retired: Ints, sold: Ints, prices: Floats
) -> dict[str, pd.DataFrame]:
    held = (added - retired - sold).cumsum(axis=1)
    recorded = years >= start
    parts = []
    for kind, counts in (
        ("addition", added * recorded),
        ("retirement", -retired * recorded),
        ("sale", -sold * recorded),
        ("balance", held * np.isin(years, (start - 1, years[-1]))),
    ):
        row, column = np.nonzero(counts)
        amount = (counts * prices)[row, column].round(2)
        entries = {"vintage": years[row], "year": years[column], "type": kind, "amount": amount}
        parts.append(pd.DataFrame(entries))
    ledger = pd.concat(parts).sort_values(["vintage", "year"], kind="stable", ignore_index=True)

    def yearly(counts: Ints) -> Floats:
        return (counts * prices).sum(axis=0).round(2)

    # Totals cannot say which vintage a sale came from, so it is netted against the additions.
    unaged = {"additions": yearly(added - sold), "retirements": yearly(retired)}
    costs = (held * prices)[:, -1].round(2)
    return {
        "ledger": ledger,
        "unaged": pd.DataFrame({"year": years, **unaged, "balance": yearly(held)}),
        "vintages": pd.DataFrame({"vintage": years[costs > 0], "cost": costs[costs > 0]}),
    }
