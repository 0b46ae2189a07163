import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sojourn import InputError, NotEstimableError, plant
from sojourn.plant.data.library import Library

METHODS = ["balances", "period", "cumulative"]
YEARS = np.arange(1950, 2021)
ADDITIONS = np.random.default_rng(0).uniform(100, 900, len(YEARS))


def balances(name, life):
    shares = Library().curve(name, "").surviving((np.arange(len(YEARS)) + 0.5) / life)
    return np.convolve(ADDITIONS, shares)[: len(YEARS)]


def exact(name="R2", life=27.3):
    balance = balances(name, life)
    retirements = ADDITIONS - np.diff(balance, prepend=0)
    return pd.DataFrame(
        {"year": YEARS, "additions": ADDITIONS, "balance": balance, "retirements": retirements}
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("name", "life"), [("L1", 12.4), ("S3", 33.3), ("h2", 55), ("SQ", 41)])
def test_records_without_noise_give_back_their_curve(method, name, life):
    summary = plant.unaged(exact(name, life), method=method, band="2001-2020").summary
    assert summary["curve"] == name
    assert summary["average_life"] == pytest.approx(life, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["L0", "L3", "S1", "R1", "R4"])
@pytest.mark.parametrize("band", [None, "1991-2020"])
def test_a_simulated_curve_is_recovered(method, name, band):
    totals = plant.simulate(curve=f"30-{name}", years="1930-2020", units=10**6).tables["unaged"]
    summary = plant.unaged(totals, method=method, band=band).summary
    assert summary["curve"] == name
    assert summary["average_life"] == pytest.approx(30, rel=0.02)


def test_the_indexes_by_their_definitions():
    record = exact()
    curves = plant.unaged(record, band="1970-1990").tables["curves"]
    assert curves["conformance_index"].is_monotonic_decreasing
    row = curves.set_index("curve").loc["O1"]
    actual, simulated = record["balance"][20:41], balances("O1", row["average_life"])[20:41]
    index = actual.mean() / np.sqrt(np.mean((actual - simulated) ** 2))
    assert row["conformance_index"] == pytest.approx(index)
    assert row["retirement_experience_index"] == pytest.approx(100 * 40.5 / 2 / row["average_life"])


def test_garlands_life_gives_the_periods_total_retirements():
    record = exact()
    curves = plant.unaged(record, method="period", band="2001-2020").tables["curves"]
    assert curves["average_life"].count() > 10
    for row in curves.dropna().query("curve != 'SQ'").itertuples():
        retired = ADDITIONS - np.diff(balances(row.curve, row.average_life), prepend=0)
        assert retired[-20:].sum() == pytest.approx(record["retirements"][-20:].sum(), rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_either_column_either_sign_and_a_late_start_agree(method):
    record = exact()
    late = record.copy()
    late.loc[:35, ["balance", "retirements"]] = np.nan
    forms = [
        record.drop(columns="balance"),
        record.drop(columns="retirements"),
        record.assign(retirements=-record["retirements"]),
        late,
    ]
    expected = plant.unaged(record, method=method, band="1991-2020").tables["curves"]
    for form in forms:
        found = plant.unaged(form, method=method, band="1991-2020").tables["curves"]
        assert found["curve"].tolist() == expected["curve"].tolist()
        assert found["average_life"].tolist() == pytest.approx(
            expected["average_life"].tolist(), rel=1e-5, nan_ok=True
        )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.drop(index=20), "follows a gap"),
        (lambda rows: pd.concat([rows, rows[5:6]]), "is repeated"),
        (lambda rows: rows[60:].drop(columns="balance"), "more plant than was ever added"),
        (
            lambda rows: rows.assign(balance=rows["balance"] - (YEARS == 1999)),
            "balance in year 1999",
        ),
        (lambda rows: rows[["year", "additions"]], "no column 'balance' or 'retirements'"),
    ],
)
def test_a_faulty_record_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        plant.unaged(change(exact()))


def test_records_that_cannot_tell_say_so():
    with pytest.raises(NotEstimableError, match="takes 3"):
        plant.unaged(exact(), band=2020)
    with pytest.raises(NotEstimableError, match="nothing was retired"):
        plant.unaged({"year": YEARS, "additions": ADDITIONS, "retirements": 0 * YEARS})
    assert any("too short to decide" in note for note in plant.unaged(exact()[:15]).notes)


def test_steady_growth_leaves_the_life_open():
    additions = 1.05 ** np.arange(150)
    shares = np.maximum(1 - (np.arange(150) + 0.5) / 40, 0)
    record = {"year": np.arange(150), "additions": additions}
    result = plant.unaged(
        {**record, "balance": np.convolve(additions, shares)[:150]}, band="140-149"
    )
    assert any("does not settle the life" in note for note in result.notes)


@given(st.floats(1e-3, 1e9), st.integers(0, 100), st.sampled_from(METHODS))
def test_units_and_row_order_do_not_matter(scale, seed, method):
    record = (exact() * [1, scale, scale, scale]).sample(frac=1, random_state=seed)
    summary = plant.unaged(record, method=method).summary
    assert (summary["curve"], summary["average_life"]) == ("R2", pytest.approx(27.3, rel=1e-4))


@pytest.mark.parametrize("method", METHODS)
def test_an_account_that_never_holds_plant_has_no_life(method):
    with pytest.raises(NotEstimableError, match="Widen `band`"):
        plant.unaged({"year": YEARS, "additions": ADDITIONS, "balance": 0 * YEARS}, method=method)


def test_an_exact_fit_has_no_index_in_its_finding():
    held = 100 * np.minimum(YEARS - 1949, 10)
    result = plant.unaged({"year": YEARS, "additions": 100 + 0 * YEARS, "balance": held})
    assert "10.0-SQ, with an exact fit on" in " ".join(repr(result).split())


def test_a_balance_that_outgrows_the_additions_is_reported():
    data = exact().drop(columns="retirements")
    assert not any("grows by more" in note for note in plant.unaged(data).notes)
    data.loc[data["year"] >= 2000, "balance"] += 1000
    assert any("in 1 year, first in 2000" in note for note in plant.unaged(data).notes)


def test_the_empty_retirement_that_hides_later_balances_is_named():
    data = exact().drop(columns="balance")
    data.loc[data["year"] == 2000, "retirements"] = np.nan
    assert any("unknown, not 0: see 2000" in note for note in plant.unaged(data).notes)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("first_additions", ["given", "empty"])
def test_an_opening_balance_of_steady_growth_gives_back_the_curve(method, first_additions):
    additions = np.append(500 * 1.03 ** np.arange(-149.0, 1), ADDITIONS[:40])
    shares = Library().curve("R2", "").surviving((np.arange(190) + 0.5) / 27.3)
    held = np.convolve(additions, shares)[:190]
    record = pd.DataFrame({"year": range(1831, 2021), "additions": additions, "balance": held})[
        149:
    ]
    if first_additions == "empty":
        record.loc[149, "additions"] = np.nan
    result = plant.unaged(record, method=method, growth=3)
    assert result.summary["curve"] == "R2"
    assert result.summary["average_life"] == pytest.approx(27.3, rel=1e-3)
    assert any("whose ages are unknown" in warning for warning in result.warnings)


def test_the_growth_behind_an_opening_balance_is_taken_from_the_later_additions():
    steady = 100 * 1.04 ** np.arange(190)
    shares = Library().curve("R2", "").surviving((np.arange(190) + 0.5) / 20)
    record = {
        "year": np.arange(190),
        "additions": steady,
        "balance": np.convolve(steady, shares)[:190],
    }
    result = plant.unaged(pd.DataFrame(record)[150:])
    lives = result.tables["curves"].set_index("curve")["average_life"]
    assert lives["R2"] == pytest.approx(20, rel=1e-3)
    assert any("grew by 4.0% a year" in warning for warning in result.warnings)
    assert any("does not settle the life" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", METHODS)
def test_a_ledger_is_summed_by_year_and_its_opening_balance_keeps_its_ages(method):
    whole = plant.simulate(curve="25-S1", units=10**5).tables
    summed, listed = (plant.unaged(whole[kind], method=method) for kind in ("ledger", "unaged"))
    pd.testing.assert_frame_equal(summed.tables["curves"], listed.tables["curves"])
    late = plant.simulate(curve="25-S1", units=10**5, records_from=1996).tables["ledger"]
    found = plant.unaged(late, method=method).summary
    assert (found["curve"], found["average_life"]) == ("S1", pytest.approx(25, rel=0.01))


def test_totals_rounded_to_whole_dollars_balance():
    rounded = (exact() * [1, 1000, 1000, 1000]).round()
    assert plant.unaged(rounded).summary["average_life"] == pytest.approx(27.3, rel=1e-4)
    with pytest.raises(InputError, match="does not balance"):
        plant.unaged(rounded.assign(balance=rounded["balance"] - 9 * (YEARS == 1999)))
