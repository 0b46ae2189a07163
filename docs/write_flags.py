"""Writes the tables of flags in the manual, from the declarations in `sojourn/keywords/`.

Run `python docs/write_flags.py` after changing one. A table follows a line such as
`<!-- flags of fit: Model -->`, which names a command and one or more of its groups of flags.
"""

import re
from pathlib import Path

from sojourn.keywords.catalogue import declaration

MARKED = re.compile(r"^(<!-- flags of ([a-z ]+): (.*) -->\n)(?:\|.*\n)*", re.MULTILINE)


def flags_at(mark):
    groups = declaration(mark[2]).groups
    return [flag for heading in mark[3].split(", ") for flag in groups[heading]]


def _row(flag):
    usage = f"{flag.spelled} {flag.metavar or ''}".strip()
    return f"| `{usage}` | {flag.text}{' Repeats.' if flag.repeats else ''} |\n"


def rewritten(text):
    header = "| Flag | Meaning |\n|---|---|\n"
    return MARKED.sub(lambda mark: mark[1] + header + "".join(map(_row, flags_at(mark))), text)


if __name__ == "__main__":
    for page in Path(__file__).parent.rglob("*.md"):
        page.write_text(rewritten(page.read_text("utf-8")), "utf-8")
