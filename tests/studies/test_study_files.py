import json
from copy import deepcopy

import numpy as np
import pytest
from matplotlib.figure import Figure
from studies.designs import FOLLOWUP, PASSAGE, STATES, TABLE, WEIBULL, performance

import sojourn
from sojourn.studies.columns import RESERVED
from sojourn.studies.setting import Setting

GONE = object()


def changed(study, path, value):
    inner = study = deepcopy(study)
    *parents, last = path.split(".")
    for key in parents:
        inner = inner[int(key)] if key.isdigit() else inner.setdefault(key, {})
    if value is GONE:
        del inner[last]
    else:
        inner[last] = value
    return study


@pytest.mark.parametrize(
    ("study", "path", "value", "message"),
    [
        (WEIBULL, "format", 2, "key 'format'"),
        (WEIBULL, "replicatons", 5, "'replicatons'.*Did you mean 'replications'"),
        (WEIBULL, "replications", "many", "key 'replications'"),
        (WEIBULL, "replications", 10**9, "key 'replications'"),
        (WEIBULL, "level", 95, "key 'level'"),
        (WEIBULL, "family", "lives", "key 'family'.*'life'"),
        (WEIBULL, "model", GONE, "key 'model': it is missing"),
        (WEIBULL, "model.dist", "weibul", "model.dist.*Did you mean 'weibull'"),
        (WEIBULL, "model.parameters.shape", GONE, "model.parameters.sigma is missing"),
        (WEIBULL, "model.parameters.shape", -1, "model.parameters.shape must be above 0"),
        (WEIBULL, "model.parameters.sigma", 1, "gives sigma twice"),
        (WEIBULL, "model.parameters.shape", 1e-3, "too long or too short"),
        (WEIBULL, "model.formula", "volts", "model.formula: 'volts' is not in design.covariates"),
        (WEIBULL, "grid.n", [10, -1], r"key 'design.units'.*\(At n = -1"),
        (WEIBULL, "grid.n", [10, 0], r"design.units must be.*\(At n = 0"),
        (WEIBULL, "grid.n", [10, 10], "grid.n lists a value twice"),
        (WEIBULL, "grid.n", [[1, 2]], "grid.n must be a list"),
        (WEIBULL, "grid.n", ["$n"], "go in a circle"),
        (WEIBULL, "grid.n", list(range(1, 20_000)), "the limit is 10,000"),
        (WEIBULL, "grid.m", [1], "grid.m is not used"),
        (WEIBULL, "grid.bias", [1], "grid.bias has the name of a column"),
        (WEIBULL, "design.units", "$m", r"design.units is '\$m'"),
        (WEIBULL, "design.covariates", {"x": [1, 2], "y": [1]}, "design.covariates must"),
        (WEIBULL, "design.covariates", {"time": [1, 2]}, "design.covariates.time"),
        (WEIBULL, "design.inspections", [20, 10], "design.inspections must rise"),
        (WEIBULL, "design.inspections", [10, 20], "censoring.share must lie between"),
        (WEIBULL, "skip", {"n": 30}, "skip has n = 30"),
        (WEIBULL, "skip", {"n": [10, 20]}, "skip leaves no setting"),
        (WEIBULL, "censoring.time", 5, "censoring.scheme 'uniform' takes one of"),
        (WEIBULL, "censoring.scheme", GONE, "censoring.scheme is missing"),
        (WEIBULL, "censoring", {"scheme": "failures", "failures": 15}, "censoring.failures"),
        (WEIBULL, "quantities.parameters", "slope", "quantities.parameters cannot be 'slope'"),
        (WEIBULL, "quantities.at", {"x": 1}, "quantities.at"),
        (WEIBULL, "methods", GONE, "methods is missing"),
        (WEIBULL, "methods", {"interval": "lr"}, r"head each of its tables \[\[methods\]\]"),
        *((each, "family", GONE, "key 'family'") for each in (TABLE, STATES, FOLLOWUP, PASSAGE)),
        (WEIBULL, "methods.1.interval", "wald", "two methods are called 'wald'"),
        (WEIBULL, "methods.1.intervl", "lr", r"methods\[2\].intervl.*Did you mean 'interval'"),
        (WEIBULL, "methods.1.dist", "cauchy", r"methods\[2\].dist cannot be 'cauchy'"),
        (WEIBULL, "methods.0.resamples", 99, r"methods\[1\].resamples has no use"),
        (WEIBULL, "methods", [{"interval": "bootstrap", "resamples": 9}], "at least 39"),
        (WEIBULL, "methods.0.pooled", True, r"methods\[1\].pooled needs model.modes"),
        (WEIBULL, "experiments", [{"name": "a"}, {"name": "a"}], "the name 'a' twice"),
        (WEIBULL, "printed", "absent.csv", "no file 'absent.csv'"),
        (TABLE, "model.lambdas", [1], "model.lambdas must list 2"),
        (TABLE, "model", {"law": "linear", "lambdas": [0.1, -0.1]}, "negative hazard"),
        (TABLE, "model.average_life", 1e6, "design.ages would need"),
        (TABLE, "methods.0.weights", "equal", r"methods\[1\].hazard and weights"),
        (STATES, "model.rates", {"well": 1}, "model.rates has 'well'"),
        (STATES, "design.start", "dead", "design.start cannot be 'dead'"),
        (STATES, "design.visits", [1e5], "model.rates allow over"),
        (STATES, "methods.0.exact", "ill", r"methods\[1\].exact"),
        (FOLLOWUP, "methods.0.design", "B", r"methods\[1\].design B needs"),
        (FOLLOWUP, "model.recovery", 0, "model.recovery must be above 0"),
        (FOLLOWUP, "censoring", {"share": 0.1}, "key 'censoring'"),
        (PASSAGE, "model.transitions.1.rate", -1, "model.transitions: Transition 2: rate"),
        (PASSAGE, "quantities", {}, "quantities asks for nothing"),
        (PASSAGE, "methods.0.interval", "lr", r"methods\[1\].interval cannot be 'lr'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_named_by_its_key_before_anything_runs(
    study, path, value, message, monkeypatch
):
    monkeypatch.setattr(Setting, "tally", lambda *_: pytest.fail("a chunk was run"))
    with pytest.raises(sojourn.InputError, match=message):
        sojourn.study(changed(study, path, value))


def test_experiments_labels_and_skips_make_the_settings():
    study = WEIBULL | {"replications": 0}
    laws = {"young": {"shape": 1, "scale": 5}, "old": {"shape": 3, "scale": "$n"}}
    study["experiments"] = [
        {"name": "plain"},
        {
            "name": "linked",
            "grid": {"n": [8, 9], "law": laws},
            "skip": {"n": 8, "law": "old"},
            "model": {"parameters": "$law"},
            "quantities": {"parameters": "scale"},
        },
    ]
    rows = performance(study, method="lr", experiment="linked")
    assert rows[["n", "law", "truth"]].round(9).values.tolist() == [
        [8, "young", 5],
        [9, "young", 5],
        [9, "old", 9],
    ]
    assert len(sojourn.study(study).tables["settings"]) == 5


def test_the_command_runs_the_example(run, run_json, examples):
    file = examples / "weibull_study.toml"
    found = run_json("study", file, "--replications", 300, "--level", 0.9, "--workers", 1)
    rows = found["tables"]["performance"]
    assert {(row["replications"], row["level"]) for row in rows} == {(300, 0.9)}
    assert {
        name for table in found["tables"].values() for row in table for name in row
    } - RESERVED == {*("units", "relative_rmse", "relative_length", "tail_error")}
    assert "limits of lr come nearest" in run("study", file, "--workers", 1)[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["kim1987"], "Did you mean 'kim-1987'"),
        (["sidik-1979", "--experiment", "D"], "--experiment cannot be 'D'"),
        (["sidik-1979", "--experiment", "A", "--method", "wold"], "--method cannot be 'wold'"),
        (["kim-1987", "--workers", "0"], "--workers"),
        (["kim-1987", "--replications", "1e9"], "--replications is limited"),
    ],
)
def test_a_wrong_call_exits_with_2(run, words, message):
    status, _, errors = run("study", *words)
    assert status == 2 and message in errors


@pytest.mark.parametrize("replications", [0, 1, 30])
def test_every_plot_draws_and_users_text_stays_text(replications, tmp_path):
    study = changed(WEIBULL, "methods.0.name", r"a $\bad$ <b>")
    keywords = {"replications": replications, "workers": 1, "out": tmp_path / "out.json"}
    result = sojourn.study(study, **keywords)
    for kind in ["rmse", "coverage", "tails", "bias"][: 4 if replications > 1 else 1]:
        figure = Figure()
        assert result.plot(kind, figure.add_subplot()).get_title()
        figure.draw_without_rendering()
    assert json.loads(keywords["out"].read_text())["summary"]["replications"] == 2 * replications


def test_an_estimator_that_raises_is_counted_and_quoted():
    def touchy(data, rng):
        if rng.random() < 0.25:
            raise ZeroDivisionError("no luck")
        return {"shape": data["time"].mean()}

    result = sojourn.study(WEIBULL, method="wald", estimators={"touchy": touchy}, workers=1)
    rows = result.tables["performance"].query("method == 'touchy'")
    assert rows["quantity"].tolist() == ["shape", "shape"] and rows["coverage"].isna().all()
    assert rows["failed"].between(0.15, 0.35).all()
    assert "The estimator 'touchy' raised ZeroDivisionError: no luck" in result.notes


def test_neither_a_quantity_that_always_fails_nor_a_winner_that_mostly_does_is_hidden():
    def picky(data, rng):
        return {"shape": 2.01 if rng.random() < 0.2 else np.nan, "quantile(0.1)": np.nan}

    result = sojourn.study(WEIBULL, method="wald", estimators={"picky": picky}, workers=1)
    failed = result.tables["performance"].query("method == 'picky'")["failed"].mean()
    assert f"that of picky (which gave no estimate {failed:.1%} of" in " ".join(str(result).split())
    assert any("'picky' never gave a finite estimate of quantile(0.1)" in n for n in result.notes)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda data: 3.0, "must return a dict"),
        (lambda data: {"shap": 1}, "Did you mean 'shape'"),
        (lambda data: {"shape": (1, 2)}, "it gave"),
        (lambda data: {"shape": (1, 3, 2)}, "it gave"),
        (lambda data: {"shape": np.roots([1, 0, 1])[0]}, "it gave"),
        (lambda data: {"shape": 10**400}, "it gave"),
        (lambda data: {"shape": (1, 0, 2)}, "must take `level`"),
        (lambda data, more: {}, "must take a data frame"),
        ("text", "takes functions"),
    ],
)
def test_a_misshapen_estimator_is_refused(function, message):
    with pytest.raises(sojourn.InputError, match=message):
        performance(WEIBULL | {"level": [0.8, 0.9]}, estimators={"mine": function})


def test_printed_values_are_compared_by_hand(tmp_path):
    printed = tmp_path / "theirs.csv"
    printed.write_text(
        "n,method,quantity,measure,printed,factor,printed_replications,erratum\n"
        "10,wald,shape,mean,2.2500,,50,\n"
        "10.0,wald,shape,coverage,50.000,100,,A slip\n"
        "20,lr,shape,truth,2.01,,,\n"
        "30,lr,shape,bias,0.1,,,\n"
    )
    result = sojourn.study(WEIBULL | {"printed": str(printed)}, workers=1)
    own, rows = result.tables["performance"].iloc[0], result.tables["comparison"]
    pooled = (own["coverage"] + 0.5) / 2
    by_hand = [
        (own["mean"] - 2.25) / (own["sd"] * (1 / (200 - 200 * own["failed"]) + 1 / 50) ** 0.5),
        (own["coverage"] - 0.5) / (pooled * (1 - pooled) / 100) ** 0.5,
    ]
    assert rows["standard_errors"][:2].tolist() == pytest.approx(by_hand, rel=0.01)
    assert rows["agrees"].tolist() == [True, False, True]
    assert result.tables["agreement"].iloc[0].tolist() == ["", 3, 2, 1, 0, 0]
    assert any("1 of the 4 printed values are not compared" in note for note in result.notes)
    printed.write_text("n,method,quantity,measure,printed\n10,wald,shape,bais,1\n")
    with pytest.raises(sojourn.InputError, match=r"row 2, column 'measure'.*'bias'"):
        sojourn.study(WEIBULL | {"printed": str(printed)})
