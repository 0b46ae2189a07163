"""Exponential stays. The parameters are the log rates of the moves that are made."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.fitted import Fitted
from sojourn.multistate.model import graph as multistate
from sojourn.multistate.model.fitting import fit_markov
from sojourn.multistate.model.terms import Terms
from sojourn.multistate.numerics.gaps import Steps
from sojourn.numerics.matrix_exponential import generator, scaled_exponential
from sojourn.passages.data.paths import CENSORED, Graph, Paths


@dataclass(frozen=True, eq=False)
class Chain:
    """The passage of a Markov chain, for rows of log rates. Gradients are in the log rates."""

    graph: Graph
    origin: Ints
    target: Ints

    def log_survival(self, theta: Floats, time: Floats) -> tuple[Floats, Floats]:
        rates = np.exp(theta) * time[:, None]
        matrix, target = self._generator(rates)
        # One derivative of the transposed exponential gives those in every entry at once.
        direction = np.zeros((1, *matrix.shape[1:]))
        direction[0, 0] = 1
        value, slopes, log_scale = scaled_exponential(matrix.transpose(0, 2, 1), direction)
        total, slopes = value[:, :, 0].sum(axis=1), np.pad(slopes[:, 0], ((0, 0), (0, 0), (0, 1)))
        gradient = slopes[:, self.origin, target] - slopes[:, self.origin, self.origin]
        return np.minimum(np.log(total) + log_scale, 0), rates * gradient / total[:, None]

    def slowing(self, theta: Floats) -> Floats:
        return -np.ones(theta.shape)

    def log_mean(self, theta: Floats) -> tuple[Floats, Floats]:
        rates = np.exp(np.nan_to_num(theta).clip(-300, 300))
        matrix, target = self._generator(rates)
        # The nudge keeps a chain that has all but lost its way out from being singular.
        spent = np.linalg.inv(-matrix * (1 + 1e-15 * np.eye(self.graph.live)))
        means = np.pad(spent.sum(axis=2), ((0, 0), (0, 1)))
        gradient = spent[:, 0, self.origin] * rates * (means[:, target] - means[:, self.origin])
        return np.log(means[:, 0]) + 0 * theta.sum(axis=1), gradient / means[:, :1]

    def _generator(self, rates: Floats) -> tuple[Floats, Ints]:
        """The rates among the states other than goals, and targets with every goal as the next."""
        kept, target = self._kept
        matrix = generator(rates, self.origin, self.target, len(self.graph.labels))
        return matrix[:, kept[:, None], kept], target

    @cached_property
    def _kept(self) -> tuple[Ints, Ints]:
        used = np.union1d(self.origin, self.target)
        kept = used[~self.graph.is_goal(used)]
        return kept, np.where(
            self.graph.is_goal(self.target), len(kept), kept.searchsorted(self.target)
        )


def tallies(paths: Paths) -> tuple[Floats, Floats]:
    """Each move's count and time at risk: (samples, moves)."""
    (origin, target), live, states = paths.moves, paths.graph.live, len(paths.graph.labels)
    place, done = paths.sample * live + paths.origin, paths.target != CENSORED
    exposure = np.bincount(place, paths.duration, paths.size * live).reshape(-1, live)
    counts = np.bincount((place * states + paths.target)[done], minlength=exposure.size * states)
    return 1.0 * counts.reshape(-1, live, states)[:, origin, target], exposure[:, origin].astype(
        float
    )


def delta(paths: Paths, times: Floats) -> tuple[Floats, Floats]:
    """Estimates and delta-method errors (samples, times). A log rate has variance 1 / count."""
    counts, exposure = (np.repeat(each, len(times), axis=0) for each in tallies(paths))
    with np.errstate(all="ignore"):
        theta = np.where(counts > 0, np.log(counts / exposure), -np.inf)
        chain = Chain(paths.graph, *paths.moves)
        value, gradient = chain.log_survival(theta, np.tile(times, paths.size))
    se = np.sqrt((gradient**2 / np.maximum(counts, 1)).sum(axis=1))
    estimate = np.exp(value).reshape(paths.size, -1)
    return estimate, estimate * se.reshape(estimate.shape)


def fit_chain(paths: Paths, unit: float, seed: int) -> tuple[Fitted, Chain]:
    """One sample as a model for the shared interval methods, with time in `unit`s."""
    states, done = len(paths.graph.labels), paths.target != CENSORED
    graph = multistate.Graph(
        paths.graph.labels, *paths.moves, np.ones(states, bool), np.zeros((0, states), bool)
    )
    zeros, end = np.zeros(len(done), np.intp), np.where(done, paths.target, paths.origin)
    steps = Steps(zeros, zeros, paths.origin, end, done, paths.duration / unit)
    fitted = fit_markov(graph, Terms.constant(graph.moves), np.cumsum(paths.fresh), steps, seed)
    return fitted, Chain(paths.graph, *paths.moves)
