"""Each design's estimates for a batch of studies."""

import numpy as np

from sojourn.arrays import Floats
from sojourn.followups.model.base import FAST, FollowUp, FollowUpModel
from sojourn.followups.model.designs import HEALTHY, ORIGIN, RECOVERY
from sojourn.followups.model.moments import MomentModel
from sojourn.followups.model.records import RecordModel
from sojourn.followups.model.visits import VisitModel
from sojourn.followups.simulate import Cohort
from sojourn.inference.fitted import NO_INFORMATION, OPEN_SHARE
from sojourn.inference.model import Status
from sojourn.inference.newton import maximize
from sojourn.numerics.information import Spectrum

_MODELS: dict[str, type[FollowUpModel]] = {
    "transfers": MomentModel,
    "records": RecordModel,
    "complete": RecordModel,
    "visits": VisitModel,
}


def recorded_model(study: FollowUp, cohort: Cohort) -> FollowUpModel:
    return _MODELS[study.design.kind].of(study, cohort)


def estimate(model: FollowUpModel) -> Floats:
    """(studies, free rates). A rate is 0 or infinite at a boundary, and NaN if undetermined."""
    free, found = model.study.free, maximize(model, model.start())
    rates = np.exp(found.theta)
    level = Spectrum(found.information, NO_INFORMATION).open_share(np.eye(len(free))) > OPEN_SHARE
    level &= (found.status == Status.BOUNDARY)[:, None]
    expected = rates * model.study.schedule.total
    rates[level] = np.select([expected < 1e-3, rates > FAST], [0, np.inf], np.nan)[level]
    never = model.counts[:, free] == 0
    # No time is spent in a state that is left at once, so its other rate could be anything.
    instant = (np.isinf(rates) & ~never) @ np.equal.outer(ORIGIN[list(free)], ORIGIN[list(free)])
    rates[never] = np.where(instant, np.nan, 0)[never]
    rates[(model.counts[:, [RECOVERY]] == 0) & (ORIGIN[list(free)] == HEALTHY)] = np.nan
    rates[found.status == Status.FAILED] = np.nan
    return rates
