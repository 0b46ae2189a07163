"""The curve, net salvage and book reserve of each account, from their flags."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from sojourn.errors import InputError
from sojourn.plant.data.inputs import LARGEST_AMOUNT, account_columns, percent
from sojourn.plant.data.library import Library, LifeCurve
from sojourn.reading import Table
from sojourn.reading.arguments import number, settings, several


@dataclass(frozen=True)
class Terms:
    curve: LifeCurve
    net_salvage: float
    reserve: float | None


def read_terms(
    table: Table,
    account: str | None,
    names: list[str | None],
    library: Library,
    curve: Any,
    net_salvage: Any,
    reserve: Any,
) -> dict[str | None, Terms]:
    by_account = partial(_by_account, table, account, names)
    curves, salvages = by_account(curve, "--curve"), by_account(net_salvage, "--net-salvage")
    reserves = by_account(reserve, "--reserve", shared=False)
    largest = {"above": -LARGEST_AMOUNT, "below": LARGEST_AMOUNT}
    return {
        name: Terms(
            library.life_curve(curves[name], "--curve"),
            _net_salvage(salvages[name]),
            None if reserves[name] is None else number(reserves[name], "--reserve", **largest),
        )
        for name in names
    }


def _by_account(
    table: Table,
    account: str | None,
    names: list[str | None],
    value: Any,
    flag: str,
    *,
    shared: bool = True,
) -> dict[str | None, Any]:
    """A flag's value for each account: one for all, or ACCOUNT=VALUE for each."""
    parts = several(value)
    if not any(isinstance(part, Mapping) or "=" in str(part) for part in parts):
        if len(parts) > 1 or (parts and len(names) > 1 and not shared):
            raise InputError(f"{flag} takes one value for each account, as {flag} ACCOUNT=VALUE.")
        return dict.fromkeys(names, parts[0] if parts else None)
    if names == [None]:
        raise InputError(f"{table.name} has no accounts, so give {flag} a plain value.")
    labels = table.labels(account_columns(table, account)[0])
    given: dict[str | None, Any] = {}
    for name, each in (pair for part in parts for pair in settings(part, flag).items()):
        code = labels.find(name)
        if code is None or labels.levels[code] in given:
            problem = f"which is not in {table.name}" if code is None else "twice"
            raise InputError(f"{flag} names account '{name}' {problem}.")
        given[labels.levels[code]] = each
    if missing := [name for name in names if name not in given]:
        raise InputError(
            f"{flag} has no value for account {missing[0]}. Add one, or pick accounts by --only."
        )
    return given


def _net_salvage(value: Any) -> float:
    share = percent(0 if value is None else value, "--net-salvage", above=-10_000, below=100)
    if 0 < abs(share) < 0.01 and "%" not in str(value):
        raise InputError(
            f"--net-salvage is in percent, and {value} may be meant as a fraction. "
            f"Write {1e4 * share:g}% or {100 * share:g}%."
        )
    return share
