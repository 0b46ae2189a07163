"""Plots on Matplotlib axes, and as files."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from sojourn.errors import InputError, suggest
from sojourn.report.document import Draw
from sojourn.report.text import number, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

FORMATS = (".png", ".svg", ".pdf")
PANEL_INCHES = (6.4, 4.4)
WIDE_INCHES = 8.4
WIDE_MARGINS = (0.75, 0.15, 0.5, 0.3)  # inches: left, right, below and above
MOST_VECTOR_POINTS = 5000

# Colours that readers with the common kinds of colour blindness can tell apart (Okabe and Ito).
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#882255")
_STYLE: dict[Any, Any] = {
    "axes.edgecolor": "#666666",
    "axes.grid": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "font.size": 9.5,
    "grid.color": "#dddddd",
    "legend.edgecolor": "none",
    "legend.fontsize": 8.5,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "sojourn",
    "text.usetex": False,
    "xtick.color": "#444444",
    "ytick.color": "#444444",
}
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def plain(text: object) -> str:
    """Users' text as a label that Matplotlib neither typesets nor hides from a legend."""
    label = "\n".join(map(printable, str(text).split("\n"))).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def draw_chart(plots: Mapping[str, Draw], kind: str | None, ax: Axes | None) -> Axes:
    if not plots:
        raise InputError("This result has no plot.")
    if kind is not None and not isinstance(kind, str):
        raise InputError("plot() takes the kind of plot first. Give axes as plot(ax=...).")
    kind = kind or next(iter(plots))
    if kind not in plots:
        raise InputError(f"This result has no plot '{kind}'. {suggest(kind, plots)}")
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
        ax.set_prop_cycle(color=COLOURS)
    with np.errstate(all="ignore"):
        plots[kind](ax)
    return ax


@contextmanager
def _styled(**changes: Any) -> Iterator[None]:
    import matplotlib
    from matplotlib.rcsetup import cycler

    style = {**_STYLE, "axes.prop_cycle": cycler(color=COLOURS), **changes}
    with matplotlib.rc_context(style), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


def _saved(figure: Figure, form: str) -> bytes:
    picture = io.BytesIO()
    _rasterize_crowds(figure)
    figure.savefig(picture, format=form, dpi=150, metadata=_UNDATED.get(form))
    return picture.getvalue()


def render(plots: Sequence[Draw], form: str) -> bytes:
    """Plots as the panels of one picture: png, svg or pdf."""
    from matplotlib.figure import Figure

    across = min(len(plots), 2)
    down = math.ceil(len(plots) / across)
    with _styled():
        size = (across * PANEL_INCHES[0], down * PANEL_INCHES[1])
        figure = Figure(figsize=size, layout="constrained")
        for index, draw in enumerate(plots):
            draw(figure.add_subplot(down, across, index + 1))
        return _saved(figure, form)


def render_wide(draw: Draw, inches: float) -> bytes:
    """A plot as SVG, as wide as a page and so high.

    A report may hold hundreds, so everything has a fixed place: fitting it would take much longer.
    """
    from matplotlib.figure import Figure

    left, right, below, above = WIDE_MARGINS
    width, height = WIDE_INCHES - left - right, inches - below - above
    with _styled(**{"axes.titley": 1.0}):
        figure = Figure(figsize=(WIDE_INCHES, inches))
        ax = figure.add_axes(
            (left / WIDE_INCHES, below / inches, width / WIDE_INCHES, height / inches)
        )
        ax.xaxis.set_label_coords(0.5, -0.55 * below / height)
        ax.yaxis.set_label_coords(-0.65 * left / width, 0.5)
        draw(ax)
        return _saved(figure, "svg")


def _rasterize_crowds(figure: Figure) -> None:
    """A million markers as vectors would make a page that no browser opens."""
    for ax in figure.axes:
        for line in ax.lines:
            if np.size(line.get_xdata()) > MOST_VECTOR_POINTS:
                line.set_rasterized(True)
        for group in ax.collections:
            points = np.size(group.get_offsets()) + sum(map(len, group.get_paths()))
            if points > MOST_VECTOR_POINTS:
                group.set_rasterized(True)


def plain_ticks(axis: Axis) -> None:
    """Label a log axis with ordinary numbers; between the powers of ten too, if it is short."""

    def between(value: float, position: float) -> str:
        low, high = axis.get_view_interval()
        digits = (
            "23456789"
            if high < 3 * low
            else "234568"
            if high < 8 * low
            else "25"
            if high < 300 * low
            else ""
        )
        return number(value, 3) if f"{value:e}"[0] in digits else ""

    axis.set_major_formatter(lambda value, position: number(value, 3))
    axis.set_minor_formatter(between)
