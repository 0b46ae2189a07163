import mpmath as mp
import numpy as np
import pytest

from sojourn.laws.life import life_law

# Each law's lower and upper tail, written so that neither is taken from one.
TAILS = {
    "weibull": (lambda z: -mp.expm1(-mp.exp(z)), lambda z: mp.exp(-mp.exp(z))),
    "frechet": (lambda z: mp.exp(-mp.exp(-z)), lambda z: -mp.expm1(-mp.exp(-z))),
    "lognormal": (mp.ncdf, lambda z: mp.ncdf(-z)),
    "loglogistic": (lambda z: 1 / (1 + mp.exp(-z)), lambda z: 1 / (1 + mp.exp(z))),
}
each_law = pytest.mark.parametrize("name", TAILS)
each_count = pytest.mark.parametrize("count", [1, 3])


def exact_logs(name, count):
    below, above = TAILS[name]

    def system_above(z):
        return above(z) * sum(below(z) ** k for k in range(count))

    def density(z):
        one = mp.diff(below, z) if z < 0 else -mp.diff(above, z)
        return count * below(z) ** (count - 1) * one

    return {
        "below": lambda z: count * mp.log(below(z)),
        "above": lambda z: mp.log(system_above(z)),
        "density": lambda z: mp.log(density(z)),
    }


@each_law
@each_count
@pytest.mark.parametrize("part", ["density", "above", "below"])
def test_logs_and_derivatives_match_high_precision_far_into_both_tails(name, count, part):
    points = np.array([-45.0, -20, -3, -0.2, 0.7, 2.5, 20, 45])
    found = getattr(life_law(name, count).error, part)(points)
    exact = exact_logs(name, count)[part]
    with mp.workdps(90):
        wanted = [[float(d) for d in mp.diffs(exact, mp.mpf(z), 2, h=1e-35)] for z in points]
    np.testing.assert_allclose(np.transpose(found), wanted, rtol=1e-8, atol=1e-12)


@each_law
@each_count
def test_quantiles_invert_each_tail(name, count):
    error = life_law(name, count).error
    logs = np.array([-600.0, -40, -30, -2, -0.5, -1e-3, -1e-12])
    np.testing.assert_allclose(error.above(error.with_above(logs)).value, logs, rtol=1e-9)
    np.testing.assert_allclose(error.below(error.with_below(logs)).value, logs, rtol=1e-9)


@each_law
@each_count
def test_mean_factor_is_the_integral_of_the_survivor_curve(name, count):
    error, sigma = life_law(name, count).error, 0.6
    log_above = exact_logs(name, count)["above"]
    top = 5 if name == "weibull" else 90
    mean = mp.quad(lambda z: sigma * mp.exp(sigma * z + log_above(z)), [-60, -9, -2, 0, 2, 5, top])
    value, slope = error.cumulant(np.array([sigma, sigma - 1e-5, sigma + 1e-5]))
    assert value[0] == pytest.approx(float(mp.log(mean)), abs=1e-8)
    assert slope[0] == pytest.approx((value[2] - value[1]) / 2e-5, rel=1e-6)


def test_three_exponentials_in_parallel_last_eleven_sixths():
    error = life_law("exponential", 3).error
    assert np.exp(error.cumulant(np.ones(1))[0][0]) == pytest.approx(1 + 1 / 2 + 1 / 3)


@pytest.mark.parametrize("name", ["frechet", "loglogistic"])
@each_count
def test_heavy_tails_have_no_mean(name, count):
    assert life_law(name, count).error.cumulant(np.array([1.2]))[0][0] == np.inf
