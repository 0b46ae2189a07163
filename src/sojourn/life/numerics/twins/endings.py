"""The log chance of what was seen of one unit, added to its data set's score and Hessian."""

import math

from sojourn.arrays import Floats
from sojourn.compiled.elementary import exp, log, log_complement
from sojourn.compiled.kernels import inlined, merged
from sojourn.life.numerics.twins import layout
from sojourn.life.numerics.twins.layout import ABOVE, BELOW, DENSITY, Laws, Rows, Scratch
from sojourn.life.numerics.twins.wrappers import expand


@inlined
def at_time(
    laws: Laws,
    rows: Rows,
    row: int,
    cause: int,
    kind: int,
    time: float,
    scratch: Scratch,
    out: Floats,
    slot: int,
) -> float:
    """The mode `cause` gives its density or tail of this kind, and every other mode survives."""
    value = 0.0
    for mode in range(len(laws.form)):
        shifted = laws.form[mode, layout.CORE] == layout.CONCAVE
        since = time - rows.origin[row, mode] if shifted else time
        value += expand(laws, mode, kind if mode == cause else ABOVE, since, scratch, out, slot)
    return value


@merged
def add_ending(
    laws: Laws,
    rows: Rows,
    row: int,
    theta: Floats,
    ending: tuple[float, float, int],
    weight: float,
    scratch: Scratch,
) -> float:
    """For a timed failure of known mode, a survivor, or any mode's failure in an interval."""
    lower, upper, cause = ending
    timed = lower == upper
    alone = lower == -math.inf and len(laws.form) == 1
    kind = DENSITY if timed else (BELOW if alone else ABOVE)
    ends = 1 if timed or alone or upper == math.inf else 2
    first = value = odds = 0.0
    for slot in range(ends):
        time = upper if alone or slot else lower
        first, value = value, _end(laws, rows, row, theta, max(cause, 0), kind, time, scratch, slot)
    if ends == 2:
        lost, odds = log_complement(value - first)
        value = first + lost
    for slot in range(2 if odds > 0 else 1):
        add_lifted(laws, scratch, slot, -weight * odds if slot else weight * (1 + odds))
    if odds > 0:
        _add_gap(laws, scratch, weight * odds, 1 + odds)
    return weight * value


@merged
def _end(
    laws: Laws,
    rows: Rows,
    row: int,
    theta: Floats,
    cause: int,
    kind: int,
    time: float,
    scratch: Scratch,
    slot: int,
) -> float:
    terms, last = scratch.terms, len(scratch.local)
    if time == -math.inf:
        for i in range(last + 1):
            for j in range(last):
                terms[slot, i, j] = 0.0
        return 0.0
    stepped = len(rows.step_start) > 0
    pace = _expose(rows, row, theta, time, scratch, slot) if stepped else 0.0
    value = at_time(laws, rows, row, cause, kind, time, scratch, terms, slot)
    if stepped:
        timed, width = 1.0 * (kind == DENSITY), rows.step_x.shape[2]
        for i in range(width):
            scratch.curve[slot, width, i] *= timed
            for j in range(width):
                scratch.curve[slot, i, j] *= terms[slot, last, 0] + timed
        value += timed * pace
    return value


@inlined
def _expose(rows: Rows, row: int, theta: Floats, time: float, scratch: Scratch, slot: int) -> float:
    """Put in the one location that gives a unit's exposure by this time, with its derivatives.

    Gives the log of the present step's pace over the mean one. Its gradient ends `curve`.
    """
    x, curve, width, age = scratch.x, scratch.curve, rows.step_x.shape[2], exp(time)
    for i in range(width):
        x[slot, i] = 0.0
        for j in range(width):
            curve[slot, i, j] = 0.0
    total, location, now = 0.0, 0.0, 0
    for step in range(rows.step_x.shape[1]):
        # A failure at the very end of a step is that step's, however its age was rounded.
        if not age > rows.step_start[row, step] * (1 + 1e-13):
            break
        location, now = rows.step_origin[row, step], step
        for i in range(width):
            location += rows.step_x[row, step, i] * theta[i]
        spent = min(age, rows.step_start[row, step + 1]) - rows.step_start[row, step]
        used = spent * exp(-location)
        total += used
        for i in range(width):
            x[slot, i] += used * rows.step_x[row, step, i]
            for j in range(width):
                curve[slot, i, j] += used * rows.step_x[row, step, i] * rows.step_x[row, step, j]
    for i in range(width):
        x[slot, i] /= total
        curve[slot, width, i] = x[slot, i] - rows.step_x[row, now, i]
    for i in range(width):
        for j in range(width):
            curve[slot, i, j] = x[slot, i] * x[slot, j] - curve[slot, i, j] / total
    scratch.local[0] = time - log(total)
    return scratch.local[0] - location


@inlined
def add_lifted(laws: Laws, scratch: Scratch, slot: int, weight: float) -> None:
    """From local coordinates to the parameters. Only the lower triangle is kept up."""
    terms, x, total, place = scratch.terms, scratch.x, scratch.total, laws.place
    size, last, width = len(place), len(scratch.local), scratch.curve.shape[2]
    for i in range(size):
        weighted = weight * x[slot, i]
        total[size, i] += weighted * terms[slot, last, place[i]]
        for j in range(i + 1):
            total[i, j] += weighted * x[slot, j] * terms[slot, place[i], place[j]]
    for i in range(width):
        total[size, i] += weight * scratch.curve[slot, width, i]
        for j in range(i + 1):
            total[i, j] += weight * scratch.curve[slot, i, j]


@inlined
def _add_gap(laws: Laws, scratch: Scratch, weight: float, factor: float) -> None:
    """The log of a difference also bends by the square of the gap between its ends' gradients."""
    terms, x, apart, last = scratch.terms, scratch.x, scratch.apart, len(scratch.local)
    for i in range(len(laws.place)):
        place = laws.place[i]
        apart[i] = x[1, i] * terms[1, last, place] - x[0, i] * terms[0, last, place]
        for j in range(i + 1):
            scratch.total[i, j] -= (weight * apart[i]) * (factor * apart[j])
