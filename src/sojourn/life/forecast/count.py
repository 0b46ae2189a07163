"""The number of failures in a fleet, as a value to predict.

Its likelihood is taken as a binomial's with the fleet's mean, narrowed to the fleet's variance.
For units that are all alike that is exact.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, log_expit, xlogy

from sojourn.arrays import Floats
from sojourn.inference.model import Evaluation
from sojourn.inference.prediction import Future, Surprise
from sojourn.inference.quantity import Quantity
from sojourn.life.forecast.fleet import Fleet
from sojourn.numerics.expansion import Expansion, outer
from sojourn.numerics.roots import find_roots
from sojourn.numerics.scales import LOGIT, Scale

# The rows that stand for a fleet: in the search for a limit, and in simulated copies.
MOST_ROWS, MOST_ROWS_BY_MODE = 20_000, 1000
COPY_ROWS, COPY_ROWS_WITH_VARIABLES = 10, 40


@dataclass(frozen=True, eq=False)
class Expected(Quantity):
    """The expected count, worked with as the log odds that a unit fails."""

    fleet: Fleet
    shift: float = 0.0  # makes up for the rows that a thinned fleet leaves out

    @cached_property
    def scale(self) -> Scale:  # type: ignore[override]
        units = self.fleet.total
        return Scale(lambda odds: units * expit(odds), lambda odds: units * LOGIT.slope(odds))

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        return self.expand(theta)[:2]

    def expand(self, theta: Floats) -> Expansion:
        (failing, slope, bend), lasting = self.fleet.expected(theta)
        failing, lasting = np.maximum(failing, 1e-300), np.maximum(lasting, 1e-300)
        up, down = slope / failing[:, None], slope / lasting[:, None]
        hessian = bend * (1 / failing + 1 / lasting)[:, None, None]
        odds = np.log(failing) - np.log(lasting) + self.shift
        return Expansion(odds, up + down, hessian - outer(up, up) + outer(down, down))


@dataclass(frozen=True, eq=False)
class Count(Future):
    centre: Expected
    theta: Floats  # the estimate
    dispersion: float  # the variance there, over that of the binomial
    is_count = True
    precision = 1e-3

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, fleet: Fleet, theta: Floats) -> Count | None:
        """None if no unit can fail."""
        chance = fleet.chances(theta)
        mean, lasting = float(fleet.units @ chance), float(fleet.units @ (1 - chance))
        if not mean > 1e-200:
            return None
        few = Expected(
            fleet.thinned(chance, MOST_ROWS if fleet.mode is None else MOST_ROWS_BY_MODE)
        )
        if lasting < 1e-9 * mean:
            return cls(few, theta, 1.0)
        shift = np.log(mean / lasting) - few.evaluate(theta[None])[0][0]
        variance = float(fleet.units @ (chance * (1 - chance)))
        # Where the estimate makes each fate all but certain, nearby parameters need not.
        dispersion = max(variance / (mean * lasting / fleet.total), 0.05)
        return cls(replace(few, shift=float(shift)), theta, float(dispersion))

    @property
    def bounds(self) -> tuple[float, float]:  # type: ignore[override]
        return 0.0, self.centre.fleet.total

    @np.errstate(all="ignore")
    def for_copies(self) -> Count:
        fleet, at = self.centre.fleet, self.theta[None]
        most = COPY_ROWS if fleet.has_one_setting else COPY_ROWS_WITH_VARIABLES
        few = Expected(fleet.thinned(fleet.chances(self.theta), most))
        shift = self.centre.evaluate(at)[0][0] - few.evaluate(at)[0][0]
        return replace(self, centre=replace(few, shift=float(shift)))

    def surprise(self, theta: Floats, value: Floats) -> Surprise:
        odds, slope, bend = self.centre.expand(theta)
        loglik, pull = self._binomial(odds, value)
        units = self.bounds[1]
        # Each form keeps its digits at one end.
        excess = np.where(
            odds < 0, value - units * expit(odds), value - units + units * expit(-odds)
        )
        variance = (units * LOGIT.slope(odds))[:, None, None]
        information = variance * outer(slope, slope) - excess[:, None, None] * bend
        term = Evaluation(
            loglik, excess[:, None] * slope / self.dispersion, information / self.dispersion
        )
        return Surprise(term, np.sign(excess), pull)

    def wald(self, theta: Floats, covariance: Floats, deviate: float) -> Floats:
        """The reach of the count at the estimate, and that of its mean, added in squares."""
        odds, slope = self.centre.evaluate(theta)
        mean = self.centre.scale.report(odds)
        se = np.sqrt(np.einsum("bi,bij,bj->b", slope, covariance, slope))
        of_mean = self.centre.scale.report(odds + deviate * se) - mean
        reach = np.hypot(of_mean, self._plug_in(odds, deviate) - mean)
        return np.clip(mean + np.sign(deviate) * reach, *self.bounds)

    def draw(self, theta: Floats, rng: np.random.Generator) -> Floats:
        fleet = self.centre.fleet
        chance = fleet.chances_at_each(theta)
        chance = expit(np.log(chance) - np.log1p(-chance) + self.centre.shift)
        counts = rng.binomial(np.rint(fleet.units).astype(np.int64), np.nan_to_num(chance))
        return np.where(np.isnan(chance).any(axis=1), np.nan, counts.sum(axis=1))

    def report(self, value: float) -> float:
        return float(np.clip(value, *self.bounds))

    def _binomial(self, odds: Floats, value: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood less its highest, and its slope in the count."""
        units = self.bounds[1]
        rest = units - value
        loglik = value * log_expit(odds) + rest * log_expit(-odds)
        loglik -= xlogy(value, value / units) + rest * np.log1p(-np.where(rest, value / units, 0))
        return loglik / self.dispersion, (odds - np.log(value / rest)) / self.dispersion

    def _plug_in(self, odds: Floats, deviate: float) -> Floats:
        """The count whose signed root is this, if the parameters are known."""
        units, side = self.bounds[1], np.sign(deviate)
        mean, end = units * expit(odds), np.full(len(odds), units if deviate > 0 else 0.0)
        rows = np.flatnonzero(-2 * self._binomial(odds, end)[0] > deviate**2)
        if not deviate or not len(rows):
            return end if deviate else mean

        def excess(value: Floats, some: np.ndarray) -> tuple[Floats, Floats]:
            loglik, pull = self._binomial(odds[rows[some]], value)
            return -side * (loglik + deviate**2 / 2), -side * pull

        low, high = np.sort([mean[rows], end[rows]], axis=0)
        guess = (
            mean + deviate * np.sqrt(self.dispersion * units * LOGIT.slope(odds)) + deviate**2 / 6
        )
        guess = np.where((low < guess[rows]) & (guess[rows] < high), guess[rows], (low + high) / 2)
        end[rows] = find_roots(excess, guess, self.precision, low, high)
        return end
