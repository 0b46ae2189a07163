"""The compiled twin of the generalised gamma's expansion, for batches of simulated data."""

import math

import numpy as np
from numba import float64, int64, njit, types

from sojourn.arrays import Floats
from sojourn.compiled.kernels import kernel
from sojourn.laws.log_gamma import laguerre_rule

DENSITY, ABOVE, BELOW = range(3)
SMALLEST_Q = 1e-3  # the series takes about 9 / q terms
_NODES, _WEIGHTS = laguerre_rule()
_EXCESS = np.array([1 / math.factorial(n + 2) for n in range(12, -1, -1)])
_STEP, _LOG_ROOT = 1e-4, math.log(2 * math.pi) / 2
_CELLS = types.Array(float64, 2, "A", readonly=True)

Five = tuple[float, float, float, float, float]
Three = tuple[float, float, float]


@njit(error_model="numpy")
def _stirling_error(q: float) -> float:
    k, square = 1 / (q * q), q**4
    if k < 16:
        return math.lgamma(k) - (k - 0.5) * math.log(k) + k - _LOG_ROOT
    return (
        (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680 - square / 1188))))
        * q
        * q
    )


@njit(error_model="numpy")
def _log_constant(q: float) -> Three:
    """The log density at 0, with its two derivatives."""
    own, up, down = _stirling_error(q), _stirling_error(q + _STEP), _stirling_error(q - _STEP)
    return -_LOG_ROOT - own, (down - up) / (2 * _STEP), (2 * own - up - down) / _STEP**2


@njit(error_model="numpy")
def _density(z: float, q: float) -> Five:
    """Its log without the constant, and the derivatives in z, q, both, and q twice."""
    u = q * z
    if abs(u) < 0.3:
        excess = rise = bend = 0.0
        for term in _EXCESS:
            excess, rise, bend = excess * u + term, rise * u + excess, bend * u + 2 * rise
    else:
        grown = (math.exp(u) - 1) / u
        excess = (grown - 1) / u
        rise = (grown - 2 * excess) / u
        bend = (excess + (u - 3) * rise) / u
    square = z * z
    slope, turn = -z * (1 + u * excess), -square * (excess + u * rise)
    return -square * excess, slope, -square * z * rise, turn, -square * square * bend


@njit(error_model="numpy")
def _series(z: float, q: float, grown: float) -> Three:
    """The tail of small G over the density, and its log's two derivatives in q."""
    term = total = 1.0
    slope = bend = slopes = bends = n = 0.0
    while term > 1e-17 * total:
        n += 1
        share = 1 / (1 + n * q * q)
        pull = 2 * n * q * share
        term *= grown * share
        slope += z - pull
        bend += pull * pull - 2 * n * share
        total += term
        slopes += term * slope
        bends += term * (slope * slope + bend)
    mean = slopes / total
    return abs(q) * total, mean + 1 / q, bends / total - mean * mean - 1 / (q * q)


@njit(error_model="numpy")
def _far_tail(z: float, q: float, here: Five) -> Three:
    """The same for the far tail of large G, by Laguerre's rule."""
    total = slopes = bends = 0.0
    for place in range(len(_NODES)):
        there = _density(z - _NODES[place] / here[1], q)
        term = _WEIGHTS[place] * math.exp(there[0] - here[0] + _NODES[place])
        if not term > 1e-20:
            break
        slope = there[2] - here[2]
        total += term
        slopes += term * slope
        bends += term * (slope * slope + there[4] - here[4])
    mean = slopes / total
    return total / abs(here[1]), mean, bends / total - mean * mean


@kernel(types.void(int64, *[_CELLS] * 4, float64[:, :, ::1]), fastmath=False)
def expand_cells(
    kind: int,
    clock: Floats,
    location: Floats,
    sigmas: Floats,
    qs: Floats,
    out: Floats,
) -> None:
    """`out` gets the value, the gradient and the Hessian. A tail is NaN for the smallest q."""
    last_q = last_sigma = constant = constant_slope = constant_bend = log_sigma = math.nan
    for i in range(clock.shape[0]):
        for j in range(clock.shape[1]):
            sigma, q = sigmas[i, j], qs[i, j]
            if q != last_q or sigma != last_sigma:
                constant, constant_slope, constant_bend = _log_constant(q)
                last_q, last_sigma, log_sigma = q, sigma, math.log(sigma)
            z = (clock[i, j] - location[i, j]) / sigma
            here = _density(z, q)
            value, slope, bend, turn = here[0] + constant, here[1], q * here[1] - 1, here[3]
            in_q, twice = here[2] + constant_slope, here[4] + constant_bend
            if kind == DENSITY:
                value -= log_sigma
            elif not abs(q) >= SMALLEST_Q:
                value = math.nan
            else:
                far = -bend > 1 + 4 * abs(q) + 6 * q * q
                ratio, own, own_twice = _far_tail(z, q, here) if far else _series(z, q, -bend)
                tail_in_q, twice = in_q + own, twice + own_twice
                if ((kind == ABOVE) == (q > 0)) == far:
                    value, rate = value + math.log(ratio), 1 / ratio
                else:
                    density = math.exp(value)
                    other = density * ratio
                    odds = other / (1 - other)
                    if not density > 0:  # and its derivatives may have overflowed
                        other = odds = twice = tail_in_q = in_q = slope = 0.0
                    value, rate = math.log1p(-other), density / (1 - other)
                    twice = -odds * (twice + (1 + odds) * tail_in_q * tail_in_q)
                    tail_in_q *= -odds
                rate = -rate if kind == ABOVE else rate
                slope, bend, turn = rate, rate * (slope - rate), rate * (in_q - tail_in_q)
                in_q = tail_in_q
            stretch = bend * z + slope
            out[0, i, j], out[1, i, j] = value, -slope / sigma
            out[2, i, j], out[3, i, j] = -slope * z - (kind == DENSITY), in_q
            out[4, i, j], out[8, i, j], out[12, i, j] = bend / (sigma * sigma), stretch * z, twice
            out[5, i, j] = out[7, i, j] = stretch / sigma
            out[6, i, j] = out[10, i, j] = -turn / sigma
            out[9, i, j] = out[11, i, j] = -turn * z
