"""What was recorded of the units of one data set, in an order that does not depend on the file."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.limits import SIMULATED_UNITS
from sojourn.numerics.rows import distinct_rows

TOO_MANY = "With so many, --interval lr is accurate."


class Records(NamedTuple):
    """On the clock. A failed row is one unit, and a row of survivors may count several."""

    lower: Floats
    upper: Floats
    entry: Floats | None
    groups: Ints  # codes the stress levels
    units: Floats

    @property
    def failed(self) -> Mask:
        return self.upper < np.inf

    @property
    def end(self) -> Floats:
        """When each unit was last seen."""
        return np.where(self.failed, self.upper, self.lower)

    @property
    def timed_from_new(self) -> bool:
        """Only then can a failure have been the signal to take other units off."""
        return self.entry is None and bool((self.lower == self.upper)[self.failed].all())

    @property
    def everyone(self) -> list[Ints]:
        return [np.arange(len(self.lower))]

    @property
    def levels(self) -> list[Ints]:
        return rows_by_code(self.groups)


def rows_by_code(codes: Ints) -> list[Ints]:
    """The rows that have each of the codes that occur."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def unit_rows(keys: Sequence[Any], count: Floats | None) -> Ints:
    """A row for each unit, in an order that depends on the data and not on how they were listed."""
    SIMULATED_UNITS.check(len(keys[0]) if count is None else count.sum(), "The data", TOO_MANY)
    order = np.lexsort([key for key in keys if key is not None])
    return order if count is None else np.repeat(order, count[order].astype(int))


def tallied_rows(keys: Sequence[Any], count: Floats | None) -> tuple[Ints, Floats]:
    """One of each distinct row that has units, in that same order, and how many units it has."""
    keys = [key for key in keys if key is not None]
    firsts, places = distinct_rows(keys, len(keys[0]))
    total = np.bincount(places, count).astype(float)
    order = np.lexsort([key[firsts] for key in keys])
    order = order[total[order] > 0]
    return firsts[order], total[order]


def failures_apart(rows: Ints, count: Floats, upper: Floats) -> tuple[Ints, Floats]:
    """Those rows and counts, with a row for each failed unit, as `Records` has them."""
    failed = upper[rows] < np.inf
    repeats = np.where(failed, count, 1).astype(int)
    SIMULATED_UNITS.check(repeats.sum(), "The data", TOO_MANY)
    return np.repeat(rows, repeats), np.repeat(np.where(failed, 1.0, count), repeats)
