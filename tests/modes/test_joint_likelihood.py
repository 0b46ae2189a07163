"""The joint likelihood and the system's quantities against slow, independent computations."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from modes import slow
from pytest import approx

import sojourn
from sojourn.laws.life import LIFE_LAWS
from sojourn.laws.lives import ScaledLives
from sojourn.life.numerics.race import Race

WORLD = [("weibull", 5.0, -0.5, 0.5), ("lognormal", 5.4, -0.9, 0.6)]
THREE = [("loglogistic", 5.0, -0.5, 0.3), ("frechet", 4.8, -0.6, 0.5), ("weibull", 5.2, -0.5, 0.4)]
DROP = 1.959963984540054**2 / 2


def fit(data, world=WORLD, **more):
    laws = {"abc"[k]: mode[0] for k, mode in enumerate(world)}
    unknown = "?" if (data["mode"] == "?").any() else None
    columns = {"upper": "upper", "entry": "entry", "count": "count", "mode": "mode"}
    keywords = {"formula": "x", "mode_dist": laws, "unknown_mode": unknown} | more
    return sojourn.fit(data, **columns, **keywords)


def estimated(result, world=WORLD):
    return slow.fitted_world(result, [mode[0] for mode in world])


@pytest.mark.parametrize(
    ("file", "keywords", "keys"),
    [
        (
            "shock_absorbers.csv",
            {"time": "km"},
            {"M1": "shock_absorbers_M1", "M2": "shock_absorbers_M2"},
        ),
        (
            "class_h.csv",
            {
                "time": "hours",
                "formula": "arrhenius(celsius)",
                "dist": "lognormal",
                "at": "celsius=180",
            },
            {"turn": "class_h_turn_at_180", "ground": "class_h_ground_at_180"},
        ),
    ],
)
def test_each_mode_meets_the_reference(shared, answers, file, keywords, keys):
    reference = json.loads((answers / "life.json").read_text())
    result = sojourn.fit(shared / "data" / file, mode="mode", quantile=0.1, **keywords)
    tables = result.tables
    for mode, key in keys.items():
        right = reference[key]
        assert tables["modes"].set_index("mode")["loglik"][mode] == approx(
            right["loglik"], abs=1e-5
        )
        for name, values in right["parameters"].items():
            row = tables["parameters"].set_index(["mode", "name"]).loc[mode, name]
            assert row[list(values)].to_dict() == approx(values, rel=1e-5)
        values = {name: value for name, value in right["quantile"].items() if name != "p"}
        row = tables["predictions"].set_index("mode").loc[mode]
        assert row[list(values)].to_dict() == approx(values, rel=1e-5)
    assert result.loglik == approx(sum(reference[key]["loglik"] for key in keys.values()))


@pytest.mark.parametrize(
    ("world", "how"),
    [
        (WORLD, {"late": 20}),
        (WORLD, {"masked": 0.3}),
        (WORLD, {"gap": 40}),
        (WORLD, {"gap": 40, "masked": 0.25, "late": 20}),
        (THREE, {"gap": 40, "masked": 0.2, "late": 20}),
    ],
)
def test_the_fit_is_the_maximum_of_the_slow_likelihood(world, how):
    data = slow.sample(world, 1, stop=160, **how)
    result, rows = fit(data, world), slow.rows_of(data)
    best = estimated(result, world)
    assert result.loglik == approx(slow.loglik(best, rows), abs=1e-8)

    def at(step):
        return slow.loglik(slow.unflat(best, slow.flat(best) + step), rows)

    steps = 1e-4 * np.eye(3 * len(world))
    assert [(at(step) - at(-step)) / 2e-4 for step in steps] == approx(steps[0] * 0, abs=1e-4)


def test_standard_errors_come_from_the_slow_likelihoods_curvature():
    data = slow.sample(WORLD, 2, stop=160, gap=40, masked=0.25, late=20)
    result, rows = fit(data), slow.rows_of(data)
    best, steps = estimated(result), 5e-4 * np.eye(6)

    def at(step):
        return slow.loglik(slow.unflat(best, slow.flat(best) + step), rows)

    bends = [[at(a + b) - at(a - b) - at(b - a) + at(-a - b) for a in steps] for b in steps]
    errors = np.sqrt(np.diag(np.linalg.inv(-np.array(bends) / 1e-6)))
    errors[2::3] *= [mode[3] for mode in best]
    assert result.parameters("wald")["se"].to_numpy() == approx(errors, rel=1e-4)


def test_intervals_do_not_factor_by_mode():
    data = slow.sample(WORLD, 1, stop=160, gap=80)
    alone = data.assign(upper=data["upper"].where(data["mode"] == "a"))
    naive = sojourn.fit(alone, upper="upper", formula="x").parameters("wald")["estimate"]
    assert abs(estimated(fit(data))[0][3] - naive[2]) > 0.01


QUESTIONS = {
    "quantile": ((0.1,), lambda world: slow.quantile(world, -1, 0.1)),
    "survival": ((100,), lambda world: slow.survival(world, -1, 100)),
    "mean": ((), lambda world: slow.mean(world, -1)),
    "incidence": ((200,), lambda world: slow.incidence(world, 0, -1, 200)),
    "share": ((), lambda world: slow.incidence(world, 0, -1, math.inf)),
}


@pytest.mark.parametrize(
    ("question", "how"),
    [*((name, {}) for name in QUESTIONS), ("quantile", {"gap": 40, "masked": 0.2, "late": 20})],
)
def test_system_limits_lie_on_the_slow_profile(question, how):
    data = slow.sample(WORLD, 3, stop=160, **how)
    result, rows, (given, function) = fit(data), slow.rows_of(data), QUESTIONS[question]
    row, best = getattr(result, question)(*given, at={"x": -1}).iloc[0], estimated(result)
    assert row["estimate"] == approx(function(best), rel=1e-8)
    for limit in (row["lower"], row["upper"]):
        top = slow.profile(best, rows, function, limit, [best])
        assert result.loglik - top == approx(DROP, abs=1e-4)


def test_a_short_life_can_be_blamed_on_a_mode_that_hardly_shows():
    world = [("weibull", 5.0, -0.3, 0.15), ("lognormal", 6.6, -0.9, 0.3)]
    data = slow.sample(world, 17, units=20, levels=(1.6, 1.8, 2))
    result = fit(data, world)
    system, common, rare = result.quantile(0.1, at={"x": -1}).itertuples()
    assert system.estimate == approx(common.estimate, rel=1e-4)
    assert system.lower <= rare.lower * (1 + 1e-6) < 0.8 * common.lower
    best = estimated(result, world)
    blamed = [best[0], ("lognormal", 4.5, 0.3, 0.5)]
    top = slow.profile(
        best, slow.rows_of(data), lambda w: slow.quantile(w, -1, 0.1), system.lower, [best, blamed]
    )
    assert result.loglik - top == approx(DROP, abs=1e-4)


def test_exponential_modes_by_hand():
    data = {"time": [1, 2, 3, 4, 5, 5], "mode": ["a", "a", "b", "?", "", "a"]}
    result = sojourn.fit(data, mode="mode", unknown_mode="?", dist="exponential")
    # Five failures in 20 units of time, shared 3 to 1.
    assert result.mean()["estimate"].tolist() == approx([4, 4 / 0.75, 4 / 0.25])
    assert result.share()["estimate"].tolist() == approx([0.75, 0.25])
    assert result.share(interval="wald")["se"][0] == approx(math.sqrt(0.75 * 0.25 / 4))
    assert result.incidence(4)["estimate"][0] == approx(0.75 * (1 - math.exp(-1)))
    assert result.loglik == approx(5 * math.log(0.25) - 5 + 3 * math.log(0.75) + math.log(0.25))


def test_laws_of_plain_time_are_those_of_log_time_on_the_logs():
    data = slow.sample(WORLD, 4, stop=160, masked=0.2)
    logs = data.assign(time=np.log(data["time"]) - 9, upper=np.log(data["upper"]) - 9)
    plain, logged = fit(logs, mode_dist={"a": "sev", "b": "normal"}), fit(data)
    ends = ["estimate", "lower", "upper"]
    right = np.log(logged.quantile(0.1, "x=0")[ends].to_numpy()) - 9
    assert plain.quantile(0.1, "x=0")[ends].to_numpy() == approx(right, abs=1e-6)
    best, grid = estimated(logged), np.linspace(-20, 10, 3001)
    mean = grid[0] + np.trapezoid([slow.survival(best, 0, math.exp(u)) for u in grid], grid)
    assert plain.mean("x=0")["estimate"][0] == approx(mean - 9, abs=1e-6)


def test_the_system_has_a_mean_where_its_modes_together_have_a_light_enough_tail():
    for sigma, finite in ((1.5, True), (3.0, False)):
        world = [("loglogistic", 1, 0, sigma)] * 2
        result = fit(slow.sample(world, 5, units=60), world)
        system, *modes = result.mean("x=1", "wald")["estimate"]
        assert modes == [math.inf, math.inf]
        assert system == (approx(slow.mean(estimated(result, world), 1)) if finite else math.inf)


@given(
    st.lists(st.sampled_from(sorted(slow.LAWS)), min_size=2, max_size=3),
    st.integers(0, 10**6),
    st.sampled_from([(0, math.inf), (0, 0.05), (0.5, 2), (3, 3.001), (2, 50)]),
)
def test_quadrature_copes_with_modes_of_very_different_spread(laws, seed, ends):
    rng = np.random.default_rng(seed)
    world = [(law, rng.uniform(0.8, 1.5), 0, math.exp(rng.uniform(-4, 0.5))) for law in laws]
    location, scale = np.array([[[a], [s]] for _, a, _, s in world]).transpose(1, 0, 2)
    race = Race(
        [ScaledLives(LIFE_LAWS[n].error, *at) for n, *at in zip(laws, location, scale, strict=True)]
    )
    with np.errstate(all="ignore"):
        found = race.failing_within(0, *np.log(ends)[:, None]).value[0]
    assert math.exp(found) == approx(slow.incidence(world, 0, 0, *ends[::-1]), rel=1e-8, abs=1e-100)


@given(st.integers(0, 10**6), st.sampled_from([1e-6, 3600.0]))
def test_row_order_units_and_counts_change_nothing(seed, unit):
    data = slow.sample(WORLD, 6, stop=160, gap=40, masked=0.2, late=20)
    counts = np.random.default_rng(seed).integers(0, 4, len(data))
    spread = data.loc[data.index.repeat(counts)].sample(frac=1, random_state=seed)
    spread[["time", "upper", "entry"]] *= unit
    one, other = (fit(d).quantile(0.1, "x=0", "wald") for d in (data.assign(count=counts), spread))
    ends = ["estimate", "lower"]
    pd.testing.assert_frame_equal(one[ends] * unit, other[ends], rtol=1e-6, atol=0)


def test_units_inspected_once_have_a_likelihood_below_one_however_a_mode_runs_away():
    data = slow.sample(WORLD, 1)
    seen = np.resize([30, 60, 90], len(data))
    failed = data["time"] < seen
    data = data.assign(
        time=np.where(failed, 0, seen),
        upper=np.where(failed, seen, np.nan),
        mode=data["mode"].where(failed, ""),
    )
    world = [WORLD[0]] * 2
    result = fit(data, world)
    assert result.loglik == approx(slow.loglik(estimated(result, world), slow.rows_of(data)))
    far = np.array([[1.2, -0.6, 0.5, 2.2, -slope, 0.2] for slope in range(20, 50)])
    with np.errstate(all="ignore"):
        logliks = result._outcome.fitted.model.evaluate(far).loglik
    assert (np.diff(logliks, prepend=0) < 0).all()
