"""`interval="auto"` is calibrated under 30 events and likelihood-ratio from there on."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sojourn

EXAMPLES = Path(__file__).parent.parent / "examples"
QUICK = {"interval": "auto", "replications": 99}


def lives(failures):
    times = np.random.default_rng(3).weibull(2, 50)
    return pd.DataFrame({"time": np.sort(times), "failed": np.arange(50) < failures})


def stays(subjects):
    ends = np.random.default_rng(4).exponential(size=subjects)
    rows = [row for i, end in enumerate(ends) for row in ((i, 0.0, "up"), (i, end, "down"))]
    return pd.DataFrame(rows, columns=["id", "time", "state"])


@pytest.mark.parametrize(("events", "method"), [(29, "calibrated"), (30, "lr")])
def test_it_gives_the_limits_of_the_method_that_it_names(events, method):
    calls = {
        "parameters": lambda **how: sojourn.fit(lives(events), event="failed", **how),
        "rates": lambda **how: sojourn.states(stays(events), exact="all", **how),
    }
    for table, call in calls.items():
        chosen, named = call(**QUICK), call(interval=method, replications=99)
        pd.testing.assert_frame_equal(chosen.tables[table], named.tables[table])
        assert any(f"auto is {method}" in note and str(events) in note for note in chosen.notes)
    passage = sojourn.passage(stays(events), to="down", method="markov", times=1, **QUICK)
    assert set(passage.tables["survival"]["interval"]) == {method}
    ages = pd.DataFrame(
        {"age": [0, 1, 2], "exposed": [90, 80, 70], "retired": [10, 10, events - 20]}
    )
    life_table = sojourn.table(ages, law="exponential", weights="likelihood", **QUICK)
    assert set(life_table.parameters()["interval"]) == {method}


def test_a_method_of_a_result_takes_it_and_a_saved_fit_keeps_it(tmp_path):
    fit = sojourn.fit(lives(8), event="failed")
    assert fit.quantile(0.1, **QUICK)["interval"].tolist() == ["calibrated"]
    sojourn.fit(lives(8), event="failed", **QUICK).save(tmp_path / "fit.sojourn")
    again = sojourn.load(tmp_path / "fit.sojourn")
    assert again.summary["interval"] == "calibrated"
    assert not any("auto" in note for note in again.parameters("wald").attrs["notes"])


def test_it_never_picks_a_method_that_cannot_serve():
    weighted = sojourn.fit(lives(8).assign(w=1.5), event="failed", weight="w", **QUICK)
    assert weighted.summary["interval"] == "wald"
    unfailed = sojourn.fit(lives(0), event="failed", dist="exponential", **QUICK)
    assert unfailed.summary["interval"] == "lr"
    curve = sojourn.km(lives(8), event="failed", interval="auto")
    assert curve.summary["interval"] == "beta-product"
    passage = sojourn.passage(stays(12), to="down", method="empirical", times=1, **QUICK)
    assert set(passage.tables["survival"]["interval"]) == {"binomial"}


def test_a_follow_up_goes_by_its_transfers():
    study = sojourn.followup(EXAMPLES / "followup_subjects.csv", design="III", duration=3, **QUICK)
    assert set(study.tables["rates"]["interval"]) == {"lr"}
