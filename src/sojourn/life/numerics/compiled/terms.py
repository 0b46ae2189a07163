"""One row's log-likelihood terms in every lane. It mirrors the NumPy likelihood.

The work array has a line for each intermediate and a column for each lane. Every loop runs
along the lanes without a branch that matters, so that it becomes vector code.
"""

import math

from sojourn.arrays import Floats
from sojourn.compiled.elementary import (
    erfcx,
    exp,
    log,
    log_complement,
    log_near_one,
)
from sojourn.compiled.kernels import compiled, inlined
from sojourn.numerics.logs import FAR_TAIL, LOG_HALF

LANES = 64
SMALLEST, LARGEST, NORMAL, LOGISTIC = range(4)

# Where each line starts. The work array is flat, so the compiler sees that lines never overlap.
(
    Z,
    KIND,
    GAP,
    VALUE,  # the row's log-likelihood, and its derivatives in z
    SLOPE,
    BEND,
    GAP_SLOPE,  # for an interval, its derivatives in the gap
    MIXED_BEND,
    GAP_BEND,
    DENSITY,  # the logs of the density and the tails at z, each with derivatives
    DENSITY_SLOPE,
    DENSITY_BEND,
    ABOVE,
    HAZARD,
    BELOW,
    REVERSED_HAZARD,
    LOW_DENSITY,  # those of an interval's lower end, while the lines above hold its upper end
    LOW_DENSITY_SLOPE,
    LOW_ABOVE,
    LOW_BELOW,
    WORK_SIZE,
) = range(0, 21 * LANES, LANES)
RIGHT, EXACT, LEFT, INTERVAL = 0.0, 1.0, 2.0, 3.0

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@inlined
def _store(
    work: Floats, lane: int, density: tuple[float, float, float], tails: tuple[float, ...]
) -> None:
    work[DENSITY + lane], work[DENSITY_SLOPE + lane], work[DENSITY_BEND + lane] = density
    work[ABOVE + lane], work[HAZARD + lane] = tails[0], tails[1]
    work[BELOW + lane], work[REVERSED_HAZARD + lane] = tails[2], tails[3]


@inlined
def _extreme(z: float) -> tuple[float, float, float]:
    """The smallest extreme value's hazard, log lower tail and reversed hazard."""
    hazard = exp(700.0 if z > 700.0 else z)
    below, odds = log_complement(-hazard)
    return hazard, (z if z < FAR_TAIL else below), (1.0 if z < FAR_TAIL else hazard * odds)


@inlined
def _by_side(z: float, far: tuple[float, float], near: tuple[float, float]) -> tuple[float, ...]:
    """A symmetric law's tails, from the one beyond |z| and its complement."""
    up = z > 0
    return (
        far[0] if up else near[0],
        far[1] if up else near[1],
        near[0] if up else far[0],
        near[1] if up else far[1],
    )


@compiled
def tails(law: int, components: float, work: Floats, lanes: int) -> None:
    if law == SMALLEST:
        for lane in range(lanes):
            z = work[Z + lane]
            e, below, rate = _extreme(z)
            _store(work, lane, (z - e, 1 - e, -e), (-e, e, below, rate))
    elif law == LARGEST:
        for lane in range(lanes):
            z = work[Z + lane]
            e, above, rate = _extreme(-z)
            _store(work, lane, (-z - e, e - 1, -e), (above, rate, -e, e))
    elif law == NORMAL:
        for lane in range(lanes):
            z = work[Z + lane]
            log_density = -z * z / 2 - _LOG_ROOT_TWO_PI
            density = exp(log_density)
            mills = math.sqrt(math.pi / 2) * erfcx(abs(z) * math.sqrt(0.5))
            tail = density * mills
            far = log_density + log(mills), 1 / mills
            near = log_near_one(1 - tail, -tail), density / (1 - tail)
            _store(work, lane, (log_density, -z, -1.0), _by_side(z, far, near))
    else:
        for lane in range(lanes):
            z = work[Z + lane]
            odds = exp(-abs(z))
            most, log_most = 1 / (1 + odds), -log_near_one(1 + odds, odds)
            both = _by_side(z, (log_most - abs(z), most), (log_most, odds * most))
            terms = 2 * log_most - abs(z), both[3] - both[1], -2 * odds * most * most
            _store(work, lane, terms, both)
    if components > 1:
        _in_parallel(components, work, lanes)


@inlined
def _in_parallel(count: float, work: Floats, lanes: int) -> None:
    log_count = math.log(count)
    for lane in range(lanes):
        below, rate = work[BELOW + lane], work[REVERSED_HAZARD + lane]
        slope = work[DENSITY_SLOPE + lane]
        density = (
            log_count + work[DENSITY + lane] + (count - 1) * below,
            slope + (count - 1) * rate,
            work[DENSITY_BEND + lane] + (count - 1) * rate * (slope - rate),
        )
        above, odds = log_complement(count * below)
        any_one = work[ABOVE + lane] + log_count
        one_hazard = work[HAZARD + lane]
        hazard = one_hazard if any_one < FAR_TAIL else count * rate * odds
        above = any_one if any_one < FAR_TAIL else above
        _store(work, lane, density, (above, hazard, count * below, count * rate))


@compiled
def row_terms(law: int, components: float, inspected: bool, work: Floats, lanes: int) -> None:
    """From Z, KIND and GAP to VALUE, SLOPE and BEND, and the gap's terms if `inspected`."""
    if law == SMALLEST and components == 1 and not inspected:
        for lane in range(lanes):
            z, exact = work[Z + lane], work[KIND + lane]
            hazard = exp(z)
            work[VALUE + lane] = exact * z - hazard
            work[SLOPE + lane], work[BEND + lane] = exact - hazard, -hazard
        return
    tails(law, components, work, lanes)
    for lane in range(lanes):
        exact, left = work[KIND + lane] == EXACT, work[KIND + lane] == LEFT
        density, slope = work[DENSITY + lane], work[DENSITY_SLOPE + lane]
        bend, above, below = work[DENSITY_BEND + lane], work[ABOVE + lane], work[BELOW + lane]
        hazard, rate = work[HAZARD + lane], work[REVERSED_HAZARD + lane]
        tail_slope = rate if left else -hazard
        work[VALUE + lane] = density if exact else (below if left else above)
        work[SLOPE + lane] = slope if exact else tail_slope
        work[BEND + lane] = bend if exact else tail_slope * (slope - tail_slope)
    if inspected:
        _intervals(law, components, work, lanes)


@inlined
def _intervals(law: int, components: float, work: Floats, lanes: int) -> None:
    for lane in range(lanes):
        work[LOW_DENSITY + lane] = work[DENSITY + lane]
        work[LOW_DENSITY_SLOPE + lane] = work[DENSITY_SLOPE + lane]
        work[LOW_ABOVE + lane], work[LOW_BELOW + lane] = work[ABOVE + lane], work[BELOW + lane]
        work[Z + lane] += work[GAP + lane]
    tails(law, components, work, lanes)
    for lane in range(lanes):
        low_above, low_below = work[LOW_ABOVE + lane], work[LOW_BELOW + lane]
        high_above, high_below = work[ABOVE + lane], work[BELOW + lane]
        larger = low_above if low_above < LOG_HALF else high_below
        smaller = high_above if low_above < LOG_HALF else low_below
        value = larger + log_complement(smaller - larger)[0]
        low, high = exp(work[LOW_DENSITY + lane] - value), exp(work[DENSITY + lane] - value)
        high_slope, slope = high * work[DENSITY_SLOPE + lane], high - low
        bend = high_slope - low * work[LOW_DENSITY_SLOPE + lane] - slope * slope
        inside = work[KIND + lane] == INTERVAL
        other = work[VALUE + lane], work[SLOPE + lane], work[BEND + lane]
        work[VALUE + lane] = value if inside else other[0]
        work[SLOPE + lane] = slope if inside else other[1]
        work[BEND + lane] = bend if inside else other[2]
        work[GAP_SLOPE + lane] = high if inside else 0.0
        work[MIXED_BEND + lane] = high_slope - high * slope if inside else 0.0
        work[GAP_BEND + lane] = high_slope - high * high if inside else 0.0
