"""The compiled likelihood and quantities, against the NumPy ones and finite differences."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from multistate.test_hidden import DATA, MODELS, MOVES, near, visits
from multistate.worlds import cohort, rate_matrix
from pytest import approx
from scipy import stats
from scipy.linalg import expm

import sojourn
from sojourn.inference.model import COMPILED_BATCH, Status
from sojourn.inference.newton import maximize
from sojourn.multistate.model import batches
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.simulate.counted import simulate_counts
from sojourn.multistate.simulate.draws import quick_walk, walk
from sojourn.multistate.simulate.jumps import jump
from sojourn.multistate.simulate.schedule import Schedule

COPIES = COMPILED_BATCH
VISIT_COLUMNS = ("subject", "length", "pattern", "blur")
CYCLE = {(0, 1): 0.9, (1, 2): 0.8, (2, 0): 0.7, (2, 3): 0.1}
SETS = MOVES | {"state": "blurred", "state_set": "9=0,1"}
BLURRED = DATA.assign(blurred=DATA.blurred.where(DATA.time > 0, DATA.state))
FRAMES = {
    "plain": (DATA, MOVES),
    "untimed": (DATA, {"transitions": MOVES["transitions"]}),
    "terms": (DATA, MOVES | {"formula": "x + z"}),
    "sets": (BLURRED, SETS),
    "sets and terms": (BLURRED, SETS | {"transition_formula": "0:1=z"}),
    "equal rates": (DATA, MOVES | {"formula": "x", "same_rate": "0:1,1:2", "fix": "1:0=0.2"}),
    "timed on the way": (
        cohort(CYCLE, 40, visits, [1, 3]),
        {"exact": [1, 3], "transitions": list(CYCLE)},
    ),
    "cycle": (cohort(CYCLE, 40, [1.0, 2.0, 3.0]), {"transitions": list(CYCLE)}),
} | {name: (DATA, keywords) for name, keywords in MODELS.items()}


def copies_of(fit):
    """Copies at ordinary parameters, and other parameters for each."""
    rng, theta = np.random.default_rng(5), fit._fit.problem.restriction.free(near(fit))
    copies = fit._fit.fitted.model.simulate(theta, COPIES, rng)
    return copies, theta + rng.normal(0, 0.3, (COPIES, len(theta)))


@pytest.fixture(scope="module", params=FRAMES)
def batch(request):
    frame, keywords = FRAMES[request.param]
    return copies_of(sojourn.states(frame, **keywords))


@pytest.fixture
def kernel_alone(monkeypatch):
    """So that NumPy cannot cover up for the kernel."""
    for module in ("batches", "panel"):
        name = f"sojourn.multistate.model.{module}.with_fallback"
        monkeypatch.setattr(name, lambda likelihood, model: likelihood)


@pytest.fixture(scope="module")
def plain():
    return copies_of(sojourn.states(DATA, **MOVES))


def assert_same(found, expected, tolerance):
    for mine, theirs, slack in zip(found, expected, (1, 10, 1e4), strict=True):
        assert mine == approx(theirs, rel=tolerance * slack, abs=tolerance * slack)


def assert_derivatives(likelihood, theta, tolerance=1e-5):
    steps, sets = 1e-5 * np.eye(len(theta)), np.ones(len(theta), int)
    here, up, down = (likelihood(theta + each * steps, sets) for each in (0, 1, -1))
    assert here.score[0] == approx((up.loglik - down.loglik) / 2e-5, rel=1e-6, abs=tolerance)
    assert here.information[0] == approx((down.score - up.score) / 2e-5, rel=1e-6, abs=tolerance)


def test_the_kernel_gives_what_numpy_does(batch, kernel_alone):
    copies, theta = batch
    sets = np.array([3, 0, 3, COPIES - 1])
    found = copies.compiled_likelihood()(theta[:4], sets)
    assert_same(found, copies.take(sets).evaluate(theta[:4]), 1e-8)


@pytest.mark.parametrize("hastened", [0.0, 3.5])
def test_the_score_and_information_are_derivatives(batch, kernel_alone, hastened):
    copies, theta = batch
    assert_derivatives(copies.compiled_likelihood(), theta[0] + hastened * np.eye(len(theta[0]))[0])


@pytest.mark.parametrize(
    "log_rates",
    [
        (-1, -1, -1, -1),  # tied eigenvalues
        (4, -2, 4.5, -1),
        (12, -2, 13, -1),
        (24, -2, 23, -1),
        (-1, -30, -25, -1),
        (-40, -40, -40, -40),
        (3, 3, 3, 3),
    ],
)
def test_extreme_rates(plain, kernel_alone, log_rates):
    copies, theta = plain[0], np.array([log_rates], float)
    found = copies.compiled_likelihood()(theta, np.array([1]))
    assert_same(found, copies.take(np.array([1])).evaluate(theta), 1e-8)
    assert_derivatives(copies.compiled_likelihood(), theta[0], 1e-4)


def test_a_runaway_keeps_its_tiny_slope_and_curvature(plain, kernel_alone):
    """As two rates grow together, the likelihood nears its limit as one over them."""
    way = np.array([1.0, 0, 1, 0])
    theta = np.array([0, -2, 0.5, -1]) + np.array([[12], [20]]) * way
    _, score, information = plain[0].compiled_likelihood()(theta, np.zeros(2, int))
    assert score[1] @ way == approx(score[0] @ way * np.exp(-8), rel=1e-2)
    assert information @ way @ way == approx(score @ way, rel=1e-2)


def test_numpy_takes_over_where_a_chance_underflows(plain):
    theta = np.array([[-1.0, 7.5, -1, 7], [np.nan, 0, 0, 0]])
    found = plain[0].compiled_likelihood()(theta, np.array([2, 2]))
    assert found.loglik[0] == plain[0].take(np.array([2])).evaluate(theta[:1]).loglik[0] < -1e5
    assert np.isnan(found.loglik[1])


@given(st.permutations(range(COPIES)))
def test_a_data_set_does_not_depend_on_those_before_it(plain, order):
    (copies, theta), order = plain, np.array(order)
    theta = theta + 5 * (np.arange(COPIES) % 3 == 0)[:, None] * np.array([1, 0, 1, 0])
    likelihood = copies.compiled_likelihood()
    straight, shuffled = likelihood(theta, np.arange(COPIES)), likelihood(theta[order], order)
    for one, other in zip(straight, shuffled, strict=True):
        assert np.array_equal(one[order], other)


@pytest.mark.parametrize("name", ["sets", "equal rates", "normal"])
def test_both_solvers_reach_the_same_held_maxima(name, monkeypatch):
    fit = sojourn.states(FRAMES[name][0], **FRAMES[name][1], horizon=3)
    theta, quantity = fit._fit.fitted.theta, fit._figures()["passages"][0].quantity
    copies = fit._fit.fitted.model.simulate(theta, COPIES, np.random.default_rng(1))
    value = quantity.evaluate(theta[None])[0][0] + 0.1
    quick = maximize(copies, theta, quantity, value)
    monkeypatch.setattr(type(copies), "compiled_likelihood", lambda self: None)
    slow = maximize(copies.take(np.arange(4)), theta, quantity, value)
    assert (quick.status != Status.FAILED).all()
    assert quick.loglik[:4] == approx(slow.loglik, abs=1e-6)
    assert quantity.evaluate(quick.theta)[0] == approx(value, abs=1e-7)


@pytest.mark.parametrize(
    "keywords",
    [
        MOVES | {"formula": "x", "at": {"x": 1}},
        MOVES | {"breaks": [2, 4], "since": 1},
        MOVES | {"formula": "z", "at": {"z": 0}, "advance": "z"},
        MOVES | {"same_rate": "0:1,1:2"},
        MOVES | {"phases": "0=2"},
        MODELS["misread"],
    ],
    ids=["steady", "breaks", "advancing", "restricted", "phases", "misread"],
)
def test_a_batch_holds_the_same_quantities(keywords):
    fit = sojourn.states(DATA, **keywords, horizon=[0.05, 5])
    theta = fit._fit.problem.restriction.free(near(fit))[None]
    twins = 0
    for table in ("sojourns", "passages", "probabilities", "occupancy"):
        for quantity in (target.quantity for target in fit._figures()[table]):
            value, gradient = quantity.evaluate(theta)
            if quantity.flat or not np.isfinite(value[0]):
                continue
            twin = quantity.level_set(np.zeros(COPIES))[0]
            twins += twin is not quantity
            assert twin.evaluate(theta)[0] == approx(value, abs=1e-9)
            assert twin.derivatives(theta)[0] == approx(gradient, abs=1e-8)
            steps = 1e-5 * np.eye(theta.shape[1])
            bend = (
                quantity.evaluate(theta + steps)[1] - quantity.evaluate(theta - steps)[1]
            ) / 2e-5
            assert twin.derivatives(theta)[1][0] == approx(bend, abs=1e-4)
            assert quantity.evaluate(twin.hold(theta, value - 0.3))[0] == approx(value - 0.3)
    assert twins >= 10


@pytest.mark.parametrize("timed", [(), (3,), (1, 3), (0, 1, 2, 3)])
def test_copies_drawn_move_by_move_are_like_those_drawn_from_the_chances(timed):
    origin, target = np.array(list(CYCLE)).T
    sets = np.array([[True, False, True, False]])
    graph = Graph(tuple("abcd"), origin, target, np.isin(range(4), timed), sets)
    schedule = Schedule.regular(np.array([0, 2]), np.array([0.4, 1.5, 4.0]), np.array([0, 1]))
    schedule.blur[1] = 4
    matrices = graph.gap_generator(np.outer([1, 0.5], list(CYCLE.values())))
    size, tallies = 3000, []
    for draw in (walk, jump):
        first = np.tile(schedule.initial, size)
        steps = draw(graph, matrices, schedule, first, size, np.random.default_rng(2))
        cell = np.ravel_multi_index(steps[1:5], (6, 5, 5, 2))
        totals = np.zeros((2, size, 300))
        np.add.at(totals, (0, steps.owner, cell), 1.0)
        np.add.at(totals, (1, steps.owner, cell), steps.length)
        tallies.append(totals)
    one, other = tallies
    error = np.sqrt((one.var(axis=1) + other.var(axis=1)) / size)
    assert (np.abs(one.mean(axis=1) - other.mean(axis=1)) <= 4 * error + 1e-12).all()


def test_subjects_who_share_their_visits_are_drawn_as_counts():
    origin, target = np.array(list(CYCLE)).T
    graph = Graph(tuple("abcd"), origin, target, np.zeros(4, bool), np.zeros((0, 4), bool))
    whole = Schedule.regular(np.arange(900) % 3 // 2, np.array([1.0, 3.0]))
    kept = (whole.subject < 600) | (whole.length == 1)
    schedule = Schedule(whole.initial, *(getattr(whole, name)[kept] for name in VISIT_COLUMNS))
    assert schedule.cohorts.counts.tolist() == [400, 200, 200, 100]
    rates, size = np.array([list(CYCLE.values())]), 400
    drawn = [
        simulate_counts(graph, schedule.cohorts, rates * each, size, np.random.default_rng(1))
        for each in (1, 1.001)
    ]
    counts = np.zeros((2, size, 2, 4, 4))
    for own, gaps in zip(counts, drawn, strict=True):
        np.add.at(own, (gaps.owner, gaps.length.astype(int) - 1, *gaps[2:4]), gaps.weight)
    step = expm(rate_matrix(CYCLE, 4))
    later = (np.array([400, 200, 0, 0]) @ step * [1, 1, 1, 0])[:, None] * (step @ step)
    expected = np.array([np.array([600, 300, 0, 0])[:, None] * step, later])
    assert (np.abs(counts[0].mean(axis=0) - expected) <= 4 * np.sqrt(expected / size)).all()
    assert counts[0, :, 0, 0, 0].var() == approx(600 * step[0, 0] * (1 - step[0, 0]), rel=0.25)
    assert np.abs(counts[0] - counts[1]).max() <= 3


def test_calibrated_limits_of_a_table_of_counts_are_near_the_exact_ones():
    counts = {"was": ["good", "good"], "now": ["good", "poor"], "n": [2970, 30]}
    fit = sojourn.states(counts, origin="was", state="now", count="n", time=2)
    assert fit._fit.whole._is_counted
    row = fit.rates(interval="calibrated").iloc[0]
    exact = -np.log1p(-stats.beta.ppf([0.025, 0.975], 30.5, 2970.5)) / 2  # close to mid-p
    assert [row["lower"], row["upper"]] == approx(exact, rel=0.06)


def test_rates_too_fast_to_draw_move_by_move_are_still_simulated(plain):
    copies = plain[0].take(np.array([0]))
    steps = copies.simulate(np.array([25.0, -3, 25, -3]), 50, np.random.default_rng(0)).steps
    assert steps.end[~steps.entry].mean() == approx(0.5, abs=0.02)


def test_a_fast_cycle_through_timed_states_is_refused_and_not_drawn_for_ever(monkeypatch):
    monkeypatch.setattr("sojourn.multistate.simulate.draws._MOST_MOVES", 20)
    moves = np.array([0, 1]), np.array([1, 0])
    graph = Graph(tuple("ab"), *moves, np.array([False, True]), np.zeros((0, 2), bool))
    schedule, first = Schedule.regular(np.zeros(1, int), np.ones(1)), np.zeros(1, int)
    matrices = graph.gap_generator(np.full((1, 2), 1e4))
    with pytest.raises(sojourn.NotEstimableError, match="moved over"):
        quick_walk(graph, matrices, schedule, first, 1, np.random.default_rng(0))


def test_a_graph_too_large_for_the_tables_stays_with_numpy(plain, monkeypatch):
    monkeypatch.setattr("sojourn.multistate.numerics.compiled.batch._MOST_NUMBERS", 1000)
    assert batches.compiled_chains(plain[0]._batch) is None
    assert (maximize(plain[0], plain[1]).status != Status.FAILED).all()


def test_a_plain_fit_and_its_likelihood_ratio_limits_never_load_numba(examples):
    code = f"""
import sys, sojourn
fit = sojourn.states({str(examples / "ward_paths.csv")!r}, time="days", interval="lr")
assert fit.tables
fit.probabilities(3)
hidden = sojourn.states(
    {str(examples / "grafts_simulated.csv")!r}, time="years", exact="failed", initial="clear",
    transitions="clear:narrowed,clear:failed,narrowed:failed", misread="clear:narrowed",
)
hidden.passages(interval="lr")
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
