"""Long data, a row for each subject and time, as sorted and checked arrays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError, suggest
from sojourn.reading import Labels, Table
from sojourn.reading.elapsed import read_times


@dataclass(frozen=True, eq=False)
class Histories:
    """Rows sorted by subject and time. Within a subject, times strictly increase."""

    subject: Ints  # index into `ids`
    time: Floats
    state: Ints  # index into `states.levels`
    row: Ints  # index into `table`
    ids: tuple[str, ...]
    states: Labels
    table: Table
    repeats: Ints  # (pairs, 2): rows of `table` with one subject, time and state; one is kept
    notes: tuple[str, ...]  # the table's notes come first

    @cached_property
    def first(self) -> Mask:
        """Which rows open a subject's history."""
        return np.r_[True, self.subject[1:] != self.subject[:-1]]

    @cached_property
    def last(self) -> Mask:
        return np.r_[self.first[1:], True]

    @cached_property
    def steps(self) -> Ints:
        """Each row `i` that row `i + 1` continues."""
        return np.flatnonzero(~self.last)

    def find(self, label: object, flag: str) -> int:
        """The code of a state that a flag names."""
        return find_state(self.states, self.table.name, label, flag)

    def refuse(self, index: int, problem: str) -> NoReturn:
        """Raise for a sorted row, naming its file, row and subject; `problem` is a predicate."""
        raise InputError(
            f"{self.table.name}, row {self.table.row_number(int(self.row[index]))}: "
            f"subject '{self.ids[self.subject[index]]}' {problem}"
        )


def find_state(states: Labels, source: str, label: object, flag: str) -> int:
    code = states.find(label)
    if code is None:
        raise InputError(
            f"{flag} names the state '{label}', which is not in {source}. "
            f"{suggest(label, states.levels)}"
        )
    return code


def read_histories(
    table: Table, id: str, time: str, state: str, unit: str | None = None
) -> Histories:
    """Sort the rows, and count a repeated one once. Dates become `unit`s since the earliest."""
    if len({table.resolve(column) for column in (id, time, state)}) < 3:
        raise InputError("--id, --time and --state must name three different columns.")
    table = table.complete([id, time, state])
    subjects, times, states = table.labels(id), read_times(table, time, unit), table.labels(state)
    order = _sorted_rows(subjects.codes, times)
    same_subject = np.diff(subjects.codes[order]) == 0
    with np.errstate(over="ignore"):
        gaps = np.diff(times[order])
    if np.isinf(gaps[same_subject]).any():
        table.refuse(int(np.argmax(np.abs(times))), time, "is too large. Use a larger unit.")
    tied = same_subject & (gaps == 0)
    repeats = np.column_stack([order[:-1][tied], order[1:][tied]])
    _refuse_two_states(table, repeats, subjects, states)
    if not (same_subject & ~tied).any():
        raise InputError(
            f"No subject in {table.name} has rows at two times. Give a row for each subject and "
            f"time, with the subject in the column that --id names (now '{id}')."
        )
    notes = list(table.notes)
    if len(repeats):
        notes.append(
            f"Rows that repeat the subject, time and state of another count once: "
            f"{len(repeats):,}, such as row {table.row_number(int(repeats[0, 1]))}."
        )
    kept = order[np.r_[True, ~tied]]
    return Histories(
        subjects.codes[kept].astype(np.intp),
        times[kept],
        states.codes[kept].astype(np.intp),
        kept,
        subjects.levels,
        states,
        table,
        repeats,
        tuple(notes),
    )


def _sorted_rows(subject: Ints, time: Floats) -> Ints:
    onward = subject[1:] > subject[:-1]
    if (onward | (subject[1:] == subject[:-1]) & (time[1:] >= time[:-1])).all():
        return np.arange(len(time))
    return np.lexsort((time, subject))


def _refuse_two_states(table: Table, repeats: Ints, subjects: Labels, states: Labels) -> None:
    clashes = repeats[states.codes[repeats[:, 0]] != states.codes[repeats[:, 1]]]
    if len(clashes):
        one, other = map(int, clashes[0])
        raise InputError(
            f"{table.name}, row {table.row_number(other)}: subject "
            f"'{subjects.levels[subjects.codes[one]]}' is in state "
            f"'{states.levels[states.codes[other]]}', but row {table.row_number(one)} has state "
            f"'{states.levels[states.codes[one]]}' at the same time. Correct one of the times, "
            "or keep only the later state."
        )
