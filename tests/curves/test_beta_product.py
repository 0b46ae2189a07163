"""The beta product limits, against binomial algebra and the exact law of the product."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sojourn
from sojourn.life.curves.numerics.beta_product import BetaProduct, beta_quantile


def answers(*data, **keywords):
    return sojourn.km(*data, **keywords).tables["predictions"]


def chance_below(limit, rates):
    """That a product of Beta(rate, 1) is under the limit, by partial fractions."""
    with mpmath.workdps(400):
        rates = [mpmath.mpf(int(rate)) for rate in rates]
        weights = (mpmath.fprod(r / (r - own) for r in rates if r != own) for own in rates)
        return float(mpmath.fdot(weights, [mpmath.mpf(limit) ** own for own in rates]))


@pytest.mark.parametrize("times", [[1, 2, 3, 4, 5, 6, 7], [1, 1, 1, 4, 4, 6, 7], [3]])
def test_without_censoring_they_are_clopper_and_pearsons(times):
    for row in answers(times, survival=np.arange(0.5, 8, 0.5), level=0.9).itertuples():
        exact = stats.binomtest(sum(t > row.value for t in times), len(times)).proportion_ci(0.9)
        assert_allclose([row.lower, row.upper], exact, atol=1e-10)


def test_so_they_are_at_the_end_of_a_test_and_with_no_failure():
    end, past = answers([2, 5, 9], [1, 1, 0], count=[1, 2, 17], survival=[9, 9.1]).itertuples()
    assert_allclose([end.lower, end.upper], stats.binomtest(17, 20).proportion_ci())
    assert (past.lower, past.upper) == (0, end.upper)
    (row,) = answers([100], [0], count=[59], survival=100, side="lower").itertuples()
    assert row.lower == pytest.approx(0.05 ** (1 / 59))
    assert (row.estimate, row.upper, row.upper_status) == (1, 1, "open")


@pytest.mark.parametrize(("size", "share"), [(30, 0.5), (300, 0.1), (5000, 0.5)])
def test_without_censoring_a_quantiles_limits_are_order_statistics(size, share):
    (row,) = answers(np.arange(1.0, size + 1), quantile=share).itertuples()
    low, high = stats.binom.ppf([0.025, 0.975], size, share)
    assert (row.lower, row.upper) == (low, high + 1)


@pytest.mark.parametrize("tail", [0.005, 0.025, 0.1, 0.4])
def test_the_tails_of_the_exact_product(tail):
    rng = np.random.default_rng(1)
    for size in (4, 8, 20, 60, 1000, 100_000):
        for _ in range(6):
            *rates, watched = -np.sort(
                -rng.choice(size, rng.integers(2, min(size, 25)), False) - 1.0
            )
            product, steps = (
                BetaProduct(np.array(rates), np.ones(len(rates))),
                np.array([len(rates)]),
            )
            lower = product.lower(steps, np.array([watched]), tail)[0]
            assert chance_below(lower, [*rates, watched]) == pytest.approx(tail, rel=0.04)
            upper = product.upper(steps, tail)[0]
            assert 1 - chance_below(upper, rates) == pytest.approx(tail, rel=0.04)


def test_one_last_unit_after_thousands():
    """Here a beta law with the same two moments would put the upper limit above the one before."""
    product = BetaProduct(np.array([200.0, 1.0]), np.array([100.0, 1.0]))
    before, after = product.upper(np.array([1, 2]), 0.025)
    assert after < before
    assert 1 - chance_below(after, [*range(101, 201), 1]) == pytest.approx(0.025, rel=0.25)


def test_quantile_limits_are_where_those_of_survival_pass():
    rng = np.random.default_rng(2)
    data = rng.weibull(2, 400), rng.random(400) < 0.6
    (row,) = answers(*data, quantile=0.3).itertuples()
    ages = [row.lower - 1e-9, row.lower + 1e-9, row.upper - 1e-9, row.upper]
    near = answers(*data, survival=ages)
    assert near["lower"][0] > 0.7 >= near["lower"][1]
    assert near["upper"][2] > 0.7 >= near["upper"][3]


def test_a_long_curve_has_the_limits_of_single_ages():
    rng = np.random.default_rng(3)
    data = rng.weibull(2, 30_000), rng.random(30_000) < 0.6
    curve = sojourn.km(*data).tables["curve"]
    some = curve.iloc[np.r_[0 : len(curve) : 900, -9:-1]]
    alone = answers(*data, survival=some["time"])
    for side in ("lower", "upper"):
        assert (np.abs(alone[side] - some[side].to_numpy()) < 2e-3 * alone["se"]).all()
        assert (np.diff(curve[side]) <= 0).all()


def test_late_entry_keeps_the_thinnest_risk_set_in_the_lower_limit():
    data = {"time": [9, 9], "failed": [0, 0], "entry": [0, 5], "count": [2, 500]}
    columns = {"event": "failed", "entry": "entry", "count": "count", "survival": 8}
    assert answers(data, **columns)["lower"][0] == pytest.approx(0.025 ** (1 / 2))
    assert answers(data, **columns, given=5)["lower"][0] == pytest.approx(0.025 ** (1 / 502))


def test_without_censoring_incidence_has_binomial_limits():
    data = {"time": range(1, 11), "mode": list("xyxxyxyyxx")}
    rows = answers(data, mode="mode", incidence=[0.5, 4, 10])
    for row, hits in zip(rows.itertuples(), [0, 0, 3, 1, 6, 4], strict=True):
        assert_allclose(
            [row.lower, row.upper], stats.binomtest(hits, 10).proportion_ci(), atol=1e-10
        )


def test_beta_quantiles_of_large_shapes():
    first, second = np.array([5001.0, 5001, 1e6]), np.array([5001.0, 1e7, 6000])
    for chance in (0.001, 0.975):
        found = stats.beta.cdf(beta_quantile(first, second, chance), first, second)
        assert_allclose(found, chance, atol=3e-6)
