"""A law inside any wrappers: its log density or tail, expanded in up to three coordinates."""

import math

from sojourn.arrays import Floats
from sojourn.compiled.elementary import exp, log
from sojourn.compiled.kernels import compiled, inlined, merged
from sojourn.life.numerics.compiled import terms
from sojourn.life.numerics.twins import layout
from sojourn.life.numerics.twins.gamma import in_z_and_q
from sojourn.life.numerics.twins.layout import BELOW, DENSITY, Laws, Scratch

# The value; the gradient; and the Hessian's entries 00, 01, 11, 02, 12 and 22.
Core = tuple[float, tuple[float, float, float], tuple[float, float, float, float, float, float]]


@merged
def expand_core(
    laws: Laws,
    mode: int,
    kind: int,
    time: float,
    at: tuple[float, float, float],
    scratch: Scratch,
    population: int,
) -> Core:
    core, (location, first, second) = laws.form[mode, layout.CORE], at
    error, components = laws.form[mode, layout.ERROR], laws.form[mode, layout.COMPONENTS]
    if core == layout.CONCAVE:
        y, timed = time / laws.scale[mode], 1.0 * (kind == DENSITY)
        value, slope, bend = _error(error, components, kind, first * y - location, scratch.errors)
        if kind == DENSITY or not first > 0:
            value += log(first / laws.scale[mode])
        twice = bend * y * y - timed / (first * first)
        return (
            value,
            (-slope, slope * y + timed / first, 0.0),
            (bend, -bend * y, twice, 0.0, 0.0, 0.0),
        )
    if core == layout.SCALED:
        per_sigma = exp(-first)
        z = (time - location) * per_sigma
        value, slope, bend = _error(error, components, kind, z, scratch.errors)
        return _in_location_and_sigma(
            kind, z, first, per_sigma, (value, slope, bend, 0.0, 0.0, 0.0)
        )
    if core == layout.GOMPERTZ:
        return _gompertz(kind, time - location, first, scratch.errors)
    line = 2 * mode + population
    if core == layout.GENGAMMA:
        return _gengamma(kind, time - location, first, second, scratch.memory, line)
    return _gamma(kind, time - location, first, scratch.memory, line)


@inlined
def _error(
    error: int, components: int, kind: int, z: float, work: Floats
) -> tuple[float, float, float]:
    if error == terms.SMALLEST and components == 1 and kind != BELOW:
        hazard = exp(z)
        return (z - hazard, 1 - hazard, -hazard) if kind == DENSITY else (-hazard, -hazard, -hazard)
    return _any_error(error, components, kind, z, work)


@compiled
def _any_error(
    error: int, components: int, kind: int, z: float, work: Floats
) -> tuple[float, float, float]:
    work[terms.Z] = z
    terms.tails(error, 1.0 * components, work, 1)
    slope = work[terms.DENSITY_SLOPE]
    if kind == DENSITY:
        return work[terms.DENSITY], slope, work[terms.DENSITY_BEND]
    rate = work[terms.REVERSED_HAZARD] if kind == BELOW else -work[terms.HAZARD]
    bend = 0.0 if rate == 0 else rate * (slope - rate)
    return work[terms.BELOW] if kind == BELOW else work[terms.ABOVE], rate, bend


@inlined
def _in_location_and_sigma(
    kind: int, z: float, log_sigma: float, per_sigma: float, in_z: tuple[float, ...]
) -> Core:
    value, slope, bend, in_q, turn, twice = in_z
    timed, stretch = 1.0 * (kind == DENSITY), bend * z + slope
    mixed = stretch * per_sigma
    bends = bend * per_sigma * per_sigma, mixed, stretch * z, -turn * per_sigma, -turn * z, twice
    return value - timed * log_sigma, (-slope * per_sigma, -slope * z - timed, in_q), bends


@compiled
def _gompertz(kind: int, since: float, log_shape: float, work: Floats) -> Core:
    age = max(exp(since), 1e-300)
    failed = -math.expm1(-age)
    rise = age / failed  # of the log cumulative hazard, along the clock
    tail = BELOW if kind == BELOW else layout.ABOVE
    value, slope, bend = _error(terms.SMALLEST, 1, tail, log_shape + age + log(failed), work)
    along, twice = -slope * rise, bend * rise * rise + slope * rise * (1 + age - rise)
    if kind == DENSITY:
        value += log_shape + since + age
        along, twice, slope = along - 1 - age, twice + age, slope + 1
    return value, (along, slope, 0.0), (twice, -bend * rise, bend, 0.0, 0.0, 0.0)


@compiled
def _gengamma(
    kind: int, since: float, log_sigma: float, q: float, memory: Floats, line: int
) -> Core:
    per_sigma = exp(-log_sigma)
    z = since * per_sigma
    return _in_location_and_sigma(
        kind, z, log_sigma, per_sigma, in_z_and_q(kind, z, q, memory, line)
    )


@compiled
def _gamma(kind: int, since: float, log_shape: float, memory: Floats, line: int) -> Core:
    """The case Q = sigma, in which one of log shape moves the coordinates by 1, -1/2 and -Q/2."""
    q = exp(-log_shape / 2)
    value, slopes, bends = _gengamma(kind, since - log_shape, -log_shape / 2, q, memory, line)
    turn = bends[0] - bends[1] / 2 - bends[3] * q / 2
    with_sigma = bends[1] - bends[2] / 2 - bends[4] * q / 2
    with_q = bends[3] - bends[4] / 2 - bends[5] * q / 2
    slope = slopes[0] - slopes[1] / 2 - slopes[2] * q / 2
    bend = turn - with_sigma / 2 - with_q * q / 2 + slopes[2] * q / 4
    return value, (slopes[0], slope, 0.0), (bends[0], turn, bend, 0.0, 0.0, 0.0)


@inlined
def store(core: Core, out: Floats, slot: int, first: int, size: int) -> None:
    """Into an expansion, from its coordinate `first` on."""
    _, slopes, bends = core
    last = out.shape[2]
    out[slot, last, first], out[slot, first, first] = slopes[0], bends[0]
    if size > 1:
        second = first + 1
        out[slot, last, second], out[slot, second, second] = slopes[1], bends[2]
        out[slot, first, second] = out[slot, second, first] = bends[1]
    if size > 2:
        third = first + 2
        out[slot, last, third], out[slot, third, third] = slopes[2], bends[5]
        out[slot, first, third] = out[slot, third, first] = bends[3]
        out[slot, first + 1, third] = out[slot, third, first + 1] = bends[4]
