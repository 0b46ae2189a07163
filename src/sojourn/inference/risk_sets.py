"""Who is at risk when, and the product-limit estimates of Kaplan-Meier and Aalen-Johansen."""

from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints, Mask


def covering(first: Ints, last: Ints, weight: Floats | None, cells: int) -> Floats:
    """The weight of the ranges [first, last) that hold each cell."""
    change = np.bincount(first, weight, cells + 1) - np.bincount(last, weight, cells + 1)
    return np.cumsum(change, dtype=float)[:-1]


class RiskSets:
    """Units that are at risk on (entry, end], at each time at which one of those `ended` ends."""

    def __init__(
        self,
        end: Floats,
        ended: Mask,
        entry: Floats | None = None,
        weight: Floats | None = None,
        times: Floats | None = None,
    ) -> None:
        """`times` may rise through others too."""
        self.times = np.unique(end[ended]) if times is None else times
        self._ended, self._weight = ended, weight
        self._last = np.searchsorted(self.times, end, "right")
        first = (
            np.zeros(len(end), int) if entry is None else self.times.searchsorted(entry, "right")
        )
        # A unit that ends as it enters was at risk then.
        first = np.minimum(first, self._last - ended)
        self.at_risk = covering(first, self._last, weight, len(self.times))

    def leaving(self, marked: Mask) -> Floats:
        """How many of the marked units end at each time. Each must end at one of them."""
        weight = None if self._weight is None else self._weight[marked]
        return np.bincount(self._last[marked] - 1, weight, len(self.times)).astype(float)

    def hazard(self, marked: Mask) -> Floats:
        return self.leaving(marked) / np.where(self.at_risk > 0, self.at_risk, 1.0)

    @cached_property
    def surviving(self) -> Floats:
        return np.cumprod(1 - self.hazard(self._ended))

    @property
    def surviving_before(self) -> Floats:
        return np.append(1.0, self.surviving)[:-1]

    def incidence(self, marked: Mask) -> Floats:
        """The chance of having ended, by each time, in the way that the marked units did."""
        return np.cumsum(self.surviving_before * self.hazard(marked))
