"""The tables of a multi-state result."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.inference.intervals import SIDES, Estimate, Request, estimates
from sojourn.inference.limit import Limit
from sojourn.inference.profile import End
from sojourn.inference.quantity import Linear, Quantity
from sojourn.likelihood.targets import Found, Target
from sojourn.multistate.quantities.targets import MarkovFit
from sojourn.numerics.scales import LOG, LOGIT

ESTIMATE_COLUMNS = ("estimate", "se", "lower", "upper", "interval")
_EXTREME = 8.0  # in log odds, or in the log of a time in mean gaps


def estimate_with_care(fit: MarkovFit, items: Sequence[Target], request: Request) -> Found:
    """Each item with its limits.

    A rate or effect that runs away gets likelihood-ratio limits whatever the method. A curved
    function of such rates can take minutes to profile, so it has none unless they are asked for.
    """
    fitted = fit.fitted
    skipped = [
        request.method == "wald" and not item.quantity.flat and fitted.runs_away(item.quantity)
        for item in items
    ]
    wanted = [item.quantity for item, skip in zip(items, skipped, strict=True) if not skip]
    found = map(_without_ridge, estimates(fitted, wanted, request))
    settled = cache(partial(_rates_are_settled, fit))
    return [
        (item, _extreme(fit, item, settled(item.parts)) if skip else next(found))
        for item, skip in zip(items, skipped, strict=True)
    ]


def _without_ridge(found: Estimate) -> Estimate:
    """On a level ridge, the point at which the search stopped is no estimate."""
    on_ridge = math.isfinite(found.value) and math.isnan(found.se)
    return replace(found, value=math.nan) if on_ridge else found


def _rates_are_settled(fit: MarkovFit, rates: Sequence[Quantity]) -> bool:
    """Whether each rate has an estimate, be it 0 or infinity."""
    found = map(_without_ridge, estimates(fit.fitted, rates, Request("wald")))
    return not any(math.isnan(each.value) for each in found)


def _extreme(fit: MarkovFit, item: Target, settled: bool) -> Estimate:
    """The end of its range that a figure has run to, if it has; with no limits."""
    value = fit.fitted.value(item.quantity)[0]
    if item.quantity.scale is LOG:
        value -= math.log(fit.records.time_scale)
    end = math.copysign(math.inf, value) if settled and abs(value) > _EXTREME else math.nan
    missing = Limit(math.nan, End.FAILED)
    return Estimate(item.quantity, end, math.nan, "wald", missing, missing)


def pair_table(fit: MarkovFit) -> pd.DataFrame:
    """How often one row's state is followed by another's."""
    names, steps = np.array(fit.records.vocabulary.names), fit.records.steps
    counts = np.bincount(steps.start * len(names) + steps.end)
    pairs = np.flatnonzero(counts)
    start, end = np.divmod(pairs, len(names))
    return pd.DataFrame({"from": names[start], "to": names[end], "count": counts[pairs]})


def prevalence_table(fit: MarkovFit, times: Floats) -> pd.DataFrame:
    prevalence, names = fit.prevalence, fit.graph.names
    return pd.DataFrame(
        {
            "time": np.repeat(times, len(names)),
            "state": names * len(times),
            "observed": prevalence.observed(times).ravel(),
            "expected": prevalence.expected(times).ravel(),
            "followed": np.repeat(prevalence.followed(times), len(names)),
        }
    )


def aalen_johansen_table(fit: MarkovFit, times: Floats, request: Request) -> pd.DataFrame:
    """From each state in which some subject starts, with Wald limits on the logit scale."""
    prevalence, names = fit.prevalence, fit.graph.names
    chances = prevalence.estimator.probabilities(times)
    chances[~prevalence.covers(times)] = np.nan
    rows = []
    for time, matrix in zip(times, chances, strict=True):
        errors = np.sqrt(prevalence.estimator.variance(time))
        rows += [
            {"from": names[start], "to": target, "time": time}
            | _share_row(matrix[start, end], errors[start, end], request)
            for start in np.unique(prevalence.initial)
            for end, target in enumerate(names)
        ]
    return pd.DataFrame(rows)


def _share_row(share: float, se: float, request: Request) -> dict[str, Any]:
    """A share of 0 or 1 has no Wald limits."""
    numbers = {"estimate": share, "se": math.nan, "lower": math.nan, "upper": math.nan}
    if 0 < share < 1 - 1e-12:
        odds, se = math.log(share / (1 - share)), se / (share * (1 - share))
        ends = {side: Limit(odds - side * request.deviate * se) for side in SIDES[request.side]}
        logit = Linear(np.ones(1), scale=LOGIT)
        numbers = Estimate(logit, odds, se, "wald", ends.get(1), ends.get(-1)).row()
    return {name: numbers.get(name, "wald") for name in ESTIMATE_COLUMNS}
