"""The lambdas and mean lives of a fit, with their limits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import SIDES, Estimate, Request, estimates
from sojourn.inference.limit import Limit
from sojourn.inference.profile import End
from sojourn.inference.quantity import Quantity
from sojourn.laws.hazards import LAWS, HazardLaw
from sojourn.likelihood.targets import NO_ESTIMATE, Target
from sojourn.likelihood.words import Row, interval_notes
from sojourn.tables.model.fits import Fit
from sojourn.tables.model.likelihood import GroupedModel, maximum_likelihood
from sojourn.tables.quantities import MeanLife, is_positive, lambda_quantity, may_never_end

WITHHELD = {"se": math.nan, "lower": math.nan, "upper": math.nan, "interval": "none"}


class Parameter(NamedTuple):
    name: str
    at: float  # the age of a mean life; NaN for a lambda
    estimate: float
    se: float

    @property
    def label(self) -> str:
        return f"{self.name} at {self.at:g}" if self.name == "remaining_life" else self.name


def parameters_of(fit: Fit, ages: Sequence[float]) -> list[Parameter]:
    """The lambdas, the average life, and the remaining life at each of these ages."""
    graduation = fit.graduation
    errors = np.sqrt(np.abs(graduation.covariance()[0].diagonal()))
    lives, life_errors = (each[0] for each in graduation.remaining_life([0.0, *ages]))
    names = [*fit.names, "average_life", *("remaining_life" for _ in ages)]
    places = [math.nan] * fit.size + [0.0, *ages]
    values, errors = np.append(graduation.lambdas(), lives), np.append(errors, life_errors)
    errors[errors == 0] = math.nan  # a term that sits at zero
    return list(map(Parameter, names, places, values.tolist(), errors.tolist()))


def parameter_rows(
    fit: Fit, ages: Sequence[float], request: Request | None
) -> tuple[list[Row], list[str]]:
    """Rows with limits, or with none if there is no request; and notes on the limits."""
    rows, named = [], []
    for index, each in enumerate(parameters_of(fit, ages)):
        row = fit.key | {"name": each.name, "at": each.at, "estimate": each.estimate} | WITHHELD
        if request is not None and math.isfinite(each.estimate):
            if fit.fitted is None:
                logged = stays_positive(fit.graduation.law, index, by_squares=True)
                lower, upper = map(float, wald_limits(each.estimate, each.se, logged, request))
                row |= {"se": each.se, "lower": lower, "upper": upper, "interval": "wald"}
            else:
                found = _limits(fit, fit.fitted, index, each, request)
                row |= found.row() | {"estimate": each.estimate, "se": each.se}
                named.append((f"{each.label} ({fit.law})", found))
        rows.append(row)
    return rows, interval_notes(named)


@np.errstate(all="ignore")
def wald_limits(estimate: Any, se: Any, positive: Any, request: Request) -> Floats:
    """The lower limits and the upper, on the log scale where a quantity is `positive`."""
    deviates = [request.deviate if side in SIDES[request.side] else np.inf for side in (1, -1)]
    reach = np.multiply.outer([-deviates[0], deviates[1]], se)
    logged = np.logical_and(positive, estimate > 0)
    return np.where(logged, estimate * np.exp(reach / estimate), estimate + reach)


def stays_positive(law: HazardLaw, place: int, by_squares: bool) -> bool:
    """Of a lambda, or past those a life. Least squares lets a polynomial start below zero."""
    free = by_squares and not law.logarithmic and law.size > 1
    return place >= law.size or (not free and is_positive(law, place))


def targets_of(fit: Fit, fitted: Fitted, ages: Sequence[float]) -> list[Target]:
    """The lambdas and then the lives of a likelihood fit; empty where one has no error."""
    return [
        Target(
            {},
            each.label,
            fitted,
            _quantity(fit, fitted, index, each) if math.isfinite(each.se) else NO_ESTIMATE,
        )
        for index, each in enumerate(parameters_of(fit, ages))
    ]


def _quantity(fit: Fit, fitted: Fitted, index: int, parameter: Parameter) -> Quantity:
    model, span = fitted.model, float(fit.graduation.counts.span[0])
    assert isinstance(model, GroupedModel)
    if index < fit.size:
        return lambda_quantity(model, span, index)
    return MeanLife(model, span, parameter.at)


def _limits(
    fit: Fit, fitted: Fitted, index: int, parameter: Parameter, request: Request
) -> Estimate:
    quantity = _quantity(fit, fitted, index, parameter)
    known = () if request.method == "wald" else _open_sides(fit, fitted, index, quantity, request)
    sides = [side for side in SIDES[request.side] if side not in known]
    if not known:
        return estimates(fitted, [quantity], request)[0]
    found = Estimate(quantity, *fitted.value(quantity), request.method, None, None)
    if sides:
        one_side = replace(
            request, side="lower" if sides == [1] else "upper", level=1 - request.tail
        )
        found = estimates(fitted, [quantity], one_side)[0]
    for side in known:
        end: Row = {"lower" if side == 1 else "upper": Limit(-side * math.inf, End.UNBOUNDED)}
        found = replace(found, **end)
    return found


def _open_sides(
    fit: Fit, fitted: Fitted, index: int, quantity: Quantity, request: Request
) -> tuple[int, ...]:
    """The sides (1 lower, -1 upper) with no limit, where a profile could not find that out."""
    if isinstance(quantity, MeanLife):
        return (-1,) if may_never_end(fitted, quantity, request.deviate) else ()
    if fit.law == "makeham" and index < 2:
        # If a constant hazard is in the region, the Gompertz term can vanish with any slope.
        constant = maximum_likelihood(fit.graduation.counts, LAWS["exponential"]).loglik()[0]
        if fit.loglik - constant < request.deviate**2 / 2:
            return (1,) if index == 0 else (1, -1)
    return ()
