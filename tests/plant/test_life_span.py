"""Life-span accounts, the conventions of filings, the reserve imbalance and the forecast."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sojourn import InputError, plant

PLANT = {"vintage": [2015, 2020], "cost": [200, 400]}
AGES, COSTS = np.array([5.5, 0.5]), np.array([200, 400])


def accrual(curve="10-O1", **keywords):
    """On 10-O1, lives are uniform from 0 to 20 years."""
    return plant.accrual(PLANT, curve=curve, as_of=2020, **keywords)


def test_average_life_groups_by_hand():
    table = accrual(retirement="2026-06").tables["accrual"]
    last = AGES + 5.5
    assert table["average_life"].tolist() == pytest.approx(last - last**2 / 40)
    assert table["remaining_life"].tolist() == pytest.approx(5.5 - 5.5**2 / 2 / (20 - AGES))
    assert table["annual"].tolist() == pytest.approx(COSTS / (last - last**2 / 40))


def test_equal_life_groups_by_hand():
    last = AGES + 5.5
    rate = (np.log(last / AGES) + (20 - last) / last) / (20 - AGES)
    table = accrual(retirement="2026-06", procedure="elg").tables["accrual"]
    assert table["remaining_life"].tolist() == pytest.approx(1 / rate - AGES)


def test_yearly_groups_by_hand():
    rates = [
        round(
            sum(1 / (a + k + 0.5) for k in range(2)) / (20 - a) + (18 - a) / (20 - a) / (a + 2), 4
        )
        for a in AGES
    ]
    found = accrual(retirement="2022-12", procedure="elg", convention="yearly-groups")
    assert (1 / found.tables["accrual"]["average_life"]).tolist() == pytest.approx(rates)


@pytest.mark.parametrize("procedure", ["alg", "elg"])
@pytest.mark.parametrize("curve", ["12-R2", "3-L1", "30-h1"])
def test_a_distant_retirement_changes_nothing(procedure, curve):
    spanned, plain = (
        accrual(curve, procedure=procedure, reserve=50, retirement=end).summary["annual"]
        for end in ("2199-12", None)
    )
    assert spanned == pytest.approx(plain, rel=1e-3)


def test_no_life_is_raised_past_the_retirement():
    assert accrual("90-SQ", retirement="2021-03").tables["accrual"][
        "remaining_life"
    ].tolist() == pytest.approx([0.25] * 2)


@pytest.mark.parametrize("written", ["06-2026", "6/2026", "Jun-26", "2026-06-30", date(2026, 6, 1)])
def test_the_ways_to_write_a_month(written):
    assert accrual(retirement=written).summary["retirement"] == "2026-06"


def test_terminal_salvage_falls_on_the_plant_that_lasts():
    summary = accrual(retirement="2026-06", net_salvage=-30, terminal_salvage=-5, reserve=0).summary
    lasting = COSTS @ (1 - 5.5 / (20 - AGES))
    assert summary["terminal_share"] == pytest.approx(lasting / 600)
    assert summary["future"] == pytest.approx(1.05 * lasting + 1.3 * (600 - lasting))
    assert summary["future"] == pytest.approx(600 * (1 - summary["net_salvage_percent"] / 100))


def test_the_imbalance_and_its_amortisation():
    summary = accrual(reserve=25, amortise=5).summary
    assert summary["whole_life_rate"] == pytest.approx(0.1)
    assert summary["reserve_excess"] == pytest.approx(25 - 65)
    assert (summary["amortisation"], summary["amortised_annual"]) == pytest.approx((8, 68))
    usual = accrual(reserve=25).summary
    assert usual["amortised_annual"] == pytest.approx(usual["annual"]) == summary["annual"]


def test_an_over_reserved_account_may_stop_accruing():
    assert accrual(reserve=700).summary["annual"] < 0
    assert accrual(reserve=700, convention="stop-accrual").summary["annual"] == 0
    assert accrual(reserve=500, convention="stop-accrual").summary == accrual(reserve=500).summary


def test_the_forecast_by_hand():
    table = accrual(retirement="2023-06", forecast=4).tables["forecast"]
    yearly = COSTS @ (1 / (20 - AGES))
    assert table["retirements"].tolist() == pytest.approx([yearly, yearly, 600 - 2 * yearly, 0])
    assert table["terminal"].tolist() == pytest.approx([0, 0, 600 - 2.5 * yearly, 0])


@given(
    st.sampled_from(["2-R1", "12-S4", "40-L0", "7-SQ"]),
    st.sampled_from([None, "2021-01", "2030-12"]),
    st.sampled_from(["alg", "elg"]),
    st.floats(-100, 600),
)
def test_everything_is_retired_and_recovered_in_the_end(curve, end, procedure, reserve):
    keywords = {"retirement": end, "procedure": procedure, "reserve": reserve}
    tables = accrual(curve, forecast=200, convention="filing", **keywords).tables
    assert tables["forecast"]["retirements"].sum() == pytest.approx(600)
    schedule = tables["accrual"]
    assert schedule["annual"] @ schedule["remaining_life"] + reserve == pytest.approx(600)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"retirement": "2020-12"}, "no life remains"),
        ({"retirement": 2058}, "year and month"),
        ({"retirement": "03/04/2058"}, "year and month"),
        ({"terminal_salvage": -5}, "life-span account"),
        ({"convention": "yearly-groups"}, "needs `procedure"),
        ({"terms": {"curve": ["9-SQ"]}}, "both give terms"),
        ({"curve": None}, "needs `curve`"),
    ],
)
def test_bad_terms_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        accrual(**keywords)


def against_filing(shared, procedure, **keywords):
    """Our figures beside the filed ones. Some filed costs are misprinted, so the filed future
    accruals set the reserve."""
    filed = pd.read_csv(shared / "cases" / "plant" / f"life_span_{procedure}.csv")
    ours = [
        plant.accrual(
            {"vintage": [row.as_of + 0.5 - row.age_inferred], "cost": [2 * row.future]},
            curve=row.curve,
            as_of=row.as_of,
            retirement=row.retirement,
            reserve=row.future,
            procedure=procedure,
            **keywords,
        ).tables["accrual"]
        for row in filed.itertuples()
    ]
    ours = pd.concat(ours, ignore_index=True)
    years = abs(ours["remaining_life"] - filed["remaining_life"])
    return years, abs(ours["annual"] / filed["annual"] - 1)


def test_filed_average_life_groups(shared):
    assert (against_filing(shared, "alg")[0] < 0.005).sum() == 43
    assert (against_filing(shared, "alg", convention="filing")[1] < 0.0005).sum() == 43


def test_filed_equal_life_groups(shared):
    assert against_filing(shared, "elg")[0].max() < 0.035
    years, accruals = against_filing(shared, "elg", convention="filing")
    assert years.max() < 1e-9
    assert accruals.max() < 1e-5
