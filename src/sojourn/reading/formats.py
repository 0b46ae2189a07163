"""Which reader an input needs. A file is known by its content, whatever its name."""

import os
from typing import Any

from sojourn.errors import InputError
from sojourn.keywords.types import ReadOptions
from sojourn.reading.files import read_file
from sojourn.reading.frames import from_memory, from_parquet
from sojourn.reading.origin import Origin
from sojourn.reading.snapshot import Snapshot

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHERS = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "is compressed. Unpack it first.",
    (b"%PDF",): "is a PDF. Save its table as CSV.",
    (b"ARROW1",): "is an Arrow file. Save it as Parquet or CSV.",
    (b"$FL2", b"$FL3"): "is an SPSS file. Save it as CSV.",
    (b"<stata_dta>",): "is a Stata file. Save it as CSV.",
}


def open_data(data: Any, options: ReadOptions) -> Origin:
    if isinstance(data, Snapshot):
        return data.origin()
    if isinstance(data, dict) or not isinstance(data, str | os.PathLike):
        _refuse_sheet(options, "the data")
        return from_memory(data)
    content, source = read_file(data)
    if content.startswith(_WORKBOOKS):
        from sojourn.reading.workbook import from_workbook

        return from_workbook(content, source, options)
    _refuse_sheet(options, source.name)
    if content.startswith(b"PAR1") and b"\0" in content[:1000]:
        return from_parquet(content, source)
    for beginnings, problem in _OTHERS.items():
        if content.startswith(beginnings):
            raise InputError(f"{source.name} {problem}")
    from sojourn.reading.delimited import from_delimited

    return from_delimited(content, source, options)


def _refuse_sheet(options: ReadOptions, name: str) -> None:
    if options.get("sheet") is not None:
        raise InputError(f"--sheet is for a workbook, and {name} is not one.")
