"""The models of R's msm, and the files that were once misread, against their right values."""

import json

import numpy as np
import pandas as pd
import pytest
from multistate.msm_cases import BACK_AND_FORTH, CAV, KEYWORDS, data_of
from pytest import approx

import sojourn


@pytest.fixture(scope="module")
def cases(shared):
    return shared / "cases" / "states"


@pytest.fixture(scope="module")
def right(answers):
    found = json.loads((answers / "states_cases.json").read_text())
    return lambda name: next(each["right"] for key, each in found.items() if name in key)


def by_move(table, column="estimate"):
    return dict(zip(table["from"] + ":" + table["to"], table[column], strict=True))


def assert_alike(table, wanted, columns=("estimate", "se")):
    for column in columns:
        assert by_move(table, column) == approx({k: v[column] for k, v in wanted.items()}, rel=5e-3)


@pytest.mark.parametrize("name", KEYWORDS)
def test_a_model_of_msm(name, cases, answers):
    wanted = json.loads((answers / "msm_models.json").read_text())[name]
    fit = sojourn.states(data_of(name, cases), **KEYWORDS[name])
    assert fit.loglik == approx(wanted["loglik"], abs=1e-4)
    assert fit.aic == approx(2 * (wanted["parameters"] - wanted["loglik"]), abs=1e-3)
    if name in ("pci_5_10", "misc_initprobs"):
        return  # their runaways take a second to profile
    tables = fit.tables
    if name == "phase":
        rates = [each["estimate"] for each in wanted["rates"].values()]
        assert tables["rates"]["estimate"].tolist() == approx(rates, rel=1e-3, abs=1e-5)
    elif name == "pci_5":
        periods = tables["rates"].groupby("period", sort=False)
        for (_, own), rates in zip(periods, wanted["rates_by_period"].values(), strict=True):
            assert_alike(own, rates)
    else:
        assert_alike(tables["rates"], wanted["rates"])
    if "misclassification" in wanted:
        assert_alike(tables["misclassification"], wanted["misclassification"], ["estimate"])
    if "hazard_ratios" in wanted:
        assert_alike(tables["effects"], wanted["hazard_ratios"]["sex"], ["estimate", "upper"])
    if "initial_probabilities" in wanted:
        chances = wanted["initial_probabilities"][:3]
        assert tables["initial"]["estimate"].tolist() == approx(chances, rel=1e-4)
    if "means" in wanted:
        marker = np.column_stack([wanted["means"], wanted["sds"]]).ravel()
        assert tables["marker"]["estimate"].tolist() == approx(marker, rel=1e-5)
    if "mean_shift" in wanted:
        assert tables["marker_effects"]["estimate"][0] == approx(wanted["mean_shift"], rel=1e-5)
    for subject, path in wanted.get("viterbi", {}).items():
        own = tables["paths"][tables["paths"]["id"] == subject]
        assert own["state"].astype(int).tolist() == path["path"]
        assert own.filter(like="p_").to_numpy() == approx(np.array(path["posterior"]), abs=1e-4)


def assert_observed(fit, origin, time, wanted):
    table = fit.tables["aalen_johansen"]
    own = table[(table["from"] == origin) & (table["time"] == time)].fillna(0)
    for column, values in wanted.items():
        assert own[column].tolist() == approx(list(values.values()), abs=1e-8)


def test_late_entry(cases, right):
    wanted, file = right("abortion"), cases / "abortion_long.csv"
    fit = sojourn.states(file, exact="all", since=0, horizon=[13, 20, 30])
    assert fit.loglik == approx(wanted["loglik"]) and not fit.warnings
    for week in (13, 20, 30):
        assert_observed(fit, "0", week, wanted[f"aj_week_{week}"])
    curve = sojourn.passage(file, to="1,2,3", since=0, times=[10, 20, 30, 35], method="empirical")
    survival = curve.tables["survival"]
    assert survival["estimate"].tolist() == approx(list(wanted["still_pregnant"].values()))
    assert survival["se"][2] == approx(wanted["aj_week_30"]["se"]["0"])
    ages = sojourn.states(cases / "mgus2_age_long.csv", exact="all", since=70, horizon=10)
    assert_observed(ages, "1", 10, right("mgus2_age")["aj_70_to_80"])


@pytest.mark.parametrize("setting", ["age=20", "age=40", "age=60", "years=0"])
def test_a_covariate_that_advances(setting, cases, right):
    name, wanted = setting.split("=")[0], right("cav_full")[setting]
    fit = sojourn.states(cases / "cav_full.csv", **CAV, formula=name, advance=name, at=setting)
    assert fit.passages()["estimate"][0] == approx(wanted["mean_time_to_death"], rel=2e-5)
    assert fit.probabilities(10)["estimate"][:4].tolist() == approx(wanted["state_after_10"], 1e-5)


def test_effects_that_run_away(cases, right):
    many = sojourn.states(cases / "cav_pdiag.csv", **BACK_AND_FORTH, formula="C(pdiag)")
    assert many.loglik == approx(right("cav_pdiag")["loglik"], abs=1e-3)
    assert "no finite estimate" in many.warnings[0]
    moves = BACK_AND_FORTH["transitions"]
    few = sojourn.states(cases / "cav_sex_pdiag3.csv", transitions=moves, formula="x1 + x2 + x3")
    assert few.loglik == approx(right("cav_sex")["loglik"], abs=1e-4)
    row = few.effects().set_index(["from", "to", "name"]).loc["2", "4", "x1"]
    assert (row["estimate"], row["lower"], row["lower_status"]) == (0, 0, "unbounded")


def test_bridges(cases, right):
    wanted = right("bridge")
    wide = sojourn.states(cases / "bridge_wide.csv", wide=True, transitions=list(wanted["rates"]))
    assert wide.loglik == approx(wanted["loglik"])
    assert wide.passages(4)["estimate"].iloc[-1] == approx(wanted["mean_9_to_4"], rel=1e-5)
    inferred = sojourn.states(cases / "bridge_long.csv").passages(4)
    mean = wanted["mean_5_to_4_at_the_products_inferred_rates"]
    assert inferred["lower"][0] < inferred["estimate"][0] == approx(mean, rel=1e-4)
    assert "estimated as zero" in inferred.attrs["warnings"][0]


def test_spans(cases, right):
    wanted, file = right("sir"), cases / "sir_startstop.csv"
    columns = {"time": "exit", "state": "to", "censored_state": "cens"}
    fit = sojourn.states(file, origin="from", entry="entry", horizon=10, **columns)
    assert fit.loglik == approx(wanted["loglik"])
    assert_observed(fit, "0", 10, wanted["aj_10_from0"])
    assert_observed(fit, "1", 10, wanted["aj_10_from1"])


def test_a_row_for_each_subject(cases, right):
    wanted, reached = right("mgus2_wide"), ["2=ptime,pstat", "3=futime,death"]
    file = cases / "mgus2_wide.csv"
    fit = sojourn.states(file, reached=reached, initial=1, ties="sequence", horizon=[120, 1000])
    assert by_move(fit.rates()) == approx(wanted["rates"], rel=1e-3)
    assert_observed(fit, "1", 120, {"estimate": wanted["aj_120"]["estimate"]})
    assert fit.tables["aalen_johansen"].query("time == 1000")["estimate"].isna().all()
    later = sojourn.states(cases / "mgus2_long.csv", exact="all", since=60, horizon=60)
    assert_observed(later, "2", 60, {"estimate": wanted["from_state_2_month_60_to_120"]})


@pytest.mark.parametrize("end", ["2005-12-30", None])
def test_ratings(end, cases, right):
    wanted = right("ratings")["to_study_end" if end else "to_last_row"]
    keywords = {"exact": ["all", 8], "ties": "last", "censored_state": 0, "unit": "years"}
    fit = sojourn.states(cases / "ratings_raw.csv", study_end=end, **keywords)
    assert by_move(fit.rates()) == approx(wanted["rates"])
    default = fit.probabilities(1).query("to == '8'")["estimate"][:7]
    assert default.tolist() == approx(list(wanted["default_1y"].values()))


def test_a_table_of_counts(cases, right):
    wanted, table = right("msm30"), pd.read_csv(cases / "msm30_counts.csv")
    fit = sojourn.states(table, origin="from", state="to", count="n")
    assert fit.loglik == approx(wanted["loglik"], abs=1e-6)
    assert by_move(fit.rates()) == approx(wanted["rates"], rel=1e-3, abs=1e-5)
