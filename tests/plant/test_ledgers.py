"""Ledgers as accounting systems export them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sojourn import InputError, plant

LEDGERS = Path(__file__).parent / "ledgers"
CODES = {"retirement": 0, "balance": 8, "addition": 9}
TYPE_CODES = "0=retirement,8=balance,9=addition"
HEADERS = {
    "account": "Account Number",
    "vintage": "Installation Year",
    "year": "Activity Year",
    "type": "Transaction Code",
}


def ledger(rows):
    return pd.DataFrame(rows, columns=["account", "vintage", "year", "type", "amount"])


def costs(data, as_of=2023, **keywords):
    table = plant.accrual(data, curve="40-R2", as_of=as_of, **keywords).tables["accrual"]
    return table.groupby("account")["cost"].sum().to_dict()


def life_table(data, **keywords):
    return plant.aged(data, **keywords).tables["life_table"]


@pytest.fixture(scope="module")
def late():
    """Records from 1996, with closing balances only, and none for the vintages that are gone."""
    settings = {"curve": "20-R2", "units": 300, "unit_cost": 137.37, "inflation": 3}
    rows = plant.simulate(**settings, records_from=1996).tables["ledger"].assign(account="a")
    return rows[rows["year"] > 1995], plant.simulate(**settings).tables["ledger"].assign(
        account="a"
    )


def test_a_quiet_account_starts_with_the_file():
    result = plant.aged(LEDGERS / "quiet_account.csv", only="dams")
    spelled_out = life_table(LEDGERS / "quiet_account_spelled_out.csv", only="dams")
    assert "98.3-S3" in result.finding
    pd.testing.assert_frame_equal(result.tables["life_table"], spelled_out)
    assert any("start of 1995" in warning for warning in result.warnings)


@pytest.mark.parametrize(("start", "found"), [(2018, "75.4-L3"), ("dams=1995", "98.3-S3")])
def test_the_user_may_set_the_start(start, found):
    result = plant.aged(LEDGERS / "quiet_account.csv", only="dams", records_from=start)
    assert found in result.finding
    assert not any("worked back" in warning for warning in result.warnings)


def test_a_start_may_precede_the_file_or_cut_into_it(late):
    rows = pd.read_csv(LEDGERS / "quiet_account.csv").query("account == 'dams'")
    assert "98.3-S3" in plant.aged(rows, records_from=1995).finding
    cut, band = life_table(late[0], records_from=2005), life_table(late[1], experience="2005-2020")
    pd.testing.assert_frame_equal(cut, band)


def test_an_account_with_its_own_opening_balance_keeps_its_start():
    rows = pd.read_csv(LEDGERS / "quiet_account.csv")
    opening = rows.query("account == 'dams' and type == 'balance'").assign(year=2010, amount=10**6)
    assert plant.aged(pd.concat([rows, opening]), only="dams").summary["experience"] == "2011-2023"


@pytest.mark.parametrize("only", [None, "B"])
def test_the_file_settles_the_sign_of_retirements(only):
    assert costs(LEDGERS / "reversal_only.csv", only=only)["B"] == 1_120_000


def test_balances_overrule_the_sign_of_the_file_with_a_warning():
    rows = pd.read_csv(LEDGERS / "reversal_only.csv")
    rows = pd.concat([rows, ledger([("B", 2015, 2023, "balance", 880_000)])])
    result = plant.accrual(rows, curve="40-R2", as_of=2023, only="B")
    assert result.summary["cost"] == 880_000
    assert any("Check their signs" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("name", "expected", "note"),
    [
        ("adjustment", {"A": 899_500}, "Adjustments of -500.00"),
        ("negative_vintage_ledger", {"A": 899_800, "B": 500}, "first for 2001 in 2008 (-200.00)"),
        ("year_before_vintage", {"A": 999_600}, "dated before their vintage (1 of 3)"),
    ],
)
def test_odd_entries_are_read_with_a_note(name, expected, note):
    assert costs(LEDGERS / f"{name}.csv") == expected
    assert any(note in each for each in plant.aged(LEDGERS / f"{name}.csv").notes)


def test_a_negative_vintage_lowers_the_cost_and_retires_no_more_than_it_held():
    result = plant.accrual(LEDGERS / "negative_vintage.csv", curve="40-R2", as_of=2020, reserve=3e5)
    assert result.summary["cost"] == 1_049_800
    assert result.summary["reserve"] == pytest.approx(3e5)
    assert result.tables["problems"][["vintage", "amount"]].to_numpy().tolist() == [[2001, -200]]
    table = life_table(LEDGERS / "negative_vintage_ledger.csv", only="A")
    assert table["retired"].sum() == 105_000


def test_an_outlier_leaves_the_exposures_as_a_sale_does():
    rows = [("a", 2000, 2000, "addition", 100), ("a", 2000, 2003, "retirement", -10)]
    tables = [
        life_table(ledger([*rows, ("a", 2000, 2001, kind, -50)])) for kind in ("outlier", "sale")
    ]
    pd.testing.assert_frame_equal(*tables)
    assert tables[0]["retirement_ratio"].tolist() == [0, 0, 0, 0.2]


def test_gone_vintages_need_no_balance(late):
    expected = life_table(late[1], experience="1996-2020")
    pd.testing.assert_frame_equal(life_table(late[0]), expected)


def test_a_rounded_export_with_its_own_codes_and_headers_serves_every_command(late):
    rows = late[0]
    export = rows.assign(type=rows["type"].map(CODES), amount=rows["amount"].round())
    export = export.rename(columns=HEADERS)
    for command, keywords, key in (
        (plant.aged, {}, "average_life"),
        (plant.unaged, {}, "average_life"),
        (plant.accrual, {"curve": "20-R2", "as_of": 2020}, "annual"),
    ):
        found = command(export, type_codes=TYPE_CODES, **keywords).summary
        assert found["account"] == "a"
        assert found[key] == pytest.approx(command(rows, **keywords).summary[key], rel=1e-4)
    closing = export.loc[export["Transaction Code"] == 8, "amount"].sum()
    assert costs(export, 2020, type_codes=TYPE_CODES) == {"a": closing}
    with pytest.raises(InputError, match="does not balance"):
        plant.aged(export, type_codes=TYPE_CODES, tolerance=0)
    with pytest.raises(InputError, match="0=TYPE,8=TYPE,9=TYPE"):
        plant.aged(export)


def test_accounts_that_are_pooled_get_a_warning(late):
    result = plant.aged(late[0].rename(columns={"account": "Account Number"}))
    assert any("seems to hold accounts" in warning for warning in result.warnings)


def test_a_bad_or_young_account_stops_no_other_and_its_problems_are_listed(late):
    others = [
        *[("bad", year, year, "addition", 1000) for year in (2000, 2001)],
        *[("bad", year, 2020, "balance", 900) for year in (2000, 2001)],
        ("young", 2018, 2018, "addition", 100),
        ("young", 2018, 2020, "retirement", -30),
    ]
    rows = pd.concat([late[0], ledger(others)])
    result = plant.aged(rows, rolling=20)
    lives = result.tables["accounts"].set_index("account")["average_life"]
    assert lives.isna().to_dict() == {"a": False, "bad": True, "young": False}
    problems = result.tables["problems"]
    assert problems["account"].tolist() == ["bad", "bad", "young"]
    assert problems.query("stops")[["vintage", "amount"]].to_numpy().tolist() == [
        [2000, -100],
        [2001, -100],
    ]
    assert set(costs(rows, 2020)) == {"a", "young"}
    assert costs(rows, 2020, tolerance=100)["bad"] == 1800


def test_empty_retirements_in_a_life_table_are_0():
    table = {"age": [0, 1, 2, 3], "exposed": [100, 100, 80, 80], "retired": [None, 20, None, 40]}
    assert life_table(table)["surviving_end"].tolist() == pytest.approx([1, 0.8, 0.8, 0.4])


def test_the_printed_life_table(shared):
    printed = plant.aged(shared / "cases" / "plant" / "printed_life_table.csv")
    filled = plant.aged(shared / "data" / "fortisbc_vehicles_life_table.csv")
    assert printed.summary == filled.summary


def test_swapped_years_are_refused(late):
    with pytest.raises(InputError, match="not swapped"):
        plant.aged(late[0], year="vintage", vintage="year")


def test_flags_of_a_ledger_are_refused_for_other_tables():
    with pytest.raises(InputError, match="is for a ledger"):
        plant.accrual({"vintage": [2000], "cost": [1]}, curve="9-SQ", as_of=2020, tolerance=1)


@pytest.mark.parametrize(("name", "ours"), [("SC", "O1"), ("Square", "SQ"), ("S.5", "S0.5")])
def test_the_names_that_filings_give_to_curves(name, ours):
    result = plant.accrual({"vintage": [2010], "cost": [1]}, curve=f"30-{name}", as_of=2020)
    assert result.summary["curve"] == ours
    assert np.isfinite(result.summary["annual"])
