"""Quantities to tables: of estimates, of their covariance, of refits and of checks."""

from collections.abc import Mapping, Sequence
from itertools import chain, groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sojourn.errors import NotEstimableError
from sojourn.inference.bootstrap import bootstrap_values
from sojourn.inference.check import check
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import Estimate, Request, estimates
from sojourn.inference.limit import Limit
from sojourn.inference.quantity import Linear, Quantity
from sojourn.likelihood.request import Check
from sojourn.likelihood.words import Row

NO_ESTIMATE: Quantity = Linear(np.empty(0))  # marks a row that the data leave empty


class Target(NamedTuple):
    """One row of a table, before its limits are worked out."""

    labels: Mapping[str, Any]  # its first columns
    name: str  # in a sentence, and in the table `check`
    fitted: Fitted
    quantity: Quantity
    heading: str = ""  # of its column among refits and covariances, if not its name
    parts: Sequence[Quantity] = ()  # the parameters that it follows from, where those can run away


Found = list[tuple[Target, Estimate]]


def estimate(targets: Sequence[Target], request: Request) -> Found:
    runs = (
        estimates(run[0].fitted, [t.quantity for t in run], request) for run in _by_fit(targets)
    )
    found = chain.from_iterable(runs)
    empty = Estimate(NO_ESTIMATE, np.nan, np.nan, request.method, Limit(np.nan), Limit(np.nan))
    return [(t, empty if t.quantity is NO_ESTIMATE else next(found)) for t in targets]


def row_of(found: Estimate) -> Row:
    empty = {"lower_status": "no_estimate", "upper_status": "no_estimate"}
    return found.row() | (empty if found.quantity is NO_ESTIMATE else {})


def estimate_table(found: Found) -> pd.DataFrame:
    return pd.DataFrame([{**target.labels, **row_of(each)} for target, each in found])


def covariance_table(targets: Sequence[Target]) -> pd.DataFrame:
    """Of one fit's estimates as they are reported, so that its diagonal is their `se` squared."""
    (run,) = _by_fit(targets)
    fitted, slopes = run[0].fitted, []
    with np.errstate(all="ignore"):
        for each in (target.quantity for target in run):
            value, gradient = each.evaluate(fitted.maximum.theta)
            slopes.append(
                gradient[0] * (np.nan if fitted.runs_away(each) else each.scale.slope(value))
            )
    names = _headings(run)
    return pd.DataFrame(slopes @ fitted.covariance @ np.transpose(slopes), names, names)


def refit_table(targets: Sequence[Target], replications: int, seed: int) -> pd.DataFrame:
    """A column for each of one fit's estimates, and a row for each simulated copy of the data."""
    (run,) = _by_fit(targets)
    values = bootstrap_values(run[0].fitted, [t.quantity for t in run], replications, seed)
    with np.errstate(over="ignore"):
        reported = [t.quantity.scale.report(own) for t, own in zip(run, values.T, strict=True)]
    return pd.DataFrame(dict(zip(_headings(run), reported, strict=True)))


def check_rows(targets: Sequence[Target], wanted: Check, request: Request) -> list[Row]:
    """For those of one fit's quantities that have a finite estimate and an error."""
    known = chain.from_iterable(_by_fit(targets))
    uncertain = {t.name: t.quantity for t in known if t.fitted.value(t.quantity)[1] > 0}
    if not uncertain:
        raise NotEstimableError("No parameter has a finite estimate, so there is nothing to check.")
    rows = check(targets[0].fitted, uncertain, *wanted, request)
    if not rows:
        raise NotEstimableError(
            f"None of the {wanted.copies:,} simulated samples of this design had an estimate. "
            "Ask for more with --check."
        )
    return rows


def _by_fit(targets: Sequence[Target]) -> list[list[Target]]:
    """The targets that have an estimate, in runs that share a fit."""
    known = (target for target in targets if target.quantity is not NO_ESTIMATE)
    return [list(run) for _, run in groupby(known, key=lambda target: id(target.fitted))]


def _headings(targets: Sequence[Target]) -> list[str]:
    return [target.heading or target.name for target in targets]
