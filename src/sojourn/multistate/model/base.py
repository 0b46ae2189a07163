"""What the Markov models of visits and of complete paths share."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.model import Maximum, Model, Restart, Status
from sojourn.inference.quantity import Quantity
from sojourn.multistate.simulate.schedule import VisitDesign

_FAR = 6.0  # in a log rate per mean gap, or in an effect per standard deviation
_ORDINARY = (-2.5, 1.0)  # log rates at which the likelihood still has a slope


class MarkovModel(Model):
    step_limit = 2.0
    boundary_is_estimate = True

    def __init__(self, design: VisitDesign, size: int) -> None:
        self.design, self.size, self.chunk_size = design, size, design.chunk_size

    def restarts(self, found: Maximum, start: Floats, held: Quantity | None) -> Iterator[Restart]:
        """Where a rate runs away, once more with that rate brought back.

        Far out, the likelihood is level in a log rate even if it is higher further in. A search
        that starts there, as one along a profile does, would never find out.
        """
        terms = self.design.terms
        far = ((np.abs(found.theta) > _FAR) @ terms.incidence > 0)[:, terms.move]
        rows = np.flatnonzero((found.status != Status.CONVERGED) & far.any(axis=1))
        ordinary = np.where(terms.column == 0, np.clip(found.theta[rows], *_ORDINARY), 0.0)
        yield rows, np.where(far[rows], ordinary, found.theta[rows])
