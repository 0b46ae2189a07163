"""Simulated limits of `parametric`, whose copies are whole paths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sojourn
from sojourn.inference.newton import maximize
from sojourn.inference.profile import signed_root
from sojourn.life.model.lineup import Lineup
from sojourn.passages import Process
from sojourn.passages.methods.parametric import Laws
from sojourn.passages.model import StaysModel, description_of, fit_move
from sojourn.passages.quantities import MeanTime, SurvivalAt
from sojourn.passages.simulate import draw_paths

CYCLE = Process(
    [
        {"from": "up", "to": "down", "dist": "weibull", "shape": 2, "scale": 1},
        {"from": "down", "to": "up", "rate": 3},
        {"from": "down", "to": "out", "rate": 2},
    ],
    "up",
    "out",
)


def mean_row(result):
    return result.tables["passage_times"].set_index("quantity").loc["mean"]


@pytest.mark.parametrize("interval", ["calibrated", "bootstrap"])
def test_one_exponential_stay_gets_the_exact_limits(interval):
    data = Process([{"from": "a", "to": "b", "rate": 0.5}], "a", "b").simulate(8)
    keywords = {"method": "parametric", "dist": "exponential", "times": 1}
    row = mean_row(sojourn.passage(data, interval=interval, **keywords))
    exact = 2 * data["time"].sum() / stats.chi2.ppf([0.975, 0.025], 16)
    assert row["interval"] == interval
    # Bias-corrected percentiles are not exact, even here.
    tolerance = 0.12 if interval == "calibrated" else 0.25
    assert [row["lower"], row["upper"]] == pytest.approx(exact, rel=tolerance)


def test_with_many_subjects_the_bootstrap_agrees_with_wald():
    data = CYCLE.simulate(300, censor=np.linspace(2, 8, 300))
    result = sojourn.passage(data, method="parametric", times=2, interval=["wald", "bootstrap"])
    wald, bootstrap = result.tables["survival"].to_dict("records")
    assert bootstrap["interval"] == "bootstrap"
    for end in ("lower", "upper"):
        assert bootstrap[end] == pytest.approx(wald[end], abs=0.6 * wald["se"])


def test_copies_have_the_moves_of_the_fitted_process_under_its_censoring():
    paths = draw_paths(CYCLE, 2000, 1, np.random.default_rng(1), 2.5)
    fits = [fit_move(paths, *move, "weibull") for move in zip(*paths.moves, strict=True)]
    model = StaysModel(paths, [fit.model for fit in fits], Lineup(tuple(map(description_of, fits))))
    copies = model.simulate(np.hstack([fit.theta for fit in fits]), 30, np.random.default_rng(2))
    for fit, part in zip(fits, copies.parts, strict=True):
        assert part.exact_failures.mean() == pytest.approx(fit.model.exact_failures[0], rel=0.03)
        assert np.exp(part.lower.max()) <= 2.5 + 1e-9


def test_a_gamma_stay_is_recovered():
    process = Process([{"from": 1, "to": 2, "dist": "gamma", "shape": 3, "scale": 2}], 1, 2)
    assert process.survival([4]) == pytest.approx(stats.gamma(3, scale=2).sf(4), abs=1e-6)
    data = process.simulate(400)
    result = sojourn.passage(data, method="parametric", dist="gamma", times=4)
    shape, _, scale = stats.gamma.fit(data["time"][data["time"] > 0], floc=0)
    assert result.tables["survival"]["estimate"][0] == pytest.approx(
        stats.gamma(shape, scale=scale).sf(4), abs=1e-4
    )
    assert mean_row(result)["estimate"] == pytest.approx(shape * scale, rel=1e-5)


def test_a_law_given_twice_is_refused():
    with pytest.raises(sojourn.InputError, match="twice"):
        sojourn.passage(CYCLE.simulate(9), dist=["up:down=weibull", "up:down=lognormal"])


@pytest.mark.parametrize("kind", ["survival", "mean"])
def test_a_coarse_grid_gives_the_signed_roots_of_the_full_one(kind):
    paths = draw_paths(CYCLE, 25, 1, np.random.default_rng(2), 4.0)
    fits = [fit_move(paths, *move, "weibull") for move in zip(*paths.moves, strict=True)]
    model = StaysModel(paths, [fit.model for fit in fits], Lineup(tuple(map(description_of, fits))))
    theta = np.concatenate([fit.theta for fit in fits])
    laws = Laws(paths, model, theta)
    exact = SurvivalAt(laws, 2.0) if kind == "survival" else MeanTime(laws, 1.0)
    rough = exact.rough(theta)
    assert rough.passage is not laws
    copies = model.simulate(theta, 20, np.random.default_rng(3))
    free, roots = maximize(copies, theta), []
    for quantity in exact, rough:
        truth = quantity.evaluate(theta[None])[0][0]
        roots.append(signed_root(free, maximize(copies, theta, quantity, truth), quantity, truth))
    errors = np.abs(roots[1] - roots[0])
    assert errors.mean() < 0.015 and errors.max() < 0.1


def test_a_median_that_may_never_come_has_an_open_upper_limit():
    ends = enumerate(["home", "home", "dead"] * 4, 1)  # 8 of 12 do not rule out a half
    rows = [row for k, end in ends for row in ((k, 0.0, "in"), (k, k / 4, end))]
    data = pd.DataFrame(rows, columns=["id", "time", "state"])
    keywords = {"to": "home", "times": 1, "method": "parametric", "dist": "exponential"}
    row = sojourn.passage(data, interval="lr", **keywords).tables["passage_times"].iloc[0]
    assert 0 < row["lower"] < row["estimate"] < row["upper"] == np.inf
