"""One mode's whole law: its core within a mixture, a threshold and a limited fraction."""

import math

from sojourn.arrays import Floats
from sojourn.compiled.elementary import exp, log, log_near_one
from sojourn.compiled.kernels import compiled, inlined, merged
from sojourn.life.numerics.twins import layout
from sojourn.life.numerics.twins.cores import expand_core, store
from sojourn.life.numerics.twins.layout import ABOVE, DENSITY, Laws, Scratch
from sojourn.numerics.logs import ALIKE, LOG_HALF


@merged
def expand(
    laws: Laws, mode: int, kind: int, time: float, scratch: Scratch, out: Floats, slot: int
) -> float:
    """The log density or tail. Its derivatives go to the mode's own block of `out[slot]`."""
    form, local = laws.form, scratch.local
    first, inner, end = form[mode, layout.FIRST], form[mode, layout.INNER], form[mode, layout.END]
    threshold, odds = end - 1 - form[mode, layout.LIMITED], 0.0
    if form[mode, layout.THRESHOLD]:
        share = exp(local[threshold] - time)
        if not share < 1:
            clear(out, slot, first, end)
            return 0.0 if kind == ABOVE else -math.inf
        time, odds = time + log_near_one(1 - share, -share), share / (1 - share)

    location, own = local[first], local[first + 1] if inner > 1 else laws.scale[mode]
    if form[mode, layout.CORE] == layout.CONCAVE:
        own = own if inner > 1 else 1.0
    third = local[first + 2] if inner > 2 else 0.0
    value = earlier = 0.0
    for population in range(1 + form[mode, layout.MIXTURE]):
        if population:
            location += local[first + inner]
            own += local[first + inner + 1] if inner > 1 else 0.0
        core = expand_core(laws, mode, kind, time, (location, own, third), scratch, population)
        earlier, value = value, core[0]
        if form[mode, layout.MIXTURE]:
            store(core, scratch.populations, population, 0, inner)
        else:
            store(core, out, slot, first, inner)

    if form[mode, layout.MIXTURE]:
        parts, apart = scratch.populations, scratch.apart
        value = _mix((earlier, value), local, parts, apart, out, slot, first, inner)
    if form[mode, layout.THRESHOLD]:
        _begin_late(kind, odds, out, slot, first, threshold)
        value += log_near_one(1 + odds, odds) if kind == DENSITY else 0.0
    if form[mode, layout.LIMITED]:
        value = _limit(kind, value, local[end - 1], out, slot, first, end - 1)
    return value


@inlined
def clear(out: Floats, slot: int, first: int, end: int) -> None:
    for i in range(first, end):
        out[slot, out.shape[2], i] = 0.0
        for j in range(first, end):
            out[slot, i, j] = 0.0


@inlined
def _shares(logit: float) -> tuple[float, float]:
    """A share and the rest, each to its last digits."""
    odds = exp(-abs(logit))
    most = 1 / (1 + odds)
    return (most, odds * most) if logit > 0 else (odds * most, most)


@compiled
def _mix(
    values: tuple[float, float],
    local: Floats,
    parts: Floats,
    apart: Floats,
    out: Floats,
    slot: int,
    first: int,
    inner: int,
) -> float:
    """The coordinates are the first population's, what the second adds to them, and the share."""
    (one, other), last = values, out.shape[2]
    size = inner + min(inner, 2)
    logit = local[first + size]
    share, rest = _shares(logit)
    near, far = _shares(one - other + logit)  # given what was seen
    if not (near > 0 and far > 0):
        clear(parts, int(near > 0), 0, inner)
    for i in range(size):
        source = i if i < inner else i - inner
        mine, theirs = parts[0, 3, i] if i < inner else 0.0, parts[1, 3, source]
        apart[i], out[slot, last, first + i] = mine - theirs, near * mine + far * theirs
        for j in range(i + 1):
            bend = far * parts[1, source, j if j < inner else j - inner]
            bend += near * (far * apart[i] * apart[j] + (parts[0, i, j] if i < inner else 0.0))
            out[slot, first + i, first + j] = out[slot, first + j, first + i] = bend
        cross = near * far * apart[i]
        out[slot, first + i, first + size] = out[slot, first + size, first + i] = cross
    alike = abs(one - other) < ALIKE
    gain = share * math.expm1(one - other) if alike else 0.0
    lead = rest * gain / (1 + gain) if alike else near * rest - far * share
    out[slot, last, first + size] = lead
    out[slot, first + size, first + size] = lead * (far - share)
    if one == other == -math.inf:
        return one
    if alike:
        return other + math.log1p(gain)
    return one + log(share / near) if near > far else other + log(rest / far)


@inlined
def _begin_late(kind: int, odds: float, out: Floats, slot: int, first: int, place: int) -> None:
    """A later threshold acts on the inner law as a later location does."""
    last = out.shape[2]
    pull = out[slot, last, first] + (kind == DENSITY)
    for i in range(first, place):
        out[slot, i, place] = out[slot, place, i] = odds * out[slot, i, first]
    out[slot, last, place] = odds * pull
    out[slot, place, place] = odds * (out[slot, first, place] + (1 + odds) * pull)


@compiled
def _limit(
    kind: int, value: float, logit: float, out: Floats, slot: int, first: int, place: int
) -> float:
    (fraction, rest), last = _shares(logit), out.shape[2]
    mortal = 1.0  # the chance that the unit can fail, given what was seen
    if kind == ABOVE:
        left = fraction * exp(value)
        early = value > LOG_HALF
        value = math.log1p(fraction * math.expm1(value)) if early else log(rest + left)
        mortal, immortal = left / (rest + left), rest / (rest + left)
    else:
        value, immortal = value + log(fraction), 0.0
    if not mortal > 0:
        clear(out, slot, first, place)
    for i in range(first, place):
        cross = mortal * immortal * out[slot, last, i]
        out[slot, i, place] = out[slot, place, i] = cross
        for j in range(first, place):
            out[slot, i, j] = mortal * out[slot, i, j] + cross * out[slot, last, j]
    for i in range(first, place):
        out[slot, last, i] *= mortal
    out[slot, last, place] = rest - immortal
    out[slot, place, place] = mortal * immortal - fraction * rest
    return value
