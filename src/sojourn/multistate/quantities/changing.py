"""Predictions under rates that change on the way: at breaks, and as a covariate advances."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.inference.quantity import Quantity
from sojourn.multistate.model.terms import FASTEST_LOG_RATE, Terms
from sojourn.multistate.quantities.batched import ENDLESS, Journey, Twinned
from sojourn.multistate.quantities.process import MarkovProcess
from sojourn.multistate.quantities.stays import expected_stays
from sojourn.numerics.matrix_exponential import scaled_exponential, transition
from sojourn.numerics.scales import LOG, Scale

_SPENT = 1e-13  # a chance of still being on the way, past which no piece matters
_STRAGGLERS = 1e-4  # the same after the last piece, whose rates are then of no credit
_AT_ONCE = 64  # pieces


@dataclass(frozen=True, eq=False)
class ChangingProcess(MarkovProcess):
    """Its rates are constant on each piece of time. `weights` are those of the first."""

    pieces: Terms = field(kw_only=True)  # with a pattern for each
    starts: Floats = field(kw_only=True)  # of each, from 0; the last has no end
    estimate: Floats | None = field(default=None, kw_only=True)  # shows how many pieces matter

    @property
    def steady(self) -> bool:
        return False

    def _share(
        self, start: int, counted: Mask, time: float, averaged: bool, scale: Scale
    ) -> Quantity:
        lengths = np.diff(self.starts[self.starts < time], append=time) / self.time_scale
        twin = partial(Journey(self.graph, self.pieces, lengths, start).log_odds, counted, averaged)
        return Twinned(partial(self._odds, start, counted, lengths, averaged), scale, twin)

    def _odds(
        self, start: int, counted: Mask, lengths: Floats, averaged: bool, theta: Floats
    ) -> tuple[Floats, Floats]:
        size, shares = self.graph.size, np.array([counted, ~counted], float)
        ends = np.eye(size + 2)[size:] if averaged else np.pad(shares, ((0, 0), (0, 2)))
        rates = self._rates(theta, len(lengths))
        both, change, _ = self._through(rates, lengths, start, shares, ends[None])
        underflow = (both == 0).any(axis=1)
        change = np.where(underflow[:, None, None, None], 0.0, change / both[:, None, :, None])
        slopes = self._lift(change[:, :, 0] - change[:, :, 1], theta)
        return np.log(both[:, 0]) - np.log(both[:, 1]), slopes

    def _time_within(self, inside: Mask, start: int, counted: Mask) -> Quantity:
        count, spent = self._pieces_that_matter(inside, start)
        lengths = np.diff(self.starts[:count]) / self.time_scale
        way = Journey(self.graph, self.pieces, lengths if spent else np.r_[lengths, ENDLESS], start)
        twin = partial(way.log_time, inside, counted, self.time_scale)
        return Twinned(partial(self._log_time, inside, start, counted, count, spent), LOG, twin)

    def _log_time(
        self, inside: Mask, start: int, counted: Mask, count: int, spent: bool, theta: Floats
    ) -> tuple[Floats, Floats]:
        graph, kept = self.graph, np.flatnonzero(inside)
        rates = self._rates(theta, count) * inside[graph.origin]
        stays = np.zeros((len(theta), graph.size, graph.size))
        if not spent:
            stays[:, kept[:, None], kept] = expected_stays(graph.generator(rates[:, -1]), kept)
        rest = stays @ counted
        ends = np.pad(rest, ((0, 0), (0, 1)), constant_values=1.0)[:, None]
        lengths = np.diff(self.starts[:count]) / self.time_scale
        time, change, reached = self._through(
            rates[:, :-1], lengths, start, 1.0 * counted[None], ends
        )
        visits = np.einsum("bi,bij->bj", reached[:, : graph.size], stays)[:, graph.origin]
        last = rates[:, -1] * visits * (rest[:, graph.target] - rest[:, graph.origin])
        change = np.concatenate([change[:, :, 0], last[:, None]], axis=1)
        return np.log(time[:, 0]) + math.log(self.time_scale), self._lift(change, theta) / time

    def _pieces_that_matter(self, inside: Mask, start: int) -> tuple[int, bool]:
        """Their number, and whether nobody is left to go on under the rates of the last."""
        graph, count = self.graph, len(self.starts)
        if self.estimate is None or count <= _AT_ONCE:
            return count, False
        rates = self._rates(self.estimate[None], count)[0, :-1] * inside[graph.origin]
        rates *= np.diff(self.starts)[:, None] / self.time_scale
        shares = np.eye(graph.size)[start]
        for first in range(0, count - 1, _AT_ONCE):
            for done, step in enumerate(transition(graph.generator(rates[first:][:_AT_ONCE])), 2):
                shares = shares @ step
                if shares[inside].sum() < _SPENT:
                    return first + done, True
        return count, bool(shares[inside].sum() < _STRAGGLERS)

    def _rates(self, theta: Floats, count: int) -> Floats:
        """(batch, pieces, moves)"""
        log_rates = self.pieces.log_rates(theta[:, None, : self.pieces.size], slice(count))
        return np.exp(np.clip(log_rates, -600.0, FASTEST_LOG_RATE))

    def _lift(self, change: Floats, theta: Floats) -> Floats:
        """Derivatives by log rate (batch, pieces, moves), as derivatives by parameter."""
        terms, slopes = self.pieces, np.zeros(theta.shape)
        columns = terms.patterns[: change.shape[1], terms.column]
        slopes[:, : terms.size] = (change[:, :, terms.move] * columns).sum(axis=1)
        return slopes

    def _through(
        self, rates: Floats, lengths: Floats, start: int, tallied: Floats, ends: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Carry the start through the pieces, with further states that tally time.

        Gives its product with each of `ends` (batch, ends), the derivatives of that by log rate
        (batch, pieces, ends, moves), and the vector itself.
        """
        graph, size, extra = self.graph, self.graph.size, len(tallied)
        rates = rates * lengths[:, None]
        matrices = np.pad(graph.generator(rates), ((0, 0), (0, 0), (0, extra), (0, extra)))
        matrices[:, :, :size, size:] = tallied.T * lengths[:, None, None]
        steps = scaled_exponential(matrices, np.zeros((0, size + extra, size + extra)), size)[0]
        before = np.zeros((len(rates), len(lengths) + 1, size + extra))
        after = np.empty((len(rates), len(lengths) + 1, *ends.shape[1:]))
        before[:, 0, start], after[:, -1] = 1.0, ends
        for piece in range(len(lengths)):
            before[:, piece + 1] = (before[:, piece, None] @ steps[:, piece])[:, 0]
            after[:, -2 - piece] = after[:, -1 - piece] @ steps[:, -1 - piece].swapaxes(1, 2)
        directions = after[:, 1:, :, :, None] * before[:, :-1, None, None, :]
        slopes = scaled_exponential(matrices, directions, size)[1]
        change = slopes[..., graph.target, graph.origin] - slopes[..., graph.origin, graph.origin]
        return after[:, 0, :, start], rates[:, :, None] * change, before[:, -1]
