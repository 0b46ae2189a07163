"""What is left of one unit's life, the first failure among new ones, and when to replace."""

import numpy as np
import pandas as pd
import pytest
from forecasts.by_hand import Weibull
from scipy import integrate, optimize, stats

import sojourn

Z = stats.norm.isf(0.025)
LIMITS = ["estimate", "lower", "upper"]


def first(table):
    return table[LIMITS].to_numpy(float)[0]


def test_the_bearing_cages_agree_with_the_closed_forms(cage):
    fit = cage(hazard=1000, survival=2000, mean=True, given=1500)
    expected = {"survival": 0.98809729875, "hazard": 1.34151994e-05, "mean": 9090.74529}
    found = fit.tables["predictions"].set_index("quantity")["estimate"]
    assert found.to_dict() == pytest.approx(expected, rel=1e-5)
    assert first(fit.hazard(1000))[0] == found["hazard"]
    assert first(fit.mean(given=1500))[0] == found["mean"]


def test_ratio_limits_are_where_the_held_fit_puts_them(cage, examples):
    hand, fit = Weibull.of_cage(examples), cage()

    def between(start, end, hazard):
        return lambda shape: np.log((end**shape - start**shape) / hazard) / shape

    for limit in first(fit.survival(2000, given=1500))[1:]:
        assert hand.root_on(between(1500, 2000, -np.log(limit))) == pytest.approx(Z, abs=1e-4)
    for limit in first(fit.quantile(0.1, given=1500))[1:]:
        assert hand.root_on(between(1500, limit, -np.log(0.9))) == pytest.approx(Z, abs=1e-4)
    for limit in first(fit.hazard(1000))[1:]:
        root = hand.root_on(lambda k, rate=limit: np.log(k * 1000 ** (k - 1) / rate) / k)
        assert root == pytest.approx(Z, abs=1e-4)


@pytest.mark.parametrize("interval", ["wald", "lr", "calibrated", "bootstrap"])
def test_an_exponential_unit_has_no_memory(fans, interval):
    fit, how = fans(dist="exponential"), {"interval": interval, "replications": 199}
    close = {"rel": 1e-3}
    assert first(fit.mean(given=4000, **how)) == pytest.approx(first(fit.mean(**how)), **close)
    later, new = fit.quantile(0.3, given=4000, **how), fit.quantile(0.3, **how)
    assert first(later) - 4000 == pytest.approx(first(new), **close)
    later, new = fit.survival(5000, given=4000, **how), fit.survival(1000, **how)
    assert first(later) == pytest.approx(first(new), **close)
    assert first(fit.hazard(50, **how))[[0, 2, 1]] == pytest.approx(
        1 / first(fit.mean(**how)), **close
    )


@pytest.mark.parametrize("dist", ["lognormal", "gamma", "normal"])
@pytest.mark.parametrize("age", [0, 3000, 60_000])
def test_the_remaining_life_is_the_area_under_the_rest_of_the_curve(fans, dist, age):
    fit = fans(dist=dist)
    location, other = fit.parameters("wald")["estimate"]
    law = {
        "lognormal": stats.lognorm(other, scale=np.exp(min(location, 99))),
        "gamma": stats.gamma(other, scale=np.exp(min(location, 99))),
        "normal": stats.norm(location, other),
    }[dist]

    def later(log_time):
        return np.exp(law.logsf(age + np.exp(log_time)) - law.logsf(age) + log_time)

    area = integrate.quad(later, -15, 30, points=[5, 8, 10, 13], limit=200)[0]
    assert first(fit.mean(given=age, interval="wald"))[0] == pytest.approx(area, rel=1e-6)


def test_a_heavy_tail_leaves_no_finite_remaining_life(fans):
    estimate, lower, upper = first(fans(dist="frechet").mean(given=1000))
    assert estimate == lower == upper == np.inf


def test_each_row_of_a_frame_is_given_its_own_age(fans):
    fit, units = fans(), pd.DataFrame({"age": [0, 2000, np.nan, 9000]}, index=list("abcd"))
    found = fit.predict(units, mean=True, given="age", interval="wald")
    alone = fit.mean(given=[0, 2000, 9000], interval="wald")
    np.testing.assert_allclose(found.loc[list("abd"), LIMITS], alone[LIMITS])
    assert found.loc["c", LIMITS].isna().all()
    assert fit.predict(units, survival=9000, given="age")["estimate"]["d"] == 1


def test_calibrated_limits_for_one_new_normal_life_are_students():
    lives = np.array([9.1, 10.4, 11.2, 8.7, 10.9, 12.3])
    reach = stats.t.isf(0.025, 5) * lives.std(ddof=1) * np.sqrt(1 + 1 / 6)
    fit = sojourn.fit(lives, dist="normal", first_failure=1)
    request = fit._changed("calibrated", {"replications": 19_999})
    found = first(fit._outlook.tables(request)[0]["first_failure"])
    assert found - lives.mean() == pytest.approx([0, -reach, reach], abs=0.04 * reach)


def test_ratio_limits_of_a_first_failure_are_where_the_joint_fit_puts_them(cage, examples):
    hand = Weibull.of_cage(examples)
    median, *limits = first(cage(first_failure=50).tables["first_failure"])
    assert 50 * hand.hazard(hand.theta, median) == pytest.approx(np.log(2), rel=1e-5)
    for limit in limits:

        def term(theta, time=limit):
            return -(stats.norm.isf(np.exp(-50 * hand.hazard(theta, time))) ** 2) / 2

        assert hand.root_with(term) == pytest.approx(Z, abs=1e-4)


def cost_rate(law, age, planned, failure):
    spent = planned * law.sf(age) + failure * law.cdf(age)
    return spent / integrate.quad(law.sf, 0, age)[0]


def test_the_best_age_has_the_least_cost_and_ratio_limits(examples):
    lives = 100 * np.random.default_rng(5).weibull(3, 25)
    hand, fit = Weibull(lives, np.ones(25)), sojourn.fit(lives, replacement=[1, 6])
    (row,) = fit.tables["replacement"].to_dict("records")

    def best(shape, scale=1.0):
        law = stats.weibull_min(shape, scale=scale)
        bounded = {"bounds": (0.05 * scale, 2 * scale), "options": {"xatol": 1e-9}}
        return optimize.minimize_scalar(lambda age: cost_rate(law, age, 1, 6), **bounded)

    scale, shape = np.exp(hand.theta)
    found = best(shape, scale)
    assert [row["estimate"], row["cost_rate"]] == pytest.approx([found.x, found.fun], rel=1e-5)
    without = 6 / stats.weibull_min(shape, scale=scale).mean()
    assert row["saving"] == pytest.approx(1 - found.fun / without, rel=1e-5)
    # The best age is in proportion to the scale.
    shapes = np.linspace(1.8, 5, 12)
    ratio = np.polynomial.Chebyshev.fit(shapes, [np.log(best(k).x) for k in shapes], 8)
    for limit in (row["lower"], row["upper"]):
        root = hand.root_on(lambda k, age=limit: np.log(age) - ratio(k))
        assert root == pytest.approx(Z, abs=2e-3)


@pytest.mark.parametrize("interval", ["wald", "calibrated", "bootstrap"])
def test_the_methods_agree_on_the_best_age_in_a_large_sample(interval):
    fit = sojourn.fit(np.random.default_rng(5).weibull(3, 200), replacement=[1, 6])
    request = fit._changed(interval, {"replications": 199})
    found = fit._outlook.tables(request)[0]["replacement"]
    assert first(found) == pytest.approx(first(fit.tables["replacement"]), rel=0.03)


def test_it_says_when_replacement_never_pays_or_may_not(cage, fans):
    for fit in (fans(dist="exponential", replacement=[1, 50]), cage(replacement=[5, 5])):
        assert first(fit.tables["replacement"]).tolist() == [np.inf] * 3
        assert fit.finding.endswith("never pays under the fitted law.")
    # The limits of the cages' shape take in 1.
    unsure = cage(replacement=[1, 9])
    assert first(unsure.tables["replacement"])[2] == np.inf
    assert any("never pays" in warning for warning in unsure.warnings)
    falling = sojourn.fit(np.random.default_rng(1).weibull(0.9, 12), replacement=[1, 20])
    assert "though the data do not rule out" in falling.finding


def test_a_hazard_is_doubted_by_its_age_and_not_by_its_size():
    brief = np.random.default_rng(1).weibull(2, 40) / 100
    assert sojourn.fit(brief, hazard=0.01).warnings == []
    assert any("far beyond" in warning for warning in sojourn.fit(brief, hazard=0.1).warnings)
