"""Where the lives of simulated units come from."""

from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.laws.record import Kind
from sojourn.life.model.description import Description


class Drawable(Protocol):
    """What cohorts need of the lives at their settings."""

    def take(self, rows: Ints) -> Self: ...

    def log(self, kind: Kind, time: Floats) -> Floats: ...

    def with_above(self, log_p: Floats) -> Floats: ...


class Source:
    """One way to fail. Lives come from the first description, and stress levels from the last."""

    def levels(self, descriptions: Sequence[Description]) -> Ints:
        return descriptions[-1].groups

    def draw(
        self,
        descriptions: Sequence[Description],
        theta: Floats,
        size: int,
        rng: np.random.Generator,
    ) -> tuple[Floats, Ints | None]:
        """A life for each row of each copy, and its cause if there are several."""
        return descriptions[0].draw(theta, size, rng), None

    def lives(self, descriptions: Sequence[Description], theta: Floats) -> Drawable:
        own = descriptions[0]
        return own.lives(theta[None], own.x.T, own.origin())

    def causes(self, lives: Drawable, ends: Floats, uniform: Floats) -> Ints:
        """Of lives that end at these times, with a random number for each."""
        return np.zeros(len(ends), int)
