"""Plots that compare follow-up designs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sojourn.report.charts import colour
from sojourn.report.legends import legend_below

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MARKERS = "osD^"
_EFFICIENCY = "Efficiency (1 = complete records)"


def efficiency(table: pd.DataFrame, ax: Axes) -> None:
    """A row a design and a mark a rate. A rate that a design leaves open sits at 0."""
    designs, rates = table["design"].unique(), table["rate"].unique()
    places = np.arange(len(designs))
    for place in places[::2]:
        ax.axhspan(place - 0.5, place + 0.5, color="0.95", zorder=0)
    for index, rate in enumerate(rates):
        shift = 0.18 * (index - (len(rates) - 1) / 2)
        values = table.loc[table["rate"] == rate, "efficiency"]
        ax.plot(values, places + shift, _MARKERS[index], color=colour(index), label=rate, ms=5)
    ax.set_yticks(places, designs)
    ax.set(xlim=(-0.02, 1.02), ylim=(len(designs) - 0.5, -0.5), xlabel=_EFFICIENCY, ylabel="Design")
    ax.grid(False, axis="y")
    ax.set_title("Efficiency of designs")
    legend_below(ax)


def visits(table: pd.DataFrame, ax: Axes) -> None:
    for index, (rate, rows) in enumerate(table.groupby("rate", sort=False)):
        style = f"{_MARKERS[index]}-"
        ax.plot(rows["visits"], rows["efficiency"], style, color=colour(index), label=rate)
    ax.locator_params(axis="x", integer=True)
    ax.set_xlim(table["visits"].min() - 1, table["visits"].max() + 1)
    ax.set(ylim=(-0.02, 1.02), xlabel="Visits for each subject", ylabel=_EFFICIENCY)
    ax.set_title("What more visits buy")
    legend_below(ax)
