"""exp(Qt) as jets, from tables that all the links of one regime share.

With a pace above every state's total rate, exp(Qt) is a Poisson mixture of the powers of
I + Q / pace. So a link costs one weighted sum over a table of those powers. A link too long for
that first climbs a ladder of repeated squares. Values are only ever added, so tied eigenvalues and
tiny chances do no harm.

Second derivatives are never tabulated. Each link leaves the weights with which it used a table,
and `settle` runs the table's recursion backwards under the sum of those weights.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.compiled.kernels import compiled, inlined
from sojourn.multistate.numerics.compiled.jets import (
    PACK,
    add,
    add_outer,
    add_product,
    clear,
    load,
    number,
    plus,
    powers,
    put,
    short_loops,
    store,
    times,
    zeros,
)
from sojourn.multistate.numerics.compiled.records import Process

REACH = 16.0  # the pace times the longest time that one series covers
_GRID = 16  # steps to a unit of that product, in the table of the series' lengths
_NEGLECTED = 1e-12
_SLOWEST_PACE = 1e-30


@cache
def series_lengths(distance: int) -> Ints:
    """The terms that a series needs, for entries up to this many moves away."""
    reach = np.arange(1, _GRID * REACH + 2)[:, None] / _GRID
    orders = np.arange(1, 6 * REACH)
    weights = np.cumprod(reach / orders, axis=1) * np.exp(-reach)
    needed = ((weights < _NEGLECTED) & (orders > reach)).argmax(axis=1) + distance
    return -(-needed // 4) * 4  # as `sum_series` takes them


class Tables(NamedTuple):
    """Each regime in use has a *slot*. A last axis of jets is not listed in the shapes.

    A power's columns are the states, the lost state, and then the rate of entering each state.
    """

    origin: Ints
    target: Ints
    idle: Mask  # the states that no move leaves, which need no table
    unseen: Ints  # (slots, moves)
    pace: Floats  # (slots,)
    share: Floats  # (slots, moves): of the pace
    stay: Floats  # (slots, states + 1): the share that no move takes
    slopes: Floats  # (slots, moves), jets: 0, and then the log rate's derivatives
    powers: Floats  # (slots, states + 1, orders + 1, columns), jets
    built: Ints  # (slots, states + 1): the orders of each row of `powers`
    moments: Floats  # (slots, states + 1, columns, orders): the weights on `powers`
    ladder: Floats  # (slots, rungs, states + 1, states + 1), jets
    rungs: Ints  # (slots,): how many are built
    usage: Floats  # the weights on `ladder`
    lengths: Ints
    reciprocals: Floats  # (orders,): of the factorials
    weights: Floats  # (orders,): of a series
    flows: Floats  # (moves,), jets: scratch
    pull: Floats  # (2, states + 1): scratch


@inlined
def open_slot(tables: Tables, slot: int, process: Process, regime: int, theta: Floats) -> None:
    short_loops()
    manners = len(process.unseen)
    columns, unseen = process.columns[regime // manners], process.unseen[regime % manners]
    share, stay, slopes = tables.share[slot], tables.stay[slot], tables.slopes[slot]
    clear(slopes)
    for move in range(len(share)):
        share[move], tables.unseen[slot, move] = process.offset[move], unseen[move]
    for place in range(len(columns)):
        share[process.move[place]] += theta[place] * columns[place]
    for place in range(len(columns)):
        if share[process.move[place]] <= process.highest:
            slopes[process.move[place], 1 + place] = columns[place]
    for state in range(len(stay)):
        stay[state], tables.built[slot, state] = 0.0, 0
    pace = _SLOWEST_PACE
    for move in range(len(share)):
        share[move] = math.exp(min(share[move], process.highest))
        stay[process.origin[move]] += share[move]
        pace = max(pace, stay[process.origin[move]])
    for move in range(len(share)):
        share[move] /= pace
    for state in range(len(stay)):
        stay[state] = 1 - stay[state] / pace
    tables.pace[slot], tables.rungs[slot] = pace, 0


@inlined
def weigh(tables: Tables, reach: float) -> int:
    """Set the weights to Poisson's times exp(reach), and say how many of them matter."""
    short_loops()
    count = number(tables.lengths, int(reach * _GRID))
    pack, square, at = powers(reach), reach * reach, 0
    stride = (square * square) * (square * square)
    while at < count:
        store(tables.weights, at, times(pack, load(tables.reciprocals, at)))
        pack = times(stride, pack)
        at += PACK
    return count


@inlined
def sum_series(weights: Floats, table: Floats, column: int, count: int, jet: Floats) -> None:
    """One entry of the row whose `table` of powers this is."""
    short_loops()
    width, at = len(jet), 0
    stride = table.shape[1] * width
    while at < width:
        total, place, order = zeros(), column * width + at, 0
        while order < count:
            one = _two_terms(weights, order, table, place, stride)
            other = _two_terms(weights, order + 2, table, place + 2 * stride, stride)
            total, place, order = plus(total, plus(one, other)), place + 4 * stride, order + 4
        store(jet, at, total)
        at += PACK


@inlined
def _two_terms(weights: Floats, order: int, table: Floats, place: int, stride: int) -> Any:
    first = times(number(weights, order), load(table, place))
    return plus(first, times(number(weights, order + 1), load(table, place + stride)))


@inlined
def note_use(tables: Tables, slot: int, row: int, column: int, count: int, factor: float) -> None:
    """The log-likelihood has this slope in the entry that the present weights give."""
    short_loops()
    moments, at = tables.moments[slot, row, column], 0
    while at < count:
        store(moments, at, plus(load(moments, at), times(factor, load(tables.weights, at))))
        at += PACK


@compiled
def extend(tables: Tables, slot: int, row: int, count: int) -> None:
    """Build this many orders of one row of the powers."""
    short_loops()
    table, share, stay = tables.powers[slot, row], tables.share[slot], tables.stay[slot]
    slopes, unseen, pace = tables.slopes[slot], tables.unseen[slot], tables.pace[slot]
    states, width = len(stay), table.shape[2]
    if not tables.built[slot, row]:
        clear(table[0])
        clear(tables.moments[slot, row])
        table[0, row, 0] = 1.0
    for order in range(tables.built[slot, row], count):
        now, later, at = table[order], table[order + 1], 0
        while at < width:
            for state in range(states):
                place = state * width + at
                store(later, place, times(number(stay, state), load(now, place)))
            for column in range(states, table.shape[1]):
                store(later, column * width + at, zeros())
            for move in range(len(share)):
                origin, part = number(tables.origin, move) * width, number(share, move)
                left, reached = origin + at, number(unseen, move) * width + at
                change = times(part * number(now, origin), load(slopes, move * width + at))
                flow = plus(change, times(part, load(now, left)))
                store(later, left, plus(load(later, left), times(-1.0, change)))
                store(later, reached, plus(load(later, reached), flow))
                entered = (states + number(tables.target, move)) * width + at
                store(now, entered, plus(load(now, entered), times(pace, flow)))
            at += PACK
    tables.built[slot, row] = count


@compiled
def raise_ladder(tables: Tables, slot: int, count: int) -> None:
    """Build this many rungs. The first covers `REACH`, and each next one twice as much."""
    short_loops()
    states, total = tables.stay.shape[1], tables.flows[0]
    for level in range(tables.rungs[slot], count):
        rung, below = tables.ladder[slot, level], tables.ladder[slot, level - 1]
        clear(rung)
        for row in range(states):
            for column in range(states):
                tables.usage[slot, level, row, column] = 0.0
            if tables.idle[row]:
                rung[row, row, 0] = 1.0
                continue
            terms = 0 if level else weigh(tables, REACH)
            if terms > tables.built[slot, row]:
                extend(tables, slot, row, terms)
            clear(total)
            for column in range(states):
                if level:
                    for through in range(states):
                        if below[row, through, 0] > 0:
                            add_product(
                                rung[row, column], below[row, through], below[through, column]
                            )
                else:
                    table = tables.powers[slot, row]
                    sum_series(tables.weights, table, column, terms, rung[row, column])
                add(total, 1.0, rung[row, column])
            # Chances sum to 1. If rounding were left in that sum, each squaring would double it.
            scale, total[0] = 1 / total[0], 0.0
            for column in range(states):
                jet = rung[row, column]
                put(jet, scale, jet)
                add(jet, -jet[0] * scale, total)
    tables.rungs[slot] = count


@inlined
def settle(tables: Tables, slot: int, move_of: Ints, half: Floats) -> None:
    """Add the slot's second derivatives, under the weights that links have left on it.

    The Hessian is `half` plus its transpose.
    """
    short_loops()
    if tables.rungs[slot]:
        _descend_ladder(tables, slot, len(move_of), half)
    flows, share, slopes = tables.flows, tables.share[slot], tables.slopes[slot]
    clear(flows)
    for row in range(tables.stay.shape[1]):
        if tables.built[slot, row]:
            _unwind(tables, slot, row)
    for move in range(len(share)):
        add(flows[move], flows[move, 0] / 2, slopes[move])
    for place in range(len(move_of)):
        move = move_of[place]
        add(half[1 + place], share[move] * slopes[move, 1 + place], flows[move])


@inlined
def _unwind(tables: Tables, slot: int, row: int) -> None:
    """`extend` backwards. Each move gathers what it drew on, weighted by the good that it did."""
    short_loops()
    table, moments, share = tables.powers[slot, row], tables.moments[slot, row], tables.share[slot]
    now, later, unseen = tables.pull[0], tables.pull[1], tables.unseen[slot]
    states, orders, pace, stay = len(now), moments.shape[1], tables.pace[slot], tables.stay[slot]
    for state in range(states):
        now[state] = 0.0
    for order in range(tables.built[slot, row] - 1, -1, -1):
        now, later, power = later, now, table[order]
        for state in range(states):
            own = number(moments, state * orders + order)
            now[state] = own + number(stay, state) * number(later, state)
        for move in range(len(share)):
            origin, entered = number(tables.origin, move), states + number(tables.target, move)
            gained = number(later, number(unseen, move))
            gained += pace * number(moments, entered * orders + order)
            now[origin] += number(share, move) * gained
            add(tables.flows[move], gained - number(later, origin), power[origin])


@compiled
def _descend_ladder(tables: Tables, slot: int, rated: int, half: Floats) -> None:
    short_loops()
    states, onward, terms = tables.stay.shape[1], tables.flows[0], weigh(tables, REACH)
    for level in range(tables.rungs[slot] - 1, -1, -1):
        usage, lower = tables.usage[slot, level], tables.usage[slot, level - 1]
        below = tables.ladder[slot, level - 1]
        for row in range(states):
            if tables.idle[row]:
                continue
            # A weight that a whole row shares counts for nothing, but its rounding would grow.
            shared = 0.0
            for column in range(states):
                shared += usage[row, column] * tables.ladder[slot, level, row, column, 0]
            for column in range(states):
                usage[row, column] -= shared
                if not level:
                    weight = usage[row, column] * math.exp(-REACH)
                    note_use(tables, slot, row, column, terms, weight)
            for through in range(states):
                if level and below[row, through, 0] > 0:
                    clear(onward)
                    for column in range(states):
                        add(onward, usage[row, column], below[through, column])
                        lower[through, column] += below[row, through, 0] * usage[row, column]
                    lower[row, through] += onward[0]
                    add_outer(half, 1.0, onward, rated, below[row, through])
