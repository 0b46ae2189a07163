"""A chart's counts as lifetimes, under a rule that turns periods into ages."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.errors import InputError
from sojourn.reading import words
from sojourn.reading.arguments import choice
from sojourn.reading.cells import Cells, Text, shown, trimmed
from sojourn.reading.nevada.grid import Grid, read_grid
from sojourn.reading.nevada.timeline import Timeline, read_timeline
from sojourn.reading.table import Table
from sojourn.report.document import Doubt
from sojourn.report.text import counted

RULES = ("whole", "interval", "middle")
MADE = ("time", "upper", "count", "shipment", "age_now")
# Counts of single periods seldom go this many steps without one fall.
FEWEST_RISES = 6
# With this many returns a period after shipment, some would have come in the half before.
FEWEST_EARLY = 5


class Chart(NamedTuple):
    """`table` has the columns `MADE`: a row for each cell with returns, and for survivors."""

    table: Table
    planned: list[tuple[float, float]]  # periods after the end at which they start to age; units


def read_chart(table: Table, rule: str, also: Sequence[str] = ()) -> Chart:
    """`also` names further columns of the chart, which the long table then has too."""
    rule = choice(rule, RULES, "--month-age")
    ours = [name for name in also if name in ("shipment", "age_now") and not table.has(name)]
    also = list(dict.fromkeys(table.resolve(name) for name in also if name not in ours))
    grid = read_grid(table, also)
    _refuse_taken_names(grid, also)
    timeline = read_timeline(grid)
    shipped = _shipped(grid, timeline)
    at_once = bool(grid.returns[timeline.lags == 0].any())
    head_start = 0.5 if rule == "middle" else float(at_once)
    age_now = timeline.elapsed + head_start
    begun = (age_now > 0) & (shipped > 0)
    if not begun.any():
        raise InputError(f"{table.name} has no units that were in service before the chart's end.")
    waiting = np.flatnonzero(~begun & (shipped > 0))
    _note_reading(grid, timeline, shipped, begun)
    table.note(_rule_in_words(rule, timeline.unit, at_once))
    _question_counts(grid, timeline, rule == "middle" and not at_once)

    rows, columns = np.nonzero(grid.returns)
    upper = timeline.lags[rows, columns] + head_start
    lower = upper if rule == "whole" else np.maximum(upper - 1, 0)
    left = shipped - grid.returns.sum(axis=1)
    running = np.flatnonzero(begun & (left > 0))
    followed = np.minimum(age_now, timeline.lags.max(axis=1) + head_start)
    order = np.argsort(np.concatenate([rows, running]), kind="stable")
    source = np.concatenate([rows, running])[order]
    made: dict[str, Cells] = {
        "time": np.concatenate([lower, followed[running]])[order],
        "upper": np.concatenate([upper, np.full(len(running), np.nan)])[order],
        "count": np.concatenate([grid.returns[rows, columns], left[running]])[order],
        "shipment": _as_labels(grid)[source],
        "age_now": age_now[source],
    }
    kept = {name: grid.table.cells(name)[source] for name in also if name not in made}
    planned = [(float(abs(age_now[row])), float(shipped[row])) for row in waiting]
    return Chart(grid.table.take(source).with_columns(made | kept), planned)


def _as_labels(grid: Grid) -> Text:
    """In the chart's order, so that Jun comes before Jul, and 6 stays a label."""
    return Text(trimmed(grid.labels), categories=tuple(dict.fromkeys(grid.labels)))


def _refuse_taken_names(grid: Grid, also: Sequence[str]) -> None:
    for name in also:
        if name in MADE and (name, name) != ("shipment", grid.label):
            raise InputError(
                f"{grid.table.name}: the name of column '{name}' is needed for the lifetimes that "
                "are made from the chart. Rename it."
            )


def _running_totals(grid: Grid, timeline: Timeline) -> int:
    """In how many steps the counts of a row do not fall; 0 if they ever do."""
    order = np.argsort(timeline.lags[0])
    returns, passed = grid.returns[:, order], _passed(timeline)[:, order]
    steps = np.diff(returns, axis=1)[(returns[:, :-1] > 0) & passed[:, 1:]]
    return 0 if (steps < 0).any() else len(steps)


def _passed(timeline: Timeline) -> Mask:
    return (timeline.lags >= 0) & (timeline.lags <= timeline.elapsed[:, None])


def _shipped(grid: Grid, timeline: Timeline) -> Floats:
    """The units of each row, which must cover its returns."""
    unknown = np.isnan(grid.shipped) & grid.returns.any(axis=1)
    if unknown.any():
        grid.table.refuse(unknown, grid.shipped_in, "gives no units, but the row has returns.")
    shipped = np.nan_to_num(grid.shipped)
    beyond = np.cumsum(grid.returns, axis=1) > shipped[:, None]
    if beyond.any():
        row, column = np.argwhere(beyond)[0]
        advice = "Correct one or the other."
        if _running_totals(grid, timeline):
            advice = f"If the counts are cumulative, give those of each {timeline.unit} alone."
        grid.refuse(
            beyond,
            f"brings the returns of '{grid.labels[row]}' to "
            f"{grid.returns[row, : column + 1].sum():,.0f}, but column '{grid.shipped_in}' has "
            f"only {shipped[row]:,.0f} shipped. {advice}",
        )
    return shipped


def _note_reading(grid: Grid, timeline: Timeline, shipped: Floats, begun: Mask) -> None:
    table, unit = grid.table, timeline.unit
    across = f"{unit}s in service" if timeline.by_age else f"{unit}s of return"
    table.note(
        f"The chart has {counted(int(shipped[begun].sum()), 'unit')} in service (column "
        f"'{grid.shipped_in}') and {counted(int(grid.returns.sum()), 'return')}. Its columns "
        f"'{grid.headings[0]}' to '{grid.headings[-1]}' are read as {across}."
    )
    if grid.label is None and len(table) > 1:
        table.note(
            Doubt(
                f"No column of {table.name} says when each row was shipped, so the rows are "
                f"taken as {unit}s 1, 2 and so on."
            )
        )
    for rows, what in (
        (shipped == 0, "Nothing was shipped in"),
        (~begun & (shipped > 0), "Not yet in service at the chart's end, and so not fitted:"),
    ):
        if rows.any():
            table.note(f"{what} {words.listed([grid.labels[at] for at in np.flatnonzero(rows)])}.")


def _rule_in_words(rule: str, unit: str, at_once: bool) -> str:
    start = f"Ages are in {unit}s, by --month-age {rule}:"
    if rule == "middle":
        return (
            f"{start} units are shipped in the middle of their {unit}, so a return in the next "
            f"{unit} failed between the ages 0.5 and 1.5."
        )
    when = f"the {unit} of shipment itself" if at_once else f"the {unit} after shipment"
    age = "at exactly age 1" if rule == "whole" else "between the ages 0 and 1"
    return f"{start} a return in {when} failed {age}, and so on."


def _question_counts(grid: Grid, timeline: Timeline, none_in_first_half: bool) -> None:
    table, unit = grid.table, timeline.unit
    if _running_totals(grid, timeline) >= FEWEST_RISES:
        table.note(
            Doubt(
                f"The returns of {table.name} never fall along a row, so they may be cumulative. "
                f"They are read as those of each {unit} alone; if they are running totals, "
                "replace them by their differences."
            )
        )
    if none_in_first_half and grid.returns[timeline.lags == 1].sum() >= FEWEST_EARLY:
        table.note(
            Doubt(
                f"The chart has no returns in the {unit} of shipment, so under --month-age middle "
                f"no unit failed in its first half {unit}. If such returns are booked in the next "
                f"{unit}, give --month-age interval."
            )
        )
    unclear = _passed(timeline) & (timeline.lags > 0) & ~grid.written & ~grid.dashed
    for row, column in np.argwhere(unclear):
        if text := shown(table.cells(grid.headings[column]), row):
            table.note(
                Doubt(
                    f"'{text}' in row {table.row_number(row)}, column '{grid.headings[column]}' "
                    f"of {table.name} is read as no returns. If their number is unknown, the "
                    "fit has too few failures."
                )
            )
            return
