"""Copies of a design for the general model: true paths, seen as the data were."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.multistate.model.structure import Structure
from sojourn.multistate.model.terms import FASTEST_LOG_RATE
from sojourn.multistate.numerics.gaps import Steps
from sojourn.multistate.numerics.sightings import Sightings
from sojourn.multistate.simulate.draws import quick_walk
from sojourn.multistate.simulate.schedule import Schedule, plan_visits
from sojourn.numerics.matrix_exponential import generator
from sojourn.numerics.segments import Runs


@dataclass(frozen=True, eq=False)
class Plan:
    """The visits, with more at the breaks that nobody attends."""

    schedule: Schedule
    attended: Mask
    end: Floats  # the time of each visit
    visits: Sightings  # the row of the data that each is like
    opening: Sightings  # each subject's first row
    timed: Mask  # the states whose entries are timed at any kind of visit

    @classmethod
    def of(cls, structure: Structure, seen: Sightings, seed: int) -> Plan:
        states, ends = structure.phases.states, np.flatnonzero(~seen.first)
        later, opening = seen.at(ends), seen.at(seen.first)
        # Where the kind of row varies, a death is timed if most are, and other rows are visits.
        arrivals, entries = (
            np.bincount(codes, minlength=len(states.members))[: states.size]
            for codes in (later.code, later.code[later.entry])
        )
        timed = states.timed | states.final[: states.size] & (2 * entries > arrivals)
        outcome = later.entry & np.r_[timed, np.zeros(len(states.sets), bool)][later.code]
        length = later.time - seen.time[ends - 1]
        steps = Steps(0 * ends, later.pattern, seen.code[ends - 1], later.code, outcome, length)
        planned = plan_visits(states, np.cumsum(1 * seen.first)[ends], steps, seed)
        schedule, whole, attended = planned.in_periods(opening.time, structure.breaks)
        assert planned.source is not None
        visits = later.at(planned.source[whole])
        # A visit past the end of all follow-up is like one that was made, not like a death.
        if (made := np.flatnonzero(~outcome)).size and not states.timed.all():
            visits = later.at(np.where(outcome[planned.source], made[-1], planned.source)[whole])
        return cls(schedule, attended, schedule.ends(opening.time), visits, opening, timed)


@dataclass(frozen=True, eq=False)
class Planner:
    """Works the plan out when a simulation first needs it."""

    structure: Structure
    seen: Sightings
    seed: int

    @cached_property
    def plan(self) -> Plan:
        return Plan.of(self.structure, self.seen, self.seed)


def draw_sightings(
    structure: Structure, plan: Plan, theta: Floats, size: int, rng: np.random.Generator
) -> list[Sightings]:
    phases, subjects = structure.phases, len(plan.opening.time)
    first = _first_states(structure, plan, theta, size, rng)
    steps = _walk(structure, plan, theta, phases.entrance[first], size, rng)
    visit, state = steps.pattern, phases.state_of[steps.end]
    person = steps.owner * subjects + plan.schedule.subject[visit]

    # An entry that nobody watches for is found at the next visit.
    entry = steps.entry & (plan.timed[state] | plan.visits.held[visit])
    windows = Runs.of(person, visit)
    clock = np.cumsum(steps.length)
    within = clock - windows.spread((clock - steps.length)[windows.starts])
    begin = (plan.end - plan.schedule.length)[visit]
    attended = np.flatnonzero(plan.attended)
    found_at = attended[np.searchsorted(attended, visit)]
    time = np.where(entry, np.minimum(begin + within, plan.end[visit]), plan.end[found_at])
    kept = entry | plan.attended[visit] | phases.states.final[state]
    pattern = plan.schedule.pattern[visit] // (len(structure.breaks) + 1)
    later = plan.visits.at(visit)._replace(time=time, entry=entry, pattern=pattern).at(kept)

    everyone = np.arange(size * subjects)
    order = np.argsort(np.r_[everyone, person[kept]], kind="stable")
    both = zip(plan.opening.at(everyone % subjects), later, strict=True)
    rows = Sightings._make(map(np.concatenate, both)).at(order)
    owner = np.r_[everyone // subjects, steps.owner[kept]][order]
    # Each planned row has its own numbers, so that nearby parameters give nearby data.
    place = np.r_[everyone % subjects, subjects + visit[kept]][order]
    draws = rng.random((2, size, subjects + len(plan.end)))[:, owner, place]
    rows = record(structure, rows, np.r_[first, state[kept]][order], theta, draws)
    edges = np.searchsorted(owner, np.arange(size + 1))
    return [rows.at(slice(edges[copy], edges[copy + 1])) for copy in range(size)]


def _first_states(
    structure: Structure, plan: Plan, theta: Floats, size: int, rng: np.random.Generator
) -> Ints:
    if structure.first is None:
        return np.tile(plan.opening.code, size)
    chances = structure.first.chances(theta[structure.span(structure.first)])
    return _pick(chances[:, None], rng.random(size * len(plan.opening.code)))


def _pick(chances: Floats, uniform: Floats) -> Ints:
    """An outcome for each column of chances."""
    sums = chances.cumsum(axis=0)
    return (sums[:-1] <= uniform * sums[-1]).sum(axis=0)


def _walk(
    structure: Structure,
    plan: Plan,
    theta: Floats,
    first: Ints,
    size: int,
    rng: np.random.Generator,
) -> Steps:
    phases, terms = structure.phases, structure.terms
    rates = np.exp(np.minimum(terms.log_rates(theta[: terms.size]), FASTEST_LOG_RATE))
    graph = replace(phases.graph, timed=plan.timed[phases.state_of] & phases.is_entrance)
    schedule = replace(plan.schedule, blur=np.full(len(plan.end), -1))
    if not plan.visits.held.any():
        return quick_walk(graph, graph.gap_generator(rates), schedule, first, size, rng)
    watched = phases.watched
    target = np.where(graph.timed[graph.target], watched.gap_target, graph.target)
    unwatched = generator(rates, graph.origin, target, watched.gap_size)
    matrices = np.concatenate([unwatched, watched.gap_generator(rates)])
    schedule = replace(schedule, pattern=schedule.pattern + len(rates) * plan.visits.held)
    return quick_walk(watched, matrices, schedule, first, size, rng)


def record(
    structure: Structure, rows: Sightings, true: Ints, theta: Floats, draws: Floats
) -> Sightings:
    """What rows like these show of the true states."""
    states = structure.phases.states
    blurred = (rows.code >= states.size) & ~rows.entry & states.members[rows.code, true]
    rows = rows._replace(code=np.where(blurred, rows.code, true))
    if (errors := structure.misreading) is not None:
        own = np.flatnonzero(errors.applies(rows))
        chances = errors.chances(theta[structure.span(errors)], errors.design[:, rows.source[own]])
        rows.code[own] = _pick(chances[true[own], :, np.arange(len(own))].T, draws[0, own])
    if (marker := structure.marker) is None:
        return rows
    own = np.flatnonzero(~np.isnan(rows.value) & np.isin(true, marker.marked))
    source, place = rows.source[own], np.searchsorted(marker.marked, true[own])
    parameters = [
        np.broadcast_to(each, (len(marker.marked), len(own)))[place, np.arange(len(own))]
        for each in marker.parameters(theta[structure.span(marker)], marker.design[:, source])
    ]
    value = np.full(len(true), np.nan)
    value[own] = marker.law.draw(draws[1, own], marker.trials[source], *parameters)
    return rows._replace(value=value)
