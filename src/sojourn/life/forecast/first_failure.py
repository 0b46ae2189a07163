"""The time of the first failure among some new units, as a value to predict."""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from sojourn.arrays import Floats
from sojourn.inference.model import Evaluation
from sojourn.inference.prediction import Future, Surprise
from sojourn.life.model.lineup import AtStress
from sojourn.life.quantities.race import SystemQuantile
from sojourn.numerics.expansion import outer

REACH = 300.0  # in widths of the law: a limit further from its location counts as unbounded


class FirstFailure(Future):
    """A value is a time on the clock, whose normal score is standard normal at the truth."""

    is_count = False

    def __init__(self, stress: AtStress, units: int, theta: Floats) -> None:
        self.stress, self.units = stress, units
        self.centre = self._quantile(0.0)
        lives = min(stress.race(theta[None]).lives, key=lambda each: each.location[0])
        middle, width = float(lives.location[0]), float(np.ravel(lives.width)[0])
        self.bounds, self.precision = (middle - REACH * width, middle + REACH * width), 1e-4 * width

    def surprise(self, theta: Floats, value: Floats) -> Surprise:
        race = self.stress.race(theta)
        lasting, slope, bend = (
            self.units * part for part in self.stress.lifted(theta, race.surviving(value))
        )
        score = -ndtri_exp(lasting)
        mills = np.exp(lasting + score**2 / 2) * np.sqrt(2 * np.pi)  # minus the score's slope
        first, second = score * mills, score * mills - (1 + score**2) * mills**2
        hessian = first[:, None, None] * bend + second[:, None, None] * outer(slope, slope)
        rate = self.units * race.hazards(value)[1].sum(axis=0)
        term = Evaluation(-(score**2) / 2, first[:, None] * slope, -hessian)
        return Surprise(term, np.sign(score), -first * rate)

    def wald(self, theta: Floats, covariance: Floats, deviate: float) -> Floats:
        """The reach of the law at the estimate, and that quantile's error, added in squares."""
        middle = self.centre.evaluate(theta)[0]
        value, slope = self._quantile(deviate).evaluate(theta)
        se = np.sqrt(np.einsum("bi,bij,bj->b", slope, covariance, slope))
        middle = np.where(np.isinf(middle), value, middle)
        limit = middle + np.sign(deviate) * np.hypot(value - middle, deviate * se)
        return np.where(np.isinf(value), value, limit)

    def draw(self, theta: Floats, rng: np.random.Generator) -> Floats:
        hazard = rng.standard_exponential(len(theta)) / self.units
        return np.clip(self.stress.race(theta).time_of(hazard), *self.bounds)

    def report(self, value: float) -> float:
        low, high = self.bounds
        value = -np.inf if value <= low else np.inf if value >= high else value
        return float(self.stress.lineup.law.time(np.array(value)))

    def _quantile(self, deviate: float) -> SystemQuantile:
        return SystemQuantile(self.stress, -np.expm1(log_ndtr(-deviate) / self.units))
