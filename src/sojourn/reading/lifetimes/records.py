"""Where a table has its lifetimes, and the lifetimes once they are read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.reading.arguments import column_name
from sojourn.reading.censoring import Censoring
from sojourn.reading.table import Table
from sojourn.report.units import TimeUnit


@dataclass(frozen=True)
class LifetimeColumns:
    """The user's keywords that say where the lifetimes are."""

    time: str | None = None
    event: str | None = None
    censored: str | None = None
    failed_value: object = None
    upper: str | None = None
    entry: str | None = None
    count: str | None = None
    start: str | None = None
    end: str | None = None
    unit: str | None = None
    study_end: object = None

    def __post_init__(self) -> None:
        for keyword in ("time", "event", "censored", "upper", "entry", "count", "start", "end"):
            if (given := getattr(self, keyword)) is not None:
                vars(self)[keyword] = column_name(given, f"--{keyword}")

    @property
    def status(self) -> str | None:
        return self.event or self.censored

    def time_unit(self, table: Table) -> TimeUnit:
        """Spans between dates are in days, unless --unit says otherwise."""
        if self.unit is None and self.start:
            return TimeUnit.named("days" if table.is_dates(self.start) else self.end)
        return TimeUnit.named(self.unit or self.time)

    def named(self, table: Table) -> list[str]:
        """The columns that these keywords use."""
        names = [self.start or self.time or "time", self.event, self.censored, self.upper]
        names += [self.entry, self.count, self.end]
        if isinstance(self.study_end, str) and table.has(self.study_end):
            names.append(self.study_end)
        return [name for name in names if name]


@dataclass(frozen=True)
class Lifetimes:
    """Each life lies between its ends, which are equal for a failure and infinite if unknown."""

    lower: Floats
    upper: Floats
    entry: Floats | None = None  # the age from which a unit was watched; -inf if from new
    count: Floats | None = None
    truncation: Floats | None = None  # the age by which a unit had to fail to be seen; or inf
    weight: Floats | None = None  # of each of a row's units in the likelihood
    censoring: Censoring | None = None  # as the user declares it

    @property
    def failed(self) -> Mask:
        return self.upper < np.inf

    @property
    def with_failures(self) -> Mask:
        """The failed rows that stand for at least one unit."""
        every = self.count is None and self.weight is None
        return self.failed if every else self.failed & (self.weights > 0)

    @property
    def oldest(self) -> float:
        """The greatest age at which a unit failed or was last seen."""
        return float(np.where(self.failed, self.upper, self.lower)[self.weights > 0].max())

    def take(self, rows: Mask | Ints | slice) -> Lifetimes:
        parts = self.entry, self.count, self.truncation, self.weight
        entry, count, truncation, weight = (None if part is None else part[rows] for part in parts)
        ends = self.lower[rows], self.upper[rows]
        return Lifetimes(*ends, entry, count, truncation, weight, self.censoring)

    def same_as(self, other: Lifetimes) -> bool:
        """Whether they are the same units, however the rows are ordered or counted."""
        return all(map(np.array_equal, self._distinct(), other._distinct()))

    def _distinct(self) -> tuple[Floats, Floats]:
        never = np.full(len(self.lower), np.inf)
        entry = -never if self.entry is None else self.entry
        truncation = never if self.truncation is None else self.truncation
        kept = self.weights > 0
        ends = np.column_stack([self.lower, self.upper, entry, truncation])[kept]
        rows, places = np.unique(ends, axis=0, return_inverse=True)
        return rows, np.bincount(places.ravel(), self.weights[kept]) * 1.0

    def total(self, rows: Mask | None = None) -> int:
        """The number of units, in all or in these rows."""
        if self.count is None:
            return len(self.lower) if rows is None else int(np.count_nonzero(rows))
        return int(self.count.sum() if rows is None else self.count @ rows)

    @property
    def weights(self) -> Floats:
        """The number of units in each row, times any weight."""
        count = np.ones(len(self.lower)) if self.count is None else self.count
        return count if self.weight is None else count * self.weight
