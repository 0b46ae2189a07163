"""The shared numerical tools, against hand algebra and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sojourn.inference.risk_sets import RiskSets
from sojourn.numerics.expansion import by_differences, log_difference
from sojourn.numerics.information import Spectrum
from sojourn.numerics.roots import bisect, find_roots
from sojourn.numerics.scales import LOGIT


def test_roots_are_found_where_newton_alone_diverges_and_not_where_there_is_none():
    heights = np.array([0.0, 1.5, -1.0, 2.0, np.nan])

    def arctangent(x, rows):
        return np.arctan(x) - heights[rows], 1 / (1 + x * x)

    found = find_roots(arctangent, np.full(5, 30.0), 1e-9, stride=50.0)
    np.testing.assert_allclose(found, [0, np.tan(1.5), np.tan(-1), np.nan, np.nan], atol=1e-12)


def test_halving_finds_a_step_and_inverts_a_scale():
    inside, outside = bisect(lambda x: x > 2.5, 9.0, 0.0, 1e-6)
    assert outside <= 2.5 < inside < outside + 1e-6
    assert LOGIT.working(np.array([0.2, 1e-30])) == pytest.approx(np.log([0.25, 1e-30]))


def test_only_functions_along_an_open_direction_have_no_variance():
    unit = np.array([1e-8, 1.0, 1e9])
    information = np.array([[2.0, 0, 0], [0, 1, 1], [0, 1, 1]]) * np.outer(unit, unit)
    gradients = np.array([[1, 0, 0], [0, 1, 1], [0, 1, 0]]) * unit
    assert Spectrum.balanced(information).variances(gradients) == pytest.approx([0.5, 1, np.inf])


def test_the_log_of_a_difference_has_its_derivatives():
    def expanded(function):
        return by_differences(function, [np.array([0.7]), np.array([1.3])], [1e-4, 1e-4])

    found = log_difference(expanded(lambda a, b: a * b), expanded(lambda a, b: -a * a - b))
    wanted = expanded(lambda a, b: np.log(np.exp(a * b) - np.exp(-a * a - b)))
    for ours, theirs in zip(found, wanted, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-6)


@given(st.integers(0, 10**6))
def test_the_product_limit_is_scipys_and_counts_are_repeated_rows(seed):
    rng = np.random.default_rng(seed)
    end, ended, count = rng.integers(1, 9, 20) * 1.0, rng.random(20) < 0.7, rng.integers(1, 4, 20)
    risk = RiskSets(end, ended, weight=count)
    rows = stats.CensoredData.right_censored(end.repeat(count), ~ended.repeat(count))
    np.testing.assert_allclose(risk.surviving, stats.ecdf(rows).sf.evaluate(risk.times), atol=1e-12)
    np.testing.assert_allclose(risk.incidence(ended), 1 - risk.surviving)
