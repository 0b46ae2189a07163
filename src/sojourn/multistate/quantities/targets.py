"""A fitted Markov model, and the things that can be asked of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from sojourn.arrays import Mask
from sojourn.errors import NotEstimableError
from sojourn.inference.fitted import Fitted
from sojourn.inference.model import Status
from sojourn.inference.quantity import Linear, Quantity
from sojourn.likelihood.targets import Target
from sojourn.multistate.data.covariates import Covariates, RateWeights
from sojourn.multistate.data.observations import Observations
from sojourn.multistate.model.fitting import fit_markov
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.panel import FASTEST_LOG_RATE
from sojourn.multistate.numerics.prevalence import Prevalence
from sojourn.multistate.quantities.process import MarkovProcess
from sojourn.numerics.scales import LOG


@dataclass(frozen=True, eq=False)
class MarkovFit:
    records: Observations
    covariates: Covariates
    fitted: Fitted

    @classmethod
    def of(cls, records: Observations, covariates: Covariates, seed: int) -> MarkovFit:
        fitted = fit_markov(records.graph, covariates.terms, records.subject, records.steps, seed)
        if fitted.maximum.status[0] == Status.FAILED:
            raise NotEstimableError(
                "The search found no maximum of the likelihood: the data say too little of so "
                "many rates. List fewer moves with --transitions, or use fewer terms."
            )
        return cls(records, covariates, fitted)

    @property
    def graph(self) -> Graph:
        return self.records.graph

    @property
    def loglik(self) -> float:
        """A timed entry has a density, which is per unit of the user's time."""
        entries = np.count_nonzero(self.records.steps.entry)
        return self.fitted.loglik - int(entries) * math.log(self.records.time_scale)

    @cached_property
    def prevalence(self) -> Prevalence:
        log_rates = self.covariates.terms.log_rates(self.fitted.theta)
        if not self.records.complete:
            log_rates = np.minimum(log_rates, FASTEST_LOG_RATE)
        with np.errstate(over="ignore"):
            return Prevalence(self.records, np.exp(log_rates) / self.records.time_scale)

    def rates(self, settings: Sequence[RateWeights]) -> list[Target]:
        return [
            self._figure(
                self._ends(move), f"rate {self.graph.move_name(move)}", process, rate
            )._replace(parts=())
            for process in self._processes(settings)
            for move, rate in enumerate(process.rates)
        ]

    def effects(self) -> list[Target]:
        terms, covariates, unit = self.covariates.terms, self.covariates, np.eye(self.size)
        return [
            Target(
                self._ends(move) | {"name": covariates.names[column]},
                f"effect of {covariates.names[column]} on {self.graph.move_name(move)}",
                self.fitted,
                Linear(unit[index] / covariates.spread[column], scale=LOG),
            )
            for index, (move, column) in enumerate(zip(terms.move, terms.column, strict=True))
            if column
        ]

    def sojourns(self, settings: Sequence[RateWeights]) -> list[Target]:
        return [
            self._figure(
                {"state": name}, f"mean sojourn in {name}", process, process.sojourn(state)
            )
            for process in self._processes(settings)
            for state, name in self._states(~self.graph.absorbing)
        ]

    def probabilities(
        self, settings: Sequence[RateWeights], times: Sequence[float]
    ) -> list[Target]:
        states = list(enumerate(self.graph.names))
        return [
            self._figure(
                {"from": origin, "to": target, "time": time},
                f"probability {origin}:{target} after {time:g}",
                process,
                process.probability(start, end, time),
            )
            for process in self._processes(settings)
            for time in filter(math.isfinite, times)
            for (start, origin), (end, target) in product(states, states)
        ]

    def occupancy(self, settings: Sequence[RateWeights], times: Sequence[float]) -> list[Target]:
        return [
            self._figure(
                {"from": origin, "to": target, "time": time},
                f"time in {target} from {origin} up to {time:g}",
                process,
                process.occupancy(start, end, time),
            )
            for process in self._processes(settings)
            for time in times
            for start, origin in self._states(~self.graph.absorbing)
            for end, target in enumerate(self.graph.names)
        ]

    def passages(self, settings: Sequence[RateWeights], goal: Mask) -> list[Target]:
        target = " or ".join(name for _, name in self._states(goal))
        return [
            self._figure(
                {"from": origin, "to": target},
                f"mean passage from {origin} to {target}",
                process,
                process.passage(start, goal),
            )
            for process in self._processes(settings)
            for start, origin in self._states(~goal & ~self.graph.absorbing & goal.any())
        ]

    @property
    def size(self) -> int:
        return self.covariates.terms.size

    def _processes(self, settings: Sequence[RateWeights]) -> list[MarkovProcess]:
        scale = self.records.time_scale
        return [MarkovProcess(self.graph, each.weights, scale, each.label) for each in settings]

    def _states(self, chosen: Mask) -> list[tuple[int, str]]:
        return [(int(state), self.graph.names[state]) for state in np.flatnonzero(chosen)]

    def _figure(
        self, labels: dict[str, Any], name: str, process: MarkovProcess, quantity: Quantity
    ) -> Target:
        name = f"{name} at {process.label}" if process.label else name
        return Target(
            labels | {"at": process.label}, name, self.fitted, quantity, "", process.rates
        )

    def _ends(self, move: int) -> dict[str, Any]:
        graph = self.graph
        return {"from": graph.names[graph.origin[move]], "to": graph.names[graph.target[move]]}
