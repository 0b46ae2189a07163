"""Roots in one dimension, for many problems at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints

MOST_STEPS = 100


def find_roots(
    rising: Callable[[Floats, Ints], tuple[Floats, Floats]],
    guess: Floats,
    close: Any,
    low: Floats | float = -np.inf,
    high: Floats | float = np.inf,
    stride: Any = None,
) -> Floats:
    """Where increasing functions are zero; NaN where one has no value, or none is found.

    `rising(x, rows)` gives the values and slopes of those problems. A step is Newton's where that
    stays in the bracket, and is at most `stride`. The last one, under `close`, squares the error.
    Each of those two is one number, or one for each problem.
    """
    found, rows, x = np.full(len(guess), np.nan), np.arange(len(guess)), guess
    for _ in range(MOST_STEPS):
        value, slope = rising(x, rows)
        step = -value / slope
        done = np.abs(step) <= close
        found[rows[done]] = (x + step)[done]
        going = ~(done | np.isnan(value))
        if not going.any():
            break
        low, high = np.where(value < 0, x, low), np.where(value < 0, high, x)
        trial, halfway = x + step, (low + high) / 2
        if stride is not None:
            trial, halfway = np.clip([trial, halfway], x - stride, x + stride)
        x = np.where((low < trial) & (trial < high), trial, halfway)
        if not going.all():
            rows, x, low, high = rows[going], x[going], low[going], high[going]
            close, stride = (each[going] if np.ndim(each) else each for each in (close, stride))
    return found


def bisect(
    holds: Callable[[Any], Any], inside: Any, outside: Any, close: float | Callable[[Any], Any]
) -> tuple[Any, Any]:
    """Numbers or arrays within `close` of each other, of which `holds` is true only of the first.

    It serves functions that step, or have no slope. `close` may depend on the inner end.
    """
    for _ in range(MOST_STEPS):
        if not np.any(abs(outside - inside) > (close(inside) if callable(close) else close)):
            break
        middle = (inside + outside) / 2
        kept = holds(middle)
        inside, outside = np.where(kept, middle, inside)[()], np.where(kept, outside, middle)[()]
    return inside, outside
