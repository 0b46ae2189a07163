"""Studies of follow-up designs. Every design is tried on the same subjects."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from sojourn import limits
from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError
from sojourn.followups.model import estimator
from sojourn.followups.model.base import FollowUp, FollowUpModel
from sojourn.followups.model.designs import (
    DEAD,
    DESIGNS,
    RATES,
    STATES,
    Schedule,
    check_rates,
    visit_design,
)
from sojourn.followups.numerics.variances import variances
from sojourn.followups.quantities import fit_rates
from sojourn.followups.simulate import Cohort, simulate
from sojourn.inference.intervals import Request
from sojourn.inference.model import Model
from sojourn.inference.newton import maximize
from sojourn.inference.quantity import Linear
from sojourn.likelihood.request import Evidence
from sojourn.numerics.scales import LOG
from sojourn.reading.toml_file import Schema
from sojourn.studies.families.base import Drawn, Found, Method, World, chunk_for, known
from sojourn.studies.families.keys import Count, Many, Positive, each_method
from sojourn.studies.families.likelihood import LikelihoodKeys, Limiter

Rate = Annotated[float, Field(ge=0, le=1e100)]
FASTEST = 100  # of a rate times the duration


class ModelKeys(Schema):
    death: Rate = 0
    recovery: Rate = 0
    relapse: Rate = 0
    loss: Rate = 0


class DesignKeys(Schema):
    subjects: Count
    duration: Positive = 1
    entry: Literal["fixed", "uniform"] = "fixed"


class QuantityKeys(Schema):
    rates: Many[str] = Field(default_factory=list)


class FollowupMethodKeys(LikelihoodKeys):
    design: str | None = None
    visits: Annotated[int, Field(ge=1, le=limits.VISITS.most)] | None = None
    timed_deaths: bool = False


class Keys(Schema):
    model: ModelKeys
    design: DesignKeys
    quantities: QuantityKeys = QuantityKeys()
    methods: list[FollowupMethodKeys]


@dataclass
class Cohorts:
    """Simulated when asked for: a seed gives the same subjects, however often they are visited."""

    rates: Floats
    schedule: Schedule
    size: int
    seed: int
    rows: Ints
    _by_visits: dict[int, Cohort] = field(default_factory=dict)

    def visited(self, visits: int = 0) -> Cohort:
        if visits not in self._by_visits:
            rng = np.random.default_rng(self.seed)
            self._by_visits[visits] = simulate(self.rates, self.schedule, self.size, rng, visits)
        columns = vars(self._by_visits[visits]).items()
        return Cohort(**{name: each[self.rows] for name, each in columns if each is not None})


class FollowupWorld(World[Cohorts]):
    def __init__(self, keys: Keys, levels: list[float]) -> None:
        rates, self.duration = keys.model.model_dump(), keys.design.duration
        check_rates(rates, self.duration, FASTEST, "model.", "design.duration")
        self.rates = np.array([rates[name] for name in RATES]) * self.duration
        self.schedule = Schedule.of(keys.design.subjects, uniform=keys.design.entry == "uniform")
        free = [name for name in RATES if rates[name]]
        # A grid may set a wanted rate to zero, which is then known.
        wanted = [known(name, RATES, "quantities.rates") for name in keys.quantities.rates] or free
        self.truths = {name: rates[name] for name in wanted if name in free}
        self.chunk = chunk_for(keys.design.subjects, 1000)
        self.methods = each_method(keys.methods, lambda own: FollowupMethod(own, self, levels))

    def draw(self, size: int, rng: np.random.Generator) -> Drawn[Cohorts]:
        seed = int(rng.integers(2**63))
        cohorts = Cohorts(self.rates, self.schedule, size, seed, np.arange(size))
        return Drawn(cohorts, (cohorts.visited().state < DEAD).mean(axis=1))

    def take(self, samples: Cohorts, index: Ints) -> Cohorts:
        return replace(samples, rows=samples.rows[index])

    def frames(self, samples: Cohorts) -> Iterator[pd.DataFrame]:
        cohort, unit = samples.visited(), self.duration
        for row, state in enumerate(cohort.state):
            columns = {
                "state": np.array(STATES, object)[state],
                "recoveries": cohort.recoveries[row],
                "time": cohort.time[row] * unit,
                "time_sick": cohort.time_sick[row] * unit,
                "time_healthy": (cohort.time[row] - cohort.time_sick[row]) * unit,
                "entry": (1 - cohort.span[row]) * unit,
            }
            yield pd.DataFrame(columns)


class FollowupMethod(Method[Cohorts]):
    def __init__(self, keys: FollowupMethodKeys, world: FollowupWorld, levels: list[float]) -> None:
        if (keys.design is None) == (keys.visits is None) or (keys.design and keys.timed_deaths):
            raise InputError("design must be given, or else visits (with timed_deaths, if wanted).")
        if keys.visits:
            design = visit_design(keys.visits, times_deaths=keys.timed_deaths)
        else:
            design = DESIGNS[known(keys.design, DESIGNS, "design")]
        if design.staggered and not world.schedule.uniform:
            raise InputError(f'design {design.name} needs design.entry = "uniform".')
        interval = keys.interval if "interval" in keys.model_fields_set else None
        if design.kind == "transfers" and keys.interval == "lr":
            if interval:
                raise InputError("interval cannot be 'lr': design I has no likelihood.")
            keys = keys.model_copy(update={"interval": "wald"})
        self._study = FollowUp(design, world.schedule, tuple(np.flatnonzero(world.rates).tolist()))
        self._world, self._limiter = world, Limiter.of(keys, levels)
        self.name = keys.label(design.name, "timed" if keys.timed_deaths else None, interval)
        self.has_intervals, self.quantities = keys.interval != "none", list(world.truths)
        self._places = [self._study.free.index(RATES.index(name)) for name in self.quantities]

    def asymptotic_covariance(self) -> Floats:
        world, study = self._world, self._study
        each = variances(study.design, world.rates, uniform=study.schedule.uniform)
        own = each[list(study.free)][self._places] / (study.schedule.total * world.duration**2)
        return np.where(np.eye(len(own), dtype=bool), own, np.nan)

    def apply(self, samples: Cohorts, rng: np.random.Generator) -> Found:
        study, unit = self._study, self._world.duration
        model = estimator.recorded_model(study, samples.visited(study.design.visits))
        found = Found.empty(len(self._limiter.levels), model.size, len(self._places))
        if not self.has_intervals:
            found.estimate[:] = estimator.estimate(model)[:, self._places] / unit
            return found
        weights, truths = np.eye(len(study.free))[self._places], list(self._world.truths.values())
        quantities = [Linear(each, -np.log(unit), LOG) for each in weights]
        # The command has its own rules for a transfer that was never made.
        special = (model.counts[:, study.free] == 0).any(axis=1)
        methods = "calibrated", "wald" if study.design.kind == "transfers" else "lr"
        return self._limiter.find(
            model,
            maximize(model, model.start()),
            quantities,
            truths,
            rng,
            evidence=lambda row: Evidence(round(model.counts[row].sum()), methods=methods),
            special=special,
            answer=lambda row, request: self._rows(model.take(np.array([row])), request),
        )

    def _rows(self, model: Model, request: Request) -> list[dict[str, Any]]:
        assert isinstance(model, FollowUpModel)
        rows = fit_rates(model, self._world.duration).rows(request)[0]
        return [rows[place] for place in self._places]
