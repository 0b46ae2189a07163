"""The units of a life study: their stresses, and which of them get into the data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from sojourn import limits
from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError
from sojourn.laws.record import Law
from sojourn.life.model.truth import TrueLife, draw_first
from sojourn.reading.design import Design, Steps
from sojourn.reading.toml_file import Schema
from sojourn.studies.families.keys import Covariates, Layout, Many, Positive, Size, rising
from sojourn.studies.families.life_truth import LifeTruth

# The keys of [design] that each key cannot go with.
CLASHES = {"truncation": ("steps", "inspections", "sampled_survivors"), "steps": ("inspections",)}
OF_ONE_MODE = ("truncation", "steps", "weights", "sampled_survivors")


class DesignKeys(Schema):
    units: Many[Size]
    covariates: Covariates = Field(default_factory=dict)
    inspections: Many[Positive] = Field(default_factory=list)
    truncation: Many[Positive] = Field(default_factory=list)
    weights: Many[Positive] = Field(default_factory=list)
    sampled_survivors: Annotated[float, Field(ge=1e-9, le=1)] | None = None
    steps: Many[Positive] = Field(default_factory=list)


class Units:
    """Under steps, every unit passes through the design points in turn, so all are one group."""

    def __init__(self, keys: DesignKeys, *, has_modes: bool) -> None:
        _refuse_clashes(keys, has_modes)
        self._keys, self.starts = keys, np.r_[0.0, keys.steps]
        self.points = self.groups = Layout(keys.units, keys.covariates, "design.units")
        self.point: Ints = self.points.point  # each unit's, or the last that it would reach
        if keys.steps:
            rising(keys.steps, "design.steps")
            lengths = {len(values) for values in keys.covariates.values()}
            if lengths != {len(self.starts)} or len(keys.units) > 1:
                raise InputError(
                    f"design.steps makes {len(self.starts)} steps, so each of design.covariates "
                    "must list so many values, and design.units must be one number."
                )
            limits.DESIGN_CELLS.check(keys.units[0] * len(self.starts), "design.steps")
            self.points = Layout([1] * len(self.starts), keys.covariates, "design.units")
            self.groups = Layout(keys.units, {}, "design.units")
            self.point = np.full(self.groups.size, len(keys.steps))
        self.size, self.is_stepped = self.groups.size, bool(keys.steps)
        self.truncation = self._dealt(keys.truncation) if keys.truncation else None
        self.is_weighted = bool(keys.weights or keys.sampled_survivors)

    def _dealt(self, values: Sequence[float]) -> Floats:
        """To the units of each group in turn."""
        turn = np.arange(self.size) - self.groups.firsts[self.groups.point]
        return np.array(values)[turn % len(values)]

    def refuse_unsuited(self, law: Law, design: Design, *, truncated: bool) -> None:
        """A true or fitted model that `fit` would refuse for such data."""
        if self.is_stepped and (law.form.threshold or design.sigma_names or not law.positive):
            raise InputError(
                "design.steps cannot go with a threshold, a sigma_formula or a law on plain time: "
                "damage adds up only where stress does nothing but change the pace of life."
            )
        if truncated and law.form.limited:
            raise InputError(
                "design.truncation cannot go with limited: data that hold only failures cannot "
                "show how many units never fail."
            )

    def draw(
        self, modes: Sequence[TrueLife], size: int, rng: np.random.Generator
    ) -> tuple[Floats, Ints]:
        """Lives in plain time (size, units), and their modes."""
        true = modes[0]
        if self.truncation is None:
            clock, mode = draw_first(modes, self.groups.point, size, rng)
            return self._stepped(true, true.law.time(clock)), mode
        lives, shape = true.lives().take(self.point), (size, self.size)
        seen = lives.log("below", true.law.clock(self.truncation))
        if not np.isfinite(seen).all():
            raise InputError("design.truncation has an age by which no unit can fail.")
        clock = lives.with_below(seen - rng.standard_exponential(shape))
        return np.minimum(true.law.time(clock), self.truncation), np.zeros(shape, int)

    def pilot(self, truth: LifeTruth, nodes: int) -> Floats:
        """Lives (groups, nodes) that stand for each group's law."""
        first_mode, lives = next(iter(truth.modes.values())), truth.pilot(nodes)
        return self._stepped(first_mode.true, lives[:1]) if self.is_stepped else lives

    def _stepped(self, true: TrueLife, lives: Floats) -> Floats:
        """From the lives that the units would have had at the first step's stress."""
        if not self.is_stepped:
            return lives
        location = true.lives().location
        pace = np.exp(location[0] - location)
        used = np.r_[0.0, np.cumsum(np.diff(self.starts) * pace[:-1])]
        step = np.searchsorted(used, lives, side="right") - 1
        return self.starts[step] + (lives - used[step]) / pace[step]

    def step_at(self, age: Floats) -> Ints:
        return np.maximum(np.searchsorted(self.starts, age) - 1, 0)

    def steps(self, design: Design) -> Steps | None:
        """As a fit of this design, which has a row for each step, takes them."""
        if not self.is_stepped:
            return None
        count = len(self.starts)
        offset = np.zeros(count) if design.offset is None else design.offset
        plan = Steps(self.starts[None], design.matrix(count)[None], offset[None], np.zeros(1, int))
        return plan.take(self.groups.point)

    def weights(self, failed: Mask, rng: np.random.Generator) -> Floats | None:
        """For (samples, units). A survivor that was not sampled has 0."""
        if not self.is_weighted:
            return None
        weights = np.broadcast_to(self._dealt(self._keys.weights or [1.0]), failed.shape)
        if share := self._keys.sampled_survivors:
            return weights * np.where(failed, 1.0, (rng.random(failed.shape) < share) / share)
        return weights


def _refuse_clashes(keys: DesignKeys, has_modes: bool) -> None:
    given = [name for name in (*OF_ONE_MODE, "inspections") if getattr(keys, name)]
    for name in given:
        if has_modes and name in OF_ONE_MODE:
            raise InputError(f"design.{name} serves one mode of failure. Leave out model.modes.")
        if others := [other for other in CLASHES.get(name, ()) if other in given]:
            raise InputError(f"design.{name} cannot go with design.{others[0]}.")
