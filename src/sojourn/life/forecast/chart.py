"""A warranty chart, as the lifetimes of a fit."""

from collections.abc import Sequence
from dataclasses import replace

from sojourn.errors import InputError
from sojourn.life.data import Extras
from sojourn.reading import Table
from sojourn.reading.arguments import choice
from sojourn.reading.formula import parse_formula
from sojourn.reading.lifetimes import LifetimeColumns
from sojourn.reading.nevada import RULES, read_chart

OWN_COLUMNS = ("shipment", "age_now")


def long_form(
    table: Table,
    columns: LifetimeColumns,
    extras: Extras,
    formula: str | None,
    mode: str | None,
    month_age: str | None,
) -> tuple[Table, LifetimeColumns, Extras, Sequence[tuple[float, float]]]:
    """With the shipments that have yet to start."""
    named = vars(columns) | {"mode": mode, "id": extras.id, "truncate": extras.truncate}
    if given := [keyword for keyword, value in named.items() if value is not None]:
        flag = given[0].replace("_", "-")
        raise InputError(f"--nevada reads the ages from the chart itself, so leave out --{flag}.")
    rule = choice(month_age or "whole", RULES, "--month-age")
    others = [name for name in extras.others if name not in OWN_COLUMNS]
    used = [*parse_formula(formula, table.columns).columns, *extras.needed(table), *others]
    chart = read_chart(table, rule, list(dict.fromkeys(used)))
    lifetimes = LifetimeColumns(time="time", upper="upper", count="count")
    return chart.table, lifetimes, replace(extras, others=[*others, *OWN_COLUMNS]), chart.planned
