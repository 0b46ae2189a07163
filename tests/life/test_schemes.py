import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sojourn
from sojourn.laws.life import LIFE_LAWS
from sojourn.life.simulate.inspection import Periodic

INF = np.inf
FAILED = [(2, 2, 1), (3, 3, 1), (5, 5, 1)]
SUDDEN = [*FAILED, (2, INF, 3), (3, INF, 3), (5, INF, 3)]
PROGRESSIVE = [*FAILED, (2, INF, 4), (5, INF, 1)]
INSPECTED = [(0, 1, 2), (4, 9, 3), (9, INF, 4)]


def fit(rows, **keywords):
    data = pd.DataFrame(rows, columns=["time", "upper", "count", "x"][: len(rows[0])], dtype=float)
    return sojourn.fit(data, upper="upper", count="count", **keywords)


def wording(result):
    return result.bootstrap(2).attrs["notes"][0]


def copies(result, size=3000):
    own = result._outcome.fitted
    batch = own.model.simulate(own.theta, size, np.random.default_rng(0))
    return np.exp(batch.lower).round(9), np.exp(batch.upper).round(9), batch


def test_sudden_death_has_its_exact_limits(shared):
    folder = shared / "cases" / "life"
    right = json.loads((folder / "answers.json").read_text("utf-8"))["sudden_death"]["right"]
    columns = {"time": "hours", "event": "failed", "count": "count"}
    found = sojourn.fit(folder / "sudden_death.csv", **columns, quantile=0.1, interval="calibrated")
    life = found.tables["predictions"].iloc[0]
    shape = found.tables["derived"].set_index("name").loc["shape"]
    for row, exact in ((life, right["B10"]["exact95"]), (shape, right["shape_exact95"])):
        for side, value in zip(("lower", "upper"), exact, strict=True):
            assert row[side] == pytest.approx(value, abs=3 * row[f"{side}_mc_error"])


@pytest.mark.parametrize(("rows", "words"), [(SUDDEN, "3 groups of 4"), (PROGRESSIVE, "4, 0, 1")])
def test_an_exponential_time_on_test_is_chi_squared(rows, words):
    result = fit(rows, dist="exponential")
    assert words in wording(result)
    lower, upper, _ = copies(result)
    assert ((upper < INF).sum(axis=1) == 3).all()
    mean = result.mean().loc[0, "estimate"]
    assert stats.kstest(2 * lower.sum(axis=1) / mean, "chi2", (6,)).pvalue > 1e-3


def test_progressive_copies_take_as_many_off_at_each_failure():
    lower = np.sort(copies(fit(PROGRESSIVE))[0])
    assert (np.diff(lower) > 0).tolist() == [[0, 0, 0, 0, 1, 1, 0]] * len(lower)


@pytest.mark.parametrize(("rows", "words"), [(SUDDEN, "6 groups"), (PROGRESSIVE, "progressive")])
def test_each_stress_level_keeps_its_failures(rows, words):
    levels = [
        (low * (1 + 6 * x), high * (1 + 6 * x), n, x) for low, high, n in rows for x in (0, 1)
    ]
    result = fit(levels, formula="x")
    assert words in wording(result)
    _, upper, batch = copies(result)
    assert ((upper < INF) @ batch.description.columns[0] == 3).all()


def test_levels_that_each_stop_at_a_failure_are_not_one_progressive_test():
    rows = [(low * x, high * x, n, x) for low, high, n in [*FAILED, (5, INF, 2)] for x in (1, 7)]
    assert "failure number 3, 3" in wording(fit(rows, formula="x"))


def test_rounded_ages_are_not_taken_for_withdrawals():
    rows = [(1, 1, 3), (2, 2, 2), (3, 3, 1), (1, INF, 9), (2, INF, 7), (3, INF, 8)]
    assert "is drawn from" in wording(fit(rows))
    assert "0, 0, 9, 0, 7, 8" in wording(fit(rows, censoring="progressive"))


def test_tied_groups_can_be_declared():
    rows = [(2, 2, 2), (2, INF, 6), (5, 5, 1), (5, INF, 3)]
    result = fit(rows, censoring="sudden-death")
    assert "3 groups of 4" in wording(result)
    assert ((copies(result)[1] < INF).sum(axis=1) == 3).all()


def test_a_declared_time_censors_copies_of_a_complete_sample():
    result = fit(FAILED, censoring="time=5.5")
    lower, upper, _ = copies(result)
    assert set(lower[upper == INF]) == {5.5}
    chance = result.survival(5.5).loc[0, "estimate"]
    assert stats.binomtest(int((upper == INF).sum()), upper.size, chance).pvalue > 1e-3
    assert "stops at 5.5" in wording(result)


@pytest.mark.parametrize(("declared", "set_number"), [("failures", True), ("time", False)])
def test_a_declaration_settles_a_tie(declared, set_number):
    upper = copies(fit([*FAILED, (5, 5, 1), (5, INF, 3)], censoring=declared))[1]
    assert ((upper < INF).sum(axis=1) == 4).all() == set_number


def test_random_overrules_a_coincidence():
    assert "is drawn from" in wording(fit(SUDDEN, censoring="random"))


def test_declared_inspections_include_those_that_found_nothing():
    lower, upper, _ = copies(fit(INSPECTED, censoring=["inspections=1,2,4,9", "time=9"]))
    seen = set(zip(lower.ravel(), upper.ravel(), strict=True))
    assert seen == {(0, 1), (1, 2), (2, 4), (4, 9), (9, INF)}


@pytest.mark.parametrize(
    ("rows", "declared", "words"),
    [
        (FAILED, "time=4", "a unit failed at 5"),
        (FAILED, "time", "Give that time"),
        (FAILED, "time=0", "above 0"),
        (FAILED, "time=soon", "must be a number"),
        (SUDDEN, "time=5", "last seen running at 2"),
        (SUDDEN, "time", "come off together"),
        (SUDDEN, "failures", "at the last failure"),
        (FAILED, "failures=2", "failure number 3"),
        ([*FAILED, (4, INF, 1)], "progressive", "time of a failure"),
        ([*FAILED, (4, INF, 1)], "sudden-death", "in its group"),
        (INSPECTED, "failures", "exact time"),
        (INSPECTED, "inspections=1,4,6,9", "between 4 and 9"),
        (FAILED, "inspections=2,3,5", "at exactly 2"),
        (FAILED, "inspections", "needs their ages"),
        (FAILED, ["time=9", "random"], "one way"),
        (FAILED, "random=3", "takes no value"),
        (FAILED, "suden-death", "sudden-death"),
    ],
)
def test_a_wrong_declaration_is_refused(rows, declared, words):
    with pytest.raises(sojourn.InputError, match=words):
        fit(rows, censoring=declared)


@pytest.mark.parametrize("declared", ["time=5.5", {"time": 5.5}])
def test_a_declaration_is_saved_and_reaches_each_copy(tmp_path, declared):
    result = fit(FAILED, censoring=declared)
    result.save(tmp_path / "fit.sojourn")
    assert wording(sojourn.load(tmp_path / "fit.sojourn")) == wording(result)
    assert copies(result)[2].take(np.array([0])).copier.scheme.description.endswith("at 5.5")


@pytest.mark.parametrize("more", [{"mode": "mode"}, {"dist": "best"}])
def test_a_declaration_serves_every_model(more):
    data = {"time": [2, 3, 5, 6, 8, 9], "mode": list("ababba")}
    assert "stops at 10" in wording(sojourn.fit(data, censoring="time=10", **more))


def test_extreme_lives_are_inspected_without_a_warning():
    looks = Periodic(np.full(3, -INF), LIFE_LAWS["weibull"], np.full(3, 0.9), np.full(3, 0.3), "")
    before, after = looks.around(np.array([[-60.0, -800.0, 800.0]]), np.random.default_rng(0))
    np.testing.assert_allclose(np.exp([before[0, :2], after[0, :2]]), [[0, 0], [0.3, 0.3]])


@pytest.mark.parametrize(("last", "is_window"), [(70, True), (64, False)])
def test_late_entrants_who_share_a_window_are_watched_through_it(last, is_window):
    entry, time = [5, 10, 20, 30, 40, 50], [9, 30, 26, 50, 47, last]
    data = {"entry": entry, "time": time, "event": [1, 0, 1, 0, 1, 0]}
    result = sojourn.fit(data, entry="entry", event="event")
    lower, upper, batch = copies(result)
    spans = (lower - np.exp(batch.description.entry))[upper == INF]
    assert np.allclose(spans, 20) == is_window == ("watched for 20" in wording(result))
