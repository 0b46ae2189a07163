"""Histories checked against a state graph, as the steps that a model takes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn import limits
from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError, NotEstimableError
from sojourn.multistate.data.declared import Vocabulary
from sojourn.multistate.data.doubts import censoring_labels
from sojourn.multistate.data.histories import Histories
from sojourn.multistate.model.graph import Graph, reachable
from sojourn.multistate.numerics.chains import Chains, in_chain
from sojourn.multistate.numerics.gaps import Steps
from sojourn.numerics.segments import Runs
from sojourn.report.document import Doubt

VISIT, EXACT, ENTRY = range(3)  # the kinds of row
UNSEEN = "not seen"  # the name of the set that an empty state or a censoring stands for


class Seeing(NamedTuple):
    """What the flags say of how the states are seen, beyond which entries are timed."""

    kinds: Ints | None = None  # of each sorted row
    hazy: Mask | None = None  # the states that a row cannot vouch for
    start: int | None = None  # everybody's true first state
    draws_start: bool = False  # whether the first state has chances, so that a set can be one
    has_memory: bool = False  # whether a row's past matters, as it does with hidden states


@dataclass(frozen=True, eq=False)
class Observations:
    vocabulary: Vocabulary
    graph: Graph
    steps: Steps  # with lengths in units of `time_scale`, and no covariates yet
    rows: Ints  # the sorted row at which each step starts
    histories: Histories
    seeing: Seeing
    time_scale: float  # the mean length of a step, so that the user's unit does not matter
    inferred: bool  # whether the moves come from the data
    notes: tuple[str, ...]
    counted: bool = True  # whether the counts of a table apply, or are spelled out already

    @property
    def time(self) -> Floats:
        """Of each sorted row."""
        return self.histories.time

    @cached_property
    def subject(self) -> Ints:
        """Of each step, from 0. A history with a stretch left out counts as two."""
        return np.cumsum(np.r_[False, np.diff(self.rows) != 1])

    @cached_property
    def opens(self) -> Mask:
        """Each subject's first step."""
        return np.r_[True, np.diff(self.rows) != 1]

    @cached_property
    def counts(self) -> Floats | None:
        """How many subjects each step stands for, in a table of counts."""
        counts = self.histories.counts
        if counts is None or not self.counted:
            return None
        return counts[self.histories.subject[self.rows]]

    def tally(self, marked: Mask) -> int:
        return int(marked.sum() if self.counts is None else self.counts[marked].sum())

    def one_by_one(self) -> Observations:
        """With a step for each subject of a table of counts, as a simulation needs."""
        if self.counts is None:
            return self
        limits.SIMULATED_SUBJECTS.check(
            self.counts.sum(), "The table", "Use --interval wald or lr."
        )
        index = np.repeat(np.arange(len(self.rows)), self.counts.astype(np.intp))
        return replace(self, steps=self.steps.at(index), rows=self.rows[index], counted=False)

    def without(self, dropped: Mask) -> Observations:
        """Without these steps, nor those that depend on them.

        Those are the others of a chain through sets; or with hidden states, all that follow.
        """
        if self.seeing.has_memory or self.seeing.draws_start:
            lost = np.cumsum(dropped)
            kept: Mask = lost == (lost - dropped)[self.opens][self.subject]
        else:
            chain = np.cumsum(self.steps.start < self.graph.size)
            kept = ~np.isin(chain, chain[dropped])
        if not kept.any():
            raise InputError("No stretch between two rows has all the formula's covariates.")
        return replace(self, steps=self.steps.at(kept), rows=self.rows[kept])

    @property
    def complete(self) -> bool:
        return bool(self.graph.timed.all())


def read_observations(
    histories: Histories, vocabulary: Vocabulary, transitions: object, timed: Mask, seeing: Seeing
) -> Observations:
    size, erring = vocabulary.size, seeing.hazy is not None
    code = _codes(histories, vocabulary, timed, seeing)
    index = np.arange(len(code))
    latest = np.maximum.accumulate(np.where((code < size) | histories.first, index, 0))
    known = code[latest]  # the last state that was known at each row
    anchored = histories.steps[known[histories.steps] < size]
    rows = histories.steps if erring or seeing.draws_start else anchored
    moves = vocabulary.moves(transitions)
    graph = _graph(vocabulary, moves or _infer(vocabulary, code, known, anchored, timed), timed)
    graph = replace(graph, hazy=seeing.hazy)
    if code.max() == len(vocabulary.names):
        vocabulary = vocabulary.with_set(UNSEEN, ~graph.final[:size])
        graph = replace(graph, sets=vocabulary.sets)
    _refuse_sets_of_timed_ends(vocabulary, graph)

    start, end = code[rows], code[rows + 1]
    entry = np.r_[timed, np.zeros(len(graph.sets), bool)][end]
    entry &= (known[rows] != end) | ~graph.members[start, np.minimum(end, size - 1)]
    if seeing.kinds is not None:
        kind = np.where(end < size, seeing.kinds[rows + 1], VISIT)
        entry |= (kind == ENTRY) | (kind == EXACT) & (known[rows] != end)
    if (sudden := histories.instant[rows + 1] & ~entry).any():
        problem = "has two states at one time. To count both moves, name the second in --exact."
        histories.refuse(rows[sudden.argmax()] + 1, problem)
    length = histories.time[rows + 1] - histories.time[rows]
    zeros = np.zeros(len(rows), np.intp)
    steps = Steps(zeros, zeros, start, end, entry, length)
    informative = ~graph.final[known[rows]]
    # Where states are hidden, only the whole chain shows whether a row can be.
    if erring or seeing.draws_start:
        possible = informative | graph.members[end, np.minimum(known[rows], size - 1)]
    else:
        possible = _possible(graph, steps)
    if not possible.all():
        step = possible.argmin()
        earlier = histories.table.row_number(int(histories.row[rows[step]]))
        problem = _impossible_move(vocabulary, graph, start[step], end[step], earlier, not moves)
        histories.refuse(rows[step] + 1, problem)

    if not informative.any():
        raise NotEstimableError(
            "No subject is followed from a state that can be left. Check --transitions."
        )
    trailing = int((~informative & ~(histories.added | histories.censored)[rows + 1]).sum())
    notes = _notes(histories, graph, len(histories.steps) - len(rows), trailing)
    if timed.all():  # nobody moves unseen, so a set hides nothing
        steps = steps._replace(start=known[rows], end=known[rows + 1])
    steps, rows = steps.at(informative), rows[informative]
    counts = None if histories.counts is None else histories.counts[histories.subject[rows]]
    longest = steps.length.max()
    scale = float(longest * np.average(steps.length / longest, weights=counts))
    steps = steps._replace(length=_rounded(steps.length / scale))
    return Observations(vocabulary, graph, steps, rows, histories, seeing, scale, not moves, notes)


def up_to_absorption(
    histories: Histories, vocabulary: Vocabulary, transitions: object, exact: object
) -> Histories:
    """Without what follows a state that the flags make absorbing, as a default is in ratings."""
    origins = [origin for origin, _ in vocabulary.moves(transitions)]
    final = ~np.isin(np.arange(vocabulary.size), origins) if origins else vocabulary.named(exact)
    final = np.r_[final, np.zeros(len(vocabulary.sets), bool)]
    ended = np.r_[final[vocabulary.codes], False][histories.state]
    count, subjects = np.cumsum(ended) - ended, Runs.of(histories.subject)
    after = count > subjects.spread(count[subjects.starts])
    if not (revived := after & ~ended).any():
        return histories
    row = histories.table.row_number(int(histories.ending[revived.argmax()]))
    note = Doubt(
        f"Follow-up ends at an absorbing state. That leaves out later rows in other states: "
        f"{int((revived & ~histories.added).sum()):,}, such as row {row}. To count them, list the "
        "moves out of it in --transitions."
    )
    return histories.only(~after, note)


def _codes(histories: Histories, vocabulary: Vocabulary, timed: Mask, seeing: Seeing) -> Ints:
    """One past the last code stands for any state that is not final."""
    unseen = len(vocabulary.names)
    code = np.r_[vocabulary.codes, unseen][histories.state]
    if histories.censored.any() and not timed.all():
        exact = False if seeing.kinds is None else seeing.kinds == EXACT
        code[histories.censored & ~np.asarray(exact)] = unseen
    if seeing.start is not None and seeing.hazy is None:
        first = np.flatnonzero(histories.first)
        allows = np.r_[np.arange(vocabulary.size) == seeing.start, vocabulary.sets[:, seeing.start]]
        newcomer = np.r_[True, np.diff(histories.subject[first]) != 0]
        if (other := newcomer & ~np.r_[allows, True][code[first]]).any():
            row, name = first[other.argmax()], vocabulary.names[seeing.start]
            problem = f"starts in '{vocabulary.names[code[row]]}', but --initial says '{name}'."
            histories.refuse(row, problem)
        code[first[newcomer]] = seeing.start
    return code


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
    errors = "" if inferred or graph.timed.all() else " If states can be misread, see --misread."
    cure = "list every allowed move with" if inferred else "add the move to"
    return f"{problem} Correct the row, or {cure} --transitions.{errors}"


def _notes(histories: Histories, graph: Graph, leading: int, trailing: int) -> tuple[str, ...]:
    counted = {
        "Subjects with a single row say nothing of the rates": int(
            (histories.first & histories.last).sum()
        ),
        "Without --initial a history starts at its first known state, so rows before it are not "
        "used": leading,
        "Rows after a subject has reached an absorbing state add nothing": trailing,
    }
    notes = [f"{sentence}: {count:,}." for sentence, count in counted.items() if count]
    if not graph.timed.all() and (graph.timed & ~graph.absorbing).any():
        notes.append(
            "A row that repeats a state named in --exact is read as a stay in it, not a new entry."
        )
    if not graph.timed.all() and histories.censored.any():
        notes.append(
            "At a row of --censored-state, a subject is in any state but an absorbing one."
        )
    if not graph.timed.all() and histories.added.any():
        notes.append(
            Doubt(
                "--study-end adds a visit in each subject's last state. If all that is known then "
                "is that the subject was not absorbed, add rows with a --censored-state instead."
            )
        )
    return (*histories.notes, *censoring_labels(graph.names), *notes)
