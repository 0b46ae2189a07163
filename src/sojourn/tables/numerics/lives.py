"""The mean remaining life under a hazard law; at age 0 that is the average service life."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.laws.hazards import NEGLIGIBLE_SHARE, HazardLaw
from sojourn.numerics.expansion import Expansion
from sojourn.numerics.roots import bisect

_LAST_HAZARD = 50.0  # the cumulative hazard at which integration ends
_SCALINGS, _MOST_SCALED = 4, 5.0  # Newton steps on one set of nodes, and how far they may go
_FEW_ROWS = 24  # for which a search's time goes on its calls

# The tanh-sinh rule on (0, 1) copes with a Weibull's cusp at age 0 and with a long tail.
_STEPS = np.arange(-56, 57) / 16
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = np.pi * np.cosh(_STEPS) * _NODES * _NODES[::-1] / 16


@np.errstate(all="ignore")
def remaining_life(law: HazardLaw, beta: Floats, age: Floats) -> tuple[Floats, Floats]:
    """The mean life (batch,) left at each row's `age`, and its gradient with respect to `beta`.

    NaN where the hazard turns negative, or dies away, while units are still in service.
    """
    areas, hazard = life_areas(law, beta, age)
    return areas.sum(axis=1), -np.einsum("br,bri->bi", areas, hazard.gradient)


@np.errstate(all="ignore")
def life_areas(law: HazardLaw, beta: Floats, age: Floats) -> tuple[Floats, Expansion]:
    """The parts (batch, nodes) of that mean life, and the hazard accumulated up to each."""
    start, ends, widths = _rule(law, beta, age)
    hazard = law.expand(beta, start, ends)
    return _areas(hazard.value, widths), hazard


@np.errstate(all="ignore")
def life_by_scale(
    law: HazardLaw, beta: Floats, age: Floats, wanted: Floats
) -> tuple[Floats, Floats]:
    """How far the log mean life is above `wanted`, and about the log of the factor on the whole
    hazard that would bring it there."""
    start, ends, widths = _rule(law, beta, age)
    hazard = law.cumulative(beta, start, ends)
    areas, scale = _areas(hazard, widths), np.zeros(len(beta))
    first = excess = np.log(areas.sum(axis=1)) - wanted
    # These nodes serve a hazard of about this size too, so the steps need no more of the law.
    for _ in range(_SCALINGS):
        if not (np.abs(excess) > 1e-13).any():
            break
        fall = np.exp(scale) * np.vecdot(areas, hazard) / areas.sum(axis=1)
        scale = np.clip(scale + excess / fall, -_MOST_SCALED, _MOST_SCALED)
        areas = np.exp(-np.exp(scale)[:, None] * hazard) * widths
        excess = np.log(areas.sum(axis=1)) - wanted
    return first, scale


def _rule(law: HazardLaw, beta: Floats, age: Floats) -> tuple[Floats, Floats, Floats]:
    """The ages to start from, and the nodes and weights for an integral from each."""
    start = np.broadcast_to(age, len(beta))[:, None]
    reach = _reach(law, beta, start)
    kept = np.where(reach > 1e-9 * start, reach, np.nan)  # or it is lost in the age's rounding
    return start, start + reach * _NODES, kept * _WEIGHTS


def _areas(hazard: Floats, widths: Floats) -> Floats:
    exists = hazard[:, -1:] >= -np.log(NEGLIGIBLE_SHARE)
    return np.where(exists, np.exp(-hazard) * widths, np.nan)


def _reach(law: HazardLaw, beta: Floats, start: Floats) -> Floats:
    """The time from `start` until nothing is left, or until the law retires no more."""
    most = np.minimum(law.spent_at(beta, start) - start, 1e30)

    def some_left(halvings: Floats) -> Mask:
        return law.cumulative(beta, start, start + most * 2**halvings) < _LAST_HAZARD

    if len(beta) > _FEW_ROWS:
        none = np.zeros(most.shape)
        return most * 2 ** bisect(some_left, none - 256, none, 1 / 16)[1]
    # The same place as bisection finds, in two calls.
    halvings = np.zeros(most.shape)
    for stride in 4, 1 / 16:
        gone = ~some_left(halvings - stride * np.arange(1, 64))
        halvings -= stride * gone.sum(axis=1, keepdims=True)
    return most * 2**halvings
