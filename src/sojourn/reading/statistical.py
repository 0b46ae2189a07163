"""The data files of Stata, SPSS and SAS, which pyreadstat reads."""

import io
import re
from datetime import time, timedelta
from typing import Any

import numpy as np

from sojourn import limits
from sojourn.errors import InputError
from sojourn.reading.cells import Cells, Text, as_text, from_objects, trimmed
from sojourn.reading.frames import from_list
from sojourn.reading.origin import Origin
from sojourn.report.document import Doubt, Source

# By how a file begins: its program, and pyreadstat's function for it.
_KINDS = {
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": ("Stata", "read_dta"),
    rb"\$FL[23]@\(#\)": ("SPSS", "read_sav"),
    rb"\x00{12}\xc2\xea\x81\x60": ("SAS", "read_sas7bdat"),
    rb"HEADER RECORD\*{7}LIB": ("SAS", "read_xport"),
}


def from_statistical(content: bytes, source: Source, encoding: str | None) -> Origin | None:
    """None if the file is of no such program."""
    kind = next((kind for beginning, kind in _KINDS.items() if re.match(beginning, content)), None)
    if kind is None:
        return None
    import pyreadstat

    program, function = kind

    def read(**options: Any) -> tuple[dict[str, Any], Any]:
        try:
            return getattr(pyreadstat, function)(
                io.BytesIO(content), output_format="dict", encoding=encoding, **options
            )
        except (
            pyreadstat.ReadstatError,
            pyreadstat.PyreadstatError,
            ValueError,
            OverflowError,
        ) as error:
            raise InputError(
                f"{source.name} cannot be read as a file of {program} ({error}). If its text is "
                "at fault, give --encoding; or else export it again."
            ) from None

    limits.ROWS.check(read(metadataonly=True)[1].number_rows or 0, source.name)
    columns, described = read()
    names = tuple(columns)
    cautions: dict[int, list[str]] = {}

    def load(index: int) -> Cells:
        name = names[index]
        values = list(columns[name])
        if any(isinstance(value, time) for value in values):
            # As a time of day, a duration would start again at 24 hours.
            raw = read(usecols=[name], disable_datetime_conversion=True)[0][name]
            return from_objects([_duration(each) for each in raw])
        labels = described.variable_value_labels.get(name, {})
        cautions[index] = _partly_labelled(name, values, labels)
        return _labelled(values, labels) or from_list(values)

    size = len(columns[names[0]]) if names else 0
    return Origin(source, names, size, load, cautions=cautions)


def _duration(seconds: float | None) -> timedelta | None:
    return None if seconds is None or np.isnan(seconds) else timedelta(seconds=seconds)


def _codes(values: list[Any]) -> set[Any]:
    return {value for value in values if as_text(value)}


def _labelled(values: list[Any], labels: dict[Any, str]) -> Text | None:
    """Codes that all have labels are a factor, and are still their numbers in arithmetic."""
    codes = _codes(values) if labels else set()
    if not codes or not codes <= labels.keys():
        return None
    order = tuple(labels[code].strip() or as_text(code) for code in sorted(codes))
    label_of = dict(zip(sorted(codes), order, strict=True))
    strings = trimmed([label_of.get(value) for value in values])
    return Text(strings, from_objects(values).stored, order)


def _partly_labelled(name: str, values: list[Any], labels: dict[Any, str]) -> list[str]:
    codes = _codes(values) if labels else set()
    special = sorted(codes & labels.keys())
    if not special or len(special) == len(codes):
        return []
    code = as_text(special[-1])
    return [
        Doubt(
            f"In column '{name}', {code} is labelled '{labels[special[-1]]}', and is read as it "
            f"stands. If it means missing, give --missing {code}."
        )
    ]
