import mpmath
import numpy as np
import pytest
from scipy.linalg import expm, expm_frechet

from sojourn.numerics.matrix_exponential import (
    exponential,
    exponential_slopes,
    generator,
    transition,
)

ORIGIN, TARGET = np.array([0, 1, 1, 2]), np.array([1, 0, 2, 3])


def test_a_stack_agrees_with_scipy_in_value_and_slopes():
    rng = np.random.default_rng(0)
    rates = rng.exponential(size=(5, 4)) * [[0], [0.01], [1], [3], [100]]
    matrices, directions = generator(rates, ORIGIN, TARGET, 4), rng.normal(size=(2, 4, 4))
    value, slopes = exponential_slopes(matrices, directions)
    assert value == pytest.approx(expm(matrices), abs=1e-12)
    wanted = [[expm_frechet(matrix, each)[1] for each in directions] for matrix in matrices]
    assert slopes == pytest.approx(np.array(wanted), abs=1e-11)


@pytest.mark.parametrize("rates", [[1e-30, 1, 1e-20, 2], [1e11, 3e11, 0.5, 0.1], [90, 1, 80, 70]])
def test_every_chance_keeps_its_relative_accuracy(rates):
    with mpmath.workdps(120):
        exact = mpmath.zeros(4)
        for origin, target, rate in zip(ORIGIN.tolist(), TARGET.tolist(), rates, strict=True):
            exact[origin, target] = rate
            exact[origin, origin] -= rate
        wanted = np.array(mpmath.expm(exact).tolist(), float)
    found = transition(generator(np.array(rates, float), ORIGIN, TARGET, 4))
    assert found == pytest.approx(wanted, rel=1e-11, abs=1e-100)


def test_a_matrix_that_is_not_finite_spoils_only_itself():
    found = exponential(np.array([[[np.inf]], [[np.nan]], [[-1.0]]])).ravel()
    assert np.isnan(found[:2]).all()
    assert found[2] == pytest.approx(np.exp(-1))
