"""`sojourn table` as its users call it."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import sojourn
from sojourn import InputError, NotEstimableError

SMALL = {"age": [0, 1, 3], "exposed": [100, 70, 40], "retired": [10, 20, 10]}
UNITS = {"time": [0.5, 1, 1, 1.5, 2.5, 2.5, 7], "event": [1, 1, 0, 0, 1, 0, 1]}
QUICK = {"hazard": "mle", "law": "exponential", "weights": "exposure"}


def cohort(units, retired):
    retired = np.array(retired)
    return {
        "age": np.arange(len(retired)),
        "exposed": units - retired.cumsum() + retired,
        "retired": retired,
    }


def life_table(data, **keywords):
    return sojourn.table(data, **QUICK, **keywords).tables["life_table"]


def said(result, words):
    return any(words in note for note in result.notes)


def test_withdrawals_and_unequal_widths_by_hand():
    table = life_table(SMALL | {"withdrawn": [20, 10, 0]})
    assert_allclose(table.width, [1, 2, 2])
    assert_allclose(table.retirement_ratio, [10 / 90, 20 / 65, 10 / 40])
    assert_allclose(table.surviving, [1, 8 / 9, 8 / 9 * 45 / 65])
    assert table.surviving_se[2] == pytest.approx(8 / 13 * math.sqrt(10 / 90 / 80 + 20 / 65 / 45))
    assert table.hazard[1] == pytest.approx(math.log(65 / 45) / 2)
    assert table.median_remaining[0] == pytest.approx(3 + 2 * (8 / 13 - 0.5) / (2 / 13))
    assert table.median_remaining[1:].isna().all()
    spread = math.exp(1.959964 * math.sqrt(10 / 90 / 80) / math.log(9 / 8))
    assert_allclose(
        table.loc[1, ["surviving_lower", "surviving_upper"]].astype(float),
        [(8 / 9) ** spread, (8 / 9) ** (1 / spread)],
        rtol=1e-6,
    )


def test_the_exponential_likelihood_by_hand():
    result = sojourn.table(cohort(100, [10, 0, 20]), law="exponential", weights="likelihood", at=5)
    rate = -math.log(1 - 30 / 280)
    assert_allclose(result.tables["parameters"].estimate, [rate, 1 / rate, 1 / rate])


def test_an_empty_row_is_adjusted_for_least_squares_alone():
    result = sojourn.table(
        cohort(100, [10, 0, 20]), hazard="ratio", law="exponential", weights="equal"
    )
    assert result.tables["life_table"].hazard[1] == 0
    assert result.tables["fits"].lambda0[0] == pytest.approx((0.1 + 0.5 / 90 + 20 / 90) / 3)
    assert said(result, "1 of 3 rows")


def test_rows_without_exposure():
    table = life_table(
        {"age": range(6), "exposed": [0, 10, 0, 8, 4, 0], "retired": [0, 2, 0, 4, 1, 0]}
    )
    assert_allclose(table.surviving, [1, 1, 0.8, np.nan, np.nan, np.nan])
    assert_allclose(table.retirement_ratio, [np.nan, 0.2, np.nan, 0.5, 0.25, np.nan])


def test_a_dropped_row_does_not_widen_the_one_before():
    table = life_table(SMALL | {"retired": [10, None, 10]}, drop_missing=True)
    assert table.width.tolist() == [1, 2, 2]
    assert table.exposed.tolist() == [100, 0, 40]


def test_a_late_start_conditions_both_curves():
    result = sojourn.table(SMALL | {"age": [10, 11, 13]}, **QUICK)
    assert (
        result.tables["life_table"].surviving[0] == result.tables["graduations"].surviving[0] == 1
    )
    assert said(result, "begins at age 10")


@pytest.mark.parametrize(
    "grid, ages, exposed, withdrawn, retired, last_width",
    [
        ("0,1,2", [0, 1, 2], [7, 5, 3], [0, 1, 1], [1, 1, 1], 1),
        ([0, 1, 3], [0, 1, 3], [7, 5, 1], [0, 2, 0], [1, 2, 1], np.nan),
        (3, [0, 3, 6], [7, 1, 1], [3, 0, 0], [3, 0, 1], np.nan),
        ("0,1,4,...", [0, 1, 4, 7], [7, 5, 1, 1], [0, 2, 0, 0], [1, 2, 0, 1], np.nan),
    ],
)
def test_lifetimes_on_a_grid(grid, ages, exposed, withdrawn, retired, last_width):
    table = life_table(UNITS, event="event", grid=grid)
    assert_allclose(
        table[["age", "exposed", "withdrawn", "retired"]].T, [ages, exposed, withdrawn, retired]
    )
    assert_allclose(table.width.iloc[-1], last_width)


def test_decimal_steps_and_an_end_of_test_on_the_grid():
    table = life_table(
        {"time": [0.05, 0.3, 0.4, 0.4], "event": [1, 1, 0, 0]}, event="event", grid=0.1
    )
    assert table.retired.tolist() == [1, 0, 0, 1]
    assert table.exposed.tolist() == [4, 3, 3, 3]


def test_late_entrants_join_at_the_next_boundary():
    result = sojourn.table(
        UNITS | {"entry": [0, 0, 0, 1.2, 1, 0.5, 0]},
        event="event",
        entry="entry",
        grid="0,1,2",
        **QUICK,
    )
    assert result.tables["life_table"].exposed.tolist() == [4, 4, 3]
    assert said(result, "1 were never watched")


def test_a_grid_too_coarse_for_its_withdrawals_is_pointed_out():
    data = {"time": [1, 2, 3, 4], "event": [1, 0, 0, 0]}
    assert said(sojourn.table(data, event="event", grid=100, **QUICK), "narrower")
    assert not said(sojourn.table(data, event="event", grid=0.3, **QUICK), "narrower")


def test_lifetimes_from_dates():
    data = {"in": ["2001-01-05"] * 4, "out": ["2002-03-01", "2003-05-01", None, "2001-02-02"]}
    table = life_table(data, start="in", end="out", unit="years", study_end="2004-06-01", grid=1)
    assert table.retired.tolist() == [1, 1, 1, 0]
    assert table.withdrawn.tolist() == [0, 0, 0, 1]


def test_a_file_of_other_columns_is_told_both_forms():
    with pytest.raises(InputError, match="`time` and `grid`"):
        sojourn.table(UNITS)


def test_costs_weigh_units_under_money():
    costs = {"time": [0.5, 1.5, 1.7, 2.5], "cost": [0.1, 0.2, 0.3, 0.7]}
    table = life_table(costs, count="cost", grid=1, money=True)
    assert_allclose(table.surviving, [1, 12 / 13, 7 / 13])
    assert math.isnan(table.width[2])


@given(st.lists(st.tuples(st.floats(0, 9), st.booleans(), st.integers(1, 4)), max_size=8))
def test_counts_equal_repeated_rows(rows):
    units = pd.DataFrame([(0.5, True, 1), (5.0, False, 1), *rows], columns=["time", "event", "n"])
    repeated = units.loc[units.index.repeat(units.n)][::-1]
    pd.testing.assert_frame_equal(
        life_table(units, event="event", count="n", grid=2),
        life_table(repeated, event="event", grid=2),
    )


@settings(max_examples=5)
@given(st.lists(st.integers(1, 20), min_size=4, max_size=6), st.sampled_from([1e-3, 12, 8766e3]))
def test_row_order_and_the_unit_of_age_change_nothing(retired, unit):
    data = pd.DataFrame(cohort(130, retired))
    keywords = {"hazard": "actuarial", "weights": "variance,likelihood", "interval": "wald"}
    one, other = (
        sojourn.table(each, **keywords).tables["fits"].set_index(["law", "weights"]).sort_index()
        for each in (data, data.assign(age=data.age * unit)[::-1])
    )
    assert_allclose(one.loglik, other.loglik)
    assert_allclose(
        one[["average_life", "average_life_se"]] * unit,
        other[["average_life", "average_life_se"]],
        rtol=1e-5,
    )


def test_money_fits_alike_and_withholds_every_error(examples):
    path = examples / "white_appendix_c.csv"
    keywords = {"hazard": "ratio", "weights": "exposure,likelihood"}
    money, units = (
        sojourn.table(path, money=True, **keywords),
        sojourn.table(path, interval="wald", **keywords),
    )
    assert_allclose(money.tables["fits"].lambda0, units.tables["fits"].lambda0)
    assert money.tables["tests"].empty and money.tables["covariance"].empty
    for frame in money.tables.values():
        assert frame.filter(regex="se$|lower|upper|p_value|deviance|aic").isna().all(axis=None)
    assert math.isnan(money.summary["p_value"])
    assert said(money, "not independent units")


def test_a_negative_hazard_is_flagged_and_not_chosen():
    result = sojourn.table(cohort(200, [1, 1, 2, 10, 40, 80]), hazard="ratio", weights="equal")
    last = result.tables["fits"].iloc[-1]
    assert (last.law, last.negative_hazard, last.negative_from, last.chosen) == (
        "linear",
        True,
        0,
        False,
    )
    assert math.isnan(last.average_life)
    assert said(result, "negative hazard")
    alone = sojourn.table(cohort(200, [1, 1, 2, 10, 40, 80]), law="linear", weights="equal")
    assert alone.summary["law"] is None


def test_a_hazard_that_turns_negative_later_has_no_average_life():
    result = sojourn.table(
        cohort(1000, [100, 81, 66, 53]), hazard="ratio", law="linear", weights="equal"
    )
    fit = result.tables["fits"].iloc[0]
    assert not fit.negative_hazard and math.isnan(fit.average_life)
    assert fit.negative_from == pytest.approx(-fit.lambda0 / fit.lambda1)


def test_the_exponential_stays_unless_it_is_rejected():
    result = sojourn.table(cohort(500, [95, 85, 66, 50, 45]))
    assert result.summary["law"] == "exponential" != result.tables["fits"].law[0]
    assert (result.tables["tests"].p_value > 0.05).all()


def test_a_law_that_runs_away_is_reported_and_the_rest_are_kept():
    result = sojourn.table(cohort(20, [0, 0, 5]), law="exponential,weibull", weights="likelihood")
    assert result.tables["fits"].lambda0.isna().tolist() == [False, True]
    assert said(result, "does not determine")


def test_calibrated_limits_and_the_check():
    keywords = {"law": "exponential", "weights": "likelihood"}
    data = cohort(300, [60, 50, 35, 30])
    calibrated = sojourn.table(data, interval="calibrated", replications=499, **keywords)
    checked = sojourn.table(data, check=2000, **keywords)
    ends = ["lower", "upper"]
    assert_allclose(
        calibrated.tables["parameters"][ends], checked.tables["parameters"][ends], rtol=0.03
    )
    assert_allclose(checked.tables["check"][["too_high", "too_low"]], 0.025, atol=0.014)


@pytest.mark.parametrize(
    "change, keywords, message",
    [
        ({"retired": [10, 80, 10]}, {}, "column 'retired'.*more than"),
        ({"retired": [10, -1, 10]}, {}, "column 'retired'.*negative"),
        ({"age": [0, 1, 1]}, {}, "column 'age'.*earlier row"),
        ({"withdrawn": [0, 60, 0]}, {}, "column 'withdrawn'.*add up"),
        ({"exposed": [1e300, 70, 40]}, {}, "another unit"),
        ({}, {"retired": "exposed"}, "different columns"),
        ({}, {"law": "wiebull"}, "Did you mean 'weibull'"),
        ({}, {"time": "age"}, "need `grid`"),
        ({}, {"age": "age", "grid": 1}, "one kind"),
        ({}, {"time": "age", "grid": "2,1"}, "rising ages"),
        ({}, {"time": "age", "grid": 1e-9}, "limit is 5,000"),
        ({}, {"interval": "lr"}, '`weights="likelihood"`'),
        ({}, {"money": True, "check": 10}, "withholds"),
        ({}, {"money": "no"}, "switch"),
        ({}, {"at": -1}, "`at`"),
    ],
)
def test_bad_input_is_named(change, keywords, message):
    with pytest.raises(InputError, match=message):
        sojourn.table(SMALL | change, **keywords)


@pytest.mark.parametrize(
    "retired, keywords",
    [
        ([0, 0, 0], {}),
        ([0, 0, 20], {}),
        ([3, 4], {"law": "cubic"}),
        ([0, 0, 5], {"law": "gompertz", "weights": "likelihood"}),
    ],
)
def test_tables_that_determine_nothing(retired, keywords):
    with pytest.raises(NotEstimableError):
        sojourn.table(cohort(20, retired), **keywords)


@pytest.mark.parametrize("kind, first", [("survivors", 100), ("hazard", 0.062), ("density", 0.062)])
def test_plots_show_the_data_and_each_law(examples, kind, first):
    figure = Figure()
    ax = sojourn.table(examples / "white_appendix_c.csv").plot(kind, figure.subplots())
    figure.draw_without_rendering()
    assert ax.lines[0].get_ydata()[0] == pytest.approx(first)
    assert {line.get_label().split()[0] for line in ax.lines[-4:]} == {
        "exponential",
        "linear",
        "gompertz",
        "weibull",
    }


def test_a_law_that_runs_away_has_no_standard_errors():
    fits = sojourn.table(cohort(10, [0, 0, 1]), weights="likelihood").tables["fits"]
    runaway = fits.set_index("law").loc[["gompertz", "weibull"]]
    assert runaway.filter(regex="lambda|life").isna().all(axis=None)
