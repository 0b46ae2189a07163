"""`sojourn plan followup`."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Unpack

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.command import LEVEL, command
from sojourn.errors import InputError
from sojourn.followups.model.designs import DESIGNS, RATES, Recording, check_rates, visit_design
from sojourn.followups.numerics.variances import variances
from sojourn.inference.intervals import Request
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import Entry, FollowupDesign, OutputOptions
from sojourn.limits import VISITS
from sojourn.plan.followups import plots
from sojourn.reading.arguments import choice, items, number, whole
from sojourn.report import text
from sojourn.report.document import Document, Draw
from sojourn.result import SEED, Result

FASTEST = 1e3  # of a rate times the duration
USUAL_VISITS = (1, 2, 3, 4)


@command(declaration("plan followup"))
def followup(
    *,
    death: float = 0.0,
    recovery: float = 0.0,
    relapse: float = 0.0,
    loss: float = 0.0,
    duration: float = 1.0,
    entry: Entry | None = None,
    design: FollowupDesign | Sequence[FollowupDesign] | None = None,
    visits: int | str | Sequence[int] | None = None,
    timed_deaths: bool = False,
    precision: float = 0.2,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[OutputOptions],
) -> Result:
    """What each of Høyland's designs, and evenly spaced visits, would tell about these rates.

    Nothing is simulated.

    Returns
    -------
    Result
        The variances of the rates in each design, and the subjects that it needs.

    Examples
    --------
    >>> plan = sojourn.plan.followup(death=0.2, recovery=0.6, relapse=0.4, duration=3)
    >>> plan.report("designs.html")
    """
    duration = number(duration, "--duration", above=1e-100, below=1e100)
    rates = _rates((death, recovery, relapse, loss), duration)
    precision = _precision(precision)
    designs, uniform = _designs(design, entry)
    counts = _visit_counts(visits, [] if items(design) else USUAL_VISITS)
    visited = partial(visit_design, times_deaths=bool(timed_deaths))

    @cache
    def variance(each: Recording) -> Floats:
        return variances(each, rates * duration, uniform=uniform)[rates > 0] / duration**2

    complete = DESIGNS["D" if uniform else "IV"]
    designs = list(dict.fromkeys([complete, *designs, *map(visited, counts)]))
    names = [name for name, rate in zip(RATES, rates, strict=True) if rate]
    per_variance = (Request(level=level).deviate / (precision * rates[rates > 0])) ** 2
    table = pd.DataFrame(
        (each.name, name, own, best / own, np.ceil(own * factor))
        for each in designs
        for name, own, best, factor in zip(
            names, variance(each), variance(complete), per_variance, strict=True
        )
    ).set_axis(["design", "rate", "variance", "efficiency", "subjects"], axis=1)
    tables = {"designs": _overview(designs, table), "variances": table}
    drawings: dict[str, Draw] = {"efficiency": partial(plots.efficiency, table)}
    if counts:
        tables["visits"] = _visits(
            counts, names, lambda k: variance(visited(k)), variance(complete)
        )
        drawings["visits"] = partial(plots.visits, tables["visits"])
    summary = dict(zip(RATES, rates.tolist(), strict=True)) | {
        "duration": duration,
        "entry": "uniform" if uniform else "fixed",
        "precision": precision,
        "level": level,
    }
    finding = _finding(tables["designs"], precision, level)
    notes = _notes(table, names, uniform and bool(counts))
    return Result(Document("Follow-up designs", finding, summary, tables, notes, drawings))


def _rates(given: Sequence[object], duration: float) -> Floats:
    rates = {
        name: number(value, f"--{name}", least=0) for name, value in zip(RATES, given, strict=True)
    }
    check_rates(rates, duration, FASTEST, "--", "--duration")
    return np.array(list(rates.values()))


def _precision(given: object) -> float:
    precision = number(given, "--precision", above=1e-9)
    if precision >= 1:
        raise InputError(f"--precision is a share of the rate, such as 0.2 for 20%, not {given}.")
    return precision


def _designs(names: object, entry: object) -> tuple[list[Recording], bool]:
    """The designs asked for, or else hers for this entry, and whether entry is uniform."""
    asked = [DESIGNS[choice(name, DESIGNS, "--design")] for name in items(names)]
    staggered = [each.name for each in asked if each.staggered]
    uniform = bool(staggered)
    if entry is not None:
        uniform = choice(entry, ("fixed", "uniform"), "--entry") == "uniform"
    if staggered and not uniform:
        raise InputError(f"Design {staggered[0]} is for --entry uniform.")
    return asked or [each for each in DESIGNS.values() if each.staggered == uniform], uniform


def _visit_counts(given: object, usual: Sequence[int]) -> list[int]:
    counts = {whole(each, "--visits", most=VISITS.most) for each in items(given)}
    return sorted(counts or usual)


def _overview(designs: Sequence[Recording], table: pd.DataFrame) -> pd.DataFrame:
    """A row a design, with the subjects that give every rate the wanted precision."""
    frame = table.groupby("design", sort=False, as_index=False)["subjects"].max()
    return frame.assign(records=[each.records for each in designs])


def _visits(
    counts: Sequence[int], names: Sequence[str], variance: Callable[[int], Floats], best: Floats
) -> pd.DataFrame:
    rows = [
        (count, name, least / now, 1 - following / now if math.isfinite(following) else math.nan)
        for count in counts
        for name, least, now, following in zip(
            names, best, variance(count), variance(count + 1), strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["visits", "rate", "efficiency", "next_visit_saves"])


def _finding(overview: pd.DataFrame, precision: float, level: float) -> str:
    first, rest = overview.iloc[0], overview.iloc[1:]
    rest = rest[np.isfinite(rest["subjects"])].sort_values("subjects", kind="stable")
    finding = (
        f"To know every rate within {100 * precision:g}% at the {100 * level:g}% level takes "
        f"{text.number(first.subjects)} subjects with complete records (design {first.design})"
    )
    ends = rest.iloc[[0, -1]].drop_duplicates("subjects") if len(rest) else rest
    needs = " to ".join(f"{text.number(row.subjects)} ({row.design})" for row in ends.itertuples())
    return f"{finding}, and {needs} with reduced ones." if needs else f"{finding}."


def _notes(table: pd.DataFrame, names: Sequence[str], staggered_visits: bool) -> list[str]:
    notes = [
        "Variances are per subject and hold in large samples: divide by the number of subjects. "
        "Efficiency is the complete design's variance over the design's own."
    ]
    if zero := [name for name in RATES if name not in names]:
        notes.append(f"Taken as known to be zero: {', '.join(zero)}.")
    if staggered_visits:
        notes.append("Visits are spaced over each subject's own follow-up, whose length is known.")
    for design, rows in table[np.isinf(table["variance"])].groupby("design", sort=False):
        notes.append(
            f"Design {design} cannot determine {', '.join(rows['rate'])} with any practical number "
            "of subjects: other rates would give the same records, or nearly."
        )
    return notes
