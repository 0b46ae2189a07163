"""The likelihood against a plain one, and its derivatives against finite differences."""

import mpmath
import numpy as np
import pytest
from multistate.worlds import cohort, plain_loglik, rate_matrix

import sojourn
from sojourn.multistate.model import panel
from sojourn.multistate.model.fitting import markov_model
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.terms import Terms
from sojourn.multistate.numerics import gap_likelihood
from sojourn.multistate.numerics.gaps import Steps

ILLNESS = {(0, 1): 0.4, (0, 2): 0.1, (1, 0): 0.3, (1, 2): 0.5}
CHAIN = {(0, 1): 0.5, (1, 2): 0.5, (2, 3): 0.5}
CASES = {
    "visits": (ILLNESS, []),
    "exact death": (ILLNESS, [2]),
    "a timed state that is left": (ILLNESS, [1, 2]),
    "complete paths": (ILLNESS, [0, 1, 2]),
    "equal eigenvalues": (CHAIN, []),
    "equal eigenvalues and exact death": (CHAIN, [3]),
    **{f"apart by {gap}": (CHAIN | {(1, 2): 0.5 + gap}, [3]) for gap in (1e-12, 1e-8, 1e-5, 1e-3)},
    "complex eigenvalues": ({(0, 1): 0.9, (1, 2): 0.8, (2, 0): 0.7, (2, 3): 0.1}, [3]),
    "at the turn to complex": ({(0, 1): 0.25, (1, 2): 0.25, (2, 0): 1.0}, []),
    "two absorbing states": ({(0, 1): 0.4, (0, 2): 0.1, (1, 0): 0.3, (1, 3): 0.5}, [3]),
}


def uneven(rng):
    return np.cumsum(rng.uniform(0.3, 2, 4))


def fit_and_truth(frame, rates, timed, **keywords):
    fit = sojourn.states(frame, transitions=list(rates), exact=timed, **keywords)._fit
    theta = np.full(fit.size, 0.2)
    theta[: len(rates)] = np.log([rates[move] * fit.records.time_scale for move in sorted(rates)])
    return fit, theta


def loglik_at(fit, theta):
    return fit.fitted.model.evaluate(theta[None]).loglik[0] + fit.loglik - fit.fitted.loglik


def assert_derivatives(model, theta):
    here, step = model.evaluate(theta[None]), 1e-5 * np.eye(len(theta))
    up, down = model.evaluate(theta + step), model.evaluate(theta - step)
    assert here.score[0] == pytest.approx((up.loglik - down.loglik) / 2e-5, rel=1e-6, abs=2e-5)
    assert here.information[0] == pytest.approx((down.score - up.score) / 2e-5, rel=1e-4, abs=2e-4)


@pytest.mark.parametrize("case", CASES)
def test_likelihood_score_and_information(case):
    rates, timed = CASES[case]
    frame = cohort(rates, 40, uneven, timed)
    fit, theta = fit_and_truth(frame, rates, timed)
    wanted = plain_loglik(frame, rate_matrix(rates, fit.graph.size), timed)
    assert loglik_at(fit, theta) == pytest.approx(wanted, abs=1e-8)
    assert_derivatives(fit.fitted.model, theta)


@pytest.mark.parametrize("timed", [[], [2], [0, 1, 2]])
def test_derivatives_with_covariates_that_differ_by_move(timed):
    frame = cohort(ILLNESS, 40, uneven, timed).assign(z=lambda rows: np.sin(rows.time))
    own = {"0:2": "1", "1:0": "z"}
    fit, theta = fit_and_truth(frame, ILLNESS, timed, formula="x + z", transition_formula=own)
    assert fit.size == 4 + 2 + 2 + 1
    assert_derivatives(fit.fitted.model, theta)


@pytest.mark.parametrize(("timed", "sets"), [([], {8: [0, 1], 9: [1, 2]}), ([2], {8: [0, 1]})])
def test_states_known_only_to_a_set(timed, sets):
    frame = cohort(ILLNESS, 40, uneven, timed)
    draws, truth = np.random.default_rng(1).random((2, len(frame))), frame.state.copy()
    for (code, members), draw in zip(sets.items(), draws, strict=False):
        frame.loc[truth.isin(members) & (draw < 0.4) & (frame.time > 0), "state"] = code
    fit, theta = fit_and_truth(frame, ILLNESS, timed, state_set=sets)
    wanted = plain_loglik(frame, rate_matrix(ILLNESS, 3), timed, sets)
    assert loglik_at(fit, theta) == pytest.approx(wanted, abs=1e-8)
    fit, theta = fit_and_truth(frame, ILLNESS, timed, state_set=sets, formula="x")
    assert_derivatives(fit.fitted.model, theta)


def one_gap(start, end, length, timed):
    origin, target = np.array(sorted(ILLNESS)).T
    graph = Graph(("a", "b", "c"), origin, target, np.isin(range(3), timed), np.zeros((0, 3), bool))
    steps = Steps(*(np.array([each]) for each in (0, 0, start, end, end in timed, length)))
    return markov_model(graph, Terms.constant(4), np.array([0]), steps)


@pytest.mark.parametrize(
    ("rates", "start", "end", "length"),
    [
        ([0.4, 0.1, 0.3, 0.5], 0, 1, 9000.0),  # the chance is about 1e-900
        ([0.4, 0.1, 0.3, 0.5], 1, 2, 9000.0),
        ([0.4, 0.1, 0.3, 0.5], 0, 1, 1e-11),
        ([0.4, 1e-30, 0.3, 0.5], 0, 2, 1e-9),
        ([4e10, 0.1, 3e10, 0.5], 0, 2, 1.0),
        ([4e5, 0.1, 3e5, 0.5], 1, 0, 1.0),
    ],
)
def test_extreme_gaps_and_rates_against_high_precision(rates, start, end, length):
    def exact(move=0, shift=0):
        matrix = mpmath.zeros(3)
        for index, (origin, target) in enumerate(sorted(ILLNESS)):
            matrix[origin, target] = rates[index] * mpmath.exp(shift * (index == move))
            matrix[origin, origin] -= matrix[origin, target]
        chances = mpmath.expm(matrix * length)
        return mpmath.log((chances * matrix if end == 2 else chances)[start, end])

    with mpmath.workdps(60):
        step = mpmath.mpf("1e-15")
        loglik = float(exact())
        score = [float((exact(move, step) - exact(move, -step)) / 2 / step) for move in range(4)]
    found = one_gap(start, end, length, [2]).evaluate(np.log([rates]))
    assert found.loglik[0] == pytest.approx(loglik, rel=1e-10)
    assert found.score[0] == pytest.approx(score, rel=1e-8, abs=1e-10)


def test_ordinary_data_never_need_the_series(monkeypatch):
    monkeypatch.setattr(gap_likelihood, "series_terms", None)
    assert np.isfinite(sojourn.states(cohort(ILLNESS, 100, uneven, [2]), exact=2).loglik)


def test_neither_blocks_nor_batches_change_a_data_set(monkeypatch):
    frame = cohort(ILLNESS, 30, uneven, [2])
    frame.loc[(frame.index % 4 == 1) & (frame.time > 0) & (frame.state < 2), "state"] = 9
    fit, theta = fit_and_truth(frame, ILLNESS, [2], formula="x", state_set="9=0,1")
    batch = fit.fitted.model.simulate(theta, 3, np.random.default_rng(0))
    rows = theta + np.random.default_rng(1).normal(0, 0.3, (3, len(theta)))
    together = batch.evaluate(rows)
    monkeypatch.setattr(panel, "_BLOCK", 7)
    for index in range(3):
        alone = batch.take(np.array([index])).evaluate(rows[[index]])
        for part, whole in zip(alone, together, strict=True):
            assert part[0] == pytest.approx(whole[index], abs=1e-9)
