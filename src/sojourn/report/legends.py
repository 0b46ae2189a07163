"""What stands beside a plot's curves: the legend, the counts of ties and the numbers at risk."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.report.charts import GREY, INK, KEY, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

FONT_POINTS = 8.5
LINE_POINTS = 11
UNDER_THE_AXIS = 34  # points, which clear its ticks and its label
CHARACTERS_ACROSS = 104
MOST_COUNTED = 12  # ties in a series
_AT_RISK = "at_risk"


class AtRisk(NamedTuple):
    name: str
    colour: str
    counted: Callable[[Floats], ArrayLike]  # at each of some times


def legend(ax: Axes, **placement: Any) -> None:
    """The series come first, and then the keys."""
    keys = [line for line in ax.lines if line.get_gid() == KEY]
    handles = [each for each in ax.get_legend_handles_labels()[0] if each not in keys] + keys
    if handles:
        ax.legend(
            handles=handles,
            fontsize=FONT_POINTS,
            title_fontsize=FONT_POINTS,
            edgecolor="none",
            **placement,
        )


def legend_below(ax: Axes, title: str | None = None) -> None:
    """Where it hides nothing; but within the axes if the figure would make no room for it."""
    from matplotlib.transforms import ScaledTranslation

    figure: Any = ax.figure.figure
    if figure.get_layout_engine() is None:
        legend(ax, title=title)
        return
    longest = max(map(len, ax.get_legend_handles_labels()[1]), default=0)
    down = ScaledTranslation(0, -UNDER_THE_AXIS / 72, figure.dpi_scale_trans)
    legend(
        ax,
        title=title,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + down,
        ncols=int(np.clip(CHARACTERS_ACROSS // (longest + 9), 1, 4)),
        borderaxespad=0,
        columnspacing=1.2,
        labelspacing=0.3,
    )


def key(ax: Axes, label: str, **style: Any) -> None:
    """An entry that says what a mark or a line means, if the legend lacks it."""
    if label not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], **{"color": GREY, "linestyle": "none", **style}, label=label, gid=KEY)


def count_ties(
    ax: Axes, x: Floats, y: Floats, counts: Floats, colour: str, *, left: bool = False
) -> None:
    """Write how many units each point stands for, where that is several and there is room."""
    tied = np.flatnonzero((counts > 1) & np.isfinite(x) & np.isfinite(y))
    for place in tied if len(tied) <= MOST_COUNTED else ():
        ax.annotate(
            f"\N{MULTIPLICATION SIGN}{counts[place]:,.0f}",
            (x[place], y[place]),
            (-6 if left else 6, 0),
            textcoords="offset points",
            ha="right" if left else "left",
            va="center",
            color=colour,
            fontsize=7.5,
        ).set_in_layout(False)


def list_at_risk(ax: Axes, heading: str, rows: Sequence[AtRisk]) -> None:
    """Under the ticks, and below the rows of any result that is on these axes already."""
    from sojourn.report.ticks import round_values

    low, high = ax.get_xlim()
    ticks = np.array(round_values(low, high))
    ax.set_xticks(ticks)

    def write(text: str, time: float, line: int, colour: str, align: str, shift: int = 0) -> Any:
        return ax.annotate(
            text,
            (time, 0),
            (shift, -UNDER_THE_AXIS - 2 - LINE_POINTS * line),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            ha=align,
            va="top",
            color=colour,
            fontsize=8,
            annotation_clip=False,
        )

    taken = sum(str(text.get_gid()).startswith(_AT_RISK) for text in ax.texts)
    if not taken:
        write(heading, low, 0, INK, "left")
    for line, row in enumerate(rows, taken + 1):
        if row.name:
            write(plain(row.name[:20]), low, line, row.colour, "right", -24)
        for tick, count in zip(ticks, np.asarray(row.counted(ticks)), strict=True):
            written = write(f"{count:,.0f}", tick, line, row.colour, "center")
        written.set_gid(f"{_AT_RISK}_{line}")
