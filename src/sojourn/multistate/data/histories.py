"""A file in any layout, as sorted and checked rows of a subject, a time and a state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from sojourn import limits
from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError
from sojourn.multistate.data import doubts
from sojourn.multistate.data.clock import Clock
from sojourn.multistate.data.layouts import (
    UNKNOWN,
    Entries,
    Layout,
    Reading,
    find_label,
    listed_labels,
    read_layout,
    with_states,
)
from sojourn.numerics.segments import Runs
from sojourn.reading import Labels, Table
from sojourn.reading.arguments import choice
from sojourn.report.text import counted

TIES = ("first", "last", "sequence")
_INSTANT = 1e-9  # of the largest time: what parts the moves of one moment


@dataclass(frozen=True, eq=False)
class Histories:
    """Rows sorted by subject and time. Within a spell of follow-up, times strictly increase."""

    subject: Ints  # index into `ids`
    time: Floats
    state: Ints  # index into `states.levels`
    row: Ints  # index into `table`, for the covariates from this time on
    ending: Ints  # the same, for what was seen at this time
    first: Mask  # the rows that open a spell of follow-up; most subjects have one
    censored: Mask  # the rows that only end one; each repeats the state before it
    added: Mask  # the rows that --study-end adds
    instant: Mask  # the rows that follow the one before with no time between
    ids: tuple[str, ...]
    states: Labels
    table: Table
    clock: Clock
    layout: Layout
    counts: Floats | None  # the subjects that each id stands for, in a table of counts
    repeats: Ints  # (pairs, 2): rows of `table` with one subject, time and state; one is kept
    notes: tuple[str, ...]  # the table's notes come first

    @cached_property
    def last(self) -> Mask:
        return np.r_[self.first[1:], True]

    @cached_property
    def steps(self) -> Ints:
        """Each row `i` that row `i + 1` continues."""
        return np.flatnonzero(~self.last)

    def find(self, label: object, flag: str) -> int:
        """The code of a state that a flag names."""
        return find_label(self.states, self.table.name, label, flag)

    def moment(self, given: object, flag: str) -> float:
        """The time that a flag gives, on the file's clock."""
        return self.clock.read(self.table, given, flag)

    def release_table(self) -> None:
        """Once all is read, so that a result does not keep the whole of its input alive."""
        del vars(self)["table"]

    def only(self, kept: Mask, *notes: str) -> Histories:
        """These rows, which must leave each spell its first row or nothing."""
        names = ("subject", "time", "state", "row", "ending", "first", "censored", "added")
        columns = {name: getattr(self, name)[kept] for name in (*names, "instant")}
        return replace(self, notes=(*self.notes, *notes), **columns)

    def since(self, time: float) -> Histories:
        """What is seen from this time on. A spell that is under way then starts at it."""
        under_way = (self.time <= time) & ~self.last & (np.roll(self.time, -1) > time)
        moved = replace(self, time=np.maximum(self.time, time), first=self.first | under_way)
        return moved.only(under_way | (self.time > time))

    def groups(self, column: str) -> Labels:
        """The group of each row, which is that of its subject."""
        labels = self.table.labels(column)
        limits.CURVE_GROUPS.check(len(labels.levels), f"Column '{column}'", "Join some of them.")
        codes, subjects = labels.codes[self.row], Runs.of(self.subject)
        own = subjects.spread(np.maximum.reduceat(codes, subjects.starts))
        self.table.refuse_any(own < 0, column, "is missing.", rows=self.row)
        if (changed := (codes >= 0) & (codes != own)).any():
            problem = f"has two values of '{column}', and --by needs one for each subject."
            self.refuse(int(changed.argmax()), problem)
        return Labels(own, labels.levels)

    def refuse(self, index: int, problem: str) -> NoReturn:
        """Raise for a sorted row, naming its file, row and subject; `problem` is a predicate."""
        who = (
            "a subject" if self.counts is not None else f"subject '{self.ids[self.subject[index]]}'"
        )
        row = self.table.row_number(int(self.ending[index]))
        raise InputError(f"{self.table.name}, row {row}: {who} {problem}")


def read_histories(table: Table, layout: Layout, hidden: Sequence[object] = ()) -> Histories:
    """Sort the rows, and count a repeated one once. `hidden` states need not be in the file."""
    ties = None if layout.ties is None else choice(layout.ties, TIES, "--ties")
    reading = with_states(read_layout(table, layout), hidden)
    table, notes = reading.table, list[str]()
    entries = _sorted(reading.entries)
    with np.errstate(over="ignore"):
        if np.isinf(np.diff(entries.time)[~entries.opens[1:]]).any():
            row = int(entries.row[np.argmax(np.abs(entries.time))])
            table.refuse(row, layout.time, "is too large. Use a larger unit.")
    if layout.is_long:
        doubts.question_spans(table, layout, entries)
    if ties in ("first", "last"):
        entries = _one_at_a_time(reading, entries, ties == "last", notes)
    entries, censored, states = _censor(reading, entries, layout.censored_state, notes)
    reading = reading._replace(states=states)
    entries, censored, repeats = _without_repeats(reading, entries, censored, notes)
    added = np.zeros(len(censored), bool)
    if layout.study_end is not None:
        entries, censored, added = _to_study_end(reading, entries, censored, layout, notes)
    instant = _tied(entries)
    if instant.any():
        if ties != "sequence":
            _refuse_two_states(reading, entries, int(instant.argmax()))
        entries = entries._replace(time=_parted(entries, instant))
        notes.append(
            "Moves at the time of the row before follow it after a stay of no length: "
            f"{int(instant.sum()):,}, such as in row {_row(reading, entries, instant)}."
        )
    if entries.opens.all():
        raise InputError(
            f"No subject in {table.name} has rows at two times. Give a row for each subject and "
            f"time, with the subject in the column that --id names (now '{layout.id}'). For other "
            "layouts, see --origin, --reached and --wide."
        )
    subject, state = (each.astype(np.intp, copy=False) for each in (entries.subject, entries.state))
    return Histories(
        subject=subject,
        time=entries.time,
        state=state,
        row=entries.row,
        ending=entries.ending,
        first=entries.opens,
        censored=censored,
        added=added,
        instant=instant,
        ids=reading.ids,
        states=states,
        table=table,
        clock=reading.clock,
        layout=layout,
        counts=reading.counts,
        repeats=repeats,
        notes=(*table.notes, *notes),
    )


def _sorted(entries: Entries) -> Entries:
    subject, time = entries.subject, entries.time
    onward = subject[1:] > subject[:-1]
    if not (onward | (subject[1:] == subject[:-1]) & (time[1:] >= time[:-1])).all():
        entries = entries.at(np.lexsort((time, subject)))
    changes = np.r_[True, entries.subject[1:] != entries.subject[:-1]]
    return entries._replace(opens=entries.opens | changes)


def _tied(entries: Entries) -> Mask:
    """The rows at the time of the row before."""
    tied = ~entries.opens
    tied[1:] &= entries.time[1:] == entries.time[:-1]
    return tied


def _row(reading: Reading, entries: Entries, marked: Mask) -> int:
    return reading.table.row_number(int(entries.ending[marked.argmax()]))


def _one_at_a_time(reading: Reading, entries: Entries, last: bool, notes: list[str]) -> Entries:
    tied = _tied(entries)
    moments = Runs.of(np.cumsum(~tied))
    kept = moments.starts + (moments.lengths - 1 if last else 0)
    if (lost := entries.state != moments.spread(entries.state[kept])).any():
        notes.append(
            f"Of several states at one time the {'last' if last else 'first'} in the file is "
            f"kept. That leaves out {int(lost.sum()):,}, such as in row "
            f"{_row(reading, entries, lost)}."
        )
    opens = moments.spread(entries.opens[moments.starts])
    entries = entries._replace(opens=opens).at(~lost)
    return entries._replace(opens=entries.opens & np.r_[True, np.diff(np.cumsum(~tied)[~lost]) > 0])


def _censor(
    reading: Reading, entries: Entries, labels: object, notes: list[str]
) -> tuple[Entries, Mask, Labels]:
    """A row with such a label takes the state before it, and a later row starts a new spell."""
    states, source = reading.states, reading.table.name
    ends = [
        find_label(states, source, label, "--censored-state")
        for label in listed_labels(states, labels)
    ]
    if not ends:
        return entries, np.zeros(len(entries.time), bool), states
    censored = np.isin(entries.state, ends)
    opens = entries.opens | np.roll(censored, 1)
    if (idle := censored & opens).all():
        raise InputError(f"Every row of {source} has the label of --censored-state.")
    if idle.any():
        notes.append(f"Rows that end follow-up where none is going on add nothing: {idle.sum():,}.")
    kept = [level for level in range(len(states.levels)) if level not in ends]
    code = np.full(len(states.levels) + 1, UNKNOWN)
    code[kept] = np.arange(len(kept))
    state = code[np.where(censored, np.roll(entries.state, 1), entries.state)]
    entries = entries._replace(state=state, opens=opens).at(~idle)
    if again := int((entries.opens[1:] & (np.diff(entries.subject) == 0)).sum()):
        notes.append(
            f"Follow-up starts again {counted(again, 'time')} after it had ended. The time "
            "between does not count."
        )
    return entries, censored[~idle], replace(states, levels=tuple(states.levels[k] for k in kept))


def _without_repeats(
    reading: Reading, entries: Entries, censored: Mask, notes: list[str]
) -> tuple[Entries, Mask, Ints]:
    again = _tied(entries)
    again[1:] &= entries.state[1:] == entries.state[:-1]
    places = np.flatnonzero(again & ~censored)
    repeats = np.column_stack([entries.row[places - 1], entries.row[places]])
    if not again.any():
        return entries, censored, repeats
    if len(repeats):
        notes.append(
            f"Rows that repeat the subject, time and state of another count once: "
            f"{len(repeats):,}, such as row {reading.table.row_number(int(repeats[0, 1]))}."
        )
    # A censoring at the time of the last row ends the spell, so no study end may extend it.
    ended = np.logical_or.reduceat(censored, np.flatnonzero(~again))
    return entries.at(~again), ended, repeats


def _to_study_end(
    reading: Reading, entries: Entries, censored: Mask, layout: Layout, notes: list[str]
) -> tuple[Entries, Mask, Mask]:
    """Without the rows after the end, and with one at the end for those still followed."""
    end = _study_ends(reading, entries, layout.study_end)
    late = entries.time > end
    if late.all():
        raise InputError(f"Every row of {reading.table.name} is after --study-end.")
    if late.any():
        notes.append(f"Rows after the study's end are not used: {int(late.sum()):,}.")
    closes = np.r_[entries.subject[1:] != entries.subject[:-1], True]
    cut_short = np.r_[late[1:] & ~entries.opens[1:], False]
    extended = (closes & ~censored | cut_short) & (entries.time < end)
    index = np.repeat(np.arange(len(late)), 1 * ~late + extended)
    added = np.r_[False, np.diff(index) == 0]
    entries = entries.at(index)
    time, opens = np.where(added, end[index], entries.time), entries.opens & ~added
    return entries._replace(time=time, opens=opens), censored[index] & ~added, added


def _study_ends(reading: Reading, entries: Entries, given: object) -> Floats:
    """For each row, from one time or from a column."""
    table, clock = reading.table, reading.clock
    # The columns of a wide file are named by times.
    if not (isinstance(given, str) and table.has(given)) or given[:1].isdigit():
        return np.full(len(entries.time), clock.read(table, given, "--study-end"))
    labels, subjects = table.labels(given), Runs.of(entries.subject)
    times = np.array(
        [*(clock.read(table, each, table.where(given)) for each in labels.levels), np.nan]
    )
    end = subjects.spread(np.fmax.reduceat(times[labels.codes[entries.row]], subjects.starts))
    table.refuse_any(np.isnan(end), given, "is missing.", rows=entries.row)
    return end


def _parted(entries: Entries, instant: Mask) -> Floats:
    """Times with each moment's rows an instant apart. The last of them keeps the time."""
    moments, time = Runs.of(np.cumsum(~instant)), entries.time
    gaps = np.diff(time)[~(instant | entries.opens)[1:]]
    step = min(_INSTANT * (np.abs(time).max() or 1.0), gaps.min(initial=np.inf) / 4)
    step /= moments.lengths.max()
    ahead = np.where(entries.opens[moments.starts], 0, moments.lengths - 1)
    return time + step * (moments.positions() - moments.spread(ahead))


def _refuse_two_states(reading: Reading, entries: Entries, later: int) -> NoReturn:
    table, levels = reading.table, (*reading.states.levels, "")
    one, other = (table.row_number(int(entries.ending[at])) for at in (later - 1, later))
    before, after = (levels[entries.state[at]] for at in (later - 1, later))
    raise InputError(
        f"{table.name}, row {other}: subject '{reading.ids[entries.subject[later]]}' is in state "
        f"'{after}', but {'that row also' if one == other else f'row {one}'} has state "
        f"'{before}' at the same time. Correct one of the times, keep one state with --ties first "
        "or --ties last, or count both moves with --ties sequence."
    )
