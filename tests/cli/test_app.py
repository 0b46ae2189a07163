"""The entry point: flags, exit status and the shipped files."""

import os
import subprocess
import sys

import pytest

import sojourn
from sojourn import InputError, NotEstimableError
from sojourn.cli import build, call
from sojourn.keywords.common import COMMON, TABLE
from sojourn.keywords.flags import Command, Flag
from sojourn.shipped import catalogue


@pytest.fixture
def stand_in(monkeypatch):
    """Make `plant probe` a command that calls the function given."""
    flags = (Flag("as_of", "YEAR", "A [year]."), Flag("at", "X", "Where.", repeats=True))
    probe = Command("plant probe", "Probe.", {"Options": flags, **COMMON}, TABLE)
    for reader in (build, call):
        monkeypatch.setattr(reader, "commands", lambda: [probe])
    monkeypatch.delenv("SOJOURN_TRACEBACK", raising=False)
    return lambda function: monkeypatch.setattr(call, "function_of", lambda _: function)


def test_only_the_flags_given_are_passed_and_as_text(run, stand_in):
    calls = []
    stand_in(lambda *args, **keywords: calls.append((args, keywords)))
    assert run("plant", "probe", "-", "--as-of", "-07", "--at", "1", "--at", "", "--json")[0] == 0
    assert calls == [(("-",), {"as_of": "-07", "at": ["1", ""], "json": True})]


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (InputError("bad [b]cell\x1b[2J"), 2, "Error: bad [b]cell\\x1b[2J\n"),
        (NotEstimableError("no failures"), 3, "no failures"),
        (MemoryError(), 2, "memory"),
        (KeyboardInterrupt(), 130, ""),
        (ZeroDivisionError("oops"), 1, "SOJOURN_TRACEBACK"),
    ],
)
def test_every_stop_has_its_status(run, stand_in, error, status, message):
    def fail(*args):
        raise error

    stand_in(fail)
    found, output, errors = run("plant", "probe", "x")
    assert (found, output) == (status, "")
    assert message in errors and "Traceback" not in errors


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["x", "--as-of", "1", "--as-of", "2"], "takes one value"),
        (["x", "--as-if", "1"], "as-of"),
        ([], "FILE"),
    ],
)
def test_a_wrong_call(run, stand_in, words, message):
    status, _, errors = run("plant", "probe", *words)
    assert status == 2 and message in errors


def test_version_and_bare_call(run):
    assert run("--version")[:2] == (0, f"sojourn {sojourn.__version__}\n")
    assert "examples" in run()[1]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "sojourn", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "pyarrow", "scipy", "matplotlib"}


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "sojourn", "--version"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


def test_every_example_is_described_and_credited():
    assert "motors.csv" in catalogue()
    assert [
        name for name, each in catalogue().items() if not (each.description and each.credit)
    ] == []


def test_a_paper_is_copied_with_its_printed_values(tmp_path):
    sojourn.examples("kim-1987.toml", to=tmp_path)
    assert sorted(os.listdir(tmp_path)) == ["kim-1987.csv", "kim-1987.toml"]


def test_examples_are_copied_but_never_over_other_work(
    run, run_json, examples, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    assert len(run_json("examples")["tables"]["examples"]) == len(catalogue())
    assert list(tmp_path.iterdir()) == []
    assert run_json("examples", "motors")["summary"]["copied"] == 1
    assert (tmp_path / "motors.csv").read_bytes() == (examples / "motors.csv").read_bytes()
    assert sojourn.examples(to=".").summary["copied"] == len(catalogue()) - 1

    (tmp_path / "motors.csv").write_text("mine")
    (tmp_path / "fans.csv").unlink()
    status, _, errors = run("examples", "--to", ".")
    assert status == 2 and "differs" in errors
    assert (tmp_path / "motors.csv").read_text() == "mine"
    assert not (tmp_path / "fans.csv").exists()
    assert "Did you mean 'motors.csv'" in run("examples", "motrs.csv")[2]
