"""Sums and products over runs of a sorted array.

A few long runs go to BLAS one by one; many short ones are done together.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sojourn.arrays import Floats, Ints, Mask

_LONG = 24  # the mean length past which a loop over runs is the faster way
_WIDE = 2000  # and the numbers in a run's matrix past which it always is


@dataclass(frozen=True, eq=False)
class Runs:
    starts: Ints
    lengths: Ints

    @classmethod
    def of(cls, *keys: Ints | Floats | Mask) -> Runs:
        """The runs over which none of the keys changes."""
        length = len(keys[0])
        changes = np.zeros(length + 1, bool)
        changes[[0, length]] = True
        for key in keys:
            changes[1:length] |= key[1:] != key[:-1]
        edges = np.flatnonzero(changes)
        return cls(edges[:-1], edges[1:] - edges[:-1])

    def spread(self, values: np.ndarray, axis: int = 0) -> np.ndarray:
        """Each run's value, for each of its items."""
        return np.repeat(values, self.lengths, axis=axis)

    def positions(self) -> Ints:
        """Each item's place in its run."""
        return np.arange(self.lengths.sum()) - self.spread(self.starts)

    def sum(self, values: np.ndarray, axis: int = 0) -> np.ndarray:
        if values.shape[axis] == len(self.starts):
            return values
        return np.add.reduceat(values, self.starts, axis=axis)

    def products(self, left: Floats, right: Floats) -> Floats:
        """From (a, items) and (b, items), each run's sum of outer products (runs, a, b)."""
        if left.shape[1] < _LONG * len(self.starts) and len(left) * len(right) < _WIDE:
            return self.sum(left[:, None] * right, axis=2).transpose(2, 0, 1)
        edges = pairwise([*self.starts.tolist(), left.shape[1]])
        return np.stack([left[:, a:b] @ right[:, a:b].T for a, b in edges])

    def apply(self, matrices: Floats, vectors: Floats) -> Floats:
        """Each run's matrix (runs, a, b) times its vectors (b, items), as (a, items)."""
        if len(matrices) == 1:
            return matrices[0] @ vectors
        if vectors.shape[1] < _LONG * len(self.starts) and matrices[0].size < _WIDE:
            return np.einsum("nab,bn->an", self.spread(matrices), vectors)
        edges = pairwise([*self.starts.tolist(), vectors.shape[1]])
        result = np.empty((matrices.shape[1], vectors.shape[1]), np.result_type(matrices, vectors))
        for matrix, (a, b) in zip(matrices, edges, strict=True):
            np.matmul(matrix, vectors[:, a:b], out=result[:, a:b])
        return result


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """The indices of several ranges, one after another."""
    return np.arange(lengths.sum()) + np.repeat(starts - np.cumsum(lengths) + lengths, lengths)


def by_position(runs: Runs) -> list[Ints]:
    """The first item of every run, then the second of those that have one, and so on."""
    position = runs.positions()
    return np.split(np.argsort(position, kind="stable"), np.cumsum(np.bincount(position))[:-1])
