"""The Aalen-Johansen estimator of transition probabilities, with Greenwood's variance."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.risk_sets import RiskSets

_NUMBERS_AT_ONCE = 1_000_000


class Stays(NamedTuple):
    """Time in one state, on (begin, end]. A stay ends with a move, or in its own state."""

    begin: Floats
    end: Floats
    state: Ints
    following: Ints


class AalenJohansen:
    def __init__(self, stays: Stays, states: int, weight: Floats | None = None) -> None:
        self._size = states
        moved = np.flatnonzero(stays.state != stays.following)
        moved = moved[np.argsort(stays.end[moved])]
        self.times, self._event = np.unique(stays.end[moved], return_inverse=True)
        self._move = stays.state[moved] * states + stays.following[moved]
        ended = stays.state != stays.following
        weight = np.ones(len(ended)) if weight is None else weight
        self._weight = weight[moved]
        self._at_risk = np.column_stack(
            [
                RiskSets(
                    stays.end[own], ended[own], stays.begin[own], weight[own], self.times
                ).at_risk
                for own in (stays.state == each for each in range(states))
            ]
        )

    def probabilities(self, times: Floats) -> Floats:
        """P(0, t) as (times, states, states), for increasing times."""
        found, product = [], np.eye(self._size)
        for first, last in pairwise([0, *np.searchsorted(self.times, times, side="right")]):
            for span in self._chunks(first, last):
                product = product @ _running_products(self._jumps(*span)[0])[-1]
            found.append(product)
        return np.array(found).reshape(-1, self._size, self._size)

    def steps(self) -> Iterator[tuple[Floats, Floats]]:
        """I + dA at each of `times`, with the numbers at risk (at least 1)."""
        for span in self._chunks(0, len(self.times)):
            yield from zip(*self._jumps(*span), strict=True)

    def variance(self, time: float) -> Floats:
        """Of each entry of P(0, t): at each time, a state's moves are multinomial."""
        identity: Floats = np.eye(self._size)[None]
        spans = list(self._chunks(0, int(np.searchsorted(self.times, time, side="right"))))
        earlier = [identity]
        for span in spans[:-1]:
            earlier.append(earlier[-1] @ _running_products(self._jumps(*span)[0])[-1])
        total, later = np.zeros((self._size, self._size)), identity
        for span, past in zip(spans[::-1], earlier[::-1], strict=False):
            jumps, at_risk = self._jumps(*span)
            before = _running_products(np.concatenate([past, jumps[:-1]]))
            flipped = np.concatenate([jumps, later])[::-1].transpose(0, 2, 1)
            after = _running_products(flipped).transpose(0, 2, 1)[::-1]
            spread = np.maximum(jumps @ after[1:] ** 2 - after[:-1] ** 2, 0.0)
            total += (before**2 @ (spread / at_risk[:, :, None])).sum(axis=0)
            later = after[:1]
        return total

    def share_variances(self, initial: Floats, times: Floats) -> Floats:
        """Of `initial @ P(0, t)` as (times, states), in one pass through increasing times."""
        found, identity = [], np.eye(self._size)[None]
        shares, covariance = initial, np.zeros((self._size, self._size))
        for first, last in pairwise([0, *np.searchsorted(self.times, times, side="right")]):
            for span in self._chunks(first, last):
                jumps, at_risk = self._jumps(*span)
                before = shares @ _running_products(np.concatenate([identity, jumps[:-1]]))
                flipped = np.concatenate([jumps, identity])[::-1].transpose(0, 2, 1)
                after = _running_products(flipped).transpose(0, 2, 1)[::-1]
                weight = before**2 / at_risk
                landing = np.einsum("ki,kij->kj", weight, jumps)
                covariance = after[0].T @ covariance @ after[0]
                covariance += np.einsum("kj,kja,kjb->ab", landing, after[1:], after[1:])
                covariance -= np.einsum("ki,kia,kib->ab", weight, after[:-1], after[:-1])
                shares = shares @ after[0]
            found.append(np.diag(covariance).clip(0.0))
        return np.array(found).reshape(-1, self._size)

    def _chunks(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        return pairwise([*range(first, last, 1 + _NUMBERS_AT_ONCE // self._size**2), last])

    def _jumps(self, first: int, last: int) -> tuple[Floats, Floats]:
        """I + dA at each of these event times, and the numbers at risk (at least 1)."""
        size, times = self._size, self.times[first:last]
        own = slice(*np.searchsorted(self._event, [first, last]))
        place = (self._event[own] - first) * size**2 + self._move[own]
        counts = np.bincount(place, self._weight[own], len(times) * size**2).reshape(-1, size, size)
        at_risk = np.maximum(self._at_risk[first:last], 1.0)
        counts[:, np.arange(size), np.arange(size)] = at_risk - counts.sum(axis=2)
        return counts / at_risk[:, :, None], at_risk


def _running_products(matrices: Floats) -> Floats:
    """A1, A1 A2, A1 A2 A3, ..., by pairs, so that the loop is only as deep as a logarithm."""
    if len(matrices) == 1:
        return matrices
    result = np.empty(matrices.shape)
    result[0] = matrices[0]
    result[1::2] = _running_products(matrices[:-1:2] @ matrices[1::2])
    result[2::2] = result[1:-1:2] @ matrices[2::2]
    return result
