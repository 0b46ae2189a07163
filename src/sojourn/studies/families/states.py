"""Studies of Markov multi-state models. Whole paths are drawn, and then observed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from sojourn import limits
from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError
from sojourn.inference.model import Model, Status
from sojourn.inference.newton import maximize
from sojourn.multistate.model.fitting import markov_model
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.panel import PanelModel
from sojourn.multistate.model.paths import PathModel
from sojourn.multistate.numerics.gaps import Steps
from sojourn.multistate.simulate.draws import simulate_paths
from sojourn.multistate.simulate.schedule import Schedule, VisitDesign
from sojourn.reading.toml_file import Schema
from sojourn.studies.families.base import Drawn, Found, Method, World, chunk_for, known
from sojourn.studies.families.censoring import Censoring, CensoringKeys
from sojourn.studies.families.keys import (
    Covariates,
    Label,
    Layout,
    Many,
    Positive,
    Size,
    each_method,
    rising,
)
from sojourn.studies.families.likelihood import LikelihoodKeys, Limiter, value_of
from sojourn.studies.families.states_truth import (
    ModelKeys,
    QuantityKeys,
    RateRegression,
    graph_of,
    states_in,
)

MOST_MOVES = 1000  # that the fastest rate may make in the whole follow-up


class DesignKeys(Schema):
    subjects: Many[Size]
    start: Label
    visits: Many[Positive] = Field(min_length=1, max_length=limits.VISITS.most)
    exact: Many[Label] = Field(default_factory=list)
    covariates: Covariates = Field(default_factory=dict)


class StatesMethodKeys(LikelihoodKeys):
    formula: str | None = None
    exact: Many[Label] | None = None


class Keys(Schema):
    model: ModelKeys
    design: DesignKeys
    censoring: CensoringKeys = CensoringKeys()
    quantities: QuantityKeys = QuantityKeys()
    methods: list[StatesMethodKeys]


class Rows(NamedTuple):
    """What is recorded after time 0, in order. A person is a subject of one sample."""

    person: Ints
    time: Floats
    state: Ints
    entry: Mask  # whether the row is a timed entry, and not a visit


class StatesWorld(World[Rows]):
    """Inside, the unit of time is the mean gap between visits."""

    def __init__(self, keys: Keys, levels: list[float]) -> None:
        design, self.graph = keys.design, graph_of(keys.model)
        self.layout = Layout(design.subjects, design.covariates, "design.subjects")
        self._columns = self.layout.columns(("id", "time", "state"))
        live = np.array(self.graph.names)[~self.graph.absorbing].tolist()
        self.start = self.graph.names.index(known(design.start, live, "design.start"))
        if not self.graph.reach[self.start].all():
            raise InputError("design.start must lead to every state of model.rates.")
        rising(design.visits, "design.visits")
        self.unit = design.visits[-1] / len(design.visits)
        self.visits = np.array(design.visits) / self.unit
        self.timed = states_in(self.graph, design.exact, "design.exact")
        truth = RateRegression(self.graph, self.layout, keys.model.formula, "model.formula")
        theta = truth.theta(keys.model, self.unit)
        self.rates = np.exp(truth.terms.log_rates(theta))
        if not (moves := self.rates.max() * self.visits[-1]) <= MOST_MOVES:
            raise InputError(
                f"model.rates allow over {MOST_MOVES:,} moves within design.visits. "
                "Give both in the same unit of time."
            )
        self._censoring = Censoring(keys.censoring, self.layout, self._pilot)
        self.censoring_time = self._censoring.time
        self.chunk = chunk_for(self.layout.size * (len(self.visits) + moves), 500)
        self.truths = {
            name: value_of(each, theta)
            for name, each in truth.quantities(keys.quantities, self.unit).items()
        }
        self.methods = each_method(keys.methods, lambda own: StatesMethod(own, keys, self, levels))

    def _moves(self, pattern: Ints, rng: np.random.Generator) -> tuple[Rows, Floats]:
        """Every move of people with these patterns, and when each is absorbed, if ever."""
        parts = []
        for each in np.unique(pattern).tolist():
            people = np.flatnonzero(pattern == each)
            alone = Schedule.regular(np.array([self.start]), self.visits[-1:], each)
            steps = simulate_paths(self.graph, alone, self.rates, len(people), rng)
            steps = steps.at(steps.entry)
            time = pd.Series(steps.length).groupby(steps.owner).cumsum().to_numpy()
            parts.append(Rows(people[steps.owner], time, steps.end, steps.entry))
        moves = Rows._make(map(np.concatenate, zip(*parts, strict=True)))
        ended, lives = self.graph.absorbing[moves.state], np.full(len(pattern), np.inf)
        lives[moves.person[ended]] = moves.time[ended]
        return moves, lives

    def _pilot(self, nodes: int) -> Floats:
        pattern = np.repeat(np.arange(len(self.rates)), 5 * nodes)
        lives = self._moves(pattern, np.random.default_rng(0))[1]
        return lives.reshape(len(self.rates), -1) * self.unit

    def draw(self, size: int, rng: np.random.Generator) -> Drawn[Rows]:
        moves, lives = self._moves(np.tile(self.layout.point, size), rng)
        lives = lives.reshape(size, -1) * self.unit
        stops = self._censoring.declared.stops(lives, rng)
        ended = np.isfinite(lives) & (lives <= stops)
        ends = np.minimum(stops / self.unit, self.visits[-1])
        # Rounding must not put a stop before the failure that set it.
        ends = np.where(lives == stops, np.minimum(ends * (1 + 1e-12), self.visits[-1]), ends)
        return Drawn(self._observe(moves, ends.ravel()), 1 - ended.mean(axis=1))

    def _observe(self, moves: Rows, ends: Floats) -> Rows:
        """The visits and timed entries. A subject who is censored is seen once more then."""
        person, visit = np.nonzero(np.r_[0.0, self.visits[:-1]] < ends[:, None])
        time = np.minimum(self.visits[visit], ends[person])
        looks = Rows(person, time, np.full(len(person), -1), np.zeros(len(person), bool))
        rows = Rows._make(map(np.concatenate, zip(moves, looks, strict=True)))
        rows = _at(rows, np.lexsort((rows.time, rows.person)))
        first = _firsts(rows.person)
        latest = np.maximum.accumulate(np.where(rows.entry | first, np.arange(len(first)), 0))
        rows = rows._replace(state=np.where(rows.entry, rows.state, self.start)[latest])
        return _recorded(_at(rows, rows.time <= ends[rows.person]), self.graph, self.timed)

    def take(self, samples: Rows, index: Ints) -> Rows:
        sample, subject = np.divmod(samples.person, self.layout.size)
        person = np.searchsorted(index, sample) * self.layout.size + subject
        return _at(samples._replace(person=person), np.isin(sample, index))

    def frames(self, samples: Rows) -> Iterator[pd.DataFrame]:
        sample, subjects = np.divmod(samples.person, self.layout.size)
        names = np.array(self.graph.names, object)
        for own in np.split(np.arange(len(sample)), np.flatnonzero(_firsts(sample))[1:]):
            first = np.flatnonzero(_firsts(subjects[own]))
            subject = np.insert(subjects[own], first, subjects[own][first])
            columns = {
                "id": subject + 1,
                "time": np.insert(samples.time[own] * self.unit, first, 0.0),
                "state": names[np.insert(samples.state[own], first, self.start)],
            }
            yield pd.DataFrame(columns | {n: each[subject] for n, each in self._columns.items()})


class StatesMethod(Method[Rows]):
    def __init__(
        self, keys: StatesMethodKeys, study: Keys, world: StatesWorld, levels: list[float]
    ) -> None:
        timed = world.timed if keys.exact is None else states_in(world.graph, keys.exact, "exact")
        if (timed & ~world.timed).any():
            raise InputError("exact can list only states that design.exact times.")
        self._graph, self._world = replace(world.graph, timed=timed), world
        formula = study.model.formula if keys.formula is None else keys.formula
        fitted = RateRegression(self._graph, world.layout, formula, "formula")
        own = fitted.quantities(study.quantities, world.unit)
        self.quantities = [name for name in world.truths if name in own]
        self._quantities = [own[name] for name in self.quantities]
        self._terms, self._limiter = fitted.terms, Limiter.of(keys, levels)
        self._start = np.zeros(fitted.terms.size)
        self._start[: self._graph.moves] = np.log(world.rates).mean(axis=0)
        self.name = keys.label(keys.formula, keys.interval) or "estimate"
        self.has_intervals = keys.interval != "none"

    def apply(self, samples: Rows, rng: np.random.Generator) -> Found:
        world, graph = self._world, self._graph
        # An entry that this method does not take as timed is, to it, a visit at that moment.
        entry, first = samples.entry & graph.timed[samples.state], _firsts(samples.person)
        sample, subject = np.divmod(samples.person, world.layout.size)
        start = np.where(first, world.start, np.roll(samples.state, 1))
        length = samples.time - np.where(first, 0.0, np.roll(samples.time, 1))
        steps = Steps(sample, world.layout.point[subject], start, samples.state, entry, length)
        size = int(sample[-1]) + 1
        planned = Schedule.regular(np.full(world.layout.size, world.start), world.visits)
        design = VisitDesign(graph, self._terms, len(sample) // size, lambda: planned)
        model = (PathModel if graph.timed.all() else PanelModel).of(design, steps, size)

        def alone(row: int) -> Model:
            own = steps.take(np.array([row]))
            return markov_model(graph, self._terms, subject[sample == row], own)

        truths = [world.truths[name] for name in self.quantities]
        free = maximize(model, self._start)
        # A user's data in which no one is seen to move would be refused.
        free.status[np.bincount(sample, start != samples.state) == 0] = Status.FAILED
        return self._limiter.find(model, free, self._quantities, truths, rng, alone=alone)


def _at(rows: Rows, index: Ints | Mask) -> Rows:
    return Rows._make(column[index] for column in rows)


def _firsts(codes: Ints) -> Mask:
    return np.diff(codes, prepend=-1) != 0


def _recorded(rows: Rows, graph: Graph, timed: Mask) -> Rows:
    """Without the moves that are not timed, and the visits after an absorbing state is known."""
    rows = _at(rows, ~rows.entry | timed[rows.state])
    return _at(rows, _firsts(rows.person) | ~graph.absorbing[np.roll(rows.state, 1)])
