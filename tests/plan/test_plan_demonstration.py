"""Demonstration tests, against hand algebra, SciPy's laws and simulation."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sojourn.errors import InputError
from sojourn.plan import demonstration

GOAL = {"reliability": 0.9, "time": 1000}
LAWS = [
    ("weibull", {"shape": 2.5}, stats.weibull_min(2.5)),
    ("weibull", {"sigma": 2}, stats.weibull_min(0.5)),
    ("exponential", None, stats.expon()),
    ("lognormal", {"sigma": 0.6}, stats.lognorm(0.6)),
    ("loglogistic", {"sigma": 0.25}, stats.fisk(4)),
    ("frechet", {"sigma": 0.5}, stats.invweibull(2)),
    ("gamma", {"shape": 3}, stats.gamma(3)),
    ("gengamma", {"sigma": 0.4, "Q": 0.5}, stats.gengamma(4, 1.25)),
]


@pytest.mark.parametrize(
    ("reliability", "level", "units"),
    [(0.9, 0.9, 22), (0.95, 0.95, 59), (0.99, 0.95, 299), (0.5, 0.75, 2), (0.999999, 0.9, 2302584)],
)
def test_the_success_run(reliability, level, units):
    summary = demonstration(reliability=reliability, level=level).summary
    assert summary["units"] == units
    assert summary["confidence"] == pytest.approx(1 - reliability**units)


def test_what_given_units_show():
    plans = demonstration(units=30, failures="0,2").tables["plans"]
    exact = stats.binomtest(28, 30, alternative="greater").proportion_ci(0.95).low
    assert plans["reliability"].tolist() == pytest.approx([0.05 ** (1 / 30), exact])
    assert demonstration(units=5, reliability=0.9).summary["confidence"] == pytest.approx(0.40951)


def test_a_weibull_by_hand():
    result = demonstration(**GOAL, units=10, fix="shape=2", true_life=3000, true_reliability=0.99)
    ratio = math.log(0.05) / (10 * math.log(0.9))
    assert result.summary["duration"] == pytest.approx(1000 * ratio**0.5)
    passing = result.tables["passing"]
    assert passing["chance"].tolist() == pytest.approx([0.99 ** (10 * ratio), 0.05 ** (1 / 9)])
    assert passing["true_reliability"].tolist() == pytest.approx([0.99, 0.9 ** (1 / 9)])
    shapes = result.tables["shapes"].set_index("value")
    assert shapes.loc[1.0, "duration"] == pytest.approx(1000 * ratio)
    assert shapes.loc[1.6, "confidence"] == pytest.approx(1 - 0.9 ** (10 * ratio**0.8))
    assert "shape is 1.6" in result.warnings[0] and "91.2%, not 95%" in result.warnings[0]


@pytest.mark.parametrize("duration", [1000, 1100])
def test_a_test_near_the_mission_time_gets_no_warning(duration):
    assert not demonstration(**GOAL, duration=duration, fix="shape=2").warnings


@pytest.mark.parametrize(("dist", "fix", "law"), LAWS)
@pytest.mark.parametrize("duration", [600, 2000])
def test_the_units_are_the_fewest_that_suffice(dist, fix, law, duration):
    result = demonstration(**GOAL, duration=duration, dist=dist, fix=fix, failures=[0, 1, 5])
    failing = law.cdf(law.isf(0.9) * duration / 1000)
    for plan in result.tables["plans"].itertuples():
        fewer, enough = stats.binom.sf(plan.failures, [plan.units - 1, plan.units], failing)
        assert fewer < 0.95 <= enough == pytest.approx(plan.confidence)


@pytest.mark.parametrize(("dist", "fix", "law"), LAWS)
def test_simulated_tests_pass_as_often_as_stated(dist, fix, law):
    result = demonstration(**GOAL, units=12, failures=2, dist=dist, fix=fix, true_life=[1000, 1800])
    lives = law.rvs((20_000, 12), random_state=1) / law.isf(0.9)
    chances = result.tables["passing"]["chance"]
    assert chances[0] == pytest.approx(0.05)
    for life, chance in zip((1000, 1800), chances, strict=True):
        passed = (life * lives < result.summary["duration"]).sum(axis=1) <= 2
        assert abs(passed.mean() - chance) < 4 * math.sqrt(chance * (1 - chance) / 20_000)


def test_a_mean_life():
    total = 5000 * stats.chi2.ppf(0.9, [2, 8]) / 2
    common = {"level": 0.9, "failures": [0, 3]}

    def column(name, **keywords):
        return demonstration(**common, **keywords).tables["plans"][name].to_numpy()

    assert column("total_time", mean=5000) == pytest.approx(total)
    assert column("duration", mean=5000, units=2) == pytest.approx(total / 2)
    assert (column("units", mean=5000, duration=1000) == np.ceil(total / 1000)).all()
    assert column("mean", dist="exponential", units=2, duration=50) == pytest.approx(5e5 / total)
    assert column("confidence", mean=100, units=2, duration=50)[0] == pytest.approx(1 - 1 / math.e)


def test_a_mean_life_by_simulated_replacement():
    result = demonstration(mean=100, units=3, failures=4, true_life=250)
    failed_at = np.random.default_rng(2).exponential(250, (20_000, 3, 5)).cumsum(axis=2)
    passed = (failed_at < result.summary["duration"]).sum(axis=(1, 2)) <= 4
    assert result.tables["passing"]["chance"][0] == pytest.approx(passed.mean(), abs=0.013)


def test_wear_out_spoils_a_short_test_of_a_mean_life():
    result = demonstration(mean=5000, units=20)
    law = stats.weibull_min(2, scale=5000 / math.gamma(1.5))
    confidence = result.tables["shapes"].set_index("value").loc[2.0, "confidence"]
    assert confidence == pytest.approx(1 - law.sf(result.summary["duration"]) ** 20)
    assert "Weibull with a shape of 1.25" in result.warnings[0]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    law=st.sampled_from(LAWS),
    reliability=st.floats(0.5, 0.9999),
    time=st.floats(1e-3, 1e6),
    units=st.integers(4, 5000),
    failures=st.integers(0, 3),
)
def test_each_answer_gives_back_the_others(law, reliability, time, units, failures):
    common = {"dist": law[0], "fix": law[1], "time": time, "failures": failures}
    duration = demonstration(**common, reliability=reliability, units=units).summary["duration"]
    shown = demonstration(**common, units=units, duration=duration).summary["reliability"]
    needed = demonstration(**common, reliability=reliability, duration=duration * (1 + 1e-8))
    assert 1 - shown == pytest.approx(1 - reliability)
    assert needed.summary["units"] == units


@pytest.mark.parametrize("kind", ["reliability", "life"])
def test_the_plotted_curve_passes_through_the_claim(kind):
    from matplotlib.figure import Figure

    ax = demonstration(**GOAL, units=10, fix="shape=2").plot(kind, Figure().subplots())
    claim = 0.9 if kind == "reliability" else 1000
    assert np.interp(claim, *ax.lines[0].get_data()) == pytest.approx(0.05, abs=1e-4)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "what is to be shown"),
        ({"reliability": 90}, "such as 0.9"),
        ({**GOAL, "duration": 2000}, "needs a law"),
        ({**GOAL, "dist": "weibull"}, "takes the shape of the weibull law as known"),
        ({**GOAL, "fix": "scale=2"}, "cannot be 'scale'"),
        ({**GOAL, "fix": {"shape": 2, "sigma": 0.5}}, "both shape and sigma"),
        ({**GOAL, "dist": "exponential", "fix": "shape=2"}, "has no shape"),
        ({**GOAL, "mean": 5}, "not both"),
        ({**GOAL, "true_life": 5}, "needs that and a law"),
        ({**GOAL, "duration": 1, "fix": "shape=9"}, "more than 1,000,000,000,000 units"),
        ({"reliability": 0.9, "fix": "shape=2"}, "the age at which"),
        ({"units": 3, "failures": 3}, "always passed"),
        ({"mean": 5, "fix": "shape=2"}, "under the exponential law"),
        ({"mean": 5, "true_reliability": 0.9}, "give the true mean"),
        ({"dist": "exponential", "units": 3}, "to be shown, or both"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(InputError, match=message):
        demonstration(**keywords)
