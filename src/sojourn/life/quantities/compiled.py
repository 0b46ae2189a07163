"""The survival at one setting and time, by the compiled likelihood, for a search to hold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.model import Evaluation
from sojourn.inference.quantity import Quantity
from sojourn.life.model.lineup import AtStress
from sojourn.life.model.twin import twin_survival
from sojourn.numerics.expansion import outer


def compiled_survival(stress: AtStress, time: float) -> Quantity | None:
    """None for a law with no compiled twin, or where each row has its own setting."""
    if any(np.ndim(each) > 1 for each in stress.x) or any(map(np.ndim, stress.origin)):
        return None
    descriptions = [stress.lineup.descriptions[mode] for mode in stress.modes]
    if len(descriptions) < len(stress.lineup.descriptions):
        return None
    surviving = twin_survival(descriptions, stress.x, np.array(stress.origin, float), time)
    return surviving and _Survival(surviving)


@dataclass(eq=False)
class _Survival(Quantity):
    """Minus the log of the cumulative hazard."""

    surviving: Callable[[Floats], Evaluation]
    most_steps = 12  # a trial point that needs more is too far from the surface to be a good one

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        value, slope, _ = self.surviving(theta)
        return -np.log(-value), slope / -value[:, None]

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats]:
        value, slope, information = self.surviving(theta)
        gradient = slope / -value[:, None]
        return gradient, outer(gradient, gradient) + information / value[:, None, None]
