"""What one design would tell: variances by quadrature, by normal theory and by simulation."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import NotEstimableError
from sojourn.inference.chunks import map_chunks
from sojourn.inference.model import Status
from sojourn.inference.newton import maximize
from sojourn.life.quantities.race import quantile_of
from sojourn.life.result.outcome import WHOLE, Question
from sojourn.life.simulate.experiment import Experiment, race_of
from sojourn.plan.life_tests.allocation import Criterion
from sojourn.plan.life_tests.data import Candidate, Plan


class Life(NamedTuple):
    """A quantile at the use stress, on the clock."""

    mode: str
    value: float
    gradients: dict[int, Floats]  # in the parameters of each mode that it depends on


def lives_at_use(plan: Plan) -> list[Life]:
    """The system's quantile, and then each mode's if there are several."""
    everyone = list(range(len(plan.at_use)))
    groups = [(WHOLE, everyone)] if everyone else []
    groups += [(name, [mode]) for mode, name in enumerate(plan.modes) if len(everyone) > 1]
    lives = []
    for name, modes in groups:
        race = race_of([plan.at_use[mode] for mode in modes])
        with np.errstate(all="ignore"):
            value, slope, _ = quantile_of(race, plan.quantile)
        gradients = {
            mode: -slope[0, 2 * k : 2 * k + 2] @ plan.at_use[mode].chain[0]
            for k, mode in enumerate(modes)
        }
        lives.append(Life(name, float(value[0]), gradients))
    return lives


def life_name(plan: Plan) -> str:
    return Question("quantile", plan.quantile, None).wording(plan.use)


def criterion(experiment: Experiment, life: Life) -> Criterion:
    informations = [experiment.unit_information(mode) for mode in life.gradients]
    return Criterion(informations, list(life.gradients.values()))


@dataclass(frozen=True)
class Figures:
    plan: Plan
    candidate: Candidate
    lives: list[Life]
    replications: int
    seed: int

    @property
    def experiment(self) -> Experiment:
        return self.candidate.experiment

    def variance(self, life: Life, *, normal: bool = False) -> float:
        of = self.experiment.normal_variances if normal else self.experiment.variances
        return float(sum(of(mode, slope[None])[0] for mode, slope in life.gradients.items()))

    def no_estimate(self, mode: int | None = None) -> float:
        """The share of simulated runs in which this mode, or any, has no estimate."""
        if not self.replications:
            return np.nan
        lost = np.isnan([each[:, 0] for each in self._refits])
        return float((lost.any(axis=0) if mode is None else lost[mode]).mean())

    def rows(self) -> list[dict[str, Any]]:
        """One for each parameter and each life."""
        cells = []
        for mode, true in enumerate(self.experiment.modes):
            columns = (
                self.plan.parameters[mode],
                true.parameters,
                self.experiment.variances(mode),
                self.experiment.normal_variances(mode),
                map(_spread, self._refits[mode].T),
            )
            cells += [(self.plan.modes[mode], *each) for each in zip(*columns, strict=True)]
        name = "log " * self.experiment.modes[0].law.positive + life_name(self.plan)
        for life in self.lives:
            variances = self.variance(life), self.variance(life, normal=True)
            cells.append((life.mode, name, life.value, *variances, _spread(self._refitted(life))))
        keys = ("mode", "name", "value", "variance", "normal_variance", "simulated_variance")
        return [
            {"design": self.candidate.name, **dict(zip(keys, each, strict=True))} for each in cells
        ]

    @cached_property
    def _refits(self) -> list[Floats]:
        """Each mode's parameters in each simulated run; NaN in a run that gives it no estimate."""
        return [self._refit(mode) for mode in range(len(self.plan.modes))]

    def _refit(self, mode: int) -> Floats:
        experiment = self.experiment
        nothing = np.full((self.replications, len(self.plan.parameters[mode])), np.nan)
        if not self.replications or np.isinf(experiment.variances(mode)).any():
            return nothing
        own = experiment.for_mode(mode)
        try:
            theta, quantities = own.theta[own.layout.spans[mode]], own.parameters(mode)
        except NotEstimableError:
            return nothing

        def work(size: int, rng: np.random.Generator) -> Floats:
            found = maximize(own.simulate(size, rng).parts[mode], theta)
            with np.errstate(all="ignore"):
                values = [q.scale.report(q.own.evaluate(found.theta)[0]) for q in quantities]
            return np.where(found.status == Status.CONVERGED, values, np.nan).T

        chunk = max(32, 50_000 // int(experiment.units.sum()))
        return np.concatenate(map_chunks(work, self.replications, chunk, self.seed, "Simulating"))

    def _refitted(self, life: Life) -> Floats:
        modes = [self.plan.at_use[mode] for mode in life.gradients]
        race = race_of(modes, [self._refits[mode] for mode in life.gradients])
        with np.errstate(all="ignore"):
            known = race.take(~np.isnan(race.location.sum(axis=0)))
            return known.time_of(-np.log1p(-self.plan.quantile))


def _spread(values: Floats) -> float:
    values = values[~np.isnan(values)]
    return float(values.var(ddof=1)) if len(values) > 1 else np.nan
