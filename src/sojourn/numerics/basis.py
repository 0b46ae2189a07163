"""A design in centred, orthogonal coordinates, so that no user has to rescale anything."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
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


@dataclass(frozen=True)
class Bases(Basis):
    """One for each design of a stack, which is the first axis of all that they hold and give."""

    def rows(self, raw: Floats) -> Floats:
        turned = np.einsum("gij,gj->gi", self.rotation, raw - self.centre)
        return np.column_stack([np.ones(len(turned)), turned])

    def coefficient(self, index: int) -> Floats:
        if index == 0:
            return self.rows(np.zeros(self.centre.shape[1]))
        return np.column_stack([np.zeros(len(self.centre)), self.rotation[:, :, index - 1]])

    def take(self, index: Ints) -> "Bases":
        return Bases(self.centre[index], self.rotation[index])


def find_bases(columns: Floats, real: Mask) -> tuple[Bases, Mask]:
    """Turn (designs, terms, rows) into its coordinates in place, going by the `real` rows.

    The mask has the designs whose terms are far from collinear. Only their bases are of use.
    """
    designs, terms, _ = columns.shape
    share = real / real.sum(axis=1, keepdims=True)
    centre, rotation = np.vecdot(columns, share[:, None]), np.tile(np.eye(terms), (designs, 1, 1))
    columns -= centre[:, :, None]
    apart = np.full(designs, True)
    for j in range(terms):
        column = columns[:, j]
        whole = np.sqrt(np.vecdot(column * share, column))
        for k in range(j):
            shared = np.vecdot(column * share, columns[:, k])[:, None]
            column -= shared * columns[:, k]
            rotation[:, j] -= shared * rotation[:, k]
        left = np.sqrt(np.vecdot(column * share, column)) if j else whole
        apart &= left > 1e-4 * whole + 1e-7 * np.abs(centre[:, j]) + 1e-100
        column /= left[:, None]
        rotation[:, j] /= left[:, None]
    return Bases(centre, rotation), apart


def find_basis(
    columns: Sequence[Floats], names: Sequence[str], tolerance: float = COLLINEAR
) -> Basis:
    """Raises NotEstimableError, naming the terms, if they are collinear."""
    if not columns:
        return Basis(np.empty(0), np.empty((0, 0)))
    sample = spread_out(len(columns[0]))
    if sample.step > 1:
        try:
            return _orthogonalise(
                [np.array(column[sample]) for column in columns], names, tolerance
            )
        except NotEstimableError:
            pass  # a rare level may be missing from the sample
    return _orthogonalise(columns, names, tolerance)


def _orthogonalise(columns: Sequence[Floats], names: Sequence[str], tolerance: float) -> Basis:
    count = len(columns[0])
    if len(columns) == 1:  # the usual case, for which a factorisation would be most of the work
        return _standardise(columns[0], names[0])
    centre = np.array([column.sum() / count for column in columns])
    low, high = np.array([(column.min(), column.max()) for column in columns]).T
    span = high - low
    rounding = 1e-15 * np.maximum(-low, high)
    if (span <= rounding).any():
        raise _constant(names[int(np.argmax(span <= rounding))])
    triangle: Any = np.zeros((len(columns), len(columns)))
    for first in range(0, count, SAMPLE_ROWS):
        block = np.array([column[first : first + SAMPLE_ROWS] for column in columns]).T
        triangle = np.linalg.qr(np.concatenate([triangle, (block - centre) / span]), mode="r")
    length = np.sqrt((triangle**2).sum(axis=0))
    dependent = np.abs(triangle.diagonal()) <= length * (tolerance + 4 * (rounding / span).max())
    if dependent.any():
        index = int(np.argmax(dependent))
        shares = np.abs(np.linalg.solve(triangle[:index, :index], triangle[:index, index]))
        others = ", ".join(compress(names, shares > 1e-6))
        raise NotEstimableError(
            f"The term {names[index]} is collinear with {others or 'the Intercept'}: the data "
            "cannot tell their effects apart. Take one of them out of the formula."
        )
    triangle *= np.sign(triangle.diagonal())[:, None]
    return Basis(centre, np.linalg.inv(triangle).T * (count**0.5 / span))


def _standardise(column: Floats, name: str) -> Basis:
    centre, low, high = float(column.sum()) / len(column), float(column.min()), float(column.max())
    if high - low <= 1e-15 * max(-low, high):
        raise _constant(name)
    scaled = (column - centre) / (high - low)
    deviation = (scaled.dot(scaled) / len(column)) ** 0.5 * (high - low)
    return Basis(np.array([centre]), np.array([[1 / deviation]]))


def _constant(name: str) -> NotEstimableError:
    return NotEstimableError(
        f"The term {name} has the same value in every row, so its effect cannot be told from the "
        "Intercept. Take it out of the formula, or add data at another value."
    )


def independent_columns(x: Floats, tolerance: float) -> tuple[Mask, Floats]:
    """Which columns add to those before them, and the square of what each adds."""
    x = np.asarray(np.linalg.qr(x, mode="r"))
    added = np.zeros(x.shape[1])
    for j in range(x.shape[1]):
        if (length := np.linalg.norm(x[:, j])) > tolerance:
            added[j], unit = length**2, x[:, j] / length
            x = x - np.outer(unit, unit @ x)
    return added > 0, added


def centre_and_spread(rows: Floats, counts: Ints) -> tuple[Floats, Floats]:
    """Mean and standard deviation, without overflow. The first column is the Intercept's."""
    share, size = counts / counts.sum(), np.abs(rows).max(axis=0)
    constant = (rows == rows[0]).all(axis=0)
    unit = rows / np.where(constant, 1.0, size)
    mean = share @ unit
    deviation = np.sqrt(share @ np.where(constant, 0.0, unit - mean) ** 2)
    centre = np.where(constant, rows[0], mean * np.where(constant, 1.0, size))
    centre[0] = 0.0
    return centre, np.where(constant, 1.0, deviation * size)


def along(theta: Floats, row: Floats) -> Floats:
    """Each row of `theta` times one design row, or times a design row of its own."""
    return theta @ row if row.ndim == 1 else np.einsum("ij,ij->i", theta, row)
