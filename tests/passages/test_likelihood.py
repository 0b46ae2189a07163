import numpy as np
import pytest
from kim import kim_process
from passages.passage_cases import PUMPS, column, long_data, paths_of, pumps
from scipy import stats

import sojourn
from sojourn.life.model.lineup import Lineup
from sojourn.passages import Process
from sojourn.passages.methods.parametric import Laws
from sojourn.passages.model import StaysModel, description_of, exponential_test, fit_move
from sojourn.passages.quantities import MeanTime, SurvivalAt, TimeOf
from sojourn.passages.simulate import draw_paths

DATA = pumps().simulate(40, censor=60, seed=2)
ESTIMATE = ("estimate", "se", "lower", "upper")


@pytest.mark.parametrize("interval", ["wald", "lr"])
def test_exponential_laws_through_the_solver_are_markov(interval):
    result = sojourn.passage(
        DATA, times=30, method="markov,parametric", dist="exponential", interval=interval
    )
    for table in ("survival", "passage_times"):
        # Wald's limits for the curve are on different scales in the two methods.
        for name in ESTIMATE[: 2 if (interval, table) == ("wald", "survival") else 4]:
            pair = (column(result, method, name, table) for method in ("markov", "parametric"))
            np.testing.assert_allclose(*pair, rtol=2e-4)


def test_a_single_move_is_a_life_fit():
    lives = np.array([3.0, 5, 6, 8, 9, 12, 14, 15])
    data = long_data(*(f"a 0 {'z' if life < 13 else 'a'} {life}" for life in lives))
    result = sojourn.passage(data, times=10, method="parametric", interval="lr")
    fit = sojourn.fit({"t": lives, "e": lives < 13}, time="t", event="e")
    pairs = [
        (result.tables["survival"], fit.survival(10, interval="lr")),
        (result.tables["passage_times"][1:], fit.quantile(0.5, interval="lr")),
        (result.tables["parameters"], fit.parameters(interval="lr")),
    ]
    for ours, theirs in pairs:
        np.testing.assert_allclose(ours[list(ESTIMATE)], theirs[list(ESTIMATE)], rtol=2e-4)


def test_every_method_finds_the_truth_in_a_large_censored_sample():
    process, times = Process(PUMPS, "running", "failed"), [10, 30, 55]
    data = process.simulate(6000, censor=np.linspace(20, 90, 6000), seed=3)
    methods = ["semi-markov", "empirical", "parametric"]
    result = sojourn.passage(data, times=times, method=methods, dist="repair:running=lognormal")
    arrivals = process.simulate(100_000).groupby("id").time.max()
    for method in methods:
        error = column(result, method) - process.survival(times)
        assert (np.abs(error) < 3.5 * column(result, method, "se")).all()
        mean, median = column(result, method, table="passage_times")
        cut = np.nan_to_num(column(result, method, "value", "passage_times")[0], nan=np.inf)
        assert mean == pytest.approx(np.minimum(arrivals, cut).mean(), rel=0.04)
        assert median == pytest.approx(arrivals.median(), rel=0.04)


def test_calibrated_markov_limits_are_near_the_exact_ones():
    lives = np.array([0.4, 1.1, 1.9, 2.5, 6.0])
    data = long_data(*(f"a 0 z {life}" for life in lives))
    result = sojourn.passage(data, times=1, quantile=None, method="markov", interval="calibrated")
    mean = result.tables["passage_times"].iloc[0]
    exact = lives.sum() / stats.gamma.ppf([0.975, 0.025], 5)
    np.testing.assert_allclose([mean.lower, mean.upper], exact, rtol=0.08)


def test_a_tail_too_heavy_has_no_mean():
    move = {"from": "a", "to": "z", "dist": "loglogistic", "location": 0, "sigma": 2}
    data = Process([move], "a", "z").simulate(100)
    result = sojourn.passage(data, method="parametric", dist="loglogistic")
    assert np.isnan(column(result, "parametric", table="passage_times")).tolist() == [True, False]
    assert any("no mean" in note for note in result.notes)


def test_the_exponential_test_has_its_size_and_warns():
    paths = draw_paths(kim_process("exponential", 0.5), 30, 150, np.random.default_rng(1))
    assert (
        stats.kstest([exponential_test(each)[1] for each in paths.split()], "uniform").pvalue > 0.01
    )
    assert sojourn.passage(DATA, method="markov").notes[0].startswith("Do not rely on markov")


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic", "frechet", "gamma"])
def test_gradients_against_differences(dist):
    paths = paths_of(DATA)
    fits = [fit_move(paths, *move, dist) for move in zip(*paths.moves, strict=True)]
    model = StaysModel(paths, [fit.model for fit in fits], Lineup(tuple(map(description_of, fits))))
    theta = np.hstack([fit.theta for fit in fits])
    laws, nudges = Laws(paths, model, theta), 1e-4 * np.eye(len(theta))
    for quantity in (SurvivalAt(laws, 25.0), TimeOf(laws, 1.0, 0.3, 2.0), MeanTime(laws, 1.0)):
        with np.errstate(all="ignore"):
            up, down = (quantity.evaluate(theta + sign * nudges)[0] for sign in (1, -1))
            gradient = quantity.evaluate(theta[None])[1][0]
        np.testing.assert_allclose(gradient, (up - down) / 2e-4, atol=1e-5, equal_nan=False)


def test_repairs_far_shorter_than_the_passage():
    moves = [
        {"from": "up", "to": "down", "rate": 1e-4},
        {"from": "down", "to": "up", "dist": "weibull", "shape": 2, "scale": 0.1},
        {"from": "down", "to": "lost", "dist": "weibull", "shape": 0.7, "scale": 10},
    ]
    result = sojourn.passage(Process(moves, "up", "lost").simulate(200), times=2e5, interval="none")
    assert column(result, "parametric") == pytest.approx(column(result, "semi-markov"), abs=0.01)
