"""The performance of each method over all settings, and the sentence that sums it up."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sojourn.report.text import counted

FEWEST = 200  # replicates behind a verdict
CLOSE = 0.01  # root mean square errors this near each other are not ranked
OFTEN_FAILED = 0.1  # a method that wins on what is left of its replicates is marked from here


def overview(performance: pd.DataFrame, grid: list[str]) -> pd.DataFrame:
    """Relative measures are geometric means of the ratio to the best method in each cell."""
    table = performance[performance["replications"] > 0].copy()
    cells = table.groupby(["experiment", *grid, "quantity", "level"], dropna=False, sort=False)
    promise = (1 - table["level"]) / 2
    with np.errstate(all="ignore"):
        # The mean square of the distance from the promise, less what noise adds to it.
        tested = table["replications"] * (1 - table["failed"]) * (1 - table["no_interval"])
        squares = [
            (table[tail] - promise) ** 2 - table[tail] * (1 - table[tail]) / (tested - 1)
            for tail in ("too_high", "too_low")
        ]
        table["tail_error"] = (squares[0] + squares[1]) / 2
        for name, measure in ("relative_rmse", "rmse"), ("relative_length", "mean_length"):
            # A method that runs on few replicates would often be best by luck.
            full = table["replications"] == cells["replications"].transform("max")
            best = table[measure].where(full).groupby(cells.ngroup()).transform("min")
            table[name] = np.log(table[measure].where(full) / best).replace(np.inf, np.nan)
        found = table.groupby(["experiment", "method", "level"], dropna=False, sort=False).agg(
            failed=("failed", "mean"),
            relative_rmse=("relative_rmse", "mean"),
            too_high=("too_high", "mean"),
            too_low=("too_low", "mean"),
            coverage=("coverage", "mean"),
            tail_error=("tail_error", "mean"),
            relative_length=("relative_length", "mean"),
        )
        found["tail_error"] = np.sqrt(found["tail_error"].clip(lower=0))
        for name in "relative_rmse", "relative_length":
            found[name] = np.exp(found[name])
    return found.reset_index()


def verdict(found: pd.DataFrame, settings: pd.DataFrame) -> str:
    """On the first experiment, at its highest level."""
    if not settings["replications"].any():
        return "Nothing was simulated; the tables hold the exact values."
    if not len(found):
        return "[keep] rejected every sample."
    experiment = found["experiment"].iloc[0]
    own = settings if pd.isna(experiment) else settings[settings["experiment"] == experiment]
    if (count := own["replications"].sum()) < FEWEST:
        return f"With {counted(count, 'replicate')}, no method can be judged; use {FEWEST} or more."
    rows = found if pd.isna(experiment) else found[found["experiment"] == experiment]
    rows = rows[rows["level"] == rows["level"].max()]
    parts = [part for part in (_on_limits(rows), _on_estimates(rows)) if part]
    if not parts:
        return "No method gave an estimate often enough to judge it."
    return ("The " if pd.isna(experiment) else f"In experiment {experiment}, the ") + (
        "; the ".join(parts) + "."
    )


def _on_limits(rows: pd.DataFrame) -> str:
    rows = rows.dropna(subset="tail_error")
    if not len(rows):
        return ""
    promise = (1 - rows["level"].iloc[0]) / 2
    drift = (rows["too_high"] - promise).abs() + (rows["too_low"] - promise).abs()
    best = rows.assign(drift=drift).sort_values(["tail_error", "drift"]).iloc[0]
    rank = "come nearest their promise, and " if len(rows) > 1 else ""
    return (
        f"{100 * best['level']:g}% limits of {_named(best)} {rank}are too high "
        f"{best['too_high']:.1%} and too low {best['too_low']:.1%} of the time, where "
        f"{100 * promise:.3g}% is right"
    )


def _on_estimates(rows: pd.DataFrame) -> str:
    ranked = rows.dropna(subset="relative_rmse").sort_values("relative_rmse", kind="stable")
    if not len(ranked):
        return ""
    close = ranked[ranked["relative_rmse"] <= ranked["relative_rmse"].min() * (1 + CLOSE)]
    best = [_named(row) for _, row in close.iterrows()]
    if len(best) < len(ranked):
        names = " and ".join(best) if len(best) < 4 else f"{best[0]} and {len(best) - 1} more"
        return f"smallest root mean square error is that of {names}"
    if rows["tail_error"].notna().any():
        return ""
    if len(ranked) == 1:
        only = ranked.iloc[0]
        return f"method {only['method']} gave an estimate {1 - only['failed']:.1%} of the time"
    return f"root mean square errors of the {counted(len(ranked), 'method')} are within 1%"


def _named(row: pd.Series) -> str:
    if row["failed"] < OFTEN_FAILED:
        return str(row["method"])
    return f"{row['method']} (which gave no estimate {row['failed']:.1%} of the time)"
