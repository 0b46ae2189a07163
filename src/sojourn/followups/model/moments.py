"""Design I: the rates at which the expected totals of transfers equal those observed."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.followups.model.base import ConvolvedModel, FollowUp
from sojourn.followups.model.designs import all_rates
from sojourn.followups.numerics.convolution import Series
from sojourn.followups.numerics.occupancy import transfers
from sojourn.followups.simulate import Cohort
from sojourn.inference.fitted import standard_errors
from sojourn.inference.model import Evaluation, Maximum, Status
from sojourn.inference.newton import ascent, search
from sojourn.inference.quantity import Quantity

CERTAIN = 1e-12  # a variance, as a share of a Poisson count's


class MomentModel(ConvolvedModel):
    """The objective treats the totals as Poisson counts, only because it peaks at the solution.

    Its curvature is no measure of error: standard errors come from the sandwich.
    """

    check_methods = ("wald",)

    @classmethod
    def of(cls, study: FollowUp, cohort: Cohort) -> MomentModel:
        return cls(study, cohort.transfers())

    def take(self, index: Ints) -> MomentModel:
        return MomentModel(self.study, self.counts[index])

    def evaluate(self, theta: Floats, series: Series | None = None) -> Evaluation:
        free = self.study.free
        totals = transfers(all_rates(np.nan_to_num(theta), free), self.study.schedule, series)
        mean, counts = totals.mean[:, free], self.counts[:, free]
        slope = totals.slope[:, free][:, :, free]
        relative = slope / mean[:, :, None]
        return Evaluation(
            (counts * np.log(mean) - mean).sum(axis=1) + 0 * theta.sum(axis=1),
            np.einsum("bi,bij->bj", counts - mean, relative),
            relative.transpose(0, 2, 1) @ slope,
        )

    def fast_maximum(self, start: Floats, held: Quantity | None) -> Maximum | None:
        """A held fit of the user's data, whose score is the slope of the profile.

        Scoring stops with a little left in the other rates' scores. That would hide a profile
        that has levelled off, as this objective's often does within reach of a limit.
        """
        if held is None or self.size > 1:
            return None
        values, gradient = held.evaluate(start)
        found = search(self, start, held, values)
        path = ascent(gradient, found.information)[0]
        slope = np.vecdot(path, found.score) / np.vecdot(path, gradient)
        settled = (found.status == Status.CONVERGED) & np.isfinite(slope)
        found.score[settled] = (slope[:, None] * gradient)[settled]
        return found

    def root_spread(self, theta: Floats, quantity: Quantity) -> Floats:
        gradient, alike = quantity.evaluate(theta)[1], self.take(np.zeros(len(theta), int))
        claimed = standard_errors(alike.evaluate(theta).information, gradient)
        return standard_errors(self.observed_information(np.nan_to_num(theta)), gradient) / claimed

    def observed_information(self, theta: Floats) -> Floats:
        return sandwich_information(self.study, all_rates(theta, self.study.free))


def sandwich_information(study: FollowUp, rates: Floats) -> Floats:
    """The inverse of the sandwich covariance of the free log rates, for each row of `rates`."""
    totals, free = transfers(rates, study.schedule), study.free
    scale = np.sqrt(totals.mean[:, free, None])
    dispersion = totals.covariance[:, free][:, :, free] / scale / scale.transpose(0, 2, 1)
    values, vectors = np.linalg.eigh(np.nan_to_num(dispersion))
    slope = vectors.transpose(0, 2, 1) @ (totals.slope[:, free][:, :, free] / scale)
    # Once everyone is sure to have left a state, one sum of the totals is fixed and tells nothing.
    weights = 1 / np.where(values > CERTAIN, values, np.inf)
    return slope.transpose(0, 2, 1) @ (weights[:, :, None] * slope)
