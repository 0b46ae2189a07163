"""A design beyond hers: the state at evenly spaced visits, with entry times on record.

It is here to be planned and simulated. Users' own visits are fitted by `sojourn states`.
"""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.followups.model.base import FollowUp, FollowUpModel
from sojourn.followups.model.designs import DEAD, DEATH, ORIGIN, SICK, TARGET, all_rates
from sojourn.followups.simulate import Cohort
from sojourn.inference.model import Evaluation
from sojourn.numerics.matrix_exponential import exponential_slopes, generator

_DIRECTIONS = generator(np.eye(4), ORIGIN, TARGET, 4)


def step_chances(rates: Floats, gap: Floats, times_deaths: bool) -> tuple[Floats, Floats]:
    """From each live state to each state (..., 2, 4), with scores in the log rates (..., 2, 4, 4).

    With `times_deaths` the column of the dead holds the density of dying at the end of the gap.
    """
    scaled = rates * gap[..., None]
    matrix = generator(scaled, ORIGIN, TARGET, 4)
    value, slopes = exponential_slopes(matrix, scaled[..., None, None] * _DIRECTIONS)
    chance, slope = value[..., :2, :], np.moveaxis(slopes, -3, -1)[..., :2, :, :]
    score = slope / np.where(chance > 0, chance, np.inf)[..., None]
    if times_deaths:
        chance[..., DEAD] = chance[..., SICK] * rates[..., None, DEATH]
        score[..., DEAD, :] = score[..., SICK, :] + np.eye(4)[DEATH]
    return chance, score


class VisitModel(FollowUpModel):
    def __init__(self, study: FollowUp, gaps: Floats, steps: Floats) -> None:
        # Visits hide transfers, so any rate may be positive: these counts only start the search.
        super().__init__(study, steps.sum(axis=1)[:, ORIGIN, TARGET] + 0.5)
        self.gaps = gaps  # (batch, terms)
        self.steps = steps  # (batch, terms, 2, 4): how many subjects went from where to where

    @classmethod
    def of(cls, study: FollowUp, cohort: Cohort) -> VisitModel:
        assert cohort.seen is not None, "simulate the cohort with the design's visits"
        before = np.concatenate([np.full_like(cohort.seen[..., :1], SICK), cohort.seen], axis=2)
        codes = 4 * before[..., :-1] + cohort.seen
        steps = np.stack([(codes == code).sum(axis=2) for code in range(8)], axis=-1)
        steps = cohort.count[..., None, None] * steps.reshape(*cohort.state.shape, 2, 4)
        gaps = cohort.span / study.design.visits
        deaths = np.zeros_like(steps)
        if study.design.times_deaths:
            deaths[..., DEAD], steps[..., DEAD] = steps[..., DEAD], 0
        last_gaps = cohort.time % gaps
        if (gaps == gaps[:, :1]).all():
            gaps, steps = gaps[:, :1], steps.sum(axis=1, keepdims=True)
        if study.design.times_deaths:
            gaps, steps = np.hstack([gaps, last_gaps]), np.hstack([steps, deaths])
        return cls(study, gaps, steps)

    def take(self, index: Ints) -> VisitModel:
        return VisitModel(self.study, self.gaps[index], self.steps[index])

    def evaluate(self, theta: Floats) -> Evaluation:
        """The information is the sum of the squared scores."""
        size, rates = len(theta), all_rates(theta, self.study.free)
        steps = np.broadcast_to(self.steps, (size, *self.steps.shape[1:]))
        gaps = np.broadcast_to(self.gaps, steps.shape[:2])
        rows, columns = np.nonzero(steps.any(axis=(2, 3)))
        count = steps[rows, columns]
        timed = self.study.design.times_deaths
        chance, score = step_chances(rates[rows], gaps[rows, columns], timed)
        weighted = count[..., None] * score
        firsts = np.searchsorted(rows, np.arange(size))
        parts = (
            (count * np.log(np.where(count > 0, chance, 1.0))).sum(axis=(1, 2)),
            weighted.sum(axis=(1, 2)),
            weighted.reshape(-1, 8, 4).transpose(0, 2, 1) @ score.reshape(-1, 8, 4),
        )
        return self._of_free(*(np.add.reduceat(part, firsts) for part in parts))
