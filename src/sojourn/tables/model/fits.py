"""Every procedure that the user asked for, fitted to the one table and ranked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from sojourn.inference.fitted import Fitted
from sojourn.laws.hazards import LAWS
from sojourn.tables.data.counts import Counts
from sojourn.tables.model.graduation import Graduation
from sojourn.tables.model.least_squares import least_squares
from sojourn.tables.model.likelihood import GroupedModel

LIKELIHOOD = "likelihood"
NO_HAZARD = "none"  # the likelihood needs no estimate of each row's hazard rate


@dataclass(frozen=True)
class Fit:
    hazard: str
    weights: str
    graduation: Graduation  # a batch of one
    fitted: Fitted | None = None  # for the likelihood

    @property
    def law(self) -> str:
        return self.graduation.law.name

    @property
    def size(self) -> int:
        return self.graduation.law.size

    @property
    def names(self) -> list[str]:
        return [f"lambda{j}" for j in range(self.size)]

    @property
    def key(self) -> dict[str, str]:
        return {"hazard": self.hazard, "law": self.law, "weights": self.weights}

    @property
    def label(self) -> str:
        if self.weights == LIKELIHOOD:
            return f"{self.law} (likelihood)"
        return f"{self.law} ({self.hazard} hazard, {self.weights} weights)"

    @property
    def found(self) -> bool:
        return bool(self.graduation.found[0])

    @cached_property
    def loglik(self) -> float:
        return float(self.graduation.loglik()[0])

    @property
    def aic(self) -> float:
        return 2 * self.size - 2 * self.loglik

    @cached_property
    def negative_from(self) -> float:
        return float(self.graduation.negative_from()[0])

    @property
    def negative(self) -> bool:
        """Whether the hazard is negative anywhere between age 0 and the table's end."""
        return self.negative_from < float(self.graduation.counts.span[0])

    @property
    def sound(self) -> bool:
        return math.isfinite(self.loglik) and not self.negative


def fit_all(
    counts: Counts, hazards: Sequence[str], laws: Sequence[str], weights: Sequence[str], money: bool
) -> list[Fit]:
    """Sound fits by falling log-likelihood, and then the others."""
    squares = [each for each in weights if each != LIKELIHOOD]
    fits = [
        Fit(hazard, weight, least_squares(counts, LAWS[law], hazard, weight))
        for hazard, law, weight in product(hazards, laws, squares)
    ]
    if LIKELIHOOD in weights:
        fits += [_likelihood_fit(counts, law, money) for law in laws]
    return sorted(fits, key=lambda f: (not f.sound, -np.nan_to_num(f.loglik, nan=-math.inf)))


def _likelihood_fit(counts: Counts, law: str, money: bool) -> Fit:
    scaled = counts.rescaled()
    if money:  # the search must not depend on the currency's unit
        factor = 1000 / scaled.retired.sum()
        scaled = Counts(scaled.age, scaled.width, scaled.exposed * factor, scaled.retired * factor)
    model = GroupedModel(LAWS[law], scaled)
    maximum = model.maximum()
    graduation = Graduation(model.law, counts, *model.estimate(maximum))
    return Fit(NO_HAZARD, LIKELIHOOD, graduation, Fitted(model, maximum))
