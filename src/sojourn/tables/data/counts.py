"""Exposures and retirements by age, for a batch of life tables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Counts:
    """Arrays of shape (tables, rows). A row with no exposure says nothing, and pads a table."""

    age: Floats  # where the row begins
    width: Floats  # always finite: an open-ended row is given no exposure
    exposed: Floats  # for the whole row, so a withdrawal counts as a half
    retired: Floats

    @classmethod
    def on_grid(cls, edges: Floats, exposed: Floats, retired: Floats) -> Counts:
        """Tables that share their rows, which lie between consecutive `edges`."""
        exposed, retired = np.atleast_2d(exposed, retired)
        age, width = (np.broadcast_to(each, exposed.shape) for each in (edges[:-1], np.diff(edges)))
        return cls(age, width, exposed, retired)

    def __len__(self) -> int:
        return len(self.exposed)

    @property
    def end(self) -> Floats:
        return self.age + self.width

    @property
    def midpoint(self) -> Floats:
        return self.age + self.width / 2

    @property
    def used(self) -> Mask:
        return self.exposed > 0

    @property
    def span(self) -> Floats:
        """The age at which each table's last exposure ends; 1 for a table with none."""
        last = np.where(self.used, self.end, 0.0).max(axis=1)
        return np.where(last > 0, last, 1.0)

    def take(self, index: Ints | Mask) -> Counts:
        return Counts(self.age[index], self.width[index], self.exposed[index], self.retired[index])

    def rescaled(self) -> Counts:
        """With each table's span as its unit of age, which is how the laws are fitted."""
        span = self.span[:, None]
        age = np.where(self.used, self.age / span, 0.0)
        return Counts(age, np.where(self.used, self.width / span, 1.0), self.exposed, self.retired)

    def without_open_row(self) -> Counts:
        """A table's last row is open-ended if all of it retires, and then has no hazard rate."""
        from_here = np.cumsum(self.used[:, ::-1], axis=1)[:, ::-1]
        closed = (from_here > 1) | (self.retired < self.exposed)
        return Counts(self.age, self.width, self.exposed * closed, self.retired * closed)

    def merged(self) -> Counts:
        """Only the rows with a retirement, each widened to the next, as White's tables have them.

        This is for repeating his study. The choice of rows by their outcome biases a likelihood.
        """
        kept = self.used & (self.retired > 0)
        starts = np.where(kept, self.age, self.span[:, None])
        following = np.minimum.accumulate(starts[:, ::-1], axis=1)[:, ::-1]
        ends = np.concatenate([following[:, 1:], self.span[:, None]], axis=1)
        width = np.where(kept, ends - self.age, self.width)
        return Counts(self.age, width, self.exposed * kept, self.retired * kept)
