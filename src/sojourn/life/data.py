"""A table, or the times alone, to lifetimes and their design."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from sojourn.errors import InputError, NotEstimableError
from sojourn.reading import Table
from sojourn.reading.design import Design, build_design
from sojourn.reading.formula import parse_formula
from sojourn.reading.lifetimes import LifetimeColumns, Lifetimes, read_lifetimes
from sojourn.reading.measures import measured_levels_doubt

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
    design = build_design(formula, table, offsets=positive)
    if design.factors and table.notes:
        _refuse_accidental_factor(table, design, lifetimes)
    return lifetimes, design, table


def _refuse_accidental_factor(table: Table, design: Design, lifetimes: Lifetimes) -> None:
    """The fit would refuse a level without failures, and advise merging what is really a number."""
    failed = lifetimes.with_failures
    alone = [
        term[0].value
        for term in design.formula.terms
        if len(term) == 1 and term[0].kind == "column"
    ]
    for name, labels in design.factors.items():
        doubt = measured_levels_doubt(table, name, labels)
        if not (doubt and name in alone and failed.any()):
            continue
        idle = sorted(set(labels.codes) - set(labels.codes[failed]))
        if idle:
            raise NotEstimableError(
                f"Level '{labels.levels[idle[0]]}' of column '{name}' has no failures, so its "
                f"effect has no finite estimate. {doubt}"
            )


def _is_column(data: Any) -> bool:
    if isinstance(data, str | bytes | PathLike | Mapping) or hasattr(data, "columns"):
        return False
    has_fields = bool(getattr(getattr(data, "dtype", None), "names", None))
    listed = hasattr(data, "__len__") and getattr(data, "ndim", 1) == 1 and not has_fields
    # A list of records is a table in a form that we do not read, and is refused as one.
    return listed and not isinstance(next(iter(data), None), Mapping | list | tuple)
