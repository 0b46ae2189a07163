"""Exponentials of stacks of rate matrices, with their derivatives.

No eigenvalue is used. The diagonal is shifted until no entry is negative, so that the series and
the squarings only add: even a tiny probability keeps its relative accuracy.
"""

import numpy as np

from sojourn.arrays import Floats, Ints

_REACH = 0.25  # the largest norm at which the series is summed
_TERMS = 11  # enough for 1e-16 at that norm; an entry that is k moves away needs k more


def generator(rates: Floats, origin: Ints, target: Ints, states: int) -> Floats:
    """Rate matrices (..., states, states) from the rates (..., moves) of distinct moves."""
    matrix = np.zeros((*rates.shape[:-1], states, states))
    matrix[..., origin, target] = rates
    diagonal = np.arange(states)
    matrix[..., diagonal, diagonal] = -matrix.sum(axis=-1)
    return matrix


def exponential(matrix: Floats) -> Floats:
    """exp(A) for a stack (..., K, K), such as rate matrices times gaps."""
    return exponential_slopes(matrix, np.zeros((0, *matrix.shape[-2:])))[0]


def exponential_slopes(matrix: Floats, directions: Floats) -> tuple[Floats, Floats]:
    """exp(A), and its derivatives (..., D, K, K) as A moves along `directions` (..., D, K, K)."""
    value, slopes, log_scale = scaled_exponential(matrix, directions)
    scale = np.exp(log_scale)[..., None, None]
    return value * scale, slopes * scale[..., None]


def transition(matrix: Floats) -> Floats:
    """exp(A) for rate matrices times gaps, accurate however far apart the rates are."""
    return scaled_exponential(matrix, np.zeros((0, *matrix.shape[-2:])), matrix.shape[-1])[0]


def scaled_exponential(
    matrix: Floats, directions: Floats, conserved: int = 0
) -> tuple[Floats, Floats, Floats]:
    """As `exponential_slopes`, each divided by the exp of the third array, so none underflows.

    If the first `conserved` states form a rate matrix, and the other rows are 0, its chances are
    made to sum to 1 at every squaring, in place of the scaling. Rounding then does not build up.
    A matrix with an entry that is not finite gives NaN.
    """
    size, count = matrix.shape[-1], directions.shape[-3]
    stack = np.broadcast_shapes(matrix.shape[:-2], directions.shape[:-3])
    length = int(np.prod(stack))
    matrix = np.broadcast_to(matrix, (*stack, size, size)).reshape(length, size, size)
    directions = np.broadcast_to(directions, (*stack, count, size, size))
    with np.errstate(all="ignore"):
        shift = np.einsum("nii->ni", matrix).min(axis=1)
        shifted = matrix - shift[:, None, None] * np.eye(size)
        norm = np.abs(shifted).sum(axis=2).max(axis=1) / _REACH
        halvings = np.maximum(np.frexp(np.where(np.isfinite(norm), norm, 0))[1], 0)
        part = np.where(np.isfinite(norm), np.ldexp(1.0, -halvings), np.nan)[:, None, None]
        value, slopes = _series(
            shifted * part, directions.reshape(length, count, size, size) * part[:, None]
        )
        unshift = np.exp(shift[:, None, None] * part)
        value, slopes, log_scale = value * unshift, slopes * unshift[:, None], np.zeros(length)
        for done in range(halvings.max(initial=0)):
            rows = slice(None) if halvings.min() > done else np.flatnonzero(halvings > done)
            value[rows], slopes[rows], log_scale[rows] = _square(
                value[rows], slopes[rows], log_scale[rows], conserved
            )
    return (
        value.reshape(*stack, size, size),
        slopes.reshape(*stack, count, size, size),
        log_scale.reshape(stack),
    )


def _series(matrix: Floats, directions: Floats) -> tuple[Floats, Floats]:
    size = matrix.shape[-1]
    identity = np.eye(size)
    value, slopes = np.broadcast_to(identity, matrix.shape), np.zeros(directions.shape)
    for order in range(_TERMS + size, 0, -1):
        slopes = (directions @ value[:, None] + matrix[:, None] @ slopes) / order
        value = matrix @ value / order + identity
    return value, slopes


def _square(
    value: Floats, slopes: Floats, log_scale: Floats, conserved: int
) -> tuple[Floats, Floats, Floats]:
    slopes = slopes @ value[:, None] + value[:, None] @ slopes
    value = value @ value
    if conserved:
        chances = value[:, :conserved, :conserved]
        chances /= np.einsum("nij->ni", chances)[:, :, None]
        value[:, conserved:] = np.eye(value.shape[1])[conserved:]
        return value, slopes, log_scale
    total = np.einsum("nij->n", np.abs(value))[:, None, None]
    return value / total, slopes / total[:, None], 2 * log_scale + np.log(total[:, 0, 0])
