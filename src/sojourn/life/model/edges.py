"""Estimates at an end of a parameter's range that is itself a law, as a threshold of 0 is."""

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.inference.fitted import NO_INFORMATION
from sojourn.inference.model import Maximum, Model, Status

AT_END = 8.0  # in theta: a search that levels off out here has reached the end


def at_closed_ends(theta: Floats, closed: Floats) -> Mask:
    """`closed` has the sign of such an end for each of theta, or 0."""
    return theta * closed > AT_END


def has_estimate(model: Model, found: Maximum, closed: Floats) -> Mask:
    """Whether each search converged, or ended with nothing left open but such parameters."""
    good = found.status == Status.CONVERGED
    ended = at_closed_ends(found.theta, closed)
    rows = np.flatnonzero((found.status == Status.BOUNDARY) & ended.any(axis=1))
    if len(rows):
        ended = ended[rows]
        pinned = found.information[rows] + ended[:, :, None] * np.eye(len(closed))
        others = model.on_edge(np.where(ended, 0.0, found.theta[rows]))
        good[rows] = np.linalg.eigvalsh(pinned)[:, 0] > 100 * NO_INFORMATION
        good[rows] &= True if others is None else ~others
    return good
