"""The inverse of an information matrix that may leave some directions open."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sojourn.arrays import Floats

UNSEEN = 1e-12  # information in a direction, against the most in any, that counts as none


class Spectrum:
    """Of one matrix or a stack. A direction is open if its eigenvalue is at most `floor`.

    Each parameter is first measured in its `unit`. With `relative`, the floor is a share of the
    largest eigenvalue.
    """

    def __init__(
        self,
        information: Floats,
        floor: float,
        unit: Floats | None = None,
        *,
        relative: bool = False,
    ) -> None:
        scaled = information if unit is None else information * unit * unit[:, None]
        self.values, self.vectors = np.linalg.eigh(scaled)
        self.known = self.values > (floor * np.abs(self.values[..., -1:]) if relative else floor)
        self._orthonormal = unit is None
        if unit is not None:
            self.vectors = self.vectors * unit[:, None]

    @classmethod
    def balanced(cls, information: Floats) -> Spectrum:
        """Of one matrix, whatever the units of its parameters."""
        size = np.sqrt(information.diagonal())
        unit = 1 / np.where(size > 1e-140, size, 1.0)
        return cls(information, UNSEEN * max(int((size > 1e-140).sum()), 1), unit)

    @cached_property
    def root(self) -> Floats:
        """Columns that are a standard deviation along each known direction, and 0 for the rest."""
        return self.vectors / np.sqrt(np.where(self.known, self.values, np.inf))[..., None, :]

    @cached_property
    def open(self) -> Floats:
        """Columns that are the open directions, and 0 for the rest."""
        return self.vectors * ~self.known[..., None, :]

    @cached_property
    def inverse(self) -> Floats:
        return self.root @ self.root.swapaxes(-1, -2)

    def open_share(self, gradients: Floats) -> Floats:
        """How much of each row's length lies along open directions."""
        if self._orthonormal and self.known.ndim == 1:  # a large fit asks this of every quantity
            turned, along = gradients, gradients @ self._only_open
        else:
            turned, along = gradients @ self.vectors, gradients @ self.open
        whole = np.linalg.norm(turned, axis=-1)
        return np.linalg.norm(along, axis=-1) / np.where(whole > 0, whole, 1.0)

    @cached_property
    def _only_open(self) -> Floats:
        return self.vectors[:, ~self.known]

    def variances(self, gradients: Floats | None = None, tolerated: float = 1e-7) -> Floats:
        """Of the parameters, or of functions with these gradients; infinite for an open one."""
        gradients = np.eye(self.values.shape[-1]) if gradients is None else gradients
        variances = ((gradients @ self.root) ** 2).sum(axis=-1)
        return np.where(self.open_share(gradients) > tolerated, np.inf, variances)
