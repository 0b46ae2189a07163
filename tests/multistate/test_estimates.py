"""Estimates and limits against hand algebra, SciPy and invariants."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from multistate.worlds import cohort, plain_loglik, rate_matrix
from scipy import integrate, linalg, optimize, stats

import sojourn
from sojourn.inference.newton import maximize, search
from sojourn.multistate.numerics import aalen_johansen

ILLNESS = {(0, 1): 0.4, (0, 2): 0.1, (1, 0): 0.3, (1, 2): 0.5}
VISITS = cohort(ILLNESS, 80, [1, 2, 3, 4], [2], effect=0.7)
PATHS = cohort(ILLNESS, 60, [4], [0, 1, 2])
HALF_CHI_SQUARE = stats.chi2.ppf(0.95, 1) / 2


def seen_once(*ends):
    """Subjects who start in state a at 0 and are seen at time 2."""
    states = [state for end in ends for state in ("a", end)]
    return {"id": np.repeat(range(len(ends)), 2), "time": [0, 2] * len(ends), "state": states}


def fitted_matrix(fit):
    rows = fit.rates()[["from", "to", "estimate"]].to_numpy()
    return rate_matrix({(int(origin), int(target)): rate for origin, target, rate in rows}, 3)


def test_one_visit_is_a_binomial_experiment():
    fit = sojourn.states(seen_once(*"bbbaaaaaaa"))
    row = fit.rates().iloc[0]
    assert row.estimate == pytest.approx(-np.log(0.7) / 2)
    assert row.se == pytest.approx(np.sqrt(0.3 / 0.7 / 10) / 2, rel=1e-4)
    assert fit.loglik == pytest.approx(3 * np.log(0.3) + 7 * np.log(0.7))
    limits = fit.probabilities(2, interval="lr").set_index(["from", "to"]).loc["a", "b"]
    for end in (limits.lower, limits.upper):
        drop = fit.loglik - 3 * np.log(end) - 7 * np.log(1 - end)
        assert drop == pytest.approx(HALF_CHI_SQUARE, abs=1e-5)


def test_complete_paths_give_moves_over_time_at_risk():
    steps = PATHS.assign(to=PATHS.state.shift(-1), stay=PATHS.time.diff().shift(-1))
    steps = steps[PATHS.id == PATHS.id.shift(-1)]
    for row in sojourn.states(PATHS, exact="all").rates().to_dict("records"):
        own = steps[steps.state == int(row["from"])]
        moves = (own.to == int(row["to"])).sum()
        assert row["estimate"] == pytest.approx(moves / own.stay.sum())
        assert row["se"] == pytest.approx(np.sqrt(moves) / own.stay.sum(), rel=1e-4)


def test_derived_figures_follow_from_the_rates():
    fit = sojourn.states(VISITS, exact=2, horizon="3,inf")
    matrix, tables = fitted_matrix(fit), fit.tables
    stays = np.linalg.inv(-matrix[:2, :2])
    within = integrate.quad_vec(lambda time: linalg.expm(matrix * time), 0, 3)[0]
    assert fit.loglik == pytest.approx(plain_loglik(VISITS, matrix, [2]))
    assert tables["sojourns"].estimate.tolist() == pytest.approx(-1 / np.diag(matrix)[:2])
    assert tables["passages"].estimate.tolist() == pytest.approx(stays.sum(axis=1))
    assert tables["probabilities"].estimate.tolist() == pytest.approx(linalg.expm(3 * matrix).flat)
    total = np.column_stack([stays, [np.inf] * 2])
    assert tables["occupancy"].estimate.tolist() == pytest.approx([*within[:2].flat, *total.flat])


def test_a_passage_that_may_never_end_is_infinite():
    fit = sojourn.states(VISITS, exact=2, to=1)
    assert fit.tables["passages"].estimate.tolist() == [np.inf]
    assert any("may never reach 1" in note for note in fit.notes)
    assert fit.passages([1, 2]).estimate[0] == pytest.approx(fit.sojourns().estimate[0])


def test_every_gradient_agrees_with_finite_differences():
    fit = sojourn.states(VISITS, exact=2, formula="x", at="x=1", horizon=[0.01, 3, "inf"])
    theta, step = fit._fit.fitted.theta, 1e-6 * np.eye(8)
    items = fit._parameters() + fit._predictions()
    finite = [item.quantity for item in items if np.isfinite(item.quantity.evaluate(step)[0][0])]
    assert len(finite) == 4 + 4 + 2 + 2 + 12 + 16
    for quantity in finite:
        slope = (quantity.evaluate(theta + step)[0] - quantity.evaluate(theta - step)[0]) / 2e-6
        assert quantity.evaluate(theta[None])[1][0] == pytest.approx(slope, abs=1e-7)


def test_a_factor_on_every_rate_is_a_fit_to_each_group():
    fit = sojourn.states(VISITS.assign(arm=VISITS.x.map({0: "a", 1: "b"})), exact=2, formula="arm")
    parts = [sojourn.states(VISITS[VISITS.x == x], exact=2) for x in (0, 1)]
    first, second = (part.rates().estimate.to_numpy() for part in parts)
    assert fit.loglik == pytest.approx(parts[0].loglik + parts[1].loglik)
    assert fit.effects().estimate.tolist() == pytest.approx(second / first, rel=1e-5)
    assert fit.rates(at="arm=b").estimate.tolist() == pytest.approx(second, rel=1e-5)


def test_a_covariate_holds_from_its_row_to_the_next():
    rows = {"id": [1, 1, 1, 2, 2, 3, 3], "time": [0, 3, 4, 0, 5, 0, 1], "state": list("aababab")}
    dose = [0, 1, None, 0, None, 1, None]  # no stretch starts at a death, so it needs none
    fit = sojourn.states(rows | {"dose": dose}, exact="b", formula="dose")
    assert fit.rates(at=["dose=0", "dose=1"]).estimate.tolist() == pytest.approx([1 / 8, 2 / 2])


def test_a_rate_that_runs_to_zero_has_an_upper_limit():
    rows = {"id": [1, 1, 2, 2], "time": [0, 3, 0, 5], "state": list("abbb")}
    fit = sojourn.states(rows, exact="all", transitions="a:b,b:a")
    back = fit.tables["rates"].iloc[1]
    assert (back.estimate, back.lower) == (0, 0)
    assert back.upper == pytest.approx(HALF_CHI_SQUARE / 5, rel=1e-4)
    assert fit.notes[0].startswith("The rate b:a runs to zero")
    assert fit.tables["sojourns"].estimate.tolist() == [pytest.approx(3), np.inf]


def test_a_rate_out_of_a_state_where_nobody_is_followed_is_not_determined():
    fit = sojourn.states(PATHS, exact="all", transitions=[*ILLNESS, (2, 0)])
    assert fit.tables["rates"].estimate.isna().tolist() == [False] * 4 + [True]
    assert fit.notes[0] == "The rate 2:0 is not determined by the data, with no finite limit."


def test_a_rate_that_runs_to_infinity_has_a_lower_limit():
    fit = sojourn.states(seen_once(*"bbbbb"))
    row = fit.tables["rates"].iloc[0]
    lower = optimize.brentq(lambda rate: 5 * np.log1p(-np.exp(-2 * rate)) + HALF_CHI_SQUARE, 0.1, 9)
    assert (row.estimate, row.upper, row.lower) == (np.inf, np.inf, pytest.approx(lower, rel=1e-4))
    assert fit.notes[0].startswith("The rate a:b runs to infinity")


def test_rates_on_a_level_ridge_have_no_estimate():
    fit = sojourn.states(seen_once(*"bbbaaaaaaa"), transitions="a:b,b:a")
    assert not np.isfinite(fit.rates().estimate).any()
    chance = fit.probabilities(2).iloc[1]
    assert (chance.estimate, chance.se) == pytest.approx((0.3, np.sqrt(0.021)), rel=1e-3)


@given(st.floats(-12, 12), st.floats(-1e3, 1e3), st.integers(0, 99))
def test_units_origins_and_row_order_do_not_matter(log_unit, origin, seed):
    unit = 10**log_unit
    changed = VISITS.assign(time=(VISITS.time + origin) * unit, x=VISITS.x * unit + origin * unit)
    plain = sojourn.states(VISITS, exact=2, formula="x")
    other = sojourn.states(changed.sample(frac=1, random_state=seed), exact=2, formula="x")
    deaths = (VISITS.state == 2).sum()
    assert other.loglik + deaths * np.log(unit) == pytest.approx(plain.loglik, abs=1e-6)
    assert (other.rates().upper * unit).tolist() == pytest.approx(plain.rates().upper, rel=1e-5)


def test_twice_the_subjects_halve_the_variance():
    once = sojourn.states(VISITS, exact=2)
    twice = sojourn.states(pd.concat([VISITS, VISITS.assign(id=VISITS.id + 1000)]), exact=2)
    assert twice.loglik == pytest.approx(2 * once.loglik)
    assert (twice.rates().se * np.sqrt(2)).tolist() == pytest.approx(once.rates().se, rel=1e-4)


@pytest.mark.parametrize("at_once", [20, 1_000_000])
def test_aalen_johansen_without_censoring_is_binomial(monkeypatch, at_once):
    monkeypatch.setattr(aalen_johansen, "_NUMBERS_AT_ONCE", at_once)
    table = sojourn.states(PATHS, exact="all", horizon=[2.5, 9]).tables["aalen_johansen"]
    share = np.bincount(PATHS[PATHS.time <= 2.5].groupby("id").state.last()) / 60
    assert table.estimate[:3].tolist() == pytest.approx(share)
    assert table.se[:3].tolist() == pytest.approx(np.sqrt(share * (1 - share) / 60))
    assert table.estimate[3:].isna().all()  # past the data


def test_aalen_johansen_of_two_states_is_kaplan_meier_with_greenwood():
    ends = [(1, "b"), (2, "b"), (2, "a"), (3, "b"), (3, "b"), (5, "a")]
    rows = [row for who, end in enumerate(ends) for row in ((who, 0, "a"), (who, *end))]
    frame = pd.DataFrame(rows, columns=["id", "time", "state"])
    row = sojourn.states(frame, exact="all", horizon=4).tables["aalen_johansen"].iloc[0]
    assert row.estimate == pytest.approx(5 / 6 * 4 / 5 * 1 / 3)
    assert row.se == pytest.approx(row.estimate * np.sqrt(1 / 30 + 1 / 20 + 2 / 3))


def test_prevalence_at_a_common_visit_is_the_share_seen():
    fit = sojourn.states(VISITS, exact=2)
    table = fit.prevalence(3)
    seen = np.bincount(VISITS[VISITS.time <= 3].groupby("id").state.last()) / 80
    assert table.observed.tolist() == pytest.approx(seen)
    assert table.expected.tolist() == pytest.approx(linalg.expm(3 * fitted_matrix(fit))[0])


def test_expected_prevalence_follows_changing_covariates():
    rows = {"id": [1, 1, 1, 2, 2, 3, 3], "time": [0, 3, 4, 0, 5, 0, 1], "state": list("aababab")}
    fit = sojourn.states(rows | {"dose": [0, 1, 1, 0, 0, 1, 1]}, exact="b", formula="dose")
    alive = np.exp([-3 / 8 - 2, -5 / 8, -5.0]).mean()  # the rates are 1/8 and 1
    assert fit.prevalence(5).expected[0] == pytest.approx(alive)


def test_a_figure_that_runs_away_with_a_rate_has_limits_on_request():
    rows = {"id": [1, 1, 2, 2], "time": [0, 3, 0, 5], "state": list("abbb")}
    fit = sojourn.states(rows, exact="all", transitions="a:b,b:a")
    wald, lr = (fit.probabilities(0.01, interval=method) for method in ("wald", "lr"))
    assert wald.estimate[2:].tolist() == [0, 1]
    assert wald.upper[2:].isna().all()
    assert "use --interval lr" in wald.attrs["notes"][0]
    assert lr.upper[2] == pytest.approx(0.01 * HALF_CHI_SQUARE / 5, rel=0.01)


@pytest.mark.parametrize("unit", [1e-300, 1.0])
def test_far_horizons_and_tiny_units_give_plain_answers(unit):
    fit = sojourn.states(VISITS.assign(time=VISITS.time * unit), exact=2, horizon=1e5 * unit)
    assert fit.tables["probabilities"].upper.tolist() == [0, 0, 1] * 3
    assert fit.tables["prevalence"].groupby("time").expected.sum().tolist()[0] == pytest.approx(1)


def test_a_search_that_starts_on_a_plateau_comes_back():
    fitted = sojourn.states(VISITS, exact=2)._fit.fitted
    start = np.r_[fitted.theta[0], -60.0, fitted.theta[2:]]
    assert (
        search(fitted.model, np.atleast_2d(start), None, np.zeros(1)).loglik[0] < fitted.loglik - 1
    )
    assert maximize(fitted.model, start).theta[0] == pytest.approx(fitted.theta, abs=1e-5)


def test_at_may_be_a_data_frame_or_one_of_its_rows():
    fit = sojourn.states(VISITS, transitions=list(ILLNESS), exact=2, formula="x")
    frame = pd.DataFrame({"x": [0.0, 1.0]})
    assert fit.rates(at=frame).equals(fit.rates(at=["x=0", "x=1"]))
    assert fit.rates(at=frame.iloc[1]).equals(fit.rates(at="x=1"))
