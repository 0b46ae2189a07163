"""Copies of a design, drawn move by move in compiled code. The cost grows with the rates."""

import math
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.compiled.kernels import inlined, kernel, plain
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.numerics.gaps import Steps
from sojourn.multistate.simulate.schedule import Schedule

# Steele, Lea and Flood's SplitMix64, whose stream can be entered at any place.
_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


class _Rules(NamedTuple):
    sums: Floats  # (patterns, states, states) of the gap graph: the rates out, added up in turn
    is_entry: Mask
    entered: Ints  # the state that each of the gap graph stands for
    final: Mask
    members: Mask


class _Visits(NamedTuple):
    edges: Ints  # (subjects + 1,)
    length: Floats
    pattern: Ints
    blur: Ints


def jump(
    graph: Graph,
    matrices: Floats,
    schedule: Schedule,
    first: Ints,
    size: int,
    rng: np.random.Generator,
) -> Steps:
    """What `draws.walk` gives, from other random numbers."""
    rules = _Rules(
        plain((matrices * (1 - np.eye(graph.gap_size))).cumsum(axis=2)),
        graph.is_entry.copy(),
        graph.entered.astype(np.intp),
        graph.final.copy(),
        graph.members.copy(),
    )
    visits = _Visits(
        np.searchsorted(schedule.subject, np.arange(len(schedule.initial) + 1)),
        plain(schedule.length),
        schedule.pattern.astype(np.intp),
        schedule.blur.astype(np.intp),
    )
    key, room = rng.integers(2**64, dtype=np.uint64), size * len(schedule.length)
    while True:
        steps = Steps._make(np.empty(room, kind) for kind in (*[np.intp] * 4, bool, float))
        count = _draw(rules, visits, first.astype(np.intp), key, steps)
        if count <= room:
            return Steps._make(column[:count] for column in steps)
        room = count


@inlined
def _mixed(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * _MIXERS[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MIXERS[1]
    return bits ^ (bits >> np.uint64(31))


@inlined
def _uniform(place: np.uint64) -> float:
    return (np.int64(_mixed(place) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel()
def _draw(rules: _Rules, visits: _Visits, first: Ints, key: np.uint64, steps: Steps) -> int:
    """Fill `steps` as far as there is room, and say how many there are."""
    subjects, count, last = len(visits.edges) - 1, 0, rules.sums.shape[2] - 1
    for person in range(len(first)):
        copy, subject = divmod(person, subjects)
        state = record = first[person]
        for visit in range(visits.edges[subject], visits.edges[subject + 1]):
            # Each visit of each copy has a stream of its own, so nearby rates give nearby data.
            place = _mixed(key + np.uint64(copy * len(visits.length) + visit) * _STRIDE)
            sums, blur = rules.sums[visits.pattern[visit]], visits.blur[visit]
            left, length, moves = visits.length[visit], 0.0, True
            while moves and not rules.final[record]:
                total, wait = sums[state, last], left
                place += _STRIDE
                uniform = _uniform(place)
                if uniform < total * left:
                    wait = min(-math.log1p(-uniform) / total, left)
                moves, entry = wait < left, False
                left, length = left - wait, length + wait
                if moves:
                    place += _STRIDE
                    level, outcome = _uniform(place) * total, 0
                    while outcome < last and sums[state, outcome] < level:
                        outcome += 1
                    state, entry = rules.entered[outcome], rules.is_entry[outcome]
                    if not entry:
                        continue
                blurred = blur >= 0 and not entry and rules.members[blur, state]
                code = blur if blurred else state
                if count < len(steps.owner):
                    steps.owner[count], steps.pattern[count] = copy, visit
                    steps.start[count], steps.end[count] = record, code
                    steps.entry[count], steps.length[count] = entry, length
                count, record, length = count + 1, code, 0.0
                moves = moves and sums[state, last] > 0
    return count
