"""The general likelihood against a plain one, its derivatives, and its simulation."""

import pickle
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from multistate.worlds import cohort, rate_matrix
from pytest import approx
from scipy import stats
from scipy.linalg import expm

import sojourn
from sojourn import InputError
from sojourn.multistate.model.solving import general_model

RATES = {(0, 1): 0.3, (0, 2): 0.05, (1, 0): 0.15, (1, 2): 0.3}
MOVES = {"transitions": list(RATES), "exact": 2}
ONE_WAY = {"transitions": "0:1,0:2,1:2", "exact": 2}


def visits(rng):
    return np.cumsum(rng.uniform(0.5, 1.5, 6))


def observed(subjects=60, seed=1, rates=RATES, starts=(0, 0, 1)):
    """True states, with a reading, three markers and a kind of row."""
    frame = cohort(rates, subjects, visits, [2], seed, starts, effect=0.5)
    rng, true, rows = np.random.default_rng(seed), frame["state"].to_numpy(), len(frame)
    alive, sure = true < 2, rng.random(rows) < 0.15
    return frame.assign(
        read=np.where(alive & ~sure & (rng.random(rows) < 0.1), 1 - true, true),
        sure=sure,
        dead=np.where(alive & ~sure, np.nan, true),
        z=rng.normal(size=rows).round(1),
        normal=np.where(alive, rng.normal(10 - 4 * true, 1.5), np.nan),
        poisson=np.where(alive, rng.poisson(2 + 6 * true), np.nan),
        n=5 + frame["id"] % 3,
        binomial=np.where(alive, rng.binomial(5, 0.2 + 0.3 * true), np.nan),
        kind=np.where(alive, rng.choice(["visit", "exact"], rows), "entry"),
        blurred=np.where(alive & (rng.random(rows) < 0.3), 9, true),
    )


DATA = observed()
HIDDEN = MOVES | {"state": "dead"}
MODELS = {
    "misread": MOVES
    | {"state": "read", "misread": "0:1,1:0", "known": "sure", "misread_formula": "z"},
    "fixed error": MOVES | {"state": "read", "misread": "0:1,1:0", "fix": "misread 0:1=0.1"},
    "normal": HIDDEN | {"marker": "normal", "marker_formula": "z", "formula": "x"},
    "poisson": HIDDEN | {"marker": "poisson", "marker_law": "poisson", "marker_formula": "z"},
    "binomial": HIDDEN | {"marker": "binomial", "marker_law": "binomial", "trials": "n"},
    "both": MOVES | {"state": "read", "misread": "0:1,1:0", "marker": "normal", "breaks": 3},
    "breaks": MOVES | {"breaks": [2, 4], "formula": "x"},
    "phases": MOVES | {"phases": "0=2"},
    "kinds": {"transitions": list(RATES), "observation": "kind", "breaks": 3},
    "paths in phases": {"exact": "all", "phases": "0=2", "breaks": 3},
    "first set": MOVES | {"state": "blurred", "state_set": "9=0,1", "initial": "estimate"},
}


def near(fit):
    """Ordinary parameters, also where the estimate runs away."""
    theta = fit._fit.theta
    return np.clip(theta, -2.5, 1.5) + np.random.default_rng(0).normal(0, 0.1, len(theta))


@pytest.fixture(scope="module", params=MODELS)
def fit(request):
    return sojourn.states(DATA, **MODELS[request.param])


def assert_derivatives(model, theta, tolerance=1e-5):
    steps = 1e-5 * np.eye(len(theta))
    here, up, down = (model.evaluate(each) for each in (theta[None], theta + steps, theta - steps))
    assert here.score[0] == approx((up.loglik - down.loglik) / 2e-5, abs=tolerance)
    assert here.information[0] == approx((down.score - up.score) / 2e-5, abs=30 * tolerance)


def test_the_score_and_information_are_derivatives(fit):
    assert_derivatives(fit._fit.whole, near(fit))


def test_copies_have_a_score_of_zero_and_the_information_as_its_variance(fit):
    theta, count = near(fit), 400
    copies = fit._fit.whole.simulate(theta, count, np.random.default_rng(3))
    _, score, information = copies.compiled_likelihood()(
        np.tile(theta, (count, 1)), np.arange(count)
    )
    assert np.abs(score.mean(axis=0) / score.std(axis=0)).max() * count**0.5 < 3.8
    ratio = score.var(axis=0).sum() / information.mean(axis=0).trace()
    assert ratio == approx(1, abs=0.25)


def test_a_pickled_fit_still_answers():
    fit = sojourn.states(DATA, **MODELS["normal"])
    assert pickle.loads(pickle.dumps(fit)).paths().equals(fit.paths())


def test_a_saved_fit_is_the_same(fit, tmp_path):
    fit.save(tmp_path / "fit.sojourn")
    assert sojourn.load(tmp_path / "fit.sojourn").loglik == approx(fit.loglik, abs=1e-9)


def estimates(table):
    pairs = zip(table["from"].astype(int), table["to"].astype(int), strict=True)
    return dict(zip(pairs, table["estimate"], strict=True))


def by_enumeration(frame, gap, weight, first):
    """The log-likelihood, chances and likeliest paths, from every path of every subject."""
    total, chances, paths = 0.0, [], []
    for _, rows in frame.groupby("id"):
        rows = list(rows.itertuples())
        steps = [gap(a, b) for a, b in pairwise(rows)]
        weights = np.array([weight(row) for row in rows])
        every = np.array(list(product(*map(np.flatnonzero, weights))))
        joint = first[every[:, 0]] * weights[np.arange(len(rows)), every].prod(axis=1)
        for place, step in enumerate(steps):
            joint *= step[every[:, place], every[:, place + 1]]
        total += np.log(joint.sum())
        chances += [np.bincount(column, joint / joint.sum(), len(first)) for column in every.T]
        paths += every[joint.argmax()].tolist()
    return total, np.array(chances), paths


@pytest.mark.parametrize("law", ["normal", "poisson", "binomial"])
def test_errors_a_marker_and_a_break_by_enumeration(law):
    keywords = MODELS["both"] | {"marker": law, "marker_law": law, "known": "sure"}
    fit = sojourn.states(DATA, **keywords, trials="n" if law == "binomial" else None)
    tables = fit.tables
    early, late = (rate_matrix(estimates(t), 3) for _, t in tables["rates"].groupby("period"))
    errors = np.eye(3) + rate_matrix(estimates(tables["misclassification"]), 3)
    values = tables["marker"]["estimate"].to_numpy().reshape(2, -1).T

    def gap(a, b):
        before = np.clip(3 - a.time, 0, b.time - a.time)
        step = expm(early * before) @ expm(late * (b.time - a.time - before))
        return step @ (late if b.time > 3 else early) if b.read == 2 else step

    def weight(row):
        read = (np.eye(3) if row.sure else errors)[:, row.read]
        if row.read == 2:
            return read
        density = {
            "normal": lambda: stats.norm.pdf(row.normal, *values),
            "poisson": lambda: stats.poisson.pmf(row.poisson, *values),
            "binomial": lambda: stats.binom.pmf(row.binomial, row.n, *values),
        }
        return read * np.r_[density[law](), 0]

    loglik, chances, paths = by_enumeration(DATA, gap, weight, np.r_[tables["initial"].estimate, 0])
    assert fit.loglik == approx(loglik, abs=1e-6)
    assert fit.paths().filter(like="p_").to_numpy() == approx(chances, abs=1e-6)
    assert fit.paths()["state"].astype(int).tolist() == paths


def test_the_general_likelihood_is_the_plain_one_where_both_serve():
    for keywords in (MOVES | {"formula": "x"}, {"exact": "all", "breaks": 3}):
        own = sojourn.states(DATA, **keywords)._fit
        plain = own.whole.evaluate(own.theta[None] + 0.1)
        general = general_model(own.problem, 1).evaluate(own.theta[None] + 0.1)
        for one, other in zip(plain, general, strict=True):
            assert one == approx(other, rel=1e-8, abs=1e-8)


def test_equal_and_extreme_rates_take_the_series():
    chain = cohort({(0, 1): 0.4, (1, 2): 0.4, (2, 3): 0.4}, 25, visits, seed=2)
    fit = sojourn.states(chain, transitions="0:1,1:2,2:3", misread="0:1,1:2", initial=0)
    for rates in ([-1, -1, -1], [-1, -1 + 1e-7, -1], [-1, 9, -14]):
        assert_derivatives(fit._fit.whole, np.array([*rates, -2.0, -2.0]), 1e-3)


def test_a_cycle_has_complex_eigenvalues():
    cycle = cohort({(0, 1): 0.6, (1, 2): 0.7, (2, 0): 0.8}, 25, visits, seed=2)
    fit = sojourn.states(cycle, transitions="0:1,1:2,2:0", misread="0:1")
    assert_derivatives(fit._fit.whole, near(fit))


def test_two_phases_give_the_law_of_a_stay():
    stays = stats.gamma.rvs(2, scale=1.5, size=200, random_state=1)
    frame = pd.DataFrame({"id": np.repeat(np.arange(200), 2), "state": ["up", "down"] * 200})
    frame["time"] = np.column_stack([0 * stays, stays]).ravel()
    fit = sojourn.states(frame, exact="all", phases={"up": 2})
    rate = dict(zip(fit.rates()["from"] + fit.rates()["to"], fit.rates()["estimate"], strict=True))
    onward, early, late = rate["up[1]up[2]"], rate["up[1]down"], rate["up[2]down"]
    within = np.array([[-onward - early, onward], [0, -late]])
    density = [expm(within * each)[0] @ [early, late] for each in stays]
    assert fit.loglik == approx(np.log(density).sum(), abs=1e-4)
    assert fit.sojourns()["estimate"][0] == approx(stays.mean(), rel=1e-4)
    still = fit.probabilities(3).query("`from` == 'up' and to == 'up'")["estimate"].iloc[0]
    assert still == approx(expm(within * 3)[0].sum(), abs=1e-6)
    assert still == approx(stats.gamma.sf(3, 2, scale=1.5), abs=0.05)
    assert fit.tests(replications=4)["p_value"][0] == 0.2


@settings(max_examples=4)
@given(st.floats(0.01, 1000), st.floats(0.01, 1000), st.randoms())
def test_units_and_row_order_do_not_matter(per_time, per_value, random):
    keywords = HIDDEN | {"marker": "normal"}
    order = random.sample(range(len(DATA)), len(DATA))
    other = DATA.assign(time=DATA.time * per_time, normal=DATA.normal * per_value - 50).iloc[order]
    one, two = sojourn.states(DATA, **keywords), sojourn.states(other, **keywords)
    jacobian = (DATA.state == 2).sum() * np.log(per_time) + DATA.normal.count() * np.log(per_value)
    assert two.loglik + jacobian == approx(one.loglik, abs=1e-6)


def test_the_order_of_the_states_along_the_marker_is_found():
    frame = observed(120, rates={(0, 1): 0.3, (0, 2): 0.05, (1, 2): 0.3}, starts=(0,))
    for sign in (1, -1):
        own = frame.assign(y=sign * frame["normal"], state=frame["state"].where(frame.state == 2))
        marker = sojourn.states(own, marker="y", initial=0, **ONE_WAY).tables["marker"]
        assert marker["estimate"].tolist() == approx([10 * sign, 1.5, 6 * sign, 1.5], abs=0.3)


def test_an_absorbing_state_can_be_hidden():
    frame = cohort({(0, 1): 0.3, (1, 0): 1e-9}, 200, visits, seed=4)
    rng = np.random.default_rng(4)
    frame["y"] = rng.normal(3 * frame["state"])
    frame["state"] = (frame["state"] + (rng.random(len(frame)) < 0.1)) % 2
    read = sojourn.states(frame, transitions="0:1", misread="0:1,1:0", initial=0)
    marked = sojourn.states(frame.drop(columns="state"), transitions="0:1", marker="y", initial=0)
    for each in (read, marked):
        assert each.rates()["estimate"][0] == approx(0.3, rel=0.2)
        assert each.bootstrap(20).iloc[:, 0].mean() == approx(each.rates()["estimate"][0], rel=0.1)
    assert read.tables["misclassification"]["estimate"].tolist() == approx([0.1, 0.1], abs=0.04)
    assert not read.warnings


def test_it_says_when_errors_cannot_be_told_from_moves():
    frame = cohort({(0, 1): 0.3, (1, 0): 0.3}, 300, [1.0], seed=1, starts=(0, 1))
    fit = sojourn.states(frame, misread="0:1,1:0")
    assert any("cannot separate errors from moves" in each for each in fit.warnings)


def test_every_interval_method_and_the_check(examples):
    fit = sojourn.states(observed(100), **MOVES, state="read", misread="0:1,1:0", known="sure")
    wald, ratio = fit.parameters().iloc[0], fit.parameters("lr").iloc[0]
    assert [ratio.lower, ratio.upper] == approx([wald.lower, wald.upper], rel=0.1)
    drawn = fit.rates("bootstrap", replications=39, level=0.8).iloc[0]
    assert drawn.upper - drawn.lower == approx(2 * 1.28 * wald.se, rel=0.4)
    check = fit.check(30, "wald", level=0.5)
    assert "chance of reading 0 as 1" in check["name"].tolist()
    assert (check["too_high"] + check["too_low"]).mean() == approx(0.5, abs=0.15)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"known": "sure"}, "applies to `misread`"),
        ({"misread": "1:2"}, "seen without error"),
        ({"misread": "0:1", "exact": "all"}, "has no hidden state"),
        ({"misread": "0:1", "known": "z"}, "does not say whether the state is known"),
        ({"misread": "0:1", "initial": 0, "known": "sure"}, "starts in '1'"),
        ({"state": "read", "misread": "0:1", **ONE_WAY, "known": "sure"}, "no path from its"),
        ({"marker": "normal", "transitions": None}, "needs `transitions`"),
        ({"marker": "normal", "marker_law": "poisson"}, "is not a whole number"),
        ({"marker": "poisson", "marker_law": "binomial", "trials": 2}, "from 0 to the number"),
        ({"marker": "normal", "trials": 2}, "applies to `marker_law"),
        ({"phases": "2=2"}, "never left"),
        ({"phases": "0=9"}, "limited to 5"),
        ({"observation": "x"}, "no kind of row"),
        ({"initial": 0}, "starts in '1', but"),
        ({"breaks": 50}, "the data run from"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(InputError, match=message):
        sojourn.states(DATA, **MOVES | keywords)
