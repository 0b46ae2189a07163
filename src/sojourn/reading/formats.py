"""Which reader an input needs. A file is known by its content, whatever its name."""

import os
import re
from typing import Any

from sojourn.errors import InputError
from sojourn.keywords.types import ReadOptions
from sojourn.reading.arrow import from_parquet
from sojourn.reading.files import read_file
from sojourn.reading.frames import from_memory
from sojourn.reading.origin import Origin
from sojourn.reading.snapshot import Snapshot
from sojourn.report.document import Source

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHERS = {
    rb"%PDF": "is a PDF. Save its table as CSV.",
    rb"ARROW1": "is an Arrow file. Save it as Parquet or CSV.",
    rb"RD[XA][23]\n|X\n\x00\x00\x00[\x02\x03]": "is a file of R's own. Save it with write.csv.",
    rb"(?s).{257}ustar[\x00 ]|7z\xbc\xaf|Rar!\x1a": "is an archive. Unpack it first.",
}


def open_data(data: Any, options: ReadOptions) -> Origin:
    if isinstance(data, Snapshot):
        return data.origin()
    if isinstance(data, dict) or not isinstance(data, str | os.PathLike):
        _refuse_sheet(options, "the data")
        return from_memory(data)
    from sojourn.reading.archives import unpacked

    content, source = read_file(data)
    notes: list[str] = []
    origin = _open_file(unpacked(content, source.name, notes), source, options)
    origin.notes[:0] = notes
    return origin


def _open_file(content: bytes, source: Source, options: ReadOptions) -> Origin:
    if content.startswith(_WORKBOOKS):
        from sojourn.reading.workbooks.book import from_workbook

        return from_workbook(content, source, options)
    _refuse_sheet(options, source.name)
    if content.startswith(b"PAR1") and b"\0" in content[:1000]:
        return from_parquet(content, source)
    for beginning, problem in _OTHERS.items():
        if re.match(beginning, content):
            raise InputError(f"{source.name} {problem}")
    from sojourn.reading.delimited import from_delimited
    from sojourn.reading.statistical import from_statistical

    origin = from_statistical(content, source, options.get("encoding"))
    return origin or from_delimited(content, source, options)


def _refuse_sheet(options: ReadOptions, name: str) -> None:
    if options.get("sheet") is not None:
        raise InputError(f"--sheet is for a workbook, and {name} is not one.")
