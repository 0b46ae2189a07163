"""A follow-up study in sentences."""

import math
from collections.abc import Sequence

from sojourn.followups.data.columns import Call
from sojourn.followups.model.designs import LOSS, RATES
from sojourn.inference.intervals import Request
from sojourn.likelihood.words import Row, ends_in_words
from sojourn.report.text import counted, number

SCHEME = "Simulated samples keep the number of subjects, and how they entered."


def finding(rows: Sequence[Row], subjects: int, request: Request) -> str:
    def phrase(row: Row) -> str:
        value = number(row["estimate"], 3) if math.isfinite(row["estimate"]) else "not determined"
        return f"{row['rate']} {value} ({ends_in_words(row, request, 3)})"

    return (
        f"From {counted(subjects, 'subject')}, the rates per unit of time, with "
        f"{100 * request.level:g}% limits, are: {', '.join(map(phrase, rows))}."
    )


def few_transfers(rates: Sequence[str]) -> str:
    return (
        f"Some samples have no {' or no '.join(rates)}. The check tests them by each method, not "
        "by the Poisson limit that such data would get, so it can overstate too_low there."
    )


def assumptions(call: Call) -> list[str]:
    entered = {
        "fixed": "Everyone is followed for the whole duration.",
        "uniform": "Entry is taken as uniform over the duration, with one end date for all.",
    }.get(call.entry, f"Each subject is followed from '{call.entry}' to the end of the study.")
    design = call.design
    notes = [
        f"Design {design.name} uses {design.records}. Everyone enters sick; rates are constant."
    ]
    if design.kind != "complete":
        notes.append(entered)
    if LOSS in call.free:
        notes.append("Only the healthy can be lost. For losses among the sick, use sojourn states.")
    if zero := [name for index, name in enumerate(RATES) if index not in call.free]:
        notes.append(f"Taken as zero: {', '.join(zero)}.")
    if design.kind == "transfers":
        notes.append("Estimates are by moments, and standard errors from the sandwich covariance.")
    return notes
