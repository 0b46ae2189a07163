import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sojourn

TIMES = np.array([12.0, 35, 61, 140, 233])
SAMPLE = {"time": TIMES}


def assert_limits(row, lower, upper):
    assert abs(row.lower - lower) < 3 * row.lower_mc_error < 0.1 * abs(lower)
    assert abs(row.upper - upper) < 3 * row.upper_mc_error < 0.1 * abs(upper)


def test_complete_exponential_data_give_the_chi_square_limits():
    row = sojourn.fit(SAMPLE, dist="exponential").mean(interval="calibrated").iloc[0]
    assert_limits(row, *(2 * TIMES.sum() / stats.chi2.ppf([0.975, 0.025], 10)))


def test_a_failure_stopped_exponential_test_gives_them_too():
    data = {"time": [*TIMES, 233], "failed": [1] * 5 + [0], "n": [1] * 5 + [15]}
    fit = sojourn.fit(data, event="failed", count="n", dist="exponential", level=0.9)
    total = TIMES.sum() + 15 * 233
    row = fit.mean(interval="calibrated").iloc[0]
    assert_limits(row, *(2 * total / stats.chi2.ppf([0.95, 0.05], 10)))


def test_lognormal_data_give_the_t_chi_square_and_noncentral_t_limits():
    logs = np.log(TIMES)
    mean, sd = logs.mean(), logs.std(ddof=1)
    fit = sojourn.fit(SAMPLE, dist="lognormal", interval="calibrated", replications=19_999)
    intercept, sigma = fit.parameters().itertuples()
    assert_limits(intercept, *stats.t.interval(0.95, 4, mean, sd / 5**0.5))
    assert_limits(sigma, *(sd * np.sqrt(4 / stats.chi2.ppf([0.975, 0.025], 4))))
    factors = stats.nct.ppf([0.975, 0.025], 4, stats.norm.ppf(0.75) * 5**0.5) / 5**0.5
    row = fit.quantile(0.25).iloc[0]
    exact = np.exp(mean - factors * sd)
    assert (
        np.abs([row.lower, row.upper] - exact) / [row.lower_mc_error, row.upper_mc_error] < 3
    ).all()


def test_the_monte_carlo_error_is_the_spread_over_seeds():
    fit = sojourn.fit(SAMPLE)
    for method in ("calibrated", "bootstrap"):
        rows = [
            fit.quantile(0.5, interval=method, side="lower", replications=1999, seed=seed).iloc[0]
            for seed in range(30)
        ]
        claimed = np.mean([row.lower_mc_error for row in rows])
        assert 0.6 < np.std([row.lower for row in rows], ddof=1) / claimed < 1.5


def test_bootstrap_limits_are_bias_corrected_percentiles():
    # The refitted mean is the estimate times a gamma variable.
    ratio = stats.gamma(5, scale=1 / 5)
    shares = stats.norm.cdf(2 * stats.norm.ppf(ratio.cdf(1)) + stats.norm.ppf([0.025, 0.975]))
    row = sojourn.fit(SAMPLE, dist="exponential").mean(interval="bootstrap").iloc[0]
    assert_limits(row, *(TIMES.mean() * ratio.ppf(shares)))


@pytest.mark.parametrize("method", ["wald", "lr", "calibrated", "bootstrap"])
def test_a_one_sided_limit_is_one_end_of_a_wider_interval(method):
    fit = sojourn.fit(SAMPLE, interval=method, replications=999)
    both = fit.survival(20, level=0.9).iloc[0]
    lower, upper = (fit.survival(20, side=side).iloc[0] for side in ("lower", "upper"))
    assert (lower.lower, upper.upper) == pytest.approx((both.lower, both.upper))
    assert (lower.upper, lower.upper_status, upper.lower) == (1, "open", 0)
    assert 0 < both.lower < both.estimate < both.upper < 1


def test_threads_do_not_change_the_numbers(monkeypatch):
    def numbers(threads, seed):
        monkeypatch.setenv("SOJOURN_THREADS", str(threads))
        fit = sojourn.fit({"time": np.arange(1.0, 41)}, seed=seed)
        return fit.bootstrap(3000), fit.quantile(0.1, interval="calibrated"), fit.check(40)

    for one, many, other in zip(numbers(1, 7), numbers(3, 7), numbers(3, 8), strict=True):
        assert one.equals(many)
        assert not one.equals(other)


def test_check_finds_the_exact_error_rates_of_exponential_data():
    table = sojourn.fit(SAMPLE, dist="exponential", mean=True).check(20_000, ["wald"])
    row, ratio = table.set_index("name").loc["mean life"], stats.gamma(5, scale=1 / 5)
    reach = np.exp(1.959964 / 5**0.5)
    assert abs(row.too_high - ratio.sf(reach)) < 3 * row.too_high_mc_error
    assert abs(row.too_low - ratio.cdf(1 / reach)) < 3 * row.too_low_mc_error
    assert abs(row.bias) < 3 * row.bias_mc_error
    assert row.rmse == pytest.approx(TIMES.mean() / 5**0.5, rel=0.03)
    assert "use --interval calibrated" in table.attrs["notes"][-1]


def test_check_of_ten_units_matches_an_independent_simulation():
    table = sojourn.fit({"time": np.arange(1.0, 11)}, quantile=0.1).check(20_000, "wald,lr")
    rates = table.loc[table["name"] == "B10 life", ["too_high", "too_low"]]
    np.testing.assert_allclose(rates, [[0.116, 0.002], [0.052, 0.017]], atol=0.004, rtol=0.03)


def test_check_ends_by_naming_the_method_to_trust(run_json, tmp_path):
    file = tmp_path / "five.csv"
    file.write_text("time\n" + "\n".join(map(str, TIMES)))
    result = run_json("fit", file, "--check", 800)
    rows = result["tables"]["check"]
    assert {row["interval"] for row in rows} == {"wald", "lr", "calibrated", "bootstrap"}
    calibrated = [row for row in rows if row["interval"] == "calibrated"]
    assert all(0.008 < row[end] < 0.042 for row in calibrated for end in ("too_high", "too_low"))
    assert result["notes"][-1].startswith("Trust calibrated limits here")


def test_a_small_check_does_not_pretend_to_know():
    assert "too few" in sojourn.fit(SAMPLE).check(50, "lr").attrs["notes"][-1]


def test_samples_without_an_estimate_are_counted():
    data = {"time": [3, 6, 10], "failed": [1, 1, 0], "n": [1, 1, 8]}
    fit = sojourn.fit(data, event="failed", count="n", dist="exponential")
    row = fit.mean(interval="calibrated", side="upper").iloc[0]
    assert row.no_estimate / 9999 == pytest.approx(np.exp(-100 / row.upper), abs=0.02)
    assert fit.check(4000, "lr")["no_estimate"][0] == pytest.approx(np.exp(-200 / 89), abs=0.02)


@pytest.mark.parametrize(("failures", "noted"), [(29, True), (30, False)])
def test_few_failures_get_a_pointer(failures, noted):
    notes = sojourn.fit({"time": np.arange(1.0, failures + 1)}).notes
    assert any("--interval calibrated" in note for note in notes) == noted


def test_refitting_only_the_contenders_for_the_tail_changes_no_limit(monkeypatch):
    from sojourn.inference import calibration

    fit = sojourn.fit([3, 5, 8, 9, 12, 13, 13.5] + [14] * 14, [1] * 7 + [0] * 14)
    refits, refit = [], calibration._roots_of
    monkeypatch.setattr(
        calibration, "_roots_of", lambda s, *a: refits.append(s.size) or refit(s, *a)
    )
    quick, spent = fit.quantile(0.1, interval="calibrated").iloc[0], sum(refits)
    monkeypatch.setattr(calibration, "NEAR", 0.0)
    whole = fit.quantile(0.1, interval="calibrated").iloc[0]
    assert spent < 0.8 * (sum(refits) - spent)
    assert [quick.lower, quick.upper] == pytest.approx([whole.lower, whole.upper], rel=1e-4)


@pytest.mark.parametrize("level", [0.95, 0.55])
def test_skipping_the_roots_of_the_other_sign_changes_no_limit(monkeypatch, level):
    from sojourn.inference import calibration

    fit, refit = sojourn.fit(SAMPLE, level=level, side="lower"), calibration._roots_of
    quick = fit.parameters("calibrated")["lower"]
    monkeypatch.setattr(calibration, "_roots_of", lambda *given: refit(*given[:3], 0))
    whole = sojourn.fit(SAMPLE, level=level, side="lower").parameters("calibrated")["lower"]
    assert quick.tolist() == pytest.approx(whole.tolist(), rel=1e-9)


@pytest.mark.parametrize("side", ["both", "lower"])
def test_a_shape_and_a_scale_have_the_limits_of_their_own_searches(side):
    fit = sojourn.fit([3, 5, 8, 9, 12, 13] + [14] * 9, [1] * 6 + [0] * 9, side=side)
    targets = fit._outcome.parameters() + fit._outcome.derived([])
    request = fit._changed("calibrated", {"replications": 399})
    together = fit._outcome.estimate(targets, request)
    for target, found in together:
        ((_, alone),) = fit._outcome.estimate([target], request)
        mine, own = (pd.DataFrame([each.row()]) for each in (found, alone))
        pd.testing.assert_frame_equal(mine, own, rtol=1e-5)
