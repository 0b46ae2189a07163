import numpy as np
import pandas as pd
import pytest
from plant_coverage import Design, ledger

from sojourn import InputError, plant
from sojourn.plant.data.library import Library
from sojourn.plant.model.matching import Catalogue, match_survivors
from sojourn.plant.model.observed import chain
from sojourn.plant.model.resampling import _Search


def limits(rows, resample="years", **keywords):
    summary = plant.aged(rows, resample=resample, family="iowa", **keywords).summary
    return summary["life_lower"], summary["life_upper"]


@pytest.fixture(scope="module")
def rows():
    return ledger(Design(), Library().curve("R2", ""), np.random.default_rng(1))


def test_the_quick_search_finds_the_life_of_the_full_one(rows):
    table, random = plant.aged(rows).tables["life_table"][:50], np.random.default_rng(2)
    catalogue = Catalogue(Library().families("iowa"))
    age, end, exposed, retired = table[["age", "age_end", "exposed", "retired"]].to_numpy().T
    observed = chain(age, end, exposed, retired)
    search = _Search(match_survivors(catalogue, observed, 50), observed, 50)
    for _ in range(10):
        other = chain(age, end, exposed, retired * random.lognormal(0, 0.5, 50))
        full = match_survivors(catalogue, other, 50).lives[0]
        assert search.best_lives(other.surviving_end[None])[0] == pytest.approx(full, rel=1e-3)


@pytest.mark.parametrize("resample", ["years", "vintages"])
def test_the_range_repeats_and_ignores_the_unit_of_money(rows, resample):
    found = limits(rows, resample)
    assert limits(rows.assign(amount=rows["amount"] * 1000), resample) == pytest.approx(found)
    assert limits(rows, resample, seed=2) != found
    narrower = limits(rows, resample, level=0.5)
    assert found[0] < narrower[0] < narrower[1] < found[1]


def test_the_range_holds_the_true_life_about_as_often_as_it_says():
    random, curve, count = np.random.default_rng(3), Library().curve("R2.5", ""), 60
    design = Design(life=15, units=40, first_vintage=1985, storms=0.3)
    parts = {account: ledger(design, curve, random) for account in range(count)}
    rows = pd.concat(parts, names=["account"]).reset_index(0)
    found = plant.aged(rows, resample="years", level=0.8, replications=200, family="iowa")
    held = found.tables["accounts"].eval("life_lower <= 15 <= life_upper").mean()
    assert held == pytest.approx(0.8, abs=3 * np.sqrt(0.8 * 0.2 / count))


def test_too_few_years_give_no_range(rows):
    result = plant.aged(rows, resample="years", experience="2018-2020")
    assert np.isnan(result.summary["life_lower"])
    assert any("it takes 5 years" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "keywords",
    [
        {"replications": 100},
        {"resample": "years", "replications": 9},
        {"resample": "years", "method": "composite"},
    ],
)
def test_bad_flags_are_refused(rows, keywords):
    with pytest.raises(InputError, match=r"replications|resample"):
        plant.aged(rows, **keywords)
