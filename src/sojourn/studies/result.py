"""A finished study as tables, sentences and plots."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from sojourn.report.document import Document, Doubt, Draw
from sojourn.report.text import counted
from sojourn.studies import plots
from sojourn.studies.comparison import AGREEMENT, Printed, compare
from sojourn.studies.engine import Outcome
from sojourn.studies.estimators import UsersMethod
from sojourn.studies.grid import FileKeys
from sojourn.studies.overview import overview, verdict
from sojourn.studies.performance import Performance, Row, performances, setting_row
from sojourn.studies.setting import Setting

BRIEF = ("method", "quantity", "level", "bias", "rmse", "too_high", "too_low", "mean_length")
MOST_PRINTED = 40  # rows of `brief`, past which only --out and --json spell it out


def document(
    keys: FileKeys,
    settings: Sequence[Setting],
    outcome: Outcome,
    printed: Printed | None,
    remarks: Sequence[str],
) -> Document:
    tallies = [(each, outcome.tallies.get(place)) for place, each in enumerate(settings)]
    found = [each for pair in tallies for each in performances(*pair)]
    grid = list(dict.fromkeys(name for each in settings for name in each.point.labels))
    performance = _table([row for each in found for row in each.rows()], grid)
    performance, unanswered = _without_unanswered(performance, found)
    drawn = _table([setting_row(*pair) for pair in tallies], grid)
    tables = {"overview": overview(performance, grid)}
    summary: dict[str, Any] = {
        "settings": len(settings),
        "replications": sum(each.run.replications for each in settings),
        "seed": settings[0].seed,
    }
    finding, notes = verdict(tables["overview"], drawn), _notes(performance, found) + unanswered
    drawings: dict[str, Draw] = plots.of_performance(performance, grid)
    if printed is not None:
        rows = compare(printed, found)
        notes += _comparison_notes(rows, printed)
        if rows:
            comparison = _table(rows, grid)
            tables |= {"agreement": _agreement(comparison), "comparison": comparison}
            summary |= {"compared": len(rows), "reproduced": int(comparison["agrees"].sum())}
            share = f"{summary['reproduced']:,} of {counted(len(rows), 'printed value')}"
            finding = f"This run reproduces {share}. {finding}"
            drawings["comparison"] = partial(plots.comparison, comparison)
    tables |= {
        "brief": performance[["experiment", *grid, *BRIEF]],
        "performance": performance,
        "covariances": _table([row for each in found for row in each.covariance_rows()], grid),
        "settings": drawn,
    }
    notes += _run_notes(tables["settings"], outcome) + list(remarks)
    if keys.credit:
        notes.append(f"Credit: {keys.credit}")
    if not keys.experiments:
        tables = {name: t.drop(columns="experiment", errors="ignore") for name, t in tables.items()}
    unprinted = ["comparison", "performance", "covariances"]
    if len(performance) > MOST_PRINTED:
        unprinted += ["brief", "settings"]
    return Document(keys.title, finding, summary, tables, notes, drawings, unprinted)


def _table(rows: list[Row], grid: list[str]) -> pd.DataFrame:
    """With the columns of every experiment's grid together, at the front."""
    table = pd.DataFrame(rows)
    for name in grid:
        if name in table and table[name].isna().any():  # or whole numbers would turn into floats
            table[name] = pd.Series([row.get(name) for row in rows], dtype=object)
    front = [name for name in ("table", "experiment", *grid) if name in table]
    return table[[*front, *(name for name in table if name not in front)]]


def _without_unanswered(
    performance: pd.DataFrame, found: Sequence[Performance]
) -> tuple[pd.DataFrame, list[str]]:
    """A user's estimator that never gives limits, or never one quantity, has not failed at them."""
    notes = []
    users = (each.method.name for each in found if isinstance(each.method, UsersMethod))
    for name in dict.fromkeys(users):
        own = performance[performance["method"] == name]
        if own["coverage"].isna().all():
            performance.loc[own.index, ["no_interval", "no_interval_mc_error"]] = float("nan")
        answered = own.groupby("quantity")["mean"].transform("count") > 0
        if answered.any() and not answered.all():
            performance = performance.drop(index=own.index[~answered])
            notes.append(
                f"The estimator '{name}' never gave a finite estimate of "
                f"{', '.join(own['quantity'][~answered].unique())}, and is judged on the rest."
            )
    return performance.reset_index(drop=True), notes


def _agreement(comparison: pd.DataFrame) -> pd.DataFrame:
    """Each printed value is reproduced, or else is counted under the first reason that it has."""
    agrees, erratum = comparison["agrees"], comparison["erratum"].notna()
    caveat = comparison["caveat"].notna() & ~erratum
    counts = {
        "cells": True,
        "reproduced": agrees,
        "errata": ~agrees & erratum,
        "caveats": ~agrees & caveat,
        "unexplained": ~agrees & ~erratum & ~caveat,
    }
    table = comparison[["table"]].fillna("").assign(**counts)
    return table.groupby("table", sort=False, as_index=False).sum()


def _notes(performance: pd.DataFrame, found: Sequence[Performance]) -> list[str]:
    wording = {
        "failed": "had no finite estimate. Every other measure is of the rest, so it may flatter.",
        "no_interval": "had an estimate but no interval. Coverage and length are of the rest.",
        "unbounded": "had an unbounded interval. Those count in coverage, but not in length.",
    }
    notes = []
    if len(rated := performance.dropna(subset="coverage")):
        tail = (1 - rated["level"].max()) / 2
        error = (tail * (1 - tail) / rated["replications"].median()) ** 0.5
        notes.append(
            f"A setting's tail rate near {tail:.3g} has a Monte Carlo error of about {error:.2g}. "
            "The table performance gives every measure with its own."
        )
    if len(wild := rated[rated["sd_length"] > 3 * rated["mean_length"]]):
        notes.append(
            Doubt(
                f"A few very long intervals dominate the mean length of "
                f"{', '.join(wild['method'].unique())} in some settings, so it is unstable there."
            )
        )
    for measure, sentence in wording.items():
        if performance[measure].max() > 0:
            worst = performance.loc[performance[measure].idxmax()]
            notes.append(
                f"Up to {100 * worst[measure]:.3g}% of a setting's replicates ({worst['method']}, "
                f"{worst['quantity']}) {sentence}"
            )
    complaints = {
        each.method.name: each.score.complaint for each in found[::-1] if each.score.complaint
    }
    notes += [Doubt(f"The estimator '{name}' raised {text}") for name, text in complaints.items()]
    thinned = {each.method.name: each.method.every for each in found if each.method.every > 1}
    notes += [
        f"The method {name} runs on one replicate in {every}, so its Monte Carlo errors are larger."
        for name, every in thinned.items()
    ]
    return notes


def _comparison_notes(rows: Sequence[Row], printed: Printed) -> list[str]:
    notes = []
    if simulated := sum(pd.notna(row["standard_errors"]) for row in rows):
        notes.append(
            f"A simulated value is reproduced if ours is within {AGREEMENT:g} standard errors of "
            f"the difference. Chance alone would put about {0.0027 * simulated:.2g} of these "
            f"{simulated:,} outside, and more where replicates are few or cells share them."
        )
    if left := len(printed.cells) - len(rows):
        notes.append(
            f"{left:,} of the {len(printed.cells):,} printed values are not compared, since this "
            "run has no such setting, method, quantity or level."
        )
    return notes


def _run_notes(settings: pd.DataFrame, outcome: Outcome) -> list[str]:
    notes = []
    if (rejected := settings["rejected"].max()) > 0:
        notes.append(
            f"[keep] rejected up to {100 * rejected:.3g}% of a setting's samples. They are not "
            "replaced, and no method sees them."
        )
    if outcome.resumed:
        notes.append(f"{outcome.resumed:,} of {outcome.chunks:,} chunks came from the checkpoint.")
    if outcome.damaged:
        notes.append(f"Ran {counted(outcome.damaged, 'damaged chunk')} of the checkpoint again.")
    return notes
