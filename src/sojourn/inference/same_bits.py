"""One maximum, to the last bit, whether a kernel found it or NumPy did.

A kernel serves a small fit only once something else has loaded it, and a result must not depend on
that. The two searches take the same steps and differ by rounding, so both ends are put on a grid
that is coarser than that, and finer than the search's own accuracy. If the kernel ends so near
the middle of two grid points that NumPy might choose the other, NumPy does the work after all.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.model import Maximum, Model, Status
from sojourn.inference.newton import search

GRID = 2.0**-36
COARSE_GRID = 2.0**-19
COARSER = 32.0  # for the information, which is that of the point before the last step anyway
MARGIN = 2.0**-9  # of the grid's step: the most by which the two searches may differ
LARGEST = 32.0  # of a parameter; past it, and on a long ridge, rounding errors grow
NARROWEST = 1e-3  # of the pivots of the information, against the widest


def either_way(
    quick: Maximum | None, slow: Callable[[], Maximum], events: float, grid: float = GRID
) -> Maximum:
    """For one data set. `quick` is the kernel's answer, if it is loaded, from the same start.

    The log-likelihood and the information are about as large as the number of `events`.
    `grid` is a power of 2, and at least the searches' difference over MARGIN.
    """
    if quick is not None and (rounded := _on_grid(quick, events, grid, MARGIN)):
        return rounded
    found = slow()
    return _on_grid(found, events, grid, 0.0) or found


def settled(model: Model, found: Maximum, *, by_kernel: bool) -> Maximum | None:
    """For searches that may take different steps: NumPy's last step, from a coarse grid.

    None if there is no peak; or if a kernel found it, and NumPy might have chosen another point.
    """
    steps = found.theta / COARSE_GRID
    whole = np.rint(steps)
    doubtful = by_kernel and np.abs(steps - whole).max() > 0.5 - MARGIN
    if doubtful or found.status[0] != Status.CONVERGED:
        return None
    last = search(model, whole * COARSE_GRID + 0.0, None, np.zeros(1))
    return last if last.status[0] == Status.CONVERGED else None


def _on_grid(found: Maximum, events: float, grid: float, margin: float) -> Maximum | None:
    """None where it is in doubt, or would cost accuracy."""
    if int(found.status[0]) != Status.CONVERGED:
        return None
    size, unit = found.theta.shape[1], 2.0 ** math.frexp(events)[1]
    spacing = _spacing(size, unit, grid)
    steps = np.concatenate((found.theta[0], found.loglik, found.information.ravel())) / spacing
    whole = np.rint(steps)
    if margin and max(map(abs, (steps - whole).tolist())) > 0.5 - margin:
        return None
    values = whole * spacing + 0.0  # the sum has no minus zero
    theta, information = values[:size], values[size + 1 :].reshape(size, size)
    if max(map(abs, theta.tolist())) > LARGEST or not _is_round(information.tolist(), unit):
        return None
    loglik, level = values[size : size + 1], np.zeros((1, size))
    return Maximum(theta[None], loglik, level, information[None], found.status)


@lru_cache(maxsize=256)
def _spacing(size: int, unit: float, grid: float) -> Floats:
    return grid * np.repeat([1.0, unit, unit * COARSER], [size, 1, size * size])


def _is_round(matrix: list[list[float]], unit: float) -> bool:
    """Whether the peak is curved in every direction. On so few numbers, lists are the quickest."""
    least = NARROWEST * max(unit, *(row[place] for place, row in enumerate(matrix)))
    for place, row in enumerate(matrix):
        if row[place] < least:
            return False
        for later in matrix[place + 1 :]:
            share = later[place] / row[place]
            for column in range(place + 1, len(row)):
                later[column] -= share * row[column]
    return True
