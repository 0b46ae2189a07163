"""A fitted Markov model, and the things that can be asked of it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.errors import NotEstimableError
from sojourn.inference.fitted import Fitted
from sojourn.inference.model import Status
from sojourn.inference.quantity import Linear, Quantity
from sojourn.likelihood.targets import Target
from sojourn.multistate.data.covariates import Covariates, Setting
from sojourn.multistate.data.observations import Observations
from sojourn.multistate.data.problem import Problem
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.solving import Whole, model_of, solve
from sojourn.multistate.model.structure import Structure
from sojourn.multistate.quantities import emitted
from sojourn.multistate.quantities.changing import ChangingProcess
from sojourn.multistate.quantities.process import MarkovProcess
from sojourn.numerics.scales import LOG

_NONE = -8.0  # the log rate, in mean gaps, below which one that runs away is going to zero


@dataclass(frozen=True, eq=False)
class MarkovFit:
    problem: Problem
    whole: Whole  # without the restriction
    fitted: Fitted
    lesser: list[float] = field(default_factory=list)  # how far below each other maximum lies

    @classmethod
    def of(cls, problem: Problem, seed: int) -> MarkovFit:
        whole = model_of(problem, seed)
        fitted, lesser = solve(problem, whole, problem.restriction)
        if fitted.maximum.status[0] == Status.FAILED:
            fewer = "states" if problem.structure.has_several_maxima else "terms"
            raise NotEstimableError(
                "The search found no maximum of the likelihood: the data say too little of so "
                f"many rates. List fewer moves with --transitions, or use fewer {fewer}."
            )
        return cls(problem, whole, fitted, lesser)

    @property
    def records(self) -> Observations:
        return self.problem.records

    @property
    def covariates(self) -> Covariates:
        return self.problem.covariates

    @property
    def structure(self) -> Structure:
        return self.problem.structure

    @property
    def graph(self) -> Graph:
        """Of the states, whatever their phases."""
        return self.records.graph

    @property
    def size(self) -> int:
        return self.problem.restriction.size

    @cached_property
    def theta(self) -> Floats:
        """All the parameters, those that the restriction sets too."""
        return self.problem.restriction.whole(self.fitted.theta)

    @property
    def loglik(self) -> float:
        """A timed entry and a normal marker have densities, which are in the user's units."""
        records, seen = self.records, self.problem.seen
        units = records.tally(records.steps.entry) * math.log(records.time_scale)
        if seen is not None:
            units += int((~np.isnan(seen.value)).sum()) * math.log(self.problem.emitted.spread)
        return self.fitted.loglik - units

    @cached_property
    def periods(self) -> list[str]:
        """Their names; none without breaks."""
        edges = list(map(self.records.histories.clock.spelled, self.problem.course.breaks))
        if not edges:
            return []
        return [
            f"before {edges[0]}",
            *(f"{a} to {b}" for a, b in pairwise(edges)),
            f"from {edges[-1]}",
        ]

    def rates(self, settings: Sequence[Setting]) -> list[Target]:
        graph, found = self.structure.graph, []
        for setting, (period, span) in product(settings, enumerate(self.periods or [""])):
            named = {"period": span} if span else {}
            for move, rate in enumerate(self._steady(setting, period).rates):
                name = f"rate {graph.move_name(move)} {span}".strip()
                found.append(self._figure(self._ends(move) | named, name, setting.label, rate))
        return found

    def effects(self) -> list[Target]:
        terms, covariates, graph = self.structure.terms, self.covariates, self.structure.graph
        unit = np.eye(terms.size, self.structure.size)
        return self._targets(
            emitted.Figure(
                self._ends(move) | {"name": covariates.names[column]},
                f"effect of {covariates.names[column]} on {graph.move_name(move)}",
                Linear(unit[index] / covariates.spread[column], scale=LOG),
            )
            for index, (move, column) in enumerate(zip(terms.move, terms.column, strict=True))
            if 0 < column < len(covariates.names)
        )

    def emissions(self, settings: Sequence[Setting]) -> dict[str, list[Target]]:
        """By the name of their table."""
        structure, own = self.structure, self.problem.emitted
        found = {
            "misclassification": [
                f for s in settings for f in emitted.errors(structure, own, s.given)
            ],
            "misclassification_effects": list(emitted.error_effects(structure, own)),
            "marker": [f for s in settings for f in emitted.marker_laws(structure, own, s.given)],
            "marker_effects": list(emitted.marker_effects(structure, own)),
            "initial": list(emitted.first_states(structure)),
        }
        return {
            table: self._targets({figure.name: figure for figure in figures}.values())
            for table, figures in found.items()
        }

    def sojourns(self, settings: Sequence[Setting]) -> list[Target]:
        return [
            self._figure(
                {"state": name}, f"mean sojourn in {name}", at, process.sojourn(state), parts
            )
            for process, at, parts in self._processes(settings)
            for state, name in self._states(~self.graph.absorbing)
        ]

    def probabilities(self, settings: Sequence[Setting], times: Sequence[float]) -> list[Target]:
        states = list(enumerate(self.graph.names))
        return [
            self._figure(
                {"from": origin, "to": target, "time": time},
                f"probability {origin}:{target} after {time:g}",
                at,
                process.probability(start, end, time),
                parts,
            )
            for process, at, parts in self._processes(settings)
            for time in filter(math.isfinite, times)
            for (start, origin), (end, target) in product(states, states)
        ]

    def occupancy(self, settings: Sequence[Setting], times: Sequence[float]) -> list[Target]:
        return [
            self._figure(
                {"from": origin, "to": target, "time": time},
                f"time in {target} from {origin} up to {time:g}",
                at,
                process.occupancy(start, end, time),
                parts,
            )
            for process, at, parts in self._processes(settings)
            for time in times
            for start, origin in self._states(~self.graph.absorbing)
            for end, target in enumerate(self.graph.names)
        ]

    def passages(self, settings: Sequence[Setting], goal: Mask) -> list[Target]:
        target = " or ".join(name for _, name in self._states(goal))
        return [
            self._figure(
                {"from": origin, "to": target},
                f"mean passage from {origin} to {target}",
                at,
                process.passage(start, goal, self.absent),
                parts,
            )
            for process, at, parts in self._processes(settings)
            for start, origin in self._states(~goal & ~self.graph.absorbing & goal.any())
        ]

    def may_miss(self, start: str, goal: Mask) -> bool:
        """Whether the moves allow a subject never to reach the goal."""
        process = MarkovProcess(self.structure.graph, np.zeros(0), state_of=self._state_of)
        return process.may_miss(self.graph.names.index(start), goal)

    @cached_property
    def absent(self) -> Mask | None:
        """The moves whose rate is estimated as zero for every subject, if there are any."""
        if self.fitted.maximum.status[0] == Status.CONVERGED:
            return None
        terms, unit = self.structure.terms, np.eye(self.structure.graph.moves, self.structure.size)
        slow = terms.log_rates(self.theta[: terms.size]).max(axis=0) < _NONE
        for move in np.flatnonzero(slow):
            slow[move] = self.fitted.runs_away(
                self.problem.restriction.quantity(Linear(unit[move]))
            )
        return slow if slow.any() else None

    @property
    def _state_of(self) -> np.ndarray | None:
        return self.structure.phases.state_of if self.structure.phases.any else None

    def _steady(self, setting: Setting, period: int) -> MarkovProcess:
        weights = self.covariates.weights(setting, period)
        if more := self.structure.size - len(weights):
            weights = np.pad(weights, ((0, more), (0, 0)))
        graph, scale = self.structure.graph, self.records.time_scale
        return MarkovProcess(graph, weights, scale, setting.label, self._state_of)

    def _processes(
        self, settings: Sequence[Setting]
    ) -> Iterable[tuple[MarkovProcess, str, tuple[Quantity, ...]]]:
        """Each from the origin of the predictions, with its label and the rates that it follows."""
        course, carry = self.problem.course, self.problem.restriction.quantity
        for setting in settings:
            later = [
                self._steady(setting, k) for k in range(course.period, self.covariates.periods)
            ]
            process, rates = later[0], tuple(carry(rate) for each in later for rate in each.rates)
            if course.changes:
                starts, rows = course.pieces(self.covariates, setting)
                process = ChangingProcess(
                    *(process.graph, process.weights, process.time_scale, "", process.state_of),
                    pieces=replace(self.structure.terms, patterns=rows),
                    starts=starts,
                    estimate=self.theta,
                )
            yield process, setting.label, rates

    def _states(self, chosen: Mask) -> list[tuple[int, str]]:
        return [(int(state), self.graph.names[state]) for state in np.flatnonzero(chosen)]

    def _targets(self, figures: Iterable[emitted.Figure]) -> list[Target]:
        carry = self.problem.restriction.quantity
        return [Target(labels, name, self.fitted, carry(each)) for labels, name, each in figures]

    def _figure(
        self,
        labels: dict[str, Any],
        name: str,
        at: str,
        quantity: Quantity,
        parts: Sequence[Quantity] = (),
    ) -> Target:
        name, quantity = (
            f"{name} at {at}" if at else name,
            self.problem.restriction.quantity(quantity),
        )
        return Target(labels | {"at": at}, name, self.fitted, quantity, "", parts)

    def _ends(self, move: int) -> dict[str, Any]:
        graph = self.structure.graph
        return {"from": graph.names[graph.origin[move]], "to": graph.names[graph.target[move]]}
