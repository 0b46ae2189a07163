"""Quicker forms of the curved quantities, with exact curvature, for a batch of refits to hold."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.inference.model import Evaluation, Likelihood
from sojourn.inference.quantity import Quantity, Smooth
from sojourn.multistate.model.batches import compiled_chains
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.terms import FASTEST_LOG_RATE, Terms
from sojourn.multistate.numerics.compiled.records import GOES_ON, Batch, Chains, Emissions, Process

# Time is tallied as the chance of a move so rare that it takes nothing from the others.
_LOG_TALLY_RATE = -100.0
_LIMITS = 2  # of one data set, which are sought together and never wait for Numba
_NEARLY_ALL = 0.95
_MOST_STEPS = 60
_SHORT = 5e-5  # a step whose cube is mere rounding
ENDLESS = 1e20  # mean gaps


@dataclass(frozen=True, eq=False)
class Twinned(Smooth):
    """A quantity that hands a batch over to a twin, if one can be made."""

    twin: Callable[[], Quantity | None] = lambda: None

    def level_set(self, value: Floats) -> tuple[Quantity, Floats]:
        return (self.twin() if len(value) > _LIMITS else None) or self, value


@dataclass(eq=False)
class OfChains(Quantity):
    """The log chance of a made-up history, or its log odds. It serves one thread."""

    likelihood: Likelihood
    odds: bool
    offset: float  # of the log chance
    rated: int  # the parameters that bear on it, which come first
    held: tuple[Floats, Evaluation] | None = None  # what `hold` last gave, and the jets there

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        return self._at(theta)[:2]

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats]:
        _, gradient, information = self._at(theta)
        return gradient, -information

    def hold(self, theta: Floats, value: Floats) -> Floats:
        """By Halley's method along the gradient, whose last short step needs no check."""
        theta, rows = theta.copy(), np.arange(len(theta))
        jets = found = self._at(theta)
        for _ in range(_MOST_STEPS):
            gap, slope = value[rows] - jets.loglik, np.linalg.norm(jets.score, axis=1)
            direction = jets.score / slope[:, None]
            turn = -(jets.information @ direction[:, :, None])[:, :, 0]
            bend = np.clip((turn * direction).sum(axis=1) * gap / (2 * slope**2), -0.5, 0.5)
            stride = np.clip(gap / (slope * (1 + bend)), -2.0, 2.0)[:, None]
            theta[rows] += stride * direction
            found.loglik[rows], found.score[rows] = value[rows], jets.score + stride * turn
            found.information[rows] = jets.information
            if not len(rows := rows[np.abs(stride[:, 0]) > _SHORT]):
                break
            jets = self._jets(theta[rows])
        theta[rows] = np.nan
        self.held = theta.copy(), found
        return theta

    def _at(self, theta: Floats) -> Evaluation:
        if self.held is not None and np.array_equal(theta, self.held[0], equal_nan=True):
            return Evaluation._make(part.copy() for part in self.held[1])
        if (theta == theta[:1]).all():  # as at the start of a search
            return Evaluation._make(part.repeat(len(theta), 0) for part in self._jets(theta[:1]))
        return self._jets(theta)

    def _jets(self, theta: Floats) -> Evaluation:
        (count, size), own = theta.shape, slice(self.rated)
        found = self.likelihood(theta[:, own], np.zeros(count, np.intp))
        found.loglik[:] += self.offset
        if self.odds:
            found = found.plus(Evaluation._make(-part for part in self._rest(theta[:, own], found)))
        gradient, information = np.zeros((count, size)), np.zeros((count, size, size))
        gradient[:, own], information[:, own, own] = found.score, found.information
        return Evaluation(found.loglik, gradient, information)

    def _rest(self, theta: Floats, share: Evaluation) -> Evaluation:
        """The log of 1 less a share: from the second history, where subtraction would lose it."""
        chance = np.exp(share.loglik)
        safe = np.minimum(chance, _NEARLY_ALL)
        odds, square = safe / (1 - safe), share.score[:, :, None] * share.score[:, None]
        information = odds[:, None, None] * (square / (1 - safe[:, None, None]) - share.information)
        rest = Evaluation(np.log1p(-safe), -odds[:, None] * share.score, information)
        if len(rows := np.flatnonzero(chance > _NEARLY_ALL)):
            for part, own in zip(
                rest, self.likelihood(theta[rows], np.ones_like(rows)), strict=True
            ):
                part[rows] = own
            rest.loglik[rows] += self.offset
        return rest


@dataclass(frozen=True, eq=False)
class Journey:
    """A subject's way from `start`, through pieces of time with steady rates."""

    graph: Graph
    pieces: Terms  # with a pattern for each
    lengths: Floats  # in mean gaps
    start: int

    def log_odds(self, counted: Mask, averaged: bool) -> Quantity | None:
        """Of being `counted` at the end, or at a uniform time before it."""
        shares, everywhere = np.array([counted, ~counted]), np.ones(self.graph.size, bool)
        offset = -_LOG_TALLY_RATE - math.log(self.lengths.sum()) if averaged else 0.0
        return self._quantity(everywhere, shares, averaged, offset)

    def log_time(self, inside: Mask, counted: Mask, unit: float) -> Quantity | None:
        """Of the expected time in the `counted` states before those `inside` are left."""
        offset = math.log(unit) - _LOG_TALLY_RATE
        return self._quantity(inside, (counted & inside)[None], True, offset)

    def _quantity(
        self, inside: Mask, shares: Mask, tallied: bool, offset: float
    ) -> Quantity | None:
        process, count = self._process(inside, shares, tallied), len(self.lengths)
        history, piece = np.divmod(np.arange(len(shares) * count), count)
        anywhere = len(process.ends) - 1
        chains = Chains.by_regime(
            history,
            len(shares),
            np.where(piece == 0, self.start, GOES_ON),
            np.where(piece == count - 1, anywhere - len(shares) + history, anywhere),
            np.zeros(len(piece), bool),
            piece,
            self.lengths[piece],
            np.ones(len(piece)),
            np.full(len(piece), -1),
        )
        likelihood = compiled_chains(Batch(process, chains, Emissions.none(), self.pieces.size))
        return likelihood and OfChains(likelihood, len(shares) > 1, offset, self.pieces.size)

    def _process(self, inside: Mask, shares: Mask, tallied: bool) -> Process:
        """Its last ends are one for each share, and then one for the states on the way."""
        graph, pieces = self.graph, self.pieces
        tally, source = np.nonzero(shares & tallied)
        states = graph.size + len(shares) * tallied
        origin, target = np.r_[graph.origin, source], np.r_[graph.target, graph.size + tally]
        offset = np.r_[
            np.where(inside[graph.origin], 0.0, -np.inf), np.full(len(source), _LOG_TALLY_RATE)
        ]
        matters = inside & graph.reach[:, shares.any(axis=0)].any(axis=1)
        ends = np.eye(states)[graph.size :] if tallied else shares
        return Process(
            origin.astype(np.intp),
            target.astype(np.intp),
            target[None].astype(np.intp),
            offset,
            pieces.move.astype(np.intp),
            np.array(pieces.patterns[: len(self.lengths), pieces.column], float, order="C"),
            np.vstack([np.eye(states), ends, np.r_[matters, np.ones(states - graph.size)]]),
            float(FASTEST_LOG_RATE),
        )
