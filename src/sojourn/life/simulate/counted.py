"""Copies of a large design with few failures, whose cost follows the failures and not the units.

Survivors are counted at a few ages, so the copies resemble the design and do not repeat it. That
serves the critical values of prediction limits, which hardly depend on its details, and is quicker
than an exact copy, which needs a row for every age.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.fitted import Fitted
from sojourn.inference.model import Maximum, Model, Restart
from sojourn.inference.quantity import Quantity
from sojourn.life.model.location_scale import LocationScale, LocationScaleModel
from sojourn.life.numerics.concave_likelihood import Block
from sojourn.numerics.logs import LOG_HALF
from sojourn.numerics.rows import distinct_rows, strata

AGES = 16  # for each setting of the variables
MOST_SETTINGS = 200
SAVING = 4  # units for each cell of a copy, from which counting pays
CELLS_AT_A_TIME = 60_000


class Cohorts(NamedTuple):
    """Units that are watched from new until one age."""

    design: Floats  # (cohorts, coefficients + 1): -x and then that age, as a `Block` has them
    units: Ints


def design_for_copies(fitted: Fitted) -> Model:
    """The model that simulates this fit's design most cheaply: its own, or one that counts."""
    model = fitted.model
    if type(model) is not LocationScaleModel or model.description.entry is not None:
        return model
    if model.description.censoring is not None:
        return model
    own, lower, upper = model.description, model.lower[0], model.upper[0]
    running = upper == np.inf
    units = np.ones(own.rows) if own.count is None else own.count
    failures = units @ ~running
    if (lower != upper)[~running].any() or units.sum() < SAVING * (AGES + 2 * failures):
        return model
    design = np.column_stack([-own.x.T, own.standard(lower)])
    above = own.form.error.above(design @ _with_tau(own, fitted.theta)).value
    firsts, setting = distinct_rows(own.columns, own.rows)
    if len(firsts) > MOST_SETTINGS or above.min() < LOG_HALF:
        return model
    # A survivor stands for the units that would have been watched as long, had they not failed.
    started, parts = units * np.exp(-above), []
    for each in range(len(firsts)):
        if not len(rows := np.flatnonzero(running & (setting == each))):
            return model
        kept, total = strata(-np.expm1(above[rows]), started[rows], AGES)
        parts.append((rows[kept], total))
    rows, total = map(np.concatenate, zip(*parts, strict=True))
    cohorts = Cohorts(design[rows], np.diff(np.rint(np.cumsum(total)), prepend=0).astype(int))
    block = Block(cohorts.design.T[None], np.zeros((1, len(rows)), bool), None, None, total[None])
    counted = CountedModel(own, cohorts, block)
    counted.chunk_size = max(int(CELLS_AT_A_TIME / (len(rows) + 2 * failures)), 1)
    return counted


class CountedModel(LocationScaleModel):
    """A copy has a cell for the survivors of each cohort, and then one for each failure."""

    def __init__(self, description: LocationScale, cohorts: Cohorts, block: Block) -> None:
        self.description, self.cohorts, self.block = description, cohorts, block
        self.size, _, cells = block.design.shape
        self.chunk_size = max(CELLS_AT_A_TIME // cells, 1)

    @cached_property
    def _tasks(self) -> list[list[Block]]:
        return [[self.block]]

    @cached_property
    def exact_failures(self) -> Floats:
        return self.block.exact.sum(axis=1) * 1.0

    def fast_maximum(self, start: Floats, held: Quantity | None) -> Maximum | None:
        return None

    def restarts(self, found: Maximum, start: Floats, held: Quantity | None) -> Iterator[Restart]:
        return iter(())

    def take(self, index: Ints) -> Self:
        parts = (None if part is None else part[index] for part in self.block)
        return type(self)(self.description, self.cohorts, Block._make(parts))

    @np.errstate(all="ignore")
    def simulate(self, theta: Floats, size: int, rng: np.random.Generator) -> Self:
        (stops, units), error = self.cohorts, self.description.form.error
        theta = _with_tau(self.description, theta)
        below = error.below(stops @ theta).value
        failed = rng.binomial(units, np.exp(below), (size, len(units)))
        copy, cohort = np.divmod(np.repeat(np.arange(failed.size), failed.ravel()), len(units))
        cell = len(units) + np.arange(len(copy)) - np.searchsorted(copy, copy)
        rows = stops[cohort]
        z = error.with_below(below[cohort] - rng.standard_exponential(len(cohort)))
        rows[:, -1] = (z - rows[:, :-1] @ theta[:-1]) / theta[-1]

        shape = size, len(units) + int(failed.sum(axis=1).max())
        design, weight = np.zeros((size, len(theta), shape[1])), np.zeros(shape)
        design[:, :, : len(units)], weight[:, : len(units)] = stops.T, units - failed
        design[copy, :, cell], weight[copy, cell] = rows, 1.0
        exact = np.zeros(shape, bool)
        exact[copy, cell] = True
        return type(self)(self.description, self.cohorts, Block(design, exact, None, None, weight))


def _with_tau(description: LocationScale, theta: Floats) -> Floats:
    return np.append(*description.form.split(theta))
