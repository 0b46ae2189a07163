"""One estimate across the groups, with its limits."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.inference.intervals import Request
from sojourn.report.charts import COLOURS, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED = 30
MOST_BARS = 400
LONGEST_LABEL = 24
WIDE = 10.0  # the ratio past which an axis of positive values is logarithmic


def draw_groups(rows: pd.DataFrame, name: str, by: str, request: Request, ax: Axes) -> None:
    """A few groups by name, and many in the order of their estimates."""
    named = len(rows) <= MOST_NAMED
    if not named:
        rows = rows[np.isfinite(rows["estimate"])].sort_values("estimate", kind="stable")
    figures = rows[["estimate", "lower", "upper"]].to_numpy(float).T
    left, right, logarithmic = _reach(figures, named)
    places = np.arange(1, len(rows) + 1)
    bars = slice(None, None, len(rows) // MOST_BARS + 1)
    lower, upper = np.clip(figures[1:, bars], left, right)
    sides = "limits" if request.side == "both" else f"{request.side} limits"
    limits = f"{100 * request.level:.10g}% {sides}"
    limits += f" of 1 group in {bars.step:,}" if bars.step > 1 else ""
    width, alpha, size = (1.6, 0.6, 5) if named else (0.7, 0.4, 2)
    ax.hlines(places[bars], lower, upper, COLOURS[0], label=limits, linewidth=width, alpha=alpha)
    ax.plot(figures[0], places, "o", color=COLOURS[0 if named else 1], ms=size, label="Estimate")
    if logarithmic:
        ax.set_xscale("log")
    ax.set(xlim=(left, right), xlabel=plain(name[0].upper() + name[1:]))
    if named:
        ax.set_yticks(places, [plain(_shortened(label)) for label in rows["group"]])
        ax.set(ylim=(len(rows) + 0.6, 0.4), ylabel=plain(by))
        ax.set_title(f"Each group's estimate, with {limits}")
        for place in places[np.isnan(figures).all(axis=0)]:
            across = ax.get_yaxis_transform()
            ax.text(0.02, place, "no estimate", transform=across, va="center", color="#555555")
    else:
        ax.set(ylabel=plain(f"Rank among the groups by {by}"))
        ax.set_title(f"{len(rows):,} groups, in the order of their estimates")
        ax.legend(loc="lower right")


def _reach(figures: Floats, named: bool) -> tuple[float, float, bool]:
    """The axis holds every estimate, and all limits but the wildest. Those run off its ends."""
    estimates, limits = (part[np.isfinite(part)] for part in (figures[0], figures[1:]))
    positive = bool((estimates > 0).all() and (limits >= 0).all())
    limits = limits[limits > 0] if positive else limits
    if len(limits) and not named:
        limits = np.quantile(limits, [0.02, 0.98])
    shown = np.concatenate([estimates, limits])
    low, high = (float(shown.min()), float(shown.max())) if len(shown) else (1.0, 1.0)
    if positive and high > WIDE * low:
        margin = (high / low) ** 0.04
        return low / margin, high * margin, True
    margin = 0.05 * (high - low or abs(high) or 1.0)
    return low - margin, high + margin, False


def _shortened(label: str) -> str:
    return label if len(label) <= LONGEST_LABEL else label[: LONGEST_LABEL - 1] + "…"
