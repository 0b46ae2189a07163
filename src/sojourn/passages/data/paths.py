"""Paths as a list of stays, for one sample or a batch of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sojourn.arrays import Floats, Ints, Mask
from sojourn.multistate.model.graph import reachable

CENSORED = -1


@dataclass(frozen=True)
class Graph:
    """States in the order: live ones (the start first), goals, and those that reach no goal."""

    labels: tuple[str, ...]
    live: int
    goals: int

    def is_live(self, state: Ints) -> Mask:
        return (state >= 0) & (state < self.live)

    def is_goal(self, state: Ints) -> Mask:
        return (state >= self.live) & (state < self.live + self.goals)

    def is_lost(self, state: Ints) -> Mask:
        return state >= self.live + self.goals


def arrange(
    labels: tuple[str, ...], origin: Ints, target: Ints, start: int, goals: list[int]
) -> tuple[Graph, Ints] | None:
    """The graph and each state's code in it; None if no route leads from the start to a goal."""
    is_goal = np.isin(np.arange(len(labels)), goals)
    reach = reachable(origin[~is_goal[origin]], target[~is_goal[origin]], len(labels))
    leads_to_goal = reach @ is_goal
    if not leads_to_goal[start]:
        return None
    rank = np.select([is_goal, reach[start] & leads_to_goal], [2, 1], 3)
    rank[start] = 0
    order = np.argsort(rank, kind="stable")
    graph = Graph(tuple(labels[each] for each in order), int((rank < 2).sum()), int(is_goal.sum()))
    return graph, np.argsort(order)


@dataclass(frozen=True, eq=False)
class Paths:
    """The stays in live states, in order of subject and time.

    Sample k of a batch holds the subjects from k * `subjects` on.
    """

    graph: Graph
    origin: Ints
    target: Ints  # the state entered next, or CENSORED
    duration: Floats
    subject: Ints
    opens: Mask  # the stays with which an observed passage begins; one a subject at most
    subjects: int  # in each sample
    size: int = 1  # samples

    @cached_property
    def sample(self) -> Ints:
        return self.subject // self.subjects

    def split(self, size: int = 1) -> Iterator[Paths]:
        """The batch in parts of this many samples."""
        for first in range(0, self.size, size):
            subjects = np.array([first, first + size]) * self.subjects
            stays = slice(*np.searchsorted(self.subject, subjects))
            yield self._select(
                stays, self.subject[stays] - subjects[0], min(size, self.size - first)
            )

    def take(self, wanted: Mask) -> Paths:
        """The samples that a mask marks."""
        stays = wanted[self.sample]
        skipped = np.cumsum(~wanted)[self.sample[stays]]
        return self._select(stays, self.subject[stays] - skipped * self.subjects, int(wanted.sum()))

    def _select(self, stays: Mask | slice, subject: Ints, size: int) -> Paths:
        origin, target, duration = self.origin[stays], self.target[stays], self.duration[stays]
        return Paths(
            self.graph, origin, target, duration, subject, self.opens[stays], self.subjects, size
        )

    @cached_property
    def moves(self) -> tuple[Ints, Ints]:
        """The origin and target of each kind of move that is made."""
        states, done = len(self.graph.labels), self.target != CENSORED
        made = np.bincount(self.origin[done] * states + self.target[done])
        return np.divmod(np.flatnonzero(made), states)

    @property
    def move_names(self) -> list[str]:
        labels = self.graph.labels
        return [f"{labels[i]}:{labels[j]}" for i, j in zip(*self.moves, strict=True)]

    @property
    def longest(self) -> float:
        """The most time that any subject spends on the way."""
        return float(np.bincount(self.subject, self.duration).max())

    @property
    def fresh(self) -> Mask:
        """The stays that follow no stay in a live state."""
        goes_on = self.graph.is_live(self.target[:-1]) & (np.diff(self.subject) == 0)
        return np.r_[True, ~goes_on]

    @property
    def first_entries(self) -> Mask:
        """Each subject's first stay in the start."""
        entries, first = np.flatnonzero(self.origin == 0), np.zeros(len(self.origin), bool)
        first[entries[np.diff(self.subject[entries], prepend=-1) > 0]] = True
        return first

    @property
    def clock(self) -> Floats:
        """The time at which each stay ends, since its subject began."""
        return pd.Series(self.duration).groupby(self.subject).cumsum().to_numpy()

    def frame(self) -> pd.DataFrame:
        """Drawn paths as long data, with `id`, `time` and `state`."""
        first = np.flatnonzero(self.opens)
        state = np.where(self.target == CENSORED, self.origin, self.target)
        columns = {
            "id": np.insert(self.subject, first, self.subject[first]) + 1,
            "time": np.insert(self.clock, first, 0.0),
            "state": np.array(self.graph.labels, object)[np.insert(state, first, 0)],
        }
        return pd.DataFrame(columns)

    def visitors(self, label: str) -> Ints:
        """How many subjects of each sample stay in this live state."""
        seen = np.unique(self.subject[self.origin == self.graph.labels.index(label)])
        return np.bincount(seen // self.subjects, minlength=self.size)

    def passages(self) -> Paths:
        """Each observed passage as a single stay in the start, which ends as the passage does."""
        first = np.flatnonzero(self.fresh | self.opens)
        last = np.r_[first[1:], len(self.origin)] - 1
        kept = self.opens[first]
        duration = np.add.reduceat(self.duration, first)[kept]
        end = self.target[last[kept]]
        return replace(
            self._select(self.opens, self.subject[self.opens], self.size),
            target=np.where(self.graph.is_live(end), CENSORED, end),
            duration=tidy(duration, duration.max(initial=0.0)),
        )


def tidy(durations: Floats, largest: float) -> Floats:
    """Rid sums and differences of times of their rounding error, so that ties stay ties."""
    digits = 13 - int(np.ceil(np.log10(largest))) if largest > 0 else 0
    if abs(digits) > 22:  # no longer an exact power of ten
        return durations
    rounded = np.round(durations, digits)
    return np.where(rounded > 0, rounded, durations)
