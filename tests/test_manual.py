"""The manual is true: its commands and code run, print what it shows, and its links lead there.

The word after a block's opening fence says how it is checked:

- `sh` and `python` are run, in the page's order. `console` is not.
- `text` was printed by the last block that ran; `text simulated` was too, within a tolerance.
- `csv` and `toml`, on a worked page, are lines of a shipped example.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import draw
import matplotlib
import pytest
from manual import PAGES, ROOT, SHELL_WORDS, blocks, commands_in, prose_of, words_of
from shown import SIMULATED, figures_not_printed, lines_not_printed
from write_flags import rewritten

RUNNING = [page for page in PAGES if {"sh", "python"} & {kind for kind, _ in blocks(page)}]
WORKED = [page for page in PAGES if page.parent == ROOT / "docs" and page.stem in draw.PAGES]
TOLERANCES = {"text": 0.0, "text simulated": SIMULATED}
# Figures in a worked page's sentences that none of its commands prints.
FROM_ELSEWHERE = {"modes": {"10,726"}}  # the true life, which `plan test` prints


def named(page):
    return page.relative_to(ROOT).as_posix()


def output_of(line, run):
    if SHELL_WORDS & set(words_of(line)):
        done = subprocess.run(["bash", "-o", "pipefail", "-c", line], capture_output=True)
        status, output, errors = done.returncode, done.stdout.decode(), done.stderr.decode()
    else:
        status, output, errors = run(*words_of(line))
    assert status == 0, f"{line}\n{errors}"
    return output


@pytest.mark.parametrize("page", RUNNING, ids=named)
def test_the_page_runs(page, run, capsys, tmp_path, examples, monkeypatch):
    matplotlib.use("agg")
    shutil.copytree(examples, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names, outputs = {"__name__": "manual"}, [""]
    for kind, block in blocks(page):
        if kind == "python":
            exec(compile(block, named(page), "exec"), names)
            outputs.append(capsys.readouterr().out)
        elif kind == "sh":
            outputs.append("".join(output_of(line, run) for line in commands_in(block)))
        elif kind in TOLERANCES:
            assert lines_not_printed(block, outputs[-1], TOLERANCES[kind]) == [], outputs[-1]
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
    if page in WORKED:
        unprinted = figures_not_printed(prose_of(page), "\n".join(outputs))
        assert unprinted == FROM_ELSEWHERE.get(page.stem, set())


def test_stale_output_is_noticed():
    output = "The life is 22,797\nhours.\nname  se  lower\nsigma  0.06837  0.22337\n"
    assert lines_not_printed("The life is 22,797 hours.\nsigma  0.223", output) == []
    assert lines_not_printed("life is 22,900", output, SIMULATED) == []
    stale = ["life is 22,900", "The life 22,797", "sigma  0.224", "name  lower  se"]
    assert lines_not_printed("\n".join(stale), output) == stale
    assert figures_not_printed("It is 22.3%, 0.0684 or 22,798.", output) == {"22,798"}


@pytest.mark.parametrize("page", WORKED, ids=named)
def test_the_files_shown_are_shipped(page, examples):
    files = [*examples.glob("*.csv"), *examples.glob("*.toml")]
    shipped = [lines_of(file.read_text("utf-8")) for file in files]
    for kind, block in blocks(page):
        if kind in ("csv", "toml"):
            assert any(lines_of(block) <= lines for lines in shipped), block


def lines_of(text):
    return {line.partition("#")[0].strip() for line in text.splitlines()} - {""}


def links_of(page):
    """The file and the anchor of each link or picture that stays within the project."""
    found = re.findall(r'\]\(([^)\s]+)\)|<img src="([^"]+)"', prose_of(page))
    for link in (markdown or html for markdown, html in found):
        path, _, anchor = link.partition("#")
        if "://" not in path:
            yield ((page.parent / path).resolve() if path else page), anchor


def anchors_of(page):
    """The headings' anchors, as GitHub makes them."""
    text = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)
    headings = re.findall(r"^#+ (.*)$", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_the_links_lead_to_files_and_headings(page):
    for file, anchor in links_of(page):
        assert file.exists()
        assert file.is_relative_to(ROOT)
        if anchor:
            assert anchor in anchors_of(file), named(file)


def test_no_page_for_users_names_the_data_that_do_not_ship():
    naming = {page.name for page in PAGES if "../shared" in page.read_text("utf-8")}
    assert naming <= {"architecture.md"}  # it tells contributors why some tests skip


def test_every_page_and_picture_is_linked():
    linked = {file for page in PAGES for file, _ in links_of(page) if file != page}
    assert {*PAGES[1:], *(ROOT / "docs").rglob("*.png")} - linked == set()


@pytest.mark.parametrize("page", WORKED, ids=named)
def test_a_worked_page_shows_its_picture(page):
    assert re.search(rf"!\[[^\]]+\]\(pictures/{page.stem}\.png\)", prose_of(page))


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_the_tables_of_flags_are_current(page):
    text = page.read_text("utf-8")
    assert rewritten(text) == text, "run python docs/write_flags.py"
