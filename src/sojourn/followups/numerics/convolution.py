"""Convolutions of exponentials, of which every probability in these designs is made.

G(t) is the convolution of `a` copies of exp(-alpha t), `b` of exp(-beta t) and `k` of 1: its
Laplace transform is 1 / ((s + alpha)^a (s + beta)^b s^k). The closed form divides by powers of
alpha - beta and loses every digit when the two are close, so it is never used.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sojourn.arrays import Floats

SERIES_REACH = 24.0  # the largest rate times time for which the series is the cheaper route
BLOCK = 2048

_STEP, _LEAN = 0.08, np.pi / 8
_ARC = _STEP * np.arange(68)
_NODES = 1j * np.cos(_LEAN) * np.sinh(_ARC) - np.sin(_LEAN) * (np.cosh(_ARC) - 1)
_WEIGHTS = (np.cos(_LEAN) * np.cosh(_ARC) + 1j * np.sin(_LEAN) * np.sinh(_ARC)) * _STEP / np.pi
_WEIGHTS[0] /= 2

Series = Callable[[Floats, Floats], Floats]  # what does the work of `_series`


class Convolution(NamedTuple):
    """log G, and the moments of the time that the `a` and the `b` stays take up between them."""

    log: Floats
    mean: Floats  # (2, ...): minus the gradient of `log` in (alpha, beta)
    covariance: Floats  # (3, ...): its Hessian, in the order aa, ab, bb


def convolve(
    a: ArrayLike,
    b: ArrayLike,
    k: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    time: ArrayLike,
    series: Series | None = None,
) -> Convolution:
    """G for arguments that broadcast together, with a + b + k at least 1."""
    given = np.array(np.broadcast_arrays(a, b, k, alpha, beta, time), dtype=float)
    shape = given.shape[1:]
    given = given.reshape(6, -1)
    copies, times = given[:3], given[5]
    decays = np.vstack([given[3:5] * times, np.zeros_like(times)]) * (copies > 0)
    found: Floats = np.empty((6, len(times)))
    near = decays.max(axis=0) <= SERIES_REACH
    if series and near.all():
        found = series(copies, decays)
    else:
        for route, chosen in (series or _series, near), (_contour, ~near):
            rows = np.flatnonzero(chosen)
            for start in range(0, len(rows), BLOCK):
                block = rows[start : start + BLOCK]
                found[:, block] = route(copies[:, block], decays[:, block])
    power = copies.sum(axis=0) - 1
    with np.errstate(divide="ignore"):
        log = found[0] + power * np.log(np.where(power > 0, times, 1.0))
    mean = copies[:2] * found[1:3] * times
    pairs = np.array(
        [copies[0] * (copies[0] + 1), copies[0] * copies[1], copies[1] * (copies[1] + 1)]
    )
    covariance = pairs * found[3:] * times**2 - mean[[0, 0, 1]] * mean[[0, 1, 1]]
    return Convolution(log.reshape(shape), mean.reshape(2, *shape), covariance.reshape(3, *shape))


def _series(copies: Floats, decays: Floats) -> Floats:
    """At t = 1: log G, then the factors by which G grows with one more a, b, aa, ab and bb.

    Taking out the fastest decay leaves a power series with no negative term.
    """
    fastest = decays.max(axis=0)
    gaps = (fastest - decays) * (copies > 0)
    widest, order = float(gaps.max()), copies.sum(axis=0)
    pulls, paired_gaps = copies * gaps, gaps[[0, 0, 1]]
    total, once, twice = np.ones_like(fastest), np.ones_like(gaps) / order, np.empty_like(gaps)
    twice[:] = once / (order + 1)
    total_once, total_twice = once.copy(), twice.copy()
    bound, step = 1.0, 0
    while bound > 1e-17:
        step += 1
        term = np.einsum("in,in->n", pulls, once) / step
        once = (term + gaps * once) / (order + step)
        twice = (once[[0, 1, 1]] + paired_gaps * twice) / (order + step + 1)
        total += term
        total_once += once
        total_twice += twice
        bound *= widest / step
    log_factorials = np.cumsum(np.log(np.maximum(np.arange(order.max()), 1)))
    log = np.log(total) - fastest - log_factorials[order.astype(int) - 1]
    return np.vstack([log, total_once[:2] / total, total_twice / total])


def _contour(copies: Floats, decays: Floats) -> Floats:
    """As `_series`, by inverting the transform along a hyperbola through its saddle point.

    Within 45 degrees of upright each pole's share of the integrand falls away from the saddle,
    so one trapezoid rule serves any rates and any number of copies.
    """
    slowest = np.where(copies > 0, decays, np.inf).min(axis=0)
    gaps = np.maximum(decays - slowest, 0.0)
    saddle = np.ones_like(slowest)
    for _ in range(12):
        shares = copies / (saddle + gaps)
        total = shares.sum(axis=0)
        saddle += total * (total - 1) / (shares / (saddle + gaps)).sum(axis=0)
    distances = saddle + gaps
    width = (copies / distances**2).sum(axis=0) ** -0.5
    offsets = width[:, None] * _NODES
    factors = 1 + offsets / distances[..., None]
    values = _WEIGHTS * np.exp(offsets - (copies[..., None] * np.log(factors)).sum(axis=0))
    first, second = 1 / (factors[:2] * distances[:2, :, None])
    total = values.real.sum(axis=1)
    log = saddle - slowest - (copies * np.log(distances)).sum(axis=0) + np.log(width * total)
    raised = (first, second, first * first, first * second, second * second)
    return np.vstack([log, *((values * each).real.sum(axis=1) / total for each in raised)])
