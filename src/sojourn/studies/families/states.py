"""Studies of Markov multi-state models. Whole paths are drawn, and then observed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from sojourn import limits
from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError
from sojourn.inference.model import Maximum, Model, Status
from sojourn.inference.newton import maximize
from sojourn.inference.quantity import Quantity
from sojourn.likelihood.request import Evidence
from sojourn.multistate.data.hidden import MOST_PHASES
from sojourn.multistate.model.fitting import fit_hidden, markov_model
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.hidden import HiddenModel
from sojourn.multistate.model.panel import PanelModel
from sojourn.multistate.model.paths import PathModel
from sojourn.multistate.model.restricted import Restriction
from sojourn.multistate.model.structure import Phases, Structure
from sojourn.multistate.numerics.gaps import Steps
from sojourn.multistate.numerics.sightings import Sightings
from sojourn.multistate.simulate.copies import record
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
from sojourn.studies.families.states_hidden import Errors
from sojourn.studies.families.states_truth import (
    ModelKeys,
    QuantityKeys,
    RateRegression,
    phases_of,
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
    ignore: Many[Literal["breaks", "phases", "misread"]] = Field(default_factory=list)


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
    value: Floats  # of the marker, or NaN

    @classmethod
    def of(cls, person: Ints, time: Floats, state: Ints, entry: Mask) -> Rows:
        return cls(person, time, state, entry, np.full(len(time), np.nan))


class StatesWorld(World[Rows]):
    """Inside, the unit of time is the mean gap between visits."""

    def __init__(self, keys: Keys, levels: list[float]) -> None:
        design, model, self._phases = keys.design, keys.model, phases_of(keys.model)
        self.graph, self.counts = self._phases.states, self._phases.counts
        self.layout = Layout(design.subjects, design.covariates, "design.subjects")
        marked = [] if model.marker is None else ["marker"]
        self._columns = self.layout.columns(("id", "time", "state", *marked))
        live = np.array(self.graph.names)[~self.graph.absorbing].tolist()
        self.start = self.graph.names.index(known(design.start, live, "design.start"))
        if not self.graph.reach[self.start].all():
            raise InputError("design.start must lead to every state of model.rates.")
        rising(design.visits, "design.visits")
        self.unit = design.visits[-1] / len(design.visits)
        self.visits = np.array(design.visits) / self.unit
        self.timed = states_in(self.graph, design.exact, "design.exact")
        rising([*model.breaks, design.visits[-1]], "model.breaks, and then the last visit,")
        self._breaks = np.array(model.breaks) / self.unit
        truth = RateRegression(
            self._phases, self.layout, model.formula, "model.formula", model.breaks
        )
        theta = truth.theta(model, self.unit)
        self.rates = np.exp(truth.terms.log_rates(theta))
        self.errors = errors = Errors(self.graph, model.misread, model.marker, self.layout)
        self._seen = errors.graph(self.graph, self.timed)
        self._theta = np.r_[theta, errors.theta]
        self.structure = Structure(
            Phases(self._seen, self.counts),
            truth.terms,
            self._breaks,
            errors.misreading,
            errors.marker,
        )
        if not (moves := self.rates.max() * self.visits[-1]) <= MOST_MOVES:
            raise InputError(
                f"model.rates allow over {MOST_MOVES:,} moves within design.visits. "
                "Give both in the same unit of time."
            )
        self._censoring = Censoring(keys.censoring, self.layout, self._pilot)
        self.censoring_time = self._censoring.time
        self.chunk = chunk_for(self.layout.size * (len(self.visits) + moves), 500)
        self.truths = {
            name: value_of(each, self._theta)
            for name, each in self.quantities(keys.quantities, truth, self.structure).items()
        }
        self.methods = each_method(keys.methods, lambda own: StatesMethod(own, keys, self, levels))

    def quantities(
        self, keys: QuantityKeys, rates: RateRegression, structure: Structure
    ) -> dict[str, Quantity]:
        found = rates.quantities(keys, self.unit, structure.size)
        if keys.hidden and not self.structure.errs:
            raise InputError("quantities.hidden needs model.misread or model.marker.")
        return found | (self.errors.quantities(structure) if keys.hidden or not keys.any else {})

    def _moves(self, pattern: Ints, rng: np.random.Generator) -> tuple[Rows, Floats]:
        """Every move of people with these patterns, and when each is absorbed, if ever."""
        parts, phases = [], self._phases
        for each in np.unique(pattern).tolist():
            people = np.flatnonzero(pattern == each)
            alone = Schedule.regular(phases.entrance[[self.start]], self.visits[-1:], each)
            alone = alone.in_periods(np.zeros(1), self._breaks)[0]
            steps = simulate_paths(phases.graph, alone, self.rates, len(people), rng)
            time = pd.Series(steps.length).groupby(steps.owner).cumsum().to_numpy()
            drawn = Rows.of(people[steps.owner], time, phases.state_of[steps.end], steps.entry)
            parts.append(_at(drawn, steps.entry & phases.is_entrance[steps.end]))
        moves = Rows._make(map(np.concatenate, zip(*parts, strict=True)))
        ended, lives = self.graph.absorbing[moves.state], np.full(len(pattern), np.inf)
        lives[moves.person[ended]] = moves.time[ended]
        return moves, lives

    def _pilot(self, nodes: int) -> Floats:
        pattern = np.repeat(np.arange(len(self.layout.counts)), 5 * nodes)
        lives = self._moves(pattern, np.random.default_rng(0))[1]
        return lives.reshape(len(self.layout.counts), -1) * self.unit

    def draw(self, size: int, rng: np.random.Generator) -> Drawn[Rows]:
        moves, lives = self._moves(np.tile(self.layout.point, size), rng)
        lives = lives.reshape(size, -1) * self.unit
        stops = self._censoring.declared.stops(lives, rng)
        ended = np.isfinite(lives) & (lives <= stops)
        ends = np.minimum(stops / self.unit, self.visits[-1])
        # Rounding must not put a stop before the failure that set it.
        ends = np.where(lives == stops, np.minimum(ends * (1 + 1e-12), self.visits[-1]), ends)
        rows = self._observe(moves, ends.ravel())
        return Drawn(
            self._misread(rows, rng) if self.structure.errs else rows, 1 - ended.mean(axis=1)
        )

    def _misread(self, rows: Rows, rng: np.random.Generator) -> Rows:
        """With errors and a marker. A marker with no errors stands in for the state."""
        seen = self.sightings(rows._replace(value=np.zeros(len(rows.time))))
        seen = seen.at(~seen.first)
        if self.errors.misreading is None:
            seen = seen._replace(code=np.full(len(rows.time), self.graph.size))
        seen = record(
            self.structure, seen, rows.state, self._theta, rng.random((2, len(rows.time)))
        )
        return rows._replace(state=seen.code, value=seen.value)

    def sightings(self, rows: Rows) -> Sightings:
        """With each person's first row, which is known to be true."""
        index = np.repeat(np.arange(len(rows.time)), 1 + _firsts(rows.person))
        first, rows = np.r_[index[1:] == index[:-1], False], _at(rows, index)
        return Sightings(
            first,
            np.where(first, 0.0, rows.time),
            np.where(first, self.start, rows.state),
            np.zeros(len(index), bool),
            rows.entry & ~first,
            self.layout.point[rows.person % self.layout.size],
            first,
            np.where(first, np.nan, rows.value),
            np.zeros(len(index), np.intp),
        )

    def _observe(self, moves: Rows, ends: Floats) -> Rows:
        """The visits and timed entries. A subject who is censored is seen once more then."""
        person, visit = np.nonzero(np.r_[0.0, self.visits[:-1]] < ends[:, None])
        time = np.minimum(self.visits[visit], ends[person])
        looks = Rows.of(person, time, np.full(len(person), -1), np.zeros(len(person), bool))
        rows = Rows._make(map(np.concatenate, zip(moves, looks, strict=True)))
        rows = _at(rows, np.lexsort((rows.time, rows.person)))
        first = _firsts(rows.person)
        latest = np.maximum.accumulate(np.where(rows.entry | first, np.arange(len(first)), 0))
        rows = rows._replace(state=np.where(rows.entry, rows.state, self.start)[latest])
        return _recorded(_at(rows, rows.time <= ends[rows.person]), self._seen)

    def take(self, samples: Rows, index: Ints) -> Rows:
        sample, subject = np.divmod(samples.person, self.layout.size)
        person = np.searchsorted(index, sample) * self.layout.size + subject
        return _at(samples._replace(person=person), np.isin(sample, index))

    def frames(self, samples: Rows) -> Iterator[pd.DataFrame]:
        sample, subjects = np.divmod(samples.person, self.layout.size)
        names = np.array([*self.graph.names, None], object)
        for own in np.split(np.arange(len(sample)), np.flatnonzero(_firsts(sample))[1:]):
            first = np.flatnonzero(_firsts(subjects[own]))
            subject = np.insert(subjects[own], first, subjects[own][first])
            columns = {
                "id": subject + 1,
                "time": np.insert(samples.time[own] * self.unit, first, 0.0),
                "state": names[np.insert(samples.state[own], first, self.start)],
            }
            if self.errors.marker is not None:
                columns["marker"] = self.errors.in_units(
                    np.insert(samples.value[own], first, np.nan)
                )
            yield pd.DataFrame(columns | {n: each[subject] for n, each in self._columns.items()})


class StatesMethod(Method[Rows]):
    def __init__(
        self, keys: StatesMethodKeys, study: Keys, world: StatesWorld, levels: list[float]
    ) -> None:
        timed = world.timed if keys.exact is None else states_in(world.graph, keys.exact, "exact")
        if (timed & ~world.timed).any():
            raise InputError("exact can list only states that design.exact times.")
        most = 1 if "phases" in keys.ignore else MOST_PHASES
        errors, misread = world.errors, "misread" not in keys.ignore
        self._graph, self._world = errors.graph(world.graph, timed, misread=misread), world
        phases = Phases(self._graph, np.minimum(world.counts, most))
        breaks = [] if "breaks" in keys.ignore else study.model.breaks
        formula = study.model.formula if keys.formula is None else keys.formula
        fitted = RateRegression(phases, world.layout, formula, "formula", breaks)
        misreading, scaled = errors.misreading if misread else None, np.array(breaks) / world.unit
        self._structure = Structure(phases, fitted.terms, scaled, misreading, errors.marker)
        own = world.quantities(study.quantities, fitted, self._structure)
        self.quantities = [name for name in world.truths if name in own]
        self._quantities = [own[name] for name in self.quantities]
        self._terms, self._limiter = fitted.terms, Limiter.of(keys, levels)
        if not self.quantities:
            raise InputError(
                "With ignore, it has no quantity left. List sojourns or probabilities."
            )
        ignored = f"ignoring {', '.join(keys.ignore)}" if keys.ignore else None
        self.name = keys.label(keys.formula, ignored, keys.interval) or "estimate"
        self.has_intervals = keys.interval != "none"

    def apply(self, samples: Rows, rng: np.random.Generator) -> Found:
        world, graph = self._world, self._graph
        if world.structure.has_several_maxima or len(world.structure.breaks):
            return self._apply_general(samples, rng)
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

        guess = np.zeros(self._terms.size)
        guess[: graph.moves] = np.log(world.rates).mean(axis=0)
        free = maximize(model, guess)
        # A user's data in which no one is seen to move would be refused.
        free.status[np.bincount(sample, start != samples.state) == 0] = Status.FAILED
        return self._find(samples, model, free, alone, rng)

    def _apply_general(self, samples: Rows, rng: np.random.Generator) -> Found:
        """Each sample is fitted as a user's data are, from no starting values."""
        world, structure = self._world, self._structure
        samples = samples._replace(
            entry=samples.entry & self._graph.members[samples.state] @ self._graph.timed
        )
        sample = samples.person // world.layout.size
        models = []
        for own in np.split(np.arange(len(sample)), np.flatnonzero(_firsts(sample))[1:]):
            models.append(HiddenModel.of(structure, world.sightings(_at(samples, own)), 1))
        fits = [fit_hidden(each, Restriction.none(structure.size))[0].maximum for each in models]
        free = Maximum(*map(np.concatenate, zip(*(vars(f).values() for f in fits), strict=True)))
        batch = HiddenModel([each.samples[0] for each in models], models[0].planner)
        return self._find(samples, batch, free, models.__getitem__, rng)

    def _find(
        self,
        samples: Rows,
        model: Model,
        free: Maximum,
        alone: Callable[[int], Model],
        rng: np.random.Generator,
    ) -> Found:
        world, end = self._world, samples.state
        start = np.where(_firsts(samples.person), world.start, np.roll(end, 1))
        # Where the state is not seen, as with markers, any step may hold a change.
        changed = np.where(end < world.graph.size, start != end, start == end)
        changes = np.bincount(samples.person // world.layout.size, changed)
        truths = [world.truths[name] for name in self.quantities]
        return self._limiter.find(
            model,
            free,
            self._quantities,
            truths,
            rng,
            evidence=lambda row: Evidence(changes[row]),
            alone=alone,
        )


def _at(rows: Rows, index: Ints | Mask) -> Rows:
    return Rows._make(column[index] for column in rows)


def _firsts(codes: Ints) -> Mask:
    return np.diff(codes, prepend=-1) != 0


def _recorded(rows: Rows, graph: Graph) -> Rows:
    """Without the moves that are not timed, and the visits after an absorbing state is known."""
    rows = _at(rows, ~rows.entry | graph.timed[rows.state])
    return _at(rows, _firsts(rows.person) | ~graph.final[np.roll(rows.state, 1)])
