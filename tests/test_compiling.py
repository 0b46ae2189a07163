"""Compiled code follows every file that it was made from, and needs no folder to write in."""

import os
import signal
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


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_the_terminal_is_told_and_ctrl_c_does_not_wait_for_the_compiler(tmp_path):
    ours, theirs = os.openpty()
    (tmp_path / "lives.csv").write_text("time\n3\n5\n8\n13\n")
    words = [sys.executable, "-m", "sojourn", "fit", "lives.csv", "--interval", "auto"]
    cache = tmp_path / "cache"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    with subprocess.Popen(words, cwd=tmp_path, env=environment, stderr=theirs) as running:
        os.close(theirs)
        said = b""
        while b"Compiling" not in said:
            said += os.read(ours, 1000)
        running.send_signal(signal.SIGINT)
        assert running.wait() == 130
    os.close(ours)
    assert not list(cache.rglob("*.nbc"))
