"""A quantity's estimate and limits in every group of a batch at once."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.fitted import standard_errors
from sojourn.inference.intervals import SIDES, Request
from sojourn.inference.profile import End, profile_limits
from sojourn.inference.quantity import Linear, Quantity, Rescaled
from sojourn.life.groups.model import Batch
from sojourn.life.quantities.location_scale import Location, LogSigma

OPEN = len(End)  # the status of a limit that was not asked for


class Estimates(NamedTuple):
    figures: Floats  # (4, groups): the estimate, its error and its limits, as they are reported
    statuses: Ints  # (2, groups): of the limits
    sound: Mask  # or else the group's own fit must say


class InEachGroup(Quantity):
    """Of a stacked description, so that each row of theta has a quantity of its own."""

    def __init__(self, of: Quantity) -> None:
        self.of, self.scale, self.flat = of, of.scale, of.flat

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        return self.of.evaluate(theta)

    def hold(self, theta: Floats, value: Floats) -> Floats:
        if not isinstance(self.of, Linear):
            return self.of.hold(theta, value)
        direction = self.of.weights if self.of.movable is None else self.of.movable
        gap = (value - self.evaluate(theta)[0]) / np.vecdot(direction, self.of.weights)
        return theta + gap[:, None] * direction

    def take(self, rows: Ints) -> Quantity:
        return InEachGroup(_of_groups(self.of, rows))

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats]:
        shifts = theta.shape[1] + 1
        repeated = _of_groups(self.of, np.repeat(np.arange(len(theta)), shifts))
        return repeated.derivatives(theta)


def _of_groups(quantity: Quantity, rows: Ints) -> Quantity:
    def cut(part: Any) -> Any:
        return part[rows] if np.ndim(part) else part

    if isinstance(quantity, Rescaled):
        quantity = copy(quantity)
        quantity.of = _of_groups(quantity.of, rows)
        return quantity
    if isinstance(quantity, Linear):
        weights, offset, movable = map(cut, (quantity.weights, quantity.offset, quantity.movable))
        return replace(quantity, weights=weights, offset=offset, movable=movable)
    assert isinstance(quantity, Location | LogSigma)
    quantity = replace(quantity, form=quantity.form._replace(spread=cut(quantity.form.spread)))
    if isinstance(quantity, LogSigma):
        return quantity
    return replace(quantity, row=quantity.row[rows], origin=cut(quantity.origin))


@np.errstate(all="ignore")
def estimate_in(batch: Batch, quantity: Quantity, request: Request) -> Estimates:
    """With Wald limits, or else likelihood-ratio ones."""
    value, gradient = quantity.evaluate(batch.maximum.theta)
    se = standard_errors(batch.maximum.information, gradient)
    certain = not gradient.any()  # as is the chance of surviving to time 0
    sound = np.full(len(value), True) if certain else np.isfinite(value + se) & (se > 0)
    ends = np.repeat([[-np.inf], [np.inf]], len(value), axis=1)
    statuses = np.full(ends.shape, OPEN)
    for side in SIDES[request.side]:
        end = int(side < 0)
        ends[end], statuses[end] = value - side * request.deviate * se, End.OK
        if request.method != "wald" and not certain and sound.any():
            rows, some = np.flatnonzero(sound), batch.take(sound)
            roots = np.full(len(rows), side * request.deviate)
            held = InEachGroup(quantity).take(rows)
            found = profile_limits(some.model, some.maximum, held, roots)
            ends[end, rows], statuses[end, rows] = found.value, found.status
            sound &= statuses[end] != End.FAILED
    scale = quantity.scale
    figures = np.array([scale.report(value), scale.slope(value) * se, *scale.report(ends)])
    return Estimates(figures, statuses, sound)
