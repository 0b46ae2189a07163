"""Restarts for the maximum with the system's life held, which may have a peak for each mode.

A life shorter than the estimate can be put down to any one mode. A search that follows the mode
which dominates the estimate would miss a poorly known mode that explains it at less cost.
"""

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.model import Maximum, Restart, Status
from sojourn.inference.newton import ascent
from sojourn.life.quantities.race import SystemLife

HOPELESS = 3.0  # a start predicted to lose this many times the log-likelihood already lost


def rival_starts(life: SystemLife, free: Maximum, found: Maximum, start: Floats) -> Restart:
    """Starts at which one mode alone has moved from the free fit to do the damage."""
    shorter = life.evaluate(free.theta)[0] > life.evaluate(start)[0]
    shortened = np.flatnonzero(shorter & (free.status == Status.CONVERGED))
    if not len(shortened):
        return shortened, start[:0]
    stress, free, found = life.stress, free.take(shortened), found.take(shortened)
    lost = np.where(found.status == Status.FAILED, np.inf, free.loglik - found.loglik)
    there = stress.race(np.where(np.isfinite(lost)[:, None], found.theta, start[shortened]))
    race, jacobian, time = stress.race(free.theta), stress.jacobian(free.theta), life.pivot(there)
    blame, hazards = there.hazards(time)[0], race.hazards(time)[0]
    wanted = blame.sum(axis=0)
    rows, starts = [], []
    for k, (lives, span) in enumerate(zip(race.lives, race.spans, strict=True)):
        delay = time - lives.with_above(hazards.sum(axis=0) - hazards[k] - wanted)
        gradient = np.einsum("bc,bcp->bp", lives.time_slopes(time), jacobian[:, span])
        direction = ascent(gradient, free.information)[0]
        variance = (direction * gradient).sum(axis=1)
        untried = (blame[k] < wanted / 2) | np.isinf(lost)
        hopeful = np.flatnonzero(untried & (delay**2 / (2 * variance) < HOPELESS * lost))
        moved = free.theta + (delay / variance)[:, None] * direction
        # The straight path can leave the parameter space; a change of location alone never does.
        crossed = np.isnan(stress.race(moved).lives[k].location)
        rows.append(shortened[hopeful])
        starts.append(
            np.where(crossed[:, None], stress.delayed(free.theta, delay, k), moved)[hopeful]
        )
    return np.concatenate(rows), np.concatenate(starts)
