"""How a command declares its keywords. Nothing here waits for NumPy, so that help is quick.

The text is Markdown, and names a keyword by its flag.
"""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Flag:
    keyword: str  # `mode_formula` is `--mode-formula`
    metavar: str | None  # None for a switch; other values reach the function as text
    help: str
    more: str = ""  # the rest, for the docstring and the reference page
    repeats: bool = False

    @property
    def spelled(self) -> str:
        return "--" + self.keyword.replace("_", "-")

    @property
    def text(self) -> str:
        return f"{self.help} {self.more}".strip()


@dataclass(frozen=True)
class Command:
    name: str  # "plant aged" calls `sojourn.plant.aged`
    help: str
    groups: Mapping[str, tuple[Flag, ...]]  # under their headings
    argument: Flag | None  # one that may be left out has its metavar in brackets

    @property
    def flags(self) -> list[Flag]:
        return [flag for group in self.groups.values() for flag in group]
