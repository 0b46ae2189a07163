import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from sojourn import InputError, plant
from sojourn.laws import iowa
from sojourn.plant.data.library import Library
from sojourn.plant.model.depreciation import Rules, Survival, remaining_and_rate
from sojourn.plant.model.matching import Catalogue

LIBRARY = Library()
CURVES = LIBRARY.families(None)
CONSTANTS = pd.read_csv(iowa.__file__.replace("iowa.py", "iowa_constants.csv"))


def curve(name, library=LIBRARY):
    return library.curve(name, "--curve")


@pytest.mark.parametrize("each", CURVES, ids=lambda each: each.name)
def test_a_curve_falls_from_one_to_none_with_a_mean_life_of_one(each):
    time = np.linspace(0, each.end, 4001)
    shares = each.surviving(time)
    assert shares[0] == pytest.approx(1)
    assert shares[-1] == pytest.approx(0, abs=1e-11)
    assert (np.diff(shares) <= 1e-15).all()
    assert each.area(time)[0] == pytest.approx(1, abs=8e-5)
    middles = each.surviving((time[1:] + time[:-1]) / 2)
    assert -np.diff(each.area(time)) == pytest.approx(middles * time[1], abs=1e-8)


@pytest.mark.parametrize("name", CONSTANTS["curve"].unique())
def test_iowa_closed_forms_equal_the_integrated_frequency(name):
    def tail(start):
        total = 0
        for row in CONSTANTS[CONSTANTS["curve"] == name].itertuples():

            def frequency(x, row=row):
                u = x + row.shift
                return row.y0 * (1 + u / row.a1) ** row.m1 * (1 - u / row.a2) ** row.m2

            low, high = max(start, row.x_lo, -row.a1 - row.shift), min(row.x_hi, row.a2 - row.shift)
            total += integrate.quad(frequency, low, high)[0] if low < high else 0
        return total

    time = np.array([0.2, 0.55, 0.9, 1.1, 1.6])
    expected = [tail(10 * (each - 1)) / tail(-10) for each in time]
    assert curve(name).surviving(time) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("h", [-2, 0, 1.25, 5])
def test_the_h_system_is_a_truncated_normal_law(h):
    law, time = stats.truncnorm(-h, np.inf, loc=h), np.linspace(0, 3, 13)
    assert curve(f"h{h}").surviving(time) == pytest.approx(law.sf(time * law.mean()), abs=1e-12)


def test_patterson_has_the_variance_that_white_gives():
    second = integrate.quad(lambda t: 2 * t * curve("P3").surviving(np.array(t)), 0, 2, points=[1])
    assert second[0] - 1 == pytest.approx(2 / (4 * 5))


def test_a_half_curve_is_the_mean_of_its_neighbours_with_the_weaker_basis():
    time = np.linspace(0, 2, 9)
    assert curve("R0.5").surviving(time) == pytest.approx(
        (1 - time / 2 + curve("R1").surviving(time)) / 2
    )
    assert curve("R0.5").basis == "half:approximate"
    assert curve("R2.5").basis == "half:moments-after-repair"


def test_the_search_tables_follow_the_formulas():
    ages = np.arange(120) + 0.5
    tabulated = Catalogue(CURVES).surviving(np.full((len(CURVES), 1), 37.0), ages)[:, 0]
    assert abs(tabulated - [each.surviving(ages / 37) for each in CURVES]).max() < 1e-5


@pytest.mark.parametrize("text", ["75-R3", "75 r3", "R3-75", " 75.0 - R3.0 "])
def test_spellings_of_a_life_and_curve(text):
    assert str(LIBRARY.life_curve(text, "--curve")) == "75-R3"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("40-L4", "no constants for the Iowa curve L4"),
        ("40-O3", "no constants"),
        ("40-R9", "no curve 'R9'"),
        ("R3", "as in 75-R3"),
        ("0-R3", "average life"),
        ("40-P0.5", "at least 1"),
    ],
)
def test_curves_that_we_lack_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        LIBRARY.life_curve(text, "--curve")


def test_a_users_curve_overrides_ours_and_its_half_curves():
    library = Library({"age": [0, 100, 200], "r3": [100, 50, 0], "L4": [100, 50, 0]})
    assert curve("R3", library).basis == "user"
    assert remaining_and_rate(
        Survival(curve("R3", library), 1), np.array([0.5, 3]), Rules(floor=0)
    )[0] == pytest.approx([0.75, 0])
    half = np.array(0.5)
    assert curve("R3.5", library).surviving(half) == pytest.approx(
        (0.75 + curve("R4").surviving(half)) / 2
    )
    notes = " ".join(library.notes(library.families("iowa")))
    assert "replace the built-in R3" in notes
    assert "Missing Iowa curves: O2, O3, O4." in notes
    assert curve("R3").basis == "filing"


def test_a_users_curve_in_years_is_rescaled_and_recovered():
    own = {"curve": ["ours"] * 4, "age": [30, 0, 10, 40], "surviving": [0.1, 1, 0.9, 0]}
    ledger = plant.simulate(curve="25-ours", curves=own, units=20_000).tables["ledger"]
    result = plant.aged(ledger, curves=own)
    assert (result.summary["curve"], result.summary["basis"]) == ("ours", "user")
    assert result.summary["average_life"] == pytest.approx(25, rel=0.005)
    assert any("rescaled" in note and "ours (20)" in note for note in result.notes)


@pytest.mark.parametrize(
    ("ages", "values", "message"),
    [
        ([5, 100, 200], [100, 50, 0], "Start it at 0"),
        ([0, 100, 100], [100, 50, 0], "repeated"),
        ([0, 100, 200], [90, 50, 0], "must be 100"),
        ([0, 100, 200], [100, 101, 0], "only fall"),
        ([0, 100, 200], [100, 50, 5], "Extend it"),
    ],
)
def test_a_table_that_is_no_survivor_curve_is_refused(ages, values, message):
    with pytest.raises(InputError, match=message):
        Library({"age": ages, "X": values})
