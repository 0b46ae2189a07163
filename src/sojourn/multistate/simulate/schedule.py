"""The user's design: who starts where, and when each subject would have been seen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.terms import Terms
from sojourn.multistate.numerics.gaps import Steps
from sojourn.multistate.numerics.sightings import cut
from sojourn.numerics.segments import Runs, by_position, ranges

# Where nobody shows when follow-up would have ended, it goes on for this many times the longest.
_OPEN_END = 4
_MOST_EXTRA_VISITS = 40
_STEPS_A_CELL = 400  # that cost as much, with those that borrowed visits add
_ALIKE = 16
_STEPS_IN_A_CHUNK = 200_000


@dataclass(frozen=True, eq=False)
class Schedule:
    """Planned visits, in order of subject and time. Subjects are numbered from 0."""

    initial: Ints  # each subject's first state
    subject: Ints
    length: Floats  # time since the visit before
    pattern: Ints  # the covariates over that time
    blur: Ints  # the code of a set that this visit records in place of its members, or -1
    source: Ints | None = None  # the step of the data that ended with this visit

    @classmethod
    def regular(cls, initial: Ints, times: Floats, pattern: Ints | int = 0) -> Schedule:
        """Every subject is seen at the same times after 0. One time is a censoring time."""
        subject = np.repeat(np.arange(len(initial)), len(times))
        length = np.tile(np.diff(times, prepend=0.0), len(initial))
        patterns = np.broadcast_to(pattern, len(initial))[subject]
        return cls(initial, subject, length, patterns, np.full(len(subject), -1))

    @cached_property
    def rounds(self) -> list[Ints]:
        return by_position(Runs.of(self.subject))

    @cached_property
    def is_regular(self) -> bool:
        """Whether most visits are like many others, in their gap and their covariates."""
        return _ALIKE * len(np.unique(self.pattern + 1j * self.length)) < len(self.length)

    @cached_property
    def cohorts(self) -> Cohorts:
        kind = np.unique(self.pattern + 1j * self.length, return_inverse=True)[1]
        kind = kind * (self.blur.max() + 2) + self.blur + 1
        label = self.initial.astype(np.int64)
        for visits in self.rounds:  # those whose visits have been the same so far share a label
            who = self.subject[visits]
            pairs = label[who] * (kind.max() + 1) + kind[visits]
            label[who] = label.max() + 1 + np.unique(pairs, return_inverse=True)[1]
        _, leaders, counts = np.unique(label, return_index=True, return_counts=True)
        counts, leaders = counts[np.argsort(leaders)], np.sort(leaders)
        own = np.isin(self.subject, leaders)
        visits_of = self.length[own], self.pattern[own], self.blur[own]
        subject = np.searchsorted(leaders, self.subject[own])
        return Cohorts(Schedule(self.initial[leaders], subject, *visits_of), counts)

    def ends(self, first_times: Floats) -> Floats:
        """The time of each visit, given when each subject starts."""
        subjects, clock = Runs.of(self.subject), np.cumsum(self.length)
        elapsed = clock - subjects.spread((clock - self.length)[subjects.starts])
        return first_times[self.subject] + elapsed

    def in_periods(self, first_times: Floats, breaks: Floats) -> tuple[Schedule, Ints, Mask]:
        """With a stop at each break, and patterns of covariates and period.

        Also the visit that each stop leads up to, and whether it is that visit.
        """
        end = self.ends(first_times)
        whole, period, length, closes = cut(end - self.length, end, breaks)
        length = np.where(np.bincount(whole)[whole] == 1, self.length[whole], length)
        pattern = self.pattern[whole] * (len(breaks) + 1) + period
        blur = np.where(closes, self.blur[whole], -1)
        return Schedule(self.initial, self.subject[whole], length, pattern, blur), whole, closes


class Cohorts(NamedTuple):
    """One subject for each group that shares a first state and every visit."""

    schedule: Schedule
    counts: Ints


@dataclass(frozen=True, eq=False)
class VisitDesign:
    """What the data sets of a batch share. The schedule is worked out only for a simulation."""

    graph: Graph
    terms: Terms
    rows: int
    plan: Callable[[], Schedule]
    cells: int | None = None  # the rows of a table of counts whose copies can be drawn as counts

    @cached_property
    def schedule(self) -> Schedule:
        return self.plan()

    @property
    def chunk_size(self) -> int:
        work = self.rows if self.cells is None else min(self.rows, _STEPS_A_CELL * self.cells)
        return min(256, 1 + _STEPS_IN_A_CHUNK // work)


class _Visits(NamedTuple):
    subject: Ints
    elapsed: Floats
    pattern: Ints
    blur: Ints
    source: Ints

    def at(self, index: Ints | Mask) -> _Visits:
        return _Visits._make(column[index] for column in self)


def plan_visits(graph: Graph, subject: Ints, steps: Steps, seed: int) -> Schedule:
    """The visits that each subject had, and those it would have had if it had not been absorbed.

    An absorbed subject takes the later visits of one drawn from those followed for longer, again
    if that one was absorbed too. The ends of follow-up then have their Kaplan-Meier distribution.
    """
    runs = Runs.of(subject)
    last = runs.starts + runs.lengths - 1
    clock = np.cumsum(steps.length)
    elapsed = np.round(clock - runs.spread((clock - steps.length)[runs.starts]), 9)
    blur = np.where(steps.end >= graph.size, steps.end, -1)
    subject = runs.spread(np.arange(len(last)))
    rows = _Visits(subject, elapsed, steps.pattern, blur, np.arange(len(blur)))
    absorbed = graph.final[steps.end[last]]
    complete = bool(graph.timed.all())
    planned = ~steps.entry  # the time of an entry is an outcome, and no part of the design
    planned[last[~absorbed]] = True
    seen = rows.at(planned)
    pause = np.inf if complete or steps.entry.all() else np.median(steps.length[~steps.entry])
    borrowed = _borrow(seen, rows.at(last), absorbed, float(pause), np.random.default_rng(seed))
    parts = [rows if complete else seen, *borrowed]
    visits = _Visits._make(map(np.concatenate, zip(*parts, strict=True)))
    visits = visits.at(np.lexsort((visits.elapsed, visits.subject)))
    if complete:  # only a change of covariates, or the end, matters
        same = Runs.of(visits.subject, visits.pattern)
        visits = visits.at(same.starts + same.lengths - 1)
    length = np.diff(visits.elapsed, prepend=0.0)
    opening = Runs.of(visits.subject).starts
    length[opening] = visits.elapsed[opening]
    length = np.maximum(length, 1e-9)
    initial = steps.start[runs.starts]
    return Schedule(initial, visits.subject, length, visits.pattern, visits.blur, visits.source)


def _borrow(
    seen: _Visits, ends: _Visits, absorbed: Mask, pause: float, rng: np.random.Generator
) -> list[_Visits]:
    count = len(absorbed)
    lengths = np.bincount(seen.subject, minlength=count)
    starts = np.cumsum(lengths) - lengths
    # A subject who was still there when another was absorbed counts as followed for longer.
    by_end = np.lexsort((~absorbed, ends.elapsed))
    ties = Runs.of(ends.elapsed[by_end], absorbed[by_end])
    outlasted = np.empty(count, np.intp)
    outlasted[by_end] = ties.spread(ties.starts + ties.lengths)
    takers = latest = np.flatnonzero(absorbed)
    found, open_ended = [], [takers[:0]]
    while len(takers):
        lent = outlasted[latest] < count
        open_ended.append(takers[~lent])
        takers, latest = takers[lent], latest[lent]
        donors = by_end[rng.integers(outlasted[latest], count)]
        offered = seen.at(ranges(starts[donors], lengths[donors]))
        taker = np.repeat(takers, lengths[donors])
        later = offered.elapsed > np.repeat(ends.elapsed[latest], lengths[donors])
        found.append(offered._replace(subject=taker, pattern=ends.pattern[taker]).at(later))
        takers, latest = takers[absorbed[donors]], donors[absorbed[donors]]
    return [*found, _carry_on(np.concatenate(open_ended), ends, pause)]


def _carry_on(subjects: Ints, ends: _Visits, pause: float) -> _Visits:
    longest = ends.elapsed.max()
    visits = int(np.clip(np.round(_OPEN_END * longest / pause), 1, _MOST_EXTRA_VISITS))
    times = longest * (1 + _OPEN_END * np.arange(1, visits + 1) / visits)
    subject = np.repeat(subjects, visits)
    blur = np.full(len(subject), -1)
    elapsed = np.tile(times, len(subjects))
    return _Visits(subject, elapsed, ends.pattern[subject], blur, ends.source[subject])
