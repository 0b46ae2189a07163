"""The design in centred, orthogonal coordinates, so that no user has to rescale anything."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import NotEstimableError

SAMPLE_ROWS = 16_384  # enough to choose coordinates, and to start a large fit near its end
COLLINEAR = 1e-8


def spread_out(rows: int) -> slice:
    """About SAMPLE_ROWS rows from all over the data. An odd stride misses simple cycles."""
    return slice(None, None, rows // SAMPLE_ROWS | 1)


@dataclass(frozen=True)
class Basis:
    centre: Floats
    rotation: Floats  # (terms, terms)

    def rows(self, raw: Floats) -> Floats:
        """Raw design rows (..., terms) in these coordinates, with the intercept's 1 first."""
        turned = (raw - self.centre) @ self.rotation.T
        return np.concatenate([np.ones((*raw.shape[:-1], 1)), turned], axis=-1)

    def fill(self, out: Floats, columns: Sequence[Floats], rows: slice | Ints) -> None:
        """Write these rows of the raw columns into `out` (1 + terms, rows)."""
        out[0] = 1.0
        centred = np.empty_like(out[1:])
        for index, column in enumerate(columns):
            np.subtract(column[rows], self.centre[index], out=centred[index])
        np.matmul(self.rotation, centred, out=out[1:])

    def coefficient(self, index: int) -> Floats:
        """The weights that give a raw coefficient from those here; index 0 is the intercept."""
        if index == 0:
            return self.rows(np.zeros(len(self.centre)))
        return np.concatenate([[0.0], self.rotation[:, index - 1]])


def find_basis(columns: Sequence[Floats], names: Sequence[str]) -> Basis:
    """Raises NotEstimableError, naming the terms, if they are collinear."""
    if not columns:
        return Basis(np.empty(0), np.empty((0, 0)))
    sample = spread_out(len(columns[0]))
    if sample.step > 1:
        try:
            return _orthogonalise([np.array(column[sample]) for column in columns], names)
        except NotEstimableError:
            pass  # a rare level may be missing from the sample
    return _orthogonalise(columns, names)


def _orthogonalise(columns: Sequence[Floats], names: Sequence[str]) -> Basis:
    count = len(columns[0])
    centre = np.array([column.sum() / count for column in columns])
    low, high = np.array([(column.min(), column.max()) for column in columns]).T
    span = high - low
    rounding = 1e-15 * np.maximum(-low, high)
    for index in np.flatnonzero(span <= rounding).tolist():
        raise NotEstimableError(
            f"The term {names[index]} has the same value in every row, so its effect cannot be "
            "told from the Intercept. Take it out of the formula, or add data at another value."
        )
    triangle: Any = np.zeros((len(columns), len(columns)))
    for first in range(0, count, SAMPLE_ROWS):
        block = np.array([column[first : first + SAMPLE_ROWS] for column in columns]).T
        triangle = np.linalg.qr(np.concatenate([triangle, (block - centre) / span]), mode="r")
    length = np.sqrt((triangle**2).sum(axis=0))
    dependent = np.abs(triangle.diagonal()) <= length * (COLLINEAR + 4 * (rounding / span).max())
    for index in np.flatnonzero(dependent).tolist():
        shares = np.abs(np.linalg.solve(triangle[:index, :index], triangle[:index, index]))
        others = ", ".join(compress(names, shares > 1e-6))
        raise NotEstimableError(
            f"The term {names[index]} is collinear with {others or 'the Intercept'}: the data "
            "cannot tell their effects apart. Take one of them out of the formula."
        )
    triangle *= np.sign(triangle.diagonal())[:, None]
    return Basis(centre, np.linalg.inv(triangle).T * (count**0.5 / span))
