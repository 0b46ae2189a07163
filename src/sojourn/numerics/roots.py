"""Roots in one dimension, for many problems at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints

MOST_STEPS = 100


def find_roots(
    rising: Callable[[Floats, Ints], tuple[Floats, Floats]],
    guess: Floats,
    close: Floats | float,
    low: Floats | float = -np.inf,
    high: Floats | float = np.inf,
    stride: Floats | float = np.inf,
) -> Floats:
    """Where increasing functions are zero; NaN where one has no value, or none is found.

    `rising(x, rows)` gives the values and slopes of those problems. A step is Newton's where that
    stays in the bracket, and is at most `stride`. The last one, under `close`, squares the error.
    """
    found, rows = np.full(len(guess), np.nan), np.arange(len(guess))
    state = np.array(np.broadcast_arrays(guess, low, high, close, stride))
    for _ in range(MOST_STEPS):
        x, below, above, near, reach = state
        value, slope = rising(x, rows)
        step = -value / slope
        done = np.abs(step) <= near
        found[rows[done]] = (x + step)[done]
        going = ~done & ~np.isnan(value)
        if not going.any():
            break
        below[:], above[:] = np.where(value < 0, x, below), np.where(value < 0, above, x)
        trial = x + np.clip(step, -reach, reach)
        halfway = np.clip((below + above) / 2, x - reach, x + reach)
        x[:] = np.where((below < trial) & (trial < above), trial, halfway)
        rows, state = rows[going], state[:, going]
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
