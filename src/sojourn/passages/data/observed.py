"""From a user's long data to paths toward the states that were asked about."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sojourn import limits
from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError, NotEstimableError
from sojourn.multistate.data.histories import Histories
from sojourn.multistate.data.layouts import listed_labels
from sojourn.passages.data.paths import CENSORED, Paths, arrange, tidy


class Sample(NamedTuple):
    paths: Paths
    notes: list[str]  # on what was assumed or left out
    begin: Floats | None = None  # when each stay is first seen, if some are seen late or in part


def ends_of(histories: Histories, start: object, to: object) -> tuple[int, list[int]]:
    """The codes of the start and the goals, which the data may imply."""
    limits.STATES.check(
        len(histories.states.levels), "The --state column", "Does it name the column of states?"
    )
    goals = _goals(histories, to)
    return _start(histories, start, goals), goals


def observe(
    histories: Histories, first: int, goals: list[int], since: float | None = None
) -> Sample:
    """The stays that bear on the passage, from the time `since` on if there is one."""
    labels = histories.states.levels
    late = since is not None and bool((histories.time[histories.first] != since).any())
    if since is not None:
        histories = histories.since(since)
    if not len(histories.time) or not len(histories.steps):
        raise NotEstimableError("Nobody is followed from one time to a later one. Check --since.")
    entry, end = _stays(histories)
    origin, target = histories.state[entry], histories.state[end]
    moved = origin != target
    made = np.flatnonzero(np.bincount((origin * len(labels) + target)[moved]))
    arranged = arrange(labels, *np.divmod(made, len(labels)), first, goals)
    if arranged is None:
        raise NotEstimableError(
            f"No moves in {histories.table.name} lead from '{labels[first]}' to "
            f"{quoted([labels[goal] for goal in goals])}, so nothing shows how long that takes. "
            "Check --start and --to."
        )
    graph, code = arranged
    kept = graph.is_live(code[origin])
    entry, end = entry[kept], end[kept]
    subject = np.cumsum(np.r_[False, np.diff(np.cumsum(histories.first)[entry]) != 0])
    origin = code[origin[kept]]
    paths = Paths(
        graph,
        origin,
        np.where(moved[kept], code[target[kept]], CENSORED),
        tidy(histories.time[end] - histories.time[entry], np.abs(histories.time).max()),
        subject,
        histories.first[entry] & (origin == 0),
        int(subject[-1]) + 1,
    )
    if since is not None and late:
        paths, begin = replace(paths, opens=paths.fresh), histories.time[entry] - since
        return Sample(paths, [*_late_notes(histories, since, begin), *_lost_notes(paths)], begin)
    if paths.opens.any():
        return Sample(paths, _notes(histories, paths))
    paths = replace(paths, opens=paths.first_entries)
    note = f"Nobody begins in '{labels[first]}', so empirical counts from each first entry to it."
    return Sample(paths, [note, *_notes(histories, paths)])


def quoted(labels: list[str] | tuple[str, ...], word: str = "or") -> str:
    names = [f"'{label}'" for label in labels]
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _goals(histories: Histories, to: object) -> list[int]:
    if named := listed_labels(histories.states, to):
        return sorted({histories.find(label, "--to") for label in named})
    state, steps = histories.state, histories.steps
    final = np.setdiff1d(state, state[steps][state[steps] != state[steps + 1]])
    if len(final) != 1:
        raise InputError(f"Say with --to which states to reach: {quoted(histories.states.levels)}.")
    return [int(final[0])]


def _start(histories: Histories, start: object, goals: list[int]) -> int:
    labels = histories.states.levels
    if start is not None:
        code = histories.find(start, "--start")
        if code in goals:
            raise InputError(f"--start '{labels[code]}' is also in --to. Name different states.")
        return code
    initial = np.setdiff1d(histories.state[histories.first], goals)
    if len(initial) != 1:
        choices = [labels[code] for code in initial] or labels
        raise InputError(f"Say with --start where the passage begins: {quoted(choices)}.")
    return int(initial[0])


def _stays(histories: Histories) -> tuple[Ints, Ints]:
    """The rows at which each stay begins and ends. A row that repeats the state begins none."""
    enters = histories.first | np.r_[True, np.diff(histories.state) != 0]
    marks = np.flatnonzero(enters | histories.last)
    begins = ~histories.last[marks[:-1]]
    return marks[:-1][begins], marks[1:][begins]


def _notes(histories: Histories, paths: Paths) -> list[str]:
    graph, notes = paths.graph, []
    if unused := int(histories.first.sum()) - paths.subjects:
        notes.append(
            f"Subjects with no time in a state that the passage goes through are not used: "
            f"{unused:,} of {int(histories.first.sum()):,}."
        )
    if (passages := int(paths.opens.sum())) < paths.subjects or paths.fresh.sum() > passages:
        notes.append(
            f"empirical uses one passage from each of {passages:,} subjects. The other methods "
            f"use every stay of {paths.subjects:,} subjects in "
            f"{quoted(graph.labels[: graph.live], 'and')}, however it was reached."
        )
    return notes + _lost_notes(paths)


def _lost_notes(paths: Paths) -> list[str]:
    graph = paths.graph
    lost = [graph.labels[code] for code in np.unique(paths.target[graph.is_lost(paths.target)])]
    if not lost:
        return []
    return [
        f"No moves lead on from {quoted(lost)} to the states to reach. A path that enters "
        "there is taken never to arrive, so the curve levels off and there is no mean."
    ]


def _late_notes(histories: Histories, since: float, begin: Floats) -> list[str]:
    spelled = histories.clock.spelled
    notes = [f"Times count from {spelled(since)}, and only what was seen after it is used."]
    if (opening := begin.min()) > 0:
        notes.append(
            f"Nobody is followed before {spelled(since + opening)}, so empirical takes it that "
            "nobody moves until then."
        )
    return notes
