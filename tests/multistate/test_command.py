"""The command as its user meets it: flags, messages, output and plots."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sojourn
from sojourn.multistate.result import runaways

ROWS = "id,time,state,x\n1,0,a,1\n1,1,b,1\n1,2,c,1\n2,0,a,2\n2,1,a,2\n2,3,b,2\n2,4,b,2\n"
LIVER = {"time": "years", "exact": "dead", "state_set": "alive=mild,severe"}


@pytest.fixture
def visits(tmp_path):
    def write(extra=""):
        (tmp_path / "visits.csv").write_text(ROWS + extra)
        return tmp_path / "visits.csv"

    return write


@pytest.mark.parametrize(
    ("extra", "flags", "status", "message"),
    [
        ("2,3,a,2\n", "", 2, "row 9: subject '2' is in state 'a', but row 7 has state 'b'"),
        (
            "1,5,a,1\n",
            "--transitions a:b,b:c",
            2,
            "row 9: subject '1' moves to 'a' out of 'c' (row 4)",
        ),
        ("1,5,a,1\n", "--exact c", 2, "which --exact makes absorbing"),
        (
            "2,5,a,2\n",
            "--transitions a:b,b:c",
            2,
            "row 9: subject '2' moves from 'b' (row 8) to 'a'",
        ),
        ("3,0,a,1\n3,1,c,1\n", "--transitions a:b,b:c --exact all", 2, "only by way of a state"),
        ("2,5,s,2\n2,6,b,2\n", "--transitions a:b,b:c --state-set s=a", 2, "row 9: subject '2'"),
        ("2,5,s,2\n", "--exact c --state-set s=b,c", 2, "entry to that state is timed"),
        ("2,5,s,2\n", "--state-set s=a,s", 2, "must list states, and no sets"),
        ("2,5,s,2\n", "--state-set s=a,b --exact s", 2, "'s' is a set"),
        ("", "--state-set alive", 2, "is written like alive=1,2,3"),
        ("", "--transitions a:b,b:d", 2, "names the state 'd'"),
        ("", "--transitions a-b", 2, "FROM:TO"),
        ("", "--transitions a:a", 2, "to itself"),
        ("", "--transition-formula c:a=x", 2, "the transitions are a:b, b:c"),
        ("", "--horizon 0", 2, "--horizon must be above 0"),
        ("", "--at x=1", 2, "Give a --formula"),
        ("", "--check-interval lr", 2, "needs --check"),
        ("", "--id time", 2, "three different columns"),
        ("2,3,b,7\n", "--formula x", 2, "row 9, column 'x': '7' differs from row 7"),
        ("3,0,a,\n3,1,b,1\n", "--formula x", 2, "row 9, column 'x'"),
        ("", "--formula x+I(2*x)", 3, "I(2*x) is collinear with x"),
    ],
)
def test_bad_input_is_named(run, visits, extra, flags, status, message):
    found, output, errors = run("states", visits(extra), *flags.split())
    assert (found, output) == (status, "")
    assert message in " ".join(errors.split())


def test_data_without_a_gap_or_without_a_move_are_refused():
    with pytest.raises(sojourn.InputError, match="rows at two times"):
        sojourn.states({"id": [1, 2], "time": [0, 1], "state": ["a", "b"]})
    with pytest.raises(sojourn.NotEstimableError, match="moves to another state"):
        sojourn.states({"id": [1, 1], "time": [0, 1], "state": ["a", "a"]})


def test_rows_that_add_nothing_are_counted(visits):
    plain = sojourn.states(visits(), exact="c")
    extra = "1,1,b,1\n1,9,c,1\n3,0,a,1\n2,-1,s,2\n"
    padded = sojourn.states(visits(extra), exact="c", state_set={"s": ["a", "b"]})
    assert padded.loglik == pytest.approx(plain.loglik)
    assert sum(": 1" in note for note in padded.notes) == 4


def test_a_missing_covariate_costs_only_its_own_stretch():
    rows = {"id": [1] * 4 + [2, 2, 3, 3], "time": [0, 1, 5, 7, 0, 3, 0, 2], "state": [*"aaababab"]}
    dose = [0, None, 0, None, 0, None, 1, None]
    fit = sojourn.states(rows | {"dose": dose}, exact="b", formula="dose", drop_missing=True)
    assert fit.rates(at="dose=0").estimate[0] == pytest.approx(2 / (1 + 2 + 3))
    assert any("Left out 1 row" in note for note in fit.notes)


def test_dates_are_counted_in_the_unit(examples):
    frame = pd.read_csv(examples / "ward_paths.csv")
    dated = frame.assign(days=pd.Timestamp("2024-03-01") + pd.to_timedelta(frame.days, "D"))
    daily = sojourn.states(frame, time="days", exact="all").rates().estimate
    weekly = sojourn.states(dated, time="days", exact="all", unit="weeks").rates().estimate
    assert weekly.tolist() == pytest.approx(7 * daily)


def test_labels_may_hold_colons_and_commas():
    rows = {"id": [1, 1, 2, 2], "time": [0, 2, 0, 2], "state": ["s:1", "ill, bad", "s:1", "s:1"]}
    fit = sojourn.states(rows, transitions="s:1:ill, bad", exact="ill, bad")
    assert fit.rates().iloc[0][["from", "to", "estimate"]].tolist() == [
        "s:1",
        "ill, bad",
        pytest.approx(0.25),
    ]


def test_the_example_recovers_the_rates_that_made_it(examples, run_json):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in LIVER.items()]
    more = ["--formula", "age + arm", "--at", "age=55,arm=control", "--horizon", 5]
    result = run_json("states", examples / "liver_visits.csv", *flags, *more)
    truth = {"rates": [0.04, 0.25, 0.35, 0.2], "effects": [1.0408, 1, 1, 0.5, 1.0408, 1, 1, 1]}
    for name, values in truth.items():
        for row, value in zip(result["tables"][name], values, strict=True):
            assert abs(np.log(row["estimate"] / value)) < 3 * row["se"] / row["estimate"]
    assert result["summary"]["transitions"].count(":") == 4
    assert any("inferred" in note for note in result["notes"])
    assert {"sojourns", "probabilities", "occupancy", "prevalence"} < set(result["tables"])


def test_fitting_computes_no_interval(visits, monkeypatch):
    monkeypatch.setattr(runaways, "estimates", None)
    assert sojourn.states(visits(), interval="calibrated").loglik < 0


def test_plots_show_the_numbers_and_keep_text_as_text(examples):
    frame = pd.read_csv(examples / "liver_visits.csv").replace("dead", r"_$\dead$")
    fit = sojourn.states(frame, **LIVER | {"exact": r"_$\dead$"}, formula="arm")
    drawn = {}
    for kind in ("diagram", "prevalence", "effects"):
        figure = Figure()
        drawn[kind] = fit.plot(kind, figure.subplots())
        figure.draw_without_rendering()
    labels = {text.get_text() for text in drawn["diagram"].texts}
    assert {f"{rate:.3g}" for rate in fit.rates().estimate} < labels
    assert len(drawn["prevalence"].get_legend().get_texts()) == 3 + 2  # observed, expected
    assert sorted(drawn["effects"].lines[1].get_xdata()) == sorted(fit.effects().estimate)


def test_a_pickled_result_still_answers(examples):
    fit = sojourn.states(examples / "liver_visits.csv", **LIVER, formula="arm")
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.passages("dead", at="arm=drug").equals(fit.passages(at="arm=drug"))
