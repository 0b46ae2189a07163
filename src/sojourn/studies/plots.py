"""Plots of a study: a row for each method, and a point for each setting and quantity."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sojourn.report.charts import GREY, INK, colour, plain
from sojourn.report.document import Draw
from sojourn.report.legends import key, legend_below
from sojourn.studies.comparison import AGREEMENT

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_COLOURS = 7
MOST_BARS = 12  # points in a row that still get error bars
FARTHEST = 8.0  # standard errors; a larger difference is drawn there


def of_performance(performance: pd.DataFrame, grid: list[str]) -> dict[str, Draw]:
    """The plots that these results can fill, at their highest level."""
    performance = performance.assign(series=_series(performance, grid))
    covered = performance.dropna(subset="coverage")
    covered = covered[covered["level"] == covered["level"].max()]
    cell = ["experiment", *grid, "quantity"]
    once = performance.drop_duplicates([*cell, "method"])
    drawings: dict[str, Draw] = {}
    if len(covered):
        drawings |= {"coverage": partial(coverage, covered), "tails": partial(tails, covered)}
    if (once["sd"] > 0).any():
        drawings["bias"] = partial(bias, once[once["sd"] > 0])
    spread = once["rmse"].fillna(np.sqrt(once["asymptotic_variance"]))
    best = spread.groupby(once.groupby(cell, dropna=False).ngroup()).transform("min")
    drawings["rmse"] = partial(rmse, once.assign(ratio=spread / best))
    return drawings


def _series(performance: pd.DataFrame, grid: list[str]) -> pd.Series:
    """What colours tell apart: every cell if they are few, or else the quantities, or nothing."""
    varied = [name for name in ("experiment", *grid, "quantity") if performance[name].nunique() > 1]
    for names in varied, ["quantity"], ["experiment"]:
        if (
            names
            and 0 < len(performance[names].dropna(how="all").drop_duplicates()) <= MOST_COLOURS
        ):
            return performance[names].astype(object).apply(partial(_label, grid), axis=1)
    return pd.Series("", performance.index)


def _label(grid: list[str], row: pd.Series) -> str:
    named = row.dropna().items()
    return ", ".join(f"{name} = {each}" if name in grid else str(each) for name, each in named)


def coverage(rows: pd.DataFrame, ax: Axes) -> None:
    level = float(rows["level"].iloc[0])
    _strips(ax, rows, 100 * rows["coverage"], 100 * rows["coverage_mc_error"])
    for place, (_, own) in enumerate(rows.groupby("method", sort=False)):
        reach = 200 * np.sqrt(level * (1 - level) / own["replications"].median())
        ax.barh(place, 2 * reach, 0.9, 100 * level - reach, color="#e8e8e8", zorder=0)
    ax.axvline(100 * level, color="#444444", linewidth=0.8)
    ax.use_sticky_edges = False
    low, high = ax.get_xlim()
    ax.set_xlim(low, min(high, 100 + (100 - low) / 50))
    ax.set_title(f"Coverage of {100 * level:g}% limits")
    ax.set_xlabel("Coverage, % (grey: two Monte Carlo errors about the promise)")


def tails(rows: pd.DataFrame, ax: Axes) -> None:
    promise = 50 * (1 - float(rows["level"].iloc[0]))
    series = rows["series"].unique()
    for side, (tail, mark) in enumerate((("too_high", ">"), ("too_low", "<"))):
        place, fill = _heights(rows, 0.3) + 0.4 * side - 0.2, "none" if side else None
        for index, name in enumerate(series):
            own = rows["series"] == name
            label = plain(name) if len(series) > 1 and not side else None
            style: dict[str, Any] = {"color": colour(index), "mfc": fill, "ms": 5, "label": label}
            ax.plot(100 * rows[tail][own], place[own], mark, **style)
        key(ax, f"limits {tail.replace('_', ' ')}", marker=mark, markersize=5, mfc=fill)
    _name_rows(ax, rows)
    legend_below(ax)
    ax.axvline(promise, color="#444444", linewidth=0.8)
    ax.set(title="Misses in each tail", xlabel=f"Share of intervals, % ({promise:.3g} is right)")


def bias(rows: pd.DataFrame, ax: Axes) -> None:
    _strips(ax, rows, rows["bias"] / rows["sd"], rows["bias_mc_error"] / rows["sd"])
    ax.axvline(0, color="#444444", linewidth=0.8)
    ax.set(title="Bias", xlabel="Bias over the standard deviation of the estimates")


def rmse(rows: pd.DataFrame, ax: Axes) -> None:
    rows = rows[np.isfinite(rows["ratio"])]
    ax.set(title="Root mean square error", xlabel="Over the smallest in the same setting")
    if not len(rows):
        ax.text(0.5, 0.5, "No estimates", ha="center", transform=ax.transAxes)
        return
    _strips(ax, rows, rows["ratio"], rows["ratio"] * rows["rmse_mc_error"] / rows["rmse"])
    ax.axvline(1, color="#444444", linewidth=0.8)
    if rows["ratio"].max() > 10:
        ax.set_xscale("log")


def comparison(rows: pd.DataFrame, ax: Axes) -> None:
    """In standard errors; in percent for a paper most of whose values are exact."""
    gap = rows["standard_errors"].clip(-FARTHEST, FARTHEST)
    label = f"Ours minus printed, in standard errors (cut off at {FARTHEST:g})"
    if gap.notna().mean() < 0.5:
        gap, label = 100 * rows["difference"] / rows["ours"].abs(), "Ours minus printed, % of ours"
        ax.set_yscale("symlog", linthresh=1)
        ax.yaxis.set_major_formatter("{x:g}")
    else:
        ax.axhspan(-AGREEMENT, AGREEMENT, color="#e8e8e8", zorder=0)
    tables = rows["table"].fillna("")
    place = _heights(rows.assign(method=tables), 0.7)
    erratum, caveat = rows["erratum"].notna(), rows["caveat"].notna()
    kinds = {"as printed": ~erratum & ~caveat, "erratum": erratum, "caveat": caveat & ~erratum}
    looks = ((GREY, "o"), (colour(MOST_COLOURS), "s"), (INK, "^"))  # apart from the series' colours
    for (name, own), (tint, mark) in zip(kinds.items(), looks, strict=True):
        if (own & gap.notna()).any():
            ax.scatter(place[own], gap[own], 11, tint, marker=mark, alpha=0.7, label=name, lw=0)
    names = tables.unique()
    ax.set_xticks(range(len(names)), map(plain, names), rotation=90 * (len(names) > 14))
    legend_below(ax)
    ax.set(title="Against the printed values", xlabel="Table", ylabel=label)


def _strips(ax: Axes, rows: pd.DataFrame, values: pd.Series, errors: pd.Series) -> None:
    place = _heights(rows, 0.6)
    few = rows.groupby("method").size().max() <= MOST_BARS
    groups = [(name, rows["series"] == name) for name in rows["series"].unique()]
    for index, (name, own) in enumerate(groups):
        ax.errorbar(
            values[own],
            place[own],
            xerr=2 * errors[own].fillna(0) if few else None,
            fmt="o",
            color=colour(index),
            markersize=4.5 if few else 3.5,
            markeredgewidth=0,
            elinewidth=0.8,
            alpha=1.0 if few else 0.65,
            label=plain(name),
        )
    _name_rows(ax, rows)
    if len(groups) > 1:
        legend_below(ax)


def _heights(rows: pd.DataFrame, width: float) -> pd.Series:
    """A method's points spread over its row, in the order of the table."""
    own = rows.groupby("method", sort=False)
    return own.ngroup() + width * ((own.cumcount() + 0.5) / own["method"].transform("size") - 0.5)


def _name_rows(ax: Axes, rows: pd.DataFrame) -> None:
    names = rows["method"].unique()
    ax.set_yticks(range(len(names)), map(plain, names))
    ax.set_ylim(len(names) - 0.5, -0.5)
