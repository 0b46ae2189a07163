"""A result as plain data: the JSON contract."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sojourn.report.document import Document

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


def native(value: Any) -> Any:
    """A value in Python's own types, with None for one that is missing."""
    if isinstance(value, np.ndarray | np.number | np.bool_ | np.str_):
        value = value.tolist()
    if isinstance(value, float):
        return None if math.isnan(value) else value
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): native(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [native(each) for each in value]
    return None if str(value) in ("<NA>", "NaT") else str(value)


def columns_of(frame: pd.DataFrame) -> dict[str, list[Any]]:
    return {str(name): native(column.tolist()) for name, column in frame.items()}


def as_json(document: Document) -> str:
    tables = {}
    for name, frame in document.tables.items():
        columns = finite(columns_of(frame))
        rows = zip(*columns.values(), strict=True)
        tables[name] = [dict(zip(columns, row, strict=True)) for row in rows]
    content = {
        "format": FORMAT,
        "finding": document.finding,
        "warnings": document.warnings,
        "summary": finite(native(document.summary)),
        "tables": tables,
        "notes": list(document.notes),
    }
    return json.dumps(content, allow_nan=False)


def finite(value: Any, instead: Callable[[float], Any] = lambda number: None) -> Any:
    """With something else in place of each number that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: finite(each, instead) for key, each in value.items()}
    if isinstance(value, list):
        return [finite(each, instead) for each in value]
    return instead(value) if isinstance(value, float) and not math.isfinite(value) else value
