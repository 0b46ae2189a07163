"""The tables of a result."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from sojourn.inference.limit import NORMAL
from sojourn.tables.data.by_age import LifeTable
from sojourn.tables.model.choice import goodness_of_fit
from sojourn.tables.model.fits import Fit
from sojourn.tables.numerics import observed
from sojourn.tables.result.parameters import parameters_of


@np.errstate(all="ignore")
def life_table(table: LifeTable, hazard: str, level: float, money: bool) -> pd.DataFrame:
    counts = table.observed
    ratio = observed.retirement_ratio(counts)
    columns = {
        "age": table.age,
        "midpoint": counts.midpoint[0],
        "width": table.width,
        "exposed": table.entering,
        "withdrawn": table.withdrawn,
        "retired": table.retired,
        "retirement_ratio": ratio[0],
        "survivor_ratio": 1 - ratio[0],
    }
    estimates = {
        "surviving": observed.surviving(counts),
        "density": observed.density(counts),
        "hazard": observed.hazard_rate(hazard, ratio, counts),
        "median_remaining": observed.median_remaining(counts),
    }
    for name, (value, variance) in estimates.items():
        columns[name] = value[0, : len(table.age)]
        columns[f"{name}_se"] = np.sqrt(variance[0, : len(table.age)]) * (np.nan if money else 1)
    # Limits for log(-log S) stay between 0 and 1. There are none where S is 0 or 1.
    share = columns["surviving"]
    reach = NORMAL.inv_cdf((1 + level) / 2) * columns["surviving_se"] / (share * np.log(share))
    for name, sign in (("surviving_lower", -1), ("surviving_upper", 1)):
        columns[name] = np.exp(np.log(share) * np.exp(sign * reach))
    return pd.DataFrame(columns)


def hazards(table: LifeTable, methods: Sequence[str], money: bool) -> pd.DataFrame:
    counts = table.closed
    ratio = observed.retirement_ratio(counts)
    columns = {"age": counts.age[0], "midpoint": counts.midpoint[0]}
    for method in methods:
        value, variance = observed.hazard_rate(method, ratio, counts)
        columns[method] = value[0]
        columns[f"{method}_se"] = np.sqrt(variance[0]) * (np.nan if money else 1)
    return pd.DataFrame(columns)


def ranking(fits: Sequence[Fit], chosen: Fit | None, money: bool) -> pd.DataFrame:
    names = [f"lambda{j}" for j in range(max(2, *(fit.size for fit in fits)))] + ["average_life"]
    rows = []
    for rank, fit in enumerate(fits, 1):
        found = {each.name: each for each in parameters_of(fit, [])}
        tests = {"aic": fit.aic} | goodness_of_fit(fit)
        tests |= {f"{name}_se": found[name].se if name in found else np.nan for name in names}
        rows.append(
            {"rank": rank, **fit.key, "loglik": fit.loglik}
            | {name: found[name].estimate if name in found else np.nan for name in names}
            | {"chosen": fit is chosen, "negative_hazard": fit.negative}
            | {"negative_from": fit.negative_from if fit.negative_from < np.inf else np.nan}
            | (dict.fromkeys(tests, np.nan) if money else tests)
        )
    return pd.DataFrame(rows)


def covariances(fits: Sequence[Fit]) -> pd.DataFrame:
    rows = []
    for fit in fits:
        matrix = fit.graduation.covariance()[0]
        known = matrix.diagonal() > 0  # a term that sits at zero has no variance
        for i, j in combinations_with_replacement(range(fit.size), 2):
            value = matrix[i, j] if known[i] and known[j] else np.nan
            rows.append((*fit.key.values(), f"lambda{i}", f"lambda{j}", value))
    return pd.DataFrame(rows, columns=["hazard", "law", "weights", "first", "second", "covariance"])


def graduations(table: LifeTable, fits: Sequence[Fit]) -> pd.DataFrame:
    """Each fit at the table's ages: rates at a row's midpoint, the rest at its start."""
    midpoint, first = table.observed.midpoint[0], table.first_age
    parts = []
    for fit in fits:
        graduation = fit.graduation
        rate = graduation.hazard(midpoint)[0]
        columns = {
            "age": table.age,
            "hazard_rate": rate,
            "surviving": graduation.surviving(table.age, first)[0],
            "density": rate * graduation.surviving(midpoint, first)[0],
            "remaining_life": graduation.remaining_life(table.age)[0][0],
        }
        parts.append(pd.DataFrame(fit.key | columns))
    return pd.concat(parts, ignore_index=True)
