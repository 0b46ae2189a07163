"""A table to the lifetimes of its groups. A bad value costs only the group that holds it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError, SojournError
from sojourn.keywords.spelling import naming_keywords
from sojourn.laws.record import Law
from sojourn.life.groups.words import none_fitted
from sojourn.reading import Labels, Table
from sojourn.reading.design import Design
from sojourn.reading.lifetimes import Lifetimes
from sojourn.reading.lifetimes.parts import Part, RefusedRowsError, Whole

MOST_READINGS = 12  # of the whole table, before each group is tried by itself


class Read(NamedTuple):
    table: Table
    lifetimes: Lifetimes
    shared: tuple[Design, Law] | None  # if the groups can go in a batch


@dataclass(frozen=True)
class Groups:
    """A group is known by its code, which is its place among the `labels`."""

    by: str
    labels: Labels  # with a code for each row of `read`
    read: Read  # the rows of the groups that have no fault
    faults: dict[int, SojournError]

    def __len__(self) -> int:
        return len(self.labels.levels)

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints]:
        """The rows in the order of their groups, and where each group's begin."""
        sizes = np.bincount(self.labels.codes, minlength=len(self))
        return np.argsort(self.labels.codes, kind="stable"), np.cumsum([0, *sizes.tolist()])

    @property
    def order(self) -> Ints:
        return self._sorted[0]

    @cached_property
    def units(self) -> Floats:
        return self._total(True)

    @cached_property
    def failures(self) -> Floats:
        return self._total(self.read.lifetimes.failed)

    def _total(self, rows: Mask | bool) -> Floats:
        count = self.read.lifetimes.count
        units = rows * (np.ones(len(self.labels.codes)) if count is None else count)
        return np.bincount(self.labels.codes, units, len(self)).astype(float)

    @cached_property
    def _codes(self) -> dict[str, int]:
        return {level: code for code, level in enumerate(self.labels.levels)}

    def find(self, label: object) -> int | None:
        exact = self._codes.get(label) if isinstance(label, str) else None
        return self.labels.find(label) if exact is None else exact

    def part(self, code: int) -> Part:
        order, starts = self._sorted
        rows = order[starts[code] : starts[code + 1]]
        return Part(self.read.table, rows, self.read.lifetimes.take(rows), self.by)


def read_groups(table: Table, by: str, reader: Callable[[Table], Read]) -> Groups:
    """Read all groups together, and again without those in which a value is refused."""
    by = table.resolve(by)
    table = table.complete([by])
    labels, faults = table.labels(by), dict[int, SojournError]()
    sieve = _Sieve(table, labels.codes, reader)
    readings = 0
    while True:
        sound = ~np.isin(labels.codes, list(faults)) if faults else None
        if sound is not None and not sound.any():
            raise none_fitted(labels.levels, faults)
        whole = Whole.of(table if sound is None else table.take(np.flatnonzero(sound)))
        try:
            read = reader(whole)
            break
        except RefusedRowsError as refusal:
            faults.update(sieve.faults_of(refusal))
        readings += 1
        if readings == MOST_READINGS:  # some refusals name only the first of their rows
            faults.update(sieve.faults_alone(set(range(len(labels.levels))) - faults.keys()))
    for note in whole.notes:
        table.note(note)
    codes = labels.codes if read.table is whole and not faults else sieve.codes_in(read.table)
    for code in np.flatnonzero(np.bincount(codes, minlength=len(labels.levels)) == 0).tolist():
        faults.setdefault(code, InputError("Each of its rows was left out, for a missing value."))
    return Groups(by, Labels(codes, labels.levels), read, faults)


@dataclass(frozen=True)
class _Sieve:
    table: Table
    codes: Ints
    reader: Callable[[Table], Read]

    def codes_in(self, table: Table) -> Ints:
        """For any table that was made of these rows."""
        return self.codes[self._numbers.get_indexer(table.row_numbers)]

    @cached_property
    def _numbers(self) -> pd.Index:
        return pd.Index(self.table.row_numbers)

    def faults_of(self, refusal: RefusedRowsError) -> Iterator[tuple[int, SojournError]]:
        codes = self.codes_in(refusal.table)[refusal.rows]
        for code, places in places_of(codes).items():
            try:
                with naming_keywords():
                    refusal.refuse(refusal.rows[places])
            except InputError as error:
                yield code, InputError(str(error))

    def faults_alone(self, codes: set[int]) -> Iterator[tuple[int, SojournError]]:
        """Only for the problems that a cell has in any company."""
        places = places_of(self.codes)
        for code in codes:
            try:
                self.reader(Whole.of(self.table.take(places[code])))
            except RefusedRowsError as refusal:
                yield from self.faults_of(refusal)
            except SojournError:
                continue


def places_of(codes: Ints) -> dict[int, Ints]:
    """The rows that have each code."""
    order = np.argsort(codes, kind="stable")
    distinct, starts = np.unique(codes[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=True))
