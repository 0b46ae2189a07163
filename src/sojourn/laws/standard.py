"""Standard error laws. Each tail is computed on the log scale, where it is accurate.

SciPy is slow to import, so only the laws that need it do so, when first used.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.numerics.logs import FAR_TAIL, log_complement


class Logged(NamedTuple):
    """The log of a density or a tail, with its first two derivatives in z."""

    value: Floats
    slope: Floats
    bend: Floats


class ErrorLaw(ABC):
    @abstractmethod
    def density(self, z: Floats) -> Logged: ...

    @abstractmethod
    def above(self, z: Floats) -> Logged:
        """P(error > z)."""

    @abstractmethod
    def below(self, z: Floats) -> Logged:
        """P(error <= z)."""

    @abstractmethod
    def with_above(self, log_p: Floats) -> Floats:
        """The z whose upper tail has this log probability."""

    @abstractmethod
    def with_below(self, log_p: Floats) -> Floats:
        """The z whose lower tail has this log probability."""

    @abstractmethod
    def cumulant(self, s: Floats) -> tuple[Floats, Floats]:
        """log E exp(s * error) and its derivative; infinite where that mean is."""

    def with_tails(self, below: Floats, above: Floats) -> Floats:
        """The z with these log tails, from the smaller."""
        with np.errstate(all="ignore"):
            return np.where(below < above, self.with_below(below), self.with_above(above))

    def quantile(self, p: float) -> float:
        return float(self.with_below(np.log(np.array(p))))

    @property
    def mean(self) -> float:
        return float(self.cumulant(np.zeros(1))[1][0])

    def observed(self, z: Floats, failed: Mask) -> Logged:
        """The density where `failed`, and the upper tail elsewhere."""
        pairs = zip(self.density(z), self.above(z), strict=True)
        return Logged(*(np.where(failed, *pair) for pair in pairs))

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return self.with_above(-rng.standard_exponential(shape))


class SmallestExtreme(ErrorLaw):
    def density(self, z: Floats) -> Logged:
        minus = -np.exp(z)
        return Logged(z + minus, 1 + minus, minus)

    def above(self, z: Floats) -> Logged:
        minus = -np.exp(z)
        return Logged(minus, minus, minus)

    def below(self, z: Floats) -> Logged:
        hazard = np.exp(np.minimum(z, 700.0))
        value = np.where(z < FAR_TAIL, z, log_complement(-hazard))
        slope = np.exp(z - hazard - value)
        return Logged(value, slope, slope * (1 - hazard - slope))

    def observed(self, z: Floats, failed: Mask) -> Logged:
        minus = -np.exp(z)
        return Logged(failed * z + minus, minus + failed, minus)

    def with_above(self, log_p: Floats) -> Floats:
        return np.log(-log_p)

    def with_below(self, log_p: Floats) -> Floats:
        near = np.maximum(log_p, FAR_TAIL)
        return np.where(log_p < FAR_TAIL, log_p, np.log(-log_complement(near)))

    def cumulant(self, s: Floats) -> tuple[Floats, Floats]:
        from scipy.special import digamma, gammaln

        return np.where(s > -1, gammaln(1 + s), np.inf), np.where(s > -1, digamma(1 + s), np.nan)


def _mirrored(logged: Logged) -> Logged:
    return Logged(logged.value, -logged.slope, logged.bend)


class LargestExtreme(ErrorLaw):
    mirror = SmallestExtreme()

    def density(self, z: Floats) -> Logged:
        return _mirrored(self.mirror.density(-z))

    def above(self, z: Floats) -> Logged:
        return _mirrored(self.mirror.below(-z))

    def below(self, z: Floats) -> Logged:
        return _mirrored(self.mirror.above(-z))

    def with_above(self, log_p: Floats) -> Floats:
        return -self.mirror.with_below(log_p)

    def with_below(self, log_p: Floats) -> Floats:
        return -self.mirror.with_above(log_p)

    def cumulant(self, s: Floats) -> tuple[Floats, Floats]:
        value, slope = self.mirror.cumulant(-s)
        return value, -slope


class Symmetric(ErrorLaw):
    def below(self, z: Floats) -> Logged:
        return _mirrored(self.above(-z))

    def with_above(self, log_p: Floats) -> Floats:
        return -self.with_below(log_p)


class Normal(Symmetric):
    def density(self, z: Floats) -> Logged:
        return Logged(-(z * z + math.log(2 * math.pi)) / 2, -z, np.full_like(z, -1.0))

    def above(self, z: Floats) -> Logged:
        from scipy.special import erfcx, log_ndtr

        hazard = math.sqrt(2 / math.pi) / erfcx(z / math.sqrt(2))
        return Logged(log_ndtr(-z), -hazard, -np.clip(hazard * (hazard - z), 0.0, 1.0))

    def with_below(self, log_p: Floats) -> Floats:
        from scipy.special import ndtri_exp

        return ndtri_exp(log_p)

    def cumulant(self, s: Floats) -> tuple[Floats, Floats]:
        return s * s / 2, s

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return rng.standard_normal(shape)


class Logistic(Symmetric):
    def density(self, z: Floats) -> Logged:
        value = -np.abs(z) - 2 * np.log1p(np.exp(-np.abs(z)))
        return Logged(value, -np.tanh(z / 2), -2 * np.exp(value))

    def above(self, z: Floats) -> Logged:
        small = np.exp(-np.abs(z))
        hazard = np.where(z > 0, 1.0, small) / (1 + small)
        return Logged(-np.maximum(z, 0.0) - np.log1p(small), -hazard, -small / (1 + small) ** 2)

    def with_below(self, log_p: Floats) -> Floats:
        return log_p - log_complement(log_p)

    def cumulant(self, s: Floats) -> tuple[Floats, Floats]:
        # A logistic error is the sum of a smallest and a largest extreme value.
        small, large = SmallestExtreme().cumulant(s), LargestExtreme().cumulant(s)
        return small[0] + large[0], small[1] + large[1]


@dataclass(frozen=True)
class Parallel(ErrorLaw):
    """The largest of `count` independent errors: a system fails with its last component."""

    part: ErrorLaw
    count: int

    def density(self, z: Floats) -> Logged:
        one, rest = self.part.density(z), self.part.below(z)
        value, slope, bend = (a + (self.count - 1) * b for a, b in zip(one, rest, strict=True))
        return Logged(value + math.log(self.count), slope, bend)

    def below(self, z: Floats) -> Logged:
        return Logged(*(self.count * each for each in self.part.below(z)))

    def above(self, z: Floats) -> Logged:
        one, density = self.part.above(z), self.density(z)
        log_count = math.log(self.count)
        far = one.value + log_count < FAR_TAIL
        value = np.where(far, one.value + log_count, log_complement(self.below(z).value))
        hazard = np.exp(np.where(far, 0.0, density.value - value))
        bend = np.where(hazard > 0, -hazard * (hazard + density.slope), 0.0)
        return Logged(value, np.where(far, one.slope, -hazard), np.where(far, one.bend, bend))

    def with_below(self, log_p: Floats) -> Floats:
        return self.part.with_below(log_p / self.count)

    def with_above(self, log_p: Floats) -> Floats:
        far = self.part.with_above(log_p - math.log(self.count))
        near = self.with_below(log_complement(np.maximum(log_p, FAR_TAIL)))
        return np.where(log_p < FAR_TAIL, far, near)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return self.with_below(-rng.standard_exponential(shape))

    @cached_property
    def _nodes(self) -> tuple[Floats, Floats]:
        """Points and log weights of a trapezoid rule, stretched by sinh to reach heavy tails."""
        steps, gap = np.linspace(-16, 16, 1025, retstep=True)
        z = self.quantile(0.5) + np.sinh(steps)
        with np.errstate(all="ignore"):
            weights = self.density(z).value + np.log(gap * np.cosh(steps))
        return z[np.isfinite(weights)], weights[np.isfinite(weights)]

    def cumulant(self, s: Floats) -> tuple[Floats, Floats]:
        z, weights = self._nodes
        terms = s[..., None] * z + weights
        top = terms.max(axis=-1)
        mass = np.exp(terms - top[..., None])
        total = mass.sum(axis=-1)
        exists = np.isfinite(self.part.cumulant(s)[0])
        return np.where(exists, top + np.log(total), np.inf), mass @ z / total
