"""Against R: msm, mostly on the heart transplant data, and survival."""

import json

import numpy as np
import pandas as pd
import pytest

import sojourn

MOVES = "1:2,1:4,2:1,2:3,2:4,3:2,3:4"
UNITS = {"years": 1.0, "seconds": 365.25 * 86400}
CASES = {
    "cav_panel": {},
    "cav_exact_death": {"exact": 4},
    "cav_exact_death_dage": {"exact": 4, "formula": "dage", "at": "dage=0"},
    "cav_exact_death_age": {"exact": 4, "formula": "age", "at": "age=0"},
}


@pytest.fixture(scope="module")
def cav(shared):
    return pd.read_csv(shared / "data" / "cav.csv")


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("case", CASES)
def test_agrees_with_msm(answers, cav, case, unit):
    wanted = json.loads((answers / "multistate.json").read_text())[case]
    year, keywords = UNITS[unit], CASES[case]
    fit = sojourn.states(cav.assign(time=cav.years * year), transitions=MOVES, **keywords)
    deaths = (cav.state == 4).sum() if "exact" in keywords else 0
    assert -1e-6 < fit.loglik + deaths * np.log(year) - wanted["loglik"] < 1e-3

    rates = fit.rates().set_index(["from", "to"])
    for row in wanted["rates"]:
        found = rates.loc[str(row["from"]), str(row["to"])]
        # msm stops a little short of the top, which shows in the rates that are least determined.
        assert found.estimate * year == pytest.approx(row["estimate"], 5e-3, 5e-3 * row["se"])
        assert found.se / found.estimate == pytest.approx(row["se"] / row["estimate"], 5e-3)
    for ratios in wanted.get("hazard_ratios", {}).values():
        assert (fit.effects().estimate ** 10).tolist() == pytest.approx([*ratios.values()], 5e-3)
    if "probabilities" in wanted:
        chances = fit.probabilities(wanted["time"] * year).estimate
        assert chances.tolist() == pytest.approx(np.ravel(wanted["probabilities"]), 1e-3)
        assert (fit.sojourns().estimate / year).tolist() == pytest.approx(
            wanted["mean_sojourn"], 1e-3
        )
        assert (fit.passages().estimate / year).tolist() == pytest.approx(
            wanted["mean_passage_to_last_state"][:3], 1e-3
        )


def test_an_effect_that_runs_to_zero_is_named_and_the_rest_reported(cav):
    fit = sojourn.states(cav, time="years", transitions=MOVES, exact=4, formula="dage + sex")
    assert fit.loglik > -1958.725
    assert fit.notes[0].startswith(
        "The effect of sex on 2:4 runs to zero, with a one-sided 97.5% likelihood-ratio upper"
    )
    effects = fit.tables["effects"].set_index(["name", "from", "to"])
    gone = effects.loc["sex", "2", "4"]
    assert (gone.estimate, gone.lower, gone.interval) == (0, 0, "lr")
    assert 1 < gone.upper < np.inf
    assert np.isfinite(effects.drop(("sex", "2", "4"))[["estimate", "se", "upper"]]).all(axis=None)
    assert np.isfinite(fit.tables["rates"][["estimate", "se", "upper"]]).all(axis=None)


def test_a_set_agrees_with_a_censored_state_in_msm(examples):
    liver = examples / "liver_visits.csv"
    fit = sojourn.states(liver, time="years", exact="dead", state_set="alive=mild,severe")
    assert fit.loglik == pytest.approx(-804.1820834, abs=1e-6)
    wanted = [1.0481054, 3.2453097, 0.7065849]  # totlos.msm
    assert fit.occupancy(5).estimate[:3].tolist() == pytest.approx(wanted, rel=1e-5)


def test_observed_prevalence_of_complete_paths_agrees_with_survfit(shared):
    fit = sojourn.states(shared / "data" / "icu.csv", time="days", exact="all")
    wanted = [0.18319584, 0.5752141, 0.2415901, 0.07884364, 0.7885168, 0.1326396]
    assert fit.prevalence([10, 20]).observed.tolist() == pytest.approx(wanted, abs=1e-7)
