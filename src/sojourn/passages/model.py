"""A life law for each transition, with stays that end any other way censored."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.model import Evaluation, Maximum, Model, Status
from sojourn.laws.stays import STAY_LAWS
from sojourn.life.model.description import Frame
from sojourn.life.model.location_scale import LifeModel
from sojourn.life.model.regression import climb
from sojourn.numerics.basis import find_basis
from sojourn.passages.data.paths import Paths
from sojourn.passages.methods.question import Row

FEWEST_MOVES = 3  # from which a law's sigma is estimated


@dataclass(frozen=True)
class MoveFit:
    model: LifeModel
    maximum: Maximum

    @property
    def loglik(self) -> float:
        """Of the log times."""
        moves = self.model.exact_failures[0]
        return float(self.maximum.loglik[0] - moves * math.log(self.model.frame.spread))

    def law(self, theta: Floats) -> tuple[Floats, Floats]:
        """The location and sigma of log time, for rows of parameters."""
        frame = self.model.frame
        gamma, tau = frame.split(theta)
        sigma = frame.spread / np.where(tau > 0, tau, np.nan)
        return frame.centre + gamma[:, 0] * sigma, sigma


def fit_move(paths: Paths, origin: int, target: int, dist: str) -> MoveFit | None:
    """None if the moves are too few, or too alike, to estimate this law's sigma."""
    law, here = STAY_LAWS[dist], paths.origin == origin
    clock, made = np.log(paths.duration[here]), paths.target[here] == target
    if law.has_sigma and (made.sum() < FEWEST_MOVES or np.ptp(clock[made]) < 1e-9):
        return None
    spread = float(clock.std()) if law.has_sigma else 1.0
    frame = Frame(law, find_basis((), ()), (), float(clock.mean()), spread, len(clock))
    model = LifeModel(frame, clock[None], np.where(made, clock, np.inf)[None])
    found = climb(model)
    return MoveFit(model, found) if found.status[0] == Status.CONVERGED else None


class Joint(Model):
    """The transitions side by side: the likelihood of the paths is the product of theirs."""

    step_limit = 2.0

    def __init__(self, fits: list[MoveFit]) -> None:
        self.fits = fits
        ends = np.cumsum([0, *(fit.maximum.theta.shape[1] for fit in fits)])
        self.parts = [slice(*pair) for pair in pairwise(ends)]
        self.theta = np.hstack([fit.maximum.theta[0] for fit in fits])

    def take(self, index: Ints) -> Joint:
        return self

    def evaluate(self, theta: Floats) -> Evaluation:
        loglik, score = np.zeros(len(theta)), np.zeros(theta.shape)
        information = np.zeros((*theta.shape, theta.shape[1]))
        for fit, part in zip(self.fits, self.parts, strict=True):
            own, score[:, part], information[:, part, part] = fit.model.evaluate(theta[:, part])
            loglik += own
        return Evaluation(loglik, score, information)

    def laws(self, theta: Floats) -> Floats:
        """Locations and sigmas: (2, moves, rows)."""
        each = [fit.law(theta[:, part]) for fit, part in zip(self.fits, self.parts, strict=True)]
        return np.array(each).swapaxes(0, 1)


def exponential_test(paths: Paths) -> tuple[list[Row], float]:
    """Each transition's likelihood-ratio test against a Weibull law, and the joint p-value."""
    from scipy.special import chdtrc

    table = []
    for origin, target in zip(*paths.moves, strict=True):
        moves = int(((paths.origin == origin) & (paths.target == target)).sum())
        free, held = (fit_move(paths, origin, target, d) for d in ("weibull", "exponential"))
        shape = statistic = math.nan
        if free and held:
            shape = float(1 / free.law(free.maximum.theta)[1][0])
            statistic = max(2 * (free.loglik - held.loglik), 0.0)
        labels = {"from": paths.graph.labels[origin], "to": paths.graph.labels[target]}
        test = {"shape": shape, "statistic": statistic, "p_value": float(chdtrc(1, statistic))}
        table.append({**labels, "moves": moves, **test})
    tested = [row["statistic"] for row in table if not math.isnan(row["statistic"])]
    return table, float(chdtrc(len(tested), sum(tested))) if tested else math.nan
