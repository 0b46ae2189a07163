import numpy as np
import pandas as pd
import pytest
from kim import kim_process
from passages.passage_cases import pumps
from scipy import integrate, stats
from scipy.linalg import expm

from sojourn import InputError
from sojourn.passages import Process
from sojourn.passages.methods import procedures
from sojourn.passages.simulate import draw_paths


def test_all_of_kims_true_curves(answers):
    table = pd.read_csv(answers / "kim_survival.csv")
    assert len(table) == 114
    for (model, rho2, theta), rows in table.groupby(["model", "rho2", "theta"]):
        process = kim_process(model, 0.5 if theta == 0.5 else 2 / 3, rho2)
        np.testing.assert_allclose(process.survival(rows.time), rows.exact, rtol=0, atol=1e-6)


def test_phase_type_laws_against_their_markov_chain():
    law = {"dist": "phase-type", "initial": [0.3, 0.7], "generator": [[-3, 1], [0.5, -1]]}
    moves = [
        {"from": "a", "to": "z", "probability": 0.4, **law},
        {"from": "a", "to": "b", "probability": 0.6, **law},
        {"from": "b", "to": "a", "rate": 500},
    ]
    chain = np.array([[-3, 1, 1.2], [0.5, -1, 0.3], [150, 350, -500]])
    times = [0.01, 1, 12]
    exact = [np.array([0.3, 0.7, 0]) @ expm(chain * time).sum(axis=1) for time in times]
    process = Process(moves, "a", "z")
    np.testing.assert_allclose(process.survival(times), exact, rtol=0, atol=3e-7)
    arrivals = process.simulate(20_000).groupby("id").time.max()
    assert (arrivals > 1).mean() == pytest.approx(exact[1], abs=0.012)


def test_a_density_without_bound_against_quadrature():
    moves = [
        {"from": 0, "to": 1, "dist": "weibull", "shape": 0.5, "scale": 1},
        {"from": 1, "to": 2, "dist": "lognormal", "location": 0, "sigma": 1},
    ]
    first, second = stats.weibull_min(0.5), stats.lognorm(1)
    arrived = integrate.quad(lambda u: first.cdf(2 - u) * second.pdf(u), 0, 2)[0]
    assert Process(moves, 0, 2).survival(2)[0] == pytest.approx(1 - arrived, abs=1e-6)


def test_simulated_paths_follow_the_solved_curve():
    rng, times = np.random.default_rng(1), np.array([5.0, 20, 50])
    paths = draw_paths(pumps(), 30_000, 1, rng, rng.uniform(10, 90, 30_000))
    found = procedures.normal(paths, times)(0.95)
    assert (np.abs(found.estimate - pumps().survival(times)) < 3.5 * found.se).all()


def test_the_shipped_example_is_the_documented_simulation(examples):
    drawn = pumps().simulate(60, censor=np.linspace(36, 72, 60), seed=7)
    shipped = pd.read_csv(examples / "pumps_simulated.csv")
    assert list(shipped.state) == list(drawn.state)
    np.testing.assert_allclose(shipped.months, drawn.time, atol=0.005)


@pytest.mark.parametrize(
    ("move", "message"),
    [
        ({"rate": -1}, "rate must be above 0"),
        ({"dist": "weibul"}, "Did you mean 'weibull'"),
        ({"dist": "weibull", "shape": 1}, "takes shape and scale"),
        ({"rate": 1, "probability": 0.5}, "sum to 1"),
        ({"dist": "phase-type", "initial": [1], "generator": [[0]]}, "a way out"),
        ({"dist": "phase-type", "initial": [0.5], "generator": [[-1]]}, "sum to 1"),
        ({"rate": 1, "to": "a"}, "to itself"),
    ],
)
def test_a_wrong_description_is_named(move, message):
    with pytest.raises(InputError, match=message):
        Process([{"from": "a", "to": "z", **move}], "a", "z")
