"""Prentice's standard log-gamma law: z = log(q² G) / q, where G is gamma with shape 1 / q².

It is the normal law at q = 0, and the smallest extreme value law at 1. Everything is written in
terms that stay finite as q passes through 0, and in logs.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.numerics.logs import log_complement
from sojourn.numerics.roots import find_roots

NEAR_NORMAL = 0.02  # below this q, rounding spoils the incomplete gamma function
STEEP = 4.0  # a tail is far once the density's slope squared is this squared times its bend
UNDERFLOW = -600.0  # the log of a number that is about to be lost
_EXCESS = [1 / math.factorial(n + 2) for n in range(9, -1, -1)]
_STIRLING = [1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12]
# The first three coefficients of Temme's (1979) uniform expansion, as series in his eta.
TEMME = (
    [1 / 25515, -139 / 777600, 1 / 2835, 1 / 864, -2 / 135, 1 / 12, -1 / 3],
    [1 / 4860, -77 / 77760, 1 / 378, -1 / 288, -1 / 540],
    [1 / 1296, -139 / 51840, 25 / 6048],
)


def excess(u: Floats) -> Floats:
    """(exp(u) - 1 - u) / u², which is 1/2 at 0."""
    found = np.asarray((np.expm1(u) - u) / (u * u))
    small = np.abs(u) < 0.1
    if small.any():
        found[small] = np.polyval(_EXCESS, np.asarray(u)[small])
    return found


def stirling_error(q: Floats) -> Floats:
    """log Gamma(k) less Stirling's formula for it, at k = 1 / q²."""
    from scipy.special import gammaln

    k = 1 / np.square(q)
    direct = gammaln(k) - (k - 0.5) * np.log(k) + k - math.log(2 * math.pi) / 2
    return (
        direct if (k < 16).all() else np.where(k < 16, direct, np.polyval(_STIRLING, q**4) * q * q)
    )


def density(z: Floats, q: Floats) -> tuple[Floats, Floats]:
    """Its log, and the slope of that in z."""
    u = q * z
    bent = z * excess(u)
    return -z * bent - (math.log(2 * math.pi) / 2 + stirling_error(q)), -z - u * bent


def tail(z: Floats, q: Floats, upper: bool) -> Floats:
    """The log chance of a value above z, or else of one below it."""
    z, q = np.broadcast_arrays(z, q)
    outer = _outer_tail(z.ravel(), q.ravel()).reshape(z.shape)
    return np.where((z > 0) == upper, outer, log_complement(outer))


def quantile(below: Floats, above: Floats, q: Floats) -> Floats:
    """The z with these log tails."""
    from scipy.special import gammainccinv, gammaincinv, ndtri_exp

    shape = np.broadcast_shapes(np.shape(below), np.shape(above), np.shape(q))
    below, above, q = (np.broadcast_to(each, shape).ravel() for each in (below, above, q))
    upper, smaller, k = above < below, np.minimum(below, above), 1 / (q * q)
    rising = upper == (q > 0)  # whether the smaller tail is that of large G
    gamma = _where(rising, gammainccinv, gammaincinv, k, np.exp(smaller))
    z = np.log(gamma / k) / q
    rough = (np.abs(q) < NEAR_NORMAL) | (smaller < UNDERFLOW) | ~(gamma > math.exp(UNDERFLOW))
    sign = np.where(upper, 1.0, -1.0)
    z[smaller == -np.inf] = (sign * np.inf)[smaller == -np.inf]
    if (rough := rough & np.isfinite(smaller + q)).any():
        # The law of -z has -q, so every such tail can be taken as an upper one.
        normal, mirrored = -ndtri_exp(smaller[rough]), (sign * q)[rough]
        z[rough] = sign[rough] * _with_above(smaller[rough], mirrored, normal)
    return z.reshape(shape)


def draw(rng: np.random.Generator, shape: tuple[int, ...], q: Floats) -> Floats:
    """Marsaglia and Tsang's (2000) trial for the shape k + 1, brought down to k by a uniform.

    A rejected trial is replaced by inversion, so the stream stays in step as q changes.
    """
    normal, (test, boost, spare) = rng.standard_normal(shape), rng.standard_exponential((3, *shape))
    q = np.where(np.abs(q) < 1e-100, 1e-100, q)
    size = 1 + 2 * q * q / 3  # their d, over k
    cube = 3 * np.log1p(q * normal / (3 * np.sqrt(size)))
    z = (np.log1p(2 * q * q / 3) + cube) / q - q * boost
    rejected = ~(size * (cube / q) ** 2 * excess(cube) - normal**2 / 2 < test)
    spare = -spare[rejected]
    z[rejected] = quantile(log_complement(spare), spare, np.broadcast_to(q, shape)[rejected])
    return z


def log_moment(s: Floats, q: Floats) -> Floats:
    """log E exp(s z); infinite where that mean is."""
    a = s * q
    grown = np.log1p(a)
    main = s * s * (1 + a) * np.where(a == 0, 1.0, grown / a) ** 2 * excess(-grown)
    found = main - grown / 2 + stirling_error(q / np.sqrt(1 + a)) - stirling_error(q)
    return np.where(a <= -1, np.inf, found)


def _outer_tail(z: Floats, q: Floats) -> Floats:
    """The log chance of a value further from 0 than z, on its side."""
    from scipy.special import gammainc, gammaincc

    u, k = q * z, 1 / (q * q)
    gamma, large = k * np.exp(u), (z > 0) == (q > 0)
    near_normal = np.abs(q) < NEAR_NORMAL
    # SciPy's upper function is slow for a small argument, where the lower one serves as well.
    direct = large & (gamma > 1.1)
    chance = _where(direct, gammaincc, gammainc, np.where(near_normal, np.nan, k), gamma)
    found = np.log(np.where(large & ~direct, 1 - chance, chance))
    far = (found < UNDERFLOW) | (u < UNDERFLOW)
    if near_normal.any():
        found[near_normal] = _uniform_tail(z[near_normal], q[near_normal])
        far |= near_normal & (np.abs(z) > STEEP)
    if far.any():
        found[far] = _far_tail(z[far], q[far])
    return found


def _uniform_tail(z: Floats, q: Floats) -> Floats:
    from scipy.special import ndtr

    root, side = z * np.sqrt(2 * excess(q * z)), np.where(z > 0, 1.0, -1.0)
    series = sum(np.polyval(terms, q * root) * q ** (2 * n + 1) for n, terms in enumerate(TEMME))
    normal_density = np.exp(-root * root / 2) / math.sqrt(2 * math.pi)
    return np.log(ndtr(-side * root) + side * normal_density * series)


@cache
def laguerre_rule() -> tuple[Floats, Floats]:
    return np.polynomial.laguerre.laggauss(32)


def _far_tail(z: Floats, q: Floats) -> Floats:
    """Beyond z the density falls nearly like an exponential, which suits Laguerre's rule."""
    (value, slope), (nodes, weights) = density(z, q), laguerre_rule()
    steps = -nodes[:, None] / slope
    bent = np.nan_to_num(np.exp(q * z) * steps**2 * excess(np.minimum(q * steps, 50.0)))
    found = value - np.log(np.abs(slope)) + np.log(weights @ np.exp(-bent))
    return np.where(np.isinf(z) | (value == -np.inf), -np.inf, found)


def _with_above(log_p: Floats, q: Floats, guess: Floats) -> Floats:
    """Newton's method on the log of the cumulative hazard, which is nearly straight."""

    def gap(z: Floats, rows: Any) -> tuple[Floats, Floats]:
        above = tail(z, q[rows], upper=True)
        return np.log(above / log_p[rows]), np.exp(density(z, q[rows])[0] - above) / -above

    # Far out, z grows like the log of the hazard for a positive q, and like the hazard otherwise.
    bent = np.where(q > 0, np.log1p(q * guess - q * q * log_p) / q, guess + q * log_p)
    guess = np.where(np.abs(q * guess) < 0.1, guess, bent)
    size = 1 + np.abs(guess)
    return find_roots(gap, guess, 1e-8 * size, stride=size / 2)


def _where(chosen: Mask, function: Any, otherwise: Any, k: Floats, x: Floats) -> Floats:
    """Each element by one of two costly functions, and never by both."""
    found = np.empty(len(x))
    found[chosen] = function(k[chosen], x[chosen])
    found[~chosen] = otherwise(k[~chosen], x[~chosen])
    return found
