"""All that a call says of its data and its model, read in the order in which the parts depend."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from sojourn.errors import InputError
from sojourn.multistate.data.constraints import Constraints, Equations
from sojourn.multistate.data.course import Course, read_breaks, read_course
from sojourn.multistate.data.covariates import Covariates, read_covariates
from sojourn.multistate.data.declared import Moves, read_vocabulary, states_named
from sojourn.multistate.data.hidden import Emitted, Hidden, read_emissions, read_phases, read_seeing
from sojourn.multistate.data.histories import read_histories
from sojourn.multistate.data.layouts import Layout
from sojourn.multistate.data.observations import Observations, read_observations, up_to_absorption
from sojourn.multistate.model.restricted import Restriction
from sojourn.multistate.model.structure import Structure
from sojourn.multistate.numerics.sightings import Sightings
from sojourn.reading import Table
from sojourn.reading.arguments import several


class Rates(NamedTuple):
    """The keywords of the moves and their rates, as they were given."""

    transitions: object = None
    exact: object = None
    state_set: object = None
    formula: object = None
    transition_formula: object = None
    breaks: object = None
    since: object = None
    advance: object = None


@dataclass(frozen=True, eq=False)
class Problem:
    records: Observations
    covariates: Covariates
    structure: Structure
    restriction: Restriction
    course: Course
    emitted: Emitted
    seen: Sightings | None  # for a model that needs the general likelihood


def read_problem(
    table: Table, layout: Layout, rates: Rates, hidden: Hidden, constraints: Constraints
) -> Problem:
    records = _read_records(table, layout, rates, hidden)
    vocabulary, phases = records.vocabulary, read_phases(records, hidden.phases)
    moves, breaks = Moves(vocabulary, phases), read_breaks(records, rates.breaks)
    records, covariates = read_covariates(
        records, moves, rates.formula, rates.transition_formula, len(breaks) + 1
    )
    structure = Structure(phases, covariates.terms, breaks / records.time_scale)
    seeing, seen, emitted = records.seeing, None, Emitted()
    fixed_errors = constraints.fixed_errors(vocabulary, hidden.misread)
    varied = seeing.kinds is not None or (len(breaks) and not records.complete)
    if varied or seeing.has_memory or seeing.draws_start:
        structure, seen, emitted = read_emissions(records, structure, hidden, fixed_errors)
        covariates = replace(covariates, others=emitted.variables)
        notes = tuple(dict.fromkeys([*table.notes, *records.notes, *emitted.notes]))
        records = replace(records, notes=notes)
    equations = Equations(moves, covariates, structure, emitted, records.time_scale)
    course = read_course(records, covariates, rates.since, breaks, rates.advance)
    restriction = equations.restriction(constraints)
    return Problem(records, covariates, structure, restriction, course, emitted, seen)


def _read_records(table: Table, layout: Layout, rates: Rates, hidden: Hidden) -> Observations:
    if hidden.marker is not None and not several(rates.transitions):
        raise InputError("--marker needs --transitions, since the moves are not seen.")
    if layout.count is not None and (several(rates.breaks) or rates.since is not None):
        raise InputError(
            "A table of counts has only lengths of time, so it takes no --breaks or --since."
        )
    if layout.count is not None and several(layout.censored_state):
        raise InputError("Leave the censored rows out of a table of counts: they say nothing.")
    histories = read_histories(
        table, layout, states_named(rates.transitions) if hidden.errs else ()
    )
    vocabulary, exact = read_vocabulary(histories, layout.state, rates.state_set), rates.exact
    if several(layout.censored_state) or layout.study_end is not None:
        histories = up_to_absorption(histories, vocabulary, rates.transitions, exact)
    timed = vocabulary.timed(exact)
    if layout.times_moves and not several(exact) and hidden.observation is None:
        timed[:] = True
    seeing, timed = read_seeing(histories, vocabulary, timed, hidden)
    return read_observations(histories, vocabulary, rates.transitions, timed, seeing)
