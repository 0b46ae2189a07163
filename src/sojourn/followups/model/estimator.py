"""Each design's estimates for a batch of studies."""

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.followups.model.base import FollowUp, FollowUpModel
from sojourn.followups.model.designs import HEALTHY, ORIGIN, RECOVERY, SICK
from sojourn.followups.model.moments import MomentModel
from sojourn.followups.model.records import RecordModel
from sojourn.followups.model.visits import VisitModel
from sojourn.followups.simulate import Cohort
from sojourn.inference.fitted import NO_INFORMATION, information_of
from sojourn.inference.model import Maximum, Status
from sojourn.inference.newton import maximize

FAST = 4.0  # a rate that may be on its way to infinity
FURTHER = 18.0  # in a log rate

_MODELS: dict[str, type[FollowUpModel]] = {
    "transfers": MomentModel,
    "records": RecordModel,
    "complete": RecordModel,
    "visits": VisitModel,
}


class Estimates(NamedTuple):
    """(studies, free rates). A rate is 0 or infinite at a boundary, and NaN if undetermined."""

    rates: Floats
    se: Floats  # NaN unless the rate is positive and finite


def model_of(study: FollowUp, cohort: Cohort) -> FollowUpModel:
    return _MODELS[study.design.kind].of(study, cohort)


def fit(model: FollowUpModel) -> Maximum:
    """The maximum for each study.

    When a stay is too short to measure, the likelihood is level long before the rates out of the
    other state settle, so the search goes on from much further out.
    """
    found = maximize(model, model.start())
    for state in SICK, HEALTHY:
        leaving = ORIGIN[list(model.study.free)] == state
        fast = (found.theta[:, leaving] > np.log(FAST)).any(axis=1)
        rows = np.flatnonzero(fast & (found.status != Status.CONVERGED))
        if len(rows):
            far = maximize(model.rows(rows), found.theta[rows] + FURTHER * leaving)
            kept = (far.status == Status.BOUNDARY) & (far.loglik > found.loglik[rows] - 1e-7)
            found.put(rows[kept], far.take(kept))
    return found


def estimate(model: FollowUpModel) -> Estimates:
    free, found = model.study.free, fit(model)
    rates = np.exp(found.theta)
    values, vectors = np.linalg.eigh(found.information)
    level = np.einsum("bij,bj->bi", vectors**2, values < NO_INFORMATION) > 1e-6
    level &= (found.status == Status.BOUNDARY)[:, None]
    with np.errstate(all="ignore"):
        values, vectors = np.linalg.eigh(np.nan_to_num(information_of(model, found)))
        inverses = np.where(values > NO_INFORMATION, 1 / values, 0.0)
    se = rates * np.sqrt(np.einsum("bij,bj->bi", vectors**2, inverses))
    expected = rates * model.study.schedule.total
    rates[level] = np.select([expected < 1e-3, rates > FAST], [0, np.inf], np.nan)[level]
    never = model.counts[:, free] == 0
    # No time is spent in a state that is left at once, so its other rate could be anything.
    instant = (np.isinf(rates) & ~never) @ np.equal.outer(ORIGIN[list(free)], ORIGIN[list(free)])
    rates[never] = np.where(instant, np.nan, 0)[never]
    rates[(model.counts[:, [RECOVERY]] == 0) & (ORIGIN[list(free)] == HEALTHY)] = np.nan
    rates[found.status == Status.FAILED] = np.nan
    return Estimates(rates, np.where(np.isfinite(rates) & (rates > 0), se, np.nan))
