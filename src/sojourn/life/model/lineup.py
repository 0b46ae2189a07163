"""Where each mode's parameters lie in the joint vector, and the race that they imply."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.life.model.description import Frame
from sojourn.life.numerics.race import Race

Where = tuple[Floats, float]  # a raw design row and its offset


@dataclass(frozen=True)
class AtStress:
    """Some of the modes at one stress, or at a stress for each row of parameters."""

    layout: Lineup
    modes: tuple[int, ...]
    x: Sequence[Floats]  # for each of those, (coefficients,) or (rows, coefficients)
    origin: Sequence[Floats | float]

    def race(self, theta: Floats) -> Race:
        location, scale = np.empty((2, len(self.modes), len(theta)))
        for k, (frame, _, margin, tau) in enumerate(self._parts(theta)):
            scale[k] = frame.spread / np.where(tau > 0, tau, np.nan)
            location[k] = self.origin[k] + scale[k] * margin
        return Race([self.layout.frames[m].law.error for m in self.modes], location, scale)

    def jacobian(self, theta: Floats) -> Floats:
        """The race's shifts and stretches for a change in theta: (rows, 2 * modes, parameters)."""
        jacobian = np.zeros((len(theta), 2 * len(self.modes), theta.shape[1]))
        for k, (frame, first, margin, tau) in enumerate(self._parts(theta)):
            last = first + frame.width
            jacobian[:, 2 * k, first:last] = -self.x[k]
            if frame.law.has_sigma:
                jacobian[:, 2 * k, last], jacobian[:, 2 * k + 1, last] = margin / tau, 1 / tau
        return jacobian

    def delayed(self, theta: Floats, delay: Floats) -> Floats:
        """Nearby parameters at which each of these modes strikes `delay` later on the clock."""
        moved = theta.copy()
        for x, (frame, first, _, tau) in zip(self.x, self._parts(theta), strict=True):
            moved[:, first : first + frame.width] += np.outer(
                delay * tau / frame.spread, x / (x @ x)
            )
        return moved

    def _parts(self, theta: Floats) -> list[tuple[Frame, int, Floats, Floats]]:
        """Each mode's frame, the place of its first parameter, gamma · x, and tau."""
        parts = []
        for mode, x in zip(self.modes, self.x, strict=True):
            frame, span = self.layout.frames[mode], self.layout.spans[mode]
            gamma, tau = frame.split(theta[:, span])
            margin = gamma @ x if x.ndim == 1 else np.einsum("ij,ij->i", gamma, x)
            parts.append((frame, span.start, margin, tau))
        return parts


@dataclass(frozen=True)
class Lineup:
    """A frame for each mode. They share their rows, and their kind of clock."""

    frames: tuple[Frame, ...]

    @cached_property
    def spans(self) -> list[slice]:
        ends = [0, *accumulate(frame.width + frame.law.has_sigma for frame in self.frames)]
        return [slice(ends[mode], ends[mode + 1]) for mode in range(len(self.frames))]

    @cached_property
    def levels(self) -> Ints:
        """A code for each stress level that any mode tells apart."""
        keys = [key for f in self.frames for key in (f.groups, f.offset) if key is not None]
        return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()

    def at(self, where: dict[int, Where]) -> AtStress:
        """The modes that `where` names, each at its own row."""
        x = [self.frames[mode].basis.rows(row) for mode, (row, _) in where.items()]
        origin = [self.frames[mode].centre + offset for mode, (_, offset) in where.items()]
        return AtStress(self, tuple(where), x, origin)

    def at_rows(self, rows: Ints) -> AtStress:
        """Every mode at these rows of the data."""
        x, origin = [f.x.T[rows] for f in self.frames], [f.origin(rows) for f in self.frames]
        return AtStress(self, tuple(range(len(self.frames))), x, origin)

    def draw(self, theta: Floats, size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """Each unit's first life on the clock, (size, rows), and the mode that ends it."""
        pairs = zip(self.frames, self.spans, strict=True)
        lives = np.array([frame.draw(theta[span], size, rng) for frame, span in pairs])
        return lives.min(axis=0), lives.argmin(axis=0)
