"""The same histories in every layout give the same fit."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from multistate.worlds import cohort
from pytest import approx

import sojourn
from sojourn import InputError

ILLNESS = {(0, 1): 0.3, (0, 2): 0.1, (1, 2): 0.4}
PATHS = cohort(ILLNESS, 60, [4.0], range(3), seed=1, effect=0.5)
PANEL = cohort(ILLNESS | {(1, 0): 0.2}, 60, [1.0, 2.0, 4.0], seed=2)
SPAN = {"origin": "was", "entry": "start", "time": "stop", "state": "now"}


def spans(frame):
    later = frame.groupby("id").shift(-1)
    own = frame.rename(columns={"time": "start", "state": "was"})
    return own.assign(stop=later["time"], now=later["state"]).dropna()


def rows(*entries):
    return pd.DataFrame(entries, columns=["id", "time", "state"])


def rates(fit):
    table = fit.rates()
    return dict(zip(table["from"] + ":" + table["to"], table["estimate"], strict=True))


@given(st.randoms())
def test_spans_in_any_order(random):
    wanted = sojourn.states(PATHS, exact="all", formula="x").loglik
    own = spans(PATHS)
    own = own.iloc[random.sample(range(len(own)), len(own))]
    assert sojourn.states(own, **SPAN, formula="x").loglik == approx(wanted)


def test_spans_that_are_split_censored_or_dated(tmp_path):
    wanted, own = sojourn.states(PATHS, exact="all"), spans(PATHS)
    own["now"] = own["now"].astype(int).astype(str).mask(own["now"] == own["was"], "cens")
    middle = (own["start"] + own["stop"]) / 2
    split = pd.concat([own.assign(stop=middle, now="cens"), own.assign(start=middle)])
    fit = sojourn.states(split, **SPAN, censored_state="cens")
    assert fit.loglik == approx(wanted.loglik)
    assert fit.prevalence([2])["observed"].tolist() == approx(wanted.prevalence([2]).observed)
    bare = SPAN | {"origin": None, "initial": 0, "censored_state": "cens"}
    assert sojourn.states(split, **bare).loglik == approx(wanted.loglik)
    dates = {
        c: pd.Timestamp("2020-01-01") + pd.to_timedelta(own[c], "D") for c in ("start", "stop")
    }
    dated = sojourn.states(own.assign(**dates), **SPAN, censored_state="cens", since="2020-01-02")
    assert dated.loglik == approx(wanted.loglik) and dated.summary["since"] == "2020-01-02"
    dated.save(tmp_path / "fit.sojourn")
    assert sojourn.load(tmp_path / "fit.sojourn").summary == dated.summary


def test_time_between_spans_does_not_count():
    own = pd.DataFrame(
        [(1, 0, 2, "a", "a"), (1, 5, 6, "a", "b"), (2, 0, 3, "a", "b")],
        columns=["id", "start", "stop", "was", "now"],
    )
    assert rates(sojourn.states(own, **SPAN)) == approx({"a:b": 2 / 6})
    with pytest.raises(InputError, match="before the end of row 1"):
        sojourn.states(own.assign(start=[0, 1, 0]), **SPAN)
    with pytest.raises(InputError, match="not the state in which row 1 left"):
        sojourn.states(own.assign(start=[0, 2, 0], was=["a", "c", "a"]), **SPAN)


def test_spans_read_as_visits_are_doubted():
    for columns in ({"time": "stop", "state": "now"}, {"time": "start", "state": "was"}):
        fit = sojourn.states(spans(PANEL), **columns)
        assert "span from 'start' to 'stop'" in fit.warnings[0]
    visits = PANEL.assign(last_seen=PANEL.groupby("id")["time"].shift())
    assert not any("span" in each for each in sojourn.states(visits).notes)


def test_a_row_for_each_subject():
    end = PATHS.groupby("id")["time"].max()
    ill, dead = (
        PATHS[PATHS.state == s].groupby("id")["time"].min().reindex(end.index) for s in (1, 2)
    )
    own = pd.DataFrame({"t1": ill.fillna(end), "s1": ill.notna(), "t2": end, "s2": dead.notna()})
    wanted = sojourn.states(PATHS, exact="all").loglik
    keywords = {"reached": {1: ("t1", "s1"), 2: "t2,s2"}, "initial": 0}
    assert sojourn.states(own, **keywords).loglik == approx(wanted)
    times = pd.DataFrame({"ill": ill, "dead": dead})
    bare = {"reached": ["1=ill", "2=dead"], "initial": 0}
    assert sojourn.states(times, **bare, study_end=4).loglik == approx(wanted)
    with pytest.raises(InputError, match="how long those who reached no state"):
        sojourn.states(times, **bare)
    asked = {"times": 2, "method": "empirical"}
    one, other = sojourn.passage(own, **keywords, **asked), sojourn.passage(PATHS, **asked)
    pd.testing.assert_frame_equal(one.tables["survival"], other.tables["survival"])


@pytest.mark.parametrize("name", ["{:g}", "year_{:g}", "2020-01-1{:g}"])
def test_a_column_for_each_visit(name, tmp_path):
    wide = PANEL.pivot(index=["id", "x"], columns="time", values="state")
    wide.rename(columns=name.format).reset_index().to_csv(tmp_path / "wide.csv", index=False)
    fit = sojourn.states(tmp_path / "wide.csv", wide=True, formula="x")
    assert fit.loglik == approx(sojourn.states(PANEL, formula="x").loglik)
    fit.save(tmp_path / "fit.sojourn")
    assert sojourn.load(tmp_path / "fit.sojourn").loglik == fit.loglik


def test_counts_are_repeated_rows_at_the_cost_of_one():
    pairs = spans(PANEL).assign(gap=lambda own: own["stop"] - own["start"])
    table = pairs.groupby(["was", "now", "gap", "x"]).size().reset_index(name="n")
    keywords = {"origin": "was", "state": "now", "time": "gap", "count": "n", "formula": "x"}
    fit, wanted = sojourn.states(table, **keywords), sojourn.states(PANEL, formula="x")
    assert fit.loglik == approx(wanted.loglik) and fit.summary["gaps"] == len(pairs)
    pd.testing.assert_frame_equal(fit.tables["pairs"], wanted.tables["pairs"])
    assert fit.bootstrap(30).iloc[:, 0].median() == approx(fit.rates()["estimate"][0], rel=0.3)
    huge = sojourn.states(table.assign(n=table["n"] * 10**9), **keywords)
    assert huge.loglik == approx(fit.loglik * 1e9)
    two = pd.DataFrame({"was": "a", "now": ["a", "b"], "n": [30, 10]})
    alone = sojourn.states(two, origin="was", state="now", count="n", time=2)
    assert rates(alone) == approx({"a:b": -np.log(0.75) / 2})
    with pytest.raises(InputError, match="not a whole number"):
        sojourn.states(two.assign(n=[0.75, 0.25]), origin="was", state="now", count="n")


def test_ties():
    tied = rows(*[(1, 0, "a"), (1, 2, "b"), (1, 2, "c"), (1, 3, "c")], (2, 0, "b"), (2, 4, "c"))
    with pytest.raises(InputError, match="ties"):
        sojourn.states(tied, exact="all")
    assert rates(sojourn.states(tied, exact="all", ties="last")) == approx(
        {"a:c": 0.5, "b:c": 0.25}
    )
    assert rates(sojourn.states(tied, exact="all", ties="first")) == approx(
        {"a:b": 0.5, "b:c": 0.4}
    )
    both = sojourn.states(tied, exact="all", ties="sequence")
    assert rates(both) == approx({"a:b": 0.5, "b:c": 0.5})
    with pytest.raises(InputError, match="name the second in"):
        sojourn.states(tied, ties="sequence")


def test_censoring_labels_and_the_end_of_the_study():
    own = rows(
        *[(1, 0, "a"), (1, 2, "gone"), (1, 5, "a"), (1, 6, "b")],
        *[(2, 0, "a"), (3, 1, "a"), (3, 12, "b"), (4, 0, "a"), (4, 3, "a"), (4, 3, "gone")],
    )
    keywords = {"exact": "all", "censored_state": "gone"}
    assert rates(sojourn.states(own, **keywords)) == approx({"a:b": 2 / (3 + 11 + 3)})
    assert rates(sojourn.states(own, **keywords, study_end=10)) == approx({"a:b": 1 / (3 + 19 + 3)})
    each = own.assign(end=own["id"] + 7)
    assert rates(sojourn.states(each, **keywords, study_end="end")) == approx({"a:b": 1 / 24})


def test_between_visits_a_censoring_label_means_not_absorbed(examples):
    file, keywords = examples / "liver_visits.csv", {"time": "years", "exact": "dead"}
    wanted = sojourn.states(file, **keywords, state_set="alive=mild,severe")
    assert sojourn.states(file, **keywords, censored_state="alive").loglik == approx(wanted.loglik)


def test_a_first_row_that_is_a_set():
    frame = PANEL.assign(state=PANEL["state"].mask(PANEL["time"] == 0, 9))
    fit = sojourn.states(frame, state_set="9=0,1", initial=0)
    assert fit.loglik == approx(sojourn.states(PANEL).loglik)


def test_late_entry_by_hand():
    own = rows(
        *[(1, 0, "a"), (1, 2, "b"), (2, 0, "a"), (2, 5, "a"), (3, 3, "a"), (3, 4, "b")],
        *[(4, 3, "a"), (4, 6, "b")],
    )
    for command in (sojourn.states, sojourn.passage):
        keywords = {"exact": "all"} if command is sojourn.states else {"method": "empirical"}
        assert any("since" in each for each in command(own, **keywords).warnings)
    fit = sojourn.states(own, exact="all", since=0, horizon=[4, 7], times=[1, 4])
    assert fit.tables["aalen_johansen"]["estimate"][:2].tolist() == approx([1 / 3, 2 / 3])
    assert fit.tables["aalen_johansen"]["estimate"][2:].isna().all()
    assert fit.tables["prevalence"]["followed"].tolist() == [2, 2, 3, 3]
    tables = sojourn.passage(own, since=3, times=1).tables
    assert tables["survival"]["estimate"].tolist() == approx([2 / 3, np.exp(-2 / 6)])
    assert tables["passage_times"]["estimate"][0] == approx(1 + 2 * 2 / 3)


def test_the_late_curve_is_the_usual_one_if_nobody_is_late():
    asked = {"times": [1, 3], "method": "empirical", "to": "1,2"}
    usual, late = sojourn.passage(PATHS, **asked), sojourn.passage(PATHS, **asked, since=1e-9)
    for name in ("survival", "passage_times"):
        for column in ("estimate", "se", "lower", "upper"):
            wanted = usual.tables[name][column].tolist()
            assert late.tables[name][column].tolist() == approx(wanted, rel=1e-6, nan_ok=True)


def test_groups_are_as_if_alone(tmp_path):
    fit = sojourn.states(PATHS, exact="all", by="x", horizon=2, times=2, plot=tmp_path / "s.png")
    asked = {"times": 2, "method": ["empirical", "markov"]}
    curves = sojourn.passage(PATHS, by="x", **asked, plot=tmp_path / "p.png").tables["survival"]
    for x, own in PATHS.groupby("x"):
        alone = sojourn.states(own, exact="all", horizon=2).tables["aalen_johansen"]
        together = fit.tables["aalen_johansen"].query(f"group == '{x}'")
        assert together["estimate"].tolist() == approx(alone["estimate"].tolist())
        alone = sojourn.passage(own, **asked).tables["survival"]
        assert curves.query(f"group == '{x}'")["lower"].tolist() == approx(alone["lower"].tolist())
    with pytest.raises(InputError, match="one for each subject"):
        sojourn.states(PATHS.assign(g=PATHS["state"]), by="g")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"origin": "x"}, "needs `entry`"),
        ({"count": "x"}, "table of counts"),
        ({"wide": True, "reached": "1=time,x"}, "different layouts"),
        ({"wide": True}, "has a row already"),
        ({"study_end": "2020-01-01"}, "must be a number"),
        ({"censored_state": "gone"}, "which is not in"),
        ({"ties": "both"}, "cannot be 'both'"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(InputError, match=message):
        sojourn.states(PATHS, **keywords)
