"""A user's table of survivor curves."""

import numpy as np

from sojourn import limits
from sojourn.arrays import Ints
from sojourn.errors import InputError
from sojourn.keywords.types import Data, ReadOptions
from sojourn.laws.survivor import SurvivorCurve, tabulated
from sojourn.plant.data.inputs import read_side_table
from sojourn.reading import Table
from sojourn.report.document import Source

AREA_TOLERANCE = 0.1  # percent of average life


def read_curves(data: Data, options: ReadOptions) -> tuple[list[SurvivorCurve], list[str], Source]:
    """Curves from the columns `curve, age, surviving`, or from `age` and a column a curve."""
    table = read_side_table(data, options)
    if table.has("curve"):
        table = table.complete(["curve", "age", "surviving"])
        names = table.labels("curve")
        limits.SURVIVOR_CURVES.check(len(names.levels), table.name)
        parts = {
            name: ("surviving", np.flatnonzero(names.codes == code))
            for code, name in enumerate(names.levels)
        }
    else:
        table = table.complete(["age"])
        limits.SURVIVOR_CURVES.check(len(table.columns) - 1, table.name)
        parts = {
            name: (name, np.flatnonzero(~np.isnan(table.numbers(name))))
            for name in table.columns
            if name != table.resolve("age")
        }
    if not parts:
        raise InputError(f"{table.name} has no curve. Add a column of percent surviving for each.")
    curves, scaled = [], []
    for name, (column, rows) in parts.items():
        curve, area = _read_curve(table, name, column, rows)
        curves.append(curve)
        if abs(area - 100) > AREA_TOLERANCE:
            scaled.append(f"{name} ({area:.5g})")
    notes = list(table.notes)
    if scaled:
        notes.append(
            f"In {table.name}, the area under these curves is not 100, so their ages were "
            f"rescaled to percent of average life: {', '.join(scaled)}."
        )
    return curves, notes, table.source


def _read_curve(table: Table, name: str, column: str, rows: Ints) -> tuple[SurvivorCurve, float]:
    """A curve, and the area under it in the table's own unit of age."""
    if len(rows) < 2:
        raise InputError(f"{table.name}: curve {name} needs at least two ages.")
    rows = rows[np.argsort(table.numbers("age")[rows], kind="stable")]
    ages, values = table.numbers("age")[rows], table.numbers(column)[rows]
    checks = (
        (rows[:1], ages[:1] != 0, "age", f"is the first age of curve {name}. Start it at 0."),
        (rows[1:], np.diff(ages) == 0, "age", f"is repeated in curve {name}."),
        (rows[:1], ~np.isin(values[:1], (1, 100)), column, "must be 100 (or 1) at age 0."),
        (rows[1:], np.diff(values) > 0, column, f"rises. Curve {name} may only fall with age."),
        (rows[-1:], values[-1:] != 0, column, f"ends curve {name}. Extend it to 0 surviving."),
    )
    for among, wrong, culprit, problem in checks:
        table.refuse_any(wrong, culprit, problem, rows=among)
    shares = values / values[0]
    return tabulated(name, ages, shares), float(np.trapezoid(shares, ages))
