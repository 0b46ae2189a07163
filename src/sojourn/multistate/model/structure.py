"""A multi-state model in full: its true states and their phases, rates, and emissions."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.multistate.model.emissions import Emission, FirstState, Marker, Misreading
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.terms import Terms
from sojourn.multistate.numerics.sightings import Sightings


@dataclass(frozen=True, eq=False)
class Phases:
    """A stay passes through its phases in order, and can end from each of them."""

    states: Graph  # as the file has them
    counts: Ints  # of each state's phases

    @classmethod
    def none(cls, states: Graph) -> Phases:
        return cls(states, np.ones(states.size, np.intp))

    @cached_property
    def any(self) -> bool:
        return bool((self.counts > 1).any())

    @cached_property
    def state_of(self) -> Ints:
        return np.repeat(np.arange(self.states.size), self.counts)

    @cached_property
    def entrance(self) -> Ints:
        """The first phase of each state."""
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def is_entrance(self) -> Mask:
        return np.isin(np.arange(len(self.state_of)), self.entrance)

    @cached_property
    def members(self) -> Floats:
        """(states, phases)"""
        return np.eye(self.states.size)[:, self.state_of]

    @cached_property
    def graph(self) -> Graph:
        """Of the phases."""
        states, state_of, entrance = self.states, self.state_of, self.entrance
        if not self.any:
            return states
        moves = [(phase - 1, phase) for phase in np.flatnonzero(~self.is_entrance).tolist()]
        for origin, target in zip(states.origin, states.target, strict=True):
            moves += [
                (phase, entrance[target]) for phase in np.flatnonzero(state_of == origin).tolist()
            ]
        names = tuple(
            name if count == 1 else f"{name}[{phase + 1}]"
            for name, count in zip(states.names, self.counts.tolist(), strict=True)
            for phase in range(count)
        )
        origins, targets = np.array(sorted(moves), np.intp).T
        timed, hazy = states.timed[state_of] & self.is_entrance, states.hazy
        hazy = None if hazy is None else hazy[state_of]
        return Graph(names, origins, targets, timed, states.sets[:, state_of], hazy)

    @cached_property
    def watched(self) -> Graph:
        """The same, while every move between states is timed."""
        return replace(self.graph, timed=self.is_entrance)

    @cached_property
    def parent(self) -> Ints:
        """The move between states that each move is; -1 for one to the next phase."""
        number = np.full((self.states.size, self.states.size), -1)
        number[self.states.origin, self.states.target] = np.arange(self.states.moves)
        return number[self.state_of[self.graph.origin], self.state_of[self.graph.target]]


@dataclass(frozen=True, eq=False)
class Structure:
    """The parameters are those of the rates, the errors, the marker and the first state."""

    phases: Phases
    terms: Terms  # a pattern is one of covariates, in one period
    breaks: Floats = field(default_factory=lambda: np.zeros(0))  # in mean gaps
    misreading: Misreading | None = None
    marker: Marker | None = None
    first: FirstState | None = None  # without it, each subject's first row is taken as given

    @property
    def graph(self) -> Graph:
        return self.phases.graph

    @property
    def errs(self) -> bool:
        """Whether a row's state may be other than it seems."""
        return self.misreading is not None or self.marker is not None

    @property
    def has_several_maxima(self) -> bool:
        return self.errs or self.phases.any

    @cached_property
    def emissions(self) -> list[tuple[Emission, slice]]:
        """Each with the place of its parameters."""
        parts: list[Emission] = [e for e in (self.misreading, self.marker, self.first) if e]
        edges = np.cumsum([self.terms.size, *(each.size for each in parts)]).tolist()
        return list(zip(parts, (slice(*ends) for ends in pairwise(edges)), strict=True))

    @cached_property
    def size(self) -> int:
        return self.terms.size + sum(each.size for each, _ in self.emissions)

    def span(self, emission: Emission) -> slice:
        return next(span for each, span in self.emissions if each is emission)

    def allowed(self, seen: Sightings) -> Mask:
        """(phases, rows): those that each row leaves possible."""
        states, phases = self.phases.states, self.phases
        allowed = states.members.T[:, seen.code]
        if self.misreading is not None:
            rows = self.misreading.applies(seen)
            allowed[:, rows] = self.misreading.possible[:, seen.code[rows]]
        if self.first is not None:
            allowed[:, seen.first] &= np.isin(np.arange(states.size), self.first.candidates)[
                :, None
            ]
        allowed[states.absorbing] &= ~seen.held | seen.entry | seen.first
        allowed = allowed[phases.state_of]
        allowed[~phases.is_entrance] &= ~seen.first
        return allowed
