"""Making, styling and saving Matplotlib's figures.

Its settings are shared by every thread of the user's program, so none is changed, even for a
moment. The style is set on each figure instead.
"""

from __future__ import annotations

import io
import re
import textwrap
import threading
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from sojourn.errors import InputError
from sojourn.report.document import Draw
from sojourn.report.ticks import tidy_ticks

DOTS_PER_INCH = 150
POINTS_PER_INCH = 72
MOST_VECTOR_POINTS = 5000
TITLE_CHARACTERS_PER_INCH = 9.4

_MADE_UP_ID = re.compile(r'(?<=id=")[a-zA-Z]\w*?[0-9a-f]{10}(?=")')


def read_colour(given: Any) -> str:
    try:
        return to_hex(given, keep_alpha=True)
    except (ValueError, TypeError):
        raise InputError(
            f"`color` takes one colour, such as 'red' or '#0072B2', not {given!r}."
        ) from None


def new_axes(inches: tuple[float, float], colours: Sequence[str]) -> Axes:
    """Of a pyplot figure, which a notebook or `show` displays; or, failing that, of a plain one."""
    figure = None
    if threading.current_thread() is threading.main_thread():
        with suppress(ImportError, RuntimeError, ValueError):  # a backend that cannot start here
            import matplotlib.pyplot as plt

            figure = plt.figure(layout="constrained")
    ax = (figure or Figure(inches, layout="constrained")).add_subplot()
    ax.set_prop_cycle(color=colours)
    return ax


def draw_on(ax: Axes, draw: Draw) -> None:
    draw(ax)
    tidy_ticks(ax.xaxis)
    tidy_ticks(ax.yaxis)


def name(ax: Axes, added: Sequence[Artist], label: str) -> None:
    """Put the label before each of these artists' entries in the legend, or make it their entry."""
    listed = [each for each in ax.get_legend_handles_labels()[0] if each in added]
    legend = ax.get_legend()
    texts = [] if legend is None else legend.get_texts()
    entries = {text.get_text(): text for text in texts}  # of two alike, the later is the new one
    for each in listed:
        entry = entries.pop(str(each.get_label()), None)
        each.set_label(f"{label}: {each.get_label()}")
        if entry is not None:
            entry.set_text(each.get_label())
    if not listed:
        lines = [each for each in added if isinstance(each, Line2D)] or ax.plot([], [], " ")
        lines[0].set_label(label)
    if not listed or legend is None:
        ax.legend(fontsize="small")


def draw_styled(ax: Axes, draw: Draw, colours: Sequence[str]) -> None:
    ax.set_prop_cycle(color=colours)
    ax.grid(False)
    ax.spines[["right", "top"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color("#666666")
    ax.tick_params(which="both", colors="#444444", labelsize=9.5)
    draw_on(ax, draw)
    room = int(TITLE_CHARACTERS_PER_INCH * ax.figure.bbox.width / ax.figure.dpi)
    title = "".join(ax.get_title(side) for side in ("left", "center", "right"))
    ax.set_title("", loc="center")
    ax.set_title("", loc="right")
    ax.set_title(textwrap.fill(title, room), loc="left", y=1.0, fontsize=11, fontweight="bold")
    ax.xaxis.label.set_fontsize(9.5)
    ax.yaxis.label.set_fontsize(9.5)


def saved(figure: Figure, form: str) -> bytes:
    # The filter is of this module's own calls alone. A temporary one would upset other threads.
    warnings.filterwarnings(
        "ignore", "Glyph .* missing|constrained_layout not applied", module=re.escape(__name__)
    )
    for text in figure.findobj(Text):
        text.set_usetex(False)
    _rasterize_crowds(figure)
    FigureCanvasAgg(figure)
    if form == "svg":
        return _as_svg(figure).encode()
    picture, undated = io.BytesIO(), {"CreationDate": None} if form == "pdf" else None
    figure.savefig(picture, format=form, dpi=DOTS_PER_INCH, metadata=undated)
    return picture.getvalue()


class _WithRealText(RendererSVG):
    """Text stays text, so that it can be searched and is shown in the reader's fonts."""

    def _draw_text_as_path(self, *args: Any, **keywords: Any) -> None:
        self._draw_text_as_text(*args, **keywords)


def _as_svg(figure: Figure) -> str:
    """The same figure always gives the same file."""
    (width, height), text = figure.get_size_inches(), io.StringIO()
    figure.set_dpi(POINTS_PER_INCH)
    size = width * POINTS_PER_INCH, height * POINTS_PER_INCH
    vectors = _WithRealText(*size, text, image_dpi=DOTS_PER_INCH, metadata={"Date": None})
    renderer: Any = MixedModeRenderer(figure, width, height, DOTS_PER_INCH, vectors)
    figure.draw(renderer)
    renderer.finalize()
    drawn = text.getvalue()
    numbers = {each: f"n{place}" for place, each in enumerate(_MADE_UP_ID.findall(drawn))}
    return re.sub(
        r'(id="|href="#|url\(#)(\w+)', lambda at: at[1] + numbers.get(at[2], at[2]), drawn
    )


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
