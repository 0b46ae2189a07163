"""The generalised gamma law's log density and tails, with their derivatives."""

import math

import numpy as np

from sojourn.arrays import Floats
from sojourn.compiled.kernels import compiled
from sojourn.laws.log_gamma import STEEP, TEMME, laguerre_rule
from sojourn.life.numerics.twins.layout import ABOVE, DENSITY

NEAR_NORMAL = 0.05  # the series takes about 9 / q terms
_NODES, _WEIGHTS = laguerre_rule()
_EXCESS = np.array([1 / math.factorial(n + 2) for n in range(12, -1, -1)])
_TEMME = np.array([[0.0] * (len(TEMME[0]) - len(terms)) + terms for terms in TEMME])
_STEP, _LOG_ROOT = 1e-4, math.log(2 * math.pi) / 2

Six = tuple[float, float, float, float, float, float]
Five = tuple[float, float, float, float, float]
Three = tuple[float, float, float]


@compiled
def _stirling_error(q: float) -> float:
    k, square = 1 / (q * q), q * q * q * q
    if k < 16:
        return math.lgamma(k) - (k - 0.5) * math.log(k) + k - _LOG_ROOT
    return (
        (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680 - square / 1188))))
        * q
        * q
    )


@compiled
def _log_constant(q: float) -> Three:
    """The log density at 0, with its two derivatives."""
    own, up, down = _stirling_error(q), _stirling_error(q + _STEP), _stirling_error(q - _STEP)
    return -_LOG_ROOT - own, (down - up) / (2 * _STEP), (2 * own - up - down) / _STEP**2


@compiled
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


@compiled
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


@compiled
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


@compiled
def _uniform_tail(z: float, q: float) -> float:
    """The log chance of a value further from 0 than z, by Temme's expansion."""
    root, side = math.sqrt(-2 * _density(z, q)[0]), math.copysign(1.0, z)
    total = 0.0
    for order in range(len(_TEMME) - 1, -1, -1):
        coefficient = 0.0
        for term in _TEMME[order]:
            coefficient = coefficient * q * root * side + term
        total = total * q * q + coefficient
    normal_density = math.exp(-root * root / 2 - _LOG_ROOT)
    return math.log(math.erfc(root / math.sqrt(2)) / 2 + side * normal_density * total * q)


@compiled
def in_z_and_q(kind: int, z: float, q: float, memory: Floats, line: int) -> Six:
    """The value, and its derivatives in z, z twice, q, both, and q twice.

    A line of `memory` keeps the last q with its constant, which is slow to work out.
    """
    if q != memory[line, 0]:
        memory[line, 0] = q
        memory[line, 1], memory[line, 2], memory[line, 3] = _log_constant(q)
    here = _density(z, q)
    value, slope, bend = here[0] + memory[line, 1], here[1], q * here[1] - 1
    in_q, twice = here[2] + memory[line, 2], here[4] + memory[line, 3]
    if kind == DENSITY:
        return value, slope, bend, in_q, here[3], twice
    if abs(q) >= NEAR_NORMAL:
        far = -bend > 1 + 4 * abs(q) + 6 * q * q
        upper = far == (q > 0)
        ratio, own, own_twice = _far_tail(z, q, here) if far else _series(z, q, -bend)
    elif abs(z) > STEEP:
        upper = z > 0
        ratio, own, own_twice = _far_tail(z, q, here)
    else:
        upper, tail = math.copysign(1.0, z) > 0, _uniform_tail(z, q)
        up, down = _uniform_tail(z, q + _STEP), _uniform_tail(z, q - _STEP)
        ratio, own = math.exp(tail - value), (up - down) / (2 * _STEP) - in_q
        own_twice = (up + down - 2 * tail) / _STEP**2 - twice
    tail_in_q, twice = in_q + own, twice + own_twice
    if upper == (kind == ABOVE):
        value, rate = value + math.log(ratio), 1 / ratio
    else:
        density = math.exp(value)
        if not density > 0:  # and its derivatives may have overflowed
            return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        other = density * ratio
        odds = other / (1 - other)
        value, rate = math.log1p(-other), density / (1 - other)
        twice = -odds * (twice + (1 + odds) * tail_in_q * tail_in_q)
        tail_in_q *= -odds
    rate = -rate if kind == ABOVE else rate
    return value, rate, rate * (slope - rate), tail_in_q, rate * (in_q - tail_in_q), twice
