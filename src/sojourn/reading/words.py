"""Words that mean something in a cell, and how names and labels are matched."""

import re
import unicodedata
from collections.abc import Sequence

from sojourn.arrays import Ints

# Missing in a column of numbers, dates or events; among labels, each may be a real one.
MISSING = frozenset(
    {"na", "n/a", "n.a.", "#n/a", "nan", "nat", "<na>", "null", "none", ".", "-", "*"}
)

YES = frozenset({"1", "true", "t", "yes", "y"})
NO = frozenset({"0", "false", "no", "n"})
FAILED = frozenset({"failed", "fail", "failure", "dead", "died", "death", "deceased", "event"})
CENSORED = frozenset(
    {"s", "c", "suspended", "suspension", "censored", "alive", "living", "survived", "running"}
)
FALSE_OR_FAILED = "f"
EVENT_WORDS = YES | NO | FAILED | CENSORED | {FALSE_OR_FAILED}

NEVER_CALCULATED = "=formula with no saved value"  # stands in such a cell of a workbook
SPREADSHEET_ERROR = re.compile(r"#(?!N/A)[A-Z][A-Z/0_]+[!?]|#GETTING_DATA|Err:\d{3}|#{3,}")

_SURVIVED = re.compile(
    r"(?:still|right) (?:running|working|operating|alive|ok|in service|in use|on test|censored)"
    r"|(?:no|not|non|never|un|did not|has not) ?fail(?:ed|ures?)?|survivors?|surviving"
)
_TOKEN = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_INVISIBLE = dict.fromkeys(map(ord, "\x00\u200b\u200e\u200f\u2060\ufeff"))
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_NEEDLESS_ENDING = re.compile(r"(-?\d+)[.,]00?|(.*[^\W\d]{2})\.")


def tidy(text: str) -> str:
    """Text with single spaces, no invisible marks, and its accents composed."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def folded(text: object) -> str:
    """What two spellings of one label share. "Dead." is "dead" and 1.0 is 1, but 01 is not."""
    key = str(text)
    key = (
        " ".join(key.split())
        if key.isascii() and key.isprintable()
        else tidy(key).translate(_FULL_WIDTH)
    ).casefold()
    found = _NEEDLESS_ENDING.fullmatch(key)
    return found[1] or found[2] if found else key


def squeezed(name: object) -> str:
    """What two spellings of a column's name share, such as "Test hours" and "test_hours"."""
    return re.sub("[ _]", "", folded(name))


def matches(name: str, names: Sequence[str]) -> list[int]:
    """Where that name stands: exactly, or else but for case, spaces and underscores."""
    if names.count(name) == 1:
        return [names.index(name)]
    for key in (folded, squeezed):
        wanted = key(name)
        if found := [at for at, each in enumerate(names) if key(each) == wanted]:
            return found
    return []


def tokens(text: str) -> list[str]:
    """The words of a name or label, in lower case: "isCensored_2" has is, censored and 2."""
    return [token.casefold() for token in _TOKEN.findall(text)]


def says_survived(label: str) -> bool:
    """Whether a label says so in words, which can hardly mean anything else."""
    key = folded(label)
    return key in CENSORED or bool(_SURVIVED.fullmatch(" ".join(tokens(key))))


def is_broken(text: str) -> bool:
    """Whether a cell shows a spreadsheet's error in place of a value."""
    return text == NEVER_CALCULATED or bool(SPREADSHEET_ERROR.fullmatch(text))


def why_broken(text: str) -> str:
    if text == NEVER_CALCULATED:
        return "is a formula that was never calculated. Open the workbook, recalculate and save it."
    return "is a spreadsheet's error, not a value. Mend its formula, and save the file again."


def listed(labels: Sequence[str]) -> str:
    shown = ", ".join(f"'{label[:40]}'" for label in labels[:8])
    return f"{shown}, ..." if len(labels) > 8 else shown


def listed_rows(numbers: Sequence[int] | Ints) -> str:
    shown = ", ".join(map(str, numbers[:10]))
    return f"row {shown}, ..." if len(numbers) > 10 else f"row {shown}"


def spelled(value: object) -> str:
    """A Python value as a label."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    return str(value)
