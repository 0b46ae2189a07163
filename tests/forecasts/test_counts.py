"""The failures to come among the survivors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from forecasts.by_hand import Weibull
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import sojourn
from sojourn.inference.prediction import _Joint
from sojourn.life.forecast import count as counting
from sojourn.life.simulate.counted import CountedModel, design_for_copies

Z = stats.norm.isf(0.025)
LIMITS = ["estimate", "lower", "upper"]


def first(table):
    return table[LIMITS].to_numpy(float)[0]


def weibull_of(fit):
    derived = fit.tables["derived"].set_index("name")["estimate"]
    return stats.weibull_min(derived["shape"], scale=derived["scale"])


def cohort(units=200, seed=3, end=0.25):
    lives = np.random.default_rng(seed).weibull(2, units)
    return {"time": np.minimum(lives, end), "event": lives <= end}


def test_the_bearing_cages_agree_with_the_closed_form(cage):
    fit = cage(forecast=300, cost=1000)
    (row,) = fit.tables["forecast"].to_dict("records")
    assert row["estimate"] == pytest.approx(5.058208875, rel=1e-5)
    assert (row["horizon"], row["units"]) == (300, 1697)
    assert [row["cost"], row["cost_lower"], row["cost_upper"]] == [1000 * row[k] for k in LIMITS]
    assert "5.06 failures" in fit.finding
    assert first(fit.forecast(300)).tolist() == [row[name] for name in LIMITS]


def test_the_warranty_chart_agrees_with_its_source(chart):
    fit = chart(forecast=1, forecast_by="shipment")
    assert fit.loglik == pytest.approx(-85.9091696)
    assert first(fit.tables["forecast"])[0] == pytest.approx(28.5922943, rel=1e-5)
    expected = {"Jun": 11.7623586, "Jul": 11.0406275, "Aug": 5.7893082}
    groups = fit.tables["forecast_by_group"].set_index("group")["estimate"]
    assert groups.to_dict() == pytest.approx(expected, rel=1e-5)
    at_risk = fit.tables["at_risk"].set_index("shipment")["expected"]
    assert at_risk.to_dict() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("rule", "oldest"), [("interval", 3), ("middle", 3.5)])
def test_a_chart_follows_the_chosen_rule_for_ages(chart, rule, oldest):
    fit = chart(month_age=rule, forecast=1)
    assert fit.tables["at_risk"]["age"].max() == oldest
    assert fit.loglik != pytest.approx(chart().loglik)


def test_shipments_that_have_outgrown_a_chart_are_forecast_from_their_present_age():
    returns = {"MIS 1": [2, 3, 1, 2], "MIS 2": [4, 5, 3, None]}
    data = pd.DataFrame({"month": ["Jan", "Feb", "Mar", "Apr"], "shipped": 100, **returns})
    at_risk = sojourn.fit(data, nevada=True, forecast=1).tables["at_risk"]
    assert sorted(at_risk["age"]) == [1, 2, 3, 4]
    covered = sojourn.fit(data, nevada=True, forecast=1, warranty=2).tables["at_risk"]
    assert covered["shipment"].tolist() == ["Apr"]


def test_ratio_limits_of_one_cohort_are_where_the_joint_fit_puts_them():
    data = cohort(seed=1)
    hand, running = Weibull(data["time"], data["event"]), int((~data["event"]).sum())

    def root(count):
        def term(theta):
            lasting = hand.hazard(theta, 0.25) - hand.hazard(theta, 0.45)
            failing = np.log(-np.expm1(lasting) * running / count)
            return count * failing + (running - count) * (lasting - np.log(1 - count / running))

        return hand.root_with(term)

    _, lower, upper = first(sojourn.fit(data, event="event").forecast(0.2))
    assert root(lower + 0.5) < Z < root(lower - 0.5)
    assert root(upper - 0.5) < Z < root(upper + 0.5)


@pytest.mark.parametrize("interval", ["wald", "lr", "calibrated", "bootstrap"])
def test_with_the_law_all_but_known_the_limits_are_the_binomial_ones(interval):
    lives = stats.expon.ppf((np.arange(1500) + 0.5) / 1500)
    data = {"time": [*lives, 1.0], "event": [1] * 1500 + [0], "count": [1] * 1500 + [20]}
    fit = sojourn.fit(data, event="event", count="count", dist="exponential")
    estimate, *limits = first(fit.forecast(0.42, interval, replications=999))
    assert limits == stats.binom.ppf([0.025, 0.975], 20, estimate / 20).tolist()


def test_warranty_usage_and_planned_units_follow_each_unit():
    data = pd.DataFrame(cohort(60, end=0.6))
    data["time"] *= np.linspace(0.7, 1, 60)
    data["miles"] = np.where(data["event"], np.nan, np.resize([0, 0.5, 2], 60))
    asked = {"forecast": 0.3, "warranty": 0.9, "usage": "miles", "planned": ["0.1=7", "0.5=99"]}
    fit = sojourn.fit(data, event="event", **asked)
    law, running = weibull_of(fit), data[~data["event"]]
    end = np.minimum(running["time"] + 0.3 * running["miles"], 0.9)
    chance = 1 - law.sf(end) / law.sf(running["time"])
    expected = chance.sum() + 7 * law.cdf(0.2 * running["miles"].mean())
    assert first(fit.tables["forecast"])[0] == pytest.approx(expected)
    assert fit.tables["forecast"]["units"][0] == (running["miles"] > 0).sum() + 7
    likeliest = fit.tables["at_risk"].iloc[0]
    assert likeliest["chance"] == pytest.approx(chance.max())
    assert data["time"][likeliest["row"] - 1] == likeliest["age"]
    assert not [warning for warning in fit.warnings if "miles" in warning]


def test_each_unit_has_its_own_covariates(examples):
    motors = pd.read_csv(examples / "motors.csv")
    model = {"time": "hours", "event": "failed", "formula": "arrhenius(celsius)"}
    fit = sojourn.fit(motors, **model, forecast=900, forecast_by="celsius")
    running = motors[motors["failed"] == 0].assign(later=lambda rows: rows["hours"] + 900)
    now, later = (fit.predict(running, survival=k, interval="none") for k in ("hours", "later"))
    expected = (1 - later["estimate"] / now["estimate"]).groupby(running["celsius"]).sum()
    assert fit.tables["forecast_by_group"]["estimate"].tolist() == pytest.approx(expected.tolist())
    assert first(fit.tables["forecast"])[0] == pytest.approx(expected.sum())


def test_modes_share_the_failures_as_their_hazards_say(examples):
    fit = sojourn.fit(
        examples / "capacitors_simulated.csv", time="hours", mode="mode", forecast=800
    )
    derived = fit.tables["derived"].pivot(index="mode", columns="name", values="estimate")
    one, other = (stats.weibull_min(k, scale=s) for k, s in derived[["shape", "scale"]].to_numpy())
    area = integrate.quad(lambda time: one.pdf(time) * other.sf(time), 6000, 6800)[0]
    by_mode = fit.tables["forecast_by_mode"]["estimate"]
    assert by_mode[0] == pytest.approx(12 * area / (one.sf(6000) * other.sf(6000)))
    assert by_mode.sum() == pytest.approx(first(fit.tables["forecast"])[0])


MODELS = [{"dist": "gamma"}, {"dist": "normal"}, {"limited": True}, {"components": 2}]


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_other_models_agree_with_their_own_survival(fans, examples, model):
    fit, data = fans(**model), pd.read_csv(examples / "fans.csv").query("failed == 0")
    data = data.assign(later=data["hours"] + 2000)
    now, later = (fit.predict(data, survival=k, interval="none") for k in ("hours", "later"))
    estimate, lower, upper = first(fit.forecast(2000))
    assert estimate == pytest.approx((1 - later["estimate"] / now["estimate"]).sum())
    assert 0 <= lower < estimate < upper < 20


@pytest.mark.parametrize("by_mode", [False, True])
def test_the_joint_likelihood_has_the_derivatives_of_its_values(examples, by_mode):
    file, model = examples / "capacitors_simulated.csv", {"time": "hours", "mode": "mode"}
    fit = sojourn.fit(
        file, **model, formula="celsius", forecast=2000, planned={0: 5}, at="celsius=100"
    )
    fitted, future = fit._outcome.fitted, fit._outlook._counts()[by_mode].future
    size = len(fitted.theta)
    rows = fitted.theta + 0.05 + 1e-5 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    with np.errstate(all="ignore"):
        loglik, score, information = _Joint(fitted.model, future, np.full(len(rows), 3.0)).evaluate(
            rows
        )
    up, down = slice(1, size + 1), slice(size + 1, None)
    np.testing.assert_allclose(score[0], (loglik[up] - loglik[down]) / 2e-5, rtol=1e-5)
    np.testing.assert_allclose(information[0], (score[down] - score[up]) / 2e-5, 1e-4, 1e-5)


def test_a_thinned_fleet_has_the_limits_of_the_whole(monkeypatch):
    rng = np.random.default_rng(2)
    ages, load = rng.random((2, 6000))
    lives = 3 * rng.weibull(2, 6000) * np.exp(-load)
    data = {"time": np.minimum(ages, lives), "event": lives <= ages, "load": load}
    fit = sojourn.fit(data, event="event", formula="load")
    whole = first(fit.forecast(0.5))
    monkeypatch.setattr(counting, "MOST_ROWS", 500)
    thinned = first(fit.forecast(0.5))
    assert thinned[0] == pytest.approx(whole[0], rel=1e-12)
    assert thinned[1:] == pytest.approx(whole[1:], abs=2)


def test_counted_copies_are_distributed_as_whole_ones(cage):
    fitted, rng = cage()._outcome.fitted, np.random.default_rng(1)
    design = design_for_copies(fitted)
    assert isinstance(design, CountedModel)
    scores, informations = [], []
    for model, size in ((design, 4000), (fitted.model, 600)):
        _, score, information = model.simulate(fitted.theta, size, rng).evaluate(
            np.tile(fitted.theta, (size, 1))
        )
        assert (np.abs(score.mean(axis=0)) < 4 * score.std(axis=0) / np.sqrt(size)).all()
        scores.append(score)
        informations.append(information.mean(axis=0))
    np.testing.assert_allclose(*informations, rtol=0.08)
    np.testing.assert_allclose(np.cov(scores[0].T), informations[0], rtol=0.1)


@given(st.sampled_from([1e-3, 24.0, 1e6]), st.integers(0, 99))
def test_units_order_and_counts_change_nothing(factor, seed):
    data = pd.DataFrame({"time": [3, 5, 8, 4, 9, 10], "event": [1, 1, 1, 0, 0, 0]})
    data["count"] = [1, 2, 1, 6, 11, 3]
    counted = sojourn.fit(data, event="event", count="count").forecast(4)
    rows = data.loc[data.index.repeat(data["count"])].sample(frac=1, random_state=seed)
    listed = sojourn.fit(rows["time"] * factor, rows["event"]).forecast(4 * factor)
    assert first(listed) == pytest.approx(first(counted))


def test_a_back_test_is_the_forecast_from_the_shorter_chart(chart, examples):
    shorter = pd.read_csv(examples / "nevada_chart.csv").drop(columns="Sep")
    then = sojourn.fit(shorter, nevada=True, forecast=1).tables["forecast"]
    tested = chart(back_test=1).tables["back_test"]
    assert first(tested) == pytest.approx(first(then))
    assert tested[["failures_then", "observed", "inside"]].values.tolist() == [[8, 13, True]]


def test_a_back_test_from_dates_is_the_forecast_from_an_earlier_study_end():
    rng = np.random.default_rng(4)
    start = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 300, 150), "D")
    end = start + pd.to_timedelta(np.ceil(900 * rng.weibull(2, 150)), "D")
    dates = {"data": pd.DataFrame({"start": start, "end": end}), "start": "start", "end": "end"}
    then = sojourn.fit(**dates, study_end="2021-03-01", forecast=122).tables["forecast"]
    tested = sojourn.fit(**dates, study_end="2021-07-01", back_test=122).tables["back_test"]
    assert first(tested) == pytest.approx(first(then))
    assert tested["observed"][0] == ((end > "2021-03-01") & (end <= "2021-07-01")).sum()


def test_a_back_test_that_misses_is_a_warning():
    times = [*np.linspace(1, 50, 12), *np.linspace(60, 70, 60), *[70] * 100]
    fit = sojourn.fit(times, np.arange(172) < 72, back_test=15)
    assert not fit.tables["back_test"]["inside"][0]
    assert any("back-test" in warning for warning in fit.warnings)


def test_the_check_finds_the_tails_that_the_benchmark_does():
    fit = sojourn.fit(cohort(3000, end=0.1), event="event", forecast=0.1, first_failure=1)
    table = fit.check(1500, "lr")
    rows = table.set_index("name").loc[["failures over a horizon of 0.1", "life of one new unit"]]
    assert rows[["too_high", "too_low"]].to_numpy() == pytest.approx(0.025, abs=0.016)
    assert rows["failed"].sum() == 0
    assert any(note.startswith("For the prediction limits") for note in table.attrs["notes"])


def test_the_check_takes_the_simulated_methods(chart):
    table = chart(forecast=2).check(24, ["wald", "calibrated", "bootstrap"]).iloc[-3:]
    assert table["interval"].tolist() == ["wald", "calibrated", "bootstrap"]
    assert (table[["too_high", "too_low"]] < 0.2).all(axis=None)


def test_a_large_fleet_calibrates_its_forecast_and_says_what_it_left(cage):
    fit = cage(forecast=1500, interval="calibrated")
    (row,) = fit.tables["forecast"].to_dict("records")
    again = fit.forecast(1500, seed=2)
    assert 0 < row["upper_mc_error"] < 0.1 * row["upper"]
    assert again["upper"][0] == pytest.approx(row["upper"], abs=5 * row["upper_mc_error"])
    assert 0 < row["no_estimate"] < 200
    assert set(fit.tables["parameters"]["interval"]) == {"lr"}
    assert any("likelihood-ratio limits, since" in note for note in fit.notes)


def test_one_side_leaves_the_other_open(cage):
    (row,) = cage().forecast(300, side="upper").to_dict("records")
    assert (row["lower"], row["lower_status"]) == (0, "open")
    assert row["upper"] == first(cage().forecast(300, level=0.9))[2]


def test_with_nothing_at_risk_the_forecast_is_zero(cage):
    for fit in (cage(forecast=10, warranty=40), sojourn.fit([1, 2, 4], forecast=10)):
        assert first(fit.tables["forecast"]).tolist() == [0, 0, 0]
        assert any("No unit can fail" in note for note in fit.notes)


def test_a_forecast_far_past_the_data_is_doubted(cage):
    assert any("oldest in the data" in warning for warning in cage(forecast=5000).warnings)
    assert not any("oldest in the data" in warning for warning in cage(forecast=300).warnings)


def test_a_forecast_is_saved_pickled_and_drawn(chart, tmp_path):
    fit = chart(forecast=[1, 3], planned={0: 50, 1.5: 20}, cost=9, back_test=1, replacement=[1, 5])
    fit.save(tmp_path / "chart.sojourn")
    for again in (sojourn.load(tmp_path / "chart.sojourn"), pickle.loads(pickle.dumps(fit))):
        assert (again.finding, again.notes) == (fit.finding, fit.notes)
        pd.testing.assert_frame_equal(again.forecast(2), fit.forecast(2))
    from matplotlib.figure import Figure

    past, expected = fit.plot("forecast", Figure().add_subplot()).lines[:2]
    assert past.get_ydata()[np.asarray(past.get_xdata()) <= -1].max() == 8
    assert expected.get_ydata()[-1] == pytest.approx(21 + fit.tables["forecast"]["estimate"][1])


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"forecast": 0}, "above 0"),
        ({"warranty": 5}, "look ahead"),
        ({"forecast": 1, "planned": "soon"}, "WHEN=UNITS"),
        ({"forecast": 1, "usage": "miles"}, "miles"),
        ({"back_test": 100}, "date of each failure"),
        ({"replacement": 5}, "two costs"),
        ({"replacement": [1, 5], "dist": "normal"}, "positive times"),
        ({"first_failure": 0}, "first_failure"),
        ({"month_age": "whole"}, "warranty chart"),
        ({"nevada": True}, "leave out"),
        ({"given": 500, "survival": 100}, "give 600"),
        ({"hazard": 0}, "above 0"),
    ],
    ids=str,
)
def test_a_wrong_call_is_refused_with_its_cause(cage, keywords, cause):
    with pytest.raises(sojourn.InputError, match=cause):
        cage(**keywords)


def test_the_command_prints_the_forecast(run_json, examples):
    flags = "--nevada", "--forecast", 1, "--forecast", 2, "--planned", "0=100", "--usage", 1
    rows = run_json("fit", examples / "nevada_chart.csv", *flags)["tables"]["forecast"]
    assert [(row["horizon"], row["units"]) for row in rows] == [(1, 469), (2, 469)]


def test_a_later_forecast_needs_neither_the_file_nor_the_frame():
    data = pd.DataFrame(cohort())
    fit, asked = sojourn.fit(data, event="event"), sojourn.fit(data, event="event", forecast=0.2)
    data["time"] *= 2
    for each in (fit, asked):
        later = pickle.loads(pickle.dumps(each)).forecast(0.2)
        assert first(later).tolist() == first(asked.tables["forecast"]).tolist()


def test_step_stress_has_no_forecast_for_its_survivors():
    spans = {"id": [1, 1, 2, 2, 3, 4, 4], "time": [5, 7, 5, 9, 4, 5, 12]}
    spans |= {"load": [1, 2, 1, 2, 1, 1, 2], "event": [0, 1, 0, 1, 1, 0, 0]}
    with pytest.raises(sojourn.InputError, match="stresses"):
        sojourn.fit(spans, event="event", id="id", formula="load", dist="exponential", forecast=1)


def test_a_back_test_of_modes_counts_them_all(examples):
    file, model = examples / "capacitors_simulated.csv", {"time": "hours", "mode": "mode"}
    data, tested = pd.read_csv(file), sojourn.fit(file, **model, back_test=2000).tables["back_test"]
    later = data["mode"].notna() & (data["hours"] > 4000)
    then = data.assign(hours=data["hours"].clip(upper=4000), mode=data["mode"].mask(later))
    assert tested["observed"][0] == later.sum()
    assert first(tested) == pytest.approx(first(sojourn.fit(then, **model).forecast(2000)))
    with pytest.raises(sojourn.InputError, match="every mode acted"):
        sojourn.fit(file, **model, back_test=2000, without="seal")
