"""What the kernel is given. It can be imported without waiting for Numba."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.numerics.segments import ranges

NORMAL, POISSON, BINOMIAL = range(3)
MARKER_CODES = {"normal": NORMAL, "poisson": POISSON, "binomial": BINOMIAL}
GOES_ON = -1
_BANDS = 16  # of length, each a third of the mean gap


class Process(NamedTuple):
    """A *regime* is a pattern of covariates and a manner of watching, numbered in that order.

    Past the last state is one more, for the subjects who made a move that would have been seen.
    """

    origin: Ints  # of each move
    target: Ints
    unseen: Ints  # (manners, moves): where a move leads between two rows
    offset: Floats  # of each log rate
    move: Ints  # on which each of the first parameters acts
    columns: Floats  # (patterns, those parameters): what it is multiplied by
    ends: Floats  # (ends, states): 1 for those that a row allows. The first are the single states
    highest: float  # a log rate above this is treated as this


class Chains(NamedTuple):
    """The links of a batch, by data set. A chain's likelihood is the product of its links'."""

    start: Ints  # a line of `Process.ends` where a chain opens, and else GOES_ON
    end: Ints
    enters: Mask  # whether the link ends with a timed move
    regime: Ints
    length: Floats
    weight: Floats  # the chains that this one stands for
    row: Ints  # of `Emissions`, or -1
    edges: Ints  # (data sets + 1,): where each one's links begin

    @classmethod
    def by_regime(cls, owner: Ints, size: int, *columns: np.ndarray) -> Chains:
        """With each data set's chains in order of their first regime, so that they share tables,
        and then roughly of length, so that the processor can foresee how long a series is."""
        opens = np.flatnonzero(columns[0] != GOES_ON)
        edges = np.r_[0, np.cumsum(np.bincount(owner, minlength=size))]
        regime, band = columns[3], np.minimum(columns[4] * 3, _BANDS - 1).astype(np.intp)
        key = ((owner * (regime.max(initial=0) + 1) + regime) * _BANDS + band)[opens]
        # NumPy sorts short integers by counting.
        index: Ints = np.argsort(key.astype(np.min_scalar_type(key.max(initial=0))), kind="stable")
        if len(opens) < len(owner):
            index = ranges(opens[index], np.diff(opens, append=len(owner))[index])
        columns = tuple(column.take(index) for column in columns)
        kinds = (np.intp, np.intp, bool, np.intp, float, float, np.intp)
        typed = [np.ascontiguousarray(*each) for each in zip(columns, kinds, strict=True)]
        return cls._make([*typed, edges])

    @property
    def longest(self) -> int:
        if self.start.min(initial=0) != GOES_ON:
            return 1
        opens = np.flatnonzero(self.start != GOES_ON)
        return int(np.diff(opens, append=len(self.start)).max(initial=1))


class Emissions(NamedTuple):
    """The hidden part of a model, and what the rows show of it. See `model/emissions.py`."""

    state_of: Ints  # each phase
    recorded: Ints  # by row: the state that was read, or -1 if that is free of error
    value: Floats  # of the marker, or NaN
    source: Ints  # the line of the designs
    first: Mask
    error_true: Ints
    error_recorded: Ints
    error_fixed: Floats  # (states, states)
    error_design: Floats  # (sources or 1, columns); no columns if nothing is misread
    marker_law: int
    marker_place: Ints  # of each state among the marked ones, or -1
    marked: int
    marker_design: Floats  # (sources, columns)
    trials: Floats
    first_place: Ints  # of each state's logit among the parameters, or -1
    errors_at: int  # the place of the first parameter of the errors
    marker_at: int
    shifts_at: int

    @classmethod
    def none(cls) -> Emissions:
        ints, floats, table = np.zeros(0, np.intp), np.zeros(0), np.zeros((0, 0))
        rows = (ints, floats, ints, np.zeros(0, bool))
        return cls(ints, *rows, ints, ints, table, table, 0, ints, 0, table, floats, ints, 0, 0, 0)


class Batch(NamedTuple):
    process: Process
    chains: Chains
    emissions: Emissions
    parameters: int
