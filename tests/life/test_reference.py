import json

import pandas as pd
import pytest

import sojourn

ENDS = {"time": "lower", "upper": "upper", "count": "count"}
MOTORS = {"time": "hours", "event": "failed", "formula": "arrhenius(celsius)", "at": "celsius=130"}
CLASS_H = MOTORS | {"at": "celsius=180"}
# The reference does not say where it predicts; its own coefficients put it at this round stamp.
STAMP = {"event": "failed", "formula": "stamp", "at": "stamp=1570734000"}

# The file, the mode that counts as a failure, and the keywords.
CASES = {
    "motors_weibull_at_130": ("motors", None, MOTORS),
    "motors_lognormal_at_130": ("motors", None, MOTORS),
    "fans": ("fans", None, {"time": "hours", "event": "failed"}),
    "turbine_wheels": ("turbine_wheels", None, ENDS),
    "transformers": ("transformers", None, {"event": "event", "entry": "entry"}),
    "shock_absorbers_M1": ("shock_absorbers", "M1", {"time": "km", "event": "failed"}),
    "shock_absorbers_M2": ("shock_absorbers", "M2", {"time": "km", "event": "failed"}),
    "class_h_turn_at_180": ("class_h", "turn", CLASS_H),
    "class_h_ground_at_180": ("class_h", "ground", CLASS_H),
    "hard/timestamp_covariate": ("hard/timestamp_covariate", None, STAMP),
}
HARD = "one_failure_last five_in_1588 wide_intervals heavy_ties early_failures all_equal"
CASES |= {f"hard/{n}": (f"hard/{n}", None, ENDS) for n in [*HARD.split(), "interval_from_zero"]}


@pytest.fixture(scope="module")
def reference(answers):
    return json.loads((answers / "life.json").read_text())


def test_every_case_is_tried(reference):
    assert reference.keys() - {"about"} == CASES.keys()


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_the_reference(case, reference, examples, answers, request):
    file, mode, keywords = CASES[case]
    data, wanted = (answers if "/" in file else examples) / f"{file}.csv", reference[case]
    if not data.exists():
        data = request.getfixturevalue("shared") / "data" / data.name
    if wanted == "no finite estimate":
        with pytest.raises(sojourn.NotEstimableError, match="sigma"):
            sojourn.fit(data, **keywords)
        return
    if mode:
        data = pd.read_csv(data).assign(failed=lambda rows: rows["mode"] == mode)
    fit = sojourn.fit(data, dist=wanted["dist"], quantile=wanted["quantile"]["p"], **keywords)
    assert fit.loglik == pytest.approx(wanted["loglik"], abs=1e-4)
    found = fit.tables["parameters"].set_index("name")
    assert list(found.index) == list(wanted["parameters"])
    found.loc["quantile"] = fit.tables["predictions"].iloc[0]
    for name, values in (wanted["parameters"] | {"quantile": wanted["quantile"]}).items():
        for column in values.keys() - {"p"}:
            assert found.loc[name, column] == pytest.approx(values[column], rel=1e-4), name


def test_the_headline_command(run, examples):
    status, output, _ = run(
        *("fit", examples / "motors.csv", "--time", "hours", "--event", "failed"),
        *("--formula", "arrhenius(celsius)", "--at", "celsius=130", "--quantile", "0.1"),
    )
    assert status == 0
    for shown in ("22,797", "13,317", "37,637", "--interval calibrated"):
        assert shown in " ".join(output.split())
