"""The allocation of units to given levels that minimises one function's variance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.numerics.information import Spectrum

MOST_SWEEPS = 20_000
GAP = 1e-6  # of the variance: by the equivalence theorem, no allocation is better by more
RIDGE = 1e-11
SINGULAR = 1e-8


@dataclass(frozen=True)
class Criterion:
    """The sum over modes of g' M^-1 g, where M adds up the units' information. It is convex."""

    informations: Sequence[Floats]  # for each mode: (levels, parameters, parameters), of one unit
    gradients: Sequence[Floats]

    def whitened(self) -> "Criterion":
        """The same, in coordinates where equal shares give unit information, as far as any do."""
        informations, gradients = [], []
        for information, gradient in zip(self.informations, self.gradients, strict=True):
            spectrum = Spectrum.balanced(information.mean(axis=0))
            if not spectrum.known.any():
                continue  # a mode that never strikes
            turn = spectrum.root[:, spectrum.known]
            informations.append(turn.T @ information @ turn)
            gradients.append(gradient @ turn)
        return Criterion(informations, gradients)

    def variances(self, units: Floats | Ints) -> Floats:
        """For rows of units; infinite where some parameter would lose its estimate."""
        total = np.zeros(len(units))
        for information, gradient in zip(self.informations, self.gradients, strict=True):
            spectrum = Spectrum(np.tensordot(units, information, 1), SINGULAR, relative=True)
            variances = ((gradient @ spectrum.root) ** 2).sum(axis=1)
            total += np.where(spectrum.known.all(axis=1), variances, np.inf)
        return total

    def worth(self, shares: Floats) -> Floats:
        """How fast the variance falls with units at each level."""
        worth = np.zeros(len(shares))
        for information, gradient in zip(self.informations, self.gradients, strict=True):
            solved = np.linalg.solve(np.tensordot(shares + RIDGE, information, 1), gradient)
            worth += information @ solved @ solved
        return np.maximum(worth, 0.0)


def best_shares(criterion: Criterion) -> Floats:
    """By the multiplicative algorithm: each level's share grows with the root of its worth."""
    criterion = criterion.whitened()
    levels = len(criterion.informations[0])
    shares = np.full(levels, 1 / levels)
    for _ in range(MOST_SWEEPS):
        worth = criterion.worth(shares)
        if worth.max() <= (1 + GAP) * (shares @ worth):
            break
        shares = shares * np.sqrt(worth)
        shares /= shares.sum()
    return shares


def best_units(criterion: Criterion, shares: Floats, given: Ints) -> Ints:
    """Whole units, as many as `given`, that no move between two levels improves."""
    criterion, total = criterion.whitened(), int(given.sum())
    rounded = np.diff(np.rint(np.cumsum(shares) * total), prepend=0).astype(int)
    starts = np.array([given, rounded])
    units = starts[np.argmin(criterion.variances(starts))]
    identity, stride = np.eye(len(units), dtype=int), max(total // 4, 1)
    while stride:
        moves = (identity - identity[units >= stride, None]).reshape(-1, len(units))
        tried = np.vstack([units, units + stride * moves])
        variances = criterion.variances(tried)
        if variances.min() < variances[0] * (1 - 1e-10):
            units = tried[np.argmin(variances)]
        else:
            stride //= 2
    return units
