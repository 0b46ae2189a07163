"""Signs that a file is not what the flags take it for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.multistate.data.clock import Clock
from sojourn.multistate.data.layouts import Entries, Layout
from sojourn.reading import Table, words
from sojourn.reading.cells import as_text
from sojourn.report.document import Doubt

_SAMPLE = 12  # rows that are looked at in a column that is not used
_FIRST_ROWS = 5000
_MOST_COLUMNS = 60
_ENDS_FOLLOW_UP = {"cens", "censor", "censored", "censoring", "ltfu", "withdrawn", "nr", "wr"}


def question_spans(table: Table, layout: Layout, entries: Entries) -> None:
    """Doubt rows read as visits, if another column has the time of the row before or after."""
    if not 3 < len(table.columns) <= _MOST_COLUMNS:
        return
    later = np.flatnonzero(~entries.opens[:_FIRST_ROWS])
    later = later[entries.time[later] > entries.time[later - 1]]
    if not len(later):
        return
    later = later[:: 1 + len(later) // _SAMPLE]
    pairs = np.column_stack([entries.row[later - 1], entries.row[later]])
    used = {
        table.resolve(name) for name in (layout.id, layout.time, layout.state) if table.has(name)
    }
    time = table.resolve(layout.time)
    own = table.columns.index(time)
    one, other = _glance(table, own, pairs[0])
    for place, name in enumerate(table.columns):
        if name in used:
            continue
        first, second = _glance(table, place, pairs[0])
        # A visit's row may well name the visit before it, but that of a first visit cannot.
        if second == one and _is_span(table, place, own, pairs, entries.row[:1]):
            _doubt_spans(table, name, time)
        elif first == other and _is_span(table, place, own, pairs[:, ::-1], entries.row[-1:]):
            _doubt_spans(table, time, name)


def _is_span(table: Table, place: int, own: int, pairs: Ints, outermost: Ints) -> bool:
    edge = _glance(table, place, outermost)[0]
    if words.folded(edge) in {"", "nan", "nat", *words.MISSING}:
        return False
    alike = _glance(table, place, pairs[:, 1]) == _glance(table, own, pairs[:, 0])
    return alike and [edge] != _glance(table, own, outermost)


def _doubt_spans(table: Table, entry: str, time: str) -> None:
    table.note(
        Doubt(
            f"Each row seems to be a span from '{entry}' to '{time}', but was read as a visit, "
            f"which loses a span of every subject. If so, give --entry '{entry}' and --time "
            f"'{time}', with the span's own state as --origin and the next as --state."
        )
    )


def _glance(table: Table, place: int, rows: Ints) -> list[str]:
    return [as_text(cell).strip().removesuffix(".0") for cell in table.glance(place, rows.tolist())]


def censoring_labels(states: Sequence[str]) -> list[str]:
    return [
        Doubt(
            f"'{state}' is taken as a state. If it only marks the end of follow-up, give "
            f"--censored-state '{state}'."
        )
        for state in states
        if words.folded(state) in _ENDS_FOLLOW_UP
    ]


def late_entry(clock: Clock, first_times: Floats, figures: str) -> list[str]:
    """A doubt, where plain times may be ages and subjects come under observation at several."""
    low, high = first_times.min(), first_times.max()
    if clock.dated or low == high:
        return []
    return [
        Doubt(
            f"Subjects are first seen at times from {low:.6g} to {high:.6g}, and {figures} from "
            "each subject's own first row. If the times are ages, or count from a common origin, "
            "that is wrong: give --since T to count from time T and allow for late entry."
        )
    ]
