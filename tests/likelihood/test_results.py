"""What the results of `fit`, `states`, `table` and `followup` have in common."""

import json
import pickle
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sojourn
from sojourn import InputError

EXAMPLES = Path(__file__).parents[2] / "examples"
STORED = Path(__file__).parent / "saved_format_1"
STRESS = {"time": "hours", "formula": "arrhenius(celsius)", "interval": "wald"}
LIVER = {"time": "years", "exact": "dead", "state_set": {"alive": ["mild", "severe"]}}
CALLS = {
    "fit": ("fit", "motors", STRESS | {"event": "failed", "at": pd.DataFrame({"celsius": [130]})}),
    "gamma": (
        "fit",
        "turbine_wheels",
        {"time": "lower", "upper": "upper", "count": "count", "dist": "gamma"},
    ),
    "modes": ("fit", "capacitors_simulated", STRESS | {"mode": "mode"}),
    "states": (
        "states",
        "liver_visits",
        LIVER | {"transition_formula": {("mild", "severe"): "arm"}, "horizon": [np.inf]},
    ),
    "table": ("table", "white_appendix_c", {"weights": "likelihood", "law": ["weibull", "linear"]}),
    "followup": ("followup", "followup_subjects", {"design": "III", "duration": np.float64(3)}),
}
CLASSES = {
    "fit": "LifeFit",
    "states": "StatesResult",
    "table": "TableResult",
    "followup": "FollowupResult",
}
each_call = pytest.mark.parametrize("name", CALLS)


def result_of(name, read=str):
    command, file, keywords = CALLS[name]
    return getattr(sojourn, command)(read(EXAMPLES / f"{file}.csv"), **keywords)


def assert_same(one, other):
    assert type(one) is type(other)
    assert (one.finding, one.notes, one.warnings) == (other.finding, other.notes, other.warnings)
    assert repr(one.summary) == repr(other.summary) and list(one.tables) == list(other.tables)
    for key, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[key])


@each_call
def test_the_members_agree_with_each_other(name):
    result = result_of(name)
    assert type(result) is getattr(sojourn, CLASSES[CALLS[name][0]])
    assert isinstance(result, sojourn.LikelihoodResult)
    covariance, refits = result.covariance(), result.bootstrap(200)
    parameters = result.parameters("wald", level=0.9).head(len(covariance))
    assert set(parameters["interval"]) == {"wald"}
    assert result.aic == pytest.approx(2 * len(covariance) - 2 * result.loglik)
    assert list(covariance.index) == list(covariance.columns) == list(refits.columns)
    np.testing.assert_allclose(np.sqrt(np.diag(covariance)), parameters["se"], rtol=1e-6)
    np.testing.assert_allclose(refits.std(), parameters["se"], rtol=0.45)
    correlation = covariance / np.outer(parameters["se"], parameters["se"])
    np.testing.assert_allclose(refits.corr(), correlation, atol=0.25)
    assert set(result.check(5, "wald", level=0.8)["interval"]) == {"wald"}


def test_every_method_of_states_takes_its_interval_as_fit_does():
    ward = sojourn.states(EXAMPLES / "ward_paths.csv", time="days", exact="all")
    assert ward.rates("lr").equals(ward.rates(interval="lr"))
    assert ward.sojourns("lr")["interval"][0] == ward.probabilities(2, "lr")["interval"][0] == "lr"


def test_the_log_likelihood_of_a_complete_follow_up_by_hand():
    totals = {"subjects": [50], "deaths": [9], "time_sick": [120.0], "time_healthy": [0]}
    result = sojourn.followup(totals, design="IV", duration=3, zero="recovery")
    assert result.loglik == pytest.approx(9 * np.log(9 / 120) - 9)


@pytest.mark.parametrize("design", ["II", "III"])
def test_the_log_likelihood_of_reduced_records_by_hand(design):
    data = {"state": ["dead", "dead", "sick"], "time": [0.5, 2.0, None], "count": [1, 1, 8]}
    result = sojourn.followup(data, design=design, duration=3, zero="recovery", count="count")
    wanted = 2 * np.log(0.2) + 8 * np.log(0.8) if design == "II" else 2 * np.log(2 / 26.5) - 2
    assert result.loglik == pytest.approx(wanted)


def test_what_a_fit_lacks_is_said():
    squares = sojourn.table(EXAMPLES / "white_appendix_c.csv")
    assert squares.covariance().shape == (2, 2) and len(squares.parameters()) > 36
    for call in (
        lambda: squares.bootstrap(9),
        lambda: squares.check(9),
        lambda: squares.parameters("lr"),
    ):
        with pytest.raises(InputError, match='`weights="likelihood"`'):
            call()
    moments = sojourn.followup(EXAMPLES / "followup_totals.csv", design="I", duration=3)
    assert np.isnan([moments.loglik, moments.aic]).all()
    with pytest.raises(InputError, match="no likelihood ratio"):
        moments.parameters("lr")


@each_call
@pytest.mark.parametrize("read", [str, pd.read_csv], ids=["file", "frame"])
def test_a_saved_fit_opens_as_it_was(name, read, tmp_path):
    result = result_of(name, read)
    result.save(tmp_path / "one")
    opened = sojourn.load(tmp_path / "one")
    assert_same(result, opened)
    pickle.loads(pickle.dumps(opened)).save(tmp_path / "two")
    assert_same(result, sojourn.load(tmp_path / "two"))


@each_call
def test_format_1_still_opens(name):
    """Never write these fixtures again: users have such files."""
    opened, wanted = sojourn.load(STORED / f"{name}.sojourn"), result_of(name)
    assert not any("was saved by" in note for note in opened.notes)
    pd.testing.assert_frame_equal(opened.parameters("wald"), wanted.parameters("wald"))


def test_a_saved_fit_keeps_dates_levels_and_notes_and_not_later_edits_or_other_columns(tmp_path):
    rng = np.random.default_rng(1)
    data = {
        "in": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 99, 30), "D"),
        "size": pd.Categorical(rng.choice(["small", "large"], 30), ["small", "large"]),
        "load": np.append(np.nan, rng.random(29)),
        "patient": [f"private {k}" for k in range(30)],
    }
    data["out"] = data["in"] + pd.to_timedelta(rng.integers(1, 400, 30), "D")
    keywords = {"start": "in", "end": "out", "study_end": date(2021, 1, 1), "drop_missing": True}
    fit = sojourn.fit(data, formula="size + load", report=tmp_path / "page.html", **keywords)
    data["load"][:] = 0
    (tmp_path / "page.html").unlink()
    fit.save(tmp_path / "fit.sojourn")
    assert_same(fit, sojourn.load(tmp_path / "fit.sojourn"))
    assert [path.name for path in tmp_path.iterdir()] == ["fit.sojourn"]
    assert b"patient" not in (tmp_path / "fit.sojourn").read_bytes()


def rewritten(folder, **changes):
    with (
        zipfile.ZipFile(STORED / "fit.sojourn") as old,
        zipfile.ZipFile(folder / "new", "w") as new,
    ):
        new.writestr("fit.json", json.dumps(json.loads(old.read("fit.json")) | changes))
        new.writestr("data.parquet", old.read("data.parquet"))
    return folder / "new"


def test_a_fit_that_comes_out_differently_says_so(tmp_path):
    assert "was saved by sojourn" in sojourn.load(rewritten(tmp_path, loglik=-140.0)).warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "Upgrade"),
        ({"command": "study"}, "not a fit"),
        ({"data": 3}, "damaged"),
        ({"keywords": []}, "damaged"),
    ],
)
def test_a_file_that_cannot_be_opened_is_refused(changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sojourn.load(rewritten(tmp_path, **changes))
    with pytest.raises(InputError, match="not a fit"):
        sojourn.load(EXAMPLES / "fans.csv")


def test_neither_save_nor_report_writes_over_the_input(tmp_path):
    file = tmp_path / "fans.html"
    file.write_bytes(content := (EXAMPLES / "fans.csv").read_bytes())
    fit = sojourn.fit(file, time="hours", event="failed")
    for write in (fit.save, fit.report):
        with pytest.raises(InputError, match="is an input"):
            write(file)
    with pytest.raises(InputError, match="`path` takes a file that ends in"):
        fit.report(tmp_path / "page.pdf")
    assert file.read_bytes() == content and len(list(tmp_path.iterdir())) == 1


def test_a_warning_reaches_a_program_the_terminal_and_the_page(tmp_path, run_json):
    retired, file = np.array([0, 0, 9, 0, 0, 30, 0, 40, 10]) * 10_000, tmp_path / "table.csv"
    exposed = 10**6 - np.cumsum(retired) + retired
    pd.DataFrame({"age": range(9), "exposed": exposed, "retired": retired}).to_csv(
        file, index=False
    )
    result = sojourn.table(file, money=True)
    (warning,) = (each for each in result.warnings if "distort least squares" in each)
    assert set(result.warnings) < set(result.notes)
    printed = run_json("table", file, "--money")
    assert (printed["finding"], printed["warnings"]) == (result.finding, result.warnings)
    result.report(tmp_path / "page.html")
    page, text = (tmp_path / "page.html").read_text(), repr(result)
    assert page.index('class="finding"') < page.index(warning) < page.index("<img")
    assert "sojourn.table(" in page and page.count(warning) == 1
    assert text.index("Warning: Rows without") < text.index("life_table")
