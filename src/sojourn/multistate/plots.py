"""The state diagram, prevalence against time, the hazard ratios and the likeliest paths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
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
_MOST_PATHS = 15
_LINES = ("-", "--", ":", "-.")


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
    title = (
        f"Transition rates {rates['period'].iloc[0]}" if "period" in rates else "Transition rates"
    )
    ax.set_title(plain(f"{title} at {at}" if at else title))


def _layout(graph: Graph) -> Floats:
    """On an ellipse, so that no arrow crosses a box: absorbing states go along the bottom."""
    order = np.argsort(graph.absorbing, kind="stable")
    final = int(graph.absorbing.sum())
    step = 2 * np.pi / graph.size
    first = np.pi if graph.size == 2 else np.pi / 2 + step * (graph.size - final - 1) / 2
    angle = np.empty(graph.size)
    angle[order] = first - step * np.arange(graph.size)
    return np.column_stack([1.5 * np.cos(angle), np.sin(angle)])


def draw_prevalence(groups: Mapping[str, Prevalence], time_label: str, ax: Axes) -> None:
    """A colour for each state. Groups differ in their line, and show only what was observed."""
    longest = max(each.longest for each in groups.values())
    times, fine = (np.linspace(0.0, longest, count) for count in (_POINTS, 5 * _POINTS))
    shown = list(groups.items())[: len(_LINES)]
    for (group, prevalence), line in zip(shown, _LINES, strict=False):
        observed = prevalence.observed(fine)
        expected = None if group else prevalence.expected(times)
        for state, name in enumerate(prevalence.graph.names):
            colour, label = f"C{state % 10}", plain(f"{name}, {group}" if group else name)
            ax.step(fine, observed[:, state], where="post", color=colour, ls=line, label=label)
            if expected is not None:
                ax.plot(times, expected[:, state], "--", color=colour)
    more = f" (the first {len(shown)} of {len(groups)})" if len(groups) > len(shown) else ""
    ax.set(
        xlim=(0, longest),
        ylim=(0, 1.02),
        xlabel=plain(time_label),
        ylabel="Share of subjects",
        title="Prevalence (expected is dashed)" if "" in groups else f"Prevalence by group{more}",
    )
    ax.legend(ncols=1 + len(ax.get_legend_handles_labels()[0]) // 6)


def draw_paths(paths: pd.DataFrame, names: Sequence[str], ax: Axes) -> None:
    """The likeliest paths of the subjects with most rows, a line each."""
    ids = paths["id"].value_counts(sort=False).nlargest(_MOST_PATHS).index
    shown = paths[paths["id"].isin(ids)]
    dated = not pd.api.types.is_numeric_dtype(shown["time"])
    time = (pd.to_datetime(shown["time"]) if dated else shown["time"]).to_numpy()
    line, state = ids.get_indexer(shown["id"]), shown["state"].to_numpy()
    for place in range(len(ids)):
        ax.plot(time[line == place], line[line == place], color="0.85", linewidth=1, zorder=1)
    for place, name in enumerate(names):
        own = state == name
        ax.plot(time[own], line[own], "o", color=f"C{place % 10}", markersize=5, label=plain(name))
    misread = (shown["recorded"].isin(names) & (shown["recorded"] != shown["state"])).to_numpy()
    if misread.any():
        ax.plot(time[misread], line[misread], "kx", markersize=8, label="read otherwise")
    ax.set_yticks(range(len(ids)), [plain(each) for each in ids])
    ax.set(ylim=(len(ids) + 2.5, -0.8), xlabel="Time", title="Likeliest paths of some subjects")
    ax.legend(ncols=4, loc="lower center", fontsize="small")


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
