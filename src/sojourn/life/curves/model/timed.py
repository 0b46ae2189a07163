"""The Kaplan-Meier curve and the cumulative incidence, for failures whose ages are known."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.intervals import Request
from sojourn.inference.risk_sets import RiskSets
from sojourn.life.curves.model.curve import ROUNDING, Answer, Curve
from sojourn.life.curves.numerics.beta_product import BetaProduct, beta_quantile
from sojourn.reading.lifetimes import Lifetimes

BETA_PRODUCT, GREENWOOD = "beta-product", "greenwood"
PROBES = 64  # ages tried at once in the search for a quantile's limit


class TimedCurve(Curve):
    def __init__(self, units: Lifetimes, cause: Ints | None = None) -> None:
        super().__init__(units)
        # In order of age, the searches of a million rows stay in the processor's cache.
        order = np.argsort(units.lower)
        end, failed, weight = units.lower[order], units.failed[order], units.weights[order]
        entry = None if units.entry is None else units.entry[order]
        self._risk = RiskSets(end, failed, entry, weight)
        self._cause = None if cause is None else cause[order]
        self.times, self.exposed = self._risk.times, self._risk.at_risk
        self.failing = self._risk.leaving(failed)
        self.surviving = np.append(1.0, self._risk.surviving)
        self.censored_at, self._censored = end[~failed], np.append(0.0, np.cumsum(weight[~failed]))
        left = self.exposed - self.failing
        self._terms = self.failing / (self.exposed * np.where(left > 0, left, np.inf))
        self._greenwood = np.append(0.0, np.cumsum(self._terms))
        # The fewest units known to have got through any moment so far: at each knot, then after it.
        through = np.column_stack([np.full(len(self.knots), np.inf), self.watched])
        through[1:, 0] = self.watched[:-1]
        through[np.searchsorted(self.knots, self.times), 0] = left
        self._fewest = np.minimum.accumulate(through.ravel())

    @cached_property
    def _product(self) -> BetaProduct:
        return BetaProduct(self.exposed, self.failing)

    def at_risk(self, ages: Floats) -> Floats:
        steps = self._steps(ages)
        at_failure = np.append(np.nan, self.times)[steps] == ages
        return np.where(at_failure, np.append(0.0, self.exposed)[steps], super().at_risk(ages))

    def fewest(self, ages: Floats, after: bool = False) -> Floats:
        """The smallest risk set up to each age, or up to just `after` it."""
        knot = np.searchsorted(self.knots, ages, "right") - 1
        return self._fewest[2 * knot + (after | (self.knots[knot] < ages))]

    def lower(self, ages: Floats, request: Request, after: bool = False) -> Floats:
        if request.side == "upper":
            return np.zeros(len(ages))
        if request.method == GREENWOOD:
            return self._log_log(ages, request.tail)
        return self._product.lower(self._steps(ages), self.fewest(ages, after), request.tail)

    def upper(self, ages: Floats, request: Request) -> Floats:
        if request.side == "lower":
            return np.ones(len(ages))
        if request.method == GREENWOOD:
            return self._log_log(ages, 1 - request.tail)
        return self._product.upper(self._steps(ages), request.tail)

    def columns(self, request: Request) -> dict[str, Floats]:
        ages = np.union1d(self.times, [self.last])
        censored = self._censored[np.searchsorted(self.censored_at, ages, "right")]
        return {
            "time": ages,
            "at_risk": self.at_risk(ages),
            "failures": np.append(self.failing, 0.0)[: len(ages)],
            "censored": np.diff(censored, prepend=0.0),
            "estimate": self.height(ages),
            "se": self._se(ages),
            "lower": self.lower(ages, request),
            "upper": self.upper(ages, request),
        }

    def survival(self, age: float, request: Request) -> Answer:
        if age < self.origin:
            return Answer(lower=0.0, upper=1.0)
        ages = np.array([age])
        lower, upper = self.lower(ages, request)[0], self.upper(ages, request)[0]
        if age > self.reach:
            return Answer(lower=0.0, upper=upper)
        return Answer(self.height(ages)[0], self._se(ages)[0], lower, upper)

    def quantile(self, share: float, request: Request) -> Answer:
        """Its limits are the ages at which those of survival pass 1 - share."""
        level, after = 1 - share, self.surviving[1:]
        reached = self.times[after <= level * (1 + ROUNDING)]
        passed = np.append(self.times[after < level * (1 - ROUNDING)], self.last)
        # Where the curve rests at the level, its middle is taken, as for a sample's median.
        estimate = (reached[0] + passed[0]) / 2 if len(reached) else np.nan
        if request.method == GREENWOOD:
            ends = self.lower(self.times, request), self.upper(self.times, request)
            lower, upper = (self.times[end <= level].min(initial=np.inf) for end in ends)
            lower = min(lower, self.last, *reached[:1])
        else:
            lower = _first(self.knots, lambda ages: self.lower(ages, request, after=True) <= level)
            upper = _first(self.times, lambda ages: self.upper(ages, request) <= level)
        return Answer(estimate, np.nan, self.origin if request.side == "upper" else lower, upper)

    def restricted_mean(self, horizon: float) -> Answer:
        if not self.origin < horizon <= self.reach:
            return Answer()
        steps = np.searchsorted(self.times, horizon)
        widths = np.diff(self.times[:steps], prepend=self.origin, append=horizon)
        beyond = np.cumsum((widths * self.surviving[: steps + 1])[::-1])[::-1]
        variance = float(beyond[1:] ** 2 @ self._terms[:steps])
        return Answer(self.origin + beyond[0], variance**0.5)

    def failing_by(self, mode: int | None) -> Floats:
        """The failures at each failure time: of one mode, or of all."""
        if mode is None or self._cause is None:
            return self.failing
        return self._risk.leaving(self._cause == mode)

    def incidence(self, mode: int, ages: Floats) -> tuple[Floats, Floats]:
        """Aalen and Johansen's estimate, and its variance by the delta method."""
        own, before, steps = self.failing_by(mode), self.surviving[:-1], self._steps(ages)
        jump = before * own / self.exposed
        share, cross = np.cumsum(jump), jump / self.exposed
        # The variance is a quadratic in the share at the age, whose coefficients are running sums.
        direct = cross * before * (1 - own / self.exposed)
        constant = np.cumsum(self._terms * share**2 + 2 * cross * share + direct)
        linear = np.cumsum(self._terms * share + cross)
        variance = np.maximum(share**2 * self._greenwood[1:] - 2 * share * linear + constant, 0.0)
        return np.append(0.0, share)[steps], np.append(0.0, variance)[steps]

    def incidence_columns(self, mode: int, ages: Floats, request: Request) -> dict[str, Floats]:
        """With Clopper and Pearson's limits, on the number of units that the data are worth."""
        ages, early = np.maximum(ages, self.origin), ages < self.origin
        share, variance = self.incidence(mode, ages)
        share, left, watched = np.minimum(share, 1.0), self.height(ages), self.fewest(ages)
        with np.errstate(divide="ignore", invalid="ignore"):
            varies = (variance > 0) & (share < 1 - ROUNDING)
            worth = np.where(varies, share * (1 - share) / variance, self.units)
            # Failures may hide where few are left, so the upper limit counts on those alone.
            thin = np.minimum(worth, np.where(left > 0, watched / left, np.inf))
        lower, upper = np.zeros(len(ages)), np.ones(len(ages))
        rows = (share > 0) & ~early & (request.side != "upper")
        hits, misses = (share * worth)[rows], ((1 - share) * worth)[rows]
        lower[rows] = beta_quantile(hits, misses + 1, request.tail)
        rows = (share < 1 - ROUNDING) & (thin > 0) & ~early & (request.side != "lower")
        hits, misses = (share * thin)[rows], ((1 - share) * thin)[rows]
        upper[rows] = beta_quantile(hits + 1, misses, 1 - request.tail)
        known = np.where(early | (ages > self.reach), np.nan, 1.0)
        se = np.sqrt(variance)
        return {"estimate": known * share, "se": known * se, "lower": lower, "upper": upper}

    def _steps(self, ages: Floats) -> Ints:
        return np.searchsorted(self.times, ages, "right")

    def _se(self, ages: Floats) -> Floats:
        height = self.height(ages)
        return np.where(height > 0, height * np.sqrt(self._greenwood[self._steps(ages)]), np.nan)

    def _log_log(self, ages: Floats, chance: float) -> Floats:
        """Greenwood's limit on the scale log(-log S), which has none where S is 0 or 1."""
        height, se = self.height(ages), np.sqrt(self._greenwood[self._steps(ages)])
        with np.errstate(all="ignore"):
            limit = height ** np.exp(ndtri(chance) * se / np.log(height))
        return np.where((height > 0) & (height < 1), limit, np.nan)


def _first(ages: Floats, holds: Callable[[Floats], Mask]) -> float:
    """The first age at which something holds that then goes on holding; infinite if none."""
    while len(ages):
        probes = np.unique(np.linspace(0, len(ages) - 1, PROBES).round().astype(int))
        held = holds(ages[probes])
        if not held.any():
            break
        at = int(np.argmax(held))
        if at == 0 or probes[at] == probes[at - 1] + 1:
            return float(ages[probes[at]])
        ages = ages[probes[at - 1] + 1 : probes[at] + 1]
    return np.inf
