"""A table, or the times alone, to lifetimes and their design."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from sojourn.errors import InputError
from sojourn.reading import Table
from sojourn.reading.design import Design, build_design
from sojourn.reading.formula import parse_formula
from sojourn.reading.lifetimes import LifetimeColumns, Lifetimes, read_lifetimes

BESIDE_TIMES = ("event", "censored", "upper", "entry", "count")


def as_table(args: tuple[Any, ...], keywords: dict[str, Any]) -> tuple[Any, ...]:
    """Rewrite `fit(times, events)` as a call on a table, whose columns the keywords name."""
    if len(args) == 2 and "event" not in keywords:
        data, keywords["event"] = args
        args = (data,)
    if not args and "data" in keywords:
        args = (keywords.pop("data"),)
    if len(args) != 1 or not _is_column(args[0]):
        return args
    columns = {"time": args[0]}
    for keyword in ("time", *BESIDE_TIMES):
        given = keywords.get(keyword)
        if given is None:
            continue
        if keyword == "time" or isinstance(given, str):
            raise InputError(
                f"The data are the times alone, so --{keyword} cannot name a column. "
                "Give a data frame, or the values themselves."
            )
        columns[keyword], keywords[keyword] = given, keyword
    return (columns,)


def read_regression(
    table: Table, columns: LifetimeColumns, text: str | None, positive: bool
) -> tuple[Lifetimes, Design, Table]:
    """With the table of the rows that were kept. `positive` is whether the law is on log time."""
    formula = parse_formula(text, table.columns)
    lifetimes, table = read_lifetimes(table, columns, also=formula.columns, positive=positive)
    return lifetimes, build_design(formula, table, offsets=positive), table


def _is_column(data: Any) -> bool:
    if isinstance(data, str | bytes | PathLike | Mapping) or hasattr(data, "columns"):
        return False
    has_fields = bool(getattr(getattr(data, "dtype", None), "names", None))
    listed = hasattr(data, "__len__") and getattr(data, "ndim", 1) == 1 and not has_fields
    # A list of records is a table in a form that we do not read, and is refused as one.
    return listed and not isinstance(next(iter(data), None), Mapping | list | tuple)
