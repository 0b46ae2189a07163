"""Plots of a fitted follow-up study."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sojourn.report.charts import colour
from sojourn.report.legends import legend
from sojourn.report.text import counted

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MOST_OUTCOMES = 24


def rates(table: pd.DataFrame, level: float, ax: Axes) -> None:
    """Each rate with its interval. An arrow marks an end that is open."""
    values = table[["estimate", "lower", "upper"]].to_numpy(float)
    edge = 1.15 * values[np.isfinite(values)].max(initial=0) or 1.0
    for place, (estimate, lower, upper) in enumerate(values):
        if np.isnan(estimate) and not lower > 0:
            ax.text(edge / 2, place, "not determined", ha="center", va="center", color="0.4")
            continue
        ax.plot([lower, min(upper, edge)], [place, place], color=colour(0), linewidth=2)
        if np.isinf(upper):
            ax.plot(edge, place, ">", color=colour(0), clip_on=False)
        if np.isfinite(estimate):
            ax.plot(estimate, place, "o", color=colour(0), clip_on=False)
    labels = [f"{row.rate}\n({counted(row.transfers, 'event')})" for row in table.itertuples()]
    ax.set_yticks(range(len(table)), labels)
    ax.set(xlim=(0, edge), ylim=(len(table) - 0.5, -0.5), xlabel="Rate per unit of time")
    ax.set_title(f"Rates with {100 * level:g}% limits")


def outcomes(table: pd.DataFrame, ax: Axes) -> None:
    """Observed against expected subjects, for the most common outcomes."""
    size = table[["observed", "expected"]].max(axis=1)
    shown = table.loc[size.nlargest(MOST_OUTCOMES).index.sort_values()]
    places = np.arange(len(shown))
    ax.barh(places, shown["observed"], color="0.75", label="observed")
    ax.plot(shown["expected"], places, "D", color=colour(0), label="expected from the rates")
    labels = [
        "cut off" if row.state == "other" else f"{row.state} after {row.recoveries}"
        for row in shown.itertuples()
    ]
    ax.set_yticks(places, labels)
    ax.set(
        ylim=(len(shown) - 0.5, -0.5),
        xlabel="Subjects",
        ylabel="Last state, after so many recoveries",
    )
    part = f" (the {len(shown)} most common)" if len(shown) < len(table) else ""
    ax.set_title(f"Observed and expected outcomes{part}")
    legend(ax, loc="lower right")
