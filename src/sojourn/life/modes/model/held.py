"""The maximum with the system's life held, which may have a peak for each mode.

A life shorter than the estimate can be put down to any one mode. A search that follows the mode
which dominates the estimate would miss a poorly known mode that explains it at less cost.
"""

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.model import Maximum, Model, Status
from sojourn.inference.newton import ascent, maximize
from sojourn.life.quantities.race import SystemLife, SystemQuantile, SystemSurvival

HOPELESS = 3.0  # a start predicted to lose this many times the log-likelihood already lost


def held_maximum(model: Model, start: Floats, free: Maximum, life: SystemLife) -> Maximum:
    """The best of the search from `start` and of one for each mode that could take the blame."""
    value = life.evaluate(start)[0]
    if isinstance(life, SystemQuantile) and np.ptp(value) < 1e-12 * (1 + abs(value[0])):
        # The same surface, on which a gradient needs no search for the quantile.
        time, value = value[0], np.full(len(value), -np.log(-np.log1p(-life.p)))
        life = SystemSurvival(life.setting, time)
    best = maximize(model, start, life, value, fast=False)
    shortened = np.flatnonzero(life.evaluate(free.theta)[0] > value)
    if len(life.setting.modes) == 1 or not len(shortened):
        return best
    lost = np.where(best.status == Status.FAILED, np.inf, free.loglik - best.loglik)
    feasible = np.where(np.isfinite(lost)[:, None], best.theta, start)
    rows, starts = _rivals(life, free.take(shortened), feasible[shortened], lost[shortened])
    if len(rows):
        rows = shortened[rows]
        found = maximize(model.rows(rows), starts, life, value[rows], fast=False)
        gained = lost[rows] - (free.loglik[rows] - found.loglik)
        better = np.flatnonzero((found.status != Status.FAILED) & (gained > 1e-8))
        better = better[np.argsort(found.loglik[better])]  # of several, the last is kept
        best.put(rows[better], found.take(better))
    return best


def _rivals(life: SystemLife, free: Maximum, held: Floats, lost: Floats) -> tuple[Ints, Floats]:
    """Rows, and starts at which one mode alone has moved from the free fit to do the damage."""
    setting = life.setting
    there, race = setting.race(held), setting.race(free.theta)
    time = life.pivot(there)
    blame, hazards = there.hazards(time)[0], race.hazards(time)[0]
    wanted = blame.sum(axis=0)
    jacobian = setting.jacobian(free.theta)
    rows, starts = [], []
    for k, error in enumerate(race.errors):
        z = (time - race.location[k]) / race.scale[k]
        gap = error.with_above(hazards.sum(axis=0) - hazards[k] - wanted) - z
        gradient = jacobian[:, 2 * k] + z[:, None] * jacobian[:, 2 * k + 1]
        direction = ascent(gradient, free.information)[0]
        variance = (direction * gradient).sum(axis=1)
        untried = (blame[k] < wanted / 2) | np.isinf(lost)
        hopeful = np.flatnonzero(untried & (gap**2 / (2 * variance) < HOPELESS * lost))
        moved = free.theta + (gap / variance)[:, None] * direction
        # The straight path can cross sigma's edge; a change of location alone never does.
        crossed = np.isnan(setting.race(moved).scale[k])
        across = jacobian[:, 2 * k] * ~jacobian[:, 2 * k + 1].astype(bool)
        shifted = free.theta + across * (gap / (across**2).sum(axis=1))[:, None]
        rows.append(hopeful)
        starts.append(np.where(crossed[:, None], shifted, moved)[hopeful])
    return np.concatenate(rows), np.concatenate(starts)
