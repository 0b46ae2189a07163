import pickle

import numpy as np
import pandas as pd
import pytest

import sojourn

EVENT = ("--event", "failed")
UPPER = ("--upper", "upper")


def refused(run, tmp_path, text, flags):
    file = tmp_path / "data.csv"
    file.write_text(text.replace(" ", "\n") + "\n")
    status, output, errors = run("fit", file, *flags)
    assert not output
    return status, " ".join(errors.split())


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("time,failed 1,0 2,0", EVENT, ["no failures", "Intercept"]),
        ("time,failed 1,0 2,0 3,1", EVENT, ["sigma", "one failure"]),
        ("time,failed 1,0 2,0 3,1", (*EVENT, "--dist", "best"), ["sigma", "one failure"]),
        ("time 4 4 4", ("--dist", "lognormal"), ["sigma", "equal"]),
        ("time 4", ("--dist", "normal"), ["sigma", "one failure"]),
        ("time,upper 0,3 0,5", UPPER, ["Intercept", "failed before"]),
        ("time,upper 1,5 2,6 3,4", UPPER, ["sigma"]),
        ("time,upper 1,2 2,3 1,2", UPPER, ["sigma"]),
        ("time,upper 0,1 0,1 1, 0,2 2, 2,", UPPER, ["sigma", "infinity"]),
        ("time,upper 0,1 1, 1,", UPPER, ["sigma"]),
        ("time,x 1,0 2,1 4,2", ("--formula", "x"), ["sigma", "every failure exactly"]),
        ("time,x 1,7 2,7 4,7", ("--formula", "x"), ["x", "same value"]),
        ("time,g 1,a 2,a 4,a", ("--formula", "g"), ["'g'", "one level"]),
        ("time,u,v 1,1,3 5,2,5 4,3,7 9,5,11", ("--formula", "u+v"), ["v is collinear with u"]),
        (
            "time,failed,maker 1,1,a 2,1,a 3,1,a 5,0,b 6,0,b",
            (*EVENT, "--formula", "maker"),
            ["'b'", "'maker'", "no failures"],
        ),
        (
            "time,failed,volts 1,1,9 2,1,9 3,1,9 5,0,4 6,0,2",
            (*EVENT, "--formula", "log(volts)"),
            ["log(volts)", "no finite estimate"],
        ),
        ("time 1 2 4", ("--dist", "best"), ["AICc", "at least 4"]),
    ],
)
def test_no_finite_estimate_exits_3_with_the_cause(run, tmp_path, text, flags, words):
    status, message = refused(run, tmp_path, text, flags)
    assert status == 3, message
    assert [word for word in words if word not in message] == [], message


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("time,failed 1,1 -2,1 3,0", EVENT, ["row 3", "'time'", "negative"]),
        ("time,failed 1,1 ,1 3,0", EVENT, ["row 3", "'time'"]),
        ("time,failed 1,1 2,1 3x,0", EVENT, ["row 4", "'time'", "3x"]),
        ("time,failed 1,1 2, 3,0", EVENT, ["row 3", "'failed'"]),
        ("time,failed 0,1 2,1 3,0", EVENT, ["row 2", "age 0"]),
        ("time,upper 1,2 5,3", UPPER, ["row 3", "'upper'", "below the lower end"]),
        ("time,upper,n 1,2,1 ,,1", UPPER, ["row 3", "neither end"]),
        ("time,upper,failed 1,2,1 3,,1", UPPER + EVENT, ["row 3", "disagrees"]),
        ("time,in 1,0 2,3", ("--entry", "in"), ["row 3", "'in'", "after"]),
        ("time,n 1,1 2,1.5", ("--count", "n"), ["row 3", "'n'", "whole"]),
        ("time,n 1,-1 2,1", ("--count", "n"), ["row 2", "'n'"]),
        ("time 1 2", ("--dist", "wiebull"), ["weibull"]),
        ("time 1 2", ("--quantile", "10"), ["--quantile", "below 1"]),
        ("time 1 2", ("--survival", "-1"), ["--survival"]),
        ("time 1 2", ("--components", "0"), ["--components"]),
        ("time 1 2", ("--interval", "calibrated", "--replications", "9"), ["at least 39"]),
        ("time,x 1,1 2,4 7,2", ("--formula", "x", "--quantile", "0.1"), ["--at x=VALUE"]),
        ("time,sigma 1,1 2,4 7,2", ("--formula", "sigma"), ["I(sigma)"]),
    ],
)
def test_bad_input_exits_2_and_says_where(run, tmp_path, text, flags, words):
    status, message = refused(run, tmp_path, text, flags)
    assert status == 2, message
    assert [word for word in words if word not in message] == [], message


def test_a_forgotten_event_column_is_pointed_out(examples):
    notes = sojourn.fit(examples / "fans.csv", time="hours").notes
    assert "Column 'failed' is not used, so every row counts as a failure. See --event." in notes


def test_rows_that_say_nothing_change_nothing():
    data = {"time": [1, 2, 5, 0, 9], "failed": [1, 1, 1, 0, 1], "n": [1, 1, 1, 4, 0]}
    fit = sojourn.fit(data, event="failed", count="n")
    assert fit.loglik == pytest.approx(sojourn.fit({"time": [1, 2, 5]}).loglik)
    assert (fit.summary["units"], fit.summary["failures"]) == (7, 3)


def test_a_result_is_frozen_and_apart_from_its_input():
    times = np.array([1.0, 2, 5, 9])
    fit, twin = (sojourn.fit({"time": t, "x": t % 3}, formula="x") for t in (times, times.copy()))
    times[:] = 1
    with pytest.raises(AttributeError):
        fit.loglik = 0
    assert fit.bootstrap(4).equals(twin.bootstrap(4))
    assert pickle.loads(pickle.dumps(fit)).parameters().equals(twin.parameters())


def test_values_in_place_of_a_column_name_are_refused():
    data = {"time": [1.0, 2, 3], "id": [1, 1, 1], "state": [1, 1, 2]}
    with pytest.raises(sojourn.InputError, match="`event` takes the name of a column"):
        sojourn.fit(data, event=np.array([1, 0, 1]))
    with pytest.raises(sojourn.InputError, match="takes the name of a column"):
        sojourn.states(data, id=np.array([1, 1, 1]))
    with pytest.raises(sojourn.InputError, match="`event` is empty"):
        sojourn.fit(data, event="")


def test_a_column_named_zero_is_not_taken_for_none():
    data = pd.DataFrame([[1, 5.0], [0, 7.0], [1, 6.0]])
    assert sojourn.fit(data, event=0, time=1).summary["failures"] == 2


def test_a_failure_needs_its_date():
    data = {"in": ["2020-01-01"] * 3, "out": ["2020-06-01", "2021-01-01", ""], "failed": [1, 1, 1]}
    dates = {"start": "in", "end": "out", "event": "failed", "study_end": "2022-01-01"}
    with pytest.raises(sojourn.InputError, match=r"row 3, column 'out'.*marked as failed"):
        sojourn.fit(data, **dates)
    assert sojourn.fit(data | {"failed": [1, 1, 0]}, **dates).summary["failures"] == 2


def test_the_last_day_of_9999_is_no_failure():
    data = {"in": ["2020-01-01"] * 3, "out": ["2020-06-01", "2021-01-01", "9999-12-31"]}
    with pytest.raises(sojourn.InputError, match=r"row 3.*`study_end`"):
        sojourn.fit(data, start="in", end="out")
    assert sojourn.fit(data, start="in", end="out", study_end="2022-01-01").summary["failures"] == 2


def test_a_row_with_neither_end_can_be_dropped():
    data = {"time": [1, None, None, 4, 8], "upper": [2, 3, None, None, 9]}
    with pytest.raises(sojourn.InputError, match=r"row 3.*`drop_missing=True`"):
        sojourn.fit(data, upper="upper")
    fit = sojourn.fit(data, upper="upper", drop_missing=True)
    assert fit.summary["units"] == 4
    assert fit.notes[0].startswith("Left out 1 row of 5")


def test_rows_of_no_units_do_not_hide_an_extrapolation():
    data = {"time": [1, 2, 3, 4, 500], "n": [1, 1, 1, 1, 0], "x": [1, 2, 1, 2, 50]}
    assert "failed (1 to 2)" in sojourn.fit(data, count="n", formula="x", at="x=30").notes[0]


def test_failures_on_entry_are_named_as_the_cause():
    with pytest.raises(sojourn.NotEstimableError, match="on entry"):
        sojourn.fit({"time": [1, 2, 4], "entry": [1, 2, 4]}, entry="entry")
