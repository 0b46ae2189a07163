import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sojourn import NotEstimableError, plant

HISTORY = pd.DataFrame(
    {
        "year": [2001, 2002, 2003, 2005],
        "retirements": [100, 0, 300, 600],
        "removal": [50, 10, 60, 80],
        "salvage": [10, None, 30, 10],
    }
)


def test_percentages_are_ratios_of_sums():
    result = plant.salvage(HISTORY, rolling=3)
    summary, tables = result.summary, result.tables
    assert [summary[f"{key}_percent"] for key in ("removal", "salvage", "net_salvage")] == [
        20,
        5,
        -15,
    ]
    by_year = tables["salvage"]["net_salvage_percent"].tolist()
    assert by_year == pytest.approx([-40, np.nan, -10, np.nan, -70 / 6], nan_ok=True)
    assert tables["bands"]["first"].tolist() == [2001, 2002, 2003]
    assert tables["bands"]["net_salvage_percent"].tolist() == pytest.approx(
        [-20, -40 / 3, -100 / 9]
    )
    assert plant.salvage(HISTORY, band="2001-2003").summary["net_salvage_percent"] == -20


@given(
    st.floats(1e-3, 1e9),
    st.lists(st.sampled_from([-1, 1]), min_size=3, max_size=3),
    st.integers(0, 99),
)
def test_units_signs_order_and_split_rows_do_not_matter(scale, signs, seed):
    rows = pd.concat([HISTORY * [1, *(scale * np.array(signs))]] * 2).sample(
        frac=1, random_state=seed
    )
    assert plant.salvage(rows).summary["net_salvage_percent"] == pytest.approx(-15)


def test_a_ledger_gives_the_same_and_its_salvage_needs_no_vintage():
    rows = HISTORY.melt("year", var_name="type", value_name="amount").dropna()
    rows["vintage"] = np.where(rows["type"] == "retirements", 1990, np.nan)
    outlier = pd.DataFrame([{"year": 2003, "type": "outlier", "amount": 999, "vintage": 1990}])
    found = plant.salvage(pd.concat([rows, outlier]))
    pd.testing.assert_frame_equal(found.tables["salvage"], plant.salvage(HISTORY).tables["salvage"])


def test_an_account_without_retirements_stops_no_other():
    idle = HISTORY.assign(retirements=0)
    result = plant.salvage(pd.concat([HISTORY.assign(account="a"), idle.assign(account="b")]))
    assert (result.summary["net_salvage_percent"], result.summary["accounts_without_result"]) == (
        -15,
        1,
    )
    with pytest.raises(NotEstimableError, match="nothing was retired"):
        plant.salvage(idle)
