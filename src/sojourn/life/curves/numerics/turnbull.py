"""Turnbull's estimate, by way of the hazards of its cells, in which the likelihood is concave."""

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.risk_sets import covering
from sojourn.reading.lifetimes import Lifetimes

MOST_SWEEPS = 2000
SETTLED = 1e-7  # of each cell's score, relative to the units known to have survived it
MOST_HALVINGS = 12
MOST_FOR_NEWTON = 100  # cells that hold probability


class Solution(NamedTuple):
    hazard: Floats  # minus the log of the chance of surviving each cell; it may be infinite
    loglik: float
    scores: Floats  # each row's log-rank score
    converged: bool


class Cells:
    """The spans (start, end] that can hold probability; a timed failure's has equal ends.

    No cell runs across the age `cut`.
    """

    def __init__(self, units: Lifetimes, cut: float = np.inf) -> None:
        lower, upper, self._weight = np.maximum(units.lower, 0.0), units.upper, units.weights
        entry = np.full(len(lower), -np.inf) if units.entry is None else units.entry
        # Age number k has two places on one line: 2k just before it, and 2k + 1 at it.
        ages, rank = np.unique(np.concatenate([lower, upper, entry, [cut]]), return_inverse=True)
        opens, closes, enters = 2 * rank[:-1].reshape(3, -1) + 1
        opens, at_cut = opens - (lower == upper), 2 * rank[-1] + 1
        enters = np.minimum(enters, opens)
        lefts = np.unique(np.append(opens, at_cut))
        rights = np.unique(np.concatenate([closes, enters, [at_cut, 2 * len(ages)]]))
        following = rights[np.searchsorted(rights, lefts, "right")]
        finite = following < 2 * np.searchsorted(ages, np.inf)
        innermost = finite & (following <= np.append(lefts[1:], rights[-1]))
        lefts, rights = lefts[innermost], following[innermost]
        self.start, self.end = ages[lefts // 2], ages[rights // 2]
        self.before_cut = rights <= at_cut
        self._entered, self._first = np.searchsorted(lefts, enters), np.searchsorted(lefts, opens)
        self._last = np.where(units.failed, np.searchsorted(rights, closes, "right"), self._first)
        self._survived = covering(self._entered, self._first, self._weight, len(lefts))
        through = covering(enters, opens, self._weight, 2 * len(ages))[enters.min() : at_cut]
        self.fewest = through.min(initial=np.inf)  # known to have survived any age up to the cut

    def solve(self, added: float = 0.0) -> Solution:
        """The maximum if `added` more units, or fewer, had been seen to survive to the cut."""
        first, last, weight, size = self._first, self._last, self._weight, len(self.end)
        survived = self._survived + added * self.before_cut
        # A cell that may hold a failure, and that no unit is known to survive, ends every life.
        fatal = (survived == 0) & (covering(first, last, None, size) > 0)
        fatal_before = np.append(0, np.cumsum(fatal))
        telling = (last > first) & (fatal_before[last] == fatal_before[first])
        free = covering(first[telling], last[telling], None, size) > 0
        place = np.append(0, np.cumsum(free))
        hazard, converged = np.zeros(size), True
        if free.any():
            ends = place[first[telling]], place[last[telling]]
            hazard[free], converged = _Spans(*ends, weight[telling], survived[free]).maximise()
        total = np.append(0.0, np.cumsum(hazard))
        scores, within = total[self._entered] - total[first], (total[last] - total[first])[telling]
        loglik = weight @ scores + weight[telling] @ np.log(-np.expm1(-within))
        scores[telling] += within / np.expm1(within)
        hazard[fatal] = np.inf
        return Solution(hazard, float(loglik), scores, converged)


class _Spans:
    """Failures, each somewhere in the cells [first, last), and how many survived each cell."""

    def __init__(self, first: Ints, last: Ints, weight: Floats, survived: Floats) -> None:
        self.survived, self.cells = survived, len(survived)
        distinct, which = np.unique(first * (self.cells + 1) + last, return_inverse=True)
        self.first, self.last = np.divmod(distinct, self.cells + 1)
        self.weight = np.bincount(which, weight).astype(float)
        self.exposed = survived + self._over_cells(self.weight)

    def maximise(self) -> tuple[Floats, bool]:
        """Self-consistency moves the timed failures well, and the convex minorant the rest."""
        hazard: Floats = self._over_cells(self.weight / (self.last - self.first)) / self.exposed
        for _ in range(MOST_SWEEPS):
            share = self._over_cells(self.weight / -np.expm1(-self._within(hazard)))
            score = (share - self.exposed) / self.survived
            if np.where(hazard > 0, np.abs(score), score).max() < SETTLED:
                return hazard, True
            hazard = self._minorant_step(hazard * share / self.exposed)
            if np.count_nonzero(hazard) <= MOST_FOR_NEWTON:
                hazard = self._newton_step(hazard)
        return hazard, False

    def _minorant_step(self, hazard: Floats) -> Floats:
        """Newton's step in the cumulative hazard with a diagonal curvature, kept rising."""
        from scipy.optimize import isotonic_regression

        within = self._within(hazard)
        odds = 1 / np.expm1(within)
        slope = -np.diff(self._over_cells(self.weight * odds) - self.survived, append=0.0)
        bend, size = self.weight * odds * (1 + odds), self.cells + 1
        curvature = (np.bincount(self.first, bend, size) + np.bincount(self.last, bend, size))[1:]
        curvature = np.maximum(curvature, 1e-3)
        wanted = isotonic_regression(np.cumsum(hazard) + slope / curvature, weights=curvature).x
        step = np.diff(np.maximum(wanted, 0.0), prepend=0.0) - hazard
        return self._climb(hazard, step, odds)

    def _newton_step(self, hazard: Floats) -> Floats:
        """With the whole curvature, among the cells that hold probability."""
        held, odds = hazard > 0, 1 / np.expm1(self._within(hazard))
        place, size = np.append(0, np.cumsum(held)), np.count_nonzero(held)
        corner = place[self.first] * size + place[self.last] - 1
        bend = np.bincount(corner, self.weight * odds * (1 + odds), size**2).reshape(size, size)
        # Two cells share the spans that start by the first and reach the second.
        shared = np.triu(bend.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1])
        curvature = shared + shared.T - np.diag(np.diag(shared) * (1 - 1e-10) - 1e-12)
        slope = (self._over_cells(self.weight * odds) - self.survived)[held]
        step = np.zeros(self.cells)
        step[held] = np.maximum(np.linalg.solve(curvature, slope), -hazard[held])
        return self._climb(hazard, step, odds)

    def _climb(self, hazard: Floats, step: Floats, odds: Floats) -> Floats:
        """As much of the step as raises the likelihood."""
        for _ in range(MOST_HALVINGS):
            # The gain is summed term by term, since it is far under the rounding of the total.
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                gains = np.log1p(-odds * np.expm1(-self._within(step)))
            possible = self._within(hazard + step).min() > 0
            if possible and self.weight @ gains >= self.survived @ step:
                return hazard + step
            step = step / 2
        return hazard

    def _within(self, hazard: Floats) -> Floats:
        total = np.append(0.0, np.cumsum(hazard))
        return total[self.last] - total[self.first]

    def _over_cells(self, values: Floats) -> Floats:
        return covering(self.first, self.last, values, self.cells)
