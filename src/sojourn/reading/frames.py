"""Data frames and dicts of arrays. Numbers are used where they lie."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sojourn.errors import InputError
from sojourn.reading.arrow import categorical, columns_of, from_arrow, in_sorted_order
from sojourn.reading.cells import Cells, Text, arrow_values, from_objects, values_at
from sojourn.reading.dates import UNITS
from sojourn.reading.origin import Origin
from sojourn.report.document import Doubt, Source

NAME = "the data"

_CALENDAR_UNITS = {"M": "months", "Y": "years"}  # which NumPy will not turn into seconds
_USUAL_TYPES = frozenset(map(np.dtype, (float, int, bool)))


def from_memory(data: Any) -> Origin:
    if isinstance(data, pd.DataFrame):
        return _from_pandas(data)
    if isinstance(data, dict | Mapping):
        return _from_mapping(data)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _from_mapping({name: data[name] for name in data.dtype.names})
    if isinstance(data, pa.Table | pa.RecordBatch):
        names, load = tuple(data.column_names), columns_of(data)
        return Origin(Source(NAME, partial(_checksum, names, load)), names, len(data), load)
    import narwhals

    frame = narwhals.from_native(data, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, narwhals.DataFrame):
        raise InputError(
            f"The data must be a path, a data frame or a dict of arrays, not {type(data).__name__}."
        )
    names, native = tuple(frame.columns), frame.to_native()
    if _is_polars(native):
        return _origin(names, len(frame), native.to_series)
    return _origin(names, len(frame), lambda index: frame[names[index]].to_arrow())


def _origin(names: tuple[str, ...], size: int, column: Callable[[int], Any]) -> Origin:
    def load(index: int) -> Cells:
        return _cells(column(index))

    def look(index: int, rows: Sequence[int]) -> Iterable[Any]:
        return _look(column(index), rows)

    return Origin(Source(NAME, partial(_checksum, names, load)), names, size, load, look=look)


def _from_pandas(frame: pd.DataFrame) -> Origin:
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    # A Series, or a list of the names, costs pandas more than all the rest of a small read.
    values = getattr(frame, "_get_column_array", None) or (lambda at: frame.iloc[:, at].array)
    labels = frame.columns.array
    in_arrow = isinstance(labels, pd.arrays.ArrowStringArray)
    names = tuple(map(str, labels.__arrow_array__().to_pylist() if in_arrow else frame.columns))
    return _origin(names, len(frame), values)


def _from_mapping(data: Mapping[Any, Any]) -> Origin:
    names, columns = tuple(map(str, data)), list(data.values())
    size, indexed = 0, []
    for place, column in enumerate(columns):
        if type(column) is not list and not _is_flat(column):
            raise InputError(f"Column '{names[place]}' of the data must be a list or a flat array.")
        size = size if place else len(column)
        if len(column) != size:
            raise InputError(
                f"Column '{names[place]}' of the data has {len(column):,} values, "
                f"but '{names[0]}' has {size:,}."
            )
        if isinstance(column, pd.Series):
            indexed.append(place)
    origin = _origin(names, size, columns.__getitem__)
    for place in indexed[1:]:
        first = columns[indexed[0]].index
        if not columns[place].index.equals(first):
            columns[place], note = _aligned(columns[place], first, names[place], names[indexed[0]])
            origin.cautions[place] = [note if len(indexed) == len(columns) else Doubt(note)]
    return origin


def _is_flat(column: Any) -> bool:
    if isinstance(column, np.ndarray):
        return column.ndim == 1
    listed = hasattr(column, "__len__") and not isinstance(column, str | bytes | dict | set)
    return listed and getattr(column, "ndim", 1) == 1


def _aligned(column: pd.Series, index: pd.Index, name: str, first: str) -> tuple[pd.Series, str]:
    """A Series in the order of another's index, if the two have the same labels; and a note."""
    if index.is_unique and column.index.is_unique and index.isin(column.index).all():
        return column.reindex(index), (
            f"Column '{name}' is paired with '{first}' by its index, which is in another order. "
            "Lists and arrays are paired by position."
        )
    return column, Doubt(
        f"Columns '{first}' and '{name}' have indexes that do not match, so their values are "
        "paired by position. If they belong together otherwise, join them in a data frame."
    )


def _cells(values: Any) -> Cells:
    if type(values) is np.ndarray:
        return values if values.dtype in _USUAL_TYPES else _from_array(values)
    if type(values) is list:
        return from_list(values)
    if isinstance(values, np.ma.MaskedArray):
        return from_list(values.tolist())
    if isinstance(getattr(values, "dtype", None), np.dtype):
        return _cells(np.asarray(values))
    if isinstance(values, pd.Series | pd.Index):
        values = values.array
    if isinstance(values, pd.Categorical):
        return categorical(values.categories.tolist(), values.codes)
    if _is_polars(values):
        return _from_polars(values)
    if isinstance(values, pd.arrays.PeriodArray | pd.arrays.IntervalArray):
        values = values.astype(str).tolist()  # Arrow would give their inner numbers
    elif hasattr(values, "to_arrow"):
        values = values.to_arrow()
    elif hasattr(values, "__arrow_array__") or isinstance(values, pd.arrays.DatetimeArray):
        values = pa.array(values)
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return from_arrow(values)
    return from_list(list(values))


def _look(values: Any, rows: Sequence[int]) -> Iterable[Any]:
    """Some cells as Python values, without the cost of converting their column."""
    if type(values) is np.ndarray:
        return values_at(values, rows)
    if type(values) is list:
        return list(map(values.__getitem__, rows))
    if isinstance(values, pd.Series):
        values = values.array
    if isinstance(values, pd.arrays.ArrowExtensionArray):
        values = values.__arrow_array__()
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return arrow_values(values, rows)
    return map((values if hasattr(values, "__getitem__") else list(values)).__getitem__, rows)


def _from_array(values: np.ndarray) -> Cells:
    kind = values.dtype.kind
    if kind not in "fiubmM":
        return from_list(values.tolist())
    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    if kind == "f" and values.itemsize not in (4, 8):
        with np.errstate(over="ignore"):
            return values.astype(np.float32 if values.itemsize < 4 else float)
    if kind == "m" and (unit := np.datetime_data(values.dtype)[0]) in _CALENDAR_UNITS:
        counts = values / np.array(1, f"m8[{unit}]")
        return (counts * UNITS[_CALENDAR_UNITS[unit]]).astype("m8[s]")
    return values


def _is_polars(data: Any) -> bool:
    return type(data).__module__.startswith("polars.")


def _from_polars(series: Any) -> Cells:
    kind = type(series.dtype).__name__
    if kind == "Categorical":  # unlike an Enum's, its dictionary is in no order that was chosen
        return in_sorted_order(series.to_arrow())
    if kind in ("Int128", "UInt128", "Object", "List", "Array", "Struct"):
        return from_objects(series.to_list())  # Arrow lacks these, or what they may hold
    return from_arrow(series.to_arrow())


def from_list(values: list[Any]) -> Cells:
    kinds = set(map(type, values))
    if kinds <= {int, float, np.float64, np.int64} or kinds == {bool}:
        array = np.array(values)
        if array.dtype.kind != "O":
            return array
    if kinds - {type(None), type(pd.NaT)} in ({timedelta}, {pd.Timedelta}):
        return pd.to_timedelta(values).to_numpy()
    if kinds == {np.timedelta64} and len({value.dtype for value in values}) == 1:
        return _from_array(np.array(values))
    return from_objects(values)


def _checksum(names: tuple[str, ...], load: Callable[[int], Cells]) -> str:
    digest = hashlib.sha256()
    for index, name in enumerate(names):
        cells = load(index)
        digest.update(ascii(name).encode())
        if isinstance(cells, Text):
            digest.update(ascii(cells.strings.to_pylist()).encode())
        else:
            digest.update(cells.dtype.str.encode() + cells.tobytes())
    return digest.hexdigest()
