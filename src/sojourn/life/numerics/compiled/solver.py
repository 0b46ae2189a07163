"""The compiled search for data sets that take turns in the lanes, with no return to Python."""

from sojourn.arrays import Ints
from sojourn.compiled.kernels import inlined, kernel
from sojourn.inference.compiled import search as rules
from sojourn.inference.compiled.search import (
    CONVERGED,
    SEARCHING,
    SOURCES,
    Search,
    accepts,
    judge,
    take_last_step,
)
from sojourn.life.numerics.compiled.lanes import Lanes, Problem, evaluate, load
from sojourn.numerics import logs


@kernel(using=(rules, logs, *SOURCES))
def solve(problem: Problem, lanes: Lanes, search: Search, occupant: Ints) -> None:
    batch, size = search.theta.shape
    waiting = count = min(batch, len(occupant))
    for lane in range(count):
        occupant[lane] = lane
        load(problem, lanes, lane, lane)
    while count:
        for lane in range(count):
            index = occupant[lane]
            lanes.loglik[lane] = problem.failures[index]
            for j in range(size):
                move = search.fraction[index] * search.step[index, j]
                lanes.theta[j, lane] = search.theta[index, j] + move
        evaluate(problem, lanes, count)
        # Downwards, so that a lane handed the last one's data set has already had its turn.
        for lane in range(count - 1, -1, -1):
            index = occupant[lane]
            _consider(lanes, search, lane, index)
            search.status[index] = judge(search, index)
            if search.status[index] == SEARCHING:
                continue
            if search.status[index] == CONVERGED:
                take_last_step(search, index)
            if waiting < batch:
                occupant[lane] = waiting
                waiting += 1
            else:
                count -= 1
                occupant[lane] = occupant[count]
            load(problem, lanes, lane, occupant[lane])


@inlined
def _consider(lanes: Lanes, search: Search, lane: int, index: int) -> None:
    """Move to the point just evaluated, if it is no worse."""
    size, total = search.theta.shape[1], lanes.loglik[lane]
    for j in range(size):
        total += lanes.score[j, lane] + lanes.information[j, j, lane]
    if not accepts(search, index, lanes.loglik[lane], total):
        return
    for j in range(size):
        search.theta[index, j], search.score[index, j] = lanes.theta[j, lane], lanes.score[j, lane]
        for k in range(j + 1):
            value = lanes.information[j, k, lane]
            search.information[index, j, k] = search.information[index, k, j] = value
