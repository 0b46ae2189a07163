import json
from pathlib import Path

import pytest
from hypothesis import settings

from sojourn.cli.app import main

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile("quick", derandomize=True, max_examples=15, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(scope="session")
def answers():
    """The folder of reference answers."""
    return ROOT / "tests" / "reference"


@pytest.fixture(scope="session")
def shared():
    """The folder of data that may not ship."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("needs the folder ../shared, which is not part of the project")
    return folder


@pytest.fixture
def run(capsys, monkeypatch):
    """Run the command in this process, and return its exit status, output and errors."""

    monkeypatch.setenv("SOJOURN_TRACEBACK", "1")

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return stop.value.code or 0, *capsys.readouterr()

    return run


@pytest.fixture
def run_json(run):
    def run_json(*words):
        status, output, errors = run(*words, "--json")
        assert status == 0, errors
        return json.loads(output)

    return run_json
