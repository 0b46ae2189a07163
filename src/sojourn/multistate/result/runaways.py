"""Estimates and limits where the likelihood is highest at a rate of zero or infinity."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from sojourn.inference.fitted import NO_INFORMATION, Fitted
from sojourn.inference.intervals import SIDES, Estimate, Request, estimates
from sojourn.inference.limit import Limit
from sojourn.inference.profile import End, profile_limits
from sojourn.inference.quantity import Quantity
from sojourn.likelihood.targets import Found, Target
from sojourn.multistate.model.paths import PathModel
from sojourn.multistate.quantities.targets import MarkovFit
from sojourn.numerics.information import Spectrum
from sojourn.numerics.scales import LOG, LOGIT

_EXTREME = 8.0  # in log odds, or in the log of a time in mean gaps
_GONE = 5.0  # how far a parameter has run when its direction is plain
_MOST_WORK = 150  # runaways times parameters, past which Wald limits do not wait for profiles
_SMALL_GRAPH = 8  # states
_MISSING = Limit(math.nan, End.FAILED)


def estimate_with_care(fit: MarkovFit, items: Sequence[Target], request: Request) -> Found:
    """Each item with its limits.

    A parameter that runs away gets likelihood-ratio limits whatever the method, unless there are
    many and Wald limits were asked for. A curved function of such parameters can take minutes to
    profile, so it has none unless they are asked for.
    """
    if not fit.size:  # every parameter is fixed, so there is nothing to refit
        request = replace(request, method="wald")
    fitted, quick = fit.fitted, request.method == "wald"
    running = [fitted.runs_away(item.quantity) for item in items]
    own = [runs and (quick or not item.parts) for item, runs in zip(items, running, strict=True)]
    wanted = [item.quantity for item, apart in zip(items, own, strict=True) if not apart]
    found = map(_without_ridge, estimates(fitted, wanted, request))
    if not any(own):
        return list(zip(items, found, strict=True))
    level = Spectrum(fitted.maximum.information[0], NO_INFORMATION).open
    heading = cache(partial(_heading, fitted, level @ (fitted.theta @ level)))
    bulk = max(1.0, fit.structure.graph.size / _SMALL_GRAPH) ** 2
    work = 0 if isinstance(fit.whole, PathModel) else level.any(axis=0).sum() * fit.size * bulk
    profiled = not quick or work <= _MOST_WORK

    def apart(item: Target) -> Estimate:
        if item.parts and not item.quantity.flat:
            settled = all(heading(rate) for rate in item.parts if fitted.runs_away(rate))
            return _extreme(fit, item.quantity, settled)
        return _runaway(fitted, item.quantity, heading(item.quantity), request, profiled)

    return [(t, apart(t) if alone else next(found)) for t, alone in zip(items, own, strict=True)]


def _heading(fitted: Fitted, travel: np.ndarray, quantity: Quantity) -> int:
    """1 or -1 for what has plainly run to infinity or minus infinity, and else 0."""
    with np.errstate(all="ignore"):
        gradient = quantity.evaluate(fitted.maximum.theta)[1][0]
    drift = gradient @ travel
    if quantity.scale not in (LOG, LOGIT):
        return 0
    return (
        int(np.sign(drift)) if abs(drift) > _GONE * min(float(np.linalg.norm(gradient)), 1.0) else 0
    )


def _runaway(
    fitted: Fitted, quantity: Quantity, heading: int, request: Request, profiled: bool
) -> Estimate:
    """The side to which it runs needs no search: the likelihood is highest at that end."""
    if profiled and not heading:
        return _without_ridge(estimates(fitted, [quantity], replace(request, method="wald"))[0])
    value, limits = heading * math.inf, dict.fromkeys((1, -1), _MISSING)
    if heading:
        limits[-heading] = Limit(value, End.UNBOUNDED)
    if profiled:
        root = np.array([heading * request.deviate])
        found = profile_limits(fitted.model, fitted.maximum, quantity, root)
        limits[heading] = Limit(float(found.value[0]), End(found.status[0]))
        value = math.nan if found.status[0] == End.UNBOUNDED else value
    lower, upper = (limits[side] if side in SIDES[request.side] else None for side in (1, -1))
    return Estimate(quantity, value, math.nan, "lr" if profiled else "wald", lower, upper)


def _without_ridge(found: Estimate) -> Estimate:
    """On a level ridge, the point at which the search stopped is no estimate."""
    on_ridge = math.isfinite(found.value) and math.isnan(found.se)
    return replace(found, value=math.nan) if on_ridge else found


def _extreme(fit: MarkovFit, quantity: Quantity, settled: bool) -> Estimate:
    """The end of its range that a figure has run to, if it has; with no limits."""
    value = fit.fitted.value(quantity)[0]
    if quantity.scale is LOG:
        value -= math.log(fit.records.time_scale)
    end = math.copysign(math.inf, value) if settled and abs(value) > _EXTREME else math.nan
    return Estimate(quantity, end, math.nan, "wald", _MISSING, _MISSING)
