"""A small fit gives the same bits before and after the kernel is loaded."""

import subprocess
import sys

import numpy as np
import pytest
from life.test_forms import MODELS, sample

import sojourn
from sojourn.compiled import loaded
from sojourn.inference.model import Maximum, Status
from sojourn.inference.same_bits import GRID, either_way
from sojourn.life.model import location_scale, repeated

LAWS = ["weibull", "exponential", "lognormal", "loglogistic", "frechet", "normal"]


def peak(theta, information=((9.0, 1.0), (1.0, 7.0)), status=Status.CONVERGED):
    parts = [theta], [-3.3], [[1e-7, 0.0]], [information], [status]
    return Maximum(*map(np.array, parts))


def bits(found):
    return [part.tobytes() for part in vars(found).values()]


def test_ends_that_differ_by_rounding_become_one():
    slow = either_way(None, lambda: peak([0.1, 1e-17]), 9)
    quick = either_way(peak([0.1 + 1e-15, -1e-17]), pytest.fail, 9)
    assert bits(quick) == bits(slow)
    assert slow.theta[0] == pytest.approx([0.1, 0], abs=GRID / 2)


def test_an_end_between_two_grid_points_is_left_to_numpy():
    middle = 0.25 + GRID / 2
    found = either_way(peak([middle + 1e-16, 1]), lambda: peak([middle - 1e-16, 1]), 9)
    assert found.theta[0, 0] == 0.25


@pytest.mark.parametrize(
    "doubtful",
    [
        peak([0.1, 1], ((9.0, 8.9999), (8.9999, 9.0))),
        peak([0.1, 100]),
        peak([0.1, 1], status=Status.BOUNDARY),
    ],
)
def test_a_ridge_or_a_runaway_is_left_as_numpy_found_it(doubtful):
    assert either_way(doubtful.take(np.arange(1)), lambda: doubtful, 9) is doubtful


def random_call(rng):
    size, kind = rng.choice([5, 12, 40, 200]), rng.integers(4)
    x = rng.normal(size=(2, size))
    life = np.exp(3 + x[0] / 2) * rng.weibull(rng.choice([0.7, 2, 5]), size)
    end = np.quantile(life, rng.uniform(0.3, 1))
    data = {"time": np.minimum(life, end), "failed": life <= end, "a": x[0], "b": x[1]}
    call = {"event": "failed", "dist": rng.choice(LAWS), "formula": rng.choice(["1", "a", "a + b"])}
    if kind == 1:
        data["n"], call["count"] = np.where(life <= end, 1, rng.integers(1, 999, size)), "n"
    if kind == 2:
        data["e"], call["entry"] = data["time"] * rng.uniform(0, 0.8, size), "e"
    if kind == 3:
        data["time"] = np.where(life <= end, life // 3 * 3, end)
        data["u"], call["upper"] = np.where(life <= end, data["time"] + 3, np.nan), "u"
    return data, call


def outcome(data, call):
    try:
        fit = sojourn.fit(data, **call)
    except sojourn.NotEstimableError as error:
        return str(error)
    return fit.loglik, bits(fit._outcome.fitted.maximum)


def test_random_fits_have_the_same_bits_and_mostly_come_from_the_kernel(monkeypatch):
    sojourn.fit([1, 2, 4]).bootstrap(100)
    assert loaded.is_loaded(location_scale.KERNEL)
    rng, searches, search = np.random.default_rng(5), [], location_scale.search
    calls = [random_call(rng) for _ in range(400)]
    monkeypatch.setattr(location_scale, "search", lambda *each: searches.append(1) or search(*each))
    after = [outcome(*each) for each in calls]
    by_numpy = len(searches)
    monkeypatch.setattr(loaded, "READY", set())
    assert [outcome(*each) for each in calls] == after
    assert by_numpy < 0.2 * (len(searches) - by_numpy)


def test_a_whole_result_is_the_same_in_one_process_before_and_after(examples):
    program = f"""
import sojourn, sys
def result():
    fit = sojourn.fit({str(examples / "motors.csv")!r}, time="hours", event="failed", mean=True,
                      formula="arrhenius(celsius)", at="celsius=130", quantile=0.1, json=True)
    return fit
result()
assert "numba" not in sys.modules
result().bootstrap(100)
print("loaded")
result()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    before, after = done.stdout.split(b"loaded")
    assert before.strip().endswith(after.strip())
    assert b"estimate" in after


@pytest.mark.parametrize("name", [name for name in MODELS if name != "fix"])
def test_the_wider_models_end_on_the_same_bits_too(monkeypatch, name):
    data, keywords = sample(name, 60)
    found = []
    for pays in False, True:
        monkeypatch.setattr(repeated, "kernels_pay", lambda pays=pays: pays)
        fit = sojourn.fit(data, event="event", **keywords)._outcome.fitted
        assert not fit.model.eager
        found.append(bits(fit.maximum))
    assert found[0] == found[1]
