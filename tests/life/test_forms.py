"""Thresholds, limited fractions, mixtures, known values, truncation, weights and steps."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from life.mixed import COLUMNS, mixed_data, plain_loglik
from matplotlib.figure import Figure
from scipy import optimize, stats

import sojourn
from sojourn.laws.lives import LawLives
from sojourn.laws.record import Form
from sojourn.life.model.variant import Variant
from sojourn.numerics.expansion import by_differences

ENDS = ["estimate", "lower", "upper"]
STEP_ENDS, VOLTS = np.array([0, 40, 70, 90, 1e6]), np.array([1.0, 1.5, 2.0, 3.0])


def stopped(life, stop, **more):
    return {"time": np.minimum(life, stop), "event": life <= stop, **more}


def stepped(rng, units):
    used = np.cumsum([0, *np.diff(STEP_ENDS) * VOLTS**2 / 200])
    life = np.interp(rng.weibull(2, units), used, STEP_ENDS)
    unit, step = np.nonzero(np.minimum(life, 120)[:, None] > STEP_ENDS[:-1])
    stop = np.minimum(STEP_ENDS[step + 1], 120)
    return stopped(life[unit], stop, unit=unit, volts=VOLTS[step], start=STEP_ENDS[step])


def sample(name, units=150):
    rng = np.random.default_rng(5)
    life, x, u = 100 * rng.weibull(2.5, units), rng.choice([-1.0, 0, 1], units), rng.random(units)
    return {
        "gompertz": (stopped(40 * np.log1p(-np.log(u) / 0.1), 130), {"dist": "gompertz"}),
        "threshold": (stopped(life + 150, 280), {"threshold": True}),
        "limited": (stopped(np.where(u < 0.6, life, np.inf), 250), {"limited": True}),
        "mixture": (stopped(np.where(u < 0.4, life / 6, life), 150), {"mixture": 2}),
        "sigma": (
            stopped(100 * (life / 100) ** np.exp(x / 2), 150, x=x),
            {"sigma_formula": "x", "at": "x=1"},
        ),
        "fix": (stopped(life, 120), {"fix": {"shape": 2.5}}),
        "truncate": (
            stopped(life[life < 140], 140, until=np.full((life < 140).sum(), 140)),
            {"truncate": "until"},
        ),
        "steps": (stepped(rng, units), {"id": "unit", "formula": "log(volts)", "at": "volts=1"}),
    }[name]


def fitted(name, **more):
    data, keywords = sample(name)
    return sojourn.fit(data, event="event", quantile=0.1, **keywords | more)


MODELS = ["gompertz", "threshold", "limited", "mixture", "sigma", "fix", "truncate", "steps"]


@pytest.mark.parametrize("dist", ["weibull", "exponential", "gamma", "gompertz"])
@pytest.mark.parametrize("form", [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1)])
def test_a_wrapped_law_is_a_law(dist, form):
    law, clock = Variant(form=Form(*form)).law(dist), np.array([-0.4, 0.1, 0.6, 1.0])
    point = [np.array([0.3]), *(np.array([-0.7 + 0.1 * k]) for k in range(len(law.parameters)))]
    if law.form.threshold:
        point[1 + law.names.index("threshold")] = np.array([-1.0])
    lives = LawLives(law, point[0], point[1:])
    for kind in ("density", "above", "below"):

        def log(location, *linked, kind=kind):
            return LawLives(law, location, linked).log(kind, clock)

        slow = by_differences(log, point, [1e-4] * len(point))
        for mine, theirs in zip(lives.expand(kind, clock), slow, strict=True):
            np.testing.assert_allclose(mine, theirs, rtol=2e-4, atol=2e-5)
    below, above = lives.log("below", clock), lives.log("above", clock)
    rise = (np.exp(lives.log("below", clock + 1e-6)) - np.exp(below)) / 1e-6
    np.testing.assert_allclose(np.exp(below) + np.exp(above), 1)
    np.testing.assert_allclose(np.exp(lives.log("density", clock)), rise, rtol=1e-3, atol=1e-8)
    np.testing.assert_allclose(lives.with_tails(below, above)[:3], clock[:3], atol=1e-7)


def test_gompertz_and_a_threshold_are_scipys():
    life = stats.gompertz(0.2, scale=30).rvs(200, random_state=1)
    fit, (shape, _, scale) = sojourn.fit(life, dist="gompertz"), stats.gompertz.fit(life, floc=0)
    assert fit.loglik == pytest.approx(stats.gompertz.logpdf(life, shape, 0, scale).sum(), abs=1e-5)
    assert fit.mean()["estimate"][0] == pytest.approx(stats.gompertz.mean(shape, 0, scale), 1e-4)
    life = stats.weibull_min(2.5, 50, 30).rvs(80, random_state=1)
    fit = sojourn.fit(life, threshold=True)
    law = stats.weibull_min(*stats.weibull_min.fit(life, 2.5, loc=50, scale=30))
    assert fit.loglik == pytest.approx(law.logpdf(life).sum(), abs=1e-5)
    assert fit.mean()["estimate"][0] == pytest.approx(law.mean(), rel=1e-5)
    assert not fit.warnings


def test_a_threshold_without_a_peak_is_guarded_and_says_so():
    life = 10 + stats.weibull_min(0.7).rvs(40, random_state=2)
    fit, (first, second) = sojourn.fit(life, threshold=True), np.sort(life)[:2]

    def loss(point):
        start = first - np.exp(point[2])
        guard = np.log((1 - start / first) / (1 - start / second))
        return -stats.weibull_min.logpdf(life, point[0], start, point[1]).sum() - guard

    best = optimize.minimize(loss, [0.7, 1, -5], method="Nelder-Mead", tol=1e-9)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert "guarded" in fit.warnings[0]


def test_an_estimate_may_lie_at_the_end_of_its_range():
    life = np.random.default_rng(1).weibull(2, 30)
    fit = sojourn.fit(life, limited=True)
    row = fit.parameters().iloc[-1]
    assert fit.loglik == pytest.approx(sojourn.fit(life).loglik, abs=1e-5)
    # With no survivor, the fraction's own likelihood is fraction ** 30.
    assert [row["estimate"], row["lower"]] == pytest.approx([1, np.exp(-1.92073 / 30)], rel=1e-4)
    assert "estimated as 1" in fit.warnings[0]


def test_a_quantile_past_the_fraction_does_not_exist():
    fit = fitted("limited")
    share = fit.parameters().iloc[-1]
    asked = [share["estimate"] - 0.02, share["estimate"] + 0.02, share["upper"] + 0.02]
    rows = fit.quantile(asked)
    assert np.isfinite(rows[ENDS]).to_numpy().tolist() == [[1, 1, 0], [0, 1, 0], [0, 0, 0]]
    assert rows["upper_status"].tolist() == ["unbounded"] * 3
    assert sum("does not exist" in note for note in rows.attrs["notes"]) == 2
    assert "mean life does not exist" in fit.mean().attrs["notes"][0]


@pytest.mark.parametrize("name", MODELS)
def test_all_four_intervals_nearly_agree(name):
    fit = fitted(name, interval="wald")
    wald = fit.quantile(0.1, side="lower").iloc[0]
    for interval in ("lr", "calibrated", "bootstrap"):
        row = fit.quantile(0.1, interval=interval, side="lower", replications=99).iloc[0]
        assert row["lower"] == pytest.approx(wald["lower"], abs=0.9 * wald["se"]), interval


@pytest.mark.parametrize("name", MODELS)
def test_copies_centre_on_the_fit_and_a_check_finds_the_limits_fair(name):
    row = fitted(name).check(200, "wald").set_index("name").iloc[-1]
    assert abs(row["bias"]) < 0.4 * row["rmse"] and row["no_estimate"] < 0.03
    assert 0.005 < row["too_high"] + row["too_low"] < 0.14


@pytest.mark.parametrize("name", MODELS)
def test_plots_predictions_and_saving(name, tmp_path):
    fit = fitted(name, interval="wald")
    for kind in ("probability", "residuals"):
        lines = fit.plot(kind, Figure().add_subplot()).lines
        assert max(np.isfinite(np.array(a.get_data(), float)).all(axis=0).sum() for a in lines) > 40
    frame = pd.DataFrame({"x": [1.0, 1.0], "volts": 1.0})
    asked = fit.quantile(0.1)[ENDS]
    np.testing.assert_allclose(fit.predict(frame, quantile=0.1)[ENDS][:1], asked, rtol=1e-6)
    np.testing.assert_allclose(np.diag(fit.covariance()) ** 0.5, fit.parameters()["se"])
    fit.save(tmp_path / "kept.sojourn")
    pd.testing.assert_frame_equal(
        sojourn.load(tmp_path / "kept.sojourn").quantile(0.1)[ENDS], asked
    )


@given(st.sampled_from(MODELS), st.floats(-12, 12), st.integers(0, 99))
def test_units_and_the_order_of_rows_do_not_matter(name, power, seed):
    data, keywords = sample(name, 60)
    other = pd.DataFrame(data).sample(frac=1, random_state=seed)
    other[other.columns.intersection(["time", "until"])] *= 10**power
    one, two = (
        sojourn.fit(each, event="event", **keywords).quantile(0.1, interval="wald")[ENDS]
        for each in (data, other)
    )
    np.testing.assert_allclose(one * 10**power, two, rtol=1e-4)


@pytest.mark.parametrize("dist", ["weibull", "normal"])
@pytest.mark.parametrize("fix", [{"sigma": 2.0}, {"x": 0.2}, {"sigma": 2.0, "x": 0.2}])
def test_a_known_value_gives_the_best_of_the_rest(dist, fix):
    data = mixed_data(3)

    def loss(point):
        slope, sigma = fix.get("x", point[1]), fix.get("sigma", np.exp(point[2]))
        return -plain_loglik(data, dist, 1, point[0], slope, sigma)

    fit = sojourn.fit(data, dist=dist, fix=fix, **COLUMNS)
    best = optimize.minimize(
        loss, [2 if dist == "weibull" else 7, 0, 0.5], method="Nelder-Mead", tol=1e-9
    )
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert len(fit.parameters()) == 3 - len(fix)
    medians = fit.quantile(0.5, at=["x=0", "x=1"])["estimate"]
    change = np.diff(np.log(medians) if dist == "weibull" else medians)[0]
    assert change == pytest.approx(fix.get("x", best.x[1]), abs=1e-4)


def test_truncation_on_both_sides():
    data = mixed_data(2, 60)
    data["until"] = np.where(np.arange(60) % 8 < 5, data["upper"] * 1.6, np.inf)

    def loss(point):
        law = stats.lognorm(np.exp(point[2]), scale=np.exp(point[0] + point[1] * data["x"]))
        seen = 1 - law.sf(data["until"]) / law.sf(data["entry"])
        whole = plain_loglik(data, "lognormal", 1, *point[:2], np.exp(point[2]))
        return data["count"] @ np.log(seen) - whole

    fit = sojourn.fit(data, dist="lognormal", truncate="until", **COLUMNS)
    assert fit.loglik == pytest.approx(-optimize.minimize(loss, [2, 0, -1]).fun, abs=1e-6)


def test_sandwich_errors_are_those_of_each_units_influence():
    data = mixed_data(5, 16)
    weight = np.random.default_rng(1).uniform(0.3, 2, 16)

    def estimates(w):
        return sojourn.fit(data | {"w": w}, weight="w", **COLUMNS).parameters()

    found, step = estimates(weight), 1e-5
    moved = [estimates(weight * (1 + step * row))["estimate"] for row in np.eye(16)]
    influence = (np.array(moved) - found["estimate"].to_numpy()) / step
    variance = (influence**2 / data["count"][:, None]).sum(axis=0)
    np.testing.assert_allclose(found["se"], variance**0.5, rtol=1e-3)
    np.testing.assert_allclose(estimates(weight * 1000)[ENDS], found[ENDS], rtol=1e-6)


def test_steps_with_inspections_by_hand():
    data = pd.DataFrame(stepped(np.random.default_rng(2), 40))
    data["upper"] = np.where(data["event"], np.floor(data["time"] / 5) * 5 + 5, np.nan)
    data["time"] = np.where(data["event"], data["upper"] - 5, data["time"])
    last = data.groupby("unit").last().fillna(np.inf)

    def loss(point):
        def surviving(times):
            spent = np.clip(times.to_numpy()[:, None], STEP_ENDS[:-1], STEP_ENDS[1:])
            used = (spent - STEP_ENDS[:-1]) @ (np.exp(-point[0]) * VOLTS ** -point[1])
            return np.exp(-(used ** np.exp(point[2])))

        return -np.log(surviving(last["time"]) - surviving(last["upper"])).sum()

    fit = sojourn.fit(data, upper="upper", entry="start", id="unit", formula="log(volts)")
    assert fit.loglik == pytest.approx(-optimize.minimize(loss, [5, -2, 0.7]).fun, abs=1e-6)
    assert fit.summary["units"] == 40


def test_a_failed_unit_would_have_gone_on_to_the_others_steps():
    steps = fitted("steps")._outcome.description.steps
    assert (steps.start == STEP_ENDS[:-1]).all()


def test_no_failures_give_a_bound():
    hours, known = np.array([50.0, 150, 400]), {"shape": 2, "x": -0.5}
    data = {"time": hours, "event": [0, 0, 0], "x": [0, 1, 2]}
    fit = sojourn.fit(data, event="event", formula="x", fix=known, at="x=0", side="lower")
    scale = (((hours * np.exp([0, 0.5, 1])) ** 2).sum() / -np.log(0.05)) ** 0.5
    assert fit.tables["derived"]["lower"][0] == pytest.approx(scale)
    hazard = fit.predict({"x": [0]}, hazard=100, side="upper")["upper"][0]
    assert hazard == pytest.approx(2 * 100 / scale**2)
    assert "no estimate" in fit.finding and fit.plot(ax=Figure().add_subplot()).lines
    with pytest.raises(sojourn.InputError, match="exact"):
        fit.bootstrap(10)


def test_an_exponential_takes_failures_at_age_0():
    fit = sojourn.fit([0, 0, 3, 9], dist="exponential", mean=True)
    assert fit.loglik == pytest.approx(-4 * np.log(3) - 4)
    assert fit.tables["predictions"]["estimate"][0] == pytest.approx(3)


@pytest.mark.parametrize("name", ["threshold", "limited", "sigma", "fix", "steps", "weight"])
def test_each_mode_is_fitted_as_it_would_be_alone(name):
    data, keywords = sample("fix" if name == "weight" else name)
    data = pd.DataFrame(data).assign(w=lambda rows: 1 + rows.index % 3 / 2)
    keywords = {"weight": "w"} if name == "weight" else keywords
    data["mode"] = np.where(data["event"], np.where(data.index % 2, "a", "b"), None)
    both = sojourn.fit(data, mode="mode", quantile=0.1, interval="wald", **keywords)
    alone = sojourn.fit(data.assign(event=data["mode"] == "a"), event="event", **keywords)
    system, first, second = both.tables["predictions"][ENDS].to_numpy()
    np.testing.assert_allclose(first, alone.quantile(0.1, interval="wald")[ENDS].iloc[0], rtol=1e-5)
    surviving = both.survival(system[0])["estimate"]
    assert [surviving[0], surviving[1] * surviving[2]] == pytest.approx([0.9, 0.9])
    assert system[0] < second[0] and both.plot(ax=Figure().add_subplot()).lines


SPANS = {"u": [1, 1, 2, 2], "a": [0, 5, 0, 5], "time": [5, 8, 5, 9], "e": [0, 1, 0, 1]}


@pytest.mark.parametrize(
    ("changes", "keywords", "words"),
    [
        ({"a": [0, 6, 0, 5]}, {"id": "u", "entry": "a"}, "row 2.*gap"),
        ({"a": [1, 5, 0, 5]}, {"id": "u", "entry": "a"}, "no row from age 0"),
        ({"e": [1, 1, 0, 1]}, {"id": "u"}, "has a later one"),
        ({}, {"id": "u", "threshold": True}, "cannot go with"),
        ({}, {"truncate": "time"}, "row 1.*had not"),
        ({"u": [1, -1, 1, 1]}, {"weight": "u"}, "negative"),
        ({}, {"weight": "u", "interval": "bootstrap"}, "sandwich"),
        ({}, {"weight": "u", "check": 10}, "sandwich"),
        ({}, {"fix": "shap=2"}, "shape"),
        ({}, {"fix": "shape=0"}, "above 0"),
        ({}, {"fix": ["shape=2", "sigma=1"]}, "both"),
        ({}, {"fix": "fraction=2", "limited": True}, "below 1"),
        ({}, {"fix": "shape=2", "dist": "best"}, "Name a law"),
        ({}, {"mixture": 3}, "limited to 2"),
        ({}, {"threshold": True, "dist": "normal"}, "log time"),
        ({}, {"sigma_formula": "u", "dist": "exponential"}, "has none"),
    ],
)
def test_what_makes_no_sense_is_refused(changes, keywords, words):
    with pytest.raises(sojourn.InputError, match=words):
        sojourn.fit(SPANS | changes, event="e", **keywords)


@pytest.mark.parametrize(
    ("model", "method"),
    [
        ('dist = "gompertz"\nparameters = { scale = 40, shape = 0.1 }', ""),
        ("threshold = true\nparameters = { scale = 50, shape = 2, threshold = 40 }", ""),
        ("limited = true\nparameters = { scale = 50, shape = 2, fraction = 0.6 }", ""),
        ("parameters = { scale = 50, shape = 2 }", "fix = { shape = 2 }"),
        (
            "mixture = 2\nparameters = { scale = 10, sigma = 0.4, scale_ratio = 8, "
            "sigma_ratio = 0.5, fraction = 0.4 }",
            "",
        ),
        (
            'sigma_formula = "x"\n'
            'parameters = { scale = 50, "sigma: Intercept" = -1, "sigma: x" = 0.5 }',
            "",
        ),
    ],
)
def test_a_study(model, method, tmp_path):
    (tmp_path / "study.toml").write_text(
        f'format = 1\nfamily = "life"\nreplications = 20\n[model]\n{model}\n'
        "[design]\nunits = [50, 50]\ncovariates = { x = [0, 1] }\n"
        '[censoring]\nscheme = "fixed"\ntime = 140\n'
        "[quantities]\nquantile = [0.2]\nat = [{ x = 1 }]\n"
        f'[[methods]]\ninterval = "wald"\n{method}\n'
    )
    rows = sojourn.study(tmp_path / "study.toml", workers=1).tables["performance"]
    row = rows.set_index("measure")["estimate"] if "measure" in rows else rows.iloc[0]
    assert abs(row["bias"]) < 0.6 * row["rmse"] and row["coverage"] > 0.7
