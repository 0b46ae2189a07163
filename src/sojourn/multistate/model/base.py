"""What the Markov models of visits and of complete paths share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.model import Maximum, Model, Restart, Status
from sojourn.inference.quantity import Quantity
from sojourn.multistate.model.terms import Terms
from sojourn.multistate.simulate.schedule import VisitDesign

_FAR = 6.0  # in a log rate per mean gap, or in an effect per standard deviation
_ORDINARY = (-2.5, 1.0)  # log rates at which the likelihood still has a slope
_ORDINARY_LOGIT = 3.0
_COSTLY = 30_000  # rows times parameters


class MarkovModel(Model):
    step_limit = 2.0
    boundary_is_estimate = True

    def __init__(self, design: VisitDesign, size: int) -> None:
        self.design, self.size, self.chunk_size = design, size, design.chunk_size

    def restarts(self, found: Maximum, start: Floats, held: Quantity | None) -> Iterator[Restart]:
        costly = self.design.rows * self.design.terms.size > _COSTLY
        yield brought_back(self.design.terms, found, sparingly=costly and held is not None)


def along_surface(found: Maximum, held: Quantity | None) -> Maximum:
    """With only that part of the score which the held quantity does not oppose."""
    if held is None or (found.status == Status.CONVERGED).all():
        return found
    normal = held.evaluate(found.theta)[1]
    pull = (found.score * normal).sum(axis=1) / (normal**2).sum(axis=1)
    return replace(found, score=found.score - pull[:, None] * normal)


def brought_back(terms: Terms, found: Maximum, *, sparingly: bool = False) -> Restart:
    """Where a rate runs away, a start with that rate brought back; and likewise any logit.

    Far out, the likelihood is level in a log rate even if it is higher further in. A search
    that starts there, as one along a profile does, would never find out. `sparingly` asks
    for one only where the little slope that is left leads back in.
    """
    far, rated = np.abs(found.theta) > _FAR, slice(terms.size)
    wanted = found.status != Status.CONVERGED
    if sparingly:
        inward = (far & (found.score * found.theta < 0)).any(axis=1)
        wanted &= inward | (found.status == Status.FAILED)
    far[:, rated] = (far[:, rated] @ terms.incidence > 0)[:, terms.move]
    rows = np.flatnonzero(wanted & far.any(axis=1))
    ordinary = np.clip(found.theta[rows], -_ORDINARY_LOGIT, _ORDINARY_LOGIT)
    ordinary[:, rated] = np.where(terms.column == 0, np.clip(ordinary[:, rated], *_ORDINARY), 0.0)
    return rows, np.where(far[rows], ordinary, found.theta[rows])
