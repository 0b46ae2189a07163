"""Passage curves, and the stays behind them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.passages.data.paths import Paths
from sojourn.passages.numerics.kernel import Kernel
from sojourn.report.charts import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Colour, line, marker and the number of points: a step curve needs many.
_STYLES = {
    "semi-markov": ("C0", "-", "o", 1500),
    "empirical": ("C1", "-", "s", 1500),
    "markov": ("C2", "--", "^", 120),
    "renewal": ("C3", ":", "v", 120),
    "parametric": ("C4", "-.", "D", 120),
}


def passage(
    title: str,
    curves: Mapping[str, Callable[[Floats], Floats]],
    survival: pd.DataFrame,
    level: float,
    ax: Axes,
) -> None:
    """Each method's curve, with its limits at the chosen times set a little apart."""
    reach = 1.15 * survival["time"].max() or 1.0
    for place, (name, curve) in enumerate(curves.items()):
        colour, line, marker, points = _STYLES[name]
        times = np.linspace(0, reach, points)
        values = curve(np.maximum(times, 1e-6 * reach))
        width = 2.0 if name == "semi-markov" else 1.1
        ax.plot(times, values, line, color=colour, linewidth=width, label=name)
        own = survival[survival["method"] == name].drop_duplicates("time")
        beside = own["time"] + 0.009 * reach * (place - (len(curves) - 1) / 2)
        ax.vlines(beside, own["lower"], own["upper"], color=colour, linewidth=1.2)
        ax.plot(beside, own["estimate"], marker, color=colour, markersize=3.5)
    ax.set(xlim=(0, reach), ylim=(0, 1.02), xlabel="Time", ylabel="Chance of not having arrived")
    ax.set_title(plain(title))
    ax.legend(title=f"Bars: {100 * level:g}% limits" if survival["lower"].notna().any() else None)


def by_group(
    title: str,
    curves: Mapping[str, Callable[[Floats], Floats]],
    survival: pd.DataFrame,
    method: str,
    ax: Axes,
) -> None:
    """One method's curve for each group, with its limits at the chosen times."""
    reach = 1.15 * survival["time"].max() or 1.0
    times = np.linspace(1e-6 * reach, reach, _STYLES[method][3])
    for place, (group, curve) in enumerate(curves.items()):
        (line,) = ax.plot(times, curve(times), label=plain(group))
        own = survival[(survival["group"] == group) & (survival["method"] == method)]
        own = own.drop_duplicates("time")
        beside = own["time"] + 0.009 * reach * (place - (len(curves) - 1) / 2)
        ax.vlines(beside, own["lower"], own["upper"], color=line.get_color(), linewidth=1.2)
    ax.set(xlim=(0, reach), ylim=(0, 1.02), xlabel="Time", ylabel="Chance of not having arrived")
    ax.set_title(plain(title))
    ax.legend(ncols=1 + len(curves) // 10)


def stays(paths: Paths, ax: Axes) -> None:
    """Each state's cumulative hazard of leaving, against the line that `markov` assumes."""
    kernel = Kernel(paths)
    for state in kernel.states:
        count, ended = kernel.count[state], kernel.ended[state]
        duration = kernel.atoms.duration[state]
        expected = duration * (count @ ended) / (count @ duration)
        staying = 1 - np.cumsum(kernel.mass[state])
        shown = np.flatnonzero(staying > 1e-9)
        shown = shown[np.unique(np.round(-np.log(staying[shown]), 3), return_index=True)[1]]
        label = plain(paths.graph.labels[kernel.atoms.origin[state.start]])
        ax.step(
            np.r_[0, expected[shown]], np.r_[0, -np.log(staying[shown])], where="post", label=label
        )
    ax.axline((0, 0), slope=1, color="0.4", linestyle="--", linewidth=1, label="exponential")
    ax.set(
        xlabel="Length of stay, times the state's mean rate of leaving", ylabel="Cumulative hazard"
    )
    ax.set_title("Are the stays exponential?")
    ax.legend()
