"""`sojourn fit --mode` as a user meets it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from modes import slow
from pytest import approx

import sojourn
from sojourn.errors import InputError
from sojourn.inference.risk_sets import RiskSets
from sojourn.life.modes.model.joint import RUNNING, UNKNOWN
from sojourn.reading.lifetimes import Lifetimes

WORLD = [("weibull", 5.0, -0.5, 0.5), ("lognormal", 5.4, -0.9, 0.6)]
ENDS = ["estimate", "lower", "upper"]


@pytest.fixture(scope="module")
def data():
    return slow.sample(WORLD, 1, stop=160)[["x", "time", "mode"]]


def fit(data, **keywords):
    return sojourn.fit(data, **{"mode": "mode", "formula": "x"} | keywords)


def test_suspensions_may_be_marked_in_any_of_the_usual_ways(data):
    failed, right = data["mode"] != "", fit(data).loglik
    worded = data.assign(mode=data["mode"].where(failed, "Censored"))
    assert fit(worded).loglik == right
    exported = fit(data.assign(mode=data["mode"].where(failed, "NA")), interval="wald")
    assert exported.loglik == right
    assert [note for note in exported.notes if "'NA'" in note] == [
        "In column 'mode', 'NA' is taken as a suspension."
    ]
    assert fit(worded, event="mode", failed_value="a,b").loglik == right
    named = fit(data.assign(failed=failed, mode=data["mode"].where(failed, "a")), event="failed")
    assert named.loglik == right
    assert "did not fail" in named.notes[0]


def test_a_failure_with_no_mode_is_refused_unless_declared_unknown(data):
    marked = data.assign(failed=data["mode"] != "")
    row = marked["failed"].idxmax()
    marked.loc[row, "mode"] = ""
    with pytest.raises(InputError, match=f"row {row + 1}, column 'mode'.*`unknown_mode="):
        fit(marked, event="failed")
    assert fit(marked, event="failed", unknown_mode="").summary["unknown_mode"] == 1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"mode_formula": "c=x"}, "`mode_formula` names 'c'"),
        ({"mode_formula": "x"}, "MODE=TERMS"),
        ({"mode_formula": ["a=x", "A=1"]}, "twice"),
        ({"mode_dist": "a=cauchy"}, "`mode_dist` cannot be"),
        ({"mode_dist": "a=normal"}, "all be of log time"),
        ({"unknown_mode": "?"}, "does not occur"),
        ({"without": ["a", "b"], "at": "x=0"}, "leaves no mode"),
        ({"without": "a", "share": True, "at": "x=0"}, "one mode"),
        ({"incidence": -1, "at": "x=0"}, "`incidence` must be at least 0"),
        ({"at": "y=0"}, "`at` sets 'y'"),
        ({"mode": None, "without": "a"}, "`without` needs"),
        ({"mode": None, "share": True}, "`share=True` needs"),
        ({"mode": None, "mode_dist": "a=sev"}, "`mode_dist` needs"),
        ({"mode": "time"}, "failure modes; the limit is"),
    ],
)
def test_mistakes_are_named(data, keywords, message):
    many = pd.concat([data, data.assign(time=data["time"] + 1)])
    with pytest.raises(InputError, match=message):
        fit(many, **keywords)


def test_a_mode_designed_out_leaves_the_race_of_the_others():
    world = [*WORLD, ("weibull", 5.2, -0.6, 0.3)]
    result = fit(slow.sample(world, 2)[["x", "time", "mode"]], mode_dist="b=lognormal")
    a, _, c = slow.fitted_world(result, [mode[0] for mode in world])
    lives = result.quantile(0.1, "x=0", without="B")
    assert lives["mode"].tolist() == ["all", "a", "c"]
    assert set(lives["without"]) == {"b"}
    assert lives["estimate"][0] == approx(slow.quantile([a, c], 0, 0.1))
    shares = result.share("x=0", "wald", without="b")["estimate"]
    assert shares.tolist() == approx([slow.incidence([a, c], k, 0, np.inf) for k in (0, 1)])


def test_each_mode_has_its_own_variables(data):
    both = data.assign(maker=np.resize(["p", "q"], len(data)))
    result = fit(both, formula=None, mode_formula={"a": "maker", "b": "x"}, at="x=1,maker=q")
    assert result.parameters()["name"][[1, 4]].tolist() == ["maker[T.q]", "x"]
    chances = result.survival(50)["estimate"]
    assert chances[0] == approx(chances[1] * chances[2])
    assert result.incidence(50, interval="wald")["estimate"].sum() == approx(1 - chances[0])


@pytest.mark.parametrize("how", [{}, {"masked": 0.2}])
def test_best_ranks_the_laws_of_each_mode(how):
    data = slow.sample([("weibull", 5, 0, 0.3), ("frechet", 4.5, 0, 0.6)], 1, units=70, **how)
    keywords = {"formula": None, "interval": "wald", "unknown_mode": "?" if how else None}
    result = fit(data, dist="best", **keywords)
    ranking = result.tables["ranking"].set_index(["mode", "dist"])
    assert result.tables["modes"]["dist"].tolist() == ["weibull", "frechet"]
    second = fit(data, mode_dist="b=lognormal", **keywords)
    behind = ranking["loglik"]["b", "frechet"] - ranking["loglik"]["b", "lognormal"]
    assert result.loglik - second.loglik == approx(behind)


@pytest.mark.parametrize("interval", ["calibrated", "bootstrap"])
def test_simulated_limits_of_the_system_are_near_the_likelihood_ratio_ones(data, interval):
    result = fit(data)
    near, found = (result.quantile(0.1, "x=0", m, replications=399) for m in ("lr", interval))
    assert found[ENDS].to_numpy() == approx(near[ENDS].to_numpy(), rel=0.3)
    assert found["lower_mc_error"].between(0, 20).all()


@pytest.mark.parametrize("interval", ["calibrated", "bootstrap"])
def test_simulated_limits_serve_coupled_modes(interval):
    data = slow.sample(WORLD, 1, stop=160, masked=0.2)
    result = fit(data, unknown_mode="?", formula=None)
    near, found = (
        result.survival(40, None, m, replications=99, side="lower") for m in ("lr", interval)
    )
    assert found["lower"].to_numpy() == approx(near["lower"].to_numpy(), abs=0.08)


def test_copies_have_the_fitted_chances_and_the_users_design():
    data = slow.sample(WORLD, 1, stop=160, masked=0.25, late=20)
    result = fit(data, entry="entry", unknown_mode="?", mode_dist="b=lognormal")
    world, fitted = slow.fitted_world(result, ["weibull", "lognormal"]), result._outcome.fitted
    copies = fitted.model.simulate(fitted.theta, 4000, np.random.default_rng(1)).endings
    chances = [
        np.mean(
            [
                slow.incidence(world, k, r.x, 160, r.entry) / slow.survival(world, r.x, r.entry)
                for r in data.itertuples()
            ]
        )
        for k in (0, 1)
    ]
    lost = (data["mode"] == "?").sum() / (data["mode"] != "").sum()
    right = [*(np.array(chances) * (1 - lost)), sum(chances) * lost, 1 - sum(chances)]
    assert [(copies.cause == k).mean() for k in (0, 1, UNKNOWN, RUNNING)] == approx(
        right, abs=0.004
    )
    assert np.exp(copies.lower.max()) == approx(160)


def test_observed_incidence_by_hand():
    lifetimes = Lifetimes(np.array([1.0, 2, 3, 3, 4]), np.array([1, np.inf, 3, 3, 4]))
    risk = RiskSets(lifetimes.lower, lifetimes.failed)
    times, shares = risk.times, risk.incidence(np.array([1, 0, 1, 0, 0], dtype=bool))
    assert times.tolist() == [1, 3, 4]
    assert shares == approx([1 / 5, 1 / 5 + 4 / 5 / 3, 1 / 5 + 4 / 5 / 3])


@pytest.mark.parametrize("how", [{}, {"gap": 40, "masked": 0.2, "late": 20}])
def test_plots_draw_and_the_result_pickles(how):
    data = slow.sample(WORLD, 1, stop=160, **how).replace({"mode": {"b": "$_b$"}})
    keywords = {"upper": "upper", "entry": "entry", "unknown_mode": "?" if how else None}
    result = pickle.loads(pickle.dumps(fit(data, at="x=1", interval="wald", **keywords)))
    for kind in ("probability", "incidence", "profile", "probability_a", "life_stress"):
        ax = result.plot(kind, Figure().add_subplot())
        assert ax.lines
    line = next(line for line in ax.lines if "system" in line.get_label())
    assert line.get_ydata()[10] == approx(result.tables["predictions"]["estimate"][0])
    assert r"failed by \$_b\$" in [text.get_text() for text in ax.get_legend().get_texts()]


TIMES = [5, 8, 12, 15, 20, 22, 30, 31, 40, 44]
SPANS = {"time": [0, 0, 5, 5, 10, 10, 20, 20], "upper": [5, 5, 10, 10, 20, 20, None, 20]}
DATES = {"on": ["2020-01-01"] * 8, "off": [f"2020-0{m}-15" for m in range(1, 8)] + [None]}


@pytest.mark.parametrize(
    ("columns", "keywords"),
    [
        (SPANS, {"upper": "upper"}),
        (DATES, {"start": "on", "end": "off", "study_end": "2021-01-01"}),
    ],
)
def test_a_word_for_a_suspension_needs_no_upper_end(columns, keywords):
    def loglik(*last):
        return fit(columns | {"mode": [*"ababab", *last]}, formula=None, **keywords).loglik

    assert loglik("running", "running") == loglik("running", None) == loglik(None, None)
    with pytest.raises(InputError, match="marks a failure, but"):
        loglik(*("a", "running")[:: 1 if columns is SPANS else -1])


@pytest.mark.parametrize(
    ("label", "keywords", "advice"),
    [("S", {}, "--event"), ("none", {"event": "e"}, "--unknown-mode")],
)
def test_a_doubtful_mode_is_pointed_out(label, keywords, advice):
    units = {"time": TIMES, "mode": ["a", label] * 5, "e": [1] * 10}
    notes = fit(units, formula=None, interval="wald", **keywords).notes
    assert any(
        note.startswith(f"'{label}' is taken as a mode") and advice in note for note in notes
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"mode": "time", "time": "time"}, "both name"), ({"unknown_mode": ""}, "needs `event=COL`")],
)
def test_keywords_that_cannot_mean_what_they_say(data, keywords, message):
    with pytest.raises(InputError, match=message):
        fit(data, **keywords)


def test_without_predicts_when_the_modes_left_need_no_stress(data):
    result = fit(data, mode_formula="a=1", without="b", interval="wald")
    assert list(result.tables["predictions"]["value"]) == [0.1, 0.1, 0.5, 0.5]


def test_a_bootstrap_says_which_mode_it_lacks():
    refits = fit({"time": TIMES, "mode": [*"aaaaaaaaab"]}, formula=None).bootstrap(2)
    assert list(refits) == ["a: Intercept", "a: sigma"]
    assert "Mode 'b' has no estimate" in repr(refits)
