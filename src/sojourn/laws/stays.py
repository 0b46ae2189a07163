"""Laws for the length of a stay, and how a process's description names them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import InputError
from sojourn.laws.life import LIFE_LAWS
from sojourn.laws.lives import LawLives
from sojourn.numerics.matrix_exponential import exponential
from sojourn.numerics.scales import LOG
from sojourn.reading.arguments import choice, items, number

_PHASED = {"hypoexponential": [["rates"]], "phase-type": [["initial", "generator"]]}
_OTHER_FORMS = {
    "weibull": [["shape", "scale"]],
    "gamma": [["shape", "scale"]],
    "exponential": [["rate"]],
}


def stay_laws() -> list[str]:
    """A stay cannot be negative, which rules out the laws whose clock is time itself."""
    return [name for name, law in LIFE_LAWS.items() if law.positive]


@dataclass(frozen=True)
class LifeStay:
    """A life law on log time."""

    lives: LawLives

    def hazard(self, times: Floats) -> Floats:
        """The cumulative hazard."""
        with np.errstate(all="ignore"):
            return -self.lives.log("above", np.log(times))

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self.lives.law.time(self.lives.draw(rng, (size,)))


@dataclass(frozen=True, eq=False)
class PhaseType:
    """The time that a Markov chain takes to leave its phases."""

    initial: Floats
    generator: Floats

    def hazard(self, times: Floats) -> Floats:
        left = exponential(self.generator * times[..., None, None]).sum(axis=-1) @ self.initial
        return -np.log(left.clip(1e-300, 1))

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        rates, phases = -self.generator.diagonal(), len(self.initial)
        onward = np.cumsum(self.generator / rates[:, None] + np.eye(phases), axis=1)
        total, who = np.zeros(size), np.arange(size)
        phase = rng.choice(phases, size, p=self.initial)
        while len(who):
            total[who] += rng.standard_exponential(len(who)) / rates[phase]
            phase = (onward[phase] <= rng.random((len(who), 1))).sum(axis=1)
            who, phase = who[phase < phases], phase[phase < phases]
        return total


def stay_law(keys: Mapping[str, Any], where: str) -> LifeStay | PhaseType:
    """The law that `dist` and its parameters describe."""
    dist = choice(keys.get("dist", "exponential"), [*stay_laws(), *_PHASED], f"{where}: dist")
    forms = _PHASED.get(dist) or [*_OTHER_FORMS.get(dist, []), ["location", *LIFE_LAWS[dist].names]]
    given = keys.keys() - {"dist"}
    if given not in map(set, forms):
        wanted = ", or ".join(" and ".join(form) for form in forms)
        found = ", ".join(sorted(map(str, given))) or "none"
        raise InputError(f"{where}: the {dist} law takes {wanted}; it was given {found}.")
    if dist == "hypoexponential":
        rates = np.array([number(r, f"{where}: rates", above=0) for r in items(keys["rates"])])
        if not len(rates):
            raise InputError(f"{where}: rates is empty.")
        return PhaseType(np.eye(len(rates))[0], np.diag(rates[:-1], 1) - np.diag(rates))
    if dist == "phase-type":
        return _phase_type(keys["initial"], keys["generator"], where)
    law = LIFE_LAWS[dist]
    free = ["location", *(each.name for each in law.parameters if each.link != LOG)]
    value = {
        key: number(keys[key], f"{where}: {key}", above=-math.inf if key in free else 0)
        for key in given
    }
    value |= {name: 1 / value[alias] for alias, name in law.reciprocals.items() if alias in value}
    if "location" not in value:
        value["location"] = (
            math.log(value["scale"]) if "scale" in value else -math.log(value["rate"])
        )
    return LifeStay(LawLives.of(law, value["location"], [value[name] for name in law.names]))


def _phase_type(initial: Any, generator: Any, where: str) -> PhaseType:
    try:
        start, matrix = np.array(initial, float), np.array(generator, float)
    except (TypeError, ValueError):
        raise InputError(f"{where}: initial and generator must hold numbers only.") from None
    if start.ndim != 1 or not (start >= 0).all() or abs(start.sum() - 1) > 1e-9:
        raise InputError(f"{where}: initial must be a list of chances that sum to 1.")
    if matrix.shape != (len(start), len(start)) or not np.isfinite(matrix).all():
        raise InputError(f"{where}: generator must be {len(start)} rows of {len(start)} rates.")
    slack = 1e-12 * np.abs(matrix).max()
    if (
        (matrix - np.diag(matrix.diagonal()) < 0).any()
        or (matrix.sum(axis=1) > slack).any()
        or np.linalg.eigvals(matrix).real.max() >= -slack
    ):
        raise InputError(
            f"{where}: generator needs rates of 0 or more off its diagonal, rows that sum to 0 "
            "or less, and a way out from every phase."
        )
    return PhaseType(start / start.sum(), matrix)
