import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import sojourn
from sojourn.life.simulate import copier

INF = np.inf
TIMED = [(2, 2, 1), (3, 3, 1), (5, 5, 1), (8, 8, 1)]
DESIGNS = {
    "one stop": [*TIMED, (9, INF, 80)],
    "many ages": [*TIMED, (1, INF, 40), (4, INF, 30), (9, INF, 25)],
    "fourth failure": [*TIMED, (8, INF, 80)],
    "sudden death": [*TIMED, *((time, INF, 19) for time, _, _ in TIMED)],
    "progressive": [*TIMED, (2, INF, 50), (5, INF, 10), (8, INF, 20)],
    "once": [(0, 3, 4), (3, INF, 40), (0, 7, 15), (7, INF, 25)],
    "every 2": [(0, 2, 3), (2, 4, 6), (4, 6, 5), (4, INF, 30), (6, INF, 30)],
    "shared": [(0, 1, 3), (1, 4, 8), (4, 9, 12), (9, INF, 60)],
    "first look": [(0, 1, 3), *TIMED, (9, INF, 80)],
    "no schedule": [(1, 3, 2), (2, 5, 3), (4, 4, 1), (7, 8, 2), (9, INF, 70)],
}


def frame(rows):
    return pd.DataFrame(rows, columns=["time", "upper", "count"], dtype=float)


def fitted(data, **keywords):
    return sojourn.fit(data, upper="upper", count="count", **keywords)._outcome.fitted


def summaries(fit, size, seed):
    """What the likelihood sees of each copy, its failures, and its units."""
    batch = fit.model.simulate(fit.theta, size, np.random.default_rng(seed))
    with np.errstate(all="ignore"):
        loglik, score, _ = batch.evaluate(np.tile(fit.theta, (size, 1)))
    count = np.ones(batch.lower.shape) if batch.count is None else batch.count
    columns = [loglik, *score.T, np.vecdot(batch.upper < INF, count), count.sum(axis=1)]
    return batch, np.column_stack(columns).round(7)


def assert_alike(monkeypatch, data, **keywords):
    batch, counted = summaries(fitted(data, **keywords), 3000, 1)
    assert batch.description.rows < 0.7 * data["count"].sum()
    assert (counted[:, -1] == data["count"].sum()).all()
    monkeypatch.setattr(copier, "FEWEST_COUNTED", INF)
    batch, by_unit = summaries(fitted(data, **keywords), 3000, 2)
    assert batch.count is None
    assert stats.ks_2samp(counted, by_unit, method="asymp").pvalue.min() > 2e-4


@pytest.mark.parametrize("name", DESIGNS)
def test_counted_copies_are_distributed_as_those_drawn_unit_by_unit(monkeypatch, name):
    assert_alike(monkeypatch, frame(DESIGNS[name]))


@pytest.mark.parametrize("name", ["many ages", "fourth failure", "sudden death", "shared"])
def test_so_are_those_with_stress_levels(monkeypatch, name):
    low = frame(DESIGNS[name]).assign(x=0)
    high = low.assign(x=1, time=low["time"] / 3, upper=low["upper"] / 3)
    assert_alike(monkeypatch, pd.concat([low, high]), formula="x", dist="lognormal")


def test_so_is_one_stop_for_all_stress_levels(monkeypatch):
    data = frame([*TIMED, (8, INF, 50), (8, INF, 30)]).assign(x=[1, 0, 1, 0, 0, 1])
    assert_alike(monkeypatch, data, formula="x")


@pytest.mark.parametrize("law", [{}, {"dist": "gamma"}, {"limited": True, "fix": "shape=2"}])
def test_so_are_late_entrants_under_any_law(monkeypatch, law):
    data = frame([*TIMED, (4, INF, 40), (30, INF, 60)]).assign(entry=[0, 1.5, 1.5, 0, 0, 1.5])
    assert_alike(monkeypatch, data, entry="entry", **law)


@pytest.mark.parametrize("name", ["many ages", "no schedule", "progressive"])
def test_one_stream_gives_nearby_copies_at_nearby_parameters(name):
    fit = fitted(frame(DESIGNS[name]))
    at = np.tile(fit.theta, (500, 1))
    near, far = (
        fit.model.simulate(fit.theta + shift, 500, np.random.default_rng(0)).evaluate(at).loglik
        for shift in (0.0, 0.002)
    )
    assert np.mean(np.abs(near - far) < 0.1) > 0.9


@settings(max_examples=5, deadline=None)
@given(st.sampled_from(list(DESIGNS)), st.integers(0, 99))
def test_counts_and_repeated_rows_give_the_same_limits(name, seed):
    data = frame(DESIGNS[name])
    rows = data.loc[data.index.repeat(data["count"])].sample(frac=1, random_state=seed)
    counted, listed = (
        sojourn.fit(each, upper="upper", count=count).quantile(
            0.1, interval="calibrated", replications=199
        )[["lower", "upper"]]
        for each, count in ((data, "count"), (rows.drop(columns="count"), None))
    )
    np.testing.assert_allclose(counted, listed, rtol=1e-3)


def test_a_billion_survivors_cost_a_row():
    fit = fitted(frame([*TIMED, (9, INF, 1e9)]))
    batch, found = summaries(fit, 4000, 0)
    assert batch.description.rows < 25
    assert found[:, -2].mean() == pytest.approx(4, abs=0.15)
    assert found[:, -2].var() == pytest.approx(4, abs=0.4)


def test_goodness_and_tests_judge_counted_copies_as_whole_ones(monkeypatch):
    low = frame(DESIGNS["many ages"]).assign(x=0)
    data = pd.concat([low, low.assign(x=1, time=low["time"] / 1.5, upper=low["upper"] / 1.5)])

    def p_values():
        columns = {"upper": "upper", "count": "count"}
        wide = sojourn.fit(data, **columns, formula="x", goodness=3999)
        narrow = sojourn.fit(data, **columns)
        tests = sojourn.compare(narrow, wide, interval="calibrated", replications=999)
        return [*wide.tables["goodness"]["p_value"], *tests.tables["tests"]["p_value"].dropna()]

    counted = p_values()
    monkeypatch.setattr(copier, "FEWEST_COUNTED", INF)
    np.testing.assert_allclose(counted, p_values(), atol=0.1)


@pytest.mark.parametrize("name", ["many ages", "sudden death", "progressive", "every 2", "shared"])
def test_so_are_units_with_several_modes_of_which_some_are_lost(monkeypatch, name):
    data = frame(DESIGNS[name])
    failures = data[data["upper"] < INF]
    modes = [failures.assign(mode=mode) for mode in ("a", "b", "?")]
    if name not in ("sudden death", "progressive"):
        data = pd.concat(
            [*modes, data[data["upper"] == INF].assign(count=lambda d: 3 * d["count"])]
        )
    else:
        data["mode"] = ["a", "b", "a", "b", *[None] * (len(data) - 4)]
    unknown = {"unknown_mode": "?"} if (data["mode"] == "?").any() else {}

    def summary(seed):
        fit = fitted(data, mode="mode", mode_dist="b=lognormal", **unknown)
        batch = fit.model.simulate(fit.theta, 2000, np.random.default_rng(seed))
        loglik, score, _ = batch.compiled_likelihood()(
            np.tile(fit.theta, (2000, 1)), np.arange(2000)
        )
        count = 1.0 if batch.own_count is None else batch.own_count
        causes = [((batch.endings.cause == k) * count).sum(axis=1) for k in (-2, -1, 0, 1)]
        return batch, np.column_stack([loglik, score, *causes]).round(7)

    batch, counted = summary(1)
    assert (counted[:, -4:].sum(axis=1) == data["count"].sum()).all()
    assert batch.own_count is not None
    monkeypatch.setattr(copier, "FEWEST_COUNTED", INF)
    batch, by_unit = summary(2)
    assert batch.own_count is None
    assert stats.ks_2samp(counted, by_unit, method="asymp").pvalue.min() > 2e-4
