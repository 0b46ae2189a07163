"""What keeps a small fit quick: the modules that it never loads, and the short cuts past them."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sojourn
from sojourn.cli.build import build_app
from sojourn.cli.call import Typed, plainly_typed
from sojourn.laws.standard import Normal
from sojourn.life.model.misfit.light import LightNormal
from sojourn.life.model.threshold import ThresholdModel

HEAVY = {"scipy", "numba", "matplotlib", "jinja2", "typer", "pydantic", "narwhals", "xlsxwriter"}
HEAVY |= {"pyreadstat", "python_calamine", "charset_normalizer", "pyarrow.parquet", "rich.console"}
HEAVY |= {f"sojourn.{name}" for name in ("life.modes", "multistate", "studies", "plant")}
LISTS_MODULES = """
import atexit, runpy, sys
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
runpy.run_module("sojourn", run_name="__main__")
"""


def loaded(*words):
    command = [sys.executable, "-c", LISTS_MODULES, *map(str, words)]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())


@pytest.mark.parametrize(
    "flags", ["", "--formula arrhenius(celsius) --at celsius=130 --quantile 0.1"]
)
def test_a_plain_fit_loads_nothing_heavy(flags, examples):
    words = f"--time hours --event failed {flags}".split()
    modules = loaded("fit", examples / "motors.csv", *words)
    assert not modules & HEAVY
    # With the temperatures pooled, the screen tries other laws.
    assert ("sojourn.life.model.misfit.light" in modules) == (not flags)


def test_help_loads_no_arrays():
    modules = loaded("--help")
    assert "typer" in modules and not modules & {"numpy", "pandas"}


WORDS = ["a.csv", "", "-", "--", "-1", "x=1", "--time", "--time=t", "--at", "--mean", "--json"]


@settings(max_examples=150)
@given(
    st.sampled_from([["fit", "b.csv"], ["fit"], ["plant", "aged"], ["examples"]]),
    st.lists(st.sampled_from(WORDS), max_size=4),
)
def test_a_plain_line_is_read_as_typer_reads_it(name, rest):
    words, by_typer = [*name, *rest], []
    if typed := plainly_typed(words):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Typed, "run", lambda self: by_typer.append(self))
            build_app(words)(args=words, standalone_mode=False)
        assert by_typer == [typed]


def test_plain_lines_are_told_from_the_rest():
    typed = plainly_typed(["fit", "--at", "x=1", "a.csv", "--mean", "--at", "x=2"])
    assert typed[1:] == ("a.csv", {"at": ["x=1", "x=2"], "mean": True})
    for line in ("", "plant", "fit", "fit a b", "fit a --time", "fit a -h", "fit a --tim t"):
        assert plainly_typed(line.split()) is None


@pytest.mark.parametrize("farthest", [30, 60])
def test_the_light_normal_is_scipys(farthest):
    z, log_p = np.linspace(-farthest, farthest, 241), -np.geomspace(0.001, farthest**2 / 2, 50)
    for tail in ("above", "below"):
        ours, theirs = getattr(LightNormal(), tail)(z), getattr(Normal(), tail)(z)
        np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-300)
    np.testing.assert_allclose(LightNormal().with_below(log_p), Normal().with_below(log_p))


def test_a_look_at_the_profile_settles_a_threshold_as_the_search_does(monkeypatch):
    rng, only_rises, rising = np.random.default_rng(1), ThresholdModel._only_rises, []
    samples = [1 + rng.weibull(shape, 60) for shape in (0.7, 1.0, 1.5, 3.0)]

    def logliks(look):
        monkeypatch.setattr(ThresholdModel, "_only_rises", look)
        return [sojourn.fit(times, threshold=True).loglik for times in samples]

    looked = logliks(lambda *given: rising.append(only_rises(*given)) or rising[-1])
    assert looked == logliks(lambda *given: False) and set(rising) == {True, False}
