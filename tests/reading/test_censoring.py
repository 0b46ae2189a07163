"""Survivors are never counted as failures, or left out, in silence."""

import shlex
from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from reading.units import ALL_FAILED_LOGLIK, FAILED, HOURS, LOGLIK, as_csv, coded, fit, warned

import sojourn
from sojourn import InputError

RIGHT = pytest.approx(LOGLIK, abs=1e-4)
FAILURES = [hours for hours, fails in zip(HOURS, FAILED, strict=True) if fails]
SURVIVORS = [hours for hours, fails in zip(HOURS, FAILED, strict=True) if not fails]
STARTS = [date(2016, 1, 14) + timedelta(37 * row) for row in range(12)]
ENDS = [start + timedelta(days) for start, days in zip(STARTS, HOURS, strict=True)]


@pytest.mark.parametrize(
    "pair",
    [
        (1, 0),
        (2, 1),
        (True, False),
        (1.0, np.nan),
        ("x", None),
        ("F", "S"),
        ("yes", "no"),
        ("broke", "Still running"),
        ("Ausfall", "läuft"),
        ("Exact", "Right"),
    ],
)
@pytest.mark.parametrize("form", ["dict", "pandas", "polars", "csv"])
def test_an_unused_status_is_known_by_its_shape(pair, form, saved):
    columns = {"time": HOURS, "q7": coded(*pair)}
    make = {"dict": dict, "pandas": pd.DataFrame, "polars": pl.DataFrame}.get(form)
    assert "'q7' is not used" in warned(make(columns) if make else saved(as_csv(columns)))


@pytest.mark.parametrize(
    ("column", "flag"),
    [
        (coded("defekt", "intakt"), "--event"),
        (["wear", "crack", None] * 4, "--mode"),
        (coded(13, None), "--upper"),
    ],
)
def test_an_unused_column_is_doubted_without_tied_times(column, flag):
    assert flag in fit({"time": range(1, 13), "q": column}).warnings[0]


def test_a_rare_mark_is_found_between_the_rows_of_the_sample():
    flag = np.ones(5000, dtype=int)
    flag[2501] = 0
    assert "'q' is not used" in warned({"time": np.arange(1.0, 5001), "q": flag})


def test_other_unused_columns_raise_no_warning():
    others = {
        "id": range(1, 13),
        "unit": [f"U{row}" for row in range(12)],
        "lot": list("AB") * 6,
        "celsius": [150, 170, 190] * 4,
        "age": [61, 45, 70, 58, 66, 49, 72, 55, 63, 68, 51, 59],
        "remark": ["noisy", *[None] * 11],
    }
    assert "not used" not in warned({"time": HOURS} | others)
    both = {"time": HOURS, "failed": FAILED, "sex": [1, 2] * 6, "treated": [0, 1] * 6}
    assert "not used" not in warned(both | others, event="failed")


def test_a_status_beside_dates_is_doubted_only_if_it_says_more():
    ends = [end if fails else None for end, fails in zip(ENDS, FAILED, strict=True)]
    dated = {"start": "on", "end": "off", "study_end": "2022-01-01"}
    data = {"on": STARTS, "off": ends, "status": coded("failed", "running")}
    assert "not used" not in warned(data, **dated)
    data["status"][0] = "sold"
    assert "'status' is not used" in warned(data, **dated)
    assert "'q' is not used" in warned({"on": STARTS, "off": ENDS, "q": FAILED}, **dated)


@pytest.mark.parametrize(
    ("data", "keywords"),
    [
        ({"time": HOURS, "e": FAILED, "Stück": coded(1, 40)}, {"event": "e"}),
        ({"time": HOURS, "e": FAILED, "Stück": coded(2, 90)}, {"event": "e"}),
        (
            {"time": [1, 1, 2, 2, 3, 3], "e": [1, 0] * 3, "Stück": [9, 91, 7, 84, 3, 81]},
            {"event": "e"},
        ),
        ({"time": [1, 2, 3, 4], "u": [2, 3, 4, None], "Stück": [5, 18, 9, 30]}, {"upper": "u"}),
    ],
)
def test_an_unused_count_is_known_by_its_shape(data, keywords):
    assert "'Stück' is not used, so each row counts as one unit" in warned(data, **keywords)


@pytest.mark.parametrize(
    "name", ["Censor", "CNSR", "is_censored", "cens.flag", "Suspended?", "not failed"]
)
def test_a_name_that_contradicts_its_flag(name):
    data = {"time": HOURS, name: coded(0, 1)}
    assert "give it as --censored" in warned(data, event=name)
    assert fit(data, censored=name).loglik == RIGHT
    assert "is read as marking" not in warned(data, censored=name)
    assert "is read as marking" not in warned(data, event=name, failed_value=0)
    assert "is read as marking" not in warned({"time": HOURS, name: coded("F", "C")}, event=name)


def test_failures_given_as_censored_are_doubted():
    assert "is read as marking survivors" in warned(
        {"time": HOURS, "dead": FAILED}, censored="dead"
    )


@pytest.mark.parametrize(
    ("flag", "pair", "value"),
    [
        ("event", (1, None), "1"),
        ("event", ("x", ""), "x"),
        ("event", (None, "S"), ""),
        ("censored", (None, "x"), ""),
    ],
)
def test_one_mark_against_empty_cells(flag, pair, value):
    data = {"time": HOURS, "e": coded(*pair)}
    with pytest.raises(InputError, match=f'failed_value="{value}"') as caught:
        fit(data, **{flag: "e"})
    assert "drop_missing" not in str(caught.value)
    assert fit(data, failed_value=value, **{flag: "e"}).loglik == RIGHT
    assert fit(data, failed_value=value, drop_missing=True, **{flag: "e"}).loglik == RIGHT


def test_modes_against_empty_cells_as_the_event():
    data = {"time": HOURS, "e": [f"m{row % 2}" if FAILED[row] else None for row in range(12)]}
    with pytest.raises(InputError, match="if all do, empty cells are survivors"):
        fit(data, event="e")
    assert fit(data, event="e", failed_value="m0,m1").loglik == RIGHT


@pytest.mark.parametrize("column", ["time", "x"])
def test_survivors_that_lack_a_value_are_not_advised_away(column):
    data = {"time": HOURS, "e": FAILED, "x": [1, 2, 4] * 4}
    data[column] = [
        value if fails else None for value, fails in zip(data[column], FAILED, strict=True)
    ]
    with pytest.raises(InputError, match=r"^(?!.*drop_missing).*5 of the 5 rows of survivors"):
        fit(data, event="e", formula="x")
    assert "lives seem too short" in warned(data, event="e", formula="x", drop_missing=True)


def test_an_empty_time_may_be_a_survivor():
    data = {"time": [*FAILURES, None], "id": list("abcdefgh")}
    with pytest.raises(InputError, match="If a unit had not failed"):
        fit(data)
    assert "may be survivors" in warned(data, drop_missing=True)


@pytest.mark.parametrize("form", ["{}+", "{} +", ">{}", "> {}", ">={}", "≥{}", "{}.0+"])
def test_marked_times(form, saved):
    times = [
        hours if fails else form.format(hours) for hours, fails in zip(HOURS, FAILED, strict=True)
    ]
    assert fit({"time": times}).loglik == RIGHT
    assert fit(saved(as_csv({"time": times[::-1]}))).loglik == RIGHT
    assert fit({"time": times, "e": FAILED}, event="e").loglik == RIGHT
    with pytest.raises(InputError, match=r"row 3.*disagrees"):
        fit({"time": times, "e": [1] * 12}, event="e")
    for mark in (None, "running"):
        assert fit({"time": times, "m": coded("a", mark)}, mode="m").loglik == RIGHT
    grid = {"time": "time", "grid": 400}
    marked, flagged = (
        sojourn.table({"time": times}, **grid),
        sojourn.table({"time": HOURS, "e": FAILED}, event="e", **grid),
    )
    assert marked.summary == flagged.summary
    assert "Of 12 units, 7 failed and 5 survived." in marked.notes


def test_a_time_below_a_limit_is_left_censored():
    spans = {"time": [None, 20, 30, 45], "upper": [10, 20, None, 45]}
    marked = {"time": ["<10", "20", "30+", "45"]}
    assert fit(marked).loglik == fit(spans, upper="upper").loglik
    worded = {"time": [10, 20, 30, 45], "kind": ["Left-censored", "Failed", "right", "exact"]}
    assert fit(worded, event="kind").loglik == fit(marked).loglik
    with pytest.raises(InputError, match="unknown earlier age"):
        sojourn.table(marked, time="time", grid=10)


def test_kinds_of_censoring_in_words(files):
    spans = {"time": "lower", "upper": "upper", "count": "count"}
    data = pd.read_csv(files / "status_words.csv")
    assert fit(data, event="event", **spans).loglik == pytest.approx(-54.414705, abs=1e-5)
    assert "'event' is not used" in warned(data, **spans)
    with pytest.raises(InputError, match=r"row 2.*needs two ends"):
        fit(data, time="lower", event="event")
    with pytest.raises(InputError, match=r"row 2.*one age, but the row has two"):
        fit(data.replace("Interval", "Right"), event="event", **spans)
    with pytest.raises(InputError, match="'Rihgt' is not one of"):
        fit(data.replace("Right", "Rihgt"), event="event", **spans)


@pytest.mark.parametrize(
    "data",
    [
        {"A": FAILURES, "B": [*SURVIVORS, None, None]},
        {"A": np.where(FAILED, HOURS, np.nan), "B": np.where(FAILED, np.nan, HOURS)},
    ],
)
def test_failures_and_survivors_side_by_side(data):
    assert fit(data, time="A", censored="B").loglik == RIGHT
    assert "--censored 'B'" in warned(data, time="A", drop_missing=True)
    with pytest.raises(InputError, match=r'^(?!.*drop_missing).*censored="A"'):
        fit(data, time="B")


def test_side_by_side_leaves_codes_and_shared_rows_alone():
    with pytest.raises(InputError, match="failed_value"):
        fit({"time": HOURS, "c": coded(2, 1)}, censored="c")
    data = {"A": FAILURES, "B": [*SURVIVORS, None, None], "x": range(7)}
    with pytest.raises(InputError, match="'x' could belong to either unit"):
        fit(data, time="A", censored="B", formula="x")


@pytest.mark.parametrize("label", ["Still working", "no failure", "Did not fail", "Right-censored"])
def test_a_phrase_for_a_survivor_is_no_mode(label):
    assert fit({"time": HOURS, "m": coded("wear", label)}, mode="m").loglik == RIGHT
    assert fit({"time": HOURS, "m": coded("failed", label)}, event="m").loglik == RIGHT


def test_a_mode_that_only_outlasts_the_test_is_doubted():
    assert "'läuft' is taken as a mode" in warned(
        {"time": HOURS, "m": coded("Riss", "läuft")}, mode="m"
    )
    plain = {"time": range(1, 13), "m": ["A", "B", "C", "short circuit"] * 3}
    assert "is taken as a mode" not in warned(plain, mode="m")


@pytest.mark.parametrize(
    "columns",
    [
        {"serial": range(12), "Test hours": HOURS, "Status": coded("F", "S")},
        {"AVAL": HOURS, "CNSR": coded(0, 1)},
        {"on": STARTS, "off": ENDS, "failed": FAILED},
        {"lower": HOURS, "upper": np.where(FAILED, HOURS, None)},
        {"Failures": FAILURES, "Suspensions": [*SURVIVORS, None, None]},
        {"km": HOURS[:-1], "event": FAILED[:-1], "qty": [*[1] * 10, 2]},
        {"km": HOURS, "mode": coded("wear", None)},
    ],
)
def test_the_suggested_command_gives_the_right_fit(columns, saved, run, run_json):
    status, _, errors = run("fit", saved(as_csv(columns)))
    assert status == 2 and all(f"'{name}': " in errors for name in columns)
    assert run_json(*shlex.split(errors.splitlines()[-1])[1:])["summary"]["loglik"] == RIGHT


def test_a_suggestion_never_guesses_a_coding():
    with pytest.raises(InputError, match="time='hours', event='q', failed_value='VALUE'"):
        fit({"hours": HOURS, "q": FAILED})
    assert fit({"time": HOURS}).loglik == pytest.approx(ALL_FAILED_LOGLIK, abs=1e-4)
