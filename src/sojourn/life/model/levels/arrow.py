"""The fast likelihood with most levels at their best, as a model of the few that are left."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple, NoReturn

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.model import Evaluation, Model
from sojourn.inference.stopping import SHORT_STEP
from sojourn.life.model.location_scale import BARRIER, SMALLEST_TAU, LocationScaleModel
from sojourn.life.numerics.concave_likelihood import Block, ends_of, row_terms
from sojourn.numerics.segments import Runs

MOST_PASSES, LONGEST_STEP = 100, 4.0
NEVER = 1e30  # the intercept of a level without failures, at which its rows count for nothing


class Sums(NamedTuple):
    """At a batch of parameters: the shared ones, and an intercept for each level."""

    loglik: Floats
    score: Floats  # (batch, shared)
    information: Floats  # (batch, shared, shared)
    slope: Floats  # (batch, levels): the score of each level
    bend: Floats  # and its information
    cross: Floats  # (batch, shared, levels): the information between the two kinds

    def plus(self, other: Sums) -> Sums:
        return Sums(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class Rows(NamedTuple):
    """Sorted by level. The error is shared · design, less the level's intercept."""

    block: Block  # whose design is (other terms and y, rows)
    runs: Runs
    levels: Ints  # of those runs


class Anchor(NamedTuple):
    """A guess at the levels' best intercepts, which is linear in the shared parameters."""

    intercepts: Floats  # where those are 0
    slopes: Floats  # (shared, levels)


@dataclass(frozen=True)
class Arrow:
    """The shared parameters are the other terms' gamma, and then tau, which may be fixed at 1."""

    whole: LocationScaleModel
    parts: Sequence[Rows]
    failed: Mask  # whether each level has a failure

    @classmethod
    def of(cls, whole: LocationScaleModel, level: Ints, others: Floats) -> Arrow:
        """`others` is (terms, rows), centred and scaled."""
        own, order = whole.description, np.argsort(level, kind="stable")

        def rows(which: Ints, lower: Floats, upper: Floats, weight: Floats | None) -> Rows:
            with np.errstate(invalid="ignore"):
                end, exact, left, width = ends_of(lower, upper, own.spread)
            design = np.vstack([-others[:, which], own.standard(end, which)])
            runs = Runs.of(level[which])
            return Rows(Block(design, exact, left, width, weight), runs, level[which][runs.starts])

        count = None if whole.count is None else whole.count[:, order]
        parts = [rows(order, whole.lower[:, order], whole.upper[:, order], count)]
        if own.entry is not None:
            late = order[own.entry[order] > -np.inf]
            weight = np.ones((1, len(late))) if whole.count is None else whole.count[:, late]
            parts.append(rows(late, own.entry[None, late], np.full(weight.shape, np.inf), -weight))
        return cls(whole, parts, np.bincount(level, whole.upper[0] < np.inf) > 0)

    @property
    def has_sigma(self) -> bool:
        return self.whole.description.form.has_sigma

    def rough_anchor(self) -> Anchor:
        """It gives each level's errors the mean 0."""
        block, runs, _ = self.parts[0]
        return Anchor(np.zeros(len(self.failed)), runs.sum(block.design, axis=1) / runs.lengths)

    def sums(self, shared: Floats, intercepts: Floats) -> Sums:
        total = reduce(Sums.plus, (self._sums_of(part, shared, intercepts) for part in self.parts))
        if self.has_sigma:
            tau, failures = shared[:, -1], max(self.whole.exact_failures[0], BARRIER)
            total.loglik[:] += failures * np.log(tau)
            total.score[:, -1] += failures / tau
            total.information[:, -1, -1] += failures / tau**2
        return total

    def settled(self, shared: Floats, intercepts: Floats, free: Mask) -> tuple[Sums, Floats]:
        """Move the `free` intercepts, in place, to within a last step of their best.

        Returns the sums there, and one over the information of each free level.
        """
        reach, last = np.ones(1), np.zeros(1)
        for _ in range(MOST_PASSES):
            sums = self.sums(shared, intercepts)
            inverse = np.where(free, 1 / np.maximum(sums.bend, 1e-300), 0.0)
            step = sums.slope * inverse
            unsettled = np.isfinite(sums.loglik) & (np.abs(step).max(axis=1) > SHORT_STEP)
            if not unsettled.any():
                return sums, inverse
            # A level that overshoots its best closes in on it.
            reach = np.minimum(np.where(step * last < 0, 0.5, 1.5) * reach, LONGEST_STEP)
            last = np.clip(step, -reach, reach)
            intercepts += last
        sums.loglik[unsettled] = -np.inf
        return sums, inverse

    def _sums_of(self, part: Rows, shared: Floats, intercepts: Floats) -> Sums:
        block, runs, levels = part
        design, everywhere = block.design, len(levels) == len(self.failed)
        z = shared @ design
        z -= runs.spread(intercepts if everywhere else intercepts[:, levels], axis=1)
        error = self.whole.description.form.error
        (value, slope, bend), widening = row_terms(error, block, z, shared[:, -1:])
        bent = bend[:, None] * design
        score, information = slope @ design.T, -(bent @ design.T)
        if widening is not None:
            mixed = widening[1] @ design.T
            score[:, -1] += widening[0].sum(axis=1)
            information[:, -1] -= mixed
            information[:, :, -1] -= mixed
            information[:, -1, -1] -= widening[2].sum(axis=1)
            bent[:, -1] += widening[1]

        def by_level(terms: Floats) -> Floats:
            sums = runs.sum(terms, axis=-1)
            if everywhere:
                return sums
            filled = np.zeros((*terms.shape[:-1], len(self.failed)))
            filled[..., levels] = sums
            return filled

        own = -by_level(slope), -by_level(bend), by_level(bent)
        return Sums(value.sum(axis=1), score, information, *own)


class FewLevels(Model):
    """Its parameters are the intercepts of the `kept` levels, and then the shared ones.

    Every other level is at its best for those, so its profiles are the whole model's.
    """

    def __init__(self, arrow: Arrow, anchor: Anchor, kept: Ints) -> None:
        self.arrow, self.anchor, self.kept = arrow, anchor, kept
        self.free = arrow.failed.copy()
        self.free[kept] = False

    def at(self, theta: Floats) -> tuple[Floats, Floats]:
        """The shared parameters with tau, and a guess at every intercept."""
        shared = theta[:, len(self.kept) :]
        if not self.arrow.has_sigma:
            shared = np.column_stack([shared, np.ones(len(theta))])
        intercepts = self.anchor.intercepts + shared @ self.anchor.slopes
        intercepts = np.where(self.arrow.failed, intercepts, NEVER)
        intercepts[:, self.kept] = theta[:, : len(self.kept)]
        return shared, intercepts

    def evaluate(self, theta: Floats) -> Evaluation:
        sums, inverse = self.arrow.settled(*self.at(theta), self.free)
        kept, step, size = self.kept, sums.slope * inverse, theta.shape[1]
        few, cross = len(kept), sums.cross
        score = np.hstack([sums.slope[:, kept], sums.score - np.vecdot(cross, step[:, None])])
        information = np.zeros((*score.shape, score.shape[1]))
        information[:, range(few), range(few)] = sums.bend[:, kept]
        information[:, few:, :few] = cross[:, :, kept]
        information[:, :few, few:] = cross[:, :, kept].mT
        information[:, few:, few:] = sums.information - (cross * inverse[:, None]) @ cross.mT
        loglik = sums.loglik + np.vecdot(sums.slope, step) / 2
        return Evaluation(loglik, score[:, :size], information[:, :size, :size])

    def on_edge(self, theta: Floats) -> Mask | None:
        return theta[:, -1] < SMALLEST_TAU if self.arrow.has_sigma else None

    def take(self, index: Ints) -> FewLevels:
        return self

    def simulate(self, theta: Floats, size: int, rng: np.random.Generator) -> NoReturn:
        raise TypeError("Copies are made of the whole model, which has every level.")
