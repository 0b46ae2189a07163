"""Studies of life regressions, with one mode of failure or several."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import Field

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError
from sojourn.life.model.truth import TrueLife, draw_first
from sojourn.life.simulate.experiment import Experiment
from sojourn.life.simulate.inspection import Shared
from sojourn.reading.toml_file import Schema
from sojourn.studies.families.base import Drawn, World, chunk_for, known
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
from sojourn.studies.families.life_methods import LifeMethod, LifeMethodKeys, LifeSamples
from sojourn.studies.families.life_truth import (
    ALL,
    LifeTruth,
    ModelKeys,
    QuantityKeys,
)

OUTCOMES = ("time", "event", "upper", "mode")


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


class LifeWorld(World[LifeSamples]):
    def __init__(self, keys: Keys, levels: list[float]) -> None:
        self.layout = Layout(keys.design.units, keys.design.covariates, "design.units")
        self._columns, self._keep = self.layout.columns(OUTCOMES), keys.keep
        self._truth = LifeTruth(keys.model, self.layout, keys.quantities)
        self.modes, self.truths = self._truth.modes, self._truth.truths
        if keys.keep.mode is not None:
            known(keys.keep.mode, self.modes, "keep.mode")
        rising(keys.design.inspections, "design.inspections")
        if keys.design.inspections and len(self.modes) > 1:
            raise InputError(
                "design.inspections cannot go with model.modes: a failure that is found late "
                "does not show how long the other modes had lasted."
            )
        self._inspections = np.array(keys.design.inspections)
        self._end = max(keys.design.inspections, default=np.inf)
        censoring = Censoring(keys.censoring, self.layout, self._watched_pilot)
        self.censoring_time, self._scheme = censoring.time, censoring.declared
        self._true = [mode.true for mode in self.modes.values()]
        planned = None  # the setting as a planned test, where its information can be worked out
        if len(self._inspections):
            schedule = np.arange(self.layout.size), np.r_[-np.inf, self._inspections, np.inf]
            looks = Shared(np.full(self.layout.size, -np.inf), [schedule])
            self._scheme = replace(self._scheme, inspections=looks, end=self._end)
        elif censoring.fixed_stops is not None and all(map(_is_plain, self._true)):
            stops = censoring.fixed_stops[self.layout.firsts]
            planned = Experiment(self._true, self.layout.counts, stops)
        self.chunk = chunk_for(self.layout.size * len(self.modes), 2500)
        self.methods = each_method(
            keys.methods, lambda own: LifeMethod(own, self._truth, planned, levels)
        )

    def _watched_pilot(self, nodes: int) -> Floats:
        lives = self._truth.pilot(nodes)
        return np.where(lives > self._end, np.inf, lives)

    def draw(self, size: int, rng: np.random.Generator) -> Drawn[LifeSamples]:
        clock, mode = draw_first(self._true, self.layout.point, size, rng)
        lower, upper = self._scheme.observe(self._true[0].law.time(clock), rng)
        if all(each.law.form.limited for each in self._true) and (lower == np.inf).any():
            raise InputError("model.limited needs censoring that stops every unit at some time.")
        failed = upper < np.inf
        return Drawn(
            LifeSamples(lower, upper, mode), 1 - failed.mean(axis=1), self._kept(failed, mode)
        )

    def _kept(self, failed: Mask, mode: Ints) -> Mask:
        if self._keep.mode is not None:
            failed = failed & (mode == list(self.modes).index(self._keep.mode))
        points = np.logical_or.reduceat(failed, self.layout.firsts, axis=1).sum(axis=1)
        return (failed.sum(axis=1) >= self._keep.failures) & (points >= self._keep.points)

    def take(self, samples: LifeSamples, index: Ints) -> LifeSamples:
        return LifeSamples(samples.lower[index], samples.upper[index], samples.mode[index])

    def frames(self, samples: LifeSamples) -> Iterator[pd.DataFrame]:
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


def _is_plain(true: TrueLife) -> bool:
    return not (any(true.law.form) or true.sigma_terms)
