"""The mean remaining life under a hazard law; at age 0 that is the average service life."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.laws.hazards import NEGLIGIBLE_SHARE, HazardLaw
from sojourn.numerics.roots import bisect

_LAST_HAZARD = 50.0  # the cumulative hazard at which integration ends

# The tanh-sinh rule on (0, 1) copes with a Weibull's cusp at age 0 and with a long tail.
_STEPS = np.arange(-56, 57) / 16
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = np.pi * np.cosh(_STEPS) * _NODES * _NODES[::-1] / 16


@np.errstate(all="ignore")
def remaining_life(law: HazardLaw, beta: Floats, age: Floats) -> tuple[Floats, Floats]:
    """The mean life (batch,) left at each row's `age`, and its gradient with respect to `beta`.

    NaN where the hazard turns negative, or dies away, while units are still in service.
    """
    start = np.broadcast_to(age, len(beta))[:, None]
    reach = _reach(law, beta, start)
    hazard = law.expand(beta, start, start + reach * _NODES)
    areas = np.exp(-hazard.value) * reach * _WEIGHTS
    exists = hazard.value[:, -1] >= -np.log(NEGLIGIBLE_SHARE)
    exists &= (reach > 1e-9 * start)[:, 0]  # or the life is lost in the rounding of the age
    life = np.where(exists, areas.sum(axis=1), np.nan)
    gradient = -np.einsum("br,bri->bi", areas, hazard.gradient)
    return life, np.where(exists[:, None], gradient, np.nan)


def _reach(law: HazardLaw, beta: Floats, start: Floats) -> Floats:
    """The time from `start` until nothing is left, or until the law retires no more."""
    most = np.minimum(law.spent_at(beta, start) - start, 1e30)

    def some_left(halvings: Floats) -> Mask:
        return law.cumulative(beta, start, start + most * 2**halvings) < _LAST_HAZARD

    none = np.zeros(most.shape)
    return most * 2 ** bisect(some_left, none - 256, none, 1 / 16)[1]
