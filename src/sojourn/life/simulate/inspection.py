"""The schedule on which failures were found, where they were not seen as they happened."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.laws.record import Law


class Inspections(ABC):
    """All times are on the law's clock. A unit is also inspected when it enters and leaves."""

    wording: str
    entry: Floats
    once: bool = False

    @abstractmethod
    def around(self, lives: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The last inspection before each life ends and the first after; infinite if none."""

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


@dataclass
class FirstLook(Inspections):
    entry: Floats
    first: Floats
    wording: str = "failures before the first look are left-censored, and later ones are timed"

    def around(self, lives: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        return np.where(lives <= self.first, -np.inf, lives), np.maximum(lives, self.first)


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


@dataclass
class Periodic(Inspections):
    entry: Floats
    law: Law
    anchor: Floats  # one inspection of each unit, in plain time
    gap: Floats  # between its inspections; 0 if it is watched, NaN if the data do not show
    wording: str

    def around(self, lives: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        known = self.gap[~np.isnan(self.gap)]
        gap = np.where(np.isnan(self.gap), rng.choice(known, lives.shape), self.gap)
        with np.errstate(all="ignore"):
            steps = np.ceil((self.law.time(lives) - self.anchor) / gap)
            before, after = (self.anchor + k * gap for k in (steps - 1, steps))
            if self.law.positive:
                before = np.where(before < 1e-9 * gap, 0.0, before)
            before, after = self.law.clock(before), self.law.clock(after)
        timed = ~(after - before > 1e-9 * np.abs(lives))
        return np.where(timed, lives, before), np.where(timed, lives, after)


def recognise_inspections(
    lower: Floats, upper: Floats, entry: Floats | None, groups: Ints, law: Law
) -> Inspections | None:
    """The simplest schedule that could have given these records; None if failures were timed."""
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
            if schedules := _schedules(lower, upper, found, first, codes):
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
    if 3 * (groups.max() + 1) > len(groups) and groups.any():
        return []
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
