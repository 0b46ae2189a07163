"""The search of inference/newton.py, for data sets that take turns in the lanes."""

import math
from typing import NamedTuple

from sojourn.arrays import Floats, Ints
from sojourn.inference import stopping
from sojourn.inference.model import Status
from sojourn.life.numerics.compiled.elementary import entry_point, inlined
from sojourn.life.numerics.compiled.lanes import Lanes, Problem, evaluate, load

SEARCHING = -1
CONVERGED, BOUNDARY, FAILED = map(int, Status)


class Search(NamedTuple):
    """The state of each data set, which ends as the result."""

    theta: Floats  # (batch, parameters)
    loglik: Floats
    score: Floats
    information: Floats
    status: Ints
    normal: Floats  # of unit length, across the plane that theta stays in; no columns if free
    step: Floats
    fraction: Floats
    gain: Floats
    passes: Ints
    occupant: Ints  # (lanes,)
    factor: Floats  # (parameters + 1, parameters), scratch for one Newton step


@entry_point
def solve(problem: Problem, lanes: Lanes, search: Search) -> None:
    batch, size = search.theta.shape
    waiting = count = min(batch, len(search.occupant))
    for lane in range(count):
        search.occupant[lane] = lane
        load(problem, lanes, lane, lane)
    while count:
        for lane in range(count):
            index = search.occupant[lane]
            lanes.loglik[lane] = problem.failures[index]
            for j in range(size):
                move = search.fraction[index] * search.step[index, j]
                lanes.theta[j, lane] = search.theta[index, j] + move
        evaluate(problem, lanes, count)
        # Downwards, so that a lane handed the last one's data set has already had its turn.
        for lane in range(count - 1, -1, -1):
            index = search.occupant[lane]
            _consider(lanes, search, lane, index)
            search.status[index] = _judge(search, index)
            if search.status[index] == SEARCHING:
                continue
            if waiting < batch:
                search.occupant[lane] = waiting
                waiting += 1
            else:
                count -= 1
                search.occupant[lane] = search.occupant[count]
            load(problem, lanes, lane, search.occupant[lane])


@inlined
def _consider(lanes: Lanes, search: Search, lane: int, index: int) -> None:
    """Move to the point just evaluated if it is no worse, or else shorten the step."""
    size, here, trial = search.theta.shape[1], search.loglik[index], lanes.loglik[lane]
    total = trial
    for j in range(size):
        total += lanes.score[j, lane] + lanes.information[j, j, lane]
    search.passes[index] += 1
    if not (math.isfinite(total) and trial >= here - stopping.ROUNDING * (10 + abs(here))):
        search.fraction[index] /= 3
        return
    search.fraction[index] = min(4 * search.fraction[index], 1.0)
    search.loglik[index] = trial
    for j in range(size):
        search.theta[index, j], search.score[index, j] = lanes.theta[j, lane], lanes.score[j, lane]
        for k in range(j + 1):
            value = lanes.information[j, k, lane]
            search.information[index, j, k] = search.information[index, k, j] = value


@inlined
def _judge(search: Search, index: int) -> int:
    """Find the next step, and the status that it implies."""
    loglik, size = search.loglik[index], search.theta.shape[1]
    if loglik == -math.inf:
        return FAILED
    definite = _newton_step(search, index)
    gain = length = reach = 0.0
    for j in range(size):
        gain += search.step[index, j] * search.score[index, j]
        length = max(length, abs(search.step[index, j]))
        reach = max(reach, abs(search.theta[index, j]))
    last_gain, search.gain[index] = search.gain[index], gain
    stuck = (
        search.fraction[index] < stopping.SMALLEST_FRACTION
        or search.passes[index] > stopping.MAX_PASSES
    )
    slight = gain <= stopping.SLIGHT_GAIN * (1 + abs(loglik))
    at_rest = stuck and gain < stopping.SLIGHT_GAIN**0.5
    near = definite and length <= stopping.LONG_STEP
    if (definite and slight and length < stopping.SHORT_STEP * (1 + reach)) or (at_rest and near):
        search.loglik[index] += gain / 2
        for j in range(size):
            search.theta[index, j] += search.step[index, j]
        return CONVERGED
    if not near and (at_rest or gain <= last_gain < stopping.SLIGHT_GAIN):
        return BOUNDARY
    return FAILED if stuck else SEARCHING


@inlined
def _newton_step(search: Search, index: int) -> bool:
    """Solve by L D L', with any pivot made positive. Says whether none had to be."""
    factor, step, size = search.factor, search.step, search.theta.shape[1]
    largest = 0.0
    for j in range(size):
        step[index, j] = search.score[index, j]
        largest = max(largest, abs(search.information[index, j, j]))
        for k in range(j + 1):
            factor[j, k] = search.information[index, j, k]
    if search.normal.shape[1]:
        _project(search, index, largest)
    floor, definite = stopping.ROUNDING * largest + 1e-300, True
    for j in range(size):
        definite &= factor[j, j] > floor
        inverse = factor[j, j] = 1 / max(abs(factor[j, j]), floor)
        for i in range(j + 1, size):
            share = factor[i, j] * inverse
            step[index, i] -= share * step[index, j]
            for k in range(j + 1, i + 1):
                factor[i, k] -= share * factor[k, j]
    for j in range(size - 1, -1, -1):
        for i in range(j + 1, size):
            step[index, j] -= factor[i, j] * step[index, i]
        step[index, j] *= factor[j, j]
    return definite


@inlined
def _project(search: Search, index: int, stiffness: float) -> None:
    """Take the direction across the plane out of the score and the information."""
    factor, normal, size = search.factor, search.normal, search.theta.shape[1]
    across = 0.0
    for j in range(size):
        pull = 0.0
        for k in range(size):
            pull += search.information[index, j, k] * normal[index, k]
        factor[size, j] = pull
        stiffness += pull * normal[index, j]
        across += search.score[index, j] * normal[index, j]
    for j in range(size):
        n_j = normal[index, j]
        search.step[index, j] -= across * n_j
        for k in range(j + 1):
            n_k = normal[index, k]
            factor[j, k] += stiffness * n_j * n_k - factor[size, j] * n_k - factor[size, k] * n_j
