"""Public questions and textbook data, against answers that were computed without sojourn."""

import json

import numpy as np
import pandas as pd
import pytest

import sojourn

EVENT = {"event": "failed"}
COUNTED = EVENT | {"count": "count"}
BINNED = {"time": "lower", "upper": "upper", "count": "count"}


@pytest.fixture
def case(shared):
    folder = shared / "cases" / "life"
    answers = json.loads((folder / "answers.json").read_text())

    def case(name, file=None, **keywords):
        return sojourn.fit(folder / f"{file or name}.csv", **keywords), answers[name]["right"]

    case.folder, case.answers = folder, answers
    return case


def agree(fit, loglik=None, **wanted):
    """Each is an estimate, or an estimate and its limits. Predictions are p0, p1 and so on."""
    rows = {}
    for name in ("parameters", "derived"):
        rows |= {
            row["name"]: row for row in fit.tables.get(name, pd.DataFrame()).to_dict("records")
        }
    predictions = fit.tables.get("predictions", pd.DataFrame()).to_dict("records")
    rows |= {f"p{place}": row for place, row in enumerate(predictions)}
    if loglik is not None:
        assert fit.loglik == pytest.approx(loglik, abs=1e-4)
    for name, values in wanted.items():
        values = np.hstack(values) if isinstance(values, tuple) else [values]
        found = [rows[name][end] for end in ("estimate", "lower", "upper")][: len(values)]
        assert found == pytest.approx(list(values), rel=1e-3), name


def agree_weibull(fit, right):
    pairs = {name: (right[name], right[f"{name}_lr95"]) for name in ("scale", "shape")}
    agree(fit, right["loglik"], **pairs)


@pytest.mark.parametrize(
    ("name", "file", "keywords"),
    [
        ("sudden_death", None, COUNTED | {"time": "hours"}),
        ("nevada_chart", "nevada_long", COUNTED | {"time": "months"}),
        ("bearing_cage", None, {"time": "hours", "event": "event", "count": "count"}),
        ("status_words", None, BINNED | {"event": "event"}),
        ("rocket_motors", None, BINNED),
    ],
)
def test_plain_fits(case, name, file, keywords):
    fit, right = case(name, file, quantile=0.1, **keywords)
    agree_weibull(fit, right)
    if "B10" in right:
        agree(fit, p0=(right["B10"]["estimate"], right["B10"]["lr95"]))


def test_step_stress(case):
    keywords = EVENT | {"time": "stop", "entry": "start", "formula": "log(volts)"}
    asked = {"at": "volts=2", "quantile": 0.1, "survival": 300, "mean": True}
    fit, right = case("step_stress", id="unit", **keywords, **asked)
    agree(
        fit,
        right["loglik"],
        shape=right["shape"],
        scale=right["scale_at_2V"],
        p0=(right["B10_at_2V"], right["B10_lr95"]),
        p1=right["survival_300_at_2V"],
        p2=right["mean_at_2V"],
        **{"log(volts)": (-right["exponent"], -np.flip(right["exponent_lr95"]))},
    )
    assert any("--id" in each for each in case("step_stress", **keywords)[0].warnings)


@pytest.mark.parametrize(
    ("key", "law"), [("shape_1", {"dist": "exponential"}), ("shape_2", {"fix": "shape=2"})]
)
def test_zero_failures(case, key, law):
    asked = {"quantile": 0.1, "survival": 100, "side": "lower", "level": 0.9}
    fit, right = case("zero_failures", time="hours", **COUNTED, **law, **asked)
    found = [*fit.tables["derived"]["lower"], *fit.tables["predictions"]["lower"]]
    assert found == pytest.approx(list(right[key].values()), rel=1e-6)


def test_zero_times(case):
    fit, right = case("zero_times", dist="exponential", mean=True)
    agree(fit, right["exponential"]["loglik"], p0=right["exponential"]["mean"])
    times = pd.read_csv(case.folder / "zero_times.csv")["time"]
    bounded = sojourn.fit({"time": times.astype(str).replace("0", "<0.5")})
    agree_weibull(bounded, right["zeros_left_censored_at_0p5"])


def test_threshold(case):
    fit, right = case("threshold_binned", threshold=True, quantile=0.01, **BINNED)
    named = {name: right[name] for name in ("loglik", "scale", "shape")}
    agree(fit, threshold=(right["threshold"], right["threshold_lr95"]), p0=right["B1"], **named)
    agree(case("threshold_binned", dist="lognormal", **BINNED)[0], right["lognormal_loglik"])


def test_limited(case):
    fit, right = case("defective_sample", limited=True, quantile=0.2, survival=5000, **COUNTED)
    named = {name: right[name] for name in ("loglik", "scale", "shape")}
    agree(fit, fraction=(right["share"], right["share_lr95"]), p1=right["survival_5000"], **named)
    assert "B20 life does not exist" in fit.finding
    agree_weibull(case("defective_sample", **COUNTED)[0], right["plain_weibull"])


def test_sigma_formula(case):
    keywords = EVENT | {"time": "kilocycles", "formula": "log(pstress) + log(pstress)^2"}
    for stress in (80, 140):
        asked = {"at": {"pstress": stress}, "quantile": 0.001, "sigma_formula": "log(pstress)"}
        fit, right = case("shape_by_stress", **keywords, **asked)
        life = right[f"B0.1_at_{stress}"], right[f"B0.1_at_{stress}_lr95"]
        slope = {"sigma: log(pstress)": right["log_sigma_slope"]}
        agree(fit, right["loglik"], sigma=right[f"sigma_at_{stress}"], p0=life, **slope)


def test_truncation_and_weights(case):
    fit, right = case("right_truncated", time="hours", count="count", truncate="seen_until")
    agree(fit, **right)
    fit, right = case("weights", event="e", weight="w")
    agree(fit, **right)


def test_mixture(case):
    fit, right = case("mixture", mixture=2, interval="wald")
    named = {name: value for name, value in right.items() if name not in ("share_1", "single")}
    agree(fit, fraction=right["share_1"], **named)
    agree_weibull(case("mixture")[0], right["single"])


@pytest.mark.parametrize("dist", ["gengamma", "gamma", "gompertz", "weibull"])
def test_other_laws(case, dist):
    fit, right = case("two_arms", time="days", event="event", dist=dist, interval="wald")
    agree(fit, **right["without_covariates"][dist])


@pytest.mark.parametrize(
    ("name", "keywords", "advice"),
    [
        ("defective_sample", COUNTED, "Try --limited"),
        ("threshold_binned", BINNED, "Try --threshold"),
        ("two_arms", {"time": "days", "event": "event", "formula": "hormones"}, "Try --dist"),
    ],
)
def test_the_screen_flags(case, name, keywords, advice):
    fit = case(name, **keywords)[0]
    assert fit.summary["misfit"] is True and advice in fit.warnings[0]


def test_two_arms(case):
    fit, right = case("two_arms", time="days", event="event", formula="hormones", tests=True)
    ratios = fit.tables["ratios"].set_index("quantity")["estimate"].to_dict()
    assert ratios == pytest.approx({name: right[name] for name in ("time_ratio", "hazard_ratio")})
    assert fit.tables["tests"]["statistic"][0] == pytest.approx(right["lr_statistic"])
    agree(fit, right["weibull_loglik"])


def test_two_groups(case):
    keywords = {"time": "cycles", "event": "event", "count": "count", "dist": "normal"}
    fit, right = case("two_groups", formula="design", tests=True, **keywords)
    agree(fit, right["loglik"], **{"design[T.Old]": (right["old_minus_new"], right["lr95"])})
    chances = [right["p_same_mean"], right["p_same_sigma"]]
    assert fit.tables["tests"]["p_value"].tolist() == pytest.approx(chances, rel=1e-5)
    assert "design=Old against design=New is -86.672" in fit.finding
    apart = case(
        "two_groups", formula="design", sigma_formula="design", at="design=Old", **keywords
    )
    agree(apart[0], right["separate_sigmas_loglik"], sigma=right["sigma_old"])


def test_a_sigma_that_changes_with_stress(case):
    keywords = EVENT | {"time": "kilocycles", "formula": "log(pstress) + log(pstress)^2"}
    narrow, right = case("shape_by_stress", **keywords)
    wide = case("shape_by_stress", sigma_formula="log(pstress)", **keywords)[0]
    agree(narrow, right["constant_sigma_loglik"])
    found = sojourn.compare(narrow, wide).tables["tests"]["p_value"][0]
    assert found == pytest.approx(right["lr_test_p"], rel=1e-5)


def test_rank_regression(case):
    fit, right = case("rank_regression", rank_regression=True)
    found = fit.tables["rank_regression"].set_index("name")["estimate"]
    assert [found["scale"], found["shape"]] == pytest.approx([right["scale"], right["shape"]])
    agree_weibull(fit, right["maximum_likelihood"])
