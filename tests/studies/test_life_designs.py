"""Truncation, weights and steps of stress in a study, and the interval `auto`."""

import numpy as np
import pytest
from scipy import stats
from studies.designs import FOLLOWUP, PASSAGE, STATES, TABLE, WEIBULL, errors_off, performance

import sojourn
from sojourn.studies.families.likelihood import Limiter

LIFE = {"replications": 6, "model": {"parameters": {"shape": 2, "scale": 100}}}
LIFE |= {"quantities": {"parameters": ["Intercept", "sigma"]}, "methods": [{"interval": "wald"}]}
TRUNCATED = LIFE | {"design": {"units": 60, "truncation": [120, 200]}}
SAMPLED = LIFE | {
    "design": {"units": 300, "sampled_survivors": 0.25, "weights": [1, 1.5]},
    "censoring": {"scheme": "uniform", "share": 0.8},
}
STEPPED = LIFE | {
    "model": {"formula": "volts", "parameters": {"Intercept": 6, "volts": -1, "shape": 2}},
    "design": {"units": 60, "covariates": {"volts": [1, 2, 3]}, "steps": [80, 110]},
    "censoring": {"scheme": "fixed", "share": 0.1},
    "quantities": {"parameters": ["Intercept", "volts", "sigma"]},
}
BY_STEPS = {"id": "id", "entry": "entry", "formula": "volts"}


def changed(study, **design):
    return study | {"design": study["design"] | design}


def frames_of(study):
    frames = []
    performance(study, estimators={"keep": lambda data: frames.append(data) or {}})
    return frames


def assert_same(rows, first, second, measures=("mean", "sd", "mean_length", "coverage")):
    one, other = (rows.loc[rows["method"] == name, list(measures)] for name in (first, second))
    assert one.notna().all(axis=None) and len(one)
    np.testing.assert_allclose(one, other, rtol=1e-4)


@pytest.mark.parametrize(
    ("study", "keywords", "interval"),
    [
        (TRUNCATED, {"truncate": "truncation"}, "lr"),
        (SAMPLED, {"weight": "weight"}, "wald"),
        (SAMPLED, {}, "lr"),
        (STEPPED, BY_STEPS, "lr"),
        (changed(STEPPED, weights=[1, 2.5]), BY_STEPS | {"weight": "weight"}, "wald"),
        (
            changed(TRUNCATED, weights=[1, 2, 3]),
            {"truncate": "truncation", "weight": "weight"},
            "wald",
        ),
    ],
)
def test_a_method_gives_what_fit_gives_for_the_same_frames(study, keywords, interval):
    def by_fit(data):
        table = sojourn.fit(data, time="time", event="event", **keywords).parameters(interval)
        return {row.name: (row.estimate, row.lower, row.upper) for row in table.itertuples()}

    method = {"name": "own", "interval": interval, "ignore": [] if keywords else "weights"}
    assert_same(
        performance(study | {"methods": [method]}, estimators={"fit": by_fit}), "own", "fit"
    )


def test_truncated_lives_follow_the_law_below_each_age():
    (data,) = frames_of(changed(TRUNCATED, units=4000) | {"replications": 1})
    assert data["truncation"].tolist()[:3] == [120, 200, 120] and data["event"].all()
    law = stats.weibull_min(2, scale=100)
    assert stats.kstest(law.cdf(data["time"]) / law.cdf(data["truncation"]), "uniform")[1] > 0.01


def test_stepped_lives_use_up_a_standard_exposure():
    (data,) = frames_of(changed(STEPPED, units=4000) | {"replications": 1, "censoring": {}})
    used = ((data["time"] - data["entry"]) / np.exp(6 - data["volts"])).groupby(data["id"]).sum()
    assert stats.kstest(used, stats.weibull_min(2).cdf)[1] > 0.01
    assert data["event"].sum() == 4000 and set(data["entry"]) == {0, 80, 110}


def test_steps_reach_the_censored_share_and_count_as_points():
    result = sojourn.study(
        changed(STEPPED, units=8) | {"replications": 400, "keep": {"points": 3}}, workers=1
    )
    settings = result.tables["settings"].iloc[0]
    assert settings["censored"] == pytest.approx(0.1, abs=0.02)
    used = np.array([0, 80 / np.exp(5), 80 / np.exp(5) + 30 / np.exp(4)])
    chances = -np.diff([*np.exp(-(used**2)), 0.1])
    pairs = chances.sum() - chances
    lacking = ((1 - chances) ** 8).sum() - ((1 - pairs) ** 8).sum() + 0.1**8
    assert settings["rejected"] == pytest.approx(lacking, abs=0.07)


@pytest.mark.parametrize(("study", "name"), [(TRUNCATED, "truncation"), (SAMPLED, "weights")])
def test_the_right_fit_covers_and_the_one_that_ignores_the_design_does_not(study, name):
    methods = [{"interval": "wald"}, {"interval": "wald", "ignore": name}]
    study = changed(study, units=400) | {"replications": 200, "methods": methods}
    rows = performance(study).query("quantity == 'Intercept'").set_index("method")
    assert errors_off(rows.loc[["wald"]], "coverage", 0.95) < 3
    assert rows.loc[f"ignoring {name} wald", "coverage"] < 0.5


@pytest.mark.parametrize("study", [TRUNCATED, STEPPED])
def test_they_take_calibrated_limits_too(study):
    methods = [{"interval": "calibrated", "lengths": False, "resamples": 39}]
    rows = performance(study | {"replications": 3, "methods": methods})
    assert (rows["no_interval"] == 0).all() and (rows["coverage"] > 0.5).all()


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (TRUNCATED | {"censoring": STEPPED["censoring"]}, "truncation cannot go with censoring"),
        (changed(TRUNCATED, inspections=50), "cannot go with design.inspections"),
        (TRUNCATED | {"methods": [{"limited": True}]}, r"methods\[1\].*cannot go with limited"),
        (SAMPLED | {"methods": [{"interval": "lr"}]}, "only Wald's limits"),
        (changed(SAMPLED, covariates={"weight": [1, 2]}), "has the name of an outcome"),
        (changed(STEPPED, steps=80), "makes 2 steps"),
        (changed(STEPPED, units=[5, 5, 5]), "must be one number"),
        (changed(STEPPED, steps=[80, 80]), "must rise"),
        (STEPPED | {"methods": [{"dist": "normal"}]}, "law on plain time"),
        (SAMPLED | {"model": {"modes": dict.fromkeys("ab", LIFE["model"])}}, "serves one mode"),
    ],
)
def test_what_fit_would_refuse_is_refused(study, message):
    with pytest.raises(sojourn.InputError, match=message):
        performance(study)


def test_auto_chooses_for_each_sample_by_its_failures():
    study = LIFE | {"design": {"units": 60}, "censoring": {"scheme": "fixed", "share": 0.5}}
    study |= {"replications": 40, "methods": [{"interval": "auto", "lengths": False}]}
    few = sum(data["event"].sum() < 30 for data in frames_of(study))
    tested, tests = [], Limiter._tests
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Limiter, "_tests", lambda *a: tested.append(a[1].size) or tests(*a))
        rows = performance(study)
    assert 5 < few < 35 and tested == [few, few]
    assert (rows["no_interval"] == 0).all() and (rows["coverage"] > 0.8).all()


@pytest.mark.parametrize(
    ("study", "method", "chosen"),
    [
        (WEIBULL | {"grid": {"n": [80]}}, {}, "lr"),
        (WEIBULL | {"grid": {"n": [10]}}, {"resamples": 39}, "calibrated"),
        (SAMPLED, {}, "wald"),
        (STATES, {}, "lr"),
        (TABLE, {}, "lr"),
        (TABLE, {"hazard": "mle", "weights": "equal"}, "wald"),
        (FOLLOWUP, {"design": "III"}, "lr"),
        (FOLLOWUP, {"design": "I"}, "wald"),
        (PASSAGE, {"method": "markov"}, "lr"),
        (PASSAGE, {"method": "empirical"}, "binomial"),
    ],
)
def test_auto_is_the_commands_choice_in_every_family(study, method, chosen):
    def by(interval):
        methods = [method | {"name": "same", "interval": interval}]
        return performance(study | {"replications": 2, "methods": methods})

    rows = by("auto")
    assert rows["mean_length"].notna().all() and rows.equals(by(chosen))
