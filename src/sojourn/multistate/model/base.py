"""What the Markov models of visits and of complete paths share."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.model import Maximum, Model, Status
from sojourn.inference.newton import maximize
from sojourn.inference.quantity import Quantity
from sojourn.multistate.simulate.schedule import VisitDesign

_FAR = 6.0  # in a log rate per mean gap, or in an effect per standard deviation
_ORDINARY = (-2.5, 1.0)  # log rates at which the likelihood still has a slope
_BETTER = 1e-6


class MarkovModel(Model):
    step_limit = 2.0
    boundary_is_estimate = True

    def __init__(self, design: VisitDesign, size: int) -> None:
        self.design, self.size, self.chunk_size = design, size, design.chunk_size

    def fast_maximum(self, start: Floats, held: Quantity | None) -> Maximum:
        """Newton's method, and where a rate runs away, once more with that rate brought back.

        Far out, the likelihood is level in a log rate even if it is higher further in. A search
        that starts there, as one along a profile does, would never find out.
        """
        value = np.zeros(len(start)) if held is None else held.evaluate(start)[0]
        found = maximize(self, start, held, value, fast=False)
        terms = self.design.terms
        far = ((np.abs(found.theta) > _FAR) @ terms.incidence > 0)[:, terms.move]
        rows = np.flatnonzero((found.status != Status.CONVERGED) & far.any(axis=1))
        if len(rows):
            ordinary = np.where(terms.column == 0, np.clip(found.theta, *_ORDINARY), 0.0)
            restart = np.where(far, ordinary, found.theta)[rows]
            again = maximize(self.rows(rows), restart, held, value[rows], fast=False)
            better = again.loglik > found.loglik[rows] + _BETTER
            better |= found.status[rows] == Status.FAILED
            better &= again.status != Status.FAILED
            found.put(rows[better], again.take(better))
        return found
