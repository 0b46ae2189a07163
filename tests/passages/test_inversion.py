"""The limits of a quantile of semi-markov."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from passages.passage_cases import column, long_data, pumps

import sojourn

PUMPS = pumps().simulate(25, censor=80, seed=3)


def quantiles(data, shares, **call):
    result = sojourn.passage(data, method="semi-markov", quantile=shares, **call)
    table = result.tables["passage_times"].query("quantity == 'quantile'")
    return table[["lower", "estimate", "upper"]].to_numpy()


def test_with_one_move_they_are_those_of_survfit():
    unit = np.arange(1, 41)
    lives = np.round(10 * (unit * 37 % 101 / 30) ** 1.5 + unit / 10, 1)
    states = np.r_[["a"] * 40, np.where(unit % 5, "z", "a")]
    data = pd.DataFrame({"id": np.r_[unit, unit], "time": np.r_[0 * lives, lives], "state": states})
    # From R: quantile(survfit(Surv(lives, unit %% 5 != 0) ~ 1, conf.type = "logit"), c(.25, .5))
    expected = [[4.9, 10.9, 20.0], [16.6, 29.2, 41.2]]
    np.testing.assert_allclose(quantiles(data, [0.25, 0.5], interval="wald"), expected)


@pytest.mark.parametrize("share", [0.25, 0.5, 0.8])
def test_they_are_where_the_limits_of_the_curve_cross_the_level(share):
    lower, _, upper = quantiles(PUMPS, share, interval="wald")[0]
    times = np.outer([lower, upper], [0.98, 1.02]).ravel()
    curve = sojourn.passage(PUMPS, method="semi-markov", interval="wald", times=times)
    before, after = column(curve, "semi-markov", "lower")[:2]
    assert before > 1 - share > after
    before, after = column(curve, "semi-markov", "upper")[2:]
    assert before > 1 - share > after


def test_few_subjects_cannot_bound_an_extreme_quantile():
    data = long_data(*(f"a 0 z {time}" for time in range(1, 11)))
    early, late = quantiles(data, [0.1, 0.9], interval="wald")
    # All ten outlast the 10% life with chance 0.35, and all precede the 90% life as often.
    assert (early[0], early[1], late[1]) == (0, 1, 9)
    assert np.isnan(late[2])


def test_a_curve_that_levels_off_near_the_quantile_leaves_no_upper_limit():
    data = long_data(*(f"a 0 {'zzzxx'[time % 5]} {time}" for time in range(1, 21)))
    lower, estimate, upper = quantiles(data, 0.5, to="z")[0]
    assert 0 < lower < estimate
    assert np.isnan(upper)


@settings(max_examples=4)
@given(st.sampled_from([1e-3, 24, 1e5]), st.floats(0.2, 0.8))
def test_units_and_other_quantiles_change_nothing(scale, share):
    moved = PUMPS.assign(time=PUMPS.time * scale)
    found = quantiles(moved, [share, 0.9], interval="wald")[0]
    np.testing.assert_allclose(found / scale, quantiles(PUMPS, share, interval="wald")[0], 1e-3)
