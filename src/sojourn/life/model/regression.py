"""Lifetimes and a design to a fitted regression."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import InputError
from sojourn.inference.fitted import Fitted
from sojourn.inference.model import Maximum, Status
from sojourn.inference.newton import maximize
from sojourn.inference.quantity import Quantity
from sojourn.laws.life import LifeLaw
from sojourn.life.model.description import Frame
from sojourn.life.model.location_scale import LifeModel
from sojourn.life.quantities import location_scale
from sojourn.life.words import explain_divergence, require_failures
from sojourn.numerics.basis import find_basis, spread_out
from sojourn.reading.design import Design
from sojourn.reading.lifetimes import Lifetimes

NARROW = 1e-5  # an interval this narrow, against the spread, is its density times its width
LARGEST_START = 6.0  # no error starts further out than this


@dataclass(frozen=True)
class Regression:
    lifetimes: Lifetimes
    design: Design
    model: LifeModel
    fitted: Fitted
    loglik: float  # on the time scale

    @property
    def frame(self) -> Frame:
        return self.model.frame

    @property
    def parameters(self) -> dict[str, Quantity]:
        names = ("Intercept", *self.design.names)
        found: dict[str, Quantity] = {
            name: location_scale.coefficient(self.frame, index) for index, name in enumerate(names)
        }
        if self.frame.law.has_sigma:
            found["sigma"] = location_scale.LogSigma(self.frame)
        return found


def fit_regression(lifetimes: Lifetimes, design: Design, law: LifeLaw) -> Regression:
    """Raises NotEstimableError, with the cause, where no finite estimate exists."""
    for name in {"Intercept", "sigma"}.intersection(design.names):
        raise InputError(f"'{name}' names a parameter. Write that column as I({name}).")
    require_failures(lifetimes)
    model, log_jacobian = build_model(lifetimes, design, law)
    found = climb(model)
    if found.status[0] != Status.CONVERGED:
        raise explain_divergence(lifetimes, design, model.frame, found)
    loglik = float(found.loglik[0]) + log_jacobian
    return Regression(lifetimes, design, model, Fitted(model, found), loglik)


def build_model(lifetimes: Lifetimes, design: Design, law: LifeLaw) -> tuple[LifeModel, float]:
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
    basis = find_basis(columns, design.names)
    centre, spread = _clock_scale(lower, upper, offset, law)
    frame = Frame(law, basis, columns, centre, spread, len(lower), offset, entry, count)
    log_jacobian = _time_failures(frame, lower, upper)
    return LifeModel(frame, lower[None], upper[None]), log_jacobian


def climb(model: LifeModel) -> Maximum:
    """The maximum for one data set, from starting values of our own."""
    frame, start = model.frame, starting_values(model)
    sample = spread_out(frame.rows)
    if sample.step > 3:
        rough = climb(LifeModel(frame.take(sample), model.lower[:, sample], model.upper[:, sample]))
        if rough.status[0] == Status.CONVERGED:
            found = maximize(model, rough.theta)
            if found.status[0] == Status.CONVERGED:
                return found
    found = maximize(model, start)
    if frame.entry is not None and found.status[0] != Status.CONVERGED:
        # Late entry breaks concavity; the fit that ignores it is a second place to start.
        rough = maximize(LifeModel(replace(frame, entry=None), model.lower, model.upper), start)
        second = maximize(model, rough.theta)
        if second.status[0] == Status.CONVERGED and second.loglik[0] >= found.loglik[0]:
            return second
    return found


def starting_values(model: LifeModel) -> Floats:
    """For each data set: no effects, and an intercept that gives about its share of failures."""
    frame = model.frame
    sample = spread_out(frame.rows)
    lower, upper = model.lower[:, sample], model.upper[:, sample]
    y = frame.standard(np.where(lower > -np.inf, lower, upper), sample)
    weight = np.ones(y.shape[1]) if frame.count is None else frame.count[sample]
    share = np.minimum(np.maximum((upper < np.inf) @ weight, 0.5) / weight.sum(), 0.6)
    gamma, tau = np.zeros((model.size, frame.width)), np.ones(model.size)
    if frame.law.has_sigma:
        tau /= np.maximum(np.abs(y).max(axis=1) / LARGEST_START, 1.0)
    typical = np.maximum(tau * (y @ weight) / weight.sum(), y.max(axis=1) * tau - LARGEST_START)
    gamma[:, 0] = typical - frame.law.error.with_below(np.log(share))
    return frame.join(gamma, tau)


def _clock_scale(
    lower: Floats, upper: Floats, offset: Floats | None, law: LifeLaw
) -> tuple[float, float]:
    sample = spread_out(len(lower))
    ends = np.array([lower[sample], upper[sample]])
    if offset is not None:
        ends -= offset[sample]
    ends = ends[np.isfinite(ends)]
    centre = ends.sum() / len(ends)
    reach = np.abs(ends - centre).max()
    if not law.has_sigma or reach <= 1e-14 * abs(centre):
        return float(centre), 1.0
    return float(centre), float(reach * np.sqrt((((ends - centre) / reach) ** 2).sum() / len(ends)))


def _time_failures(frame: Frame, lower: Floats, upper: Floats) -> float:
    """Close the narrowest intervals, in place, and give the log Jacobian of all timed failures."""
    width = upper - lower
    timed = np.flatnonzero(width < NARROW * frame.spread)
    width = width[timed]
    terms = np.full(len(timed), -np.log(frame.spread))
    if frame.law.positive:
        terms -= np.where(width > 0, 0.0, lower[timed])
    if width.any():
        terms += np.log(np.where(width > 0, width, 1.0))
        lower[timed] = upper[timed] = lower[timed] + width / 2
    return float(terms.sum() if frame.count is None else terms @ frame.count[timed])
