"""The screen, the tests of fit, the tests of terms, and comparisons of fits."""

import numpy as np
import pandas as pd
import pytest
from life.mixed import COLUMNS, mixed_data
from matplotlib.figure import Figure
from scipy import stats

import sojourn
from sojourn.life.model.misfit.curve import shares_failed
from sojourn.life.model.misfit.residuals import Residuals
from sojourn.life.numerics.nonparametric import failure_curve

MOTORS = {"time": "hours", "event": "failed", "formula": "arrhenius(celsius)"}
FANS = {"time": "hours", "event": "failed"}


def wrong(name, units=300):
    rng = np.random.default_rng(3)
    life, x, u = rng.weibull(2, units), rng.choice([-1.0, 0, 1], units), rng.random(units)
    life, keywords = {
        "--limited": (np.where(u < 0.5, life, np.inf), {}),
        "--threshold": (1 + life**1.7, {}),
        "--mixture 2": (np.where(u < 0.4, life**0.5 / 3, life**0.3), {}),
        "--dist": (life, {"dist": "exponential"}),
        "a fit without it": (life, {"fix": "shape=4"}),
        "--sigma-formula": (np.exp(x) * life ** np.exp(0.7 * x) / 3, {"formula": "x"}),
        "a square": (np.exp(x - x**2) * life, {"formula": "x"}),
    }[name]
    return {"time": np.minimum(life, 4), "event": life <= 4, "x": x}, keywords | {"event": "event"}


def residuals_of(fit):
    model = fit._outcome.fitted.model
    return Residuals(model.description, fit._outcome.fitted.theta[None], (model.lower, model.upper))


@pytest.mark.parametrize(
    "cure",
    [
        "--limited",
        "--threshold",
        "--mixture 2",
        "--dist",
        "a fit without it",
        "--sigma-formula",
        "a square",
    ],
)
def test_the_screen_names_the_cure_and_the_tests_of_fit_agree(cure):
    data, keywords = wrong(cure)
    fit = sojourn.fit(data, interval="wald", goodness=39, **keywords)
    assert fit.summary["misfit"] and f"Try {cure}" in fit.warnings[0]
    assert fit.tables["goodness"].set_index("test")["p_value"]["overall"] <= 0.05


def test_the_screen_passes_right_models_and_thins_large_data():
    rng = np.random.default_rng(1)
    fits = [sojourn.fit(rng.weibull(2, n), interval="wald") for n in (10, 30, 100, 20_000)]
    assert not any(fit.summary["misfit"] for fit in fits)
    assert sojourn.fit(np.sort(rng.lognormal(size=20_000)), interval="wald").summary["misfit"]


@pytest.mark.parametrize("masked", [False, True])
def test_the_screen_names_the_mode(masked):
    rng = np.random.default_rng(2)
    first = np.where(rng.random(300) < 0.4, rng.weibull(3, 300) / 3, np.inf)
    second = 2 * rng.weibull(3, 300)
    mode = np.where(masked & (rng.random(300) < 0.05), "?", np.where(first < second, "a", "b"))
    unknown = {"unknown_mode": "?"} if masked else {}
    data = {"time": np.minimum(first, second), "mode": mode}
    fit = sojourn.fit(data, mode="mode", interval="wald", goodness=19, **unknown)
    assert [each[:29] for each in fit.warnings if "does not fit" in each] == [
        "The weibull model of mode 'a'"
    ]
    assert fit.plot("probability_a", Figure().add_subplot()).lines


def test_a_prediction_far_beyond_the_oldest_unit(examples):
    fans = sojourn.fit(examples / "fans.csv", **FANS)
    assert "far beyond" in fans.survival(50_000).attrs["warnings"][0]
    assert not fans.survival(15_000).attrs["warnings"]
    # The hot motors stand for far older ones at 130 C.
    motors = sojourn.fit(examples / "motors.csv", **MOTORS)
    assert "far beyond" not in str(motors.quantile(0.1, at="celsius=130").attrs["notes"])


def test_a_directed_score_is_the_slope_of_the_wider_likelihood():
    own = residuals_of(sojourn.fit(mixed_data(1), **COLUMNS))
    (lower, upper), entry, typical = own.ends, own.window[0], own._typical

    @np.errstate(all="ignore")
    def loglik(a):
        def surviving(h):
            return np.exp(-h - a * np.log1p(10 * np.minimum(h, 1e9) / typical))

        density = surviving(lower) * (1 + a / (lower + typical / 10))
        return np.log(
            np.where(own.exact, density, surviving(lower) - surviving(upper)) / surviving(entry)
        )

    slope = (loglik(1e-6) - loglik(-1e-6)) / 2e-6
    np.testing.assert_allclose(own.scores()["threshold"][0], slope, atol=1e-6)


@pytest.mark.parametrize("inspected", [False, True])
def test_the_tested_curve_is_the_nonparametric_one(inspected):
    rng = np.random.default_rng(4)
    entry = rng.uniform(0, 0.4, 80) * (rng.random(80) < 0.5) * (not inspected)
    life, stop = entry + rng.gamma(2, 0.4, 80), rng.choice([1.0, 1.5], 80)
    lower, upper = (np.floor(life * 4) / 4, np.ceil(life * 4) / 4) if inspected else (life, life)
    data = {"time": np.minimum(lower, stop), "upper": np.where(life < stop, upper, np.inf)}
    fit = sojourn.fit(data | {"entry": entry}, upper="upper", entry="entry")
    curve = failure_curve(fit._outcome.lifetimes)
    knots = -np.log(fit.survival(curve.time, interval="wald")["estimate"].to_numpy())
    found = shares_failed(residuals_of(fit), knots[None] * (1 + 1e-12))[0]
    np.testing.assert_allclose(found, curve.failed, atol=1e-4)


def test_p_values_of_a_right_model_are_even():
    def overall(seed):
        fit = sojourn.fit(np.random.default_rng(seed).weibull(2, 15), goodness=19, seed=seed)
        return fit._assessment._goodness().rows[-1]["p_value"]

    assert np.mean([overall(seed) for seed in range(80)]) == pytest.approx(0.525, abs=0.1)


def test_the_envelope_agrees_with_the_distance(examples, tmp_path):
    fit = sojourn.fit(examples / "motors.csv", goodness=199, **MOTORS)
    chance = fit.tables["goodness"].set_index("test")["p_value"]["distance"]
    _, seen, lower, upper, _ = fit._assessment.envelopes()["all"]
    assert ((seen < lower - 1e-9) | (seen > upper + 1e-9)).any() == (chance < 0.05)
    labels = fit.plot("probability", Figure().add_subplot()).get_legend_handles_labels()[1]
    assert any("95% envelope" in label for label in labels)
    fit.save(tmp_path / "kept.sojourn")
    kept = sojourn.load(tmp_path / "kept.sojourn")
    pd.testing.assert_frame_equal(kept.tables["goodness"], fit.tables["goodness"])


def test_a_saturated_model_cannot_be_faulted():
    data = {"time": [0, 1, 2], "upper": [1, 2, np.inf], "count": [200, 300, 200]}
    fit = sojourn.fit(data, upper="upper", count="count", goodness=19)
    assert np.isnan(fit.tables["goodness"]["p_value"]).all()


def test_simulated_tests_of_a_normal_model_are_the_exact_f_tests():
    rng = np.random.default_rng(6)
    x = np.repeat([0.0, 1, 2, 3], 3)
    y = 10 + 0.3 * x + 0.25 * x**2 * (x < 3) + rng.normal(size=12)
    keywords = {"dist": "normal", "formula": "x", "tests": True, "replications": 3999}
    fit = sojourn.fit({"time": y, "x": x}, interval="bootstrap", **keywords)
    found = fit.tables["tests"].set_index("name")
    within = ((y - y.reshape(4, 3).mean(axis=1).repeat(3)) ** 2).sum()
    line = ((y - np.polyval(np.polyfit(x, y, 1), x)) ** 2).sum()
    exact = [stats.linregress(x, y).pvalue, stats.f.sf((line - within) / 2 / (within / 8), 2, 8)]
    assert found["p_value"][["x", "stress line"]].tolist() == pytest.approx(exact, abs=0.025)
    assert found["statistic"]["stress line"] == pytest.approx(12 * np.log(line / within))
    apart = 3 * np.log(y.reshape(4, 3).var(axis=1)).sum()
    assert found["statistic"]["common sigma"] == pytest.approx(12 * np.log(within / 12) - apart)
    assert found["df"].tolist() == [1, 3, 2]


def test_a_term_is_tested_without_its_interactions():
    rng = np.random.default_rng(7)
    data = {"time": rng.weibull(2, 60), "g": rng.choice([*"abc"], 60), "x": rng.normal(size=60)}
    fit = sojourn.fit(data, formula="g * x", tests=True)
    found, loglik = fit.tables["tests"].set_index("name"), fit.loglik
    added, alone = (sojourn.fit(data, formula=text).loglik for text in ("g + x", "x"))
    assert found["statistic"][["g", "g:x"]].tolist() == pytest.approx(
        [2 * (added - alone), 2 * (loglik - added)]
    )
    assert found["df"][["g", "x", "g:x"]].tolist() == [2, 1, 2]


def test_ratios(examples):
    fit = sojourn.fit(examples / "motors.csv", at="celsius=130", tests=True, **MOTORS)
    ratios, (_, energy, sigma) = fit.tables["ratios"], fit.parameters().itertuples()
    assert ratios["estimate"][1] == pytest.approx(np.exp(-energy.estimate / sigma.estimate))
    factor = ratios.set_index("name").loc["celsius=170", ["estimate", "lower", "upper"]]
    apart = 11604.518 * (1 / 403.15 - 1 / 443.15)
    limits = np.exp(apart * np.array([energy.estimate, energy.lower, energy.upper]))
    assert factor.tolist() == pytest.approx(limits, rel=1e-5)
    # A truncation that cuts off nothing takes the general model to the same answer.
    far = pd.read_csv(examples / "motors.csv").assign(end=lambda d: d["failed"].map({1: 1e9}))
    general = sojourn.fit(far, at="celsius=130", tests=True, truncate="end", **MOTORS)
    np.testing.assert_allclose(general.tables["ratios"]["upper"], ratios["upper"], rtol=1e-4)
    other = sojourn.fit(examples / "motors.csv", dist="lognormal", tests=True, **MOTORS)
    assert "hazard_ratio" not in set(other.tables["ratios"]["quantity"])


def test_compare(examples, tmp_path):
    changes = [{}, {"dist": "exponential"}, {"dist": "lognormal"}, {"limited": True}]
    fits = [sojourn.fit(examples / "fans.csv", **FANS, **each) for each in changes]
    found = sojourn.compare(*fits)
    assert found.tables["ranking"]["fit"].tolist() == [2, 3, 1, 4]
    tests = found.tables["tests"].set_index("name")["p_value"]
    assert set(tests.index) == {f"fit {a} within fit {b}" for a, b in ("14", "21", "24")}
    at_end = stats.chi2.sf(2 * (fits[3].loglik - fits[0].loglik), 1) / 2
    assert tests["fit 1 within fit 4"] == pytest.approx(at_end)
    simulated = sojourn.compare(*fits[:2], interval="calibrated", replications=999).tables["tests"]
    assert simulated["p_value"][0] == pytest.approx(tests["fit 2 within fit 1"], abs=0.05)
    found.report(tmp_path / "both.html")
    with pytest.raises(sojourn.InputError, match="same data"):
        sojourn.compare(fits[0], sojourn.fit(examples / "motors.csv", **FANS))


def test_compare_takes_other_families(examples):
    visits = pd.read_csv(examples / "liver_visits.csv")
    keywords = {"time": "years", "exact": "dead", "state_set": "alive=mild,severe"}
    plain, wide = (sojourn.states(visits, formula=text, **keywords) for text in (None, "arm"))
    test = sojourn.compare(plain, wide).tables["tests"].iloc[0]
    assert test["statistic"] == pytest.approx(2 * (wide.loglik - plain.loglik))
    with pytest.raises(sojourn.InputError, match="same data"):
        sojourn.compare(plain, sojourn.states(visits.assign(years=visits["years"] * 2), **keywords))


def test_close_laws_each_give_their_prediction(examples):
    fit = sojourn.fit(examples / "fans.csv", dist="all", quantile=0.5, **FANS)
    ranking, others = fit.tables["ranking"], fit.tables["alternatives"].set_index("dist")
    assert len(ranking) == 24 and list(others.index) == list(ranking["dist"][ranking["delta"] < 2])
    alone = sojourn.fit(examples / "fans.csv", dist="lognormal", **FANS).quantile(0.5)
    assert others["lower"]["lognormal"] == pytest.approx(alone["lower"][0])


def test_ranks_among_suspensions_by_hand():
    data = {"time": [10, 30, 45, 49, 82], "event": [0, 1, 0, 1, 1], "count": [1, 1, 1, 2, 1]}
    fit = sojourn.fit(data, event="event", count="count", rank_regression=True)
    ranks = np.array([7 / 6, 7 / 6 + 35 / 24, 7 / 6 + 70 / 24, 7 / 6 + 105 / 24])
    line = stats.linregress(np.log(-np.log1p(-(ranks - 0.3) / 6.4)), np.log([30, 49, 49, 82]))
    found = fit.tables["rank_regression"].set_index("name")["estimate"]
    wanted = [line.intercept, line.slope, line.rvalue**2]
    assert found[["Intercept", "sigma", "r_squared"]].tolist() == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"tests": True}, "needs terms"),
        ({"goodness": 5}, "at least 19"),
        ({"rank_regression": True, "dist": "gamma"}, "gamma law"),
        ({"rank_regression": True, "formula": "celsius"}, "a formula"),
        ({"goodness": 99, "weight": "celsius"}, "sandwich"),
    ],
)
def test_refusals(keywords, words, examples):
    with pytest.raises(sojourn.InputError, match=words):
        sojourn.fit(examples / "motors.csv", **FANS, **keywords)
