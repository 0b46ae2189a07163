"""The state diagram, prevalence against time, the hazard ratios and the likeliest paths."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sojourn.arrays import Floats, Ints
from sojourn.inference.intervals import Request
from sojourn.likelihood.words import METHOD_WORDS, ends_in_words
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.numerics.prevalence import Prevalence
from sojourn.report.charts import DASHES, GREY, INK, colour, ink, marker, plain
from sojourn.report.legends import AtRisk, key, legend, legend_below, list_at_risk
from sojourn.report.text import number
from sojourn.report.units import TimeUnit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BEND = 0.2  # of an arrow that has another coming back
_POINTS = 81
_MOST_EFFECTS = 24
_MOST_PATHS = 15
_MOST_BANDS = 8
_WIDEST_HEADING = 26
_ARROW = "\N{RIGHTWARDS ARROW}"


def draw_diagram(
    graph: Graph, state_of: Ints, rates: pd.DataFrame, unit: TimeUnit, ax: Axes
) -> None:
    """A box for each phase, in its state's colour, and an arrow with its rate for each move."""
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
            bbox={
                "boxstyle": "round,pad=0.7",
                "fc": "0.88" if final else "white",
                "ec": colour(state),
                "lw": 2,
            },
        )
        for place, name, final, state in zip(
            places, graph.names, graph.absorbing, state_of, strict=True
        )
    ]
    moves = list(zip(graph.origin.tolist(), graph.target.tolist(), strict=True))
    for (origin, target), rate in zip(moves, rates["estimate"], strict=False):
        bend = _BEND if (target, origin) in moves else 0.0
        start, end = places[origin], places[target]
        arrow = {
            "arrowstyle": "-|>",
            "connectionstyle": f"arc3,rad={bend}",
            "color": "#555555",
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
    title = f"Transition rates {unit.per}"
    title += f", {rates['period'].iloc[0]}" if "period" in rates else ""
    ax.set_title(plain(f"{title}, at {at}" if at else title))


def _layout(graph: Graph) -> Floats:
    """On an ellipse, so that no arrow crosses a box: absorbing states go along the bottom."""
    order = np.argsort(graph.absorbing, kind="stable")
    final = int(graph.absorbing.sum())
    step = 2 * np.pi / graph.size
    first = np.pi if graph.size == 2 else np.pi / 2 + step * (graph.size - final - 1) / 2
    angle = np.empty(graph.size)
    angle[order] = first - step * np.arange(graph.size)
    return np.column_stack([1.5 * np.cos(angle), np.sin(angle)])


def draw_prevalence(
    groups: Mapping[str, Prevalence], time_label: str, request: Request, ax: Axes
) -> None:
    """A colour for each state. Groups differ in their line, and show only what was observed."""
    longest = max(each.longest for each in groups.values())
    times, fine = (np.linspace(0.0, longest, count) for count in (_POINTS, 5 * _POINTS))
    shown, names = list(groups.items())[: len(DASHES)], next(iter(groups.values())).graph.names
    banded, cut = len(shown) == 1 or len(shown) * len(names) <= _MOST_BANDS, False
    for place, name in enumerate(names):
        ax.plot([], [], color=colour(place), label=plain(name))
    for (group, prevalence), line in zip(shown, DASHES, strict=False):
        observed = prevalence.observed(fine)
        unsteady = ~prevalence.is_steady(fine, observed)
        cut |= bool((unsteady & ~np.isnan(observed[:, 0]))[:-1].any())
        observed[unsteady] = np.nan
        expected = None if group else prevalence.expected(times)
        ends = (
            _logit_limits(observed, prevalence.observed_errors(fine), request) if banded else None
        )
        for state in range(len(names)):
            tint = colour(state)
            ax.step(fine, observed[:, state], where="post", color=tint, ls=line, lw=1.3)
            if ends is not None:
                low, high = ends[..., state]
                ax.fill_between(fine, low, high, step="post", color=tint, alpha=0.13, linewidth=0)
            if expected is not None:
                ax.plot(times, expected[:, state], "--", color=tint, lw=1.3)
        key(ax, plain(group) or "observed", linestyle=line)
    if "" in groups:
        key(ax, "expected", linestyle="--")
    title = "Prevalence" if "" in groups else "Observed prevalence"
    title += f" of {len(shown)} of the {len(groups)} groups" if len(groups) > len(shown) else ""
    title += f", {100 * request.level:g}% Wald bands" if banded else ""
    ax.set(xlim=(0, longest), ylim=(0, 1.02), xlabel=plain(time_label), title=title)
    ax.set_ylabel("Share of subjects")
    legend(ax, ncols=1 + len(ax.get_legend_handles_labels()[0]) // 4)
    heading = "At risk (a curve stops where too few are left)" if cut else "At risk"
    list_at_risk(ax, heading, [AtRisk(group, INK, each.at_risk) for group, each in shown])


def _logit_limits(shares: Floats, errors: Floats, request: Request) -> Floats:
    """As in the table `aalen_johansen`. A share of 0 or 1 has none."""
    reach = replace(request, side="both").deviate * errors / (shares * (1 - shares))
    return 1 / (1 + (1 - shares) / shares * np.exp([reach, -reach]))


def draw_paths(
    paths: pd.DataFrame, names: Sequence[str], state_of: Ints, unit: TimeUnit, ax: Axes
) -> None:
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
        phase = marker(int((state_of[:place] == state_of[place]).sum()))
        ax.plot(time[own], line[own], phase, color=colour(state_of[place]), ms=5, label=plain(name))
    misread = (shown["recorded"].isin(names) & (shown["recorded"] != shown["state"])).to_numpy()
    if misread.any():
        ax.plot(time[misread], line[misread], "kx", markersize=8, label="recorded as another state")
    ax.set_yticks(range(len(ids)), [plain(each) for each in ids])
    ax.set(ylim=(len(ids) - 0.2, -0.8), ylabel="Subject", title="Likeliest paths of some subjects")
    ax.set_xlabel("Date" if dated else plain(unit.axis("Time")))
    if not dated:
        ax.xaxis.set_major_formatter("{x:.12g}")  # these may be calendar years
    legend_below(ax)


def draw_effects(
    effects: pd.DataFrame, terms: Mapping[str, str], request: Request, ax: Axes
) -> None:
    """A heading for each term, and under it a row for each move, with its figures to the right.

    A limit that does not exist runs off the edge, with an arrowhead.
    """
    order = np.argsort(effects["name"].factorize()[0], kind="stable")
    shown = effects.iloc[order[:_MOST_EFFECTS]]
    numbers = shown[["estimate", "lower", "upper"]].to_numpy(float)
    usable = np.r_[1.0, numbers[(numbers > 1e-6) & (numbers < 1e6)]]
    margin = max(usable.max() / usable.min(), 1.01) ** 0.08
    left, right = usable.min() / margin, usable.max() * margin
    first = ~shown["name"].duplicated().to_numpy()
    rows = np.arange(len(shown)) + np.cumsum(first)
    size = float(np.clip(230 / (rows[-1] + 1), 5, 9))
    spare = max(6 - rows[-1], 0) / 2  # a few rows stay together
    ax.set(xscale="log", xlim=(left, right), ylim=(rows[-1] + 0.7 + spare, -0.7 - spare))
    ax.axvline(1.0, color=GREY, linewidth=1)
    ax.hlines(rows, *np.clip(numbers[:, 1:], left, right).T, color=ink())
    inside = (numbers[:, 0] > left) & (numbers[:, 0] < right)
    ax.plot(numbers[inside, 0], rows[inside], "s", color=ink(), markersize=size / 2)
    for past, edge, head in (
        (numbers[:, 1] < left, left, "<"),
        (numbers[:, 2] > right, right, ">"),
    ):
        if past.any():
            ax.plot(np.full(past.sum(), edge), rows[past], head, color=ink(), clip_on=False)
    moves = (shown["from"] + f" {_ARROW} " + shown["to"]).tolist()
    headings = [textwrap.fill(terms[name], _WIDEST_HEADING) for name in shown["name"][first]]
    ax.set_yticks([*rows, *(rows[first] - 1)], map(plain, moves + headings), fontsize=size)
    ax.tick_params(axis="y", length=0)
    for heading in ax.get_yticklabels()[len(moves) :]:
        heading.set_fontweight("bold")
    beside: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "size": size, "va": "center"}
    for row, (_, effect) in zip(rows, shown.iterrows(), strict=True):
        figures = f"{number(effect['estimate'], 3)} ({ends_in_words(effect, request, 3)})"
        ax.text(1.03, row, figures, **beside)
    more = f" (the first {len(shown)} of {len(effects)})" if len(effects) > len(shown) else ""
    method = METHOD_WORDS.get(request.method, request.method)
    ax.set_xlabel(f"Hazard ratio, with {100 * request.level:g}% {method} limits")
    ax.set_title(f"Effects on the rates{more}")
