"""Where the exponential tail of renewal applies, and what is shown where it does not."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from passages.passage_cases import column, long_data
from scipy import linalg

import sojourn
from sojourn import NotEstimableError
from sojourn.passages import Process

FIGURES = ["estimate", "se", "lower", "upper"]


def detour(start, theta=0.2):
    """Short stays in a, which end at the goal or in a long detour through b."""
    moves = [("a", "z", 10 * theta), ("a", "b", 10 * (1 - theta)), ("b", "a", 1)]
    return Process([{"from": i, "to": j, "rate": rate} for i, j, rate in moves], start, "z")


# Most arrive at once, so the early curve is nothing like its tail.
HASTY = detour("a", 0.6).simulate(300, seed=2)


def renewal_rows(result, table="survival"):
    return result.tables[table].query("method == 'renewal'").reset_index(drop=True)


def test_in_a_large_sample_the_tail_sets_in_when_the_faster_term_has_died_away():
    rates, vectors = linalg.eig([[-10, 8], [1, -1]])
    sizes = vectors[0] * linalg.solve(vectors, np.ones(2))
    fast = rates.real.argmin()
    expected = np.log(0.01 / sizes[fast]) / rates[fast].real
    result = sojourn.passage(detour("a").simulate(40_000), method="renewal", interval="none")
    assert result.summary["tail_onset"] == pytest.approx(expected, abs=0.06)  # a step is 0.047


def test_a_curve_that_is_its_own_tail_loses_nothing():
    moves = [{"from": i, "to": j, "rate": 1} for i, j in ("ab", "ba", "az", "bz")]
    data = Process([*moves[:2], *({**m, "rate": 0.2} for m in moves[2:])], "a", "z").simulate(200)
    result = sojourn.passage(data, times="0.5,5")
    assert result.summary["tail_onset"] == 0
    for table in ("survival", "passage_times"):
        assert renewal_rows(result, table)[FIGURES].notna().all(axis=None)


def test_side_by_side_withholds_what_naming_the_method_shows_with_a_warning():
    call = {"times": [0, 0.05, 3], "quantile": [0.5, 0.9]}
    beside, named = sojourn.passage(HASTY, **call), sojourn.passage(HASTY, method="renewal", **call)
    assert 0.05 < beside.summary["tail_onset"] == named.summary["tail_onset"] < 1
    for table in ("survival", "passage_times"):
        expected = renewal_rows(named, table)
        expected.loc[1, FIGURES] = np.nan
        pd.testing.assert_frame_equal(renewal_rows(beside, table), expected)
    assert renewal_rows(named)[FIGURES].notna().all(axis=None)
    assert any("not apply at 0.05, or for quantile 0.5," in note for note in beside.notes)
    assert not any(note.startswith("A quantile or its limit") for note in beside.notes)
    assert any(note.startswith("Do not rely on renewal at 0.05, or") for note in named.notes)


def test_a_method_that_is_warned_against_has_its_warning_under_the_finding():
    result = sojourn.passage(HASTY, method="renewal", times=0.05)
    assert result.warnings[0].startswith("Do not rely on renewal")
    assert f"{result.finding} Warning: Do not rely" in " ".join(str(result).split())


def test_the_plot_draws_the_tail_from_its_onset():
    result = sojourn.passage(HASTY, times=3, interval="none")
    lines = {line.get_label(): line for line in result.plot(ax=Figure().subplots()).lines}
    times, values = lines["renewal"].get_data()
    np.testing.assert_array_equal(np.isnan(values), times < result.summary["tail_onset"])


@settings(max_examples=5)
@given(st.sampled_from([1e-3, 24, 1e5]), st.sampled_from([0.5, 0.99]), st.floats(0.01, 9))
def test_the_onset_depends_on_the_data_alone(scale, level, time):
    def onset(data, **call):
        return sojourn.passage(data, method="renewal", interval="none", **call).summary[
            "tail_onset"
        ]

    moved = HASTY.assign(time=HASTY.time * scale).sample(frac=1, random_state=1)
    assert onset(moved, level=level, times=time * scale) == pytest.approx(onset(HASTY) * scale)


def test_a_curve_that_censoring_leaves_open_refutes_nothing_there():
    data = detour("b").simulate(200, censor=2.0, seed=3)
    assert sojourn.passage(data, to="z", method="renewal").summary["tail_onset"] < 2


@pytest.mark.parametrize("start", ["free", "ventilated"])
def test_in_intensive_care_renewal_shows_only_figures_near_kaplan_meiers(shared, start):
    days = np.arange(5, 125, 5)
    result = sojourn.passage(
        shared / "data/icu.csv", time="days", start=start, times=days, interval="wald"
    )
    tail = column(result, "renewal")
    lower, upper = (column(result, "empirical", end) for end in ("lower", "upper"))
    shown = ~np.isnan(tail)
    np.testing.assert_array_equal(shown, days >= result.summary["tail_onset"])
    assert shown[days >= 70].all()
    assert (np.abs(tail - column(result, "empirical"))[shown] < 0.03).all()
    outside = days[shown & ~((lower < tail) & (tail < upper))]
    assert outside.tolist() == {"free": [], "ventilated": [65]}[start]
    for day in outside:
        assert any(note.startswith(f"Do not rely on renewal at {day}:") for note in result.notes)
    assert renewal_rows(result, "passage_times")[FIGURES].isna().all(axis=None)


def test_intensive_care_reaches_its_exponential_tail_late(shared):
    result = sojourn.passage(
        shared / "data/icu.csv",
        time="days",
        start="ventilated",
        times=80,
        method="empirical,renewal",
    )
    lower, upper = (column(result, "empirical", end) for end in ("lower", "upper"))
    assert lower < column(result, "renewal") < upper


def test_renewal_says_where_it_does_not_apply():
    data = long_data("a 0 b 1 z 2", "a 0 z 3", "a 0 b 2 z 5")
    assert any("no cycle" in note for note in sojourn.passage(data).notes)
    with pytest.raises(NotEstimableError, match="no cycle"):
        sojourn.passage(data, method="renewal")


def test_renewal_gives_no_limits_that_lie_wholly_past_one(shared):
    call = {"time": "days", "start": "ventilated", "method": "renewal", "times": [5, 40]}
    table = sojourn.passage(shared / "data" / "icu.csv", **call).tables["survival"]
    assert table[["se", "lower", "upper"]].isna().sum(axis=1).tolist() == [3, 0]
