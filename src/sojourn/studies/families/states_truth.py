"""The true Markov model of a study, and the quantities that are asked of it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from sojourn import limits
from sojourn.arrays import Floats, Mask
from sojourn.errors import InputError
from sojourn.inference.quantity import Linear, Quantity
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.terms import Terms
from sojourn.multistate.quantities.process import MarkovProcess
from sojourn.numerics.basis import find_basis
from sojourn.numerics.scales import LOG
from sojourn.reading.toml_file import Schema
from sojourn.studies.families.base import known
from sojourn.studies.families.keys import Label, Layout, Many, Positive, at_key


class ModelKeys(Schema):
    rates: dict[str, Positive] = Field(min_length=1, max_length=limits.TRANSITIONS.most)
    formula: str | None = None
    effects: dict[str, dict[str, Positive]] = Field(default_factory=dict)


class ProbabilityKeys(Schema):
    origin: Label = Field(alias="from")
    to: Label
    time: Positive


class QuantityKeys(Schema):
    rates: Many[str] = Field(default_factory=list)
    effects: Many[str] = Field(default_factory=list)
    sojourns: Many[Label] = Field(default_factory=list)
    probabilities: Many[ProbabilityKeys] = Field(default_factory=list)
    at: dict[str, Any] | None = None


def graph_of(keys: ModelKeys) -> Graph:
    """With every state timed. A key of model.rates is a move, written FROM:TO."""
    moves = [written.split(":") for written in keys.rates]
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

    def __init__(self, graph: Graph, layout: Layout, formula: str | None, key: str) -> None:
        self.graph, self._others = graph, tuple(layout.covariates)
        self.design = layout.design(formula, key, offsets=False)
        rows, moves = self.design.matrix(len(layout.counts)), graph.moves
        with at_key(key):
            find_basis(self.design.columns, self.design.names)
        self.centre, self.spread = rows.mean(axis=0), rows.std(axis=0)
        column, move = np.divmod(np.arange(moves * (rows.shape[1] + 1)), moves)
        limits.RATE_PARAMETERS.check(len(move), key)
        self.terms = Terms(self._scaled(rows), move, column)

    def _scaled(self, rows: Floats) -> Floats:
        return np.insert((rows - self.centre) / self.spread, 0, 1.0, axis=-1)

    def theta(self, keys: ModelKeys, unit: float) -> Floats:
        """The true parameters. The file's rates hold where every term is 0."""
        moves, names = list(keys.rates), self.design.names
        slopes = np.zeros((len(names), len(moves)))
        for move, effects in keys.effects.items():
            known(move, moves, "A key of model.effects")
            for name, ratio in effects.items():
                known(name, names, f"A key of model.effects.{move}")
                slopes[names.index(name), moves.index(move)] = np.log(ratio)
        levels = np.log(np.array(list(keys.rates.values())) * unit) + self.centre @ slopes
        return np.r_[levels, (slopes * self.spread[:, None]).ravel()]

    def quantities(self, keys: QuantityKeys, unit: float) -> dict[str, Quantity]:
        """By name. With none asked for: every rate, and every effect."""
        graph = self.graph
        moves = [graph.move_name(move) for move in range(graph.moves)]
        if not (keys.rates or keys.effects or keys.sojourns or keys.probabilities):
            keys = QuantityKeys(rates=moves, effects=moves, at=keys.at)
        process = MarkovProcess(graph, self.terms.weights(self._row(keys.at)), unit)
        found: dict[str, Quantity] = {}
        for move in keys.rates:
            found[f"rate({move})"] = process.rate(
                moves.index(known(move, moves, "quantities.rates"))
            )
        for move in keys.effects:
            place = moves.index(known(move, moves, "quantities.effects"))
            for column, name in enumerate(self.design.names, 1):
                own = (self.terms.move == place) & (self.terms.column == column)
                found[f"effect({move}, {name})"] = Linear(own / self.spread[column - 1], 0.0, LOG)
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

    def _row(self, at: Mapping[str, Any] | None) -> Floats:
        """The scaled row at which rates are reported; by default, where every term is 0."""
        if at is None:
            return self._scaled(np.zeros(len(self.centre)))
        with at_key("quantities.at"):
            return self._scaled(self.design.at(at, others=self._others).row)
