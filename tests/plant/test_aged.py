import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from sojourn import InputError, NotEstimableError, plant
from sojourn.plant.data.library import Library

HAND = [
    (2000, 2000, "addition", 100),
    (2000, 2000, "retirement", 10),
    (2000, 2001, "retirement", 20),
    (2000, 2002, "retirement", 30),
    (2000, 2003, "retirement", 20),
    (2001, 2001, "addition", 200),
    (2001, 2002, "retirement", 40),
    (2001, 2003, "retirement", 80),
    (2002, 2002, "addition", 50),
    (2002, 2003, "retirement", 5),
]


def ledger(rows):
    return pd.DataFrame(rows, columns=["vintage", "year", "type", "amount"])


def life_table(rows, **keywords):
    return plant.aged(ledger(rows), **keywords).tables["life_table"]


def noted(result, text):
    return any(text in note for note in result.notes)


@pytest.fixture(scope="module")
def simulated():
    return plant.simulate(curve="25-R2", years="1960-2020", units=2000).tables["ledger"]


def test_the_annual_rate_table_by_hand():
    table = life_table(HAND)
    assert table["age"].tolist() == [0, 0.5, 1.5, 2.5]
    assert table["exposed"].tolist() == [350, 340, 230, 40]
    assert table["retired"].tolist() == [10, 65, 110, 20]
    expected = np.cumprod([1, 340 / 350, 275 / 340, 120 / 230, 0.5])
    assert table["surviving"].tolist() == pytest.approx(expected[:-1])
    assert table["surviving_end"].tolist() == pytest.approx(expected[1:])


def test_bands_pick_vintages_and_years():
    assert life_table(HAND, experience="2002-2003")["exposed"].tolist() == [50, 250, 230, 40]
    assert life_table(HAND, placement=(2001, 2002))["exposed"].tolist() == [250, 250, 160]


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({"method": "individual-unit"}, np.array([195, 130, 20, 0]) / 205),
        ({"method": "original-group", "placement": 2000}, [0.9, 0.7, 0.4, 0.2]),
        ({"method": "composite", "placement": "2000-2001"}, np.array([290, 230, 120]) / 300),
        ({"method": "multiple-original-group"}, [45 / 50, 80 / 200, 20 / 100]),
        ({"method": "multiple-original-group", "experience": "2000-2002"}, [1, 0.8, 0.4]),
    ],
)
def test_winfreys_other_methods_by_hand(keywords, expected):
    assert life_table(HAND, **keywords)["surviving_end"].tolist() == pytest.approx(expected)


def test_transfers_and_sales_change_exposures_and_are_not_retirements():
    moves = [(2000, 2001, "transfer", 30), (2001, 2002, "Sales", -60), (2000, 2002, "transfer", -5)]
    table = life_table(HAND + moves)
    assert table["exposed"].tolist() == [350, 370, 200, 65]
    assert table["retired"].tolist() == [10, 65, 110, 20]


def test_retirements_take_either_sign_and_the_other_sign_reverses():
    rows = [*HAND, (2001, 2003, "retirement", -15)]
    flipped = [(*row[:3], -row[3]) if row[2] == "retirement" else row for row in rows]
    result = plant.aged(ledger(flipped))
    pd.testing.assert_frame_equal(result.tables["life_table"], life_table(rows))
    assert result.tables["life_table"]["retired"].tolist() == [10, 65, 95, 20]
    assert noted(result, "(1 of 8) count as reversals")


@pytest.mark.parametrize("dropped", ["nothing", "opening", "opening and additions"])
def test_a_ledger_that_starts_from_balances_equals_a_band_of_the_whole(simulated, dropped):
    late = plant.simulate(curve="25-R2", years="1960-2020", units=2000, records_from=2001)
    rows = late.tables["ledger"]
    if dropped != "nothing":
        zeros = ledger([(vintage, 2020, "balance", 0) for vintage in rows["vintage"].unique()])
        rows = pd.concat([rows[rows["year"] > 2000], zeros])
    if "additions" in dropped:
        rows = rows[rows["type"] != "addition"]
    result = plant.aged(rows)
    expected = plant.aged(simulated, experience="2001-2020").tables["life_table"]
    pd.testing.assert_frame_equal(result.tables["life_table"], expected)
    assert result.summary["experience"] == "2001-2020"
    assert noted(result, "worked back") == (dropped != "nothing")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((2001, 2002, "balance", 170), r"vintage 2001, year 2002: the balance is 170.00.*160.00"),
        ((2002, 2003, "sale", 460), "vintage 2002, year 2003: more has left"),
        ((2003, 2003, "balance", 5), "vintage 2003, year 2003"),
        ((2002, 2003, "retirment", 1), "Did you mean 'retirement'"),
        ((2002.5, 2003, "sale", 1), "not a year"),
        ((95, 2003, "sale", 1), "Give the year in full"),
    ],
)
def test_a_faulty_ledger_is_refused_by_name(row, message):
    with pytest.raises(InputError, match=message):
        plant.aged(ledger([*HAND, row]))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"experience": "1950-1960"}, "outside 2000-2003"),
        ({"experience": "2003-01"}, "ends before it starts"),
        ({"placement": "a-b-c"}, "such as 1990-2020"),
        ({"method": "original-group"}, "one vintage"),
        ({"rolling": 9}, "longer than"),
        ({"family": "user"}, "`curves`"),
        ({"only": "x"}, "`account`"),
    ],
)
def test_bad_flags_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        plant.aged(ledger(HAND), **keywords)


def test_no_retirements_give_no_life():
    with pytest.raises(NotEstimableError, match="nothing was retired"):
        plant.aged(ledger([row for row in HAND if row[2] == "addition"]))


def test_fortisbc_percent_surviving_from_its_table_and_from_a_ledger(shared):
    printed = pd.read_csv(shared / "data" / "fortisbc_vehicles_life_table.csv")
    direct = plant.aged(printed, age="age_begin", exposed="exposures", retired="retirements")
    exposed, retired = printed["exposures"].to_numpy(), printed["retirements"].to_numpy()
    left = exposed[:-1] - retired[:-1] - exposed[1:]
    rows = [(1980, 1980, "addition", exposed[0])]
    rows += [(1980, 1980 + age, "retirement", -amount) for age, amount in enumerate(retired)]
    rows += [(1980, 1980 + age, "transfer", -amount) for age, amount in enumerate(left)]
    known = printed["pct_surviving_begin"].notna()
    for table in (direct.tables["life_table"], life_table(rows)):
        assert table["age"].tolist() == printed["age_begin"].tolist()
        assert table["retirement_ratio"].round(4).tolist() == printed["retirement_ratio"].tolist()
        assert (100 * table["surviving"] - printed["pct_surviving_begin"])[known].abs().max() < 0.01


@pytest.mark.parametrize("name", ["L0", "L3", "S1", "S5", "R1.5", "R4", "O1", "SQ", "h1", "P3"])
@pytest.mark.parametrize("experience", [None, "2006-2020"])
def test_a_simulated_curve_is_recovered(name, experience):
    rows = plant.simulate(curve=f"32-{name}", years="1930-2020", sales=0.5).tables["ledger"]
    result = plant.aged(rows, experience=experience)
    assert result.summary["curve"] == name
    assert result.summary["average_life"] == pytest.approx(32, rel=0.02)
    assert not result.summary["short_stub"]


def test_each_life_is_the_least_squares_one_of_the_exact_curve(simulated):
    tables = plant.aged(simulated).tables
    points = tables["life_table"].query("matched")
    assert tables["curves"]["residual"].is_monotonic_increasing
    for row in tables["curves"].query("curve != 'SQ'").iloc[::5].itertuples():
        curve = Library().curve(row.curve, "")

        def residual(life, curve=curve):
            fitted = curve.surviving(points["age_end"].to_numpy() / life)
            return 100 * np.sqrt(np.mean((fitted - points["surviving_end"]) ** 2))

        best = minimize_scalar(residual, bounds=(15, 60))
        assert (row.average_life, row.residual) == pytest.approx((best.x, best.fun), abs=1e-3)


def test_ages_without_exposure_do_not_lengthen_the_life():
    rows = plant.simulate(curve="25-L1", years="1940-2020", units=50_000).tables["ledger"]
    rows = rows[~rows["vintage"].between(1980, 1992)]
    result = plant.aged(rows, placement="1940-2005", experience="2016-2020")
    assert noted(result, "Nothing was exposed at ages 0 to 10.5, 27.5 to 36.5")
    assert result.summary["curve"] == "L1"
    assert result.summary["average_life"] == pytest.approx(25, rel=0.02)


def test_thin_and_old_ages_are_cut_off(simulated):
    table = plant.aged(simulated, cutoff="10%").tables["life_table"]
    assert table["matched"].equals(table["exposed"] >= 0.1 * table["exposed"].max())
    assert plant.aged(simulated, max_age=20).summary["last_age"] == 19.5


def test_a_short_stub_is_flagged():
    result = plant.aged(plant.simulate(curve="60-R3", years="2000-2020").tables["ledger"])
    assert result.summary["short_stub"]
    assert noted(result, "stub is too short to decide")
    assert np.isnan(result.tables["curves"].set_index("curve").loc["SQ", "average_life"])


def test_moving_bands_equal_separate_studies(simulated):
    result = plant.aged(simulated, experience="2009-2020", rolling=10, shrinking=5)
    bands = result.tables["bands"]
    assert bands[["first", "last"]].to_numpy().tolist() == [
        *([2009, 2018], [2010, 2019], [2011, 2020]),
        *([2009, 2020], [2011, 2020], [2016, 2020]),
    ]
    for band in bands.itertuples():
        alone = plant.aged(simulated, experience=(band.first, band.last)).summary
        assert (band.curve, band.average_life) == (alone["curve"], alone["average_life"])


def test_a_compared_curve_is_scored_like_the_others(simulated):
    best = plant.aged(simulated).summary
    proposals = [f"{best['average_life']}-R2", "30-R2"]
    residuals = plant.aged(simulated, compare=proposals).tables["compared"]["residual"]
    assert residuals[0] == pytest.approx(best["residual"])
    assert residuals[1] > 5


def test_accounts_are_studied_apart_and_one_without_an_answer_is_counted(simulated):
    parts = {"a": simulated, "b": ledger(HAND), "new": ledger(HAND[:1])}
    both = pd.concat(parts, names=["account"]).reset_index(0)
    result = plant.aged(both)
    lives = result.tables["accounts"].set_index("account")["average_life"]
    assert lives["a"] == plant.aged(simulated).summary["average_life"]
    assert lives["b"] == plant.aged(both, only="B").summary["average_life"]
    assert np.isnan(lives["new"])
    assert result.summary == {"accounts": 3, "accounts_without_result": 1}
    assert noted(result, "account new")
    assert noted(result, "Account b: The entries end in 2003")


@given(st.floats(1e-6, 1e9), st.integers(-1000, 1000), st.permutations(range(2 * len(HAND))))
def test_units_calendar_row_order_and_split_rows_do_not_matter(scale, shift, order):
    rows = [(v + shift, y + shift, kind, amount * scale / 2) for v, y, kind, amount in HAND] * 2
    changed = plant.aged(ledger([rows[index] for index in order])).summary
    plain = plant.aged(ledger(HAND)).summary
    assert changed["curve"] == plain["curve"]
    assert changed["average_life"] == pytest.approx(plain["average_life"], rel=1e-5)


def test_a_reversal_at_an_age_without_exposure_is_reported():
    rows = [(2000, 2000, "addition", 100), (2000, 2001, "retirement", 50)]
    rows += [(2000, 2002, "retirement", 50), (2000, 2003, "retirement", -20)]
    assert any("Reversals of 20.00 fall" in note for note in plant.aged(ledger(rows)).notes)
    assert not any("Reversals" in note for note in plant.aged(ledger(HAND)).notes)


def test_rivals_of_one_life_give_it_once():
    rows = [(2000, 2000, "addition", 100), (2000, 2001, "retirement", 50)]
    rows += [(2000, 2002, "retirement", 50)]
    assert any("with lives of 1.5 years" in note for note in plant.aged(ledger(rows)).notes)
