"""Lifetimes and a design to a fitted regression."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import InputError, NotEstimableError
from sojourn.inference.fitted import Fitted
from sojourn.inference.model import Status
from sojourn.laws.record import Law
from sojourn.life.model.batch import LifeModel, Runaway
from sojourn.life.model.choice import describe, model_of
from sojourn.life.model.description import INTERCEPT, Description
from sojourn.life.model.location_scale import LocationScaleModel
from sojourn.life.words import explain_divergence, require_failures
from sojourn.numerics.basis import spread_out
from sojourn.reading.design import Design
from sojourn.reading.lifetimes import Lifetimes

AT_BIRTH = -30.0  # on the clock, from the first later time: where a failure at age 0 is put
MANY_LEVELS = 50  # from here on, a factor's levels are fitted each by itself
NARROW = 1e-5  # an interval this narrow, against the spread, is its density times its width


@dataclass(frozen=True)
class Regression:
    lifetimes: Lifetimes
    design: Design
    model: LifeModel
    fitted: Fitted
    loglik: float  # on the time scale

    @property
    def description(self) -> Description:
        return self.model.description

    @property
    def has_open_levels(self) -> bool:
        """Whether some levels of a factor have no failures, and so an infinite effect."""
        fast = isinstance(self.model, LocationScaleModel)
        return fast and int(self.fitted.maximum.status[0]) == Status.BOUNDARY

    @property
    def everyone(self) -> Description:
        """The description with a row for each of `lifetimes`, even one that says nothing."""
        design, rows = self.design, len(self.lifetimes.lower)
        own = replace(self.description, columns=design.columns, rows=rows, steps=design.steps)
        return replace(own, offset=design.offset, entry=None, count=None, truncation=None)


def fit_regression(
    lifetimes: Lifetimes, design: Design, law: Law, *, open_levels: bool = False
) -> Regression:
    """Raises NotEstimableError, with the cause, where no finite estimate exists.

    With `open_levels`, a factor of many levels may have some without failures.
    """
    if taken := sorted({INTERCEPT, "sigma", *law.names}.intersection(design.names)):
        raise InputError(f"'{taken[0]}' names a parameter. Write that column as I({taken[0]}).")
    require_failures(lifetimes)
    model, log_jacobian = build_model(lifetimes, design, law)
    if len(design.names) + 1 >= MANY_LEVELS and lifetimes.weight is None:
        fitted = _by_levels(model, lifetimes, design, law, open_levels=open_levels)
        if fitted is not None:
            return Regression(lifetimes, design, model, fitted, fitted.loglik + log_jacobian)
    model, found = model.estimated()
    if not model.has_estimate(found)[0]:
        raise explain_divergence(lifetimes, design, law, model.runaway(found))
    loglik = float(found.loglik[0]) + log_jacobian
    if lifetimes.weight is None:
        return Regression(lifetimes, design, model, Fitted(model, found), loglik)
    from sojourn.life.model.sandwich import Sandwiched

    return Regression(lifetimes, design, model, Sandwiched(model, found, [model]), loglik)


def _by_levels(
    model: LifeModel, lifetimes: Lifetimes, design: Design, law: Law, *, open_levels: bool
) -> Fitted | None:
    """None leaves the fit, or its refusal, to the general search."""
    from sojourn.life.model.levels.fitted import Levels  # a plain fit does not wait for it

    levels = Levels.of(model, MANY_LEVELS) if isinstance(model, LocationScaleModel) else None
    if levels is None:
        return None
    if levels.unfailed[0] and open_levels:
        raise NotEstimableError(
            "The baseline level has no failures, so no other has a finite ratio to it. Make the "
            "baseline a level with failures, as in C(COLUMN, LEVEL)."
        )
    if levels.unfailed.any() and not open_levels:
        terms = (design.names[levels.places[k - 1]] for k in np.flatnonzero(levels.unfailed) if k)
        raise explain_divergence(lifetimes, design, law, Runaway(terms=tuple(terms)))
    if isinstance(fitted := levels.fit(), Runaway):
        raise explain_divergence(lifetimes, design, law, fitted)
    return fitted


def require_sigma(design: Design, law: Law) -> None:
    if design.sigma_names and "sigma" not in set(law.names) - set(law.known):
        raise InputError(
            f"--sigma-formula needs a sigma to estimate, and this {law.name} law has none."
        )


def build_model(lifetimes: Lifetimes, design: Design, law: Law) -> tuple[LifeModel, float]:
    """The model, and the constant that puts its log-likelihood on the time scale."""
    require_sigma(design, law)
    lower, upper = law.clock(lifetimes.lower), law.clock(lifetimes.upper)
    newborn = upper == -np.inf  # only an exponential has them; its density is level
    if np.count_nonzero(newborn):
        later = lower[lower > -np.inf]
        if not len(later):
            raise NotEstimableError("Every time is 0, so the data say nothing of the life.")
        lower[newborn] = upper[newborn] = later.min() + AT_BIRTH
    count = lifetimes.count if lifetimes.weight is None else lifetimes.weights
    # A row of no units, or one censored at birth, says nothing.
    telling = (lower > -np.inf) | (upper < np.inf)
    if count is not None:
        telling &= count > 0
    if np.count_nonzero(telling) < len(telling):
        lifetimes, design = lifetimes.take(telling), design.take(telling)
        lower, upper, count = (
            lower[telling],
            upper[telling],
            None if count is None else count[telling],
        )
    entry = None if lifetimes.entry is None else law.clock(lifetimes.entry)
    if entry is not None and entry.max() == -np.inf:
        entry = None
    sample, offset = spread_out(len(lower)), design.offset
    typical = np.array([lower[sample], upper[sample]])
    if offset is not None:
        typical -= offset[sample]
    description = describe(
        law,
        design.names,
        design.columns,
        typical,
        len(lower),
        offset,
        entry,
        count,
        sigma_terms=design.sigma_names,
        truncation=None if lifetimes.truncation is None else law.clock(lifetimes.truncation),
        weight=lifetimes.weight,
        steps=design.steps,
    )
    if lifetimes.censoring:
        description = replace(description, censoring=lifetimes.censoring)
    log_jacobian = _time_failures(description, lower, upper)
    return model_of(description, lower[None], upper[None]), log_jacobian


def _time_failures(description: Description, lower: Floats, upper: Floats) -> float:
    """Close the narrowest intervals, in place, and give the log Jacobian of all timed failures."""
    width = upper - lower
    timed = (width < NARROW * description.spread).nonzero()[0]
    width, begun = width[timed], lower[timed]
    terms = -begun if description.law.positive else np.zeros(len(timed))
    if np.count_nonzero(width):
        terms = np.where(width > 0, np.log(np.where(width > 0, width, 1.0)), terms)
        lower[timed] = upper[timed] = begun + width / 2
    terms -= math.log(description.spread)
    return float(terms.sum() if description.count is None else terms @ description.count[timed])
