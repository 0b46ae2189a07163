"""Grouped maximum likelihood: a row's retirements are binomial, given its exposure."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.fitted import NO_INFORMATION
from sojourn.inference.model import Evaluation, Likelihood, Maximum, Model, Restart, Status
from sojourn.inference.newton import best_of
from sojourn.inference.quantity import Quantity
from sojourn.laws.hazards import HazardLaw
from sojourn.numerics.expansion import Expansion
from sojourn.tables.data.counts import Counts
from sojourn.tables.model.graduation import Graduation, determined
from sojourn.tables.numerics.coordinates import coordinates_of
from sojourn.tables.numerics.observed import row_logliks
from sojourn.tables.simulate import redraw

_VANISHED = -1600.0  # a log whose exponential, even of a half of it, is exactly 0


class GroupedModel(Model):
    """A hazard law on tables whose ages are already `rescaled`."""

    step_limit = 3.0
    boundary_is_estimate = True
    chunk_size = 1000

    def __init__(self, law: HazardLaw, counts: Counts, rate: float | None = None) -> None:
        self.law, self.counts, self.size = law, counts, len(counts)
        self.rate = crude_rate(counts) if rate is None else rate
        self.coordinates = coordinates_of(law, self.rate)

    def evaluate(self, theta: Floats) -> Evaluation:
        counts = self.counts
        inner = self.law.expand(self.coordinates.beta(theta), counts.age, counts.end)
        odds = np.where(counts.retired > 0, 1 / np.expm1(inner.value), 0.0)
        slope = counts.retired * odds - (counts.exposed - counts.retired)
        bend = -counts.retired * odds * (1 + odds)
        rows = Expansion(row_logliks(counts, inner.value), slope, bend)
        return self.coordinates.evaluation(theta, rows, inner)

    def compiled_likelihood(self) -> Likelihood | None:
        return self.by_sets()

    def loglik(self, theta: Floats) -> Floats:
        counts, beta = self.counts, self.coordinates.beta(theta)
        return row_logliks(counts, self.law.cumulative(beta, counts.age, counts.end)).sum(axis=1)

    def take(self, index: Ints) -> GroupedModel:
        return GroupedModel(self.law, self.counts.take(index), self.rate)

    @np.errstate(all="ignore")
    def simulate(self, theta: Floats, size: int, rng: np.random.Generator) -> GroupedModel:
        counts = self.counts
        cumulative = self.law.cumulative(self.coordinates.beta(theta[None]), counts.age, counts.end)
        return GroupedModel(self.law, redraw(counts, cumulative[0], size, rng), self.rate)

    def has_estimate(self, maximum: Maximum) -> Mask:
        """A hazard that touches zero is an estimate; a slope or shape that runs away is not."""
        found = (maximum.status != Status.FAILED) & determined(self.counts, self.law)
        if not self.law.logarithmic:
            return found
        return found & (np.linalg.eigvalsh(maximum.information[:, :2, :2])[:, 0] > NO_INFORMATION)

    def restarts(self, found: Maximum, start: Floats, held: Quantity | None) -> Iterator[Restart]:
        """A term that has vanished has no score, and cannot come back by itself when it should."""
        if not self.law.has_terms:
            return
        terms = self.coordinates.exponents.any(axis=1)
        largest = found.theta[:, terms].max(axis=1, keepdims=True)
        lowest = np.where(terms, largest.clip(0) - 3, -np.inf)
        vanished = (found.status == Status.BOUNDARY) & (found.theta < lowest).any(axis=1)
        yield np.flatnonzero(vanished), np.maximum(found.theta, lowest)[vanished]

    def maximum(self) -> Maximum:
        """The highest peak of each table, from starts that need no help."""
        return best_of(self, list(np.array(self.law.starts or [[0.0] * self.law.size])))

    @np.errstate(all="ignore")
    def estimate(self, maximum: Maximum) -> tuple[Floats, Floats]:
        """`beta`, with exact zeros where a term has vanished, and its covariance."""
        flat = np.abs(maximum.information.diagonal(axis1=1, axis2=2)) < NO_INFORMATION
        vanished = flat & (maximum.status == Status.BOUNDARY)[:, None] & (maximum.theta < -5)
        theta = np.where(vanished, _VANISHED, maximum.theta)
        theta[~self.has_estimate(maximum)] = np.nan
        kept = ~(vanished[:, :, None] | vanished[:, None, :])
        information = np.where(kept, maximum.information, np.eye(self.law.size))
        jacobian = self.coordinates.jacobian(theta)
        inverse = np.linalg.pinv(information, hermitian=True)
        inverse[np.isnan(theta[:, 0])] = np.nan
        return self.coordinates.beta(theta), jacobian @ inverse @ jacobian.transpose(0, 2, 1)


def crude_rate(counts: Counts) -> float:
    """Retirements per unit of exposure and age over the whole batch; 1 if there are none."""
    retired = counts.retired.sum()
    return float(retired / (counts.exposed * counts.width).sum()) if retired else 1.0


def maximum_likelihood(counts: Counts, law: HazardLaw) -> Graduation:
    """The law of greatest likelihood for each table, among those with no negative hazard in it."""
    model = GroupedModel(law, counts.rescaled())
    return Graduation(model.law, counts, *model.estimate(model.maximum()))
