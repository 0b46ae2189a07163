"""Studies of first passage in a semi-Markov process."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError
from sojourn.inference.intervals import Request
from sojourn.laws.stays import stay_laws
from sojourn.likelihood.request import AUTO, Evidence
from sojourn.passages.data.paths import CENSORED, Paths
from sojourn.passages.methods import procedures
from sojourn.passages.methods.choices import FEWEST_SUBJECTS, METHODS
from sojourn.passages.methods.question import Question
from sojourn.passages.simulate import Process, draw_paths
from sojourn.reading.toml_file import Schema
from sojourn.studies.families.base import Drawn, Found, Method, World, chunk_for, known
from sojourn.studies.families.censoring import Censoring, CensoringKeys
from sojourn.studies.families.keys import (
    Count,
    Label,
    Layout,
    Many,
    MethodKeys,
    Positive,
    Size,
    at_key,
    each_method,
)
from sojourn.studies.families.likelihood import Limiter


class ModelKeys(Schema):
    transitions: list[dict[str, Any]]
    start: Label
    to: Many[Label]


class DesignKeys(Schema):
    subjects: Annotated[Count, Field(ge=FEWEST_SUBJECTS)]


class KeepKeys(Schema):
    visitors: dict[str, Size] = Field(default_factory=dict)


class QuantityKeys(Schema):
    survival: Many[Positive] = Field(default_factory=list)
    log_survival: Many[Positive] = Field(default_factory=list)


class PassageMethodKeys(MethodKeys):
    method: str = "semi-markov"
    interval: str | None = None
    groups: Annotated[int, Field(ge=2)] | None = None
    dist: str | None = None


class Keys(Schema):
    model: ModelKeys
    design: DesignKeys
    censoring: CensoringKeys = CensoringKeys()
    keep: KeepKeys = KeepKeys()
    quantities: QuantityKeys
    methods: list[PassageMethodKeys]


class PassageWorld(World[Paths]):
    def __init__(self, keys: Keys, levels: list[float]) -> None:
        model, wanted = json.dumps(keys.model.model_dump(), default=str), keys.quantities
        self.subjects, self._visitors = keys.design.subjects, keys.keep.visitors
        with at_key("model.transitions"):
            self._process = Process(**json.loads(model))
            pilot = draw_paths(self._process, 100, 1, np.random.default_rng(0))
        for state in self._visitors:
            known(state, pilot.graph.labels[: pilot.graph.live], "A key of keep.visitors")
        layout = Layout([self.subjects], {}, "design.subjects")
        self._censoring = Censoring(keys.censoring, layout, self._pilot)
        self.censoring_time = self._censoring.time
        self.chunk = chunk_for(self.subjects * len(pilot.origin) / 10, 500)
        asked = {
            f"{kind}({time:.15g})": (kind == "log_survival", time)
            for kind, times in wanted
            for time in times
        }
        self.times, self.places = np.unique([t for _, t in asked.values()], return_inverse=True)
        self.logged = np.array([logged for logged, _ in asked.values()], bool)
        with at_key("quantities"):
            curve = np.array([_survival(model, time) for time in self.times])[self.places]
        truths = np.where(self.logged, np.log(curve), curve)
        self.truths = dict(zip(asked, truths.tolist(), strict=True))
        self.methods = each_method(keys.methods, lambda own: PassageMethod(own, self, levels))

    def _pilot(self, nodes: int) -> Floats:
        paths = draw_paths(self._process, 5 * nodes, 1, np.random.default_rng(0))
        return _lives(paths)[None]

    def draw(self, size: int, rng: np.random.Generator) -> Drawn[Paths]:
        paths, censored = draw_paths(self._process, self.subjects, size, rng), np.zeros(size)
        if self._censoring.scheme != "none":
            lives = _lives(paths).reshape(size, -1)
            stops = self._censoring.declared.stops(lives, rng)
            paths = _cut(paths, np.where(lives > stops, stops, np.inf).ravel())
            censored = (lives > stops).mean(axis=1)
        kept = np.ones(size, bool)
        for state, fewest in self._visitors.items():
            kept &= paths.visitors(state) >= fewest
        return Drawn(paths, censored, kept)

    def take(self, samples: Paths, index: Ints) -> Paths:
        return samples.take(np.isin(np.arange(samples.size), index))

    def frames(self, samples: Paths) -> Iterator[pd.DataFrame]:
        return map(Paths.frame, samples.split())


class PassageMethod(Method[Paths]):
    def __init__(self, keys: PassageMethodKeys, world: PassageWorld, levels: list[float]) -> None:
        offered = METHODS[known(keys.method, METHODS, "method")].intervals
        self._interval = known(keys.interval or offered[0], (*offered, AUTO), "interval")
        if self._interval == AUTO and "calibrated" not in offered:
            self._interval = offered[0]
        keys.check_resamples(self._interval, levels)
        if keys.groups and (self._interval != "jackknife" or keys.groups > world.subjects):
            raise InputError("groups is for the jackknife, and cannot outnumber the subjects.")
        if keys.dist and keys.method != "parametric":
            raise InputError("dist is for the method 'parametric'.")
        self._dist = known(keys.dist or "weibull", stay_laws(), "dist")
        self._keys, self._world = keys, world
        self._limiter = Limiter(self._interval, levels, keys.resamples)
        self.name = keys.label(keys.method, keys.dist, keys.interval)
        self.has_intervals, self.quantities = True, list(world.truths)

    def apply(self, samples: Paths, rng: np.random.Generator) -> Found:
        world, levels = self._world, self._limiter.levels
        found = Found.empty(len(levels), samples.size, len(world.times))
        # A user's data in which no one arrives would be refused.
        arrived = samples.sample[samples.graph.is_goal(samples.target)]
        passages = np.bincount(arrived, minlength=samples.size)
        usable = passages > 0
        rows = np.flatnonzero(usable)
        if len(rows) and (at_level := self._procedure(samples.take(usable), rng)):
            for place, level in enumerate(levels):
                limits = at_level(level)
                found.estimate[rows] = limits.estimate
                found.lower[place, rows], found.upper[place, rows] = limits.lower, limits.upper
        else:
            answer = partial(self._answer, list(samples.split()))
            self._limiter.one_by_one(found, rows, answer, rng, lambda row: Evidence(passages[row]))
        ends = (each[..., world.places] for each in (found.estimate, found.lower, found.upper))
        estimate, lower, upper = (np.where(world.logged, _log(each), each) for each in ends)
        return Found(estimate, lower, upper)

    def _procedure(self, paths: Paths, rng: np.random.Generator) -> procedures.AtLevel | None:
        """The limits of a whole batch, where the method can give them so."""
        times, count = self._world.times, self._limiter.requests()[0].samples(1)
        match self._keys.method, self._interval:
            case "empirical", "binomial":
                return procedures.binomial(paths, times)
            case "empirical", "normal":
                return procedures.normal(paths, times)
            case "markov", "wald":
                return procedures.mle(paths, times)
            case "renewal", "jackknife":
                return procedures.jackknife(paths, times, self._keys.groups)
            case "renewal", "bootstrap":
                return procedures.bootstrap(paths, times, rng, count)
            case "semi-markov", interval:
                return procedures.semi_markov(paths, times, rng, 0 if interval == "wald" else count)
        return None

    def _answer(self, samples: list[Paths], row: int, request: Request) -> list[dict[str, Any]]:
        paths = samples[row]
        dists = (self._dist,) * len(paths.moves[0])
        question = Question(paths, self._world.times, np.empty(0), request, None, dists)
        return METHODS[self._keys.method].answer(question).survival


@lru_cache(maxsize=4096)
def _survival(model: str, time: float) -> float:
    """Cached, since the settings of a grid often share their process."""
    return float(Process(**json.loads(model)).survival([time])[0])


def _log(chance: Floats) -> Floats:
    return np.log(np.where(chance == 0, procedures.KIM_FLOOR, chance))


def _lives(paths: Paths) -> Floats:
    return np.asarray(np.bincount(paths.subject, paths.duration), float)


def _cut(paths: Paths, stops: Floats) -> Paths:
    """The paths up to each subject's censoring time."""
    began = np.where(paths.opens, 0.0, np.roll(paths.clock, 1))
    left = stops[paths.subject] - began
    kept = left > 0
    return replace(
        paths,
        origin=paths.origin[kept],
        target=np.where(paths.duration > left, CENSORED, paths.target)[kept],
        duration=np.minimum(paths.duration, left)[kept],
        subject=paths.subject[kept],
        opens=paths.opens[kept],
    )
