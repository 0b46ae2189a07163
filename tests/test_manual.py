"""The manual is true: its commands and code run, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from manual import PAGES, ROOT, SHELL_WORDS, steps, words_of
from write_flags import rewritten


def named(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=named)
def test_the_page_runs(page, run, tmp_path, examples, monkeypatch):
    matplotlib.use("agg")
    shutil.copytree(examples, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names = {"__name__": "manual"}
    for language, step in steps(page):
        if language == "python":
            exec(compile(step, named(page), "exec"), names)
        elif SHELL_WORDS & set(words_of(step)):
            done = subprocess.run(["bash", "-o", "pipefail", "-c", step], capture_output=True)
            assert done.returncode == 0, f"{step}\n{done.stderr.decode()}"
        else:
            status, _, errors = run(*words_of(step))
            assert status == 0, f"{step}\n{errors}"
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_the_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`|\$\$.*?\$\$", "", page.read_text("utf-8"), flags=re.DOTALL)
    links = re.findall(r"\]\(([\w./-]+\.\w+|[\w./-]+/)(?:#[^)]*)?\)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_the_tables_of_flags_are_current(page):
    text = page.read_text("utf-8")
    assert rewritten(text) == text, "run python docs/write_flags.py"
