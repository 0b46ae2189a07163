import numpy as np
import pytest
from scipy import stats

import sojourn

INF = np.inf


def copies(data, size=4000, **keywords):
    """Simulated lower and upper ends in plain time, with the frame of their units."""
    fit = sojourn.fit(data, upper="upper", **keywords)
    regression = fit._outcome.regression
    batch = regression.model.simulate(regression.fitted.theta, size, np.random.default_rng(0))
    return np.exp(batch.lower).round(9), np.exp(batch.upper).round(9), fit, batch.description


def ends(lower, upper, **more):
    return {"time": np.array(lower, float), "upper": np.array(upper, float), **more}


def test_a_time_stopped_test_draws_from_the_fitted_law():
    lower, upper, fit, _ = copies(ends([2, 5, 7, 9, 9], [2, 5, 7, INF, INF]))
    assert set(lower[upper == INF]) == {9}
    for time in (3, 9):
        share = 1 - fit.survival(time).loc[0, "estimate"]
        assert stats.binomtest(int((upper <= time).sum()), upper.size, share).pvalue > 1e-3


def test_a_test_stopped_at_the_third_failure():
    lower, upper, fit, _ = copies(ends([2, 5, 7, 7, 7], [2, 5, 7, INF, INF]))
    assert ((upper < INF).sum(axis=1) == 3).all()
    assert (np.sort(lower)[:, 2:] == np.sort(upper)[:, 2:3]).all()
    assert "failure number 3" in fit.bootstrap(2).attrs["notes"][0]


def test_each_stress_level_keeps_its_own_stop():
    times, failed = [1, 2, 3, 3, 10, 25, 30, 30], [1, 1, 0, 0] * 2
    data = ends(times, np.where(failed, times, INF), x=[0] * 4 + [1] * 4)
    lower, _, _, frame = copies(data, formula="x")
    assert (lower.max(axis=0) == np.where(frame.columns[0] == 0, 3, 30)).all()


def test_a_failed_unit_draws_its_censoring_from_beyond_its_failure():
    # Reverse Kaplan-Meier: a quarter are censored at 2, and the rest evenly at 4 and 6.
    data = ends([1, 2, 3, 4, 6], [1, INF, 3, INF, INF])
    scheme = copies(data, 1)[2]._outcome.regression.model.copier.scheme
    stops = np.exp(scheme.observe(np.full((20_000, 5), 99.0), np.random.default_rng(1))[0]).round(9)
    shares = [[np.mean(unit == time) for time in (2, 4, 6)] for unit in stops.T]
    wanted = [[1 / 4, 3 / 8, 3 / 8], [0, 1 / 2, 1 / 2], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    np.testing.assert_allclose(shares, wanted, atol=0.012)


def test_late_entry_stays_and_lives_are_drawn_beyond_it():
    data = ends([4, 6, 9, 15], [4, 6, 9, 15], entry=[0, 5, 8, 2])
    lower, _, fit, frame = copies(data, entry="entry", dist="lognormal")
    assert (np.log(lower) >= frame.entry - 1e-9).all()
    at_8, at_12 = fit.survival([8, 12])["estimate"]
    beyond = lower[:, frame.entry.argmax()] > 12
    assert stats.binomtest(int(beyond.sum()), len(beyond), at_12 / at_8).pvalue > 1e-3


@pytest.mark.parametrize(
    ("lower", "upper", "seen", "words"),
    [
        ([0, 2, 6, 8], [2, 4, 8, INF], {(0, 2), (2, 4), (4, 6), (6, 8), (8, INF)}, "every 2"),
        ([0, 1, 5, 20], [1, 5, 20, INF], {(0, 1), (1, 5), (5, 20), (20, INF)}, "share"),
        (
            [0, 1, 1, 0, 0, 3],
            [1, INF, INF, 3, 3, INF],
            {(0, 1), (1, INF), (0, 3), (3, INF)},
            "once",
        ),
    ],
)
def test_inspections_keep_their_schedule(lower, upper, seen, words):
    lower, upper, fit, _ = copies(ends(lower, upper))
    assert set(zip(lower.ravel(), upper.ravel(), strict=True)) == seen
    assert words in fit.bootstrap(2).attrs["notes"][0]


def test_a_first_look_left_censors_only_what_comes_before_it():
    lower, upper, _, _ = copies(ends([0, 0, 3, 5, 9], [2, 2, 3, 5, 9]))
    assert set(upper[lower == 0]) == {2}
    assert ((lower == upper) & (lower > 2))[lower > 0].all()


def test_an_unseen_schedule_is_assumed_aloud():
    lower, upper, fit, _ = copies(ends([1, 2, 4, 7, 9], [3, 5, 4, 8, INF]))
    assert "assumed" in fit.bootstrap(2).attrs["notes"][0]
    assert (lower <= upper).all()
    assert (lower == upper).any() and ((lower < upper) & (upper < INF)).any()


def test_bootstrap_of_normal_data_has_the_known_distribution():
    values = np.array([3.0, 4, 6, 7, 11, 12])
    refits = sojourn.fit({"time": values}, dist="normal").bootstrap(5000)
    assert list(refits.columns) == ["Intercept", "sigma"]
    means = (refits["Intercept"] - values.mean()) / values.std() * 6**0.5
    assert stats.kstest(means, "norm").pvalue > 1e-3
    assert stats.kstest(6 * refits["sigma"] ** 2 / values.var(), "chi2", (5,)).pvalue > 1e-3


def test_samples_without_an_estimate_are_kept_and_counted():
    data = {"time": [3, 10, 10, 10], "failed": [1, 0, 0, 0]}
    refits = sojourn.fit(data, event="failed", dist="exponential").bootstrap(4000)
    lost = int(refits["Intercept"].isna().sum())
    assert len(refits) == 4000
    assert stats.binomtest(lost, 4000, np.exp(-40 / 33)).pvalue > 1e-3
    assert f"{lost:,} of 4,000 samples had no estimate" in repr(refits)
