"""Plots that compare the designs of a life test."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sojourn.report.charts import GREY, colour, plain
from sojourn.report.legends import legend_below

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MOST_BARS = 30
HATCHES = ("", "////", "....", "xxxx", "||||", "----")  # of the modes, for a colour is a design's


def designs(
    table: pd.DataFrame, life: str, summary: Mapping[str, Any], positive: bool, ax: Axes
) -> None:
    """Each design's precision as it is scaled up, with a dot at its own size."""
    known = table[np.isfinite(table["units_needed"] + table["precision"])]
    for row in known.itertuples():
        tint = colour(table["design"].tolist().index(row.design))
        ends = (
            min(row.units, row.units_needed) / 1.3,
            max(known["units"].max(), known["units_needed"].max()) * 1.3,
        )
        units = np.geomspace(*ends, 60)
        shrink = np.sqrt(row.units / units)
        share = np.expm1(np.log1p(row.precision) * shrink) if positive else row.precision * shrink
        risk = f": {row.no_estimate:.0%} no estimate" if row.no_estimate >= 0.005 else ""
        ax.plot(units, 100 * share, color=tint, label=plain(row.design) + risk, linewidth=1)
        ax.plot(row.units, 100 * row.precision, "o", color=tint)
    ax.axhline(100 * summary["precision"], color=GREY, linestyle="--", label="wanted")
    ax.set(xscale="log", yscale="log", xlabel="Units")
    ax.set_ylabel(f"Upper {100 * summary['level']:g}% limit, % above the estimate")
    ax.set_title(plain(f"Precision of the {life}"))
    legend_below(ax)


def failures(table: pd.DataFrame, ax: Axes) -> None:
    """A bar for each design and level: its units, filled by the failures expected of each mode."""
    modes = table["mode"].unique()
    levels = table.iloc[:: len(modes)]
    expected = table["expected_failures"].to_numpy().reshape(len(levels), len(modes))
    shown = np.flatnonzero(levels["units"] > 0)
    more = f" (first {MOST_BARS} levels)" if len(shown) > MOST_BARS else ""
    levels, expected = levels.iloc[shown[:MOST_BARS]], expected[shown[:MOST_BARS]]
    first = ~levels["design"].duplicated().to_numpy()
    places = np.arange(len(levels)) + 1.2 * np.cumsum(first)
    ax.barh(places, levels["units"], color="#e3e3e3", label="still running")
    tints = [colour(place) for place in table["design"].factorize()[0][:: len(modes)][shown]]
    for index, mode in enumerate(modes):
        left, label = expected[:, :index].sum(axis=1), plain(mode) if len(modes) > 1 else "failed"
        look: dict[str, Any] = {"hatch": HATCHES[index % len(HATCHES)], "edgecolor": "white"}
        ax.barh(places, expected[:, index], left=left, color=tints[: len(places)], **look)
        ax.fill_between([], [], facecolor=GREY, label=label, **look)
    for place, design in zip(places[first], levels["design"][first], strict=True):
        ax.text(0, place - 0.9, f" {plain(design)}", va="center", fontsize=8, fontweight="bold")
    ax.set_yticks(places, [plain(at) for at in levels["at"]], fontsize=8)
    ax.set(ylim=(places[-1] + 0.8, -0.4), xlim=(0, 1.03 * levels["units"].max()), xlabel="Units")
    ax.set_title(f"Expected failures{more}")
    legend_below(ax)
