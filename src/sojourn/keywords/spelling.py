"""Flags as a Python user writes them. Messages are worded once, with flags."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Literal, get_args, get_origin

from sojourn.errors import SojournError
from sojourn.keywords import types
from sojourn.keywords.catalogue import commands
from sojourn.keywords.flags import Flag
from sojourn.report.document import COMMAND_LINE

# A user's own text, in quotes, and a whole command to type both stay as they are.
_PIECES = re.compile(
    r"(?<!\w)'[^']*'(?!\w)|\bsojourn [a-z]+ [^\n]*?(?=\. |$)"
    r"|(?<![\w-])`?--(?P<flag>[a-z]+(?:-[a-z]+)*)`?"
    r"(?: (?P<next>(?!`?--)(?:'[^']*'|[^\s`]*[^\s.,;:`)]))`?)?"
)
_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def as_keywords(text: str, renamed: Mapping[str, str] | None = None) -> str:
    """With `--side lower` as `side="lower"`. `renamed` has a method's own names of keywords."""

    def spelled(found: re.Match[str]) -> str:
        flag, following = _flags().get(found["flag"]), found["next"] or ""
        if flag is None:
            return found[0]
        keyword = (renamed or {}).get(flag.keyword, flag.keyword)
        if flag.metavar and (value := _value(following)):
            return f"`{keyword}={value}`"
        name = f"`{keyword}`" if flag.metavar else f"`{keyword}=True`"
        return f"{name} {following}".strip()

    return _PIECES.sub(spelled, text).replace("` `", "`, `")


@contextmanager
def naming_keywords(renamed: Mapping[str, str] | None = None) -> Iterator[None]:
    """Away from the terminal, what is refused within names keywords and not flags."""
    try:
        yield
    except SojournError as error:
        if not COMMAND_LINE.get():
            error.args = (as_keywords(str(error), renamed),)
        raise


def _value(word: str) -> str:
    """The word as the value of a keyword; nothing if the sentence merely goes on with it."""
    if word in _choices() or "=" in word or word.startswith("'"):
        return '"' + word.strip("'") + '"'
    return word if word.isupper() or _NUMBER.fullmatch(word) else ""


@cache
def _flags() -> dict[str | None, Flag]:
    return {flag.spelled[2:]: flag for command in commands() for flag in command.flags}


@cache
def _choices() -> set[str]:
    literals = (each for each in vars(types).values() if get_origin(each) is Literal)
    return {word for each in literals for word in get_args(each)} - {"both"}
