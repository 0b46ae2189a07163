"""A user's totals of transfers, checked against the design and turned into its model."""

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import InputError
from sojourn.followups.data.columns import (
    ENTRIES,
    Call,
    Observed,
    check_subjects,
    read_counts,
    stay_times,
    time_keywords,
)
from sojourn.followups.model.base import FollowUp
from sojourn.followups.model.designs import (
    HEALTHY,
    RATES,
    RELAPSE,
    SICK,
    Schedule,
    end_states,
)
from sojourn.followups.model.estimator import recorded_model
from sojourn.followups.model.moments import MomentModel
from sojourn.followups.model.records import RecordModel
from sojourn.followups.simulate import Cohort
from sojourn.limits import SUBJECTS
from sojourn.reading import Table

TOTALS = ("deaths", "recoveries", "relapses", "losses")


def read_totals(table: Table, call: Call) -> Observed:
    design = call.design
    if design.times_deaths or call.entry not in ENTRIES:
        need = f"Design {design.name}" if design.times_deaths else f"--entry {call.entry}"
        raise InputError(f"{need} needs a record of each subject, but {table.name} holds totals.")
    table, subjects, made = _read_transfers(table, call)
    study = FollowUp(
        design, Schedule.of(subjects.sum(), uniform=call.entry == "uniform"), call.free
    )
    notes = list(table.notes)
    if len(table) > 1:
        notes.append(f"The {len(table):,} rows of totals are added up.")
    counts, unit = made.sum(axis=1)[None], call.duration or 1.0
    if design.kind == "transfers":
        return Observed(MomentModel(study, counts), None, unit, notes)
    if design.kind == "complete":
        longest = subjects * (call.duration or np.finfo(float).max / SUBJECTS.most)
        times = np.sum(stay_times(table, call, made[1], longest), axis=1)
        unit = call.duration or float(times.sum() / subjects.sum())
        return Observed(
            RecordModel.from_totals(study, counts, times[None] / unit), None, unit, notes
        )
    if counts[0, RELAPSE]:
        raise InputError(
            f"{table.name} holds totals with relapses, which do not show each subject's number of "
            f"recoveries as design {design.name} needs. Use --design I --entry {call.entry}."
        )
    ends = end_states(subjects, made).sum(axis=1)[None]
    state, ones = np.arange(4)[None], np.ones((1, 4))
    cohort = Cohort(state, state % 2, ones, ones, 0 * ones, ends)
    return Observed(recorded_model(study, cohort), cohort, unit, notes)


def _read_transfers(table: Table, call: Call) -> tuple[Table, Floats, Floats]:
    """The complete rows, their subjects, and their transfers of each kind."""
    names = [call.column(name) for name in TOTALS]
    for index, name in enumerate(names):
        if index in call.free and not table.has(name):
            raise InputError(
                f"{table.name} has no column '{name}'. Add it, or use --zero {RATES[index]} if "
                f"that transfer cannot happen. Its columns are: {', '.join(table.columns[:20])}."
            )
    present = [name for name in names if table.has(name)]
    table = table.complete(["subjects", *present, *map(call.column, time_keywords(call.design))])
    subjects = read_counts(table, "subjects")
    check_subjects(table, subjects.sum())
    made = np.array(
        [read_counts(table, name) if name in present else 0 * subjects for name in names]
    )
    for index, name in enumerate(names):
        if index not in call.free and made[index].any():
            table.refuse(made[index] > 0, name, f"contradicts --zero {RATES[index]}.")
    ends = end_states(subjects, made)
    culprit = names[1] if names[1] in present else "subjects"
    table.refuse_any(ends[HEALTHY] < 0, culprit, "is fewer than the relapses and losses together.")
    problem = "is too few: deaths and recoveries, less relapses, cannot outnumber subjects."
    table.refuse_any(ends[SICK] < 0, "subjects", problem)
    table.refuse_any((made[RELAPSE] > 0) & (subjects == 0), "subjects", "cannot have relapses.")
    return table, subjects, made
