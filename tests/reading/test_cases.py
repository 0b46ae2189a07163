"""Each file of `files/` gives its right result, or says why not; and the advice then gives it."""

import json
import re
import shlex
from pathlib import Path

import pytest

from sojourn.reading import read_table
from sojourn.reading.lifetimes import LifetimeColumns, read_lifetimes
from sojourn.report.document import warnings_among

CASES = json.loads((Path(__file__).parent / "files" / "answers.json").read_text("utf-8"))
# By the start of a command: what its warning or error must say, and flags that follow the advice.
SAID = {
    "minitab_censor": ("'Censor' is not used.*--event", "--event Censor"),
    "date_status": ("'failed' is not used.*--event", "--event failed"),
    "weibullpp.csv --time 'State End Time (hr)' --count": (
        "'State F or S' is not used",
        "--event 'State F or S'",
    ),
    "weibullpp": ("'Number in State' is not used.*--count", "--count 'Number in State'"),
    "side_by_side": ("give --censored 'Suspensions'", "--censored Suspensions"),
    "jmp_censor": ("means censored, give it as --censored", "! --censored Censor"),
    "minitab_intervals": ("subtracted.*--time 'Start' and --upper", "! --time Start --upper End"),
    "minitab_start_end": ("--time 'Start' and --upper 'End'", "! --time Start --upper End"),
    "motors_kelvin": (
        r"takes degrees Celsius.*arrhenius\(kelvin, kelvin\)",
        "! --time hours --event failed --formula 'arrhenius(kelvin, kelvin)'",
    ),
    "date_half_swapped": ("swapped their day and month", None),
    "date_1900": (r"'1900-01-01' \(row 5\) looks like a placeholder", None),
    "mode_012": ("'0' is taken as a mode.*suspension", "--event mode --failed-value 1,2"),
    "mode_s.": ("'S' is taken as a mode.*'crack,wear'", "--event mode --failed-value crack,wear"),
    "mode_ok": ("'OK' is taken as a mode", "--event mode --failed-value crack,wear"),
    "cov_units2": (r"with a unit.*I\(temp\)", "! --time hours --event failed --formula I(temp)"),
    "cov_pct": (r"'45%' is a number with a unit.*I\(rh\)", None),
    "hidden_rows": (r"2 hidden rows.*row 14, 15", None),
    "r_na_factor": ("--missing 'NA'", "--missing NA"),
    "states_na": ("--missing 'NA'", "--missing NA"),
    "one_blank.csv --time hours --event failed --drop": ("every survivor", "--failed-value 1"),
    "one_blank": ("^(?!.*drop-missing).*survivors, give --failed-value '1'", "--failed-value 1"),
    "duration": ("durations, shown as 120:00.*read as hours", None),
    "date_monyy": ("no day", None),
    "date_year_month": ("no day", None),
    "date_yy_old": ("'03/14/55' was read as in 2055", None),
    "clean": ("sojourn fit clean.csv --json --time hours --event failed", None),
    "test plan_nbsp": ("no-break space", None),
    "aged ledger_cr": ("CR marks a credit", None),
    "error_cells.": ("row 4, column 'b': '#REF!'.*row 4, 5", None),
    "error_cells_prefixed": ("row 4, column 'b': '#DIV/0!'", None),
    "uncalculated": ("row 8.*never calculated", None),
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["command"][8:])
def test_case(case, files, run, run_json, monkeypatch):
    monkeypatch.chdir(files)
    words, rest = shlex.split(case["command"])[1:], case["command"].split(" ", 2)[2]
    if "same_as" in case:
        twin = run_json(words[0], case["same_as"], *words[2:])
        assert run_json(*words)["tables"] == twin["tables"]
        return
    cause, cure = next((said for start, said in SAID.items() if rest.startswith(start)), ("", ""))
    if cause:
        status, output, errors = run(*words, "--json")
        message = " ".join(errors.split() if status else json.loads(output)["warnings"])
        assert re.search(cause, message), message
    if cure is not None:
        kept = words[:2] if cure.startswith("!") else words
        found = run_json(*kept, *shlex.split(cure.removeprefix("!")))["summary"]["loglik"]
        assert found == pytest.approx(case["loglik"], abs=1e-4)


def test_a_workbooks_durations_are_the_hours_that_it_shows(files):
    hours = [
        read_table(files / name, {}).numbers("hours") for name in ("duration.xlsx", "clean.csv")
    ]
    assert hours[0].tolist() == hours[1].tolist()


def test_credits_are_negative(files):
    amounts = read_table(files / "ledger_cr.csv", {}).numbers("amount")
    assert amounts[:3].tolist() == [11527.36, -133.64, -407.95]


def reading_warnings(path, also=(), **keywords):
    table = read_table(path, {})
    if keywords:
        read_lifetimes(table, LifetimeColumns(**keywords), also=also)
    return warnings_among(table.notes)


def test_the_examples_raise_no_warning(examples):
    for path in examples.glob("*.csv"):
        assert reading_warnings(path) == [], path
    assert reading_warnings(examples / "fans.csv", time="hours", event="failed") == []
    assert reading_warnings(examples / "motors.csv", time="hours", event="failed") == []
    spans = {"time": "lower", "upper": "upper", "count": "count"}
    assert reading_warnings(examples / "turbine_wheels.csv", **spans) == []


def test_public_data_raise_no_warning(shared, run_json):
    for path in (shared / "data").rglob("*.csv"):
        assert reading_warnings(path) == [], path
    for name, time in (("class_h", "hours"), ("shock_absorbers", "km")):
        result = run_json("fit", shared / "data" / f"{name}.csv", "--time", time, "--mode", "mode")
        assert not re.search("is not used|is taken as a mode", " ".join(result["warnings"]))
    assert (
        reading_warnings(shared / "data" / "transformers.csv", event="event", entry="entry") == []
    )
