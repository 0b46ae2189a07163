"""The commands and code that the manual shows, for the tests that run them."""

import re
import shlex
from pathlib import Path

from sojourn.keywords.catalogue import commands

ROOT = Path(__file__).resolve().parents[1]
DOCS = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *DOCS]
COMMANDS = {command.name: command for command in commands()}
SHELL_WORDS = {"|", "<", ">", ">>", "&&", ";"}
_FENCED = re.compile(r"^```([\w ]*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_OUTPUT_FLAGS = ("--out", "--report", "--plot")


def blocks(page):
    """Each fenced block of a page, as what follows its opening fence and its content."""
    return _FENCED.findall(page.read_text(encoding="utf-8"))


def prose_of(page):
    """A page without its fenced blocks, code and formulas."""
    text = _FENCED.sub("", page.read_text(encoding="utf-8"))
    return re.sub(r"`[^`\n]*`|\$\$.*?\$\$", "", text, flags=re.DOTALL)


def commands_in(block):
    """The calls of sojourn in a shell block. The README's comes after an installation."""
    lines = block.replace("\\\n", " ")
    return re.findall(r"^(?:.* && \.venv/bin/)?(sojourn .*)$", lines, re.MULTILINE)


def words_of(line):
    return shlex.split(line, comments=True)[1:]


def calls_of(name):
    """The manual's calls of a command that need no earlier step, without their output flags."""
    calls = []
    shell = [block for page in DOCS for kind, block in blocks(page) if kind == "sh"]
    for line in (line for block in shell for line in commands_in(block)):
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
