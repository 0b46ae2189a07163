"""Copies of the user's design, and the limits that rest on them."""

import numpy as np
import pytest
from multistate.worlds import cohort
from scipy import stats

import sojourn

ILLNESS = {(0, 1): 0.4, (0, 2): 0.1, (1, 0): 0.3, (1, 2): 0.5}


def uneven(rng):
    return np.cumsum(rng.uniform(0.3, 2, rng.integers(1, 5)))


def fitted(frame, **keywords):
    return sojourn.states(frame, transitions=list(ILLNESS), **keywords)._fit.fitted


@pytest.mark.parametrize("timed", [[], [2], [1, 2], [0, 1, 2]])
@pytest.mark.parametrize("blurred", [False, True])
def test_copies_have_a_score_of_mean_zero_and_variance_the_information(timed, blurred):
    frame = cohort(ILLNESS, 50, uneven, timed, starts=(0, 1), effect=0.5)
    if blurred:
        stays = (frame.state == frame.state.shift()) & (frame.time > 0) & (frame.state < 2)
        frame.loc[stays & (frame.index % 2 == 0), "state"] = 9
    model = fitted(frame, exact=timed, formula="x", state_set="9=0,1" if blurred else None).model
    theta, copies = np.array([-1.0, -2.0, -1.2, -0.7, 0.3, -0.2, 0.1, 0.0]), 600
    found = model.simulate(theta, copies, np.random.default_rng(0)).evaluate(
        np.tile(theta, (copies, 1))
    )
    variance = found.score.var(axis=0)
    assert np.abs(found.score.mean(axis=0) / np.sqrt(variance / copies)).max() < 3.7
    assert variance == pytest.approx(found.information.mean(axis=0).diagonal(), rel=0.23)


def test_the_dead_are_given_the_visits_that_they_missed():
    frame = cohort(ILLNESS, 60, [1, 2, 4], [2])
    fit = sojourn.states(frame, exact=2)._fit
    lengths = fit.fitted.model.design.schedule.length * fit.records.time_scale
    assert lengths.tolist() == pytest.approx([1, 1, 2] * 60)


def test_follow_up_ends_as_it_would_have_without_deaths():
    frame = cohort(ILLNESS, 1500, lambda rng: [rng.uniform(0, 6)], [0, 1, 2])
    fit = sojourn.states(frame, exact="all")._fit
    schedule = fit.fitted.model.design.schedule
    ends = np.bincount(schedule.subject, schedule.length) * fit.records.time_scale
    assert np.quantile(ends, [0.25, 0.5, 0.75]) == pytest.approx([1.5, 3, 4.5], abs=0.25)


def test_one_stream_gives_nearby_data_at_nearby_rates():
    fit = fitted(cohort(ILLNESS, 50, uneven, [2]), exact=2)
    near = [
        fit.model.simulate(fit.theta + shift, 100, np.random.default_rng(0))
        .evaluate(np.tile(fit.theta, (100, 1)))
        .score[:, 0]
        for shift in (0, 0.01)
    ]
    assert np.corrcoef(*near)[0, 1] > 0.9


def test_calibrated_limits_of_an_exponential_rate_are_the_exact_ones():
    lives = [0.3, 0.9, 1.4, 2.2, 6.0]
    times = [time for life in lives for time in (0, life)]
    rows = {"id": np.repeat(range(5), 2), "time": times, "state": list("ab" * 5)}
    row = sojourn.states(rows, exact="all").rates(interval="calibrated", replications=3999).iloc[0]
    exact = stats.gamma.ppf([0.025, 0.975], 5) / sum(lives)
    assert abs(row.lower - exact[0]) < 4 * row.lower_mc_error
    assert abs(row.upper - exact[1]) < 4 * row.upper_mc_error


def test_the_methods_agree_in_a_large_study():
    fit = sojourn.states(cohort({(0, 1): 0.4, (1, 0): 0.3}, 150, [1, 2, 3]))
    wald = fit.rates()[["lower", "upper"]].to_numpy()
    for method in ("lr", "calibrated", "bootstrap"):
        assert fit.rates(interval=method)[["lower", "upper"]].to_numpy() == pytest.approx(wald, 0.1)
    assert fit.bootstrap(200).std().tolist() == pytest.approx(fit.rates().se, rel=0.2)


def test_a_check_reports_each_tail_and_repeats():
    fit = sojourn.states(cohort({(0, 1): 0.4, (1, 0): 0.3}, 100, [1, 2, 3]), check=500)
    table = fit.tables["check"]
    assert set(table.interval) == {"wald", "lr"}
    assert table[["too_high", "too_low"]].to_numpy() == pytest.approx(0.025, abs=0.024)
    assert fit.check(500).too_high.tolist() == table.too_high.tolist()


THREE = {"id": [1, 1, 2, 2, 3, 3], "time": [0, 1, 0, 2, 0, 5], "state": list("ababaa")}


def test_a_copy_whose_rate_runs_away_counts_as_zero_or_infinite():
    fit = sojourn.states(THREE)
    rates = fit.bootstrap(600)["rate a:b"]
    ordinary = rates[(rates > 0) & np.isfinite(rates)]
    assert ordinary.between(0.05, 2).all()
    assert (rates == 0).any()
    assert np.isinf(rates).mean() > 0.05
    upper = fit.rates(interval="bootstrap", replications=200).iloc[0]
    assert (upper.upper, upper.upper_status) == (np.inf, "unbounded")


def test_a_check_has_no_finite_bias_where_a_copy_has_no_finite_estimate():
    bias = sojourn.states(THREE, exact="all").check(200, "wald").set_index("name").bias
    assert abs(bias["rate a:b"]) < 1
    assert bias["mean sojourn in a"] == np.inf
