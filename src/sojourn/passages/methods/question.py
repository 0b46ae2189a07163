"""What a method is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.intervals import Request
from sojourn.likelihood.words import Row
from sojourn.passages.data.paths import Paths
from sojourn.passages.methods.limits import Limits

REPLICATIONS = 999  # of a bootstrap over subjects
WITHHELD = "withheld"  # marks a row that its method has left empty, and explains in a note
ROW_KEYS = (*Limits._fields, "interval")


@dataclass(frozen=True, eq=False)
class Question:
    paths: Paths  # one sample
    times: Floats  # all above 0
    shares: Floats  # of the quantiles
    request: Request  # its method is the interval's
    groups: int | None  # of the jackknife
    dists: tuple[str, ...]  # for each of `paths.moves`
    side_by_side: bool = False  # no method was named, so each shows only what it can vouch for
    begin: Floats | None = None  # when each stay is first seen, if some are seen late or in part

    @property
    def longest(self) -> float:
        """The latest time at which any subject is followed."""
        if self.begin is None:
            return self.paths.longest
        return float((self.begin + self.paths.duration).max())

    @property
    def interval(self) -> str:
        return self.request.method

    @property
    def has_mean(self) -> bool:
        """Whether every path reaches the goal in the end."""
        return not self.paths.graph.is_lost(self.paths.target).any()


@dataclass
class Answer:
    """Rows hold `estimate`, `se`, `lower`, `upper` and `interval`."""

    survival: list[Row]  # one for each time
    quantiles: list[Row]  # one for each share
    mean: list[Row]  # none if there is none; `value` says where it was cut off, if it was
    curve: Callable[[Floats], Floats]  # NaN past the data
    notes: list[str] = field(default_factory=list)
    summary: Row = field(default_factory=dict)
    tables: dict[str, list[Row]] = field(default_factory=dict)


def rows(limits: Limits, interval: str | Iterable[str]) -> list[Row]:
    names = np.broadcast_to(np.array(interval), limits.estimate.shape).tolist()
    columns = (np.asarray(column, float).tolist() for column in limits)
    return [
        dict(zip(ROW_KEYS, values, strict=True)) for values in zip(*columns, names, strict=True)
    ]


def listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.6g}" for value in values)
