"""The rows of the data as units in service: their ages, their use and the calendar."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.life.forecast.call import ForecastCall
from sojourn.life.forecast.fleet import Fleet
from sojourn.life.model.description import Where
from sojourn.life.result.outcome import Outcome
from sojourn.reading import Table
from sojourn.reading.elapsed import read_times
from sojourn.reading.labels import Labels
from sojourn.reading.lifetimes import LifetimeColumns, Lifetimes

PLANNED = "planned"  # the group of the units that have yet to start


@dataclass(frozen=True)
class Service:
    """Each array has a value for each row of the data."""

    row_numbers: Ints
    age: Floats  # from which a survivor is forecast
    usage: Floats
    age_now: Floats | None = None  # that a unit has, or would have had by now; None if not known
    groups: Labels | None = None
    names: Labels | None = None  # of the rows, where they have better ones than their numbers
    planned: Sequence[tuple[float, float]] = ()

    def fleet(self, outcome: Outcome, horizon: float, warranty: float, at: Any) -> Fleet:
        """A row for each of the data's, in which failures have no units, and then those planned.

        `at` is the setting of the planned units.
        """
        lifetimes, clock = outcome.lifetimes, outcome.law.clock
        running = np.where(lifetimes.failed, 0.0, lifetimes.weights)
        age = np.where(lifetimes.failed, 0.0, self.age)
        start, end, wheres = clock(age), age + self.usage * horizon, row_settings(outcome)
        if self.planned:
            when, units = np.array(self.planned, float).T
            known = ~np.isnan(self.usage)
            weights = running[known] if running.any() else None
            usage = np.average(self.usage[known], weights=weights) if known.any() else 1.0
            start = np.append(start, np.full(len(when), -np.inf))
            end = np.append(end, np.where(when < horizon, usage * (horizon - when), -np.inf))
            running = np.append(running, units)
            pairs = zip(wheres, outcome.wheres_at(at), strict=True)
            wheres = [_followed_by(own, new, len(when)) for own, new in pairs]
        return Fleet(outcome, wheres, start, clock(np.minimum(end, warranty)), running)

    def grouped(self) -> list[tuple[str, Ints]]:
        """Each group's name, and its rows in a `fleet`."""
        if self.groups is None:
            return []
        codes = self.groups.codes
        found: list[tuple[str, Ints]] = [
            (name, np.flatnonzero(codes == k)) for k, name in enumerate(self.groups.levels)
        ]
        planned = len(codes) + np.arange(len(self.planned))
        return [*found, (PLANNED, planned)] if self.planned else found


def row_settings(outcome: Outcome) -> list[Where]:
    rows = len(outcome.lifetimes.lower)
    return [
        Where(design.matrix(rows), np.zeros(rows) if design.offset is None else design.offset)
        for design in outcome.designs
    ]


def plain_service(lifetimes: Lifetimes) -> Service:
    """For a call that asked for no forecast, and so read nothing for one."""
    rows = len(lifetimes.lower)
    return Service(np.arange(1, rows + 1), lifetimes.lower, np.ones(rows))


def read_service(
    table: Table,
    columns: LifetimeColumns,
    lifetimes: Lifetimes,
    wanted: ForecastCall,
    chart_planned: Sequence[tuple[float, float]] | None,
) -> Service:
    """`chart_planned` is None unless the table is the long form of a warranty chart."""
    usage, planned = (
        _usage(table, wanted.usage, lifetimes),
        [*(chart_planned or ()), *wanted.planned],
    )
    age_now: Floats | None
    age, names, groups = lifetimes.lower, None, None
    if chart_planned is not None:
        age_now, names = table.numbers("age_now"), table.labels("shipment")
        age = age_now  # a chart by months in service may stop short of it
    elif columns.start:
        began = read_times(table, columns.start, columns.unit)
        age_now = (began + np.maximum(lifetimes.lower, 0)).max() - began
    else:
        age_now = _of_one_cohort(lifetimes, usage)
    if wanted.by is not None:
        groups = table.labels(wanted.by)
        if (unknown := (groups.codes < 0) & ~lifetimes.failed).any():
            table.refuse(unknown, wanted.by, "is missing, and each survivor needs its group.")
    return Service(table.row_numbers, age, usage, age_now, groups, names, planned)


def _usage(table: Table, given: float | str, lifetimes: Lifetimes) -> Floats:
    if not isinstance(given, str):
        return np.full(len(table), given)
    usage = table.numbers(given)
    if (usage < 0).any():
        table.refuse(usage < 0, given, "is negative. A unit that is out of service has usage 0.")
    if (unknown := np.isnan(usage) & ~lifetimes.failed).any():
        table.refuse(unknown, given, "is missing, and the forecast needs each survivor's usage.")
    return usage


@np.errstate(all="ignore")
def _of_one_cohort(lifetimes: Lifetimes, usage: Floats) -> Floats | None:
    """If every survivor has served equally long, and no failure longer, all began together."""
    served = lifetimes.lower / usage
    running = served[~lifetimes.failed]
    if not len(running) or not np.isfinite(usage * running[0]).all() or not usage.all():
        return None
    longest = np.where(lifetimes.failed, lifetimes.upper / usage, served).max()
    return usage * longest if np.allclose(running, longest, rtol=1e-6, atol=0) else None


def _followed_by(own: Where, new: Where, rows: int) -> Where:
    offset = np.append(own.offset, np.full(rows, new.offset))
    return Where(np.vstack([own.row, np.tile(new.row, (rows, 1))]), offset)
