"""The laws and both ways of fitting them, against independent arithmetic."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats
from white import half_year_grid

import sojourn
from sojourn.laws.hazards import LAWS
from sojourn.tables.data.counts import Counts
from sojourn.tables.model.least_squares import least_squares
from sojourn.tables.model.likelihood import GroupedModel, maximum_likelihood
from sojourn.tables.numerics.lives import remaining_life
from sojourn.tables.simulate import redraw, simulate_tables

TRUTHS = {
    "exponential": [0.2],
    "linear": [0.1, 0.02],
    "gompertz": [-2.0, 0.07],
    "weibull": [0.08, 1.5],
    "quadratic": [0.1, -0.02, 0.004],
    "cubic": [0.1, 0.03, -0.008, 0.0007],
    "makeham": [-5.0, 0.4, 0.08],
}
CRITICAL = stats.chi2.ppf(0.95, 1)


def cumulative(law, lambdas, t):
    if law == "weibull":
        return lambdas[0] * t ** lambdas[1]
    if law in ("gompertz", "makeham"):
        return np.exp(lambdas[0]) * np.expm1(lambdas[1] * t) / lambdas[1] + sum(lambdas[2:]) * t
    return np.polynomial.Polynomial(lambdas).integ()(t)


def loglik(law, lambdas, edges, exposed, retired):
    rows = np.maximum(np.diff(cumulative(law, lambdas, edges)), 1e-14)
    return retired @ np.log(-np.expm1(-rows)) - (exposed - retired) @ rows


def draw(law, units, size, end=10.5, seed=1):
    rng = np.random.default_rng(seed)
    return simulate_tables(LAWS[law], TRUTHS[law], half_year_grid(end), units, size, rng)


def columns(counts):
    return {"age": counts.age[0], "exposed": counts.exposed[0], "retired": counts.retired[0]}


@pytest.mark.parametrize("law", LAWS)
def test_derivatives_match_differences(law):
    model = GroupedModel(LAWS[law], draw(law, 200, 1).rescaled())
    size = LAWS[law].size
    for theta in (np.linspace(-0.4, 0.3, size), np.full(size, 0.01)):
        here = model.evaluate(theta[None])
        up, down = (model.evaluate(theta + step * np.eye(size)) for step in (1e-5, -1e-5))
        assert_allclose(here.score[0], (up.loglik - down.loglik) / 2e-5, rtol=1e-6, atol=1e-6)
        assert_allclose(here.information[0], (down.score - up.score) / 2e-5, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("law", LAWS)
def test_likelihood_recovers_the_truth_with_the_stated_spread(law):
    fit = maximum_likelihood(draw(law, 20_000, 400), LAWS[law])
    errors = fit.lambdas() - TRUTHS[law]
    spread = errors.std(axis=0)
    assert (np.abs(errors.mean(axis=0)) < 4 * spread / 20).all()
    assert_allclose(np.sqrt(fit.covariance().mean(axis=0).diagonal()), spread, rtol=0.14)
    life, se = fit.remaining_life()
    assert se.mean() == pytest.approx(life.std(), rel=0.14)


@pytest.mark.parametrize("law", LAWS)
def test_least_squares_has_the_stated_spread(law):
    fit = least_squares(draw(law, 20_000, 400), LAWS[law], "mle", "exposure")
    assert_allclose(fit.lambdas().mean(axis=0), TRUTHS[law], rtol=0.06)
    assert_allclose(
        np.sqrt(fit.covariance().mean(axis=0).diagonal()), fit.lambdas().std(axis=0), rtol=0.14
    )


@pytest.mark.parametrize("law", ["linear", "weibull", "makeham"])
def test_a_batch_equals_its_tables_one_by_one(law):
    batch = draw(law, 60, 4, end=40.5).merged().without_open_row()
    for method in (maximum_likelihood, lambda *both: least_squares(*both, "ratio", "variance")):
        together = method(batch, LAWS[law]).lambdas()
        for index, used in enumerate(batch.used):
            alone = Counts(*(each[index, used][None] for each in vars(batch).values()))
            assert_allclose(
                method(alone, LAWS[law]).lambdas()[0], together[index], rtol=1e-5, atol=1e-8
            )


def test_makeham_least_squares_is_the_minimum():
    table = draw("makeham", 2000, 1)
    rate = np.log(table.retired / table.exposed / table.width)[0]
    right = optimize.least_squares(
        lambda x: np.log(np.exp(x[0] + x[1] * table.midpoint[0]) + x[2]) - rate,
        TRUTHS["makeham"],
        xtol=1e-14,
        ftol=1e-14,
    )
    assert_allclose(
        least_squares(table, LAWS["makeham"], "ratio", "equal").lambdas()[0], right.x, rtol=1e-5
    )


@pytest.mark.parametrize("law", LAWS)
def test_remaining_life_matches_quadrature(law):
    beta, ages = LAWS[law].coefficients(np.array([TRUTHS[law]] * 2)), np.array([0.0, 7.0])
    for age, ours in zip(ages, remaining_life(LAWS[law], beta, ages)[0], strict=True):
        start = cumulative(law, TRUTHS[law], age)
        right = integrate.quad(
            lambda t, h=start: np.exp(h - cumulative(law, TRUTHS[law], t)),
            age,
            200,
            points=[10, 20],
        )
        assert ours == pytest.approx(right[0], rel=1e-8)


@pytest.mark.parametrize("shape", [0.15, 0.5, 3, 40])
def test_weibull_mean_for_any_shape(shape):
    beta = LAWS["weibull"].coefficients(np.array([[2.0, shape]]))
    life = remaining_life(LAWS["weibull"], beta, np.zeros(1))[0][0]
    assert life == pytest.approx(2 ** (-1 / shape) * special.gamma(1 + 1 / shape), rel=1e-6)


@pytest.mark.parametrize(
    "law, lambdas", [("gompertz", [-2, -0.1]), ("linear", [0.2, -0.01]), ("linear", [-0.01, 0.1])]
)
def test_no_mean_life_without_a_survivor_curve_that_ends(law, lambdas):
    assert math.isnan(remaining_life(LAWS[law], np.array([lambdas], float), np.zeros(1))[0][0])


def test_weibull_limits_match_a_direct_profile():
    table = draw("weibull", 40, 1, end=4.5)
    result = sojourn.table(columns(table), law="weibull", weights="likelihood")
    limits = result.tables["parameters"].set_index("name")[["lower", "upper"]]
    forms = {
        "lambda0": lambda value, free: [value, free],
        "lambda1": lambda value, free: [free, value],
        "average_life": lambda value, free: [(special.gamma(1 + 1 / free) / value) ** free, free],
    }
    data = half_year_grid(4.5), table.exposed[0], table.retired[0]
    for name, form in forms.items():
        for value in limits.loc[name]:
            held = optimize.minimize_scalar(
                lambda x, f=form, v=value: -loglik("weibull", f(v, np.exp(x)), *data),
                bounds=(-6, 2),
            )
            assert 2 * (result.summary["loglik"] + held.fun) == pytest.approx(CRITICAL, abs=1e-4)


@pytest.mark.parametrize("law", ["linear", "quadratic", "cubic"])
def test_polynomials_on_the_edge_match_constrained_optimisation(law):
    retired = np.array([0, 0, 1, 0, 3, 6, 9, 8.0])
    exposed, edges = 40 - np.cumsum(retired) + retired, np.arange(9) / 8
    result = sojourn.table(
        {"age": edges[:-1], "exposed": exposed, "retired": retired}, law=law, weights="likelihood"
    )
    size = LAWS[law].size
    powers = np.linspace(0, 1, 401)[:, None] ** np.arange(size)

    def best(*held):
        rules = [{"type": "ineq", "fun": lambda x: powers @ x, "jac": lambda x: powers}, *held]
        return -optimize.minimize(
            lambda x: -loglik(law, x, edges, exposed, retired),
            np.ones(size),
            method="SLSQP",
            constraints=rules,
            tol=1e-11,
        ).fun

    assert result.summary["loglik"] == pytest.approx(best(), abs=1e-3)
    assert any("edge" in note for note in result.notes)
    for index, row in result.tables["parameters"][:size].iterrows():
        for value in {row.lower, row.upper} - {0.0}:
            held = best({"type": "eq", "fun": lambda x, i=index, v=value: x[i] - v})
            assert 2 * (result.summary["loglik"] - held) == pytest.approx(CRITICAL, abs=0.01)


def test_no_upper_limit_where_the_hazard_may_die_away():
    result = sojourn.table(
        columns(draw("gompertz", 100, 1, end=3.5, seed=2)), law="gompertz", weights="likelihood"
    )
    rows = result.tables["parameters"].set_index("name")
    assert rows.lower["lambda1"] < -0.1 < 0 < rows.estimate["lambda1"]
    assert (
        0
        < rows.lower["average_life"]
        < rows.estimate["average_life"]
        < rows.upper["average_life"]
        == math.inf
    )


def test_merging_empty_rows_gives_whites_own_layout(examples):
    printed = pd.read_csv(examples / "white_appendix_c.csv")
    full = pd.concat(
        [printed, pd.DataFrame({"age": [16.5, 19.5], "exposed": [3, 0], "retired": 0})]
    )
    full = full.sort_values("age").astype(float)
    table = Counts.on_grid(half_year_grid(20.5), full.exposed.to_numpy(), full.retired.to_numpy())
    table = table.merged().without_open_row()
    assert_allclose(table.age[table.used], printed.age[:-1])
    assert_allclose(table.width[table.used], np.diff(printed.age))


def test_whites_table_2_is_met_within_his_error():
    tables = draw("exponential", 100, 1000, end=80.5).merged().without_open_row()
    for weights, mean, sd in [
        ("equal", 0.2117, 0.0291),
        ("variance", 0.16, 0.0222),
        ("exposure", 0.1982, 0.02),
    ]:
        rates = least_squares(tables, LAWS["exponential"], "mle", weights).lambdas()
        assert rates.mean() == pytest.approx(mean, abs=3 * sd / 10)
        assert rates.std() == pytest.approx(sd, rel=0.25)


def test_copies_keep_the_tables_losses_and_gains():
    table = Counts.on_grid(np.arange(4.0), np.array([100.0, 45, 70]), np.array([10.0, 5, 7]))
    copies = redraw(table, np.full(3, math.log(2)), 4000, np.random.default_rng(1))
    assert_allclose(copies.exposed.mean(axis=0), [100, 25, 42.5], atol=0.2)
    assert_allclose(copies.retired.mean(axis=0), [50, 12.5, 21.25], atol=0.3)


def test_the_simulator_refuses_a_negative_hazard():
    with pytest.raises(sojourn.InputError, match="negative hazard at 5"):
        simulate_tables(
            LAWS["linear"], [0.1, -0.02], np.arange(9.0), 10, 1, np.random.default_rng(1)
        )
