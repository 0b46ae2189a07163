"""Studies of life regressions, with one mode of failure or several."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
from pydantic import Field

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError
from sojourn.life.simulate.experiment import Experiment
from sojourn.reading.toml_file import Schema
from sojourn.studies.families.base import Drawn, World, chunk_for, known
from sojourn.studies.families.censoring import Censoring, CensoringKeys, even_shares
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
from sojourn.studies.families.life_methods import LifeMethod, LifeMethodKeys, Lives
from sojourn.studies.families.life_truth import (
    ALL,
    Mode,
    ModeKeys,
    QuantityKeys,
    list_wanted,
    one_clock,
    true_mode,
    truths,
)

MOST_MODES = 100
OUTCOMES = ("time", "event", "upper", "mode")


class ModelKeys(ModeKeys):
    modes: dict[str, ModeKeys] = Field(default_factory=dict, max_length=MOST_MODES)


class DesignKeys(Schema):
    units: Many[Size]
    covariates: Covariates = Field(default_factory=dict)
    inspections: Many[Positive] = Field(default_factory=list)


class KeepKeys(Schema):
    failures: Size = 0
    points: Size = 0
    mode: Label | None = None


class Keys(Schema):
    model: ModelKeys
    design: DesignKeys
    censoring: CensoringKeys = CensoringKeys()
    keep: KeepKeys = KeepKeys()
    quantities: QuantityKeys = QuantityKeys()
    methods: list[LifeMethodKeys]


class LifeWorld(World[Lives]):
    def __init__(self, keys: Keys, levels: list[float]) -> None:
        self.layout = Layout(keys.design.units, keys.design.covariates, "design.units")
        self._columns, self._keep = self.layout.columns(OUTCOMES), keys.keep
        self.modes = _true_modes(keys.model, self.layout)
        if keys.keep.mode is not None:
            known(keys.keep.mode, self.modes, "keep.mode")
        rising(keys.design.inspections, "design.inspections")
        if keys.design.inspections and len(self.modes) > 1:
            raise InputError(
                "design.inspections cannot go with model.modes: a failure that is found late "
                "does not show how long the other modes had lasted."
            )
        self._inspections = np.array(keys.design.inspections)
        self._censoring = Censoring(keys.censoring, self.layout, self._watched_pilot)
        self.censoring_time = self._censoring.time
        self.chunk = chunk_for(self.layout.size * len(self.modes), 2500)
        self.wanted = list_wanted(keys.quantities, self.modes)
        self.truths = truths(self.wanted, self.modes, self.layout)
        self.methods = each_method(keys.methods, lambda own: LifeMethod(own, self, levels))

    def pilot(self, nodes: int) -> Floats:
        """Lives (design points, nodes) that stand for each point's law."""
        lives = []
        for place, true in enumerate(mode.true for mode in self.modes.values()):
            errors = true.law.error.with_below(np.log(even_shares(nodes, place)))
            lives.append(true.law.time(true.locations[:, None] + true.sigma * errors))
        return np.min(lives, axis=0)

    @cached_property
    def experiment(self) -> Experiment | None:
        """This setting as a planned test, where its expected information can be worked out."""
        stops = self._censoring.fixed_stops
        if stops is None or len(self._inspections):
            return None
        true = [mode.true for mode in self.modes.values()]
        return Experiment(true, self.layout.counts, stops[self.layout.firsts])

    def _watched_pilot(self, nodes: int) -> Floats:
        lives = self.pilot(nodes)
        return np.where(lives > self._end, np.inf, lives)

    @property
    def _end(self) -> float:
        return self._inspections[-1] if len(self._inspections) else np.inf

    def draw(self, size: int, rng: np.random.Generator) -> Drawn[Lives]:
        shape, point = (size, self.layout.size), self.layout.point
        life, *others = (
            true.law.time(true.locations[point] + true.sigma * true.law.error.draw(rng, shape))
            for true in (mode.true for mode in self.modes.values())
        )
        mode = np.zeros(shape, np.intp)
        for place, other in enumerate(others, 1):
            mode[other < life], life = place, np.minimum(life, other)
        stop = np.minimum(self._censoring.stops(life, rng), self._end)
        failed = life <= stop
        lower, upper = life, life
        if len(self._inspections):
            edges = np.r_[-np.inf, self._inspections, np.inf]
            following = np.searchsorted(edges, life).clip(1)
            lower, upper = edges[following - 1], np.minimum(edges[following], stop)
        lives = Lives(np.where(failed, lower, stop), np.where(failed, upper, np.inf), mode)
        return Drawn(lives, 1 - failed.mean(axis=1), self._kept(failed, mode))

    def _kept(self, failed: Mask, mode: Ints) -> Mask:
        if self._keep.mode is not None:
            failed = failed & (mode == list(self.modes).index(self._keep.mode))
        points = np.logical_or.reduceat(failed, self.layout.firsts, axis=1).sum(axis=1)
        return (failed.sum(axis=1) >= self._keep.failures) & (points >= self._keep.points)

    def take(self, samples: Lives, index: Ints) -> Lives:
        return Lives(samples.lower[index], samples.upper[index], samples.mode[index])

    def frames(self, samples: Lives) -> Iterator[pd.DataFrame]:
        names = np.array(list(self.modes), object)
        for lower, upper, mode in zip(samples.lower, samples.upper, samples.mode, strict=True):
            failed = upper < np.inf
            columns = {"time": lower, "event": failed.astype(int)}
            if len(self._inspections):
                ends = np.where(np.isinf([lower, upper]), np.nan, [lower, upper])
                columns = {"time": ends[0], "upper": ends[1]}
            if ALL not in self.modes:
                columns["mode"] = np.where(failed, names[mode], np.array(None))
            yield pd.DataFrame(columns | self._columns)


def _true_modes(keys: ModelKeys, layout: Layout) -> dict[str, Mode]:
    """A mode takes from [model] the dist, components and formula that it does not give."""
    if not keys.modes:
        return {ALL: true_mode(keys, layout, "model")}
    if keys.parameters or ALL in keys.modes or len(keys.modes) < 2:
        raise InputError(
            "model.modes needs two modes or more, none named 'all', each with its own parameters "
            "in place of model.parameters."
        )
    shared = keys.model_dump(include={"dist", "components", "formula"})
    modes = {
        name: true_mode(
            ModeKeys(**shared | own.model_dump(exclude_unset=True)), layout, f"model.modes.{name}"
        )
        for name, own in keys.modes.items()
    }
    one_clock((mode.true.law for mode in modes.values()), "model.modes")
    return modes
