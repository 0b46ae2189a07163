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
from sojourn.life.model.choice import model_of
from sojourn.life.numerics.race import Race
from sojourn.life.result.outcome import WHOLE, Question
from sojourn.life.simulate.experiment import Experiment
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
        race = Race([plan.at_use[mode].lives() for mode in modes])
        with np.errstate(all="ignore"):
            value, slope = race.quantile(plan.quantile)
        gradients = {
            mode: slope[0, span] @ plan.at_use[mode].chain[0]
            for mode, span in zip(modes, race.spans, strict=True)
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
                true.names,
                true.parameters,
                self.experiment.variances(mode),
                self.experiment.normal_variances(mode),
                map(_spread, self._refits[mode].T),
            )
            cells += [(self.plan.modes[mode], *each) for each in zip(*columns, strict=True)]
        name = life_name(self.plan)
        name = f"log {name}" if self.experiment.modes[0].law.positive else name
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
        nothing = np.full((self.replications, len(experiment.modes[mode].names)), np.nan)
        if not self.replications or np.isinf(experiment.variances(mode)).any():
            return nothing
        try:
            description, theta = experiment.modes[mode].take(experiment.levels).described()
        except NotEstimableError:
            return nothing
        quantities = description.parameters().values()

        def work(size: int, rng: np.random.Generator) -> Floats:
            lower, upper, cause = experiment.simulate(size, rng)
            own = np.where(cause == mode, upper, np.inf)
            found = maximize(model_of(description, lower, own, simulated=True), theta)
            with np.errstate(all="ignore"):
                values = [q.scale.report(q.evaluate(found.theta)[0]) for q in quantities]
            return np.where(found.status == Status.CONVERGED, values, np.nan).T

        chunk = max(32, 50_000 // int(experiment.units.sum()))
        return np.concatenate(map_chunks(work, self.replications, chunk, self.seed, "Simulating"))

    def _refitted(self, life: Life) -> Floats:
        known = ~np.isnan([self._refits[mode][:, 0] for mode in life.gradients]).any(axis=0)
        with np.errstate(all="ignore"):
            lives = [self.plan.at_use[m].lives(self._refits[m][known]) for m in life.gradients]
            return Race(lives).time_of(-np.log1p(-self.plan.quantile))


def _spread(values: Floats) -> float:
    values = values[~np.isnan(values)]
    return float(values.var(ddof=1)) if len(values) > 1 else np.nan
