"""The nonparametric kernel (Aalen and Johansen's, state by state), and its standard errors."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import csc_array

from sojourn.arrays import Floats, Ints, Mask
from sojourn.numerics.segments import Runs
from sojourn.passages.data.paths import CENSORED, Paths
from sojourn.passages.numerics.solver import Atoms

# From masses (atoms, kernels) to values (values, kernels) and slopes (atoms, values, kernels).
Functional = Callable[[Floats], tuple[Floats, Floats]]

# A resample that lacks a state's longest stays takes that tail from the whole sample.
_TRACE = 1e-12


class Kernel:
    """The stays of one sample, with equal ones merged into an atom. Subjects carry weights."""

    def __init__(self, paths: Paths) -> None:
        self.graph, self.subjects = paths.graph, paths.subjects
        # At a tie, a censored stay was still at risk: it comes last.
        order = np.lexsort((-paths.target, paths.duration, paths.origin))
        origin, target, duration = paths.origin[order], paths.target[order], paths.duration[order]
        first = Runs.of(origin, target, duration).starts
        self.atoms = Atoms(paths.graph, origin[first], target[first], duration[first])
        self.ended = self.atoms.target != CENSORED
        self._members = (paths.subject[order], np.r_[first, len(order)])
        self.count = np.diff(self._members[1]).astype(float)
        ends = np.searchsorted(self.atoms.origin, np.arange(self.graph.live + 1))
        self.states = [slice(a, b) for a, b in pairwise(ends) if b > a]

    @cached_property
    def _incidence(self) -> csc_array:
        """Each subject's stays: (subjects, atoms)."""
        ones = np.ones(len(self._members[0]))
        return csc_array((ones, *self._members), (self.subjects, len(self.count)))

    @cached_property
    def mass(self) -> Floats:
        """Each atom's chance, among the stays in its state."""
        return self.count * self._unit_mass(self.count[:, None])[:, 0]

    @cached_property
    def unseen(self) -> Atoms:
        """The longest stay of each state in which that stay is censored."""
        last = [each.stop - 1 for each in self.states if not self.ended[each.stop - 1]]
        goal = np.full(len(last), self.graph.live)
        return Atoms(self.graph, self.atoms.origin[last], goal, self.atoms.duration[last])

    @property
    def unseen_mass(self) -> Floats:
        """The chance of outlasting each of those stays."""
        return 1.0 - np.bincount(self.atoms.origin, self.mass)[self.unseen.origin]

    @property
    def horizon(self) -> float:
        """The time up to which the whole kernel is known."""
        return float(self.unseen.duration.min(initial=np.inf))

    def measure(
        self, functional: Functional, weights: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Values and standard errors (values, kernels), for weights (subjects, kernels).

        The error is the infinitesimal jackknife's over subjects; for a Kaplan-Meier estimate it
        is Greenwood's.
        """
        weights = np.ones((self.subjects, 1)) if weights is None else weights
        count = self._incidence.T @ weights + _TRACE * self.count[:, None]
        unit = self._unit_mass(count)
        value, slopes = functional(unit * count)
        for state in self.states:
            _influence(slopes[state], count[state], unit[state], self.ended[state])
        influence = self._incidence @ slopes.reshape(len(count), -1)
        influence = influence.reshape(self.subjects, *value.shape)
        return value, np.sqrt(np.einsum("svk,svk,sk->vk", influence, influence, weights))

    def _unit_mass(self, count: Floats) -> Floats:
        """The mass of one stay of each atom: a censored one hands its own on to longer ones."""
        unit = np.empty(count.shape)
        for state in self.states:
            done = self.ended[state, None]
            if done.all():
                unit[state] = 1 / count[state].sum(axis=0)
                continue
            at_risk = _sums_from(count[state])
            gain = np.where(done[:-1], 1.0, at_risk[:-1] / at_risk[1:])
            gained = np.concatenate([np.ones_like(at_risk[:1]), np.cumprod(gain, axis=0)])
            unit[state] = done * gained / at_risk[0]
        return unit


def tally(kinds: int, picks: Ints, column: Ints, columns: int) -> Floats:
    """How often each kind is picked in each column: (kinds, columns)."""
    counts = np.bincount((picks * columns + column).ravel(), minlength=kinds * columns)
    return counts.reshape(kinds, columns).astype(float)


def resample(subjects: int, size: int, rng: np.random.Generator) -> Floats:
    """The weights (subjects, size) of bootstrap samples."""
    return tally(subjects, rng.integers(subjects, size=(subjects, size)), np.arange(size), size)


def _sums_from(values: Floats) -> Floats:
    return np.cumsum(values[::-1], axis=0)[::-1]


def _influence(slopes: Floats, count: Floats, unit: Floats, ended: Mask) -> None:
    """Turn slopes in the masses of one state's atoms into slopes in their counts, in place."""
    slopes *= unit[:, None]
    total = np.einsum("avk,ak->vk", slopes, count) / count.sum(axis=0)
    censored = np.flatnonzero(~ended[:-1])
    if len(censored):
        at_risk = _sums_from(count)[:, None]
        beyond = _sums_from(slopes * count[:, None])[censored + 1]
        handed_on = np.zeros(slopes.shape)
        handed_on[censored + 1] = beyond * (1 / at_risk[censored + 1] - 1 / at_risk[censored])
        slopes[censored] += beyond / at_risk[censored]
        slopes -= np.cumsum(handed_on, axis=0)
    slopes -= total
