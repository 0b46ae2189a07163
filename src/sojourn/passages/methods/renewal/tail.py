"""The exponential tail of the passage time, c exp(-kappa t), and its refits.

As in Kim (1987), how long a stay lasts is taken not to depend on where it leads, so the
transformed kernel is the chance of each move times the transform of all stays in its state.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from sojourn.arrays import Floats, Mask
from sojourn.passages.data.paths import CENSORED, Paths
from sojourn.passages.numerics.kernel import resample, tally

_CHUNK_NUMBERS = 2**17  # stays x refits worked on at once
_MOST_TILT = 300  # of kappa x duration, whose exp must leave room for sums and products


class _Pool:
    """One state's stays, shortest first, as arrays (samples, slots) with empty slots last."""

    def __init__(self, paths: Paths, state: int) -> None:
        stays = np.flatnonzero(paths.origin == state)
        censored = paths.target == CENSORED
        stays = stays[np.lexsort((censored[stays], paths.duration[stays], paths.sample[stays]))]
        self.size = np.bincount(paths.sample[stays], minlength=paths.size)
        self.filled = np.arange(max(self.size.max(), 1)) < self.size[:, None]
        self.duration, self.subject, self.censored = (
            self._laid_out(column[stays])
            for column in (paths.duration, paths.subject % paths.subjects, censored)
        )

    def _laid_out(self, values: np.ndarray) -> np.ndarray:
        slots = np.zeros(self.filled.shape, values.dtype)
        slots[self.filled] = values
        return slots

    def count(self, weights: Floats) -> Floats:
        """Each stay's weight (samples, slots, refits), from those of the subjects."""
        return weights[np.arange(len(weights))[:, None], self.subject] * self.filled[..., None]

    def redrawn(self, weights: Floats, rng: np.random.Generator) -> Floats:
        """As many stays as `count` has in each refit, drawn afresh from the whole pool."""
        totals = self.count(weights).sum(axis=1).astype(int)
        (samples, refits), slots = totals.shape, self.filled.shape[1]
        column = np.repeat(np.arange(totals.size), totals.ravel())
        picks = (rng.random(len(column)) * np.repeat(self.size, totals.sum(axis=1))).astype(int)
        counts = tally(slots, picks, column, totals.size)
        return counts.reshape(slots, samples, refits).transpose(1, 0, 2)

    def mass(self, count: Floats) -> Floats:
        """Kaplan and Meier's, with the longest stay taken to have ended."""
        if not self.censored.any():
            return count / np.maximum(count.sum(axis=1, keepdims=True), 1)
        at_risk = np.cumsum(count[:, ::-1], axis=1)[:, ::-1]
        ends = ~self.censored[..., None] | (at_risk == count)
        going = np.cumprod(1 - ends * count / np.maximum(at_risk, 1), axis=1)
        return -np.diff(going, axis=1, prepend=1)

    def transform(self, mass: Floats, kappa: Floats) -> Floats:
        """The mean of exp(kappa x duration), and its slope: (samples, 2, refits)."""
        tilted = np.exp(self.duration[..., None] * kappa[:, None])
        tilted *= mass
        return np.stack([self.filled, self.duration], axis=1) @ tilted


class Tail:
    """A batch. A fit is an array (2, samples, refits) of log c and kappa; NaN without a cycle."""

    def __init__(self, paths: Paths) -> None:
        self._paths, live = paths, paths.graph.live
        self._pools = [_Pool(paths, state) for state in range(live)]
        self._longest = np.max([pool.duration.max(axis=1) for pool in self._pools], axis=0)[:, None]
        done = paths.target != CENSORED
        move = (paths.sample * live + paths.origin) * (live + 1) + np.minimum(paths.target, live)
        shape = (paths.size * live * (live + 1), paths.size * paths.subjects)
        self._moves = csr_array((np.ones(done.sum()), (move[done], paths.subject[done])), shape)
        self.fit = self._weighted(np.ones((paths.subjects, 1)), np.zeros((paths.size, 1)))

    @property
    def chunk_size(self) -> int:
        return max(_CHUNK_NUMBERS // len(self._paths.origin), 1)

    @property
    def has_cycle(self) -> Mask:
        return self._chances(np.ones((self._paths.size, self._paths.subjects, 1)))[1][:, 0]

    def jackknife(self, groups: int) -> Floats:
        """The fits that leave out each run of consecutive subjects."""
        group = np.arange(self._paths.subjects)[:, None] * groups // self._paths.subjects
        parts = np.array_split(np.arange(groups), -(-groups // self.chunk_size))
        return np.dstack([self._weighted(1.0 * (group != part), self.fit[1]) for part in parts])

    def bootstrap(self, size: int, rng: np.random.Generator) -> Floats:
        """Kim's replicates: resample the subjects' routes, then each stay from its state's."""
        samples, subjects = self._paths.size, self._paths.subjects
        weights = resample(subjects, samples * size, rng).reshape(subjects, samples, size)
        weights = weights.transpose(1, 0, 2)
        counts = [pool.redrawn(weights, rng) for pool in self._pools]
        return self._solve(weights, counts, self.fit[1])

    def _weighted(self, weights: Floats, start: Floats) -> Floats:
        weights = np.broadcast_to(weights, (self._paths.size, *weights.shape))
        return self._solve(weights, [pool.count(weights) for pool in self._pools], start)

    def _chances(self, weights: Floats) -> tuple[Floats, Mask]:
        """The chance of each move that can be made, and whether they form a cycle."""
        (samples, _, refits), live = weights.shape, len(self._pools)
        moves = (self._moves @ weights.reshape(-1, refits)).reshape(samples, live, live + 1, refits)
        chances = np.moveaxis(moves / np.maximum(moves.sum(axis=2, keepdims=True), 1), 3, 1)
        reach = chances[..., :live] > 0
        for _ in range((live - 1).bit_length()):
            reach = reach | (reach @ reach)
        seen = reach[..., 0, :] | (np.arange(live) == 0)
        return chances * seen[..., None], (np.einsum("...ii->...i", reach) & seen).any(axis=-1)

    def _solve(self, weights: Floats, counts: list[Floats], start: Floats) -> Floats:
        """Newton's method on the log of the spectral radius, which is convex in kappa."""
        chances, sound = self._chances(weights)
        moves, exits = chances[..., :-1], chances[..., -1]
        pools = [(pool, pool.mass(count)) for pool, count in zip(self._pools, counts, strict=True)]
        sound &= np.isfinite(start)
        kappa = np.where(sound, start, 0.0)
        with np.errstate(all="ignore"):
            for _ in range(100):
                found = np.stack([pool.transform(mass, kappa) for pool, mass in pools], axis=-1)
                transform, slope = found[:, 0], found[:, 1]
                radius, left, right = perron(moves * transform[..., None])
                growth = np.einsum("...i,...ij,...j->...", left * slope, moves, right)
                step = -np.log(radius) * radius * (left * right).sum(axis=-1) / growth
                sound &= np.isfinite(step) & (kappa * self._longest < _MOST_TILT)
                moving = sound & (np.abs(step) > 1e-9 * kappa)
                if not moving.any():
                    break
                kappa = kappa + np.where(moving, np.minimum(step, 10 / self._longest), 0)
            size = np.log(right[..., 0] * (left * transform * exits).sum(axis=-1) / kappa / growth)
        return np.where(sound & ~moving & np.isfinite(size), [size, kappa], np.nan)


def chunks(paths: Paths, refits: int) -> Iterator[Paths]:
    """A batch in parts whose refits fit in the cache."""
    return paths.split(max(_CHUNK_NUMBERS * paths.size // (len(paths.origin) * refits), 1))


def perron(matrices: Floats) -> tuple[Floats, Floats, Floats]:
    """The spectral radius, with its left and right vectors, of kernels without self-moves."""
    if matrices.shape[-1] == 2:
        right = np.sqrt(matrices[..., (0, 1), (1, 0)])
        return right.prod(axis=-1), right[..., ::-1], right
    found = []
    for each in (matrices.swapaxes(-1, -2), matrices):
        values, vectors = np.linalg.eig(each)
        largest = values.real.argmax(axis=-1)[..., None, None]
        found.append(np.abs(np.take_along_axis(vectors, largest, -1)[..., 0]))
    return values.real.max(axis=-1), found[0], found[1]
