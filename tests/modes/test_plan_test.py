"""`sojourn plan test`."""

import itertools
import math
import tomllib

import numpy as np
import pandas as pd
import pytest
from modes import slow
from pytest import approx

import sojourn
from sojourn.errors import InputError

WORLD = [("weibull", 5.0, -0.5, 0.5), ("lognormal", 5.4, -0.9, 0.6)]


def plan(*units, stop=120, use=-1, **more):
    modes = [
        {"name": name, "dist": law, "formula": "x", "coefficients": [a, b], "sigma": s}
        for name, (law, a, b, s) in zip("ab", WORLD, strict=True)
    ]
    designs = [{"levels": {"x": [0, 1, 2]}, "units": each, "stop": stop} for each in units]
    return {"modes": modes, "designs": designs, "use": {"x": use}} | more


def tables_of(settings, replications=0, **keywords):
    return sojourn.plan.test(settings, replications=replications, **keywords).tables


def system_variances(tables):
    return tables["variances"].query("mode == 'all'").set_index("design")["variance"]


def test_sidiks_asymptotic_variances(answers):
    reference = pd.read_csv(answers / "sidik_experiments.csv").fillna({"design": ""})
    for (design, n, other), rows in reference.groupby(["design", "n", "mode2_location"]):
        first = {"dist": "sev", "sigma": 0.1, "coefficients": [2.2]}
        second, layout = first | {"coefficients": [other]}, {"units": n}
        if design:
            first |= {"formula": "z", "coefficients": {"Intercept": 2.2, "z": 0.2}}
            layout = {"levels": {"z": [-1, 0, 1]}, "units": [*map(int, design.split("-"))]}
        found = tables_of({"modes": [first, second], "designs": [layout]})["variances"]
        own = found["variance"][: len(rows)]
        assert own.tolist() == approx(rows["asymptotic_variance"].tolist(), rel=1e-4)
        if design == "2-3-2":
            assert found["normal_variance"][:2].tolist() == approx([2.35e-3, 4.11e-3], abs=5e-6)


def test_variances_match_the_slow_expected_outer_product_of_scores():
    units, steps = [10, 6, 4], 1e-5 * np.eye(6)
    worlds = [[slow.unflat(WORLD, slow.flat(WORLD) + k * step) for k in (1, -1)] for step in steps]

    def slope(function):
        return np.array([math.log(function(up) / function(down)) / 2e-5 for up, down in worlds])

    def outer(function):
        return np.outer(slope(function), slope(function)) * function(WORLD)

    information = np.zeros((6, 6))
    nodes, weights = np.polynomial.legendre.leggauss(120)
    for x, n in enumerate(units):
        information += n * outer(lambda w, x=x: slow.survival(w, x, 120))
        for mode, (node, weight) in itertools.product((0, 1), zip(nodes, weights, strict=True)):
            t = 120 * math.exp(6 * (node - 1))
            information += n * 6 * weight * t * outer(lambda w, a=(mode, x, t): slow.density(w, *a))
    covariance, tables = np.linalg.inv(information), tables_of(plan(units))
    right = covariance.diagonal() * [1, 1, 0.5**2, 1, 1, 0.6**2]
    assert tables["variances"]["variance"][:6].tolist() == approx(right, rel=1e-6)
    gradient = slope(lambda w: slow.quantile(w, -1, 0.1))
    assert system_variances(tables)["1"] == approx(gradient @ covariance @ gradient, rel=1e-6)
    failures = [n * slow.incidence(WORLD, k, x, 120) for x, n in enumerate(units) for k in (0, 1)]
    assert tables["failures"]["expected_failures"][:6].tolist() == approx(failures)


def test_one_exponential_mode_by_hand():
    mode = {"dist": "exponential", "coefficients": [math.log(100)]}
    tables = tables_of(
        {"modes": [mode], "designs": [{"units": 10, "stop": 10}]}, 4000, precision=0.5
    )
    failures, design = 10 * -math.expm1(-0.1), tables["designs"].iloc[0]
    assert tables["variances"]["variance"].tolist() == approx([1 / failures] * 2)
    assert design["no_estimate"] == approx(math.exp(-1), abs=3 * design["no_estimate_mc_error"])
    assert design["units_needed"] == math.ceil(10 / failures * (1.959964 / math.log(1.5)) ** 2)


def test_a_large_design_has_the_variances_that_simulation_shows():
    found = tables_of(plan([260, 40, 140]), 1500)["variances"].query("design == '1'")
    assert found["simulated_variance"].tolist() == approx(found["variance"].tolist(), rel=0.15)


def test_the_best_allocation_beats_every_other():
    every = [units for units in itertools.product(range(13), repeat=3) if sum(units) == 12]
    tables = tables_of(plan([4, 4, 4]))
    variances = (
        system_variances(tables_of(plan(*every[::2]))),
        system_variances(tables_of(plan(*every[1::2]))),
    )
    assert system_variances(tables)["1 (best allocation)"] == approx(min(map(min, variances)))
    assert tables["allocation"]["best_units"].sum() == 12
    large = tables_of(plan([4000] * 3))["allocation"]
    assert (large["best_units"] / 12000).tolist() == approx(large["best_share"].tolist(), abs=1e-3)


def test_the_best_allocation_keeps_the_formula_estimable():
    units = tables_of(plan([10, 10, 10], use=1, stop=math.inf))["allocation"]["best_units"]
    assert np.count_nonzero(units) > 1


def test_a_design_that_cannot_tell_gets_no_finite_number():
    result = sojourn.plan.test(plan([0, 0, 20]), replications=50)
    first = result.tables["variances"].query("design == '1'").set_index("name")["variance"]
    assert np.isfinite(first["sigma"]).all()
    assert np.isinf(first.drop("sigma")).all()
    assert result.tables["designs"].loc[0, ["no_estimate", "units_needed"]].tolist() == [
        1,
        math.inf,
    ]
    assert "cannot determine Intercept, x of mode 'a'" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sigma = 0.4", "sigmma = 0.4", r"'modes\[1\].sigmma'.*Did you mean 'sigma'"),
        ("sigma = 0.4", "", r"'modes\[1\].sigma': it is missing"),
        ("sigma = 0.6", "sigma = -1", r"'modes\[2\].sigma'.*greater than"),
        ('"lognormal"', '"normal"', "cannot mix laws of log time"),
        ('"lognormal"', '"lognorm"', r"modes\[2\].dist cannot be.*'lognormal'"),
        ("[-4.4, 0.45]", "[-4.4]", r"'modes\[1\].coefficients'.*arrhenius"),
        ("[-4.4, 0.45]", "[-4.4, 45]", "out of reach"),
        ("[36, 12, 12]", "[36, 12]", r"'designs\[3\].units'.*2 values for 3"),
        ("[36, 12, 12]", "[36, 1.5, 12]", r"'designs\[3\].units\[2\]'.*whole number"),
        ("[36, 12, 12]", "0", "no units"),
        ("stop = 3000", "stop = nan", r"'designs\[2\].stop'"),
        ("celsius = 85", "kelvin = 85", r"'use.kelvin'"),
        ("celsius = 85", "celsius = -300", r"'modes\[1\].formula'.*-300"),
        ('"mostly cool"', '"even"', r"'designs\[3\].name'"),
        ("quantile = 0.1", "quantile = ", "not valid TOML.*line 3"),
    ],
)
def test_a_mistake_is_named_by_its_key(examples, tmp_path, old, new, message):
    path = tmp_path / "plan.toml"
    path.write_text((examples / "capacitor_plan.toml").read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=f"plan.toml.*({message})"):
        sojourn.plan.test(path)


def test_the_command_and_a_dict_agree(examples, run_json, tmp_path):
    path = examples / "capacitor_plan.toml"
    found = run_json("plan", "test", path, "--replications", 0, "--plot", tmp_path / "plan.svg")
    right = tables_of(tomllib.loads(path.read_text()))["variances"]["variance"]
    assert [row["variance"] for row in found["tables"]["variances"]] == approx(right.tolist())
    assert "mostly cool" in (tmp_path / "plan.svg").read_text()


def test_a_mode_that_never_strikes_does_not_sway_the_plan():
    both, alone = plan([5, 5, 5]), plan([5, 5, 5])
    both["modes"][1]["coefficients"] = [50, 0]
    del alone["modes"][1]
    assert tables_of(both, 20)["allocation"].equals(tables_of(alone)["allocation"])


def test_a_key_that_takes_two_forms_gets_one_complaint():
    settings = plan(-3)
    settings["modes"][0]["coefficients"] = [5, "a"]
    with pytest.raises(InputError) as refusal:
        sojourn.plan.test(settings)
    assert str(refusal.value) == (
        "the settings, key 'modes[1].coefficients[2]': it should be a number, not 'a'. "
        "Also key 'designs[1].units': it should be greater than or equal to 0, not -3."
    )


def test_the_finding_does_not_recommend_a_risky_design_in_silence():
    def shown(units):
        return " ".join(str(sojourn.plan.test(plan(units), replications=40)).split())

    assert "of its simulated runs gave no estimate." in shown([2, 2, 2])
    assert "of its simulated runs" not in shown([40, 40, 40])


def test_no_mode_takes_the_systems_name_in_any_case():
    settings = plan([5, 5, 5])
    settings["modes"][0]["name"] = "All"
    with pytest.raises(InputError, match="'All' is taken"):
        tables_of(settings)
