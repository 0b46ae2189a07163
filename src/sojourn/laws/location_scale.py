"""The record of a law whose life on the clock is location + sigma * error."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.laws.record import Kind, Law, Parameter
from sojourn.laws.standard import ErrorLaw, Logged
from sojourn.numerics.expansion import Expansion

SIGMA = Parameter("sigma")

Derivatives = tuple[list[Floats], dict[tuple[int, int], Floats]]


def location_scale(
    name: str, error: ErrorLaw, *, has_sigma: bool = True, sigma: float = 1.0, **more: Any
) -> Law:
    """`sigma` serves where it is no parameter."""
    scaled = _Scaled(error, sigma)
    return Law(
        name,
        (SIGMA,) if has_sigma else (),
        partial(scaled.log, "density"),
        partial(scaled.log, "above"),
        partial(scaled.log, "below"),
        scaled.quantile,
        _own_sigma if has_sigma else _nothing,
        expand=scaled.expand,
        draw=scaled.draw,
        error=error,
        sigma=sigma,
        **more,
    )


def with_sigma(law: Law, sigma: float) -> Law:
    """A location-scale law whose sigma is known."""
    assert law.error is not None
    known = location_scale(law.name, law.error, has_sigma=False, sigma=sigma)
    return replace(known, positive=law.positive, components=law.components, has_scale=law.has_scale)


def in_location_and_sigma(kind: Kind, at: Logged, z: Floats, sigma: Floats | float) -> Derivatives:
    """The derivatives in the location and in log sigma, from those in z."""
    turn = at.bend * z + at.slope
    slopes = [-at.slope / sigma, -at.slope * z - (kind == "density")]
    return slopes, {(0, 0): at.bend / sigma**2, (0, 1): turn / sigma, (1, 1): turn * z}


@dataclass(frozen=True)
class _Scaled:
    error: ErrorLaw
    known: float  # sigma, where none is given

    def log(self, kind: Kind, clock: Floats, location: Floats, *given: Floats) -> Floats:
        sigma = given[0] if given else self.known
        value = getattr(self.error, kind)((clock - location) / sigma).value
        return value - np.log(sigma) if kind == "density" else value

    def expand(self, kind: Kind, clock: Floats, location: Floats, *given: Floats) -> Expansion:
        sigma = given[0] if given else self.known
        z = (clock - location) / sigma
        at = getattr(self.error, kind)(z)
        value = at.value - np.log(sigma) if kind == "density" else at.value
        slopes, bends = in_location_and_sigma(kind, at, z, sigma)
        if not given:
            return Expansion.of(value, slopes[:1], {(0, 0): bends[0, 0]})
        return Expansion.of(value, slopes, bends)

    def quantile(self, below: Floats, above: Floats, location: Floats, *given: Floats) -> Floats:
        return location + (given[0] if given else self.known) * self.error.with_tails(below, above)

    def draw(
        self, rng: np.random.Generator, shape: tuple[int, ...], location: Floats, *given: Floats
    ) -> Floats:
        return location + (given[0] if given else self.known) * self.error.draw(rng, shape)


def _own_sigma(sigma: Floats) -> list[tuple[Floats]]:
    return [(sigma,)]


def _nothing(sigma: Floats) -> list[tuple[()]]:
    return [()]
