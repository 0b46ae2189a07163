"""The model that a problem needs, and its fit under any restriction."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from sojourn.inference.fitted import Fitted
from sojourn.multistate.data.hidden import read_sightings
from sojourn.multistate.data.observations import Observations
from sojourn.multistate.data.problem import Problem
from sojourn.multistate.model.fitting import fit_hidden, fit_seen
from sojourn.multistate.model.hidden import HiddenModel
from sojourn.multistate.model.panel import PanelModel
from sojourn.multistate.model.paths import PathModel
from sojourn.multistate.model.restricted import Restriction
from sojourn.multistate.model.starts import crude_rates
from sojourn.multistate.numerics.sightings import cut
from sojourn.multistate.simulate.schedule import Schedule, VisitDesign, plan_visits

Whole = HiddenModel | PanelModel | PathModel


def model_of(problem: Problem, seed: int) -> Whole:
    """Without its restriction. The quickest likelihood that can serve is taken."""
    records, breaks = problem.records, problem.structure.breaks
    if problem.seen is not None:
        return _checked(problem, general_model(problem, seed))
    steps, graph = records.steps, records.graph
    plan: Callable[[], Schedule] = partial(_plan, problem, seed)
    cells = None if records.counts is None or graph.timed.any() else len(steps.length)
    rows = records.tally(steps.length >= 0)
    design = VisitDesign(graph, problem.structure.terms, rows, plan, cells)
    if len(breaks):
        begin, end = (records.time[records.rows + each] / records.time_scale for each in (0, 1))
        whole, period, length, closes = cut(begin, end, breaks)
        steps = steps.at(whole)
        pattern = steps.pattern * (len(breaks) + 1) + period
        steps = steps._replace(pattern=pattern, length=length, entry=steps.entry & closes)
    return (PathModel if records.complete else PanelModel).of(design, steps, 1, records.counts)


def general_model(problem: Problem, seed: int) -> HiddenModel:
    seen = problem.seen or read_sightings(problem.records.one_by_one())[0]
    return HiddenModel.of(problem.structure, seen, seed)


def solve(problem: Problem, whole: Whole, restriction: Restriction) -> tuple[Fitted, list[float]]:
    """The fit, and how far below it each other maximum that was met lies."""
    if isinstance(whole, HiddenModel):
        return fit_hidden(whole, restriction)
    records = problem.records
    return fit_seen(
        whole, crude_rates(records.graph, records.steps, records.counts), restriction
    ), []


def _plan(problem: Problem, seed: int) -> Schedule:
    records, breaks = problem.records.one_by_one(), problem.structure.breaks
    schedule = plan_visits(records.graph, records.subject, records.steps, seed)
    if not len(breaks):
        return schedule
    first_times = records.time[records.rows[records.opens]] / records.time_scale
    return schedule.in_periods(first_times, breaks)[0]


def _checked(problem: Problem, model: HiddenModel) -> HiddenModel:
    if (row := model.samples[0].first_impossible()) is not None:
        _refuse(problem.records, row, erring=problem.structure.errs)
    return model


def _refuse(records: Observations, row: int, *, erring: bool) -> None:
    seen, rows = read_sightings(records)
    name = records.vocabulary.names[seen.code[row]]
    if seen.first[row]:
        problem, flags = f"starts in '{name}', which the first state does not allow", "--initial"
    else:
        problem, flags = (
            f"is in '{name}', which no path from its earlier rows allows",
            "--transitions",
        )
    errors = " or --misread" if erring else ""
    records.histories.refuse(int(rows[row]), f"{problem}. Correct the row, or {flags}{errors}.")
