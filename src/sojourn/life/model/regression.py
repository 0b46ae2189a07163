"""Lifetimes and a design to a fitted regression."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import InputError
from sojourn.inference.fitted import Fitted
from sojourn.inference.model import Status
from sojourn.laws.record import Law
from sojourn.life.model.batch import LifeModel
from sojourn.life.model.choice import describe, model_of
from sojourn.life.model.description import INTERCEPT, Description
from sojourn.life.words import explain_divergence, require_failures
from sojourn.numerics.basis import spread_out
from sojourn.reading.design import Design
from sojourn.reading.lifetimes import Lifetimes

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


def fit_regression(lifetimes: Lifetimes, design: Design, law: Law) -> Regression:
    """Raises NotEstimableError, with the cause, where no finite estimate exists."""
    if taken := sorted({INTERCEPT, "sigma", *law.names}.intersection(design.names)):
        raise InputError(f"'{taken[0]}' names a parameter. Write that column as I({taken[0]}).")
    require_failures(lifetimes)
    model, log_jacobian = build_model(lifetimes, design, law)
    found = model.maximum()
    if found.status[0] != Status.CONVERGED:
        raise explain_divergence(lifetimes, design, law, model.runaway(found))
    loglik = float(found.loglik[0]) + log_jacobian
    return Regression(lifetimes, design, model, Fitted(model, found), loglik)


def build_model(lifetimes: Lifetimes, design: Design, law: Law) -> tuple[LifeModel, float]:
    """The model, and the constant that puts its log-likelihood on the time scale."""
    lower = law.clock(lifetimes.lower)
    upper = law.clock(lifetimes.upper)
    entry = None if lifetimes.entry is None else law.clock(lifetimes.entry)
    if entry is not None and entry.max() == -np.inf:
        entry = None
    columns, offset, count = design.columns, design.offset, lifetimes.count
    # A row of no units, or one censored at birth, says nothing.
    telling = (lower > -np.inf) | (upper < np.inf)
    if count is not None:
        telling &= count > 0
    if not telling.all():
        lower, upper, columns = lower[telling], upper[telling], tuple(c[telling] for c in columns)
        offset, entry, count = (None if p is None else p[telling] for p in (offset, entry, count))
    sample = spread_out(len(lower))
    typical = np.array([lower[sample], upper[sample]]) - (0.0 if offset is None else offset[sample])
    description = describe(law, design.names, columns, typical, len(lower), offset, entry, count)
    log_jacobian = _time_failures(description, lower, upper)
    return model_of(description, lower[None], upper[None]), log_jacobian


def _time_failures(description: Description, lower: Floats, upper: Floats) -> float:
    """Close the narrowest intervals, in place, and give the log Jacobian of all timed failures."""
    width = upper - lower
    timed = np.flatnonzero(width < NARROW * description.spread)
    width = width[timed]
    terms = np.full(len(timed), -np.log(description.spread))
    if description.law.positive:
        terms -= np.where(width > 0, 0.0, lower[timed])
    if width.any():
        terms += np.log(np.where(width > 0, width, 1.0))
        lower[timed] = upper[timed] = lower[timed] + width / 2
    return float(terms.sum() if description.count is None else terms @ description.count[timed])
