"""The endings that couple several modes: an unknown mode, or a known one in an interval.

Either is a sum of parts. Its log has their mean gradient, and their mean Hessian plus the variance
of their gradients.
"""

import math

import numpy as np

from sojourn.arrays import Floats
from sojourn.compiled.elementary import exp, log
from sojourn.compiled.kernels import compiled, inlined, merged
from sojourn.life.numerics.twins import layout
from sojourn.life.numerics.twins.endings import add_lifted, at_time
from sojourn.life.numerics.twins.layout import DENSITY, UNKNOWN, Laws, Rows, Scratch
from sojourn.numerics.quadrature import LAST_TERMS, ORDER, POINTS, WEIGHTS

ROUGH = 2e-4  # in a panel's last Legendre terms; its error is about this to the power 2.5
NEGLIGIBLE = 1e-13  # a node's share of its integral
MOST_PANELS = 300
_DENSITY = np.int64(DENSITY)  # a plain int would have `at_time` compiled again, for that one value


@inlined
def couples(ending: tuple[float, float, int]) -> bool:
    lower, upper, cause = ending
    return upper < math.inf and (lower == upper) == (cause == UNKNOWN)


@merged
def add_coupled(
    laws: Laws,
    rows: Rows,
    row: int,
    ending: tuple[float, float, int],
    weight: float,
    scratch: Scratch,
) -> float:
    lower, upper, cause = ending
    nodes, sums, last = scratch.nodes, scratch.sums, len(scratch.local)
    for i in range(last + 2):
        for j in range(last):
            sums[i, j] = 0.0
    sums[last + 1, 1] = -1e300
    if cause == UNKNOWN:
        for mode in range(len(laws.form)):
            value = at_time(laws, rows, row, mode, _DENSITY, lower, scratch, nodes, mode)
            nodes[mode, last + 1, 0] = value
        _gather(nodes, sums, len(laws.form))
    else:
        centre, width = _first_to_strike(laws, rows, row, scratch)
        centre = min(max(centre, lower), upper)
        for end in (lower, upper):
            _march(laws, rows, row, cause, centre, end, width, scratch)
    mass, terms = sums[last + 1, 0], scratch.terms
    for i in range(last):
        terms[0, last, i] = sums[last, i] / mass
        for j in range(i + 1):
            bend = sums[i, j] / mass - terms[0, last, i] * terms[0, last, j]
            terms[0, i, j] = terms[0, j, i] = bend
    add_lifted(laws, scratch, 0, weight)
    for i in range(last):  # other endings count on there being nothing between the modes' blocks
        for j in range(last):
            terms[0, i, j] = 0.0
    return weight * (sums[last + 1, 1] + log(mass))


@inlined
def _first_to_strike(laws: Laws, rows: Rows, row: int, scratch: Scratch) -> tuple[float, float]:
    """About when the earliest mode strikes, and how narrow the narrowest is."""
    earliest = narrowest = math.inf
    for mode in range(len(laws.form)):
        core, first = laws.form[mode, layout.CORE], laws.form[mode, layout.FIRST]
        has_own, centre = laws.form[mode, layout.INNER] > 1, scratch.local[first]
        own = scratch.local[first + 1] if has_own else laws.scale[mode]
        if core == layout.CONCAVE:
            width = laws.scale[mode] / (own if has_own else 1.0)
            centre = rows.origin[row, mode] + centre * width
        elif core == layout.GOMPERTZ:
            age = math.log1p(exp(-own))
            centre, width = centre + log(age), min(1 / age, 1.0)
        elif core == layout.GAMMA:
            centre, width = centre + own, min(exp(-own / 2), 1.0)
        else:
            width = exp(own)
        earliest, narrowest = min(earliest, centre), min(narrowest, width)
    return earliest, narrowest


@merged
def _march(
    laws: Laws,
    rows: Rows,
    row: int,
    cause: int,
    start: float,
    end: float,
    width: float,
    scratch: Scratch,
) -> None:
    """Integrate outwards in panels that widen while they stay smooth, until nothing is left."""
    nodes, sums, last = scratch.nodes, scratch.sums, len(scratch.local)
    direction, width = math.copysign(1.0, end - start), 2 * width
    for _ in range(MOST_PANELS):
        if start == end:
            return
        reaches_end = width >= abs(end - start)
        half = min(width, abs(end - start)) / 2
        top = sums[last + 1, 1]
        for k in range(ORDER):
            time = start + direction * half * (1 + POINTS[k])
            value = at_time(laws, rows, row, cause, _DENSITY, time, scratch, nodes, k)
            value = -math.inf if math.isnan(value) else value + log(half * WEIGHTS[k])
            nodes[k, last + 1, 0], top = value, max(top, value)
        one = other = share = 0.0
        for k in range(ORDER):
            share = exp(nodes[k, last + 1, 0] - top)
            one, other = one + share * LAST_TERMS[k, 0], other + share * LAST_TERMS[k, 1]
        rough = abs(one) + abs(other)
        if rough > ROUGH and half > 1e-9 * abs(start) + 1e-12:
            width = half
            continue
        _gather(nodes, sums, ORDER)
        falling = not nodes[ORDER - 1, last + 1, 0] > nodes[0, last + 1, 0]
        if reaches_end or (falling and share <= NEGLIGIBLE * sums[last + 1, 0]):
            return
        start += 2 * direction * half
        width = half * (4.0 if rough < ROUGH / 100 else 2.5)
    sums[last + 1, 0] = math.nan


@compiled
def _gather(nodes: Floats, sums: Floats, count: int) -> None:
    """Add the first `count` nodes to the sums, which are in units of the largest part so far."""
    last = sums.shape[1]
    top = sums[last + 1, 1]
    for k in range(count):
        top = max(top, nodes[k, last + 1, 0])
    shrink = exp(sums[last + 1, 1] - top)
    for i in range(last + 2):
        for j in range(last):
            sums[i, j] *= shrink
    sums[last + 1, 1] = top
    for k in range(count):
        share = exp(nodes[k, last + 1, 0] - top)
        if not share > 0:
            continue
        sums[last + 1, 0] += share
        for i in range(last):
            slope = nodes[k, last, i]
            sums[last, i] += share * slope
            for j in range(i + 1):
                sums[i, j] += share * (nodes[k, i, j] + slope * nodes[k, last, j])
