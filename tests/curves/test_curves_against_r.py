"""Against R's survival, whose answers `reference.R` wrote, and against the shared cases."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sojourn

R = json.loads((Path(__file__).parent / "reference.json").read_text())
DATA = pd.DataFrame(R["data"])


def agree(ours, theirs, tolerance=1e-9):
    ours = np.where(np.isinf(ours), np.nan, ours)
    assert_allclose(ours, np.array(theirs, float), rtol=tolerance)


@pytest.mark.parametrize(("name", "entry"), [("plain", None), ("late", "entry")])
def test_curves_quantiles_and_restricted_means(name, entry):
    asked = {"quantile": [0.25, 0.5], "horizon": 30, "interval": "greenwood"}
    tables = sojourn.km(DATA, event="event", entry=entry, by="arm", **asked).tables
    steps = tables["curve"].query("failures > 0")
    for column in ("time", "at_risk", "estimate", "se", "lower", "upper"):
        agree(steps[column], R[name][column])
    means = tables["restricted_mean"]
    agree(means["estimate"][:3], R[name]["mean"])
    agree(means["se"][:3], R[name]["mean_se"])
    agree(means["estimate"][3:], np.subtract(R[name]["mean"][1:], R[name]["mean"][0]))
    agree(means["se"][3:], np.hypot(R[name]["mean_se"][1:], R[name]["mean_se"][0]))
    agree(tables["predictions"]["estimate"], R[name]["quantile"])
    agree(tables["predictions"]["lower"], R[name]["quantile_lower"])
    agree(tables["predictions"]["upper"], R[name]["quantile_upper"])


def test_log_rank():
    tables = sojourn.km(DATA, mode="mode", by="arm").tables
    tests = tables["tests"].set_index("name")
    agree(tests.loc["log-rank"], [2, *R["log_rank"]])
    agree(tests.loc[["log-rank (x)"], "statistic"], R["log_rank_x"])
    agree(tables["groups"]["expected"], R["expected"])
    late = sojourn.km(DATA, event="event", entry="entry", by="arm")
    agree(late.tables["tests"]["statistic"], R["log_rank_late"])


def test_incidence():
    rows = sojourn.km(DATA, mode="mode", incidence=[10, 25]).tables["predictions"]
    agree(rows["estimate"], R["incidence"])
    agree(rows["se"], R["incidence_se"])
    late = sojourn.km(DATA, mode="mode", entry="entry", incidence=[10, 25])
    agree(late.tables["predictions"]["estimate"], R["incidence_late"])


def test_a_later_start():
    result = sojourn.km(DATA, event="event", entry="entry", given=8.5, survival=[15, 30])
    agree(result.tables["predictions"]["estimate"], R["given"])


def test_turnbull():
    result = sojourn.km(
        DATA[["lower", "upper"]], time="lower", upper="upper", survival=[7, 14, 21, 28]
    )
    rows = result.tables["predictions"]
    # R stops its search early, and has the curve fall in the middle of the interval that holds 7.
    agree(rows["estimate"], [None, *R["turnbull"][1:]], 1e-3)
    agree(rows["least"], R["turnbull"], 5e-3)


def test_the_shared_cases(shared):
    folder = shared / "cases" / "life"
    answers = json.loads((folder / "answers.json").read_text())
    right = answers["two_arms"]["right"]
    arms = sojourn.km(
        folder / "two_arms.csv", time="days", event="event", by="hormones", survival=[365, 1825]
    )
    agree(arms.tables["tests"]["statistic"], [right["logrank"]])
    for group, rows in arms.tables["predictions"].groupby("group"):
        agree(rows["estimate"], right["km_365_1825"][group])
    field = sojourn.km(
        folder / "defective_sample.csv", event="failed", count="count", survival=1139, quantile=0.2
    )
    plateau = answers["defective_sample"]["right"]["kaplan_meier_at_1139"]
    agree(field.tables["predictions"]["estimate"], [None, plateau])
    assert "B20 life is not reached" in field.finding
