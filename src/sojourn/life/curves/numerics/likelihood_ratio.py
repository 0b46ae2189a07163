"""Likelihood-ratio limits for the height of Turnbull's curve at one age.

Holding the height fixed takes one Lagrange multiplier, which acts as a number of units, added or
taken away, that survived to that age. So every constrained fit is an ordinary one.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import ndtri

from sojourn.life.curves.numerics.turnbull import Cells

MOST_TAKEN = 1 - 1e-4  # of the fewest survivors; at 1, the hazard there would cost nothing
MOST_ADDED = 1e18
GROWTH = 3.0


def survival_limit(cells: Cells, best: float, side: str, tail: float) -> tuple[float, bool]:
    """The limit at the cells' cut, and whether the fit there settled.

    `best` is the maximum of the log-likelihood.
    """
    sign, most = (1, MOST_ADDED) if side == "upper" else (-1, MOST_TAKEN * cells.fewest)
    if most == 0:
        return 0.0, True
    allowed = max(-ndtri(tail), 1e-3) ** 2 / 2

    @cache
    def tilted(size: float) -> tuple[float, float, bool]:
        found = cells.solve(sign * size)
        return found.hazard[cells.before_cut].sum(), max(best - found.loglik, 0.0), found.converged

    def excess(size: float) -> float:
        return np.sqrt(tilted(size)[1] / allowed) - 1 if size else -1.0

    low, high = 0.0, min(GROWTH * np.sqrt(cells.fewest + 1), most / 2)
    while excess(high) < 0 and high < most:
        if side == "upper" and tilted(high)[0] < 1e-12:
            return 1.0, True
        low, high = high, min(GROWTH * high, most)
    size = _root(excess, low, high) if excess(high) > 0 else high
    hazard, lost, converged = tilted(size)
    # The multiplier is the profile's slope, so this step covers what is left of the way.
    return float(np.exp(-max(hazard - sign * (allowed - lost) / size, 0.0))), converged


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq

    return max(brentq(function, low, high, rtol=1e-3), 1e-12)
