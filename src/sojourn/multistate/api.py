"""The command `states`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Unpack

import numpy as np

from sojourn.command import LEVEL, command
from sojourn.inference.intervals import Request
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import (
    At,
    Data,
    Interval,
    Intervals,
    Label,
    Labelled,
    MoveName,
    Names,
    Numbers,
    Options,
    Side,
)
from sojourn.likelihood.request import changed, read_check
from sojourn.multistate.data.covariates import read_covariates
from sojourn.multistate.data.declared import read_vocabulary
from sojourn.multistate.data.histories import read_histories
from sojourn.multistate.data.observations import read_observations
from sojourn.multistate.quantities.targets import MarkovFit
from sojourn.multistate.result.fit import StatesCall, StatesResult, read_times
from sojourn.reading import read_table
from sojourn.reading.arguments import points, several
from sojourn.result import SEED


@command(declaration("states"))
def states(
    data: Data,
    *,
    id: str = "id",
    time: str = "time",
    state: str = "state",
    unit: str | None = None,
    transitions: MoveName | Sequence[MoveName] | None = None,
    exact: Labelled | None = None,
    state_set: Names | Mapping[Label, Labelled] | None = None,
    formula: str | None = None,
    transition_formula: Names | Mapping[MoveName, str] | None = None,
    at: At | None = None,
    horizon: Numbers | None = None,
    to: Labelled | None = None,
    times: Numbers | None = None,
    interval: Interval = "wald",
    side: Side = "both",
    replications: int | None = None,
    check: int | None = None,
    check_interval: Intervals | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> StatesResult:
    """Fit a multi-state Markov model to long data, with a row for each subject and time.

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

    table = read_table(data, options)
    histories = read_histories(table, id, time, state, unit)
    vocabulary = read_vocabulary(histories, state, state_set)
    records = read_observations(histories, vocabulary, transitions, exact)
    records, covariates = read_covariates(histories, records, formula, transition_formula)
    wanted = StatesCall(
        covariates.settings(at),
        typical=not points(at),
        horizons=horizons,
        goal=vocabulary.states(to, "--to") if several(to) else records.graph.absorbing,
        times=grid if len(grid) else None,
        time_label=unit or ("days" if table.is_dates(time) else table.resolve(time)),
    )
    fit = MarkovFit.of(records, covariates, seed)
    return StatesResult(table.snapshot, request, checking, _fit=fit, _wanted=wanted)
