"""Arrow's columns, as Parquet files and most data frames hand them over."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from sojourn import limits
from sojourn.errors import InputError
from sojourn.reading.cells import Cells, Text, arrow_input, as_text, from_objects, trimmed
from sojourn.reading.dates import DAY, UNITS
from sojourn.reading.labels import sorted_labels
from sojourn.reading.origin import Origin
from sojourn.report.document import Source


def from_parquet(content: bytes, source: Source) -> Origin:
    from pyarrow import parquet

    try:
        # In nanoseconds, the default, a date after 2262 would wrap round.
        file = parquet.ParquetFile(arrow_input(content), coerce_int96_timestamp_unit="us")
        limits.ROWS.check(file.metadata.num_rows, source.name)
        table = file.read(use_threads=False)
    except pa.ArrowNotImplementedError as error:
        raise InputError(
            f"{source.name} has a column of a type that cannot be read ({error}). Export that "
            "column as text, or as numbers of 64 bits."
        ) from None
    except (pa.ArrowException, OSError, UnicodeError):
        raise InputError(f"{source.name} is a damaged Parquet file. Export it again.") from None
    return Origin(source, tuple(table.column_names), len(table), columns_of(table))


def columns_of(table: pa.Table | pa.RecordBatch) -> Callable[[int], Cells]:
    """How to load each column, with what pandas and Polars wrote down about their categoricals."""

    def load(index: int) -> Cells:
        values, field = table.column(index), table.schema.field(index)
        if any(key.startswith(b"_PL_CATEGORICAL") for key in field.metadata or ()):
            return in_sorted_order(values)
        if not pa.types.is_dictionary(field.type) and field.name in _categoricals(table.schema):
            return in_sorted_order(values)  # Parquet keeps the order only of categories of text
        return from_arrow(values)

    return load


def _categoricals(schema: pa.Schema) -> set[str]:
    try:
        columns = (schema.pandas_metadata or {}).get("columns", [])
        return {each["field_name"] for each in columns if each["pandas_type"] == "categorical"}
    except (ValueError, LookupError, TypeError, AttributeError):
        return set()


def from_arrow(values: pa.Array | pa.ChunkedArray) -> Cells:
    kind, types = values.type, pa.types
    if types.is_dictionary(kind):
        return _from_dictionary(values)
    if types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind):
        return Text(trimmed(values))
    if types.is_float16(kind):
        return values.to_numpy(zero_copy_only=False).astype(np.float32)
    exact = (types.is_integer(kind) or types.is_boolean(kind)) and not values.null_count
    dated = types.is_timestamp(kind) or types.is_date(kind) or types.is_duration(kind)
    if exact or dated or types.is_floating(kind):
        return values.to_numpy(zero_copy_only=False)
    if types.is_integer(kind):
        return Text(trimmed(values))  # as floats, long identifiers would run together
    if types.is_interval(kind):
        return np.array([_microseconds(each) for each in values.to_pylist()], "m8[us]")
    return from_objects(values.to_pylist())


def categorical(categories: Sequence[Any], codes: Any) -> Text:
    """The cells that these codes stand for; -1 is an empty one."""
    order = tuple(map(as_text, categories))
    return Text(trimmed([*order, ""]).take(codes % np.int64(len(order) + 1)), None, order)


def in_sorted_order(values: pa.Array | pa.ChunkedArray) -> Text:
    """A categorical that declares no order."""
    cells = _from_dictionary(
        values if pa.types.is_dictionary(values.type) else values.dictionary_encode()
    )
    return replace(cells, categories=tuple(sorted_labels(cells.categories or ())))


def _from_dictionary(values: pa.Array | pa.ChunkedArray) -> Text:
    chunks = values.chunks if isinstance(values, pa.ChunkedArray) else [values]
    place: dict[str, int] = {}
    codes = [np.empty(0, np.int64)]
    for chunk in chunks:  # each may have a dictionary of its own
        texts = map(as_text, chunk.dictionary.to_pylist())
        places = np.array([*(place.setdefault(text, len(place)) for text in texts), -1])
        codes.append(places[chunk.indices.cast(pa.int64()).fill_null(-1).to_numpy()])
    return categorical(list(place), np.concatenate(codes))


def _microseconds(interval: Any) -> int | None:
    if interval is None:
        return None
    seconds = interval.months * UNITS["months"] + interval.days * DAY
    return round(1e6 * seconds) + interval.nanoseconds // 1000
