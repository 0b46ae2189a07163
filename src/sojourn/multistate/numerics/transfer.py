"""The matrices that carry the chances of the states from one row to the next.

Each class serves some links of a chain, at the rates (groups, moves) of their groups. The links are
the last axis of every array. Derivatives are with respect to the log rates, and are only ever
wanted between the vectors `before` and `after` that the forward and backward recursions give.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.numerics.spectral import contract, decompose
from sojourn.numerics.matrix_exponential import exponential_slopes
from sojourn.numerics.segments import Runs

_NUDGE = 2e-6
_SPARED = 1e-3  # of the floor that a gap by itself has, since a chain shares the error out


class Slopes(NamedTuple):
    ahead: Floats  # (moves, states, links): before' dM
    behind: Floats  # (moves, states, links): dM after
    second: Floats  # (groups, moves, moves): the sum of before' d²M after


class Transfer(Protocol):
    @property
    def matrices(self) -> Floats:
        """(states, states, links)"""

    def slopes(self, before: Floats, after: Floats) -> Slopes: ...


class Jump:
    """A timed move out of a state. A move between two phases of one state is none."""

    def __init__(self, graph: Graph, seen: Mask, rates: Floats, groups: Runs) -> None:
        self._graph, self._groups = graph, groups
        self._rates = groups.spread((rates * seen).T, axis=1)
        self.matrices = np.zeros((graph.size, graph.size, self._rates.shape[1]))
        self.matrices[graph.origin, graph.target] = self._rates

    def slopes(self, before: Floats, after: Floats) -> Slopes:
        graph, moves = self._graph, np.arange(self._graph.moves)
        ahead, behind = np.zeros((2, graph.moves, *before.shape))
        ahead[moves, graph.target] = self._rates * before[graph.origin]
        behind[moves, graph.origin] = self._rates * after[graph.target]
        second = np.zeros((len(self._groups.starts), graph.moves, graph.moves))
        made = ahead[moves, graph.target] * after[graph.target]
        second[:, moves, moves] = self._groups.sum(made, axis=1).T
        return Slopes(ahead, behind, second)


class SpectralFlow:
    """Time without a timed entry, from one eigendecomposition a group, as in `spectral`."""

    def __init__(self, graph: Graph, rates: Floats, groups: Runs, length: Floats) -> None:
        size = graph.size
        right, left, self._spectrum = decompose(graph, rates)
        self._right, self._left = right[:, :size], left[:, :, :size]
        self._groups, self._length = groups, length
        self._reach = graph.gap_reach[:size, :size]
        self._powers = np.exp(self._each(self._spectrum.values) * length)
        table = self._right[:, :, None, :] * self._left.transpose(0, 2, 1)[:, None]
        table = (table * self._reach[:, :, None]).reshape(len(rates), size * size, -1)
        self.matrices = np.maximum(groups.apply(table, self._powers).real, 0.0).reshape(
            size, size, -1
        )

    @property
    def hopeless(self) -> Mask:
        """The links whose eigenvalues are so close that no chance could be trusted."""
        return self._groups.spread(~(self._spectrum.floor * _SPARED < 1e-3))

    def doubtful(self, before: Floats, after: Floats) -> Mask:
        """The links whose chance, which these vectors scale to 1, may be lost in rounding."""
        weight = (before * (self._reach @ after)).sum(axis=0)
        return ~(self._groups.spread(self._spectrum.floor * _SPARED) * weight < 1.0)

    def slopes(self, before: Floats, after: Floats) -> Slopes:
        spectrum, groups, powers = self._spectrum, self._groups, self._powers
        count, moves, roots = spectrum.out.shape
        own, inverse = np.arange(roots), spectrum.inverse_spread
        head = groups.apply(self._right.transpose(0, 2, 1), before)
        tail = groups.apply(self._left, after)
        differences = (powers[:, None] - powers) * self._each(inverse)
        differences[own, own] = powers * self._length
        from_head = (differences * head[:, None]).reshape(roots * roots, -1)
        to_tail = (differences * tail).reshape(roots * roots, -1)

        pairs = spectrum.out[:, :, None, :, None] * spectrum.into[:, :, None, None, :]
        onward = pairs * self._left.transpose(0, 2, 1)[:, None, :, None, :]
        backward = pairs * self._right[:, None, :, :, None]
        shape = (moves, len(before), -1)
        ahead = groups.apply(onward.reshape(count, -1, roots * roots), from_head).real
        behind = groups.apply(backward.reshape(count, -1, roots * roots), to_tail).real

        # The sums of head_i tail_k f[e_i, e_j, e_k] follow from those of the first differences.
        cube = (count, roots, roots, roots)
        leading = groups.products(from_head, tail).reshape(cube)
        sums = (leading - groups.products(head, to_tail).reshape(cube)) * inverse[:, :, None, :]
        there_and_back = np.einsum("giji->gij", leading)
        there_and_back = (
            np.einsum("gii->gi", there_and_back)[:, :, None] - there_and_back
        ) * inverse
        bend = head * tail * powers * (self._length**2 / 2)
        there_and_back[:, own, own] = groups.sum(bend, axis=1).T
        sums[:, own, :, own] = there_and_back.transpose(1, 0, 2)
        second = contract(spectrum, sums)
        first = np.einsum("gmi,gmj,gijj->gm", spectrum.out, spectrum.into, leading).real
        second[:, np.arange(moves), np.arange(moves)] += first
        return Slopes(ahead.reshape(shape), behind.reshape(shape), second)

    def _each(self, values: Floats) -> Floats:
        """Values (groups, ...) as (..., links); those of a lone group broadcast."""
        turned = np.moveaxis(values, 0, -1)
        return turned if len(values) == 1 else self._groups.spread(turned, axis=-1)


class SeriesFlow:
    """The same by series, which serve any rates. Links of one length share their matrices."""

    def __init__(self, graph: Graph, rates: Floats, groups: Runs, length: Floats) -> None:
        self._graph, self._groups = graph, groups
        group = groups.spread(np.arange(len(rates)))
        kinds, self._kind = np.unique(group + 1j * length, return_inverse=True)
        self._group = kinds.real.astype(np.intp)
        self._rates = rates[self._group] * kinds.imag[:, None]
        directions = graph.gap_generator(self._rates[:, :, None] * np.eye(graph.moves))
        value, slopes = exponential_slopes(graph.gap_generator(self._rates), directions)
        states = slice(graph.size)
        self._slopes = slopes[:, :, states, states]
        self.matrices = value[self._kind, states, states].transpose(1, 2, 0)

    def slopes(self, before: Floats, after: Floats) -> Slopes:
        graph, slopes = self._graph, self._slopes[self._kind]
        ahead = np.einsum("rn,nmrs->msn", before, slopes)
        behind = np.einsum("nmrs,sn->mrn", slopes, after)
        # One derivative of the transposed exponential gives the slope in every rate at once.
        weights = np.zeros((len(self._rates), 1, 1, graph.gap_size, graph.gap_size))
        own = weights[:, 0, 0, : graph.size, : graph.size]
        np.add.at(own, self._kind, before.T[:, :, None] * after.T[:, None, :])
        nudged = self._rates[:, None] * np.exp(_NUDGE * np.eye(graph.moves + 1, graph.moves))
        change = exponential_slopes(graph.gap_generator(nudged).swapaxes(2, 3), weights)[1][:, :, 0]
        origin = graph.origin
        score = nudged * (change[..., origin, graph.gap_target] - change[..., origin, origin])
        second = Runs.of(self._group).sum((score[:, :-1] - score[:, -1:]) / _NUDGE)
        return Slopes(ahead, behind, (second + second.transpose(0, 2, 1)) / 2)
