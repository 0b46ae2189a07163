"""A table whose rows fall into groups, each of which stands or falls by itself."""

from __future__ import annotations

from dataclasses import replace
from typing import NoReturn

import numpy as np

from sojourn.arrays import Ints, Mask
from sojourn.errors import InputError
from sojourn.reading.lifetimes.records import Lifetimes
from sojourn.reading.origin import Origin
from sojourn.reading.table import Table


class RefusedRowsError(InputError):
    """What `Table.refuse` was told, so that each group can be given a message of its own."""

    def __init__(self, table: Table, rows: Ints, column: str, problem: str) -> None:
        super().__init__(problem)
        self.table, self.rows, self.column, self.problem = table, rows, column, problem

    def refuse(self, rows: Ints) -> NoReturn:
        """Raise the usual error, for some of the rows."""
        Table.refuse(self.table.take(rows), np.ones(len(rows), bool), self.column, self.problem)


class Whole(Table):
    """It raises `RefusedRowsError`, and has notes of its own, since a reading may be given up."""

    @classmethod
    def of(cls, table: Table) -> Whole:
        origin = replace(table._origin, notes=[])
        return cls(origin, table._options, table.snapshot)

    def take(self, rows: Ints) -> Whole:
        return Whole(super().take(rows)._origin, self._options, self.snapshot)

    def refuse(self, rows: Mask | int, column: str, problem: str) -> NoReturn:
        places = np.flatnonzero(rows) if np.ndim(rows) else np.array([rows])
        raise RefusedRowsError(self, places, column, problem)


class Part(Table):
    """One group's rows, with the lifetimes that the whole table showed them to be.

    Alone, a group may not show what its codes for failure, its decimal mark or its dates mean.
    """

    def __init__(self, whole: Table, rows: Ints, lifetimes: Lifetimes, without: str) -> None:
        of = whole._origin
        places = [place for place, name in enumerate(of.names) if name != without]
        origin = Origin(
            of.source,
            tuple(of.names[place] for place in places),
            len(rows),
            lambda at: of.cells(places[at])[rows],
            rows + 1 if of.row_numbers is None else of.row_numbers[rows],
            delimiter=of.delimiter,
            read={at: of.read[place][rows] for at, place in enumerate(places) if place in of.read},
            look=lambda at, some: of.glance(places[at], rows[some].tolist()),
            unsaved=lambda at: of.peek(places[at])[rows],
        )
        super().__init__(origin, whole._options)
        self.notation, self.lifetimes = whole.notation, lifetimes
