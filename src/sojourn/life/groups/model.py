"""Groups of about one size as one batch, each in the coordinates that it would have alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.model import Maximum, Restart, Status
from sojourn.inference.newton import search
from sojourn.inference.quantity import Quantity
from sojourn.laws.record import Law
from sojourn.laws.standard import SmallestExtreme
from sojourn.life.groups.data import Groups
from sojourn.life.model.location_scale import LocationScale, LocationScaleModel
from sojourn.life.model.regression import NARROW
from sojourn.life.model.second_starts import MOST_FAILURES
from sojourn.life.numerics.concave_likelihood import Block, ends_of
from sojourn.numerics.basis import SAMPLE_ROWS, Bases, find_bases
from sojourn.reading.design import Design

CELLS = 50_000  # groups times rows, so that a pass stays in the cache
PADDED = 1.5  # the most rows in a batch, over the fewest


@dataclass(frozen=True)
class Stacked(LocationScale):
    """Its centre, spread and basis have a line for each group, and so have its quantities."""

    basis: Bases
    centre: Any
    spread: Any
    offset: Any = None

    def standard(self, clock: Floats, rows: slice | Ints = slice(None)) -> Floats:
        origin = self.centre[:, None] + (0.0 if self.offset is None else self.offset[:, rows])
        return (clock - origin) / self.spread[:, None]

    def of_groups(self, index: Ints) -> Stacked:
        return replace(
            self,
            basis=self.basis.take(index),
            centre=self.centre[index],
            spread=self.spread[index],
            offset=None if self.offset is None else self.offset[index],
        )


class StackedModel(LocationScaleModel):
    """A short group is filled up with copies of its last row, whose count is 0."""

    description: Stacked
    count: Floats

    def __init__(self, own: Stacked, ends: Floats, count: Floats, blocks: list[Block]) -> None:
        super().__init__(own, ends[0], ends[1], count=count)
        self.ends, self.blocks = ends, blocks

    @cached_property
    def _tasks(self) -> list[list[Block]]:
        return [self.blocks]

    def take(self, index: Ints) -> Self:
        blocks = [
            Block._make(part if part is None else part.take(index, axis=0) for part in block)
            for block in self.blocks
        ]
        own, ends = self.description.of_groups(index), self.ends.take(index, axis=1)
        return type(self)(own, ends, self.count.take(index, axis=0), blocks)

    def fast_maximum(self, start: Floats, held: Quantity | None) -> None:
        """The kernel's data sets share their design, and these do not."""

    def restarts(self, found: Maximum, start: Floats, held: Quantity | None) -> Iterator[Restart]:
        """A group whose search fails is fitted alone, and gets its restarts there."""
        return iter(())


class Batch(NamedTuple):
    """Groups at their maxima."""

    codes: Ints
    rows: Ints  # (groups, rows), in the table that was read
    model: StackedModel
    maximum: Maximum
    loglik: Floats  # on the time scale

    def take(self, kept: Mask) -> Batch:
        if kept.all():
            return self
        index = np.flatnonzero(kept)
        model, maximum = self.model.take(index), self.maximum.take(index)
        return Batch(self.codes[index], self.rows[index], model, maximum, self.loglik[index])


def fit_batches(groups: Groups, design: Design, law: Law) -> list[Batch]:
    """Of the groups that are plain sailing. The rest are left to be fitted, or refused, alone."""
    lifetimes, batches = groups.read.lifetimes, []
    clock = np.array([law.clock(lifetimes.lower), law.clock(lifetimes.upper)])
    telling = (lifetimes.weights > 0) & ((clock[0] > -np.inf) | (clock[1] < np.inf))
    order = groups.order if telling.all() else groups.order[telling[groups.order]]
    sizes = np.bincount(groups.labels.codes[order], minlength=len(groups))
    starts = np.cumsum(sizes) - sizes
    for codes in _of_like_size(sizes, (groups.failures > 0) & (sizes > 0) & (sizes < SAMPLE_ROWS)):
        size, places = sizes[codes, None], np.arange(sizes[codes[-1]])
        rows = order[starts[codes, None] + np.minimum(places, size - 1)]
        with np.errstate(all="ignore"):
            model, plain = _stack(groups, design, law, clock.take(rows, 1), rows, places < size)
            if not plain.any():
                continue
            if not plain.all():
                codes, rows, model = codes[plain], rows[plain], model.take(np.flatnonzero(plain))
            found = search(model, model.start(), None, np.zeros(model.size))
        batch = Batch(codes, rows, model, found, found.loglik + _log_jacobian(model))
        if (converged := found.status == Status.CONVERGED).any():
            batches.append(batch.take(converged))
    return batches


def _of_like_size(sizes: Ints, wanted: Mask) -> Iterator[Ints]:
    codes = np.flatnonzero(wanted)
    codes = codes[np.argsort(sizes[codes], kind="stable")]
    while len(codes):
        fewest = sizes[codes[0]]
        alike = int(np.searchsorted(sizes[codes], PADDED * fewest, "right"))
        count = min(alike, CELLS // int(fewest))
        yield codes[:count]
        codes = codes[count:]


def _stack(
    groups: Groups, design: Design, law: Law, ends: Floats, rows: Ints, real: Mask
) -> tuple[StackedModel, Mask]:
    """The model of these rows, and which of its groups need no special care."""
    lifetimes, (lower, upper) = groups.read.lifetimes, ends
    offset = None if design.offset is None else design.offset[rows]
    count = real * 1.0 if lifetimes.count is None else real * lifetimes.count[rows]
    centre, spread, plain = _centre_and_spread(ends if offset is None else ends - offset, real)
    if not law.parameters:
        spread, plain = np.full(len(rows), law.sigma), np.isfinite(centre)
    matrix = np.empty((len(rows), len(design.names) + 2, rows.shape[1]))
    for place, column in enumerate(design.columns):
        matrix[:, place + 1] = column[rows]
    bases, apart = find_bases(matrix[:, 1:-1], real)
    matrix[:, 0] = 1.0
    np.negative(matrix[:, :-1], out=matrix[:, :-1])
    own = Stacked(law, design.names, bases, (), centre, spread, rows.shape[1], offset)
    end, exact, left, width = ends_of(lower, upper, spread[:, None])
    matrix[:, -1] = own.standard(end)
    unweighted = lifetimes.count is None and real.all()
    blocks = [Block(matrix, exact, left, width, None if unweighted else count)]
    if lifetimes.entry is not None:
        entry = law.clock(lifetimes.entry[rows])
        late, entering = entry > -np.inf, matrix.copy()
        entering[:, -1] = own.standard(np.where(late, entry, end))
        blocks.append(Block(entering, np.zeros_like(late), None, None, -count * late))
        # Alone, a group that may have two peaks is searched from many starts.
        failed = upper < np.inf
        concave = isinstance(law.error, SmallestExtreme) & (failed == exact).all(axis=1)
        plain &= concave | ~late.any(axis=1) | (np.vecdot(failed, count) > MOST_FAILURES)
    plain &= apart & np.isfinite(matrix[:, -1].sum(axis=1))
    if left is not None and width is not None:
        plain &= ~left.all(axis=1) & ~((width > 0) & (width < 2 * NARROW)).any(axis=1)
    return StackedModel(own, ends, count, blocks), plain


def _centre_and_spread(ends: Floats, real: Mask) -> tuple[Floats, Floats, Mask]:
    """Of each group's finite ends, and whether they are spread enough to measure by."""
    finite = np.isfinite(ends) & real
    values, number = np.where(finite, ends, 0.0), np.einsum("egr->g", finite, dtype=float)
    centre = np.einsum("egr->g", values) / number
    values -= centre[:, None]
    values *= finite
    spread = np.sqrt(np.einsum("egr,egr->g", values, values) / number)
    return centre, spread, (spread > 1e-9 * np.abs(centre) + 1e-100) & (spread < 1e100)


def _log_jacobian(model: StackedModel) -> Floats:
    own = model.description
    total = -model.exact_failures * np.log(own.spread)
    if own.law.positive:
        total -= np.vecdot(np.where(model.lower == model.upper, model.lower, 0.0), model.count)
    return total
