"""Studies of life regressions, with one mode of failure or several."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError
from sojourn.life.model.truth import TrueLife
from sojourn.life.simulate.experiment import Experiment
from sojourn.life.simulate.inspection import Shared
from sojourn.reading.toml_file import Schema
from sojourn.studies.families.base import Drawn, World, chunk_for, known
from sojourn.studies.families.censoring import Censoring, CensoringKeys
from sojourn.studies.families.keys import Label, Size, each_method, rising
from sojourn.studies.families.life_design import DesignKeys, Units
from sojourn.studies.families.life_methods import LifeMethod, LifeMethodKeys, LifeSamples
from sojourn.studies.families.life_truth import (
    ALL,
    LifeTruth,
    ModelKeys,
    QuantityKeys,
)

OUTCOMES = ("time", "event", "upper", "mode")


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
        self._units = units = Units(keys.design, has_modes=bool(keys.model.modes))
        self.layout, self._keep = units.groups, keys.keep
        added = ["id", "entry"] if units.is_stepped else []
        added += ["weight"] if units.is_weighted else []
        added += ["truncation"] if keys.design.truncation else []
        self._columns = units.points.columns((*OUTCOMES, *added))
        self._truth = LifeTruth(keys.model, units.points, keys.quantities)
        self.modes, self.truths = self._truth.modes, self._truth.truths
        for mode in self.modes.values():
            units.refuse_unsuited(mode.true.law, mode.design, truncated="truncation" in added)
        if "truncation" in added and keys.censoring.wanted():
            raise InputError("design.truncation cannot go with censoring: every unit has failed.")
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
        elif censoring.fixed_stops is not None and not added and all(map(_is_plain, self._true)):
            stops = censoring.fixed_stops[self.layout.firsts]
            planned = Experiment(self._true, self.layout.counts, stops)
        self.chunk = chunk_for(self.layout.size * len(self.modes) * len(units.starts), 2500)
        self.methods = each_method(
            keys.methods, lambda own: LifeMethod(own, self._truth, units, planned, levels)
        )

    def _watched_pilot(self, nodes: int) -> Floats:
        lives = self._units.pilot(self._truth, nodes)
        return np.where(lives > self._end, np.inf, lives)

    def draw(self, size: int, rng: np.random.Generator) -> Drawn[LifeSamples]:
        lives, mode = self._units.draw(self._true, size, rng)
        lower, upper = self._scheme.observe(lives, rng)
        if all(each.law.form.limited for each in self._true) and (lower == np.inf).any():
            raise InputError("model.limited needs censoring that stops every unit at some time.")
        failed = upper < np.inf
        samples = LifeSamples(lower, upper, mode, self._units.weights(failed, rng))
        return Drawn(samples, 1 - failed.mean(axis=1), self._kept(samples))

    def _kept(self, samples: LifeSamples) -> Mask:
        failed = samples.upper < np.inf
        if self._keep.mode is not None:
            failed = failed & (samples.mode == list(self.modes).index(self._keep.mode))
        if self._units.is_stepped:
            step = np.where(failed, self._units.step_at(samples.upper), -1)
            points = sum((step == each).any(axis=1) for each in range(len(self._units.starts)))
        else:
            points = np.logical_or.reduceat(failed, self.layout.firsts, axis=1).sum(axis=1)
        return (failed.sum(axis=1) >= self._keep.failures) & (points >= self._keep.points)

    def take(self, samples: LifeSamples, index: Ints) -> LifeSamples:
        weight = None if samples.weight is None else samples.weight[index]
        return LifeSamples(samples.lower[index], samples.upper[index], samples.mode[index], weight)

    def frames(self, samples: LifeSamples) -> Iterator[pd.DataFrame]:
        names, units = np.array(list(self.modes), object), self._units
        for row, (lower, upper) in enumerate(zip(samples.lower, samples.upper, strict=True)):
            failed = upper < np.inf
            columns = {"time": lower, "event": failed.astype(int)}
            if len(self._inspections):
                ends = np.where(np.isinf([lower, upper]), np.nan, [lower, upper])
                columns = {"time": ends[0], "upper": ends[1]}
            if ALL not in self.modes:
                columns["mode"] = np.where(failed, names[samples.mode[row]], np.array(None))
            if units.truncation is not None:
                columns["truncation"] = units.truncation
            if samples.weight is not None:
                columns["weight"] = samples.weight[row]
            frame = pd.DataFrame(
                self._spans(columns) if units.is_stepped else columns | self._columns
            )
            yield frame[frame["weight"] > 0].reset_index(drop=True) if units.is_weighted else frame

    def _spans(self, columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """From a row for each unit to one for each step that it reached."""
        starts, last = self._units.starts, self._units.step_at(columns["time"])
        unit, step = np.nonzero(np.arange(len(starts)) <= last[:, None])
        spans = {"id": unit + 1, "entry": starts[step]}
        spans |= {name: values[unit] for name, values in columns.items()}
        earlier = step < last[unit]
        spans["time"][earlier], spans["event"][earlier] = starts[step[earlier] + 1], 0
        return spans | {name: values[step] for name, values in self._columns.items()}


def _is_plain(true: TrueLife) -> bool:
    return not (any(true.law.form) or true.sigma_terms)
