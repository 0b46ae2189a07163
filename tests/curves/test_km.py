"""The command: its forms of input, its invariants, and what it says that the data cannot tell."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal

import sojourn

ROWS = st.lists(
    st.tuples(
        st.integers(0, 5),
        st.integers(0, 6),
        st.sampled_from([0, 0, 2, np.inf]),
        st.integers(1, 3),
        st.sampled_from("ab"),
    ),
    min_size=1,
    max_size=10,
)
COLUMNS = {"upper": "upper", "entry": "entry", "by": "lot"}


def frame_of(rows, timed):
    entry, lived, width, count, lot = map(np.array, zip(*rows, strict=True))
    time = entry + lived + 1.0
    upper = time + (np.where(width == 2, 0, width) if timed else width)
    return pd.DataFrame(
        {"entry": entry * (lived % 2), "time": time, "upper": upper, "n": count, "lot": lot}
    )


def says(sentences, words):
    return any(words in sentence for sentence in sentences)


@given(ROWS, st.booleans())
def test_counts_are_repeated_rows_in_any_order(rows, timed):
    frame = frame_of(rows, timed)
    counted = sojourn.km(frame, count="n", **COLUMNS)
    repeated = frame.loc[frame.index.repeat(frame.pop("n"))].iloc[::-1]
    for name, table in sojourn.km(repeated, **COLUMNS).tables.items():
        assert_frame_equal(table, counted.tables[name], atol=1e-5)


@given(ROWS, st.booleans())
def test_the_unit_of_time_changes_only_the_times(rows, timed):
    frame = frame_of(rows, timed)
    days = sojourn.km(frame, count="n", **COLUMNS).tables
    frame[["entry", "time", "upper"]] *= 24
    hours = sojourn.km(frame, count="n", **COLUMNS).tables
    ends = ["estimate", "lower", "upper"]
    assert_frame_equal(hours["curve"][ends], days["curve"][ends])
    for name in ("predictions", "restricted_mean"):
        assert_frame_equal(hours[name][ends], 24 * days[name][ends])


@settings(max_examples=40)
@given(ROWS, st.booleans(), st.sampled_from(["both", "lower", "upper"]))
def test_the_limits_hold_the_estimate_and_never_rise(rows, timed, side):
    result = sojourn.km(frame_of(rows, timed), count="n", side=side, **COLUMNS)
    for _, curve in result.tables["curve"].groupby("group"):
        assert curve.eval("lower - 1e-9 <= estimate <= upper + 1e-9").all()
        assert (np.diff(curve[["lower", "upper"]], axis=0) <= 1e-5).all()
    found = result.tables["predictions"].dropna(subset="estimate")
    assert found.eval("lower <= estimate <= upper").all()
    assert not says(result.warnings, "did not settle")


def test_dates_give_the_curve_of_their_spans():
    dated = {"in": ["2020-01-01"] * 3, "out": ["2020-01-11", "2020-01-21", None]}
    result = sojourn.km(dated, start="in", end="out", study_end="2020-01-31")
    assert_frame_equal(result.tables["curve"], sojourn.km([10, 20, 30], [1, 1, 0]).tables["curve"])


def test_a_failure_at_age_zero_counts():
    result = sojourn.km([0, 0, 3, 5], survival=0)
    assert result.tables["predictions"]["estimate"][0] == 0.5
    assert result.tables["restricted_mean"]["estimate"][0] == pytest.approx(2)


def test_past_the_last_observation_there_is_no_estimate():
    result = sojourn.km([1, 2, 3, 4], [1, 0, 0, 0], survival=[4, 5], quantile=0.5, horizon=6)
    median, at, past = result.tables["predictions"].itertuples()
    assert np.isnan([median.estimate, past.estimate]).all() and at.estimate == 0.75
    assert (median.upper_status, past.lower_status, past.upper) == ("unbounded",) * 2 + (at.upper,)
    for words in ("median life is not reached", "cannot tell the survival to 5", "no restricted"):
        assert says(result.notes, words)
    assert sojourn.km([1, 2], survival=5).tables["predictions"]["estimate"][0] == 0


def test_a_risk_set_that_empties_is_a_warning_with_a_cure():
    data = [2, 3, 8, 9], [1, 0, 1, 0]
    gap = sojourn.km(*data, entry=[0, 0, 5, 5], survival=8)
    assert says(gap.warnings, "No unit was at risk from age 3 to 5")
    assert says(gap.warnings, "--given 5")
    assert gap.tables["predictions"].loc[0, ["estimate", "lower"]].tolist() == [0.25, 0]
    cured = sojourn.km(*data, entry=[0, 0, 5, 5], survival=8, given=5)
    assert cured.tables["predictions"]["estimate"][0] == 0.5 and not cured.warnings
    dead = sojourn.km([2, 8, 9], entry=[0, 5, 5])
    assert says(dead.warnings, "falls to 0 at age 2") and says(dead.warnings, "--given 5")


def test_groups_that_never_meet_are_not_compared():
    data = {"time": [1, 2, 8, 9], "entry": [0, 0, 2, 2], "lot": list("aabb")}
    result = sojourn.km(data, entry="entry", by="lot", survival=1)
    assert result.tables["tests"]["df"][0] == 0 and "cannot be compared" in result.finding
    assert says(result.warnings, "start at different ages")
    assert says(result.notes, "before any unit was watched")


def test_a_group_without_units_or_failures():
    data = {"time": [1, 2, 3, 4], "failed": [1, 1, 0, 1], "n": [4, 4, 9, 0], "lot": list("aabc")}
    result = sojourn.km(data, event="failed", count="n", by="lot")
    assert result.tables["groups"]["failures"].tolist() == [8, 0]
    assert says(result.notes, "Group 'c' has no units") and says(result.warnings, "rough")


def test_the_modes_and_survival_add_up_to_one():
    data = {"time": range(1, 8), "mode": ["x", "?", None, "y", "x", None, "y"]}
    result = sojourn.km(data, mode="mode", unknown_mode="?", survival=6, incidence=6)
    rows = result.tables["predictions"]
    assert rows["mode"].tolist() == ["all", "x", "y", "?"]
    assert rows["estimate"].sum() == pytest.approx(1)
    assert result.tables["incidence"].groupby("mode")["failures"].sum().tolist() == [1, 2, 2]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"time": "minus"}, "row 1, column 'minus'.*negative"),
        ({"by": "lots"}, "no column 'lots'"),
        ({"by": "gap"}, "row 2, column 'gap'.*missing"),
        ({"count": "none"}, "no units"),
        ({"quantile": 50}, "`quantile` must be"),
        ({"survival": -1}, "`survival` must be at least 0"),
        ({"survival": 1, "given": 2}, "`survival` must be at least 2"),
        ({"given": 3}, "No unit was seen past"),
        ({"horizon": 0}, "`horizon` must be above 0"),
        ({"incidence": 1}, "needs the column of failure modes"),
        ({"interval": "wald"}, "cannot be 'wald'"),
        ({"upper": "upper", "interval": "greenwood"}, "need the age of every failure"),
        ({"upper": "upper", "mode": "lot", "incidence": 2}, "needs the age of every failure"),
        ({"upper": "upper", "given": 2.5}, "inside the failure interval of 1 unit"),
        ({"mode": "lot", "event": "none"}, "no failure of a known mode"),
    ],
)
def test_refusals(keywords, message):
    data = {"time": [1, 2, 3], "upper": [2, 4, 3], "minus": [-1, 2, 3], "none": [0, 0, 0]}
    with pytest.raises(sojourn.SojournError, match=message):
        sojourn.km(data | {"lot": list("aab"), "gap": ["a", None, "b"]}, **keywords)


def test_the_plot_lists_the_numbers_at_risk():
    data = {"time": [10, 20, 30, 40, 15, 35], "lot": ["$a$"] * 4 + ["_b"] * 2}
    ax = sojourn.km(data, by="lot").plot(ax=Figure().add_subplot())
    ticks, texts = ax.get_xticks(), [text.get_text() for text in ax.texts]
    first = [str(sum(time >= tick for time in data["time"][:4])) for tick in ticks]
    assert texts[: 2 + len(ticks)] == ["At risk", r"\$a\$", *first]
    assert len(ax.collections) == len(ax.get_legend().get_texts()) == 2


def test_the_command_gives_the_contracts_keys(run_json, examples):
    flags = ["--time", "hours", "--event", "failed", "--by", "celsius", "--survival", 1000]
    tables = run_json("km", examples / "motors.csv", *flags)["tables"]
    assert [row["group"] for row in tables["predictions"]] == ["150", "170", "190", "220"]
    assert [(row["name"], row["df"]) for row in tables["tests"]] == [("log-rank", 3)]
    assert sum(row["failures"] + row["censored"] for row in tables["curve"]) == 40
