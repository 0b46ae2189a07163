"""The stretches between a subject's rows, for a batch of data sets."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.numerics.segments import Runs, ranges


class Steps(NamedTuple):
    """From each row to the next, as recorded, in order of data set, subject and time."""

    owner: Ints  # the data set
    pattern: Ints  # the covariates in force
    start: Ints  # codes
    end: Ints
    entry: Mask  # whether the end is a timed entry
    length: Floats

    def at(self, index: Ints | Mask) -> Steps:
        return Steps._make(column[index] for column in self)

    def take(self, owners: Ints) -> Steps:
        index, owner = _rows_of(self.owner, owners)
        return self.at(index)._replace(owner=owner)


class Gaps(NamedTuple):
    """Steps between two known states of the gap graph, sorted by the first four columns."""

    owner: Ints
    pattern: Ints
    start: Ints
    end: Ints
    length: Floats
    weight: Floats

    def at(self, index: Ints | Mask | slice) -> Gaps:
        return Gaps._make(column[index] for column in self)

    def take(self, owners: Ints) -> Gaps:
        index, owner = _rows_of(self.owner, owners)
        return self.at(index)._replace(owner=owner)

    def cell_key(self) -> Ints:
        """One number that sorts as the first four columns do."""
        key = self.owner.astype(np.int64)
        for column in (self.pattern, self.start, self.end):
            key = key * (column.max(initial=0) + 1) + column
        return key

    def collapsed(self) -> Gaps:
        """Sorted, with equal gaps as one."""
        key = self.cell_key()
        order = np.argsort(self.length)
        order = order[np.argsort(key[order], kind="stable")]
        equal = Runs.of(key[order], self.length[order])
        return self.at(order[equal.starts])._replace(weight=equal.sum(self.weight[order]))

    def blocks(self, size: int) -> list[Block]:
        spans = (slice(at, at + size) for at in range(0, len(self.owner), size))
        return [Block(self.at(span), span) for span in spans]


@dataclass(frozen=True, eq=False)
class Block:
    """A *group* of gaps shares a rate matrix. A *cell* of a group shares both ends too."""

    gaps: Gaps
    span: slice

    def weighted(self, weight: Floats) -> Block:
        """With other weights, and the runs that have been found already."""
        other = Block(self.gaps._replace(weight=weight), self.span)
        vars(other).update({name: each for name, each in vars(self).items() if name != "gaps"})
        return other

    @cached_property
    def groups(self) -> Runs:
        return Runs.of(self.gaps.owner, self.gaps.pattern)

    @cached_property
    def cells(self) -> Runs:
        return Runs.of(*self.gaps[:4])

    @cached_property
    def cell_groups(self) -> Runs:
        """The groups, as runs of cells."""
        return Runs.of(self.gaps.owner[self.cells.starts], self.gaps.pattern[self.cells.starts])

    @cached_property
    def group_owners(self) -> Runs:
        """The data sets, as runs of groups."""
        return Runs.of(self.gaps.owner[self.groups.starts])


def _rows_of(owner: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    starts = np.searchsorted(owner, wanted)
    lengths = np.searchsorted(owner, wanted, side="right") - starts
    return ranges(starts, lengths), np.repeat(np.arange(len(wanted)), lengths)
