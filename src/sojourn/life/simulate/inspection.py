"""The schedule on which failures were found, where they were not seen as they happened."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.laws.record import Law
from sojourn.life.simulate.records import Records


class Inspections(ABC):
    """All times are on the law's clock. A unit is also inspected when it enters and leaves."""

    wording: str
    entry: Floats
    once: bool = False

    @abstractmethod
    def around(self, lives: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The last inspection before each life ends and the first after; infinite if none."""

    @abstractmethod
    def of(self, units: Ints, chance: Floats) -> Self:
        """Those of these units, with whatever is left to chance settled by a uniform for each."""

    @property
    def keys(self) -> list[Floats]:
        """What tells one unit's inspections from another's, beside its entry and its stop."""
        return []

    def observe(
        self, lives: Floats, stop: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        before, after = self.around(lives, rng)
        failed = lives <= stop
        lower = np.where(failed, np.maximum(before, self.entry), stop)
        return lower, np.where(failed, np.minimum(after, stop), np.inf)


@dataclass
class Once(Inspections):
    entry: Floats
    wording: str = "each unit is inspected once, at its own time"
    once: bool = True

    def around(self, lives: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        return np.full_like(lives, -np.inf), np.full_like(lives, np.inf)

    def of(self, units: Ints, chance: Floats) -> Self:
        return replace(self, entry=self.entry[units])


@dataclass
class FirstLook(Inspections):
    entry: Floats
    first: Floats
    wording: str = "failures before the first look are left-censored, and later ones are timed"

    def around(self, lives: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        return np.where(lives <= self.first, -np.inf, lives), np.maximum(lives, self.first)

    def of(self, units: Ints, chance: Floats) -> Self:
        return replace(self, entry=self.entry[units], first=self.first[units])

    @property
    def keys(self) -> list[Floats]:
        return [self.first]


@dataclass
class Shared(Inspections):
    entry: Floats
    schedules: Sequence[tuple[Ints, Floats]]  # units, and their inspections from -inf to inf
    wording: str = "units share the inspection times that the data show"

    def around(self, lives: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        before, after = np.empty_like(lives), np.empty_like(lives)
        for units, times in self.schedules:
            following = np.maximum(np.searchsorted(times, lives[:, units]), 1)
            before[:, units], after[:, units] = times[following - 1], times[following]
        return before, after

    def of(self, units: Ints, chance: Floats) -> Self:
        own, schedules = self.keys[0][units], enumerate(self.schedules)
        taken = [(np.flatnonzero(own == place), times) for place, (_, times) in schedules]
        return replace(self, entry=self.entry[units], schedules=taken)

    @property
    def keys(self) -> list[Floats]:
        own = np.empty(len(self.entry))
        for place, (units, _) in enumerate(self.schedules):
            own[units] = place
        return [own]


@dataclass
class Periodic(Inspections):
    entry: Floats
    law: Law
    anchor: Floats  # one inspection of each unit, in plain time
    gap: Floats  # between its inspections; 0 if it is watched, NaN if the data do not show
    wording: str

    @np.errstate(all="ignore")
    def around(self, lives: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        gap, unknown = self.gap, np.isnan(self.gap)
        if unknown.any():
            gap = np.where(unknown, rng.choice(gap[~unknown], lives.shape), gap)
        steps = np.ceil((self.law.time(lives) - self.anchor) / gap)
        before, after = (self.anchor + k * gap for k in (steps - 1, steps))
        if self.law.positive:
            # Rounding may leave a look just after 0, or lose a life that is tiny beside the gap.
            before = np.where(before < 1e-9 * gap, 0.0, before)
            after = np.where(after < 1e-9 * gap, gap, after)
        before, after = self.law.clock(before), self.law.clock(after)
        timed = ~(after - before > 1e-9 * np.abs(lives))
        return np.where(timed, lives, before), np.where(timed, lives, after)

    def of(self, units: Ints, chance: Floats) -> Self:
        known, gap = self.gap[~np.isnan(self.gap)], self.gap[units]
        gap = np.where(np.isnan(gap), known[(chance * len(known)).astype(int)], gap)
        return replace(self, entry=self.entry[units], anchor=self.anchor[units], gap=gap)

    @property
    def keys(self) -> list[Floats]:
        return [self.anchor, np.nan_to_num(self.gap, nan=-1.0)]


@np.errstate(over="ignore", invalid="ignore")
def recognise_inspections(records: Records, law: Law) -> Inspections | None:
    """The simplest schedule that could have given these records; None if failures were timed."""
    lower, upper, entry, groups, count = records
    failed, exact = upper < np.inf, lower == upper
    found = failed & ~exact
    if not found.any():
        return None
    entry = np.full(len(lower), -np.inf) if entry is None else entry
    first = found & (lower == entry)
    if (first == failed).all():
        return Once(entry)
    if (first == found).all() and upper[first].max() <= upper[exact].min():
        return FirstLook(entry, np.where(first, upper, upper[first].max()))
    anchor = law.time(np.where(failed, upper, lower))
    gap = np.where(failed, anchor - law.time(lower), np.nan)
    # On a plain clock a left-censored row has no width, so it borrows one like a censored row.
    gap[np.isinf(gap)] = np.nan
    if not exact.any():
        if np.nanmax(gap) <= np.nanmin(gap) * (1 + 1e-9):
            wording = f"units are inspected every {np.nanmax(gap):.6g}"
            return Periodic(entry, law, anchor, gap, wording)
        for codes in (np.zeros_like(groups), groups):
            roomy = 3 * (codes.max() + 1) <= count.sum() or not codes.any()
            if roomy and (schedules := _schedules(lower, upper, found, first, codes)):
                return Shared(entry, schedules)
    wording = (
        "the data show no common schedule, so it is assumed that a failed unit is inspected at "
        "the spacing of its own interval (or watched, if its failure was timed), and a survivor "
        "like a failed unit drawn at random"
    )
    return Periodic(entry, law, anchor, gap, wording)


def _schedules(
    lower: Floats, upper: Floats, found: Mask, first: Mask, groups: Ints
) -> list[tuple[Ints, Floats]]:
    """Each group's inspection times, unless one falls inside some unit's interval."""
    schedules: list[tuple[Ints, Floats]] = []
    for group in range(groups.max() + 1):
        units = np.flatnonzero(groups == group)
        seen, survivors = units[found[units]], units[~found[units]]
        times = np.unique([-np.inf, np.inf, *lower[seen[~first[seen]]], *upper[seen]])
        slots = np.searchsorted(times, upper[seen])
        if (times[slots - 1] > lower[seen]).any():
            return []
        # A survivor's last inspection was everyone's too, unless it splits such an interval.
        shared = ~np.isin(np.searchsorted(times, lower[survivors]), slots)
        schedules.append((units, np.union1d(times, lower[survivors][shared])))
    return schedules
