"""A forecast in sentences."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from sojourn.inference.intervals import Request
from sojourn.life.forecast.call import ForecastCall
from sojourn.life.forecast.fleet import Fleet
from sojourn.life.forecast.service import Service
from sojourn.life.result.outcome import FAR_BEYOND, Outcome
from sojourn.life.words import evidence
from sojourn.likelihood.words import Row, ends_in_words, limits_in_words
from sojourn.reading.lifetimes import Lifetimes
from sojourn.report.document import Doubt
from sojourn.report.text import counted, number
from sojourn.report.units import UNNAMED, TimeUnit


def name_of(labels: Row) -> str:
    if "horizon" in labels:
        return f"failures over a horizon of {number(labels['horizon'], 10)}"
    units, at = labels["units"], f" at {labels['at']}" if labels["at"] else ""
    return (
        f"life of one new unit{at}" if units == 1 else f"first failure of {units:,} new units{at}"
    )


def finding(
    lifetimes: Lifetimes,
    tables: Mapping[str, pd.DataFrame],
    wanted: ForecastCall,
    request: Request,
    unit: TimeUnit,
) -> str:
    """A sentence on the first row of each kind of table."""
    first = {
        name: table.iloc[:1].astype(object).iloc[0].to_dict()
        for name, table in tables.items()
        if len(table)
    }
    sentences = []
    ahead = unit if wanted.usage == 1 else UNNAMED  # with --usage, a horizon is no age
    if row := first.get("forecast"):
        covered = " under warranty" if wanted.warranty < math.inf else ""
        sentences.append(
            f"The {counted(row['units'], 'unit')} at risk can expect {number(row['estimate'], 3)} "
            f"failures{covered} over a horizon of {ahead.amount(row['horizon'], 10)}, with "
            f"{_predicted(row, request)}."
        )
        if "cost" in row:
            cost = row | {"lower": row["cost_lower"], "upper": row["cost_upper"]}
            sentences.append(
                f"They would cost {number(row['cost'], 4)} ({ends_in_words(cost, request, 4)})."
            )
    if row := first.get("back_test"):
        sentences.append(
            f"A fit made {ahead.amount(row['horizon'], 10)} earlier would have forecast "
            f"{number(row['estimate'], 3)} failures ({ends_in_words(row, request)}), and "
            f"{row['observed']:,} came."
        )
    if row := first.get("first_failure"):
        median = f"has a median of {unit.amount(row['estimate'])}"
        median = median if row["estimate"] < math.inf else "is more likely than not endless"
        sentences.append(f"The {name_of(row)} {median}, with {_predicted(row, request)}.")
    if row := first.get("replacement"):
        sentences.append(_replacement(row, request, unit))
    return f"{evidence(lifetimes)}, {sentences[0][0].lower()}{' '.join(sentences)[1:]}"


def _predicted(row: Row, request: Request) -> str:
    return limits_in_words(row, request).replace(" limit", " prediction limit", 1)


def _replacement(row: Row, request: Request, unit: TimeUnit) -> str:
    at = f" at {row['at']}" if row["at"] else ""
    if row["estimate"] < math.inf:
        return (
            f"The best age for preventive replacement{at} is {unit.amount(row['estimate'])}, with "
            f"{limits_in_words(row, request)}; it saves {row['saving']:.1%} of the cost."
        )
    sentence = f"Preventive replacement{at} never pays under the fitted law"
    if row["lower_status"] != "ok":
        return f"{sentence}."
    return (
        f"{sentence}, though the data do not rule out a best age of {number(row['lower'])} or more."
    )


def table_notes(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    notes: list[str] = []
    for name, table in tables.items():
        statuses = table.filter(like="_status").to_numpy()
        if (statuses == "failed").any():
            notes.append(
                Doubt(
                    f"The search did not find a limit in the table {name}. Try another --interval."
                )
            )
    if left_out := max(
        (t["no_estimate"].max() for t in tables.values() if "no_estimate" in t), default=0
    ):
        notes.append(
            f"Up to {left_out:,.0f} of the samples simulated for a prediction had no estimate. "
            "They are left out, since your own data have one."
        )
    for row in (
        tables["back_test"].query("not inside").itertuples() if "back_test" in tables else ()
    ):
        notes.append(
            Doubt(
                f"In the back-test over {row.horizon:g}, the {row.observed:,} failures fell "
                "outside the prediction limits, so the law may not carry forward. Try another "
                "--dist."
            )
        )
    if "replacement" in tables:
        table = tables["replacement"]
        notes.append(
            "The best age assumes that a replaced unit is as good as new, and that replacements "
            "go on for good, with no discounting."
        )
        if ((table["estimate"] < np.inf) & (table["upper_status"] == "unbounded")).any():
            notes.append(Doubt("The data do not rule out that preventive replacement never pays."))
    return notes


def fleet_notes(
    outcome: Outcome, wanted: ForecastCall, service: Service, fleet: Fleet
) -> list[str]:
    """`fleet` is that of the longest horizon."""
    notes = [
        "The forecast takes every survivor to be in service, from the age at which it was last "
        "seen, and a failed unit not to be replaced. --usage COL with 0 leaves a unit out."
    ]
    if not len(fleet.units):
        return ["No unit can fail within the forecast: none is running, or under warranty."]
    if service.planned:
        units = round(sum(units for _, units in service.planned))
        notes.append(
            f"The forecast includes {counted(units, 'planned unit')}, each from its start."
        )
    oldest = outcome.lifetimes.oldest
    reached = float(outcome.law.time(fleet.end.max()))
    if reached > FAR_BEYOND * oldest > 0:
        notes.append(
            Doubt(
                f"The forecast follows units to age {number(reached, 4)}, and the oldest in the "
                f"data is {number(oldest, 4)}. It rests on the law, and its limits take that as "
                "true: compare another --dist."
            )
        )
    return notes


def parameters_by_ratio(method: str) -> str:
    return (
        f"The parameters have likelihood-ratio limits, since {method} ones take far longer than "
        "the forecast for so many units. To get them, run the fit by itself."
    )
