"""Descriptions side by side, one for each way to fail, and their lives at one stress."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.product import OfPart, spans_of
from sojourn.inference.quantity import Quantity
from sojourn.laws.record import Law
from sojourn.life.model.description import Description, Where
from sojourn.life.numerics.race import Race
from sojourn.numerics.expansion import Expansion


@dataclass(frozen=True)
class AtStress:
    """Some of the modes at one stress, or at a stress for each row."""

    lineup: Lineup
    modes: tuple[int, ...]
    x: Sequence[Floats]  # for each of those, (columns,) or (rows, columns)
    origin: Sequence[Floats | float]

    @property
    def laws(self) -> list[Law]:
        return [self.lineup.descriptions[mode].law for mode in self.modes]

    def parameter(self, name: str) -> Quantity | None:
        """One of the law's own that is estimated, if there is but one mode."""
        (own, span, _), *others = self._parts()
        found = None if others else own.own_parameters().get(name)
        return found and OfPart(span, found)

    def race(self, theta: Floats) -> Race:
        pairs = zip(self._parts(), self.origin, strict=True)
        return Race([own.lives(theta[:, span], x, origin) for (own, span, x), origin in pairs])

    def jacobian(self, theta: Floats) -> Floats:
        """Of the race's local coordinates: (rows, coordinates, parameters)."""
        blocks = [own.jacobian(theta[:, span], x) for own, span, x in self._parts()]
        places = spans_of(block.shape[1] for block in blocks)
        jacobian = np.zeros((len(blocks[0]), places[-1].stop, theta.shape[1]))
        for block, place, (_, span, _) in zip(blocks, places, self._parts(), strict=True):
            jacobian[:, place, span] = block
        return jacobian

    def lifted(self, theta: Floats, local: Expansion) -> Expansion:
        """From the race's local coordinates to theta."""
        jacobian = self.jacobian(theta)
        gradient = (local.gradient[:, None] @ jacobian)[:, 0]
        return Expansion(
            local.value, gradient, jacobian.transpose(0, 2, 1) @ local.hessian @ jacobian
        )

    def delayed(self, theta: Floats, delay: Floats, only: int | None = None) -> Floats:
        """Nearby parameters at which these modes, or the one in this place, strike later."""
        moved = theta.copy()
        for place, (own, span, x) in enumerate(self._parts()):
            if only in (None, place):
                moved[:, span] = own.delayed(theta[:, span], x, delay)
        return moved

    def _parts(self) -> Iterator[tuple[Description, slice, Floats]]:
        for mode, x in zip(self.modes, self.x, strict=True):
            yield self.lineup.descriptions[mode], self.lineup.spans[mode], x


@dataclass(frozen=True)
class Lineup:
    """The descriptions share their rows, and their kind of clock."""

    descriptions: tuple[Description, ...]

    @property
    def law(self) -> Law:
        """Any of the laws, for their clock."""
        return self.descriptions[0].law

    @cached_property
    def spans(self) -> list[slice]:
        return spans_of(each.size for each in self.descriptions)

    @cached_property
    def levels(self) -> Ints:
        """A code for each stress level that any mode tells apart."""
        keys = [key for d in self.descriptions for key in (d.groups, d.offset) if key is not None]
        return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()

    def at(self, where: Mapping[int, Where]) -> AtStress:
        """The modes that `where` names, each at its own row."""
        x = [self.descriptions[mode].coded(each.row) for mode, each in where.items()]
        origin = [self.descriptions[mode].centre + each.offset for mode, each in where.items()]
        return AtStress(self, tuple(where), x, origin)

    def at_rows(self, rows: Ints) -> AtStress:
        """Every mode at these rows of the data."""
        x = [each.x.T[rows] for each in self.descriptions]
        origin = [each.origin(rows) for each in self.descriptions]
        return AtStress(self, tuple(range(len(x))), x, origin)

    def draw(self, theta: Floats, size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """Each unit's first life on the clock, (size, rows), and the mode that ends it."""
        pairs = zip(self.descriptions, self.spans, strict=True)
        return first_of([own.draw(theta[span], size, rng) for own, span in pairs])


def first_of(lives: Sequence[Floats]) -> tuple[Floats, Ints]:
    """The shortest of each unit's lives, and its place among them."""
    first, mode = lives[0], np.zeros(lives[0].shape, np.intp)
    for place, other in enumerate(lives[1:], 1):
        mode[other < first], first = place, np.minimum(first, other)
    return first, mode
