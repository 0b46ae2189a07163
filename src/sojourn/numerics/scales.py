"""Maps from a working scale that has no ends to the scale on which a value is reported."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats
from sojourn.numerics.roots import bisect


@dataclass(frozen=True)
class Scale:
    """An increasing map, with its derivative."""

    report: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats] | None = None

    def beyond(self, origin: Floats | float) -> "Scale":
        """The same, reported with this added."""
        return Scale(lambda working: origin + self.report(working), self.slope)

    def working(self, reported: Floats) -> Floats:
        if self.inverse is not None:
            return self.inverse(reported)
        # Halving the arcsinh reaches any size of number, to its last digits.
        far = np.full(np.shape(reported), 240.0)
        return np.sinh(bisect(lambda x: self.report(np.sinh(x)) < reported, -far, far, 1e-18)[1])


def _expit(value: Floats) -> Floats:
    return np.exp(-np.logaddexp(0.0, -value))


def _expit_slope(value: Floats) -> Floats:
    return _expit(value) * _expit(-value)


def _logit(share: Floats) -> Floats:
    return np.log(share) - np.log1p(-share)


def _surviving(value: Floats) -> Floats:
    return np.exp(-np.exp(-value))


def _surviving_slope(value: Floats) -> Floats:
    return np.exp(-value - np.exp(-value))


IDENTITY = Scale(np.asarray, np.ones_like, np.asarray)
LOG = Scale(np.exp, np.exp, np.log)
LOGIT = Scale(_expit, _expit_slope, _logit)
SURVIVAL = Scale(_surviving, _surviving_slope)  # minus the log of the cumulative hazard
