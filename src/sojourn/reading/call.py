"""The call that made a result, as a report cites it and as a saved fit repeats it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from sojourn.reading.arguments import points
from sojourn.report.document import COMMAND_LINE

_TABLES = ("data", "curves")  # keywords whose values are too large to spell out
_SCALARS = (str, int, float, bool, type(None))


class Call(NamedTuple):
    command: str
    arguments: list[str]  # as Python spells them
    keywords: dict[str, Any]  # in JSON's types, and safe from later edits of the user's own
    typed: str  # the command line, if there was one

    @classmethod
    def of(cls, command: str, args: Sequence[Any], keywords: Mapping[str, Any]) -> "Call":
        kept = {
            name: _plain(points(value) if name == "at" and hasattr(value, "columns") else value)
            for name, value in keywords.items()
            if name not in _TABLES
        }
        tables = {name: _table(keywords[name], name) for name in _TABLES if name in keywords}
        arguments = [_table(each, "data") for each in args]
        arguments += [f"{name}={text}" for name, text in tables.items()]
        return cls(command, arguments, kept, COMMAND_LINE.get())

    @property
    def text(self) -> str:
        given = [*self.arguments, *(f"{name}={value!r}" for name, value in self.keywords.items())]
        return self.typed or f"sojourn.{self.command.replace(' ', '.')}({', '.join(given)})"


def _table(value: Any, name: str) -> str:
    return repr(os.fspath(value)) if isinstance(value, str | os.PathLike) else name


def _plain(value: Any) -> Any:
    if type(value) in _SCALARS:
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping) or _is_row(value):
        return {_key(key): _plain(each) for key, each in value.items()}
    if (
        isinstance(value, Iterable)
        and not isinstance(value, str)
        and getattr(value, "shape", None) != ()
    ):
        return [_plain(each) for each in value]
    number = value.item() if hasattr(value, "item") else None
    return number if type(number) in (int, float, bool) and value.dtype.kind != "M" else str(value)


def _is_row(value: Any) -> bool:
    """Whether it is a pandas Series of values by name, and not a mere list of them."""
    return hasattr(value, "iloc") and all(isinstance(name, str) for name in value.index)


def _key(key: Any) -> str:
    """A move may be given as a pair of states."""
    return ":".join(map(str, key)) if isinstance(key, tuple) else str(key)
