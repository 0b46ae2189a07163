import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import sojourn

FOUR = {"death": 0.7, "recovery": 1.8, "relapse": 1.2, "loss": 0.5}


def planned(column="variance", **keywords):
    table = sojourn.plan.followup(**keywords).tables["variances"]
    return table.set_index(["design", "rate"])[column].unstack()


def test_all_440_cells_of_her_tables(answers):
    cells = pd.read_csv(answers / "hoyland_variances.csv")
    errors = []
    for (table, *rates), rows in cells.groupby(["table", "death", "recovery", "relapse"]):
        keywords = dict(zip(FOUR, rates, strict=False), design=list(rows["design"]))
        ours = planned(entry="uniform" if table == 4 else "fixed", **keywords)
        errors += [ours.loc[row.design, row.rate] / row.exact - 1 for row in rows.itertuples()]
    assert len(errors) == 440
    assert np.abs(errors).max() < 1e-4


def test_death_alone_by_hand(run_json):
    result = run_json("plan", "followup", "--death", 2, "--precision", 0.1, "--visits", 5)
    rows = {row["design"]: row for row in result["tables"]["variances"]}
    assert rows["IV"]["variance"] == pytest.approx(4 / -math.expm1(-2))
    assert rows["II"]["variance"] == pytest.approx(math.expm1(2))
    assert rows["III"]["efficiency"] == pytest.approx(1)
    assert rows["visits-5"]["efficiency"] == pytest.approx((0.2 / math.sinh(0.2)) ** 2)
    assert rows["IV"]["subjects"] == math.ceil(19.59964**2 / -math.expm1(-2))


@given(st.lists(st.floats(0.05, 4), min_size=4, max_size=4), st.floats(1e-6, 1e8))
def test_more_records_never_hurt_and_units_do_not_matter(rates, unit):
    ours = planned(**dict(zip(FOUR, rates, strict=True)), visits="2,4")
    for chain in ("IIa IIb IIc II III IV", "I II", "visits-2 visits-4 IV"):
        steps = np.diff(np.log(ours.loc[chain.split()].to_numpy()), axis=0)
        assert (steps < 1e-8).all()
    scaled = {name: rate / unit for name, rate in zip(FOUR, rates, strict=True)}
    again = planned(**scaled, duration=unit, visits="2,4")
    np.testing.assert_allclose(again * unit**2, ours, rtol=1e-6)


def test_staggered_designs_are_ordered():
    ours = planned(**FOUR, entry="uniform", design="A,B,C")
    assert (np.diff(ours.loc[list("ABCD")].to_numpy(), axis=0) < 0).all()


def test_visits_meet_her_designs_at_both_ends():
    rates = {"death": 1, "recovery": 2, "visits": 1}
    for name, timed in ("II", False), ("III", True):
        ours = planned(**rates, timed_deaths=timed)
        assert list(ours.loc["visits-1"]) == pytest.approx(list(ours.loc[name]))
    assert (planned("efficiency", **FOUR, visits=1000).loc["visits-1000"] > 0.99).all()


def test_what_the_next_visit_saves():
    tables = sojourn.plan.followup(**FOUR, visits=[2, 3]).tables
    two, three = (tables["visits"].query(f"visits == {count}") for count in (2, 3))
    saved = 1 - two["efficiency"].to_numpy() / three["efficiency"].to_numpy()
    assert list(two["next_visit_saves"]) == pytest.approx(list(saved))


@pytest.mark.parametrize(
    ("words", "design"),
    [("--recovery 1 --relapse 1", "visits-1"), ("--death 1000", "I"), ("--death 60", "II")],
)
def test_a_design_that_cannot_tell_gets_no_number(run_json, words, design):
    result = run_json("plan", "followup", *words.split())
    rows = [row for row in result["tables"]["variances"] if row["design"] == design]
    assert {(row["variance"], row["subjects"], row["efficiency"]) for row in rows} == {
        (None, None, 0)
    }
    assert any(f"Design {design} cannot determine" in note for note in result["notes"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "--death or --recovery"),
        ("--death -1", "--death must be at least 0"),
        ("--death nan", "--death"),
        ("--death 1 --relapse 1", "--recovery must be above 0"),
        ("--death 5 --duration 365", "same unit of time"),
        ("--death 1 --duration 0", "--duration"),
        ("--death 1 --precision 20", "0.2 for 20%"),
        ("--death 1 --visits 0", "--visits"),
        ("--death 1 --visits 100000", "limited"),
        ("--death 1 --entry unifrom", "Did you mean 'uniform'"),
        ("--death 1 --design A --entry fixed", "for --entry uniform"),
    ],
)
def test_bad_flags(run, words, message):
    status, _, errors = run("plan", "followup", *words.split())
    assert status == 2
    assert message in " ".join(errors.split())


def test_plots_show_the_efficiencies():
    result = sojourn.plan.followup(**FOUR)
    death = result.plot(ax=Figure().subplots()).lines[0].get_xdata()
    assert list(death) == list(result.tables["variances"].query("rate == 'death'")["efficiency"])
    assert len(result.plot("visits", Figure().subplots()).lines) == 4
