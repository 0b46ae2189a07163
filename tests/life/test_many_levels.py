"""A factor of many levels is fitted level by level, and gives the general search's numbers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sojourn
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import Request
from sojourn.life.model import regression
from sojourn.life.model.levels.fitted import ManyLevels
from sojourn.life.result.single import SingleMode
from sojourn.likelihood.targets import estimate, estimate_table

EVENT = {"event": "failed"}
FIGURES = ["estimate", "se", "lower", "upper"]


def lots(levels, seed=1, unfailed=()):
    rng = np.random.default_rng(seed)
    lot = rng.permutation(np.repeat(np.arange(levels), rng.integers(4, 12, levels)))
    size, first = len(lot), np.unique(lot, return_index=True)[1]
    x, shift = rng.normal(50, 5, size), rng.choice(["day", "night"], size)
    life = np.exp(4 + rng.normal(0, 0.7, levels)[lot] + 0.05 * (x - 50)) * rng.weibull(2, size)
    failed = life < 90
    failed[first] = True
    time = np.where(failed, life, 90)
    failed &= ~np.isin(lot, unfailed)
    seen = np.floor(time / 5) * 5
    return pd.DataFrame(
        {"lot": [f"L{k:03}" for k in lot], "time": time, "failed": failed * 1, "x": x}
        | {"shift": shift, "n": rng.integers(1, 4, size)}
        | {"began": time * rng.uniform(0.1, 0.5, size) * (rng.random(size) < 0.2)}
        | {"low": np.where(failed, seen, time), "high": np.where(failed, seen + 5, np.nan)}
    )


def assert_same(mine, general, rtol=1e-6):
    assert mine.drop(columns=FIGURES).equals(general.drop(columns=FIGURES))
    ends = ["estimate", "lower", "upper"]
    np.testing.assert_allclose(mine[ends], general[ends], rtol=rtol, atol=1e-7)
    # The general search has the information of the point before its last step.
    np.testing.assert_allclose(mine["se"], general["se"], rtol=1e-4)


AT = {"quantile": 0.1, "survival": 40, "mean": True, "hazard": 30}


@pytest.mark.parametrize(
    "call",
    [
        EVENT | {"formula": "lot", "at": "lot=L003", **AT},
        EVENT | {"formula": "x + lot + shift", "at": "lot=L003,x=50,shift=day", "given": 20},
        EVENT | {"formula": "lot + x", "dist": "lognormal", "count": "n", "entry": "began"},
        EVENT | {"formula": "lot", "dist": "exponential", "side": "lower"},
        EVENT | {"formula": "lot + eyring(x)", "dist": "loglogistic", "fix": "sigma=0.3"},
        EVENT | {"formula": "C(lot, L005) + x", "dist": "normal"},
        {"time": "low", "upper": "high", "formula": "lot + x"},
    ],
    ids=str,
)
def test_the_numbers_are_those_of_the_general_search(call, monkeypatch):
    data = lots(12)
    general = sojourn.fit(data, **call)
    monkeypatch.setattr(regression, "MANY_LEVELS", 5)
    mine = sojourn.fit(data, **call)
    assert isinstance(mine._outcome.fitted, ManyLevels)
    assert mine.loglik == pytest.approx(general.loglik, abs=1e-8)
    for name, table in general.tables.items():
        assert_same(mine.tables[name], table)


@pytest.mark.parametrize("dist", ["weibull", "lognormal"])
def test_levels_without_failures_get_the_limits_of_a_general_runaway(dist, monkeypatch):
    monkeypatch.setattr(regression, "MANY_LEVELS", 5)
    data, call = lots(10, unfailed=[3, 7]), EVENT | {"formula": "lot + x", "dist": dist}
    fit = sojourn.fit(data, **call)
    own = fit._outcome.regression
    general = SingleMode(replace(own, fitted=Fitted(own.model, own.model.maximum())))
    table = fit.parameters()
    assert_same(table, estimate_table(estimate(general.parameters(), Request())), 1e-4)
    unfailed = table["name"].isin(["lot[T.L003]", "lot[T.L007]"])
    assert (table.loc[unfailed, ["estimate", "upper"]] == np.inf).all(axis=None)
    assert np.isfinite(table["lower"]).all()
    # Those levels say nothing of the others.
    without = sojourn.fit(data[~data["lot"].isin(["L003", "L007"])], **call)
    assert_same(table[~unfailed].reset_index(drop=True), without.parameters())


def test_the_bound_of_an_exponential_level_without_failures_is_known():
    data = lots(60, unfailed=[9])
    fit = sojourn.fit(data, formula="lot", dist="exponential", **EVENT)
    row = fit.mean(at="lot=L009").iloc[0]
    total = data["time"][data["lot"] == "L009"].sum()
    assert row["lower"] == pytest.approx(total / (1.959963985**2 / 2), rel=1e-6)
    assert (row["estimate"], row["upper_status"]) == (np.inf, "unbounded")


def test_a_level_without_failures_is_never_shown_as_estimated():
    data = lots(60, unfailed=[9])
    fit = sojourn.fit(data, formula="lot", interval="wald", at="lot=L009", **EVENT, **AT)
    assert any("No unit failed in 1 level: 'lot[T.L009]'" in each for each in fit.warnings)
    assert any("sigma comes out too small" in each for each in fit.warnings)
    assert fit.tables["predictions"]["estimate"].tolist() == [np.inf, 1, 0, np.inf]
    found = fit.predict(data, quantile=0.5)
    assert np.isinf(found["estimate"]).equals(data["lot"] == "L009")
    assert found["lower"].isna().equals(data["lot"] == "L009")
    for simulated in (lambda: fit.bootstrap(10), lambda: fit.parameters("calibrated")):
        with pytest.raises(sojourn.InputError, match="Some levels have no failures"):
            simulated()


def test_a_baseline_without_failures_is_refused_with_the_cure():
    data = lots(60, unfailed=[0])
    with pytest.raises(sojourn.NotEstimableError, match=r"baseline.*C\(COLUMN, LEVEL\)"):
        sojourn.fit(data, formula="lot", **EVENT)
    assert np.isfinite(sojourn.fit(data, formula="C(lot, L001)", **EVENT).loglik)


def test_a_level_for_each_unit_is_still_refused():
    data = lots(60).drop_duplicates("lot").assign(failed=[1, 1, 0] * 20).sort_values("failed")
    with pytest.raises(sojourn.NotEstimableError, match="no failures"):
        sojourn.fit(data, formula=f"C(lot, {data['lot'].iloc[-1]})", **EVENT)
    with pytest.raises(sojourn.NotEstimableError, match="runs to 0"):
        sojourn.fit(data, formula="lot")
