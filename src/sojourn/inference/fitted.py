"""One data set at its maximum."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.inference.model import Maximum, Model, Status
from sojourn.inference.newton import ascent
from sojourn.inference.profile import ProfileEnds, profile_limits
from sojourn.inference.quantity import Quantity
from sojourn.numerics.information import Spectrum

NO_INFORMATION = 1e-6  # an eigenvalue this small marks a direction that the data leave open
OPEN_SHARE = 1e-3  # of a gradient, along such directions, for its quantity to be left open too


@dataclass(frozen=True)
class Fitted:
    model: Model  # a batch of one
    maximum: Maximum
    has_likelihood = True  # or else only its covariance gives limits
    shares_searches = True  # whether one search may serve the limits of several quantities

    @property
    def theta(self) -> Floats:
        return self.maximum.theta[0]

    @property
    def loglik(self) -> float:
        return float(self.maximum.loglik[0])

    @cached_property
    def _spectrum(self) -> Spectrum:
        floor = 0.0 if self.maximum.status[0] == Status.CONVERGED else NO_INFORMATION
        return Spectrum(information_of(self.model, self.maximum)[0], floor)

    @property
    def covariance(self) -> Floats:
        """Of theta. It says nothing of a quantity that `runs_away`."""
        return self._spectrum.inverse

    def value(self, quantity: Quantity) -> tuple[float, float]:
        """The quantity on its working scale, and its standard error there."""
        with np.errstate(all="ignore"):
            value, gradient = quantity.evaluate(self.maximum.theta)
            se = np.sqrt(gradient[0] @ self.covariance @ gradient[0])
        return float(value[0]), np.nan if self.runs_away(quantity) else float(se)

    def narrowed(self, quantity: Quantity) -> "tuple[Fitted, Quantity]":
        """A fit in which this quantity has the same profile, with fewer parameters if it can."""
        return self, quantity

    def profile(self, quantity: Quantity, roots: Sequence[float]) -> ProfileEnds:
        """Where the signed root of the likelihood ratio has these values."""
        fitted, quantity = self.narrowed(quantity)
        return profile_limits(fitted.model, fitted.maximum, quantity, np.array(roots))

    def runs_away(self, quantity: Quantity) -> bool:
        """Whether the quantity changes along a direction in which the likelihood is level."""
        if self._spectrum.known.all():
            return False
        with np.errstate(all="ignore"):
            gradient = quantity.evaluate(self.maximum.theta)[1][0]
            return bool(self.left_open(gradient))

    def left_open(self, gradients: Floats) -> Mask:
        """The same, for the quantities with these gradients."""
        return self._spectrum.open_share(gradients) > OPEN_SHARE

    def values_in(self, copies: Maximum, quantities: Sequence[Quantity]) -> Floats:
        """Working values (copies, quantities) in fits that started from this one.

        Where a search was left to run away, its last point is no estimate. The value is then
        infinite, or NaN if the copy does not even show the direction.
        """
        with np.errstate(all="ignore"):
            values = np.column_stack([each.evaluate(copies.theta)[0] for each in quantities])
            rows = np.flatnonzero(copies.status == Status.BOUNDARY)
            if not len(rows):
                return values
            directions = Spectrum(copies.information[rows], NO_INFORMATION).open
            mine = self._spectrum.open
            travel = copies.theta[rows] - self.theta + mine @ (self.theta @ mine)
            for column, quantity in enumerate(quantities):
                gradient = quantity.evaluate(copies.theta[rows])[1]
                along = (gradient[:, None, :] @ directions)[:, 0]
                slope, whole = np.linalg.norm(along, axis=1), np.linalg.norm(gradient, axis=1)
                # A curved quantity that levels off has reached a finite limit.
                runs = slope > OPEN_SHARE * (whole if quantity.flat else np.maximum(whole, 1.0))
                drift = (along * (travel[:, None, :] @ directions)[:, 0]).sum(axis=1) / slope
                ends = np.where(np.abs(drift) > 1, drift * np.inf, np.nan)
                values[rows[runs], column] = ends[runs]
        return values


def information_of(model: Model, maximum: Maximum) -> Floats:
    with np.errstate(all="ignore"):
        observed = model.observed_information(maximum.theta)
    return maximum.information if observed is None else observed


def standard_errors(information: Floats, gradient: Floats) -> Floats:
    """By the delta method, for a batch. NaN where the information is not finite."""
    sound = np.isfinite(information.sum(axis=(1, 2)))
    information = np.where(sound[:, None, None], information, np.eye(gradient.shape[1]))
    variance = (gradient * ascent(gradient, information)[0]).sum(axis=1)
    return np.where(sound, np.sqrt(np.abs(variance)), np.nan)
