"""A batch's search, in which the likelihood and the compiled rules take turns.

So the rules are compiled once for every family, and a held quantity may be any NumPy function.
"""

import math

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.compiled.kernels import inlined, kernel, plain
from sojourn.inference import stopping
from sojourn.inference.compiled.search import (
    BOUNDARY,
    CONVERGED,
    SEARCHING,
    SOURCES,
    Search,
    accepts,
    begin,
    ended,
    judge,
)
from sojourn.inference.model import Likelihood, Maximum, Model
from sojourn.inference.quantity import Quantity

_LEAPING_GAIN = 0.02
_STRETCH, _CREEP = 15, 1e-3  # passes, and the least gain in log-likelihood over so many
_NO_GRADIENT: Floats = np.empty((0, 0))
_NO_CURVATURE: Floats = np.empty((0, 0, 0))


def climb(
    model: Model, likelihood: Likelihood, start: Floats, held: Quantity | None, values: Floats
) -> Maximum:
    """From each row of `start`, at which `held` has its `values` already."""
    if held is not None:
        held, values = held.compiled(values)
    curved = None if held is None or held.flat else held
    normals = None if held is None else held.evaluate(start)[1]
    search = begin(start, normals, model.step_limit, curved is not None)
    going, trial = np.arange(len(start)), start.copy()
    sets = going.copy() if model.size > 1 else np.zeros_like(going)
    gradient, curvature = _NO_GRADIENT, _NO_CURVATURE
    passes, before = 0, search.loglik.copy()
    while len(going):
        loglik, score, information = map(plain, likelihood(trial, sets[going]))
        if curved is not None:
            gradient, curvature = map(plain, curved.take(going).derivatives(trial))
        found = loglik, score, information, gradient, curvature
        count = _advance(search, going, trial, *found, model.boundary_is_estimate)
        going, trial = going[:count], trial[:count]
        passes += 1
        if curved is not None and model.size > 1 and passes % _STRETCH == 0:
            # Along the edge of where a quantity exists, a search creeps and gains nothing. Ending
            # it can only overstate a simulated root, which widens the limits.
            creeping = search.loglik[going] - before[going] < _CREEP
            search.status[going[creeping]] = BOUNDARY
            going, trial, before = going[~creeping], trial[~creeping], search.loglik.copy()
        if curved is not None and len(going):
            trial = plain(curved.take(going).hold(trial, values[going]))
    safe = search.status == CONVERGED
    if (edge := model.on_edge(search.theta)) is not None:
        safe &= ~edge
    np.add(search.theta, search.step, out=search.theta, where=safe[:, None])
    np.add(search.loglik, search.gain / 2, out=search.loglik, where=safe)
    return ended(search)


@kernel(using=SOURCES)
def _advance(
    search: Search,
    going: Ints,
    trial: Floats,
    loglik: Floats,
    score: Floats,
    information: Floats,
    gradient: Floats,
    curvature: Floats,
    leaps: bool,
) -> int:
    """Take in one pass. Those that go on move to the front of `going`, with their next `trial`."""
    size, count = trial.shape[1], 0
    for row in range(len(going)):
        index, total = going[row], loglik[row]
        for j in range(size):
            total += score[row, j]
            for k in range(size):
                total += information[row, j, k]
        if accepts(search, index, loglik[row], total):
            for j in range(size):
                search.theta[index, j], search.score[index, j] = trial[row, j], score[row, j]
                for k in range(size):
                    search.information[index, j, k] = information[row, j, k]
            if len(gradient):
                _follow_surface(search, index, gradient, curvature, row)
        last_gain = search.gain[index]
        search.status[index] = judge(search, index)
        if search.status[index] == SEARCHING:
            if leaps:
                _leap(search, index, last_gain)
            going[count] = index
            for j in range(size):
                move = search.fraction[index] * search.step[index, j]
                trial[count, j] = search.theta[index, j] + move
            count += 1
    return count


@inlined
def _leap(search: Search, index: int, last_gain: float) -> None:
    """Each step takes a runaway on by 1 and divides its gain by e, so many are taken at once."""
    gain, length = search.gain[index], 0.0
    for j in range(search.step.shape[1]):
        length = max(length, abs(search.step[index, j]))
    steady = 0.3 * last_gain < gain < 0.45 * last_gain and 0.7 < length < 1.3
    if steady and stopping.SLIGHT_GAIN < gain < _LEAPING_GAIN and search.fraction[index] == 1:
        search.fraction[index] = 1 + math.log(gain / stopping.SLIGHT_GAIN)


@inlined
def _follow_surface(
    search: Search, index: int, gradient: Floats, curvature: Floats, row: int
) -> None:
    size, square, pull = gradient.shape[1], 0.0, 0.0
    for j in range(size):
        square += gradient[row, j] * gradient[row, j]
        pull += gradient[row, j] * search.score[index, j]
    for j in range(size):
        search.normal[index, j] = _or_zero(gradient[row, j] / math.sqrt(square))
        for k in range(size):
            search.bend[index, j, k] = _or_zero(pull / square * curvature[row, j, k])


@inlined
def _or_zero(value: float) -> float:
    return value if math.isfinite(value) else 0.0
