"""Copies of a design, drawn at given rates (patterns, moves).

Every visit of every copy has its own random numbers whatever happened before it, so nearby rates
give nearby data.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import NotEstimableError
from sojourn.multistate.model.graph import Graph, reachable
from sojourn.multistate.numerics.gaps import Steps
from sojourn.multistate.simulate.schedule import Schedule
from sojourn.numerics.matrix_exponential import transition

_HALVINGS = 20  # of the longest gap, in the search for the time of an entry
_MOST_MOVES = 100_000  # between two visits
_BUSY = 30.0  # moves in a mean gap, past which they are not drawn one by one


def quick_walk(
    graph: Graph,
    matrices: Floats,
    schedule: Schedule,
    first: Ints,
    size: int,
    rng: np.random.Generator,
) -> Steps:
    """`walk`, in compiled code unless subjects would go to and fro too often for that."""
    from sojourn.multistate.simulate.jumps import jump

    # A fast move that leads on is made once. Only a cycle of them is costly.
    origin, sink = np.nonzero((matrices * schedule.length.mean() > _BUSY).any(axis=0))
    target = graph.entered[sink]
    busy = reachable(origin, target, graph.size)[target, origin].any()
    return (walk if busy else jump)(graph, matrices, schedule, first, size, rng)


def walk(
    graph: Graph,
    matrices: Floats,
    schedule: Schedule,
    first: Ints,
    size: int,
    rng: np.random.Generator,
) -> Steps:
    """What the visits and timed entries record, under each pattern's rate matrix of the gap graph.

    Its cost does not grow with the rates. In place of its pattern, each step has the visit that
    it leads up to.
    """
    kinds, kind = np.unique(schedule.pattern + 1j * schedule.length, return_inverse=True)
    chances = transition(matrices[kinds.real.astype(np.intp)] * kinds.imag[:, None, None])
    cumulative = chances.cumsum(axis=2)
    clock = _EntryClock(matrices, float(schedule.length.max())) if graph.timed.any() else None
    state, record, log = first.copy(), first.copy(), _Log(len(schedule.initial))
    for visits in schedule.rounds:
        who, visit = log.everyone(schedule, visits, size)
        slot = np.flatnonzero(~graph.final[record[who]])
        left = schedule.length[visit[slot]]
        sums = cumulative[kind[visit[slot]], state[who[slot]]]
        for draws in _draws(rng, len(who)):
            person, pattern, blur = who[slot], *_planned(schedule, visit[slot])
            level = draws[slot] * sums[:, -1]
            outcome = (sums[:, :-1] <= level[:, None]).sum(axis=1)
            entry, length = graph.is_entry[outcome], left.copy()
            if clock is not None and entry.any():
                below = np.where(outcome > 0, sums[np.arange(len(slot)), outcome - 1], 0.0)
                wanted = (pattern, state[person], outcome, level - below)
                found = clock.time(*(column[entry] for column in wanted))
                length[entry] = np.clip(found, 1e-12 * left[entry], (1 - 1e-12) * left[entry])
            now = graph.entered[outcome]
            code = np.where((blur >= 0) & ~entry & graph.members[blur, now], blur, now)
            log.add(person, visit[slot], record[person], code, entry, length)
            state[person], record[person] = now, code
            again = entry & ~graph.absorbing[now]
            if not again.any():
                break
            slot, left = slot[again], (left - length)[again]
            rest = transition(matrices[pattern[again]] * left[:, None, None])
            sums = rest[np.arange(len(slot)), now[again]].cumsum(axis=1)
    return log.steps()


def simulate_paths(
    graph: Graph, schedule: Schedule, rates: Floats, size: int, rng: np.random.Generator
) -> Steps:
    """Complete paths, up to each subject's last visit."""
    cumulative = (graph.generator(rates) * (1 - np.eye(graph.size))).cumsum(axis=2)
    state, log = np.tile(schedule.initial, size), _Log(len(schedule.initial))
    for visits in schedule.rounds:
        who, visit = log.everyone(schedule, visits, size)
        slot = np.flatnonzero(~graph.absorbing[state[who]])
        left = schedule.length[visit[slot]]
        for draws in _draws(rng, (2, len(who))):
            person, pattern = who[slot], schedule.pattern[visit[slot]]
            sums = cumulative[pattern, state[person]]
            with np.errstate(divide="ignore", over="ignore"):
                wait = -np.log1p(-draws[0, slot]) / sums[:, -1]
            moved = wait < left
            target = (sums[:, :-1] <= (draws[1, slot] * sums[:, -1])[:, None]).sum(axis=1)
            now = np.where(moved, target, state[person])
            log.add(person, pattern, state[person], now, moved, np.minimum(wait, left))
            state[person] = now
            again = moved & ~graph.absorbing[now]
            if not again.any():
                break
            slot, left = slot[again], (left - wait)[again]
    return log.steps()


def _planned(schedule: Schedule, visit: Ints) -> tuple[Ints, Ints]:
    return schedule.pattern[visit], schedule.blur[visit]


def _draws(rng: np.random.Generator, shape: int | tuple[int, int]) -> Iterator[Floats]:
    """Uniform numbers for one move after another, from a stream that no other visit uses."""
    stream = np.random.default_rng(rng.integers(2**63))
    for _ in range(_MOST_MOVES):
        yield stream.random(shape)
    raise NotEstimableError(
        f"A simulated subject moved over {_MOST_MOVES:,} times between two rows. "
        "Use --interval wald or lr."
    )


class _Log:
    """Steps as they are drawn. A *person* is a subject in one copy."""

    def __init__(self, subjects: int) -> None:
        self._subjects = subjects
        self._parts: list[tuple[np.ndarray, ...]] = []

    def everyone(self, schedule: Schedule, visits: Ints, size: int) -> tuple[Ints, Ints]:
        """The person and the visit, for these visits in every copy."""
        who = np.arange(size)[:, None] * self._subjects + schedule.subject[visits]
        return who.ravel(), np.tile(visits, size)

    def add(self, *columns: np.ndarray) -> None:
        self._parts.append(columns)

    def steps(self) -> Steps:
        steps = Steps._make(map(np.concatenate, zip(*self._parts, strict=True)))
        order = np.argsort(steps.owner, kind="stable")
        return steps._replace(owner=steps.owner // self._subjects).at(order)


class _EntryClock:
    """Inverts the chance of having entered a state, by bisection on a ladder of exponentials."""

    def __init__(self, matrices: Floats, longest: float) -> None:
        self._strides = longest * 0.5 ** np.arange(1, _HALVINGS + 1)
        self._ladder = transition(self._strides[:, None, None, None] * matrices)

    def time(self, pattern: Ints, start: Ints, sink: Ints, chance: Floats) -> Floats:
        each = np.arange(len(start))
        where, time = np.eye(self._ladder.shape[-1])[start], np.zeros(len(start))
        for stride, rung in zip(self._strides, self._ladder, strict=True):
            onward = _advance(where, rung, pattern)
            early = onward[each, sink] < chance
            where = np.where(early[:, None], onward, where)
            time += stride * early
        reached = where[each, sink]
        rise = _advance(where, rung, pattern)[each, sink] - reached
        return time + stride * np.clip((chance - reached) / np.maximum(rise, 1e-300), 0.0, 1.0)


def _advance(where: Floats, matrices: Floats, pattern: Ints) -> Floats:
    if len(matrices) == 1:
        return where @ matrices[0]
    return np.einsum("ni,nij->nj", where, matrices[pattern])
