"""A quantile's limits: the times at which the limits of the solved curve cross its level."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from sojourn.numerics.roots import bisect
from sojourn.passages.methods.semi_markov.estimate import SemiMarkov
from sojourn.passages.numerics.solver import RESOLUTION

_PRECISION = 1 / 256  # of a limit's distance from the estimate
_SMEAR = 1 / 200  # of a time: how far the search's coarse grid can move a step of the curve
_FARTHEST = 1e4  # times the estimate, past which there is taken to be no upper limit


@dataclass(frozen=True)
class Inversion:
    sample: SemiMarkov
    share: float
    estimate: float
    errors: float  # standard errors from the curve to a limit
    level: float

    def lower(self) -> float:
        # So few subjects cannot show that the quantile follows the first arrival.
        if self._allows(0.0, upper=False):
            return 0.0
        inside, distance = self.estimate, self._first_distance
        while self._allows(outside := max(self.estimate - distance, 0.0), upper=False):
            inside, distance = outside, 2 * distance
        return min(self._crossing(inside, outside), self.estimate)

    def upper(self) -> float:
        inside, distance = self.estimate, self._first_distance
        while self._allows(outside := self.estimate + distance, upper=True):
            if distance >= _FARTHEST * self.estimate:
                return np.nan
            inside, distance = outside, 2 * distance
        return max(self._crossing(inside, outside), self.estimate)

    @property
    def _first_distance(self) -> float:
        return self.estimate / self.sample.paths.subjects**0.5

    def _allows(self, time: float, upper: bool) -> bool:
        """Whether that limit of the curve lets the quantile be at this time."""
        found = self.sample.survival(np.array([time]), tolerance=None)
        low, high = found.ends(self.errors, self.level)
        return bool(high[0] > 1 - self.share if upper else low[0] <= 1 - self.share)

    def _crossing(self, inside: float, outside: float) -> float:
        upper, least = outside > inside, _PRECISION * self._first_distance / 8
        inside, outside = bisect(
            partial(self._allows, upper=upper),
            inside,
            outside,
            lambda inner: max(_PRECISION * abs(inner - self.estimate), least),
        )
        # A limit moves where the curve steps, and the fine grid knows better when that is.
        later = max(inside, outside)
        value = self.sample.survival(np.array([later]), tolerance=None, errors=False).value[0]
        step = self.sample.curve.time_of(max(value, RESOLUTION))
        return step if abs(step - later) <= _SMEAR * later + abs(outside - inside) else later
