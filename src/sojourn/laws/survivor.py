"""Survivor curves of industrial property. Time is age as a multiple of average life."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats

FORMULA = "formula"
USER = "user"
NEGLIGIBLE = 1e-12  # a share surviving that counts as none


@dataclass(frozen=True)
class SurvivorCurve:
    name: str
    family: str
    basis: str  # what supports the curve's numbers
    surviving: Callable[[Floats], Floats]
    area: Callable[[Floats], Floats]  # under the curve, from a time onward
    end: float  # the longest life
    square: bool = False  # everything retires at once


def square() -> SurvivorCurve:
    """Iowa SQ: everything retires at average life."""
    return SurvivorCurve(
        "SQ",
        "iowa",
        FORMULA,
        lambda time: np.where(time < 1, 1.0, 0.0),
        lambda time: np.maximum(1 - time, 0),
        end=1,
        square=True,
    )


def patterson(n: float) -> SurvivorCurve:
    """Patterson's symmetric curve of index n."""

    def surviving(time: Floats) -> Floats:
        tail = np.maximum(1 - abs(time - 1), 0) ** n / 2
        return np.where(time < 1, 1 - tail, tail)

    def area(time: Floats) -> Floats:
        tail = np.maximum(1 - abs(time - 1), 0) ** (n + 1) / (2 * n + 2)
        return np.maximum(1 - time, 0) + tail

    return SurvivorCurve(f"P{n:g}", "patterson", FORMULA, surviving, area, end=2)


def h_system(h: float) -> SurvivorCurve:
    """Kimball's normal law, cut off h standard deviations below its mode."""
    from scipy.special import ndtr, ndtri

    def normal_area(z: Floats) -> Floats:
        return np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) - z * ndtr(-z)

    kept = ndtr(h)
    mean = float(normal_area(np.array(-h)) / kept)
    return SurvivorCurve(
        f"h{h:g}",
        "h",
        FORMULA,
        lambda time: ndtr(h - mean * time) / kept,
        lambda time: normal_area(mean * time - h) / (mean * kept),
        end=(h - ndtri(NEGLIGIBLE * kept)) / mean,
    )


def tabulated(name: str, ages: Floats, shares: Floats) -> SurvivorCurve:
    """Straight lines through points from (0, 1) to a share of 0, scaled to a mean life of 1."""
    strips = np.diff(ages) * (shares[1:] + shares[:-1]) / 2
    knots = ages / strips.sum()
    beyond = np.append(np.cumsum(strips[::-1])[::-1], 0) / strips.sum()

    def surviving(time: Floats) -> Floats:
        return np.interp(time, knots, shares)

    def area(time: Floats) -> Floats:
        knot = np.minimum(np.searchsorted(knots, time), len(knots) - 1)
        return beyond[knot] + (knots[knot] - time) * (surviving(time) + shares[knot]) / 2

    return SurvivorCurve(name, USER, USER, surviving, area, end=knots[np.argmax(shares == 0)])
