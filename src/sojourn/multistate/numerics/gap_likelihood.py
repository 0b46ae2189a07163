"""Each gap's likelihood: by eigenvalues where they can be trusted, and else by a series."""

import numpy as np

from sojourn.arrays import Floats
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.numerics.gaps import Block, Gaps
from sojourn.multistate.numerics.spectral import GapTerms, spectral_terms
from sojourn.numerics.matrix_exponential import scaled_exponential
from sojourn.numerics.segments import Runs

_NUDGE = 2e-6


def gap_terms(graph: Graph, rates: Floats, block: Block) -> GapTerms:
    """The terms of a block's gaps, given the rates (groups, moves) of its groups."""
    terms, trusted = spectral_terms(graph, rates, block)
    if trusted.all():
        return terms
    rest = np.flatnonzero(~trusted)
    gaps, group = block.gaps.at(rest), block.groups.spread(np.arange(len(rates)))[rest]
    loglik, score = series_terms(graph, rates[group], gaps)
    second = score[:, :, None] * score[:, None, :]
    for move, nudge in enumerate(np.exp(_NUDGE * np.eye(graph.moves))):
        second[:, move] += (series_terms(graph, rates[group] * nudge, gaps)[1] - score) / _NUDGE
    runs = Runs.of(group)
    second = runs.sum(second * gaps.weight[:, None, None])
    terms.loglik[rest], terms.score[:, rest] = loglik, score.T
    terms.second[group[runs.starts]] += (second + second.transpose(0, 2, 1)) / 2
    return terms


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
