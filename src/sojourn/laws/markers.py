"""Laws of a measurement that is taken in a hidden state. Each is one record."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.numerics.scales import IDENTITY, LOG, LOGIT, Scale


class Density(NamedTuple):
    """The log density without its constant, and its derivatives in the working parameters."""

    log: Floats
    first: tuple[Floats, ...]
    second: tuple[tuple[Floats, ...], ...]


@dataclass(frozen=True)
class MarkerLaw:
    """Its functions take values, their numbers of trials, and then the working parameters.

    Terms shift the first parameter.
    """

    name: str
    parameters: dict[str, Scale]
    effect: Scale  # on which such a shift is reported
    density: Callable[..., Density]
    constant: Callable[[Floats, Floats], Floats]
    moments: Callable[..., tuple[Floats, Floats]]  # mean and variance, from trials and parameters
    draw: Callable[..., Floats]  # from uniform numbers, trials and parameters
    start: Callable[[Floats, Floats], tuple[float, ...]]
    refuses: Callable[[Floats, Floats], Mask] | None = None
    wants: str = ""  # what a value must be, if it can be refused
    has_trials: bool = False
    rescales: bool = False  # whether values may be centred and scaled: a mean, then a log sd

    def __reduce__(self) -> tuple[Callable[[str], MarkerLaw], tuple[str]]:
        return _named, (self.name,)


def _named(name: str) -> MarkerLaw:
    return MARKER_LAWS[name]


def _normal(value: Floats, trials: Floats, mean: Floats, log_sd: Floats) -> Density:
    precision = np.exp(-log_sd)
    z = (value - mean) * precision
    square, by_mean = z * z, z * precision
    mixed = -2 * by_mean
    return Density(
        -square / 2 - log_sd,
        (by_mean, square - 1),
        ((-(precision**2), mixed), (mixed, -2 * square)),
    )


def _poisson(value: Floats, trials: Floats, log_mean: Floats) -> Density:
    mean = np.exp(log_mean)
    return Density(value * log_mean - mean, (value - mean,), ((-mean,),))


def _binomial(value: Floats, trials: Floats, odds: Floats) -> Density:
    log = value * odds - trials * np.logaddexp(0.0, odds)
    return Density(log, (value - trials * LOGIT.report(odds),), ((-trials * LOGIT.slope(odds),),))


def _log_factorial(count: Floats) -> Floats:
    distinct, place = np.unique(count, return_inverse=True)
    return np.array([math.lgamma(each + 1) for each in distinct])[place]


def _draw_normal(uniform: Floats, trials: Floats, mean: Floats, log_sd: Floats) -> Floats:
    from scipy.special import ndtri

    return mean + np.exp(log_sd) * ndtri(np.maximum(uniform, 1e-300))


def _quantile(name: str, uniform: Floats, *parameters: Floats) -> Floats:
    from scipy import stats

    return getattr(stats, name).ppf(np.maximum(uniform, 1e-300), *parameters)


def _not_counts(value: Floats) -> Mask:
    return (value < 0) | (value % 1 != 0)


NORMAL = MarkerLaw(
    "normal",
    {"mean": IDENTITY, "sd": LOG},
    IDENTITY,
    _normal,
    lambda value, trials: np.full(len(value), -math.log(2 * math.pi) / 2),
    lambda trials, mean, log_sd: (mean, np.exp(2 * log_sd)),
    _draw_normal,
    lambda value, trials: (value.mean(), math.log(max(value.std(), 0.05))),
    rescales=True,
)
POISSON = MarkerLaw(
    "poisson",
    {"mean": LOG},
    LOG,
    _poisson,
    lambda value, trials: -_log_factorial(value),
    lambda trials, log_mean: (np.exp(log_mean), np.exp(log_mean)),
    lambda uniform, trials, log_mean: _quantile("poisson", uniform, np.exp(log_mean)),
    lambda value, trials: (math.log(value.mean() + 0.1),),
    lambda value, trials: _not_counts(value),
    "a whole number, 0 or more",
)
BINOMIAL = MarkerLaw(
    "binomial",
    {"probability": LOGIT},
    LOG,
    _binomial,
    lambda value, trials: (
        _log_factorial(trials) - _log_factorial(value) - _log_factorial(trials - value)
    ),
    lambda trials, odds: (trials * LOGIT.report(odds), trials * LOGIT.slope(odds)),
    lambda uniform, trials, odds: _quantile("binom", uniform, trials, LOGIT.report(odds)),
    lambda value, trials: (math.log((value.mean() + 0.1) / ((trials - value).mean() + 0.1)),),
    lambda value, trials: _not_counts(value) | (value > trials),
    "a whole number from 0 to the number of --trials",
    has_trials=True,
)
MARKER_LAWS = {law.name: law for law in (NORMAL, POISSON, BINOMIAL)}
