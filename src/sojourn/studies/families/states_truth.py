"""The true Markov model of a study, and the quantities that are asked of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from sojourn import limits
from sojourn.arrays import Floats, Mask
from sojourn.errors import InputError
from sojourn.inference.quantity import Linear, Quantity
from sojourn.multistate.data.hidden import MOST_PHASES
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.structure import Phases
from sojourn.multistate.model.terms import Terms
from sojourn.multistate.quantities.changing import ChangingProcess
from sojourn.multistate.quantities.process import MarkovProcess
from sojourn.numerics.basis import find_basis
from sojourn.numerics.scales import LOG
from sojourn.reading.toml_file import Schema
from sojourn.studies.families.base import known
from sojourn.studies.families.keys import Label, Layout, Many, Positive, at_key
from sojourn.studies.families.states_hidden import Chance, MarkerKeys


class ModelKeys(Schema):
    rates: dict[str, Positive] = Field(min_length=1, max_length=limits.TRANSITIONS.most)
    formula: str | None = None
    effects: dict[str, dict[str, Positive]] = Field(default_factory=dict)
    breaks: Many[Positive] = Field(default_factory=list, max_length=limits.BREAKS.most)
    changes: dict[str, Many[Positive]] = Field(default_factory=dict)
    phases: dict[str, Annotated[int, Field(ge=1, le=MOST_PHASES)]] = Field(default_factory=dict)
    misread: dict[str, Chance] = Field(default_factory=dict)
    marker: MarkerKeys | None = None


class ProbabilityKeys(Schema):
    origin: Label = Field(alias="from")
    to: Label
    time: Positive


class QuantityKeys(Schema):
    rates: Many[str] = Field(default_factory=list)
    effects: Many[str] = Field(default_factory=list)
    sojourns: Many[Label] = Field(default_factory=list)
    probabilities: Many[ProbabilityKeys] = Field(default_factory=list)
    hidden: bool = False
    at: dict[str, Any] | None = None

    @property
    def any(self) -> bool:
        return bool(
            self.rates or self.effects or self.sojourns or self.probabilities or self.hidden
        )


def phases_of(keys: ModelKeys) -> Phases:
    """With every state timed. A key of model.rates is a move, written FROM:TO."""
    if not keys.phases:
        return Phases.none(_graph(list(keys.rates)))
    state_of = {f"{s}[{k + 1}]": s for s, count in keys.phases.items() for k in range(count)}
    ends = ([state_of.get(end, end) for end in written.split(":")] for written in keys.rates)
    states = _graph(list(dict.fromkeys(":".join(each) for each in ends if len(set(each)) > 1)))
    live = np.array(states.names)[~states.absorbing].tolist()
    counts = {known(name, live, "A key of model.phases"): n for name, n in keys.phases.items()}
    phases = Phases(states, np.array([counts.get(name, 1) for name in states.names]))
    moves = list(map(phases.graph.move_name, range(phases.graph.moves)))
    if set(moves) != set(keys.rates):
        raise InputError(f"With model.phases, the keys of model.rates are {', '.join(moves)}.")
    return phases


def _graph(written: list[str]) -> Graph:
    if not written:
        raise InputError("model.rates has no move between two states.")
    moves = [each.split(":") for each in written]
    for ends in moves:
        if len(ends) != 2 or ends[0] == ends[1] or not all(ends):
            raise InputError(f"model.rates has '{':'.join(ends)}'. Write a move as \"FROM:TO\".")
    names = tuple(dict.fromkeys(state for ends in moves for state in ends))
    limits.STATES.check(len(names), "model.rates")
    origin, target = np.array([[names.index(state) for state in ends] for ends in moves]).T
    return Graph(names, origin, target, np.ones(len(names), bool), np.zeros((0, len(names)), bool))


def states_in(graph: Graph, listed: list[str], key: str) -> Mask:
    if listed == ["all"] and "all" not in graph.names:
        return np.ones(graph.size, bool)
    return np.isin(graph.names, [known(each, graph.names, key) for each in listed])


class RateRegression:
    """Every move's log rate as linear in one formula's columns, centred and scaled."""

    def __init__(
        self, phases: Phases, layout: Layout, formula: str | None, key: str, breaks: list[float]
    ) -> None:
        graph, self.phases, self.breaks = phases.graph, phases, breaks
        self.graph, self._others = graph, tuple(layout.covariates)
        self.design = layout.design(formula, key, offsets=False)
        rows, moves = self.design.matrix(len(layout.counts)), graph.moves
        with at_key(key):
            find_basis(self.design.columns, self.design.names)
        self.centre, self.spread = rows.mean(axis=0), rows.std(axis=0)
        column, move = np.divmod(np.arange(moves * (rows.shape[1] + 1)), moves)
        limits.RATE_PARAMETERS.check(len(move), key)
        self.terms = Terms(self._scaled(rows), move, column).in_periods(len(breaks) + 1)

    def _scaled(self, rows: Floats) -> Floats:
        return np.insert((rows - self.centre) / self.spread, 0, 1.0, axis=-1)

    def theta(self, keys: ModelKeys, unit: float) -> Floats:
        """The true parameters. The file's rates hold where every term is 0."""
        moves, names = list(map(self.graph.move_name, range(self.graph.moves))), self.design.names
        slopes = np.zeros((len(names), len(moves)))
        for move, effects in keys.effects.items():
            known(move, moves, "A key of model.effects")
            for name, ratio in effects.items():
                known(name, names, f"A key of model.effects.{move}")
                slopes[names.index(name), moves.index(move)] = np.log(ratio)
        changes = np.zeros((len(self.breaks), len(moves)))
        for move, ratios in keys.changes.items():
            if len(ratios) != len(self.breaks):
                raise InputError(f"model.changes.{move} takes a ratio for each of model.breaks.")
            changes[:, moves.index(known(move, moves, "A key of model.changes"))] = np.log(ratios)
        levels = (
            np.log(np.array([keys.rates[move] for move in moves]) * unit) + self.centre @ slopes
        )
        return np.r_[levels, (slopes * self.spread[:, None]).ravel(), changes.ravel()]

    def quantities(self, keys: QuantityKeys, unit: float, size: int) -> dict[str, Quantity]:
        """By name, of `size` parameters. With none asked for: every rate, and every effect."""
        graph = self.graph
        moves = [graph.move_name(move) for move in range(graph.moves)]
        if not keys.any:
            keys = QuantityKeys(rates=moves, effects=moves, at=keys.at)
        steady, process = self._processes(self._row(keys.at), unit, size)
        found: dict[str, Quantity] = {}
        for move in keys.rates:
            place = moves.index(known(move, moves, "quantities.rates"))
            found[f"rate({move})"] = steady[0].rate(place)
            for time, later in zip(self.breaks, steady[1:], strict=True):
                found[f"rate({move}, from {time:.15g})"] = later.rate(place)
        for move in keys.effects:
            place = moves.index(known(move, moves, "quantities.effects"))
            for column, name in enumerate(self.design.names, 1):
                own = (self.terms.move == place) & (self.terms.column == column)
                own = np.pad(own, (0, size - len(own)))
                found[f"effect({move}, {name})"] = Linear(own / self.spread[column - 1], 0.0, LOG)
        graph = self.phases.states
        live = [name for name, ends in zip(graph.names, graph.absorbing, strict=True) if not ends]
        for state in keys.sojourns:
            place = graph.names.index(known(state, live, "quantities.sojourns"))
            found[f"sojourn({state})"] = process.sojourn(place)
        for each in keys.probabilities:
            start = graph.names.index(known(each.origin, live, "quantities.probabilities.from"))
            reached = np.array(graph.names)[graph.reach[start]].tolist()
            end = graph.names.index(known(each.to, reached, "quantities.probabilities.to"))
            name = f"probability({each.origin}:{each.to}, {each.time:.15g})"
            found[name] = process.probability(start, end, each.time)
        return found

    def _processes(
        self, row: Floats, unit: float, size: int
    ) -> tuple[list[MarkovProcess], MarkovProcess]:
        """That of each period, and the one that goes through them all from time 0."""
        periods, state_of = len(self.breaks) + 1, self.phases.state_of
        rows = np.hstack([np.tile(row, (periods, 1)), np.eye(periods)[:, 1:]])
        more = ((0, size - self.terms.size), (0, 0))
        steady = [
            MarkovProcess(self.graph, np.pad(self.terms.weights(each), more), unit, "", state_of)
            for each in rows
        ]
        if not self.breaks:
            return steady, steady[0]
        return steady, ChangingProcess(
            *(self.graph, steady[0].weights, unit, "", state_of),
            pieces=replace(self.terms, patterns=rows),
            starts=np.r_[0.0, self.breaks],
        )

    def _row(self, at: Mapping[str, Any] | None) -> Floats:
        """The scaled row at which rates are reported; by default, where every term is 0."""
        if at is None:
            return self._scaled(np.zeros(len(self.centre)))
        with at_key("quantities.at"):
            return self._scaled(self.design.at(at, others=self._others).row)
