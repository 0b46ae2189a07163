"""The content of a result, as every kind of output takes it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from sojourn.report.exhibits import Exhibit, Form

Draw = Callable[["Axes"], None]

COMMAND_LINE = ContextVar("command_line", default="")  # as typed; empty in a call from Python


class Doubt(str):
    """A note which says that a number may be wrong. A program finds it among the `warnings`."""


def prefixed(opening: str, note: str) -> str:
    """The note with words before it; a doubt stays one."""
    return type(note)(opening + note)


def warnings_among(notes: Iterable[str]) -> list[str]:
    return [str(note) for note in notes if isinstance(note, Doubt)]


@dataclass(frozen=True)
class Source:
    """An input, as a report cites it."""

    name: str
    checksum: Callable[[], str]  # SHA-256, worked out only when a report wants it

    def settled(self) -> Source:
        """With the checksum worked out, so that it no longer holds the input."""
        return Source(self.name, partial(str, self.checksum()))


@dataclass(frozen=True)
class Provenance:
    """What a reader needs to repeat the analysis."""

    command: str
    seed: object
    sources: Sequence[Source]


@dataclass(frozen=True)
class Document:
    title: str
    finding: str  # the answer in a sentence
    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    notes: Sequence[str] = ()
    plots: Mapping[str, Draw] = field(default_factory=dict)  # the main one first
    unprinted: Sequence[str] = ()  # tables for look-up, which only --out and --json spell out
    forms: Mapping[str, Form] = field(default_factory=dict)  # by the name of a column or key
    exhibits: Sequence[Exhibit] = ()  # if any, they are the page, and lead the workbook

    def __post_init__(self) -> None:
        vars(self)["notes"] = list(dict.fromkeys(self.notes))

    @property
    def warnings(self) -> list[str]:
        return warnings_among(self.notes)

    @property
    def remarks(self) -> list[str]:
        """The notes that are no warnings."""
        return [note for note in self.notes if not isinstance(note, Doubt)]
