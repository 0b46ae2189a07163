"""Turnbull's curve and its limits, against algebra and a direct search."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import sojourn
from sojourn.life.curves.numerics.turnbull import Cells
from sojourn.reading.lifetimes import Lifetimes

CUTOFF = stats.chi2.ppf(0.95, 1) / 2
TOP = 8


def inspected(seed, late):
    """Timed, left-, right- and interval-censored rows at whole ages."""
    rng = np.random.default_rng(seed)
    lower = rng.integers(0, 6, 25).astype(float)
    upper = lower + rng.choice([0, 1, 2, 3, np.inf], 25)
    upper[(lower == 0) & np.isin(upper, [0, np.inf])] = 1
    entry = np.floor(lower * rng.random(25)) * (rng.random(25) < 0.4) * late
    return pd.DataFrame({"time": lower, "upper": upper, "entry": entry})


def searched(rows, age=None, height=None):
    """The greatest log-likelihood, with a hazard at each whole age and in each span between."""
    places = np.arange(1, 2 * TOP + 1) / 2
    lower, upper, entry = (rows[[name]].to_numpy() for name in ("time", "upper", "entry"))
    inside = np.where(lower == upper, places == upper, (lower < places) & (places <= upper))
    survived = ((entry < places) & (places <= lower) & ~inside).sum(axis=0)
    inside = inside[np.isfinite(upper[:, 0])]

    def loss(hazard):
        within = inside @ hazard
        value = survived @ hazard - np.log(-np.expm1(-within)).sum()
        return value, survived - (1 / np.expm1(within)) @ inside

    held = []
    if age is not None:
        held = optimize.LinearConstraint(1.0 * (places <= age), -np.log(height), -np.log(height))
    start, bounds = np.full(len(places), 0.1), [(1e-10, 30)] * len(places)
    settings = {"method": "SLSQP", "options": {"ftol": 1e-12, "maxiter": 1000}}
    return -optimize.minimize(
        loss, start, jac=True, bounds=bounds, constraints=held, **settings
    ).fun


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_maximum_and_the_limits_are_a_direct_searchs(seed, late):
    rows = inspected(seed, late)
    best = searched(rows)
    found = Cells(Lifetimes(*rows.to_numpy().T)).solve()
    assert found.converged and found.loglik == pytest.approx(best, abs=1e-5)
    result = sojourn.km(rows, upper="upper", entry="entry", survival=[1, 2.5, 4])
    for row in result.tables["predictions"].itertuples():
        assert row.lower <= row.least <= row.most <= row.upper
        for limit in {row.lower, row.upper} - {0, 1}:
            assert best - searched(rows, row.value, limit) == pytest.approx(CUTOFF, abs=2e-3)


def test_one_inspection_is_a_binomial_sample():
    rows = {"time": [0, 10], "upper": [10, None], "count": [3, 17]}
    result = sojourn.km(rows, upper="upper", count="count", survival=[10, 4, 11], quantile=0.1)
    b10, at, inside, past = result.tables["predictions"].itertuples()
    assert at.estimate == pytest.approx(0.85)
    lost = stats.binom.logpmf(17, 20, 0.85) - stats.binom.logpmf(17, 20, [at.lower, at.upper])
    assert_allclose(lost, CUTOFF, atol=1e-4)
    assert np.isnan([inside.estimate, past.estimate, b10.estimate]).all()
    assert_allclose([inside.least, inside.most, inside.upper], [0.85, 1, 1])
    assert_allclose([inside.lower, past.lower, past.upper], [at.lower, 0, at.upper], atol=1e-5)
    assert (b10.least, b10.most, b10.lower, b10.upper) == (0, 10, 0, np.inf)
    assert "B10 life is between 0 and 10" in result.finding
    assert any("inside an interval" in note for note in result.notes)
    mean = result.tables["restricted_mean"]
    assert_allclose(mean[["least", "most"]], [[8.5, 10]])


def test_units_inspected_once_give_the_isotonic_shares(examples):
    wheels = pd.read_csv(examples / "turbine_wheels.csv")
    wheels["age"] = wheels["upper"].fillna(wheels["lower"])
    wheels["cracked"] = wheels["count"] * wheels["upper"].notna()
    by_age = wheels.groupby("age")[["cracked", "count"]].sum()
    shares = optimize.isotonic_regression(
        by_age["cracked"] / by_age["count"], weights=by_age["count"]
    )
    columns = {"time": "lower", "upper": "upper", "count": "count"}
    result = sojourn.km(examples / "turbine_wheels.csv", **columns, survival=list(by_age.index))
    assert_allclose(result.tables["predictions"]["estimate"], 1 - shares.x, atol=1e-6)


def test_the_log_rank_test_of_one_inspection_is_that_of_two_shares():
    rows = {"time": [0, 5, 0, 5], "upper": [5, None] * 2, "n": [9, 21, 20, 20], "lot": list("aabb")}
    tests = sojourn.km(rows, upper="upper", count="n", by="lot").tables["tests"]
    pearson = stats.chi2_contingency([[9, 21], [20, 20]], correction=False).statistic
    assert tests["statistic"][0] == pytest.approx(pearson * 69 / 70)


def test_many_distinct_rows_get_the_curve_and_a_reason_for_no_limits():
    rng = np.random.default_rng(1)
    seen, life = rng.uniform(0, 3, 6000), rng.exponential(1, 6000)
    result = sojourn.km(seen * (life > seen), upper=np.where(life > seen, np.nan, seen), survival=1)
    (row,) = result.tables["predictions"].itertuples()
    assert row.most == pytest.approx(np.exp(-1), abs=0.07) and row.interval == "none"
    assert any("gets no limits" in note for note in result.notes) and not result.warnings
