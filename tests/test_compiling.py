"""Compiled code follows every file that it was made from, and needs no folder to write in."""

import os
import subprocess
import sys

import pytest

KERNEL = """
from constants import FACTOR
from sojourn.compiled.kernels import kernel

@kernel()
def scaled(x):
    return FACTOR * x
"""
CALL = """
from kernel import scaled
print(scaled(1.0), sum(scaled.dispatcher.stats.cache_hits.values()))
"""


@pytest.fixture
def call(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)

    def call(factor, **environment):
        (tmp_path / "constants.py").write_text(f"FACTOR = {factor}\n")
        own = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        words = [sys.executable, "-B", "-c", CALL]
        done = subprocess.run(words, cwd=tmp_path, env=own | environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode().split()

    return call


def test_the_cache_serves_until_another_file_changes(call):
    assert [call(2), call(2), call(3)] == [["2.0", "0"], ["2.0", "1"], ["3.0", "0"]]


def test_it_runs_with_no_folder_to_write_in(call, tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.write_text("a file, so that no folder can have this name or lie within it")
    assert call(2, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["2.0", "0"]
