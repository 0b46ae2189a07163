"""One uphill step, within a surface if a quantity is held. It mirrors `newton.ascent`."""

import math

from sojourn.arrays import Floats
from sojourn.compiled.kernels import compiled, inlined
from sojourn.inference import stopping

SWEEPS = 30
# The scratch array is (layers, parameters + 1, parameters). A layer's last line is a vector.
LOCAL, FACTOR, VECTORS, LAYERS = range(4)


@inlined
def restrict(work: Floats, normal: Floats, index: int) -> None:
    """Take the direction of a unit normal out of the local score and information."""
    size = work.shape[2]
    across = stiffness = bend = 0.0
    for j in range(size):
        pull = 0.0
        for k in range(size):
            pull += work[LOCAL, j, k] * normal[index, k]
        work[FACTOR, size, j] = pull
        bend += pull * normal[index, j]
        across += work[LOCAL, size, j] * normal[index, j]
        stiffness = max(stiffness, abs(work[LOCAL, j, j]))
    for j in range(size):
        n_j, pull = normal[index, j], work[FACTOR, size, j]
        work[LOCAL, size, j] -= across * n_j
        for k in range(size):
            n_k = normal[index, k]
            change = (stiffness + bend) * n_j * n_k - pull * n_k - work[FACTOR, size, k] * n_j
            work[LOCAL, j, k] += change


@inlined
def ascend(work: Floats, step: Floats, index: int, limit: float) -> bool:
    """Write the step, and say whether the information was positive definite."""
    if _by_elimination(work, step, index):
        length = 0.0
        for j in range(work.shape[2]):
            length = max(length, abs(step[index, j]))
        if length <= limit:
            return True
    return _by_directions(work, step, index, limit)


@inlined
def _by_elimination(work: Floats, step: Floats, index: int) -> bool:
    """Newton's step by L D L', if every pivot is positive."""
    size, largest = work.shape[2], 0.0
    for j in range(size):
        step[index, j] = work[LOCAL, size, j]
        largest = max(largest, abs(work[LOCAL, j, j]))
        for k in range(j + 1):
            work[FACTOR, j, k] = work[LOCAL, j, k]
    for j in range(size):
        if not work[FACTOR, j, j] > stopping.ROUNDING * largest + 1e-300:
            return False
        inverse = work[FACTOR, j, j] = 1 / work[FACTOR, j, j]
        for i in range(j + 1, size):
            share = work[FACTOR, i, j] * inverse
            step[index, i] -= share * step[index, j]
            for k in range(j + 1, i + 1):
                work[FACTOR, i, k] -= share * work[FACTOR, k, j]
    for j in range(size - 1, -1, -1):
        for i in range(j + 1, size):
            step[index, j] -= work[FACTOR, i, j] * step[index, i]
        step[index, j] *= work[FACTOR, j, j]
    return True


@compiled
def _by_directions(work: Floats, step: Floats, index: int, limit: float) -> bool:
    """Each eigenvector is limited by itself, so that a runaway does not hold the others back."""
    size, largest, definite = work.shape[2], 0.0, True
    _diagonalise(work)
    for j in range(size):
        largest = max(largest, abs(work[LOCAL, j, j]))
        step[index, j] = 0.0
    floor = stopping.ROUNDING * largest + 1e-300
    for j in range(size):
        definite &= work[LOCAL, j, j] > floor
        along = 0.0
        for k in range(size):
            along += work[LOCAL, size, k] * work[VECTORS, j, k]
        along = min(max(along / max(abs(work[LOCAL, j, j]), floor), -limit), limit)
        for k in range(size):
            step[index, k] += along * work[VECTORS, j, k]
    return definite


@inlined
def _diagonalise(work: Floats) -> None:
    """Jacobi's rotations leave eigenvalues on the diagonal, and an eigenvector in each line."""
    size = work.shape[2]
    for j in range(size):
        for k in range(size):
            work[VECTORS, j, k] = 1.0 if j == k else 0.0
    for _ in range(SWEEPS):
        turned = False
        for j in range(size):
            for k in range(j):
                first, second, shared = work[LOCAL, j, j], work[LOCAL, k, k], work[LOCAL, j, k]
                if abs(shared) > 1e-12 * math.sqrt(abs(first * second)) + 1e-150:
                    _rotate(work, j, k, (second - first) / (2 * shared))
                    turned = True
        if not turned:
            break


@inlined
def _rotate(work: Floats, j: int, k: int, ratio: float) -> None:
    tangent = math.copysign(1.0, ratio) / (abs(ratio) + math.sqrt(ratio * ratio + 1))
    cosine = 1 / math.sqrt(tangent * tangent + 1)
    sine, shift = tangent * cosine, tangent * work[LOCAL, j, k]
    first, second = work[LOCAL, j, j] - shift, work[LOCAL, k, k] + shift
    for i in range(work.shape[2]):
        one, other = work[LOCAL, j, i], work[LOCAL, k, i]
        work[LOCAL, j, i] = work[LOCAL, i, j] = cosine * one - sine * other
        work[LOCAL, k, i] = work[LOCAL, i, k] = sine * one + cosine * other
        one, other = work[VECTORS, j, i], work[VECTORS, k, i]
        work[VECTORS, j, i] = cosine * one - sine * other
        work[VECTORS, k, i] = sine * one + cosine * other
    work[LOCAL, j, j], work[LOCAL, k, k] = first, second
    work[LOCAL, j, k] = work[LOCAL, k, j] = 0.0
