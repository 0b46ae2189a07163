import subprocess
import sys

import numpy as np
import pytest
from life.mixed import COLUMNS, mixed_data
from scipy import special

import sojourn
from sojourn.compiled import elementary
from sojourn.inference.model import Status
from sojourn.inference.newton import maximize, search
from sojourn.life.model.description import Where


@pytest.mark.parametrize(
    ("ours", "theirs", "points"),
    [
        (elementary.exp, np.exp, [*np.linspace(-700, 700, 999), -np.inf, np.inf, np.nan]),
        (elementary.log, np.log, [*np.geomspace(1e-300, 1e300, 999), 1 + 1e-9, np.inf, np.nan]),
        (elementary.erfcx, special.erfcx, [0, *np.geomspace(1e-6, 1e9, 999)]),
    ],
)
def test_elementary_functions(ours, theirs, points):
    np.testing.assert_allclose([ours(float(x)) for x in points], theirs(points), rtol=1e-13)


def both_paths(regression, held, size=70):
    theta = regression.fitted.theta
    batch = regression.model.simulate(theta, size, np.random.default_rng(5))
    arguments = (held, regression.fitted.value(held)[0] + 0.2) if held else ()
    assert batch.fast_maximum(np.tile(theta, (size, 1)), held) is not None
    start, value = np.tile(theta, (size, 1)), np.full(size, arguments[1] if held else 0.0)
    return maximize(batch, theta, *arguments), search(batch, start, held, value)


@pytest.mark.parametrize("dist", ["weibull", "exponential", "lognormal", "logistic", "frechet"])
@pytest.mark.parametrize("components", [1, 3])
@pytest.mark.parametrize("inspected", [False, True])
def test_the_kernel_equals_the_numpy_path(dist, components, inspected):
    data = mixed_data(4)
    if not inspected:
        data["lower"] = np.where(data["upper"] < np.inf, data["upper"], data["lower"])
    fit = sojourn.fit(data, dist=dist, components=components, **COLUMNS)
    regression = fit._outcome.regression
    model, where = regression.description, Where(np.array([1.5]))
    holds = [None, model.predict("quantile", where, 0.1), model.predict("survival", where, 9.0)]
    for held in [*holds, list(model.parameters().values())[-1]]:
        fast, slow = both_paths(regression, held)
        np.testing.assert_array_equal(fast.status, slow.status)
        found = slow.status == Status.CONVERGED
        assert found.mean() > 0.9
        fast, slow = fast.take(found), slow.take(found)
        np.testing.assert_allclose(fast.loglik, slow.loglik, atol=1e-8)
        np.testing.assert_allclose(fast.theta, slow.theta, atol=1e-6)
        np.testing.assert_allclose(fast.information, slow.information, rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize("dist", ["weibull", "lognormal"])
def test_both_paths_agree_on_which_samples_have_an_estimate(dist):
    data = {
        "time": [2, 4, 5, 5, 3, 5, 5, 5],
        "failed": [1, 1, 0, 0, 1, 0, 0, 0],
        "x": [0] * 4 + [1] * 4,
    }
    regression = sojourn.fit(data, event="failed", formula="x", dist=dist)._outcome.regression
    batch = regression.model.simulate(regression.fitted.theta, 300, np.random.default_rng(5))
    failed, x = batch.upper < np.inf, batch.description.columns[0]
    exists = failed[:, x == 0].any(axis=1) & failed[:, x == 1].any(axis=1)
    assert 0.4 < exists.mean() < 0.9
    for found in both_paths(regression, None, 300):
        np.testing.assert_array_equal(batch.has_estimate(found), exists)


def test_a_plain_fit_never_loads_the_compiler(examples, tmp_path):
    program = (
        "import sys, sojourn;"
        "sojourn.fit(sys.argv[1], time='hours', event='failed', mean=True, plot=sys.argv[2]);"
        "sys.exit('numba' in sys.modules)"
    )
    words = [sys.executable, "-c", program, examples / "fans.csv", tmp_path / "fans.svg"]
    assert subprocess.run(words, check=False).returncode == 0
