"""The likelihood of each data set of a batch, for endings that do or do not couple the modes."""

import math
from typing import Any

from sojourn.arrays import Floats, Ints
from sojourn.compiled.kernels import Kernel, inlined, kernel
from sojourn.laws import log_gamma
from sojourn.life.numerics.compiled import terms
from sojourn.life.numerics.twins import layout
from sojourn.life.numerics.twins.coupled import add_coupled, couples
from sojourn.life.numerics.twins.endings import add_ending
from sojourn.life.numerics.twins.layout import MOST_WAITING, UNKNOWN, Laws, Rows, Scratch, Sets
from sojourn.numerics import logs, quadrature

_SOURCES = (log_gamma, terms, logs, quadrature)


@inlined
def _place_row(laws: Laws, rows: Rows, row: int, theta: Floats, scratch: Scratch) -> None:
    """Its local coordinates. Past its reach, a parameter changes nothing."""
    for k in range(len(laws.offset)):
        scratch.local[k] = laws.offset[k]
    for mode in range(len(laws.form)):
        if laws.form[mode, layout.CORE] != layout.CONCAVE:
            scratch.local[laws.form[mode, layout.FIRST]] += rows.origin[row, mode]
    for i in range(len(laws.place)):
        within = min(max(theta[i], -laws.reach[i]), laws.reach[i])
        scratch.local[laws.place[i]] += rows.x[row, i] * within
        scratch.x[0, i] = scratch.x[1, i] = rows.x[row, i] if within == theta[i] else 0.0


@inlined
def _list_row(rows: Rows, sets: Sets, index: int, row: int, waiting: Floats, count: int) -> int:
    """Add a row's ending to those that wait, and give their number."""
    weight = sets.weight[index if len(sets.weight) > 1 else 0, row]
    seen = (
        sets.lower[index, row],
        sets.upper[index, row],
        sets.cause[index, row] if len(sets.cause) else 0,
    )
    # Dividing by the chance of being seen is a censored row with a negative weight.
    window = rows.entry[row], rows.truncation[row], UNKNOWN
    for (lower, upper, cause), own in ((seen, weight), (window, -weight)):
        if own == 0 or (lower == -math.inf and upper == math.inf):
            continue
        # Units that share a setting often share an ending, which is then worked out once.
        k = count if lower == upper else 0
        while k < count:
            if waiting[k, 0] == lower and waiting[k, 1] == upper and waiting[k, 2] == cause:
                break
            k += 1
        if k == count:
            waiting[k, 0], waiting[k, 1], waiting[k, 2], waiting[k, 3] = lower, upper, cause, 0.0
            count += 1
        waiting[k, 3] += own
    return count


@inlined
def _hand_over(total: Floats, score: Floats, information: Floats, place: int) -> None:
    """And clear the sums for the next data set."""
    size = score.shape[1]
    for i in range(size):
        score[place, i], total[size, i] = total[size, i], 0.0
        for j in range(i + 1):
            information[place, i, j] = information[place, j, i] = -total[i, j]
            total[i, j] = 0.0


def _evaluating(coupled: bool) -> Kernel:
    """`coupled` is a constant to the compiler, which leaves out what it does not need."""

    def evaluate(
        laws: Laws, rows: Rows, sets: Sets, scratch: Scratch, thetas: Floats, which: Ints, out: Any
    ) -> None:
        (loglik, score, information), waiting, size = out, scratch.waiting, len(rows.x)
        for place, index in enumerate(which):
            theta, total, count = thetas[place], 0.0, 0
            for row in range(size):
                if not rows.repeats[row]:
                    _place_row(laws, rows, row, theta, scratch)
                count = _list_row(rows, sets, index, row, waiting, count)
                if count < MOST_WAITING - 1 and row < size - 1 and rows.repeats[row + 1]:
                    continue
                for k in range(count):
                    ending, weight = (
                        (waiting[k, 0], waiting[k, 1], int(waiting[k, 2])),
                        waiting[k, 3],
                    )
                    if coupled:  # noqa: SIM102
                        if couples(ending):
                            total += add_coupled(laws, rows, row, ending, weight, scratch)
                            continue
                    total += add_ending(laws, rows, row, theta, ending, weight, scratch)
                count = 0
            loglik[place] = total
            _hand_over(scratch.total, score, information, place)

    evaluate.__name__ = evaluate.__qualname__ = "evaluate_coupled" if coupled else "evaluate_apart"
    return kernel(using=_SOURCES)(evaluate)


evaluate_apart, evaluate_coupled = _evaluating(False), _evaluating(True)
