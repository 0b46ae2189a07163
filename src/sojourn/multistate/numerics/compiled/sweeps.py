"""The log-likelihood, score and information of data sets of chains.

The forward sweep carries the chances of the states as jets, which gives the score. The backward
sweep adds the products of two links' derivatives, and leaves those within a link to its table.
"""

import math
from typing import NamedTuple

from sojourn.arrays import Floats, Ints, Mask
from sojourn.compiled.elementary import log
from sojourn.compiled.kernels import inlined, kernel
from sojourn.multistate.numerics.compiled.emitted import add_bend, weigh_row
from sojourn.multistate.numerics.compiled.jets import (
    add,
    add_outer,
    add_product,
    clear,
    number,
    put,
    short_loops,
)
from sojourn.multistate.numerics.compiled.records import GOES_ON, Chains, Emissions, Process
from sojourn.multistate.numerics.compiled.series import (
    REACH,
    Tables,
    extend,
    note_use,
    open_slot,
    raise_ladder,
    settle,
    sum_series,
    weigh,
)

SERIES = -1
_TINY = 1e-100


class Trail(NamedTuple):
    """What the forward sweep leaves of one chain. A link's *strides* are rungs, then a series."""

    possible: Mask  # (manners, states, columns): the entries that are not always 0
    slot_of: Ints  # each regime, or -1
    regime_in: Ints  # each slot
    rung: Ints  # (strides,), or SERIES
    shares: Floats  # (strides + 1, states), jets: before each stride, given the past
    weight: Floats  # (strides, states): of the states after it, over its chance
    reach: Floats  # (links,): of the series
    matrices: Floats  # (links, states, states), jets: of the series
    slopes: Floats  # (links, states), jets: of the log of the row's emissions
    notes: Floats  # (links, states, notes)
    future: Floats  # (2, states)
    jet: Floats  # scratch
    score: Floats  # a jet
    half: Floats  # (jets,), jets: the Hessian is this plus its transpose


@kernel()
def evaluate(
    process: Process,
    chains: Chains,
    emissions: Emissions,
    tables: Tables,
    trail: Trail,
    theta: Floats,
    sets: Ints,
    loglik: Floats,
    score: Floats,
    information: Floats,
) -> None:
    short_loops()
    slots, rated = len(trail.regime_in), len(process.move)
    for index in range(len(sets)):
        clear(trail.score)
        clear(trail.half)
        first, last = chains.edges[sets[index]], chains.edges[sets[index] + 1]
        point, total, used = theta[index], 0.0, 0
        while True:
            stop = first + 1
            while stop < last and chains.start[stop] == GOES_ON:
                stop += 1
            if first == last or (slots < len(trail.slot_of) and used + stop - first > slots):
                for slot in range(used):
                    settle(tables, slot, process.move, trail.half)
                    trail.slot_of[trail.regime_in[slot]] = -1
                used = 0
            if first == last:
                break
            for link in range(first, stop):
                regime = chains.regime[link]
                if trail.slot_of[regime] < 0:
                    trail.slot_of[regime], trail.regime_in[used] = used, regime
                    open_slot(tables, used, process, regime, point)
                    used += 1
            own, passed = _gaps(chains, tables, trail, first, last, rated)
            if passed > first:
                total, first = total + own, passed
                continue
            own, strides = _forward(process, chains, emissions, tables, trail, point, first, stop)
            if math.isfinite(own):
                _backward(process, chains, emissions, tables, trail, len(point), stop, strides)
            total, first = total + chains.weight[first] * own, stop
        loglik[index] = total
        _report(trail, score[index], information[index])


@inlined
def _report(trail: Trail, score: Floats, information: Floats) -> None:
    short_loops()
    for j in range(len(score)):
        score[j] = trail.score[1 + j]
        for k in range(len(score)):
            information[j, k] = -trail.half[1 + j, 1 + k] - trail.half[1 + k, 1 + j]


@inlined
def _gaps(
    chains: Chains, tables: Tables, trail: Trail, link: int, last: int, rated: int
) -> tuple[float, int]:
    """A chain of one short link between known states needs no sweep.

    Gives the log-likelihood of as many as follow in one regime, and the link after them.
    """
    short_loops()
    regime, rows, jet, loglik = chains.regime[link], tables.stay.shape[1], trail.jet, 0.0
    slot = trail.slot_of[regime]
    pace, built, powers, product = tables.pace[slot], tables.built[slot], tables.powers[slot], 1.0
    while link < last and number(chains.regime, link) == regime:
        row, end = number(chains.start, link), number(chains.end, link)
        reach, count = pace * number(chains.length, link), number(chains.weight, link)
        goes_on = link + 1 < last and number(chains.start, link + 1) == GOES_ON
        if goes_on or max(row, end) >= rows - 1 or not reach <= REACH:
            break
        column, terms = end + chains.enters[link] * rows, weigh(tables, reach)
        if terms > number(built, row):
            extend(tables, slot, row, terms)
        sum_series(tables.weights, powers[row], column, terms, jet)
        chance, inverse = jet[0], 1 / jet[0]
        note_use(tables, slot, row, column, terms, count * inverse)
        add(trail.score, count * inverse, jet)
        add_outer(trail.half, -count / 2 * inverse * inverse, jet, rated, jet)
        loglik, link = loglik - count * reach, link + 1
        if count == 1 and _TINY < product < 1 / _TINY:  # which saves most logarithms
            product *= chance
        else:
            loglik, product = loglik + count * log(chance) + log(product), 1.0
    return loglik + log(product), link


@inlined
def _forward(
    process: Process,
    chains: Chains,
    emissions: Emissions,
    tables: Tables,
    trail: Trail,
    theta: Floats,
    first: int,
    stop: int,
) -> tuple[float, int]:
    """The chain's log-likelihood, and its number of strides."""
    short_loops()
    states, stride, loglik = process.ends.shape[1], 0, 0.0
    clear(trail.shares[0])
    for state in range(states):
        trail.shares[0, state, 0] = process.ends[chains.start[first], state]
    for link in range(first, stop):
        place, slot, row = link - first, trail.slot_of[chains.regime[link]], chains.row[link]
        reach = tables.pace[slot] * chains.length[link]
        if not reach < math.inf:
            return math.nan, stride
        level, span = -1, REACH / 2
        while 2 * span < reach:
            level, span = level + 1, 2 * span
        if level >= tables.rungs[slot]:
            raise_ladder(tables, slot, level + 1)
        while True:
            while level >= 0 and span > reach:
                level, span = level - 1, span / 2
            before, weight = trail.shares[stride], trail.weight[stride]
            trail.rung[stride] = level
            for state in range(states):
                weight[state] = process.ends[chains.end[link], state] if level == SERIES else 1.0
            if level == SERIES:
                if row >= 0:
                    slopes, notes = trail.slopes[place], trail.notes[place]
                    loglik += weigh_row(emissions, row, theta, weight, slopes, notes)
                matrix, trail.reach[place] = trail.matrices[place], reach
                _fill(chains, tables, trail, link, reach, before, weight, matrix)
                loglik -= reach
            else:
                matrix = tables.ladder[slot, level]
                reach -= span
            stride += 1
            loglik += log(_advance(before, matrix, weight, trail.shares[stride]))
            if level == SERIES:
                break
            level, span = level - 1, span / 2
        if row >= 0:
            for state in range(states):
                share = trail.shares[stride, state]
                add(share, share[0], trail.slopes[place, state])
    return loglik, stride


@inlined
def _fill(
    chains: Chains,
    tables: Tables,
    trail: Trail,
    link: int,
    reach: float,
    before: Floats,
    weight: Floats,
    matrix: Floats,
) -> None:
    """Those entries of a series that lead from a possible state to an allowed one."""
    short_loops()
    regime, shift = chains.regime[link], chains.enters[link] * tables.stay.shape[1]
    slot, possible = trail.slot_of[regime], trail.possible[regime % len(trail.possible)]
    terms = weigh(tables, reach)
    for row in range(len(weight)):
        if before[row, 0] > 0 and tables.idle[row]:
            clear(matrix[row])
            matrix[row, row, 0] = 0.0 if shift else math.exp(reach)
        elif before[row, 0] > 0:
            if terms > tables.built[slot, row]:
                extend(tables, slot, row, terms)
            for column in range(len(weight)):
                if weight[column] > 0:
                    count = terms * possible[row, shift + column]
                    table, entry = tables.powers[slot, row], matrix[row, column]
                    sum_series(tables.weights, table, shift + column, count, entry)


@inlined
def _advance(before: Floats, matrix: Floats, weight: Floats, after: Floats) -> float:
    """One stride. Returns its chance, by which `after` and `weight` are divided."""
    short_loops()
    chance = 0.0
    clear(after)
    for column in range(len(weight)):
        if weight[column] > 0:
            for row in range(len(weight)):
                if before[row, 0] > 0:
                    add_product(after[column], before[row], matrix[row, column])
            chance += weight[column] * after[column, 0]
    for column in range(len(weight)):
        weight[column] *= 1 / chance
        put(after[column], weight[column], after[column])
    return chance


@inlined
def _backward(
    process: Process,
    chains: Chains,
    emissions: Emissions,
    tables: Tables,
    trail: Trail,
    size: int,
    stop: int,
    strides: int,
) -> None:
    short_loops()
    states, jet, half = process.ends.shape[1], trail.jet, trail.half
    future, after, link, count = trail.future[0], trail.future[1], stop, chains.weight[stop - 1]
    place = 0
    for stride in range(strides):
        place += trail.rung[stride] == SERIES
    clear(jet)
    for state in range(states):
        future[state] = count
        add(jet, 1.0, trail.shares[strides, state])
    add(trail.score, count, jet)
    add_outer(half, -count / 2, jet, size, jet)
    for stride in range(strides - 1, -1, -1):
        level, terms = trail.rung[stride], 0
        if level == SERIES:
            link, place = link - 1, place - 1
            terms, row = weigh(tables, trail.reach[place]), chains.row[link]
            for state in range(states if row >= 0 else 0):
                share, slope = trail.shares[stride + 1, state], trail.slopes[place, state]
                if share[0] > 0:
                    put(jet, future[state], share)
                    chance = jet[0]
                    add(jet, -chance / 2, slope)
                    for line in range(1 + len(process.move), 1 + size):
                        add(half[line], slope[line], jet)
                    add_bend(emissions, row, state, chance, trail.notes[place, state], half)
        slot, shift = trail.slot_of[chains.regime[link]], chains.enters[link] * (states + 1)
        matrix = trail.matrices[place] if level == SERIES else tables.ladder[slot, level]
        for state in range(states):
            after[state], future[state] = trail.weight[stride, state] * future[state], 0.0
        for row in range(states):
            share = trail.shares[stride, row]
            if not share[0] > 0:
                continue
            clear(jet)
            for column in range(states):
                if after[column] > 0:
                    add(jet, after[column], matrix[row, column])
                    if tables.idle[row]:
                        continue
                    if level == SERIES:
                        note_use(tables, slot, row, shift + column, terms, share[0] * after[column])
                    else:
                        tables.usage[slot, level, row, column] += share[0] * after[column]
            future[row] = jet[0]
            add_outer(half, 1.0, jet, len(process.move) if stride else 0, share)
