"""The section "Parameters" of a NumPy-style docstring, from a signature and the flags' text."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from sojourn.keywords.flags import Flag

_HEADING = re.compile(r"^[A-Z]\w+\n-{3,}$|\Z", re.MULTILINE)
_FLAG = re.compile(r"`--([a-z-]+)`")
_CONTAINERS = {Sequence: "list", Mapping: "dict"}


def with_parameters(function: Callable[..., Any], flags: Mapping[str, Flag]) -> str:
    """The function's docstring, with the section put before its others."""
    lines = ["Parameters", "----------"]
    for name, kind, default in _keywords(function):
        text = _FLAG.sub(lambda found: f"`{found[1].replace('-', '_')}`", flags[name].text)
        lines.append(f"{name} : {_type_in_words(kind)}{_default_in_words(default)}")
        lines += textwrap.wrap(text, 96, initial_indent="    ", subsequent_indent="    ")
    section = "\n".join(lines)
    if len(lines) == 2:
        return inspect.getdoc(function) or ""
    written = (inspect.getdoc(function) or "") + "\n\n"
    return _HEADING.sub(lambda found: f"{section}\n\n{found[0]}", written, count=1).strip()


def _keywords(function: Callable[..., Any]) -> Iterator[tuple[str, Any, Any]]:
    """Each name, type and default, with those that `**options` stands for."""
    hints = get_type_hints(function)
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            options = get_type_hints(get_args(hints[name])[0])
            yield from (
                (option, kind, None) for option, kind in options.items() if option not in hints
            )
        elif name != "self":
            yield name, hints[name], parameter.default


def _type_in_words(kind: Any) -> str:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Literal:
        return "{" + ", ".join(map(repr, parts)) + "}"
    if origin in (Union, UnionType):
        words = (_type_in_words(part) for part in parts if part is not NoneType)
        return " or ".join(dict.fromkeys(words))
    return _CONTAINERS.get(origin) or (origin or kind).__name__


def _default_in_words(default: Any) -> str:
    if default is inspect.Parameter.empty:
        return ""
    return ", optional" if default is None else f", default {default!r}"
