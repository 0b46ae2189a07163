"""White's graduation: a weighted regression of hazard rates, or their logs, on age."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.model import Evaluation
from sojourn.laws.hazards import HazardLaw
from sojourn.numerics.expansion import Expansion
from sojourn.tables.data.counts import Counts
from sojourn.tables.model.graduation import Graduation, determined
from sojourn.tables.model.likelihood import GroupedModel
from sojourn.tables.numerics.observed import adjusted_ratio, hazard_rate

WEIGHTS = ("equal", "variance", "exposure")


@np.errstate(all="ignore")
def least_squares(counts: Counts, law: HazardLaw, hazard: str, weights: str) -> Graduation:
    """The fit to each table, with White's sandwich covariance."""
    scaled = counts.rescaled()
    response, variance = hazard_rate(hazard, adjusted_ratio(scaled), scaled)
    if law.logarithmic:
        response, variance = np.log(response), variance / response**2
    sizes = np.ones_like(variance), 1 / variance, scaled.exposed * scaled.width
    weight = dict(zip(WEIGHTS, sizes, strict=True))
    response, variance, weighting = (
        np.where(scaled.used, each, 0.0) for each in (response, variance, weight[weights])
    )
    if law.name == "makeham":
        model = _CurvedRegression(law, scaled, response, weighting)
        beta = model.estimate(model.maximum())[0]
        design = np.nan_to_num(_log_makeham(beta, scaled.midpoint).gradient)
        design[beta[:, 2] == 0, :, 2] = 0.0
        solver = _solver(design, weighting)
    else:
        solver = _solver(law.design(scaled.midpoint), weighting)
        beta = np.einsum("bir,br->bi", solver, response)
    beta[~determined(counts, law)] = np.nan
    covariance = (solver * variance[:, None, :]) @ solver.transpose(0, 2, 1)
    covariance[np.isnan(beta[:, 0])] = np.nan
    return Graduation(law, counts, beta, covariance)


def _solver(design: Floats, weight: Floats) -> Floats:
    """(T'WT)^-1 T'W, by a route that bears weights of very different sizes."""
    root = np.sqrt(weight)
    return np.linalg.pinv(design * root[:, :, None]) * root[:, None, :]


def _log_makeham(beta: Floats, age: Floats) -> Expansion:
    ageing = np.exp(beta[:, :1] + beta[:, 1:2] * age)
    hazard = ageing + beta[:, 2:]
    share = ageing / hazard
    gradient = np.stack([share, share * age, 1 / hazard], axis=2)
    hessian = -gradient[..., :, None] * gradient[..., None, :]
    hessian[..., :2, :2] += share[..., None, None] * age[..., None, None] ** np.add.outer(
        [0, 1], [0, 1]
    )
    return Expansion(np.log(hazard), gradient, hessian)


class _CurvedRegression(GroupedModel):
    """Makeham's log hazard is not linear, so its squares are minimised as a likelihood would be."""

    def __init__(
        self,
        law: HazardLaw,
        counts: Counts,
        response: Floats,
        weight: Floats,
        rate: float | None = None,
    ) -> None:
        super().__init__(law, counts, rate)
        self.response = response
        self.weight = 100 * weight / weight.sum(axis=1, keepdims=True)

    def evaluate(self, theta: Floats) -> Evaluation:
        inner = _log_makeham(self.coordinates.beta(theta), self.counts.midpoint)
        residual = self.response - inner.value
        rows = Expansion(-self.weight * residual**2 / 2, self.weight * residual, -self.weight)
        return self.coordinates.evaluation(theta, rows, inner)

    def take(self, index: Ints) -> _CurvedRegression:
        return _CurvedRegression(
            self.law, self.counts.take(index), self.response[index], self.weight[index], self.rate
        )
