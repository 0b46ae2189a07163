"""`sojourn followup`."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sojourn.command import LEVEL, command
from sojourn.errors import InputError, NotEstimableError
from sojourn.followups import plots
from sojourn.followups.data.columns import ENTRIES, Call
from sojourn.followups.data.subjects import read_study
from sojourn.followups.model.designs import (
    DESIGNS,
    LOSS,
    OTHER,
    RATES,
    STATES,
    Recording,
    all_rates,
)
from sojourn.followups.model.records import Records, chances, possible_records, recorded
from sojourn.followups.quantities import RateFit, fit_rates
from sojourn.followups.simulate import Cohort
from sojourn.inference import check as checks
from sojourn.inference.intervals import SIMULATED, Request
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import (
    Data,
    Entry,
    FollowupDesign,
    Interval,
    Intervals,
    Options,
    Rate,
    Side,
)
from sojourn.reading import read_table
from sojourn.reading.arguments import choice, items, number
from sojourn.report import text
from sojourn.report.document import Document, Draw
from sojourn.result import SEED, Result

RARE = 0.005  # subjects: an outcome that is expected less often is listed only if it occurred
FEW = 5  # transfers: with more, under 0.3% of simulated copies have none


@command(declaration("followup"))
def followup(
    data: Data,
    *,
    design: FollowupDesign,
    duration: float | None = None,
    entry: Entry | str | None = None,
    zero: Rate | Sequence[Rate] | None = None,
    state: str | None = None,
    recoveries: str | None = None,
    time: str | None = None,
    time_sick: str | None = None,
    time_healthy: str | None = None,
    count: str | None = None,
    interval: Interval | None = None,
    side: Side = "both",
    replications: int | None = None,
    check: int | None = None,
    check_interval: Intervals | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> Result:
    """Rates of death, recovery, relapse and loss from the records of one of Høyland's designs.

    The data have a row for each subject or group, or else the totals `subjects`, `deaths`,
    `recoveries`, `relapses` and `losses`.

    Returns
    -------
    FollowupResult
        The rates, with their limits.

    Examples
    --------
    >>> study = sojourn.followup("examples/followup_subjects.csv", design="III", duration=3)
    >>> study.tables["rates"]["rate"].tolist()
    ['death', 'recovery', 'relapse', 'loss']
    """
    chosen = DESIGNS[choice(design, DESIGNS, "--design")]
    columns = {"state": state, "recoveries": recoveries, "time": time, "count": count}
    columns |= {"time_sick": time_sick, "time_healthy": time_healthy}
    named = {keyword: name for keyword, name in columns.items() if name is not None}
    call = Call(chosen, _duration(chosen, duration), _entry(chosen, entry), _free(zero), named)
    request = Request("wald" if chosen.kind == "transfers" else "lr")
    request = request.changed(interval, level, side, replications, seed)
    if check is None and items(check_interval):
        raise InputError("--check-interval needs --check N, the number of copies to simulate.")
    copies, methods = (0, []) if check is None else checks.check_arguments(check, check_interval)
    _refuse_methods(call, [request.method, *methods], copies)

    table = read_table(data, options)
    observed = read_study(table, call)
    fit = fit_rates(observed.model, observed.unit)
    rows, notes = fit.rows(request)
    tables = {"rates": pd.DataFrame(rows)}
    drawings: dict[str, Draw] = {"rates": partial(plots.rates, tables["rates"], request.level)}
    if chosen.kind == "records" and observed.cohort is not None:
        tables["outcomes"] = _outcomes(fit, observed.cohort)
        drawings["outcomes"] = partial(plots.outcomes, tables["outcomes"])
    if copies:
        tables["check"], verdicts = _check(fit, copies, methods, request)
        notes += verdicts
    summary = {
        "design": chosen.name,
        "subjects": observed.model.study.schedule.total,
        "duration": call.duration,
        "entry": call.entry,
        "level": request.level,
    }
    notes = [*observed.notes, *_assumptions(call), *notes]
    title = f"Follow-up study, design {chosen.name}"
    document = Document(title, _finding(rows, summary), summary, tables, notes, drawings)
    return Result(document, [table.source])


def _duration(design: Recording, duration: object) -> float | None:
    if duration is not None:
        return number(duration, "--duration", above=1e-100, below=1e100)
    if design.kind != "complete":
        raise InputError(
            f"Design {design.name} needs --duration, the length of the study in the unit of time "
            "that the rates should have."
        )
    return None


def _entry(design: Recording, entry: object) -> str:
    if entry is None:
        return "uniform" if design.staggered else "fixed"
    word = str(entry).strip().casefold()
    if design.staggered and word != "uniform":
        twin = {"A": "II", "D": "IV"}.get(design.name, "III")
        raise InputError(
            f"Design {design.name} is for uniform entry. With --entry {entry}, use --design {twin}."
        )
    return word if word in ENTRIES else str(entry)


def _free(zero: object) -> tuple[int, ...]:
    names = {choice(name, RATES, "--zero") for name in items(zero)}
    if "recovery" in names:  # no one is ever healthy
        names |= {"relapse", "loss"}
    if len(names) == len(RATES):
        raise InputError("--zero leaves no rate to estimate.")
    return tuple(index for index, name in enumerate(RATES) if name not in names)


def _refuse_methods(call: Call, methods: Sequence[str], copies: int) -> None:
    if call.design.kind == "transfers" and "lr" in methods:
        raise InputError(
            "Design I is fitted by moments and has no likelihood ratio. "
            "Use wald, calibrated or bootstrap."
        )
    if call.duration is None and (copies or methods[0] in SIMULATED):
        raise InputError("Simulating this study needs its --duration.")


def _check(
    fit: RateFit, copies: int, methods: Sequence[str], request: Request
) -> tuple[pd.DataFrame, list[str]]:
    fitted, quantities = fit.fitted, fit.quantities()
    if fitted is None or any(map(fitted.runs_away, quantities.values())):
        raise NotEstimableError(
            "--check simulates at the estimates, and these data have no transfer or an infinite "
            "rate. Leave out --check to see the limits that exist."
        )
    rows = checks.check(fitted, quantities, copies, methods, request)
    notes = [checks.verdict(rows, copies, request)]
    if few := [RATES[rate] for rate in fit.made if fit.model.counts[0, rate] <= FEW]:
        notes.append(
            f"Some copies have no {' or no '.join(few)}. The check tests them by each method, not "
            "by the Poisson limit that such data would get, so it can overstate too_low there."
        )
    return pd.DataFrame(rows), notes


def _outcomes(fit: RateFit, cohort: Cohort) -> pd.DataFrame:
    """Observed and expected numbers by end state and number of recoveries."""
    study = fit.model.study
    design, schedule, seen = study.design, study.schedule, recorded(study, cohort)
    rates = all_rates(fit.fitted.maximum.theta, fit.made)[0] if fit.fitted else np.zeros(4)
    cells = possible_records(design, 2 * int(seen.recoveries.max()) + 5)
    rows = []
    for state, recoveries in zip(cells.state, cells.recoveries, strict=True):
        cell = Records._make(np.broadcast_arrays(state, recoveries, schedule.spans, False, 1.0))
        expected = float(schedule.subjects @ chances(cell, design, schedule.uniform, rates)[0])
        observed = int(seen.subjects[(seen.state == state) & (seen.recoveries == recoveries)].sum())
        if observed or expected >= RARE:
            rows.append((STATES[state], None if state == OTHER else recoveries, observed, expected))
    frame = pd.DataFrame(rows, columns=["state", "recoveries", "observed", "expected"])
    return frame.astype({"recoveries": "Int64"})


def _assumptions(call: Call) -> list[str]:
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


def _finding(rows: Sequence[dict[str, Any]], summary: dict[str, Any]) -> str:
    def figure(value: float) -> str:
        return text.number(value, digits=3)

    def phrase(row: dict[str, Any]) -> str:
        estimate, lower, upper = row["estimate"], row["lower"], row["upper"]
        limits = [f"at least {figure(lower)}"] * (lower > 0)
        limits += [f"at most {figure(upper)}"] * (upper < math.inf)
        if len(limits) == 2:
            limits = [f"{figure(lower)} to {figure(upper)}"]
        value = figure(estimate) if math.isfinite(estimate) else "not determined"
        return " ".join([row["rate"], value, *(f"({each})" for each in limits)])

    subjects = text.counted(summary["subjects"], "subject")
    return (
        f"From {subjects}, the rates per unit of time, with {100 * summary['level']:g}% limits, "
        f"are: {', '.join(map(phrase, rows))}."
    )
