"""Safeguarded Newton's method for a batch, free or with one quantity held."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.inference import stopping
from sojourn.inference.model import Evaluation, Maximum, Model, Status
from sojourn.inference.quantity import Quantity


def maximize(
    model: Model, start: Floats, held: Quantity | None = None, value: Floats | float = 0.0
) -> Maximum:
    """Climb from `start` (one vector, or a row a problem), with `held` at the working `value`.

    The model's restarts are tried too. Nothing is raised: each problem has its own status.
    """
    start = np.atleast_2d(start)
    theta: Floats = np.empty((max(model.size, len(start), np.size(value)), start.shape[1]))
    theta[:] = start
    values: Floats = np.full(len(theta), value, dtype=float)
    with np.errstate(all="ignore"):
        if held is not None:
            held, values = held.level_set(values)
            theta = held.hold(theta, values)
        found = model.fast_maximum(theta, held) or _climb(model, theta.copy(), held, values)
        _mark_edge(model, found)
        for rows, starts in model.restarts(found, theta, held):
            if len(rows):
                again = search(model.rows(rows), starts, held and held.take(rows), values[rows])
                better = np.flatnonzero(model.improves(again, found.take(rows)))
                better = better[np.argsort(again.loglik[better])]  # of several, the last is kept
                found.put(rows[better], again.take(better))
    return found


@np.errstate(all="ignore")
def search(model: Model, start: Floats, held: Quantity | None, values: Floats) -> Maximum:
    """One climb from each row of `start`, with no short cut and no restart."""
    theta = start.copy() if held is None else held.hold(start, values).copy()
    return _mark_edge(model, _climb(model, theta, held, values))


def best_of(model: Model, starts: Sequence[Floats]) -> Maximum:
    """For each data set, the highest of the maxima that are reached from these starts."""
    best = maximize(model, starts[0])
    for start in starts[1:]:
        other = maximize(model, start)
        higher = model.improves(other, best)
        best.put(higher, other.take(higher))
    return best


def _mark_edge(model: Model, found: Maximum) -> Maximum:
    if (edge := model.on_edge(found.theta)) is not None:
        found.status[edge & (found.status == Status.CONVERGED)] = Status.BOUNDARY
    return found


def ascent(score: Floats, information: Floats, limit: float = np.inf) -> tuple[Floats, Mask]:
    """An uphill step, and whether the information was positive definite, so that it is Newton's."""
    try:
        step, pivots = _eliminate(score, information)
        definite = pivots.min(axis=0) > stopping.ROUNDING * np.abs(pivots).max(axis=0)
        if definite.all() and (limit == np.inf or np.abs(step).max() <= limit):
            return step, definite
    except np.linalg.LinAlgError:
        pass
    values, vectors = np.linalg.eigh(information)
    floor = stopping.ROUNDING * np.abs(values).max(axis=1, keepdims=True) + 1e-300
    # Each direction is limited by itself, so that a runaway does not hold the others back.
    along = (score[:, None, :] @ vectors)[:, 0] / np.maximum(np.abs(values), floor)
    step = vectors @ np.clip(along, -limit, limit)[:, :, None]
    return step[:, :, 0], (values > floor).all(axis=1)


def _eliminate(score: Floats, information: Floats) -> tuple[Floats, Floats]:
    """Newton's step, and the pivots (parameters, batch). LAPACK is slow on many tiny systems."""
    size = score.shape[1]
    if size > 6 or len(score) < 40 * size:
        pivots = np.linalg.cholesky(information).diagonal(axis1=1, axis2=2).T ** 2
        return np.linalg.solve(information, score[:, :, None])[:, :, 0], pivots
    work, pivots = np.empty((size, size + 1, len(score))), np.empty((size, len(score)))
    work[:, :size], work[:, size] = information.transpose(1, 2, 0), score.T
    with np.errstate(all="ignore"):
        for place in range(size):
            pivots[place] = work[place, place]
            row = work[place] / pivots[place]
            work -= work[:, place, None] * row
            work[place] = row
    return work[:, size].T, pivots


def _climb(model: Model, theta: Floats, held: Quantity | None, values: Floats) -> Maximum:
    if likelihood := model.compiled_likelihood():
        from sojourn.inference.compiled.solver import climb

        return climb(model, likelihood, theta, held, values)
    here = Maximum(theta, *_finite(model.evaluate(theta)), np.full(len(theta), Status.FAILED))
    ended, places = here, np.arange(len(theta))
    fraction: Floats = np.ones(len(theta))
    last_gain: Floats = np.full(len(theta), np.inf)
    surface = None
    for passes_left in range(stopping.MAX_PASSES, -1, -1):
        if held is not None and (surface is None or not held.flat):
            surface = _Surface.at(here, held)
        local = (here.score, here.information) if surface is None else surface.restrict(here)
        step, definite = ascent(*local, model.step_limit)
        gain = (step * here.score).sum(axis=1)
        stuck = (fraction < stopping.SMALLEST_FRACTION) | (passes_left == 0)
        slight = ~(gain > stopping.SLIGHT_GAIN * (1 + np.abs(here.loglik)))
        if (slight | stuck).any():
            done = _settle(here, step, gain, last_gain, definite, slight, stuck)
            _finish(model, here, step, gain)
            if done.all() and here is ended:
                break
            if done.any():
                ended.put(places[done], here.take(done))
                going = np.flatnonzero(~done)
                if not len(going):
                    break
                held, surface = held and held.take(going), None
                model, here = model.rows(going), here.take(going)
                places, values, fraction = places[going], values[going], fraction[going]
                step, gain = step[going], gain[going]
        candidate: Floats = here.theta + fraction[:, None] * step
        if held is not None and not held.flat:
            candidate = held.hold(candidate, values)
        better = _move(here, candidate, _finite(model.evaluate(candidate)))
        fraction = np.where(better, np.minimum(4 * fraction, 1.0), fraction / 3)
        last_gain = gain
    return ended


def _finite(evaluation: Evaluation) -> Evaluation:
    """The evaluation, with a log-likelihood of -inf wherever any part of it is not finite."""
    loglik, score, information = evaluation
    sound = np.isfinite(loglik + score.sum(axis=1) + information.sum(axis=(1, 2)))
    if sound.all():
        return evaluation
    return Evaluation(
        np.where(sound, loglik, -np.inf),
        np.where(sound[:, None], score, 0.0),
        np.where(sound[:, None, None], information, np.eye(score.shape[1])),
    )


def _move(here: Maximum, candidate: Floats, trial: Evaluation) -> Mask:
    """Move the problems whose candidate is no worse."""
    better = trial.loglik >= here.loglik - stopping.ROUNDING * (10 + np.abs(here.loglik))
    if better.all():
        here.theta[:], here.loglik[:], here.score[:], here.information[:] = candidate, *trial
    else:
        here.put(better, Maximum(candidate, *trial, here.status).take(better))
    return better


def _settle(
    here: Maximum,
    step: Floats,
    gain: Floats,
    last_gain: Floats,
    definite: Mask,
    slight: Mask,
    stuck: Mask,
) -> Mask:
    """Give a status to the problems that are done, and say which they are."""
    possible = np.isfinite(here.loglik)
    length = np.abs(step).max(axis=1)
    short = length < stopping.SHORT_STEP * (1 + np.abs(here.theta).max(axis=1))
    # Where rounding alone stops the line search, the point is as good as any to be had.
    at_rest = stuck & (gain < stopping.SLIGHT_GAIN**0.5)
    level = (last_gain < stopping.SLIGHT_GAIN) & (gain <= last_gain) | at_rest
    near = definite & (length <= stopping.LONG_STEP)
    converged = possible & (definite & slight & short | at_rest & near)
    runaway = possible & level & ~near & ~converged
    here.status[runaway] = Status.BOUNDARY
    here.status[converged] = Status.CONVERGED
    return converged | runaway | stuck | ~possible


def _finish(model: Model, here: Maximum, step: Floats, gain: Floats) -> None:
    """Take the last step without a trial, which squares the error; but never over an edge."""
    safe = here.status == Status.CONVERGED
    if (edge := model.on_edge(here.theta)) is not None:
        safe &= ~edge
    np.add(here.theta, step, out=here.theta, where=safe[:, None])
    np.add(here.loglik, gain / 2, out=here.loglik, where=safe)


class _Surface(NamedTuple):
    """The tangent plane of the parameters at which a held quantity keeps its value."""

    project: Floats  # (batch, parameters, parameters), onto the plane
    across: Floats  # and onto its normal
    bend: Floats | None  # what the surface's curvature adds to the information

    @classmethod
    def at(cls, here: Maximum, held: Quantity) -> "_Surface":
        if held.flat:
            gradient, curvature = held.evaluate(here.theta)[1], None
        else:
            gradient, curvature = held.derivatives(here.theta)
        reach = _or_zero(gradient / (gradient**2).sum(axis=1, keepdims=True))
        across = reach[:, :, None] * _or_zero(gradient)[:, None, :]
        bend = None
        if curvature is not None:
            multiplier = (here.score * reach).sum(axis=1)
            bend = _or_zero(multiplier[:, None, None] * curvature)
        return cls(np.eye(gradient.shape[1]) - across, across, bend)

    def restrict(self, here: Maximum) -> tuple[Floats, Floats]:
        """Score and information within the plane, and stiff across it."""
        information = here.information if self.bend is None else here.information + self.bend
        stiffness = np.abs(information).max(axis=(1, 2), keepdims=True)
        within = self.project @ information @ self.project + stiffness * self.across
        return (self.project @ here.score[:, :, None])[:, :, 0], within


def _or_zero(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)
