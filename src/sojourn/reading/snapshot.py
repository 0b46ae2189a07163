"""The columns that an analysis read, before any was interpreted: the data of a saved fit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from sojourn.arrays import Ints
from sojourn.reading.cells import Cells, Text
from sojourn.reading.origin import Origin
from sojourn.report.document import Doubt, Source


@dataclass(frozen=True)
class Snapshot:
    """It shares `read` and `notes` with its origin, but holds nothing else of the input."""

    source: Source
    names: tuple[str, ...]
    read: dict[int, Cells]
    row_numbers: Ints | None
    notes: list[str]
    delimiter: str | None

    @classmethod
    def of(cls, origin: Origin) -> Snapshot:
        return cls(
            origin.source,
            origin.names,
            origin.read,
            origin.row_numbers,
            origin.notes,
            origin.delimiter,
        )

    def origin(self) -> Origin:
        names, columns = zip(*self._columns(), strict=True)
        return Origin(
            self.source,
            names,
            len(columns[0]),
            columns.__getitem__,
            self.row_numbers,
            list(self.notes),
            self.delimiter,
        )

    def stored(self) -> tuple[dict[str, Any], pa.Table]:
        """A description in JSON's types, and the cells. docs/reference/saved.md defines both."""
        described, arrays = [], {}
        for place, (name, cells) in enumerate(self._columns()):
            if isinstance(cells, Text):
                described.append({"name": name, "type": "text", "categories": cells.categories})
                arrays[f"{place}"] = cells.strings
                if cells.stored is not None:
                    arrays[f"{place} numbers"] = cells.stored
            else:
                cells = cells.astype(cells.dtype.newbyteorder("="), copy=False)
                described.append({"name": name, "type": cells.dtype.name})
                arrays[f"{place}"] = cells.view(np.int64) if cells.dtype.kind in "mM" else cells
        if self.row_numbers is not None:
            arrays["row"] = self.row_numbers
        description = {
            "name": self.source.name,
            "sha256": self.source.checksum(),
            "delimiter": self.delimiter,
            "columns": described,
            "notes": [{"text": note, "warning": isinstance(note, Doubt)} for note in self.notes],
        }
        return description, pa.table(arrays)

    @classmethod
    def restored(cls, description: dict[str, Any], table: pa.Table) -> Snapshot:
        def numbers(name: str) -> Any:
            return table[name].to_numpy() if name in table.column_names else None

        read: dict[int, Cells] = {}
        for place, column in enumerate(description["columns"]):
            if column["type"] == "text":
                order = None if column["categories"] is None else tuple(column["categories"])
                strings = table[f"{place}"].combine_chunks()
                read[place] = Text(strings, numbers(f"{place} numbers"), order)
            else:
                read[place] = table[f"{place}"].to_numpy().astype(column["type"])
        notes = [Doubt(n["text"]) if n["warning"] else n["text"] for n in description["notes"]]
        source = Source(description["name"], partial(str, description["sha256"]))
        names = tuple(column["name"] for column in description["columns"])
        return cls(source, names, read, numbers("row"), notes, description["delimiter"])

    def __getstate__(self) -> dict[str, Any]:
        # A checksum that is still to be worked out holds the whole of the input.
        return vars(self) | {"source": self.source.settled()}

    def _columns(self) -> list[tuple[str, Cells]]:
        return [(self.names[index], self.read[index]) for index in sorted(self.read)]
