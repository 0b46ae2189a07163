"""A command's flags as the fields of a form, from their declarations and their types."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from inspect import signature
from types import NoneType
from typing import Any, Literal, get_args, get_origin, get_type_hints

from sojourn.keywords.catalogue import declaration
from sojourn.keywords.flags import Flag
from sojourn.keywords.types import OutputOptions
from sojourn.web.forms.questions import CHOICES, HINTS, LABELS, Words
from sojourn.web.work.call import function_named

Control = Literal["text", "switch", "select", "ticks", "file"]
AUTOMATIC = "auto"
_COLUMNS = ("COL", "COLUMN")
_PATHS = re.compile("FILE|PATH|FOLDER")
_ONE_NUMBER = ("P", "T", "H", "AGE", "N", "M")
_PERCENTAGE = re.compile(r"(\d+\.?\d*|\.\d+) *%")


class FieldError(Exception):
    """A message, and the field that it is about."""

    def __init__(self, keyword: str, message: str) -> None:
        super().__init__(message)
        self.keyword = keyword


@dataclass(frozen=True)
class Field:
    flag: Flag
    group: str
    label: str
    hint: str
    control: Control
    choices: Sequence[tuple[str, str]] = ()  # each value, and how it is shown
    empty: str = ""  # what it means to leave the field empty
    usual: str = ""  # the function's default
    names_column: bool = False

    @property
    def keyword(self) -> str:
        return self.flag.keyword

    def worded(self, words: Words) -> "Field":
        hint, empty = self.hint, self.empty
        if words.hint is not None:
            hint, empty = words.hint, "" if empty == self.flag.metavar else empty
        return replace(self, label=words.label, hint=hint, empty=words.empty or empty)

    def among(self, names: Sequence[str]) -> "Field":
        """With the user's own names as its choices."""
        control: Control = "ticks" if self.flag.repeats else "select"
        return replace(self, control=control, choices=[(name, name) for name in names])

    def for_data(self, columns: Sequence[str], states: Sequence[str]) -> "Field":
        if self.names_column:
            return replace(self.among(columns), empty="None")
        if self.flag.metavar == "STATE" and states:
            special = re.findall(r"\bor `([a-z]+)`", self.flag.help)
            return self.among(list(dict.fromkeys([*special, *states])))
        return self

    def value(self, texts: Sequence[str]) -> bool | str | list[str]:
        """What the command line would hand to the function."""
        if self.control == "switch":
            return True
        values = [self._plain(text) for text in texts]
        return values if self.flag.repeats else values[0]

    def _plain(self, text: str) -> str:
        if self.control != "text":
            return text
        if self.flag.metavar in _ONE_NUMBER and re.search(r"\d, ?\d|%,", text):
            # The command would take 5,000 for the two values 5 and 0.
            more = " Give each further value a box of its own." if self.flag.repeats else ""
            raise FieldError(
                self.keyword, f"Write one number without commas, such as 5000 or 0.5.{more}"
            )
        if self.flag.metavar == "P" and (found := _PERCENTAGE.fullmatch(text)):
            return f"{Decimal(found[1]).scaleb(-2).normalize():f}"
        if self.flag.metavar == "P" and re.fullmatch(r"[1-9]\d?(\.\d*)?", text):
            raise FieldError(self.keyword, f"For a percentage, write {text}% with its sign.")
        return text


@cache
def fields_of(command: str) -> Mapping[str, Field]:
    """By keyword. The flags that write files are left out: the page has downloads instead."""
    function = function_named(command)
    parameters, types = signature(function).parameters, get_type_hints(function)
    types = get_type_hints(get_args(types["options"])[0]) | types
    defaults = {name: each.default for name, each in parameters.items()}
    return {
        flag.keyword: _field(flag, group, types[flag.keyword], defaults.get(flag.keyword))
        for group, flags in declaration(command).groups.items()
        for flag in flags
        if flag.keyword not in OutputOptions.__optional_keys__
    }


def _field(flag: Flag, group: str, kind: Any, default: object) -> Field:
    label = LABELS.get(flag.keyword) or flag.keyword.replace("_", " ").capitalize()
    usual = str(default) if isinstance(default, str | int | float) else ""
    plain = Field(flag, group, label, HINTS.get(flag.keyword, flag.text), "text", usual=usual)
    parts = list(_parts(kind))
    if flag.metavar is None:
        return replace(plain, control="switch")
    if os.PathLike in parts or _PATHS.search(flag.metavar):
        return replace(plain, control="file")
    if flag.metavar in _COLUMNS and not flag.repeats and int not in parts:
        return replace(plain, names_column=True)
    if not all(isinstance(part, str) for part in parts):
        return replace(plain, empty=usual or _pattern(flag.metavar, flag.text))
    names = [name for name in dict.fromkeys(parts) if name[0].isalnum()]
    choices = [(name, CHOICES.get(name, name)) for name in names]
    if flag.repeats:
        return replace(plain, control="ticks", choices=choices)
    others = [choice for choice in choices if choice[0] != usual]
    return replace(plain, control="select", choices=others, empty=CHOICES.get(usual, usual))


def _pattern(metavar: str, text: str) -> str:
    """How a value with several parts is written, or the letter by which its help knows it."""
    if re.search("[=,:]", metavar):
        return f"Like {metavar}"
    return metavar if metavar in re.findall(r"\w+", text) else ""


def _parts(kind: Any) -> Iterator[Any]:
    """The choices of a type's Literals, and the classes in the rest of it."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Literal:
        yield from arguments
    elif origin is os.PathLike:
        yield origin
    elif arguments:
        for argument in arguments:
            yield from _parts(argument)
    elif kind is not NoneType:
        yield kind
