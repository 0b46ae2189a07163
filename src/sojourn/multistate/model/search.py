"""The search for the highest of several maxima."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.model import Maximum, Model, Status
from sojourn.inference.newton import ascent, search

_NEAR = 1e-3  # a promised gain at which a climb has shown where it is going
_PASSES = 80
_CLOSE = 0.2  # a step, in any parameter
_RUNNING = 0.3  # a step this long, with so little to gain, is that of a runaway
_WEAK = 1.0  # a standard error, in a log rate or a logit, at which other maxima become likely


class Summit(NamedTuple):
    theta: Floats
    loglik: float
    step: Floats
    gain: float


@np.errstate(all="ignore")
def scout(model: Model, start: Floats, known: Sequence[Summit] = ()) -> Summit | None:
    """Climb until little is left to gain. None if it fails, or can only repeat or trail `known`."""
    theta, here, fraction = start, None, 1.0
    best = max((each.loglik for each in known), default=-math.inf)
    for done in range(_PASSES):
        loglik, score, information = model.evaluate(theta[None])
        sound = np.isfinite(loglik[0] + information.sum())
        if sound and (here is None or loglik[0] >= here.loglik):
            step, definite = ascent(score, information, model.step_limit)
            last = np.inf if here is None else fraction * np.abs(here.step).max()
            here = Summit(theta, float(loglik[0]), step[0], float(step[0] @ score[0]))
            # Close in, a step that grows again has met a ripple, and would overshoot.
            rippled = last < _CLOSE and fraction == 1 and np.abs(step).max() > last
            fraction = last / 2 / np.abs(step).max() if rippled else min(4 * fraction, 1.0)
            if here.gain < _NEAR:
                break
            if definite[0] and done > 1 and here.loglik + 5 * here.gain + 2 < best:
                return None
            if any(np.abs(theta + here.step - each.theta).max() < 0.05 for each in known):
                return None
        elif here is None or (fraction := fraction / 3) < 1e-6:
            break
        theta = here.theta + fraction * here.step
    return here


@np.errstate(all="ignore")
def finish(model: Model, summit: Summit) -> Maximum:
    """Newton's method takes a runaway on by about 1 a step, so it is sent ahead at once."""
    start, running = summit.theta + summit.step, np.abs(summit.step) > _RUNNING
    if summit.gain < _NEAR and running.any():
        leap = math.log(max(summit.gain, 1e-9) / 1e-10) / np.abs(summit.step).max()
        start = start + leap * np.where(running, summit.step, 0.0)
    found = search(model, start[None], None, np.zeros(1))
    if found.status[0] != Status.FAILED and found.loglik[0] >= summit.loglik:
        return found
    return search(model, summit.theta[None], None, np.zeros(1))


def is_weak(found: Maximum) -> bool:
    """Whether the data leave some direction so open that a higher maximum may lie along it."""
    if found.status[0] != Status.CONVERGED:
        return True
    return bool(np.linalg.eigvalsh(found.information[0])[0] < _WEAK**-2)
