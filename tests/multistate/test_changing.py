"""Breaks, covariates that advance, constraints, and the tests of a model."""

import numpy as np
import pandas as pd
import pytest
from multistate.worlds import cohort, plain_loglik, rate_matrix
from pytest import approx
from scipy import stats
from scipy.integrate import quad
from scipy.linalg import expm

import sojourn
from sojourn import InputError
from sojourn.multistate.numerics import gap_likelihood

RATES = {(0, 1): 0.3, (0, 2): 0.1, (1, 0): 0.2, (1, 2): 0.4}
PANEL = cohort(RATES, 150, lambda rng: np.cumsum(rng.uniform(0.5, 1.5, 5)), [2], 1, effect=0.7)
PANEL["age"] = 40 + PANEL["id"] % 20 + PANEL["time"]
PATHS = cohort(RATES, 150, [5.0], range(3), 2, effect=0.7)


def matrix_of(table):
    pairs = zip(table["from"].astype(int), table["to"].astype(int), strict=True)
    return rate_matrix(dict(zip(pairs, table["estimate"], strict=True)), 3)


def test_rates_of_complete_paths_are_moves_over_time_in_each_period():
    steps = PATHS.assign(end=PATHS.groupby("id")["time"].shift(-1), to=PATHS["state"].shift(-1))
    steps = steps[(steps["state"] == 0) & steps["end"].notna()]
    fit = sojourn.states(PATHS, exact="all", breaks=2)
    found = fit.rates().query("`from` == '0' and to == '1'")
    assert found["period"].tolist() == ["before 2", "from 2"]
    for (low, high), rate in zip([(0, 2), (2, 9)], found["estimate"], strict=True):
        exposure = (steps["end"].clip(low, high) - steps["time"].clip(low, high)).sum()
        assert rate == approx(
            ((steps["to"] == 1) & steps["end"].between(low, high)).sum() / exposure
        )
    assert fit.bootstrap(200).mean().tolist() == approx(fit.rates()["estimate"].tolist(), rel=0.08)


def assert_gradients(fit):
    theta = fit._fit.fitted.theta
    steps = 1e-6 * np.eye(len(theta))
    for target in fit._predictions():
        value, gradient = target.quantity.evaluate(theta[None])
        if np.isfinite(value[0]):
            up, down = (target.quantity.evaluate(theta + each)[0] for each in (steps, -steps))
            assert gradient[0] == approx((up - down) / 2e-6, abs=1e-6), target.name


def test_predictions_go_through_a_break():
    fit = sojourn.states(PANEL, exact=2, breaks=2, since=0.5, horizon=[4, "inf"])
    early, late = (matrix_of(own) for _, own in fit.rates().groupby("period"))

    def chances(time, keep=np.ones((3, 3))):  # noqa: B008
        return expm(early * keep * min(time, 1.5)) @ expm(late * keep * max(time - 1.5, 0))

    def area(function, end):
        return quad(function, 0, 1.5)[0] + quad(function, 1.5, end)[0]

    tables = fit.tables
    assert tables["probabilities"]["estimate"].tolist() == approx(chances(4).ravel())
    assert tables["occupancy"]["estimate"][1] == approx(area(lambda t: chances(t)[0, 1], 4))
    assert tables["occupancy"]["estimate"][7] == approx(area(lambda t: chances(t)[0, 1], 300))
    assert tables["passages"]["estimate"][0] == approx(area(lambda t: 1 - chances(t)[0, 2], 300))
    stay = area(lambda t: chances(t, np.eye(3))[1, 1], 300)
    assert tables["sojourns"]["estimate"][1] == approx(stay)
    assert_gradients(fit)
    expected = sojourn.states(PANEL, exact=2, breaks=2).prevalence([3])["expected"]
    assert expected.tolist() == approx((expm(2 * early) @ expm(late))[0])


def test_an_age_advances_year_by_year():
    keywords = {"exact": 2, "formula": "age", "at": "age=50", "horizon": 2.5}
    assert any("advance" in each for each in sojourn.states(PANEL, **keywords).warnings)
    fit = sojourn.states(PANEL, **keywords, advance="age")
    yearly = [
        matrix_of(own)
        for _, own in fit.rates(at=[{"age": a} for a in range(50, 150)]).groupby("at", sort=False)
    ]
    wanted = expm(yearly[0]) @ expm(yearly[1]) @ expm(yearly[2] / 2)
    assert fit.tables["probabilities"]["estimate"].tolist() == approx(wanted.ravel())
    mean, alive = 0.0, np.array([1.0, 0.0])
    for matrix in yearly:
        step = expm(matrix[:2, :2])
        mean, alive = (
            mean + alive @ np.linalg.solve(matrix[:2, :2], step - np.eye(2)).sum(1),
            alive @ step,
        )
    assert fit.passages()["estimate"][0] == approx(mean, rel=1e-5) and not fit.warnings
    assert_gradients(fit)
    days = PANEL.assign(time=PANEL["time"] * 365.25)
    other = sojourn.states(days, **keywords, advance="age").passages()["estimate"][0]
    assert other == approx(365.25 * mean, rel=1e-5)


def test_equal_rates_of_complete_paths_pool_their_moves():
    free = sojourn.states(PATHS, exact="all")
    moves = free.tables["pairs"].query("`from` != to")["count"].to_numpy()
    exposure = moves / free.rates()["estimate"].to_numpy()
    fit = sojourn.states(PATHS, exact="all", same_rate=[(0, 2), (1, 2)], fix={(0, 1): 0.25})
    pooled = moves[[1, 3]].sum() / exposure[[1, 3]].sum()
    assert fit.rates()["estimate"].tolist() == approx(
        [0.25, pooled, moves[2] / exposure[2], pooled]
    )
    assert fit.rates()["se"][:2].tolist() == approx([0, pooled / moves[[1, 3]].sum() ** 0.5], 1e-4)
    assert fit.summary["parameters"] == 2
    test = fit.tests().iloc[0]
    assert (test["name"], test["df"]) == ("constraints", 2)
    assert test["statistic"] == approx(2 * (free.loglik - fit.loglik))


def test_a_fixed_value_at_a_limit_loses_what_the_profile_says():
    free = sojourn.states(PANEL, exact=2, formula="x")
    for name, row in (("x on 0:1", free.effects("lr")), ("0:1", free.rates("lr", at="x=0"))):
        fixed = sojourn.states(PANEL, exact=2, formula="x", fix={name: row["upper"][0]})
        assert 2 * (free.loglik - fixed.loglik) == approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


def test_everything_can_be_fixed():
    fit = sojourn.states(PANEL, exact=2, fix=RATES, horizon=1)
    assert fit.loglik == approx(plain_loglik(PANEL, rate_matrix(RATES, 3), [2]))
    assert fit.tables["probabilities"]["upper"].tolist() == approx(
        expm(rate_matrix(RATES, 3)).ravel()
    )


def test_equal_effects_of_a_factor_and_of_the_periods():
    frame = PANEL.assign(site=np.array(list("abc"))[PANEL["id"] % 3])
    same = {"site": "0:2,1:2", "period": "0:1,0:2,1:0,1:2"}
    fit = sojourn.states(frame, exact=2, formula="site", breaks=2, same_effect=same)
    effects = fit.effects().query("to == '2'")["estimate"].to_numpy()
    assert effects[:2] == approx(effects[2:]) and fit.summary["parameters"] == 4 + 6 + 1
    rates = fit.rates()["estimate"].to_numpy()
    assert np.ptp(rates[4:] / rates[:4]) < 1e-9


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"same_rate": "0:1"}, "two moves or more"),
        ({"same_rate": "0:1,2:0"}, "but the transitions are"),
        ({"same_effect": "x=0:1,1:0"}, "no term of the rates"),
        ({"fix": "0:1=0"}, "above 0"),
        ({"fix": ["0:1=1", "0:2=2"], "same_rate": "0:1,0:2"}, "different values"),
        ({"fix": "misread 0:1=0.1"}, "List that error"),
        ({"advance": "age"}, "no number in the formula"),
        ({"goodness": 5}, "at least 19"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(InputError, match=message):
        sojourn.states(PANEL, exact=2, **keywords)


def test_the_tests_of_terms_are_likelihood_ratios():
    frame = PANEL.assign(z=PANEL["id"] // 2 % 2)
    fit = sojourn.states(frame, exact=2, formula="x + z", tests=True)
    without = sojourn.states(frame, exact=2, formula="x")
    row = fit.tables["tests"].set_index("name").loc["z"]
    assert row["statistic"] == approx(2 * (fit.loglik - without.loglik)) and row["df"] == 4
    assert row["p_value"] == approx(stats.chi2.sf(row["statistic"], 4))
    simulated = fit.tests(replications=49).set_index("name").loc["z", "simulated_p_value"]
    assert simulated == approx(row["p_value"], abs=0.2)


def illness(shape, seed, subjects=300):
    """The stay in state 1 is Weibull, so the process is Markov only with a shape of 1."""
    rng = np.random.default_rng(seed)
    ill = rng.weibull(2, subjects) * 2
    times = np.column_stack([0 * ill, ill, ill + rng.weibull(shape, subjects)])
    columns = {"id": np.repeat(np.arange(subjects), 3), "state": [0, 1, 2] * subjects}
    return pd.DataFrame(columns | {"time": times.ravel()})


def test_the_markov_test_has_its_size_and_power():
    sizes = [
        sojourn.states(illness(1, s, 80), exact="all").tests()["p_value"][0] for s in range(80)
    ]
    assert stats.kstest(sizes, "uniform").pvalue > 0.01
    assert "not Markov" in sojourn.states(illness(2, 0), exact="all", tests=True).warnings[0]


def test_goodness_passes_the_true_model_and_finds_a_wrong_one():
    true = sojourn.states(PANEL, exact=2, formula="x", goodness=39)
    assert true.tables["goodness"]["p_value"].iloc[-1] > 0.05 and not true.warnings
    hastened = PANEL.assign(time=PANEL["time"] ** 0.5)
    wrong = sojourn.states(hastened, exact=2, formula="x").goodness(39)
    assert wrong.set_index("test")["p_value"][["time", "overall"]].tolist() == approx([0.025] * 2)
    assert "does not fit" in wrong.attrs["warnings"][0]


def test_goodness_of_a_table_of_counts_finds_a_missing_move():
    table = {"was": [1, 1, 1, 2, 2], "now": [1, 2, 3, 2, 3], "n": [60, 10, 30, 45, 5]}
    keywords = {"origin": "was", "state": "now", "count": "n"}
    found = sojourn.states(table, **keywords, transitions="1:2,2:3").goodness(19)
    assert found["test"].tolist() == ["pairs", "overall"] and found["p_value"].max() == 0.05
    with pytest.raises(sojourn.NotEstimableError, match="nothing to test"):
        sojourn.states(table | {"n": [60, 30, 30, 45, 15]}, **keywords).goodness(19)


@pytest.mark.parametrize("back", [0, 0.3])
@pytest.mark.parametrize("fast", [0, 5.5])
def test_a_long_chain_by_expansions(back, fast, monkeypatch):
    rates = {(k, k + 1): 0.6 for k in range(23)} | {(k + 1, k): back for k in range(22) if back}
    frame = cohort(rates, 46, [0.1, 1.0, 2.5, 4.0], [23], starts=range(23))
    own = sojourn.states(frame, transitions=list(rates), exact=23, fix=rates)._fit
    theta = own.theta + fast * (np.arange(len(rates)) == 8)
    found = own.whole.evaluate(theta[None])
    matrix = own.graph.generator(np.exp(theta) / own.records.time_scale)
    entries = own.records.steps.entry.sum() * np.log(own.records.time_scale)
    assert found.loglik[0] - entries == approx(plain_loglik(frame, matrix, [23]))
    along = np.random.default_rng(0).normal(size=len(theta)) * 1e-4
    up, down = (own.whole.evaluate((theta + each)[None]) for each in (along, -along))
    assert found.score[0] @ along == approx((up.loglik - down.loglik)[0] / 2, rel=1e-4)
    assert found.information[0] @ along == approx((down.score - up.score)[0] / 2, abs=1e-7)
    if not back:  # the last resort, on each gap's own route
        monkeypatch.setattr(gap_likelihood, "_expand", lambda *_: False)
        assert own.whole.evaluate(theta[None]).information == approx(found.information, abs=1e-3)


STUDY = """
family = "states"
replications = 30
design = { subjects = 150, start = "well", visits = [1, 2, 3, 4, 5], exact = "dead" }
censoring = { scheme = "exponential", time = 20 }
quantities = { rates = ["well:dead"], sojourns = ["well"], hidden = true }
methods = [{ interval = "wald" }]
[model]
rates = { "well:ill" = 0.3, "well:dead" = 0.1, "ill:dead" = 0.3 }
"""


@pytest.mark.parametrize(
    ("more", "truths"),
    [
        (
            'misread = { "well:ill" = 0.1 }\nbreaks = [2]\nchanges = { "well:dead" = [2] }',
            [0.1, 0.2, (1 - np.exp(-0.8)) / 0.4 + np.exp(-0.8) / 0.5, 0.1],
        ),
        (
            "marker = { mean = { well = 9, ill = 5 }, sd = { well = 1, ill = 2 } }",
            [0.1, 2.5, 9, 1, 5, 2],
        ),
    ],
)
def test_a_study_recovers_its_truth(more, truths, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY + more)
    table = sojourn.study(tmp_path / "study.toml", workers=1).tables["performance"]
    assert table["truth"].tolist() == approx(truths)
    assert (table["bias"].abs() < 0.2 * table["truth"]).all() and table["coverage"].mean() > 0.85


def test_a_study_of_phases_and_of_a_fit_that_ignores_them(tmp_path):
    (tmp_path / "study.toml").write_text(
        """
        family = "states"
        replications = 6
        model.phases = { up = 2 }
        model.rates = { "up[1]:up[2]" = 1, "up[1]:down" = 0.05, "up[2]:down" = 1 }
        design = { subjects = 300, start = "up", visits = [0.5, 1, 2, 3, 5] }
        quantities.probabilities = [{ from = "up", to = "down", time = 0.5 }]
        methods = [{ interval = "none" }, { interval = "none", ignore = "phases" }]
        """
    )
    table = sojourn.study(tmp_path / "study.toml", workers=1).tables["performance"]
    truth = 1 - expm(np.array([[-1.05, 1], [0, -1]]) / 2)[0].sum()
    assert table["truth"][0] == approx(truth)
    assert abs(table["bias"][0]) < 0.03 and table["bias"][1] > 0.08
