"""The commands and code that the manual shows, for the tests that run them."""

import re
import shlex
from pathlib import Path

from sojourn.keywords.catalogue import commands

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = {command.name: command for command in commands()}
SHELL_WORDS = {"|", "<", ">", ">>", "&&", ";"}
_OUTPUT_FLAGS = ("--out", "--report", "--plot")


def steps(page):
    """What a page asks its reader to run, in order: ("sh", line) or ("python", code)."""
    text = page.read_text(encoding="utf-8")
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            yield language, block
        elif language == "sh":
            lines = block.replace("\\\n", " ").splitlines()
            yield from ((language, line) for line in lines if line.startswith("sojourn "))


def words_of(line):
    return shlex.split(line, comments=True)[1:]


def calls_of(name):
    """The manual's calls of a command that need no earlier step, without their output flags."""
    calls = []
    for line in (step for page in PAGES for kind, step in steps(page) if kind == "sh"):
        words = words_of(line)
        if not line.startswith(f"sojourn {name} ") and words != name.split():
            continue
        before = ["", *words]
        words = [
            word
            for word, previous in zip(words, before, strict=False)
            if word not in (*_OUTPUT_FLAGS, "--json") and previous not in _OUTPUT_FLAGS
        ]
        files = [word for word in words if word.endswith((".csv", ".toml", ".xlsx"))]
        plain = not {*SHELL_WORDS, "--help", "-"} & set(words)
        if plain and all(file.startswith("examples/") for file in files):
            calls.append(words)
    assert calls, f"no page of the manual runs `sojourn {name}` on a shipped example"
    return calls
