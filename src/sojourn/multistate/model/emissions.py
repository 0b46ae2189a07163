"""How a hidden state shows itself: as a first state, a misread state or a marker.

An emission is bound to some rows, and then gives their log weights (states, rows) at its own
parameters. Its states are those of the file, whatever their phases.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.laws.markers import MarkerLaw
from sojourn.multistate.numerics.sightings import Sightings


class Weights(NamedTuple):
    log: Floats  # (states, rows)
    slopes: Floats  # (parameters, states, rows)
    bend: Callable[[Floats], Floats]  # the Hessians of `log`, summed with weights like it
    constant: float = 0.0  # what `log` leaves out, in all


class Emission(Protocol):
    @property
    def size(self) -> int: ...

    def bind(self, seen: Sightings, counts: Mask) -> Callable[[Floats], Weights]:
        """For these rows, of which only some count."""


def softmax(logits: Floats, rival: Floats) -> tuple[Floats, Floats]:
    """The chances (outcomes, rows) of outcomes that each compete with their `rival`s and with a
    baseline of logit 0, and the log chance of that baseline."""
    odds = np.exp(np.minimum(logits, 300.0))
    total = 1 + rival @ odds
    return odds / total, -np.log(total)


@dataclass(frozen=True, eq=False)
class FirstState:
    """The chances of the first state. The parameters are logits against the first candidate."""

    states: int
    candidates: Ints

    @property
    def size(self) -> int:
        return len(self.candidates) - 1

    def chances(self, theta: Floats) -> Floats:
        """(states,)"""
        chances, logits = np.zeros(self.states), np.r_[0.0, theta]
        chances[self.candidates] = np.exp(logits - np.logaddexp.reduce(logits))
        return chances

    def bind(self, seen: Sightings, counts: Mask) -> Callable[[Floats], Weights]:
        return partial(self._weights, seen.first & counts)

    def _weights(self, first: Mask, theta: Floats) -> Weights:
        chances, others = self.chances(theta), self.candidates[1:]
        own = chances[others]
        slopes = (np.eye(self.states)[others] - own[:, None])[:, :, None] * first
        bend = first.sum() * (np.outer(own, own) - np.diag(own))
        return Weights(np.where(first, np.log(chances)[:, None], 0.0), slopes, lambda _: bend)


@dataclass(frozen=True, eq=False)
class Misreading:
    """Each error's logit against a right reading is linear in the design.

    The parameters go error by error. Errors whose chance is `fixed` have none, and the other
    outcomes share what those leave.
    """

    true: Ints  # of each error that is estimated
    recorded: Ints
    fixed: Floats  # (states, states)
    design: Floats  # (columns, sources), the first of ones

    @property
    def size(self) -> int:
        return len(self.true) * len(self.design)

    @cached_property
    def possible(self) -> Mask:
        """Entry (r, s) says whether r can be recorded as s."""
        possible = (self.fixed > 0) | np.eye(len(self.fixed), dtype=bool)
        possible[self.true, self.recorded] = True
        return possible

    @cached_property
    def rival(self) -> Floats:
        return 1.0 * (self.true[:, None] == self.true)

    def chances(self, theta: Floats, design: Floats) -> Floats:
        """(true, recorded, rows)"""
        own, _ = softmax(theta.reshape(len(self.true), len(design)) @ design, self.rival)
        states = np.arange(len(self.fixed))
        chances = np.repeat(self.fixed[:, :, None], design.shape[1], axis=2)
        chances[self.true, self.recorded] = own * (1 - self.fixed.sum(axis=1))[self.true, None]
        chances[states, states] = np.maximum(1 - chances.sum(axis=1), 0.0)
        return chances

    def applies(self, seen: Sightings) -> Mask:
        return ~seen.known & ~seen.entry & (seen.code < len(self.fixed))

    def bind(self, seen: Sightings, counts: Mask) -> Callable[[Floats], Weights]:
        rows = counts & self.applies(seen)
        fixed = self.fixed[:, np.where(rows, seen.code, 0)]
        shared = (1 - self.fixed.sum(axis=1))[:, None]
        base = np.where(rows, np.log(np.where(fixed > 0, fixed, shared)), 0.0)
        design = self.design[:, seen.source] if len(self.design) > 1 else np.ones((1, 1))
        made = rows & (seen.code == self.recorded[:, None])
        return partial(self._weights, base, rows & (fixed == 0), made, design)

    def _weights(
        self, base: Floats, free: Mask, made: Mask, design: Floats, theta: Floats
    ) -> Weights:
        errors, (states, rows) = len(self.true), base.shape
        logits = np.minimum(theta.reshape(errors, len(design)) @ design, 300.0)
        chance, log_right = softmax(logits, self.rival)
        belongs = np.eye(states)[:, self.true]
        log = base + belongs @ (made * logits) + free * ((belongs / self.rival.sum(0)) @ log_right)
        slopes = np.zeros((errors, len(design), states, rows))
        slopes[np.arange(errors), :, self.true] = (made - free[self.true] * chance)[
            :, None
        ] * design

        def bend(weight: Floats) -> Floats:
            weighted = ((weight * free)[self.true] * chance)[:, None] * design
            if design.shape[1] == 1:
                weighted = weighted.sum(axis=2, keepdims=True)
            across = np.einsum("ecn,fdn->ecfd", weighted, chance[:, None] * design)
            across *= self.rival[:, None, :, None]
            across[np.arange(errors), :, np.arange(errors)] -= weighted @ design.T
            return across.reshape(self.size, self.size)

        return Weights(log, slopes.reshape(self.size, states, rows), bend)


@dataclass(frozen=True, eq=False)
class Marker:
    """The parameters are each of the law's for every marked state in turn, and then the shifts."""

    law: MarkerLaw
    states: int
    marked: Ints  # the states that have a marker
    design: Floats  # (columns, sources), with no ones
    trials: Floats  # (sources,)

    @property
    def size(self) -> int:
        return len(self.law.parameters) * len(self.marked) + len(self.design)

    def parameters(self, theta: Floats, design: Floats) -> list[Floats]:
        """Each of the law's, as (marked states, rows), or with one column for all rows."""
        count = self.size - len(design)
        first, *others = theta[:count].reshape(-1, len(self.marked), 1)
        return [first + theta[count:] @ design if len(design) else first, *others]

    def bind(self, seen: Sightings, counts: Mask) -> Callable[[Floats], Weights]:
        rows = counts & ~np.isnan(seen.value)
        value, trials = np.where(rows, seen.value, 0.0), self.trials[seen.source]
        constant = float(self.law.constant(value[rows], trials[rows]).sum())
        return partial(self._weights, rows, value, trials, self.design[:, seen.source], constant)

    def _weights(
        self,
        rows: Mask,
        value: Floats,
        trials: Floats,
        design: Floats,
        constant: float,
        theta: Floats,
    ) -> Weights:
        density = self.law.density(value, trials, *self.parameters(theta, design))
        marked, count = self.marked, self.size - len(design)
        places = np.arange(count).reshape(-1, len(marked))
        log, slopes = (
            np.zeros((self.states, len(rows))),
            np.zeros((self.size, self.states, len(rows))),
        )
        log[marked] = density.log * rows
        for own, first in zip(places, density.first, strict=True):
            slopes[own, marked] = first * rows
        slopes[count:, marked] = slopes[places[0], marked] * design[:, None]

        def bend(weight: Floats) -> Floats:
            total, weight = np.zeros((self.size, self.size)), weight[marked] * rows
            for one, other in product(range(len(places)), repeat=2):
                weighted = weight * density.second[one][other]
                total[places[one], places[other]] = weighted.sum(axis=1)
                if other == 0:
                    total[places[one], count:] = weighted @ design.T
                if one == other == 0:
                    total[count:, count:] = (weighted.sum(axis=0) * design) @ design.T
            total[count:, :count] = total[:count, count:].T
            return total

        return Weights(log, slopes, bend, constant)
