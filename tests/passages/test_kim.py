"""Kim's procedures against his formulas and an independent run of his study."""

import numpy as np
import pandas as pd
import pytest
from kim import TIMES, kim_process, log_length
from passages.passage_cases import column, long_data, pumps
from scipy import optimize, stats

import sojourn
from sojourn.passages.methods import procedures
from sojourn.passages.methods.renewal.tail import Tail
from sojourn.passages.simulate import draw_paths

DATA = kim_process("hypoexponential", 0.5).simulate(20, seed=4)


def stays(data, state):
    return data.groupby("id").time.diff().shift(-1)[data.state == state].to_numpy()


def his_markov(theta, rho1, rho2, time):
    """Equations 2.14 and 2.15."""
    one, two = np.roots([1, rho1 + rho2, theta * rho1 * rho2])
    terms = (two + rho2) / two * np.exp(two * time) - (one + rho2) / one * np.exp(one * time)
    return terms * theta * rho1 / (one - two)


def his_log_renewal(data, time):
    """Equations 2.27 to 2.32, with the two misprints put right."""
    first, second = stays(data, "1"), stays(data, "2")
    theta, cycles = data.id.nunique() / len(first), first[:, None] + second
    kappa = optimize.brentq(lambda a: (1 - theta) * np.exp(a * cycles).mean() - 1, 0, 9, xtol=1e-14)
    mu = (1 - theta) * (cycles * np.exp(kappa * cycles)).mean()
    return np.log(theta * np.exp(kappa * first).mean() / kappa / mu) - kappa * time


def test_markov_is_his_delta_method():
    first, second = stays(DATA, "1"), stays(DATA, "2")
    theta = 20 / len(first)
    point = np.array([theta, 1 / first.mean(), 1 / second.mean()])
    variances = np.array([theta * (1 - theta), *point[1:] ** 2]) / [
        len(first),
        len(first),
        len(second),
    ]
    slopes = optimize.approx_fprime(point, lambda p: np.log(his_markov(*p, 2)), 1e-7)
    margin = stats.norm.ppf(0.95) * np.sqrt(slopes**2 @ variances)
    row = sojourn.passage(DATA, times=2, method="markov", level=0.9).tables["survival"].iloc[0]
    expected = his_markov(*point, 2) * np.exp([0, -margin, margin])
    np.testing.assert_allclose([row.estimate, row.lower, row.upper], expected, rtol=1e-5)


@pytest.mark.parametrize("groups", [None, 5])
def test_renewal_is_his_jackknife(groups):
    count, whole = groups or 20, his_log_renewal(DATA, 3)
    group = (DATA.id - 1) // (20 // count)
    left_out = np.array([his_log_renewal(DATA[group != each], 3) for each in range(count)])
    pseudo = count * whole - (count - 1) * left_out
    ends = stats.t.interval(0.9, count - 1, pseudo.mean(), stats.sem(pseudo))
    result = sojourn.passage(DATA, times=3, method="renewal", level=0.9, groups=groups)
    row = result.tables["survival"].iloc[0]
    np.testing.assert_allclose([row.estimate, row.lower, row.upper], np.exp([whole, *ends]), 1e-6)


def test_on_a_larger_graph_renewal_is_the_tail_of_the_solved_curve():
    # Each state has one length of stay, or one way out, so pooling its stays changes nothing.
    data = long_data(
        "s 0 a 1.1 b 2.1 a 2.4 c 3.4 b 4.7 a 5.5 z 6.5", "s 0 a 0.2 c 1.2 b 1.4 a 2.0 z 3.0"
    )
    result = sojourn.passage(data, times="30,40", method="renewal,semi-markov", interval="none")
    np.testing.assert_allclose(column(result, "renewal"), column(result, "semi-markov"), rtol=0.02)


def test_the_decay_rate_allows_for_censoring():
    process, rng = kim_process("exponential", 0.5), np.random.default_rng(1)
    paths = draw_paths(process, 20_000, 1, rng, rng.exponential(8, 20_000))
    assert Tail(paths).fit[1, 0, 0] == pytest.approx(-np.roots([1, 11, 5]).max(), rel=0.03)


@pytest.mark.parametrize("name", ["binomial", "normal", "mle", "jackknife"])
def test_a_batch_is_its_samples_one_by_one(name):
    paths, times = draw_paths(pumps(), 12, 6, np.random.default_rng(8), 45.0), np.array([20.0, 40])
    procedure = getattr(procedures, name)
    alone = np.hstack([procedure(each, times)(0.9) for each in paths.split()])
    np.testing.assert_allclose(procedure(paths, times)(0.9), alone, rtol=1e-7)


@pytest.mark.parametrize("setting", [("exponential", 0.5, 50), ("hypoexponential", 0.666667, 20)])
def test_tails_and_lengths_match_the_reference(answers, setting):
    table = pd.read_csv(answers / "kim_coverage.csv")
    process, times, rng = kim_process(*setting[:2]), np.array(TIMES), np.random.default_rng(6)
    paths, truth = draw_paths(process, setting[2], 1000, rng), process.survival(times)
    paths = paths.take(paths.visitors("2") >= 3)
    for method, rows in table.groupby(["model", "theta", "n"]).get_group(setting).groupby("method"):
        found = getattr(procedures, method)(paths, times, *[rng] * (method == "bootstrap"))(0.9)
        for missed, rate in (
            (found.lower > truth, rows.too_high),
            (found.upper < truth, rows.too_low),
        ):
            error = np.sqrt((rate * (1 - rate) + 1e-3) / paths.size)
            assert (np.abs(missed.mean(axis=0) - rate) < 4 * error).all()
        length = log_length(found)
        assert (np.abs(length.mean(axis=0) - rows.mean_length) < 4 * stats.sem(length)).all()
