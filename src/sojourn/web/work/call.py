"""One call of a command, as the function takes it and as a terminal does."""

import os
import re
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

import sojourn

Keywords = Mapping[str, bool | str | list[str]]  # as the command line hands them over


def function_named(command: str) -> Callable[..., Any]:
    return attrgetter(command.replace(" ", "."))(sojourn)


@dataclass(frozen=True)
class PageCall:
    command: str
    folder: Path  # the files are named from here
    file: str
    keywords: Keywords

    @property
    def words(self) -> list[str]:
        words = ["sojourn", *self.command.split(), self.file]
        for keyword, value in self.keywords.items():
            flag = "--" + keyword.replace("_", "-")
            if isinstance(value, bool):
                words.append(flag)
            else:
                for each in [value] if isinstance(value, str) else value:
                    words += [flag, each]
        return words

    @property
    def quoted(self) -> list[str]:
        """For this machine's terminal."""
        return list(map(_for_windows if os.name == "nt" else shlex.quote, self.words))


def _for_windows(word: str) -> str:
    return word if re.fullmatch(r"[\w.=:/+-]+", word) else '"' + word.replace('"', '""') + '"'
