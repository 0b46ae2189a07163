"""The state diagram, prevalence against time, and the hazard ratios."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.numerics.prevalence import Prevalence
from sojourn.report.charts import plain, plain_ticks
from sojourn.report.text import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BEND = 0.2  # of an arrow that has another coming back
_POINTS = 81
_MOST_EFFECTS = 40


def draw_diagram(graph: Graph, rates: pd.DataFrame, ax: Axes) -> None:
    """Boxes for the states, and an arrow with its rate for each move."""
    places = _layout(graph)
    size = 10 if graph.size <= 6 else 7
    boxes = [
        ax.text(
            place[0],
            place[1],
            plain(name),
            ha="center",
            va="center",
            color="black",
            fontsize=size + 1,
            bbox={"boxstyle": "round,pad=0.7", "fc": "0.88" if final else "white", "ec": "C0"},
        )
        for place, name, final in zip(places, graph.names, graph.absorbing, strict=True)
    ]
    moves = list(zip(graph.origin.tolist(), graph.target.tolist(), strict=True))
    for (origin, target), rate in zip(moves, rates["estimate"], strict=False):
        bend = _BEND if (target, origin) in moves else 0.0
        start, end = places[origin], places[target]
        arrow = {
            "arrowstyle": "-|>",
            "connectionstyle": f"arc3,rad={bend}",
            "color": "C0",
            "linestyle": "-" if 0 < rate < np.inf else ":",
            "patchA": boxes[origin].get_bbox_patch(),
            "patchB": boxes[target].get_bbox_patch(),
        }
        ax.annotate("", tuple(end), tuple(start), arrowprops=arrow, zorder=4)
        # Off the middle, so that the labels of crossing arrows do not meet.
        along, (across, up) = 0.5 if bend else 0.4, end - start
        x, y = start + along * (end - start) + bend / 2 * np.array([up, -across])
        backing = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none"}
        label = number(rate, 3)
        ax.text(x, y, label, ha="center", va="center", fontsize=size, bbox=backing, zorder=5)
    (left, low), (right, high) = places.min(axis=0), places.max(axis=0)
    ax.set(xlim=(left - 0.4, right + 0.4), ylim=(low - 0.3, high + 0.45), aspect="equal")
    ax.set_axis_off()
    at = rates["at"].iloc[0]
    ax.set_title(plain(f"Transition rates at {at}" if at else "Transition rates"))


def _layout(graph: Graph) -> Floats:
    """On an ellipse, so that no arrow crosses a box: absorbing states go along the bottom."""
    order = np.argsort(graph.absorbing, kind="stable")
    final = int(graph.absorbing.sum())
    step = 2 * np.pi / graph.size
    first = np.pi if graph.size == 2 else np.pi / 2 + step * (graph.size - final - 1) / 2
    angle = np.empty(graph.size)
    angle[order] = first - step * np.arange(graph.size)
    return np.column_stack([1.5 * np.cos(angle), np.sin(angle)])


def draw_prevalence(prevalence: Prevalence, time_label: str, ax: Axes) -> None:
    times = np.linspace(0.0, prevalence.longest, _POINTS)
    fine = np.linspace(0.0, prevalence.longest, 5 * _POINTS)
    observed, expected = prevalence.observed(fine), prevalence.expected(times)
    for state, name in enumerate(prevalence.records.graph.names):
        colour = f"C{state % 10}"
        ax.step(fine, observed[:, state], where="post", color=colour, label=plain(name))
        ax.plot(times, expected[:, state], "--", color=colour)
    ax.set(
        xlim=(0, prevalence.longest),
        ylim=(0, 1.02),
        xlabel=plain(f"Time since the first row ({time_label})"),
        ylabel="Share of subjects",
        title="Prevalence (expected is dashed)",
    )
    ax.legend(ncols=1 + prevalence.records.graph.size // 6)


def draw_effects(effects: pd.DataFrame, ax: Axes) -> None:
    """A limit that does not exist runs off the edge, with an arrowhead."""
    shown = effects.sort_values("name", kind="stable").head(_MOST_EFFECTS)
    numbers = shown[["estimate", "lower", "upper"]].to_numpy()
    usable = np.r_[1.0, numbers[(numbers > 1e-6) & (numbers < 1e6)]]
    margin = max(usable.max() / usable.min(), 1.01) ** 0.08
    left, right = usable.min() / margin, usable.max() * margin
    rows = np.arange(len(shown))
    ax.set(xscale="log", xlim=(left, right), ylim=(len(shown) - 0.5, -0.5))
    ax.axvline(1.0, color="0.6", linewidth=1)
    ax.hlines(rows, *np.clip(numbers[:, 1:], left, right).T, color="C0")
    inside = (numbers[:, 0] > left) & (numbers[:, 0] < right)
    ax.plot(numbers[inside, 0], rows[inside], "o", color="C0")
    for past, edge, head in (
        (numbers[:, 1] < left, left, "<"),
        (numbers[:, 2] > right, right, ">"),
    ):
        ax.plot(np.full(past.sum(), edge), rows[past], head, color="C0", clip_on=False)
    names = shown["name"] + ", " + shown["from"] + ":" + shown["to"]
    ax.set_yticks(rows, [plain(name) for name in names])
    plain_ticks(ax.xaxis)
    more = f" (the first {len(shown)} of {len(effects)})" if len(effects) > len(shown) else ""
    ax.set(xlabel="Hazard ratio", title=f"Effects on the rates{more}")
