"""The passage under a fitted life law for each transition."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats
from sojourn.laws.lives import Lives
from sojourn.life.numerics.race import Race
from sojourn.passages.data.paths import Paths
from sojourn.passages.model import StaysModel
from sojourn.passages.numerics.smooth import UnitGrid, competing, competing_slopes

TOLERANCE = 1e-5  # the discretisation error aimed at
_NUDGE = 1e-5  # of a parameter, in the differences behind the mean's gradient
_NUMBERS = 2**16  # moves x nodes x kernels solved at once
_REACH = 600.0  # in log time, of the integrals behind the mean
_NODES = 801  # of those integrals
# Stand-ins for simulated samples, the cheapest first: a grid's steps and early steps, and nodes.
_ROUGH = ((22, 2, 61), (62, 4, 121), (254, 8, 241))


class Laws:
    """As `markov.Chain`, for the parameters of a `StaysModel`."""

    def __init__(self, paths: Paths, model: StaysModel, estimate: Floats) -> None:
        self.model, self._estimate, self._graph, self._moves = (
            model,
            estimate,
            paths.graph,
            paths.moves,
        )
        ends = np.searchsorted(self._moves[0], np.arange(paths.graph.live + 1))
        self._states = [slice(ends[state], ends[state + 1]) for state in range(paths.graph.live)]
        self._grid = UnitGrid(self._graph, *self._moves, 256)
        self._nodes = _NODES
        self._shortest = paths.duration.min() / 100
        self._longest = self._far = paths.longest

    def refine(self, times: Floats) -> float:
        """Halve the step until the estimates settle, and give their last change."""
        values = np.full(len(times), np.inf)
        shortest = self._shortest / max(self._longest, times.max())
        for power in range(7, 14):
            # With its two further points, the grid has a length that transforms quickly.
            self._grid = UnitGrid(self._graph, *self._moves, 2**power - 2, shortest)
            before, values = values, self.curve(times)
            if (change := float(np.abs(values - before).max())) < TOLERANCE:
                break
        return change

    @cached_property
    def coarser(self) -> list[Laws]:
        """The same passage, solved more cheaply and less well."""
        found = []
        for steps, early, nodes in _ROUGH:
            rough = copy(self)
            shortest = self._shortest / self._longest
            rough._grid = UnitGrid(self._graph, *self._moves, steps, shortest, early)
            rough._nodes, rough.coarser = nodes, []
            # A floor under the curve would put a kink in it, where the searches would stall.
            rough._far = 100 * self._longest
            found.append(rough)
        return found

    def curve(self, times: Floats) -> Floats:
        """At the estimate."""
        found = []
        for part in self._parts(len(times)):
            with np.errstate(all="ignore"):
                clock, lives = self._clock(times[part]), self.model.lives(self._estimate[None])
                hazards = np.array([-each.log("above", clock) for each in lives])
                found.append(self._grid.survival(self._masses(hazards)))
        return np.concatenate(found)

    def log_survival(self, theta: Floats, time: Floats) -> tuple[Floats, Floats]:
        if len(time) > 1 and (theta == theta[0]).all() and (time == time[0]).all():
            value, gradient = self.log_survival(theta[:1], time[:1])  # as where copies all start
            return value.repeat(len(time)), gradient.repeat(len(time), axis=0)
        with np.errstate(all="ignore"):
            found = [self._solve(theta[part], time[part]) for part in self._parts(len(time))]
            value, gradient = map(np.concatenate, zip(*found, strict=True))
            return np.log(value), gradient / value[:, None]

    def slowing(self, theta: Floats) -> Floats:
        return self.model.stress.delayed(theta, np.ones(len(theta))) - theta

    def log_mean(self, theta: Floats) -> tuple[Floats, Floats]:
        live, target = self._graph.live, np.minimum(self._moves[1], self._graph.live)
        moves, stays = np.zeros((len(theta), live, live + 1)), np.zeros((len(theta), live))
        with np.errstate(all="ignore"):
            exits = [self._nudged_exits(own, theta) for own in self._states]
        for state, (own, found) in enumerate(zip(self._states, exits, strict=True)):
            moves[:, state] = found[:-1, :, 0].T @ np.eye(live + 1)[target[own]]
            stays[:, state] = found[-1, :, 0]
        visits = np.linalg.inv((1 + 1e-15) * np.eye(live) - np.nan_to_num(moves[..., :live]))
        means = np.pad(np.einsum("kij,kj->ki", visits, stays), ((0, 0), (0, 1)))
        gradient = []
        for state, (own, found) in enumerate(zip(self._states, exits, strict=True)):
            onward = np.einsum("mkn,km->kn", found[:-1], means[:, target[own]]) + found[-1]
            up, down = np.split(onward[:, 1:], 2, axis=1)
            gradient.append(visits[:, 0, state, None] * (up - down) / (2 * _NUDGE))
        return np.log(means[:, 0]), np.hstack(gradient) / means[:, :1]

    def _parts(self, rows: int) -> list[slice]:
        size = max(_NUMBERS // (len(self.model.parts) * len(self._grid.nodes)), 1)
        return [slice(first, first + size) for first in range(0, rows, size)]

    def _clock(self, time: Floats) -> Floats:
        """The log of the grid's nodes, stretched to each of these times."""
        return np.log(self._grid.nodes)[:, None] + np.log(time)

    def _masses(self, hazards: Floats) -> Floats:
        return np.concatenate([competing(hazards[own]) for own in self._states])

    def _solve(self, theta: Floats, time: Floats) -> tuple[Floats, Floats]:
        tails = [each.expand("above", self._clock(time)) for each in self.model.lives(theta)]
        hazards = np.array([-tail.value for tail in tails])
        value, by_mass = self._grid.survival_and_slopes(self._masses(hazards))
        by_hazard = np.concatenate(
            [competing_slopes(hazards[own], by_mass[own]) for own in self._states]
        )
        if self._graph.is_lost(self._moves[1]).any() and (far := time > self._far).any():
            # Far out, the first cell holds whole stays and shares them wrongly among the moves.
            value[far] = np.maximum(value[far], self._never(theta[far]))
        local = [
            -np.nan_to_num(slopes[..., None] * tail.gradient).sum(axis=0)
            for slopes, tail in zip(by_hazard, tails, strict=True)
        ]
        return value, np.einsum("bc,bcp->bp", np.hstack(local), self.model.stress.jacobian(theta))

    def _never(self, theta: Floats) -> Floats:
        """The chance of never arriving, at which the curve levels off."""
        live, states = self._graph.live, len(self._graph.labels)
        chances = [_exits(self.model.lives(theta)[own], self._nodes)[:-1] for own in self._states]
        moves = np.zeros((len(theta), live, states))
        moves[:, *self._moves] = np.nan_to_num(np.concatenate(chances).T)
        visits = np.linalg.inv((1 + 1e-15) * np.eye(live) - moves[..., :live])
        return (visits[:, 0] * (moves @ self._graph.is_lost(np.arange(states)))).sum(axis=1)

    def _nudged_exits(self, own: slice, theta: Floats) -> Floats:
        """`_exits` at theta, then with each of the state's parameters raised, then lowered."""
        parts = self.model.spans[own]
        steps = _NUDGE * np.eye(theta.shape[1])[parts[0].start : parts[-1].stop]
        rows = theta[:, None] + np.vstack([0 * steps[:1], steps, -steps])
        lives = self.model.lives(rows.reshape(-1, theta.shape[1]))[own]
        return _exits(lives, self._nodes).reshape(-1, *rows.shape[:2])


def _exits(lives: Sequence[Lives], nodes: int) -> Floats:
    """The chance of each move out of a state, then the mean stay: NaN if it is infinite.

    By the trapezoid rule in log time, on nodes that thin out away from the likely stays.
    """
    width = np.min([each.width for each in lives], axis=0)
    centre = np.min([each.with_above(np.full(1, -1.0)) for each in lives], axis=0)
    even = np.linspace(-1, 1, nodes)[:, None] * np.arcsinh(_REACH / width)
    clock, weight = width * np.sinh(even), width * np.cosh(even) * (even[1] - even[0])
    hazards, rates = Race(lives).hazards(clock + centre)
    staying = -hazards.sum(axis=0)
    chances = np.nansum(rates * np.exp(staying) * weight, axis=1)
    area = np.exp(staying + clock) * weight
    mean = np.where(area[-1] < 1e-9 * area.sum(axis=0), area.sum(axis=0), np.nan)
    return np.vstack([chances / chances.sum(axis=0), mean * np.exp(centre)])
