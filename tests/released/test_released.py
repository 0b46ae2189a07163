"""What commit 1149b73 released still holds. More may be added to it; nothing may go or change."""

import json
import shutil

import pandas as pd
import pytest
from released.released_calls import COMMANDS, FILES, interface_of, objects, result_of

import sojourn
from sojourn.studies.setting import Setting

PINNED = json.loads((FILES.parent / "pinned.json").read_text())


def differences(then, now, where=""):
    """Where `now` no longer holds all that `then` did."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            if key in now:
                yield from differences(value, now[key], f"{where}/{key}")
            else:
                yield f"{where}/{key} is gone"
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for place, pair in enumerate(zip(then, now, strict=True)):
            yield from differences(*pair, f"{where}[{place}]")
    elif then != "any":
        wanted = pytest.approx(then, rel=1e-6, abs=1e-12) if isinstance(then, float) else then
        if now != wanted:
            yield f"{where} was {then!r}, and is {now!r}"


def test_a_loss_or_a_change_is_noticed_and_an_addition_is_not():
    then = {"a": [1.0, "x"], "b": "any", "c": 2}
    assert list(differences(then, then | {"d": 0, "b": 5})) == []
    assert len(list(differences(then, {"a": [1.00001, "y"], "c": 2}))) == 3


@pytest.mark.parametrize("command", COMMANDS)
def test_keywords_and_flags(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    assert list(differences(PINNED["interfaces"][command], interface_of(command))) == []


@pytest.mark.parametrize("line", PINNED["results"])
def test_result_keys_and_numbers(line):
    assert list(differences(PINNED["results"][line], result_of(line))) == []


def test_objects():
    assert list(differences(PINNED["objects"], objects())) == []


def test_a_checkpoint_resumes_without_running_its_chunks_again(tmp_path, monkeypatch):
    stored = FILES / "checkpoint_format_1"
    folder = shutil.copytree(stored / "saved", tmp_path / "saved")
    monkeypatch.setattr(Setting, "tally", lambda *_: pytest.fail("a stored chunk was run again"))
    result = sojourn.study(stored / "study.toml", checkpoint=folder, workers=1)
    expected = pd.DataFrame(json.loads((stored / "performance.json").read_text()))
    found = result.tables["performance"][list(expected)]
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-12)
