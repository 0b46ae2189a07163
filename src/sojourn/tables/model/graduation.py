"""A law fitted to each table of a batch, by whatever method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.laws.hazards import HazardLaw
from sojourn.tables.data.counts import Counts
from sojourn.tables.numerics.lives import remaining_life
from sojourn.tables.numerics.observed import row_logliks


@dataclass(frozen=True)
class Graduation:
    """Everything is NaN for a table that does not determine the law."""

    law: HazardLaw
    counts: Counts
    beta: Floats  # with each table's span as the unit of age
    beta_covariance: Floats

    @property
    def found(self) -> Mask:
        return np.isfinite(self.beta.sum(axis=1))

    @np.errstate(all="ignore")
    def lambdas(self) -> Floats:
        """White's parameters, a row for each table."""
        return self.law.lambdas(self.beta, self.counts.span)[0]

    @np.errstate(all="ignore")
    def covariance(self) -> Floats:
        """Of the lambdas."""
        jacobian = self.law.lambdas(self.beta, self.counts.span)[1]
        return jacobian @ self.beta_covariance @ jacobian.transpose(0, 2, 1)

    @np.errstate(all="ignore")
    def loglik(self) -> Floats:
        """NaN where some row's chance of survival is not between 0 and 1."""
        scaled = self.counts.rescaled()
        cumulative = np.where(
            scaled.used, self.law.cumulative(self.beta, scaled.age, scaled.end), 0
        )
        total = row_logliks(scaled, cumulative).sum(axis=1)
        sound = self.found & (cumulative >= 0).all(axis=1) & np.isfinite(total)
        return np.where(sound, total, np.nan)

    @np.errstate(all="ignore")
    def negative_from(self, age: float = 0.0) -> Floats:
        """The first age, from `age` on, with a negative hazard; inf if there is none."""
        span = self.counts.span[:, None]
        return (self.law.negative_from(self.beta, age / span) * span)[:, 0]

    @np.errstate(all="ignore")
    def hazard(self, ages: Floats) -> Floats:
        span = self.counts.span[:, None]
        return self.law.hazard(self.beta, ages / span) / span

    @np.errstate(all="ignore")
    def surviving(self, ages: Floats, since: float = 0.0) -> Floats:
        """The share left of those in service at age `since`; NaN once the hazard is negative."""
        span = self.counts.span[:, None]
        cumulative = self.law.cumulative(self.beta, since / span, ages / span)
        sound = (ages >= since) & (ages <= self.negative_from(since)[:, None])
        return np.where(sound, np.exp(-cumulative), np.nan)

    def remaining_life(self, ages: Sequence[float] | Floats = (0.0,)) -> tuple[Floats, Floats]:
        """The mean life left at each age, as (tables, ages), and its standard error."""
        span, size = self.counts.span[:, None], (len(self.beta), len(ages))
        beta = np.repeat(self.beta, len(ages), axis=0)
        life, gradient = remaining_life(self.law, beta, (np.asarray(ages) / span).ravel())
        gradient = gradient.reshape(*size, -1)
        variance = ((gradient @ self.beta_covariance) * gradient).sum(axis=2)
        return life.reshape(size) * span, np.sqrt(np.abs(variance)) * span


def determined(counts: Counts, law: HazardLaw) -> Mask:
    """Which tables have a retirement, a survivor, and a row for each of the law's parameters."""
    retired = counts.retired.sum(axis=1)
    mixed = (retired > 0) & (retired < counts.exposed.sum(axis=1))
    return mixed & (counts.used.sum(axis=1) >= law.size)
