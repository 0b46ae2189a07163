"""A function of a few coordinates, with its first two derivatives."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.numerics.logs import log_complement


class Expansion(NamedTuple):
    value: Floats
    gradient: Floats  # with one more axis, the last
    hessian: Floats  # with two more

    @classmethod
    def of(
        cls,
        value: Floats,
        slopes: Sequence[Floats | float],
        bends: Mapping[tuple[int, int], Floats | float],
    ) -> Expansion:
        """From each first derivative, and each second one on or above the diagonal."""
        size, axes = len(slopes), range(value.ndim)
        # Each derivative lies together in memory, since it is used by itself.
        gradient, hessian = np.empty((size, *value.shape)), np.empty((size, size, *value.shape))
        for place, slope in enumerate(slopes):
            gradient[place] = slope
        for (first, second), bend in bends.items():
            hessian[first, second] = hessian[second, first] = bend
        return cls(
            value,
            gradient.transpose(*(axis + 1 for axis in axes), 0),
            hessian.transpose(*(axis + 2 for axis in axes), 0, 1),
        )

    def bordered(
        self, value: Floats, slope: Floats | float, cross: Floats | float, bend: Floats | float
    ) -> Expansion:
        """With a new value and one more coordinate: its slope, and its second derivatives."""
        size = self.gradient.shape[-1] + 1
        whole = Expansion.of(value, [0.0] * size, {})
        whole.gradient[..., :-1], whole.gradient[..., -1] = self.gradient, slope
        whole.hessian[..., :-1, :-1], whole.hessian[..., -1, -1] = self.hessian, bend
        whole.hessian[..., :-1, -1] = whole.hessian[..., -1, :-1] = cross
        return whole

    def minus(self, other: Expansion) -> Expansion:
        return Expansion(*(mine - theirs for mine, theirs in zip(self, other, strict=True)))


def outer(first: Floats, second: Floats) -> Floats:
    return first[..., :, None] * second[..., None, :]


def by_differences(
    function: Callable[..., Floats], point: Sequence[Floats], steps: Sequence[Floats | float]
) -> Expansion:
    """Central differences in each argument."""

    def both_ways(*moved: int) -> tuple[Floats, Floats]:
        shifts = [step if place in moved else 0.0 for place, step in enumerate(steps)]
        up = function(*(at + shift for at, shift in zip(point, shifts, strict=True)))
        down = function(*(at - shift for at, shift in zip(point, shifts, strict=True)))
        return up - down, up + down - 2 * value

    value = function(*point)
    rises, curves = zip(*map(both_ways, range(len(point))), strict=True)
    bends = {(i, i): curve / steps[i] ** 2 for i, curve in enumerate(curves)}
    for i, j in combinations(range(len(point)), 2):
        bends[i, j] = (both_ways(i, j)[1] - curves[i] - curves[j]) / (2 * steps[i] * steps[j])
    return Expansion.of(value, [rise / (2 * steps[i]) for i, rise in enumerate(rises)], bends)


def log_sum(parts: Sequence[Expansion]) -> Expansion:
    """The log of a sum, from the logs of its parts."""
    if len(parts) == 1:
        return parts[0]
    values, gradients, hessians = (np.array(each) for each in zip(*parts, strict=True))
    value = np.logaddexp.reduce(values, axis=0)
    share = np.exp(values - value)[:, :, None]
    gradients = np.where(share > 0, gradients, 0.0)
    gradient = (share * gradients).sum(axis=0)
    apart = gradients - gradient
    spread = hessians + outer(apart, apart)
    share = share[..., None]
    return Expansion(value, gradient, np.where(share > 0, share * spread, 0.0).sum(axis=0))


def log_difference(larger: Expansion, smaller: Expansion) -> Expansion:
    """The log of a difference, from the logs of its parts."""
    gap, apart, bend = smaller.minus(larger)
    odds = (1 / np.expm1(-gap))[..., None]
    apart = np.where(odds > 0, apart, 0.0)
    pull, odds = odds * apart, odds[..., None]
    hessian = larger.hessian - np.where(odds > 0, odds * bend, 0.0) - outer(pull, pull + apart)
    return Expansion(larger.value + log_complement(gap), larger.gradient - pull, hessian)
