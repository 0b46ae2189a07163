"""A result laid out for filing: exhibits that the page and the workbook show alike."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from sojourn.report.text import printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Form:
    """How the values of a column or key are shown. Saved values stay as they are."""

    decimals: int = 0
    unit: Literal["", "share", "percent"] = ""  # either is shown with a % sign
    words: Mapping[str, str] = field(default_factory=dict)  # in place of codes

    def text(self, value: Any) -> str:
        if isinstance(value, str):
            return printable(self.words.get(value, value))
        if not math.isfinite(value):
            return "no limit"
        shown = 100 * value if self.unit == "share" else value
        return f"{shown:z,.{self.decimals}f}{'%' if self.unit else ''}"

    @property
    def number_format(self) -> str:
        """As a spreadsheet writes it."""
        digits = f"#,##0.{'0' * self.decimals}".rstrip(".")
        return digits + {"": "", "share": "%", "percent": '"%"'}[self.unit]


@dataclass(frozen=True)
class Schedule:
    heading: str
    frame: pd.DataFrame
    labels: Mapping[str, str]  # the columns that are shown, and their headings
    totals: Collection[int] = ()  # positions of the rows that sum others
    abreast: int = 1  # a long, narrow table is printed in so many parts side by side


@dataclass(frozen=True)
class Facts:
    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Picture:
    """A plot as wide as the page. The workbook leaves it out."""

    description: str
    draw: Callable[[Axes], None]
    inches: float  # its height


Block = str | Schedule | Facts | Picture  # text is a paragraph, or a warning if it is a `Doubt`


@dataclass(frozen=True)
class Exhibit:
    """It starts a printed page, and is one sheet of the workbook."""

    name: str  # short, for the sheet
    title: str
    blocks: Sequence[Block]
    sideways: bool = False
