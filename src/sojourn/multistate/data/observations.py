"""Histories checked against a state graph, as the steps that a model takes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn import limits
from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError, NotEstimableError
from sojourn.multistate.data.declared import Vocabulary
from sojourn.multistate.data.histories import Histories
from sojourn.multistate.model.graph import Graph, reachable
from sojourn.multistate.numerics.chains import Chains, in_chain
from sojourn.multistate.numerics.gaps import Steps


@dataclass(frozen=True, eq=False)
class Observations:
    vocabulary: Vocabulary
    graph: Graph
    steps: Steps  # with lengths in units of `time_scale`, and no covariates yet
    rows: Ints  # the sorted row at which each step starts
    time: Floats  # of each sorted row
    person: Ints  # the subject of each sorted row
    time_scale: float  # the mean length of a step, so that the user's unit does not matter
    inferred: bool  # whether the moves come from the data
    notes: tuple[str, ...]

    @cached_property
    def subject(self) -> Ints:
        """Of each step, from 0. A history with a stretch left out counts as two."""
        return np.cumsum(np.r_[False, np.diff(self.rows) != 1])

    def without(self, dropped: Mask) -> Observations:
        """Without these steps, nor the others of a chain through sets that holds one."""
        chain = np.cumsum(self.steps.start < self.graph.size)
        kept = ~np.isin(chain, chain[dropped])
        if not kept.any():
            raise InputError("No stretch between two rows has all the formula's covariates.")
        return replace(self, steps=self.steps.at(kept), rows=self.rows[kept])

    @property
    def complete(self) -> bool:
        return bool(self.graph.timed.all())


def read_observations(
    histories: Histories, vocabulary: Vocabulary, transitions: object, exact: object
) -> Observations:
    size = vocabulary.size
    code, timed = vocabulary.codes[histories.state], vocabulary.timed(exact)
    index = np.arange(len(code))
    latest = np.maximum.accumulate(np.where((code < size) | histories.first, index, 0))
    rows = histories.steps[code[latest[histories.steps]] < size]
    known = code[latest]  # the last state that was known at each row
    moves = vocabulary.moves(transitions)
    graph = _graph(vocabulary, moves or _infer(vocabulary, code, known, rows, timed), timed)
    _refuse_sets_of_timed_ends(vocabulary, graph)

    start, end = code[rows], code[rows + 1]
    entry = np.r_[timed, np.zeros(len(graph.sets), bool)][end]
    entry &= (known[rows] != end) | ~graph.members[start, np.minimum(end, size - 1)]
    length = histories.time[rows + 1] - histories.time[rows]
    zeros = np.zeros(len(rows), np.intp)
    steps = Steps(zeros, zeros, start, end, entry, length)
    if not (possible := _possible(graph, steps)).all():
        step = possible.argmin()
        earlier = histories.table.row_number(int(histories.row[rows[step]]))
        problem = _impossible_move(vocabulary, graph, start[step], end[step], earlier, not moves)
        histories.refuse(rows[step] + 1, problem)

    informative = ~graph.absorbing[known[rows]]
    if not informative.any():
        raise NotEstimableError(
            "No subject is followed from a state that can be left. Check --transitions."
        )
    notes = _notes(histories, graph, len(histories.steps) - len(rows), int((~informative).sum()))
    if timed.all():  # nobody moves unseen, so a set hides nothing
        steps = steps._replace(start=known[rows], end=known[rows + 1])
    steps, longest = steps.at(informative), length[informative].max()
    scale = float(longest * np.mean(steps.length / longest))
    steps = steps._replace(length=_rounded(steps.length / scale))
    rows, time, person = rows[informative], histories.time, histories.subject
    return Observations(vocabulary, graph, steps, rows, time, person, scale, not moves, notes)


def _rounded(length: Floats) -> Floats:
    """Without the last bits, which differ between equal gaps after a subtraction."""
    fraction, exponent = np.frexp(length)
    return np.ldexp(np.round(fraction * 2.0**42), exponent - 42)


def _graph(vocabulary: Vocabulary, moves: list[tuple[int, int]], timed: Mask) -> Graph:
    limits.TRANSITIONS.check(len(moves), "The state graph", "List fewer with --transitions.")
    origin, target = np.array(moves, np.intp).T
    return Graph(vocabulary.names[: vocabulary.size], origin, target, timed, vocabulary.sets)


def _infer(
    vocabulary: Vocabulary, code: Ints, known: Ints, rows: Ints, timed: Mask
) -> list[tuple[int, int]]:
    """The moves seen from one row to the next, and any more that rows across a set need."""
    size = vocabulary.size
    changes = rows[known[rows] != known[rows + 1]]
    if not timed.all():  # a row after a death is more likely an error than a move
        changes = changes[~timed[known[changes]]]
    pairs = known[changes] * size + known[changes + 1]
    moves = np.unique(pairs[code[changes] < size])
    unexplained = ~reachable(moves // size, moves % size, size).ravel()[pairs]
    moves = np.union1d(moves, pairs[unexplained | timed.all()])
    if not len(moves):
        raise NotEstimableError(
            f"No subject in {vocabulary.source} moves to another state, so no move "
            "can be inferred. List the moves with --transitions to get upper limits on their rates."
        )
    return [divmod(int(pair), size) for pair in moves]


def _refuse_sets_of_timed_ends(vocabulary: Vocabulary, graph: Graph) -> None:
    if len(unseen := np.argwhere(graph.sets & graph.timed & graph.absorbing)):
        which, state = unseen[0]
        raise InputError(
            f"--state-set '{vocabulary.names[graph.size + which]}' holds '{graph.names[state]}', "
            "but entry to that state is timed, so a subject cannot be in it unseen. "
            "Take it out of the set or out of --exact."
        )


def _possible(graph: Graph, steps: Steps) -> Mask:
    hidden, size = in_chain(graph, steps), graph.size
    start, end = np.minimum(steps.start, size - 1), np.minimum(steps.end, size - 1)
    possible = graph.gap_reach[start, np.where(steps.entry, graph.sink[end], end)]
    if hidden.any():
        possible[hidden] = Chains(graph, steps.at(hidden)).possible.any(axis=(1, 2))
    return possible


def _impossible_move(
    vocabulary: Vocabulary, graph: Graph, start: int, end: int, row: int, inferred: bool
) -> str:
    before, after = vocabulary.names[start], vocabulary.names[end]
    earlier = f"'{before}' (row {row})"
    if graph.final[start]:
        why = "which --exact makes absorbing" if inferred else "which is absorbing"
        problem = f"moves to '{after}' out of {earlier}, {why}."
    elif max(start, end) < graph.size and graph.reach[start, end]:
        problem = (
            f"moves from {earlier} to '{after}', which the transitions allow only by way of a "
            "state whose entry is timed, and that has no row."
        )
    else:
        problem = f"moves from {earlier} to '{after}', which the transitions do not allow."
    cure = "list every allowed move with" if inferred else "add the move to"
    return f"{problem} Correct the row, or {cure} --transitions."


def _notes(histories: Histories, graph: Graph, leading: int, trailing: int) -> tuple[str, ...]:
    counted = {
        "Subjects with a single row say nothing of the rates": int(
            (histories.first & histories.last).sum()
        ),
        "A history starts at its first known state, so rows before it are not used": leading,
        "Rows after a subject has reached an absorbing state add nothing": trailing,
    }
    notes = [f"{sentence}: {count:,}." for sentence, count in counted.items() if count]
    if not graph.timed.all() and (graph.timed & ~graph.absorbing).any():
        notes.append(
            "A row that repeats a state named in --exact is read as a stay in it, not a new entry."
        )
    return (*histories.notes, *notes)
