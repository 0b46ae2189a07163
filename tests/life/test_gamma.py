"""The gamma and generalised gamma laws, against high precision, SciPy and the reference."""

import json
from dataclasses import replace

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

import sojourn
from sojourn.inference.newton import maximize
from sojourn.laws.gamma import GAMMA, GENGAMMA
from sojourn.laws.lives import LawLives

QS = [-9, -2, -0.5, -0.0201, -0.0199, -1e-4, 0, 1e-9, 0.003, 0.0199, 0.0201, 0.1, 1, 4]
ZS = [-60, -12, -4.1, -3.9, -1, -1e-7, 0.3, 2, 3.9, 4.1, 12, 60]
KINDS = ("density", "above", "below")


def log_density(z, q):
    if q == 0:
        return -(z * z + mp.log(2 * mp.pi)) / 2
    k = 1 / q**2
    return mp.log(abs(q)) + k * mp.log(k) - mp.loggamma(k) + k * (q * z - mp.exp(q * z))


def exact(z, q):
    """The logs of the density and both tails. The outer tail is an integral of the density."""
    z, q = mp.mpf(z), mp.mpf(q)
    side, here = mp.sign(z), log_density(z, q)
    slope = abs(mp.expm1(q * z) / q) if q else abs(z)
    step = 1 / (slope + mp.exp(q * z / 2) + abs(q) * (q * z > -30))
    knots = [0, *(step * 3**n for n in range(9))]
    knots = [
        t
        for t, before in zip(knots, [0, *knots], strict=False)
        if log_density(z + side * before, q) > here - 60
    ]
    area = mp.quad(
        lambda t: mp.exp(log_density(z + side * t, q) - here),
        knots,
        method="gauss-legendre",
        maxdegree=4,
    )
    outer = here + mp.log(area)
    inner = mp.log1p(-mp.exp(outer))
    return [float(each) for each in (here, *((outer, inner) if z > 0 else (inner, outer)))]


@pytest.mark.parametrize("q", QS)
def test_logs_match_high_precision_through_zero_and_far_into_both_tails(q):
    zs = np.array([z for z in ZS if q * z < 30])
    with mp.workdps(45):
        wanted = [exact(z, q) for z in zs]
    found = [getattr(GENGAMMA, kind)(zs, 0.0, 1.0, np.array(float(q))) for kind in KINDS]
    np.testing.assert_allclose(np.transpose(found), wanted, rtol=1e-9, atol=1e-300)


@pytest.mark.parametrize("q", QS)
def test_quantiles_invert_each_tail(q):
    lives, logs = (
        LawLives.of(GENGAMMA, [2.0], [0.5, q]),
        -np.array([1e-12, 1e-3, 0.7, 3, 40, 500, 5e3]),
    )
    np.testing.assert_allclose(lives.log("above", lives.with_above(logs)), logs, rtol=1e-8)
    np.testing.assert_allclose(lives.log("below", lives.with_below(logs)), logs, rtol=1e-8)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("law", [GAMMA, GENGAMMA], ids=lambda law: law.name)
def test_derivatives_match_differences(law, kind):
    own = np.array(QS if law is GENGAMMA else [0.05, 0.7, 1, 9, 400, 3000])[:, None]
    values = [0.7, own] if law is GENGAMMA else [own]
    lives = LawLives.of(law, 0.3, values)
    times = lives.with_below(np.log([1e-30, 1e-6, 0.01, 0.3, 0.6, 0.99, 1 - 1e-7, 1 - 1e-13]))
    found = lives.expand(kind, times)
    plain = LawLives.of(replace(law, expand=None), 0.3, values).expand(kind, times)
    size = 1 + np.abs(found.hessian).max(axis=(-1, -2))
    assert (np.abs(plain.gradient - found.gradient).max(axis=-1) / size).max() < 2e-4
    assert (np.abs(plain.hessian - found.hessian).max(axis=(-1, -2)) / size).max() < 2e-3


@pytest.mark.parametrize("q", [-3, -0.4, 0, 1e-6, 1, 6])
def test_draws_follow_the_law(q):
    lives = LawLives.of(GENGAMMA, [1.0], [2.0, q])
    shares = np.exp(lives.log("below", lives.draw(np.random.default_rng(4), (50_000,))))
    assert stats.kstest(shares, "uniform").pvalue > 0.001


@pytest.mark.parametrize(("sigma", "q"), [(0.5, 2), (1.5, 0), (0.8, -1e-7), (0.9, -0.9), (3, 0.3)])
def test_the_mean_is_the_integral(sigma, q):
    with mp.workdps(40):
        knots = [-90, -9, -2, 0, 2, 6, 20] + ([60, 300] if q < -0.5 else [])
        mean = mp.quad(lambda z: mp.exp(sigma * z + log_density(z, mp.mpf(q))), knots)
    assert GENGAMMA.log_mean(0.0, *np.array([[sigma], [q]]))[0] == pytest.approx(
        float(mp.log(mean)), abs=1e-9
    )


def test_two_arms(shared):
    right = json.loads((shared / "cases/life/answers.json").read_text())["two_arms"]["right"]
    for dist in ("gamma", "gengamma"):
        file, wanted = shared / "cases/life/two_arms.csv", right["without_covariates"][dist]
        fit = sojourn.fit(file, time="days", event="event", dist=dist, interval="wald")
        assert fit.loglik == pytest.approx(wanted.pop("loglik"), abs=1e-6)
        found = pd.concat(fit.tables.values()).set_index("name")["estimate"]
        assert found[list(wanted)].tolist() == pytest.approx(list(wanted.values()), rel=1e-5)


def test_the_gamma_fit_is_scipys(examples):
    fans = pd.read_csv(examples / "fans.csv")
    fit = sojourn.fit(fans["hours"], fans["failed"], dist="gamma", interval="wald")
    censored = stats.CensoredData.right_censored(fans["hours"], fans["failed"] == 0)
    shape, _, scale = stats.gamma.fit(censored, 1, floc=0, scale=2e4)
    found = pd.concat(fit.tables.values()).set_index("name")["estimate"]
    assert [found["shape"], found["scale"]] == pytest.approx([shape, scale], rel=1e-4)
    assert fit.mean()["estimate"][0] == pytest.approx(shape * scale, rel=1e-4)


LIVES = np.exp(LawLives.of(GENGAMMA, [3.0], [0.6, 0.1]).draw(np.random.default_rng(1), (90,)))


@pytest.mark.parametrize(("q", "dist"), [(0, "lognormal"), (1, "weibull"), (-1, "frechet")])
def test_the_profile_of_q_passes_through_the_simpler_laws(q, dist):
    fit = sojourn.fit(LIVES, dist="gengamma")
    fitted = fit._outcome.fitted
    held = maximize(fitted.model, fitted.theta, fit._parameters()[-1].quantity, q)
    assert fit.loglik + held.loglik[0] - fitted.loglik == pytest.approx(
        sojourn.fit(LIVES, dist=dist).loglik, abs=1e-7
    )


@given(st.sampled_from(["gamma", "gengamma"]), st.floats(-30, 30), st.integers(0, 99))
def test_units_order_and_counts_do_not_matter(dist, power, seed):
    rng, unit = np.random.default_rng(seed), 10.0**power
    count = rng.integers(1, 4, len(LIVES))
    counted = sojourn.fit(LIVES, count=count, dist=dist).quantile(0.1)
    repeated = sojourn.fit(rng.permutation(np.repeat(LIVES, count)) * unit, dist=dist).quantile(0.1)
    ends = ["estimate", "lower", "upper"]
    np.testing.assert_allclose(repeated[ends] / unit, counted[ends], rtol=1e-5)


def test_an_infinite_mean_has_the_lower_limit_of_its_profile():
    lives = np.exp(
        LawLives.of(GENGAMMA, [0.0], [1.2, -0.95]).draw(np.random.default_rng(2), (150,))
    )
    fit = sojourn.fit(lives, dist="gengamma", mean=True)
    row, fitted = fit.mean().iloc[0], fit._outcome.fitted
    assert (row["estimate"], row["lower_status"]) == (np.inf, "ok")

    def loss(point):
        sigma, q = point
        k = 1 / q**2
        if sigma <= 0 or sigma * q <= -1:
            return 1e9
        log_factor = sigma / q * np.log(q * q) + special.gammaln(k + sigma / q) - special.gammaln(k)
        scale = row["lower"] * np.exp(-log_factor) * (q * q) ** (sigma / q)
        return -stats.gengamma(k, q / sigma, scale=scale).logpdf(lives).sum()

    best = optimize.minimize(loss, [1.1, -0.7], method="Nelder-Mead", tol=1e-9)
    assert fitted.maximum.status[0] == 0
    assert 2 * (fit.loglik + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


@pytest.mark.parametrize(
    ("times", "dist", "message"),
    [
        (np.linspace(1, 30, 30), "gengamma", "Q has no finite estimate: ever larger"),
        (1 / np.linspace(1, 30, 30), "gengamma", "Q has no finite estimate: ever smaller"),
        ([5, 5, 5], "gamma", "all failure times are equal"),
    ],
)
def test_data_that_cannot_tell_are_refused_with_the_cause(times, dist, message):
    with pytest.raises(sojourn.NotEstimableError, match=message):
        sojourn.fit(times, dist=dist)
