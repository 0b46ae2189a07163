"""A chart's rows and columns on one count of periods, and the period in which it ends."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Ints, Mask
from sojourn.errors import InputError
from sojourn.reading.nevada.grid import Grid
from sojourn.reading.nevada.periods import IN_A_YEAR, MONTHS_IN, Period, within_year
from sojourn.report.document import Doubt
from sojourn.report.text import counted

MOST_EMPTY_AT_END = 2  # more of them are as likely a form that is still to be filled in


class Timeline(NamedTuple):
    unit: str
    lags: Ints  # by row and column: the periods from shipment to return
    elapsed: Ints  # by row: the periods from shipment to the chart's end
    by_age: bool  # whether the columns are periods in service


def read_timeline(grid: Grid) -> Timeline:
    unit = _unit(grid)
    by_age = _is_by_age(grid, unit)
    if by_age:
        starts, columns = _starts_alone(grid, unit), _places(grid.columns)
        _refuse_shuffled(grid, unit, starts)
    else:
        starts, columns = _on_calendar(grid, unit)
        if (longer := _longer_unit(unit, starts, columns)) is not None:
            starts, columns = starts // MONTHS_IN[longer], columns // MONTHS_IN[longer]
            unit = longer
    unit = unit or "period"
    lags = np.tile(columns, (len(starts), 1)) if by_age else columns - starts[:, None]
    if (early := (grid.returns > 0) & (lags < 0)).any():
        label = grid.labels[int(np.argmax(early.any(axis=1)))]
        grid.refuse(
            early,
            f"is a return before its shipment, '{label}'. Correct it. If the columns are "
            f"{unit}s in service, head them 'age 1', 'age 2' and so on; if the chart spans "
            "years, write them.",
        )
    _check_columns(grid, unit, columns, lags)
    end = _end(grid, unit, starts[:, None] + lags, lags, by_age)
    return Timeline(unit, lags, end - starts, by_age)


def _places(periods: Sequence[Period]) -> Ints:
    return np.array([period.place for period in periods])


def _unit(grid: Grid) -> str:
    """The one unit of rows and columns; empty if they are bare numbers."""
    texts = [*grid.headings, *grid.labels]
    periods = [*grid.columns, *grid.rows]
    examples = {period.unit: text for period, text in zip(periods, texts, strict=True)}
    examples.pop("", None)
    if len(examples) > 1:
        (one, first), (other, second) = list(examples.items())[:2]
        raise InputError(
            f"{grid.table.name} mixes {one}s, such as '{first}', with {other}s, such as "
            f"'{second}'. Give shipments and returns by one period, and delete any subtotals."
        )
    for side, names in ((grid.columns, grid.headings), (grid.rows, grid.labels)):
        bare = [period.kind in ("number", "age") and not period.unit for period in side]
        dated = [period.kind in ("dated", "named") for period in side]
        if any(bare) and any(dated):
            raise InputError(
                f"{grid.table.name} mixes dates, such as '{names[dated.index(True)]}', with "
                f"numbers, such as '{names[bare.index(True)]}'. Write all of them in one way."
            )
    return next(iter(examples), "")


def _longer_unit(unit: str, starts: Ints, columns: Ints) -> str | None:
    """Mar, Jun and Sep stand for quarters."""
    if unit != "month" or len(columns) < 2:
        return None
    step = np.gcd.reduce(np.concatenate([starts, columns]) - columns[0])
    return {3: "quarter", 12: "year"}.get(int(step))


def _is_by_age(grid: Grid, unit: str) -> bool:
    """Columns 1, 2, 3 may count the calendar or the age. The shape of the triangle tells."""
    kinds = {period.kind for period in grid.columns}
    if "age" in kinds or kinds != {"number"}:
        return "age" in kinds
    ages = _places(grid.columns)
    in_order = len(set(np.sign(np.diff(ages)))) < 2
    if ages.min() > 1 or not in_order:
        return False
    starts = _starts_alone(grid, unit)
    if not np.ptp(starts):
        return True
    returned, since = grid.returns > 0, (starts - starts.min())[:, None]
    beyond = since + ages > ages.max()
    if not _share_a_calendar(grid, unit):
        if (returned & beyond).any() and not (returned & (ages - ages.min() < since)).any():
            raise _ambiguous(grid, unit)
        return True
    shipped, columns = _on_calendar(grid, unit)
    before = columns < shipped[:, None]
    for cells in (returned, grid.written):
        if (cells & before).any() != (cells & beyond).any():
            return bool((cells & before).any())
        if (returned & before).any():
            # A chart by age that stops at the warranty's end, or a calendar with a stray cell.
            filled = np.count_nonzero(grid.written & before)
            return bool(filled > np.count_nonzero(grid.written & beyond) / 2)
    raise _ambiguous(grid, unit)


def _share_a_calendar(grid: Grid, unit: str) -> bool:
    """Whether numbered columns could count what the rows do, as 7 follows Jun."""
    if all(row.kind == "number" for row in grid.rows):
        return True
    if unit not in IN_A_YEAR or _places(grid.columns).max() > IN_A_YEAR[unit] + (unit == "week"):
        return False
    first = grid.rows[int(np.argmin(_starts_alone(grid, unit)))]
    lag = (grid.columns[0].place - within_year(first)) % IN_A_YEAR[unit]
    return lag <= 1 and _places(grid.columns).min() > 0


def _ambiguous(grid: Grid, unit: str) -> InputError:
    unit = unit or "period"
    return InputError(
        f"{grid.table.name}: columns such as '{grid.headings[0]}' could be {unit}s of the "
        f"calendar or {unit}s in service. For the first, label rows and columns with dates, such "
        "as 2024-07. For the second, head the columns 'age 1', 'age 2' and so on."
    )


def _cycle(unit: str, *sides: Sequence[Period]) -> int | None:
    """After how many periods the names come round again; None if they never do."""
    yearless = [period for side in sides for period in side if period.kind != "dated"]
    if not yearless:
        return None
    numbers = [period.place for period in yearless]
    highest = max(numbers)
    named = any(period.kind in ("named", "dated") for side in sides for period in side)
    usual = IN_A_YEAR.get(unit, 52 if highest > 12 else 12)
    cycle = 53 if (usual, highest) == (52, 53) else usual
    if highest > cycle or min(numbers) < 1:
        return None
    steps = [step for side in sides for step in pairwise(period.place for period in side)]
    steps.append((sides[0][0].place, sides[-1][0].place))
    wraps = any(one >= cycle - 1 and other <= 2 for one, other in steps)
    return cycle if named or wraps or unit == "quarter" else None


def _unwrapped(numbers: Ints, cycle: int, least_step: int) -> Ints:
    """Numbers within the year as a running count, forwards or backwards, whichever is shorter."""
    forwards = (np.diff(numbers) - least_step) % cycle + least_step
    backwards = (-np.diff(numbers) - least_step) % cycle + least_step
    steps = forwards if forwards.sum() <= backwards.sum() else -backwards
    return numbers[0] + np.concatenate([[0], np.cumsum(steps)])


def _numbers(periods: Sequence[Period]) -> Ints:
    return np.array([within_year(period) for period in periods])


def _is_dated(periods: Sequence[Period]) -> bool:
    return all(period.kind == "dated" for period in periods)


def _blocks(grid: Grid, numbers: Ints) -> Iterator[Sequence[Ints]]:
    """The rows of each plant or model, for each column whose groups all start in one period."""
    for texts in grid.others.values():
        blocks = [np.flatnonzero(np.array(texts) == text) for text in dict.fromkeys(texts)]
        if len(blocks) > 1 and len({numbers[rows[0]] for rows in blocks}) == 1:
            yield blocks


def _by_block(numbers: Ints, blocks: Sequence[Ints], cycle: int) -> Ints:
    starts = np.empty_like(numbers)
    for rows in blocks:
        starts[rows] = _unwrapped(numbers[rows], cycle, 0)
    return starts


def _starts_alone(grid: Grid, unit: str) -> Ints:
    """The periods of shipment, where the columns say nothing of the calendar."""
    cycle = _cycle(unit, grid.rows)
    if cycle is None:
        return _places(grid.rows)
    numbers = _numbers(grid.rows)
    blocks = next(_blocks(grid, numbers), [np.arange(len(numbers))])
    return _by_block(numbers, blocks, cycle)


def _refuse_shuffled(grid: Grid, unit: str, starts: Ints) -> None:
    """After Aug, is Jun two months earlier or ten later? Columns by age do not tell."""
    cycle = _cycle(unit, grid.rows)
    if cycle is None or grid.label is None:
        return
    gaps = np.diff(np.unique(starts))
    if (gaps > cycle // 2).any():
        grid.table.refuse(
            starts == np.unique(starts)[1 + np.argmax(gaps)],
            grid.label,
            "could be in either of two years. Put the rows in order, or write their years.",
        )


def _on_calendar(grid: Grid, unit: str) -> tuple[Ints, Ints]:
    """The periods of shipment and of return, on one count."""
    starts, columns = _places(grid.rows), _places(grid.columns)
    if grid.label is None:
        if any(period.kind != "number" for period in grid.columns):
            raise InputError(
                f"{grid.table.name} needs a column that says when each row was shipped, and one "
                "with the units shipped."
            )
        return starts, columns
    cycle = _cycle(unit, grid.rows, grid.columns)
    if (cycle is None or unit not in IN_A_YEAR) and _is_dated(grid.rows) != _is_dated(grid.columns):
        raise _ambiguous(grid, unit)
    if cycle is None:
        return starts, columns
    across, down = _numbers(grid.columns), _numbers(grid.rows)
    if not _is_dated(grid.columns):
        columns = _unwrapped(across, cycle, 1)
    columns = columns - columns.min() + across[np.argmin(columns)]

    def anchored(starts: Ints) -> Ints:
        """With the first shipment as near as may be to the first returns."""
        lag = (columns.min() - down[np.argmin(starts)] + (cycle - 1) // 2) % cycle
        return starts - starts.min() + columns.min() - lag + (cycle - 1) // 2

    if _is_dated(grid.rows):
        return anchored(starts), columns
    in_turn = anchored(_unwrapped(down, cycle, 0))
    readings = [anchored(_by_block(down, blocks, cycle)) for blocks in _blocks(grid, down)]
    distinct = len(set(zip(down, *grid.others.values(), strict=True))) == len(down)
    if distinct and np.ptp(columns) < cycle:
        # Within one year of returns, rows may come in any order.
        first = columns.min() - 1
        any_order = first + (down - first) % cycle
        jumps = (np.abs(np.diff(in_turn)) > cycle // 2).any()
        readings += [any_order, in_turn] if jumps else [in_turn, any_order]
    for starts in (*readings, in_turn):
        if not ((grid.returns > 0) & (columns < starts[:, None])).any():
            return starts, columns
    return (*readings, in_turn)[0], columns


def _check_columns(grid: Grid, unit: str, columns: Ints, lags: Ints) -> None:
    order = np.argsort(columns, kind="stable")
    steps, name = np.diff(columns[order]), grid.table.name
    if (steps != 1).any():
        at = int(np.argmax(steps == 0 if 0 in steps else steps != 1))
        pair = f"'{grid.headings[order[at]]}' and '{grid.headings[order[at + 1]]}'"
        if steps[at] == 0:
            raise InputError(f"{name}: columns {pair} are the same {unit}. Mend a heading.")
        if steps.min() > 1 or steps.max() >= IN_A_YEAR.get(unit, 12) > 4:
            raise InputError(
                f"{name}: columns such as {pair} are {steps[at]} {unit}s apart. A chart needs a "
                f"column for each {unit}, even an empty one."
            )
        grid.table.note(
            Doubt(
                f"{name} has no column for the time between {pair}. It is taken that nothing "
                "was returned then."
            )
        )
    late = (lags.min(axis=1) > 1) & (grid.shipped > 0)
    if late.any():
        row = int(np.argmax(late))
        grid.table.note(
            Doubt(
                f"The returns of {name} begin {lags[row].min()} {unit}s after the shipment "
                f"'{grid.labels[row]}'. It is taken that none came earlier. If some did, add "
                "their columns, or delete the shipments whose early returns are unknown."
            )
        )


def _end(grid: Grid, unit: str, when: Ints, lags: Ints, by_age: bool) -> int:
    """The last period that has passed. `when` is the period of each cell."""
    live = (lags > 0) & (grid.shipped > 0)[:, None]
    drawn = int(when[:, np.argmax(lags[0])].min())  # the oldest shipment's last column
    # By age, a dash may as well mark a period that is still to come.
    marked = grid.written if by_age else grid.written | grid.dashed
    marked = marked & (grid.shipped > 0)[:, None]
    if not marked.any():
        return drawn
    last = int(when[marked].max())
    if last > drawn:
        return _end_past_columns(grid, unit, when, live, drawn, last)
    if last == drawn:
        return drawn
    name, empty = grid.table.name, counted(drawn - last, unit)
    if marked[live & (when <= last)].all():
        grid.table.note(
            Doubt(
                f"{name} has no entries for its last {empty}, and is taken to end before that. "
                "If that time has passed without returns, write 0."
            )
        )
        return last
    if drawn - last > MOST_EMPTY_AT_END:
        raise InputError(
            f"{name} has no entries for its last {empty}, up to column "
            f"'{grid.headings[np.argmax(lags[0])]}'. If that time has passed without returns, "
            "write 0 in that column. If it is still to come, delete those columns."
        )
    grid.table.note(
        Doubt(
            f"{name} has no entries for its last {empty}. That time is taken to have passed "
            "without returns. If so, write 0; if it is still to come, delete the empty columns."
        )
    )
    return drawn


def _end_past_columns(grid: Grid, unit: str, when: Ints, live: Mask, drawn: int, last: int) -> int:
    """A chart by age that is fuller than a triangle: padded with 0, or cut off at some age."""
    name, latest = grid.table.name, when[grid.returns > 0].max(initial=drawn)
    if latest == drawn and grid.written[live].all():
        grid.table.note(
            Doubt(
                f"The zeros below the diagonal of {name} are taken as {unit}s that are still to "
                "come. Empty those cells to confirm it."
            )
        )
        return drawn
    row, column = np.argwhere(grid.written & (when == last))[0]
    grid.table.note(
        Doubt(
            f"{name} is taken to end with the entry in row {grid.table.row_number(row)}, column "
            f"'{grid.headings[column]}'. The oldest shipments have then outlived the columns: "
            "their units count as survivors at the last column, and later returns are unknown. "
            f"Cells for {unit}s that are still to come must be empty."
        )
    )
    return last
