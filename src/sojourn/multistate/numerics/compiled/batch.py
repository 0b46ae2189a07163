"""A batch of chains to the kernel, and back."""

from __future__ import annotations

import math

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.compiled.kernels import plain
from sojourn.inference.model import Evaluation
from sojourn.multistate.model.graph import reachable
from sojourn.multistate.numerics.compiled.emitted import ERRORS
from sojourn.multistate.numerics.compiled.jets import PACK
from sojourn.multistate.numerics.compiled.records import Batch, Process
from sojourn.multistate.numerics.compiled.series import REACH, Tables, series_lengths
from sojourn.multistate.numerics.compiled.sweeps import Trail, evaluate

_MOST_NUMBERS = 40_000_000  # of scratch space, most of which only a very fast rate would touch
_SPARE_SLOTS = 4


class ChainBatch:
    """It has scratch space of its own, so it serves one thread."""

    def __init__(self, batch: Batch) -> None:
        process, chains, emissions, size = batch
        self._given = process, chains, emissions
        self._states, self._width = process.ends.shape[1], _padded(1 + size)
        self._links, self._regimes = chains.longest, len(process.columns) * len(process.unseen)
        self._slots = min(self._regimes, 2 * self._links + _SPARE_SLOTS)
        self._lengths = series_lengths(len(np.unique(process.origin)) - 1)
        self._orders = _padded(int(self._lengths.max()))
        farthest = math.exp(process.highest) * len(process.origin) * chains.length.max(initial=1.0)
        self._rungs = math.ceil(math.log2(farthest / REACH)) + 1
        self._scratch: tuple[Tables, Trail] | None = None

    @property
    def fits_in_memory(self) -> bool:
        states = self._states + 1
        slot = states**2 * (2 * self._orders + self._rungs)
        link = states * (self._rungs + states)
        return (self._slots * slot + self._links * link) * self._width < _MOST_NUMBERS

    def __call__(self, theta: Floats, sets: Ints) -> Evaluation:
        """The log-likelihood is not finite where a chance underflows."""
        self._scratch = self._scratch or (self._tables(), self._trail())
        count, size = theta.shape
        found = Evaluation(np.empty(count), np.empty((count, size)), np.empty((count, size, size)))
        lost = ~np.isfinite(theta.sum(axis=1))
        theta = plain(np.where(lost[:, None], 0.0, theta))
        evaluate(*self._given, *self._scratch, theta, np.array(sets, np.intp), *found)
        found.loglik[lost] = np.nan
        return found

    def _tables(self) -> Tables:
        process, slots, rows, orders = self._given[0], self._slots, self._states + 1, self._orders
        moves, columns = len(process.origin), 2 * self._states + 1
        return Tables(
            origin=process.origin,
            target=process.target,
            idle=np.bincount(process.origin, minlength=rows) == 0,
            unseen=np.empty((slots, moves), np.intp),
            pace=np.empty(slots),
            share=np.empty((slots, moves)),
            stay=np.empty((slots, rows)),
            slopes=self._jets(slots, moves),
            powers=self._jets(slots, rows, orders + 1, columns),
            built=np.empty((slots, rows), np.intp),
            moments=_aligned(slots, rows, columns, orders),
            ladder=self._jets(slots, self._rungs, rows, rows),
            rungs=np.empty(slots, np.intp),
            usage=np.empty((slots, self._rungs, rows, rows)),
            lengths=self._lengths,
            reciprocals=np.cumprod(1 / np.maximum(np.arange(orders), 1)),
            weights=_aligned(orders),
            flows=self._jets(moves),
            pull=np.empty((2, rows)),
        )

    def _trail(self) -> Trail:
        (process, _, emissions), links, states = self._given, self._links, self._states
        strides = links * (self._rungs + 1)
        return Trail(
            possible=np.array([_possible(process, unseen) for unseen in process.unseen]),
            slot_of=np.full(self._regimes, -1, np.intp),
            regime_in=np.empty(self._slots, np.intp),
            rung=np.empty(strides, np.intp),
            shares=self._jets(strides + 1, states),
            weight=np.empty((strides, states)),
            reach=np.empty(links),
            matrices=self._jets(links, states, states),
            slopes=self._jets(links, states),
            notes=np.empty((links, states, ERRORS + len(emissions.error_true))),
            future=np.empty((2, states)),
            jet=self._jets(),
            score=self._jets(),
            half=self._jets(self._width),
        )

    def _jets(self, *shape: int) -> Floats:
        return _aligned(*shape, self._width)


def _possible(process: Process, unseen: Ints) -> Mask:
    states = process.ends.shape[1]
    reach = reachable(process.origin, unseen, states + 1)[:states]
    return np.hstack([reach, reach[:, process.origin] @ np.eye(states, dtype=bool)[process.target]])


def _padded(count: int) -> int:
    return -(-count // PACK) * PACK


def _aligned(*shape: int) -> Floats:
    """Not initialised. No pack of it straddles two cache lines."""
    size = math.prod(shape)
    space = np.empty(size + PACK)
    return space[-space.ctypes.data // space.itemsize % PACK :][:size].reshape(shape)
