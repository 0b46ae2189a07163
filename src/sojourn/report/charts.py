"""Plots on Matplotlib axes, and as files. Matplotlib is loaded only when one is drawn."""

from __future__ import annotations

import math
import os
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

import numpy as np

from sojourn.errors import InputError, suggest
from sojourn.report.document import Draw
from sojourn.report.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMATS = (".png", ".svg", ".pdf")
PANEL_INCHES = (6.4, 4.6)
WIDE_INCHES = 8.4
WIDE_MARGINS = (0.75, 0.15, 0.5, 0.3)  # inches: left, right, below and above

# Colours that readers with the common kinds of colour blindness can tell apart (Okabe and Ito).
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7F6A00", "#882255")
INK = "#222222"
GREY = "#777777"
MARKERS = "o^sxvD+h"
DASHES = ("-", "--", ":", "-.")
KEY = "key"  # the id of a legend's entry that explains a mark, and belongs to no one result

_CHOSEN_COLOUR = ContextVar[str | None]("chosen_colour", default=None)
_ONE_AT_A_TIME = threading.RLock()  # Matplotlib's caches of fonts and text are not for threads


def colour(place: int) -> str:
    """Of the series in this place, unless the caller of `plot` chose one."""
    return _CHOSEN_COLOUR.get() or COLOURS[place % len(COLOURS)]


def ink() -> str:
    """The colour of what belongs to no one series, such as a whole system."""
    return _CHOSEN_COLOUR.get() or INK


def marker(place: int) -> str:
    return MARKERS[place % len(MARKERS)]


def dash(place: int) -> str:
    return DASHES[place % len(DASHES)]


def plain(text: object) -> str:
    """Users' text as a label that Matplotlib neither typesets nor hides from a legend."""
    label = "\n".join(map(printable, str(text).split("\n"))).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def draw_chart(
    plots: Mapping[str, Draw],
    kind: str | None,
    ax: Axes | None,
    color: str | Sequence[float] | None = None,
    label: str | None = None,
) -> Axes:
    if not plots:
        raise InputError("This result has no plot.")
    if kind is not None and not isinstance(kind, str):
        raise InputError("plot() takes the kind of plot first. Give axes as plot(ax=...).")
    kind = kind or next(iter(plots))
    if kind not in plots:
        raise InputError(f"This result has no plot '{kind}'. {suggest(kind, plots)}")
    with _drawing():
        from sojourn.report import figures

        chosen = None if color is None else figures.read_colour(color)
        ax = figures.new_axes(PANEL_INCHES, COLOURS) if ax is None else ax
        earlier, token = set(map(id, _parts(ax))), _CHOSEN_COLOUR.set(chosen)
        try:
            figures.draw_on(ax, plots[kind])
        finally:
            _CHOSEN_COLOUR.reset(token)
        if label is not None:
            figures.name(ax, [each for each in _parts(ax) if id(each) not in earlier], plain(label))
    return ax


def _parts(ax: Axes) -> list[Any]:
    """Whatever may stand for a result in the legend."""
    lines = [line for line in ax.lines if line.get_gid() != KEY]
    return [*lines, *ax.collections, *ax.patches, *ax.containers]


def render(plots: Sequence[Draw], form: str) -> bytes:
    """Plots as the panels of one picture: png, svg or pdf."""
    across = min(len(plots), 2)
    down = math.ceil(len(plots) / across)
    with _drawing():
        from matplotlib.figure import Figure
        from matplotlib.layout_engine import ConstrainedLayoutEngine

        from sojourn.report import figures

        size = (across * PANEL_INCHES[0], down * PANEL_INCHES[1])
        figure = Figure(figsize=size, layout=ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.06))
        # Each panel is laid out by itself, so that one's long labels squeeze no other.
        panels = figure.subfigures(down, across, squeeze=False).flat
        for panel, draw in zip(panels, plots, strict=False):
            figures.draw_styled(panel.add_subplot(), draw, COLOURS)
        return figures.saved(figure, form)


def render_wide(draw: Draw, inches: float) -> bytes:
    """A plot as SVG, as wide as a page and so high.

    A report may hold hundreds, so everything has a fixed place: fitting it would take much longer.
    """
    left, right, below, above = WIDE_MARGINS
    width, height = WIDE_INCHES - left - right, inches - below - above
    with _drawing():
        from matplotlib.figure import Figure

        from sojourn.report import figures

        figure = Figure(figsize=(WIDE_INCHES, inches))
        figure.set_layout_engine("none")
        ax = figure.add_axes(
            (left / WIDE_INCHES, below / inches, width / WIDE_INCHES, height / inches)
        )
        ax.xaxis.set_label_coords(0.5, -0.55 * below / height)
        ax.yaxis.set_label_coords(-0.65 * left / width, 0.5)
        figures.draw_styled(ax, draw, COLOURS)
        return figures.saved(figure, "svg")


@contextmanager
def _drawing() -> Iterator[None]:
    with _ONE_AT_A_TIME, np.errstate(all="ignore"):
        if "matplotlib" not in sys.modules:
            _load_matplotlib()
        yield


def _load_matplotlib() -> None:
    """It refuses to load if MPLBACKEND names a backend that it lacks, though files need none."""
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend  # as loading it would have done
