"""The general model against the fast one, and against likelihoods written with SciPy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from life.mixed import COLUMNS, mixed_data
from scipy import optimize, stats

import sojourn
from sojourn.inference.fitted import Fitted
from sojourn.laws.life import LIFE_LAWS
from sojourn.life.model.choice import describe, model_of
from sojourn.life.model.general import Predictor
from sojourn.life.model.general_batch import GeneralModel
from sojourn.numerics.basis import find_basis

ENDS = ["estimate", "se", "lower", "upper"]
ASKED = {"at": "x=0.5", "quantile": 0.1, "survival": 7, "mean": True}


@pytest.fixture
def as_general(monkeypatch):
    """List a law again, without the error law that sends it to the fast model."""

    def listed(name, **without):
        monkeypatch.setitem(LIFE_LAWS, "same", replace(LIFE_LAWS[name], error=None, **without))
        return "same"

    return listed


@pytest.mark.parametrize("dist", ["weibull", "exponential", "lognormal", "logistic", "frechet"])
@pytest.mark.parametrize(("components", "without"), [(1, {}), (1, {"expand": None}), (3, {})])
def test_every_kind_of_row_gives_the_fast_models_answer(dist, components, without, as_general):
    keywords = COLUMNS | ASKED | {"components": components}
    fast = sojourn.fit(mixed_data(4), dist=dist, **keywords)
    general = sojourn.fit(mixed_data(4), dist=as_general(dist, **without), **keywords)
    assert isinstance(general._outcome.fitted.model, GeneralModel)
    assert general.loglik == pytest.approx(fast.loglik, abs=1e-8)
    for name, table in fast.tables.items():
        np.testing.assert_allclose(general.tables[name][ENDS], table[ENDS], rtol=1e-4)


def test_the_same_random_numbers_give_the_same_refits(as_general):
    fast, general = (
        sojourn.fit(mixed_data(4), dist=d, **COLUMNS) for d in ("weibull", as_general("weibull"))
    )
    pd.testing.assert_frame_equal(general.bootstrap(60), fast.bootstrap(60), rtol=1e-6)


def test_modes_take_any_law(as_general, examples):
    keywords = {
        "time": "hours",
        "mode": "mode",
        "formula": "arrhenius(celsius)",
        "at": "celsius=100",
    }
    data = pd.read_csv(examples / "capacitors_simulated.csv")
    data.loc[data["mode"].dropna().index[::9], "mode"] = "?"
    fast, general = (
        sojourn.fit(
            data, mode_dist={"seal": dist}, unknown_mode="?", quantile=0.1, share=True, **keywords
        )
        for dist in ("lognormal", as_general("lognormal"))
    )
    assert general.loglik == pytest.approx(fast.loglik, abs=1e-7)
    for name in ("parameters", "predictions"):
        np.testing.assert_allclose(general.tables[name][ENDS], fast.tables[name][ENDS], rtol=1e-4)


def test_a_gamma_regression_with_every_kind_of_row():
    data = mixed_data(7, 60)

    def loss(point):
        law = stats.gamma(np.exp(point[2]), scale=np.exp(point[0] + point[1] * data["x"]))
        lower, upper = np.maximum(data["lower"], data["entry"]), data["upper"]
        chance = np.where(lower == upper, law.pdf(lower), law.sf(lower) - law.sf(upper))
        return -data["count"] @ np.log(chance / law.sf(data["entry"]))

    best = optimize.minimize(loss, [0, 0.3, 2], method="Nelder-Mead", tol=1e-11)
    fit = sojourn.fit(data, dist="gamma", **COLUMNS)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-8)
    assert fit.parameters("wald")["estimate"].tolist() == pytest.approx(
        [*best.x[:2], np.exp(best.x[2])], abs=1e-5
    )


@pytest.mark.parametrize("fixed", [False, True])
def test_a_parameter_may_have_terms_or_be_fixed(fixed):
    rng = np.random.default_rng(1)
    x, w = rng.normal(size=(2, 80))
    clock = 1 + 0.5 * x + np.exp(0.4 * w - 1) * rng.normal(size=80)
    sigma = (
        Predictor(offset=np.log(0.5), fixed=True)
        if fixed
        else Predictor(("w",), find_basis([w], ["w"]))
    )
    description = describe(
        LIFE_LAWS["lognormal"], ["x"], [x] if fixed else [x, w], clock, 80, predictors=[sigma]
    )
    model = model_of(description, clock[None], clock[None])
    fitted = Fitted(model, model.maximum())
    found = {name: fitted.value(each)[0] for name, each in description.parameters().items()}

    def loss(point):
        spread = 0.5 if fixed else np.exp(point[2] + point[3] * w)
        return -stats.norm.logpdf(clock, point[0] + point[1] * x, spread).sum()

    names = ["Intercept", "x"] if fixed else ["Intercept", "x", "sigma: Intercept", "sigma: w"]
    best = optimize.minimize(loss, np.zeros(len(names)))
    assert found == pytest.approx(dict(zip(names, best.x, strict=True)), abs=1e-5)


def test_a_large_fit_starts_from_a_sample_and_works_in_blocks():
    lives = np.random.default_rng(1).gamma(2.5, 10, 70_000)
    shape, _, scale = stats.gamma.fit(lives, floc=0)
    found = sojourn.fit(lives, dist="gamma").parameters("wald")["estimate"]
    assert found.tolist() == pytest.approx([np.log(scale), shape], rel=1e-7)
