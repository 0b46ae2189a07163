"""Each gap's likelihood and two derivatives, from one eigendecomposition a group.

With Q = U diag(e) V, a gap's likelihood is an entry of U diag(f(e)) V, where f(x) is exp(xt), or
x exp(xt) for a timed entry. Its derivatives hold the divided differences of f. They are linear
in exp(et), t exp(et) and t² exp(et), so all else is worked out once for a cell.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.numerics.gaps import Block

# A likelihood is trusted where rounding leaves nine digits of it and of its score, and five of
# its second derivative.
_FIRST_ORDER, _SECOND_ORDER = 1e-7, 1e-11
_TIED = 1e-15
_STIFF = (1e2, 1e7, 1e10)  # rates past each of which the eigenvectors are refined once more
_TINY = 1e-280


class GapTerms(NamedTuple):
    """Derivatives are with respect to the log rates."""

    loglik: Floats  # (gaps,)
    score: Floats  # (moves, gaps)
    second: Floats  # (groups, moves, moves): the weighted sum of L'' / L


class _Spectrum(NamedTuple):
    """A log rate moves V Q U along the outer product of its `out` and `into`."""

    values: Floats  # (groups, states)
    out: Floats  # (groups, moves, states)
    into: Floats
    inverse_spread: Floats  # (groups, states, states): 1 / (e_i - e_j), or 0 where they are equal
    floor: Floats  # (groups,): the share of the terms' size below which their sum is not trusted


def spectral_terms(graph: Graph, rates: Floats, block: Block) -> tuple[GapTerms, Mask]:
    """The terms, and which gaps they can be trusted for. The others add nothing to `second`."""
    gaps, cells, cell_groups = block.gaps, block.cells, block.cell_groups
    right, left, spectrum = decompose(graph, rates)
    group = cell_groups.spread(np.arange(len(rates)))
    cell = _Spectrum._make(part[group] for part in spectrum)
    head, tail = right[group, gaps.start[cells.starts]], left[group, :, gaps.end[cells.starts]]
    entry = graph.is_entry[gaps.end[cells.starts]][:, None]
    factor = np.where(entry, cell.values, 1.0)

    size = graph.gap_size
    powers = np.empty((3, size, len(gaps.length)), spectrum.values.dtype)
    np.exp(block.groups.spread(spectrum.values.T, axis=1) * gaps.length, out=powers[0])
    np.multiply(powers[0], gaps.length, out=powers[1])
    np.multiply(powers[1], gaps.length, out=powers[2])
    coefficients = _coefficients(cell, head, tail, factor, entry)
    sums = cells.apply(coefficients, powers[:2].reshape(2 * size, -1)).real
    trusted = sums[0] > np.abs(sums[1]) + _TINY
    likelihood = np.where(trusted, sums[0], 1.0)
    score = sums[2:] / likelihood

    weight = np.where(trusted, gaps.weight, 0.0)
    moments = cells.sum(powers * (weight / likelihood), axis=2).transpose(0, 2, 1)
    differences = _second_differences(cell.inverse_spread, moments, factor, entry)
    differences *= (head[:, :, None] * tail[:, None, :])[:, :, None, :]
    second = contract(spectrum, cell_groups.sum(differences))
    moves = np.arange(graph.moves)
    second[:, moves, moves] += block.groups.sum(score * weight, axis=1).T
    return GapTerms(np.log(likelihood), score, second), trusted


def decompose(graph: Graph, rates: Floats) -> tuple[Floats, Floats, _Spectrum]:
    size = graph.gap_size
    values, right = np.linalg.eig(graph.gap_generator(rates))
    spread = values[:, :, None] - values[:, None, :]
    tied = np.abs(spread) <= _TIED * rates.max(axis=1)[:, None, None]
    # Absorbing states share the eigenvalue 0, which is harmless: no move leaves them.
    sinks = size - np.count_nonzero(~graph.absorbing)
    broken = tied.sum(axis=(1, 2)) > size + sinks * (sinks - 1)
    broken |= np.abs(np.linalg.det(right)) < _TINY**0.25
    right[broken], values[broken] = np.eye(size), 0.0
    inverse_spread = np.divide(1.0, spread, out=np.zeros_like(spread), where=~tied)
    inverse_spread[broken] = 0.0
    into = right[:, graph.gap_target] - right[:, graph.origin]
    left, out = _left_side(graph, rates, right)
    # A fast rate leaves an error of its own size in the slow eigenvalues. V Q U, summed move by
    # move, has no such error, so a Newton step that makes it diagonal removes it.
    for _ in range(np.searchsorted(_STIFF, rates.max())):
        turn = -(out.transpose(0, 2, 1) @ into) * inverse_spread
        broken |= ~(np.abs(turn).max(axis=(1, 2)) < 0.1 / size)
        turn[broken] = 0.0
        right, into = right + right @ turn, into + into @ turn
        left, out = _left_side(graph, rates, right)
        values = np.where(broken[:, None], 0.0, (out * into).sum(axis=1))
        spread = values[:, :, None] - values[:, None, :]
        np.divide(1.0, spread, out=inverse_spread, where=~tied & ~broken[:, None, None])
    growth = np.einsum("gmi,gmi->g", np.abs(out) @ np.abs(inverse_spread), np.abs(into))
    growth = 1 + growth / graph.moves
    condition = np.abs(left).max(axis=(1, 2))
    floor = condition * growth * np.maximum(_FIRST_ORDER, _SECOND_ORDER * growth)
    floor[broken] = 1e100
    return right, left, _Spectrum(values, out, into, inverse_spread, floor)


def _left_side(graph: Graph, rates: Floats, right: Floats) -> tuple[Floats, Floats]:
    left = np.linalg.inv(right)
    return left, left[:, :, graph.origin].transpose(0, 2, 1) * rates[:, :, None]


def _coefficients(
    cell: _Spectrum, head: Floats, tail: Floats, factor: Floats, entry: Mask
) -> Floats:
    """Rows for L, its floor and its slopes, as multiples of exp(et) and then of t exp(et)."""
    count, moves, size = cell.out.shape
    before, after = head[:, None] * cell.out, cell.into * tail[:, None]
    apart = after * (before @ cell.inverse_spread) + before * (after @ cell.inverse_spread)
    together = before * after
    result = np.zeros((count, moves + 2, 2 * size), before.dtype)
    result[:, 0, :size] = head * tail * factor
    result[:, 1, :size] = np.abs(factor) * cell.floor[:, None]
    result[:, 2:, :size] = together * entry[:, None] - apart * factor[:, None]
    result[:, 2:, size:] = together * factor[:, None]
    return result


def _second_differences(inverse: Floats, moments: Floats, factor: Floats, entry: Mask) -> Floats:
    """f[e_i, e_j, e_k], summed over each cell's gaps with the weights in `moments`."""
    value = factor * moments[0]
    slope = factor * moments[1] + entry * moments[0]
    half_bend = factor * moments[2] / 2 + entry * moments[1]
    own = np.arange(value.shape[1])
    first = (value[:, :, None] - value[:, None, :]) * inverse
    first[:, own, own] = slope
    second = (first[:, :, :, None] - first[:, None, :, :]) * inverse[:, :, None, :]
    there_and_back = (slope[:, :, None] - first) * inverse
    there_and_back[:, own, own] = half_bend
    second[:, own, :, own] = there_and_back.transpose(1, 0, 2)
    return second


def contract(spectrum: _Spectrum, differences: Floats) -> Floats:
    """The sum over i, j, k of out_mi into_mj out_nj into_nk differences_ijk, made symmetric."""
    out, into = spectrum.out, spectrum.into
    groups, moves, size = out.shape
    inner = (out @ differences.reshape(groups, size, -1)).reshape(groups, moves, size, size)
    one = (inner * into[:, :, :, None]).reshape(groups, moves, -1)
    other = (out[:, :, :, None] * into[:, :, None, :]).reshape(groups, moves, -1)
    half = (one @ other.transpose(0, 2, 1)).real
    return half + half.transpose(0, 2, 1)
