"""`predict`, and the other things that a notebook user expects of a fit."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sojourn
from sojourn import InputError

ENDS = ["estimate", "se", "lower", "upper"]
RNG = np.random.default_rng(3)
DATA = pd.DataFrame(
    {"x": RNG.normal(size=40), "maker": RNG.choice(["a", "b"], 40), "note": "spare"}
)
DATA["time"] = np.exp(2 + 0.4 * DATA["x"] + 0.4 * RNG.normal(size=40))
DATA["mode"] = RNG.choice(["wear", "shock"], 40)
FIT = sojourn.fit(DATA, formula="x + maker")


def weibull_at(rows):
    intercept, slope, maker, sigma = FIT.parameters("wald")["estimate"]
    return stats.weibull_min(
        1 / sigma, scale=np.exp(intercept + slope * rows["x"] + maker * (rows["maker"] == "b"))
    )


@given(st.integers(0, 10**6), st.sampled_from(["none", "wald", "lr"]))
def test_rows_stay_on_their_index_through_gaps_repeats_and_shuffles(seed, interval):
    rows = DATA.sample(6, replace=True, random_state=seed)
    rows.iloc[2, 0] = np.nan
    found = FIT.predict(rows, survival="time", interval=interval)
    assert found.index.equals(rows.index)
    np.testing.assert_allclose(found["estimate"], weibull_at(rows).sf(rows["time"]))
    assert any("lacked a value" in note for note in found.attrs["notes"])


def test_each_question_against_scipy():
    law = weibull_at(DATA)
    wanted = {
        "quantile": (0.2, law.ppf(0.2)),
        "survival": (6, law.sf(6)),
        "mean": (True, law.mean()),
    }
    wanted["hazard"] = "time", law.pdf(DATA["time"]) / law.sf(DATA["time"])
    for kind, (value, right) in wanted.items():
        np.testing.assert_allclose(
            FIT.predict(DATA, interval="none", **{kind: value})["estimate"], right
        )


@pytest.mark.parametrize(
    "model",
    [
        {},
        {"dist": "normal"},
        {"dist": "gamma"},
        {"dist": "exponential"},
        {"mode": "mode"},
        {"formula": None, "dist": "gengamma"},
    ],
    ids=str,
)
@pytest.mark.parametrize(
    "asked", [{"quantile": 0.3}, {"survival": "time"}, {"hazard": 5}, {"mean": True}], ids=str
)
def test_all_rows_at_once_equal_each_row_alone(model, asked):
    fit, rows = sojourn.fit(DATA, **{"formula": "x + maker"} | model), DATA.iloc[[7, 3, 5]]
    together = fit.predict(rows, interval="wald", **asked)
    alone = fit.predict(rows, interval="lr", **asked)
    np.testing.assert_allclose(together[ENDS[:2]], alone[ENDS[:2]], rtol=1e-6)
    assert (alone["lower"] < alone["estimate"]).all() and (alone["interval"] == "lr").all()


@pytest.mark.parametrize("interval", ["wald", "lr"])
@pytest.mark.parametrize("side", ["both", "lower"])
def test_the_limits_are_those_of_quantile(interval, side):
    rows, limits = DATA.head(3), {"interval": interval, "side": side, "level": 0.9}
    np.testing.assert_allclose(
        FIT.predict(rows, quantile=0.5, **limits)[ENDS], FIT.quantile(0.5, rows, **limits)[ENDS]
    )


def test_many_rows_get_wald_limits_and_a_note_unless_another_is_named():
    many = pd.DataFrame({"x": np.linspace(-1, 1, 40_000), "maker": "a"})
    found = FIT.predict(many, quantile=0.5)
    assert set(found["interval"]) == {"wald"} and any(
        "Wald" in note for note in found.attrs["notes"]
    )
    np.testing.assert_allclose(found["estimate"], weibull_at(many).median())
    assert set(FIT.predict(many.round(0), quantile=0.5)["interval"]) == {"lr"}
    assert set(FIT.predict(many.head(120), quantile=0.5, interval="lr")["interval"]) == {"lr"}


def test_other_kinds_of_frame():
    rows = {"maker": ["b", "a"], "x": [0.5, 9.0]}
    for frame in (rows, pl.DataFrame(rows)):
        found = FIT.predict(frame, mean=True)
        np.testing.assert_allclose(found["estimate"], weibull_at(pd.DataFrame(rows)).mean())
        assert "1 row is outside" in found.attrs["warnings"][0]
    assert FIT.mean(pl.DataFrame(rows))["estimate"].tolist() == pytest.approx(
        found["estimate"].tolist()
    )


@pytest.mark.parametrize(
    ("change", "asked", "message"),
    [
        ({}, {}, "takes one of"),
        ({}, {"quantile": 0.5, "mean": True}, "takes one of"),
        ({}, {"quantile": 50}, "`quantile` must be above 0 and below 1"),
        ({}, {"quantile": "time"}, r"row \d+, column 'time'.*below 1"),
        ({}, {"survival": [1, 2]}, "one number, or the name of a column"),
        ({}, {"survival": "age"}, "no column 'age'"),
        ({}, {"hazard": 0}, "`hazard` must be above 0"),
        ({"maker": "c"}, {"mean": True}, "row 1, column 'maker': 'c' is not in the fitted data"),
        ({}, {"mean": True, "interval": "exact"}, "`interval` cannot be"),
    ],
)
def test_a_wrong_call_names_its_keyword(change, asked, message):
    with pytest.raises(InputError, match=message):
        FIT.predict(DATA.assign(**change), **asked)


def test_at_passes_over_other_columns_and_warns_of_an_index_that_it_drops():
    rows = DATA.iloc[[4, 9]]
    found = FIT.quantile(0.5, at=rows)
    assert found.equals(FIT.quantile(0.5, at=rows[["x", "maker"]]))
    assert "use predict()" in found.attrs["warnings"][-1]
    with pytest.raises(InputError, match="does not use"):
        FIT.quantile(0.5, at="x=0,maker=a,volts=3")


@pytest.mark.parametrize("interval", ["wald", "lr", "bootstrap"])
@pytest.mark.parametrize("model", [{}, {"mode": "mode"}, {"dist": "gamma"}], ids=str)
def test_everything_survives_to_time_zero(interval, model):
    fit = sojourn.fit(DATA, survival=0, interval=interval, replications=39, **model)
    assert (fit.tables["predictions"][ENDS] == [1, 0, 1, 1]).all(axis=None)
    assert fit.predict({"t": [0, 5]}, survival="t")[ENDS].iloc[0].tolist() == [1, 0, 1, 1]
    with pytest.raises(InputError, match="`t` must be at least 0"):
        fit.survival(-1)


def test_the_data_may_be_the_times_alone():
    times, events = [3, 5, 8, 9, 9], [1, 1, 0, 1, 0]
    wanted = sojourn.fit({"time": times, "failed": events}, event="failed").loglik
    for kind in (list, tuple, np.array, pd.Series, pl.Series):
        assert sojourn.fit(kind(times), kind(events)).loglik == wanted
        assert sojourn.fit(kind(times)).loglik == sojourn.fit({"time": times}).loglik
    assert sojourn.fit(times, censored=[1 - each for each in events]).loglik == wanted
    assert (
        sojourn.fit(data=[3, 5, 8, 9], event=[1, 1, 0, 1], count=[1, 1, 2, 1]).summary["survivors"]
        == 2
    )
    with pytest.raises(InputError, match="`event` cannot name a column"):
        sojourn.fit(times, event="failed")
    with pytest.raises(InputError, match="has 2 values"):
        sojourn.fit(times, [1, 0])
