"""The ways in which people hold multi-state data, each turned into rows of a time and a state."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError, suggest
from sojourn.multistate.data.clock import Clock, read_clock, seconds_of
from sojourn.reading import Labels, Table, dates, words
from sojourn.reading.arguments import definitions, items, number, several
from sojourn.reading.labels import sorted_labels

UNKNOWN = -1  # the state of a row that has a marker only
ESTIMATE = "estimate"  # the value of --initial that is no state
_NUMBERED = re.compile(r"(\D*?)(-?\d+(?:\.\d+)?)(\D*)")


@dataclass(frozen=True)
class Layout:
    """The keywords that say how to read the file."""

    id: str = "id"
    time: str = "time"
    state: str = "state"
    unit: str | None = None
    origin: str | None = None
    entry: str | None = None
    count: str | None = None
    reached: object = None
    wide: bool = False
    initial: object = None
    censored_state: object = None
    study_end: object = None
    ties: object = None
    marker: str | None = None  # a column that can stand in for an empty state

    @property
    def times_moves(self) -> bool:
        """Whether the layout itself says when each move was made."""
        return self.entry is not None or bool(several(self.reached))

    @property
    def is_long(self) -> bool:
        return not (self.times_moves or self.wide or self.origin is not None)


class Entries(NamedTuple):
    """What a file says of each subject at each time. Ties are in the file's order."""

    subject: Ints
    time: Floats
    state: Ints
    row: Ints  # of the table, with the covariates that hold from this time on
    ending: Ints  # of the table, with what was seen at this time
    opens: Mask  # whether follow-up starts afresh here

    def at(self, index: Ints | Mask) -> Entries:
        return Entries._make(column[index] for column in self)


class Reading(NamedTuple):
    entries: Entries
    ids: tuple[str, ...]
    states: Labels  # only its levels matter
    table: Table
    clock: Clock
    counts: Floats | None = None  # the subjects that each id stands for


def read_layout(table: Table, layout: Layout) -> Reading:
    given = {
        "--reached": bool(several(layout.reached)),
        "--wide": layout.wide,
        "--origin": layout.origin is not None,
    }
    if len(chosen := [flag for flag, used in given.items() if used]) > 1:
        raise InputError(f"{chosen[0]} and {chosen[1]} describe different layouts. Give one.")
    if layout.count is not None:
        if layout.origin is None or layout.entry is not None:
            raise InputError(
                "--count is for a table of counts: give it with --origin, the column of the "
                "earlier state, and without --entry."
            )
        return _counts(table, layout, layout.origin, layout.count)
    if layout.wide:
        if layout.entry is not None:
            raise InputError("--entry does not go with --wide, whose times are in the header.")
        return _wide(table, layout)
    if given["--reached"]:
        return _reached(table, layout)
    if layout.entry is not None:
        return _spans(table, layout, layout.entry)
    if layout.origin is not None:
        raise InputError(
            "--origin needs --entry, the column in which a span begins; or --count, for a table "
            "of counts."
        )
    return _long(table, layout)


def find_label(states: Labels, source: str, label: object, flag: str) -> int:
    code = states.find(label)
    if code is None:
        raise InputError(
            f"{flag} names the state '{label}', which is not in {source}. "
            f"{suggest(label, states.levels)}"
        )
    return code


def listed_labels(known: Labels, labels: object) -> list[object]:
    """Labels, split at commas unless the comma is part of one."""
    return [
        part
        for each in several(labels)
        for part in (items(each) if known.find(each) is None else [each])
    ]


def merged(parts: Sequence[Labels]) -> tuple[list[Ints], Labels]:
    """Several columns of states, coded alike."""
    levels = tuple(sorted_labels(level for part in parts[::-1] for level in part.levels))
    code = {words.folded(level): place for place, level in enumerate(levels)}
    codes = [
        np.array([*(code[words.folded(level)] for level in part.levels), UNKNOWN])[part.codes]
        for part in parts
    ]
    return codes, Labels(np.zeros(0, np.intp), levels)


def _long(table: Table, layout: Layout) -> Reading:
    id, time, state, marker = layout.id, layout.time, layout.state, layout.marker
    stateless = marker is not None and state == Layout.state and not table.has(state)
    named = [id, time] if stateless else [id, time, state]
    if len({table.resolve(column) for column in named}) < len(named):
        raise InputError("--id, --time and --state must name three different columns.")
    table = table.complete(named if marker is None else [id, time])
    if marker is not None:
        table = table.complete([marker]) if stateless else _state_or_marker(table, state, marker)
    subjects, ((times,), clock) = table.labels(id), read_clock(table, [time], layout.unit)
    states = Labels(np.full(len(table), UNKNOWN), ()) if stateless else table.labels(state)
    rows = np.arange(len(table))
    entries = Entries(subjects.codes, times, states.codes, rows, rows, np.zeros(len(rows), bool))
    return Reading(entries, subjects.levels, states, table, clock)


def _state_or_marker(table: Table, state: str, marker: str) -> Table:
    neither = table.empty(state) & table.empty(marker)
    if neither.any() and not table.drops_missing:
        advice = "Fill in one, or give --drop-missing to leave such rows out."
        table.refuse(neither, marker, f"is missing, and so is the state. {advice}")
    return table.either(state, marker)


def _subjects(table: Table, id: str, needed: Sequence[str]) -> tuple[Table, Labels]:
    """Without a column of ids, each row is a subject."""
    if id != Layout.id or table.has(id):
        table = table.complete([id, *needed])
        return table, table.labels(id)
    table = table.complete(needed)
    table.note("There is no column 'id', so each row is a subject of its own; --id names one.")
    names = tuple(str(table.row_number(row)) for row in range(len(table)))
    return table, Labels(np.arange(len(table)), names)


def _one_row_each(table: Table, id: str, subjects: Labels, flag: str) -> None:
    if len(subjects.levels) < len(table):
        repeated = np.ones(len(table), bool)
        repeated[np.unique(subjects.codes, return_index=True)[1]] = False
        table.refuse(repeated, id, f"has a row already, and {flag} takes one row a subject.")


def _first_state(layout: Layout, flag: str) -> Labels:
    if layout.initial is None or layout.initial == ESTIMATE:
        raise InputError(f"{flag} needs --initial STATE, the state in which every subject starts.")
    return Labels(np.zeros(1, np.intp), (words.spelled(layout.initial).strip(),))


def _spans(table: Table, layout: Layout, entry: str) -> Reading:
    time, state, origin = layout.time, layout.state, layout.origin
    needed = [entry, time, state] if origin is None else [entry, time, state, origin]
    if len({table.resolve(column) for column in needed}) < len(needed):
        raise InputError("--origin, --entry, --time and --state must name different columns.")
    table, subjects = _subjects(table, layout.id, needed)
    (begin, end), clock = read_clock(table, [entry, time], layout.unit)
    table.refuse_any(end < begin, time, f"is before the span begins, in '{table.resolve(entry)}'.")
    earlier = (
        _first_state(layout, "--entry without --origin") if origin is None else table.labels(origin)
    )
    (before, after), states = merged([earlier, table.labels(state)])
    order = np.lexsort((end, begin, subjects.codes))
    subject, begin, end, after = subjects.codes[order], begin[order], end[order], after[order]
    same = np.r_[False, subject[1:] == subject[:-1]]
    ends = [
        find_label(states, table.name, label, "--censored-state")
        for label in listed_labels(states, layout.censored_state)
    ]
    stays = np.isin(after, ends)
    before = before[order] if origin is not None else _carried(before[0], after, stays, same)

    pause = np.where(same, begin - np.roll(end, 1), np.inf)
    rounding = 1e-12 * np.abs(end).max()
    if (overlaps := np.flatnonzero(pause < -rounding)).size:
        other = table.row_number(order[overlaps[0] - 1])
        problem = f"is before the end of row {other}, a span of the same subject."
        table.refuse(int(order[overlaps[0]]), entry, problem)
    left_in = np.roll(np.where(stays, before, after), 1)
    joins = pause <= rounding
    if origin is not None and (jumps := np.flatnonzero(joins & (left_in != before))).size:
        other, label = table.row_number(order[jumps[0] - 1]), states.levels[left_in[jumps[0]]]
        problem = (
            f"is not the state in which row {other} left this subject just then, '{label}'. "
            "If that label only ends a span, give it as --censored-state."
        )
        table.refuse(int(order[jumps[0]]), origin, problem)
    ending = np.where(joins, np.roll(order, 1), order)
    starts = Entries(subject, begin, before, order, ending, ~joins)
    stops = Entries(subject, end, after, order, order, np.zeros(len(order), bool))
    kept = np.column_stack([np.ones(len(order), bool), ~np.roll(joins, -1)]).ravel()
    return Reading(_in_turn([starts, stops]).at(kept), subjects.levels, states, table, clock)


def _carried(first: int, after: Ints, stays: Mask, same: Mask) -> Ints:
    """The state of each span: the last one that its subject entered."""
    known = ~same | ~np.roll(stays, 1)
    latest = np.maximum.accumulate(np.where(known, np.arange(len(after)), 0))
    return np.where(same, np.roll(after, 1), first)[latest]


def _in_turn(parts: Sequence[Entries]) -> Entries:
    """The first entry of every part, then the second, and so on."""
    return Entries._make(np.column_stack(columns).ravel() for columns in zip(*parts, strict=True))


def _by_row(subject: Ints, time: Floats | float, state: Ints | int) -> Entries:
    """An entry for each row of the table."""
    rows = np.arange(len(subject))
    times, states = (np.broadcast_to(each, len(rows)) for each in (time, state))
    return Entries(subject, times, states, rows, rows, np.zeros(len(rows), bool))


def _counts(table: Table, layout: Layout, origin: str, count: str) -> Reading:
    if layout.id != Layout.id:
        raise InputError("A table of counts has no subjects, so leave out --id.")
    if layout.study_end is not None or layout.marker is not None:
        raise InputError("A table of counts takes neither --study-end nor --marker.")
    timed = table.has(layout.time)
    table = table.complete([origin, layout.state, count, *([layout.time] if timed else [])])
    counts = table.numbers(count)
    table.refuse_any(
        (counts < 0) | (counts % 1 != 0),
        count,
        "is not a whole number, 0 or more. Give counts, and not shares.",
    )
    if not counts.any():
        raise InputError(f"{table.name}: every count in {table.where(count)} is 0.")
    gaps = _gaps(table, layout.time) if timed else np.full(len(table), _one_gap(table, layout.time))
    (before, after), states = merged([table.labels(origin), table.labels(layout.state)])
    rows = np.arange(len(table))
    entries = _in_turn([_by_row(rows, 0.0, before), _by_row(rows, gaps, after)])
    ids = tuple(str(table.row_number(row)) for row in range(len(table)))
    return Reading(entries.at(np.repeat(counts > 0, 2)), ids, states, table, Clock(), counts)


def _gaps(table: Table, column: str) -> Floats:
    gaps = table.numbers(column)
    table.refuse_any(gaps <= 0, column, "is the gap between the two states, and must be above 0.")
    return gaps


def _one_gap(table: Table, time: str) -> float:
    if time == Layout.time:
        table.note("The gap between the two states is taken as 1; --time gives it, or its column.")
        return 1.0
    if not time.lstrip("-.")[:1].isdigit():
        table.resolve(time)  # refuses it, as a misspelt column
    return number(time, "--time, the gap,", above=0)


def _reached(table: Table, layout: Layout) -> Reading:
    events = []
    for label, written in definitions(layout.reached, "--reached", "STATE=TIME,STATUS"):
        columns = items(written)
        if len(columns) not in (1, 2):
            raise InputError(f"--reached is written like {label}=TIME,STATUS, with two columns.")
        events.append((words.spelled(label), columns[0], columns[1:]))
    late = [] if layout.entry is None else [layout.entry]
    statuses = [column for _, _, status in events for column in status]
    table, subjects = _subjects(table, layout.id, [*late, *statuses])
    _one_row_each(table, layout.id, subjects, "--reached")
    read, clock = read_clock(table, [*(time for _, time, _ in events), *late], layout.unit)
    if clock.dated and not late:
        raise InputError("With dates, --reached needs --entry, the date on which a subject starts.")
    begin = read.pop() if late else np.zeros(len(table))
    names = Labels(np.arange(len(events)), tuple(label for label, _, _ in events))
    ((first,), codes), states = merged([_first_state(layout, "--reached"), names])

    parts, kept = [_by_row(subjects.codes, begin, first)], [np.ones(len(table), bool)]
    latest, state = begin, np.full(len(table), first)
    for (_, column, status), time, code in zip(events, read, codes, strict=True):
        made = table.events(status[0]) if status else ~np.isnan(time)
        table.refuse_any(made & np.isnan(time), column, "is missing, though the state was reached.")
        table.refuse_any(time < begin, column, "is before the subject starts.")
        parts.append(_by_row(subjects.codes, time, code))
        kept.append(made)
        later = made & (time >= latest)
        latest, state = np.where(later, time, latest), np.where(later, code, state)
    end = np.fmax.reduce([begin, *read])
    if layout.study_end is None and not statuses:
        raise InputError(
            "Nothing says how long those who reached no state were followed. Give --reached a "
            "status column, as in STATE=TIME,STATUS, or give --study-end."
        )
    parts.append(_by_row(subjects.codes, end, state))
    kept.append(end > latest)
    entries = _in_turn(parts).at(np.column_stack(kept).ravel())
    return Reading(entries, subjects.levels, states, table, clock)


def _wide(table: Table, layout: Layout) -> Reading:
    table, subjects = _subjects(table, layout.id, [])
    _one_row_each(table, layout.id, subjects, "--wide")
    own = table.resolve(layout.id) if table.has(layout.id) else None
    visits, clock = _visit_columns(table, [n for n in table.columns if n != own], layout.unit)
    names = list(visits)
    table.note(f"The {len(names)} visits are the columns from '{names[0]}' to '{names[-1]}'.")
    codes, states = merged([table.labels(name) for name in names])
    parts = [_by_row(subjects.codes, *each) for each in zip(visits.values(), codes, strict=True)]
    entries = _in_turn(parts)
    return Reading(entries.at(entries.state != UNKNOWN), subjects.levels, states, table, clock)


def _visit_columns(
    table: Table, names: list[str], unit: str | None
) -> tuple[dict[str, float], Clock]:
    """The columns that are named by a date or a number, or by one word and a number."""
    if len(dated := [name for name in names if dates.is_date(name)]) > 1:
        seconds = {name: seconds_of(table, name, "The header") for name in dated}
        clock = Clock(unit, min(seconds.values()))
        return {name: clock.read(table, name, "The header") for name in dated}, clock
    series: dict[tuple[str, str], dict[str, float]] = {}
    for name in names:
        if found := _NUMBERED.fullmatch(name):
            series.setdefault((found[1].casefold(), found[3].casefold()), {})[name] = float(
                found[2]
            )
    series = {key: each for key, each in series.items() if len(each) > 1}
    if ("", "") in series or len(series) == 1:
        return series.get(("", "")) or series.popitem()[1], Clock(unit)
    problem = "more than one such series" if series else "no two such columns"
    raise InputError(
        "--wide takes the time of each visit from the name of its column, such as 1992, "
        f"2020-03-31 or year_5, and {table.name} has {problem}. Rename the columns."
    )


def with_states(reading: Reading, labels: Sequence[object]) -> Reading:
    """With these states too, which are hidden and need not be in the file."""
    added = [words.spelled(each).strip() for each in labels if reading.states.find(each) is None]
    if not added:
        return reading
    old = replace(reading.states, codes=reading.entries.state)
    (state, _), states = merged([old, Labels(np.zeros(0, np.intp), tuple(added))])
    return reading._replace(entries=reading.entries._replace(state=state), states=states)
