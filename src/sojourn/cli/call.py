"""From what was typed to a call of the command's function."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import sojourn
from sojourn.errors import InputError
from sojourn.keywords.catalogue import commands
from sojourn.keywords.flags import Command, Flag


class Typed(NamedTuple):
    command: Command
    argument: str | None
    given: Mapping[str, Any]  # by keyword: True for a switch, or else every value that it had

    def run(self) -> None:
        keywords = {
            flag.keyword: _value(flag, self.given[flag.keyword])
            for flag in self.command.flags
            if flag.keyword in self.given
        }
        arguments = [] if self.argument is None else [self.argument]
        result = function_of(self.command)(*arguments, **keywords)
        if "json" not in keywords:
            from sojourn.report.terminal import show

            show(result._document)


def function_of(command: Command) -> Callable[..., Any]:
    home: Any = sojourn
    return reduce(getattr, command.name.split(), home)


def plainly_typed(words: Sequence[str]) -> Typed | None:
    """A command, its argument and its flags, each before its value; None for anything else.

    Typer reads the rest, help and mistakes included. It would add a fifth to a small fit's time.
    """
    for command in commands():
        name = command.name.split()
        if list(words[: len(name)]) == name:
            return _read(command, words[len(name) :])
    return None


def _read(command: Command, words: Sequence[str]) -> Typed | None:
    flags = {flag.spelled: flag for flag in command.flags}
    argument, rest = None, list(words)
    given: dict[str, Any] = {}
    while rest:
        word = rest.pop(0)
        flag = flags.get(word)
        if flag and flag.metavar is None:
            given[flag.keyword] = True
        elif flag and rest:
            given.setdefault(flag.keyword, []).append(rest.pop(0))
        elif command.argument and argument is None and not word.startswith("-"):
            argument = word
        else:
            return None
    return None if command.argument and argument is None else Typed(command, argument, given)


def _value(flag: Flag, given: Any) -> Any:
    if flag.metavar is None:
        return True
    if flag.repeats:
        return list(given)
    if len(set(given)) > 1:
        raise InputError(
            f"{flag.spelled} takes one value, but is given '{given[0]}' and '{given[-1]}'."
        )
    return given[0]
