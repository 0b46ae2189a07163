"""What was seen of each subject, and the links of the chain that joins it up."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.numerics.segments import Runs


class Sightings(NamedTuple):
    """The rows of one data set, in order of subject and time."""

    first: Mask
    time: Floats  # on the file's clock, in mean gaps
    code: Ints  # as recorded
    held: Mask  # whether no move went unseen since the row before
    entry: Mask  # whether the row is a timed move
    pattern: Ints  # the covariates since the row before
    known: Mask  # whether the state is recorded without error
    value: Floats  # of the marker, or NaN
    source: Ints  # the row of the user's data whose design it has

    def at(self, index: Ints | Mask | slice) -> Sightings:
        return Sightings._make(column[index] for column in self)


class Kind(IntEnum):
    START = 0
    FLOW = 1  # time in which only moves to timed states would be seen
    HOLD = 2  # time in which every move would be
    JUMP = 3


class Links(NamedTuple):
    """A row has one for each period that its gap touches, and one more for a timed move."""

    kind: Ints
    length: Floats
    pattern: Ints  # of covariates and period
    row: Ints
    closes: Mask  # whether it is its row's last

    def at(self, index: Ints) -> Links:
        return Links._make(column[index] for column in self)


class Pieces(NamedTuple):
    whole: Ints  # the stretch of which each is a part
    period: Ints
    length: Floats
    closes: Mask


def cut(begin: Floats, end: Floats, breaks: Floats) -> Pieces:
    """Stretches (begin, end] cut at the breaks inside them."""
    first = np.searchsorted(breaks, begin, "right")
    counts = np.maximum(np.searchsorted(breaks, end) - first, 0) + 1
    runs = Runs(np.cumsum(counts) - counts, counts)
    whole, place = runs.spread(np.arange(len(begin))), runs.positions()
    period, edges = first[whole] + place, np.r_[-np.inf, breaks, np.inf]
    length = np.minimum(end[whole], edges[period + 1]) - np.maximum(begin[whole], edges[period])
    return Pieces(whole, period, length, place == counts[whole] - 1)


def links_of(seen: Sightings, breaks: Floats) -> Links:
    row, period, length, closes = cut(
        np.where(seen.first, seen.time, np.roll(seen.time, 1)), seen.time, breaks
    )
    kind = np.where(seen.first, Kind.START, np.where(seen.held, Kind.HOLD, Kind.FLOW))[row]
    pattern, timed = seen.pattern[row] * (len(breaks) + 1) + period, closes & seen.entry[row]
    index = np.repeat(np.arange(len(row)), 1 + timed)
    links = Links(kind, length, pattern, row, closes & ~timed).at(index)
    jumps = np.flatnonzero(np.diff(index) == 0) + 1
    links.kind[jumps], links.length[jumps], links.closes[jumps] = Kind.JUMP, 0.0, True
    return links
