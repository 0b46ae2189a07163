"""What the models of all designs share. Their parameters are the logarithms of the free rates."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.followups.model.designs import HEALTHY, ORIGIN, SICK, Recording, Schedule, all_rates
from sojourn.followups.numerics.convolution import Series
from sojourn.followups.simulate import Cohort, simulate
from sojourn.inference.model import (
    COMPILED_BATCH,
    WORTHWHILE,
    Evaluation,
    Likelihood,
    Maximum,
    Model,
    Restart,
    Status,
)
from sojourn.inference.quantity import Quantity

FAST = 4.0  # a rate that may be on its way to infinity
FURTHER = 18.0  # in a log rate
SUBJECTS_AT_A_TIME = 200_000
NEGLIGIBLE = 1e-12  # transfers in a study: where the search for a rate that has none begins


@dataclass(frozen=True)
class FollowUp:
    design: Recording
    schedule: Schedule
    free: tuple[int, ...]  # the other rates are known to be zero


class FollowUpModel(Model):
    step_limit = 2.0
    boundary_is_estimate = True

    def __init__(self, study: FollowUp, counts: Floats) -> None:
        self.study = study
        self.counts = counts  # (batch, 4): the transfers that the records show
        self.size = len(counts)
        self.chunk_size = int(np.clip(SUBJECTS_AT_A_TIME // study.schedule.total, 1, 1024))

    @classmethod
    @abstractmethod
    def of(cls, study: FollowUp, cohort: Cohort) -> FollowUpModel:
        """What the design records of each study in the cohort."""

    def simulate(self, theta: Floats, size: int, rng: np.random.Generator) -> FollowUpModel:
        study = self.study
        rates = all_rates(theta[None], study.free)[0]
        return self.of(study, simulate(rates, study.schedule, size, rng, study.design.visits))

    def start(self) -> Floats:
        """Crude log rates, with the follow-up shared out evenly among the stays."""
        schedule = self.study.schedule
        followed = schedule.subjects @ schedule.spans / (1 + schedule.uniform)
        _, recoveries, relapses, _ = self.counts.T
        stays = np.column_stack([schedule.total + relapses, np.maximum(recoveries, 1)])
        exposure = followed * stays / stays.sum(axis=1, keepdims=True)
        return np.log(np.maximum(self.counts, NEGLIGIBLE) / exposure[:, ORIGIN])[:, self.study.free]

    def restarts(self, found: Maximum, start: Floats, held: Quantity | None) -> Iterator[Restart]:
        """When a stay is too short to measure, the search goes on from much further out.

        The likelihood is then level long before the rates out of the other state settle.
        """
        for state in SICK, HEALTHY:
            leaving = ORIGIN[list(self.study.free)] == state
            fast = (found.theta[:, leaving] > np.log(FAST)).any(axis=1)
            rows = np.flatnonzero(fast & (found.status != Status.CONVERGED))
            yield rows, found.theta[rows] + FURTHER * leaving

    def improves(self, again: Maximum, before: Maximum) -> Mask:
        return (again.status == Status.BOUNDARY) & (again.loglik > before.loglik - WORTHWHILE)

    def _of_free(self, loglik: Floats, score: Floats, information: Floats) -> Evaluation:
        free = np.array(self.study.free)
        return Evaluation(loglik, score[:, free], information[:, free[:, None], free])


class ConvolvedModel(FollowUpModel):
    """Its likelihood is made of convolutions, whose series a batch sums in compiled code."""

    @abstractmethod
    def evaluate(self, theta: Floats, series: Series | None = None) -> Evaluation: ...

    @abstractmethod
    def take(self, index: Ints) -> ConvolvedModel: ...

    def compiled_likelihood(self) -> Likelihood | None:
        if self.size < COMPILED_BATCH and not self.eager:
            return None
        from sojourn.followups.numerics.compiled.series import series

        return lambda theta, sets: self.take(sets).evaluate(theta, series)
