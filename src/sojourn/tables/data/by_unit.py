"""A life table from unit lifetimes and a grid of ages."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sojourn import limits
from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError
from sojourn.inference.risk_sets import covering
from sojourn.reading import Table
from sojourn.reading.arguments import items, number
from sojourn.reading.lifetimes import LifetimeColumns, Lifetimes, read_lifetimes
from sojourn.report.text import counted
from sojourn.tables.data.by_age import LifeTable, amounts, refuse_absurd


def from_lifetimes(table: Table, columns: LifetimeColumns, grid: object, money: bool) -> LifeTable:
    units, table = _read(table, columns, money)
    count = np.ones(len(table)) if units.count is None else units.count
    edges = _edges(grid, float(units.lower[count > 0].max(initial=0)))
    # A unit is exposed only in the rows whose start it was watched at.
    watched_from = np.full(len(table), edges[0]) if units.entry is None else units.entry
    first = np.searchsorted(edges, watched_from)
    tallied = (first < len(edges) - 1) & (units.lower >= edges[first.clip(max=len(edges) - 1)])
    tallies = _tally(edges, units, np.where(tallied, count, 0.0), first.clip(max=len(edges) - 1))
    entering, withdrawn, retired = tallies
    if not entering.any():
        raise InputError(f"No unit of {table.name} enters a row of --grid. Check ages and counts.")
    rows = int(np.flatnonzero(entering[:-1])[-1]) + 1
    width, notes = np.diff(edges)[:rows], list(table.notes)
    if retired[rows - 1 :].sum() >= entering[rows - 1] * (1 - 1e-12):
        width[-1], retired[rows - 1] = np.nan, entering[rows - 1]
    elif entering[rows]:
        notes.append(
            f"The table ends at age {edges[rows]:g}. The {entering[rows]:,.0f} that went further "
            "count as its survivors; extend --grid to follow them."
        )
    if left_out := count[~tallied].sum():
        notes.append(
            f"{left_out:,.0f} were never watched at the start of a row, and are left out. "
            "A --grid that is finer, or covers more ages, would keep more."
        )
    if ties := count[tallied & units.failed & np.isin(units.lower, edges[1:])].sum():
        notes.append(f"Failures on a boundary ({ties:,.0f}) count in the row that begins there.")
    ages, entering, withdrawn, retired = (x[:rows] for x in (edges, entering, withdrawn, retired))
    return LifeTable(ages, width, entering, withdrawn, retired, tuple(notes))


def _read(table: Table, columns: LifetimeColumns, money: bool) -> tuple[Lifetimes, Table]:
    cost = columns.count if money else None  # which, unlike a count, need not be whole
    if cost:
        columns = replace(columns, count=None)
    units, table = read_lifetimes(table, columns, also=[cost] if cost else [], positive=False)
    time = columns.end or columns.time or "time"
    problem = "is of a unit that failed at an unknown earlier age, which no row can count."
    table.refuse_any(
        units.failed & (units.lower < units.upper),
        time,
        f"{problem} Give its age, or use sojourn fit.",
    )
    refuse_absurd(table, time, units.lower, smallest=0)
    if columns.entry:
        amounts(table, columns.entry, smallest=0)
    if not cost:
        total, failures = units.total(), units.total(units.failed)
        outcomes = f"{failures:,} failed and {total - failures:,} survived"
        table.note(f"Of {counted(total, 'unit')}, {outcomes}.")
    return replace(units, count=amounts(table, cost)) if cost else units, table


def _tally(
    edges: Floats, units: Lifetimes, count: Floats, first: Ints
) -> tuple[Floats, Floats, Floats]:
    """What enters, is withdrawn from and retires in the row at each edge; the last has no end.

    A failure on a boundary belongs to the later row. A unit last seen on a boundary has
    survived the earlier row in full, and never enters the later one.
    """
    row = (np.searchsorted(edges, units.lower, side="right") - 1).clip(0)
    on_boundary = ~units.failed & (units.lower == edges[row])
    after = row + ~on_boundary  # the first row that the unit does not enter

    def total(places: Ints, weights: Floats) -> Floats:
        return np.bincount(places, weights, len(edges) + 1).astype(float)

    retired, withdrawn = (
        total(row, count * x)[:-1] for x in (units.failed, ~units.failed & ~on_boundary)
    )
    # Sums of money leave a rounding error where nothing goes on to the next row.
    passing = covering(first, after, count, len(edges)) - retired - withdrawn
    heads = (
        covering(first, after, np.sign(count), len(edges))
        - total(row, np.sign(count) * ~on_boundary)[:-1]
    )
    return retired + withdrawn + np.where(heads > 0, passing, 0.0), withdrawn, retired


def _edges(grid: object, longest: float) -> Floats:
    """The ages at which rows begin, and the end of the last if it is as wide as the one before."""
    parts = items(grid)
    goes_on = len(parts) == 1 or any(each is Ellipsis or each == "..." for each in parts[-1:])
    if len(parts) == 1:
        ages = [0.0, number(parts[0], "--grid", above=0)]
    else:
        ages = [number(each, "--grid", least=0) for each in (parts[:-1] if goes_on else parts)]
    if len(ages) < 2 or (np.diff(ages) <= 0).any():
        raise InputError("--grid takes a width, or rising ages such as 0,5,10,20 or 0,0.5,1.5,...")
    step = ages[-1] - ages[-2]
    more = max((longest - ages[-1]) // step + 2, 1) if goes_on else 1
    limits.LIFE_TABLE_ROWS.check(len(ages) + more - 1, "--grid", "Use wider intervals.")
    # Rounded, so that steps of 0.1 reach the same 0.3 as a user types.
    further = [float(f"{ages[-1] + step * count:.12g}") for count in range(1, int(more) + 1)]
    return np.array(ages + further)
