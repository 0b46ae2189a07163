"""White (1977), Appendix C, and a life table from a utility's filing."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sojourn

# As he printed them: surviving, its error, density, its error, median remaining life, its error.
PRINTED = """
1.0000 0.0000 0.0620 0.0110 4.0636 0.1437   0.9690 0.0055 0.1110 0.0099 3.7045 0.1415
0.8580 0.0110 0.1600 0.0116 3.2277 0.1450   0.6980 0.0145 0.1360 0.0108 3.0250 0.1651
0.5620 0.0157 0.1100 0.0099 2.8750 0.1482   0.4520 0.0157 0.1010 0.0095 2.6164 0.1456
0.3510 0.0151 0.0800 0.0086 2.4327 0.1801   0.2710 0.0141 0.0730 0.0082 2.2386 0.1871
0.1980 0.0126 0.0520 0.0070 2.1000 0.2345   0.1460 0.0112 0.0440 0.0065 1.9667 0.2014
0.1020 0.0096 0.0300 0.0054 1.7778 0.1870   0.0720 0.0082 0.0270 0.0051 1.5000 0.2357
0.0450 0.0066 0.0180 0.0042 1.4091 0.3049   0.0270 0.0051 0.0110 0.0033 1.6250 0.6495
0.0160 0.0040 0.0040 0.0020 1.5714 0.2857   0.0120 0.0034 0.0070 0.0026 0.8571 0.2474
0.0050 0.0022 0.0010 0.0007 2.2500 0.5590   0.0030 0.0017 0.0020 0.0014 0.7500 0.4330
0.0010 0.0010 nan nan nan nan
"""
# Rows 1, 2, 9 and 15 to 17, each rate with its error.
PRINTED_RATES = {
    "ratio": "0.0620 0.0110 0.1146 0.0102 0.2626 0.0313 0.2500 0.1083 0.5833 0.1423 0.2000 0.1095",
    "actuarial": ".0630 .0113 .1215 .0115 .3023 .0414 .2857 .1414 .8235 .2837 .2500 .1712",
    "mle": "0.0630 0.0113 0.1217 0.0116 0.3047 0.0424 0.2877 0.1443 0.8755 0.3416 0.2554 0.1826",
}


@pytest.fixture(scope="module")
def white(examples):
    return sojourn.table(examples / "white_appendix_c.csv")


@pytest.fixture(scope="module")
def reference(answers):
    return json.loads((answers / "white_appendix_c.json").read_text())


def test_life_table_is_the_printed_one(white):
    names = ("surviving", "density", "median_remaining")
    ours = white.tables["life_table"][[name + end for name in names for end in ("", "_se")]]
    assert_allclose(ours, np.array(PRINTED.split(), float).reshape(-1, 6), atol=5.1e-5)


@pytest.mark.parametrize("hazard", PRINTED_RATES)
def test_hazard_rates_are_the_printed_ones(examples, white, hazard):
    printed = np.array(PRINTED_RATES[hazard].split(), float).reshape(-1, 2)
    rows = [0, 1, 8, 14, 15, 16]
    alone = sojourn.table(examples / "white_appendix_c.csv", hazard=hazard, law="exponential")
    assert_allclose(
        alone.tables["life_table"].loc[rows, ["hazard", "hazard_se"]], printed, atol=5.1e-5
    )
    assert_allclose(
        white.tables["hazards"].loc[rows, [hazard, f"{hazard}_se"]], printed, atol=5.1e-5
    )


def test_all_36_fits(white, reference):
    fits = white.tables["fits"].set_index(["hazard", "law", "weights"])
    assert len(fits) == len(reference["least_squares"]) == 36
    assert fits.loglik.is_monotonic_decreasing
    assert white.summary["saturated_loglik"] == pytest.approx(
        reference["saturated_loglik"], abs=1e-5
    )
    for right in reference["least_squares"]:
        row = fits.loc[right["hazard"], right["law"], right["weights"]]
        names = ["lambda0", "lambda1"][: len(right["se"])]
        ours = [row.loglik, *row[names], *row[[f"{name}_se" for name in names]]]
        assert ours == pytest.approx([right["loglik"], *right["estimate"], *right["se"]], abs=1e-5)


def test_four_likelihood_fits(examples, reference, run_json):
    found = run_json("table", examples / "white_appendix_c.csv", "--weights", "likelihood")
    fits = {row["law"]: row for row in found["tables"]["fits"]}
    assert len(fits) == 4
    for right in reference["grouped_maximum_likelihood"]:
        ours = [fits[right["law"]][name] for name in ("loglik", "lambda0", "lambda1")]
        wanted = [right["loglik"], *right["estimate"]]
        assert ours[: len(wanted)] == pytest.approx(wanted, abs=1e-5)
    assert {row["interval"] for row in found["tables"]["parameters"]} == {"lr"}


def test_printed_graduation_and_covariance(white):
    curves = white.tables["graduations"].set_index(["hazard", "weights", "age", "law"]).sort_index()
    ours = curves.loc["ratio", "equal", 4.5].loc[["exponential", "linear", "gompertz", "weibull"]]
    assert_allclose(ours.hazard_rate, [0.2897, 0.2120, 0.1904, 0.2346], atol=5.1e-5)
    assert_allclose(ours.surviving, [0.2715, 0.5034, 0.5008, 0.4964], atol=5.1e-5)
    assert_allclose(ours.density, [0.0681, 0.0962, 0.0869, 0.1038], atol=5.1e-5)
    cross = white.tables["covariance"].query(
        "hazard == 'mle' and weights == 'equal' and first != second"
    )
    assert_allclose(
        cross.set_index("law").covariance[["gompertz", "weibull"]], [-0.0021, -0.0006], atol=5.1e-5
    )


def test_choice_and_its_tests(white):
    summary = white.summary
    assert (summary["hazard"], summary["law"], summary["weights"]) == (
        "actuarial",
        "weibull",
        "variance",
    )
    assert (summary["deviance"], summary["df"]) == pytest.approx(
        (2 * (2495.68464 - 2488.11406), 16), abs=1e-4
    )
    test = white.tables["tests"].set_index(["hazard", "law"]).loc["ratio", "linear"]
    assert test.weights == "exposure"
    assert test.statistic == pytest.approx(2 * (2590.15438 - 2513.1697), abs=1e-4)


def test_fortisbc_vehicles(shared, run_json):
    path = shared / "data/fortisbc_vehicles_life_table.csv"
    flags = "--age age_begin --exposed exposures --retired retirements --money"
    ours = pd.DataFrame(run_json("table", path, *flags.split())["tables"]["life_table"])
    printed = pd.read_csv(path)
    assert_allclose(ours.retirement_ratio, printed.retirement_ratio, atol=5.1e-5)
    assert_allclose(100 * ours.surviving[:-1], printed.pct_surviving_begin[:-1], atol=0.005)
