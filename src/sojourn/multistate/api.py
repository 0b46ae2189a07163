"""The command `states`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Unpack

import numpy as np

from sojourn.command import LEVEL, command
from sojourn.inference.intervals import Request
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.state_types import MarkerLawName, Moments, MoveNames, Reached, Ties
from sojourn.keywords.types import (
    At,
    Data,
    Interval,
    Intervals,
    Label,
    Labelled,
    Moment,
    MoveName,
    Names,
    Numbers,
    Options,
    Side,
)
from sojourn.likelihood.request import changed, read_check
from sojourn.multistate.data.constraints import Constraints
from sojourn.multistate.data.hidden import Hidden
from sojourn.multistate.data.histories import Histories
from sojourn.multistate.data.layouts import Layout
from sojourn.multistate.data.problem import Rates, read_problem
from sojourn.multistate.quantities.targets import MarkovFit
from sojourn.multistate.result.fit import StatesCall, StatesResult, read_copies, read_times
from sojourn.multistate.result.observed import Observed
from sojourn.reading import read_table
from sojourn.reading.arguments import points, several
from sojourn.result import SEED


@command(declaration("states"))
def states(
    data: Data,
    *,
    id: str = "id",
    time: str | float = "time",
    state: str = "state",
    unit: str | None = None,
    origin: str | None = None,
    entry: str | None = None,
    count: str | None = None,
    reached: Reached | None = None,
    wide: bool = False,
    initial: Label | None = None,
    censored_state: Labelled | None = None,
    study_end: Moment | None = None,
    ties: Ties | None = None,
    observation: str | None = None,
    transitions: MoveNames | None = None,
    exact: Labelled | None = None,
    state_set: Names | Mapping[Label, Labelled] | None = None,
    formula: str | None = None,
    transition_formula: Names | Mapping[MoveName, str] | None = None,
    breaks: Moments | None = None,
    same_rate: MoveNames | Sequence[MoveNames] | None = None,
    same_effect: Names | Mapping[str, MoveNames | Sequence[MoveNames]] | None = None,
    fix: Names | Mapping[MoveName, float] | None = None,
    misread: MoveNames | None = None,
    misread_formula: str | None = None,
    known: str | None = None,
    marker: str | None = None,
    marker_law: MarkerLawName | None = None,
    marker_formula: str | None = None,
    trials: str | int | None = None,
    phases: Names | Mapping[Label, int] | None = None,
    at: At | None = None,
    since: Moment | None = None,
    advance: Names | Mapping[str, float] | None = None,
    by: str | None = None,
    horizon: Numbers | None = None,
    to: Labelled | None = None,
    times: Numbers | None = None,
    interval: Interval = "wald",
    side: Side = "both",
    replications: int | None = None,
    check: int | None = None,
    check_interval: Intervals | None = None,
    tests: bool = False,
    goodness: int | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> StatesResult:
    """Fit a multi-state Markov model. By default there is a row for each subject and time.

    Rows are visits, between which moves go unseen, unless `exact` says that a move is timed.

    Returns
    -------
    StatesResult
        The fit. No interval is computed until it is looked at.

    Examples
    --------
    >>> ward = sojourn.states("examples/ward_paths.csv", time="days", exact="all")
    >>> list(ward.rates().columns[:4])
    ['from', 'to', 'at', 'estimate']
    """
    request = changed(
        Request("wald", level, seed=seed), interval=interval, side=side, replications=replications
    )
    checking = read_check(check, check_interval)
    horizons = read_times(horizon, "--horizon", endless=True)
    grid = np.array(read_times(times, "--times"))

    copies = None if goodness is None else read_copies(goodness)
    layout = Layout(
        *(id, str(time), state, unit, origin, entry, count, reached, wide, initial),
        *(censored_state, study_end, ties, marker),
    )
    rates = Rates(
        transitions, exact, state_set, formula, transition_formula, breaks, since, advance
    )
    hidden = Hidden(
        *(observation, misread, misread_formula, known, marker, marker_law, marker_formula),
        *(trials, initial, phases),
    )

    table = read_table(data, options)
    problem = read_problem(table, layout, rates, hidden, Constraints(same_rate, same_effect, fix))
    records = problem.records
    groups = None if by is None else records.histories.groups(by)
    wanted = StatesCall(
        problem.covariates.settings(at),
        typical=not points(at),
        horizons=horizons,
        goal=records.vocabulary.states(to, "--to") if several(to) else records.graph.absorbing,
        times=grid if len(grid) else None,
        time_label=unit or _time_label(records.histories),
        tests=tests,
        goodness=copies,
    )
    fit = MarkovFit.of(problem, seed)
    records.histories.release_table()
    own = {"_fit": fit, "_observed": Observed(fit, groups), "_wanted": wanted}
    return StatesResult(table.snapshot, request, checking, **own)


def _time_label(histories: Histories) -> str:
    table, column = histories.table, histories.layout.time
    if histories.clock.dated:
        return "days"
    return table.resolve(column) if table.has(column) else "time"
