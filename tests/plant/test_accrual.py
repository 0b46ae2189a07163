import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sojourn import InputError, NotEstimableError, plant
from sojourn.plant.data.library import Library

PLANT = {"vintage": [2005, 2015, 2020], "cost": [100, 200, 400]}
AGES = np.array([15.5, 5.5, 0.5])


def schedule(data=PLANT, curve="10-O1", **keywords):
    return plant.accrual(data, curve=curve, as_of=2020, **keywords).tables["accrual"]


def fortisbc(shared, curve):
    printed = pd.read_csv(shared / "data" / f"fortisbc_{curve}_accrual.csv")
    reserve = printed["allocated_book_reserve"].sum()
    result = plant.accrual(printed, cost="original_cost", curve=curve, as_of=2009, reserve=reserve)
    return result.tables["accrual"], printed


def test_the_fortisbc_75_r3_schedule(shared):
    ours, printed = fortisbc(shared, "75-R3")
    assert (ours["remaining_life"] - printed["remaining_life"]).abs().max() < 0.01
    assert ours["annual"].tolist() == pytest.approx(printed["annual_accrual"], rel=5e-4, abs=0.6)


def test_the_fortisbc_5_sq_schedule(shared):
    ours, printed = fortisbc(shared, "5-SQ")
    assert ours["remaining_life"].tolist() == pytest.approx(printed["remaining_life"])
    for column, theirs in {
        "accrued": "calculated_accrued",
        "reserve": "allocated_book_reserve",
        "annual": "annual_accrual",
    }.items():
        assert (ours[column] - printed[theirs]).abs().max() < 2


def test_average_life_group_by_hand():
    result = plant.accrual(PLANT, curve="10-O1", as_of=2020, net_salvage=-20, reserve=85.5)
    table = result.tables["accrual"]
    assert table["remaining_life"].tolist() == pytest.approx([2.25, 7.25, 9.75])
    assert table["accrued"].tolist() == pytest.approx([93, 66, 12])
    assert table["reserve"].tolist() == pytest.approx([46.5, 33, 6])
    annual = 73.5 / 2.25 + 207 / 7.25 + 474 / 9.75
    assert result.summary["composite_rate"] == pytest.approx(annual / 700)
    assert result.summary["composite_remaining_life"] == pytest.approx(754.5 / annual)
    assert result.summary["reserve_excess"] == pytest.approx(-85.5)


def test_without_a_reserve_the_rate_is_the_whole_life_one():
    assert schedule(curve="8-R3", net_salvage="10%")["annual"].sum() == pytest.approx(700 * 0.9 / 8)


def test_equal_life_group_by_hand():
    rate = np.log(20 / AGES) / (20 - AGES)
    table = schedule(procedure="ELG")
    assert table["annual"].tolist() == pytest.approx(rate * PLANT["cost"], rel=1e-8)
    assert table["accrued"].tolist() == pytest.approx(AGES * rate * PLANT["cost"], rel=1e-8)


@pytest.mark.parametrize("name", ["L0", "R3", "S6", "h0"])
def test_equal_life_group_equals_the_sum_over_its_groups(name):
    edges = np.arange(0.5, 250, 0.005)
    groups = -np.diff(Library().curve(name, "").surviving(edges / 20))
    lives = edges[1:] - 0.0025
    rates = [np.average(1 / lives[lives > age], weights=groups[lives > age]) for age in AGES]
    table = schedule(curve=f"20-{name}", procedure="elg")
    assert (table["annual"] / table["cost"]).tolist() == pytest.approx(rates, rel=1e-5)


def test_the_procedures_agree_on_a_square_curve():
    pd.testing.assert_frame_equal(schedule(curve="6-SQ", procedure="elg"), schedule(curve="6-SQ"))


def test_no_vintage_is_over_reserved_while_another_has_room():
    assert schedule(reserve=230)["reserve"].tolist() == pytest.approx([100, 110, 20])
    result = plant.accrual(PLANT, curve="10-O1", as_of=2020, reserve=770)
    assert (result.tables["accrual"]["annual"] < 0).all()
    assert any("accruals are negative" in note for note in result.notes)


@given(
    st.floats(-500, 2000),
    st.integers(-200, 90),
    st.sampled_from(["alg", "elg"]),
    st.sampled_from(["0.5-R1", "3-L2", "12-S4", "40-h-1", "900-SQ"]),
)
def test_reserve_and_future_accruals_recover_the_cost(reserve, salvage, procedure, curve):
    table = schedule(curve=curve, reserve=reserve, net_salvage=salvage, procedure=procedure)
    assert table["reserve"].sum() == pytest.approx(reserve, abs=1e-9)
    recovered = table["reserve"] + table["annual"] * table["remaining_life"]
    assert recovered.tolist() == pytest.approx(table["cost"] * (1 - salvage / 100))


def test_a_ledger_gives_the_schedule_of_its_survivors():
    tables = plant.simulate(curve="20-L2", unit_cost=3.5, sales=1, records_from=2000).tables
    pd.testing.assert_frame_equal(schedule(tables["ledger"]), schedule(tables["vintages"]))


def test_a_quiet_ledger_is_carried_forward_with_a_note():
    rows = {"vintage": PLANT["vintage"], "year": PLANT["vintage"], "amount": PLANT["cost"]}
    ledger = pd.DataFrame(rows).assign(type="addition")
    later, earlier = (plant.accrual(ledger, curve="10-O1", as_of=year) for year in (2022, 2016))
    assert (later.summary["cost"], earlier.summary["cost"]) == (700, 300)
    assert any("still in service in 2022" in note for note in later.notes)


def test_each_account_takes_its_own_terms():
    both = pd.concat([pd.DataFrame(PLANT).assign(account=name) for name in (364, 365)])
    result = plant.accrual(
        both, as_of=2020, curve="364=10-O1,365=30-R2", reserve={364: 50, 365: 80}, net_salvage=-5
    )
    alone = [
        schedule(curve=curve, reserve=reserve, net_salvage=-5)["annual"].sum()
        for curve, reserve in (("10-O1", 50), ("30-R2", 80))
    ]
    assert result.tables["accounts"]["annual"].tolist() == pytest.approx(alone)
    assert result.summary["composite_rate"] == pytest.approx(sum(alone) / 1400)
    with pytest.raises(InputError, match="one value for each account"):
        schedule(both, reserve=100)
    with pytest.raises(InputError, match="no value for account 365"):
        schedule(both, curve="364=10-O1")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"net_salvage": -0.1}, "Write -10% or -0.1%"),
        ({"net_salvage": 100}, "below 100"),
        ({"min_remaining_life": 0}, "at least"),
        ({"data": {"vintage": [2021], "cost": [1]}}, "after `as_of=2020`"),
        ({"data": {"vintage": [95], "cost": [1]}}, "years before `as_of=2020`"),
        ({"data": {"vintage": [2001], "cost": [-1]}}, "negative"),
    ],
)
def test_bad_terms_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        schedule(**keywords)


def test_a_year_before_the_ledger_is_not_said_to_have_no_plant():
    opening = {"vintage": [1990], "year": [2000], "type": ["balance"], "amount": [100]}
    with pytest.raises(NotEstimableError, match="no plant on record at the end of 1995"):
        plant.accrual(opening, curve="10-O1", as_of=1995)
