"""A table to lifetimes, with the group and the mode of each."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.arrays import Ints, Mask
from sojourn.errors import InputError, NotEstimableError
from sojourn.life.modes.data import ModeKeywords, find_causes, marking_column
from sojourn.life.modes.model.joint import UNKNOWN
from sojourn.life.result.outcome import WHOLE
from sojourn.limits import SizeLimit
from sojourn.reading import Table
from sojourn.reading.lifetimes import LifetimeColumns, Lifetimes, read_lifetimes
from sojourn.reading.lifetimes.unused import note_unused
from sojourn.report.text import counted, number

GROUPS = SizeLimit(200, "groups")


@dataclass(frozen=True)
class Grouped:
    """Every row stands for at least one unit, and every group has a row."""

    units: Lifetimes
    group: Ints  # a place in `groups`
    groups: tuple[str, ...]
    cause: Ints | None  # for a failure, a place in `modes`
    modes: tuple[str, ...]

    @property
    def timed(self) -> bool:
        """Whether the age of every failure is known."""
        return not (self.units.failed & (self.units.lower < self.units.upper)).any()

    def take(self, rows: Mask) -> "Grouped":
        cause = None if self.cause is None else self.cause[rows]
        return replace(self, units=self.units.take(rows), group=self.group[rows], cause=cause)


def read_groups(
    table: Table,
    columns: LifetimeColumns,
    by: str | None,
    modes: ModeKeywords | None,
    given: float | None,
) -> Grouped:
    also = [] if by is None else [by]
    marker = None if modes is None else marking_column(table, columns, modes)
    # With no law there is no logarithm, so a failure at age 0 is as good as any.
    units, table = read_lifetimes(
        table, columns, also=also, positive=False, failed_if_filled=marker, look_at_unused=False
    )
    _refuse_negative(table, columns, units)
    cause: Ints | None = None
    names: tuple[str, ...] = ()
    if modes is not None:
        units, cause, names = _read_causes(table, columns, modes, units)
        also.append(modes.mode)
    note_unused(table, columns, also, units)
    group, groups = np.zeros(len(table), int), (WHOLE,)
    data = Grouped(units, group, groups, cause, names)
    if by is not None:
        labels = table.labels(by)
        GROUPS.check(len(labels.levels), f"Column '{table.resolve(by)}'", "Join some of them.")
        data = replace(data, group=labels.codes, groups=labels.levels)
    if not units.total():
        raise InputError(f"Every count in {table.name} is 0, so there are no units.")
    data = data.take(units.weights > 0)
    return _without_empty(table, data if given is None else _from_age(table, data, given))


def _refuse_negative(table: Table, columns: LifetimeColumns, units: Lifetimes) -> None:
    time = columns.end or columns.time or "time"
    ends = [(units.entry, columns.entry), (units.lower, time), (units.upper, columns.upper or time)]
    for ages, column in ends:
        if ages is not None and column and (negative := (ages < 0) & np.isfinite(ages)).any():
            table.refuse(negative, column, "is negative, and an age cannot be. Correct it.")
    if (before_new := (units.upper == 0) & (units.lower < 0)).any():
        advice = "For a failure at age 0, make both ends 0."
        table.refuse(before_new, columns.upper or time, f"makes a failure before age 0. {advice}")


def _read_causes(
    table: Table, columns: LifetimeColumns, modes: ModeKeywords, units: Lifetimes
) -> tuple[Lifetimes, Ints, tuple[str, ...]]:
    try:
        units, cause, names, unknown = find_causes(table, columns, modes, units)
    except NotEstimableError:
        raise NotEstimableError(
            f"Column '{table.resolve(modes.mode)}' gives no failure of a known mode at a known "
            "age, so there is no incidence by mode. Leave out --mode for the curve alone."
        ) from None
    masked = (cause == UNKNOWN) & units.with_failures
    if masked.any():
        table.note(
            f"Failures of unknown mode have their own incidence, under '{unknown}'. Any of it may "
            "belong to each of the other modes."
        )
        cause, names = np.where(masked, len(names), cause), (*names, unknown)
    return units, cause, names


def _from_age(table: Table, data: Grouped, age: float) -> Grouped:
    """The units that were seen past this age, each entering no earlier."""
    units, shown = data.units, number(age, 10)
    lower = np.maximum(units.lower, 0.0)
    if unsure := units.total(units.failed & (lower < age) & (age < units.upper)):
        raise InputError(
            f"--given {shown} lies inside the failure interval of {counted(unsure, 'unit')}, "
            "which may or may not have reached it. Give an age at which all were inspected."
        )
    kept = np.where(units.failed, units.upper, lower) > age
    if not kept.any():
        raise InputError(f"No unit was seen past --given {shown}. Give an earlier age.")
    table.note(
        f"Every figure is for a unit that has survived past age {shown}, and ages still count from "
        f"new. That leaves out {counted(units.total(~kept), 'unit')} not seen past it."
    )
    entry = np.full(len(lower), age) if units.entry is None else np.maximum(units.entry, age)
    return replace(data, units=replace(units, lower=lower, entry=entry)).take(kept)


def _without_empty(table: Table, data: Grouped) -> Grouped:
    filled = np.bincount(data.group, minlength=len(data.groups)) > 0
    for place in np.flatnonzero(~filled):
        table.note(f"Group '{data.groups[place]}' has no units, and so no curve.")
    groups = tuple(data.groups[place] for place in np.flatnonzero(filled))
    return replace(data, group=(np.cumsum(filled) - 1)[data.group], groups=groups)
