"""Each gap's likelihood: by eigenvalues where they can be trusted, and else by an expansion."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.numerics.expansions import (
    BAND,
    MOST_MOVES,
    contour_terms,
    uniformized_terms,
)
from sojourn.multistate.numerics.gaps import Block, Gaps
from sojourn.multistate.numerics.spectral import GapTerms, spectral_terms
from sojourn.numerics.matrix_exponential import scaled_exponential
from sojourn.numerics.segments import Runs

LARGE = 20  # states, past which eigenvectors are too costly, and too often of no use
_NUDGE = 2e-6
_FEW_GROUPS = 4  # that are quicker one at a time
_SERIES_NUMBERS = 2_000_000

Expansion = Callable[[Graph, Floats, Gaps], tuple[GapTerms, Mask]]


def gap_terms(graph: Graph, rates: Floats, block: Block) -> GapTerms:
    """The terms of a block's gaps, given the rates (groups, moves) of its groups."""
    count, moves, large = len(block.gaps.length), graph.moves, graph.gap_size > LARGE
    if large:
        second = np.zeros((len(rates), moves, moves))
        terms, done = (
            GapTerms(np.zeros(count), np.zeros((moves, count)), second),
            np.zeros(count, bool),
        )
    else:
        terms, done = spectral_terms(graph, rates, block)
    if done.all():
        return terms
    group = block.groups.spread(np.arange(len(rates)))
    if len(groups := np.unique(group[~done])) <= _FEW_GROUPS or large:
        for each in groups.tolist():
            rest = np.flatnonzero(~done & (group == each))
            own = terms._replace(second=terms.second[each : each + 1])
            done[rest] = _expand(graph, rates[each], block.gaps, rest, own)
    if not done.all():
        _add_series(graph, rates, block, np.flatnonzero(~done), terms)
    return terms


def _expand(graph: Graph, rates: Floats, gaps: Gaps, rest: Ints, total: GapTerms) -> Mask:
    """Add the terms of these gaps of one group, and say for which that could be done."""

    def attempt(expansion: Expansion, own_rates: Floats, chosen: Mask) -> None:
        if chosen.any():
            terms, done[chosen] = expansion(graph, own_rates, gaps.at(rest[chosen]))
            total.loglik[rest[chosen]], total.score[:, rest[chosen]] = terms.loglik, terms.score
            total.second[:] += terms.second

    done, length = np.zeros(len(rest), bool), gaps.length[rest]
    leaving = np.bincount(graph.origin, rates, graph.gap_size)
    route = graph.gap_reach[gaps.start[rest]] & graph.gap_reach.T[gaps.end[rest]]
    # A state that is on no gap's route can be as slow as we please.
    fast = leaving * np.median(length) > MOST_MOVES / 2
    slow = ~route[:, fast].any(axis=1) & (leaving[~fast].max(initial=0.0) * length <= MOST_MOVES)
    attempt(uniformized_terms, rates * ~fast[graph.origin], slow)
    band = np.floor(np.log(length.max() / length) / np.log(BAND))
    for each in np.unique(band[~done]) if graph.gap_size > LARGE else ():
        attempt(contour_terms, rates, ~done & (band == each))
    return done


def _add_series(graph: Graph, rates: Floats, block: Block, rest: Ints, total: GapTerms) -> None:
    """The last resort, which serves any rates. Its information comes from differences."""
    group = block.groups.spread(np.arange(len(rates)))
    large = graph.gap_size > LARGE
    cell = block.cells.spread(np.arange(len(block.cells.starts)))[rest]
    for own in np.split(rest, np.flatnonzero(np.diff(cell)) + 1) if large else [rest]:
        gaps = block.gaps.at(own)
        part, moves, gaps = (
            _on_route(graph, gaps) if large else (graph, np.arange(graph.moves), gaps)
        )
        loglik, score, second = _differenced(part, rates[group[own]][:, moves], gaps)
        runs = Runs.of(group[own])
        second = runs.sum(second * gaps.weight[:, None, None])
        total.loglik[own], total.score[:, own] = loglik, 0.0
        total.score[np.ix_(moves, own)] = score.T
        second = (second + second.transpose(0, 2, 1)) / 2
        total.second[np.ix_(group[own][runs.starts], moves, moves)] += second


def _on_route(graph: Graph, gaps: Gaps) -> tuple[Graph, Ints, Gaps]:
    """For gaps with the same ends: a graph of the moves that matter, those moves, the gaps."""
    start, end = gaps.start[0], gaps.end[0]
    moves = np.flatnonzero((graph.gap_reach[start] & graph.gap_reach[:, end])[graph.origin])
    origin, target = graph.origin[moves], graph.gap_target[moves]
    kept = np.unique(np.r_[origin, target, start, end])
    origin, target, start, end = (np.searchsorted(kept, k) for k in (origin, target, *gaps[2:4]))
    names, sets = ("",) * len(kept), np.zeros((0, len(kept)), bool)
    part = replace(graph, names=names, origin=origin, target=target, timed=graph.is_entry[kept])
    return replace(part, sets=sets, hazy=None), moves, gaps._replace(start=start, end=end)


def _differenced(graph: Graph, rates: Floats, gaps: Gaps) -> tuple[Floats, Floats, Floats]:
    """`series_terms`, and each gap's L'' / L."""
    loglik, score = series_terms(graph, rates, gaps)
    second, count = score[:, :, None] * score[:, None, :], len(rates)
    nudges = np.exp(_NUDGE * np.eye(graph.moves))
    at_once = 1 + _SERIES_NUMBERS // (50 * count * graph.gap_size**2)
    for first in range(0, graph.moves, at_once):
        nudged = rates[:, None] * nudges[first : first + at_once]
        again = gaps.at(np.repeat(np.arange(count), nudged.shape[1]))
        slopes = series_terms(graph, nudged.reshape(-1, graph.moves), again)[1].reshape(
            nudged.shape
        )
        second[:, first : first + at_once] += (slopes - score[:, None]) / _NUDGE
    return loglik, score, second


def series_terms(graph: Graph, rates: Floats, gaps: Gaps) -> tuple[Floats, Floats]:
    """Log-likelihood (gaps,) and score (gaps, moves) at each gap's own rates, for any rates.

    The likelihood is u' exp(Qt) v. Its derivative along u v' of the transposed exponential holds
    the derivative for every entry of Q, so one direction serves all the moves.
    """
    each, size = np.arange(len(rates)), graph.gap_size
    matrix = graph.gap_generator(rates)
    entry = graph.is_entry[gaps.end]
    ends = np.where(entry[:, None], matrix[each, :, gaps.end], np.eye(size)[gaps.end])
    # Without the states that are off the route, the scale is that of the wanted entry,
    # and a long gap cannot underflow.
    route = graph.gap_reach[gaps.start] & graph.gap_reach.T[gaps.end]
    route[each, gaps.end] &= ~entry
    fastest = np.where(route, np.einsum("nii->ni", matrix), 0.0).min(axis=1)
    matrix = np.where(
        route[:, :, None] & route[:, None, :], matrix, fastest[:, None, None] * np.eye(size)
    )
    length = gaps.length[:, None, None]
    direction = np.eye(size)[gaps.start][:, :, None] * (ends * route)[:, None, :]
    value, slopes, log_scale = scaled_exponential(
        matrix.transpose(0, 2, 1) * length, (direction * length)[:, None]
    )
    row, slopes = value[each, :, gaps.start], slopes[:, 0]
    likelihood = (row * ends).sum(axis=1)
    change = slopes[:, graph.origin, graph.gap_target] - slopes[:, graph.origin, graph.origin]
    change += row[:, graph.origin] * (entry[:, None] & (graph.gap_target == gaps.end[:, None]))
    possible = likelihood > 0
    score = np.where(possible[:, None], rates * change / likelihood[:, None], 0.0)
    return np.log(likelihood) + log_scale, score
