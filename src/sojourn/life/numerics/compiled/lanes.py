"""The likelihood of up to LANES data sets at once."""

import math
from typing import NamedTuple

from sojourn.arrays import Floats
from sojourn.compiled.elementary import log
from sojourn.compiled.kernels import compiled, inlined
from sojourn.life.numerics.compiled import terms


class Problem(NamedTuple):
    """A batch. Late entries follow the data's rows as right-censored rows of negative weight."""

    law: int
    components: float
    inspected: bool
    x: Floats  # (rows and entries, coefficients)
    weight: Floats  # (batch or 1, rows and entries)
    origin: Floats  # (rows,)
    per_spread: float
    lower: Floats  # (batch, rows)
    upper: Floats
    failures: Floats  # (batch,)


class Lanes(NamedTuple):
    """Scratch arrays whose last axis is the lane. Tau is last among the parameters."""

    y: Floats  # (rows and entries, lanes)
    kind: Floats
    width: Floats
    weight: Floats
    theta: Floats  # (coefficients + 1, lanes)
    loglik: Floats  # (lanes,); it starts as the lane's count of exact failures
    score: Floats  # (coefficients + 1, lanes)
    information: Floats  # (coefficients + 1, coefficients + 1, lanes); the lower triangle
    work: Floats


@compiled
def load(problem: Problem, lanes: Lanes, lane: int, index: int) -> None:
    """Put a data set into a lane."""
    line = index if len(problem.weight) > 1 else 0
    for row in range(len(problem.x)):
        lanes.weight[row, lane] = problem.weight[line, row]
    for row in range(problem.lower.shape[1]):
        lower, upper = problem.lower[index, row], problem.upper[index, row]
        kind = terms.EXACT if lower == upper else terms.RIGHT
        if problem.inspected:
            if lower == -math.inf:
                kind, lower = terms.LEFT, upper
            elif lower < upper < math.inf:
                kind = terms.INTERVAL
            width = upper - lower if kind == terms.INTERVAL else 0.0
            lanes.width[row, lane] = width * problem.per_spread
        lanes.kind[row, lane] = kind
        lanes.y[row, lane] = (lower - problem.origin[row]) * problem.per_spread


@compiled
def evaluate(problem: Problem, lanes: Lanes, count: int) -> None:
    """The log-likelihood, score and information in the first `count` lanes."""
    x, work, theta, tau = problem.x, lanes.work, lanes.theta, problem.x.shape[1]
    _begin(lanes, tau, count)
    for row in range(len(x)):
        for lane in range(count):
            work[terms.Z + lane] = theta[tau, lane] * lanes.y[row, lane] - theta[0, lane]
            work[terms.KIND + lane] = lanes.kind[row, lane]
        for j in range(1, tau):
            x_j = x[row, j]
            for lane in range(count):
                work[terms.Z + lane] -= x_j * theta[j, lane]
        if problem.inspected:
            for lane in range(count):
                work[terms.GAP + lane] = theta[tau, lane] * lanes.width[row, lane]
        terms.row_terms(problem.law, problem.components, problem.inspected, work, count)
        _add_row(problem, lanes, row, count)
        if problem.inspected:
            _add_widening(problem, lanes, row, count)


@inlined
def _begin(lanes: Lanes, tau: int, count: int) -> None:
    """Start the sums with the factor tau of each exact failure."""
    for j in range(tau + 1):
        for lane in range(count):
            lanes.score[j, lane] = 0.0
        for k in range(j + 1):
            for lane in range(count):
                lanes.information[j, k, lane] = 0.0
    for lane in range(count):
        failures, value = lanes.loglik[lane], lanes.theta[tau, lane]
        lanes.loglik[lane] = failures * log(value)
        lanes.score[tau, lane] = failures / value
        lanes.information[tau, tau, lane] = failures / (value * value)


@inlined
def _add_row(problem: Problem, lanes: Lanes, row: int, count: int) -> None:
    x, work, tau = problem.x, lanes.work, problem.x.shape[1]
    for lane in range(count):
        y, weight = lanes.y[row, lane], lanes.weight[row, lane]
        slope, bend = weight * work[terms.SLOPE + lane], weight * work[terms.BEND + lane]
        work[terms.SLOPE + lane], work[terms.BEND + lane] = slope, bend
        lanes.loglik[lane] += weight * work[terms.VALUE + lane]
        lanes.score[tau, lane] += y * slope
        lanes.information[tau, tau, lane] -= y * y * bend
    for j in range(tau):
        x_j = x[row, j]
        for lane in range(count):
            lanes.score[j, lane] -= x_j * work[terms.SLOPE + lane]
            lanes.information[tau, j, lane] += x_j * lanes.y[row, lane] * work[terms.BEND + lane]
        for k in range(j + 1):
            product = x_j * x[row, k]
            for lane in range(count):
                lanes.information[j, k, lane] -= product * work[terms.BEND + lane]


@inlined
def _add_widening(problem: Problem, lanes: Lanes, row: int, count: int) -> None:
    """An interval also widens with tau."""
    work, tau = lanes.work, problem.x.shape[1]
    for lane in range(count):
        width, weight = lanes.width[row, lane], lanes.weight[row, lane]
        bend = 2 * lanes.y[row, lane] * work[terms.MIXED_BEND + lane]
        lanes.score[tau, lane] += weight * width * work[terms.GAP_SLOPE + lane]
        lanes.information[tau, tau, lane] -= (
            weight * width * (bend + width * work[terms.GAP_BEND + lane])
        )
    for j in range(tau):
        x_j = problem.x[row, j]
        for lane in range(count):
            weighted = x_j * lanes.weight[row, lane]
            lanes.information[tau, j, lane] += (
                weighted * lanes.width[row, lane] * work[terms.MIXED_BEND + lane]
            )
