"""A law at given parameters, which may differ from row to row.

Derivatives are in a few local coordinates. Those are linear in a regression's parameters, so one
matrix carries a gradient and a Hessian over to it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.laws.record import Kind, Law
from sojourn.laws.standard import ErrorLaw
from sojourn.numerics.expansion import Expansion, by_differences
from sojourn.numerics.logs import LOG_HALF, log_complement

STEP = 1e-4  # of a difference: in a linked parameter, or in widths of the law


class Lives(ABC):
    """Times are on the clock, and broadcast against the rows."""

    location: Floats

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of local coordinates."""

    @property
    @abstractmethod
    def width(self) -> Floats:
        """About how widely each life is spread."""

    @abstractmethod
    def take(self, rows: Any) -> Lives: ...

    @abstractmethod
    def log(self, kind: Kind, time: Floats) -> Floats: ...

    @abstractmethod
    def expand(self, kind: Kind, time: Floats) -> Expansion: ...

    @abstractmethod
    def with_tails(self, below: Floats, above: Floats) -> Floats:
        """The time with these log tails."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats: ...

    @property
    def mortal(self) -> Lives:
        """The lives of the units that can fail. It serves for times, not for derivatives."""
        return self

    def with_above(self, log_p: Any) -> Floats:
        return self.with_tails(log_complement(log_p), log_p)

    def with_below(self, log_p: Any) -> Floats:
        return self.with_tails(log_p, log_complement(log_p))

    def hazards(self, time: Floats) -> tuple[Floats, Floats]:
        """The cumulative hazard, and its rate."""
        above = self.log("above", time)
        return -above, np.exp(self.log("density", time) - above)

    def time_slopes(self, time: Floats) -> Floats:
        """The gradient of the quantile that is now at this time."""
        above = self.expand("above", time)
        return above.gradient / np.exp(self.log("density", time) - above.value)[..., None]

    def quantile(self, log_above: Any) -> tuple[Floats, Floats]:
        """The time with this log chance of a later one, and its gradient."""
        time = self.with_above(log_above)
        return time, self.time_slopes(time)

    def log_mean(self) -> Expansion | None:
        """Of the exponential of the life on the clock, if the law has a formula for it."""
        return None

    def heaviness(self) -> Expansion | None:
        """As the law's, if it has one."""
        return None


@dataclass(frozen=True)
class LawLives(Lives):
    """The local coordinates are the location, and each parameter on the scale of its link."""

    law: Law
    location: Floats
    linked: Sequence[Floats]

    @property
    def size(self) -> int:
        return 1 + len(self.linked)

    @classmethod
    def of(cls, law: Law, location: Any, values: Sequence[Any]) -> LawLives:
        """From the parameters as users know them."""
        location, *values = np.broadcast_arrays(location, *values)
        pairs = zip(law.parameters, values, strict=True)
        return cls(law, location, [each.link.working(value) for each, value in pairs])

    @cached_property
    def values(self) -> list[Floats]:
        """The location, and the parameters as the law's functions take them."""
        return self._values(self.location, *self.linked)

    @cached_property
    def width(self) -> Floats:
        quartile, own = 2 * LOG_HALF, self.mortal._unshifted
        return (own.with_above(quartile) - own.with_below(quartile)) / 1.5

    @property
    def mortal(self) -> LawLives:
        law = self.law.mortal
        return self if law is None else LawLives(law, self.location, self.linked[:-1])

    @property
    def _unshifted(self) -> LawLives:
        """Rows that differ only in their location share its work, unless there is a threshold."""
        return self if self.law.form.threshold else LawLives(self.law, np.zeros(1), self.linked)

    def take(self, rows: Any) -> LawLives:
        location, *linked = np.broadcast_arrays(self.location, *self.linked)
        return LawLives(self.law, location[rows], [each[rows] for each in linked])

    def log(self, kind: Kind, time: Floats) -> Floats:
        return getattr(self.law, kind)(time, *self.values)

    def expand(self, kind: Kind, time: Floats) -> Expansion:
        if self.law.expand is not None:
            return self.law.expand(kind, time, *self.values)
        return self._differenced(lambda *values: getattr(self.law, kind)(time, *values), self.width)

    def with_tails(self, below: Floats, above: Floats) -> Floats:
        return self.law.quantile(below, above, *self.values)

    def quantile(self, log_above: Any) -> tuple[Floats, Floats]:
        if self.law.form.threshold:
            return super().quantile(log_above)
        time, slopes = Lives.quantile(self._unshifted, log_above)
        return self.location + time, slopes

    def log_mean(self) -> Expansion | None:
        return None if self.law.log_mean is None else self._differenced(self.law.log_mean, 100.0)

    def heaviness(self) -> Expansion | None:
        return None if self.law.heaviness is None else self._differenced(self.law.heaviness, 1.0)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        if self.law.draw is not None:
            return self.law.draw(rng, shape, *self.values)
        return self.with_above(-rng.standard_exponential(shape))

    def _values(self, location: Floats, *linked: Floats) -> list[Floats]:
        pairs = zip(self.law.parameters, linked, strict=True)
        return [location, *(each.link.report(value) for each, value in pairs)]

    def _differenced(self, function: Callable[..., Floats], width: Floats | float) -> Expansion:
        steps = [STEP * width, *(STEP for _ in self.linked)]
        point = [self.location, *self.linked]
        return by_differences(lambda *moved: function(*self._values(*moved)), point, steps)


@dataclass(frozen=True)
class ScaledLives(Lives):
    """location + scale * error. The local coordinates s and b move the error z to z + s + b z."""

    error: ErrorLaw
    location: Floats
    scale: Floats

    @property
    def size(self) -> int:
        return 2

    @property
    def width(self) -> Floats:
        return self.scale

    def take(self, rows: Any) -> ScaledLives:
        return ScaledLives(
            self.error, self.location[rows], np.broadcast_to(self.scale, self.location.shape)[rows]
        )

    def log(self, kind: Kind, time: Floats) -> Floats:
        value = getattr(self.error, kind)(self._error(time)).value
        return value - np.log(self.scale) if kind == "density" else value

    def expand(self, kind: Kind, time: Floats) -> Expansion:
        z = self._error(time)
        value, slope, bend = getattr(self.error, kind)(z)
        stretch, mixed, twice = slope * z, bend * z, bend * z * z
        if kind == "density":
            value, stretch, twice = value - np.log(self.scale), stretch + 1, twice - 1
        return Expansion.of(value, [slope, stretch], {(0, 0): bend, (0, 1): mixed, (1, 1): twice})

    def with_tails(self, below: Floats, above: Floats) -> Floats:
        return self.location + self.scale * self.error.with_tails(below, above)

    def with_above(self, log_p: Any) -> Floats:
        return self.location + self.scale * self.error.with_above(log_p)

    def with_below(self, log_p: Any) -> Floats:
        return self.location + self.scale * self.error.with_below(log_p)

    def hazards(self, time: Floats) -> tuple[Floats, Floats]:
        above = self.error.above(self._error(time))
        return -above.value, -above.slope / self.scale

    def time_slopes(self, time: Floats) -> Floats:
        return np.stack(np.broadcast_arrays(-self.scale, self.location - time), axis=-1)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        lives = self.error.draw(rng, shape)
        lives *= self.scale
        lives += self.location
        return lives

    def _error(self, time: Floats) -> Floats:
        return (time - self.location) / self.scale
