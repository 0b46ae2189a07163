"""The state of a batch's search, and the rules by which one data set moves and stops."""

import math
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.compiled.kernels import inlined
from sojourn.inference import model, stopping
from sojourn.inference.compiled import step
from sojourn.inference.compiled.step import LAYERS, LOCAL, ascend, restrict
from sojourn.inference.model import Maximum, Status

SEARCHING = -1
CONVERGED, BOUNDARY, FAILED = map(int, Status)
SOURCES = (model, stopping, step)  # on which a kernel draws if it uses this file


class Search(NamedTuple):
    theta: Floats  # (batch, parameters)
    loglik: Floats
    score: Floats
    information: Floats
    status: Ints
    normal: Floats  # of unit length, across the surface that theta stays in; no columns if free
    bend: Floats  # what that surface's curvature adds to the information; no columns if flat
    step: Floats
    fraction: Floats
    gain: Floats
    passes: Ints
    step_limit: float
    work: Floats


def begin(start: Floats, normals: Floats | None, step_limit: float, curved: bool = False) -> Search:
    batch, size = start.shape
    unit = np.empty((batch, 0 if normals is None else size))
    if normals is not None:
        np.divide(normals, np.sqrt(np.einsum("ij,ij->i", normals, normals))[:, None], out=unit)
    return Search(
        theta=start.copy(),
        loglik=np.full(batch, -np.inf),
        score=np.zeros((batch, size)),
        information=np.zeros((batch, size, size)),
        status=np.empty(batch, dtype=np.int64),
        normal=unit,
        bend=np.zeros((batch, size, size if curved else 0)),
        step=np.zeros((batch, size)),
        fraction=np.ones(batch),
        gain=np.full(batch, np.inf),
        passes=np.zeros(batch, dtype=np.int64),
        step_limit=float(step_limit),
        work=np.empty((LAYERS, size + 1, size)),
    )


def ended(search: Search) -> Maximum:
    return Maximum(search.theta, search.loglik, search.score, search.information, search.status)


@inlined
def accepts(search: Search, index: int, loglik: float, total: float) -> bool:
    """Whether to move to a trial point, whose parts add up to `total`. If not, shorten the step."""
    here = search.loglik[index]
    search.passes[index] += 1
    if not (math.isfinite(total) and loglik >= here - stopping.ROUNDING * (10 + abs(here))):
        search.fraction[index] /= 3
        return False
    search.fraction[index] = min(4 * search.fraction[index], 1.0)
    search.loglik[index] = loglik
    return True


@inlined
def judge(search: Search, index: int) -> int:
    """Find the next step, and the status that it implies."""
    loglik, size = search.loglik[index], search.theta.shape[1]
    if loglik == -math.inf:
        return FAILED
    definite = _next_step(search, index)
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
        return CONVERGED
    if not near and (at_rest or gain <= last_gain < stopping.SLIGHT_GAIN):
        return BOUNDARY
    return FAILED if stuck else SEARCHING


@inlined
def take_last_step(search: Search, index: int) -> None:
    """Without a trial, since it squares the error."""
    search.loglik[index] += search.gain[index] / 2
    for j in range(search.theta.shape[1]):
        search.theta[index, j] += search.step[index, j]


@inlined
def _next_step(search: Search, index: int) -> bool:
    work, size = search.work, search.theta.shape[1]
    for j in range(size):
        work[LOCAL, size, j] = search.score[index, j]
        for k in range(size):
            work[LOCAL, j, k] = search.information[index, j, k]
        for k in range(search.bend.shape[2]):
            work[LOCAL, j, k] += search.bend[index, j, k]
    if search.normal.shape[1]:
        restrict(work, search.normal, index)
    return ascend(work, search.step, index, search.step_limit)
