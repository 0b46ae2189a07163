"""The generalised gamma law in Prentice's (1974) form, and the gamma law as its case Q = sigma."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.laws import log_gamma
from sojourn.laws.location_scale import SIGMA, in_location_and_sigma
from sojourn.laws.record import Kind, Law, Parameter
from sojourn.laws.standard import Logged
from sojourn.numerics.expansion import Expansion
from sojourn.numerics.scales import IDENTITY

LARGEST_Q = 10.0  # the law is then all but a power law with a sharp end
STEP = 1e-4  # in Q: the incomplete gamma function has no handy derivative in its shape
_SHIFTS = np.array([0, STEP, -STEP])


@np.errstate(all="ignore")
def _log(kind: Kind, clock: Floats, location: Floats, sigma: Floats, q: Floats) -> Floats:
    z = (clock - location) / sigma
    if kind == "density":
        return log_gamma.density(z, q)[0] - np.log(sigma)
    return log_gamma.tail(z, q, upper=kind == "above")


def _in_z(kind: Kind, z: Floats, q: Floats) -> Logged:
    value, slope = log_gamma.density(z, q)
    if kind == "density":
        return Logged(value, slope, q * slope - 1)
    tail = log_gamma.tail(z, q, upper=kind == "above")
    rate = -np.exp(value - tail) if kind == "above" else np.exp(value - tail)
    return Logged(tail, rate, np.where(rate == 0, 0.0, rate * (slope - rate)))


@np.errstate(all="ignore")
def _expand(kind: Kind, clock: Floats, location: Floats, sigma: Floats, q: Floats) -> Expansion:
    z = (clock - location) / sigma
    shifts = _SHIFTS.reshape(3, *[1] * max(np.ndim(z), np.ndim(q)))
    (value, up, down), (slope, slope_up, slope_down), (bend, _, _) = _in_z(kind, z, q + shifts)
    slopes, bends = in_location_and_sigma(kind, Logged(value, slope, bend), z, sigma)
    turn = (slope_down - slope_up) / (2 * STEP)
    bends |= {(0, 2): turn / sigma, (1, 2): turn * z, (2, 2): (up + down - 2 * value) / STEP**2}
    value = value - np.log(sigma) if kind == "density" else value
    return Expansion.of(value, [*slopes, (up - down) / (2 * STEP)], bends)


@np.errstate(all="ignore")
def _quantile(below: Floats, above: Floats, location: Floats, sigma: Floats, q: Floats) -> Floats:
    return location + sigma * log_gamma.quantile(below, above, q)


@np.errstate(all="ignore")
def _log_mean(location: Floats, sigma: Floats, q: Floats) -> Floats:
    return location + log_gamma.log_moment(sigma, q)


@np.errstate(all="ignore")
def _draw(
    rng: np.random.Generator, shape: tuple[int, ...], location: Floats, sigma: Floats, q: Floats
) -> Floats:
    return location + sigma * log_gamma.draw(rng, shape, q)


def _heaviness(location: Floats, sigma: Floats, q: Floats) -> Floats:
    return 0 * location - sigma * q


def _starts(sigma: Floats) -> list[tuple[Floats, float]]:
    """The Weibull and the lognormal; and far to each side, where there may be a higher peak."""
    return [(sigma, 1.0), (sigma, 0.0), (sigma / 3, 4.0), (sigma / 3, -4.0)]


GENGAMMA = Law(
    "gengamma",
    (SIGMA, Parameter("Q", IDENTITY, LARGEST_Q)),
    partial(_log, "density"),
    partial(_log, "above"),
    partial(_log, "below"),
    _quantile,
    _starts,
    expand=_expand,
    twin="gengamma",
    heaviness=_heaviness,
    log_mean=_log_mean,
    draw=_draw,
)


def _as_general(location: Floats, shape: Floats) -> tuple[Floats, Floats, Floats]:
    return location + np.log(shape), shape**-0.5, shape**-0.5


def _of_gamma(function: Callable[..., Floats], *arguments: Any) -> Floats:
    return function(*arguments[:-2], *_as_general(*arguments[-2:]))


def _gamma_expand(kind: Kind, clock: Floats, location: Floats, shape: Floats) -> Expansion:
    location, sigma, q = _as_general(location, shape)
    value, gradient, hessian = _expand(kind, clock, location, sigma, q)
    change = (1.0, -0.5, -q / 2)  # for one of log shape
    turns = [sum(hessian[..., i, j] * change[j] for j in range(3)) for i in range(3)]
    slope = sum(gradient[..., i] * change[i] for i in range(3))
    bend = sum(turns[i] * change[i] for i in range(3)) + gradient[..., 2] * q / 4
    bends = {(0, 0): hessian[..., 0, 0], (0, 1): turns[0], (1, 1): bend}
    return Expansion.of(value, [gradient[..., 0], slope], bends)


def _gamma_starts(sigma: Floats) -> list[tuple[Floats]]:
    """The shape at which the log of life has about a Weibull's variance."""
    return [(0.6 / sigma**2 + 0.4 / sigma,)]


GAMMA = Law(
    "gamma",
    (Parameter("shape"),),
    partial(_of_gamma, GENGAMMA.density),
    partial(_of_gamma, GENGAMMA.above),
    partial(_of_gamma, GENGAMMA.below),
    partial(_of_gamma, _quantile),
    _gamma_starts,
    expand=_gamma_expand,
    twin="gamma",
    log_mean=partial(_of_gamma, _log_mean),
    draw=partial(_of_gamma, _draw),
    has_scale=True,
)
