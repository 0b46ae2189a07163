"""What every kind of input becomes before its columns are read."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sojourn.arrays import Ints
from sojourn.reading.cells import Cells, values_at
from sojourn.report.document import Source

COPIED_ROWS = 100_000  # below this, a later edit of the data cannot reach a lazy result


@dataclass(slots=True)
class Origin:
    source: Source
    names: tuple[str, ...]
    size: int
    load: Callable[[int], Cells]  # a column is converted only if it is used
    row_numbers: Ints | None = None  # as a spreadsheet shows them; None counts from 1
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None
    top_rows: Sequence[Sequence[str]] = ()  # where a header that was missed may be
    read: dict[int, Cells] = field(default_factory=dict)  # the columns that a saved fit keeps
    cautions: dict[int, list[str]] = field(default_factory=dict)  # notes, if that column is used
    look: Callable[[int, Sequence[int]], Iterable[Any]] | None = None  # a quicker `glance`
    unsaved: Callable[[int], Cells] | None = None  # in place of a `load` that marks columns as read

    def peek(self, index: int) -> Cells:
        """A column on which the result does not depend."""
        return (self.unsaved or self.load)(index)

    def glance(self, index: int, rows: Sequence[int]) -> Iterable[Any]:
        """Some cells of such a column, as Python values."""
        return self.look(index, rows) if self.look else values_at(self.peek(index), rows)

    def cells(self, index: int) -> Cells:
        """A column on which the result depends."""
        if index not in self.read:
            cells = self.load(index)
            shared = isinstance(cells, np.ndarray) and self.size < COPIED_ROWS
            self.read[index] = np.array(cells) if shared else cells
        return self.read[index]
