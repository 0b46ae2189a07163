"""The gaps of one rate matrix without its eigenvectors, for a large graph or close eigenvalues.

Two expansions serve. Uniformization writes exp(Qt) as a Poisson mixture of the powers of
I + Q / fastest, and only adds, but needs about `fastest` times t terms. A contour integral of the
inverse of z - Q needs a fixed number however fast a rate is, and its error is checked.
"""

from __future__ import annotations

import math

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.numerics.gaps import Gaps
from sojourn.multistate.numerics.spectral import GapTerms
from sojourn.numerics.segments import Runs

MOST_MOVES = 60.0  # expected of the fastest state in a gap, for uniformization
BAND = 4.0  # the longest gap over the shortest, on one contour
_NODES = 60
_PAIRS = 1024  # of a cell and a move, so that their work stays in cache
_TINY = 1e-250


def uniformized_terms(graph: Graph, rates: Floats, gaps: Gaps) -> tuple[GapTerms, Mask]:
    """The terms of sorted gaps, and which can be trusted. The others add nothing to `second`."""
    cells, size, origin, target = Runs.of(gaps.start, gaps.end), graph.gap_size, *_ends(graph)
    start, end = gaps.start[cells.starts], gaps.end[cells.starts]
    matrix = graph.gap_generator(rates)
    fastest = max(-matrix.diagonal().min(), _TINY)
    # A sink keeps nothing, so that a power holds the chance of entering it at the last step.
    step = matrix / fastest + np.diag(~graph.is_entry)
    mean = fastest * gaps.length
    count = int(graph.gap_distance[start, end].max() + mean.max() + 8 * math.sqrt(mean.max())) + 10
    powers = np.empty((count, size, size))
    powers[0] = np.eye(size)
    for order in range(1, count):
        powers[order] = powers[order - 1] @ step
    orders = np.arange(count)[:, None]
    weights = np.exp(orders * np.log(mean) - mean - np.cumsum(np.log(np.maximum(orders, 1)), 0))
    entering = np.vstack([np.zeros(len(mean)), fastest * weights[:-1]])
    weights = np.where(graph.is_entry[gaps.end], entering, weights)
    likelihood = (weights * cells.spread(powers[:, start, end], axis=1)).sum(axis=0)
    trusted = likelihood > _TINY
    weights = weights * trusted / np.where(trusted, likelihood, 1.0)

    share, distance, flat = rates / fastest, graph.gap_distance, powers.reshape(count, -1)
    cell, move = np.nonzero(distance[start][:, origin] + distance.T[end][:, origin] < count)
    slopes = np.zeros((len(start), graph.moves, count))
    for first in range(0, len(cell), _PAIRS):
        own, made = cell[first : first + _PAIRS], move[first : first + _PAIRS]
        before = flat.take(start[own] * size + origin[made], axis=1) * share[made]
        after = flat.take(target[made] * size + end[own], axis=1)
        after -= flat.take(origin[made] * size + end[own], axis=1)
        changes = np.zeros(before.shape)
        for order in range(1, count):
            np.einsum("ap,ap->p", before[:order], after[order - 1 :: -1], out=changes[order])
        slopes[own, made] = changes.T
    score = cells.apply(slopes, weights)

    # Horner's rule, twice, sums the powers on both sides of a pair of moves.
    totals, second = cells.sum(weights * gaps.weight, axis=1), np.zeros((graph.moves, graph.moves))
    once, twice = np.zeros((2, size, size))
    for order in range(count - 3, -1, -1):
        once = once @ step
        once[end, start] += totals[order + 2]
        twice = once + step @ twice
        second += _across(graph, powers[order]) * _across(graph, twice).T
    return _terms(likelihood, score, second * np.outer(share, share), gaps), trusted


def contour_terms(graph: Graph, rates: Floats, gaps: Gaps) -> tuple[GapTerms, Mask]:
    """As `uniformized_terms`, for gaps whose lengths are within `BAND` of each other.

    The contour is Weideman and Trefethen's parabola for half the nodes, whose rule is the check.
    """
    cells, size, origin, target = Runs.of(gaps.start, gaps.end), graph.gap_size, *_ends(graph)
    start, end = gaps.start[cells.starts], gaps.end[cells.starts]
    matrix, width = graph.gap_generator(rates), math.sqrt(8 * BAND + 1)
    vertex = math.pi * _NODES / (8 * gaps.length.max() * width)
    along = 1 + 1j * width / _NODES * np.arange(_NODES + 1)[:, None]
    nodes = vertex * along**2
    weights = 2 * width / _NODES / math.pi * vertex * along * np.exp(nodes * gaps.length)
    weights[0] /= 2
    weights *= np.where(graph.is_entry[gaps.end], nodes, 1.0)
    inverses = np.linalg.inv(nodes[:, :, None] * np.eye(size) - matrix)
    parts = weights * cells.spread(inverses[:, start, end], axis=1)
    likelihood, rough = parts.sum(axis=0).real, 2 * parts[::2].sum(axis=0).real
    error = 1e3 * np.abs(likelihood - rough) + 1e-8 * np.abs(parts).sum(0) + 1e9 * np.abs(parts[-1])
    roots = np.linalg.eigvals(matrix)
    outside = roots.imag**2 > 4 * vertex * (vertex - roots.real)
    trusted = (likelihood > error + _TINY) & ~(roots.real[outside] * gaps.length.min() > -40).any()
    weights = weights * trusted / np.where(trusted, likelihood, 1.0)

    after = (inverses[:, target] - inverses[:, origin])[:, :, end].transpose(2, 1, 0)
    slopes = inverses[:, start][:, :, origin].transpose(1, 2, 0) * after * rates[:, None]
    score = cells.apply(slopes, weights).real
    second = np.zeros((graph.moves, graph.moves))
    for inverse, totals in zip(inverses, cells.sum(weights * gaps.weight, axis=1), strict=True):
        around = np.zeros((size, size), complex)
        around[end, start] = totals
        second += (_across(graph, inverse) * _across(graph, inverse @ around @ inverse).T).real
    return _terms(likelihood, score, second * np.outer(rates, rates), gaps), trusted


def _ends(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    return graph.origin, graph.gap_target


def _across(graph: Graph, matrix: Floats) -> Floats:
    """Entry (m, n) leads from what move m changes to the origin of move n."""
    return (matrix[graph.gap_target] - matrix[graph.origin]).take(graph.origin, axis=1)


def _terms(likelihood: Floats, score: Floats, half: Floats, gaps: Gaps) -> GapTerms:
    second = half + half.T + np.diag(score @ gaps.weight)
    return GapTerms(np.log(np.maximum(likelihood, _TINY)), score, second[None])
