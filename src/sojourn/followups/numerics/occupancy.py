"""Where a subject is, summed over any number of recoveries: her (A.1), (A.3) and (A.4)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sojourn.arrays import Floats
from sojourn.followups.model.designs import (
    DEATH,
    LOSS,
    ORIGIN,
    RECOVERY,
    RELAPSE,
    SICK,
    TARGET,
    Schedule,
    exit_rates,
)
from sojourn.followups.numerics.convolution import Series, convolve

_RETURNS = (TARGET[:, None] == np.arange(2)).astype(float)  # the live state that a transfer enters
_LEAVES = (ORIGIN[:, None] == np.arange(2)).astype(float)


class Occupancy(NamedTuple):
    value: Floats  # (..., from, in)
    slope: Floats  # (..., from, in, rate): the derivative in each rate
    after: Floats  # (..., from, in, rate): the part after a transfer, per unit of its rate


class Transfers(NamedTuple):
    """The totals of a whole study."""

    mean: Floats  # (batch, 4)
    slope: Floats  # (batch, 4, 4): the derivative of each mean in each log rate
    covariance: Floats  # (batch, 4, 4)


def occupancy(
    rates: Floats, time: ArrayLike, integrals: int, series: Series | None = None
) -> Occupancy:
    """The chance of being sick or healthy at `time`, integrated over time so many times."""
    slow, fast, excess = _spectrum(rates)
    single = np.exp(convolve(0, 1, integrals, slow, fast, time, series).log)[..., None, None]
    mixed = convolve(1, 1, integrals, slow, fast, time, series)
    # One more copy of a decay multiplies G by the mean time that this decay takes up.
    weight = np.exp(mixed.log)
    both = weight * (mixed.covariance[1] + mixed.mean[0] * mixed.mean[1])
    twice = np.exp(convolve(0, 2, integrals, slow, fast, time, series).log)
    same = np.broadcast_to(np.eye(2), excess.shape)

    def chain(first: Floats, second: Floats, size: Floats) -> Floats:
        return first[..., None, None] * second[..., None, None, :, :] * size[..., *(None,) * 4]

    cross = weight * mixed.mean[1]
    # pairs[i, x, y, z]: from i to x, and then from y to z.
    pairs = chain(same, same, twice) + chain(excess, excess, both)
    pairs += chain(same, excess, cross) + chain(excess, same, cross)
    at_origin = pairs[..., ORIGIN, :, :]
    after = np.einsum("...iryz,ry->...izr", at_origin, _RETURNS)
    forgone = np.einsum("...iryz,ry->...izr", at_origin, _LEAVES)
    return Occupancy(same * single + excess * weight[..., None, None], after - forgone, after)


def _spectrum(rates: Floats) -> tuple[Floats, Floats, Floats]:
    """The two decay rates of the living, and their generator plus the faster, all non-negative."""
    alpha, beta = exit_rates(rates)
    recovery, relapse = rates[..., RECOVERY], rates[..., RELAPSE]
    half_gap = np.abs(alpha - beta) / 2
    wide = half_gap + np.sqrt(half_gap**2 + recovery * relapse)
    narrow = recovery * relapse / np.where(wide > 0, wide, 1.0)
    fast = np.maximum(alpha, beta) + narrow
    product = rates[..., DEATH] * beta + recovery * rates[..., LOSS]
    diagonal = np.where(alpha > beta, [narrow, wide], [wide, narrow])
    excess = np.stack([diagonal[0], recovery, relapse, diagonal[1]], axis=-1)
    return product / np.where(fast > 0, fast, 1.0), fast, excess.reshape(*alpha.shape, 2, 2)


def transfers(rates: Floats, schedule: Schedule, series: Series | None = None) -> Transfers:
    """The moments of the four totals, for each row of `rates`."""
    found = occupancy(rates[:, None, :], schedule.spans, 1 + schedule.uniform, series)
    exposure, slope, after = (part[:, :, SICK, ORIGIN] for part in found)
    means = rates[:, None, :] * exposure
    mean = np.einsum("s,bsi->bi", schedule.subjects, means)
    diagonal = mean[:, :, None] * np.eye(4)
    products = rates[:, :, None] * rates[:, None, :]
    ordered = products * np.einsum("s,bsij->bij", schedule.subjects, after)
    squares = np.einsum("s,bsi,bsj->bij", schedule.subjects, means, means)
    return Transfers(
        mean,
        diagonal + products * np.einsum("s,bsij->bij", schedule.subjects, slope),
        diagonal + ordered + ordered.transpose(0, 2, 1) - squares,
    )
