"""A fit's lambdas and mean lives, as quantities of the grouped likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.fitted import Fitted
from sojourn.inference.quantity import Quantity, Smooth
from sojourn.laws.hazards import HazardLaw
from sojourn.numerics.expansion import Expansion, outer
from sojourn.numerics.scales import LOG, Scale
from sojourn.tables.model.likelihood import GroupedModel
from sojourn.tables.numerics.lives import life_areas, life_by_scale, remaining_life

_PROBES, _ROUNDS = 200, 12
_MOST_SCALINGS = 30


def is_positive(law: HazardLaw, index: int) -> bool:
    """Whether a lambda can only be positive, so that its limits are found on the log scale."""
    if law.name == "weibull":
        return True
    return index == (2 if law.logarithmic else 0)


def lambda_quantity(model: GroupedModel, span: float, index: int) -> Quantity:
    law, coordinates = model.law, model.coordinates

    def natural(theta: Floats) -> tuple[Floats, Floats]:
        values, jacobian = law.lambdas(coordinates.beta(theta), np.full(len(theta), span))
        return values[:, index], (jacobian @ coordinates.jacobian(theta))[:, index]

    if is_positive(law, index):
        return Smooth(lambda theta: _logged(*natural(theta)), LOG)
    # The search's tolerances are absolute, and a cubic's last lambda can be 1e-20.
    size = float(np.linalg.norm(natural(np.zeros((1, law.size)))[1]))

    def scaled(theta: Floats) -> tuple[Floats, Floats]:
        value, gradient = natural(theta)
        return value / size, gradient / size

    return Smooth(
        scaled, Scale(lambda value: value * size, lambda value: np.full_like(value, size))
    )


@dataclass(frozen=True)
class MeanLife(Quantity):
    """The mean life left at an age."""

    model: GroupedModel
    span: float
    age: float
    scale: Scale = LOG

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        coordinates, age = self.model.coordinates, np.array(self.age / self.span)
        life, gradient = remaining_life(self.model.law, coordinates.beta(theta), age)
        gradient = np.einsum("bi,bij->bj", gradient, coordinates.jacobian(theta))
        return _logged(life * self.span, gradient * self.span)

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats]:
        coordinates, age = self.model.coordinates, np.array(self.age / self.span)
        areas, hazard = life_areas(self.model.law, coordinates.beta(theta), age)
        shares = areas / areas.sum(axis=1, keepdims=True)
        parts = Expansion(shares, -shares, shares)
        _, gradient, bend = coordinates.evaluation(theta, parts, hazard)
        return gradient, -bend - outer(gradient, gradient)

    def hold(self, theta: Floats, value: Floats) -> Floats:
        """Multiplying the whole hazard always moves the life one way."""
        law, age = self.model.law, np.array(self.age / self.span)
        way = np.array([1.0, 0.0, 1.0][: law.size]) if law.logarithmic else np.ones(law.size)
        held, rows = np.full(theta.shape, np.nan), np.arange(len(theta))
        value = np.broadcast_to(value, len(theta))
        for _ in range(_MOST_SCALINGS):
            beta, wanted = self.model.coordinates.beta(theta), value[rows] - np.log(self.span)
            excess, scale = life_by_scale(law, beta, age, wanted)
            reached = np.abs(excess) <= 1e-11 * (1 + np.abs(value[rows]))
            held[rows[reached]] = theta[reached]
            going = ~reached & np.isfinite(scale + excess)
            if not going.any():
                break
            rows, theta = rows[going], theta[going] + scale[going, None] * way
        return held


def _logged(value: Floats, gradient: Floats) -> tuple[Floats, Floats]:
    return np.log(value), gradient / value[:, None]


@np.errstate(all="ignore")
def may_never_end(fitted: Fitted, life: MeanLife, deviate: float) -> bool:
    """Whether the likelihood region holds a law under which some units never retire.

    The mean life has no upper limit then, which a profile of finite lives cannot discover. The
    region may be far from an ellipse, so points are bred within it for ever longer lives.
    """
    model, size = life.model, life.model.law.size
    if not model.law.may_stop:
        return False
    rng = np.random.default_rng(0)  # a fixed scatter, so that the answer does not vary
    values, vectors = np.linalg.eigh(fitted.maximum.information[0])
    axes = (vectors / np.sqrt(np.maximum(values, 0.02))).T
    trials = (
        fitted.theta + rng.standard_normal((_PROBES, size)) @ axes * rng.random((_PROBES, 1)) * 2
    )
    kept, lives = fitted.theta[None], life.evaluate(fitted.theta[None])[0]
    for _ in range(_ROUNDS):
        trials = trials[model.loglik(trials) >= fitted.loglik - deviate**2 / 2]
        kept, lives = np.vstack([kept, trials]), np.append(lives, life.evaluate(trials)[0])
        if np.isnan(lives).any():
            return True
        longest = kept[rng.choice(np.argsort(lives)[-20:], _PROBES)]
        steps = np.subtract(*kept[rng.integers(len(kept), size=(2, _PROBES))])
        trials = longest + steps * rng.random((_PROBES, 1))
        # Now and then one term alone is redrawn, so that it can vanish or come back.
        redrawn = (rng.random(trials.shape) < 0.1) & model.coordinates.exponents.any(axis=1)
        trials[redrawn] = rng.normal(-3, 6, redrawn.sum())
    return False
