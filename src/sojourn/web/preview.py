"""The table as it was read, and the counts that the user confirms."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from sojourn.errors import SojournError
from sojourn.life.curves.data import read_groups
from sojourn.life.modes.data import ModeKeywords
from sojourn.multistate.data.histories import read_histories
from sojourn.multistate.data.layouts import Layout
from sojourn.plant.data.entries import read_types
from sojourn.plant.data.ledger import Ledger, LedgerFlags
from sojourn.reading import Table, read_table, words
from sojourn.reading.cells import as_text
from sojourn.reading.lifetimes import LifetimeColumns, read_lifetimes, shapes
from sojourn.reading.lifetimes.suggestion import first_columns
from sojourn.reading.nevada import RULES, read_chart
from sojourn.report.text import counted, printable
from sojourn.web.forms.effects import Covariate
from sojourn.web.forms.fields import FieldError
from sojourn.web.forms.questions import CHART, HISTORIES, LEDGER, Kind, Values
from sojourn.web.work.call import Keywords

SHOWN_ROWS = 100
LONGEST_CELL = 60
MOST_CODES = 30


class Excerpt(NamedTuple):
    names: Sequence[str]
    numeric: Sequence[bool]
    rows: Sequence[tuple[int, Sequence[str]]]  # each under its number in the file
    size: str


@dataclass(frozen=True)
class Tally:
    text: str
    states: Sequence[str] = ()
    timed: bool = False  # no row but a last one repeats its state, so rows seem to be moves


def excerpt_of(table: Table) -> Excerpt:
    columns, rows = first_columns(table), range(min(len(table), SHOWN_ROWS))
    cells = [list(map(_shown, table.glance(place, rows))) for place in range(len(columns))]
    size = f"{counted(len(table), 'row')} and {counted(len(table.columns), 'column')}"
    if len(rows) < len(table):
        size += f"; the first {len(rows)} rows are shown"
    if len(columns) < len(table.columns):
        size += f"; the first {len(columns)} columns are shown"
    return Excerpt(
        [each.name for each in columns],
        [each.numeric for each in columns],
        [(table.row_number(row), [column[row] for column in cells]) for row in rows],
        size,
    )


def _shown(value: Any) -> str:
    text = printable(as_text(value).removesuffix("T00:00:00"))
    return text if len(text) <= LONGEST_CELL else text[:LONGEST_CELL] + "…"


def covariates_of(table: Table) -> list[Covariate]:
    """The columns that could enter a formula."""
    found = []
    for each in first_columns(table):
        few = len(each.labels) <= shapes.MOST_LABELS
        if each.name and not each.dated and (each.numeric or few):
            levels = _levels(table, each.name) if few else ()
            found.append(Covariate(each.name, each.numeric, levels))
    return found


def marks_of(table: Table, data: Values) -> Sequence[str]:
    """The values of the column that tells failures from survivors, if they are few."""
    names = data.get("event") or data.get("censored")
    return _levels(table, names[0]) if names else ()


def codes_of(table: Table, data: Values) -> list[str]:
    """What a ledger has in its column of types, and sojourn does not know."""
    levels = _levels(table, data["type"][0], MOST_CODES) if "type" in data else ()
    return [level for level in levels if not _is_type(level)]


def _is_type(label: str) -> bool:
    try:
        read_types(read_table({"type": [label]}, {}), "type", None)
    except SojournError:
        return False
    return True


def _levels(table: Table, column: str, most: int = shapes.MOST_LABELS) -> Sequence[str]:
    try:
        levels = table.labels(column).levels
    except SojournError:  # a fault in a column matters only once that column is used
        return ()
    return levels if len(levels) <= most else ()


def tally_of(table: Table, kind: Kind, keywords: Keywords) -> Tally:
    """By the readers that the commands use, which also refuse what they would."""
    given: dict[str, Any] = dict(keywords)
    if kind is LEDGER:
        return _of_ledger(table, given)
    if kind is HISTORIES:
        return _of_histories(table, given)
    if kind is CHART:
        long = read_chart(table, given.get("month_age", RULES[0])).table
        columns = LifetimeColumns(time="time", upper="upper", count="count")
        units, _ = read_lifetimes(long, columns, look_at_unused=False)
        return _of_units(units.total(), units.total(units.failed), "return")
    return _of_lifetimes(table, given)


def _filled(record: Any, given: dict[str, Any]) -> Any:
    return record(**{each.name: given[each.name] for each in fields(record) if each.name in given})


def _of_units(total: int, failed: int, noun: str) -> Tally:
    survivors = counted(total - failed, "survivor")
    return Tally(f"{counted(failed, noun)} and {survivors}, of {counted(total, 'unit')}")


def _of_lifetimes(table: Table, given: dict[str, Any]) -> Tally:
    if not given.keys() & {"time", "start", "end"}:
        raise FieldError("time", "Choose the column of ages; or, under More, two of dates.")
    columns = _filled(LifetimeColumns, given)
    if "mode" in given:
        modes = ModeKeywords(given["mode"], None, None, given.get("unknown_mode"))
        units = read_groups(table, columns, None, modes, None).units
    else:
        also = [given["id"]] if "id" in given else []
        units, _ = read_lifetimes(table, columns, also=also, positive=False)
    total = len(table.labels(given["id"]).levels) if "id" in given else units.total()
    return _of_units(total, units.total(units.failed), "failure")


def _of_histories(table: Table, given: dict[str, Any]) -> Tally:
    layout = _filled(Layout, given)
    if layout.is_long:
        _need(given, HISTORIES, ("id", "time"))
    histories = read_histories(table, layout)
    steps, states = histories.steps, histories.states.levels
    moved = histories.state[steps] != histories.state[steps + 1]
    subjects, moves = len(histories.ids), int(np.count_nonzero(moved))
    if histories.counts is not None:
        subjects = int(histories.counts.sum())
        moves = int(histories.counts[histories.subject[steps]] @ moved)
    return Tally(
        f"{counted(subjects, 'subject')} and {counted(moves, 'change')} of state, among "
        f"{words.listed(states)}",
        states,
        layout.is_long and bool((moved | histories.last[steps + 1]).all()),
    )


def _of_ledger(table: Table, given: dict[str, Any]) -> Tally:
    _need(given, LEDGER, ("vintage", "year", "type", "amount"))
    flags = _filled(LedgerFlags, given)
    ledger = Ledger(table, flags, given.get("account"), None, accounts_expected=True)
    years = f"{ledger.first_year} to {ledger.last_year}"
    return Tally(f"{counted(len(ledger.names), 'account')}, with records from {years}")


def _need(given: dict[str, Any], kind: Kind, keywords: Sequence[str]) -> None:
    if absent := [keyword for keyword in keywords if keyword not in given]:
        raise FieldError(absent[0], f"Choose the column for “{kind.leading[absent[0]].label}”.")
