"""Copies of one data set's design: unit by unit, or as counts where many units are alike."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.life.model.description import Description
from sojourn.life.simulate.censoring import Scheme
from sojourn.life.simulate.cohorts import Cohorts
from sojourn.life.simulate.packing import pack
from sojourn.life.simulate.recognition import recognise
from sojourn.life.simulate.records import failures_apart, tallied_rows, unit_rows
from sojourn.life.simulate.source import Source
from sojourn.numerics.rows import distinct_rows

ONE_MODE = Source()
FEWEST_COUNTED = 50  # units
SAVING = 2.0  # units for each row of a counted copy, from which counting pays


class Copies(NamedTuple):
    descriptions: Sequence[Description]
    lower: Floats
    upper: Floats
    units: Floats | None  # of each row; None for one each
    cause: Ints | None  # of each row's failure


class Copier(ABC):
    scheme: Scheme
    rows: int  # about how many a copy has
    draws: int  # and about how many numbers are drawn for it

    @abstractmethod
    def draw(self, theta: Floats, size: int, rng: np.random.Generator) -> Copies: ...


def copier_of(
    descriptions: Sequence[Description],
    lower: Floats,
    upper: Floats,
    count: Floats | None,
    source: Source = ONE_MODE,
) -> Copier:
    """The choice, like the copies, is the same however the units are listed."""
    keys = [key for own in reversed(descriptions) for key in own.keys if key is not None]
    own, units = descriptions[0], len(lower) if count is None else count.sum()
    if units >= FEWEST_COUNTED and own.steps is None and own.truncation is None:
        rows, total = tallied_rows([lower, upper, *keys], count)
        # Timed failures need room for the copy that has the most.
        width = int(np.where(lower[rows] == upper[rows], 2 * total, 1).sum())
        if units >= SAVING * width:
            rows, total = failures_apart(rows, total, upper)
            taken = [each.for_copies(rows) for each in descriptions]
            counted = _Counted(source, taken, lower[rows], upper[rows], total, width)
            if counted.serves:
                return counted
    rows = unit_rows([lower, upper, *keys], count)
    return _ByUnit(
        source, [each.for_copies(rows) for each in descriptions], lower[rows], upper[rows]
    )


class _ByUnit(Copier):
    def __init__(
        self, source: Source, descriptions: Sequence[Description], lower: Floats, upper: Floats
    ) -> None:
        self.source, self.descriptions = source, descriptions
        self.scheme = _scheme(source, descriptions, lower, upper, None)
        self.rows = self.draws = len(lower)

    def draw(self, theta: Floats, size: int, rng: np.random.Generator) -> Copies:
        own = self.descriptions[0]
        lives, cause = self.source.draw(self.descriptions, theta, size, rng)
        lower, upper = self.scheme.observe(lives, rng)
        upper = upper if own.truncation is None else np.minimum(upper, own.truncation)
        return Copies(self.descriptions, outlasting(own, lower), upper, None, cause)


class _Counted(Copier):
    def __init__(
        self,
        source: Source,
        descriptions: Sequence[Description],
        lower: Floats,
        upper: Floats,
        count: Floats,
        width: int,
    ) -> None:
        self.scheme = _scheme(source, descriptions, lower, upper, count)
        self.rows, self.draws = width, len(lower)
        keys = [key for own in descriptions for key in own.keys if key is not None]
        firsts, setting = distinct_rows(keys, len(lower))
        self.settings = [own.take(firsts) for own in descriptions]
        self.cohorts = Cohorts(source, descriptions, setting, self.scheme, count)
        # Among unlike units, it matters which ones are taken off.
        self.serves = not any(np.ptp(setting[each.units]) for each in self.scheme.withdrawals)

    def draw(self, theta: Floats, size: int, rng: np.random.Generator) -> Copies:
        setting, lower, upper, count, cause = pack(self.cohorts.draw(theta, size, rng), size)
        descriptions = [own.take(setting) for own in self.settings]
        return Copies(descriptions, outlasting(descriptions[0], lower), upper, count, cause)


def _scheme(
    source: Source,
    descriptions: Sequence[Description],
    lower: Floats,
    upper: Floats,
    count: Floats | None,
) -> Scheme:
    own, levels = descriptions[-1], source.levels(descriptions)
    return recognise(lower, upper, own.entry, levels, own.law, count, own.censoring)


def outlasting(own: Description, lower: Floats) -> Floats:
    """A unit that cannot fail, and that nothing stops, is seen to outlast every failure by far."""
    if not own.law.form.limited:
        return lower
    last = np.where(lower < np.inf, lower, own.centre).max(axis=1, keepdims=True)
    return np.where(lower < np.inf, lower, last + 3 * own.spread)
