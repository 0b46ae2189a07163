"""A user's records of subjects, checked against the design and turned into its model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError, NotEstimableError, suggest
from sojourn.followups.data.columns import (
    ENTRIES,
    Call,
    Observed,
    check_subjects,
    read_counts,
    stay_times,
    time_keywords,
)
from sojourn.followups.data.totals import read_totals
from sojourn.followups.model.base import FollowUp
from sojourn.followups.model.designs import (
    DEAD,
    HEALTHY,
    LOST,
    OTHER,
    RATES,
    RELAPSE,
    SICK,
    STATES,
    Schedule,
)
from sojourn.followups.model.estimator import recorded_model
from sojourn.followups.model.records import is_timed
from sojourn.followups.simulate import Cohort
from sojourn.limits import RECOVERIES
from sojourn.reading import Table

_CODES = {"1": SICK, "2": HEALTHY, "3": DEAD, "4": LOST}
_NAMES = {name: code for code, name in enumerate(STATES)}
_SPELLINGS = _NAMES | _CODES | {"ill": SICK, "recovered": HEALTHY, "well": HEALTHY, "died": DEAD}


def read_study(table: Table, call: Call) -> Observed:
    if call.entry not in ENTRIES and not table.has(call.entry):
        raise InputError(
            f"--entry must be fixed, uniform or a column of {table.name}, not '{call.entry}'. "
            f"{suggest(call.entry, [*ENTRIES, *table.columns])}"
        )
    if call.finds(table, "state"):
        return _read_records(table, call)
    if table.has("subjects"):
        return read_totals(table, call)
    raise InputError(
        f"{table.name} needs a column 'state' (records of subjects; or name it with --state) or "
        f"'subjects' (totals). {suggest('state', table.columns)}"
    )


def _read_records(table: Table, call: Call) -> Observed:
    design = call.design
    notes: list[str] = []
    wanted = ["state", *(["count"] if call.finds(table, "count") else []), *time_keywords(design)]
    entry = [] if call.entry in ENTRIES else [call.entry]
    table = table.complete([*map(call.column, wanted), *entry])
    state = _states(table, call, notes)
    recoveries = _recoveries(table, call, state)
    if "count" in wanted:
        count = read_counts(table, call.column("count"))
    else:
        count = np.ones(len(table))
        notes.append("Each row is taken as one subject. For grouped rows, use --count.")
    check_subjects(table, count.sum())
    span = _spans(table, call)
    if design.kind == "complete":
        time_sick, time_healthy = stay_times(table, call, recoveries, span)
        time: Floats = time_sick + time_healthy
    else:
        time, time_sick = _event_times(table, call, state, recoveries, span, notes), 0 * count
    unit = call.duration or float(count @ time / count.sum())
    span = span / unit if call.duration else np.ones(len(table))
    cohort = Cohort(state, recoveries, time / unit, span, time_sick / unit, count)
    _refuse_zero_rates(table, call, cohort)
    cohort = _collapsed(cohort)
    spans, which = np.unique(cohort.span[0], return_inverse=True)
    schedule = Schedule(1.0 * np.bincount(which, cohort.count[0]), spans, call.entry == "uniform")
    model = recorded_model(FollowUp(design, schedule, call.free), cohort)
    return Observed(model, cohort, unit, [*table.notes, *notes])


def _states(table: Table, call: Call, notes: list[str]) -> Ints:
    column = call.column("state")
    labels = table.labels(column)
    spelled = [level.strip().casefold() for level in labels.levels]
    state = np.array([_SPELLINGS.get(level, -1) for level in spelled])[labels.codes]
    table.refuse_any(state < 0, column, "is not a state. Use sick, healthy, dead or lost.")
    if not call.design.cut and (state == OTHER).any():
        table.refuse(state == OTHER, column, "is a state only in designs IIa, IIb and IIc.")
    if _CODES.keys() & spelled:
        notes.append("States 1, 2, 3 and 4 are read as sick, healthy, dead and lost.")
    return state


def _recoveries(table: Table, call: Call, state: Ints) -> Ints:
    fewest = np.isin(state, (HEALTHY, LOST))
    if not call.finds(table, "recoveries"):
        # Cut off at the first relapse, every end state has just one path to it.
        if RELAPSE in call.free and call.design.cut != 2:
            raise NotEstimableError(
                f"{table.name} has no column 'recoveries', and end states alone cannot tell "
                "recovery from relapse. Add each subject's number of recoveries (or name its "
                "column with --recoveries), or use --zero relapse if no one can relapse."
            )
        return fewest.astype(int)
    column = call.column("recoveries")
    values = np.where(state == OTHER, 0, read_counts(table, column))
    for wrong, problem in (
        (np.isnan(values), "is missing. Give the number of recoveries, 0 for none."),
        (values < fewest, "is too few: in this model the healthy and the lost have recovered."),
        (values > RECOVERIES.most, f"is past the limit of {RECOVERIES.most:,} recoveries."),
    ):
        table.refuse_any(wrong, column, problem)
    return values.astype(int)


def _spans(table: Table, call: Call) -> Floats:
    """The longest that each subject can have been followed."""
    if call.entry in ENTRIES:
        return np.full(len(table), call.duration or np.inf)
    entered, duration = table.numbers(call.entry), call.duration or np.inf
    wrong = (entered < 0) | (entered >= duration)
    problem = "is not a time of entry from 0, when the study opened, to before --duration."
    table.refuse_any(wrong, call.entry, problem)
    return duration - entered


def _event_times(
    table: Table, call: Call, state: Ints, recoveries: Ints, span: Floats, notes: list[str]
) -> Floats:
    design, column = call.design, call.column("time")
    timed = is_timed(design, state, recoveries)
    if not design.times_deaths and call.finds(table, "time") and (state == DEAD).any():
        better = "B" if call.entry == "uniform" else "III"
        notes.append(
            f"Design {design.name} does not use the column '{table.resolve(column)}'. "
            f"If it holds times of death, design {better} would."
        )
    if not timed.any():
        return span
    time = table.numbers(column)
    whose = "the dead and those who stay sick" if design.times_sick else "the dead"
    for wrong, problem in (
        (np.isnan(time), f"is missing. Design {design.name} needs the time of {whose}."),
        (time < 0, "is negative."),
        (time > span * (1 + 1e-9), "is after the end of follow-up. Check it and --duration."),
        ((time == 0) & (recoveries > 0), "leaves no time for a recovery."),
    ):
        table.refuse_any(wrong & timed, column, problem)
    if call.entry == "fixed" and ((state < DEAD) & (np.abs(time / span - 1) > 0.01)).any():
        notes.append(
            f"Some living subjects have a '{column}' other than --duration, but all are taken as "
            "followed for the whole of it. If they entered late, use --entry."
        )
    return np.where(timed, np.minimum(time, span), span)


def _refuse_zero_rates(table: Table, call: Call, cohort: Cohort) -> None:
    cut = cohort.state == OTHER
    shown = (
        cohort.state == DEAD,
        (cohort.recoveries > 0) | cut,
        (cohort.relapses > 0) | cut,
        cohort.state == LOST,
    )
    for index, rate in enumerate(RATES):
        wrong = shown[index] & (cohort.count > 0)
        if index not in call.free and wrong.any():
            problem = f"is on a record that shows a {rate}, which contradicts --zero {rate}."
            table.refuse(wrong, call.column("state"), problem)


def _collapsed(cohort: Cohort) -> Cohort:
    """A batch of one, with equal rows merged and empty ones left out."""
    frame = pd.DataFrame({name: part for name, part in vars(cohort).items() if part is not None})
    keys = [name for name in frame if name != "count"]
    merged = frame[frame["count"] > 0].groupby(keys, as_index=False).sum()
    return replace(cohort, **{name: merged[name].to_numpy()[None] for name in merged})
