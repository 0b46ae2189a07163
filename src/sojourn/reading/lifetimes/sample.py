"""A few rows of a table and its lifetimes, by which the columns that no flag names are judged."""

import operator
from collections import Counter
from collections.abc import Sequence

from sojourn.reading.lifetimes.records import Lifetimes

SAMPLE_ROWS = 300


def sample_rows(size: int) -> Sequence[int]:
    """Both ends, where a sorted table has its survivors, and rows spread between them."""
    if size <= SAMPLE_ROWS:
        return range(size)
    third = SAMPLE_ROWS // 3
    between = range(third, size - third, (size - 2 * third) // third)
    return [*range(third), *between[:third], *range(size - third, size)]


class Sample:
    """The lifetimes in some rows. On so few, lists are quicker than arrays."""

    def __init__(self, units: Lifetimes, rows: Sequence[int]) -> None:
        self.rows = rows
        whole = len(rows) == len(units.lower) and isinstance(rows, range)
        self.lower: list[float] = (units.lower if whole else units.lower[rows]).tolist()
        self.upper: list[float] = (units.upper if whole else units.upper[rows]).tolist()
        self.grouped = self._is_grouped()

    @property
    def longest(self) -> list[int]:
        """The places of the longest time, if it is the commonest, as the end of a test is."""
        most = max(self.lower)
        sharing = self.lower.count(most)
        if not 1 < sharing < len(self.lower):
            return []
        if sharing <= max(count for time, count in Counter(self.lower).items() if time < most):
            return []
        return [place for place, time in enumerate(self.lower) if time == most]

    @property
    def distinct(self) -> bool:
        return len(set(zip(self.lower, self.upper, strict=True))) == len(self.lower)

    def _is_grouped(self) -> bool:
        """Whether rows share their ages, and yet no two are alike: each then stands for a group."""
        if len(set(self.lower)) <= 0.75 * len(self.lower):
            return self.distinct
        # Intervals between inspections follow on from one another.
        following = sum(map(operator.eq, self.lower[1:], self.upper))
        return 2 * following > len(self.lower) and self.distinct
